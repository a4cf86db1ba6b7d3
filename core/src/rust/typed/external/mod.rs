//! The types that are native only with a Cargo feature. Without it they fall back to serde, which
//! gives other bytes, so a type that is added here needs a new feature.

mod collections;
mod numbers;
#[cfg(feature = "std-types")]
mod standard;
mod text;
mod times;

/// Implements [`OnceSerdeOnly`](super::OnceSerdeOnly) for the types of each feature.
macro_rules! once_serde_only {
    ($($feature:meta: $([$($generics:tt)*] $ty:ty),+;)*) => {$(
        #[cfg($feature)]
        const _: () = {
            $(impl<$($generics)*> super::OnceSerdeOnly for $ty {})+
        };
    )*};
}

once_serde_only! {
    feature = "ahash": [K, V, S] ahash::AHashMap<K, V, S>, [T, S] ahash::AHashSet<T, S>;
    all(feature = "bytes", feature = "std-types"): [] bytes::BytesMut;
    feature = "compact_str": [] compact_str::CompactString;
    feature = "hashbrown": [K, V, S] hashbrown::HashMap<K, V, S>, [T, S] hashbrown::HashSet<T, S>;
    feature = "ordered-float": [T] ordered_float::OrderedFloat<T>, [T] ordered_float::NotNan<T>;
    feature = "smallvec": [A: smallvec::Array] smallvec::SmallVec<A>;
    feature = "smol_str": [] smol_str::SmolStr;
    feature = "std-types": [] std::path::PathBuf, [] std::time::Duration, [] std::time::SystemTime;
    feature = "time": [] time::Date, [] time::Time, [] time::PrimitiveDateTime, [] time::Duration;
    feature = "time": [] time::OffsetDateTime, [] time::UtcDateTime;
    feature = "url": [] url::Url;
}
