//! The keys that hold the most bytes in one state, found in bounded memory.

use std::cmp::Reverse;
use std::collections::HashMap;

use super::tally::Size;
use crate::entry::RawEntry;
use crate::error::{Error, Result};
use crate::schema::{Part, Schema, StateKind};

pub const SHOWN: usize = 5;

/// The memory budget for the keys of one key group, shared by all states of an operator.
const MEMORY: usize = 8 << 20;
/// Roughly what a key costs in a table besides its bytes.
const OVERHEAD: usize = 96;

pub struct LargestKeys {
    /// The largest first.
    largest: Vec<(Vec<u8>, Size)>,
    /// The key of the current run of consecutive entries, and their total size.
    run: (Vec<u8>, Size),
    /// Present if the entries of one key may not be adjacent, as with windows and timers.
    scattered: Option<KeyGroup>,
    has_keys: bool,
}

/// The sizes of the keys in the current key group.
struct KeyGroup {
    number: Option<u32>,
    sizes: HashMap<Vec<u8>, Size>,
    memory: usize,
    max_memory: usize,
}

impl LargestKeys {
    /// Creates a tracker for one state. `states` is the number of states that share the memory
    /// budget.
    pub fn new(schema: &Schema, states: usize) -> Self {
        let is_scattered = schema.kind() == StateKind::Timer || schema.has(Part::Namespace);
        let max_memory = MEMORY / states;
        let key_group = || KeyGroup { number: None, sizes: HashMap::new(), memory: 0, max_memory };
        Self {
            largest: Vec::new(),
            run: Default::default(),
            scattered: is_scattered.then(key_group),
            has_keys: schema.kind().is_keyed(),
        }
    }

    #[inline]
    pub fn add(&mut self, entry: &RawEntry<'_>, size: Size) -> Result<()> {
        if !self.has_keys {
            return Ok(());
        }
        let key = match entry.key() {
            Ok(key) => key,
            // The keys cannot be told apart, but the entries are still counted.
            Err(Error::Serialization(_)) => {
                self.has_keys = false;
                return Ok(());
            }
            Err(error) => return Err(error),
        };
        if key != self.run.0 {
            self.close_run();
            if self.scattered.as_ref().is_some_and(|group| group.number != entry.key_group()) {
                self.close_key_group(entry.key_group());
            }
            key.clone_into(&mut self.run.0);
        }
        self.run.1 += size;
        Ok(())
    }

    /// Merges in the largest keys that were found in other key groups.
    pub fn merge(&mut self, others: Self) {
        self.has_keys &= others.has_keys;
        others.finish().iter().for_each(|(key, size)| rank(&mut self.largest, key, *size));
    }

    pub fn finish(mut self) -> Vec<(Vec<u8>, Size)> {
        self.close_run();
        self.close_key_group(None);
        if self.has_keys { self.largest } else { Vec::new() }
    }

    #[inline]
    fn close_run(&mut self) {
        let size = std::mem::take(&mut self.run.1);
        match &mut self.scattered {
            _ if size.entries == 0 => {}
            Some(key_group) => key_group.add(&self.run.0, size),
            None => rank(&mut self.largest, &self.run.0, size),
        }
    }

    fn close_key_group(&mut self, next: Option<u32>) {
        let Some(key_group) = &mut self.scattered else { return };
        key_group.sizes.drain().for_each(|(key, size)| rank(&mut self.largest, &key, size));
        key_group.number = next;
        key_group.memory = 0;
    }
}

impl KeyGroup {
    fn add(&mut self, key: &[u8], size: Size) {
        if let Some(known) = self.sizes.get_mut(key) {
            *known += size;
            return;
        }
        if self.memory > self.max_memory {
            self.forget_smaller_half();
        }
        self.memory += key.len() + OVERHEAD;
        self.sizes.insert(key.to_vec(), size);
    }

    /// Frees memory by dropping the smaller half of the keys. A dropped key that appears again is
    /// undercounted, but an outstandingly large key is kept.
    fn forget_smaller_half(&mut self) {
        let mut sizes: Vec<_> = self.sizes.drain().collect();
        sizes.sort_unstable_by(|a, b| order(&a.0, a.1).cmp(&order(&b.0, b.1)));
        sizes.truncate(sizes.len() / 2);
        self.memory = sizes.iter().map(|(key, _)| key.len() + OVERHEAD).sum();
        self.sizes.extend(sizes);
    }
}

/// The sort key for ranking: largest first, with ties broken by the key's bytes so that the result
/// is deterministic.
fn order(key: &[u8], size: Size) -> (Reverse<u64>, &[u8]) {
    (Reverse(size.bytes), key)
}

#[inline]
fn rank(largest: &mut Vec<(Vec<u8>, Size)>, key: &[u8], size: Size) {
    let is_ahead =
        |(other, other_size): &(Vec<u8>, Size)| order(other, *other_size) < order(key, size);
    if largest.get(SHOWN - 1).is_some_and(is_ahead) {
        return;
    }
    largest.insert(largest.partition_point(is_ahead), (key.to_vec(), size));
    largest.truncate(SHOWN);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_large_key_keeps_its_size_among_more_keys_than_fit() {
        let mut group =
            KeyGroup { number: None, sizes: HashMap::new(), memory: 0, max_memory: 10_000 };
        for key in 0..10_000_u32 {
            group.add(&key.to_be_bytes(), Size { entries: 1, bytes: 10 });
            if key % 1000 == 0 {
                group.add(b"large", Size { entries: 1, bytes: 500 });
            }
            assert!(group.sizes.len() < 110);
        }
        assert_eq!(group.sizes[&b"large"[..]].bytes, 5000);
    }
}
