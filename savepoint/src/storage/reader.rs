//! Reads a range of a file from front to back.

use std::io::{self, BufRead, Read};
use std::ops::Range;

use super::file::File;
use crate::error::{Error, Result};

/// How many bytes a reader reads into its buffer at once.
const READ_SIZE: usize = 256 << 10;
/// How many bytes a reader prefetches from an object store.
const READ_AHEAD: usize = 8 << 20;

/// A buffered reader over a range of a [`File`]. It never returns bytes past the range's end.
///
/// [`Read`] and [`BufRead`] wrap this crate's errors in an `io::Error`. [`Error::io`] unwraps them.
#[derive(Debug)]
pub(crate) struct RangeReader {
    file: File,
    buffer: Vec<u8>,
    /// How much of the buffer has been consumed.
    consumed: usize,
    /// The part of the range that follows the buffer.
    unread: Range<u64>,
    read_ahead: usize,
    /// The file offset at which prefetching stops.
    horizon: u64,
}

impl RangeReader {
    pub fn new(file: &File, range: Range<u64>) -> Result<Self> {
        file.slice(range.clone())?;
        Ok(Self {
            file: file.clone(),
            buffer: Vec::new(),
            consumed: 0,
            read_ahead: READ_AHEAD,
            horizon: range.end,
            unread: range,
        })
    }

    /// Limits buffering and prefetching to `limit` bytes, for when many readers are open at once.
    pub fn with_read_limit(mut self, limit: usize) -> Self {
        self.read_ahead = limit.clamp(2, READ_AHEAD);
        self
    }

    /// Lets prefetching go on to the end of the file, for when another reader will continue where
    /// this one's range ends.
    pub fn read_ahead_to_end(&mut self) {
        self.horizon = self.file.len();
    }

    pub fn file(&self) -> &File {
        &self.file
    }

    /// The offset of the next byte in the file.
    pub fn position(&self) -> u64 {
        self.unread.start - self.buffered().len() as u64
    }

    /// How many bytes of the range are left.
    pub fn remaining(&self) -> u64 {
        self.unread.end - self.position()
    }

    /// Returns the next bytes without consuming them: at least `len`, or all that are left.
    #[inline]
    pub fn peek(&mut self, len: usize) -> Result<&[u8]> {
        if self.buffered().len() < len && !self.unread.is_empty() {
            self.refill(len)?;
        }
        Ok(self.buffered())
    }

    /// Consumes and returns exactly `len` bytes. If fewer are left, it fails before allocating.
    #[inline]
    pub fn next_bytes(&mut self, len: usize) -> Result<&[u8]> {
        if self.buffered().len() < len {
            self.check_remaining(len as u64)?;
            self.refill(len)?;
        }
        self.consumed += len;
        Ok(&self.buffer[self.consumed - len..self.consumed])
    }

    /// Skips `len` bytes, without reading those that are not yet buffered.
    pub fn skip(&mut self, len: u64) -> Result<()> {
        self.check_remaining(len)?;
        let buffered = len.min(self.buffered().len() as u64);
        self.consumed += buffered as usize;
        self.unread.start += len - buffered;
        Ok(())
    }

    #[inline]
    fn buffered(&self) -> &[u8] {
        &self.buffer[self.consumed..]
    }

    fn check_remaining(&self, len: u64) -> Result<()> {
        let remaining = self.remaining();
        if len <= remaining {
            return Ok(());
        }
        let offset = self.position();
        let reason = format!("{len} bytes are needed at offset {offset}, but {remaining} are left");
        Err(Error::corrupt(&self.file, reason))
    }

    /// Reads on until `len` bytes are buffered or the range ends.
    #[inline(never)]
    fn refill(&mut self, len: usize) -> Result<()> {
        self.buffer.drain(..self.consumed);
        self.consumed = 0;
        let wanted = len.saturating_sub(self.buffer.len()).max(READ_SIZE.min(self.read_ahead));
        let end = self.unread.start.saturating_add(wanted as u64).min(self.unread.end);
        // Advance the prefetch window in steps of half its size, so that requests stay large.
        let step = self.read_ahead as u64 / 2;
        let ahead = (self.unread.start / step + 2).saturating_mul(step);
        self.file.prefetch(self.unread.start..ahead.min(self.horizon));
        self.file.read_into(self.unread.start..end, &mut self.buffer)?;
        self.unread.start = end;
        Ok(())
    }
}

impl Read for RangeReader {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let len = self.fill_buf()?.read(out)?;
        self.consume(len);
        Ok(len)
    }
}

impl BufRead for RangeReader {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        self.peek(1).map_err(io::Error::other)
    }

    fn consume(&mut self, len: usize) {
        self.consumed += len.min(self.buffered().len());
    }
}
