//! Messages whose body is an Avro datum.

mod reader;
mod writer;

pub use reader::AvroReader;
pub use writer::AvroWriter;

use crate::{Format, Schema};

/// Returns the schema as one JSON text, with its references inlined.
fn self_contained(schema: Schema) -> Result<String, String> {
    schema.expect_format(Format::Avro)?;
    if schema.references.is_empty() {
        return Ok(schema.text);
    }
    let references = schema.references.iter().map(|(_, text)| text.as_str());
    let texts: Vec<_> = references.chain([schema.text.as_str()]).collect();
    typeloom::avro::inline_references(&texts).map_err(|error| error.to_string())
}

/// Whether the whole schema is `bytes`. Confluent's clients then leave out Avro's length, and the
/// body is the bytes themselves.
fn is_raw_bytes(schema: &str) -> bool {
    let json: serde_json::Value = serde_json::from_str(schema).unwrap_or_default();
    json == "bytes" || json["type"] == "bytes"
}
