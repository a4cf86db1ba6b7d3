//! The trait that plugs a format in.

use std::any::Any;
use std::sync::Arc;

use crate::bytes::wire::Limits;
use crate::descriptor::{Capabilities, Encoding, Foreign, Id, Role, TypeInformation};
use crate::engine::{Codec, PayloadCodec};
use crate::error::{Error, ErrorKind, Result};
use crate::formats::flink_snapshot::SnapshotClass;
use crate::formats::serde_view::{AnyFormat, ViewCodec};

/// A format that is found by its name, and that can be forced or made the fallback.
///
/// Only [`name`](Self::name) and [`codec`](Self::codec) are required. They are enough for
/// `explain()`, snapshots, `restore`, verdicts and limits, because a snapshot stores the descriptor
/// from which the backend wrote each part.
pub trait Backend: Any + Send + Sync {
    /// The name under which the config and snapshots know the backend. It must never change.
    fn name(&self) -> &str;

    /// Returns the codec that writes and reads one part of a type. It is called when a serializer
    /// is created, so this is the place to reject types that the format cannot represent.
    fn codec(&self, part: &Part<'_>) -> Result<Box<dyn Codec>>;

    /// Returns the version that the backend writes, the versions that it reads, and whether its
    /// values mark their own end.
    fn encoding(&self) -> Encoding {
        Encoding::new(self.name())
    }

    /// Returns further names of the backend, for variants of the format that share the same
    /// schemas. [`encoding`](Self::encoding) says which variant is written.
    fn dialects(&self) -> &[&str] {
        &[]
    }

    /// The schema to store for values of `shape`, if the format has schemas.
    fn schema(&self, _shape: &TypeInformation) -> Result<Option<String>> {
        Ok(None)
    }

    /// The descriptor of a part that has no shape, as far as its name and its schema tell.
    /// Dynamic values, `explain()` and keys then see inside the part.
    fn describe(&self, _part: &Foreign<Id>) -> Result<Option<TypeInformation>> {
        Ok(None)
    }

    /// Returns the descriptor of a part that has no shape, for reading it into, or writing it from,
    /// values of `wanted`.
    ///
    /// The result keeps the part's own fields in their own order, but should use the types and
    /// names of `wanted` wherever the codec can convert to them without changing the meaning.
    /// typeloom then matches the two like any pair of snapshots: it reorders, drops and fills in
    /// fields, and rejects what does not fit.
    ///
    /// `field` is the POJO field that holds the part, as [`Part::field`] returns it.
    fn describe_for(
        &self,
        part: &Foreign<Id>,
        _field: Option<(&str, &str)>,
        _wanted: &TypeInformation,
    ) -> Result<Option<TypeInformation>> {
        self.describe(part)
    }

    /// Returns the descriptor to show to people and code generators for a part that has no shape.
    /// Unlike the result of `describe`, it need not be true of every value, and may leave parts
    /// undescribed.
    fn outline(
        &self,
        part: &Foreign<Id>,
        _field: Option<(&str, &str)>,
    ) -> Result<Option<TypeInformation>> {
        self.describe(part)
    }

    /// Lists the changes that affect values written under the `old` schema and read under the `new`
    /// one. A backend that allows a change here must honor the
    /// [`writer_schema`](Part::writer_schema) in its codec.
    fn compare(&self, old: &Encoding, new: &Encoding) -> Result<Vec<SchemaChange>> {
        let obstacle = Some(format!("`{}` cannot read values of another schema", self.name()));
        let change = SchemaChange { obstacle, ..SchemaChange::default() };
        Ok(Vec::from_iter((old.schema != new.schema).then_some(change)))
    }

    /// Compares two schemas like [`compare`](Self::compare), but by the rules of the Java library
    /// that Flink uses for this format.
    fn compare_as_flink(&self, old: &Encoding, new: &Encoding) -> Result<Vec<SchemaChange>> {
        self.compare(old, new)
    }

    /// Whether other programs read the format with only their own schema, as with Protobuf. If so,
    /// a change that [`compare`](Self::compare) marks as misread is incompatible even between two
    /// Rust types.
    fn is_read_without_writer_schema(&self) -> bool {
        false
    }

    /// Whether a field of a Java class is a primitive, or `None` if the backend does not have the
    /// class. Flink's snapshots do not distinguish `int` from `Integer`.
    fn is_primitive(&self, _class: &str, _field: &str) -> Result<Option<bool>> {
        Ok(None)
    }

    /// The classes of Flink's snapshots that stand for this backend.
    fn snapshot_classes(&self) -> Vec<Arc<dyn SnapshotClass>> {
        Vec::new()
    }
}

/// One way in which two schemas differ. See [`Backend::compare`].
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct SchemaChange {
    /// The path of the changed part. Empty for the whole schema.
    pub path: String,
    /// The type before, unless a field was added.
    pub old_type: Option<String>,
    /// The type after, unless a field was removed.
    pub new_type: Option<String>,
    /// Why some old value cannot be read, if that is so.
    pub obstacle: Option<String>,
    /// Whether a reader fails to notice the obstacle, and silently returns a wrong value.
    pub is_misread: bool,
    /// The data that some old values lose although they can be read, if any.
    pub loss: Option<String>,
}

/// A part of a type, for which a backend is asked to give a [`Codec`].
pub struct Part<'a> {
    pub(super) foreign: &'a Foreign<Id>,
    pub(super) encoding: &'a Encoding,
    pub(super) shape: Option<TypeInformation>,
    pub(super) capabilities: &'a Capabilities,
    pub(super) field: Option<(&'a str, &'a str)>,
    pub(super) limits: Limits,
    pub(super) lossy_strings: bool,
}

impl Part<'_> {
    /// What the plan or the snapshot stores for the part. Its version is one that the backend reads.
    pub fn encoding(&self) -> &Encoding {
        self.encoding
    }

    /// The Java class, or else the name of the Rust type.
    pub fn name(&self) -> &str {
        &self.foreign.name
    }

    /// Returns the class and field name of the POJO field that holds this part. A format that has
    /// the job's classes can look up the field's type arguments, which no snapshot stores.
    pub fn field(&self) -> Option<(&str, &str)> {
        self.field
    }

    /// Returns the config's limits, for a format in which a few bytes can expand into a large
    /// value.
    pub fn limits(&self) -> Limits {
        self.limits
    }

    /// Whether the config lets a lone surrogate become U+FFFD. Only a codec that builds dynamic values
    /// itself has to ask.
    pub fn has_lossy_strings(&self) -> bool {
        self.lossy_strings
    }

    /// The descriptor of the values that the codec will be given.
    ///
    /// # Errors
    ///
    /// The type has no descriptor, as when it implements only serde.
    pub fn shape(&self) -> Result<&TypeInformation> {
        self.shape.as_ref().ok_or_else(|| {
            let message = format!(
                "`{}` writes a type from its descriptor, and `{}` has none; derive `TypeInfo` for it, \
                 register a serializer for it, or make a serde format the fallback",
                self.encoding.name, self.foreign.name
            );
            Error::new(ErrorKind::Unsupported, message)
        })
    }

    /// Whether the shape was [described](Backend::describe) from the schema. It is false if the
    /// shape is the type's own, from which any schema was made, and if the part has no shape.
    pub fn is_described(&self) -> bool {
        // `foreign.shape` is missing if linking described the part. The flag is set if evolution did.
        self.shape.is_some() && (self.foreign.shape.is_none() || self.capabilities.is_described)
    }

    /// Returns the encoding and the codec of a Rust type that brings its
    /// [own encoding](crate::backend::OwnEncoding). Such a part has no shape, so only this codec
    /// can use its sources and targets.
    pub fn own(&self) -> Option<(&Encoding, Box<dyn Codec>)> {
        let (encoding, payload) =
            self.capabilities.payload.as_ref().filter(|_| self.shape.is_none())?;
        let codec = PayloadCodec { payload: payload.clone(), version: self.encoding.version };
        Some((encoding, Box::new(codec)))
    }

    /// The schema that the bytes were written under, if old records are being read by the rules
    /// of [`Backend::compare`]. Values that the codec writes must follow it too.
    pub fn writer_schema(&self) -> Option<&str> {
        self.capabilities.writer_schema.as_deref()
    }
}

/// What a plan stores for values of `shape` that `backend` writes.
pub(crate) fn encoding_of(backend: &dyn Backend, shape: &TypeInformation) -> Result<Encoding> {
    Ok(Encoding { schema: backend.schema(shape)?, ..backend.encoding() })
}

/// A serde format as a backend.
pub(crate) struct SerdeBackend(pub Arc<dyn AnyFormat>);

impl Backend for SerdeBackend {
    fn name(&self) -> &str {
        self.0.format_name()
    }

    fn codec(&self, part: &Part<'_>) -> Result<Box<dyn Codec>> {
        match &part.capabilities.serde {
            Some(serde) if part.shape.is_none() && part.foreign.role == Role::Generic => {
                Ok(Box::new(PayloadCodec { payload: serde.payload(self.0.clone()), version: 1 }))
            }
            _ => {
                part.shape()?;
                Ok(Box::new(ViewCodec::new(self.0.clone())))
            }
        }
    }
}
