//! JSON for the parts of a state's entries. A row is an object if a plan names its columns.

use serde::Serialize;
use serde_json::value::RawValue;
use typeloom_json::{Parser, Printer};

use crate::error::Result;
use crate::schema::{Part, Schema};

/// The JSON of the global window, the only namespace without any content.
pub(crate) const GLOBAL_WINDOW: &str = "{}";
/// The JSON field that holds a value as Base64, if it cannot be decoded.
pub(crate) const RAW_VALUE: &str = "raw";
/// The JSON field that holds the key, the window and the map key as Base64, if one of them cannot
/// be decoded.
pub(crate) const RAW_KEY: &str = "raw_key";

pub(crate) fn printer(schema: &Schema, part: Part) -> Result<Printer> {
    let printer = Printer::new(&schema.named_snapshot(part)?, schema.config())?;
    Ok(if schema.column_names(part).is_some() { printer.with_rows_as_objects() } else { printer })
}

pub(crate) fn parser(schema: &Schema, part: Part) -> Result<Parser> {
    Ok(Parser::new(&schema.named_snapshot(part)?, schema.config())?)
}

/// The JSON of one record, for a report. `None` if it cannot be decoded.
pub(crate) fn of_record(schema: &Schema, part: Part, record: &[u8]) -> Option<Box<RawValue>> {
    let value = schema.serializer(part).ok()?.deserialize(record).ok()?;
    let mut json = Vec::new();
    printer(schema, part).ok()?.print(&value, &mut json).ok()?;
    serde_json::from_slice(&json).ok()
}

/// Appends `,"name":value` to the JSON object that is being printed into `line`.
pub(crate) fn member(name: &str, value: impl Serialize, line: &mut Vec<u8>) {
    for piece in [",\"", name, "\":"] {
        line.extend_from_slice(piece.as_bytes());
    }
    // Writing numbers and strings to a `Vec` cannot fail.
    let _ = serde_json::to_writer(line, &value);
}
