//! List, union and broadcast state, whose offsets are in `_metadata`.
//!
//! An element of a list ends where the next offset is. A broadcast state has one offset, to a count
//! and that many keys and values.

use std::vec;

use super::{CursorStep, EntryCursor, Lost, Request, share};
use crate::entry::EntryBytes;
use crate::error::{Error, Result};
use crate::header::SubtaskHeader;
use crate::input::SectionReader;
use crate::metadata::{OperatorHandle, OperatorOffsets};
use crate::schema::{Part, StateKind};

/// Checks that the header and `_metadata` name the same states.
pub(super) fn check_names(handle: &OperatorHandle, header: &SubtaskHeader) -> Result<()> {
    let mut with_offsets: Vec<_> = handle.states.iter().map(|state| &state.name).collect();
    let mut declared: Vec<_> = header.states.iter().map(|state| &state.name).collect();
    with_offsets.sort_unstable();
    declared.sort_unstable();
    if with_offsets == declared {
        return Ok(());
    }
    Err(Error::corrupt(&handle.file, "its header names other states than `_metadata` does"))
}

/// Passes the uncompressed bytes of a broadcast state to `write`, including its count, without
/// parsing its pairs. Returns the number of pairs.
pub(crate) fn copy_broadcast(
    handle: &OperatorHandle,
    header: &SubtaskHeader,
    name: &str,
    mut write: impl FnMut(&[u8]) -> Result<()>,
) -> Result<u32> {
    let start = handle.state(name).and_then(|state| state.start);
    let Some(start) = start else { return write(&0u32.to_be_bytes()).map(|()| 0) };
    let mut input = SectionReader::whole(&handle.file)?;
    open_section(&mut input, start, handle.next_start(start.saturating_add(1)), header)?;
    let pairs = input.count()?;
    write(&pairs.to_be_bytes())?;
    loop {
        match input.peek(1)?.len() {
            0 => return input.expect_end("a broadcast state").map(|()| pairs),
            len => write(input.take(len)?)?,
        }
    }
}

pub(super) struct OperatorState {
    input: SectionReader,
    request: Request,
    /// The wanted states that have not been opened yet, in file order.
    unread: vec::IntoIter<StateExtent>,
    current: Option<OpenState>,
}

/// Where the records of one state are.
struct StateExtent {
    state_id: usize,
    offsets: OperatorOffsets,
    end: u64,
}

struct OpenState {
    state_id: usize,
    rest: UnreadRecords,
}

enum UnreadRecords {
    /// `start` is the offset of the next element, and `offsets` has those of the later ones.
    Elements {
        start: Option<u64>,
        offsets: Box<SectionReader>,
        end: u64,
    },
    Pairs(u32),
}

impl OperatorState {
    pub fn new(handle: &OperatorHandle, request: Request) -> Result<Self> {
        let wanted = request.wanted.iter().filter_map(|&state_id| {
            let offsets = handle.state(&request.source.header.states[state_id].name)?.clone();
            let end = handle.next_start(offsets.start?.saturating_add(1));
            Some(StateExtent { state_id, offsets, end })
        });
        let mut wanted: Vec<_> = wanted.collect();
        wanted.sort_by_key(|extent| extent.offsets.start);
        let input = SectionReader::whole(&handle.file)?.with_max_len(request.max_record_len);
        Ok(Self { input, request, unread: wanted.into_iter(), current: None })
    }

    fn open(&mut self, StateExtent { state_id, offsets, end }: StateExtent) -> Result<OpenState> {
        let mut offsets = Box::new(SectionReader::whole(&offsets.offsets)?);
        let start = offsets.size()?;
        let header = &self.request.source.header;
        if header.states[state_id].schema.kind() != StateKind::Broadcast {
            return Ok(OpenState {
                state_id,
                rest: UnreadRecords::Elements { start: Some(start), offsets, end },
            });
        }
        offsets.expect_end("the one offset of a broadcast state")?;
        open_section(&mut self.input, start, end, header)?;
        Ok(OpenState { state_id, rest: UnreadRecords::Pairs(self.input.count()?) })
    }

    /// Reads the next pair of a broadcast state. If it cannot be parsed, returns the rest of the
    /// state as `Lost`.
    fn read_pair(&mut self, pairs_left: u32, entry: &mut EntryBytes) -> Result<CursorStep> {
        let schema = &self.request.source.header.states[entry.state_id].schema;
        let skipper = &self.request.skippers[entry.state_id];
        for part in [Part::MapKey, Part::Value] {
            let error = match self.input.record(&|bytes| skipper(part, bytes)) {
                Ok(bytes) => {
                    bytes.clone_into(if part == Part::MapKey {
                        &mut entry.key
                    } else {
                        &mut entry.value
                    });
                    continue;
                }
                Err(Error::Serialization(error)) => error.in_field(part.name()),
                Err(error) => return Err(error),
            };
            self.current = None;
            return Ok(CursorStep::Lost(Lost {
                state_id: entry.state_id,
                key_group: None,
                entries: Some(pairs_left.into()),
                bytes: Some(entry.key.len() as u64 + self.input.skip_rest()?),
                cause: schema.blame(self.input.file(), error),
            }));
        }
        Ok(CursorStep::Entry)
    }
}

fn open_section(
    input: &mut SectionReader,
    start: u64,
    end: u64,
    header: &SubtaskHeader,
) -> Result<()> {
    input.open_section(start..end)?;
    if header.is_compressed { input.open_snappy_stream() } else { Ok(()) }
}

impl EntryCursor for OperatorState {
    fn next(&mut self, entry: &mut EntryBytes) -> Result<CursorStep> {
        entry.key.clear();
        entry.value.clear();
        loop {
            let Some(OpenState { state_id, rest }) = &mut self.current else {
                let Some(extent) = self.unread.next() else { return Ok(CursorStep::End) };
                self.current = Some(self.open(extent)?);
                continue;
            };
            entry.state_id = *state_id;
            match rest {
                UnreadRecords::Elements { start: next, offsets, end } => {
                    let Some(start) = *next else {
                        self.current = None;
                        continue;
                    };
                    *next = (offsets.remaining() > 0).then(|| offsets.size()).transpose()?;
                    let header = &self.request.source.header;
                    open_section(&mut self.input, start, next.unwrap_or(*end), header)?;
                    self.input.rest()?.clone_into(&mut entry.value);
                    self.input.expect_end("an element")?;
                    return Ok(CursorStep::Entry);
                }
                UnreadRecords::Pairs(0) => {
                    self.input.expect_end("a broadcast state")?;
                    self.current = None;
                }
                UnreadRecords::Pairs(left) => {
                    let pairs_left = *left;
                    *left -= 1;
                    return self.read_pair(pairs_left, entry);
                }
            }
        }
    }

    fn progress(&self) -> f64 {
        share(self.input.position(), &(0..self.input.file().len()))
    }
}
