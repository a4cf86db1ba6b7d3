//! Converts the parts of one state's entries from JSON to records, and back.

use std::collections::HashMap;

use typeloom::{Error, Types, Value};

use crate::error::Result;
use crate::json::{GLOBAL_WINDOW, parser, printer};
use crate::refusal::Refusal;
use crate::schema::{Part, Schema};
use crate::state::State;
use typeloom_json::{Json, Parser, Precision, Printer};

pub struct EntryCodec {
    pub state: State,
    /// The parser for each part, or the reason why its serializer is unknown. Such a part can still
    /// be put as raw bytes.
    parsers: HashMap<Part, Result<Parser, Refusal>>,
    /// The printers for each of the state's schemas.
    printers: Vec<HashMap<Part, Printer>>,
}

impl EntryCodec {
    /// Creates a codec for those of `parts` that the state has.
    pub fn new(state: State, parts: &[Part]) -> Self {
        let schema = state.schema();
        let mut parsers = HashMap::new();
        for &part in parts.iter().filter(|&&part| schema.has(part)) {
            let parser = parser(schema, part).map(Parser::with_quoted_longs);
            parsers.insert(part, parser.map_err(|error| Error::invalid_type(error).into()));
        }
        let printers_of = |schema: &Schema| {
            parts.iter().filter_map(|&part| Some((part, printer(schema, part).ok()?))).collect()
        };
        let printers = state.schemas().into_iter().map(printers_of).collect();
        Self { state, parsers, printers }
    }

    /// Serializes `json` as a record of `part`. If `json` is an edit of a stored value, `stored`
    /// holds that value and its JSON.
    pub fn record(
        &self,
        part: Part,
        json: Json<'_>,
        stored: Option<(&Value, Json<'_>)>,
    ) -> Result<Vec<u8>> {
        let schema = self.state.schema();
        let is_global_window = part == Part::Namespace
            && json.canonical(Precision::Literal) == GLOBAL_WINDOW
            && *schema.snapshot(part)?.type_information() == Types::void();
        let parser = self.parsers[&part].as_ref().map_err(Error::from)?;
        let value = if is_global_window { Ok(Value::Void) } else { parser.edit(json, stored) };
        let serializer = schema.serializer(part)?;
        let record = value.and_then(|value| serializer.to_bytes(&value));
        Ok(record.map_err(|error| error.with_offset(None).in_field(part.name()))?)
    }

    /// Whether `json` stands for Java's null as a value, and not for Scala's `None` or the like.
    pub fn is_null(&self, json: Json<'_>) -> bool {
        self.parsers[&Part::Value].as_ref().is_ok_and(|parser| parser.is_java_null(json))
    }

    /// The JSON that `export` prints for a part of an entry with this schema.
    pub fn print(&self, schema: &Schema, part: Part, value: &Value) -> Result<String> {
        if part == Part::Namespace && *value == Value::Void {
            return Ok(GLOBAL_WINDOW.into());
        }
        let mut own = self.state.schemas().into_iter().zip(&self.printers);
        let printers = own.find(|(own, _)| std::ptr::eq(*own, schema));
        let printer = printers.and_then(|(_, printers)| printers.get(&part));
        let mut json = Vec::new();
        printer
            .ok_or_else(|| Error::invalid_type("the part has no known type"))?
            .print(value, &mut json)?;
        Ok(String::from_utf8_lossy(&json).into_owned())
    }

    pub fn print_record(&self, schema: &Schema, part: Part, record: &[u8]) -> Result<String> {
        self.print(schema, part, &schema.serializer(part)?.deserialize(record)?)
    }

    /// Returns how `export` would print the value of `json`. JSON that cannot be serialized is
    /// returned unchanged, since it may still match a stored record.
    pub fn reprint(&self, part: Part, json: Json<'_>) -> String {
        let record = self.record(part, json, None);
        let printed =
            record.and_then(|record| self.print_record(self.state.schema(), part, &record));
        printed.unwrap_or_else(|_| json.text().into())
    }
}

/// Parses a Java `long`, with or without quotes.
pub fn long(json: Json<'_>) -> typeloom::Result<i64> {
    json.text()
        .trim_matches('"')
        .parse()
        .map_err(|_| json.mismatch("a whole number that fits a long"))
}
