//! The crate, as a user calls it.

mod avro;
mod client;
mod mock;
mod protobuf;
mod stored;
