//! Splits a request into smaller ones, which together yield the same entries in the same order.

use std::ops::Range;
use std::sync::Arc;

use super::{Request, SourceLayout};
use crate::metadata::{KeyGroups, key_group_range};
use crate::rocksdb::Database;
use crate::storage::ReadAhead;

impl Request {
    /// Splits `requests` into pieces of about `wanted_bytes`, and returns each piece with an
    /// estimate of the bytes that it reads. A key group is never split.
    pub fn split_all(requests: Vec<Self>, wanted_bytes: u64) -> impl Iterator<Item = (Self, u64)> {
        let manifests =
            ReadAhead::new(requests.iter().map(|request| match &request.source.layout {
                SourceLayout::RocksDb(handle) => handle.manifest_files().collect(),
                _ => Vec::new(),
            }));
        requests.into_iter().enumerate().flat_map(move |(step, request)| {
            manifests.reach(step);
            request.split(wanted_bytes)
        })
    }

    fn split(self, wanted_bytes: u64) -> Vec<(Self, u64)> {
        let source = self.source.clone();
        let stored_bytes = source.layout.stored_bytes();
        let pieces = match &source.layout {
            _ if stored_bytes <= wanted_bytes || self.key_groups.len() < 2 => None,
            SourceLayout::Canonical(groups) | SourceLayout::Heap(groups) => {
                self.split_stream(groups, wanted_bytes)
            }
            // If the database cannot be opened, the request stays whole, and its cursor reports the
            // error later.
            SourceLayout::RocksDb(handle) => self
                .open_database(handle)
                .ok()
                .map(|database| self.split_database(&database, &handle.range, wanted_bytes)),
            _ => None,
        };
        pieces.filter(|pieces| !pieces.is_empty()).unwrap_or_else(|| vec![(self, stored_bytes)])
    }

    fn split_stream(&self, groups: &KeyGroups, wanted_bytes: u64) -> Option<Vec<(Self, u64)>> {
        if !groups.sections.is_sorted_by_key(|section| section.key_group) {
            return None;
        }
        let mut pieces: Vec<(Self, u64)> = Vec::new();
        for section in groups.sections.iter().filter(|own| self.key_groups.contains(&own.key_group))
        {
            let key_groups = section.key_group..section.key_group + 1;
            let len = section.bytes.end.saturating_sub(section.bytes.start);
            match pieces.last_mut() {
                Some((last, bytes)) if bytes.saturating_add(len) <= wanted_bytes => {
                    last.key_groups.end = key_groups.end;
                    *bytes += len;
                }
                _ => pieces.push((Self { key_groups, ..self.clone() }, len)),
            }
        }
        Some(pieces)
    }

    /// Splits a request first by state and then by key group, the order in which a database is
    /// read.
    fn split_database(
        &self,
        database: &Arc<Database>,
        own: &Range<u32>,
        wanted_bytes: u64,
    ) -> Vec<(Self, u64)> {
        let start = own.start.max(self.key_groups.start);
        let key_groups = own.end.min(self.key_groups.end).saturating_sub(start).max(1);
        let mut pieces = Vec::new();
        for &id in self.wanted.iter() {
            let bytes = database.stored_bytes(&self.source.header.states[id].name);
            let count = bytes.div_ceil(wanted_bytes).clamp(1, key_groups.into()) as u32;
            for index in 0..count {
                let range = key_group_range(index, count, key_groups);
                let piece = Self {
                    key_groups: start + range.start..start + range.end,
                    wanted: [id].into(),
                    database: Some(database.clone()),
                    ..self.clone()
                };
                pieces.push((piece, bytes / u64::from(count)));
            }
        }
        pieces
    }
}
