//! Framed messages to JSON Lines.

use std::collections::HashMap;
use std::io::{self, BufRead, BufReader, Read, Write};

use prost_reflect::DynamicMessage;
use typeloom::backend::{Fault, Limits};
use typeloom::{ErrorKind, ExecutionConfig, Value};
use typeloom_json::{Position, Printer};

use super::{Framing, StreamError, mapping};
use crate::{AvroReader, AvroWriter, Error, Format, ProtobufReader, Registry, Result, SchemaId};

/// How much is read at a time.
const CHUNK: usize = 64 << 10;

/// Prints a line for each message in `input`, which may be Avro or Protobuf. It does not buffer `output`.
///
/// # Errors
///
/// A message is faulty, its schema cannot be fetched or used, or a stream fails.
pub fn decode(
    registry: &impl Registry,
    config: &ExecutionConfig,
    framing: Framing,
    input: impl Read,
    mut output: impl Write,
) -> Result<(), StreamError> {
    let mut messages = MessageStream::new(input, registry, config);
    let mut line = Vec::new();
    // A stray line break after a Protobuf message parses as one more field, and is noticed only
    // when it corrupts the next frame. So a Protobuf message is printed only after the next message
    // has been read.
    let mut held_back = Vec::new();
    for record in 1.. {
        let position = Position::of_record(record);
        let next = match framing {
            Framing::BackToBack => messages.next(&mut line),
            Framing::LengthPrefixed => messages.next_behind_length(&mut line),
        };
        let next = next.map_err(|cause| StreamError::at(position, cause))?;
        let mut write = |bytes: &[u8]| {
            output
                .write_all(bytes)
                .map_err(|cause| StreamError::at(position, typeloom::Error::from(cause)))
        };
        write(&std::mem::take(&mut held_back))?;
        line.push(b'\n');
        match next {
            Next::MayBeCut => std::mem::swap(&mut line, &mut held_back),
            Next::Whole => write(&line)?,
            Next::End => break,
        }
    }
    Ok(())
}

/// The outcome of reading a message.
enum Next {
    Whole,
    /// A Protobuf message with no length prefix, whose end may have been misjudged.
    MayBeCut,
    End,
}

struct MessageStream<'a, R> {
    source: BufReader<R>,
    buffer: Vec<u8>,
    /// Where in `buffer` the next message starts.
    start: usize,
    /// The offset of `start` in the stream.
    offset: u64,
    is_at_end: bool,
    max_record_bytes: usize,
    readers: FormatReaders<'a>,
}

/// A reader for each format, since one stream may hold both.
struct FormatReaders<'a> {
    registry: &'a dyn Registry,
    formats: HashMap<SchemaId, Format>,
    /// A printer for each Avro schema.
    printers: HashMap<SchemaId, Printer>,
    config: ExecutionConfig,
    avro: AvroReader<Value>,
    protobuf: ProtobufReader<DynamicMessage>,
}

impl FormatReaders<'_> {
    /// Replaces the contents of `line` with the JSON of the next message, and advances `input`.
    fn print_next(&mut self, input: &mut &[u8], line: &mut Vec<u8>) -> Result<Format> {
        line.clear();
        let id = SchemaId::of(input)?;
        let format = self.format(id)?;
        if format == Format::Protobuf {
            mapping::print(&self.protobuf.read_next(input)?, Limits::of(&self.config).depth, line)?;
        } else {
            let printer = &self.printers[&id];
            self.avro.read_next_with(input, |datum| printer.print(datum, line))?;
        }
        Ok(format)
    }

    /// Replaces the contents of `line` with the JSON of `payload`, which is exactly one message.
    fn print(&mut self, payload: &[u8], line: &mut Vec<u8>) -> Result<()> {
        line.clear();
        let id = SchemaId::of(payload)?;
        if self.format(id)? == Format::Protobuf {
            return Ok(mapping::print(
                &self.protobuf.read(payload)?,
                Limits::of(&self.config).depth,
                line,
            )?);
        }
        let printer = &self.printers[&id];
        self.avro.read_with(payload, |datum| printer.print(datum, line))
    }

    /// Returns the format of a schema. On first use it fetches the schema, and adds it to the
    /// reader for that format.
    fn format(&mut self, id: SchemaId) -> Result<Format> {
        if let Some(format) = self.formats.get(&id) {
            return Ok(*format);
        }
        let schema = self.registry.schema(id)?;
        let format = schema.format;
        match format {
            Format::Protobuf => self.protobuf.insert(id, schema),
            _ => {
                let fetched = HashMap::from([(id, schema.clone())]);
                let snapshot = AvroWriter::dynamic(id, &fetched, &self.config)?.snapshot();
                self.printers.insert(id, Printer::new(&snapshot, &self.config)?);
                self.avro.insert(id, schema)
            }
        }
        self.formats.insert(id, format);
        Ok(format)
    }
}

impl<'a, R: Read> MessageStream<'a, R> {
    fn new(source: R, registry: &'a dyn Registry, config: &ExecutionConfig) -> Self {
        let readers = FormatReaders {
            registry,
            formats: HashMap::new(),
            printers: HashMap::new(),
            config: config.clone(),
            avro: AvroReader::dynamic(HashMap::new(), config),
            protobuf: ProtobufReader::dynamic(HashMap::new()),
        };
        Self {
            source: BufReader::with_capacity(CHUNK, source),
            buffer: Vec::new(),
            start: 0,
            offset: 0,
            is_at_end: false,
            max_record_bytes: Limits::of(config).record_bytes,
            readers,
        }
    }

    fn next_behind_length(&mut self, line: &mut Vec<u8>) -> Result<Next> {
        if self.source.fill_buf().map_err(typeloom::Error::from)?.is_empty() {
            return Ok(Next::End);
        }
        self.take(size_of::<i32>())?;
        let len = self.buffer.first_chunk().map_or(0, |prefix| i32::from_be_bytes(*prefix));
        if len == -1 {
            b"null"[..].clone_into(line);
            return Ok(Next::Whole);
        }
        let start = self.offset;
        self.take(len.cast_unsigned() as usize)?;
        self.readers.print(&self.buffer, line).map_err(|error| after(error, start))?;
        Ok(Next::Whole)
    }

    /// Replaces the contents of `buffer` with the next `len` bytes of the stream.
    fn take(&mut self, len: usize) -> typeloom::Result<()> {
        let fail = |fault| Err(typeloom::Error::from(fault).after(self.offset));
        if len > self.max_record_bytes {
            return fail(Fault::TooLarge);
        }
        self.buffer.clear();
        let arrived = self.source.by_ref().take(len as u64).read_to_end(&mut self.buffer)?;
        if arrived < len {
            return fail(Fault::End(len - arrived));
        }
        self.offset += len as u64;
        Ok(())
    }

    fn next(&mut self, line: &mut Vec<u8>) -> Result<Next> {
        loop {
            let pending = &self.buffer[self.start..];
            if pending.is_empty() && self.is_at_end {
                return Ok(Next::End);
            }
            let mut rest = pending;
            let read = self.readers.print_next(&mut rest, line);
            let may_go_on = match &read {
                Ok(format) => *format == Format::Protobuf && rest.is_empty(),
                Err(Error::Serialization(error)) => error.kind() == ErrorKind::UnexpectedEnd,
                Err(error) => matches!(error, Error::ShortFrame),
            };
            let used = pending.len() - rest.len();
            let least_len = if may_go_on { pending.len() } else { used };
            if least_len > self.max_record_bytes {
                return Err(typeloom::Error::from(Fault::TooLarge).after(self.offset).into());
            }
            if may_go_on && !self.is_at_end {
                self.fill().map_err(typeloom::Error::from)?;
                continue;
            }
            let format = read.map_err(|error| after(error, self.offset))?;
            self.start += used;
            self.offset += used as u64;
            return Ok(if format == Format::Protobuf { Next::MayBeCut } else { Next::Whole });
        }
    }

    /// Appends the available input to `buffer`. For a large message it waits until the buffer has
    /// doubled, so that the message is not parsed over and over.
    fn fill(&mut self) -> io::Result<()> {
        self.buffer.drain(..self.start);
        self.start = 0;
        let wanted = if self.buffer.len() < CHUNK { 1 } else { self.buffer.len() };
        let len = self.source.by_ref().take(wanted as u64).read_to_end(&mut self.buffer)?;
        self.is_at_end = len < wanted;

        let arrived = self.source.buffer();
        self.buffer.extend_from_slice(arrived);
        self.source.consume(arrived.len());
        Ok(())
    }
}

/// Makes the offset in an error count from the start of the stream.
fn after(error: Error, offset: u64) -> Error {
    match error {
        Error::Serialization(error) => error.after(offset).into(),
        error => error,
    }
}
