//! Rewrites an operator's keyed state and timers, from any layout to the canonical one.
//!
//! A subtask keeps its own header and its own key groups, unless keys have to move. Entries that
//! arrive in key group order go straight to the file, and all others are buffered in buckets.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::ops::Range;
use std::sync::Arc;

use super::conversion::StateConversion;
use super::equal_rows::EqualRows;
use super::expiry::expire;
use super::key_groups::{Placement, place_puts};
use super::plan::OperatorPlan;
use super::{RewriteRun, counted, entries};
use crate::entry::EntryBytes;
use crate::error::{Error, Result};
use crate::layout::{CursorStep, Request, SourceLayout, StateSource};
use crate::metadata::{KeyedFile, key_group_range};
use crate::schema::Part;
use crate::write::{Buckets, KeyedWriter};

const ENTRIES_BETWEEN_REPORTS: u64 = 1024;

/// Applies the edits to an operator's keyed entries, and records what they have matched.
struct Editor<'a> {
    plan: &'a OperatorPlan<'a>,
    placement: Placement,
    now: i64,
    found_keys: HashSet<&'a [u8]>,
    deleted_entries: u64,
    /// How many stored entries the puts have replaced, by the name of their state.
    replaced_entries: HashMap<&'a str, usize>,
    /// How many values have expired, by the name of their state.
    expired_values: HashMap<&'a str, u64>,
}

impl RewriteRun<'_> {
    pub(super) fn keyed_state(&mut self, plan: &OperatorPlan<'_>) -> Result<Vec<(u32, KeyedFile)>> {
        let sources = plan.catalog.sources.iter();
        let sources: Vec<_> = sources.filter(|own| own.layout.key_groups().is_some()).collect();
        let mut editor = Editor {
            plan,
            placement: Placement::new(plan)?,
            now: self.rewrite.now,
            found_keys: HashSet::new(),
            deleted_entries: 0,
            replaced_entries: HashMap::new(),
            expired_values: HashMap::new(),
        };
        // Another tool may have assigned key groups to subtasks differently from Flink.
        let is_in_place =
            |own: &&Arc<StateSource>| own.layout.key_groups() == Some(&range_of(plan, own.subtask));
        let moves_keys = editor.placement.moves_keys() || !sources.iter().all(is_in_place);
        let mut waiting = Buckets::new(plan.target.max_parallelism);
        let mut puts = editor.puts()?;

        let mut requests = Vec::from_iter(sources.iter().map(|source| request(plan, source)));
        Request::link(&mut requests);
        let mut by_subtask = HashMap::<_, Vec<_>>::new();
        if moves_keys {
            let states = states_of(plan, None)?;
            for request in requests {
                self.copy(request, &states, &mut editor, |entry| waiting.push(entry))?;
            }
        } else {
            for request in requests {
                by_subtask.entry(request.source.subtask).or_default().push(request);
            }
        }
        let is_compressed = sources.iter().any(|source| source.header.is_compressed);
        let mut files = Vec::new();
        for index in 0..plan.target.parallelism {
            let range = range_of(plan, index);
            let own = by_subtask.remove(&index).unwrap_or_default();
            let own_puts = puts.extract_if(.., |entry| range.contains(&entry.key_group));
            let own_puts: Vec<_> = own_puts.collect();
            let states = states_of(plan, (!moves_keys).then_some(&own))?;
            if states.is_empty() || (!moves_keys && own.is_empty() && own_puts.is_empty()) {
                continue;
            }
            for mut entry in own_puts {
                entry.state_id = id_among(&states, &plan.catalog.states[entry.state_id].name);
                waiting.push(&entry)?;
                self.summary.entries += 1;
            }
            let headers: Vec<_> = states.iter().map(|state| &state.header).collect();
            let file = self.folder.file(&format!("{}-{index}-keyed", plan.target.id))?;
            let key_groups = plan.target.max_parallelism;
            let mut writer = KeyedWriter::new(file, &headers, range, key_groups, is_compressed)?;
            let (ordered, others): (Vec<_>, Vec<_>) =
                own.into_iter().partition(|own| is_ordered(&own.source));
            for request in others {
                self.copy(request, &states, &mut editor, |entry| waiting.push(entry))?;
            }
            for request in ordered {
                self.copy(request, &states, &mut editor, |entry| writer.push(entry, &mut waiting))?;
            }
            files.push((index, writer.finish(&mut waiting)?));
        }
        self.summary.changes.extend(editor.changes()?);
        let id = plan.operator.id();
        self.summary.missing_keys.extend(editor.missing_keys().into_iter().map(|key| (id, key)));
        Ok(files)
    }

    /// Calls `write` for each entry of `request` that is kept, after converting it and setting its
    /// new key group and its state's index in `states`.
    fn copy(
        &mut self,
        request: Request,
        states: &[&StateConversion],
        editor: &mut Editor<'_>,
        mut write: impl FnMut(&EntryBytes) -> Result<()>,
    ) -> Result<()> {
        let plan = editor.plan;
        let source = request.source.clone();
        let declared = &source.header.states;
        let conversions: Vec<_> = declared.iter().map(|state| plan.conversion(state)).collect();
        let ids: Vec<_> = declared.iter().map(|state| id_among(states, &state.name)).collect();
        let mut cursor = request.open()?;
        let size = source.layout.stored_bytes();
        let mut entry = EntryBytes::default();
        let mut equal_rows = EqualRows::default();
        loop {
            match cursor.next(&mut entry)? {
                CursorStep::Entry => {}
                CursorStep::Skipped => continue,
                CursorStep::Lost(lost) => {
                    return Err(plan.bad_entry(&declared[lost.state_id].name, lost.cause));
                }
                CursorStep::End => break,
            }
            let Some(conversion) = conversions[entry.state_id] else { continue };
            let bad_entry = |error| editor_error(plan, conversion, error);
            if editor.removes(conversion, &mut entry).map_err(bad_entry)? {
                continue;
            }
            editor.convert(conversion, &mut entry).map_err(bad_entry)?;
            entry.state_id = ids[entry.state_id];
            equal_rows.push(conversion, &entry, &mut write)?;
            self.summary.entries += 1;
            if self.summary.entries.is_multiple_of(ENTRIES_BETWEEN_REPORTS) {
                self.report(cursor.progress(), size);
            }
        }
        equal_rows.flush(&mut write)?;
        self.summary.entries -= equal_rows.merged;
        self.read_bytes = self.read_bytes.saturating_add(size);
        Ok(())
    }
}

impl<'a> Editor<'a> {
    /// Returns the entries to put, converted. The `state_id` of each is its state's index in the
    /// catalog.
    fn puts(&self) -> Result<Vec<EntryBytes>> {
        let plan = self.plan;
        let mut puts = Vec::new();
        for (state_id, state) in plan.catalog.states.iter().enumerate() {
            let pairs = plan.edits.keyed_puts.get(&state.name);
            let pairs = pairs.filter(|_| state.schema.kind().is_keyed()).into_iter().flatten();
            puts.extend(pairs.map(|(key, value)| EntryBytes {
                state_id,
                key_group: 0,
                key: key.clone(),
                value: value.clone(),
            }));
        }
        place_puts(plan, &mut puts)?;
        for entry in &mut puts {
            if let Some(conversion) = plan.conversion(&plan.catalog.states[entry.state_id]) {
                self.convert(conversion, entry)
                    .map_err(|error| editor_error(plan, conversion, error))?;
            }
        }
        Ok(puts)
    }

    /// Whether to leave the entry out, because its key is deleted, a put replaces it, or all of it
    /// has expired. Also removes the expired elements of a list.
    #[inline]
    fn removes(
        &mut self,
        state: &StateConversion,
        entry: &mut EntryBytes,
    ) -> typeloom::Result<bool> {
        let edits = self.plan.edits;
        if !edits.deleted_keys.is_empty() {
            let mut from_key = entry.starting_at_key(state.header.kind);
            let key = state.old.schema.dynamic(Part::Key)?.skip(&mut from_key)?;
            if let Some(key) = edits.deleted_keys.get(key) {
                self.found_keys.insert(key);
                self.deleted_entries += 1;
                return Ok(true);
            }
        }
        match edits.keyed_puts.get_key_value(&state.old.name) {
            Some((name, puts)) if puts.contains_key(&entry.key) => {
                *self.replaced_entries.entry(name).or_default() += 1;
                return Ok(true);
            }
            _ => {}
        }
        let expiry = edits.expiries.get_key_value(&state.old.name);
        let Some((name, &time)) = expiry.filter(|_| state.old.schema.has_ttl()) else {
            return Ok(false);
        };
        let expired = expire(&state.old.schema, entry, time)?;
        *self.expired_values.entry(name).or_default() += expired.values;
        Ok(expired.is_all)
    }

    #[inline]
    fn convert(&self, state: &StateConversion, entry: &mut EntryBytes) -> typeloom::Result<()> {
        let hash = self.placement.verify(state.header.kind, entry)?;
        state.apply(entry, self.now, |key| self.placement.finish_key(key))?;
        entry.key_group = self.placement.group(state.header.kind, entry, hash)?;
        Ok(())
    }

    /// Returns the keys to delete that matched no entry, sorted so that the report is
    /// deterministic.
    fn missing_keys(&self) -> BTreeSet<Vec<u8>> {
        let given = self.plan.edits.deleted_keys.iter();
        given.filter(|key| !self.found_keys.contains(&key[..])).cloned().collect()
    }

    fn changes(&self) -> Result<Vec<String>> {
        let plan = self.plan;
        let given = plan.edits.deleted_keys.len();
        let mut changes = Vec::new();
        if given > 0 && self.found_keys.is_empty() {
            return Err(Error::not_found(plan.says("it has none of the keys to delete")));
        } else if given > 0 {
            changes.push(plan.says(format_args!(
                "deleted {} of the {given} given, with {}",
                counted(self.found_keys.len() as u64, "key", "keys"),
                entries(self.deleted_entries)
            )));
        }
        for (name, pairs) in &plan.edits.keyed_puts {
            let put = entries(pairs.len() as u64);
            let replaced = self.replaced_entries.get(&**name).copied().unwrap_or(0);
            let added = pairs.len().saturating_sub(replaced);
            let change = format_args!("put {put}: {replaced} replaced, {added} added");
            changes.push(plan.says_of(name, change));
        }
        for name in plan.edits.expiries.keys() {
            let expired = self.expired_values.get(&**name).copied().unwrap_or(0);
            let change =
                format!("dropped {} that had expired", counted(expired, "value", "values"));
            changes.push(plan.says_of(name, change));
        }
        Ok(changes)
    }
}

/// Returns a request for the states of `source` that are kept.
fn request(plan: &OperatorPlan<'_>, source: &Arc<StateSource>) -> Request {
    // Read even the dropped raw timers: an unreadable timer service hides the ones after it, whose
    // names are then unknown.
    let reads_all = matches!(source.layout, SourceLayout::RawTimers(..));
    let is_kept = |state: &_| reads_all || plan.conversion(state).is_some();
    Request::all(source, plan.operator.max_parallelism(), is_kept)
}

fn editor_error(plan: &OperatorPlan<'_>, state: &StateConversion, error: typeloom::Error) -> Error {
    plan.bad_entry(&state.old.name, error.with_offset(None))
}

fn range_of(plan: &OperatorPlan<'_>, subtask: u32) -> Range<u32> {
    key_group_range(subtask, plan.target.parallelism, plan.target.max_parallelism)
}

/// Returns the states for the header of the subtask whose entries `requests` read. `requests` is
/// `None` if the subtask may get entries from any old subtask.
fn states_of<'a>(
    plan: &'a OperatorPlan<'_>,
    requests: Option<&[Request]>,
) -> Result<Vec<&'a StateConversion>> {
    let mut states = Vec::new();
    // If a subtask has a state in two sources, the first one wins.
    let declared: Option<HashMap<_, _>> =
        requests.map(|all| all.iter().rev().flat_map(|own| own.source.states()).collect());
    let all = plan.catalog.states.iter().enumerate();
    for (index, state) in all.filter(|(_, state)| state.schema.kind().is_keyed()) {
        match declared.as_ref().filter(|_| !plan.edits.keyed_puts.contains_key(&state.name)) {
            Some(declared) => {
                states.extend(declared.get(&index).and_then(|own| plan.conversion(own)))
            }
            None => states.extend(plan.common(index)?),
        }
    }
    match states.windows(2).find(|pair| pair[0].old.name == pair[1].old.name) {
        Some(pair) => Err(plan.bad_entry(&pair[0].old.name, "its kind differs between subtasks")),
        None => Ok(states),
    }
}

/// Returns the index of the state `name` in `states`, which must be sorted by name.
fn id_among(states: &[&StateConversion], name: &str) -> usize {
    states.partition_point(|state| *state.old.name < *name)
}

/// Whether the entries come in the order of their key groups. A subtask has at most one such
/// source.
fn is_ordered(source: &StateSource) -> bool {
    match &source.layout {
        SourceLayout::Canonical(groups) | SourceLayout::Heap(groups) => {
            groups.sections.is_sorted_by_key(|section| section.key_group)
        }
        _ => false,
    }
}
