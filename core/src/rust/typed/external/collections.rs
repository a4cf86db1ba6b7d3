//! The collections of other crates.

#[cfg(feature = "bytes")]
mod bytes_types {
    use crate::error::Result;
    use crate::rust::typed::sequences::{Sequence, SequenceLayout, sequence_type_info};

    macro_rules! buffer {
        ($ty:ty) => {
            impl Sequence for $ty {
                type Item = u8;
                const LAYOUT: SequenceLayout = SequenceLayout::Array;

                fn items(&self) -> impl ExactSizeIterator<Item = &u8> {
                    self.iter()
                }

                #[inline]
                fn as_slice(&self) -> Option<&[u8]> {
                    Some(self)
                }

                #[inline]
                fn from_vec(items: Vec<u8>) -> Result<Self> {
                    Ok(bytes::Bytes::from(items).into())
                }
            }

            sequence_type_info!([] $ty);
        };
    }

    buffer!(bytes::Bytes);
    // With only the feature `bytes`, `BytesMut` uses the fallback. Stored records rely on that.
    #[cfg(feature = "std-types")]
    buffer!(bytes::BytesMut);
}

/// Implements [`TypeInfo`](crate::TypeInfo) for a map and a set with the same API as the standard
/// `HashMap` and `HashSet`.
#[cfg(any(feature = "ahash", feature = "hashbrown", feature = "indexmap"))]
macro_rules! hashed {
    ($map:ident, $set:ident, |$entries:ident| $drain:expr) => {
        use std::hash::{BuildHasher, Hash};

        use crate::rust::typed::maps::maps;
        use crate::rust::typed::sequences::sets;

        maps! {
            [K: Hash + Eq, V, S: BuildHasher + Default] $map<K, V, S>,
                |room| $map::with_capacity_and_hasher(room, S::default()), |$entries| $drain;
        }

        sets! {
            [T: Hash + Eq, S: BuildHasher + Default] $set<T, S>, |items| {
                let mut set = $set::with_capacity_and_hasher(items.len(), S::default());
                set.extend(items);
                set
            };
        }
    };
}

#[cfg(feature = "indexmap")]
mod indexmap_types {
    use indexmap::{IndexMap, IndexSet};

    hashed!(IndexMap, IndexSet, |map| map.drain(..));
}

#[cfg(feature = "ahash")]
mod ahash_types {
    use ahash::{AHashMap, AHashSet};

    hashed!(AHashMap, AHashSet, |map| map.drain());
}

#[cfg(feature = "hashbrown")]
mod hashbrown_types {
    use hashbrown::{HashMap, HashSet};

    hashed!(HashMap, HashSet, |map| map.drain());
}

#[cfg(feature = "smallvec")]
mod smallvec_types {
    use smallvec::SmallVec;

    use crate::bytes::wire::NativePosition;
    use crate::descriptor::Id;
    use crate::error::Result;
    use crate::rust::typed::sequences::{Sequence, SequenceLayout, describe, sequence_type_info};
    use crate::rust::typed::{Binder, Containers, Owner};

    impl<T: 'static, const N: usize> Sequence for SmallVec<[T; N]> {
        type Item = T;
        const LAYOUT: SequenceLayout = SequenceLayout::Array;
        const MAY_BE_INLINE: bool = true;

        #[inline]
        fn items(&self) -> impl ExactSizeIterator<Item = &T> {
            self.iter()
        }

        #[inline]
        fn is_inline(count: usize) -> bool {
            count <= N
        }

        #[inline]
        fn from_fn(count: usize, mut next: impl FnMut() -> Option<T>) -> Option<Self> {
            let mut items = Self::new();
            for _ in 0..count {
                items.push(next()?);
            }
            Some(items)
        }

        fn followed_by(mut self, more: Vec<T>) -> Option<Self> {
            self.extend(more);
            Some(self)
        }

        #[inline]
        fn from_vec(items: Vec<T>) -> Result<Self> {
            Ok(items.into())
        }

        #[inline]
        fn as_slice(&self) -> Option<&[T]> {
            Some(self)
        }
    }

    sequence_type_info!([T, const N: usize] SmallVec<[T; N]> where T);

    // The type argument is an array, so the `Owner` of the elements is nested one level deeper.
    impl<T: 'static, const N: usize, O: Owner<T>, Inner, Rest> Owner<SmallVec<[T; N]>>
        for Containers<(Containers<(O, Inner)>, Rest)>
    {
        fn bind(binder: &mut Binder, at: NativePosition) -> Id {
            describe::<SmallVec<[T; N]>>(binder, at, O::bind)
        }
    }
}
