//! `_metadata`: the operators, their subtasks, and where the state of each is stored.

mod full_snapshots;
mod handles;
mod operator_id;
mod read;
mod write;

use std::collections::{HashMap, HashSet};
use std::ops::Range;
use std::sync::Arc;

pub use operator_id::OperatorId;
pub(crate) use read::read;
pub(crate) use write::{KeyedFile, MetadataWriter, NewSubtask, OperatorFile, StateOffsets};

use crate::error::{Error, Result};
use crate::input::SectionReader;
use crate::rocksdb::Database;
use crate::storage::File;

const MAX_KEY_GROUPS: u32 = 1 << 15;

/// How Flink took a [`Savepoint`](crate::Savepoint).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum SavepointKind {
    /// A savepoint in the format that every state backend restores.
    Canonical,
    /// A savepoint in its state backend's own format.
    Native,
    /// A checkpoint.
    Checkpoint,
}

impl SavepointKind {
    /// `canonical`, `native` or `checkpoint`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Canonical => "canonical",
            Self::Native => "native",
            Self::Checkpoint => "checkpoint",
        }
    }
}

pub(crate) struct Metadata {
    /// The path or the URL of the file.
    pub location: String,
    pub version: u32,
    pub checkpoint_id: i64,
    pub kind: SavepointKind,
    /// What the job's checkpoint hooks have stored.
    pub master_states: Vec<File>,
    pub operators: Vec<OperatorMetadata>,
    /// The position of each operator, by its id.
    pub positions: HashMap<OperatorId, usize>,
    /// The operator uids that are stored in the file.
    pub uids: HashSet<String>,
    /// Every stream that is not inline. A merged file is here once for each of its parts.
    pub files: Vec<File>,
}

pub(crate) struct OperatorMetadata {
    pub id: OperatorId,
    pub uid: Option<String>,
    pub name: Option<String>,
    pub parallelism: u32,
    pub max_parallelism: u32,
    pub is_finished: bool,
    pub coordinator: Option<File>,
    /// Sorted by index. The subtasks of a stateless operator are not listed.
    pub subtasks: Vec<Subtask>,
}

#[derive(Default)]
pub(crate) struct Subtask {
    pub index: u32,
    pub is_finished: bool,
    pub operator_state: Option<OperatorHandle>,
    pub raw_operator_state: Option<OperatorHandle>,
    pub keyed_state: Option<KeyedHandle>,
    pub raw_keyed_state: Option<KeyGroups>,
    /// The size of the in-flight records that an unaligned checkpoint has stored.
    pub in_flight_bytes: u64,
    /// Whether the subtask has an empty handle, which Flink writes for a subtask without operator
    /// state when it merges files.
    pub has_empty_handle: bool,
}

/// The first fields of a checkpoint hook's state.
pub(crate) struct Hook {
    /// The hook's identifier.
    pub name: String,
    /// The version of the hook's serializer.
    pub version: i32,
}

impl Metadata {
    pub fn hooks(&self) -> Result<Vec<Hook>> {
        let hook = |file| {
            let mut input = SectionReader::whole(file)?;
            let version = input.i32()?;
            Ok(Hook { name: input.utf()?, version })
        };
        self.master_states.iter().map(hook).collect()
    }
}

pub(crate) enum KeyedHandle {
    Canonical(KeyGroups),
    Heap(KeyGroups),
    /// A full RocksDB checkpoint of Flink 1.15. It has the canonical layout, but only the RocksDB
    /// backend can restore it.
    FullSnapshot(KeyGroups),
    RocksDb(DatabaseHandle),
    /// A handle that cannot be read with certainty, and why.
    Unsupported(&'static str),
}

/// A stream with a section for each key group that is not empty.
#[derive(Clone)]
pub(crate) struct KeyGroups {
    pub file: File,
    pub range: Range<u32>,
    /// In the order of the file. Each ends where the next starts.
    pub sections: Vec<Section>,
}

#[derive(Clone)]
pub(crate) struct Section {
    pub key_group: u32,
    pub bytes: Range<u64>,
}

#[derive(Clone)]
pub(crate) struct DatabaseHandle {
    pub range: Range<u32>,
    pub header: File,
    /// The database's files, each with its name inside the database.
    pub files: Vec<(String, File)>,
}

/// The list, union and broadcast states of one subtask.
#[derive(Clone)]
pub(crate) struct OperatorHandle {
    pub file: File,
    /// The states, sorted by name.
    pub states: Arc<[OperatorOffsets]>,
    /// The offsets at which the states start, in ascending order.
    starts: Arc<[u64]>,
}

#[derive(Clone)]
pub(crate) struct OperatorOffsets {
    pub name: String,
    /// An `i64` offset for each element. They are kept as a slice of `_metadata` instead of being
    /// parsed, since their number is unbounded.
    pub offsets: File,
    /// The first offset, if there is one.
    pub start: Option<u64>,
}

impl OperatorOffsets {
    /// How many elements the state has.
    pub fn count(&self) -> u64 {
        self.offsets.len() / size_of::<u64>() as u64
    }
}

impl Subtask {
    /// Returns the parts of the subtask's files that declare its states.
    pub fn headers(&self) -> Vec<File> {
        let keyed = match &self.keyed_state {
            Some(
                KeyedHandle::Canonical(groups)
                | KeyedHandle::Heap(groups)
                | KeyedHandle::FullSnapshot(groups),
            ) => Some(groups.file.first(groups.header_len())),
            Some(KeyedHandle::RocksDb(database)) => Some(database.header.clone()),
            _ => None,
        };
        let of_operator =
            self.operator_state.iter().map(|handle| handle.file.first(handle.next_start(0)));
        // Raw timers have no header, and name their serializers in each key group.
        let timers = self.raw_keyed_state.iter().map(|groups| groups.file.first(64 << 10));
        keyed.into_iter().chain(of_operator).chain(timers).collect()
    }
}

impl KeyedHandle {
    pub fn range(&self) -> Option<&Range<u32>> {
        match self {
            Self::Canonical(groups) | Self::Heap(groups) | Self::FullSnapshot(groups) => {
                Some(&groups.range)
            }
            Self::RocksDb(database) => Some(&database.range),
            Self::Unsupported(_) => None,
        }
    }
}

impl KeyGroups {
    /// Where the header ends.
    pub fn header_len(&self) -> u64 {
        self.sections.first().map_or(self.file.len(), |section| section.bytes.start)
    }
}

impl DatabaseHandle {
    pub fn open(&self) -> Result<Database> {
        Database::open(&self.header, self.files.iter().map(|(name, file)| (&**name, file.clone())))
    }

    /// The files that say which tables the database has.
    pub fn manifest_files(&self) -> impl Iterator<Item = File> {
        self.files_named(|name| name == "CURRENT" || name.starts_with("MANIFEST"))
    }

    pub fn table_files(&self) -> impl Iterator<Item = File> {
        self.files_named(|name| name.ends_with(".sst"))
    }

    fn files_named(&self, is_wanted: fn(&str) -> bool) -> impl Iterator<Item = File> {
        self.files.iter().filter(move |(name, _)| is_wanted(name)).map(|(_, file)| file.clone())
    }
}

impl OperatorHandle {
    fn new(file: File, mut states: Vec<OperatorOffsets>) -> Self {
        states.sort_by(|a, b| a.name.cmp(&b.name));
        let mut starts = Vec::from_iter(states.iter().filter_map(|state| state.start));
        starts.sort_unstable();
        Self { file, states: states.into(), starts: starts.into() }
    }

    fn is_empty(&self) -> bool {
        self.states.is_empty() && self.file.len() == 0
    }

    pub fn state(&self, name: &str) -> Option<&OperatorOffsets> {
        let index = self.states.binary_search_by(|state| state.name.as_str().cmp(name));
        Some(&self.states[index.ok()?])
    }

    /// Returns the first offset at or after `position` at which a state starts, or else the end of
    /// the stream.
    pub fn next_start(&self, position: u64) -> u64 {
        let index = self.starts.partition_point(|&start| start < position);
        self.starts.get(index).copied().unwrap_or(self.file.len())
    }
}

pub(crate) fn check_max_parallelism(key_groups: u32) -> Result<()> {
    if (1..=MAX_KEY_GROUPS).contains(&key_groups) {
        return Ok(());
    }
    Err(Error::refused(format_args!("Flink takes a max parallelism from 1 to {MAX_KEY_GROUPS}")))
}

/// The key groups that Flink gives to the subtask `index` of `parallelism`.
pub(crate) fn key_group_range(index: u32, parallelism: u32, max_parallelism: u32) -> Range<u32> {
    let start_of = |index: u32| {
        (u64::from(index) * u64::from(max_parallelism)).div_ceil(parallelism.into()) as u32
    };
    start_of(index)..start_of(index + 1)
}

/// Adds up sizes from `_metadata`. The sum saturates, since corrupt sizes could overflow it.
pub(crate) fn total(sizes: impl IntoIterator<Item = u64>) -> u64 {
    sizes.into_iter().fold(0, u64::saturating_add)
}
