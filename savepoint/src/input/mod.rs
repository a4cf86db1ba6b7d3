//! Reads one section of a file at a time, compressed or not, buffering about one record.

mod snappy;

use std::fmt::Display;
use std::ops::Range;

use typeloom::ErrorKind;
use typeloom::backend::{self, Limits};

use crate::error::{Error, Result};
use crate::storage::{File, RangeReader};
use snappy::Chunks;
pub(crate) use snappy::IDENTIFIER as SNAPPY_IDENTIFIER;

/// Advances a slice past one record.
pub(crate) type Skip<'a> = &'a (dyn Fn(&mut &[u8]) -> typeloom::Result<()> + Send + Sync);

/// A cursor that never leaves its current section. Its numbers are big-endian, as Java's are.
pub(crate) struct SectionReader {
    reader: RangeReader,
    /// The offset up to which the reader may read ahead. Reading across sections saves an object
    /// store request for each one.
    horizon: u64,
    section_end: u64,
    /// Present if the sections are compressed.
    chunks: Option<Chunks>,
    /// The most bytes that a single read may hold in memory.
    max_len: usize,
}

impl SectionReader {
    /// Creates a reader whose first section is all of `range`.
    pub fn new(file: &File, range: Range<u64>) -> Result<Self> {
        Ok(Self {
            horizon: range.end,
            section_end: range.end,
            reader: RangeReader::new(file, range)?,
            chunks: None,
            max_len: Limits::default().record_bytes,
        })
    }

    pub fn whole(file: &File) -> Result<Self> {
        Self::new(file, 0..file.len())
    }

    pub fn with_max_len(self, max_len: usize) -> Self {
        Self { max_len, ..self }
    }

    /// See [`RangeReader::read_ahead_to_end`].
    pub fn read_ahead_to_end(&mut self) {
        self.reader.read_ahead_to_end();
    }

    /// Moves to another section, and reads it as uncompressed bytes.
    pub fn open_section(&mut self, range: Range<u64>) -> Result<()> {
        if range.start > range.end || range.end > self.horizon {
            return Err(self.corrupt("its offsets are out of order"));
        }
        match range.start.checked_sub(self.reader.position()) {
            Some(distance) => self.reader.skip(distance)?,
            None => self.reader = RangeReader::new(self.file(), range.start..self.horizon)?,
        }
        self.section_end = range.end;
        if let Some(chunks) = &mut self.chunks {
            chunks.stop();
        }
        Ok(())
    }

    /// Starts reading the following bytes as a snappy stream. The rest of any current stream is
    /// skipped.
    pub fn open_snappy_stream(&mut self) -> Result<()> {
        self.chunks.get_or_insert_default().start(&mut self.reader, self.section_end)
    }

    pub fn file(&self) -> &File {
        self.reader.file()
    }

    /// The offset in the file. In a snappy stream it is the end of the current chunk.
    pub fn position(&self) -> u64 {
        self.reader.position()
    }

    /// How many stored bytes of the section are left, before any decompression.
    pub fn remaining(&self) -> u64 {
        self.section_end - self.position()
    }

    /// Returns at least `len` bytes without consuming them, or all that are left of the section or
    /// the snappy stream.
    #[inline]
    pub fn peek(&mut self, len: usize) -> Result<&[u8]> {
        let remaining = usize::try_from(self.remaining()).unwrap_or(usize::MAX);
        match &mut self.chunks {
            Some(chunks) if chunks.is_started() => {
                chunks.peek(len, &mut self.reader, self.section_end)
            }
            _ => {
                let bytes = self.reader.peek(len.min(remaining))?;
                Ok(&bytes[..bytes.len().min(remaining)])
            }
        }
    }

    #[inline]
    pub fn take(&mut self, len: usize) -> Result<&[u8]> {
        if !self.is_compressed() && len as u64 > self.remaining() {
            return Err(self.cut_short());
        } else if len > self.max_len {
            return Err(Error::Serialization(backend::Fault::TooLarge.into()));
        } else if self.peek(len)?.len() < len {
            return Err(self.cut_short());
        }
        match &mut self.chunks {
            Some(chunks) if chunks.is_started() => Ok(chunks.consume(len)),
            _ => self.reader.next_bytes(len),
        }
    }

    /// Reads the rest of the section or the snappy stream.
    pub fn rest(&mut self) -> Result<&[u8]> {
        let len = if self.is_compressed() {
            self.peek(self.max_len.saturating_add(1))?.len()
        } else {
            usize::try_from(self.remaining()).unwrap_or(usize::MAX)
        };
        self.take(len)
    }

    /// Skips `len` bytes of an uncompressed section, and returns them as a `File`.
    pub fn split_off(&mut self, len: u64) -> Result<File> {
        if len > self.remaining() {
            return Err(self.cut_short());
        }
        let start = self.position();
        self.reader.skip(len)?;
        self.file().slice(start..start + len)
    }

    /// Skips the rest of the section or the snappy stream, and returns its uncompressed size.
    pub fn skip_rest(&mut self) -> Result<u64> {
        if !self.is_compressed() {
            return Ok(self.split_off(self.remaining())?.len());
        }
        let mut skipped = 0;
        loop {
            match self.peek(1)?.len().min(self.max_len) {
                0 => return Ok(skipped),
                len => skipped += self.take(len)?.len() as u64,
            }
        }
    }

    /// Reads a record that has no length prefix, using `skip` to find its end. An error from `skip`
    /// is returned as [`Error::Serialization`].
    #[inline]
    pub fn record(&mut self, skip: Skip<'_>) -> Result<&[u8]> {
        let mut wanted = 1;
        loop {
            let bytes = self.peek(wanted)?;
            let mut rest = bytes;
            match skip(&mut rest) {
                Ok(()) => {
                    let len = bytes.len() - rest.len();
                    return self.take(len);
                }
                // Retry with more bytes. The serializer's limit on a record's size bounds the
                // growth.
                Err(error) if error.kind() == ErrorKind::UnexpectedEnd && bytes.len() >= wanted => {
                    wanted = bytes.len().saturating_mul(2);
                }
                Err(error) => return Err(error.into()),
            }
        }
    }

    /// Fails if any bytes of the section are left. `what` names the item that should have been
    /// last.
    pub fn expect_end(&mut self, what: impl Display) -> Result<()> {
        if self.peek(1)?.is_empty() && self.remaining() == 0 {
            return Ok(());
        }
        Err(self.corrupt(format_args!("bytes are left after {what}")))
    }

    #[inline]
    pub fn array<const N: usize>(&mut self) -> Result<[u8; N]> {
        let mut array = [0; N];
        array.copy_from_slice(self.take(N)?);
        Ok(array)
    }

    pub fn byte(&mut self) -> Result<u8> {
        self.array().map(|[byte]| byte)
    }

    #[inline]
    pub fn u16(&mut self) -> Result<u16> {
        self.array().map(u16::from_be_bytes)
    }

    #[inline]
    pub fn i32(&mut self) -> Result<i32> {
        self.array().map(i32::from_be_bytes)
    }

    pub fn i64(&mut self) -> Result<i64> {
        self.array().map(i64::from_be_bytes)
    }

    /// Reads an `i32` that must not be negative. It is not checked against the bytes left, and no
    /// memory is reserved for it.
    #[inline]
    pub fn count(&mut self) -> Result<u32> {
        u32::try_from(self.i32()?).map_err(|_| self.corrupt("a count is negative"))
    }

    /// Reads an `i64` that must not be negative.
    pub fn size(&mut self) -> Result<u64> {
        u64::try_from(self.i64()?).map_err(|_| self.corrupt("a size or an offset is negative"))
    }

    /// Reads an `i32` length and that many bytes.
    #[inline]
    pub fn bytes(&mut self) -> Result<&[u8]> {
        let len = self.count()?;
        self.take(len as usize)
    }

    /// Reads an `i32` count and that many items.
    pub fn list<T>(&mut self, mut item: impl FnMut(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        (0..self.count()?).map(|_| item(self)).collect()
    }

    /// Reads a string written by Java's `writeUTF`.
    pub fn utf(&mut self) -> Result<String> {
        let len = self.peek(2)?.first_chunk().map_or(0, |&len| u16::from_be_bytes(len));
        let bytes = self.take(2 + usize::from(len))?;
        let text = backend::Reader::new(bytes, &Limits::NONE).java_utf();
        text.map_err(|_| self.corrupt("a name is not text"))
    }

    #[cold]
    pub fn corrupt(&self, reason: impl Display) -> Error {
        corrupt_near(&self.reader, reason)
    }

    #[cold]
    fn cut_short(&self) -> Error {
        self.corrupt("it is cut short, or a count in it is wrong")
    }

    #[inline]
    fn is_compressed(&self) -> bool {
        self.chunks.as_ref().is_some_and(Chunks::is_started)
    }
}

#[cold]
fn corrupt_near(reader: &RangeReader, reason: impl Display) -> Error {
    Error::corrupt(reader.file(), format_args!("{reason} (near byte {})", reader.position()))
}
