//! How a format takes a value apart and puts one together, without knowing its Rust type.

use std::any::{Any, TypeId};
use std::sync::Arc;

use super::Remap;
use crate::bytes::leaf::{Basic, Scalar};
use crate::bytes::step::{AnyStep, Leaf, LeafKey, Lens, Shape};
use crate::bytes::wire::Fault;
use crate::error::{Error, ErrorKind, Result};

/// Where a value of some type `T` is to go: an empty `Option<T>`, or a `T` to overwrite, whose
/// allocations may be reused.
pub(crate) type Slot<'a> = &'a mut dyn Any;

/// A callback that reads one value into the slot that it is given.
pub(crate) type Fill<'a> = &'a mut dyn FnMut(Slot<'_>) -> Result<()>;

/// A callback that reads a record's fields into their slots.
pub type FillFields<'a> = &'a mut dyn FnMut(&mut [Slot<'_>]) -> Result<()>;

/// A callback that receives one value.
pub(crate) type VisitValue<'a> = &'a mut dyn FnMut(&dyn Any) -> Result<()>;

/// The outermost layer of a value.
pub(crate) enum OuterLayer<'a> {
    Null,
    Scalar(Scalar<'a>),
    /// A `Some`, with the value inside.
    Some(&'a dyn Any),
    /// A collection of this length. See [`Access::items`] and [`Access::entries`].
    Collection(usize),
    /// A value with fields, which [`Access::field`] returns. The number is the index of an enum's
    /// variant, an Either's side or a subclass, or the kind of a Row, and 0 for any other record.
    Record(usize),
    /// A value that only its own serializer can look into.
    Opaque,
}

/// What a value is built from. The callbacks read the parts, in the order of the input.
pub(crate) enum BuildFrom<'a> {
    Null,
    Scalar(Scalar<'a>),
    Some(Fill<'a>),
    /// Only for an access that [`takes_bytes`](Access::takes_bytes).
    Bytes(&'a [u8]),
    /// How many elements are worth reserving, and a callback that reads the next one into a slot.
    /// It returns `false` when there are no more.
    Items(usize, &'a mut dyn FnMut(Slot<'_>) -> Result<bool>),
    /// How many entries are worth reserving, and a callback that reads the next key and value into
    /// two slots. It returns `false` when there are no more.
    Entries(usize, &'a mut dyn FnMut(Slot<'_>, Slot<'_>) -> Result<bool>),
    Record(usize, FillFields<'a>),
}

impl BuildFrom<'_> {
    /// The error to return when an access cannot build its value from this input.
    #[cold]
    pub(crate) fn refused(&self) -> Error {
        match self {
            Self::Null => Fault::Null.into(),
            _ => mismatch(),
        }
    }
}

/// Takes apart and builds the values of one node of a descriptor. It is what lets a format work on
/// a Rust type that it does not know.
pub(crate) trait Access: Any + Send + Sync {
    fn view<'a>(&self, value: &'a dyn Any) -> Result<OuterLayer<'a>>;

    /// Like [`view`](Self::view), but for hashing and ordering the value as a key.
    fn view_as_key<'a>(&self, value: &'a dyn Any) -> Result<OuterLayer<'a>> {
        self.view(value)
    }

    fn build(&self, source: BuildFrom<'_>, slot: Slot<'_>) -> Result<()>;

    /// Whether [`view`](Self::view) can return a null. If not, a writer can skip its null check.
    fn may_be_null(&self) -> bool {
        true
    }

    fn field<'a>(&self, _value: &'a dyn Any, _index: usize) -> Option<&'a dyn Any> {
        None
    }

    /// A trait object's index among the registered subtypes, and its value as that subtype.
    fn registered<'a>(&self, _value: &'a dyn Any) -> Option<(usize, &'a dyn Any)> {
        None
    }

    fn items<'a>(
        &self,
        _value: &'a dyn Any,
        _visit: &mut dyn FnMut(&'a dyn Any) -> Result<()>,
    ) -> Result<()> {
        Err(mismatch())
    }

    fn entries(
        &self,
        _value: &dyn Any,
        _visit: &mut dyn FnMut(&dyn Any, &dyn Any) -> Result<()>,
    ) -> Result<()> {
        Err(mismatch())
    }

    /// The elements of a `byte[]`, if they lie in memory as such.
    fn bytes<'a>(&self, _value: &'a dyn Any) -> Option<&'a [u8]> {
        None
    }

    fn takes_bytes(&self) -> bool {
        false
    }

    /// The parts of the Rust type, from which its step is linked.
    fn shape(&self) -> Option<Shape> {
        None
    }

    /// The step for a collection of bytes, given a format's functions for a `byte[]`.
    fn bytes_step(&self, _leaf: Leaf) -> Option<AnyStep> {
        None
    }

    /// The lens to the value inside an `Option`.
    fn lens(&self) -> Option<Lens> {
        None
    }

    /// The hash and comparison functions of a leaf, if they match the ones of the type `basic`.
    fn key(&self, _basic: Basic) -> Option<LeafKey> {
        None
    }

    /// If this access only presents another one with other variants and fields, returns that access
    /// and the mapping.
    fn remap(&self) -> Option<Remap> {
        None
    }

    /// Whether the layout has an `Option` here but the Rust type does not. The Rust value then
    /// stands for the contents of the `Some`.
    fn lacks_option(&self) -> bool {
        false
    }
}

/// The access of a value that only its own serializer can look into.
pub(crate) struct Opaque;

impl Access for Opaque {
    fn view<'a>(&self, _: &'a dyn Any) -> Result<OuterLayer<'a>> {
        Ok(OuterLayer::Opaque)
    }

    fn build(&self, source: BuildFrom<'_>, _: Slot<'_>) -> Result<()> {
        Err(source.refused())
    }
}

/// The access of a field that a layout has and the Rust type lacks. It is written as null.
pub(crate) struct AbsentAccess;

impl Access for AbsentAccess {
    fn view<'a>(&self, _: &'a dyn Any) -> Result<OuterLayer<'a>> {
        Ok(OuterLayer::Null)
    }

    fn build(&self, source: BuildFrom<'_>, _: Slot<'_>) -> Result<()> {
        Err(source.refused())
    }
}

/// A Rust type that is written as another one: a pointer, a newtype, a conversion.
pub(crate) trait Wrapper: Any + Send + Sync {
    fn unwrap(&self, value: &dyn Any, visit: VisitValue<'_>) -> Result<()>;

    fn wrap(&self, slot: Slot<'_>, fill: Fill<'_>) -> Result<()>;

    /// The inner value, if it is stored in `value` rather than computed on demand.
    fn borrow<'a>(&self, _value: &'a dyn Any) -> Option<&'a dyn Any> {
        None
    }

    /// The lens to the inner value, if that is stored in the wrapper.
    fn lens(&self) -> Option<Lens> {
        None
    }

    /// Builds the wrapper's step from the step of the inner value.
    fn around(self: Arc<Self>, _inner: AnyStep) -> Option<AnyStep> {
        None
    }

    /// If this wrapper is an `Option` that the Rust type has and the layout lacks, the shape of
    /// that `Option`.
    fn added_option(&self) -> Option<Shape> {
        None
    }
}

/// The identity of a Rust type.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct RustType {
    pub(crate) id: TypeId,
    pub(crate) path: &'static str,
}

impl RustType {
    /// The identity of `T`.
    pub fn of<T: ?Sized + 'static>() -> Self {
        Self { id: TypeId::of::<T>(), path: std::any::type_name::<T>() }
    }

    /// The name without module paths, so that moving a type changes no snapshot.
    pub(crate) fn name(&self) -> String {
        let mut parts: Vec<&str> = self.path.split("::").collect();
        let last = parts.pop().unwrap_or_default();
        let in_name = |c: char| c.is_alphanumeric() || "_{}".contains(c);
        parts.iter().map(|part| part.trim_end_matches(in_name)).chain([last]).collect()
    }
}

/// The error for a value whose Rust type is not the one that its node is bound to. A plan rules
/// that out, so this error only replaces what would otherwise be a panic.
#[cold]
pub(crate) fn mismatch() -> Error {
    Error::invalid_value("the value does not have the type that its descriptor gives")
}

/// The error for writing a null where the layout cannot express one.
#[cold]
pub(crate) fn not_nullable() -> Error {
    Error::new(ErrorKind::UnexpectedNull, "the layout has no null here")
}

#[inline]
pub(crate) fn cast<T: 'static>(value: &dyn Any) -> Result<&T> {
    value.downcast_ref().ok_or_else(mismatch)
}

/// The value that `slot` already holds.
#[inline]
pub(crate) fn existing<T: 'static>(slot: Slot<'_>) -> Option<&mut T> {
    slot.downcast_mut()
}

/// Returns the value that `slot` already holds, first inserting the default if the slot is empty.
#[cfg_attr(not(debug_assertions), inline(always))]
pub(crate) fn existing_or_default<T: Default + 'static>(slot: Slot<'_>) -> Option<&mut T> {
    if slot.is::<Option<T>>() {
        slot.downcast_mut::<Option<T>>().map(Option::get_or_insert_default)
    } else {
        existing(slot)
    }
}

/// Puts `value` into a slot for a `T`, whether that is empty or not.
#[inline]
pub fn put<T: 'static>(slot: Slot<'_>, value: T) -> Result<()> {
    match slot.downcast_mut::<Option<T>>() {
        Some(empty) => *empty = Some(value),
        None => *existing(slot).ok_or_else(mismatch)? = value,
    }
    Ok(())
}

/// The value that `fill` puts into a fresh slot.
#[inline]
pub(crate) fn built<T: 'static>(fill: impl FnOnce(Slot<'_>) -> Result<()>) -> Result<T> {
    let mut slot = None::<T>;
    fill(&mut slot)?;
    slot.ok_or_else(mismatch)
}

/// How many of `expected` elements to reserve room for. A count proves only that the input has a
/// byte for each element, while a `T` may be far larger. So this reserves no more bytes than the
/// count, or 4 KiB, and the collection grows as the elements really arrive.
#[inline]
pub(crate) fn capacity<T>(expected: usize) -> usize {
    const AT_ONCE: usize = 4096;
    let size = size_of::<T>().max(1);
    expected.min(expected.max(AT_ONCE) / size)
}

/// Reads elements into `items`, overwriting the existing ones to reuse their allocations.
pub(crate) fn refill<T: 'static>(
    items: &mut Vec<T>,
    expected: usize,
    next: &mut dyn FnMut(Slot<'_>) -> Result<bool>,
) -> Result<()> {
    for index in 0..items.len() {
        if !next(&mut items[index])? {
            items.truncate(index);
            return Ok(());
        }
    }
    items.reserve_exact(capacity::<T>(expected).saturating_sub(items.len()));
    let mut slot = None::<T>;
    while next(&mut slot)? {
        items.push(slot.take().ok_or_else(mismatch)?);
    }
    Ok(())
}
