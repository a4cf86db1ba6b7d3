//! The tables that a scan of whole column families will open, which are fetched ahead of that.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashMap};
use std::sync::Arc;

use super::table::LiveTable;
use crate::storage::ReadAhead;

/// What all open tables of a cursor together may read ahead.
const READ_AHEAD: usize = 8 << 20;

/// The index and the other meta blocks at the end of a table seldom take more than this share of it, or
/// than the least for a small table.
const TAIL_SHARE: u64 = 32;
const LEAST_TAIL: u64 = 64 << 10;

#[derive(Debug)]
pub(super) struct UpcomingTables {
    read_ahead: ReadAhead,
    /// The step of each table, by its number.
    steps: HashMap<u64, usize>,
}

impl UpcomingTables {
    /// The tables of each family are sorted by their smallest key.
    pub fn new<'a>(families: impl Iterator<Item = &'a [Arc<LiveTable>]>) -> Self {
        let mut steps = HashMap::new();
        let mut first_reads = Vec::new();
        for tables in families {
            let head = read_limit(tables) as u64;
            for LiveTable { number, file, .. } in tables.iter().map(Arc::as_ref) {
                steps.insert(*number, first_reads.len());
                let tail = LEAST_TAIL.max(file.len() / TAIL_SHARE);
                let is_small = file.len() <= head + tail;
                first_reads.push(if is_small {
                    vec![file.clone()]
                } else {
                    vec![file.last(tail), file.first(head)]
                });
            }
        }
        Self { read_ahead: ReadAhead::new(first_reads), steps }
    }

    /// Says that this table is about to be opened.
    pub fn reach(&self, table: &LiveTable) {
        if let Some(&step) = self.steps.get(&table.number) {
            self.read_ahead.reach(step);
        }
    }
}

/// How far each of these tables may be read ahead. They are sorted by their smallest key.
pub(super) fn read_limit(tables: &[Arc<LiveTable>]) -> usize {
    READ_AHEAD / most_overlapping(tables).max(1)
}

/// The most tables that hold any one key in their bounds. `tables` are sorted by their smallest key.
fn most_overlapping(tables: &[Arc<LiveTable>]) -> usize {
    let mut ends = BinaryHeap::new();
    let mut most = 0;
    for table in tables {
        while ends.peek().is_some_and(|Reverse(end)| *end < &table.entry.smallest.key) {
            ends.pop();
        }
        ends.push(Reverse(&table.entry.largest.key));
        most = most.max(ends.len());
    }
    most
}
