//! Kryo as Apache Flink uses it, without a JVM. Use it through the `typeloom` crate.
//!
//! Kryo's bytes have no field names, types or lengths. `classes` derives their layout from class
//! files, and `read` and `write` follow that layout. Both have two paths: `dynamic` covers every
//! class through dynamic values, and `typed` goes straight to or from a Rust type for the common
//! classes. `typed` is fastest where `plan` has precomputed the classes and slots for that type.

#![warn(unreachable_pub)]

mod backend;
mod classes;
mod describe;
mod layout;
mod outline;
mod plan;
mod read;
mod serialized;
mod wire;
mod write;

pub use backend::Kryo;
pub use classes::MessageFormat;
pub use layout::{ClassLayout, FieldLayout, Members};
pub use serialized::JavaSerialization;

/// The name of the backend in configs and snapshots.
const NAME: &str = "kryo";
