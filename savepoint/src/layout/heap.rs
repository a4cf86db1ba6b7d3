//! The hashmap backend's layout, in which nothing has a length.
//!
//! ```text
//! key group   i32 its number, then a run for each state of the header
//! run         i16 state id, i32 count, entries. With compression, a snappy stream of its own
//! entry       namespace, key, value; or a timer
//! ```

use std::collections::{BTreeSet, VecDeque};
use std::mem::take;

use typeloom::backend::Fault;

use super::{CursorStep, EntryCursor, Lost, Request, Sections, hidden_by, resync};
use crate::entry::{EntryBytes, LIST_SEPARATOR, Skipper, fixed, join_key};
use crate::error::{Error, Result};
use crate::input::{SectionReader, Skip};
use crate::schema::{Part, Schema, StateKind};

pub(super) struct Heap {
    sections: Sections,
    request: Request,
    key_group: u32,
    /// The ids of the states whose runs in this key group have not started.
    unread: BTreeSet<usize>,
    /// How many of those states are wanted.
    wanted_left: usize,
    run: Option<HeapRun>,
    is_in_key_group: bool,
    lost: VecDeque<Lost>,
}

/// A source of records: either a file, or the in-memory bytes that `resync` searches for the end of
/// a run.
pub(super) trait ReadRecords {
    fn record(&mut self, skip: Skip<'_>) -> Result<&[u8]>;
}

/// The entries of one state in one key group.
pub(super) struct HeapRun {
    state_id: usize,
    /// How many (key, namespace) pairs of the run are still to be started.
    keys_left: u32,
    /// How many pairs of the current map are left. Each pair is its own entry, so a whole map is
    /// never held in memory.
    pairs_left: u32,
    namespace: Vec<u8>,
    key_and_namespace: Vec<u8>,
    /// How many bytes of the current entry have been read.
    entry_len: u64,
}

impl Heap {
    pub fn new(sections: Sections, request: Request) -> Self {
        Self {
            sections,
            request,
            key_group: 0,
            unread: BTreeSet::new(),
            wanted_left: 0,
            run: None,
            is_in_key_group: false,
            lost: VecDeque::new(),
        }
    }

    fn is_compressed(&self) -> bool {
        self.request.source.header.is_compressed
    }

    /// Opens the next key group. Returns `false` if none is left.
    fn open_key_group(&mut self) -> Result<bool> {
        if take(&mut self.is_in_key_group) && self.unread.is_empty() {
            self.sections.input.expect_end("a key group")?;
        }
        let Some(key_group) = self.sections.open_next()? else { return Ok(false) };
        let input = &mut self.sections.input;
        if input.count()? != key_group {
            return Err(input.corrupt(format_args!("key group {key_group} is not at its offset")));
        }
        self.key_group = key_group;
        self.unread = (0..self.request.is_wanted.len()).collect();
        self.wanted_left = self.request.wanted.len();
        self.is_in_key_group = true;
        Ok(true)
    }

    fn open_run(&mut self) -> Result<()> {
        let is_compressed = self.is_compressed();
        let input = &mut self.sections.input;
        if is_compressed {
            input.open_snappy_stream()?;
        }
        let state_id = self.request.state_id(input.u16()?, input)?;
        if !self.unread.remove(&state_id) {
            return Err(input.corrupt("a key group has a state twice"));
        }
        self.wanted_left -= usize::from(self.request.is_wanted[state_id]);
        let keys = input.count()?;
        // With compression, an unwanted run need not be parsed to find the next snappy stream.
        if self.request.is_wanted[state_id] || !is_compressed {
            self.run = Some(HeapRun::new(state_id, keys));
        }
        Ok(())
    }

    fn close_run(&mut self) -> Result<()> {
        self.run = None;
        if self.is_compressed() && !self.sections.input.peek(1)?.is_empty() {
            return Err(self.sections.input.corrupt("bytes are left after the entries of a state"));
        }
        Ok(())
    }

    /// Records the rest of the current run as lost, and continues at the next run. If that cannot
    /// be found, the rest of the key group is lost too.
    fn abandon_run(&mut self, run: &HeapRun, error: typeloom::Error) -> Result<()> {
        let is_end_known = self.is_compressed() || self.unread.is_empty();
        let input = &mut self.sections.input;
        let state = &self.request.source.header.states[run.state_id];
        let cause = state.schema.blame(input.file(), error);
        let bytes = match cause {
            Error::Serialization(_) if is_end_known => Some(input.skip_rest()?),
            Error::Serialization(_) => resync::skip_run(
                input,
                &Vec::from_iter(self.unread.iter().copied()),
                &self.request,
            )?,
            _ => return Err(cause),
        };
        let key_group = Some(self.key_group);
        if bytes.is_none() {
            self.is_in_key_group = false;
            self.wanted_left = 0;
            for state_id in
                take(&mut self.unread).into_iter().filter(|&id| self.request.is_wanted[id])
            {
                let cause = hidden_by(&state.name, &cause);
                self.lost.push_back(Lost {
                    state_id,
                    key_group,
                    entries: None,
                    bytes: None,
                    cause,
                });
            }
        }
        if self.request.is_wanted[run.state_id] {
            // A map has one entry for each pair, but the run stores only the number of keys, so the
            // number of lost entries is unknown.
            let entries =
                (state.schema.kind() != StateKind::Map).then(|| u64::from(run.keys_left) + 1);
            let bytes = bytes.map(|rest| run.entry_len + rest);
            self.lost.push_front(Lost { state_id: run.state_id, key_group, entries, bytes, cause });
        }
        Ok(())
    }
}

impl EntryCursor for Heap {
    fn next(&mut self, entry: &mut EntryBytes) -> Result<CursorStep> {
        loop {
            if let Some(lost) = self.lost.pop_front() {
                return Ok(CursorStep::Lost(lost));
            }
            let Some(run) = &mut self.run else {
                if self.wanted_left > 0 {
                    self.open_run()?;
                } else if !self.open_key_group()? {
                    return Ok(CursorStep::End);
                }
                continue;
            };
            match run.next(&mut self.sections.input, &self.request, entry) {
                Ok(true) => {
                    entry.key_group = self.key_group;
                    return Ok(self.request.step(entry.state_id));
                }
                Ok(false) => self.close_run()?,
                Err(Error::Serialization(error)) => {
                    let run = self.run.take();
                    run.map_or(Ok(()), |run| self.abandon_run(&run, error))?;
                }
                Err(error) => return Err(error),
            }
        }
    }

    fn progress(&self) -> f64 {
        self.sections.progress()
    }
}

impl HeapRun {
    pub fn new(state_id: usize, keys: u32) -> Self {
        Self {
            state_id,
            keys_left: keys,
            pairs_left: 0,
            namespace: Vec::new(),
            key_and_namespace: Vec::new(),
            entry_len: 0,
        }
    }

    /// Reads the next entry into `entry`. Returns `false` at the end of the run.
    pub fn next(
        &mut self,
        records: &mut impl ReadRecords,
        request: &Request,
        entry: &mut EntryBytes,
    ) -> Result<bool> {
        let schema = &*request.source.header.states[self.state_id].schema;
        let skipper = &request.skippers[self.state_id];
        self.entry_len = 0;
        let mut parts = PartReader { records, schema, skipper, len: &mut self.entry_len };
        entry.state_id = self.state_id;
        entry.key.clear();
        entry.value.clear();
        while self.pairs_left == 0 {
            let Some(keys_left) = self.keys_left.checked_sub(1) else { return Ok(false) };
            self.keys_left = keys_left;
            if schema.kind() == StateKind::Timer {
                entry.key.extend(parts.fixed::<8>()?);
                entry.key.extend_from_slice(parts.part(Part::Key)?);
                entry.key.extend_from_slice(parts.part(Part::Namespace)?);
                return Ok(true);
            }
            parts.part(Part::Namespace)?.clone_into(&mut self.namespace);
            self.key_and_namespace.clear();
            join_key(
                schema.has_lengths(),
                parts.part(Part::Key)?,
                &self.namespace,
                &mut self.key_and_namespace,
            );
            if schema.kind() != StateKind::Map {
                entry.key.extend_from_slice(&self.key_and_namespace);
                return parts.whole_value(&mut entry.value).map(|()| true);
            }
            self.pairs_left = parts.count()?;
        }
        self.pairs_left -= 1;
        entry.key.extend_from_slice(&self.key_and_namespace);
        entry.key.extend_from_slice(parts.part(Part::MapKey)?);
        let [is_null] = parts.fixed()?;
        entry.value.push(is_null);
        if is_null == 0 {
            parts.value(&mut entry.value)?;
        }
        Ok(true)
    }
}

/// Reads the parts of one state's entries, and adds up their length.
struct PartReader<'a, R> {
    records: &'a mut R,
    schema: &'a Schema,
    skipper: &'a Skipper,
    len: &'a mut u64,
}

impl<R: ReadRecords> PartReader<'_, R> {
    fn read(&mut self, skip: Skip<'_>) -> Result<&[u8]> {
        let bytes = self.records.record(skip)?;
        *self.len += bytes.len() as u64;
        Ok(bytes)
    }

    fn part(&mut self, part: Part) -> Result<&[u8]> {
        let skipper = self.skipper;
        self.read(&|input| skipper(part, input).map_err(|error| error.in_field(part.name())))
    }

    fn fixed<const N: usize>(&mut self) -> Result<[u8; N]> {
        Ok(fixed(&mut self.read(&|input| fixed::<N>(input).map(drop))?)?)
    }

    fn count(&mut self) -> Result<u32> {
        let count = u32::try_from(i32::from_be_bytes(self.fixed()?));
        Ok(count
            .map_err(|_| typeloom::Error::from(Fault::Invalid(&"a count that is not negative")))?)
    }

    /// Appends one value, with its time of last access if it has one.
    fn value(&mut self, out: &mut Vec<u8>) -> Result<()> {
        if self.schema.has_ttl() {
            out.extend(self.fixed::<8>()?);
        }
        out.extend_from_slice(self.part(Part::Value)?);
        Ok(())
    }

    /// Appends the value of a key, which in a list state is all its elements.
    fn whole_value(&mut self, out: &mut Vec<u8>) -> Result<()> {
        let elements = if self.schema.kind() == StateKind::List { self.count()? } else { 1 };
        for index in 0..elements {
            out.extend((index > 0).then_some(LIST_SEPARATOR));
            let start = out.len();
            self.value(out)?;
            // Reject empty elements, or a corrupt count could fill the memory with separators.
            if index > 0 && out.len() == start {
                return Err(typeloom::Error::from(Fault::TooManyEmpty).into());
            }
        }
        Ok(())
    }
}

impl ReadRecords for SectionReader {
    #[inline]
    fn record(&mut self, skip: Skip<'_>) -> Result<&[u8]> {
        SectionReader::record(self, skip)
    }
}
