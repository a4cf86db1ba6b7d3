//! The workloads and the stopwatch that the benchmarks share.

/// Derives every contestant's traits.
macro_rules! for_all {
    ($($fory:ident $item:item)*) => {$(
        #[derive(Clone, Debug, Default, PartialEq, TypeInfo, serde::Serialize, serde::Deserialize)]
        #[derive(speedy::Readable, speedy::Writable, wincode::SchemaRead, wincode::SchemaWrite)]
        #[derive(bitcode::Encode, bitcode::Decode, rkyv::Archive, rkyv::Serialize, rkyv::Deserialize)]
        #[derive(fory::$fory)]
        $item
    )*};
}

pub mod binary;
pub mod contest;
pub mod java;
pub mod jmh;
pub mod race;
pub mod records;
pub mod serializers;
pub mod shapes;
pub mod slow_store;
pub mod workloads;
