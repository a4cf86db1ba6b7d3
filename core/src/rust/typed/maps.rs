//! Maps.

use std::any::Any;
use std::collections::{BTreeMap, HashMap};
use std::hash::{BuildHasher, Hash};
use std::marker::PhantomData;
use std::sync::Arc;

use super::record::was_read;
use super::sequences::repeated;
use super::{BindFn, Binder, TypeInfo, read_present, write_present};
use crate::bytes::step::{AnyStep, Blocks, Linked, Shape, Step, ValueType};
use crate::bytes::wire::{Flag, NativePosition, Reader, Writer};
use crate::descriptor::{Id, Kind};
use crate::error::Result;
use crate::java;
use crate::types::access::{
    Access, BuildFrom, OuterLayer, RustType, Slot, capacity, cast, mismatch, put,
};

/// A Rust collection of keys and values.
pub(super) trait MapLike: Sized + 'static {
    type Key: 'static;
    type Value: 'static;

    fn with_room(room: usize) -> Self;

    fn entries(&self) -> impl ExactSizeIterator<Item = (&Self::Key, &Self::Value)>;

    /// Adds an entry, and returns whether its key is new.
    fn add(&mut self, key: Self::Key, value: Self::Value) -> bool;

    /// Removes and returns all entries. A hash map keeps its table, for the entries read next.
    fn remove_all(&mut self) -> impl Iterator<Item = (Self::Key, Self::Value)>;
}

struct MapAccess<M>(PhantomData<fn() -> M>);

impl<M: MapLike> Access for MapAccess<M> {
    fn may_be_null(&self) -> bool {
        false
    }

    fn view<'a>(&self, value: &'a dyn Any) -> Result<OuterLayer<'a>> {
        Ok(OuterLayer::Collection(cast::<M>(value)?.entries().len()))
    }

    fn entries(
        &self,
        value: &dyn Any,
        visit: &mut dyn FnMut(&dyn Any, &dyn Any) -> Result<()>,
    ) -> Result<()> {
        cast::<M>(value)?.entries().try_for_each(|(key, value)| visit(key, value))
    }

    fn build(&self, source: BuildFrom<'_>, slot: Slot<'_>) -> Result<()> {
        let BuildFrom::Entries(expected, next) = source else { return Err(source.refused()) };
        let mut map = M::with_room(capacity::<(M::Key, M::Value)>(expected));
        let mut key = None;
        let mut value = None;
        while next(&mut key, &mut value)? {
            let (key, value) = key.take().zip(value.take()).ok_or_else(mismatch)?;
            if !map.add(key, value) {
                return Err(repeated("Map"));
            }
        }
        put(slot, map)
    }

    fn shape(&self) -> Option<Shape> {
        let types = [ValueType::of::<M::Key>(), ValueType::of::<M::Value>()];
        Some(Shape::Entries(types, |blocks, [key, value]| {
            Some(AnyStep::new::<M>(MapStep { blocks, key: key.typed()?, value: value.typed()? }))
        }))
    }
}

pub(super) fn describe<M: MapLike>(
    binder: &mut Binder,
    at: NativePosition,
    key: BindFn,
    value: BindFn,
) -> Id {
    let mut key = key(binder, NativePosition::PLAIN);
    let value = value(binder, NativePosition::PLAIN);
    if at.in_pojo {
        key = binder.nullable_part(key);
    }
    let rust = RustType::of::<M>();
    let id = binder.node(rust, Kind::Map { key, value }, Arc::new(MapAccess::<M>(PhantomData)));
    if at.in_pojo { binder.nullable_collection(id) } else { id }
}

const VALUE: NativePosition = NativePosition::PLAIN.behind(Flag::IsNull);

/// Returns the position of a map and of its keys. In a POJO, each is wrapped in a Nullable.
#[inline]
fn map_and_key(at: NativePosition) -> NativePosition {
    NativePosition::PLAIN.behind(if at.in_pojo { Flag::IsNull } else { Flag::None })
}

#[inline]
pub(super) fn write<M>(map: &M, at: NativePosition, w: &mut Writer<'_>) -> Option<()>
where
    M: MapLike<Key: TypeInfo, Value: TypeInfo>,
{
    write_present(at, w)?;
    write_present(map_and_key(at), w)?;
    w.budget.enter().ok()?;
    let entries = map.entries();
    w.count(entries.len()).ok()?;
    for (key, value) in entries {
        TypeInfo::native_write(key, map_and_key(at), w)?;
        TypeInfo::native_write(value, VALUE, w)?;
    }
    w.budget.leave();
    Some(())
}

/// Reads up to the first entry, and returns the count. Call [`was_read`] after the last entry.
#[inline]
fn read_count(at: NativePosition, r: &mut Reader<'_>) -> Option<usize> {
    read_present(at, r)?;
    read_present(map_and_key(at), r)?;
    r.budget.enter().ok()?;
    r.count(VALUE.flag.width()).ok()
}

#[inline]
fn read_entries<M>(map: &mut M, count: usize, at: NativePosition, r: &mut Reader<'_>) -> Option<()>
where
    M: MapLike<Key: TypeInfo, Value: TypeInfo>,
{
    for _ in 0..count {
        let key = TypeInfo::native_read(map_and_key(at), r)?;
        if !map.add(key, TypeInfo::native_read(VALUE, r)?) {
            return None;
        }
    }
    Some(())
}

#[inline]
pub(super) fn read<M>(at: NativePosition, r: &mut Reader<'_>) -> Option<M>
where
    M: MapLike<Key: TypeInfo, Value: TypeInfo>,
{
    let count = read_count(at, r)?;
    let mut map = M::with_room(capacity::<(M::Key, M::Value)>(count));
    read_entries(&mut map, count, at, r)?;
    was_read(map, r)
}

/// Reads a map in place, reusing the allocations of its old keys and values.
#[inline]
pub(super) fn read_into<M>(map: &mut M, at: NativePosition, r: &mut Reader<'_>) -> Option<()>
where
    M: MapLike<Key: TypeInfo, Value: TypeInfo>,
{
    let count = read_count(at, r)?;
    let old = worth_keeping(map, count);
    let others = count - old.len();
    for (mut key, mut value) in old {
        TypeInfo::native_read_into(&mut key, map_and_key(at), r)?;
        TypeInfo::native_read_into(&mut value, VALUE, r)?;
        if !map.add(key, value) {
            return None;
        }
    }
    read_entries(map, others, at, r)?;
    was_read((), r)
}

struct MapStep<K, V> {
    blocks: Arc<dyn Blocks>,
    key: Linked<K>,
    value: Linked<V>,
}

impl<M: MapLike> Step<M> for MapStep<M::Key, M::Value> {
    fn write(&self, map: &M, w: &mut Writer<'_>) -> Option<()> {
        let len = map.entries().len();
        w.budget.enter().ok()?;
        self.blocks.write_start(len, w)?;
        for (key, value) in map.entries() {
            let start = w.offset();
            self.key.write(key, w)?;
            self.value.write(value, w)?;
            w.budget.element(start, w.offset()).ok()?;
        }
        w.budget.leave();
        self.blocks.write_end(len, w)
    }

    fn read(&self, r: &mut Reader<'_>) -> Option<M> {
        let count = self.blocks.read_start(r)?;
        let mut map = M::with_room(capacity::<(M::Key, M::Value)>(count.min(r.rest().len())));
        self.read_blocks(&mut map, Vec::new(), count, r).map(|()| map)
    }

    fn read_into(&self, map: &mut M, r: &mut Reader<'_>) -> Option<()> {
        let count = self.blocks.read_start(r)?;
        let old = worth_keeping(map, count);
        self.read_blocks(map, old, count, r)
    }
}

impl<K: 'static, V: 'static> MapStep<K, V> {
    /// Reads all blocks into `map`. The first block has `count` entries. The allocations of the
    /// entries in `old` are reused.
    fn read_blocks<M: MapLike<Key = K, Value = V>>(
        &self,
        map: &mut M,
        mut old: Vec<(K, V)>,
        mut count: usize,
        r: &mut Reader<'_>,
    ) -> Option<()> {
        r.budget.enter().ok()?;
        while count > 0 {
            for _ in 0..count {
                let start = r.offset();
                let (key, value) = match old.pop() {
                    Some((mut key, mut value)) => {
                        self.key.read_into(&mut key, r)?;
                        self.value.read_into(&mut value, r)?;
                        (key, value)
                    }
                    None => (self.key.read(r)?, self.value.read(r)?),
                };
                if !map.add(key, value) {
                    return None;
                }
                r.budget.element(start, r.offset()).ok()?;
            }
            count = self.blocks.read_next(r)?;
        }
        was_read((), r)
    }
}

/// Empties a map, and returns up to `count` of its entries if they have allocations to reuse.
#[inline]
fn worth_keeping<M: MapLike>(map: &mut M, count: usize) -> Vec<(M::Key, M::Value)> {
    let count = if std::mem::needs_drop::<(M::Key, M::Value)>() { count } else { 0 };
    map.remove_all().take(count).collect()
}

/// Implements [`TypeInfo`] and [`Containers`](super::Containers) for a map from `K` to `V`.
macro_rules! map_type_info {
    ([$($generics:tt)*] $ty:ty) => {
        const _: () = {
            use $crate::descriptor::Id;
            use $crate::rust::typed::maps;
            use $crate::rust::typed::{Binder, Owner, Containers, TypeInfo};
            use $crate::bytes::wire::{NativePosition, Reader, Writer};

            impl<$($generics)*> TypeInfo for $ty where Self: 'static, K: TypeInfo, V: TypeInfo {
                fn describe_type(binder: &mut Binder, at: NativePosition) -> Id {
                    maps::describe::<Self>(binder, at, Binder::bind::<K>, Binder::bind::<V>)
                }

                #[inline]
                fn native_write(value: &Self, at: NativePosition, w: &mut Writer<'_>) -> Option<()> {
                    maps::write(value, at, w)
                }

                #[inline]
                fn native_read(at: NativePosition, r: &mut Reader<'_>) -> Option<Self> {
                    maps::read(at, r)
                }

                #[inline]
                fn native_read_into(value: &mut Self, at: NativePosition, r: &mut Reader<'_>) -> Option<()> {
                    maps::read_into(value, at, r)
                }
            }

            impl<OK: Owner<K>, OV: Owner<V>, Rest, $($generics)*> Owner<$ty> for Containers<(OK, (OV, Rest))>
            where
                $ty: 'static,
            {
                fn bind(binder: &mut Binder, at: NativePosition) -> Id {
                    maps::describe::<$ty>(binder, at, OK::bind, OV::bind)
                }
            }
        };
    };
}

macro_rules! maps {
    ($([$($generics:tt)*] $ty:ty, |$room:pat_param| $new:expr, |$map:ident| $drain:expr;)*) => {$(
        impl<$($generics)*> $crate::rust::typed::maps::MapLike for $ty where Self: 'static {
            type Key = K;
            type Value = V;

            fn with_room($room: usize) -> Self {
                $new
            }

            fn entries(&self) -> impl ExactSizeIterator<Item = (&K, &V)> {
                self.iter()
            }

            fn add(&mut self, key: K, value: V) -> bool {
                self.insert(key, value).is_none()
            }

            fn remove_all(&mut self) -> impl Iterator<Item = (K, V)> {
                let $map = self;
                $drain
            }
        }

        $crate::rust::typed::maps::map_type_info!([$($generics)*] $ty);
    )*};
}

pub(super) use map_type_info;
#[cfg(any(feature = "ahash", feature = "hashbrown", feature = "indexmap"))]
pub(super) use maps;

maps! {
    [K: Hash + Eq, V, S: BuildHasher + Default] HashMap<K, V, S>,
        |room| HashMap::with_capacity_and_hasher(room, S::default()), |map| map.drain();
    [K: Ord, V] BTreeMap<K, V>, |_| BTreeMap::new(), |map| std::mem::take(map).into_iter();
}

impl<K: 'static, V: 'static> MapLike for java::Map<K, V> {
    type Key = K;
    type Value = V;

    fn with_room(room: usize) -> Self {
        Self(Vec::with_capacity(room))
    }

    fn entries(&self) -> impl ExactSizeIterator<Item = (&K, &V)> {
        self.iter().map(|(key, value)| (key, value))
    }

    fn add(&mut self, key: K, value: V) -> bool {
        self.push((key, value));
        true
    }

    fn remove_all(&mut self) -> impl Iterator<Item = (K, V)> {
        self.drain(..)
    }
}

map_type_info!([K, V] java::Map<K, V>);
