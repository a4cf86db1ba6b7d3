//! Protobuf as a backend of the dispatch policy.

use typeloom_core::backend::{Backend, Codec, Part, SchemaChange};
use typeloom_core::descriptor::{Encoding, Foreign, Id};
use typeloom_core::{Error, ErrorKind, Result, TypeInformation};

use crate::bytes::MessagePlan;
use crate::schema::{self, DescribeFor, ProtobufSchema};

/// The name of the encoding in which a message follows its length, as Java's `writeDelimitedTo`
/// writes it.
pub const DELIMITED: &str = "protobuf";

/// The name of the encoding in which the whole record is one message with no length prefix, so the
/// message ends where the input does.
const BARE: &str = "protobuf-bare";

/// The Protobuf backend. It reads messages with or without a length prefix, and writes one of the
/// two forms.
#[derive(Clone, Copy, Debug, Default)]
pub struct ProtobufBackend {
    pub(crate) is_bare: bool,
}

fn schema_of(encoding: &Encoding) -> Result<ProtobufSchema> {
    let missing = || Error::new(ErrorKind::InvalidSnapshot, "a Protobuf part has no schema");
    ProtobufSchema::parse(encoding.schema.as_deref().ok_or_else(missing)?)
}

/// Describes a part from its schema. Returns `None` for a prost message without a descriptor, which
/// has no schema.
fn describe(part: &Foreign<Id>, purpose: DescribeFor<'_>) -> Result<Option<TypeInformation>> {
    let encoding = part.encoding.as_ref().filter(|encoding| encoding.schema.is_some());
    encoding.map(|encoding| schema::describe(&schema_of(encoding)?, purpose)).transpose()
}

impl Backend for ProtobufBackend {
    fn name(&self) -> &str {
        DELIMITED
    }

    fn dialects(&self) -> &[&str] {
        &[BARE]
    }

    fn encoding(&self) -> Encoding {
        let mut encoding = Encoding::new(if self.is_bare { BARE } else { DELIMITED });
        encoding.unframed = self.is_bare;
        encoding
    }

    fn schema(&self, shape: &TypeInformation) -> Result<Option<String>> {
        schema::generate(shape)?.to_json().map(Some)
    }

    fn describe(&self, part: &Foreign<Id>) -> Result<Option<TypeInformation>> {
        describe(part, DescribeFor::Dynamic)
    }

    fn outline(
        &self,
        part: &Foreign<Id>,
        _: Option<(&str, &str)>,
    ) -> Result<Option<TypeInformation>> {
        describe(part, DescribeFor::Outline)
    }

    fn describe_for(
        &self,
        part: &Foreign<Id>,
        _: Option<(&str, &str)>,
        wanted: &TypeInformation,
    ) -> Result<Option<TypeInformation>> {
        describe(part, DescribeFor::Reading(wanted))
    }

    fn compare(&self, old: &Encoding, new: &Encoding) -> Result<Vec<SchemaChange>> {
        Ok(schema::compare(&schema_of(old)?, &schema_of(new)?))
    }

    fn is_read_without_writer_schema(&self) -> bool {
        true
    }

    /// Creates the codec of a part. The writer's schema is not needed, since
    /// [`compare`](Self::compare) accepts only changes that can be read by field number alone.
    fn codec(&self, part: &Part<'_>) -> Result<Box<dyn Codec>> {
        if let Some((_, own)) = part.own() {
            return Ok(own);
        }
        let (shape, encoding) = (part.shape()?, part.encoding());
        let limit = encoding.unframed.then(|| part.limits().record_bytes);
        Ok(Box::new(MessagePlan::new(schema_of(encoding)?, shape, part.is_described(), limit)?))
    }
}
