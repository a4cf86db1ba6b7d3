//! One entry of a state, from its bytes to its values.

mod bytes;
mod dynamic;
mod parts;

pub(crate) use bytes::{EntryBytes, Skipper, Times, join_key, prefix, prefix_len};
pub(crate) use bytes::{LIST_SEPARATOR, fixed};
pub use dynamic::DynamicEntry;
pub(crate) use parts::EntryFraming;
pub use parts::EntryParts;

use crate::error::{Error, Result};
use crate::schema::{Part, Schema, StateKind};
use crate::storage::File;

/// An entry that has not been decoded. It is valid until its [`Scan`](crate::Scan) advances.
#[derive(Clone, Copy, Debug)]
pub struct RawEntry<'a> {
    pub(crate) state: usize,
    pub(crate) subtask: u32,
    pub(crate) schema: &'a Schema,
    pub(crate) bytes: &'a EntryBytes,
    /// The file that an error names if the entry's bytes are corrupt.
    pub(crate) file: &'a File,
    pub(crate) prefix_len: usize,
}

impl<'a> RawEntry<'a> {
    /// The position of its state in [`Operator::states`](crate::Operator::states).
    pub fn state_index(&self) -> usize {
        self.state
    }

    /// The subtask that stored it.
    pub fn subtask(&self) -> u32 {
        self.subtask
    }

    /// Its key group, if the state is keyed.
    pub fn key_group(&self) -> Option<u32> {
        self.schema.kind().is_keyed().then_some(self.bytes.key_group)
    }

    /// The entry's types, as its subtask stored them. They nearly always equal those of the state
    /// as a whole, but subtasks can differ.
    pub fn schema(&self) -> &'a Schema {
        self.schema
    }

    /// How many bytes the entry takes in an uncompressed canonical savepoint, not counting the
    /// length prefixes.
    pub fn size(&self) -> u64 {
        (self.prefix_len + self.bytes.key.len() + self.bytes.value.len()) as u64
    }

    /// The bytes of its key.
    ///
    /// # Errors
    ///
    /// The state is not keyed, or the end of the key cannot be found.
    pub fn key(&self) -> Result<&'a [u8]> {
        let mut from_key = self.raw_key();
        let key = self.schema.dynamic(Part::Key).and_then(|key| key.skip(&mut from_key));
        key.map_err(|error| self.blame(error))
    }

    /// The bytes of the entry's key, window and map key, as a canonical savepoint stores them. They
    /// are available even if the serializers are unknown.
    pub fn raw_key(&self) -> &'a [u8] {
        self.bytes.starting_at_key(self.schema.kind())
    }

    /// The bytes of the entry's value, as a canonical savepoint stores them. They include any
    /// last-access time, the commas in a list and a map's null flag, and are available even if the
    /// serializer is unknown.
    pub fn raw_value(&self) -> &'a [u8] {
        &self.bytes.value
    }

    /// When the timer fires, in milliseconds since 1970. `None` if the entry is not a timer.
    pub fn timestamp(&self) -> Option<i64> {
        let flipped =
            self.bytes.key.first_chunk().filter(|_| self.schema.kind() == StateKind::Timer)?;
        Some(i64::from_be_bytes(*flipped) ^ i64::MIN)
    }

    /// Returns the parts that identify this entry: all but its values and their last-access times.
    ///
    /// # Errors
    ///
    /// The end of a record cannot be found.
    pub fn key_parts(&self) -> Result<EntryParts> {
        let mut parts = EntryParts::default();
        let mut times = Times::default();
        let mut keep = |part, input: &mut &[u8]| parts.take_record(self.schema, part, input);
        let read = self.bytes.read_key(self.schema, &mut times, &mut keep);
        read.map_err(|error| self.blame(error))?;
        parts.timestamp = times.timer;
        parts.subtask = (!self.schema.kind().is_keyed()).then_some(self.subtask);
        Ok(parts)
    }

    /// Returns all parts of the entry as they are stored, for
    /// [`Rewrite::put`](crate::Rewrite::put).
    ///
    /// # Errors
    ///
    /// The end of a record cannot be found.
    pub fn parts(&self) -> Result<EntryParts> {
        let mut parts = self.key_parts()?;
        let mut times = Times::default();
        let mut keep = |part, input: &mut &[u8]| parts.take_record(self.schema, part, input);
        let read = self.bytes.read_value(self.schema, &mut times, &mut keep);
        read.map_err(|error| self.blame(error))?;
        parts.last_access = times.last_access;
        Ok(parts)
    }

    /// Calls `read` to consume the record of each part in turn. For the value, `read` is called
    /// once for each element of a list, and not at all for a null in a map.
    #[inline]
    pub(crate) fn read_parts(
        &self,
        times: &mut Times,
        read: impl FnMut(Part, &mut &'a [u8]) -> typeloom::Result<()>,
    ) -> typeloom::Result<()> {
        self.bytes.read_parts(self.schema, times, read)
    }

    /// Converts a decoding error. It is reported as corruption of the entry's file, unless an
    /// unknown serializer or class could explain it.
    #[cold]
    pub(crate) fn blame(&self, error: typeloom::Error) -> Error {
        self.schema.blame(self.file, error)
    }

    /// Decodes this entry into `entry`, whose allocations are reused.
    ///
    /// # Errors
    ///
    /// A serializer or a class is unknown, or the bytes are corrupt. The scan can still continue.
    pub fn decode_into(&self, entry: &mut DynamicEntry) -> Result<()> {
        entry.read(self.schema, self.bytes).map_err(|error| self.blame(error))
    }
}
