//! Avro for typeloom: forced on derived structs, for types that have a schema of their own, and
//! for dynamic records.
//!
//! apache-avro serves only the types that bring an `AvroSchema`. The rest is our own, for four
//! reasons. Its parser and its canonical form are not Java's, which wrote most Avro that there is.
//! Its limits are process-wide and fixed at first use, where typeloom's belong to a config. Its
//! datum path is several times slower than one that walks a descriptor. And Flink's
//! `AvroSerializer` writes a dialect that no Avro library has.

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

/// The error for a schema and a descriptor that do not belong together. One is made from the
/// other, which rules it out.
#[cold]
fn mismatch() -> typeloom_core::Error {
    typeloom_core::Error::invalid_value(
        "the value does not have the type that its Avro schema gives",
    )
}
