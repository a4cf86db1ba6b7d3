//! The state headers of all of an operator's subtasks, merged into one list of states.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use typeloom::ExecutionConfig;

use crate::error::{Error, Result};
use crate::header::{HeaderReader, StateDeclaration};
use crate::layout::{SourceLayout, StateSource};
use crate::metadata::{self, KeyedHandle, OperatorMetadata, Subtask};
use crate::storage::ReadAhead;

/// The states of one operator, and the sources in which its subtasks have stored them.
pub(crate) struct Catalog {
    /// Sorted by name and kind. Each is the declaration of the subtask that knows the most
    /// subclasses.
    pub states: Vec<StateDeclaration>,
    pub sources: Vec<Arc<StateSource>>,
    /// For each state, the index of each source that has it, and the state's id in that source.
    places: Vec<Vec<(usize, usize)>>,
    /// The size of the raw state, not counting timers.
    pub raw_bytes: u64,
    /// Whether ForSt has written its states for Flink's asynchronous API.
    pub is_asynchronous: bool,
    first_keyed: Option<usize>,
}

impl Catalog {
    /// Reads the headers of all subtasks. `location` is the path of `_metadata`, for errors.
    pub fn read(
        operator: &OperatorMetadata,
        config: &Arc<ExecutionConfig>,
        location: &str,
    ) -> Result<Self> {
        let mut headers = HeaderReader::new(config);
        let mut sources = Vec::new();
        let mut raw_sizes = Vec::new();
        let read_ahead = ReadAhead::new(operator.subtasks.iter().map(Subtask::headers));
        for (step, subtask) in operator.subtasks.iter().enumerate() {
            read_ahead.reach(step);
            if let Some(handle) = &subtask.keyed_state {
                let layout = match handle {
                    KeyedHandle::Canonical(groups) | KeyedHandle::FullSnapshot(groups) => {
                        SourceLayout::Canonical(groups.clone())
                    }
                    KeyedHandle::Heap(groups) => SourceLayout::Heap(groups.clone()),
                    KeyedHandle::RocksDb(database) => SourceLayout::RocksDb(database.clone()),
                    KeyedHandle::Unsupported(reason) => {
                        let name = operator.uid.clone().unwrap_or_else(|| operator.id.to_string());
                        return Err(Error::unsupported(
                            location,
                            format!("operator `{name}` {reason}"),
                        ));
                    }
                };
                sources.push(StateSource::keyed(subtask.index, layout, &mut headers)?);
            }
            if let Some(groups) = &subtask.raw_keyed_state {
                match StateSource::raw_timers(subtask.index, groups, &mut headers)? {
                    Some(timers) => sources.push(timers),
                    None => raw_sizes.push(groups.file.len()),
                }
            }
            if let Some(handle) = &subtask.operator_state {
                sources.push(StateSource::operator_state(subtask.index, handle, &mut headers)?);
            }
            raw_sizes.extend(subtask.raw_operator_state.iter().map(|handle| handle.file.len()));
        }

        let mut states = BTreeMap::new();
        for state in sources.iter().flat_map(|source| &source.header.states) {
            let best = states.entry((&state.name, state.schema.kind())).or_insert(state);
            if state.stored_len > best.stored_len {
                *best = state;
            }
        }
        let mut catalog = Self {
            is_asynchronous: states.values().any(|state| state.schema.is_asynchronous()),
            first_keyed: states.values().position(|state| state.schema.kind().is_keyed()),
            places: vec![Vec::new(); states.len()],
            states: states.into_values().cloned().collect(),
            sources: Vec::new(),
            raw_bytes: metadata::total(raw_sizes),
        };
        for (position, mut source) in sources.into_iter().enumerate() {
            source.indexes = source.header.states.iter().map(|own| catalog.index_of(own)).collect();
            for (id, &index) in source.indexes.iter().enumerate() {
                catalog.places[index].push((position, id));
            }
            catalog.sources.push(source.into());
        }
        Ok(catalog)
    }

    /// The indexes in [`states`](Self::states) of the states called `name`. States of different
    /// kinds can share a name.
    pub fn named(&self, name: &str) -> Range<usize> {
        let start = self.states.partition_point(|state| *state.name < *name);
        start..self.states.partition_point(|state| *state.name <= *name)
    }

    /// The index in [`states`](Self::states) of the state that a subtask's declaration belongs to.
    pub fn index_of(&self, declared: &StateDeclaration) -> usize {
        let wanted = (&declared.name, declared.schema.kind());
        self.states.partition_point(|state| (&state.name, state.schema.kind()) < wanted)
    }

    /// The first keyed state, if any. All keyed states of an operator have the same key type.
    pub fn first_keyed(&self) -> Option<&StateDeclaration> {
        self.first_keyed.map(|index| &self.states[index])
    }

    /// The first subtask that has the state at `index`.
    pub fn first_subtask(&self, index: usize) -> Option<u32> {
        self.places[index].iter().map(|&(source, _)| self.sources[source].subtask).min()
    }

    /// Each subtask's declaration of the state at `index`.
    pub fn declarations(&self, index: usize) -> impl Iterator<Item = &StateDeclaration> {
        self.places[index].iter().map(|&(source, id)| &self.sources[source].header.states[id])
    }
}
