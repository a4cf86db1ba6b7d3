//! The files of `--delete-keys` and `--put`.

use std::collections::hash_map::{Entry, HashMap};
use std::path::Path;

use serde_json::value::RawValue;
use typeloom::backend::Limits;
use typeloom::{Error, Value};
use typeloom_savepoint::{EntryParts, Operator, Part, Rewrite, State, StateKind, Summary};

use crate::failure::{Failure, Result};
use crate::io::{input, terminal};
use crate::json::{ARRAY_OF_RECORDS, Json, Parser, Printer, for_each_text};
use crate::state::opened::Opened;

/// The members of a line that have not been used yet.
struct Line<'a>(HashMap<String, &'a RawValue>);

/// Turns JSON into the records of one state.
struct Encoder {
    state: State,
    parsers: HashMap<Part, Parser>,
}

pub fn delete_keys(
    opened: &Opened,
    operator: &str,
    file: &Path,
    rewrite: &mut Rewrite,
) -> Result<()> {
    let Some(keyed) = keyed_state(opened.savepoint.operator(operator)?)? else {
        return Err(Failure::usage(format_args!("operator `{operator}` has no keyed state")));
    };
    let encoder = Encoder::new(opened, keyed, &[Part::Key])?;
    for_each_value(opened, file, |json| {
        rewrite.delete_key(operator, &encoder.record(Part::Key, json)?)?;
        Ok(())
    })
}

/// Names each key that was to be deleted and was not there, since it may have been mistyped.
pub fn report_missing_keys(opened: &Opened, summary: &Summary) -> Result<()> {
    for keys in summary.missing_keys.chunk_by(|a, b| a.0 == b.0) {
        let operator = opened.savepoint.operator(&keys[0].0.to_string())?;
        let Some(keyed) = keyed_state(operator)? else { continue };
        let serializer = keyed.schema().serializer(Part::Key)?;
        let printer = Printer::new(Some(serializer.snapshot().type_information()), true);
        for (_, key) in keys {
            let mut json = Vec::new();
            printer.print(&serializer.deserialize(key)?, &mut json)?;
            let key = String::from_utf8_lossy(&json);
            let label = opened.label(operator);
            terminal::say("note", format_args!("operator `{label}` has no key {key}"));
        }
    }
    Ok(())
}

/// The first keyed state. All of an operator's have the same type of key.
fn keyed_state(operator: &Operator) -> Result<Option<State>> {
    Ok(operator.states()?.into_iter().find(|state| state.kind().is_keyed()))
}

pub fn put(opened: &Opened, file: &Path, rewrite: &mut Rewrite) -> Result<()> {
    let mut encoders = HashMap::new();
    for_each_value(opened, file, |json| {
        let mut line = Line::parse(json)?;
        let operator: String = parse("operator", line.take("operator")?)?;
        let name: String = parse("state", line.take("state")?)?;
        let encoder = match encoders.entry((operator.clone(), name.clone())) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(new) => {
                let state = opened.savepoint.operator(&operator)?.state(&name)?;
                new.insert(Encoder::new(opened, state, &Part::ALL)?)
            }
        };
        rewrite.put(&operator, &name, encoder.entry(line)?)?;
        Ok(())
    })
}

/// Puts the place into each failure. A file with no value is an edit that matches nothing.
fn for_each_value(
    opened: &Opened,
    file: &Path,
    mut take: impl FnMut(&RawValue) -> Result<()>,
) -> Result<()> {
    let name = file.display();
    let mut is_empty = true;
    let read = for_each_text(
        input::open(file)?,
        Limits::of(&opened.config).record_bytes,
        |place, json| {
            is_empty = false;
            take(json).map_err(|failure| failure.behind(format_args!("{place}: ")))
        },
    );
    read.map_err(|failure| failure.behind(format_args!("{name}, ")))?;
    if is_empty { Err(Failure::usage(format_args!("`{name}` is empty"))) } else { Ok(()) }
}

impl Encoder {
    fn new(opened: &Opened, state: State, parts: &[Part]) -> Result<Self> {
        let schema = state.schema();
        let mut parsers = HashMap::new();
        for &part in parts.iter().filter(|&&part| schema.has(part)) {
            parsers.insert(
                part,
                Parser::new(schema.snapshot(part)?, false, &opened.config, opened.lossy)?,
            );
        }
        Ok(Self { state, parsers })
    }

    fn entry(&self, mut line: Line<'_>) -> Result<EntryParts> {
        let schema = self.state.schema();
        let mut entry = EntryParts::default();
        let keys = [&mut entry.key, &mut entry.namespace, &mut entry.map_key];
        for (part, record) in Part::ALL.into_iter().zip(keys).filter(|(part, _)| schema.has(*part))
        {
            *record = self.record(part, line.take(part.name())?)?;
        }
        match schema.kind() {
            StateKind::Timer => {
                entry.timestamp = Some(parse("timestamp", line.take("timestamp")?)?)
            }
            _ => entry.values = self.values(line.take("value")?)?,
        }
        entry.subtask = line.0.remove("subtask").map(|json| parse("subtask", json)).transpose()?;
        if let Some(json) = line.0.remove("last_access").filter(|_| schema.has_ttl()) {
            entry.last_access = match schema.kind() {
                StateKind::List => parse("last_access", json)?,
                _ => Vec::from_iter(parse::<Option<i64>>("last_access", json)?),
            };
        }
        // A line may have been copied from another key's, so its group proves nothing.
        line.0.remove("key_group");
        match line.0.keys().min() {
            Some(name) => Err(invalid(format!("an entry of this state has no `{name}`"))),
            None => Ok(entry),
        }
    }

    fn values(&self, json: &RawValue) -> Result<Vec<Vec<u8>>> {
        let values = match self.state.kind() {
            StateKind::List => parse("value", json)?,
            // Under TTL, Flink writes a null as any other value, behind its time.
            StateKind::Map if json.get() == "null" && !self.state.schema().has_ttl() => Vec::new(),
            _ => vec![json],
        };
        values.into_iter().map(|json| self.record(Part::Value, json)).collect()
    }

    fn record(&self, part: Part, json: &RawValue) -> Result<Vec<u8>> {
        let serializer = self.state.schema().serializer(part)?;
        let record = match (part, self.parsers[&part].record(json)) {
            // That is how the global window is printed.
            (Part::Namespace, Err(_)) if json.get() == "{}" => serializer.to_bytes(&Value::Void),
            (_, value) => value.and_then(|value| serializer.to_bytes(&value)),
        };
        Ok(record.map_err(|error| error.with_offset(None).in_field(part.name()))?)
    }
}

impl<'a> Line<'a> {
    fn parse(json: &'a RawValue) -> Result<Self> {
        match Json::new(json, false) {
            array if array.is_array() => return Err(invalid(ARRAY_OF_RECORDS)),
            // A map would keep the last of a repeated key, and say nothing.
            object if object.is_object() => drop(object.object()?),
            _ => {}
        }
        let members = serde_json::from_str(json.get());
        members.map(Self).map_err(|_| invalid("expected an object, as `export` prints"))
    }

    fn take(&mut self, name: &str) -> Result<&'a RawValue> {
        self.0.remove(name).ok_or_else(|| invalid(format!("`{name}` is missing")))
    }
}

fn parse<'a, T: serde::Deserialize<'a>>(name: &str, json: &'a RawValue) -> Result<T> {
    serde_json::from_str(json.get())
        .map_err(|error| Error::invalid_value(error).in_field(name).into())
}

fn invalid(message: impl Into<String>) -> Failure {
    Failure::Data(message.into())
}
