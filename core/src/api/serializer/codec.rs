//! Streams of consecutive records, as a tokio codec.

use std::fmt;

use bytes::{Buf, BytesMut};
use tokio_util::codec::{Decoder, Encoder};

use super::framing::{PREFIX_LEN, RecordFraming, read_length, record_is_empty};
use super::{Deserializer, Serializer, room};
use crate::bytes::wire::{Fault, Limits, Reader};
use crate::engine::Scanner;
use crate::error::{Error, Result};
use crate::rust::typed::TypeInfo;

/// A [`Decoder`] of the streams that [`RecordReader`](super::RecordReader) reads.
///
/// It keeps its progress within an incomplete record, and returns each record as soon as its last
/// byte arrives.
pub struct RecordDecoder<T> {
    deserializer: Deserializer<T>,
    framing: RecordFraming,
    /// Finds the end of a record that has only partly arrived.
    scanner: Option<Scanner>,
    /// A lower bound on the length of that incomplete record.
    least_len: usize,
    /// The offset in the stream at which the next record starts.
    offset: u64,
    has_records: bool,
}

/// An [`Encoder`] and a [`Decoder`] of records, for tokio-util's `Framed`.
pub struct RecordCodec<T> {
    serializer: Serializer<T>,
    decoder: RecordDecoder<T>,
    has_written: bool,
}

impl<T: TypeInfo> Serializer<T> {
    /// Writes and reads records over an async stream. It needs the feature `tokio`.
    pub fn codec(&self) -> RecordCodec<T> {
        RecordCodec {
            serializer: self.clone(),
            decoder: self.deserializer.decoder(),
            has_written: false,
        }
    }
}

impl<T: TypeInfo> Deserializer<T> {
    /// Reads records from an async stream. It needs the feature `tokio`.
    pub fn decoder(&self) -> RecordDecoder<T> {
        RecordDecoder {
            deserializer: self.clone(),
            framing: RecordFraming::of(self),
            scanner: None,
            least_len: 0,
            offset: 0,
            has_records: false,
        }
    }
}

impl<T: TypeInfo> RecordDecoder<T> {
    /// Expects each record to be prefixed with its length, as a big-endian `i32`.
    #[must_use]
    pub fn length_prefixed(self) -> Self {
        Self { framing: RecordFraming::Length, ..self }
    }

    #[inline]
    fn take(&mut self, input: &mut BytesMut, is_at_end: bool) -> Result<Option<T>> {
        let mut rest = &input[..];
        let read = match self.framing {
            RecordFraming::Whole => self.read_whole(&mut rest, is_at_end),
            _ if rest.is_empty() => Ok(None),
            RecordFraming::Own => self.read_own(&mut rest, is_at_end),
            RecordFraming::Length => self.read_behind_length(&mut rest, is_at_end),
        };
        let value = read.map_err(|error| error.after(self.offset))?;
        let len = input.len() - rest.len();
        input.advance(len);
        self.offset += len as u64;
        self.has_records |= value.is_some();
        Ok(value)
    }

    /// Reads a record that has no length prefix, and whose bytes show where it ends.
    #[inline]
    fn read_own(&mut self, input: &mut &[u8], is_at_end: bool) -> Result<Option<T>> {
        let len = input.len();
        let at_once = self.scanner.is_none().then(|| self.deserializer.try_next(input)).flatten();
        let value = match at_once {
            Some(value) => value,
            None if !is_at_end && self.needs_more(input)? => return Ok(None),
            None => {
                self.scanner = None;
                self.least_len = 0;
                self.deserializer.deserialize_next(input)?
            }
        };
        if input.len() == len { Err(record_is_empty()) } else { Ok(Some(value)) }
    }

    /// Whether the record at the start of `input` is incomplete, and not yet known to be invalid.
    fn needs_more(&mut self, input: &[u8]) -> Result<bool> {
        if input.len() >= self.least_len {
            let Deserializer { program, limits, .. } = &self.deserializer;
            let scanner =
                self.scanner.get_or_insert_with(|| Scanner::new(program.clone(), *limits));
            let missing = scanner.missing(input);
            if missing == 0 {
                return Ok(false);
            }
            self.least_len = input.len().saturating_add(missing);
        }
        self.check_size(self.least_len).map(|()| true)
    }

    fn read_behind_length(&self, input: &mut &[u8], is_at_end: bool) -> Result<Option<T>> {
        if input.len() < PREFIX_LEN && !is_at_end {
            return Ok(None);
        }
        let len = read_length(input)?;
        self.check_size(len)?;
        let mut r = Reader::new(&input[PREFIX_LEN..], &Limits::NONE);
        if r.rest().len() < len && !is_at_end {
            return Ok(None);
        }
        let value = self.deserializer.deserialize(r.take(len)?);
        let value = value.map_err(|error| error.after(PREFIX_LEN as u64))?;
        *input = r.rest();
        Ok(Some(value))
    }

    /// Reads the entire stream as a single record, once the stream has ended.
    fn read_whole(&self, input: &mut &[u8], is_at_end: bool) -> Result<Option<T>> {
        self.check_size(input.len())?;
        if !is_at_end || self.has_records {
            return Ok(None);
        }
        self.deserializer.deserialize(std::mem::take(input)).map(Some)
    }

    fn check_size(&self, len: usize) -> Result<()> {
        if len <= self.deserializer.limits.record_bytes {
            Ok(())
        } else {
            Err(Fault::TooLarge.into())
        }
    }
}

impl<T: TypeInfo> Decoder for RecordDecoder<T> {
    type Item = T;
    type Error = Error;

    #[inline]
    fn decode(&mut self, input: &mut BytesMut) -> Result<Option<T>> {
        self.take(input, false)
    }

    fn decode_eof(&mut self, input: &mut BytesMut) -> Result<Option<T>> {
        self.take(input, true)
    }
}

impl<T: TypeInfo> RecordCodec<T> {
    /// Prefixes each record with its length as a big-endian `i32`, and expects that prefix when
    /// reading.
    #[must_use]
    pub fn length_prefixed(self) -> Self {
        Self { decoder: self.decoder.length_prefixed(), ..self }
    }
}

impl<T: TypeInfo> Decoder for RecordCodec<T> {
    type Item = T;
    type Error = Error;

    #[inline]
    fn decode(&mut self, input: &mut BytesMut) -> Result<Option<T>> {
        self.decoder.decode(input)
    }

    fn decode_eof(&mut self, input: &mut BytesMut) -> Result<Option<T>> {
        self.decoder.decode_eof(input)
    }
}

impl<T: TypeInfo> Encoder<T> for RecordCodec<T> {
    type Error = Error;

    #[inline]
    fn encode(&mut self, value: T, output: &mut BytesMut) -> Result<()> {
        let write = |buffer: &mut Vec<u8>| self.serializer.serialize(&value, buffer);
        room::append_to(output, |record| {
            self.decoder.framing.append(record, !self.has_written, write)
        })?;
        self.has_written = true;
        Ok(())
    }
}

impl<T> fmt::Debug for RecordDecoder<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("RecordDecoder").field("offset", &self.offset).finish_non_exhaustive()
    }
}

impl<T> fmt::Debug for RecordCodec<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("RecordCodec").field(&self.decoder).finish()
    }
}
