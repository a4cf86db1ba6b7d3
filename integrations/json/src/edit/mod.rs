//! Applies edited JSON to a stored value, so that what JSON does not show stays as it was.
//!
//! JSON has no place for the class of a Kryo collection, for its comparator, or for the class of a
//! number in a `Map<String, Object>`. So the edited JSON is compared with the JSON of the stored
//! value. A part that is the same in both is taken from the stored value. A part that differs takes
//! its class from there.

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
    /// What its JSON parses to. It has the same fields and elements as `value`.
    parsed: &'a Value,
}

impl<'a> StoredPart<'a> {
    fn part(self, pick: impl Fn(&'a Value) -> Option<&'a Value>) -> Option<Self> {
        Some(Self { value: pick(self.value)?, parsed: pick(self.parsed)? })
    }
}

impl Parser {
    /// The value of `json`, which takes the place of a stored value that printed as the given JSON.
    ///
    /// # Errors
    ///
    /// The JSON does not fit the type, or a class inside Kryo cannot be told.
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
            // A message keeps the bytes that it was read from, which may have more than its fields.
            (Value::Instance(message), Value::Struct(object))
                if *message.class == *object.class() =>
            {
                self.merge_parts(edited, Some(StoredPart { value: &message.value, parsed }))?;
                *edited = like(message, take(edited));
                Ok(())
            }
            // These say their own class.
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
        // The parser could not compare keys whose class was still open.
        let mut seen = HashSet::new();
        let is_repeated = |key: &Value| key.as_scalar().is_some() && !seen.insert(fingerprint(key));
        match edited.iter().map(|(key, _)| key).position(is_repeated) {
            Some(index) => Err(Error::invalid_value("this key is given twice").in_element(index)),
            None => Ok(()),
        }
    }
}

/// What becomes of the edited elements that equal no stored one.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Leftovers {
    /// They go with none.
    Unpaired,
    /// They pair with the stored ones that are left, if those are as many. If not, each goes with a
    /// stored element whose class all the candidates have.
    PairInOrder,
}

/// For each edited element, the index of the stored one that it came from or takes its class from.
/// Elements are compared by the given texts.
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

/// Unlike `==`, this takes NaN for NaN, and tells 0.0 from -0.0.
fn fingerprint(value: &Value) -> String {
    format!("{value:?}")
}

fn is_unchanged(edited: &Value, parsed: &Value) -> bool {
    // Where a number has no type, its spelling gives it one, and jq spells 1.0 as 1.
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

/// An object of the stored one's class with other contents, or of a wider class if that cannot
/// hold them.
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
    // The detail of a zoned time is its offset, which may be another at another time.
    let keeps_detail = class != "java.time.ZonedDateTime" || contents == stored.value;
    let mut instance = Instance::new(class, contents);
    if keeps_detail {
        instance.detail = stored.detail.clone();
    }
    instance.into()
}

/// The value without the class around it.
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

/// The parts that are known by their position.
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
