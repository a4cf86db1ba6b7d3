//! Protobuf as a backend of the dispatch policy.

use typeloom_core::backend::{Backend, Codec, Part, SchemaChange};
use typeloom_core::descriptor::{Encoding, Foreign, Id};
use typeloom_core::{Error, ErrorKind, Result, TypeInformation};

use crate::bytes::MessagePlan;
use crate::schema::{self, DescribeFor, ProtobufSchema};

/// A message behind its length, as Java's `writeDelimitedTo` writes it.
pub const DELIMITED: &str = "protobuf";

/// A whole record that is just the message, and so ends with its input.
const BARE: &str = "protobuf-bare";

/// Reads messages with or without a length in front, and writes one of the two.
#[derive(Clone, Copy, Debug, Default)]
pub struct ProtobufBackend {
    pub(crate) is_bare: bool,
}

fn schema_of(encoding: &Encoding) -> Result<ProtobufSchema> {
    let missing = || Error::new(ErrorKind::InvalidSnapshot, "a Protobuf part has no schema");
    ProtobufSchema::parse(encoding.schema.as_deref().ok_or_else(missing)?)
}

/// A prost message that brings no descriptor has no schema.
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

    /// A writer's schema is not needed, since [`compare`](Self::compare) allows only what the numbers show.
    fn codec(&self, part: &Part<'_>) -> Result<Box<dyn Codec>> {
        if let Some((_, own)) = part.own() {
            return Ok(own);
        }
        let (shape, encoding) = (part.shape()?, part.encoding());
        let limit = encoding.unframed.then(|| part.limits().record_bytes);
        Ok(Box::new(MessagePlan::new(schema_of(encoding)?, shape, part.is_described(), limit)?))
    }
}
