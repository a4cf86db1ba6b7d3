//! Removes the values with TTL that were last accessed before some time.

use typeloom::backend::Fault;

use crate::entry::{EntryBytes, EntryFraming, EntryParts, Times};
use crate::schema::{Part, Schema, StateKind};

/// How many values of one entry have expired, and whether that is all of them.
pub(super) struct Expired {
    pub values: u64,
    pub is_all: bool,
}

/// Counts the values of `entry` that were last accessed before `time`. Expired elements are removed
/// from a list. Any other entry is left unchanged, for the caller to drop.
pub(super) fn expire(
    schema: &Schema,
    entry: &mut EntryBytes,
    time: i64,
) -> typeloom::Result<Expired> {
    let record = match (schema.kind(), &entry.value[..]) {
        (StateKind::List, _) => return expire_elements(schema, entry, time),
        // A null with no access time, which Flink treats as a missing entry.
        (StateKind::Map, [1, ..]) => return Ok(Expired { values: 1, is_all: true }),
        (StateKind::Map, [_, record @ ..]) | (_, record) => record,
    };
    let last_access = record.first_chunk().ok_or(Fault::Invalid(&"a time of last access"))?;
    let is_all = i64::from_be_bytes(*last_access) < time;
    Ok(Expired { values: is_all.into(), is_all })
}

fn expire_elements(
    schema: &Schema,
    entry: &mut EntryBytes,
    time: i64,
) -> typeloom::Result<Expired> {
    let mut times = Times::default();
    let mut elements = Vec::new();
    entry.read_value(schema, &mut times, &mut |_, input| {
        elements.push(schema.skip(Part::Value, input)?.to_vec());
        Ok(())
    })?;
    let stored = elements.len();
    let living = times.last_access.into_iter().zip(elements).filter(|(access, _)| *access >= time);
    let (last_access, values) = living.unzip();
    let parts = EntryParts { last_access, values, ..EntryParts::default() };
    EntryFraming::of(schema).join_value(&parts, time, entry);
    Ok(Expired { values: (stored - parts.values.len()) as u64, is_all: parts.values.is_empty() })
}
