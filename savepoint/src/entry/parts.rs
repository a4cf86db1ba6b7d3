//! An entry split into the serialized records of its parts, and how to join them again.

use super::{EntryBytes, LIST_SEPARATOR, join_key};
use crate::schema::{Part, Schema, StateKind};

/// An entry for [`Rewrite::put`](crate::Rewrite::put). Each part is a record as its
/// [serializer](Schema::serializer) writes it. Parts that the state does not have stay empty.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct EntryParts {
    /// The key of keyed state.
    pub key: Vec<u8>,
    /// The window.
    pub namespace: Vec<u8>,
    /// The key within a map or a broadcast state.
    pub map_key: Vec<u8>,
    /// The value, or each element of a keyed list. Empty for a null in a map.
    pub values: Vec<Vec<u8>>,
    /// With TTL, the time of each value's last access. A missing time defaults to the current time.
    pub last_access: Vec<i64>,
    /// When a timer fires.
    pub timestamp: Option<i64>,
    /// The subtask, for state that is not keyed. A broadcast entry with `None` goes to all
    /// subtasks.
    pub subtask: Option<u32>,
    /// The [stored bytes](crate::RawEntry::raw_key) to use instead of `key`, `namespace` and
    /// `map_key`.
    pub raw_key: Option<Vec<u8>>,
    /// The key group of `raw_key`. It must be given, since a raw key cannot be hashed.
    pub key_group: Option<u32>,
    /// The [stored bytes](crate::RawEntry::raw_value) to use instead of `values` and `last_access`.
    pub raw_value: Option<Vec<u8>>,
}

impl EntryParts {
    /// Consumes the record at the start of `input`, and stores it as `part`.
    pub(super) fn take_record(
        &mut self,
        schema: &Schema,
        part: Part,
        input: &mut &[u8],
    ) -> typeloom::Result<()> {
        let record = schema.skip(part, input)?;
        match part {
            Part::Value => self.values.push(record.to_vec()),
            _ if !schema.has(part) => {}
            Part::Key => self.key = record.to_vec(),
            Part::Namespace => self.namespace = record.to_vec(),
            Part::MapKey => self.map_key = record.to_vec(),
        }
        Ok(())
    }
}

/// The properties of a state that determine the bytes around an entry's records.
#[derive(Clone, Copy)]
pub(crate) struct EntryFraming {
    pub kind: StateKind,
    pub has_lengths: bool,
    pub has_ttl: bool,
}

impl EntryFraming {
    pub fn of(schema: &Schema) -> Self {
        Self { kind: schema.kind(), has_lengths: schema.has_lengths(), has_ttl: schema.has_ttl() }
    }

    pub fn join_key(self, parts: &EntryParts, entry: &mut EntryBytes) {
        entry.key.clear();
        if let Some(time) = parts.timestamp {
            entry.start_timer(time);
        }
        if let Some(raw_key) = &parts.raw_key {
            return entry.key.extend(raw_key);
        }
        join_key(self.has_lengths, &parts.key, &parts.namespace, &mut entry.key);
        entry.key.extend(&parts.map_key);
    }

    pub fn join_value(self, parts: &EntryParts, now: i64, entry: &mut EntryBytes) {
        entry.value.clear();
        if let Some(raw_value) = &parts.raw_value {
            return entry.value.extend(raw_value);
        }
        if self.kind == StateKind::Map {
            entry.value.push(parts.values.is_empty().into());
        }
        for (index, value) in parts.values.iter().enumerate() {
            entry.value.extend((index > 0).then_some(LIST_SEPARATOR));
            if self.has_ttl {
                entry.value.extend(parts.last_access.get(index).unwrap_or(&now).to_be_bytes());
            }
            entry.value.extend(value);
        }
    }
}
