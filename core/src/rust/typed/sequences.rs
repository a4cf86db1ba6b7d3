//! Arrays, lists and sets.

use std::any::{Any, TypeId};
use std::borrow::Cow;
use std::collections::{BTreeSet, HashSet, VecDeque};
use std::hash::{BuildHasher, Hash};
use std::marker::PhantomData;
use std::mem::take;
use std::rc::Rc;
use std::sync::Arc;

use super::sequence_steps::{BytesStep, SequenceStep};
use super::{BindFn, Binder, TypeInfo, read_present, write_present};
use crate::bytes::step::{AnyStep, Leaf, Shape, TypedLeaf, ValueType};
use crate::bytes::wire::{Flag, NativePosition, Reader, Writer};
use crate::descriptor::{Id, Kind};
use crate::error::{Error, Result};
use crate::java;
use crate::types::access::{
    Access, BuildFrom, OuterLayer, RustType, Slot, capacity, cast, existing, mismatch, put, refill,
};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum SequenceLayout {
    /// An array that is packed, with no null flags, if its element type allows that.
    Array,
    ObjectArray,
    List,
    Set,
}

impl SequenceLayout {
    /// Returns the layout to use at `at`, which may turn an array into a list.
    #[inline]
    fn at(self, at: NativePosition) -> Self {
        if at.as_list && self != Self::Set { Self::List } else { self }
    }

    /// Whether the collection is wrapped in a Nullable.
    #[inline]
    fn is_wrapped(self, at: NativePosition) -> bool {
        at.in_pojo && matches!(self, Self::List | Self::Set)
    }

    /// Returns the null flag in front of each element, which either the collection or a Nullable
    /// around the element writes.
    #[inline]
    fn flag<T: TypeInfo>(self, at: NativePosition) -> Flag {
        match self {
            Self::Array => Flag::for_array(T::NATIVE_PACKS),
            Self::ObjectArray => Flag::for_array(false),
            Self::List if !at.in_pojo => Flag::None,
            Self::List | Self::Set => Flag::IsNull,
        }
    }
}

/// A Rust collection of single elements.
pub(super) trait Sequence: Sized + 'static {
    type Item: 'static;
    const LAYOUT: SequenceLayout;

    /// Whether [`is_inline`](Self::is_inline) is true for at least one count.
    const MAY_BE_INLINE: bool = false;

    fn items(&self) -> impl ExactSizeIterator<Item = &Self::Item>;

    /// Whether the collection stores this many elements inline, so that reading needs no `Vec`.
    #[inline]
    fn is_inline(_count: usize) -> bool {
        false
    }

    /// Builds a collection from the elements that `next` returns, for a count that is stored
    /// inline.
    fn from_fn(_count: usize, _next: impl FnMut() -> Option<Self::Item>) -> Option<Self> {
        None
    }

    /// Appends elements to a collection that `from_fn` built. Returns `None` if it cannot grow.
    fn followed_by(self, _more: Vec<Self::Item>) -> Option<Self> {
        None
    }

    fn from_vec(items: Vec<Self::Item>) -> Result<Self>;

    #[inline]
    fn as_slice(&self) -> Option<&[Self::Item]> {
        None
    }

    /// Returns the underlying `Vec`, if there is one, so that elements can be read in place.
    #[inline]
    fn as_vec(&mut self) -> Option<&mut Vec<Self::Item>> {
        None
    }

    /// Reads the count and the elements.
    #[inline]
    fn read(layout: SequenceLayout, at: NativePosition, r: &mut Reader<'_>) -> Option<Self>
    where
        Self::Item: TypeInfo,
    {
        let flag = layout.flag::<Self::Item>(at);
        if Self::MAY_BE_INLINE && !may_be_empty::<Self::Item>(flag) {
            let start = r.bookmark();
            let count = r.count(0).ok()?;
            if Self::is_inline(count) {
                return Self::from_fn(count, || {
                    TypeInfo::native_read(NativePosition::PLAIN.behind(flag), r)
                });
            }
            r.rewind(start);
        }
        let mut items = Vec::new();
        read_vec(&mut items, layout, at, r)?;
        Self::from_vec(items).ok()
    }
}

struct SequenceAccess<C>(PhantomData<fn() -> C>);

impl<C: Sequence> Access for SequenceAccess<C> {
    fn may_be_null(&self) -> bool {
        false
    }

    fn view<'a>(&self, value: &'a dyn Any) -> Result<OuterLayer<'a>> {
        Ok(OuterLayer::Collection(cast::<C>(value)?.items().len()))
    }

    fn bytes<'a>(&self, value: &'a dyn Any) -> Option<&'a [u8]> {
        Some((ByteElements::of()?.lend)(value.downcast_ref::<C>()?.as_slice()?))
    }

    fn items<'a>(
        &self,
        value: &'a dyn Any,
        visit: &mut dyn FnMut(&'a dyn Any) -> Result<()>,
    ) -> Result<()> {
        cast::<C>(value)?.items().try_for_each(|item| visit(item))
    }

    fn takes_bytes(&self) -> bool {
        TypeId::of::<C::Item>() == TypeId::of::<u8>()
    }

    fn build(&self, source: BuildFrom<'_>, slot: Slot<'_>) -> Result<()> {
        let mut items = existing::<C>(slot).and_then(C::as_vec).map(take).unwrap_or_default();
        match source {
            BuildFrom::Items(expected, next) => refill(&mut items, expected, next)?,
            BuildFrom::Bytes(bytes) => bytes.clone_into(existing(&mut items).ok_or_else(mismatch)?),
            source => return Err(source.refused()),
        }
        put(slot, C::from_vec(items)?)
    }

    fn bytes_step(&self, leaf: Leaf) -> Option<AnyStep> {
        match leaf.0 {
            TypedLeaf::Bytes(step, _) if TypeId::of::<C>() == TypeId::of::<Vec<u8>>() => {
                Some(step.into())
            }
            TypedLeaf::Bytes(_, bytes) if self.takes_bytes() => {
                Some(AnyStep::new::<C>(BytesStep(bytes)))
            }
            _ => None,
        }
    }

    fn shape(&self) -> Option<Shape> {
        Some(Shape::Items(ValueType::of::<C::Item>(), |blocks, element| {
            Some(AnyStep::new::<C>(SequenceStep { blocks, element: element.typed()? }))
        }))
    }
}

/// Lets generic code treat elements as bytes. An instance exists only if `T` is `u8`.
pub(super) struct ByteElements<T> {
    pub lend: fn(&[T]) -> &[u8],
    pub copy: fn(&[u8]) -> Vec<T>,
}

impl<T: 'static> ByteElements<T> {
    #[inline]
    pub(super) fn of() -> Option<&'static Self> {
        const OF_U8: &dyn Any = &ByteElements::<u8> { lend: |items| items, copy: <[u8]>::to_vec };
        OF_U8.downcast_ref()
    }
}

pub(super) fn describe<C: Sequence>(
    binder: &mut Binder,
    at: NativePosition,
    element: BindFn,
) -> Id {
    let access = Arc::new(SequenceAccess::<C>(PhantomData));
    describe_erased(binder, RustType::of::<C>(), C::LAYOUT.at(at), at, element, access)
}

fn describe_erased(
    binder: &mut Binder,
    rust: RustType,
    layout: SequenceLayout,
    at: NativePosition,
    element: BindFn,
    access: Arc<dyn Access>,
) -> Id {
    let element = element(binder, NativePosition::PLAIN);
    let kind = match layout {
        SequenceLayout::Array => Kind::array(element, true),
        SequenceLayout::ObjectArray => Kind::array(element, false),
        SequenceLayout::List if at.in_pojo => Kind::List(binder.nullable_part(element)),
        SequenceLayout::List => Kind::List(element),
        SequenceLayout::Set => Kind::Set(element),
    };
    let id = binder.node(rust, kind, access);
    if layout.is_wrapped(at) { binder.nullable_collection(id) } else { id }
}

#[cfg_attr(not(debug_assertions), inline(always))]
pub(super) fn write<C: Sequence<Item: TypeInfo>>(
    items: &C,
    at: NativePosition,
    w: &mut Writer<'_>,
) -> Option<()> {
    let layout = C::LAYOUT.at(at);
    write_present(at, w)?;
    if layout.is_wrapped(at) {
        write_present(at.behind(Flag::IsNull), w)?;
    }
    w.budget.enter().ok()?;
    match items.as_slice() {
        Some(items) if layout == SequenceLayout::Array => TypeInfo::native_write_array(items, w)?,
        _ => write_items(items.items(), layout.flag::<C::Item>(at), w)?,
    }
    w.budget.leave();
    Some(())
}

#[cfg_attr(not(debug_assertions), inline(always))]
pub(super) fn write_items<'a, T: TypeInfo>(
    items: impl ExactSizeIterator<Item = &'a T>,
    flag: Flag,
    w: &mut Writer<'_>,
) -> Option<()> {
    w.count(items.len()).ok()?;
    for item in items {
        let start = w.offset();
        T::native_write(item, NativePosition::PLAIN.behind(flag), w)?;
        if may_be_empty::<T>(flag) {
            w.budget.element(start, w.offset()).ok()?;
        }
    }
    Some(())
}

/// Whether an element could take no bytes. This is known at compile time, so most loops need not
/// count such elements.
#[inline]
fn may_be_empty<T: TypeInfo>(flag: Flag) -> bool {
    flag == Flag::None && !T::NATIVE_PACKS && T::NATIVE_FORM.null.is_empty()
}

#[cfg_attr(not(debug_assertions), inline(always))]
pub(super) fn read<C: Sequence<Item: TypeInfo>, T>(
    at: NativePosition,
    r: &mut Reader<'_>,
    elements: impl FnOnce(SequenceLayout, &mut Reader<'_>) -> Option<T>,
) -> Option<T> {
    let layout = C::LAYOUT.at(at);
    read_present(at, r)?;
    if layout.is_wrapped(at) {
        read_present(at.behind(Flag::IsNull), r)?;
    }
    r.budget.enter().ok()?;
    let read = elements(layout, r)?;
    r.budget.leave();
    Some(read)
}

#[cfg_attr(not(debug_assertions), inline(always))]
pub(super) fn read_into<C: Sequence<Item: TypeInfo>>(
    items: &mut C,
    at: NativePosition,
    r: &mut Reader<'_>,
) -> Option<()> {
    read::<C, _>(at, r, |layout, r| match items.as_vec() {
        Some(items) => read_vec(items, layout, at, r),
        None => C::read(layout, at, r).map(|read| *items = read),
    })
}

#[cfg_attr(not(debug_assertions), inline(always))]
fn read_vec<T: TypeInfo>(
    items: &mut Vec<T>,
    layout: SequenceLayout,
    at: NativePosition,
    r: &mut Reader<'_>,
) -> Option<()> {
    match layout {
        SequenceLayout::Array => T::native_read_array(items, r),
        _ => read_items(items, layout.flag::<T>(at), r),
    }
}

/// Reads the count and the elements into `items`, reusing the old elements.
#[cfg_attr(not(debug_assertions), inline(always))]
pub(super) fn read_items<T: TypeInfo>(
    items: &mut Vec<T>,
    flag: Flag,
    r: &mut Reader<'_>,
) -> Option<()> {
    let count = r.count(usize::from(!may_be_empty::<T>(flag))).ok()?;
    items.truncate(count);
    if items.capacity() == 0 {
        *items = Vec::with_capacity(capacity::<T>(r.rest().len()).min(count));
    }
    // For elements that allocate, a copy of the reader costs more than it saves.
    if std::mem::needs_drop::<T>() {
        fill_items(items, count, flag, r)
    } else {
        r.in_registers(|r| fill_items(items, count, flag, r))
    }
}

/// Reads into each of `items`, and then appends elements until there are `count`.
#[cfg_attr(not(debug_assertions), inline(always))]
fn fill_items<T: TypeInfo>(
    items: &mut Vec<T>,
    count: usize,
    flag: Flag,
    r: &mut Reader<'_>,
) -> Option<()> {
    let at = NativePosition::PLAIN.behind(flag);
    let counted = |r: &mut Reader<'_>, start: usize| {
        if may_be_empty::<T>(flag) { r.budget.element(start, r.offset()).ok() } else { Some(()) }
    };
    for item in &mut *items {
        let start = r.offset();
        T::native_read_into(item, at, r)?;
        counted(r, start)?;
    }
    for _ in items.len()..count {
        let start = r.offset();
        items.push(T::native_read(at, r)?);
        counted(r, start)?;
    }
    Some(())
}

/// Implements [`TypeInfo`] for a [`Sequence`].
macro_rules! sequence_type_info {
    ([$($generics:tt)*] $ty:ty $(where $item:ident)?) => {
        const _: () = {
            use $crate::descriptor::Id;
            use $crate::rust::typed::sequences::{self, Sequence};
            use $crate::rust::typed::{Binder, TypeInfo};
            use $crate::bytes::wire::{NativePosition, Reader, Writer};

            impl<$($generics)*> TypeInfo for $ty where Self: 'static, $($item: TypeInfo)? {
                fn describe_type(binder: &mut Binder, at: NativePosition) -> Id {
                    sequences::describe::<Self>(binder, at, Binder::bind::<<Self as Sequence>::Item>)
                }

                #[cfg_attr(not(debug_assertions), inline(always))]
                fn native_write(value: &Self, at: NativePosition, w: &mut Writer<'_>) -> Option<()> {
                    sequences::write(value, at, w)
                }

                #[inline]
                fn prefetch_heap(value: &Self) {
                    if let Some(items) = Sequence::as_slice(value) {
                        $crate::bytes::wire::prefetch(items);
                    }
                }

                #[inline]
                fn native_read(at: NativePosition, r: &mut Reader<'_>) -> Option<Self> {
                    sequences::read::<Self, _>(at, r, |layout, r| Sequence::read(layout, at, r))
                }

                #[inline]
                fn native_read_into(value: &mut Self, at: NativePosition, r: &mut Reader<'_>) -> Option<()> {
                    sequences::read_into(value, at, r)
                }
            }
        };
    };
}

/// Implements [`Sequence`], [`TypeInfo`] and [`Containers`](super::Containers) for collections of `T`.
macro_rules! sequences {
    ($([$($generics:tt)*] $ty:ty: $layout:ident { $($methods:tt)* })*) => {$(
        impl<$($generics)*> $crate::rust::typed::sequences::Sequence for $ty where Self: 'static {
            type Item = T;
            const LAYOUT: $crate::rust::typed::sequences::SequenceLayout = $crate::rust::typed::sequences::SequenceLayout::$layout;

            #[inline]
            fn items(&self) -> impl ExactSizeIterator<Item = &T> {
                self.iter()
            }

            $($methods)*
        }

        $crate::rust::typed::sequences::sequence_type_info!([$($generics)*] $ty where T);

        impl<O: $crate::rust::typed::Owner<T>, Rest, $($generics)*> $crate::rust::typed::Owner<$ty>
            for $crate::rust::typed::Containers<(O, Rest)>
        where
            $ty: 'static,
        {
            fn bind(binder: &mut $crate::rust::typed::Binder, at: $crate::bytes::wire::NativePosition) -> $crate::descriptor::Id {
                $crate::rust::typed::sequences::describe::<$ty>(binder, at, O::bind)
            }
        }
    )*};
}

macro_rules! sets {
    ($([$($generics:tt)*] $ty:ty, $collect:expr;)*) => {
        $crate::rust::typed::sequences::sequences! {$(
            [$($generics)*] $ty: Set {
                fn from_vec(items: Vec<T>) -> $crate::Result<Self> {
                    let count = items.len();
                    let collect: fn(Vec<T>) -> Self = $collect;
                    let set = collect(items);
                    if set.len() == count { Ok(set) } else { Err($crate::rust::typed::sequences::repeated("Set")) }
                }
            }
        )*}
    };
}

#[allow(unused_imports, reason = "the features that need them may be off")]
pub(super) use {sequence_type_info, sequences, sets};

#[cold]
pub(super) fn repeated(twin: &str) -> Error {
    Error::invalid_data(format_args!(
        "two keys are equal in Rust, so one would be lost; `typeloom::java::{twin}` keeps both"
    ))
}

macro_rules! slices {
    ($([$($generics:tt)*] $ty:ty: $layout:ident, $from:expr $(, $vec:expr)?;)*) => {
        sequences! {$(
            [$($generics)*] $ty: $layout {
                #[inline]
                fn from_vec(items: Vec<T>) -> Result<Self> {
                    Ok($from(items))
                }

                #[inline]
                fn as_slice(&self) -> Option<&[T]> {
                    Some(self)
                }

                $(#[inline]
                fn as_vec(&mut self) -> Option<&mut Vec<T>> {
                    Some($vec(self))
                })?
            }
        )*}
    };
}

slices! {
    [T] Vec<T>: Array, Vec::from, AsMut::as_mut;
    [T] Box<[T]>: Array, Box::from;
    [T] Arc<[T]>: Array, Arc::from;
    [T] Rc<[T]>: Array, Rc::from;
    [T: Clone] Cow<'static, [T]>: Array, Cow::Owned;
    [T] java::ObjectArray<T>: ObjectArray, java::ObjectArray, std::ops::DerefMut::deref_mut;
    [T] java::List<T>: List, java::List, std::ops::DerefMut::deref_mut;
    [T] java::Set<T>: Set, java::Set, std::ops::DerefMut::deref_mut;
}

sets! {
    [T: Hash + Eq, S: BuildHasher + Default] HashSet<T, S>, HashSet::from_iter;
    [T: Ord] BTreeSet<T>, BTreeSet::from_iter;
}

sequences! {
    [T] VecDeque<T>: Array {
        fn from_vec(items: Vec<T>) -> Result<Self> {
            Ok(items.into())
        }
    }

    [T, const N: usize] [T; N]: Array {
        fn from_vec(items: Vec<T>) -> Result<Self> {
            let found = items.len();
            let wrong = |_| Error::invalid_data(format_args!("expected {N} elements, found {found}"));
            items.try_into().map_err(wrong)
        }

        #[inline]
        fn as_slice(&self) -> Option<&[T]> {
            Some(self)
        }

        const MAY_BE_INLINE: bool = N > 0 && size_of::<Self>() <= 256;

        #[inline]
        fn is_inline(count: usize) -> bool {
            Self::MAY_BE_INLINE && count == N
        }

        #[inline]
        fn from_fn(_: usize, mut next: impl FnMut() -> Option<T>) -> Option<Self> {
            let mut items = [const { None }; N];
            for item in &mut items {
                *item = Some(next()?);
            }
            Some(items.map(|item| item.expect("the loop above has filled every element")))
        }
    }
}
