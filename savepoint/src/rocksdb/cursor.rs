//! Merges a column family's tables into its keys and their values.

use std::cmp::{Ordering, Reverse};
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;
use std::sync::Arc;

use super::key::{KeyRange, WriteKind};
use super::range_deletes::RangeDeletes;
use super::scan::{TableReadAhead, TableScan};
use super::table::{LiveTable, Table};
use super::upcoming::{UpcomingTables, read_limit};
use crate::error::{Error, Result};

/// What Flink's merge operator puts between the values that it joins.
const SEPARATOR: u8 = b',';

/// A cursor over the keys of a range, in order, each with its value.
///
/// A table is open only from its first key to its last. RocksDB keeps few tables overlapping, so
/// few are open at once, however many there are.
pub(crate) struct RangeCursor {
    range: KeyRange,
    /// The tables that are not yet open, with the next one last.
    waiting: Vec<Arc<LiveTable>>,
    open: BinaryHeap<OpenTable>,
    read_limit: usize,
    /// Prefetches later tables. Present if other cursors will continue where this range ends.
    upcoming: Option<Arc<UpcomingTables>>,
    range_deletes: RangeDeletes,
    /// The current key. Its older versions have not been skipped yet.
    key: Option<Vec<u8>>,
    operands: Operands,
}

/// Where the value of the current key is.
enum ValueLocation {
    InTable,
    InOperands,
    Deleted,
}

impl RangeCursor {
    /// Creates a cursor over `range`. `tables` must be sorted by their smallest key.
    pub(super) fn new(
        tables: &[Arc<LiveTable>],
        range: KeyRange,
        upcoming: Option<Arc<UpcomingTables>>,
    ) -> Self {
        let overlaps = |table: &&Arc<LiveTable>| {
            *table.entry.largest.key >= *range.from && !range.ends_before(&table.entry.smallest.key)
        };
        let mut waiting: Vec<_> = tables.iter().filter(overlaps).cloned().collect();
        let read_limit = read_limit(&waiting);
        waiting.reverse();
        Self {
            range,
            waiting,
            open: BinaryHeap::new(),
            read_limit,
            upcoming,
            range_deletes: RangeDeletes::default(),
            key: None,
            operands: Operands::default(),
        }
    }

    /// Returns the next key and its value. Returns `None` at the end, and after any error.
    pub fn next(&mut self) -> Result<Option<(&[u8], &[u8])>> {
        let found = self.find_next().inspect_err(|_| {
            self.waiting.clear();
            self.open.clear();
        })?;
        let value = match found {
            Some(ValueLocation::InTable) => self.open.peek().map(|top| top.0.value()),
            Some(ValueLocation::InOperands) => Some(self.operands.join()),
            Some(ValueLocation::Deleted) | None => None,
        };
        Ok(self.key.as_deref().zip(value))
    }

    fn find_next(&mut self) -> Result<Option<ValueLocation>> {
        while self.advance_key()? {
            match self.resolve()? {
                ValueLocation::Deleted => {}
                found => return Ok(Some(found)),
            }
        }
        Ok(None)
    }

    /// Advances until the top table is at the newest version of the next key in the range. Returns
    /// `false` if there is no next key.
    fn advance_key(&mut self) -> Result<bool> {
        loop {
            self.open_due_tables()?;
            let Some(OpenTable(top)) = self.open.peek() else { return Ok(false) };
            let next = top.version().key;
            match self.key.as_deref().map_or(Ordering::Greater, |key| next.cmp(key)) {
                Ordering::Less => {
                    return Err(Error::corrupt(top.file(), "its keys are out of order"));
                }
                Ordering::Equal => self.advance_version()?,
                Ordering::Greater if self.range.ends_before(next) => return Ok(false),
                Ordering::Greater => {
                    next.clone_into(self.key.get_or_insert_default());
                    self.range_deletes.advance_to(next);
                    return Ok(true);
                }
            }
        }
    }

    /// Finds the current key's value. Goes through its versions, newest first, and collects merge
    /// operands until a put or a delete hides the older ones.
    fn resolve(&mut self) -> Result<ValueLocation> {
        self.operands.clear();
        while let Some(OpenTable(top)) = self.open.peek() {
            let version = top.version();
            let is_same_key = self.operands.is_empty() || Some(version.key) == self.key.as_deref();
            if !is_same_key || self.range_deletes.hides(version) {
                break;
            }
            match top.write()? {
                WriteKind::Put if self.operands.is_empty() => return Ok(ValueLocation::InTable),
                WriteKind::Put => {
                    self.operands.push_older(top.value());
                    break;
                }
                WriteKind::Merge => {
                    self.operands.push_older(top.value());
                    self.advance_version()?;
                }
                WriteKind::Delete => break,
            }
        }
        Ok(if self.operands.is_empty() {
            ValueLocation::Deleted
        } else {
            ValueLocation::InOperands
        })
    }

    #[inline]
    fn advance_version(&mut self) -> Result<()> {
        if let Some(mut top) = self.open.peek_mut()
            && !top.0.advance()?
        {
            PeekMut::pop(top);
        }
        Ok(())
    }

    /// Opens each table that may hold the next key, or a range delete that covers it.
    #[inline]
    fn open_due_tables(&mut self) -> Result<()> {
        while let Some(live) = self.waiting.pop_if(|live| {
            self.open.peek().is_none_or(|top| *live.entry.smallest.key <= *top.0.version().key)
        }) {
            if let Some(upcoming) = &self.upcoming {
                upcoming.reach(&live);
            }
            let table = Table::open(&live.file)?;
            let is_ingested = table.properties.is_ingested;
            let global_sequence = is_ingested.then_some(Reverse(live.entry.largest_sequence));
            self.range_deletes.load(&live, &table, global_sequence, &self.range)?;
            let reading =
                TableReadAhead { limit: self.read_limit, goes_on: self.upcoming.is_some() };
            let scan = TableScan::start(table, global_sequence, &self.range, reading)?;
            self.open.extend(scan.map(|scan| OpenTable(Box::new(scan))));
        }
        Ok(())
    }
}

/// A table scan in reverse order, so that the top of a max-heap is the scan whose current version
/// sorts first.
struct OpenTable(Box<TableScan>);

impl Ord for OpenTable {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        other.0.version().cmp(&self.0.version())
    }
}

impl PartialOrd for OpenTable {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for OpenTable {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for OpenTable {}

/// The operands of a merged value. They are read newest first, and are joined oldest first.
#[derive(Default)]
struct Operands {
    /// Each operand's bytes in reverse, followed by a separator. Reversing the whole buffer gives
    /// the joined value.
    reversed: Vec<u8>,
}

impl Operands {
    fn clear(&mut self) {
        self.reversed.clear();
    }

    fn is_empty(&self) -> bool {
        self.reversed.is_empty()
    }

    fn push_older(&mut self, part: &[u8]) {
        self.reversed.extend(part.iter().rev());
        self.reversed.push(SEPARATOR);
    }

    /// Returns the joined value. Must be called only once, after the last operand is pushed.
    fn join(&mut self) -> &[u8] {
        self.reversed.pop();
        self.reversed.reverse();
        &self.reversed
    }
}
