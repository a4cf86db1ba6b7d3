//! The edits that apply to one operator.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};

use crate::connectors::NewOffsets;
use crate::entry::{DynamicEntry, EntryBytes, EntryFraming, EntryParts};
use crate::error::{Error, Result};
use crate::key::KeyGrouper;
use crate::metadata::OperatorId;
use crate::operator::Operator;
use crate::schema::{Part, StateKind};
use crate::sql::ColumnSource;
use crate::state::State;

#[derive(Default)]
pub(super) struct OperatorEdits {
    /// The uid or id by which the user named the operator. Messages use it, since Flink 1.x stores
    /// no uid.
    pub label: Option<String>,
    /// The id that the operator moves to, with the uid if that is known.
    pub moved_to: Option<(OperatorId, Option<String>)>,
    pub is_dropped: bool,
    pub dropped_states: BTreeSet<String>,
    /// Maps the old name of a state to the new one.
    pub renamed_states: BTreeMap<String, String>,
    /// For each state name, the earliest time of last access that is kept.
    pub expiries: BTreeMap<String, i64>,
    /// For each state name, the source of each column of its new row.
    pub column_maps: BTreeMap<String, Vec<ColumnSource>>,
    pub deleted_keys: HashSet<Vec<u8>>,
    /// The keyed entries to put, by state name.
    pub keyed_puts: BTreeMap<String, Pairs>,
    /// The operator state to put, by state name and subtask.
    pub operator_puts: BTreeMap<(String, u32), SubtaskPuts>,
    /// The key group of each entry that is put with a raw key, by that raw key.
    pub raw_key_groups: HashMap<Vec<u8>, u32>,
    pub offsets: NewOffsets,
    /// Created when the first key is given.
    hasher: Option<KeyGrouper>,
}

/// The values of entries by their keys, both as in [`EntryBytes`].
pub(super) type Pairs = BTreeMap<Vec<u8>, Vec<u8>>;

/// What is put into one operator state of one subtask: `elements` for a list, or `pairs` for a
/// broadcast state.
#[derive(Default)]
pub(super) struct SubtaskPuts {
    pub elements: Vec<Vec<u8>>,
    pub pairs: Pairs,
}

impl OperatorEdits {
    pub fn delete_key(&mut self, operator: &Operator, key: &[u8]) -> Result<()> {
        let key = self.stored_key(operator, key)?;
        self.deleted_keys.insert(key);
        Ok(())
    }

    pub fn put(
        &mut self,
        operator: &Operator,
        name: &str,
        mut parts: EntryParts,
        now: i64,
    ) -> Result<()> {
        let state = operator.state(name)?;
        let schema = state.schema();
        let kind = state.kind();
        if let Some(misfit) = misfit(&state, &parts, operator) {
            return Err(Error::refused(format_args!(
                "`{name}` is {} state, {misfit}",
                kind.name()
            )));
        }
        if kind.is_keyed() && parts.raw_key.is_none() {
            parts.key = self.stored_key(operator, &parts.key)?;
            if !schema.has(Part::Namespace) {
                parts.namespace =
                    schema.dynamic(Part::Namespace)?.to_bytes(&typeloom::Value::Void)?;
            }
        }
        let mut entry = EntryBytes::default();
        EntryFraming::of(schema).join_key(&parts, &mut entry);
        EntryFraming::of(schema).join_value(&parts, now, &mut entry);
        // Decode the entry here, since Flink would fail on a bad record only when the job reads it.
        let is_raw = parts.raw_key.is_some() || parts.raw_value.is_some();
        if let Err(error) = DynamicEntry::default().read(schema, &entry)
            && (!is_raw || schema.shows_faulty_bytes(&error))
        {
            return Err(error.into());
        }

        if let Some(key_group) = parts.key_group {
            self.raw_key_groups.insert(entry.key.clone(), key_group);
        }
        if kind.is_keyed() {
            return insert_once(self.keyed_puts.entry(name.into()).or_default(), entry);
        }
        for subtask in parts.subtask.map_or(0..operator.parallelism(), |index| index..index + 1) {
            let puts = self.operator_puts.entry((name.into(), subtask)).or_default();
            match kind {
                StateKind::Broadcast => insert_once(&mut puts.pairs, entry.clone())?,
                _ => puts.elements.push(entry.value.clone()),
            }
        }
        Ok(())
    }

    /// Returns the names of the states that entries are put into.
    fn put_states(&self) -> impl Iterator<Item = &String> {
        self.keyed_puts.keys().chain(self.operator_puts.keys().map(|(name, _)| name))
    }

    /// Whether any edit conflicts with dropping the operator.
    pub fn changes_it(&self) -> bool {
        self.moved_to.is_some()
            || self.edited_states().next().is_some()
            || !self.deleted_keys.is_empty()
            || !self.offsets.is_empty()
    }

    /// Returns the names of the states that are edited, and so must not be dropped.
    pub fn edited_states(&self) -> impl Iterator<Item = &String> {
        let edited =
            self.put_states().chain(self.renamed_states.keys()).chain(self.expiries.keys());
        edited.chain(self.column_maps.keys())
    }

    /// The name that a state is written under.
    pub fn new_name<'a>(&'a self, state: &'a str) -> &'a str {
        self.renamed_states.get(state).map_or(state, String::as_str)
    }

    fn stored_key(&mut self, operator: &Operator, key: &[u8]) -> Result<Vec<u8>> {
        let hasher = match &mut self.hasher {
            Some(hasher) => hasher,
            None => {
                let keyed = operator.states()?.into_iter().find(|state| state.kind().is_keyed());
                let keyed = keyed.ok_or_else(|| {
                    Error::not_found(format_args!("operator `{operator}` has no keyed state"))
                })?;
                self.hasher.insert(KeyGrouper::new(keyed.schema().dynamic(Part::Key)?)?)
            }
        };
        Ok(hasher.stored(key, operator.max_parallelism())?.bytes)
    }
}

fn insert_once(pairs: &mut Pairs, entry: EntryBytes) -> Result<()> {
    if pairs.contains_key(&entry.key) {
        return Err(Error::refused("this entry is put twice; keep only one of the two"));
    }
    pairs.insert(entry.key, entry.value);
    Ok(())
}

/// Returns why `parts` cannot be an entry of `state`, or `None` if they can.
fn misfit(state: &State, parts: &EntryParts, operator: &Operator) -> Option<&'static str> {
    let kind = state.kind();
    let values = match kind {
        _ if parts.raw_value.is_some() => 0..=0,
        StateKind::Timer => 0..=0,
        StateKind::Map => 0..=1,
        StateKind::List => 1..=usize::MAX,
        _ => 1..=1,
    };
    let given = [&parts.key, &parts.namespace, &parts.map_key];
    let is_extra = |(part, bytes): (Part, &Vec<u8>)| {
        !bytes.is_empty() && (!state.schema().has(part) || parts.raw_key.is_some())
    };
    let needs_key_group = kind.is_keyed() && parts.raw_key.is_some();
    Some(match (kind, parts.subtask) {
        _ if Part::ALL.into_iter().zip(given).any(is_extra) => "which lacks one of the given parts",
        (StateKind::List, _)
            if parts.values.is_empty() && parts.raw_value.as_ref().is_none_or(Vec::is_empty) =>
        {
            "in which Flink keeps no empty list"
        }
        _ if parts.key_group.is_some() != needs_key_group => {
            "and only a raw key has a key group, which it needs"
        }
        _ if parts.key_group >= Some(operator.max_parallelism()) => {
            "but its operator has no such key group"
        }
        _ if !values.contains(&parts.values.len()) => "which has another number of values",
        _ if parts.last_access.len() > parts.values.len().max(1) => {
            "and this entry has more times of last access than values"
        }
        _ if parts.timestamp.is_some() != (kind == StateKind::Timer) => {
            "and just the timers have a timestamp"
        }
        (_, Some(_)) if kind.is_keyed() => "whose entries belong to keys and not to subtasks",
        (_, Some(index)) if index >= operator.parallelism() => {
            "but its operator has no such subtask"
        }
        (StateKind::OperatorList | StateKind::Union, None) => "whose elements need a subtask",
        _ => return None,
    })
}
