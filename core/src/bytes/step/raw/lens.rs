//! Locating a key field inside a record, and hashing and comparing that field.

use std::cmp::Ordering;
use std::marker::PhantomData;
use std::sync::Arc;

use super::ValueType;

/// Projects from one Rust type to a value inside it. The projection fails if it meets a null.
// Invariant: `offset` and then `hops` turn the address of a `from` into the address of a `to`.
#[derive(Clone)]
pub(crate) struct Lens {
    from: ValueType,
    to: ValueType,
    offset: usize,
    /// The indirections to follow, each with the offset to add after it.
    hops: Vec<(Arc<Hop>, usize)>,
}

/// Follows one indirection, such as an `Option` or a pointer. It must only be called with the
/// address of a value of the type that it was made for.
type Hop = dyn Fn(*const u8) -> Option<*const u8> + Send + Sync;

impl Lens {
    pub(crate) fn identity(ty: ValueType) -> Self {
        Self { from: ty, to: ty, offset: 0, hops: Vec::new() }
    }

    /// # Safety
    ///
    /// Every value of the type `from` must have a value of the type `to` at `offset`.
    pub(super) unsafe fn at(from: ValueType, offset: usize, to: ValueType) -> Self {
        Self { from, to, offset, hops: Vec::new() }
    }

    /// A lens to the reference that `lend` returns, such as the value in an `Option` or behind a
    /// pointer.
    pub(crate) fn new<A: 'static, B: 'static>(
        lend: impl Fn(&A) -> Option<&B> + Send + Sync + 'static,
    ) -> Self {
        let hop = move |value: *const u8| {
            // SAFETY: by the invariant, a hop is given the address of an `A`.
            lend(unsafe { &*value.cast() }).map(|part| std::ptr::from_ref(part).cast())
        };
        Self {
            from: ValueType::of::<A>(),
            to: ValueType::of::<B>(),
            offset: 0,
            hops: vec![(Arc::new(hop), 0)],
        }
    }

    /// Chains `next` after this lens. Returns `None` if their types do not match.
    pub(crate) fn then(mut self, next: Self) -> Option<Self> {
        if self.to.id() != next.from.id() {
            return None;
        }
        *self.hops.last_mut().map_or(&mut self.offset, |(_, offset)| offset) += next.offset;
        self.hops.extend(next.hops);
        Some(Self { to: next.to, ..self })
    }

    #[inline(never)]
    fn hop(&self, start: *const u8) -> Option<*const u8> {
        self.hops
            .iter()
            .try_fold(start, |value, (hop, offset)| Some(hop(value)?.wrapping_add(*offset)))
    }

    pub(crate) fn with_key<T: 'static>(self, key: LeafKey) -> Option<KeyStep<T>> {
        let fits = self.from.is::<T>() && self.to.id() == key.ty.id();
        fits.then_some(KeyStep { lens: self, key, record: PhantomData })
    }
}

/// Java's hash and order for the values of one Rust type.
pub(crate) struct LeafKey {
    ty: ValueType,
    is_long: bool,
    hash_code: unsafe fn(*const u8) -> Option<i32>,
    compare: unsafe fn(*const u8, *const u8) -> Ordering,
}

/// A Rust type that can be a key by itself.
pub(crate) trait Keyed: 'static {
    /// Java's `hashCode`, or `None` for a value that cannot be written.
    fn hash_code(&self) -> Option<i32>;

    fn compare(&self, other: &Self) -> Ordering;
}

impl LeafKey {
    pub(crate) fn of<T: Keyed>() -> Self {
        // SAFETY: both are only called with addresses of a `T`.
        unsafe {
            Self {
                ty: ValueType::of::<T>(),
                is_long: ValueType::of::<T>().is::<i64>(),
                hash_code: |value| (*value.cast::<T>()).hash_code(),
                compare: |ours, theirs| (*ours.cast::<T>()).compare(&*theirs.cast()),
            }
        }
    }
}

/// Hashes and compares records of `T` by one leaf.
pub(crate) struct KeyStep<T> {
    lens: Lens,
    key: LeafKey,
    record: PhantomData<fn(&T)>,
}

impl<T> KeyStep<T> {
    #[inline(always)]
    fn leaf(&self, record: &T) -> Option<*const u8> {
        let start = std::ptr::from_ref(record).cast::<u8>().wrapping_add(self.lens.offset);
        if self.lens.hops.is_empty() { Some(start) } else { self.lens.hop(start) }
    }

    /// Returns the hash code of the record's key. A null key hashes to 0.
    #[inline(always)]
    pub(crate) fn hash_code(&self, record: &T) -> Option<i32> {
        // SAFETY: the lens leads from a `T` to the key's type.
        self.leaf(record).map_or(Some(0), |leaf| unsafe { (self.key.hash_code)(leaf) })
    }

    /// Compares the keys of two records. A null sorts first.
    #[inline(always)]
    pub(crate) fn compare(&self, ours: &T, theirs: &T) -> Ordering {
        match (self.leaf(ours), self.leaf(theirs)) {
            // SAFETY: the lens leads from a `T` to the key's type.
            (Some(ours), Some(theirs)) => unsafe {
                // Most keys are `i64` ids or times, for which an indirect call would take three
                // times as long as the comparison.
                if self.key.is_long {
                    (*ours.cast::<i64>()).cmp(&*theirs.cast())
                } else {
                    (self.key.compare)(ours, theirs)
                }
            },
            (ours, theirs) => ours.is_some().cmp(&theirs.is_some()),
        }
    }
}
