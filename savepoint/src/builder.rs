//! Builds a new savepoint from Rust values.

use std::fmt;
use std::path::Path;

use typeloom::{ExecutionConfig, Serializer, Snapshot, TypeInfo};

use crate::encode::JavaOutput;
use crate::entry::{EntryBytes, EntryFraming, EntryParts};
use crate::error::{Error, Result};
use crate::header::{SnapshotBytes, StateHeader};
use crate::key::KeyGrouper;
use crate::metadata::{
    MetadataWriter, NewSubtask, OperatorId, OperatorMetadata, check_max_parallelism,
};
use crate::schema::StateKind;
use crate::storage::NewFolder;
use crate::write::{Buckets, KeyedWriter, OperatorStateWriter};

/// The latest version of `_metadata` that Flink 1.20 reads.
const VERSION_OF_FLINK_1: u32 = 4;
/// The first version of `_metadata` that stores uids. Every Flink 2.x reads it.
const VERSION_OF_FLINK_2: u32 = 5;

/// The serialized form of Flink's `VoidNamespace`, the namespace of state outside any window.
const VOID_NAMESPACE: u8 = 0;

/// Builds a canonical savepoint, so that a job starts with state. Flink restores it into the
/// hashmap backend or RocksDB, at any parallelism.
///
/// ```no_run
/// use typeloom::ExecutionConfig;
/// use typeloom_savepoint::{OperatorBuilder, SavepointBuilder};
///
/// let mut counter = OperatorBuilder::<String>::keyed("counter", 128, &ExecutionConfig::new())?;
/// counter.values("count", [("alice".to_owned(), 3i64)])?;
/// SavepointBuilder::for_flink_2().operator(counter).write("savepoints/first")?;
/// # Ok::<(), typeloom_savepoint::Error>(())
/// ```
pub struct SavepointBuilder {
    version: u32,
    operators: Vec<OperatorContents>,
}

/// Builds the states of one operator, whose keys have the type `K`. Large keyed state is spilled to
/// a temporary file. If a key appears twice in a state, Flink keeps its last value.
///
/// Each method that adds a state fails if the name is taken, if Flink has no serializer for a type,
/// or if a value cannot be written. If adding a keyed state fails partway, writing the savepoint
/// fails too.
pub struct OperatorBuilder<K = ()> {
    contents: OperatorContents,
    config: ExecutionConfig,
    key: Option<KeyType<K>>,
}

struct KeyType<K> {
    serializer: Serializer<K>,
    snapshot: Vec<u8>,
    hasher: KeyGrouper,
}

struct OperatorContents {
    uid: String,
    max_parallelism: u32,
    keyed_states: Vec<StateHeader>,
    entries: Buckets,
    /// Each operator state with its records. They stay in memory, as they do in a running job.
    operator_states: Vec<(StateHeader, Vec<Vec<u8>>)>,
    /// Whether adding a keyed state failed partway through its entries.
    is_incomplete: bool,
}

impl SavepointBuilder {
    /// Starts an empty savepoint for Flink 1.20.
    pub fn for_flink_1() -> Self {
        Self { version: VERSION_OF_FLINK_1, operators: Vec::new() }
    }

    /// Starts an empty savepoint for Flink 2.x.
    pub fn for_flink_2() -> Self {
        Self { version: VERSION_OF_FLINK_2, operators: Vec::new() }
    }

    /// Adds an operator. Any operator of the job that is not added starts with no state.
    #[must_use]
    pub fn operator<K>(mut self, operator: OperatorBuilder<K>) -> Self {
        self.operators.push(operator.contents);
        self
    }

    /// Writes the savepoint into a new folder, which is a path or a URL. `_metadata` is written
    /// last.
    ///
    /// # Errors
    ///
    /// Fails if two operators have the same uid, if adding a keyed state failed partway, if the
    /// folder exists, or if a file cannot be written.
    pub fn write(self, folder: impl AsRef<Path>) -> Result<()> {
        let mut uids = std::collections::HashSet::new();
        for OperatorContents { uid, is_incomplete, .. } in &self.operators {
            if !uids.insert(uid) {
                return Err(Error::refused(format_args!("two operators have the uid `{uid}`")));
            } else if *is_incomplete {
                return Err(Error::refused(format_args!("a state of `{uid}` has failed")));
            }
        }
        let mut folder = NewFolder::create(folder.as_ref(), &[])?;
        let count = self.operators.len();
        let mut metadata = MetadataWriter::new(&mut folder, self.version, 0, &[], count)?;
        for operator in self.operators {
            operator.write(&mut folder, &mut metadata)?;
        }
        metadata.finish()?;
        folder.keep();
        Ok(())
    }
}

impl OperatorBuilder {
    /// Starts an operator without keyed state. If the job sets a max parallelism, `max_parallelism`
    /// must equal it.
    ///
    /// # Errors
    ///
    /// Fails if Flink does not allow that max parallelism.
    pub fn new(uid: &str, max_parallelism: u32, config: &ExecutionConfig) -> Result<Self> {
        Self::with_key(uid, max_parallelism, config, None)
    }
}

impl<K: TypeInfo> OperatorBuilder<K> {
    /// Starts a keyed operator: one that follows a `keyBy`.
    ///
    /// # Errors
    ///
    /// Fails if Flink does not allow that max parallelism, or if Java's `hashCode` of a `K` cannot
    /// be computed from its value, as with a POJO.
    pub fn keyed(uid: &str, max_parallelism: u32, config: &ExecutionConfig) -> Result<Self> {
        let (serializer, snapshot) = serializer::<K>(config)?;
        let dynamic =
            Snapshot::read_flink(&mut &snapshot[..], config)?.create_serializer(config)?;
        let hasher = KeyGrouper::new(&dynamic)?;
        if !hasher.knows_hash() {
            return Err(unknown_hash(uid));
        }
        Self::with_key(uid, max_parallelism, config, Some(KeyType { serializer, snapshot, hasher }))
    }

    fn with_key(
        uid: &str,
        max_parallelism: u32,
        config: &ExecutionConfig,
        key: Option<KeyType<K>>,
    ) -> Result<Self> {
        check_max_parallelism(max_parallelism)?;
        let contents = OperatorContents {
            uid: uid.into(),
            max_parallelism,
            keyed_states: Vec::new(),
            entries: Buckets::new(max_parallelism),
            operator_states: Vec::new(),
            is_incomplete: false,
        };
        Ok(Self { contents, config: config.clone(), key })
    }
}

impl<K: TypeInfo> OperatorBuilder<K> {
    /// Adds a `ValueState`.
    pub fn values<V: TypeInfo>(
        &mut self,
        name: &str,
        entries: impl IntoIterator<Item = (K, V)>,
    ) -> Result<&mut Self> {
        let (values, value) = serializer::<V>(&self.config)?;
        let snapshots = SnapshotBytes { value, ..SnapshotBytes::default() };
        self.keyed_state(name, StateKind::Value, snapshots, entries, |value, parts| {
            parts.values.push(values.to_bytes(&value)?);
            Ok(())
        })
    }

    /// Adds a `ListState`. Empty lists are skipped, since Flink treats them as absent.
    pub fn lists<V: TypeInfo>(
        &mut self,
        name: &str,
        entries: impl IntoIterator<Item = (K, Vec<V>)>,
    ) -> Result<&mut Self> {
        let (values, value) = serializer::<V>(&self.config)?;
        let snapshots = SnapshotBytes { value, ..SnapshotBytes::default() };
        let entries = entries.into_iter().filter(|(_, list)| !list.is_empty());
        self.keyed_state(name, StateKind::List, snapshots, entries, |list, parts| {
            let records = list.iter().map(|element| values.to_bytes(element));
            parts.values = records.collect::<typeloom::Result<_>>()?;
            Ok(())
        })
    }

    /// Adds a `MapState`. Each item is a key with one entry of that key's map.
    pub fn maps<M: TypeInfo, V: TypeInfo>(
        &mut self,
        name: &str,
        entries: impl IntoIterator<Item = (K, (M, V))>,
    ) -> Result<&mut Self> {
        let (map_keys, map_key) = serializer::<M>(&self.config)?;
        let (values, value) = serializer::<V>(&self.config)?;
        let snapshots = SnapshotBytes { map_key, value, ..SnapshotBytes::default() };
        self.keyed_state(name, StateKind::Map, snapshots, entries, |(map_key, value), parts| {
            parts.map_key = map_keys.to_bytes(&map_key)?;
            parts.values.push(values.to_bytes(&value)?);
            Ok(())
        })
    }

    /// Adds the event-time timers of a `KeyedProcessFunction`, in milliseconds since 1970.
    pub fn event_timers(
        &mut self,
        timers: impl IntoIterator<Item = (K, i64)>,
    ) -> Result<&mut Self> {
        self.timers("_timer_state/event_user-timers", timers)
    }

    /// Adds the processing-time timers of a `KeyedProcessFunction`, in milliseconds since 1970.
    pub fn processing_timers(
        &mut self,
        timers: impl IntoIterator<Item = (K, i64)>,
    ) -> Result<&mut Self> {
        self.timers("_timer_state/processing_user-timers", timers)
    }

    /// Adds an operator list state, whose elements Flink distributes among the subtasks.
    pub fn elements<V: TypeInfo>(
        &mut self,
        name: &str,
        elements: impl IntoIterator<Item = V>,
    ) -> Result<&mut Self> {
        self.list(name, StateKind::OperatorList, elements)
    }

    /// Adds a union list state, of which each subtask gets all the elements.
    pub fn union<V: TypeInfo>(
        &mut self,
        name: &str,
        elements: impl IntoIterator<Item = V>,
    ) -> Result<&mut Self> {
        self.list(name, StateKind::Union, elements)
    }

    /// Adds a `BroadcastState`.
    pub fn broadcast<M: TypeInfo, V: TypeInfo>(
        &mut self,
        name: &str,
        pairs: impl IntoIterator<Item = (M, V)>,
    ) -> Result<&mut Self> {
        let (map_keys, map_key) = serializer::<M>(&self.config)?;
        let (values, value) = serializer::<V>(&self.config)?;
        let snapshots = SnapshotBytes { map_key, value, ..SnapshotBytes::default() };
        let header = self.contents.header(name, StateKind::Broadcast, snapshots)?;
        let pairs: Vec<_> = pairs.into_iter().collect();
        let mut record = Vec::new();
        record.count(pairs.len())?;
        for (map_key, value) in &pairs {
            map_keys.serialize(map_key, &mut record)?;
            values.serialize(value, &mut record)?;
        }
        self.contents.operator_states.push((header, vec![record]));
        Ok(self)
    }

    fn list<V: TypeInfo>(
        &mut self,
        name: &str,
        kind: StateKind,
        elements: impl IntoIterator<Item = V>,
    ) -> Result<&mut Self> {
        let (values, value) = serializer::<V>(&self.config)?;
        let header =
            self.contents.header(name, kind, SnapshotBytes { value, ..Default::default() })?;
        let records = elements.into_iter().map(|element| values.to_bytes(&element));
        self.contents.operator_states.push((header, records.collect::<typeloom::Result<_>>()?));
        Ok(self)
    }

    fn timers(
        &mut self,
        name: &str,
        timers: impl IntoIterator<Item = (K, i64)>,
    ) -> Result<&mut Self> {
        self.keyed_state(name, StateKind::Timer, SnapshotBytes::default(), timers, |time, parts| {
            parts.timestamp = Some(time);
            Ok(())
        })
    }

    /// Adds a keyed state. `fill` writes the parts of an entry that follow its key and its
    /// namespace.
    fn keyed_state<T>(
        &mut self,
        name: &str,
        kind: StateKind,
        snapshots: SnapshotBytes,
        entries: impl IntoIterator<Item = (K, T)>,
        fill: impl Fn(T, &mut EntryParts) -> typeloom::Result<()>,
    ) -> Result<&mut Self> {
        let contents = &mut self.contents;
        let Some(KeyType { serializer, snapshot, hasher }) = &self.key else {
            let reason = format!("`{name}` is keyed state; make its operator with `keyed`");
            return Err(Error::refused(reason));
        };
        let namespace = SnapshotBytes::void_namespace()?;
        let snapshots = SnapshotBytes { key: snapshot.clone(), namespace, ..snapshots };
        let mut entry = EntryBytes { state_id: contents.keyed_states.len(), ..Default::default() };
        contents.keyed_states.push(contents.header(name, kind, snapshots)?);

        let was_incomplete = std::mem::replace(&mut contents.is_incomplete, true);
        let framing = EntryFraming { kind, has_lengths: false, has_ttl: false };
        for (key, rest) in entries {
            let key = hasher.stored(&serializer.to_bytes(&key)?, contents.max_parallelism)?;
            entry.key_group = key.key_group.ok_or_else(|| unknown_hash(&contents.uid))?;
            let namespace = vec![VOID_NAMESPACE];
            let mut parts = EntryParts { key: key.bytes, namespace, ..EntryParts::default() };
            fill(rest, &mut parts)?;
            framing.join_key(&parts, &mut entry);
            framing.join_value(&parts, 0, &mut entry);
            contents.entries.push(&entry)?;
        }
        contents.is_incomplete = was_incomplete;
        Ok(self)
    }
}

impl OperatorContents {
    fn header(&self, name: &str, kind: StateKind, snapshots: SnapshotBytes) -> Result<StateHeader> {
        let of_operator = self.operator_states.iter().map(|(header, _)| header);
        if self.keyed_states.iter().chain(of_operator).any(|state| state.name == name) {
            return Err(Error::refused(format_args!(
                "`{}` has a state `{name}` already",
                self.uid
            )));
        }
        Ok(StateHeader { name: name.into(), kind, snapshots })
    }

    /// Writes all state as a single subtask. Flink redistributes it when it restores.
    fn write(mut self, folder: &mut NewFolder, metadata: &mut MetadataWriter) -> Result<()> {
        let id = OperatorId::of_uid(&self.uid);
        let max_parallelism = self.max_parallelism;
        let mut subtask = NewSubtask::default();
        if !self.keyed_states.is_empty() {
            let file = folder.file(&format!("{id}-0-keyed"))?;
            let headers: Vec<_> = self.keyed_states.iter().collect();
            let writer =
                KeyedWriter::new(file, &headers, 0..max_parallelism, max_parallelism, false)?;
            subtask.keyed_state = Some(writer.finish(&mut self.entries)?);
        }
        if !self.operator_states.is_empty() {
            let file = folder.file(&format!("{id}-0-operator"))?;
            let headers: Vec<_> = self.operator_states.iter().map(|(header, _)| header).collect();
            let mut writer = OperatorStateWriter::new(file, &headers)?;
            for (state_id, (_, records)) in self.operator_states.iter().enumerate() {
                records
                    .iter()
                    .try_for_each(|record| writer.start_record(state_id)?.write(record))?;
            }
            subtask.operator_state = Some(writer.finish()?);
        }
        let operator = OperatorMetadata {
            id,
            uid: Some(self.uid),
            name: None,
            parallelism: 1,
            max_parallelism,
            is_finished: false,
            coordinator: None,
            subtasks: Vec::new(),
        };
        metadata.operator(&operator, [(0, subtask)].into_iter())
    }
}

/// The serializer of a type, and its snapshot as Flink stores it.
fn serializer<T: TypeInfo>(config: &ExecutionConfig) -> Result<(Serializer<T>, Vec<u8>)> {
    let serializer = config.create_serializer::<T>()?;
    let snapshot = SnapshotBytes::of(&serializer.snapshot(), config)?;
    Ok((serializer, snapshot))
}

fn unknown_hash(uid: &str) -> Error {
    Error::refused(format_args!(
        "the keys of `{uid}` have a `hashCode` that only their Java class knows, so their key groups \
         cannot be found; key by a string, a number or a tuple of those"
    ))
}

impl fmt::Debug for SavepointBuilder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let uids: Vec<_> = self.operators.iter().map(|operator| &operator.uid).collect();
        f.debug_struct("SavepointBuilder").field("operators", &uids).finish_non_exhaustive()
    }
}

impl<K> fmt::Debug for OperatorBuilder<K> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("OperatorBuilder").field("uid", &self.contents.uid).finish_non_exhaustive()
    }
}
