//! Compares the digests of the keys, one bucket at a time.

use std::cmp::Reverse;
use std::collections::HashMap;

use super::digest::Sum;
use super::pairs::StatePair;
use super::{GrownKey, KeyChanges, gain};
use crate::error::Result;
use crate::json;
use crate::write::Buckets;

/// The minimum number of buckets. There is usually one for each key group, but an operator without
/// keyed state may have only one key group.
pub const FEWEST_BUCKETS: u32 = 128;
const GROWN_KEYS: usize = 5;

#[derive(Clone, Default)]
struct Counts {
    added: u64,
    removed: u64,
    changed: u64,
    unchanged: u64,
    /// The keys that grew most, as (bytes gained, key, entries gained), largest gain first.
    grown: Vec<(Reverse<i64>, Vec<u8>, i64)>,
}

/// Counts the added, removed and changed keys of each of `pairs`, from the digests in `buckets`.
pub fn compare(
    pairs: &[StatePair],
    mut buckets: Buckets,
    bucket_count: u32,
) -> Result<Vec<KeyChanges>> {
    let mut counts = vec![Counts::default(); pairs.len()];
    let mut keys = HashMap::<_, [Sum; 2]>::new();
    for bucket in 0..bucket_count {
        buckets.drain(bucket, |entry| {
            let sums = keys.entry((entry.state_id / 2, entry.key.clone())).or_default();
            sums[entry.state_id % 2].add(Sum::from_bytes(&entry.value));
            Ok(())
        })?;
        for ((pair_index, key), [old, new]) in keys.drain() {
            counts[pair_index].add(key, old, new);
        }
    }
    Ok(counts.into_iter().zip(pairs).map(|(counts, pair)| counts.finish(pair)).collect())
}

impl Counts {
    fn add(&mut self, key: Vec<u8>, old: Sum, new: Sum) {
        if old.size.entries == 0 {
            self.added += 1;
        } else if new.size.entries == 0 {
            self.removed += 1;
        } else if old.digest == new.digest {
            self.unchanged += 1;
            return;
        } else {
            self.changed += 1;
        }
        let bytes = gain(old.size.bytes, new.size.bytes);
        if bytes > 0 {
            let grown = (Reverse(bytes), key, gain(old.size.entries, new.size.entries));
            self.grown.insert(self.grown.partition_point(|other| *other < grown), grown);
            self.grown.truncate(GROWN_KEYS);
        }
    }

    fn finish(self, pair: &StatePair) -> KeyChanges {
        let part = pair.key_part();
        let report = |(Reverse(bytes), key, entries): (_, Vec<u8>, _)| {
            let key = if pair.has_same_bytes(part) {
                json::of_record(pair.any().schema(), part, &key)?
            } else {
                serde_json::from_slice(&key).ok()?
            };
            Some(GrownKey { key, entries, bytes })
        };
        KeyChanges {
            added: Some(self.added),
            removed: Some(self.removed),
            changed: Some(self.changed),
            unchanged: Some(self.unchanged),
            grown: self.grown.into_iter().filter_map(report).collect(),
        }
    }
}
