//! Avro for typeloom: forced on derived structs, for types that have a schema of their own, and
//! for dynamic records.
//!
//! apache-avro is used only for types that implement `AvroSchema`. Everything else is implemented
//! here, for four reasons. apache-avro's parser and canonical form differ from those of the Java
//! library, which wrote most existing Avro data. Its limits are process-wide and fixed at first
//! use, while typeloom's belong to a config. It encodes datums several times more slowly than code
//! that walks a descriptor. And Flink's `AvroSerializer` writes a dialect that no Avro library
//! supports.

mod schema;

mod datum;

#[cfg(feature = "apache-avro")]
mod own;

mod backend;

#[warn(missing_debug_implementations)]
mod file;

pub use backend::AvroBackend;
pub use datum::Dialect;
pub use file::{Avro, type_information};
#[cfg(feature = "container")]
pub use file::{Compression, ContainerReader, ContainerWriter};
#[cfg(feature = "apache-avro")]
pub use own::OwnSchema;
pub use schema::{Field, Logical, Node, Schema, Ty, Type, inline_references};

/// The error for a schema and a descriptor that do not match. It should never occur, since one is
/// always derived from the other.
#[cold]
fn mismatch() -> typeloom_core::Error {
    typeloom_core::Error::invalid_value(
        "the value does not have the type that its Avro schema gives",
    )
}
