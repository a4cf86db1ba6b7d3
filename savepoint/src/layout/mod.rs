//! The layouts in which a subtask's entries can be stored. Each has a cursor that yields the
//! entries as `EntryBytes`.

mod canonical;
mod database;
mod heap;
mod operator_state;
mod raw_timers;
mod resync;
mod split;

use std::collections::HashSet;
use std::ops::Range;
use std::sync::Arc;
use std::vec;

use typeloom::backend::Limits;

use crate::entry::{EntryBytes, Skipper, prefix_len};
use crate::error::{Error, Result};
use crate::header::{HeaderReader, StateDeclaration, SubtaskHeader};
use crate::input::SectionReader;
use crate::metadata::{self, DatabaseHandle, KeyGroups, OperatorHandle, Section};
use crate::rocksdb::Database;
use crate::storage::{File, ReadAhead};
pub(crate) use canonical::{END_OF_KEY_GROUP, STATE_ID_FOLLOWS};
pub(crate) use operator_state::copy_broadcast;

/// The states that one subtask has stored in one layout.
pub(crate) struct StateSource {
    pub subtask: u32,
    pub header: SubtaskHeader,
    pub layout: SourceLayout,
    /// For each state id in the header, the state's index in the catalog. The catalog fills this
    /// in.
    pub indexes: Vec<usize>,
}

pub(crate) enum SourceLayout {
    Canonical(KeyGroups),
    Heap(KeyGroups),
    RocksDb(DatabaseHandle),
    RawTimers(KeyGroups, Vec<raw_timers::Service>),
    OperatorState(OperatorHandle),
}

/// Which entries a cursor should read from one source, and what it needs to read them.
#[derive(Clone)]
pub(crate) struct Request {
    pub source: Arc<StateSource>,
    /// Whether each state is wanted, by state id.
    pub is_wanted: Arc<[bool]>,
    pub skippers: Arc<[Skipper]>,
    /// The ids of the wanted states. A request for a single state of a database, or of operator
    /// state, narrows this list and leaves `is_wanted` unchanged.
    pub wanted: Arc<[usize]>,
    /// Whether all key groups will be read, by this request alone or together with the other pieces
    /// that it was split from.
    pub is_of_all_keys: bool,
    /// In a scan of several sources, the shared read-ahead and this request's index in it.
    pub step: Option<(Arc<ReadAhead>, usize)>,
    pub key_groups: Range<u32>,
    /// The caller wants only this key. A cursor need not filter by it, but may seek to it.
    pub key: Option<Vec<u8>>,
    pub prefix_len: usize,
    pub max_record_len: usize,
    /// The source's database, if it has been opened already.
    pub database: Option<Arc<Database>>,
}

pub(crate) trait EntryCursor: Send {
    /// Overwrites `entry` with the next one.
    fn next(&mut self, entry: &mut EntryBytes) -> Result<CursorStep>;

    /// Roughly what fraction of the cursor's work is done, from 0 to 1.
    fn progress(&self) -> f64;
}

pub(crate) enum CursorStep {
    Entry,
    /// An entry of an unwanted state was skipped. This is returned only to signal progress.
    Skipped,
    Lost(Lost),
    End,
}

/// Entries whose ends cannot be found.
pub(crate) struct Lost {
    pub state_id: usize,
    pub key_group: Option<u32>,
    pub entries: Option<u64>,
    pub bytes: Option<u64>,
    pub cause: Error,
}

impl StateSource {
    /// Returns each of the source's states with its index in the catalog.
    pub fn states(&self) -> impl Iterator<Item = (usize, &StateDeclaration)> {
        self.indexes.iter().copied().zip(&self.header.states)
    }

    pub fn keyed(
        subtask: u32,
        layout: SourceLayout,
        headers: &mut HeaderReader<'_>,
    ) -> Result<Self> {
        let len = match &layout {
            SourceLayout::Canonical(groups) | SourceLayout::Heap(groups) => groups.header_len(),
            _ => layout.file().len(),
        };
        Ok(Self {
            subtask,
            header: headers.keyed(layout.file(), len)?,
            layout,
            indexes: Vec::new(),
        })
    }

    pub fn operator_state(
        subtask: u32,
        handle: &OperatorHandle,
        headers: &mut HeaderReader<'_>,
    ) -> Result<Self> {
        let header = headers.operator(&handle.file, handle.next_start(0))?;
        operator_state::check_names(handle, &header)?;
        Ok(Self {
            subtask,
            header,
            layout: SourceLayout::OperatorState(handle.clone()),
            indexes: Vec::new(),
        })
    }

    /// Reads the timer services from raw keyed state. Returns `None` if that state is an operator's
    /// own data instead of Flink's timers.
    pub fn raw_timers(
        subtask: u32,
        groups: &KeyGroups,
        headers: &mut HeaderReader<'_>,
    ) -> Result<Option<Self>> {
        Ok(raw_timers::read_services(groups, headers)?.map(|(header, services)| Self {
            subtask,
            header,
            layout: SourceLayout::RawTimers(groups.clone(), services),
            indexes: Vec::new(),
        }))
    }
}

impl SourceLayout {
    /// The file with the entries, or with a database's header.
    pub fn file(&self) -> &File {
        match self {
            Self::Canonical(groups) | Self::Heap(groups) | Self::RawTimers(groups, _) => {
                &groups.file
            }
            Self::RocksDb(database) => &database.header,
            Self::OperatorState(handle) => &handle.file,
        }
    }

    pub fn key_groups(&self) -> Option<&Range<u32>> {
        match self {
            Self::Canonical(groups) | Self::Heap(groups) | Self::RawTimers(groups, _) => {
                Some(&groups.range)
            }
            Self::RocksDb(database) => Some(&database.range),
            Self::OperatorState(_) => None,
        }
    }

    pub fn stored_bytes(&self) -> u64 {
        match self {
            Self::RocksDb(handle) => {
                metadata::total(handle.files.iter().map(|(_, file)| file.len()))
            }
            _ => self.file().len(),
        }
    }
}

impl Request {
    /// Creates a request for all entries of the wanted states of one source.
    pub fn all(
        source: &Arc<StateSource>,
        max_parallelism: u32,
        is_wanted: impl Fn(&StateDeclaration) -> bool,
    ) -> Self {
        let states = &source.header.states;
        let limits = states.first().map(|state| Limits::of(state.schema.config()).record_bytes);
        let is_wanted: Arc<[bool]> = states.iter().map(is_wanted).collect();
        Self {
            source: source.clone(),
            wanted: (0..states.len()).filter(|&id| is_wanted[id]).collect(),
            is_wanted,
            skippers: states.iter().map(|state| state.schema.skipper()).collect(),
            is_of_all_keys: true,
            step: None,
            key_groups: 0..max_parallelism,
            key: None,
            prefix_len: prefix_len(max_parallelism),
            max_record_len: limits.unwrap_or(Limits::default().record_bytes),
            database: None,
        }
    }

    /// Gives `requests` a shared read-ahead, so that opening one prefetches for the following ones.
    /// They must be opened in this order.
    pub fn link(requests: &mut [Self]) {
        let read_ahead = Arc::new(ReadAhead::new(requests.iter().map(Self::first_reads)));
        for (step, request) in requests.iter_mut().enumerate() {
            request.step = Some((read_ahead.clone(), step));
        }
    }

    /// Returns the files that this request's cursor will read first, as far as that is known in
    /// advance.
    fn first_reads(&self) -> Vec<File> {
        /// A database up to this size is prefetched whole, without consulting its manifest.
        const SMALL_DATABASE: u64 = 8 << 20;
        let layout = &self.source.layout;
        let wants_all = self.is_of_all_keys && self.wanted.len() == self.is_wanted.len();
        match layout {
            SourceLayout::RocksDb(handle)
                if wants_all && layout.stored_bytes() <= SMALL_DATABASE =>
            {
                handle.manifest_files().chain(handle.table_files()).collect()
            }
            SourceLayout::RocksDb(handle) => handle.manifest_files().collect(),
            _ if self.is_of_all_keys => vec![layout.file().clone()],
            _ => Vec::new(),
        }
    }

    fn open_database(&self, handle: &DatabaseHandle) -> Result<Arc<Database>> {
        let database = handle.open()?;
        let states = &self.source.header.states;
        let names: HashSet<_> = states.iter().map(|state| &*state.name).collect();
        if let Some(family) = database.column_families().find(|family| !names.contains(family)) {
            let reason = format!("the database holds `{family}`, which its header does not name");
            return Err(Error::corrupt(&handle.header, reason));
        }
        let families = self.wanted.iter().map(|&id| &*states[id].name);
        Ok(Arc::new(if self.is_of_all_keys { database.expecting(families) } else { database }))
    }

    pub fn open(self) -> Result<Box<dyn EntryCursor>> {
        if let Some((read_ahead, step)) = &self.step {
            read_ahead.reach(*step);
        }
        let source = self.source.clone();
        Ok(match &source.layout {
            SourceLayout::Canonical(groups) => {
                Box::new(canonical::Canonical::new(Sections::new(groups, &self)?, self))
            }
            SourceLayout::Heap(groups) => {
                Box::new(heap::Heap::new(Sections::new(groups, &self)?, self))
            }
            SourceLayout::RawTimers(groups, services) => {
                let sections = Sections::new(groups, &self)?;
                Box::new(raw_timers::RawTimers::new(sections, services.clone(), self))
            }
            SourceLayout::RocksDb(handle) => Box::new(database::Families::new(handle, self)?),
            SourceLayout::OperatorState(handle) => {
                Box::new(operator_state::OperatorState::new(handle, self)?)
            }
        })
    }

    /// Returns the step that a cursor reports after reading an entry of this state.
    #[inline]
    fn step(&self, state_id: usize) -> CursorStep {
        if self.is_wanted[state_id] { CursorStep::Entry } else { CursorStep::Skipped }
    }

    /// Converts a stored state id to an index, and fails if the header has no such state.
    fn state_id(&self, id: u16, input: &SectionReader) -> Result<usize> {
        if usize::from(id) < self.is_wanted.len() {
            return Ok(id.into());
        }
        Err(input.corrupt(format_args!("its header has no state with the id {id}")))
    }
}

/// The wanted key groups of one stream, read through a single `SectionReader`.
struct Sections {
    input: SectionReader,
    unread: vec::IntoIter<Section>,
    span: Range<u64>,
}

impl Sections {
    fn new(groups: &KeyGroups, request: &Request) -> Result<Self> {
        let is_wanted = |section: &&Section| request.key_groups.contains(&section.key_group);
        let wanted: Vec<_> = groups.sections.iter().filter(is_wanted).cloned().collect();
        let span = match (wanted.first(), wanted.last()) {
            (Some(first), Some(last)) => first.bytes.start..last.bytes.end,
            _ => 0..0,
        };
        let mut input =
            SectionReader::new(&groups.file, span.clone())?.with_max_len(request.max_record_len);
        if request.is_of_all_keys {
            input.read_ahead_to_end();
        }
        Ok(Self { input, unread: wanted.into_iter(), span })
    }

    /// Moves the input to the next key group, and returns its number. `None` if none is left.
    fn open_next(&mut self) -> Result<Option<u32>> {
        let Some(Section { key_group, bytes }) = self.unread.next() else { return Ok(None) };
        self.input.open_section(bytes)?;
        Ok(Some(key_group))
    }

    fn progress(&self) -> f64 {
        share(self.input.position(), &self.span)
    }
}

/// Returns how far `position` is through `range`, as a fraction.
fn share(position: u64, range: &Range<u64>) -> f64 {
    position.saturating_sub(range.start) as f64 / (range.end - range.start).max(1) as f64
}

/// Builds the error for states that are unreachable because they follow `state`, whose end cannot
/// be found.
fn hidden_by(state: &str, cause: &Error) -> Error {
    let reason =
        format!("its entries lie behind those of `{state}`, whose end cannot be found: {cause}");
    typeloom::Error::new(typeloom::ErrorKind::Unsupported, reason).into()
}
