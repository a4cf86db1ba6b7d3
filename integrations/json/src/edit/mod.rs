//! Applies edited JSON to a stored value, so that what JSON does not show stays as it was.
//!
//! JSON does not show the class of a Kryo collection, its comparator, or the class of a number in a
//! `Map<String, Object>`. So the edited JSON is compared with the JSON of the stored value. An
//! unchanged part is copied from the stored value. A changed part takes its class from the stored
//! part that it replaces.

mod rounding;

use std::collections::{HashMap, HashSet, VecDeque};
use std::mem::{discriminant, take};

use typeloom::{Error, Instance, Result, Value};

use crate::parse::kryo::{self, OpenValue};
use crate::{Json, Parser, text};
pub use rounding::Roundings;

/// A part of the stored value.
#[derive(Clone, Copy)]
struct StoredPart<'a> {
    value: &'a Value,
    /// The result of printing `value` as JSON and parsing it again. It has the same fields and
    /// elements as `value`.
    parsed: &'a Value,
}

impl<'a> StoredPart<'a> {
    fn part(self, pick: impl Fn(&'a Value) -> Option<&'a Value>) -> Option<Self> {
        Some(Self { value: pick(self.value)?, parsed: pick(self.parsed)? })
    }
}

impl Parser {
    /// Parses `json` as the replacement for a stored value. `stored` is that value and the JSON
    /// that it printed as. Unchanged parts, and classes that JSON does not show, are taken from the
    /// stored value.
    ///
    /// # Errors
    ///
    /// The JSON does not fit the type, or the class of a value inside Kryo cannot be determined.
    pub fn edit(&self, json: Json<'_>, stored: Option<(&Value, Json<'_>)>) -> Result<Value> {
        let Some((value, printed)) = stored else { return self.parse(json) };
        let mut edited = self.parse_with_open_classes(json)?;
        let parsed = self.parse_with_open_classes(printed);
        self.merge(
            &mut edited,
            Some(StoredPart { value, parsed: parsed.as_ref().unwrap_or(value) }),
        )?;
        Ok(edited)
    }

    /// Completes `edited` in place: copies its unchanged parts from `stored`, and gives each
    /// changed part the class of its stored counterpart.
    fn merge(&self, edited: &mut Value, stored: Option<StoredPart<'_>>) -> Result<()> {
        if let Some(stored) = stored.filter(|stored| is_unchanged(edited, stored.parsed)) {
            *edited = stored.value.clone();
            return Ok(());
        }
        let stored_value = stored.map_or(&Value::Null, |stored| stored.value);
        if let Some(open) = OpenValue::of(edited) {
            *edited = self.close(open, stored_value)?;
        }
        let Some(StoredPart { value, parsed }) = stored else {
            return self.merge_parts(edited, None);
        };
        let closed = OpenValue::of(parsed).and_then(|open| self.close(open, value).ok());
        let parsed = contents(closed.as_ref().unwrap_or(parsed));
        match (value, &mut *edited) {
            // A stored message keeps the bytes that it was read from, which may contain more than
            // its known fields.
            (Value::Instance(message), Value::Struct(object))
                if *message.class == *object.class() =>
            {
                self.merge_parts(edited, Some(StoredPart { value: &message.value, parsed }))?;
                *edited = like(message, take(edited));
                Ok(())
            }
            // Null needs no class, and a struct or an enum names its class itself.
            (Value::Instance(_), Value::Null | Value::Struct(_) | Value::Enum(_)) => {
                self.merge_parts(edited, None)
            }
            (Value::Instance(instance), _) => {
                let is_some_null = kryo::is_some_null(edited);
                let mut inside = match take(edited) {
                    Value::Instance(declared) => declared.value,
                    plain => plain,
                };
                self.merge(&mut inside, Some(StoredPart { value: &instance.value, parsed }))?;
                *edited = if is_some_null { kryo::some_null() } else { like(instance, inside) };
                Ok(())
            }
            (_, Value::Instance(declared)) => {
                self.merge(&mut declared.value, Some(StoredPart { value, parsed }))
            }
            _ => self.merge_parts(edited, Some(StoredPart { value, parsed })),
        }
    }

    fn merge_parts(&self, edited: &mut Value, stored: Option<StoredPart<'_>>) -> Result<()> {
        let stored = stored.filter(|stored| is_same_class(edited, stored.value));
        match edited {
            Value::List(items) => {
                let element = |index| stored?.part(|list| parts(list).get(index));
                let elements = Vec::from_iter((0..).map_while(element));
                let places = places_in(&elements, items.iter(), Leftovers::PairInOrder);
                for (index, (item, place)) in items.iter_mut().zip(places).enumerate() {
                    let stored = place.map(|place| elements[place]);
                    self.merge(item, stored).map_err(|error| error.in_element(index))?;
                }
            }
            Value::Map(entries) => self.merge_entries(entries, stored)?,
            Value::Struct(object) => {
                let names = object.names().to_vec();
                for (name, field) in names.iter().zip(object.values_mut()) {
                    let stored = stored.and_then(|stored| stored.part(|own| field_of(own, name)));
                    self.merge(field, stored).map_err(|error| error.in_field(name))?;
                }
            }
            _ => {
                for (index, part) in parts_mut(edited).iter_mut().enumerate() {
                    let stored = stored.and_then(|stored| stored.part(|own| parts(own).get(index)));
                    self.merge(part, stored)?;
                }
            }
        }
        Ok(())
    }

    fn merge_entries(
        &self,
        edited: &mut [(Value, Value)],
        stored: Option<StoredPart<'_>>,
    ) -> Result<()> {
        let key = |index: usize| stored?.part(|map| Some(&entries(map).get(index)?.0));
        let value = |index: usize| stored?.part(|map| Some(&entries(map).get(index)?.1));
        let keys = Vec::from_iter((0..).map_while(key));
        let values = Vec::from_iter((0..).map_while(value));
        let places = places_in(&keys, edited.iter().map(|entry| &entry.0), Leftovers::Unpaired);
        let [sample_key, sample_value] =
            [&keys, &values].map(|side| sample(side.iter().map(|own| own.value).enumerate()));
        for (index, ((key, value), place)) in edited.iter_mut().zip(places).enumerate() {
            self.merge(key, place.or(sample_key).map(|place| keys[place]))
                .map_err(|error| error.in_field("key").in_element(index))?;
            self.merge(value, place.or(sample_value).map(|place| values[place]))
                .map_err(|error| error.in_field("value").in_element(index))?;
        }
        // The parser could not check for duplicate keys while their classes were unknown.
        let mut seen = HashSet::new();
        let is_repeated = |key: &Value| key.as_scalar().is_some() && !seen.insert(fingerprint(key));
        match edited.iter().map(|(key, _)| key).position(is_repeated) {
            Some(index) => Err(Error::invalid_value("this key is given twice").in_element(index)),
            None => Ok(()),
        }
    }
}

/// How to pair the edited elements that equal no stored element.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Leftovers {
    /// They stay unpaired.
    Unpaired,
    /// If equally many stored elements are left, the two sets are paired in order. Otherwise, if
    /// the remaining stored elements (or all of them, if none remain) share one class, each edited
    /// element is paired with one of that class.
    PairInOrder,
}

/// Returns, for each edited element, the index of the stored element that it came from or takes its
/// class from. Elements are compared by the given texts.
pub fn pair_up(
    edited: &[String],
    stored: &[(String, &Value)],
    leftovers: Leftovers,
) -> Vec<Option<usize>> {
    let mut unpaired = HashMap::<_, VecDeque<_>>::new();
    for (index, (text, _)) in stored.iter().enumerate() {
        unpaired.entry(text).or_default().push_back(index);
    }
    let mut places = Vec::from_iter(edited.iter().map(|text| unpaired.get_mut(text)?.pop_front()));
    if leftovers == Leftovers::Unpaired {
        return places;
    }
    let mut candidates = Vec::from_iter(unpaired.into_values().flatten());
    candidates.sort_unstable();
    let open_places = Vec::from_iter(places.iter_mut().filter(|place| place.is_none()));
    if open_places.len() == candidates.len() {
        open_places.into_iter().zip(candidates).for_each(|(place, index)| *place = Some(index));
        return places;
    }
    if candidates.is_empty() {
        candidates.extend(0..stored.len());
    }
    let sample = sample(candidates.into_iter().map(|index| (index, stored[index].1)));
    open_places.into_iter().for_each(|place| *place = sample);
    places
}

fn places_in<'a>(
    stored: &[StoredPart<'_>],
    edited: impl Iterator<Item = &'a Value>,
    leftovers: Leftovers,
) -> Vec<Option<usize>> {
    let stored = Vec::from_iter(stored.iter().map(|own| (fingerprint(own.parsed), own.value)));
    pair_up(&Vec::from_iter(edited.map(fingerprint)), &stored, leftovers)
}

/// The index of the first value that is not null, if all such values are of one class.
fn sample<'a>(values: impl Iterator<Item = (usize, &'a Value)>) -> Option<usize> {
    let mut values = values.filter(|(_, value)| **value != Value::Null);
    let (index, first) = values.next()?;
    values.all(|(_, value)| is_same_class(first, value)).then_some(index)
}

/// Returns a text to compare values by. Unlike with `==`, NaN equals NaN, and 0.0 differs from
/// -0.0.
fn fingerprint(value: &Value) -> String {
    format!("{value:?}")
}

fn is_unchanged(edited: &Value, parsed: &Value) -> bool {
    // An untyped number gets its type from its spelling, and jq rewrites 1.0 as 1. So numbers of
    // different types are compared by value.
    let number = |value: &Value| match value {
        Value::Long(number) => Some(text::number(&number.to_string())),
        Value::Double(number) => Some(text::number(&format!("{number:e}"))),
        Value::BigDecimal(number) => Some(text::number(&number.to_string())),
        _ => None,
    };
    if discriminant(edited) == discriminant(parsed) {
        fingerprint(edited) == fingerprint(parsed)
    } else {
        number(edited).is_some() && number(edited) == number(parsed)
    }
}

fn is_same_class(one: &Value, other: &Value) -> bool {
    match (one, other) {
        (Value::Instance(one), Value::Instance(other)) => one.class == other.class,
        (Value::Struct(one), Value::Struct(other)) => one.class() == other.class(),
        (Value::Enum(one), Value::Enum(other)) if one.values().is_empty() => {
            one.class() == other.class()
        }
        (Value::Enum(one), Value::Enum(other)) => one.variant() == other.variant(),
        _ => discriminant(one) == discriminant(other),
    }
}

/// Wraps `contents` in an object of the class of `stored`. If that class may be unable to hold
/// them, as with a singleton list that has grown, a more general class is used.
fn like(stored: &Instance, contents: Value) -> Value {
    let len = |value| parts(value).len() + entries(value).len();
    let is_resized = len(&stored.value) != len(&contents);
    let class = match stored.class.strip_prefix("java.util.Collections$").unwrap_or(&stored.class) {
        "EmptyList" | "SingletonList" if is_resized => "java.util.List",
        "EmptySet" | "SingletonSet" if is_resized => "java.util.Set",
        "EmptyMap" | "SingletonMap" if is_resized => "java.util.Map",
        "scala.collection.immutable.Set$EmptySet$" if is_resized => {
            "scala.collection.immutable.Set"
        }
        "scala.Some" | "scala.None$" => "scala.Option",
        "scala.util.Left" | "scala.util.Right" => "scala.util.Either",
        "java.time.ZoneOffset" | "java.time.ZoneRegion" => "java.time.ZoneId",
        _ => &stored.class,
    };
    // The detail of a `ZonedDateTime` is its offset, which may be wrong for a different time.
    let keeps_detail = class != "java.time.ZonedDateTime" || contents == stored.value;
    let mut instance = Instance::new(class, contents);
    if keeps_detail {
        instance.detail = stored.detail.clone();
    }
    instance.into()
}

/// Returns the contents of an `Instance` whose class is known. Any other value is returned as it
/// is.
fn contents(value: &Value) -> &Value {
    match value {
        Value::Instance(instance) if OpenValue::of(value).is_none() => &instance.value,
        _ => value,
    }
}

fn field_of<'a>(value: &'a Value, name: &str) -> Option<&'a Value> {
    if let Value::Struct(object) = value { object.get(name) } else { None }
}

fn entries(value: &Value) -> &[(Value, Value)] {
    if let Value::Map(entries) = value { entries } else { &[] }
}

/// Returns the children of a value that are identified by position rather than by name or key.
fn parts(value: &Value) -> &[Value] {
    match value {
        Value::List(parts) | Value::Tuple(parts) => parts,
        Value::Row(row) => row.values(),
        Value::Enum(variant) => variant.values(),
        Value::Left(inside) | Value::Right(inside) | Value::Option(Some(inside)) => {
            std::slice::from_ref(inside)
        }
        _ => &[],
    }
}

fn parts_mut(value: &mut Value) -> &mut [Value] {
    match value {
        Value::Tuple(parts) => parts,
        Value::Row(row) => row.values_mut(),
        Value::Enum(variant) => variant.values_mut(),
        Value::Instance(instance) => std::slice::from_mut(&mut instance.value),
        Value::Left(inside) | Value::Right(inside) | Value::Option(Some(inside)) => {
            std::slice::from_mut(inside)
        }
        _ => &mut [],
    }
}
