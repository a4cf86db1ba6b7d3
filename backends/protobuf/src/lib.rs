//! Protobuf for typeloom: derived types as proto3, any type under somebody else's `.proto` file,
//! dynamic messages, and prost's messages as parts of a record.
//!
//! The prost family of crates parses the schemas. Encoding and decoding are implemented here, since
//! prost needs a generated type, and prost-reflect builds a map for each message.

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

/// The error for a schema and a descriptor that do not match. It should never occur, since one is
/// always derived from the other.
#[cold]
fn mismatch() -> typeloom_core::Error {
    typeloom_core::Error::invalid_value("the type is not the one that its Protobuf schema gives")
}
