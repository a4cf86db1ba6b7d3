//! The interface for formats other than the native one. The backends that typeloom ships use
//! nothing else.
//!
//! | To | Implement |
//! |---|---|
//! | write any type from its descriptor, forced or as the fallback | [`Backend`] and [`Codec`] |
//! | serve types that bring their own encoding | [`OwnEncoding`] |
//! | use a serde format | [`SerdeFormat`](crate::SerdeFormat) |
//! | read and write a further class of Flink's snapshots | [`SnapshotClass`] |
//! | turn any backend's records into another format | [`Sink`]. The way back is an [`Output`] |
//!
//! A [`Codec`] takes a value apart through a [`Source`], and builds one through a [`Target`]. Both
//! work the same way for Rust types, dynamic values and old layouts. They apply the config's limits
//! and put the path into each error. A [`Format`] makes a codec several times as fast, and is
//! optional.
//!
//! `examples/backend.rs` in the `typeloom` crate is a whole backend.

pub use crate::api::keys::murmur3;
pub use crate::api::serializer::{
    create_deserializer, create_dynamic_serializer, create_serializer, resolve_schema,
};
pub use crate::bytes::leaf::Scalar;
pub use crate::bytes::object_stream::{Item, ObjectReader, ObjectWriter, StreamClass, StreamField};
pub use crate::bytes::step::{
    Blocks, Carrier, Delimited, FieldFrame, Frame, Leaf, Scope, Tags, bytes_of,
};
pub use crate::bytes::wire::{Budget, Fault, Limits, Reader, Writer, zigzag};
pub use crate::engine::steps::{Format, Output, RecordInput, Site};
pub use crate::engine::{Codec, Contents, Count, Layout, Parts, Source, Target};
pub use crate::engine::{Discard, Input, Inputs, Sink};
pub use crate::formats::flink_snapshot::{
    SnapshotClass, SnapshotReader, SnapshotWriter, TableEntry,
};
pub use crate::policy::{Backend, Config, Part, SchemaChange, find};
pub use crate::rust::typed::OwnEncoding;
pub use crate::types::fallback::{SerdeFrames, SerdePayload};
