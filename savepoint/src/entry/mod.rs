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

/// An entry that has not been decoded. It lasts until its [`Scan`](crate::Scan) goes on.
#[derive(Clone, Copy, Debug)]
pub struct RawEntry<'a> {
    pub(crate) state: usize,
    pub(crate) subtask: u32,
    pub(crate) schema: &'a Schema,
    pub(crate) bytes: &'a EntryBytes,
    /// The file to blame for faulty bytes.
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

    /// Its types. They are nearly always those of the state as a whole, but each subtask has its own.
    pub fn schema(&self) -> &'a Schema {
        self.schema
    }

    /// How many bytes it takes in a canonical savepoint without compression, apart from its lengths.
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

    /// The bytes of its key, its window and the key within its map, as a canonical savepoint has them.
    /// They need no serializer.
    pub fn raw_key(&self) -> &'a [u8] {
        self.bytes.starting_at_key(self.schema.kind())
    }

    /// The bytes of its value, as a canonical savepoint has them. They need no serializer, and include
    /// any time of last access, the commas in a list, and a map's flag of a null.
    pub fn raw_value(&self) -> &'a [u8] {
        &self.bytes.value
    }

    /// When it fires, if it is a timer.
    pub fn timestamp(&self) -> Option<i64> {
        let flipped =
            self.bytes.key.first_chunk().filter(|_| self.schema.kind() == StateKind::Timer)?;
        Some(i64::from_be_bytes(*flipped) ^ i64::MIN)
    }

    /// The parts that say which entry this is: all but its values and their times of last access.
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

    /// All its parts as they are stored, for [`Rewrite::put`](crate::Rewrite::put).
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

    /// Has `read` read the record of each part in turn: a value for each element of a list, and none for
    /// a null in a map.
    #[inline]
    pub(crate) fn read_parts(
        &self,
        times: &mut Times,
        read: impl FnMut(Part, &mut &'a [u8]) -> typeloom::Result<()>,
    ) -> typeloom::Result<()> {
        self.bytes.read_parts(self.schema, times, read)
    }

    /// Blames its file for the error, unless the reader is what falls short.
    #[cold]
    pub(crate) fn blame(&self, error: typeloom::Error) -> Error {
        self.schema.blame(self.file, error)
    }

    /// Decodes it into `entry`, whose allocations are reused.
    ///
    /// # Errors
    ///
    /// A serializer or a class is not known, or the bytes are faulty. The scan can go on.
    pub fn decode_into(&self, entry: &mut DynamicEntry) -> Result<()> {
        entry.read(self.schema, self.bytes).map_err(|error| self.blame(error))
    }
}
