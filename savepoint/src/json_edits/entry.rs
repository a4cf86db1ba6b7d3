//! An entry to put, together with the stored entry that it replaces.

use std::collections::HashMap;

use typeloom::Value;

use super::codec::{EntryCodec, long};
use super::line::PutLine;
use super::raw::{self, RawKey};
use crate::entry::{DynamicEntry, EntryParts, RawEntry};
use crate::error::{Error, Result};
use crate::schema::{Part, StateKind};
use crate::settings::REPLACE_LISTS;
use typeloom_json::edit::{Leftovers, Roundings, pair_up};
use typeloom_json::{Json, Precision};

/// One entry of a keyed or a broadcast state, or the whole list of one subtask.
pub struct EditedEntry {
    /// The file and the first line of the entry, as a prefix for messages.
    pub origin: String,
    keys: Vec<(Part, String)>,
    raw_key: Option<RawKey>,
    timestamp: Option<String>,
    subtask: Option<u32>,
    values: Vec<GivenValue>,
    last_access: Option<Vec<i64>>,
    stored: Option<StoredEntry>,
}

struct GivenValue {
    origin: String,
    json: String,
    /// The bytes, if the line gives them instead of JSON.
    raw: Option<Vec<u8>>,
}

struct StoredEntry {
    /// All parts but the values.
    parts: EntryParts,
    values: Vec<StoredValue>,
}

struct StoredValue {
    /// The serialized value, or `None` for a null in a map.
    record: Option<Vec<u8>>,
    value: Value,
    json: String,
    /// Whether the value is left undecoded, in which case `record` is the whole stored value.
    is_raw: bool,
}

/// Whether this is an operator's list or union state, where each line is one element of a subtask's
/// list.
pub fn is_operator_list(kind: StateKind) -> bool {
    matches!(kind, StateKind::OperatorList | StateKind::Union)
}

impl EditedEntry {
    pub fn new(origin: &str, line: &PutLine<'_>) -> Self {
        let mut entry = Self {
            origin: origin.into(),
            keys: line.keys.iter().map(|(part, json)| (*part, json.text().into())).collect(),
            timestamp: line.timestamp.map(|json| json.text().into()),
            raw_key: line.raw_key.clone(),
            subtask: line.subtask,
            values: Vec::new(),
            last_access: line.last_access.clone(),
            stored: None,
        };
        entry.add_values(origin, line);
        entry
    }

    pub fn add_values(&mut self, origin: &str, line: &PutLine<'_>) {
        let given = |json: &Json<'_>| GivenValue {
            origin: origin.into(),
            json: json.text().into(),
            raw: None,
        };
        self.values.extend(line.values.iter().map(given));
        if let Some(bytes) = &line.raw_value {
            self.values.push(GivenValue {
                origin: origin.into(),
                json: raw::value_json(bytes),
                raw: Some(bytes.clone()),
            });
        }
    }

    /// Whether the entry's whole value is given as raw stored bytes. Always false for an operator's
    /// list, whose elements are plain records.
    fn has_raw_value(&self, kind: StateKind) -> bool {
        !is_operator_list(kind) && self.values.iter().any(|value| value.raw.is_some())
    }

    /// Returns how many lines of `export` this entry takes.
    pub fn lines(&self, kind: StateKind) -> usize {
        if is_operator_list(kind) { self.values.len() } else { 1 }
    }

    /// Records the stored entry that has this entry's keys, or one more element of the stored list.
    pub fn add_stored(
        &mut self,
        codec: &EntryCodec,
        raw: &RawEntry<'_>,
        keys: EntryParts,
    ) -> Result<()> {
        if self.stored.is_some() && !is_operator_list(codec.state.kind()) {
            let reason =
                "several stored entries print with these keys, so the line fits no single one";
            return Err(Error::invalid_input(format!("{}{reason}", self.origin)));
        }
        let decoded =
            stored_values(codec, raw).ok().filter(|_| !self.has_raw_value(codec.state.kind()));
        let stored = self.stored.get_or_insert(StoredEntry { parts: keys, values: Vec::new() });
        match decoded {
            Some((values, last_access)) => {
                stored.values.extend(values);
                stored.parts.last_access = last_access;
            }
            None if codec.state.kind() == StateKind::Timer => {}
            // What cannot be decoded can still be compared with raw bytes, or replaced.
            None => stored.values.push(StoredValue {
                record: Some(raw.raw_value().to_vec()),
                value: Value::Null,
                json: raw::value_json(raw.raw_value()),
                is_raw: true,
            }),
        }
        Ok(())
    }

    /// Whether the stored entry already has these [records](Self::records), and the access times if
    /// any are given.
    pub fn is_unchanged(&self, records: &[Vec<u8>]) -> bool {
        let has_raw = self.values.iter().any(|value| value.raw.is_some());
        self.stored.as_ref().is_some_and(|stored| {
            (has_raw || stored.values.iter().all(|value| !value.is_raw))
                && stored.values.iter().flat_map(|value| &value.record).eq(records)
                && self.last_access.as_ref().is_none_or(|times| *times == stored.parts.last_access)
        })
    }

    fn stored_values(&self) -> &[StoredValue] {
        self.stored.as_ref().map_or(&[], |stored| &stored.values)
    }

    /// Rejects a list that grows by an element that it already has, as happens when a file is given
    /// twice.
    pub fn check_for_repeats(&self) -> Result<()> {
        if self.values.len() <= self.stored_values().len() {
            return Ok(());
        }
        let mut allowed = HashMap::<_, usize>::new();
        for stored in self.stored_values() {
            *allowed.entry(canonical(&stored.json)).or_default() += 1;
        }
        for given in &self.values {
            let left = allowed.entry(canonical(&given.json)).or_insert(1);
            *left = left.checked_sub(1).ok_or_else(|| {
                let remedy = format!("if the list is to have it twice, add `{REPLACE_LISTS}`");
                Error::invalid_input(format!("{}this element is put twice; {remedy}", given.origin))
            })?;
        }
        Ok(())
    }

    /// Returns the entries to put into the savepoint, with these [records](Self::records) as their
    /// values.
    pub fn to_parts(&self, codec: &EntryCodec, records: Vec<Vec<u8>>) -> Result<Vec<EntryParts>> {
        let mut parts = match &self.stored {
            Some(stored) => stored.parts.clone(),
            None => self.new_keys(codec).map_err(|error| error.behind(&self.origin))?,
        };
        if let Some(times) = &self.last_access {
            parts.last_access = times.clone();
        } else if !self.is_unchanged(&records) {
            parts.last_access.clear();
        }
        let kind = codec.state.kind();
        if !is_operator_list(kind) && !self.has_raw_value(kind) {
            parts.values = records;
            return Ok(vec![parts]);
        }
        let with_record = |(record, given): (Vec<u8>, &GivenValue)| match given.raw {
            Some(_) => EntryParts { raw_value: Some(record), ..parts.clone() },
            None => EntryParts { values: vec![record], ..parts.clone() },
        };
        Ok(records.into_iter().zip(&self.values).map(with_record).collect())
    }

    fn new_keys(&self, codec: &EntryCodec) -> Result<EntryParts> {
        let mut parts = self.raw_key.clone().map(RawKey::into_parts).unwrap_or_default();
        for (part, json) in &self.keys {
            let record = codec.record(*part, Json::of_valid(json), None)?;
            match part {
                Part::Key => parts.key = record,
                Part::Namespace => parts.namespace = record,
                _ => parts.map_key = record,
            }
        }
        let timestamp = self.timestamp.as_deref().map(|json| long(Json::of_valid(json)));
        parts.timestamp = timestamp.transpose().map_err(|error| error.in_field("timestamp"))?;
        parts.subtask = self.subtask;
        Ok(parts)
    }

    /// Serializes the given values. A value that has not been edited keeps its stored bytes.
    pub fn records(&self, codec: &EntryCodec) -> Result<Vec<Vec<u8>>> {
        let stored = self.stored_values();
        let given_texts = Vec::from_iter(self.values.iter().map(|own| canonical(&own.json)));
        let stored_texts =
            Vec::from_iter(stored.iter().map(|own| (canonical(&own.json), &own.value)));
        let places = pair_up(&given_texts, &stored_texts, Leftovers::PairInOrder);
        let roundings = Roundings::between(
            stored.iter().map(|own| Json::of_valid(&own.json)),
            self.values.iter().map(|own| Json::of_valid(&own.json)),
        );
        let mut records = Vec::new();
        for ((given, text), place) in self.values.iter().zip(&given_texts).zip(places) {
            let json = Json::of_valid(&given.json);
            let place = place.filter(|&place| !stored[place].is_raw);
            let record = match (roundings.check(json), place) {
                _ if given.raw.is_some() => Ok(given.raw.clone()),
                (Err(error), _) => Err(error.in_field("value").into()),
                (_, Some(place)) if stored_texts[place].0 == *text => {
                    Ok(stored[place].record.clone())
                }
                _ => edited_record(codec, json, place.map(|place| &stored[place])),
            };
            records.extend(record.map_err(|error| error.behind(&given.origin))?);
        }
        Ok(records)
    }
}

fn canonical(json: &str) -> String {
    Json::of_valid(json).canonical(Precision::Exact)
}

/// Serializes an edited or a new value. Returns `None` for a null in a map, which has no record
/// unless the state has TTL. With TTL, Flink writes the null after the access time.
fn edited_record(
    codec: &EntryCodec,
    json: Json<'_>,
    stored: Option<&StoredValue>,
) -> Result<Option<Vec<u8>>> {
    let has_null_flag = codec.state.kind() == StateKind::Map && !codec.state.schema().has_ttl();
    if has_null_flag && codec.is_null(json) {
        return Ok(None);
    }
    let stored = stored.map(|stored| (&stored.value, Json::of_valid(&stored.json)));
    codec.record(Part::Value, json, stored).map(Some)
}

/// The values of a stored entry, and their times of last access.
fn stored_values(codec: &EntryCodec, raw: &RawEntry<'_>) -> Result<(Vec<StoredValue>, Vec<i64>)> {
    let parts = raw.parts()?;
    let mut decoded = DynamicEntry::default();
    raw.decode_into(&mut decoded)?;
    let values = match (raw.schema().kind(), decoded.get(Part::Value)) {
        (StateKind::Timer, _) => &[][..],
        (StateKind::List, Value::List(elements)) => elements,
        (_, value) => std::slice::from_ref(value),
    };
    let mut records = parts.values.into_iter();
    let stored = |value: &Value| {
        let json = codec.print(raw.schema(), Part::Value, value)?;
        Ok(StoredValue { record: records.next(), value: value.clone(), json, is_raw: false })
    };
    Ok((values.iter().map(stored).collect::<Result<_>>()?, parts.last_access))
}
