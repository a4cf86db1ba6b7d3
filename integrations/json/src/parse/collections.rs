//! JSON to lists, sets and maps.

use std::borrow::Cow;

use smallvec::SmallVec;
use typeloom::backend::Output;
use typeloom::descriptor::Basic;
use typeloom::{Error, Result, Value};

use super::Parsing;
use super::place::ParseContext;
use super::union::AcceptedSpellings;
use crate::text::{Json, given_twice};

/// A key of a basic type, in a form that is quick to compare.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum ComparableKey<'a> {
    Integer(i64),
    Text(Cow<'a, str>),
    Other(String),
}

/// Unwraps a member. An `Output` never asks for more members than the count that it was given, so
/// the fallback of `null` is never used.
fn or_null(member: Option<Json<'_>>) -> Json<'_> {
    member.unwrap_or(Json::of_valid("null"))
}

impl Parsing<'_> {
    pub(super) fn list(
        &self,
        element: ParseContext,
        json: Json<'_>,
        out: Output<'_, '_>,
    ) -> Result<()> {
        if !json.is_array() {
            return Err(json.mismatch("an array"));
        }
        let mut items = json.members();
        out.items(json.len(), |index, out| {
            self.give(element, or_null(items.next()), out).map_err(|error| error.in_element(index))
        })
    }

    pub(super) fn map(
        &self,
        sides: [ParseContext; 2],
        json: Json<'_>,
        out: Output<'_, '_>,
    ) -> Result<()> {
        let key = sides[0];
        let has_string_keys = self.basic(key) == Some(Basic::String);
        let is_object =
            json.is_object() && has_string_keys && key.spelling != AcceptedSpellings::Printed;
        if !is_object && !json.is_array() {
            return Err(json.mismatch("a map as an array of [key, value]"));
        }
        let mut members = json.members();
        let mut pair = members.clone();
        out.entries(json.len(), |position, out| {
            let (index, side) = (position / 2, position % 2);
            if !is_object && side == 0 {
                pair = or_null(members.next()).items(2).map_err(|error| error.in_element(index))?;
            }
            self.give(sides[side], or_null(pair.next()), out)
                .map_err(|error| error.in_field(["key", "value"][side]).in_element(index))
        })?;
        if !is_object {
            return self
                .check_distinct(key, json.members().filter_map(|pair| pair.members().next()));
        }
        let names = json.pairs().map(|(name, _)| name);
        match self.first_repeat(key, names)?.and_then(|index| json.pairs().nth(index)) {
            Some((name, _)) => Err(given_twice(&name.string()?)),
            None => Ok(()),
        }
    }

    fn basic(&self, at: ParseContext) -> Option<Basic> {
        self.graph.basic(self.graph.without_nulls(at.id)).map(Basic::unboxed)
    }

    /// Rejects a repeated map key or set element, which Flink would silently drop.
    pub(super) fn check_distinct<'j>(
        &self,
        at: ParseContext,
        keys: impl Iterator<Item = Json<'j>>,
    ) -> Result<()> {
        match self.first_repeat(at, keys)? {
            Some(index) => Err(Error::invalid_value("this key is given twice").in_element(index)),
            None => Ok(()),
        }
    }

    /// Returns the index of the first key that repeats an earlier one. Only basic types are
    /// compared, since the equality of other objects depends on their class.
    fn first_repeat<'j>(
        &self,
        at: ParseContext,
        keys: impl Iterator<Item = Json<'j>>,
    ) -> Result<Option<usize>> {
        let Some(basic) = self.basic(at) else { return Ok(None) };
        let mut sorted = SmallVec::<[_; 16]>::new();
        for (index, json) in keys.enumerate() {
            let key = if basic == Basic::String && json.is_string() {
                ComparableKey::Text(json.string()?)
            } else {
                match self.value(at, json)? {
                    Value::Int(number) => ComparableKey::Integer(number.into()),
                    Value::Long(number) => ComparableKey::Integer(number),
                    other => ComparableKey::Other(format!("{other:?}")),
                }
            };
            sorted.push((key, index));
        }
        sorted.sort_unstable();
        let repeats = sorted.windows(2).filter(|pair| pair[0].0 == pair[1].0);
        Ok(repeats.map(|pair| pair[1].1).min())
    }
}
