//! The entries to put. Each line is first compared with the stored entry, and is put only if it
//! differs.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry::{Occupied, Vacant};
use std::io::Read;

use super::codec::{EntryCodec, long};
use super::entry::{EditedEntry, is_operator_list};
use super::file::for_each_value;
use super::keys::GivenKeys;
use super::line::{KEY_PARTS, PutLine, UnusedMembers};
use super::raw::RawKey;
use crate::entry::{EntryParts, RawEntry};
use crate::error::{Error, Result};
use crate::metadata::OperatorId;
use crate::operator::Operator;
use crate::parallel::Scans;
use crate::rewrite::Rewrite;
use crate::savepoint::Savepoint;
use crate::scan::{Found, Selection};
use crate::schema::{Part, StateKind};

/// The lines of all files, by operator.
#[derive(Default)]
pub struct Puts(BTreeMap<OperatorId, OperatorPuts>);

struct OperatorPuts {
    /// The uid or id by which the first line names the operator.
    name: String,
    operator: Operator,
    states: BTreeMap<String, StatePuts>,
}

struct StatePuts {
    codec: EntryCodec,
    entries: GivenKeys<EditedEntry>,
}

impl Puts {
    pub fn read(&mut self, savepoint: &Savepoint, file: &str, source: impl Read) -> Result<()> {
        for_each_value(savepoint, (file, source), |origin, json| {
            let mut members = UnusedMembers::of(json)?;
            let name = members.string("operator")?;
            let operator = savepoint.operator(&name)?;
            let new = || OperatorPuts { name, operator: operator.clone(), states: BTreeMap::new() };
            let states = &mut self.0.entry(operator.id()).or_insert_with(new).states;
            let state = match states.entry(members.string("state")?) {
                Occupied(known) => known.into_mut(),
                Vacant(new) => {
                    let codec = EntryCodec::new(operator.state(new.key())?, &Part::ALL);
                    new.insert(StatePuts { codec, entries: GivenKeys::default() })
                }
            };
            let mut line = members.into_line(&state.codec.state)?;
            if state.codec.state.kind() != StateKind::Broadcast || line.subtask.is_some() {
                return state.add(origin, &line);
            }
            for subtask in 0..operator.parallelism() {
                line.subtask = Some(subtask);
                state.add(origin, &line)?;
            }
            Ok(())
        })
    }

    /// Adds the entries to `rewrite`, and returns summary lines for those that are skipped as
    /// unchanged. Nothing is skipped for an operator with deleted keys, since its stored entries
    /// may be deleted.
    pub fn apply(self, savepoint: &Savepoint, rewrite: &mut Rewrite) -> Result<Vec<String>> {
        let mut summary = Vec::new();
        for (id, mut puts) in self.0 {
            puts.find_stored(savepoint)?;
            for (state, StatePuts { codec, entries }) in &puts.states {
                let kind = codec.state.kind();
                let mut unchanged = 0;
                for key in &entries.all {
                    let entry = &key.data;
                    let at_line = |error: Error| error.behind(&entry.origin);
                    let records = entry.records(codec)?;
                    if !entry.is_unchanged(&records) {
                        key.check_rounding().map_err(|error| at_line(error.into()))?;
                    } else if !rewrite.deletes_keys_of(id) {
                        unchanged += entry.lines(kind);
                        continue;
                    }
                    if is_operator_list(kind) && !rewrite.replaces_lists {
                        entry.check_for_repeats()?;
                    }
                    for parts in entry.to_parts(codec, records)? {
                        rewrite.put(&puts.name, state, parts).map_err(&at_line)?;
                    }
                }
                if unchanged > 0 {
                    let entries = if unchanged == 1 { "entry" } else { "entries" };
                    summary.push(format!(
                        "operator `{}`, state `{state}`: put {unchanged} {entries} with no change",
                        puts.name
                    ));
                }
            }
        }
        Ok(summary)
    }
}

impl OperatorPuts {
    fn find_stored(&mut self, savepoint: &Savepoint) -> Result<()> {
        let states = self.operator.states()?;
        let selection = self.states.keys().fold(Selection::default(), Selection::state);
        let mut scan = Scans::new(savepoint, [&self.operator]).start(&self.operator, &selection)?;
        while let Some(found) = scan.advance()? {
            // Skip gaps in the scan, which the rewrite itself reports.
            if let Found::Entry(raw) = found
                && let Some(puts) = self.states.get_mut(states[raw.state_index()].name())
                && raw.schema().kind() == puts.codec.state.kind()
                && let (place, keys) =
                    stored_place(&puts.codec, &raw).unwrap_or_else(|_| raw_place(&raw))
                && let Some(entry) = puts.entries.match_stored(&place)
            {
                entry.add_stored(&puts.codec, &raw, keys)?;
            }
        }
        Ok(())
    }
}

impl StatePuts {
    fn add(&mut self, origin: &str, line: &PutLine<'_>) -> Result<()> {
        let mut given = Vec::from_iter(line.keys.iter().map(|(_, json)| json.text().to_owned()));
        let mut printed =
            Vec::from_iter(line.keys.iter().map(|(part, json)| self.codec.reprint(*part, *json)));
        printed.extend(line.raw_key.as_ref().map(RawKey::to_json));
        if let Some(time) = line.timestamp {
            given.push(time.text().into());
            printed.push(long(time).map_or_else(|_| time.text().into(), |time| time.to_string()));
        }
        let printed = place(printed, line.subtask);
        match self.entries.get_mut(&printed) {
            Some(list) if is_operator_list(self.codec.state.kind()) => {
                list.add_values(origin, line)
            }
            Some(first) => {
                let first = first.origin.trim_end_matches(": ");
                return Err(Error::invalid_input(format!(
                    "this entry is put twice, also in {first}; keep only one of the two"
                )));
            }
            None => {
                self.entries.insert(place(given, None), &printed, EditedEntry::new(origin, line))
            }
        }
        Ok(())
    }
}

/// Returns the place of an entry: a JSON array that identifies it within its state, or that
/// identifies a subtask's list.
fn place(mut keys: Vec<String>, subtask: Option<u32>) -> String {
    keys.extend(subtask.map(|index| index.to_string()));
    format!("[{}]", keys.join(","))
}

/// Returns the `place` of a stored entry, and the parts that identify the entry.
fn stored_place(codec: &EntryCodec, entry: &RawEntry<'_>) -> Result<(String, EntryParts)> {
    let schema = entry.schema();
    let parts = entry.key_parts()?;
    let mut keys = Vec::new();
    for (part, record) in KEY_PARTS.into_iter().zip([&parts.key, &parts.namespace, &parts.map_key])
    {
        if schema.has(part) {
            keys.push(codec.print_record(schema, part, record)?);
        }
    }
    keys.extend(parts.timestamp.map(|time| time.to_string()));
    Ok((place(keys, parts.subtask), parts))
}

/// Returns the `place` of a stored entry whose keys cannot be printed, and the raw parts that
/// identify the entry.
fn raw_place(entry: &RawEntry<'_>) -> (String, EntryParts) {
    let key = RawKey::of(entry);
    let timestamp = entry.timestamp();
    let subtask = entry.key_group().is_none().then_some(entry.subtask());
    let keys = [key.to_json()].into_iter().chain(timestamp.map(|time| time.to_string()));
    (place(keys.collect(), subtask), EntryParts { timestamp, subtask, ..key.into_parts() })
}
