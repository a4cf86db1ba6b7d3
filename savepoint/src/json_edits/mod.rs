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
/// A line is compared with the stored entry, so that what JSON does not show stays as it is, such as a
/// class inside Kryo. A key or a number that a tool seems to have damaged is refused.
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
    /// Each operator, with the records of its keys.
    deleted: Vec<(String, Vec<Vec<u8>>)>,
    puts: Puts,
}

impl<'a> JsonEdits<'a> {
    /// No edits yet.
    pub fn new(savepoint: &'a Savepoint) -> Self {
        Self { savepoint, deleted: Vec::new(), puts: Puts::default() }
    }

    /// Removes all state and timers of the keys in `json`, one value each. Messages call it `name`.
    ///
    /// # Errors
    ///
    /// The operator has no keyed state, there is no value, or one is no key of the operator.
    pub fn delete_keys(&mut self, operator: &str, name: &str, json: impl Read) -> Result<()> {
        let keys = delete::keys(self.savepoint, operator, name, json)?;
        self.deleted.push((operator.into(), keys));
        Ok(())
    }

    /// Sets the entries in `json`, which has the lines of an export. Messages call it `name`.
    ///
    /// # Errors
    ///
    /// There is no line, or one names no state or lacks a part.
    pub fn put(&mut self, name: &str, json: impl Read) -> Result<()> {
        self.puts.read(self.savepoint, name, json)
    }

    /// Gives the edits to a rewrite of the same savepoint, which should have all its others by now. It
    /// returns a sentence for each state with lines that change nothing.
    ///
    /// # Errors
    ///
    /// A line does not fit its state, or a file cannot be read.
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
    /// A sentence for each key that a rewrite was to delete and did not find, since it may have been
    /// mistyped.
    ///
    /// # Errors
    ///
    /// The summary is of another savepoint.
    pub fn missing_keys(&self, summary: &Summary) -> Result<Vec<String>> {
        delete::missing_keys(self, summary)
    }
}

impl fmt::Debug for JsonEdits<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("JsonEdits").field("savepoint", self.savepoint).finish_non_exhaustive()
    }
}
