//! The JSON of one part of a state's entries, in which a row is an object if a plan names its columns.

use serde::Serialize;
use serde_json::value::RawValue;
use typeloom_json::{Parser, Printer};

use crate::error::Result;
use crate::schema::{Part, Schema};

/// The global window is the one namespace that has nothing in it.
pub(crate) const GLOBAL_WINDOW: &str = "{}";
/// The member of a line that has the Base64 of a value which cannot be decoded.
pub(crate) const RAW_VALUE: &str = "raw";
/// The member that has the Base64 of the key, the window and the map's key, if one of them cannot be decoded.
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

/// Appends a comma and a member to an object that is being printed.
pub(crate) fn member(name: &str, value: impl Serialize, line: &mut Vec<u8>) {
    for piece in [",\"", name, "\":"] {
        line.extend_from_slice(piece.as_bytes());
    }
    // Numbers and texts can always be written to memory.
    let _ = serde_json::to_writer(line, &value);
}
