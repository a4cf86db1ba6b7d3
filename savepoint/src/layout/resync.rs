//! Finds the end of a run in the heap layout whose records cannot be read.
//!
//! Each later offset is tried as the start of the next run. A wrong offset nearly always fails,
//! since the following runs must have exactly the remaining state ids and must end where the key
//! group does. The right offset never fails, so if only one candidate is left, it is the right one.
//! If several are left, the search gives up.

use typeloom::ErrorKind;

use super::Request;
use super::heap::{HeapRun, ReadRecords};
use crate::entry::EntryBytes;
use crate::error::{Error, Result};
use crate::input::{SectionReader, Skip};

/// The rest of a key group is searched in memory, and only up to this size.
const MAX_LEN: u64 = 16 << 20;
/// How many offsets and records may be tried for each byte, which keeps the time linear.
const TRIES_PER_BYTE: usize = 64;
/// How many more unreadable runs the search may look past, which bounds the recursion.
const MAX_DEPTH: usize = 32;

/// Advances `input` to the next run, which belongs to one of the states in `unread`, and returns
/// the number of bytes skipped. Returns `None` if the run cannot be found with certainty.
pub(super) fn skip_run(
    input: &mut SectionReader,
    unread: &[usize],
    request: &Request,
) -> Result<Option<u64>> {
    if input.remaining() > MAX_LEN {
        return Ok(None);
    }
    let bytes = input.peek(input.remaining() as usize)?;
    let mut search =
        RunSearch { request, entry: EntryBytes::default(), budget: TRIES_PER_BYTE * bytes.len() };
    let mut standing = (0..bytes.len()).filter(|&at| search.could_be_runs(&bytes[at..], unread, 0));
    match (standing.next(), standing.next()) {
        (Some(offset), None) if search.budget > 0 => {
            Ok(Some(input.split_off(offset as u64)?.len()))
        }
        _ => Ok(None),
    }
}

struct RunSearch<'a> {
    request: &'a Request,
    entry: EntryBytes,
    /// The tries that are left. At zero, every offset counts as a candidate, which ends the search
    /// at once.
    budget: usize,
}

impl RunSearch<'_> {
    /// Whether `bytes` could be exactly one run for each of the states in `unread`.
    fn could_be_runs(&mut self, mut bytes: &[u8], unread: &[usize], depth: usize) -> bool {
        self.budget = self.budget.saturating_sub(1);
        if self.budget == 0 || depth > MAX_DEPTH {
            return true;
        } else if split_run(bytes, unread).is_none() {
            // Nearly every offset fails here, before anything is allocated.
            return false;
        }
        let mut unread = unread.to_vec();
        while let Some((state_id, keys, rest)) = split_run(bytes, &unread) {
            unread.retain(|&id| id != state_id);
            let mut trial = Trial { rest, budget: &mut self.budget };
            let read = read_to_end(
                HeapRun::new(state_id, keys),
                &mut trial,
                self.request,
                &mut self.entry,
            );
            bytes = trial.rest;
            let schema = &self.request.source.header.states[state_id].schema;
            match read {
                Ok(()) => {}
                // Another run that cannot be read may end anywhere.
                Err(Error::Serialization(error)) if !schema.shows_faulty_bytes(&error) => {
                    let goes_on = |at| self.could_be_runs(&bytes[at..], &unread, depth + 1);
                    return unread.is_empty() || (0..=bytes.len()).any(goes_on);
                }
                Err(_) => return false,
            }
        }
        unread.is_empty() && bytes.is_empty()
    }
}

/// Parses the start of a run into its state id, its number of keys and the remaining bytes. Returns
/// `None` if no run can start here.
fn split_run<'a>(bytes: &'a [u8], unread: &[usize]) -> Option<(usize, u32, &'a [u8])> {
    let (&state_id, rest) = bytes.split_first_chunk()?;
    let (&keys, rest) = rest.split_first_chunk()?;
    let state_id = usize::from(u16::from_be_bytes(state_id));
    let keys = u32::from_be_bytes(keys);
    (keys as usize <= rest.len() && unread.contains(&state_id)).then_some((state_id, keys, rest))
}

fn read_to_end(
    mut run: HeapRun,
    trial: &mut Trial<'_, '_>,
    request: &Request,
    entry: &mut EntryBytes,
) -> Result<()> {
    while run.next(trial, request, entry)? {}
    Ok(())
}

struct Trial<'a, 'b> {
    rest: &'a [u8],
    budget: &'b mut usize,
}

impl ReadRecords for Trial<'_, '_> {
    fn record(&mut self, skip: Skip<'_>) -> Result<&[u8]> {
        let too_long = || typeloom::Error::new(ErrorKind::LimitExceeded, "the search is too long");
        *self.budget = self.budget.checked_sub(1).ok_or_else(too_long)?;
        let start = self.rest;
        skip(&mut self.rest)?;
        Ok(&start[..start.len() - self.rest.len()])
    }
}
