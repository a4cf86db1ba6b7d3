//! Streams of consecutive records over `std::io`.

use std::fmt;
use std::io::{self, Read, Write};

use super::framing::{PREFIX_LEN, RecordFraming, read_length, record_is_empty};
use super::{Deserializer, Serializer};
use crate::bytes::wire::{Fault, Limits, Reader};
use crate::engine::Scanner;
use crate::error::{Error, ErrorKind, Result};
use crate::rust::typed::TypeInfo;
use crate::types::access::built;

/// How much is read or written at a time.
const CHUNK: usize = 64 << 10;

/// An iterator over the records of a stream. It buffers, so `R` need not.
///
/// A stream that ends inside a record is an error. Records have no delimiters, so iteration ends
/// after an invalid one. After an I/O error from `R`, reading can continue.
pub struct RecordReader<R, T> {
    deserializer: Deserializer<T>,
    input: StreamBuffer<R>,
    last_len: usize,
    done: bool,
    framing: RecordFraming,
}

/// The bytes that have been read from a stream and not yet consumed.
struct StreamBuffer<R> {
    source: R,
    buffer: Vec<u8>,
    start: usize,
    end: usize,
    /// The offset of `start` in the stream.
    offset: u64,
}

impl<R: Read> StreamBuffer<R> {
    fn pending(&self) -> &[u8] {
        &self.buffer[self.start..self.end]
    }

    /// Reads until at least `len` bytes are pending, and returns whether the stream had that many.
    fn has(&mut self, len: usize) -> io::Result<bool> {
        let missing = len.saturating_sub(self.pending().len());
        Ok(missing == 0 || self.fill(missing)?)
    }

    fn consume(&mut self, len: usize) {
        self.start += len;
        self.offset += len as u64;
    }

    /// Grows the buffer to hold many records of this size. A record that crosses the end of the
    /// buffer takes several times as long to read, so that should be rare.
    fn make_room_for(&mut self, record_len: usize) {
        const RECORDS: usize = 32;
        const MOST: usize = 4 << 20;
        let len = record_len.saturating_mul(RECORDS).min(MOST);
        if len > self.buffer.len().max(CHUNK) {
            self.buffer.resize(len, 0);
        }
    }

    /// Reads at least `missing` more bytes, and returns whether the stream had that many.
    fn fill(&mut self, missing: usize) -> io::Result<bool> {
        if self.start > 0 {
            self.buffer.copy_within(self.start..self.end, 0);
            self.end -= self.start;
            self.start = 0;
        }
        let wanted = self.end.saturating_add(missing);
        while self.end < wanted {
            // The buffer grows with what has arrived, never with what a count claims.
            if self.end == self.buffer.len() && wanted - self.end >= CHUNK {
                // `read_to_end` avoids zeroing the new capacity first.
                let read = (&mut self.source)
                    .take((wanted - self.end) as u64)
                    .read_to_end(&mut self.buffer);
                self.end = self.buffer.len();
                return read.map(|_| self.end == wanted);
            } else if self.end == self.buffer.len() {
                let more = CHUNK.max(self.end / 2);
                self.buffer.try_reserve_exact(more)?;
                self.buffer.resize(self.end + more, 0);
            }
            match self.source.read(&mut self.buffer[self.end..]) {
                Ok(0) => return Ok(false),
                Ok(len) => self.end += len,
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => return Err(error),
            }
        }
        Ok(true)
    }
}

impl<R: Read, T: TypeInfo> RecordReader<R, T> {
    pub(super) fn new(deserializer: Deserializer<T>, source: R) -> Self {
        let input = StreamBuffer { source, buffer: Vec::new(), start: 0, end: 0, offset: 0 };
        Self {
            framing: RecordFraming::of(&deserializer),
            deserializer,
            input,
            last_len: 0,
            done: false,
        }
    }

    /// Expects each record to be prefixed with its length as a big-endian `i32`, as
    /// `kcat -f '%R%s'` writes it.
    #[must_use]
    pub fn length_prefixed(self) -> Self {
        Self { framing: RecordFraming::Length, ..self }
    }

    /// Buffers the next record of a stream that is length-prefixed, or that consists of a single
    /// record. It consumes nothing, so it can be called again after an I/O error.
    fn buffer_frame(&mut self) -> io::Result<()> {
        let limit = self.deserializer.limits.record_bytes;
        if self.framing == RecordFraming::Whole {
            self.input.has(limit.saturating_add(1))?;
        } else if self.input.has(PREFIX_LEN)?
            && let Ok(len) = read_length(self.input.pending())
            && len <= limit
        {
            self.input.has(PREFIX_LEN + len)?;
        }
        Ok(())
    }

    /// Reads the record that `buffer_frame` has buffered.
    fn read_framed<V>(
        &mut self,
        decode: impl FnOnce(&Deserializer<T>, &mut &[u8]) -> Result<V>,
    ) -> Result<Option<V>> {
        let len = if self.framing == RecordFraming::Whole {
            self.done = true;
            self.input.pending().len()
        } else if self.input.pending().is_empty() {
            return Ok(None);
        } else {
            let len = read_length(self.input.pending())?;
            self.input.consume(PREFIX_LEN);
            len
        };
        if len > self.deserializer.limits.record_bytes {
            return Err(Fault::TooLarge.into());
        }
        let mut record = Reader::new(self.input.pending(), &Limits::NONE).take(len)?;
        let value = decode(&self.deserializer, &mut record)?;
        if !record.is_empty() {
            return Err(Error::new(
                ErrorKind::TrailingBytes,
                "the record is shorter than its length says",
            ));
        }
        self.input.consume(len);
        Ok(Some(value))
    }

    /// Reads the next record into `value`, reusing its allocations. At the end of the stream
    /// it returns `false`.
    ///
    /// # Errors
    ///
    /// As for the iterator. Offsets count from the start of the stream.
    pub fn read_into(&mut self, value: &mut T) -> Result<bool> {
        let read =
            self.read(
                self.is_interpreted(),
                |deserializer, input, must_explain| match deserializer.try_next_into(value, input) {
                    None if must_explain => Some(deserializer.interpret(input, value)),
                    read => read.map(Ok),
                },
            );
        read.map(|read| read.is_some())
    }

    /// The offset in the stream at which the next record starts.
    pub fn offset(&self) -> u64 {
        self.input.offset
    }

    fn is_interpreted(&self) -> bool {
        !self.deserializer.compiled && self.deserializer.steps.is_none()
    }

    /// Reads the next record with `decode`, which may fail with `None` unless its last argument,
    /// `must_explain`, is true. Usually such a record is merely incomplete, and detecting that is
    /// far cheaper than building an error.
    #[inline]
    pub(super) fn read<V>(
        &mut self,
        mut must_explain: bool,
        mut decode: impl FnMut(&Deserializer<T>, &mut &[u8], bool) -> Option<Result<V>>,
    ) -> Result<Option<V>> {
        if self.framing != RecordFraming::Own && !self.done {
            self.buffer_frame()?;
            let read = self.read_framed(|deserializer, record| {
                decode(deserializer, record, true).unwrap_or_else(|| Err(Error::declined()))
            });
            self.done |= read.is_err();
            return read.map_err(|error| error.after(self.input.offset));
        } else if self.done || !self.input.has(1)? {
            return Ok(None);
        }
        let mut more_may_come = true;
        // The next record may be as large as the last. Buffer all of it first, so that no work is
        // wasted on decoding an incomplete one.
        if self.last_len > CHUNK.max(self.input.pending().len()) {
            more_may_come = self.complete_record(0)?;
        }
        let error = loop {
            let pending = self.input.pending();
            let mut rest = pending;
            let missing = match decode(&self.deserializer, &mut rest, must_explain) {
                Some(Ok(_)) if rest.len() == pending.len() => break record_is_empty(),
                Some(Ok(value)) => {
                    self.last_len = pending.len() - rest.len();
                    self.input.consume(self.last_len);
                    return Ok(Some(value));
                }
                None => 0,
                Some(Err(error)) if error.kind() == ErrorKind::UnexpectedEnd && more_may_come => {
                    error.missing_bytes().max(1)
                }
                Some(Err(error)) => break error,
            };
            more_may_come = more_may_come && self.complete_record(missing)?;
            must_explain = true;
        };
        self.done = true;
        Err(error.after(self.input.offset))
    }

    /// Reads at least `missing` more bytes, and continues until the next record is complete,
    /// invalid or past the size limit. Returns whether the stream may have more.
    fn complete_record(&mut self, mut missing: usize) -> io::Result<bool> {
        self.input.make_room_for(self.last_len);
        let limits = self.deserializer.limits;
        let mut scanner = Scanner::new(self.deserializer.program.clone(), limits);
        while self.input.pending().len().saturating_add(missing) <= limits.record_bytes {
            if missing > 0 && !self.input.fill(missing)? {
                return Ok(false);
            }
            missing = scanner.missing(self.input.pending());
            if missing == 0 {
                break;
            }
        }
        Ok(true)
    }
}

impl<R: Read, T: TypeInfo> Iterator for RecordReader<R, T> {
    type Item = Result<T>;

    fn next(&mut self) -> Option<Result<T>> {
        let read =
            self.read(
                self.is_interpreted(),
                |deserializer, input, must_explain| match deserializer.try_next(input) {
                    None if must_explain => Some(built(|slot| deserializer.interpret(input, slot))),
                    read => read.map(Ok),
                },
            );
        read.transpose()
    }
}

/// Writes records to a stream. It buffers, so `W` need not.
///
/// Call [`finish`](Self::finish) or [`flush`](Self::flush) at the end. Dropping the writer also
/// writes what is buffered, but cannot report a failure.
///
/// ```
/// let serializer = typeloom::ExecutionConfig::new().create_serializer::<i16>()?;
/// let mut writer = serializer.writer(Vec::new());
/// writer.write(&7)?;
/// writer.write(&8)?;
/// let stream = writer.finish()?;
///
/// let read: Result<Vec<_>, _> = serializer.reader(&stream[..]).collect();
/// assert_eq!(read?, [7, 8]);
/// # Ok::<(), typeloom::Error>(())
/// ```
pub struct RecordWriter<W: Write, T> {
    serializer: Serializer<T>,
    buffer: Vec<u8>,
    /// `None` only after `finish`.
    output: Option<W>,
    framing: RecordFraming,
    has_records: bool,
}

impl<W: Write, T: TypeInfo> RecordWriter<W, T> {
    pub(super) fn new(serializer: Serializer<T>, output: W) -> Self {
        let framing = RecordFraming::of(&serializer.deserializer);
        Self { serializer, buffer: Vec::new(), output: Some(output), framing, has_records: false }
    }

    /// Prefixes each record with its length, as a big-endian `i32`.
    #[must_use]
    pub fn length_prefixed(mut self) -> Self {
        self.framing = RecordFraming::Length;
        self
    }

    /// Writes one record.
    ///
    /// # Errors
    ///
    /// The value cannot be written, its record is empty, or the stream has failed. No part of this
    /// record is then buffered and no earlier record is lost, so the call can be repeated.
    pub fn write(&mut self, value: &T) -> Result<()> {
        self.append(|serializer, buffer| serializer.serialize(value, buffer))
    }

    #[inline]
    pub(super) fn append(
        &mut self,
        write: impl FnOnce(&Serializer<T>, &mut Vec<u8>) -> Result<()>,
    ) -> Result<()> {
        if self.buffer.len() >= CHUNK {
            self.drain()?;
        }
        let is_first = !self.has_records;
        self.framing
            .append(&mut self.buffer, is_first, |buffer| write(&self.serializer, buffer))?;
        self.has_records = true;
        Ok(())
    }

    /// Writes what is buffered, and flushes the stream.
    ///
    /// # Errors
    ///
    /// The stream has failed. What it did not take stays buffered.
    pub fn flush(&mut self) -> Result<()> {
        self.drain()?;
        Ok(self.output.iter_mut().try_for_each(Write::flush)?)
    }

    /// Flushes, and returns the stream.
    ///
    /// # Errors
    ///
    /// The stream has failed.
    pub fn finish(mut self) -> Result<W> {
        let flushed = self.flush();
        let output = self.output.take().ok_or(io::Error::from(io::ErrorKind::BrokenPipe))?;
        flushed.map(|()| output)
    }
}

impl<W: Write, T> RecordWriter<W, T> {
    fn drain(&mut self) -> io::Result<()> {
        let Some(output) = &mut self.output else { return Ok(()) };
        let mut written = 0;
        let mut result = Ok(());
        while written < self.buffer.len() && result.is_ok() {
            match output.write(&self.buffer[written..]) {
                Ok(0) => result = Err(io::ErrorKind::WriteZero.into()),
                Ok(len) => written += len,
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => result = Err(error),
            }
        }
        self.buffer.drain(..written);
        result
    }
}

impl<W: Write, T> Drop for RecordWriter<W, T> {
    fn drop(&mut self) {
        if !std::thread::panicking() {
            let _ = self.drain();
        }
    }
}

impl<R, T> fmt::Debug for RecordReader<R, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("RecordReader").field("offset", &self.input.offset).finish_non_exhaustive()
    }
}

impl<W: Write, T> fmt::Debug for RecordWriter<W, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("RecordWriter").field("buffered", &self.buffer.len()).finish_non_exhaustive()
    }
}
