//! Sorting and grouping records that stay serialized.

use std::fmt;

use super::Comparator;
use crate::bytes::wire::{Limits, Reader, Writer};
use crate::error::{Error, ErrorKind, Result};
use crate::rust::typed::TypeInfo;

/// Holds serialized records in pages under a memory budget, and sorts and groups them by key.
///
/// The records never move. Sorting works on an index of 24 bytes a record, each entry holding 16
/// bytes of the record's key in an order-preserving form. The budget covers pages and index.
///
/// ```
/// use typeloom::{ExecutionConfig, SortBuffer};
///
/// let by_first = ExecutionConfig::new().create_comparator::<(i8, i8)>(&["f0"])?;
/// let mut buffer = SortBuffer::new(by_first, 1 << 20);
/// for record in [(2, 0), (1, 1), (2, 2)] {
///     buffer.push(&record)?;
/// }
/// let sizes: Vec<_> = buffer.groups()?.map(|group| group.len()).collect();
/// assert_eq!(sizes, [1, 2]);
/// assert!(buffer.iter().eq([[1, 1], [2, 0], [2, 2]]));
/// # Ok::<(), typeloom::Error>(())
/// ```
pub struct SortBuffer<T> {
    comparator: Comparator<T>,
    budget: usize,
    /// The records, each prefixed with its length as a varint.
    pages: Vec<Vec<u8>>,
    page_bytes: usize,
    len: usize,
    /// One entry for each record, once they are sorted.
    index: Vec<IndexEntry>,
    scratch: Vec<u8>,
}

/// An entry of the sort index. It orders by key bytes, then by position, so the sort is stable.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct IndexEntry {
    /// During the sort, 16 bytes of the key. Afterwards, nonzero if the record starts a group.
    prefix: [u64; 2],
    /// The record's position: the page in the upper 32 bits, and the offset in the lower.
    place: u64,
}

const PREFIX: usize = size_of::<[u64; 2]>();

/// How many bytes of the keys are sorted by prefix. Each further prefix takes another pass over the
/// tied records, and beyond this it is cheaper to compare them whole.
const DEEPEST: usize = 8 * PREFIX;

impl<T: TypeInfo> SortBuffer<T> {
    /// An empty buffer that takes at most `budget` bytes.
    pub fn new(comparator: Comparator<T>, budget: usize) -> Self {
        Self {
            comparator,
            budget,
            pages: Vec::new(),
            page_bytes: 0,
            len: 0,
            index: Vec::new(),
            scratch: Vec::new(),
        }
    }

    /// Serializes `value` and adds it.
    ///
    /// # Errors
    ///
    /// [`ErrorKind::BufferFull`] if there is no room: sort, drain, [`clear`](Self::clear) and push
    /// it again. [`ErrorKind::LimitExceeded`] if it would not fit an empty buffer either. After any
    /// error, the buffer is as before.
    pub fn push(&mut self, value: &T) -> Result<()> {
        let mut record = std::mem::take(&mut self.scratch);
        record.clear();
        let pushed = self
            .comparator
            .serializer
            .serialize(value, &mut record)
            .and_then(|()| self.append(&record));
        self.scratch = record;
        pushed
    }

    /// Adds the record at the start of `input`, and advances `input` past it.
    ///
    /// # Errors
    ///
    /// As for [`push`](Self::push), or the record's end cannot be found. `input` is then as before.
    pub fn push_serialized(&mut self, input: &mut &[u8]) -> Result<()> {
        let mut rest = *input;
        self.append(self.comparator.serializer.skip(&mut rest)?)?;
        *input = rest;
        Ok(())
    }

    fn append(&mut self, record: &[u8]) -> Result<()> {
        const PAGE: std::ops::RangeInclusive<usize> = 1 << 10..=1 << 20;
        let needed =
            record.len() + (usize::BITS - (record.len() | 1).leading_zeros()).div_ceil(7) as usize;
        let spare = self.pages.last().map_or(0, |page| page.capacity() - page.len());
        let free = self
            .budget
            .saturating_add(spare)
            .saturating_sub(self.memory_used() + size_of::<IndexEntry>());
        if needed > free || needed > u32::MAX as usize {
            return Err(match self.len {
                0 => Error::new(
                    ErrorKind::LimitExceeded,
                    format_args!("a record of {} bytes is too large for the budget", record.len()),
                ),
                _ => Error::new(ErrorKind::BufferFull, "the sort buffer is full"),
            });
        }
        // Start a new page if the record does not fit, or if the index needs the last page's spare
        // capacity.
        if needed > spare || free < spare {
            if let Some(page) = self.pages.last_mut() {
                page.shrink_to_fit();
                self.page_bytes -= spare;
            }
            // Pages grow with the contents, so the unused end of the last one stays a small share.
            let size =
                (self.page_bytes / 32).clamp(*PAGE.start(), *PAGE.end()).min(free / 2).max(needed);
            self.pages.push(Vec::with_capacity(size));
            self.page_bytes += size;
        }
        if let Some(page) = self.pages.last_mut() {
            let mut w = Writer::new(page, &Limits::NONE);
            w.varint(record.len() as u64).and_then(|()| w.put(record)).and_then(|()| w.finish())?;
        }
        self.len += 1;
        self.index = Vec::new();
        Ok(())
    }

    /// Sorts the records by key. Records with equal keys keep their insertion order.
    ///
    /// # Errors
    ///
    /// A key field of a record that was pushed as bytes is faulty. The records are all still there.
    pub fn sort(&mut self) -> Result<()> {
        self.index = Vec::new();
        let mut index = Vec::with_capacity(self.len);
        index.extend(self.places().map(|place| IndexEntry { prefix: [0; 2], place }));
        self.sort_from(0, &mut index, &mut Vec::new())?;
        self.index = index;
        Ok(())
    }

    /// Sorts entries whose keys agree in the first `depth` bytes, and marks where groups start.
    fn sort_from(&self, depth: usize, entries: &mut [IndexEntry], key: &mut Vec<u8>) -> Result<()> {
        let mut longest = 0;
        for entry in &mut *entries {
            key.clear();
            self.comparator.serialized_key(self.record(entry.place))?.write_sortable(false, key);
            longest = longest.max(key.len());
            key.resize(key.len().max(depth + PREFIX), 0);
            let (words, _) = key[depth..depth + PREFIX].as_chunks();
            entry.prefix = [words[0], words[1]].map(u64::from_be_bytes);
        }
        entries.sort_unstable();
        for tied in entries.chunk_by_mut(|a, b| a.prefix == b.prefix) {
            if tied.len() == 1 || longest <= depth + PREFIX {
                tied.iter_mut()
                    .enumerate()
                    .for_each(|(nth, entry)| entry.prefix = [u64::from(nth == 0), 0]);
            } else if depth + PREFIX < DEEPEST {
                self.sort_from(depth + PREFIX, tied, key)?;
            } else {
                self.sort_whole(tied);
            }
        }
        Ok(())
    }

    /// Sorts entries by comparing their whole keys, and marks where groups start.
    fn sort_whole(&self, entries: &mut [IndexEntry]) {
        // Each of these keys has already been read once, so reading it cannot fail.
        let key =
            |entry: &IndexEntry| self.comparator.serialized_key(self.record(entry.place)).ok();
        entries.sort_unstable_by(|a, b| key(a).cmp(&key(b)).then(a.place.cmp(&b.place)));
        for nth in 0..entries.len() {
            entries[nth].prefix =
                [u64::from(nth == 0 || key(&entries[nth - 1]) != key(&entries[nth])), 0];
        }
    }

    /// Iterates over the records: in key order after [`sort`](Self::sort), and otherwise in
    /// insertion order.
    pub fn iter(&self) -> impl Iterator<Item = &[u8]> {
        let unsorted = self.places().take(if self.index.is_empty() { self.len } else { 0 });
        self.index.iter().map(|entry| entry.place).chain(unsorted).map(|place| self.record(place))
    }

    /// Iterates over the groups of records with equal keys, in key order. It sorts the records
    /// first if they are not sorted.
    ///
    /// # Errors
    ///
    /// As for [`sort`](Self::sort).
    pub fn groups(
        &mut self,
    ) -> Result<impl Iterator<Item = impl ExactSizeIterator<Item = &[u8]> + Clone>> {
        if self.index.is_empty() {
            self.sort()?;
        }
        let this = &*self;
        let groups = this.index.chunk_by(|_, next| next.prefix[0] == 0);
        Ok(groups.map(move |group| group.iter().map(move |entry| this.record(entry.place))))
    }

    /// The number of records.
    pub fn len(&self) -> usize {
        self.len
    }

    /// Whether there are no records.
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// Returns the bytes that count towards the budget: the pages, and the index that sorting
    /// needs.
    pub fn memory_used(&self) -> usize {
        self.page_bytes + self.len * size_of::<IndexEntry>()
    }

    /// Drops all records and frees their memory.
    pub fn clear(&mut self) {
        *self = Self::new(self.comparator.clone(), self.budget);
    }

    /// Iterates over the positions of all records, in insertion order.
    fn places(&self) -> impl Iterator<Item = u64> {
        self.pages.iter().zip(0u64..).flat_map(|(page, number)| {
            let mut r = Reader::new(page, &Limits::NONE);
            std::iter::from_fn(move || {
                let offset = r.offset() as u64;
                r.length().and_then(|len| r.take(len)).ok().map(|_| number << 32 | offset)
            })
        })
    }

    #[inline]
    fn record(&self, place: u64) -> &[u8] {
        let mut r = Reader::new(
            &self.pages[(place >> 32) as usize][place as u32 as usize..],
            &Limits::NONE,
        );
        r.length().and_then(|len| r.take(len)).unwrap_or_default()
    }
}

impl<T> fmt::Debug for SortBuffer<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SortBuffer")
            .field("len", &self.len)
            .field("budget", &self.budget)
            .finish_non_exhaustive()
    }
}
