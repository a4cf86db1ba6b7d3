//! Framed messages, back to back, to JSON Lines.

use std::collections::HashMap;
use std::io::{self, BufRead, BufReader, Read, Write};

use prost_reflect::DynamicMessage;
use typeloom::backend::{Fault, Limits};
use typeloom::{ErrorKind, ExecutionConfig, Value};
use typeloom_json::{Position, Printer};

use super::{StreamError, mapping};
use crate::{AvroReader, AvroWriter, Error, Format, ProtobufReader, Registry, Result, SchemaId};

/// How much is read at a time.
const CHUNK: usize = 64 << 10;

/// Prints a line for each message in `input`, which may be Avro or Protobuf. It does not buffer `output`.
///
/// # Errors
///
/// A message is faulty, its schema cannot be had or used, or a stream fails.
pub fn decode(
    registry: &impl Registry,
    config: &ExecutionConfig,
    input: impl Read,
    mut output: impl Write,
) -> Result<(), StreamError> {
    let mut messages = Messages::new(input, registry, config);
    let mut line = Vec::new();
    // A line break after a Protobuf message reads as one more field, and shows only by
    // breaking the next frame. So such a message is printed once the next one has been read.
    let mut held_back = Vec::new();
    for record in 1.. {
        let position = Position::of_record(record);
        let format = messages.next(&mut line).map_err(|cause| StreamError::at(position, cause))?;
        let mut write = |bytes: &[u8]| {
            output
                .write_all(bytes)
                .map_err(|cause| StreamError::at(position, typeloom::Error::from(cause)))
        };
        write(&std::mem::take(&mut held_back))?;
        line.push(b'\n');
        match format {
            Some(Format::Protobuf) => std::mem::swap(&mut line, &mut held_back),
            Some(_) => write(&line)?,
            None => break,
        }
    }
    Ok(())
}

struct Messages<'a, R> {
    source: BufReader<R>,
    buffer: Vec<u8>,
    /// Where in `buffer` the next message starts.
    start: usize,
    /// The offset of `start` in the stream.
    offset: u64,
    is_at_end: bool,
    max_record_bytes: usize,
    readers: Readers<'a>,
}

/// A reader for each format, since one stream may hold both.
struct Readers<'a> {
    registry: &'a dyn Registry,
    formats: HashMap<SchemaId, Format>,
    /// For each Avro schema.
    printers: HashMap<SchemaId, Printer>,
    config: ExecutionConfig,
    avro: AvroReader<Value>,
    protobuf: ProtobufReader<DynamicMessage>,
}

impl Readers<'_> {
    /// Puts the JSON of the next message in place of `line`.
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

    /// The format of a schema. The first time, this fetches it for the reader of that format.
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

impl<'a, R: Read> Messages<'a, R> {
    fn new(source: R, registry: &'a dyn Registry, config: &ExecutionConfig) -> Self {
        let readers = Readers {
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

    fn next(&mut self, line: &mut Vec<u8>) -> Result<Option<Format>> {
        loop {
            let pending = &self.buffer[self.start..];
            if pending.is_empty() && self.is_at_end {
                return Ok(None);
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
            let format = read.map_err(|error| match error {
                Error::Serialization(error) => error.after(self.offset).into(),
                error => error,
            })?;
            self.start += used;
            self.offset += used as u64;
            return Ok(Some(format));
        }
    }

    /// Takes what has arrived. For a large message it waits for as much again as it has, so that
    /// the message is not parsed over and over.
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
