//! Timers in raw keyed state, where a RocksDB or ForSt checkpoint stores timers that were kept on
//! the heap.
//!
//! ```text
//! key group   mark, i32 version, i32 count, services
//! service     utf name, the snapshots of key and namespace, event timers, processing timers
//! timers      i32 count, then for each: key, namespace, i64 time
//! ```

use std::collections::VecDeque;
use std::sync::Arc;

use typeloom::{ErrorKind, Snapshot};

use super::{CursorStep, EntryCursor, Lost, Request, Sections, hidden_by};
use crate::entry::{EntryBytes, Skipper};
use crate::error::{Error, Result};
use crate::header::{HeaderReader, SnapshotBytes, StateDeclaration, SubtaskHeader};
use crate::input::SectionReader;
use crate::metadata::{KeyGroups, Section};
use crate::refusal::Refusal;
use crate::schema::{Part, Roles, Schema, StateKind};

const MARK: [u8; 4] = [0xf1, 0xcd, 0x85, 0x9f];
const VERSION: i32 = 2;

/// The time domains. Each service has one state for each, with the ids `2 * index` and
/// `2 * index + 1`.
const DOMAINS: [&str; 2] = ["event", "processing"];

/// A timer service. Every key group repeats its name and its snapshots.
#[derive(Clone)]
pub(crate) struct Service {
    name: String,
    /// The bytes of the key and namespace snapshots. `None` if an unknown class hides where they
    /// end.
    snapshots: Option<Vec<u8>>,
}

/// Builds a header from the services in the first key group, since raw timers have no header of
/// their own. Returns `None` if the raw state does not hold timers.
pub(super) fn read_services(
    groups: &KeyGroups,
    headers: &mut HeaderReader<'_>,
) -> Result<Option<(SubtaskHeader, Vec<Service>)>> {
    let open = |section: &Section| SectionReader::new(&groups.file, section.bytes.clone());
    let has_mark = |section| Ok::<_, Error>(open(section)?.peek(MARK.len())?.starts_with(&MARK));
    let (Some(first), Some(last)) = (groups.sections.first(), groups.sections.last()) else {
        return Ok(None);
    };
    // Check the last key group too, so that a damaged first mark is not mistaken for another
    // format.
    if !has_mark(first)? && !has_mark(last)? {
        return Ok(None);
    }
    let mut input = open(first)?;
    let mut header =
        SubtaskHeader { is_compressed: false, needs_flink_1_18: false, states: Vec::new() };
    let mut services = Vec::new();
    for _ in 0..service_count(&mut input)? {
        let name = input.utf()?;
        let (schema, snapshots) = read_schema(&mut input, headers)?;
        let apart = snapshots.as_ref().map(|both| take_apart(both, &schema)).transpose()?;
        let apart = Arc::new(apart.unwrap_or_default());
        for domain in DOMAINS {
            header.states.push(StateDeclaration {
                name: format!("_timer_state/{domain}_{name}"),
                schema: schema.clone(),
                stored_len: 0,
                snapshots: apart.clone(),
            });
        }
        let is_readable = snapshots.is_some() && skip_timers(&mut input, &schema)?;
        services.push(Service { name, snapshots });
        if !is_readable {
            break;
        }
    }
    Ok(Some((header, services)))
}

/// Splits the bytes of the key's and the namespace's snapshots.
fn take_apart(both: &[u8], schema: &Schema) -> Result<SnapshotBytes> {
    let mut namespace = both;
    Snapshot::read_flink(&mut namespace, schema.config())?;
    let key = both[..both.len() - namespace.len()].to_vec();
    Ok(SnapshotBytes { key, namespace: namespace.to_vec(), ..SnapshotBytes::default() })
}

fn service_count(input: &mut SectionReader) -> Result<u32> {
    if input.array()? != MARK || input.i32()? != VERSION {
        return Err(input.corrupt("a key group of timers does not start as one should"));
    }
    input.count()
}

fn read_schema(
    input: &mut SectionReader,
    headers: &mut HeaderReader<'_>,
) -> Result<(Arc<Schema>, Option<Vec<u8>>)> {
    let config = headers.config();
    let read = |bytes: &mut &[u8]| {
        let key = Snapshot::read_flink(bytes, &**config)?;
        Ok([key, Snapshot::read_flink(bytes, &**config)?])
    };
    let (stored, bytes) = match input.record(&|bytes| read(bytes).map(drop)) {
        Ok(bytes) => (read(&mut &*bytes)?.map(Ok), Some(bytes.to_vec())),
        Err(Error::Serialization(error)) if error.kind() == ErrorKind::Unsupported => {
            let refusal = Refusal::from(error);
            ([Err(refusal.clone()), Err(refusal)], None)
        }
        Err(Error::Serialization(error)) => return Err(input.corrupt(error)),
        Err(error) => return Err(error),
    };
    let [key, namespace] = stored.map(Some);
    let schema =
        Schema::new(StateKind::Timer, Roles { key, namespace, ..Roles::default() }, config);
    let schema = schema.ok_or_else(|| input.corrupt("a timer lacks a serializer"))?;
    Ok(match bytes {
        Some(bytes) => (headers.share(bytes.clone(), schema), Some(bytes)),
        None => (Arc::new(schema), None),
    })
}

/// Skips the timers of one service. Returns `false` if their end cannot be found.
fn skip_timers(input: &mut SectionReader, schema: &Arc<Schema>) -> Result<bool> {
    let skipper = schema.skipper();
    let mut entry = EntryBytes::default();
    for _ in DOMAINS {
        for _ in 0..input.count()? {
            match read_timer(input, schema, &skipper, &mut entry) {
                Err(Error::Serialization(_)) => return Ok(false),
                other => other?,
            }
        }
    }
    Ok(true)
}

/// Reads one timer into `entry`. An [`Error::Serialization`] means that the timer cannot be parsed,
/// but is not necessarily corrupt.
fn read_timer(
    input: &mut SectionReader,
    schema: &Schema,
    skipper: &Skipper,
    entry: &mut EntryBytes,
) -> Result<()> {
    let skip = |bytes: &mut &[u8]| {
        skipper(Part::Key, bytes).and_then(|()| skipper(Part::Namespace, bytes))
    };
    // The time is stored last but goes first in `entry.key`, so `entry.value` buffers the key and
    // the namespace.
    match input.record(&skip) {
        Ok(bytes) => bytes.clone_into(&mut entry.value),
        Err(Error::Serialization(error)) => return Err(schema.blame(input.file(), error)),
        Err(error) => return Err(error),
    }
    entry.start_timer(input.i64()?);
    entry.key.append(&mut entry.value);
    Ok(())
}

pub(super) struct RawTimers {
    sections: Sections,
    request: Request,
    services: Vec<Service>,
    key_group: u32,
    /// The ids of the states in this key group that are still to be read, in order.
    unread: VecDeque<usize>,
    services_left: u32,
    state_id: usize,
    timers_left: u32,
    is_in_key_group: bool,
    lost: VecDeque<Lost>,
}

impl RawTimers {
    pub fn new(sections: Sections, services: Vec<Service>, request: Request) -> Self {
        Self {
            sections,
            request,
            services,
            key_group: 0,
            unread: VecDeque::new(),
            services_left: 0,
            state_id: 0,
            timers_left: 0,
            is_in_key_group: false,
            lost: VecDeque::new(),
        }
    }

    /// Moves to the next list of timers, or queues a loss to report. Returns `false` if no key
    /// group is left.
    fn open_list(&mut self) -> Result<bool> {
        while self.unread.is_empty() {
            if std::mem::take(&mut self.is_in_key_group) {
                self.close_key_group()?;
            }
            let Some(key_group) = self.sections.open_next()? else { return Ok(false) };
            self.key_group = key_group;
            self.services_left = service_count(&mut self.sections.input)?;
            self.unread = (0..self.request.is_wanted.len()).collect();
            self.is_in_key_group = true;
        }
        self.state_id = self.unread.pop_front().unwrap_or_default();
        let input = &mut self.sections.input;
        if self.state_id.is_multiple_of(DOMAINS.len()) {
            let Service { name, snapshots } = &self.services[self.state_id / DOMAINS.len()];
            let Some(snapshots) = snapshots else {
                let schema = &self.request.source.header.states[self.state_id].schema;
                let cause = schema.snapshot(Part::Key).err();
                return cause.map_or(Ok(true), |cause| self.abandon_key_group(cause));
            };
            if self.services_left == 0
                || input.utf()? != *name
                || input.take(snapshots.len())? != snapshots
            {
                return Err(input.corrupt(DIFFERENT_SERVICES));
            }
            self.services_left -= 1;
        }
        self.timers_left = input.count()?;
        Ok(true)
    }

    fn close_key_group(&mut self) -> Result<()> {
        if self.services_left > 0 {
            return Err(self.sections.input.corrupt(DIFFERENT_SERVICES));
        }
        self.sections.input.expect_end("the timers of a key group")
    }

    fn abandon_key_group(&mut self, cause: Error) -> Result<bool> {
        let name = &self.request.source.header.states[self.state_id].name;
        let hidden = self.unread.drain(..).map(|id| (id, hidden_by(name, &cause)));
        let hidden: Vec<_> = hidden.collect();
        for (state_id, cause) in [(self.state_id, cause)].into_iter().chain(hidden) {
            let key_group = Some(self.key_group);
            let lost = Lost { state_id, key_group, entries: None, bytes: None, cause };
            self.lost.extend(self.request.is_wanted[state_id].then_some(lost));
        }
        self.timers_left = 0;
        self.is_in_key_group = false;
        Ok(true)
    }
}

const DIFFERENT_SERVICES: &str = "two key groups have different timer services";

impl EntryCursor for RawTimers {
    fn next(&mut self, entry: &mut EntryBytes) -> Result<CursorStep> {
        loop {
            if let Some(lost) = self.lost.pop_front() {
                return Ok(CursorStep::Lost(lost));
            } else if self.timers_left == 0 {
                if self.open_list()? {
                    continue;
                }
                return Ok(CursorStep::End);
            }
            self.timers_left -= 1;
            let schema = &self.request.source.header.states[self.state_id].schema;
            let skipper = &self.request.skippers[self.state_id];
            match read_timer(&mut self.sections.input, schema, skipper, entry) {
                Ok(()) => {
                    entry.state_id = self.state_id;
                    entry.key_group = self.key_group;
                    return Ok(self.request.step(self.state_id));
                }
                Err(cause @ Error::Serialization(_)) => self.abandon_key_group(cause).map(drop)?,
                Err(error) => return Err(error),
            }
        }
    }

    fn progress(&self) -> f64 {
        self.sections.progress()
    }
}
