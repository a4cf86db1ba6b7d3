//! Goes over the entries of a scan, and counts those that have to be left out.

use std::collections::BTreeMap;

use super::plan::Job;
use crate::entry::RawEntry;
use crate::error::{Error, Result};
use crate::problems::Problems;
use crate::scan::{Found, Scan};

/// By the index of their state.
#[derive(Default)]
pub struct Losses(BTreeMap<usize, Loss>);

/// The entries of one state that are left out.
struct Loss {
    /// `None` if a gap has hidden how many they are.
    entries: Option<u64>,
    first_cause: Error,
}

impl Losses {
    /// Has `take` take each entry. Its inner error leaves the entry out, and its outer one ends the scan.
    pub fn of(
        mut scan: Scan,
        mut take: impl FnMut(&RawEntry<'_>) -> Result<Result<()>>,
    ) -> Result<Self> {
        let mut losses = Self::default();
        while let Some(found) = scan.advance()? {
            match found {
                Found::Entry(entry) => {
                    if let Err(first_cause) = take(&entry)? {
                        losses.add(entry.state_index(), Loss { entries: Some(1), first_cause });
                    }
                }
                Found::Gap(gap) => losses
                    .add(gap.state_index, Loss { entries: gap.entries, first_cause: gap.cause }),
            }
        }
        Ok(losses)
    }

    fn add(&mut self, state_index: usize, Loss { entries, first_cause }: Loss) {
        let loss = self.0.entry(state_index).or_insert(Loss { entries: Some(0), first_cause });
        loss.entries = loss.entries.zip(entries).map(|(before, more)| before + more);
    }

    pub fn merge(&mut self, later: Self) {
        later.0.into_iter().for_each(|(state_index, loss)| self.add(state_index, loss));
    }

    pub fn report(self, job: &Job, problems: &mut Problems) {
        for (state_index, Loss { entries, first_cause }) in self.0 {
            let left_out = match entries {
                Some(1) => "1 entry is".into(),
                Some(count) => format!("{count} entries are"),
                None => "entries are".into(),
            };
            let state = job.states[state_index].name();
            let what = format!("state `{state}` of operator `{}`: {left_out} left out", job.label);
            problems.add_caused(what, first_cause);
        }
    }
}
