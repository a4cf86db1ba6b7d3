//! Reduces the entries of one savepoint to a digest and a size for each key.

use std::mem::take;

use twox_hash::{XxHash3_64, XxHash3_128};
use typeloom_json::Printer;

use super::pairs::StatePair;
use crate::entry::{EntryBytes, RawEntry, Times};
use crate::error::{Error, Result};
use crate::inspect::Size;
use crate::json;
use crate::scan::{Found, Gap, Scan};
use crate::schema::{Part, Schema, StateKind};
use crate::threads::{CHUNK, Sender};

/// The combined digest and size of some entries of one key. Digests are added up, so the result
/// does not depend on the order of the entries, which differs between state backends.
#[derive(Clone, Copy, Default)]
pub struct Sum {
    pub digest: u128,
    pub size: Size,
}

impl Sum {
    pub fn add(&mut self, other: Self) {
        self.digest = self.digest.wrapping_add(other.digest);
        self.size += other.size;
    }

    fn to_bytes(self) -> Vec<u8> {
        let size = u128::from(self.size.entries) << u64::BITS | u128::from(self.size.bytes);
        [self.digest.to_be_bytes(), size.to_be_bytes()].concat()
    }

    pub fn from_bytes(bytes: &[u8]) -> Self {
        let &[digest, size] = bytes.as_chunks().0 else { return Self::default() };
        let size = u128::from_be_bytes(size);
        let size = Size { entries: (size >> u64::BITS) as u64, bytes: size as u64 };
        Self { digest: u128::from_be_bytes(digest), size }
    }
}

/// What a scan of one savepoint has found, for each pair of states.
pub struct Digests {
    pub states: Vec<ScannedState>,
}

pub struct ScannedState {
    /// The size of the state. `None` if the scan met a gap of unknown size.
    pub size: Option<Size>,
    /// Why some entries have no digest.
    pub failure: Option<Error>,
}

impl Digests {
    pub fn new(pairs: usize) -> Self {
        let empty = |_| ScannedState { size: Some(Size::default()), failure: None };
        Self { states: (0..pairs).map(empty).collect() }
    }

    pub fn merge(&mut self, later: Self) {
        for (own, later) in self.states.iter_mut().zip(later.states) {
            own.add(later.size, later.failure);
        }
    }
}

impl ScannedState {
    fn add(&mut self, size: Option<Size>, failure: Option<Error>) {
        match (&mut self.size, size) {
            (Some(own), Some(more)) => *own += more,
            _ => self.size = None,
        }
        if self.failure.is_none() {
            self.failure = failure;
        }
    }
}

/// Digests the entries of the old or the new operator.
pub struct Digester<'a> {
    side: usize,
    bucket_count: u32,
    pair_count: usize,
    /// One for each of the operator's states, by state index.
    states: Vec<StateForm<'a>>,
}

/// How the entries of one state are brought into comparable form.
struct StateForm<'a> {
    pair: &'a StatePair,
    pair_index: usize,
    /// For a broadcast state, the one subtask whose copy is compared. Every subtask has a copy.
    only_subtask: Option<u32>,
    /// For each of the state's schemas, the printers of the parts that are compared as JSON.
    printers: Vec<(&'a Schema, Printers)>,
}

type Printers = [Option<Printer>; Part::ALL.len()];

/// An entry in the form in which it is compared.
#[derive(Default)]
struct Comparable {
    key: Vec<u8>,
    rest: Vec<u8>,
    times: Times,
}

impl<'a> Digester<'a> {
    pub fn new(pairs: &'a [StatePair], side: usize, bucket_count: u32) -> Self {
        let form = |(pair_index, pair): (usize, &'a StatePair)| {
            let state = pair.states[side].as_ref()?;
            let printer = |schema, part| {
                if pair.has_same_bytes(part) { None } else { json::printer(schema, part).ok() }
            };
            let printers = |schema| (schema, Part::ALL.map(|part| printer(schema, part)));
            let first_subtask = state.catalog.first_subtask(state.index);
            Some(StateForm {
                pair,
                pair_index,
                only_subtask: first_subtask.filter(|_| state.kind() == StateKind::Broadcast),
                printers: state.schemas().into_iter().map(printers).collect(),
            })
        };
        let states = pairs.iter().enumerate().filter_map(form).collect();
        Self { side, bucket_count, pair_count: pairs.len(), states }
    }

    /// Digests all entries of `scan`, and sends one `EntryBytes` for each run of consecutive
    /// entries with the same key. Its `value` is a [`Sum`], its `key_group` is the bucket, and its
    /// `state_id` is `2 * pair_index + side`.
    pub fn run(&self, mut scan: Scan, send: Sender<'_, Vec<EntryBytes>>) -> Result<Digests> {
        /// Roughly what an entry takes in memory, besides its key.
        const OVERHEAD: usize = 128;
        let mut digests = Digests::new(self.pair_count);
        let mut comparable = Comparable::default();
        let mut sums: Vec<EntryBytes> = Vec::new();
        let mut unsent_bytes = 0;
        while let Some(found) = scan.advance()? {
            let entry = match found {
                Found::Entry(entry) => entry,
                Found::Gap(Gap { state_index, entries, bytes, cause, .. }) => {
                    let size = entries.zip(bytes).map(|(entries, bytes)| Size { entries, bytes });
                    digests.states[self.states[state_index].pair_index].add(size, Some(cause));
                    continue;
                }
            };
            let form = &self.states[entry.state_index()];
            let size = Size { entries: 1, bytes: entry.size() };
            let failure = form.read(&entry, &mut comparable).err();
            let is_compared =
                failure.is_none() && form.only_subtask.is_none_or(|own| own == entry.subtask());
            digests.states[form.pair_index].add(Some(size), failure);
            if !is_compared {
                continue;
            }
            let state_id = 2 * form.pair_index + self.side;
            let mut sum = Sum { digest: XxHash3_128::oneshot(&comparable.rest), size };
            if let Some(last) = sums.last_mut()
                && last.state_id == state_id
                && last.key == comparable.key
            {
                sum.add(Sum::from_bytes(&last.value));
                last.value = sum.to_bytes();
                continue;
            }
            if unsent_bytes > CHUNK {
                send(take(&mut sums), take(&mut unsent_bytes))?;
            }
            let key = comparable.key.clone();
            let key_group = (XxHash3_64::oneshot(&key) % u64::from(self.bucket_count)) as u32;
            unsent_bytes += key.len() + OVERHEAD;
            sums.push(EntryBytes { state_id, key_group, key, value: sum.to_bytes() });
        }
        send(sums, unsent_bytes)?;
        Ok(digests)
    }
}

impl StateForm<'_> {
    fn read(&self, entry: &RawEntry<'_>, comparable: &mut Comparable) -> Result<()> {
        let Comparable { key, rest, times } = comparable;
        let key_part = self.pair.key_part();
        key.clear();
        rest.clear();
        rest.extend(entry.timestamp().unwrap_or_default().to_be_bytes());
        let read = entry.read_parts(times, |part, input| {
            self.append(entry.schema(), part, input, if part == key_part { key } else { rest })
        });
        let Err(error) = read else { return Ok(()) };
        let cause = entry.blame(error);
        let has_same_bytes = Part::ALL.into_iter().all(|part| self.pair.has_same_bytes(part));
        if !has_same_bytes || matches!(cause, Error::Corrupt { .. }) {
            return Err(cause);
        }
        // A serializer or a class is unknown, but both sides use the same one, so the raw bytes can
        // be compared.
        let raw_key = if key_part == Part::Value { entry.raw_value() } else { entry.key()? };
        raw_key.clone_into(key);
        *rest = [&entry.bytes.key, entry.raw_value()].concat();
        Ok(())
    }

    /// Appends the record that `input` starts with, as its bytes or as a line of JSON.
    fn append(
        &self,
        schema: &Schema,
        part: Part,
        input: &mut &[u8],
        out: &mut Vec<u8>,
    ) -> typeloom::Result<()> {
        if self.pair.has_same_bytes(part) {
            out.extend_from_slice(schema.skip(part, input)?);
            return Ok(());
        }
        let serializer = schema.dynamic(part)?;
        let own = self.printers.iter().find(|(own, _)| std::ptr::eq(*own, schema));
        let printer = own.and_then(|(_, printers)| printers[part as usize].as_ref());
        let printer = printer.ok_or_else(|| {
            typeloom::Error::invalid_type("its type has changed, and has no JSON")
        })?;
        serializer.read_with(input, |record| printer.print(record, out))?;
        out.push(b'\n');
        Ok(())
    }
}
