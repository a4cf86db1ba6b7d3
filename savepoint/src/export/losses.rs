//! Runs a scan, and counts the entries that have to be left out of an export.

use std::collections::BTreeMap;

use super::plan::OperatorExport;
use crate::entry::RawEntry;
use crate::error::{Error, Result};
use crate::problems::Problems;
use crate::scan::{Found, Scan};
use crate::settings::RAW;

/// The entries that could not be exported, counted by state index.
#[derive(Default)]
pub struct Losses(BTreeMap<usize, Loss>);

/// The entries of one state that are left out.
struct Loss {
    /// How many entries are left out. `None` if the scan met a gap with an unknown number of them.
    entries: Option<u64>,
    first_cause: Error,
    /// Whether the first loss is a gap, in which the boundaries between entries cannot be found.
    is_gap: bool,
}

impl Losses {
    /// Calls `take` on each entry of `scan`. An inner error from `take` counts the entry as left
    /// out, and an outer error ends the scan.
    pub fn of(
        mut scan: Scan,
        mut take: impl FnMut(&RawEntry<'_>) -> Result<Result<()>>,
    ) -> Result<Self> {
        let mut losses = Self::default();
        while let Some(found) = scan.advance()? {
            match found {
                Found::Entry(entry) => {
                    if let Err(first_cause) = take(&entry)? {
                        losses.add_entry(entry.state_index(), first_cause);
                    }
                }
                Found::Gap(gap) => losses.add(
                    gap.state_index,
                    Loss { entries: gap.entries, first_cause: gap.cause, is_gap: true },
                ),
            }
        }
        Ok(losses)
    }

    pub fn add_entry(&mut self, state_index: usize, first_cause: Error) {
        self.add(state_index, Loss { entries: Some(1), first_cause, is_gap: false });
    }

    fn add(&mut self, state_index: usize, later: Loss) {
        let more = later.entries;
        let loss = self.0.entry(state_index).or_insert(Loss { entries: Some(0), ..later });
        loss.entries = loss.entries.zip(more).map(|(before, more)| before + more);
    }

    pub fn merge(&mut self, later: Self) {
        later.0.into_iter().for_each(|(state_index, loss)| self.add(state_index, loss));
    }

    pub fn report(self, job: &OperatorExport, problems: &mut Problems) {
        for (state_index, loss) in self.0 {
            let has_raw_form = !loss.is_gap && !matches!(loss.first_cause, Error::Corrupt { .. });
            let remedy = if has_raw_form {
                format!(" (`{RAW}` gives the keys and bytes as JSON Lines)")
            } else {
                String::new()
            };
            let what = format!("{} left out{remedy}", loss.subject(job, state_index));
            problems.add_caused(what, loss.first_cause);
        }
    }

    /// Returns a note for each state. Use it when the counted entries were printed raw instead of
    /// being left out.
    pub fn into_notes(self, job: &OperatorExport) -> impl Iterator<Item = String> {
        self.0.into_iter().map(|(state_index, loss)| {
            format!("{} printed raw: {}", loss.subject(job, state_index), loss.first_cause)
        })
    }
}

impl Loss {
    /// Returns the start of a sentence about these entries, up to and including "is" or "are".
    fn subject(&self, job: &OperatorExport, state_index: usize) -> String {
        let entries = match self.entries {
            Some(1) => "1 entry is".into(),
            Some(count) => format!("{count} entries are"),
            None => "entries are".into(),
        };
        format!("state `{}` of operator `{}`: {entries}", job.states[state_index].name(), job.label)
    }
}
