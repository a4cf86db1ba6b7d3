//! The cursor over one record's input.

use super::limits::Budget;
use super::{Fault, Limits};
use crate::error::{Error, ErrorKind, Result};

/// A cursor over the unread input, with what is left of the limits. Copy it to save a position to
/// go back to.
#[derive(Clone, Copy, Debug)]
pub struct Reader<'a> {
    rest: &'a [u8],
    /// The offset at which `rest` ends.
    end: usize,
    /// What is left of the limits.
    pub budget: Budget,
    /// Scratch space for a format whose steps need to track their position. typeloom does not look
    /// at it.
    pub state: [usize; 2],
}

/// A place in the input to go back to.
#[derive(Clone, Copy)]
pub(crate) struct Bookmark<'a> {
    rest: &'a [u8],
    budget: Budget,
}

impl<'a> Reader<'a> {
    /// Creates a reader for one record at the start of `input`. Bytes past the size limit cannot be
    /// read.
    #[inline]
    pub fn new(input: &'a [u8], limits: &Limits) -> Self {
        let end = input.len().min(limits.record_bytes);
        Self { rest: &input[..end], end, budget: Budget::new(limits), state: [0; 2] }
    }

    /// How many bytes of the record have been read.
    #[inline]
    pub fn offset(&self) -> usize {
        self.end - self.rest.len()
    }

    /// The input that has not been read.
    #[inline]
    pub fn rest(&self) -> &'a [u8] {
        self.rest
    }

    /// Saves the position for [`rewind`](Self::rewind). This is cheaper than copying the reader,
    /// because the copy's wide loads would stall on the narrow stores just before them.
    #[inline]
    pub(crate) fn bookmark(&self) -> Bookmark<'a> {
        Bookmark { rest: self.rest, budget: self.budget }
    }

    #[inline]
    pub(crate) fn rewind(&mut self, to: Bookmark<'a>) {
        self.rest = to.rest;
        self.budget = to.budget;
    }

    /// Continues at `rest`, the part of this reader's input that another reader has left unread.
    #[inline]
    pub(crate) fn continue_at(&mut self, rest: &'a [u8]) {
        self.rest = rest;
    }

    /// Runs `read` on a local copy of the reader. The copy can stay in registers, whereas `self`
    /// would be stored to memory after every step. If `read` fails, `self` does not move.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn in_registers<T>(
        &mut self,
        read: impl FnOnce(&mut Self) -> Option<T>,
    ) -> Option<T> {
        let mut copy = *self;
        let value = read(&mut copy)?;
        self.rewind(copy.bookmark());
        Some(value)
    }

    /// Fails unless `len` bytes are left. The compiler can then drop the checks of the reads that
    /// follow.
    #[inline]
    pub fn require(&self, len: usize) -> Result<(), Fault> {
        if len <= self.rest.len() { Ok(()) } else { Err(Fault::End(len - self.rest.len())) }
    }

    /// Reads `len` bytes.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn take(&mut self, len: usize) -> Result<&'a [u8], Fault> {
        self.require(len)?;
        let (taken, rest) = self.rest.split_at(len);
        self.rest = rest;
        Ok(taken)
    }

    /// Reads `N` bytes.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn array<const N: usize>(&mut self) -> Result<[u8; N], Fault> {
        let Some((taken, rest)) = self.rest.split_first_chunk() else {
            return Err(Fault::End(N - self.rest.len()));
        };
        self.rest = rest;
        Ok(*taken)
    }

    /// Reads one byte.
    #[inline]
    pub fn byte(&mut self) -> Result<u8, Fault> {
        self.array().map(|[byte]| byte)
    }

    /// Skips `bytes` if they come next, and returns whether they did. It always returns `false` for
    /// empty `bytes`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn eat(&mut self, bytes: &[u8]) -> bool {
        // The first byte nearly always decides, which saves a call to compare the others.
        if bytes.first().is_none_or(|first| self.rest.first() != Some(first)) {
            return false;
        }
        let rest = self.rest.strip_prefix(bytes);
        self.rest = rest.unwrap_or(self.rest);
        rest.is_some()
    }

    /// Reads an unsigned number, seven bits a byte, lowest group first.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn varint(&mut self) -> Result<u64, Fault> {
        if let [small @ ..0x80, ref rest @ ..] = *self.rest {
            self.rest = rest;
            return Ok(small.into());
        }
        let (value, len) = long_varint(self.rest)?;
        self.take(len).map(|_| value)
    }

    /// Reads a varint that counts bytes or elements.
    #[inline]
    pub fn length(&mut self) -> Result<usize, Fault> {
        Ok(usize::try_from(self.varint()?).unwrap_or(usize::MAX))
    }

    /// Reads the big-endian `i32` in front of a collection whose elements take at least `width` bytes each.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn count(&mut self, width: usize) -> Result<usize, Fault> {
        let count = usize::try_from(i32::from_be_bytes(self.array()?))
            .map_err(|_| Fault::Invalid(&"a count that is not negative"))?;
        self.require(count.saturating_mul(width))?;
        Ok(count)
    }

    /// Skips the next `len` bytes, and returns a reader of just those bytes.
    #[inline]
    pub(crate) fn split_off(&mut self, len: usize) -> Result<Self, Fault> {
        let rest = self.take(len)?;
        Ok(Self { rest, end: self.offset(), ..*self })
    }

    /// Restricts the reader to the next `len` bytes, and returns the bytes after them for
    /// [`widen`](Self::widen).
    #[inline]
    pub(crate) fn narrow(&mut self, len: usize) -> Result<&'a [u8], Fault> {
        self.require(len)?;
        let (rest, beyond) = self.rest.split_at(len);
        self.rest = rest;
        self.end -= beyond.len();
        Ok(beyond)
    }

    /// Undoes [`narrow`](Self::narrow) by continuing at `beyond`. Returns whether all of the
    /// narrowed bytes were read.
    #[inline]
    pub(crate) fn widen(&mut self, beyond: &'a [u8]) -> bool {
        self.end += beyond.len();
        std::mem::replace(&mut self.rest, beyond).is_empty()
    }

    /// Runs `read` on the next `len` bytes alone, all of which it must use.
    #[inline]
    pub fn within<T>(
        &mut self,
        len: usize,
        read: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        let mut inner = self.split_off(len)?;
        let value = read(&mut inner).map_err(|error| match error.kind() {
            // More input would not help, so a stream must not wait for it.
            ErrorKind::UnexpectedEnd => {
                error.restated(ErrorKind::InvalidData, "the payload is longer than its length says")
            }
            _ => error,
        })?;
        if !inner.rest.is_empty() {
            return Err(Error::invalid_data("the payload is shorter than its length says"));
        }
        self.budget = inner.budget;
        Ok(value)
    }

    /// Runs `read` on other bytes with a fresh [`state`](Self::state), for example on a part that
    /// is found by its offset. The reader then continues where it was.
    #[inline]
    pub fn detour<T>(&mut self, bytes: &'a [u8], read: impl FnOnce(&mut Self) -> T) -> T {
        let Self { rest, end, state, .. } = *self;
        (self.rest, self.end, self.state) = (bytes, bytes.len(), [0; 2]);
        let value = read(self);
        (self.rest, self.end, self.state) = (rest, end, state);
        value
    }

    /// Reads all remaining bytes. If typeloom writes a length in front of a codec's payload, these
    /// are exactly that payload.
    #[inline]
    pub fn take_rest(&mut self) -> &'a [u8] {
        std::mem::take(&mut self.rest)
    }
}

/// The varint at the start of `bytes`, and its length.
#[inline]
fn long_varint(bytes: &[u8]) -> Result<(u64, usize), Fault> {
    let Some(word) = bytes.first_chunk().copied().map(u64::from_le_bytes) else {
        return varint_by_bytes(bytes, 0, 0);
    };
    // Up to eight bytes are packed with no branch on how many they are.
    let ends = !word & 0x8080_8080_8080_8080;
    let groups = word & (ends ^ ends.wrapping_sub(1));
    let pairs = groups & 0x007f_007f_007f_007f | (groups & 0x7f00_7f00_7f00_7f00) >> 1;
    let quads = pairs & 0x0000_3fff_0000_3fff | (pairs & 0x3fff_0000_3fff_0000) >> 2;
    let value = quads & 0x0fff_ffff | (quads & 0x0fff_ffff_0000_0000) >> 4;
    match ends {
        0 => varint_by_bytes(bytes, value, 8),
        _ => Ok((value, ends.trailing_zeros() as usize / 8 + 1)),
    }
}

/// Continues a varint whose first `read` bytes have been decoded into `value`.
fn varint_by_bytes(bytes: &[u8], mut value: u64, read: usize) -> Result<(u64, usize), Fault> {
    for (index, shift) in (0..64).step_by(7).enumerate().skip(read) {
        let byte = *bytes.get(index).ok_or(Fault::End(1))?;
        value |= u64::from(byte & 0x7f) << shift;
        if byte < 0x80 && (shift < 63 || byte <= 1) {
            return Ok((value, index + 1));
        }
    }
    Err(Fault::Invalid(&"a varint of at most 64 bits"))
}
