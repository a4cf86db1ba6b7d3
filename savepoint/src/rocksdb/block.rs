//! A block: sorted entries, each of which stores only how its key differs from the one before.
//!
//! ```text
//! block  entry*, u32 restart offset*, [u8 hash bucket*, u16 their count], u32 restart count
//! entry  varint shared, varint unshared, varint value length, unshared bytes of the key, value
//! ```
//!
//! Restart points and hash buckets speed up look-ups in a cached block. Here each block is
//! decompressed for a single pass, and decompressing costs more than the pass, so they are ignored.

use std::ops::Range;

use super::input::{TableBytes, TableFault, TableResult};

/// A compression byte and a checksum follow each block.
pub(super) const TRAILER_LEN: u64 = 5;

/// Where a block lies in its file.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Handle {
    pub offset: u64,
    /// The length of the block, without its trailer.
    pub len: u64,
}

impl Handle {
    pub fn parse(input: &mut TableBytes<'_>) -> TableResult<Self> {
        Ok(Self { offset: input.varint()?, len: input.varint()? })
    }

    /// The byte range of the block, including its trailer.
    pub fn range(self) -> Range<u64> {
        self.offset..self.offset.saturating_add(self.len).saturating_add(TRAILER_LEN)
    }
}

/// A decompressed block, and a position in it.
#[derive(Debug, Default)]
pub(super) struct TableBlock {
    bytes: Vec<u8>,
    entries_end: usize,
    key: Vec<u8>,
    /// Where the current value is in `bytes`. The next entry starts at its end.
    value: Range<usize>,
}

impl TableBlock {
    /// Wraps a decompressed block, positioned before its first entry.
    pub fn new(bytes: Vec<u8>) -> TableResult<Self> {
        let entries = entries(&bytes).ok_or(TableFault::Corrupt("a block has no valid end"))?;
        Ok(Self { entries_end: entries.len(), bytes, key: Vec::new(), value: 0..0 })
    }

    /// Takes the buffer out of this block, so that it can be reused for the next one.
    pub fn take_buffer(&mut self) -> Vec<u8> {
        std::mem::take(self).bytes
    }

    /// Moves to the next entry. Returns `false` at the end of the block.
    #[inline]
    pub fn advance(&mut self) -> TableResult<bool> {
        let mut input = TableBytes(&self.bytes[self.value.end..self.entries_end]);
        if input.0.is_empty() {
            return Ok(false);
        }
        let shared = input.varint()?;
        let unshared = input.varint()?;
        let value_len = input.varint()?;
        extend_key(&mut self.key, shared, input.bytes(unshared)?)?;
        let value_start = self.entries_end - input.0.len();
        self.value = value_start..value_start + input.bytes(value_len)?.len();
        Ok(true)
    }

    /// Moves to the next entry of an index block that stores no value lengths. `parse_value`
    /// consumes the value, and is told whether the key shares bytes with the previous key. Returns
    /// `None` at the end of the block.
    pub fn advance_without_length<T>(
        &mut self,
        parse_value: impl FnOnce(&mut TableBytes<'_>, bool) -> TableResult<T>,
    ) -> TableResult<Option<T>> {
        let mut input = TableBytes(&self.bytes[self.value.end..self.entries_end]);
        if input.0.is_empty() {
            return Ok(None);
        }
        let shared = input.varint()?;
        extend_key(&mut self.key, shared, input.string()?)?;
        let value_start = self.entries_end - input.0.len();
        let value = parse_value(&mut input, shared != 0)?;
        self.value = value_start..self.entries_end - input.0.len();
        Ok(Some(value))
    }

    #[inline]
    pub fn key(&self) -> &[u8] {
        &self.key
    }

    #[inline]
    pub fn value(&self) -> &[u8] {
        &self.bytes[self.value.clone()]
    }

    /// Where the value lies in the block.
    pub fn value_range(&self) -> Range<usize> {
        self.value.clone()
    }
}

#[inline]
fn extend_key(key: &mut Vec<u8>, shared: u64, unshared: &[u8]) -> TableResult<()> {
    if shared > key.len() as u64 {
        return Err(TableFault::Corrupt("a key shares more bytes than the one before it has"));
    }
    key.truncate(shared as usize);
    key.extend_from_slice(unshared);
    Ok(())
}

fn entries(block: &[u8]) -> Option<&[u8]> {
    const HAS_BUCKETS: u32 = 1 << 31;
    let (mut rest, count) = block.split_last_chunk()?;
    let count = u32::from_le_bytes(*count);
    if count & HAS_BUCKETS != 0 {
        let (before, buckets) = rest.split_last_chunk()?;
        rest = &before[..before.len().checked_sub(u16::from_le_bytes(*buckets).into())?];
    }
    let restarts = ((count & !HAS_BUCKETS) as usize).checked_mul(4)?;
    Some(&rest[..rest.len().checked_sub(restarts)?])
}
