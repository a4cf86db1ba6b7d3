//! Apache Flink's type system and serialization framework, for Rust.
//!
//! One [derive](macro@TypeInfo) gives a type a run-time descriptor, a fast serializer whose bytes
//! are Flink's, keys by field name, and schema evolution.
//!
#![cfg_attr(all(feature = "avro", feature = "derive", feature = "msgpack"), doc = include_str!(concat!("../", env!("CARGO_PKG_README"))))]
//!
//! # Where to go on
//!
//! | To | Start at |
//! |---|---|
//! | choose backends and limits | [`ExecutionConfig`] |
//! | write and read records | [`Serializer`] |
//! | inspect a type, or do without one | [`TypeInformation`], [`descriptor`], [`Value`] |
//! | read what an older type wrote | [`Snapshot`], [`check_compatibility`], [`Migration`] |
//! | group, join and sort | [`Comparator`], [`SortBuffer`], [`FieldView`] |
//! | describe a type in your own way | [`TypeInfoFactory`], [`CustomSerializer`] |
//! | add a format | [`backend`] |
//!
//! # Features
//!
//! `derive` and `msgpack` are on by default. `avro`, `kryo`, `rowdata`, `protobuf` and `thrift` add
//! backends. `avro-datum` and `avro-container` are lighter parts of `avro`. `subtypes` adds trait
//! objects, and `tokio` a codec.
//!
//! `ahash`, `bigdecimal`, `bytes`, `chrono`, `compact_str`, `hashbrown`, `indexmap`, `jiff`,
//! `num-bigint`, `ordered-float`, `rust_decimal`, `smallvec`, `smol_str`, `time`, `url` and `uuid` make
//! those crates' types native. `std-types` does that for durations, addresses, paths and more.

#[doc(hidden)]
#[path = "private.rs"]
pub mod __private;
mod config;
mod flink_avro;
mod macros;
pub mod testing;

pub use config::ExecutionConfig;
pub use typeloom_core::{
    AnySerializer, BoxError, Candidate, Change, Comparator, Compatibility, Converter,
    CustomSerializer, Deserializer, Either, Enum, Error, ErrorKind, Explanation, FactoryContext,
    FieldView, Instance, Key, KeyExtractor, Limit, Migration, Order, PlanEntry, RecordReader,
    RecordWriter, Result, Row, RowKind, Rules, SerdeFormat, Serializer, Setting, Snapshot,
    SortBuffer, Struct, Subtype, TypeHint, TypeInfo, TypeInfoFactory, TypeInformation, TypeKind,
    Types, UncheckedPart, Value, Verdict, WrittenBy, backend, descriptor, java, key_group,
    operator_index, sql,
};
#[cfg(feature = "tokio")]
pub use typeloom_core::{RecordCodec, RecordDecoder};
#[cfg(feature = "derive")]
pub use typeloom_derive::TypeInfo;
#[cfg(feature = "subtypes")]
pub use typetag;

/// Whole records as standard Avro: schemas, resolution, single objects and container files.
#[cfg(feature = "avro-datum")]
pub mod avro {
    pub use typeloom_avro::{Avro, inline_references, type_information};
    #[cfg(feature = "avro-container")]
    pub use typeloom_avro::{Compression, ContainerReader, ContainerWriter};

    /// A schema as typeloom has parsed it, for programs that generate code or documents from one.
    pub mod schema {
        pub use typeloom_avro::{Field, Logical, Node, Schema, Ty, Type};
    }
}

/// Kryo, which Flink falls back to, without a JVM.
#[cfg(feature = "kryo")]
pub mod kryo {
    pub use typeloom_kryo::{
        ClassLayout, FieldLayout, JavaSerialization, Kryo, Members, MessageFormat,
    };
}

/// Whole records as Protobuf messages, under their own schema or somebody else's.
#[cfg(feature = "protobuf")]
pub mod protobuf {
    pub use typeloom_protobuf::{Files, Protobuf, of_java_classes, parse_file, type_information};
}

/// The rows and keys of Flink's SQL and Table jobs.
#[cfg(feature = "rowdata")]
pub mod rowdata {
    pub use typeloom_rowdata::{Cell, KeyHasher, KeySelector, RowData, SqlKey, View};
}

/// Whether records that were written under `old` can be read under `new`, and what has changed.
///
/// It needs neither Rust type. Under [`Rules::Default`], the verdict is incompatible exactly if
/// [`ExecutionConfig::restore`] would fail with a default config. So a part whose backend is not
/// built in is incompatible here; use [`ExecutionConfig::check_compatibility`] for it.
///
/// ```
/// use typeloom::{ExecutionConfig, Rules, Verdict, check_compatibility};
///
/// let config = ExecutionConfig::new();
/// let old = config.create_serializer::<(i32, String)>()?.snapshot();
/// let new = config.create_serializer::<(i64, String)>()?.snapshot();
///
/// let ours = check_compatibility(&old, &new, Rules::Default);
/// assert_eq!(ours.to_string(), "after-migration\n  f0: Integer -> Long: is widened");
/// assert_eq!(check_compatibility(&old, &new, Rules::Flink).verdict(), Verdict::Incompatible);
/// # Ok::<(), typeloom::Error>(())
/// ```
pub fn check_compatibility(old: &Snapshot, new: &Snapshot, rules: Rules) -> Compatibility {
    ExecutionConfig::new().check_compatibility(old, new, rules)
}
