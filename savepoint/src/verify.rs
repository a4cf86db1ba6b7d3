//! Reads all of a savepoint, to find what is missing or corrupt.

use crate::error::{Error, Result};
use crate::parallel::Scans;
use crate::problems::Problems;
use crate::savepoint::Savepoint;
use crate::scan::{Found, Gap, Selection};

impl Savepoint {
    /// Reads every file, and returns a message for each one that is missing, truncated or corrupt.
    ///
    /// # Errors
    ///
    /// The header of a state cannot be read.
    pub fn verify(&self) -> Result<Vec<String>> {
        let mut problems = Problems::default();
        check(self, &mut problems).map(|()| problems.into_messages())
    }
}

/// Each check runs only if the cheaper ones have passed, so that a fault is reported once.
fn check(savepoint: &Savepoint, problems: &mut Problems) -> Result<()> {
    for check in [Savepoint::check_file_sizes, Savepoint::check_databases] {
        check(savepoint).iter().for_each(|error| problems.add(error));
        if !problems.is_empty() {
            return Ok(());
        }
    }
    // Other files have checksums only where they are compressed, so scan them to check their
    // layout.
    savepoint.read_headers();
    let mut scans = Scans::new(savepoint, savepoint.operators());
    for operator in savepoint.operators() {
        if problems.states_of(operator)?.is_none() {
            continue;
        }
        let mut scan = scans.start(operator, &Selection::default())?;
        while let Some(found) = scan.advance().transpose() {
            if let Err(error) | Ok(Found::Gap(Gap { cause: error @ Error::Corrupt { .. }, .. })) =
                found
            {
                problems.add(error);
            }
        }
    }
    Ok(())
}
