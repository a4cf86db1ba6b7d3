//! Kryo as Apache Flink uses it, without a JVM. Use it through the `typeloom` crate.
//!
//! Kryo's bytes have no field names, types or lengths. `classes` works out what they hold from
//! class files, and `read` and `write` walk them by that knowledge. Each of the two has three ways,
//! from the widest to the quickest: `dynamic` covers every class, `typed` goes straight to a Rust
//! type for the common ones, and `planned` follows what `plan` has worked out ahead for that type.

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
