//! Prefetches the tables that a scan of whole column families is going to open.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashMap};
use std::sync::Arc;

use super::table::LiveTable;
use crate::storage::ReadAhead;

/// The total number of bytes that the open tables of one cursor may read ahead.
const READ_AHEAD: usize = 8 << 20;

/// The index and the other meta blocks at the end of a table seldom take more than `1 / TAIL_SHARE`
/// of the file, or `LEAST_TAIL` bytes for a small table.
const TAIL_SHARE: u64 = 32;
const LEAST_TAIL: u64 = 64 << 10;

#[derive(Debug)]
pub(super) struct UpcomingTables {
    read_ahead: ReadAhead,
    /// Each table's step in `read_ahead`, by table number.
    steps: HashMap<u64, usize>,
}

impl UpcomingTables {
    /// Plans the prefetching. The tables of each family must be sorted by their smallest key.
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

    /// Signals that `table` is about to be opened, so that the following tables can be prefetched.
    pub fn reach(&self, table: &LiveTable) {
        if let Some(&step) = self.steps.get(&table.number) {
            self.read_ahead.reach(step);
        }
    }
}

/// Returns how many bytes each table may read ahead. `tables` must be sorted by their smallest key.
pub(super) fn read_limit(tables: &[Arc<LiveTable>]) -> usize {
    READ_AHEAD / most_overlapping(tables).max(1)
}

/// Returns the largest number of tables whose key ranges overlap at any one key. `tables` must be
/// sorted by their smallest key.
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
