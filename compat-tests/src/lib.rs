//! What Flink and typeloom's releases have written, and the Rust types to read it with.

pub mod avro;
pub mod everything;
pub mod invoice;
pub mod json;
pub mod savepoints;
pub mod stored;
pub mod twins;
pub mod vectors;
