//! Keys as RocksDB stores them: Flink's key, a sequence number, and the kind of write.

use std::cmp::Reverse;

use super::input::{TableFault, TableResult};

/// The sequence number and the kind take this many bytes after Flink's key.
pub(super) const SUFFIX_LEN: usize = 8;

/// One write to a key. Versions sort in table order: by key, and then newest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct KeyVersion<K> {
    pub key: K,
    pub sequence: Reverse<u64>,
}

impl<'a> KeyVersion<&'a [u8]> {
    /// Parses a stored key. Returns the version, and the byte that gives the kind of write.
    #[inline]
    pub fn parse(stored: &'a [u8]) -> TableResult<(Self, u8)> {
        let split = stored.split_last_chunk::<SUFFIX_LEN>();
        let (key, suffix) = split.ok_or(TableFault::Corrupt("a key has no sequence number"))?;
        Ok((Self { key, sequence: Reverse(u64::from_le_bytes(*suffix) >> 8) }, suffix[0]))
    }

    pub fn into_owned(self) -> KeyVersion<Box<[u8]>> {
        KeyVersion { key: self.key.into(), sequence: self.sequence }
    }
}

impl KeyVersion<Box<[u8]>> {
    pub fn as_ref(&self) -> KeyVersion<&[u8]> {
        KeyVersion { key: &self.key, sequence: self.sequence }
    }
}

/// What a version does to its key.
#[derive(Clone, Copy, Debug)]
pub(super) enum WriteKind {
    Put,
    /// Appends to the value so far.
    Merge,
    Delete,
}

impl WriteKind {
    #[inline]
    pub fn from_byte(byte: u8) -> TableResult<Self> {
        match byte {
            // 7 is a single delete, which differs only in what a compaction may assume.
            0 | 7 => Ok(Self::Delete),
            1 => Ok(Self::Put),
            2 => Ok(Self::Merge),
            17 => Err(TableFault::unsupported("blob files")),
            22 => Err(TableFault::unsupported("wide columns")),
            _ => Err(TableFault::unsupported(format!("an entry of type {byte}"))),
        }
    }
}

/// The keys from `from` (inclusive) to `to` (exclusive). A `to` of `None` means no upper bound.
#[derive(Clone, Debug, Default)]
pub(super) struct KeyRange {
    pub from: Vec<u8>,
    pub to: Option<Vec<u8>>,
}

impl KeyRange {
    #[inline]
    pub fn ends_before(&self, key: &[u8]) -> bool {
        self.to.as_deref().is_some_and(|to| to <= key)
    }
}
