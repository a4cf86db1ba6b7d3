//! Computes the key group of each key. Flink silently restores a key that is in the wrong group,
//! and then never finds it.

use std::collections::HashMap;

use typeloom::{Change, Converter, ErrorKind, Rules, Snapshot, Verdict, key_group};

use super::plan::OperatorPlan;
use crate::entry::EntryBytes;
use crate::error::Result;
use crate::key::KeyGrouper;
use crate::scan::{Found, Selection, hashes_as_sql};
use crate::schema::{Part, Schema, StateKind};
use crate::serializers::kryo_paths;

const UNKNOWN_HASH: &str = "no snapshot shows the `hashCode` of its keys";

/// Computes the new key group of each entry.
pub(super) struct Placement {
    old_groups: u32,
    new_groups: u32,
    /// `None` if keys need not be hashed again: their hashes are unchanged, and the new number of
    /// groups divides the old one.
    hashers: Option<Hashers>,
}

struct Hashers {
    old: KeyGrouper,
    new: KeyGrouper,
    keeps_keys: bool,
}

impl Placement {
    pub fn new(plan: &OperatorPlan<'_>) -> Result<Self> {
        let old_groups = plan.operator.max_parallelism();
        let new_groups = plan.target.max_parallelism;
        let by_division = Self { old_groups, new_groups, hashers: None };
        let divides = old_groups.is_multiple_of(new_groups);
        let Some(keyed) = plan.conversions().find(|state| state.header.kind.is_keyed()) else {
            return Ok(by_division);
        };
        let schema = &keyed.old.schema;
        let converter = keyed.converter(Part::Key);
        let writer = keyed.writer(Part::Key);
        if writer.is_none() && divides {
            return Ok(by_division);
        }
        if let Ok(old) = schema.dynamic(Part::Key) {
            let new = KeyGrouper::new(writer.unwrap_or(old))?;
            if new.knows_hash() {
                let keeps_keys = writer.is_none();
                let hashers = Some(Hashers { old: KeyGrouper::new(old)?, new, keeps_keys });
                return Ok(Self { hashers, ..by_division });
            }
        }
        match converter {
            Some(converter) if !keeps_hash(schema, schema.snapshot(Part::Key)?, converter) => {
                Err(plan.refusal(format_args!("{UNKNOWN_HASH}, so their type cannot change")))
            }
            _ if divides => Ok(by_division),
            _ => Err(plan.refusal(format_args!(
                "{UNKNOWN_HASH}, so its max parallelism can only go to a divisor of {old_groups}"
            ))),
        }
    }

    pub fn moves_keys(&self) -> bool {
        self.hashers.is_some() || self.old_groups != self.new_groups
    }

    /// Checks, before an entry is converted, that typeloom's hash of its key gives its stored key
    /// group. Returns the hash, if it was computed and the conversion leaves the key unchanged.
    #[inline]
    pub fn verify(&self, kind: StateKind, entry: &EntryBytes) -> typeloom::Result<Option<i32>> {
        let Some(Hashers { old, keeps_keys, .. }) = &self.hashers else { return Ok(None) };
        match old.hash_at(entry.starting_at_key(kind))? {
            Some(hash) if key_group(hash, self.old_groups) != entry.key_group => Err(other_hash()),
            hash => Ok(hash.filter(|_| *keeps_keys)),
        }
    }

    /// Rewrites a converted key to the exact bytes that Flink looks it up by.
    pub fn finish_key(&self, key: &mut Vec<u8>) -> typeloom::Result<()> {
        if let Some(Hashers { new, .. }) = &self.hashers {
            *key = new.stored(key, self.new_groups)?.bytes;
        }
        Ok(())
    }

    /// Returns the new key group of a converted entry. `hash` is the result of `verify`.
    #[inline]
    pub fn group(
        &self,
        kind: StateKind,
        entry: &EntryBytes,
        hash: Option<i32>,
    ) -> typeloom::Result<u32> {
        let hash = match (&self.hashers, hash) {
            (None, _) => return Ok(entry.key_group % self.new_groups),
            (_, Some(hash)) => hash,
            (Some(Hashers { new, .. }), None) => {
                new.hash_at(entry.starting_at_key(kind))?.ok_or_else(other_hash)?
            }
        };
        Ok(key_group(hash, self.new_groups))
    }
}

fn other_hash() -> typeloom::Error {
    let message = "the job hashes its keys in a way of its own, so they cannot be regrouped";
    typeloom::Error::new(ErrorKind::Unsupported, message)
}

/// Whether the keys keep their `hashCode`: they are the same Java objects after the conversion,
/// even if another serializer replaces Kryo in them.
fn keeps_hash(schema: &Schema, old: &Snapshot, converter: &Converter) -> bool {
    let as_keys = schema.config().check_compatibility(old, converter.snapshot(), Rules::Key);
    let kryo_paths = kryo_paths(old);
    let replaces_kryo = |change: &Change| kryo_paths.contains(&change.path);
    let mut obstacles = as_keys.changes().iter().filter(|own| own.verdict == Verdict::Incompatible);
    obstacles.all(replaces_kryo)
}

/// Sets the key group of each entry to put, to the group that its key has in the input. The
/// `state_id` of each entry is its state's index in the catalog.
pub(super) fn place_puts(plan: &OperatorPlan<'_>, entries: &mut [EntryBytes]) -> Result<()> {
    let mut unplaced = Vec::new();
    for entry in entries {
        match plan.edits.raw_key_groups.get(&entry.key) {
            Some(&key_group) => entry.key_group = key_group,
            None => unplaced.push(entry),
        }
    }
    let Some(first) = unplaced.first() else { return Ok(()) };
    let states = &plan.catalog.states;
    let key_groups = plan.operator.max_parallelism();
    let hasher = KeyGrouper::new(states[first.state_id].schema.dynamic(Part::Key)?)?;
    let stored = |entry: &EntryBytes| {
        let from_key = entry.starting_at_key(states[entry.state_id].schema.kind());
        hasher.stored(hasher.key_at(from_key)?, key_groups)
    };
    let trusts_hash = !stored(first)?.is_sql_row || hashes_as_sql(plan.catalog, key_groups)?;
    let mut groups = HashMap::new();
    for entry in &unplaced {
        let key = stored(entry)?;
        groups.insert(key.bytes, key.key_group.filter(|_| trusts_hash));
    }
    if groups.values().any(Option::is_none) {
        let mut scan = plan.operator.scan(&Selection::default().key_groups(0..key_groups))?;
        while let Some(found) = scan.advance()? {
            if let Found::Entry(entry) = found
                && let Some(group) = groups.get_mut(entry.key()?)
            {
                *group = entry.key_group();
            }
        }
    }
    for entry in unplaced {
        entry.key_group =
            groups.get(&stored(entry)?.bytes).copied().flatten().ok_or_else(|| {
                plan.refusal(format_args!(
                    "{UNKNOWN_HASH}, so only a key that has state can get more"
                ))
            })?;
    }
    Ok(())
}
