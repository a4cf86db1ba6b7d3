//! The public API, as a user calls it. What the derive emits must compile with no unsafe code.

#![forbid(unsafe_code)]

mod agreement;
mod allocations;
#[cfg(feature = "avro")]
mod avro;
#[cfg(feature = "avro")]
mod avro_files;
#[cfg(feature = "avro")]
mod avro_leaves;
#[cfg(feature = "avro")]
mod avro_schemas;
#[cfg(feature = "avro")]
mod avro_writers;
mod backends;
#[cfg(all(feature = "protobuf", feature = "tokio"))]
mod codec;
mod conversions;
mod custom;
mod derive;
mod descriptors;
mod dispatch;
mod dynamic;
mod errors;
mod evolution;
mod factories;
mod fallback;
mod faulty_backends;
mod keys;
mod lattice;
mod layouts;
mod limits;
#[cfg(all(feature = "protobuf", feature = "thrift"))]
mod messages;
mod parsing;
mod properties;
#[cfg(all(feature = "protobuf", feature = "chrono", feature = "uuid"))]
mod protobuf;
#[cfg(feature = "avro")]
mod public_data;
mod serde_attributes;
mod serde_only;
mod serialized;
#[cfg(all(feature = "avro", feature = "protobuf", feature = "std-types"))]
mod service_types;
mod snapshot_classes;
mod snapshots;
mod sql;
mod streams;
#[cfg(feature = "subtypes")]
mod subtypes;
mod support;
mod value_types;
#[allow(dead_code, reason = "its `main` runs as an example")]
#[path = "../../examples/backend.rs"]
mod xdr;
