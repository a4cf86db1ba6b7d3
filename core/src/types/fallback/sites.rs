//! Remembers which parts of a type are known to read back, so that they are checked only once.
//!
//! A site is a number for one step that a `Serialize` impl takes: from a type through one of its
//! fields or variants to another type, or past a field that it skips. It is made of type ids and
//! the addresses of names, so the compiler works most of it out.

use std::collections::HashSet;
use std::hash::{Hash, Hasher};
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{PoisonError, RwLock};

const SLOTS: usize = 512;
const PROBES: usize = 8;

/// A set of sites that only grows.
pub(crate) struct Sites {
    /// An open-addressing hash table, in which 0 is a free slot.
    slots: Box<[AtomicU64; SLOTS]>,
    overflow: RwLock<HashSet<u64>>,
}

impl Default for Sites {
    fn default() -> Self {
        Self { slots: Box::new([const { AtomicU64::new(0) }; SLOTS]), overflow: RwLock::default() }
    }
}

impl Sites {
    /// Whether the site is in the first slot that it could be in, as nearly all are.
    #[inline]
    pub(super) fn starts_with(&self, site: u64) -> bool {
        self.slots[site as usize % SLOTS].load(Relaxed) == site
    }

    pub(super) fn contains(&self, site: u64) -> bool {
        match self
            .probe(site)
            .map(|slot| slot.load(Relaxed))
            .find(|&held| held == site || held == 0)
        {
            Some(held) => held == site,
            None => self.overflow.read().unwrap_or_else(PoisonError::into_inner).contains(&site),
        }
    }

    pub(super) fn insert(&self, site: u64) {
        let takes = |slot: &AtomicU64| match slot.compare_exchange(0, site, Relaxed, Relaxed) {
            Ok(_) => true,
            Err(held) => held == site,
        };
        if !self.probe(site).any(takes) {
            self.overflow.write().unwrap_or_else(PoisonError::into_inner).insert(site);
        }
    }

    fn probe(&self, site: u64) -> impl Iterator<Item = &AtomicU64> {
        (0..PROBES).map(move |step| &self.slots[(site as usize % SLOTS + step) % SLOTS])
    }
}

/// Hashes two numbers, so that every bit of the result depends on both and on their order.
#[inline]
pub(super) fn mix(first: u64, second: u64) -> u64 {
    let product =
        u128::from(first.rotate_left(23) ^ second ^ 0x243f_6a88_85a3_08d3) * 0x9e37_79b9_7f4a_7c15;
    product as u64 ^ (product >> 64) as u64
}

/// A hash of the type `T`, which the compiler reduces to a constant.
#[inline]
pub(super) fn type_number<T: ?Sized>() -> u64 {
    struct Number(u64);

    impl Hasher for Number {
        #[inline]
        fn write(&mut self, bytes: &[u8]) {
            self.0 = bytes.iter().fold(self.0, |number, &byte| mix(number, byte.into()));
        }

        #[inline]
        fn write_u64(&mut self, number: u64) {
            self.0 ^= number;
        }

        #[inline]
        fn finish(&self) -> u64 {
            self.0
        }
    }

    let mut number = Number(0);
    typeid::of::<T>().hash(&mut number);
    number.finish()
}
