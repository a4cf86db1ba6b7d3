//! The names of a dynamic record's fields, which all its instances can share.

use std::fmt;
use std::ops::Deref;
use std::sync::{Arc, OnceLock};

/// Up to this many names, a linear search is faster than sorting them.
const FEW: usize = 16;

#[derive(Clone)]
pub(crate) struct FieldNames(Arc<NameTable>);

struct NameTable {
    names: Vec<String>,
    /// The indexes in the order of their names, so that finding every field of a wide record does
    /// not take quadratic time.
    sorted: OnceLock<Vec<usize>>,
}

impl FieldNames {
    pub(super) fn new(names: Vec<String>) -> Self {
        Self(Arc::new(NameTable { names, sorted: OnceLock::new() }))
    }

    /// Whether the two lists are the same allocation.
    #[inline]
    pub(super) fn is(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }

    /// The index of the first occurrence of `name`.
    pub(super) fn index_of(&self, name: &str) -> Option<usize> {
        if self.len() <= FEW {
            return self.iter().position(|own| own == name);
        }
        let sorted = self.0.sorted.get_or_init(|| {
            let mut indexes = Vec::from_iter(0..self.len());
            indexes.sort_by_key(|&index| &self[index]);
            indexes
        });
        let first = sorted.partition_point(|&index| *self[index] < *name);
        sorted.get(first).copied().filter(|&index| self[index] == name)
    }

    /// The index in this list of the name that `other` has at `index`.
    #[inline]
    pub(super) fn index_for(&self, other: &Self, index: usize) -> Option<usize> {
        if self.is(other) || self.get(index) == other.get(index) {
            return Some(index);
        }
        self.index_of(other.get(index)?)
    }
}

impl Deref for FieldNames {
    type Target = [String];

    #[inline]
    fn deref(&self) -> &[String] {
        &self.0.names
    }
}

impl PartialEq for FieldNames {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        self.is(other) || **self == **other
    }
}

impl fmt::Debug for FieldNames {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.names.fmt(f)
    }
}
