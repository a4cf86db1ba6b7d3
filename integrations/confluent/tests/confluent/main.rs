//! The crate, as a user calls it.

mod async_client;
mod avro;
mod client;
mod mock;
mod protobuf;
mod stored;
