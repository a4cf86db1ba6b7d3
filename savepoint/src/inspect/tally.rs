//! Counts an operator's entries and bytes in one pass, and checks each entry without building it.

use std::ops::AddAssign;

use serde::Serialize;
use typeloom::backend::{Discard, Input};

use super::largest_keys::LargestKeys;
use crate::entry::{RawEntry, Times};
use crate::error::{Error, Result};
use crate::operator::Operator;
use crate::parallel::Scans;
use crate::scan::{Found, Scan, Selection};
use crate::state::State;

/// The size of a state, a subtask or a key group.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Size {
    /// The number of its entries.
    pub entries: u64,
    /// The total [size](crate::RawEntry::size) of the entries.
    pub bytes: u64,
}

pub struct Tally {
    pub states: Vec<StateTally>,
    pub subtasks: Vec<Size>,
    pub key_groups: Vec<Size>,
}

pub struct StateTally {
    size: Size,
    lacks_entries: bool,
    lacks_bytes: bool,
    /// Why some entries could not be told apart. A gap of unknown size is reported in preference to
    /// any other.
    pub gap: Option<Error>,
    /// The error from the first entry that could not be decoded.
    pub undecodable: Option<Error>,
    pub largest_keys: LargestKeys,
}

impl Tally {
    pub fn of(operator: &Operator, states: &[State], scans: &mut Scans) -> Result<Self> {
        let mut tally = Self::new(operator, states);
        scans.in_pieces(
            (operator, &Selection::default()),
            |scan, _| Self::new(operator, states).count(scan),
            |()| Ok(()),
            |piece| tally.merge(piece),
        )?;
        Ok(tally)
    }

    fn new(operator: &Operator, states: &[State]) -> Self {
        let is_keyed = states.iter().any(|state| state.kind().is_keyed());
        let key_groups = if is_keyed { operator.max_parallelism() } else { 0 };
        Self {
            states: states.iter().map(|state| StateTally::new(state, states.len())).collect(),
            subtasks: vec![Size::default(); operator.parallelism() as usize],
            key_groups: vec![Size::default(); key_groups as usize],
        }
    }

    fn count(mut self, mut scan: Scan) -> Result<Self> {
        let mut times = Times::default();
        while let Some(found) = scan.advance()? {
            match found {
                Found::Entry(entry) => {
                    let size = Size { entries: 1, bytes: entry.size() };
                    self.add(entry.state_index(), entry.subtask(), entry.key_group(), size);
                    let state = &mut self.states[entry.state_index()];
                    state.largest_keys.add(&entry, size)?;
                    if state.undecodable.is_none() {
                        state.undecodable = try_to_decode(&entry, &mut times).err();
                    }
                }
                Found::Gap(gap) if matches!(gap.cause, Error::Corrupt { .. }) => {
                    return Err(gap.cause);
                }
                Found::Gap(gap) => {
                    let size =
                        Size { entries: gap.entries.unwrap_or(0), bytes: gap.bytes.unwrap_or(0) };
                    self.add(gap.state_index, gap.subtask, gap.key_group, size);
                    let lacks = [gap.entries, gap.bytes].map(|count| count.is_none());
                    self.states[gap.state_index].add_gap(gap.cause, lacks);
                }
            }
        }
        Ok(self)
    }

    /// Adds the tally of a later piece of the scan.
    fn merge(&mut self, later: Self) {
        for (own, later) in self.states.iter_mut().zip(later.states) {
            own.size += later.size;
            own.undecodable = own.undecodable.take().or(later.undecodable);
            own.largest_keys.merge(later.largest_keys);
            if let Some(cause) = later.gap {
                own.add_gap(cause, [later.lacks_entries, later.lacks_bytes]);
            }
        }
        let sizes = self.subtasks.iter_mut().chain(&mut self.key_groups);
        sizes
            .zip(later.subtasks.into_iter().chain(later.key_groups))
            .for_each(|(own, later)| *own += later);
    }

    #[inline]
    fn add(&mut self, state_index: usize, subtask: u32, key_group: Option<u32>, size: Size) {
        self.states[state_index].size += size;
        self.subtasks[subtask as usize] += size;
        if let Some(key_group) = key_group {
            self.key_groups[key_group as usize] += size;
        }
    }
}

#[inline]
fn try_to_decode(entry: &RawEntry<'_>, times: &mut Times) -> Result<()> {
    let read = entry.read_parts(times, |part, input| {
        entry.schema().dynamic(part)?.read_with(input, |record| record.read(Discard))
    });
    read.map_err(|error| entry.blame(error))
}

impl StateTally {
    fn new(state: &State, states: usize) -> Self {
        Self {
            size: Size::default(),
            lacks_entries: false,
            lacks_bytes: false,
            gap: None,
            undecodable: None,
            largest_keys: LargestKeys::new(state.schema(), states),
        }
    }

    fn add_gap(&mut self, cause: Error, [lacks_entries, lacks_bytes]: [bool; 2]) {
        if self.is_complete() {
            self.gap = Some(cause);
        }
        self.lacks_entries |= lacks_entries;
        self.lacks_bytes |= lacks_bytes;
    }

    pub fn entries(&self) -> Option<u64> {
        (!self.lacks_entries).then_some(self.size.entries)
    }

    pub fn bytes(&self) -> Option<u64> {
        (!self.lacks_bytes).then_some(self.size.bytes)
    }

    pub fn is_complete(&self) -> bool {
        !self.lacks_entries && !self.lacks_bytes
    }
}

impl AddAssign for Size {
    fn add_assign(&mut self, other: Self) {
        self.entries += other.entries;
        self.bytes += other.bytes;
    }
}
