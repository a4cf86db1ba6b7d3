//! States as JSON Lines or as Parquet.

mod lines;
mod losses;
#[cfg(feature = "parquet")]
mod parquet;
mod plan;
mod raw;

use std::io::Write;
use std::ops::Range;

use crate::error::Result;
use crate::problems::Problems;
use crate::savepoint::Savepoint;
use plan::{ExportOptions, OperatorExport};

/// A builder for an export, which covers all states unless it is narrowed. The export reads on all
/// cores, and writes in a deterministic order.
///
/// ```no_run
/// let savepoint = typeloom_savepoint::Savepoint::open("savepoints/savepoint-479c99")?;
/// let exported = savepoint.export().operator("counter").to_json_lines(std::io::stdout())?;
/// assert_eq!(exported.problems, [""; 0]);
/// # Ok::<(), typeloom_savepoint::Error>(())
/// ```
#[derive(Debug)]
#[must_use]
pub struct Export {
    savepoint: Savepoint,
    wanted: ExportOptions,
}

/// The outcome of an [`Export`].
#[derive(Debug)]
#[non_exhaustive]
#[must_use = "entries may have been left out"]
pub struct Exported {
    /// What has been left out, and why.
    pub problems: Vec<String>,
    /// Remarks for the user that are not problems.
    pub notes: Vec<String>,
    /// Whether the output is worth keeping. JSON Lines output is usable unless a file is corrupt.
    /// Parquet output is usable only if nothing was left out.
    pub is_usable: bool,
}

impl Savepoint {
    /// Starts an export.
    pub fn export(&self) -> Export {
        Export { savepoint: self.clone(), wanted: ExportOptions::default() }
    }
}

impl Export {
    /// Exports only [this operator](Savepoint::operator).
    pub fn operator(mut self, operator: &str) -> Self {
        self.savepoint = self.savepoint.with_uid(operator);
        self.wanted.operator = Some(operator.into());
        self
    }

    /// Exports only the states with this name.
    pub fn state(mut self, name: &str) -> Self {
        self.wanted.state = Some(name.into());
        self
    }

    /// Exports only the entries of one key, which is given as JSON.
    pub fn key(mut self, json: &str) -> Self {
        self.wanted.key = Some(json.into());
        self
    }

    /// Exports only these key groups.
    pub fn key_groups(mut self, key_groups: Range<u32>) -> Self {
        self.wanted.key_groups = Some(key_groups);
        self
    }

    /// Adds each entry's `key_group` and, for state with TTL, its `last_access`.
    pub fn with_details(mut self) -> Self {
        self.wanted.details = true;
        self
    }

    /// In JSON Lines, prints an entry that cannot be decoded instead of leaving it out. The line
    /// has the entry's keys, and the bytes of its value as Base64 in `raw`.
    /// [`JsonEdits::put`](crate::JsonEdits::put) accepts such lines.
    pub fn with_raw(mut self) -> Self {
        self.wanted.raw = true;
        self
    }

    /// In Parquet, writes as text the types that Spark cannot read: times of day, and timestamps
    /// with nanoseconds.
    pub fn for_spark(mut self) -> Self {
        self.wanted.is_for_spark = true;
        self
    }

    /// Writes a line for each entry.
    ///
    /// # Errors
    ///
    /// The selection matches no state, a file is missing or corrupt, or writing to `out` fails.
    pub fn to_json_lines(&self, mut out: impl Write) -> Result<Exported> {
        self.run(|jobs, problems, notes| {
            let has_lines =
                lines::write(&self.savepoint, jobs, &self.wanted, problems, notes, &mut out)?;
            if !has_lines && problems.is_empty() {
                notes.push(self.wanted.nothing_found());
            }
            Ok(!problems.has_faulty_file())
        })
    }

    /// Writes the one selected state as a Parquet file, with a column for each field of its JSON
    /// lines. If any entry is left out, the file gets no footer, so that readers reject it.
    ///
    /// # Errors
    ///
    /// As for [`to_json_lines`](Self::to_json_lines), or several states are selected.
    #[cfg(feature = "parquet")]
    pub fn to_parquet(&self, out: impl Write) -> Result<Exported> {
        if self.wanted.raw {
            let reason =
                format!("`{}` is for JSON Lines, and not for Parquet", crate::settings::RAW);
            return Err(crate::Error::invalid_request(reason));
        }
        self.run(|jobs, problems, _| {
            parquet::write(&self.savepoint, jobs, &self.wanted, problems, out)?;
            Ok(problems.is_empty())
        })
    }

    /// Plans the export and calls `write`, which returns whether its output is usable.
    fn run(
        &self,
        write: impl FnOnce(&[OperatorExport], &mut Problems, &mut Vec<String>) -> Result<bool>,
    ) -> Result<Exported> {
        let mut problems = Problems::default();
        let mut notes = Vec::new();
        let jobs = plan::jobs(&self.savepoint, &self.wanted, &mut problems, &mut notes)?;
        let is_usable = write(&jobs, &mut problems, &mut notes)?;
        if self.wanted.has_whole_operators() {
            if self.wanted.operator.is_none() {
                self.savepoint.check_file_sizes().into_iter().next().map_or(Ok(()), Err)?;
            }
            for OperatorExport { label, .. } in
                jobs.iter().filter(|job| job.operator.in_flight_bytes() > 0)
            {
                notes
                    .push(format!("operator `{label}` has records in flight, which are not state"));
            }
        }
        Ok(Exported { problems: problems.into_messages(), notes, is_usable })
    }
}
