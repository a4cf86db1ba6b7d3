//! The core of typeloom: descriptors, dispatch, Flink's format, snapshots and keys.
//!
//! Programs depend on the `typeloom` crate, which re-exports all of this. A backend that `typeloom`
//! ships cannot do that, so it finds the same items here.

#![warn(unreachable_pub)]

// Each module imports only from those above it.

mod setting;

mod error;

pub mod java;

mod bytes;

mod types;

mod engine;

mod formats;

mod rust;

mod policy;

mod notation;

mod evolution;

mod api;

pub mod backend;

#[doc(hidden)]
#[path = "private.rs"]
pub mod __private;

pub use api::hint::TypeHint;
pub use api::keys::{
    Comparator, FieldView, Key, KeyExtractor, Order, SortBuffer, key_group, operator_index,
};
pub use api::migration::{Converter, Migration};
pub use api::serializer::{Deserializer, RecordReader, RecordWriter, Serializer};
#[cfg(feature = "tokio")]
pub use api::serializer::{RecordCodec, RecordDecoder};
pub use descriptor::information::{TypeInformation, TypeKind};
pub use either::Either;
pub use error::{BoxError, Error, ErrorKind, Limit, Result};
pub use evolution::snapshot::Snapshot;
pub use evolution::{Change, Compatibility, Rules, UncheckedPart, Verdict};
pub use notation::constructors::Types;
#[doc(inline)]
pub use notation::sql;
pub use policy::{AnySerializer, Candidate, CustomSerializer, Explanation, PlanEntry, WrittenBy};
pub use rust::factory::{FactoryContext, Subtype, TypeInfoFactory};
pub use rust::typed::TypeInfo;
pub use setting::Setting;
#[doc(inline)]
pub use types::descriptor;
pub use types::fallback::SerdeFormat;
pub use types::value::{Enum, Instance, Row, RowKind, Struct, Value};
