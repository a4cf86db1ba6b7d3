//! Kafka messages in Confluent's framing, as Avro or Protobuf, with schemas from a registry.
//!
//! It works on the bytes of a key or a value and of a header, so any Kafka client will do.
//!
//! ```
//! use std::collections::HashMap;
//!
//! use typeloom::{ExecutionConfig, TypeInfo};
//! use typeloom_confluent::{AvroReader, Format, Schema, SchemaId};
//!
//! #[derive(TypeInfo, Debug, PartialEq)]
//! struct Reading {
//!     celsius: i64,
//! }
//!
//! let text = r#"{"type":"record","name":"Reading","fields":[{"name":"celsius","type":"int"}]}"#;
//! let registry = HashMap::from([(SchemaId::Number(7), Schema::new(Format::Avro, text))]);
//!
//! let mut reader = AvroReader::<Reading>::new(registry, &ExecutionConfig::new())?;
//! assert_eq!(reader.read(&[0, 0, 0, 0, 7, 42])?, Reading { celsius: 21 });
//! # Ok::<(), typeloom_confluent::Error>(())
//! ```
//!
//! # Features
//!
//! `client` is on by default, and adds `Client`, a blocking [`Registry`] over HTTP and TLS.
//! `async-client` adds `AsyncClient`, for tokio. `protobuf` adds `ProtobufReader` and
//! `ProtobufWriter`. `json` adds the `json` module. `avro` is on by default, and enables typeloom's
//! `avro` feature.

#![warn(missing_debug_implementations)]

mod avro;
mod cache;
#[cfg(any(feature = "async-client", feature = "client"))]
mod client;
mod error;
mod frame;
#[cfg(feature = "json")]
pub mod json;
#[cfg(feature = "protobuf")]
mod protobuf;
mod registry;

pub use avro::{AvroReader, AvroWriter};
#[cfg(feature = "async-client")]
pub use client::AsyncClient;
#[cfg(feature = "client")]
pub use client::Client;
#[cfg(any(feature = "async-client", feature = "client"))]
pub use client::{Reference, RegistryClient, Version};
pub use error::{Error, Result};
pub use frame::{KEY_HEADER, SchemaId, VALUE_HEADER};
#[cfg(feature = "protobuf")]
pub use protobuf::{ProtobufReader, ProtobufWriter};
pub use registry::{Format, Registry, Schema};
