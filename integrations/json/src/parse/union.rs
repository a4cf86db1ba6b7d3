//! Finds the branch of an Avro union that a plain JSON value belongs to.

use std::cell::RefCell;
use std::collections::BTreeMap;

use typeloom::descriptor::{EnumType, Id};
use typeloom::{Enum, Error, Result, Value};

use crate::text::Json;

/// The JSON spellings that a parser accepts. Each variant includes the earlier ones.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum AcceptedSpellings {
    /// Only what `decode` prints: every field is present, a map is an array, and a decimal is a
    /// string.
    Printed,
    Usual,
    /// A long may be a string.
    QuotedLongs,
}

/// A cache of the union branches that fit each JSON value of one record. Without it, each level of
/// a recursive union would parse the levels below it again for each branch.
#[derive(Default)]
pub(crate) struct Choices(RefCell<BTreeMap<Question, Vec<usize>>>);

/// The key of the cache: a union, the address of a value's text, and the most lenient spelling to
/// try.
type Question = (Id, *const u8, AcceptedSpellings);

impl Choices {
    pub(crate) fn parse<'a>(
        &self,
        (id, union): (Id, &EnumType<Id>),
        json: Json<'a>,
        widest: AcceptedSpellings,
        parse: impl Fn(Id, Json<'a>, AcceptedSpellings) -> Result<Value>,
    ) -> Result<Value> {
        let as_branch =
            |index: usize, json| parse(union.variants[index].fields[0].ty, json, widest);
        if let Some((key, inside)) = json.only_entry()
            && let Some(name) = key.strip_prefix('$')
            && let Some(index) = union.variants.iter().position(|branch| branch.name == name)
        {
            return Ok(Enum::new(name, [as_branch(index, inside)?]).into());
        }
        match self.fitting((id, union), json, widest, &parse)[..] {
            [] => Err(json.mismatch("a value of one of the union's branches")),
            [only] => as_branch(only, json),
            [first, second, ..] => {
                let [first, second] = [first, second].map(|index| &union.variants[index].name);
                Err(Error::invalid_value(format_args!(
                    "this fits the union's `{first}` and its `{second}`; say which, as in {{\"${first}\": ...}}"
                )))
            }
        }
    }

    /// Returns the branches that accept `json` under the strictest spelling for which any branch
    /// does. For a number, it returns only the best branch.
    pub(crate) fn fitting<'a>(
        &self,
        (id, union): (Id, &EnumType<Id>),
        json: Json<'a>,
        widest: AcceptedSpellings,
        parse: impl Fn(Id, Json<'a>, AcceptedSpellings) -> Result<Value>,
    ) -> Vec<usize> {
        let place = (id, json.text().as_ptr(), widest);
        let has_members = json.is_array() || json.is_object();
        if has_members && let Some(known) = self.0.borrow().get(&place) {
            return known.clone();
        }
        let fits = |spelling| {
            let branches = union.variants.iter().map(|branch| branch.fields[0].ty).enumerate();
            let parse = &parse;
            branches.filter_map(move |(index, ty)| Some((index, parse(ty, json, spelling).ok()?)))
        };
        let fitting = if json.is_number() {
            let best = fits(widest).min_by_key(|(_, value)| rank(value, json));
            Vec::from_iter(best.map(|(index, _)| index))
        } else {
            [AcceptedSpellings::Printed, AcceptedSpellings::Usual, AcceptedSpellings::QuotedLongs]
                .into_iter()
                .filter(|&spelling| spelling <= widest)
                .map(|spelling| Vec::from_iter(fits(spelling).map(|(index, _)| index)))
                .find(|fitting| !fitting.is_empty())
                .unwrap_or_default()
        };
        if has_members {
            self.0.borrow_mut().insert(place, fitting.clone());
        }
        fitting
    }
}

/// Ranks the result of parsing a number as one branch; the lowest rank wins. It prefers the kind of
/// number that the text is written as, and the branch that rounds least.
fn rank(value: &Value, json: Json<'_>) -> u8 {
    let is_integer = !json.text().contains(['.', 'e', 'E']);
    match *value {
        Value::Float(number) if json.text().parse() != Ok(f64::from(number)) => 3,
        Value::Float(_) | Value::Double(_) => 1,
        Value::Int(_) | Value::Long(_) if is_integer => 0,
        _ => 2,
    }
}
