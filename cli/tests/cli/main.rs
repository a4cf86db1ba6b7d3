//! The `typeloom` binary, as a user runs it.

mod codegen;
mod codegen_avro;
mod evolution;
mod help;
mod json;
mod keys;
mod kryo;
mod library;
#[cfg(unix)]
mod manual;
#[cfg(target_os = "linux")]
mod memory_cap;
#[cfg(feature = "parquet")]
mod parquet;
mod protobuf;
mod registry;
mod row_data;
mod schemas;
mod state;
mod streams;
mod support;
mod vectors;
