//! Deletes of whole ranges of keys, with which Flink drops other subtasks' keys after a rescale.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::sync::Arc;

use super::input::TableFault;
use super::key::{KeyRange, KeyVersion};
use super::table::{LiveTable, Table};
use crate::error::Result;

/// The range deletes of the tables that a scan has opened. It is asked about keys in their order.
#[derive(Default)]
pub(super) struct RangeDeletes {
    /// Those that start after the last key that was asked about, by their start.
    ahead: BTreeMap<Box<[u8]>, Vec<RangeDelete>>,
    /// Those whose range holds that key.
    current: Vec<RangeDelete>,
}

struct RangeDelete {
    /// Exclusive.
    end: Box<[u8]>,
    sequence: u64,
    table: Arc<LiveTable>,
}

impl RangeDeletes {
    /// Adds those of a table that reach into `range`.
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

    /// Moves on to `key`, before its versions are asked about.
    #[inline]
    pub fn advance_to(&mut self, key: &[u8]) {
        while let Some(first) = self.ahead.first_entry().filter(|first| **first.key() <= *key) {
            self.current.extend(first.remove());
        }
        self.current.retain(|delete| *key < *delete.end && *key <= *delete.table.entry.largest.key);
    }

    /// Whether a version of the current key was deleted.
    ///
    /// A compaction that splits a range delete writes all of it into each table, where it counts only
    /// within that table's bounds. Beyond them, later writes may since have had their sequence numbers
    /// reset to 0, and would look older than the delete.
    #[inline]
    pub fn hides(&self, version: KeyVersion<&[u8]>) -> bool {
        self.current.iter().any(|RangeDelete { sequence, table, .. }| {
            let bounds = table.entry.smallest.as_ref()..=table.entry.largest.as_ref();
            version.sequence.0 < *sequence && bounds.contains(&version)
        })
    }
}
