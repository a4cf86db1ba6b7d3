//! RocksDB's and ForSt's layout, in which each state is the column family of its name.

use std::ops::Range;
use std::sync::Arc;

use super::{CursorStep, EntryCursor, Lost, Request, share};
use crate::entry::{EntryBytes, prefix};
use crate::error::{Error, Result};
use crate::metadata::DatabaseHandle;
use crate::rocksdb::{self, Database};
use crate::schema::StateKind;

/// A cursor over the column families of one subtask's database.
pub(super) struct Families {
    database: Arc<Database>,
    request: Request,
    /// The wanted key groups that belong to this subtask. After a rescale, the database may also
    /// hold other subtasks' key groups.
    key_groups: Range<u32>,
    /// The ids of the wanted states, and how many of them have been read.
    wanted: Arc<[usize]>,
    done: usize,
    cursor: Option<rocksdb::RangeCursor>,
    key_group: u32,
}

impl Families {
    pub fn new(handle: &DatabaseHandle, request: Request) -> Result<Self> {
        let database =
            request.database.clone().map_or_else(|| request.open_database(handle), Ok)?;
        let start = handle.range.start.max(request.key_groups.start);
        let end = handle.range.end.min(request.key_groups.end);
        let wanted = if start < end { request.wanted.clone() } else { Arc::default() };
        let key_groups = start..end;
        Ok(Self { database, request, key_groups, wanted, done: 0, cursor: None, key_group: start })
    }

    fn open(&self, state_id: usize) -> rocksdb::RangeCursor {
        let state = &self.request.source.header.states[state_id];
        let mut from = prefix(self.key_groups.start, self.request.prefix_len);
        let mut to = Some(prefix(self.key_groups.end, self.request.prefix_len));
        // A timer's stored key starts with its time, so the timers of one key are not adjacent.
        let can_seek = self.key_groups.len() == 1 && state.schema.kind() != StateKind::Timer;
        if let Some(key) = self.request.key.as_ref().filter(|_| can_seek) {
            from.extend(key);
            to = after_all_starting_with(&from);
        }
        self.database.scan(&state.name, &from, to.as_deref())
    }

    fn close(&mut self) {
        self.cursor = None;
        self.key_group = self.key_groups.start;
        self.done += 1;
    }
}

impl EntryCursor for Families {
    fn next(&mut self, entry: &mut EntryBytes) -> Result<CursorStep> {
        while let Some(&state_id) = self.wanted.get(self.done) {
            let cursor = match &mut self.cursor {
                Some(cursor) => cursor,
                None => self.cursor.insert(self.open(state_id)),
            };
            let (key, value) = match cursor.next() {
                Ok(Some(pair)) => pair,
                Ok(None) => {
                    self.close();
                    continue;
                }
                // An unsupported feature, such as blob files, affects only this column family.
                Err(cause @ Error::Unsupported { .. }) => {
                    self.close();
                    let lost =
                        Lost { state_id, key_group: None, entries: None, bytes: None, cause };
                    return Ok(CursorStep::Lost(lost));
                }
                Err(error) => return Err(error),
            };
            let (key_group, key) =
                key.split_at_checked(self.request.prefix_len).ok_or_else(|| {
                    Error::corrupt(
                        self.request.source.layout.file(),
                        "a key in its database is too short",
                    )
                })?;
            self.key_group = key_group.iter().fold(0, |group, &byte| group << 8 | u32::from(byte));
            entry.state_id = state_id;
            entry.key_group = self.key_group;
            key.clone_into(&mut entry.key);
            value.clone_into(&mut entry.value);
            return Ok(CursorStep::Entry);
        }
        Ok(CursorStep::End)
    }

    fn progress(&self) -> f64 {
        let Range { start, end } = self.key_groups;
        let of_state = share(self.key_group.into(), &(start.into()..end.max(start).into()));
        (self.done as f64 + of_state) / self.wanted.len().max(1) as f64
    }
}

/// Returns the smallest key that is greater than every key with the prefix `start`. `None` if the
/// prefix is all `0xff`.
fn after_all_starting_with(start: &[u8]) -> Option<Vec<u8>> {
    let last = start.iter().rposition(|&byte| byte < u8::MAX)?;
    Some([&start[..last], &[start[last] + 1]].concat())
}
