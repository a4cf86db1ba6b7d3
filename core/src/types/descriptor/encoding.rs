//! The parts of a type that the native format does not write, and who writes them.
//!
//! The serde form of these types is the stored form of snapshots. Fixtures pin it.

use serde::{Deserialize, Serialize};

use super::kind::is_default;

/// A part that the native format does not write.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Foreign<T> {
    /// The step of the dispatch policy that claimed the part.
    pub role: Role,
    /// The Java class, or else the Rust type without its module.
    pub name: String,
    /// The backend or serializer that writes the part. In a plan and in a snapshot this is always
    /// known.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub encoding: Option<Encoding>,
    /// The descriptor from which the encoding writes the values, if the type has one.
    #[serde(default = "Option::default", skip_serializing_if = "Option::is_none")]
    pub shape: Option<T>,
}

/// The step of the dispatch policy that claimed a [`Foreign`] part.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Role {
    /// The fallback writes it.
    Generic,
    /// A backend writes it, because that is forced or because the type belongs to it.
    Backend,
    /// A user's serializer writes it.
    Custom,
}

/// A backend or a custom serializer, as a snapshot knows it.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Encoding {
    /// The name by which the config finds it.
    pub name: String,
    /// The version of its bytes.
    pub version: u32,
    /// Other versions whose bytes it reads.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub reads: Vec<u32>,
    /// What the backend needs to know about the type, in a form that the backend defines.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub schema: Option<String>,
    /// The payload has no length in front, so only its backend can find its end.
    #[serde(default, skip_serializing_if = "is_default")]
    pub unframed: bool,
}

impl Encoding {
    /// Version 1 of an encoding with no schema, whose payloads get a length in front.
    pub fn new(name: impl Into<String>) -> Self {
        Self { name: name.into(), version: 1, reads: vec![], schema: None, unframed: false }
    }

    /// The encoding of a part that Kryo writes. `snapshot` is the body of Flink's snapshot in hex,
    /// kept so that it can be written again.
    pub(crate) fn kryo(snapshot: Option<String>) -> Self {
        Self { schema: snapshot, unframed: true, ..Self::new(released::KRYO) }
    }

    pub(crate) fn reads_version(&self, version: u32) -> bool {
        version == self.version || self.reads.contains(&version)
    }
}

impl<T> Foreign<T> {
    /// Whether the part is written by Kryo, Flink's fallback.
    pub fn is_kryo(&self) -> bool {
        self.encoding_name() == released::KRYO
    }

    /// Whether the part's values are Java objects that record their classes, as under Kryo and Java
    /// serialization. Any of them may be null.
    pub fn holds_java_objects(&self) -> bool {
        self.is_kryo() || self.encoding_name() == released::JAVA_SERIALIZATION
    }

    /// Whether it is written by Java code, for which typeloom's core has no reader.
    pub(crate) fn is_written_by_java(&self) -> bool {
        self.is_kryo() || self.encoding_name() == released::JVM
    }

    /// Whether a backend writes the part under a schema, which that backend uses to check
    /// compatibility.
    pub(crate) fn has_schema(&self) -> bool {
        self.role == Role::Backend && self.encoding.as_ref().is_some_and(|own| own.schema.is_some())
    }

    pub(crate) fn encoding_name(&self) -> &str {
        self.encoding.as_ref().map_or("", |encoding| &encoding.name)
    }
}

/// The encoding names that version 1 stored in snapshots. Core knows them so that its errors can
/// give advice.
pub(crate) mod released {
    /// Flink's own fallback.
    pub(crate) const KRYO: &str = "kryo";
    /// The advice to choose a Kryo version, which Flink's snapshot does not record.
    pub(crate) fn kryo_remedy() -> String {
        format!("say which Kryo, 2 for Flink 1.x or 5 for 2.x, with `{}`", crate::Setting::KRYO)
    }
    pub(crate) const JAVA_SERIALIZATION: &str = "java-serialization";
    /// A serializer of Flink's that typeloom does not know. The schema is its snapshot in hex.
    pub(crate) const JVM: &str = "jvm";
    /// The fallback of a config that has not chosen one.
    pub(crate) const DEFAULT_FALLBACK: &str = "msgpack";

    /// The format behind a name, and the Cargo feature that brings its backend.
    pub(crate) fn feature(name: &str) -> Option<(&'static str, &'static str)> {
        match name {
            "avro" | "flink-avro" => Some(("Avro", "avro")),
            "protobuf" | "protobuf-bare" => Some(("Protobuf", "protobuf")),
            "rowdata" => Some(("RowData", "rowdata")),
            DEFAULT_FALLBACK => Some(("MessagePack", "msgpack")),
            _ => None,
        }
    }

    /// The call on the config that switches to a form of the encoding which Flink reads.
    pub(crate) fn switch_for_flink(name: &str) -> Option<&'static str> {
        (name == "avro").then_some("enable_flink_avro_encoding()")
    }
}
