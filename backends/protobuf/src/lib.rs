//! Protobuf for typeloom: derived types as proto3, any type under somebody else's `.proto` file,
//! dynamic messages, and prost's messages as parts of a record.
//!
//! The prost family parses the schemas. The bytes are our own, since prost's code needs a type that
//! was generated for them, and prost-reflect's builds a map for each message.

// Each module imports only from those above it.

mod wire;

mod schema;

mod bytes;

mod backend;

mod own;

#[warn(missing_debug_implementations)]
mod message;

mod java;

pub use backend::ProtobufBackend;
pub use java::of_java_classes;
pub use message::{Protobuf, type_information};
pub use own::{Prost, ReflectedProst};
pub use schema::{Files, parse_file};

/// The error for a schema and a descriptor that do not belong together. One is made from the other,
/// which rules it out.
#[cold]
fn mismatch() -> typeloom_core::Error {
    typeloom_core::Error::invalid_value("the type is not the one that its Protobuf schema gives")
}
