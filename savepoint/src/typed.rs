//! A state's entries as Rust values.

use std::collections::HashMap;
use std::marker::PhantomData;
use std::ops::Range;
use std::sync::Arc;

use typeloom::{Deserializer, ErrorKind, TypeInfo};

use crate::entry::{RawEntry, Skipper, Times};
use crate::error::{Error, Result};
use crate::scan::{Found, Scan, Selection};
use crate::schema::{Part, Schema, StateKind};
use crate::serializers;
use crate::state::State;

/// An entry of keyed state.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Entry<K, V, N = ()> {
    /// The group that Flink has put the key in.
    pub key_group: u32,
    /// The key.
    pub key: K,
    /// The window, if there is one.
    pub namespace: N,
    /// What the key holds.
    pub value: V,
    /// With TTL, the time of the last access to the value, or to each element of a list. Flink
    /// keeps expired entries until it comes across them.
    pub last_access: Vec<i64>,
}

/// An iterator over a state's entries. Memory use is bounded by the largest entry. Iteration can
/// continue after an error.
pub struct Entries<T>(Box<dyn Iterator<Item = Result<T>> + Send>);

impl<T> Iterator for Entries<T> {
    type Item = Result<T>;

    fn next(&mut self) -> Option<Result<T>> {
        self.0.next()
    }
}

impl<T> std::fmt::Debug for Entries<T> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Entries").finish_non_exhaustive()
    }
}

/// Reads one state into Rust types, which are matched to the stored ones as by
/// [`ExecutionConfig::restore`](typeloom::ExecutionConfig::restore). `N` is the namespace.
///
/// Each method that gives [`Entries`] fails if the state is of another kind, or if a type cannot
/// read what some subtask has stored.
#[derive(Debug)]
pub struct StateReader<N = ()> {
    state: State,
    selection: Selection,
    namespace: PhantomData<fn() -> N>,
}

impl State {
    /// A reader of its entries as Rust values.
    pub fn reader(&self) -> StateReader {
        let selection = Selection::default().state(self.name());
        StateReader { state: self.clone(), selection, namespace: PhantomData }
    }
}

impl<N: TypeInfo> StateReader<N> {
    /// Reads only these key groups. See
    /// [`Operator::split_key_groups`](crate::Operator::split_key_groups).
    #[must_use]
    pub fn key_groups(self, key_groups: Range<u32>) -> Self {
        Self { selection: self.selection.key_groups(key_groups), ..self }
    }

    /// Reads only this key. See [`Selection::key`].
    ///
    /// # Errors
    ///
    /// The state has no keys, or `key` cannot be written as one of them.
    pub fn key<K: TypeInfo>(self, key: &K) -> Result<Self> {
        let schema = self.state.schema();
        let serializer = schema.config().create_serializer_for::<K>(schema.snapshot(Part::Key)?)?;
        Ok(Self { selection: self.selection.key(serializer.to_bytes(key)?), ..self })
    }

    /// Reads the namespace as an `M`, such as a [`TimeWindow`](crate::TimeWindow). The default,
    /// `()`, is for state outside any window and in the global one.
    pub fn namespace<M: TypeInfo>(self) -> StateReader<M> {
        StateReader { state: self.state, selection: self.selection, namespace: PhantomData }
    }

    /// The entries of a value or reducing state, or the accumulators of an aggregating one.
    pub fn values<K: TypeInfo, V: TypeInfo>(&self) -> Result<Entries<Entry<K, V, N>>> {
        let kinds = [StateKind::Value, StateKind::Reducing, StateKind::Aggregating];
        self.entries::<K, (), V, _>(&kinds, |mut parts| {
            let value = parts.values.pop()?;
            parts.keyed(value)
        })
    }

    /// The lists of a list state.
    pub fn lists<K: TypeInfo, V: TypeInfo>(&self) -> Result<Entries<Entry<K, Vec<V>, N>>> {
        self.entries::<K, (), V, _>(&[StateKind::List], |mut parts| {
            let elements = std::mem::take(&mut parts.values);
            parts.keyed(elements)
        })
    }

    /// Each pair of a map state. Java allows null for any map's value.
    pub fn maps<K: TypeInfo, M: TypeInfo, V: TypeInfo>(
        &self,
    ) -> Result<Entries<MapEntry<K, M, V, N>>> {
        self.entries::<K, M, Option<V>, _>(&[StateKind::Map], |mut parts| {
            let pair = (parts.map_key.take()?, parts.values.pop().flatten());
            parts.keyed(pair)
        })
    }

    /// Timers, each with its time in milliseconds since 1970 as its value.
    pub fn timers<K: TypeInfo>(&self) -> Result<Entries<Entry<K, i64, N>>> {
        self.entries::<K, (), (), _>(&[StateKind::Timer], |parts| {
            let time = parts.times.timer?;
            parts.keyed(time)
        })
    }

    /// The elements of an operator's list or union state, as `(subtask index, element)`.
    pub fn elements<V: TypeInfo>(&self) -> Result<Entries<(u32, V)>> {
        let kinds = [StateKind::OperatorList, StateKind::Union];
        self.entries::<(), (), V, _>(&kinds, |mut parts| Some((parts.subtask, parts.values.pop()?)))
    }

    /// The entries of a broadcast state, as `(subtask index, key, value)`. Each subtask has them
    /// all.
    pub fn broadcast<K: TypeInfo, V: TypeInfo>(&self) -> Result<Entries<(u32, K, V)>> {
        self.entries::<(), K, V, _>(&[StateKind::Broadcast], |mut parts| {
            Some((parts.subtask, parts.map_key?, parts.values.pop()?))
        })
    }

    /// Iterates over the state, which must be of one of `kinds`. `assemble` builds each item from
    /// the decoded parts of an entry.
    fn entries<K: TypeInfo, M: TypeInfo, V: TypeInfo, T: 'static>(
        &self,
        kinds: &[StateKind],
        assemble: fn(TypedParts<K, N, M, V>) -> Option<T>,
    ) -> Result<Entries<T>> {
        let State { catalog, index, max_parallelism } = &self.state;
        if !kinds.contains(&self.state.kind()) {
            let (name, kind) = (self.state.name(), self.state.kind().name());
            return Err(mismatch(format!("`{name}` is {kind} state, not {}", kinds[0].name())));
        } else if !self.selection.includes(self.state.name(), self.state.schema()) {
            return Err(mismatch(format!("`{}` has no keys to select by", self.state.name())));
        }
        let mut readers = HashMap::new();
        for schema in self.state.schemas() {
            readers.insert(address(schema), Arc::new(Deserializers::<K, N, M, V>::new(schema)?));
        }
        // A Rust type describes Kryo's classes, so it may find the end of a record where a dynamic
        // value could not.
        let mut scan = Scan::new(catalog, *max_parallelism, &self.selection, |declared| {
            let own = readers.get(&address(&declared.schema))?.clone();
            Some(Arc::new(move |part, input: &mut &[u8]| own.skip(part, input)) as Skipper)
        })?;
        let index = *index;
        let next = move || loop {
            // An operator state and a keyed state can share a name, so filter by index.
            return match scan.advance().transpose()? {
                Ok(Found::Entry(entry)) if entry.state == index => {
                    let parts = readers.get(&address(entry.schema))?.read(&entry);
                    let lacking = || mismatch("an entry lacks a part".into());
                    Some(parts.and_then(|parts| assemble(parts).ok_or_else(lacking)))
                }
                Ok(Found::Gap(gap)) if gap.state_index == index => Some(Err(gap.cause)),
                Ok(_) => continue,
                Err(error) => Some(Err(error)),
            };
        };
        Ok(Entries(Box::new(std::iter::from_fn(next))))
    }
}

/// An entry of a map state. Its `value` is a pair of a map key and that map key's value.
pub type MapEntry<K, M, V, N = ()> = Entry<K, (M, Option<V>), N>;

fn address(schema: &Schema) -> usize {
    std::ptr::from_ref(schema).addr()
}

fn mismatch(message: String) -> Error {
    typeloom::Error::new(ErrorKind::Incompatible, message).into()
}

/// What has been read of one entry.
struct TypedParts<K, N, M, V> {
    subtask: u32,
    key_group: u32,
    key: Option<K>,
    namespace: Option<N>,
    map_key: Option<M>,
    values: Vec<V>,
    times: Times,
}

impl<K, N, M, V> TypedParts<K, N, M, V> {
    fn keyed<T>(self, value: T) -> Option<Entry<K, T, N>> {
        let Self { key_group, key, namespace, times, .. } = self;
        Some(Entry {
            key_group,
            key: key?,
            namespace: namespace?,
            value,
            last_access: times.last_access,
        })
    }
}

/// A deserializer for each part that the entries of one schema have.
struct Deserializers<K, N, M, V> {
    key: Option<Deserializer<K>>,
    namespace: Option<Deserializer<N>>,
    map_key: Option<Deserializer<M>>,
    value: Option<Deserializer<V>>,
}

impl<K: TypeInfo, N: TypeInfo, M: TypeInfo, V: TypeInfo> Deserializers<K, N, M, V> {
    fn new(schema: &Schema) -> Result<Self> {
        fn restore<T: TypeInfo>(schema: &Schema, part: Part) -> Result<Option<Deserializer<T>>> {
            let is_stored = schema.has(part) || (part == Part::Namespace && schema.has(Part::Key));
            if !is_stored {
                return Ok(None);
            }
            let restored =
                schema.config().restore(&serializers::without_watermarks(schema.snapshot(part)?)?);
            Ok(Some(restored.map_err(|error| error.in_field(part.name()))?))
        }
        Ok(Self {
            key: restore(schema, Part::Key)?,
            namespace: restore(schema, Part::Namespace)?,
            map_key: restore(schema, Part::MapKey)?,
            value: restore(schema, Part::Value)?,
        })
    }

    fn skip(&self, part: Part, input: &mut &[u8]) -> typeloom::Result<()> {
        let skipped = match part {
            Part::Key => self.key.as_ref().map(|key| key.skip(input)),
            Part::Namespace => self.namespace.as_ref().map(|namespace| namespace.skip(input)),
            Part::MapKey => self.map_key.as_ref().map(|map_key| map_key.skip(input)),
            Part::Value => self.value.as_ref().map(|value| value.skip(input)),
        };
        skipped.transpose().map(drop)
    }

    fn read(&self, entry: &RawEntry<'_>) -> Result<TypedParts<K, N, M, V>> {
        fn next<T: TypeInfo>(
            from: &Option<Deserializer<T>>,
            input: &mut &[u8],
        ) -> typeloom::Result<Option<T>> {
            from.as_ref().map(|deserializer| deserializer.deserialize_next(input)).transpose()
        }
        let mut parts = TypedParts {
            subtask: entry.subtask,
            key_group: entry.bytes.key_group,
            key: None,
            namespace: None,
            map_key: None,
            values: Vec::new(),
            times: Times::default(),
        };
        let read = entry.bytes.read_parts(entry.schema, &mut parts.times, |part, input| {
            match part {
                Part::Key => parts.key = next(&self.key, input)?,
                Part::Namespace => parts.namespace = next(&self.namespace, input)?,
                Part::MapKey => parts.map_key = next(&self.map_key, input)?,
                Part::Value => parts.values.extend(next(&self.value, input)?),
            }
            Ok(())
        });
        read.map(|()| parts).map_err(|error| entry.blame(error))
    }
}
