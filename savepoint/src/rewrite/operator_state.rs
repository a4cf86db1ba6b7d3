//! Rewrites an operator's list, union and broadcast states. Each subtask keeps its own state.

use std::collections::HashMap;

use super::conversion::StateConversion;
use super::edits::SubtaskPuts;
use super::plan::OperatorPlan;
use super::{RewriteRun, entries};
use crate::connectors::SPLITS;
use crate::encode::JavaOutput;
use crate::entry::EntryBytes;
use crate::error::{Error, Result};
use crate::layout::{CursorStep, Request, SourceLayout, copy_broadcast};
use crate::metadata::OperatorFile;
use crate::schema::StateKind;
use crate::settings::REPLACE_LISTS;
use crate::spool::Spool;
use crate::storage::NewFile;
use crate::write::OperatorStateWriter;

/// One state of one subtask.
struct SubtaskState<'a> {
    plan: &'a OperatorPlan<'a>,
    /// The state as the subtask stored it, or `None` if the subtask has no such state.
    stored: Option<(Request, &'a StateConversion)>,
    /// The conversion that gives the new header, and that is applied to the puts.
    written: &'a StateConversion,
    puts: Option<&'a SubtaskPuts>,
    now: i64,
}

impl RewriteRun<'_> {
    pub(super) fn operator_state(
        &mut self,
        plan: &OperatorPlan<'_>,
    ) -> Result<Vec<(u32, OperatorFile)>> {
        if !self.rewrite.replaces_lists {
            check_that_no_list_shrinks(plan)?;
        }
        let sources = plan.catalog.sources.iter().filter(|own| own.layout.key_groups().is_none());
        let key_groups = plan.operator.max_parallelism();
        let mut requests =
            Vec::from_iter(sources.map(|own| Request::all(own, key_groups, |_| true)));
        Request::link(&mut requests);
        let requests: HashMap<_, _> =
            requests.iter().map(|own| (own.source.subtask, own)).collect();
        let mut files = Vec::new();
        for index in 0..plan.operator.parallelism() {
            let request = requests.get(&index).copied();
            let jobs = jobs(plan, index, request, self.rewrite.now)?;
            if jobs.is_empty() {
                continue;
            } else if index >= plan.target.parallelism {
                return Err(plan.refusal(format_args!(
                    "subtask {index} has state of its own, so the max parallelism cannot go below \
                     the parallelism of {}; take a savepoint at a lower one",
                    plan.operator.parallelism()
                )));
            }
            let headers: Vec<_> = jobs.iter().map(|job| &job.written.header).collect();
            let file = self.folder.file(&format!("{}-{index}-operator", plan.target.id))?;
            let mut writer = OperatorStateWriter::new(file, &headers)?;
            for (id, job) in jobs.iter().enumerate() {
                self.summary.entries += match job.written.header.kind {
                    StateKind::Broadcast => job.broadcast(writer.start_record(id)?)?,
                    _ => job.for_each(|entry| writer.start_record(id)?.write(&entry.value))?,
                };
            }
            files.push((index, writer.finish()?));
            let size = request.map_or(0, |request| request.source.layout.stored_bytes());
            self.read_bytes = self.read_bytes.saturating_add(size);
        }
        for ((name, index), puts) in &plan.edits.operator_puts {
            let put = entries((puts.elements.len() + puts.pairs.len()) as u64);
            let how = if puts.pairs.is_empty() {
                format!("in place of the {} in the list of", stored_len(plan, name, *index))
            } else {
                "into".into()
            };
            let change = plan.says_of(name, format_args!("put {put} {how} subtask {index}"));
            self.summary.changes.push(change);
        }
        Ok(files)
    }
}

fn check_that_no_list_shrinks(plan: &OperatorPlan<'_>) -> Result<()> {
    for ((name, subtask), puts) in &plan.edits.operator_puts {
        let given = puts.elements.len() as u64;
        let stored = stored_len(plan, name, *subtask);
        if given > 0 && given < stored {
            let reason = format!(
                "subtask {subtask} has {stored} elements, and the {given} given would replace them \
                 all; put the others too, or drop them with `{REPLACE_LISTS}`"
            );
            return Err(Error::refused(plan.says_of(name, reason)));
        }
    }
    Ok(())
}

/// How many elements a subtask has stored in the list `name`.
fn stored_len(plan: &OperatorPlan<'_>, name: &str, subtask: u32) -> u64 {
    let own = plan.operator.metadata().subtasks.iter().filter(|own| own.index == subtask);
    let handles = own.flat_map(|own| &own.operator_state);
    handles.filter_map(|handle| handle.state(name)).map(|state| state.count()).sum()
}

fn jobs<'a>(
    plan: &'a OperatorPlan<'a>,
    subtask: u32,
    request: Option<&Request>,
    now: i64,
) -> Result<Vec<SubtaskState<'a>>> {
    let mut jobs = Vec::new();
    let indexes = request.into_iter().flat_map(|request| &request.source.indexes);
    let ids: HashMap<_, _> = indexes.copied().zip(0..).collect();
    let all = plan.catalog.states.iter().enumerate();
    for (index, state) in all.filter(|(_, state)| !state.schema.kind().is_keyed()) {
        let stored = request.zip(ids.get(&index)).and_then(|(request, &id)| {
            let conversion = plan.conversion(&request.source.header.states[id])?;
            Some((Request { wanted: [id].into(), ..request.clone() }, conversion))
        });
        let puts = plan.edits.operator_puts.get(&(state.name.clone(), subtask));
        let written = match puts {
            Some(_) => plan.common(index)?,
            None => stored.as_ref().map(|&(_, conversion)| conversion),
        };
        jobs.extend(written.map(|written| SubtaskState { plan, stored, written, puts, now }));
    }
    // Flink writes the broadcast states last.
    jobs.sort_by_key(|job| job.written.header.kind == StateKind::Broadcast);
    Ok(jobs)
}

impl SubtaskState<'_> {
    /// Writes a broadcast state to `file`, and returns its number of pairs.
    fn broadcast(&self, file: &mut NewFile) -> Result<u64> {
        if let (Some((Request { source, .. }, conversion)), None) = (&self.stored, self.puts)
            && !conversion.changes_keys()
            && !conversion.changes_values()
            && let SourceLayout::OperatorState(handle) = &source.layout
        {
            let name = &conversion.old.name;
            return copy_broadcast(handle, &source.header, name, |bytes| file.write(bytes))
                .map(u64::from);
        }
        let mut pairs = Spool::new();
        let count = self.for_each(|entry| {
            pairs.write(&entry.key)?;
            pairs.write(&entry.value)
        })?;
        let mut start = Vec::new();
        start.count(count)?;
        file.write(&start)?;
        pairs.copy_to(file).map(|()| count)
    }

    /// Calls `write` for each entry, edited and converted, and returns the number of entries.
    fn for_each(&self, mut write: impl FnMut(&EntryBytes) -> Result<()>) -> Result<u64> {
        let plan = self.plan;
        let name = &self.written.old.name;
        let mut count = 0;
        let mut convert = |conversion: &StateConversion, entry: &mut EntryBytes| {
            if name == SPLITS {
                plan.edits.offsets.edit_split(&mut entry.value);
            }
            let converted = conversion.apply(entry, self.now, |_| Ok(()));
            converted.map_err(|error| plan.bad_entry(name, error.with_offset(None)))?;
            count += 1;
            write(entry)
        };
        let is_replaced = self.puts.is_some_and(|puts| !puts.elements.is_empty());
        let mut entry = EntryBytes::default();
        if let Some((request, conversion)) = self.stored.as_ref().filter(|_| !is_replaced) {
            let mut cursor = request.clone().open()?;
            loop {
                match cursor.next(&mut entry)? {
                    CursorStep::Entry
                        if self.puts.is_some_and(|puts| puts.pairs.contains_key(&entry.key)) => {}
                    CursorStep::Entry => convert(conversion, &mut entry)?,
                    CursorStep::Skipped => {}
                    CursorStep::Lost(lost) => return Err(plan.bad_entry(name, lost.cause)),
                    CursorStep::End => break,
                }
            }
        }
        if let Some(SubtaskPuts { elements, pairs }) = self.puts {
            let no_key = Vec::new();
            for (key, value) in elements.iter().map(|value| (&no_key, value)).chain(pairs) {
                entry.key.clone_from(key);
                entry.value.clone_from(value);
                convert(self.written, &mut entry)?;
            }
        }
        Ok(count)
    }
}
