//! List, union and broadcast state, whose offsets are in `_metadata`.
//!
//! An element of a list ends where the next offset is. A broadcast state has one offset, to a count
//! and that many keys and values.

use std::vec;

use super::{Cursor, Lost, Request, Step, share};
use crate::entry::EntryBytes;
use crate::error::{Error, Result};
use crate::header::Header;
use crate::input::Input;
use crate::metadata::{OperatorHandle, OperatorOffsets};
use crate::schema::{Part, StateKind};

/// Checks that the header and `_metadata` name the same states.
pub(super) fn check_names(handle: &OperatorHandle, header: &Header) -> Result<()> {
    let mut with_offsets: Vec<_> = handle.states.iter().map(|state| &state.name).collect();
    let mut declared: Vec<_> = header.states.iter().map(|state| &state.name).collect();
    with_offsets.sort_unstable();
    declared.sort_unstable();
    if with_offsets == declared {
        return Ok(());
    }
    Err(Error::corrupt(&handle.file, "its header names other states than `_metadata` does"))
}

/// Gives `write` the plain bytes of a broadcast state, its count included, with no look at its pairs.
pub(crate) fn copy_broadcast(
    handle: &OperatorHandle,
    header: &Header,
    name: &str,
    mut write: impl FnMut(&[u8]) -> Result<()>,
) -> Result<u32> {
    let start = handle.state(name).and_then(|state| state.start);
    let Some(start) = start else { return write(&0u32.to_be_bytes()).map(|()| 0) };
    let mut input = Input::whole(&handle.file)?;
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
    input: Input,
    request: Request,
    /// In the order of the file.
    unread: vec::IntoIter<Extent>,
    current: Option<Current>,
}

/// Where the records of one state are.
struct Extent {
    state_id: usize,
    offsets: OperatorOffsets,
    end: u64,
}

struct Current {
    state_id: usize,
    rest: Rest,
}

enum Rest {
    /// `start` is the offset of the next element, and `offsets` has those of the later ones.
    Elements {
        start: Option<u64>,
        offsets: Box<Input>,
        end: u64,
    },
    Pairs(u32),
}

impl OperatorState {
    pub fn new(handle: &OperatorHandle, request: Request) -> Result<Self> {
        let wanted = request.wanted.iter().filter_map(|&state_id| {
            let offsets = handle.state(&request.source.header.states[state_id].name)?.clone();
            let end = handle.next_start(offsets.start?.saturating_add(1));
            Some(Extent { state_id, offsets, end })
        });
        let mut wanted: Vec<_> = wanted.collect();
        wanted.sort_by_key(|extent| extent.offsets.start);
        let input = Input::whole(&handle.file)?.with_max_len(request.max_record_len);
        Ok(Self { input, request, unread: wanted.into_iter(), current: None })
    }

    fn open(&mut self, Extent { state_id, offsets, end }: Extent) -> Result<Current> {
        let mut offsets = Box::new(Input::whole(&offsets.offsets)?);
        let start = offsets.size()?;
        let header = &self.request.source.header;
        if header.states[state_id].schema.kind() != StateKind::Broadcast {
            return Ok(Current {
                state_id,
                rest: Rest::Elements { start: Some(start), offsets, end },
            });
        }
        offsets.expect_end("the one offset of a broadcast state")?;
        open_section(&mut self.input, start, end, header)?;
        Ok(Current { state_id, rest: Rest::Pairs(self.input.count()?) })
    }

    /// Reads the next pair of a broadcast state, or gives what is lost if that cannot be done.
    fn read_pair(&mut self, pairs_left: u32, entry: &mut EntryBytes) -> Result<Step> {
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
            return Ok(Step::Lost(Lost {
                state_id: entry.state_id,
                key_group: None,
                entries: Some(pairs_left.into()),
                bytes: Some(entry.key.len() as u64 + self.input.skip_rest()?),
                cause: schema.blame(self.input.file(), error),
            }));
        }
        Ok(Step::Entry)
    }
}

fn open_section(input: &mut Input, start: u64, end: u64, header: &Header) -> Result<()> {
    input.open_section(start..end)?;
    if header.is_compressed { input.open_snappy_stream() } else { Ok(()) }
}

impl Cursor for OperatorState {
    fn next(&mut self, entry: &mut EntryBytes) -> Result<Step> {
        entry.key.clear();
        entry.value.clear();
        loop {
            let Some(Current { state_id, rest }) = &mut self.current else {
                let Some(extent) = self.unread.next() else { return Ok(Step::End) };
                self.current = Some(self.open(extent)?);
                continue;
            };
            entry.state_id = *state_id;
            match rest {
                Rest::Elements { start: next, offsets, end } => {
                    let Some(start) = *next else {
                        self.current = None;
                        continue;
                    };
                    *next = (offsets.remaining() > 0).then(|| offsets.size()).transpose()?;
                    let header = &self.request.source.header;
                    open_section(&mut self.input, start, next.unwrap_or(*end), header)?;
                    self.input.rest()?.clone_into(&mut entry.value);
                    self.input.expect_end("an element")?;
                    return Ok(Step::Entry);
                }
                Rest::Pairs(0) => {
                    self.input.expect_end("a broadcast state")?;
                    self.current = None;
                }
                Rest::Pairs(left) => {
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
