//! One pass over an operator's entries.

use std::collections::BTreeSet;
use std::fmt;
use std::ops::Range;
use std::sync::Arc;
use std::vec;

use crate::catalog::Catalog;
use crate::entry::{EntryBytes, RawEntry, Skipper, prefix_len};
use crate::error::{Error, Result};
use crate::header::StateDeclaration;
use crate::key::StoredKey;
use crate::layout::{CursorStep, EntryCursor, Lost, Request, StateSource};
use crate::metadata;
use crate::schema::Schema;

const STEPS_BETWEEN_REPORTS: u64 = 1024;

/// Which of an operator's entries to read. By default all.
///
/// With key groups or a key, only keyed state is read.
#[derive(Clone, Debug, Default)]
pub struct Selection {
    states: BTreeSet<String>,
    key_groups: Option<Range<u32>>,
    key: Option<Vec<u8>>,
}

impl Selection {
    /// Selects the state called `name`. Call it again to select more states.
    #[must_use]
    pub fn state(mut self, name: impl Into<String>) -> Self {
        self.states.insert(name.into());
        self
    }

    /// Selects only the keys in these groups. The bytes of other groups are not read.
    #[must_use]
    pub fn key_groups(self, key_groups: Range<u32>) -> Self {
        Self { key_groups: Some(key_groups), ..self }
    }

    /// Selects only the key in `record`, as written by the key's [serializer](Schema::serializer).
    ///
    /// If Java's hash of the key can be computed, only its key group is read, and in a database
    /// only the blocks that can hold it. For a key with a class of the job's own, all groups are
    /// read.
    #[must_use]
    pub fn key(self, record: Vec<u8>) -> Self {
        Self { key: Some(record), ..self }
    }

    /// Whether a state of this name and with this schema is read.
    pub fn includes(&self, name: &str, schema: &Schema) -> bool {
        let needs_keys = self.key_groups.is_some() || self.key.is_some();
        (self.states.is_empty() || self.states.contains(name))
            && (schema.kind().is_keyed() || !needs_keys)
    }
}

/// One result of [`Scan::advance`].
#[derive(Debug)]
pub enum Found<'a> {
    /// An entry.
    Entry(RawEntry<'a>),
    /// Entries that the scan had to skip.
    Gap(Gap),
}

/// Entries that a scan skipped because it cannot tell where each one ends: the layout stores no
/// lengths, and a serializer or a class is unknown. This happens in the hashmap backend's own
/// layout, in broadcast state, and in timers that a checkpoint keeps in raw state. A state that a
/// database stores in an unsupported form is also a gap.
#[derive(Debug)]
#[non_exhaustive]
pub struct Gap {
    /// The position of their state in [`Operator::states`](crate::Operator::states).
    pub state_index: usize,
    /// The subtask that stored them.
    pub subtask: u32,
    /// Their key group, if they are all in one.
    pub key_group: Option<u32>,
    /// How many they are, if that is known.
    pub entries: Option<u64>,
    /// Their size without compression, if that is known.
    pub bytes: Option<u64>,
    /// Why they cannot be read.
    pub cause: Error,
}

/// Iterates over entries without decoding them. Memory use is bounded by the largest entry.
///
/// The order is that of the files, subtask by subtask, and the same in each run. Scans share
/// nothing that changes, so the [pieces](Self::split) of one can run on different threads.
pub struct Scan {
    catalog: Arc<Catalog>,
    unread: vec::IntoIter<Request>,
    current: Option<OpenSource>,
    key: Option<Vec<u8>>,
    prefix_len: usize,
    entry: EntryBytes,
    /// The stored size of the finished sources. `total_bytes` is the size of all sources.
    done_bytes: u64,
    total_bytes: u64,
    steps: u64,
    report: Box<dyn FnMut(f64) + Send>,
}

struct OpenSource {
    source: Arc<StateSource>,
    cursor: Box<dyn EntryCursor>,
}

impl Scan {
    /// Starts a scan. For layouts that store no lengths, `skipper` can supply a function that finds
    /// the ends of a state's records. If it returns `None`, the state's own serializers are used.
    pub(crate) fn new(
        catalog: &Arc<Catalog>,
        max_parallelism: u32,
        selection: &Selection,
        skipper: impl Fn(&StateDeclaration) -> Option<Skipper>,
    ) -> Result<Self> {
        let mut key_groups = selection.key_groups.clone().unwrap_or(0..max_parallelism);
        let key = selection.key.as_ref().zip(catalog.first_keyed());
        let key = key.map(|(key, state)| StoredKey::of(key, &state.schema, max_parallelism));
        let key = key.transpose()?;
        if let Some(StoredKey { key_group: Some(key_group), is_sql_row, .. }) = key
            && (!is_sql_row || hashes_as_sql(catalog, max_parallelism)?)
        {
            key_groups = key_groups.start.max(key_group)..key_groups.end.min(key_group + 1);
        }
        let key = key.map(|key| key.bytes);
        let prefix_len = prefix_len(max_parallelism);

        let request = |source: &Arc<StateSource>| {
            let states = &source.header.states;
            let is_wanted =
                |state: &StateDeclaration| selection.includes(&state.name, &state.schema);
            let overlaps =
                |own: &Range<u32>| own.start.max(key_groups.start) < own.end.min(key_groups.end);
            if !source.layout.key_groups().is_none_or(overlaps) || !states.iter().any(is_wanted) {
                return None;
            }
            let skipper = |state| skipper(state).unwrap_or_else(|| state.schema.skipper());
            Some(Request {
                skippers: states.iter().map(skipper).collect(),
                is_of_all_keys: key_groups == (0..max_parallelism),
                key_groups: key_groups.clone(),
                key: key.clone(),
                ..Request::all(source, max_parallelism, is_wanted)
            })
        };
        let mut requests: Vec<_> = catalog.sources.iter().filter_map(request).collect();
        Request::link(&mut requests);
        Ok(Self::of_requests(catalog, requests, key, prefix_len))
    }

    fn of_requests(
        catalog: &Arc<Catalog>,
        requests: Vec<Request>,
        key: Option<Vec<u8>>,
        prefix_len: usize,
    ) -> Self {
        Self {
            catalog: catalog.clone(),
            total_bytes: metadata::total(
                requests.iter().map(|own| own.source.layout.stored_bytes()),
            ),
            done_bytes: 0,
            steps: 0,
            report: Box::new(drop),
            unread: requests.into_iter(),
            current: None,
            key,
            prefix_len,
            entry: EntryBytes::default(),
        }
    }

    /// Splits the rest of this scan into scans of about `stored_bytes` each, which can run on
    /// different threads. Run in sequence, they return the same entries in the same order.
    ///
    /// A key group is never split. Neither is a subtask's state if it is not keyed, or if the scan
    /// has already started on it.
    #[must_use]
    pub fn split(mut self, stored_bytes: u64) -> Vec<Self> {
        let stored_bytes = stored_bytes.max(1);
        let mut pieces: Vec<(Vec<Request>, u64)> = Vec::new();
        for (request, len) in Request::split_all(self.unread.by_ref().collect(), stored_bytes) {
            match pieces.last_mut() {
                Some((requests, bytes)) if bytes.saturating_add(len) <= stored_bytes => {
                    requests.push(request);
                    *bytes += len;
                }
                _ => pieces.push((vec![request], len)),
            }
        }
        let scan = |(requests, _)| {
            Self::of_requests(&self.catalog, requests, self.key.clone(), self.prefix_len)
        };
        let mut scans: Vec<_> = pieces.into_iter().map(scan).collect();
        if self.current.is_some() {
            scans.insert(0, self);
        }
        scans
    }

    /// The next entry or gap, or `None` at the end.
    ///
    /// # Errors
    ///
    /// A file is missing, truncated or corrupt. The next call continues with the next subtask's
    /// state.
    #[inline]
    pub fn advance(&mut self) -> Result<Option<Found<'_>>> {
        let step = self.step().inspect_err(|_| self.close_source())?;
        let Some(OpenSource { source, .. }) = &self.current else { return Ok(None) };
        let StateSource { subtask, indexes, .. } = &**source;
        let subtask = *subtask;
        Ok(Some(match step {
            CursorStep::Lost(Lost { state_id, key_group, entries, bytes, cause }) => {
                let state_index = indexes[state_id];
                Found::Gap(Gap { state_index, subtask, key_group, entries, bytes, cause })
            }
            _ => Found::Entry(RawEntry {
                state: indexes[self.entry.state_id],
                subtask,
                schema: &source.header.states[self.entry.state_id].schema,
                bytes: &self.entry,
                file: source.layout.file(),
                prefix_len: source.layout.key_groups().map_or(0, |_| self.prefix_len),
            }),
        }))
    }

    /// Calls `report` periodically with the approximate fraction of the work done, from 0 to 1. It
    /// is also called while the scan passes over entries that are not selected.
    #[must_use]
    pub fn on_progress(self, report: impl FnMut(f64) + Send + 'static) -> Self {
        Self { report: Box::new(report), ..self }
    }

    fn progress(&self) -> f64 {
        let of_current =
            self.current.as_ref().map_or(0.0, |OpenSource { source, cursor, .. }| {
                cursor.progress() * source.layout.stored_bytes() as f64
            });
        ((self.done_bytes as f64 + of_current) / self.total_bytes.max(1) as f64).min(1.0)
    }

    #[inline]
    fn step(&mut self) -> Result<CursorStep> {
        loop {
            self.steps += 1;
            if self.steps.is_multiple_of(STEPS_BETWEEN_REPORTS) {
                let share = self.progress();
                (self.report)(share);
            }
            let Some(OpenSource { source, cursor, .. }) = &mut self.current else {
                let Some(request) = self.unread.next() else { return Ok(CursorStep::End) };
                let source = request.source.clone();
                self.current = Some(OpenSource { source, cursor: request.open()? });
                continue;
            };
            match (cursor.next(&mut self.entry)?, &self.key) {
                (CursorStep::End, _) => self.close_source(),
                (CursorStep::Skipped, _) => {}
                (CursorStep::Entry, Some(key)) => {
                    let kind = source.header.states[self.entry.state_id].schema.kind();
                    if self.entry.starting_at_key(kind).starts_with(key) {
                        return Ok(CursorStep::Entry);
                    }
                }
                (step, _) => return Ok(step),
            }
        }
    }

    fn close_source(&mut self) {
        let size = self.current.take().map_or(0, |current| current.source.layout.stored_bytes());
        self.done_bytes = self.done_bytes.saturating_add(size);
    }
}

/// Whether the first few stored keys are in the groups that a SQL job would give them.
pub(crate) fn hashes_as_sql(catalog: &Arc<Catalog>, max_parallelism: u32) -> Result<bool> {
    const SAMPLES: usize = 8;
    let keyed = Selection::default().key_groups(0..max_parallelism);
    let mut scan = Scan::new(catalog, max_parallelism, &keyed, |_| None)?;
    for _ in 0..SAMPLES {
        let Some(Found::Entry(entry)) = scan.advance()? else { break };
        let as_sql = StoredKey::of(entry.key()?, entry.schema(), max_parallelism)?;
        if as_sql.key_group != entry.key_group() {
            return Ok(false);
        }
    }
    Ok(true)
}

impl fmt::Debug for Scan {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Scan").field("progress", &self.progress()).finish_non_exhaustive()
    }
}
