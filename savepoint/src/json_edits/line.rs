//! Parses one line to put into its parts.

use super::codec::long;
use super::raw::{self, RawKey};
use crate::error::{Error, Result};
use crate::json::{RAW_KEY, RAW_VALUE};
use crate::schema::{Part, StateKind};
use crate::state::State;
use typeloom_json::{Json, Parser};

/// The parts that say which entry a line is about.
pub const KEY_PARTS: [Part; 3] = [Part::Key, Part::Namespace, Part::MapKey];

/// The members of a line that have not been used yet.
pub struct UnusedMembers<'a>(Vec<(std::borrow::Cow<'a, str>, Json<'a>)>);

/// The parts of an entry, as one line gives them.
#[derive(Default)]
pub struct PutLine<'a> {
    pub keys: Vec<(Part, Json<'a>)>,
    pub timestamp: Option<Json<'a>>,
    pub subtask: Option<u32>,
    /// The value, or each element of a keyed list.
    pub values: Vec<Json<'a>>,
    pub last_access: Option<Vec<i64>>,
    /// The undecoded key, if the line gives it instead of `keys`.
    pub raw_key: Option<RawKey>,
    /// The undecoded value, if the line gives it instead of `values`.
    pub raw_value: Option<Vec<u8>>,
}

impl<'a> UnusedMembers<'a> {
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

    /// Parses the remaining members as an entry of `state`.
    pub fn into_line(mut self, state: &State) -> Result<PutLine<'a>> {
        let schema = state.schema();
        let mut line = PutLine { raw_key: self.raw_key(state)?, ..PutLine::default() };
        if line.raw_key.is_none() {
            for part in KEY_PARTS.into_iter().filter(|&part| schema.has(part)) {
                line.keys.push((part, self.required(part.name())?));
            }
        }
        match schema.kind() {
            StateKind::Timer => line.timestamp = Some(self.required("timestamp")?),
            _ if self.has(RAW_VALUE) => {
                line.raw_value = Some(raw::bytes(self.required(RAW_VALUE)?, RAW_VALUE)?);
                if let Some(name) = ["value", "last_access"].into_iter().find(|name| self.has(name))
                {
                    return Err(Error::invalid_input(format!(
                        "`{RAW_VALUE}` has the whole value, so `{name}` cannot stand beside it"
                    )));
                }
            }
            StateKind::List => {
                let elements = self.required("value")?.array();
                line.values = elements.map_err(|error| error.in_field("value"))?;
            }
            _ => line.values.push(self.required("value")?),
        }
        if let Some(json) = self.optional("subtask") {
            let index = json.text().parse().map_err(|_| json.mismatch("the index of a subtask"));
            line.subtask = Some(index.map_err(|error| error.in_field("subtask"))?);
        }
        if let Some(json) = self.optional("last_access").filter(|_| schema.has_ttl()) {
            let times = times(json, schema.kind());
            line.last_access = Some(times.map_err(|error| error.in_field("last_access"))?);
        }
        // Ignore the key group, since the line may have been copied from that of another key.
        self.optional("key_group");
        match self.0.first() {
            Some((name, _)) => {
                Err(Error::invalid_input(format!("an entry of this state has no `{name}`")))
            }
            None => Ok(line),
        }
    }

    fn raw_key(&mut self, state: &State) -> Result<Option<RawKey>> {
        let has_keys = KEY_PARTS.into_iter().any(|part| state.schema().has(part));
        if !has_keys || !self.has(RAW_KEY) {
            return Ok(None);
        }
        let mut key =
            RawKey { bytes: raw::bytes(self.required(RAW_KEY)?, RAW_KEY)?, key_group: None };
        if !state.kind().is_keyed() {
            return Ok(Some(key));
        }
        key.key_group = Some(self.number("key_group")?);
        let (given, own) = (self.number("max_parallelism")?, state.max_parallelism);
        if given != own {
            return Err(Error::invalid_input(format!(
                "its key group is one of {given}, and the operator has {own}; a raw key cannot be hashed again"
            )));
        }
        if let Some(given) = self.optional("key") {
            key.expect_key(state.schema(), given)?;
        }
        Ok(Some(key))
    }

    fn number(&mut self, name: &str) -> Result<u32> {
        let json = self.required(name)?;
        Ok(json.text().parse().map_err(|_| json.mismatch("a whole number").in_field(name))?)
    }

    fn has(&self, name: &str) -> bool {
        self.0.iter().any(|(key, _)| key == name)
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
