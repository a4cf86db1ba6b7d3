//! Deletes of whole ranges of keys, with which Flink drops other subtasks' keys after a rescale.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::sync::Arc;

use super::input::TableFault;
use super::key::{KeyRange, KeyVersion};
use super::table::{LiveTable, Table};
use crate::error::Result;

/// The range deletes of the tables that a scan has opened. Keys must be queried in ascending order.
#[derive(Default)]
pub(super) struct RangeDeletes {
    /// The deletes that start after the current key, by their start key.
    ahead: BTreeMap<Box<[u8]>, Vec<RangeDelete>>,
    /// The deletes whose range contains the current key.
    current: Vec<RangeDelete>,
}

struct RangeDelete {
    /// The end of the deleted range, exclusive.
    end: Box<[u8]>,
    sequence: u64,
    table: Arc<LiveTable>,
}

impl RangeDeletes {
    /// Adds the range deletes of `table` that overlap `range`.
    pub fn load(
        &mut self,
        live: &Arc<LiveTable>,
        table: &Table,
        global_sequence: Option<Reverse<u64>>,
        range: &KeyRange,
    ) -> Result<()> {
        let Some(handle) = table.meta_blocks.range_deletes else { return Ok(()) };
        let in_file = |fault: TableFault| fault.in_file(&table.file);
        let mut block = table.meta_block(handle)?;
        while block.advance().map_err(in_file)? {
            let (start, _) = KeyVersion::parse(block.key()).map_err(in_file)?;
            let end = block.value();
            if *end > *range.from && !range.ends_before(start.key) {
                let Reverse(sequence) = global_sequence.unwrap_or(start.sequence);
                let delete = RangeDelete { end: end.into(), sequence, table: Arc::clone(live) };
                self.ahead.entry(start.key.into()).or_default().push(delete);
            }
        }
        Ok(())
    }

    /// Makes `key` the current key. Must be called before `hides` is asked about its versions.
    #[inline]
    pub fn advance_to(&mut self, key: &[u8]) {
        while let Some(first) = self.ahead.first_entry().filter(|first| **first.key() <= *key) {
            self.current.extend(first.remove());
        }
        self.current.retain(|delete| *key < *delete.end && *key <= *delete.table.entry.largest.key);
    }

    /// Whether a version of the current key was deleted.
    ///
    /// A compaction that splits a range delete writes the whole range into each output table, but
    /// each copy applies only within that table's bounds. Outside them, later writes may have had
    /// their sequence numbers reset to 0, and would wrongly look older than the delete.
    #[inline]
    pub fn hides(&self, version: KeyVersion<&[u8]>) -> bool {
        self.current.iter().any(|RangeDelete { sequence, table, .. }| {
            let bounds = table.entry.smallest.as_ref()..=table.entry.largest.as_ref();
            version.sequence.0 < *sequence && bounds.contains(&version)
        })
    }
}
