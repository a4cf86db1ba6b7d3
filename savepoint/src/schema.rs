//! What a header says of one state: its kind, and the serializers of an entry's parts.

use std::fmt;
use std::sync::{Arc, OnceLock};

use typeloom::descriptor::Kind;
use typeloom::sql::RowField;
use typeloom::{ErrorKind, ExecutionConfig, Serializer, Snapshot, Value};

use crate::error::{Error, Result};
use crate::refusal::Refusal;
use crate::serializers;
use crate::storage::File;

/// The kinds of state that a Flink job can declare.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum StateKind {
    /// One value for each key and namespace.
    Value,
    /// A list for each key and namespace.
    List,
    /// A map for each key and namespace. Each of its pairs is an entry.
    Map,
    /// The reduced value so far, for each key and namespace.
    Reducing,
    /// The accumulator, for each key and namespace.
    Aggregating,
    /// The timers of one service, in event time or in processing time.
    Timer,
    /// A list for each subtask, whose elements Flink redistributes when the job is rescaled.
    OperatorList,
    /// A list for each subtask. On a restore, every subtask gets the union of all the lists.
    Union,
    /// A map of which each subtask has a copy.
    Broadcast,
}

impl StateKind {
    /// The name in lower case, such as `map` or `operator-list`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Value => "value",
            Self::List => "list",
            Self::Map => "map",
            Self::Reducing => "reducing",
            Self::Aggregating => "aggregating",
            Self::Timer => "timer",
            Self::OperatorList => "operator-list",
            Self::Union => "union",
            Self::Broadcast => "broadcast",
        }
    }

    /// Whether its entries belong to keys. If not, they belong to subtasks.
    pub fn is_keyed(self) -> bool {
        !matches!(self, Self::OperatorList | Self::Union | Self::Broadcast)
    }
}

/// A part of an entry that has a serializer of its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Part {
    /// The key of keyed state.
    Key,
    /// The window, in keyed state.
    Namespace,
    /// The key within a map or a broadcast state.
    MapKey,
    /// The value, without any time of last access. In a list state it is one element.
    Value,
}

impl Part {
    /// Each part, in the order of an entry.
    pub const ALL: [Self; 4] = [Self::Key, Self::Namespace, Self::MapKey, Self::Value];

    /// `key`, `namespace`, `map_key` or `value`.
    pub fn name(self) -> &'static str {
        ["key", "namespace", "map_key", "value"][self as usize]
    }
}

/// A snapshot from a header, or why it cannot be read.
pub(crate) type StoredSnapshot = Result<Snapshot, Refusal>;

/// The snapshots that a header has for one state.
#[derive(Default)]
pub(crate) struct Roles {
    pub key: Option<StoredSnapshot>,
    pub namespace: Option<StoredSnapshot>,
    pub map_key: Option<StoredSnapshot>,
    pub value: Option<StoredSnapshot>,
    /// Whether `value` describes a whole timer, list or map, and must still be split into parts.
    pub value_is_whole: bool,
}

/// The kind and the types of a state, as one subtask has stored them.
pub struct Schema {
    kind: StateKind,
    config: Arc<ExecutionConfig>,
    parts: [Option<PartSchema>; 4],
    whole_value: Option<StoredSnapshot>,
    has_ttl: bool,
    has_lengths: bool,
    is_asynchronous: bool,
    has_java_objects: OnceLock<bool>,
}

struct PartSchema {
    snapshot: StoredSnapshot,
    /// Created on first use, since reading only headers needs no serializer.
    serializer: OnceLock<Result<Serializer<Value>, Refusal>>,
    /// The names of the columns of its row, if a plan has given them.
    column_names: OnceLock<Vec<String>>,
}

impl Schema {
    /// Builds a schema from a header's snapshots. Returns `None` if they do not fit `kind`.
    pub(crate) fn new(
        kind: StateKind,
        roles: Roles,
        config: &Arc<ExecutionConfig>,
    ) -> Option<Self> {
        let whole_value = roles.value.clone().filter(|_| kind != StateKind::Timer);
        let is_asynchronous = kind.is_keyed() && kind != StateKind::Timer && !roles.value_is_whole;
        let Roles { key, namespace, map_key, mut value, .. } = roles.taken_apart(kind)?;
        let inside_ttl = known(&value).and_then(serializers::inside_ttl);
        let has_ttl = inside_ttl.is_some();
        value = inside_ttl.map(Ok).or(value);

        let part = |snapshot| PartSchema {
            snapshot,
            serializer: OnceLock::new(),
            column_names: OnceLock::new(),
        };
        let schema = Self {
            kind,
            config: config.clone(),
            whole_value,
            has_ttl,
            is_asynchronous,
            has_java_objects: OnceLock::new(),
            has_lengths: has_lengths(kind, known(&key), known(&namespace)),
            parts: [key, namespace, map_key, value].map(|snapshot| snapshot.map(part)),
        };
        let is_map = matches!(kind, StateKind::Map | StateKind::Broadcast);
        let expected = [kind.is_keyed(), kind.is_keyed(), is_map, kind != StateKind::Timer];
        (schema.parts.each_ref().map(Option::is_some) == expected).then_some(schema)
    }

    /// The kind of the state.
    pub fn kind(&self) -> StateKind {
        self.kind
    }

    /// Whether each value has the time of its last access. The time to live itself is not stored.
    pub fn has_ttl(&self) -> bool {
        self.has_ttl
    }

    /// Whether entries have this part. The namespace of state outside any window does not count.
    pub fn has(&self, part: Part) -> bool {
        self.parts[part as usize]
            .as_ref()
            .is_some_and(|part| !part.snapshot.as_ref().is_ok_and(serializers::is_void_namespace))
    }

    /// The snapshot of one part.
    ///
    /// # Errors
    ///
    /// This kind of state has no such part, or its serializer is not known.
    pub fn snapshot(&self, part: Part) -> Result<&Snapshot> {
        Ok(self.part(part)?.snapshot.as_ref().map_err(typeloom::Error::from)?)
    }

    /// The snapshot that Flink compares when it restores the values. Unlike that of
    /// [`Part::Value`], it includes the list or the map around them, and the time of last access.
    ///
    /// # Errors
    ///
    /// As for [`snapshot`](Self::snapshot).
    pub fn whole_value_snapshot(&self) -> Result<&Snapshot> {
        let stored = self.whole_value.as_ref().ok_or_else(|| self.lacks(Part::Value))?;
        Ok(stored.as_ref().map_err(typeloom::Error::from)?)
    }

    /// The names of the columns of the row in this part, if the savepoint
    /// [has a plan](crate::Savepoint::with_plan) that gives them.
    pub fn column_names(&self, part: Part) -> Option<&[String]> {
        Some(self.parts[part as usize].as_ref()?.column_names.get()?)
    }

    /// The [snapshot](Self::snapshot) of one part, with any [names of columns](Self::column_names)
    /// in place of `f0`, `f1` and so on. It describes the same bytes.
    ///
    /// # Errors
    ///
    /// As for [`snapshot`](Self::snapshot).
    pub fn named_snapshot(&self, part: Part) -> Result<Snapshot> {
        Ok(serializers::name_rows(self.snapshot(part)?, self.column_names(part).as_slice())?)
    }

    /// The [whole value's snapshot](Self::whole_value_snapshot), with any names of columns.
    ///
    /// # Errors
    ///
    /// As for [`snapshot`](Self::snapshot).
    pub fn named_whole_value_snapshot(&self) -> Result<Snapshot> {
        let has_map_key = self.kind == StateKind::Map && !self.is_asynchronous;
        let parts = has_map_key.then_some(Part::MapKey).into_iter().chain([Part::Value]);
        let names = Vec::from_iter(parts.filter_map(|part| self.column_names(part)));
        Ok(serializers::name_rows(self.whole_value_snapshot()?, &names)?)
    }

    /// The type of one part as readable text. A row shows its SQL types, and its column names if
    /// they are known.
    ///
    /// # Errors
    ///
    /// As for [`snapshot`](Self::snapshot).
    pub fn type_text(&self, part: Part) -> Result<String> {
        Ok(serializers::type_text(&self.named_snapshot(part)?))
    }

    /// The columns of the row in this part, if it has one. They are called `f0`, `f1` and so on.
    pub fn columns(&self, part: Part) -> Option<Vec<RowField>> {
        let snapshot = self.parts[part as usize].as_ref()?.snapshot.as_ref().ok()?;
        Some(serializers::find_row(snapshot)?.1)
    }

    /// The part that has the stored row: the value, or else the key within a map.
    pub(crate) fn row_part(&self) -> Option<Part> {
        [Part::Value, Part::MapKey].into_iter().find(|&part| self.columns(part).is_some())
    }

    /// Sets the column names of `part`. Does nothing if they are set already, or if there is not
    /// exactly one for each column.
    pub(crate) fn name_columns(&self, part: Part, names: Vec<String>) {
        if let Some(own) = &self.parts[part as usize]
            && self.columns(part).is_some_and(|columns| columns.len() == names.len())
        {
            own.column_names.get_or_init(|| names);
        }
    }

    /// The serializer of one part, as dynamic values.
    ///
    /// # Errors
    ///
    /// As for [`snapshot`](Self::snapshot), or the config lacks a backend that the part needs.
    pub fn serializer(&self, part: Part) -> Result<&Serializer<Value>> {
        Ok(self.dynamic(part)?)
    }

    #[inline]
    pub(crate) fn dynamic(&self, part: Part) -> typeloom::Result<&Serializer<Value>> {
        let PartSchema { snapshot, serializer, .. } = self.part(part)?;
        let create = || Ok(snapshot.clone()?.create_serializer(&*self.config)?);
        Ok(serializer.get_or_init(create).as_ref()?)
    }

    /// Whether ForSt stores this state for Flink's asynchronous state API. No other backend marks
    /// such state.
    pub(crate) fn is_asynchronous(&self) -> bool {
        self.is_asynchronous
    }

    pub(crate) fn config(&self) -> &ExecutionConfig {
        &self.config
    }

    /// Whether the key and the namespace are each followed by their length. Flink writes the
    /// lengths if both types have a variable size.
    pub(crate) fn has_lengths(&self) -> bool {
        self.has_lengths
    }

    pub(crate) fn has_stream_elements(&self) -> bool {
        self.snapshot(Part::Value).is_ok_and(serializers::has_stream_elements)
    }

    /// Whether Kryo or Java's serialization writes any part.
    pub(crate) fn has_java_objects(&self) -> bool {
        *self.has_java_objects.get_or_init(|| {
            let has_them = |part| self.snapshot(part).is_ok_and(serializers::has_java_objects);
            Part::ALL.into_iter().any(has_them)
        })
    }

    /// Converts an error from reading an entry. It becomes `Error::Corrupt` for `file`, unless a
    /// missing serializer or class could explain it.
    #[cold]
    pub(crate) fn blame(&self, file: &File, error: typeloom::Error) -> Error {
        // Drop the offset: it is relative to the start of a record, whose position is unknown.
        let error = error.with_offset(None);
        if self.shows_faulty_bytes(&error) { Error::corrupt(file, error) } else { error.into() }
    }

    /// Whether `error` proves that the bytes are corrupt, whatever serializers and classes are
    /// available.
    pub(crate) fn shows_faulty_bytes(&self, error: &typeloom::Error) -> bool {
        match error.kind() {
            _ if self.has_java_objects() => false,
            ErrorKind::UnexpectedEnd | ErrorKind::TrailingBytes => true,
            // Flink's hashmap backend can write a subclass that its snapshot does not list.
            ErrorKind::InvalidData => !error.is_unknown_subclass(),
            _ => false,
        }
    }

    #[inline]
    fn part(&self, part: Part) -> typeloom::Result<&PartSchema> {
        self.parts[part as usize].as_ref().ok_or_else(|| self.lacks(part))
    }

    #[cold]
    fn lacks(&self, part: Part) -> typeloom::Error {
        let message = format!("{} state has no {}", self.kind.name(), part.name());
        typeloom::Error::new(ErrorKind::InvalidType, message)
    }
}

impl fmt::Debug for Schema {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut debug = f.debug_struct("Schema");
        debug.field("kind", &self.kind).field("has_ttl", &self.has_ttl);
        for part in Part::ALL.into_iter().filter(|&part| self.has(part)) {
            debug.field(part.name(), &self.snapshot(part));
        }
        debug.finish()
    }
}

impl Roles {
    /// Splits the snapshot of a whole timer, list or map into those of its parts. Returns `None` if
    /// the snapshot does not fit `kind`.
    fn taken_apart(mut self, kind: StateKind) -> Option<Self> {
        if !self.value_is_whole {
            return Some(self);
        }
        let whole = self.value.take()?;
        let inside = |pick: fn(&Snapshot) -> Option<Snapshot>| match &whole {
            Ok(snapshot) => pick(snapshot).map(Ok),
            Err(refusal) => Some(Err(refusal.clone())),
        };
        match kind {
            StateKind::Timer => {
                self.namespace = Some(inside(serializers::timer_namespace)?);
            }
            StateKind::List => {
                self.value = Some(inside(|list| match root(list) {
                    &Kind::List(element) => Some(list.at(element)),
                    _ => None,
                })?);
            }
            StateKind::Map => {
                self.map_key =
                    Some(self.map_key.or_else(|| inside(|map| Some(map_parts(map)?.0)))?);
                self.value = Some(inside(|map| Some(map_parts(map)?.1))?);
            }
            _ => self.value = Some(whole),
        }
        Some(self)
    }
}

/// See [`Schema::has_lengths`].
pub(crate) fn has_lengths(
    kind: StateKind,
    key: Option<&Snapshot>,
    namespace: Option<&Snapshot>,
) -> bool {
    let is_variable = |part: &Snapshot| part.type_information().fixed_length().is_none();
    kind != StateKind::Timer && key.is_some_and(is_variable) && namespace.is_some_and(is_variable)
}

fn known(stored: &Option<StoredSnapshot>) -> Option<&Snapshot> {
    stored.as_ref()?.as_ref().ok()
}

fn root(snapshot: &Snapshot) -> &Kind<usize> {
    let (graph, root) = snapshot.type_information().graph();
    &graph[root].kind
}

fn map_parts(map: &Snapshot) -> Option<(Snapshot, Snapshot)> {
    match *root(map) {
        Kind::Map { key, value } => Some((map.at(key), map.at(value))),
        _ => None,
    }
}
