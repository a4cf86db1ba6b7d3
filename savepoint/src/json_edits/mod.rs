//! Edits that are given as JSON, in the form that an export prints.

mod codec;
mod columns;
mod delete;
mod entry;
mod file;
mod keys;
mod line;
mod put;
mod raw;

use std::fmt;
use std::io::Read;

use crate::error::Result;
use crate::rewrite::{Rewrite, Summary};
use crate::savepoint::Savepoint;
use put::Puts;

/// Keys to delete and entries to put, from JSON.
///
/// Each line is compared with the stored entry, so that details which JSON does not show are
/// preserved, such as a class inside Kryo. A key or a number that a tool seems to have damaged is
/// rejected.
///
/// ```no_run
/// use typeloom_savepoint::{JsonEdits, Savepoint};
///
/// let savepoint = Savepoint::open("savepoints/savepoint-479c99")?;
/// let line = r#"{"operator":"counter","state":"count","key":"alice","value":0}"#;
/// let mut edits = JsonEdits::new(&savepoint);
/// edits.put("the line", line.as_bytes())?;
/// let mut rewrite = savepoint.rewrite();
/// edits.apply(&mut rewrite)?;
/// rewrite.write("savepoints/repaired")?;
/// # Ok::<(), typeloom_savepoint::Error>(())
/// ```
pub struct JsonEdits<'a> {
    savepoint: &'a Savepoint,
    /// Each operator, with the serialized keys to delete from it.
    deleted: Vec<(String, Vec<Vec<u8>>)>,
    puts: Puts,
}

impl<'a> JsonEdits<'a> {
    /// Creates an empty set of edits for `savepoint`.
    pub fn new(savepoint: &'a Savepoint) -> Self {
        Self { savepoint, deleted: Vec::new(), puts: Puts::default() }
    }

    /// Deletes all state and timers of the keys in `json`, which has one JSON value for each key.
    /// Error messages refer to the input as `name`.
    ///
    /// # Errors
    ///
    /// Fails if the operator has no keyed state, if `json` is empty, or if a value is not a valid
    /// key for the operator.
    pub fn delete_keys(&mut self, operator: &str, name: &str, json: impl Read) -> Result<()> {
        let keys = delete::keys(self.savepoint, operator, name, json)?;
        self.deleted.push((operator.into(), keys));
        Ok(())
    }

    /// Adds or replaces the entries in `json`, which has lines in the format of an export. Error
    /// messages refer to the input as `name`.
    ///
    /// # Errors
    ///
    /// Fails if `json` is empty, or if a line names no existing state or lacks a part.
    pub fn put(&mut self, name: &str, json: impl Read) -> Result<()> {
        self.puts.read(self.savepoint, name, json)
    }

    /// Adds the edits to a rewrite of the same savepoint. Call this after making the rewrite's
    /// other edits. Returns a message for each state with lines that change nothing.
    ///
    /// # Errors
    ///
    /// Fails if a line does not fit its state, or if a file cannot be read.
    pub fn apply(self, rewrite: &mut Rewrite) -> Result<Vec<String>> {
        for (operator, keys) in &self.deleted {
            for key in keys {
                rewrite.delete_key(operator, key)?;
            }
        }
        self.puts.apply(self.savepoint, rewrite)
    }
}

impl Savepoint {
    /// Returns a message for each key that a rewrite was asked to delete but did not find. Such a
    /// key may have been mistyped.
    ///
    /// # Errors
    ///
    /// Fails if `summary` comes from the rewrite of a different savepoint.
    pub fn missing_keys(&self, summary: &Summary) -> Result<Vec<String>> {
        delete::missing_keys(self, summary)
    }
}

impl fmt::Debug for JsonEdits<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("JsonEdits").field("savepoint", self.savepoint).finish_non_exhaustive()
    }
}
