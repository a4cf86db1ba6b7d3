//! One line to put, taken apart.

use super::codec::long;
use crate::error::{Error, Result};
use crate::schema::{Part, Schema, StateKind};
use typeloom_json::{Json, Parser};

/// The parts that say which entry a line is about.
pub const KEY_PARTS: [Part; 3] = [Part::Key, Part::Namespace, Part::MapKey];

/// The members of a line that have not been used yet.
pub struct Members<'a>(Vec<(std::borrow::Cow<'a, str>, Json<'a>)>);

/// What a line says of its entry.
pub struct Line<'a> {
    pub keys: Vec<(Part, Json<'a>)>,
    pub timestamp: Option<Json<'a>>,
    pub subtask: Option<u32>,
    /// The value, or each element of a keyed list.
    pub values: Vec<Json<'a>>,
    pub last_access: Option<Vec<i64>>,
}

impl<'a> Members<'a> {
    pub fn of(json: Json<'a>) -> Result<Self> {
        if json.is_array() {
            return Err(Error::invalid_input(Parser::ARRAY_OF_RECORDS));
        }
        if !json.is_object() {
            return Err(Error::invalid_input("expected an object, as an export prints"));
        }
        Ok(Self(json.object()?))
    }

    pub fn string(&mut self, name: &str) -> Result<String> {
        Ok(self.required(name)?.string().map_err(|error| error.in_field(name))?.into_owned())
    }

    /// Takes the rest as an entry of a state with this schema.
    pub fn into_line(mut self, schema: &Schema) -> Result<Line<'a>> {
        let mut keys = Vec::new();
        for part in KEY_PARTS.into_iter().filter(|&part| schema.has(part)) {
            keys.push((part, self.required(part.name())?));
        }
        let mut line =
            Line { keys, timestamp: None, subtask: None, values: Vec::new(), last_access: None };
        match schema.kind() {
            StateKind::Timer => line.timestamp = Some(self.required("timestamp")?),
            StateKind::List => {
                let elements = self.required("value")?.array();
                line.values = elements.map_err(|error| error.in_field("value"))?;
            }
            _ => line.values.push(self.required("value")?),
        }
        if let Some(json) = self.optional("subtask") {
            let index = json.text().parse().map_err(|_| json.is_not("the index of a subtask"));
            line.subtask = Some(index.map_err(|error| error.in_field("subtask"))?);
        }
        if let Some(json) = self.optional("last_access").filter(|_| schema.has_ttl()) {
            let times = times(json, schema.kind());
            line.last_access = Some(times.map_err(|error| error.in_field("last_access"))?);
        }
        // A line may have been copied from another key's, so its group proves nothing.
        self.optional("key_group");
        match self.0.first() {
            Some((name, _)) => {
                Err(Error::invalid_input(format!("an entry of this state has no `{name}`")))
            }
            None => Ok(line),
        }
    }

    fn optional(&mut self, name: &str) -> Option<Json<'a>> {
        let index = self.0.iter().position(|(key, _)| key == name)?;
        Some(self.0.remove(index).1)
    }

    fn required(&mut self, name: &str) -> Result<Json<'a>> {
        self.optional(name).ok_or_else(|| Error::invalid_input(format!("`{name}` is missing")))
    }
}

fn times(json: Json<'_>, kind: StateKind) -> typeloom::Result<Vec<i64>> {
    if kind == StateKind::List {
        json.array()?.into_iter().map(long).collect()
    } else if json.is_null() {
        Ok(Vec::new())
    } else {
        Ok(vec![long(json)?])
    }
}
