//! The key of one record.

use std::cmp::Ordering;
use std::fmt;
use std::hash::{Hash, Hasher};

use smallvec::SmallVec;

use super::comparator::{KeyFields, Order};
use super::part::KeyPart;
use super::{hash, ordered};
use crate::bytes::leaf::{combine_hashes, invert};

/// The key fields of one record, from [`Comparator::key`](super::Comparator::key) or from its bytes.
///
/// Its order is Java's: strings by UTF-16 unit, -0.0 before 0.0, all NaNs equal and last, and null
/// first. The keys of two comparators can be compared once
/// [`check_joinable`](super::Comparator::check_joinable) has passed.
#[derive(Clone)]
pub struct Key<'a> {
    pub(super) fields: &'a KeyFields,
    pub(super) parts: SmallVec<[KeyPart<'a>; 2]>,
}

impl Key<'_> {
    /// Returns Java's `hashCode` of the only key field, or of the tuple of all key fields.
    ///
    /// Enums, arrays and structs have no stable hash in Java. Here they have one that is the same
    /// in every process and every release.
    #[inline]
    pub fn hash_code(&self) -> i32 {
        combine_hashes(0, self.parts.iter().map(hash::hash_code))
    }

    /// The hash of Flink's `TypeComparator`, which its batch operators use.
    pub fn comparator_hash(&self) -> i32 {
        let types = self.fields.all.iter().map(|field| field.selection.id);
        hash::comparator_hash(self.fields.info.graph().0, types.zip(&self.parts))
    }

    /// The key group that Flink assigns, below `max_parallelism`.
    #[inline]
    pub fn key_group(&self, max_parallelism: u32) -> u32 {
        hash::key_group(self.hash_code(), max_parallelism)
    }

    /// Fills `out` with Flink's normalized key, cut or padded with zeros.
    ///
    /// If two normalized keys differ, comparing their bytes gives the order of the keys, or the
    /// reverse order if [`inverts_normalized_key`](super::Comparator::inverts_normalized_key) is
    /// true.
    pub fn write_normalized(&self, out: &mut [u8]) {
        self.fields.normalized.write(&self.parts, out);
    }

    /// Appends the whole key as bytes that sort as the comparator does, for a sorted store.
    /// [`KeyExtractor::from_ordered`](super::KeyExtractor::from_ordered) decodes them.
    pub fn write_ordered(&self, buffer: &mut Vec<u8>) {
        self.write_sortable(true, buffer);
    }

    /// Appends bytes that sort as the key does. Unless `all_marks` is set, a field that cannot be
    /// null goes without its null marker, which makes the key shorter.
    #[inline]
    pub(super) fn write_sortable(&self, all_marks: bool, buffer: &mut Vec<u8>) {
        for (part, field) in self.parts.iter().zip(&self.fields.all) {
            let start = buffer.len();
            if all_marks || field.may_be_null {
                ordered::write(part, buffer)
            } else {
                ordered::write_present(part, buffer)
            }
            if field.order == Order::Descending {
                invert(&mut buffer[start..]);
            }
        }
    }
}

/// Returns the index of the subtask, out of `parallelism`, to which Flink assigns a key group. The
/// result is meaningless unless `key_group` is below `max_parallelism`, the number of key groups.
pub fn operator_index(key_group: u32, max_parallelism: u32, parallelism: u32) -> u32 {
    (u64::from(key_group) * u64::from(parallelism) / u64::from(max_parallelism.max(1))) as u32
}

impl Ord for Key<'_> {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        let fields = self.parts.iter().zip(&other.parts).zip(&self.fields.all);
        let mut orders =
            fields.map(|((ours, theirs), field)| field.order.apply(ours.compare(theirs)));
        orders.find(|order| order.is_ne()).unwrap_or(self.parts.len().cmp(&other.parts.len()))
    }
}

impl PartialOrd for Key<'_> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Key<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Key<'_> {}

/// Hashes the key's ordered bytes. This is consistent with `Eq`, and avoids the systematic
/// collisions of Java's `hashCode`.
impl Hash for Key<'_> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        let mut bytes = Vec::new();
        self.parts.iter().for_each(|part| ordered::write(part, &mut bytes));
        state.write(&bytes);
    }
}

impl fmt::Debug for Key<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Key").field(&self.parts).finish()
    }
}
