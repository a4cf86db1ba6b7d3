//! The default of a field as a Rust expression, so that older datums read as they do in Java.

use std::collections::BTreeMap;

use serde_json::Value as Json;
use typeloom::avro::schema::{Field, Logical, Ty, Type};
use typeloom::backend::{Limits, Reader, zigzag};
use typeloom::java::{Instant, LocalDate, LocalDateTime, LocalTime, Uuid};
use typeloom::{Error, Result};

use super::AvroCodeGenerator;
use super::types::LARGEST_ARRAY;

/// Limits the expansion of a default. A default may omit fields, whose defaults may omit further
/// fields without end.
const MAX_DEPTH: usize = 64;
const MAX_VALUES: usize = 100_000;

const NANOS_PER_SECOND: i64 = 1_000_000_000;
const SECONDS_PER_DAY: i64 = 86_400;

struct Defaults<'a> {
    generator: &'a AvroCodeGenerator<'a>,
    depth: usize,
    values: usize,
    /// Whether a part of the default is valid Avro but invalid for its logical type, such as an
    /// empty string for a UUID.
    is_lost: bool,
}

impl AvroCodeGenerator<'_> {
    /// Returns the field's default as a Rust expression, or `None` if it has no default or an
    /// invalid one. A datum that lacks the field is then rejected, unless the field is an `Option`.
    pub(super) fn default(&self, record: Ty, field: &Field) -> Result<Option<String>> {
        let Some(json) = &field.default else { return Ok(None) };
        let mut defaults = Defaults { generator: self, depth: 0, values: 0, is_lost: false };
        let value = defaults.value(field.ty, Some(record), json);
        if defaults.is_lost && self.ty(field.ty, None).starts_with("Option<") {
            let error = Error::invalid_type(format_args!(
                "the default {json} is no value of its logical type, so a datum without the field \
                 would read as null; correct the default, or remove the logical type"
            ));
            return Err(error.in_field(&field.name).in_field(&self.schema[record].name));
        }
        Ok(value.filter(|_| !defaults.is_lost))
    }
}

impl Defaults<'_> {
    /// Converts `json` to an expression of type `ty`, within the limits. `owner` is the item that
    /// contains the value directly, as in `AvroCodeGenerator::ty`.
    fn value(&mut self, ty: Ty, owner: Option<Ty>, json: &Json) -> Option<String> {
        self.values += 1;
        if self.depth == MAX_DEPTH || self.values > MAX_VALUES {
            return None;
        }
        self.depth += 1;
        let value = self.expression(ty, owner, json);
        self.depth -= 1;
        value
    }

    fn expression(&mut self, ty: Ty, owner: Option<Ty>, json: &Json) -> Option<String> {
        let generator = self.generator;
        let node = &generator.schema[ty];
        if let Some(logical) = node.logical {
            let value = logical_value(logical, &node.ty, json);
            let is_valid = match node.ty {
                Type::Int | Type::Long => json.is_i64(),
                Type::String => json.is_string(),
                _ => bytes(&node.ty, json).is_some(),
            };
            self.is_lost |= is_valid && value.is_none();
            return value;
        }
        let number = || json.as_f64().or_else(|| json.as_str()?.parse().ok());
        Some(match &node.ty {
            Type::Null => json.as_null().map(|()| "()".into())?,
            Type::Boolean => json.as_bool()?.to_string(),
            Type::Int => i32::try_from(json.as_i64()?).ok()?.to_string(),
            Type::Long => json.as_i64()?.to_string(),
            Type::Float => float("f32", format!("{:?}", number()? as f32)),
            Type::Double => float("f64", format!("{:?}", number()?)),
            Type::String => format!("{:?}.into()", json.as_str()?),
            Type::Fixed(..=LARGEST_ARRAY) => format!("{:?}", bytes(&node.ty, json)?),
            Type::Bytes | Type::Fixed(_) => format!("vec!{:?}", bytes(&node.ty, json)?),
            Type::Enum { symbols, .. } => {
                let item = &generator.items[&ty];
                let index = symbols.iter().position(|symbol| json == symbol)?;
                format!("{}::{}", item.name, item.members[index])
            }
            Type::Array(item) => {
                let items = json.as_array()?.iter().map(|json| self.value(*item, None, json));
                format!("vec![{}]", joined(items)?)
            }
            Type::Map(value) => {
                // Sort the entries, since their order would otherwise depend on a feature of
                // serde_json.
                let entries =
                    BTreeMap::from_iter(json.as_object()?).into_iter().map(|(key, json)| {
                        Some(format!("({key:?}.into(), {})", self.value(*value, None, json)?))
                    });
                format!("typeloom::java::Map(vec![{}])", joined(entries)?)
            }
            Type::Record(fields) => self.record(ty, owner, fields, json)?,
            Type::Union(branches) => self.union(ty, owner, branches, json)?,
        })
    }

    fn record(
        &mut self,
        ty: Ty,
        owner: Option<Ty>,
        fields: &[Field],
        json: &Json,
    ) -> Option<String> {
        let item = &self.generator.items[&ty];
        let given = json.as_object()?;
        let fields = fields.iter().zip(&item.members).map(|(field, identifier)| {
            let json = given.get(&field.name).or(field.default.as_ref())?;
            Some(format!("{identifier}: {}", self.value(field.ty, Some(ty), json)?))
        });
        let value = format!("{} {{ {} }}", item.name, joined(fields)?);
        Some(if self.generator.needs_box(ty, owner) { format!("Box::new({value})") } else { value })
    }

    /// Converts a union's default, which belongs to the first branch that it fits.
    fn union(&mut self, ty: Ty, owner: Option<Ty>, branches: &[Ty], json: &Json) -> Option<String> {
        let values = self.generator.values(branches);
        let is_optional = values.len() < branches.len();
        if is_optional && json.is_null() {
            return Some("None".into());
        }
        let value = match self.generator.items.get(&ty) {
            Some(item) => {
                // A string such as "NaN" is read as a float only if no other branch accepts it.
                let mut variants = Vec::from_iter(values.iter().copied().zip(&item.members));
                let is_float =
                    |ty| matches!(self.generator.schema[ty].ty, Type::Float | Type::Double);
                variants.sort_by_key(|&(branch, _)| json.is_string() && is_float(branch));
                variants.into_iter().find_map(|(branch, variant)| {
                    Some(format!(
                        "{}::{variant}({})",
                        item.name,
                        self.value(branch, Some(ty), json)?
                    ))
                })
            }
            None => self.value(*values.first()?, owner, json),
        }?;
        Some(if is_optional { format!("Some({value})") } else { value })
    }
}

fn joined(parts: impl Iterator<Item = Option<String>>) -> Option<String> {
    Some(parts.collect::<Option<Vec<_>>>()?.join(", "))
}

fn float(ty: &str, printed: String) -> String {
    match &*printed {
        "NaN" => format!("{ty}::NAN"),
        "inf" => format!("{ty}::INFINITY"),
        "-inf" => format!("{ty}::NEG_INFINITY"),
        _ => printed,
    }
}

/// Decodes a default for `bytes` or `fixed`: a JSON string in which each code point is one byte.
fn bytes(ty: &Type, json: &Json) -> Option<Vec<u8>> {
    let bytes: Vec<u8> =
        json.as_str()?.chars().map(|c| c.try_into().ok()).collect::<Option<_>>()?;
    (!matches!(*ty, Type::Fixed(size) if size != bytes.len())).then_some(bytes)
}

fn logical_value(logical: Logical, ty: &Type, json: &Json) -> Option<String> {
    let split = |nanos_per_unit: i64| {
        let units_per_second = NANOS_PER_SECOND / nanos_per_unit;
        let units = json.as_i64()?;
        Some((
            units.div_euclid(units_per_second),
            units.rem_euclid(units_per_second) * nanos_per_unit,
        ))
    };
    let text = match logical {
        Logical::Decimal { scale, .. } => {
            return Some(decimal(&bytes(ty, json)?, scale.try_into().ok()?));
        }
        Logical::BigDecimal => return big_decimal(&bytes(ty, json)?),
        Logical::Duration => {
            let bytes = bytes(ty, json)?;
            let numbers =
                bytes.as_chunks().0.iter().map(|&each| Some(u32::from_le_bytes(each).to_string()));
            return Some(format!("({})", joined(numbers)?));
        }
        Logical::Uuid if matches!(ty, Type::String) => {
            json.as_str()?.parse::<Uuid>().ok()?.to_string()
        }
        Logical::Uuid => Uuid(u128::from_be_bytes(bytes(ty, json)?.try_into().ok()?)).to_string(),
        Logical::Date => LocalDate::from_epoch_day(json.as_i64()?)?.to_string(),
        Logical::Time(nanos) => {
            LocalTime::from_nano_of_day(json.as_i64()?.checked_mul(nanos)?)?.to_string()
        }
        Logical::Timestamp(nanos) => {
            let (seconds, nanos) = split(nanos)?;
            Instant::new(seconds, nanos as u32)?.to_string()
        }
        Logical::LocalTimestamp(nanos) => {
            let (seconds, nanos) = split(nanos)?;
            let date = LocalDate::from_epoch_day(seconds.div_euclid(SECONDS_PER_DAY))?;
            let nano_of_day = seconds.rem_euclid(SECONDS_PER_DAY) * NANOS_PER_SECOND + nanos;
            LocalDateTime { date, time: LocalTime::from_nano_of_day(nano_of_day)? }.to_string()
        }
    };
    Some(format!("{text:?}.parse().expect(\"it was printed from such a value\")"))
}

fn decimal(unscaled: &[u8], scale: i32) -> String {
    format!(
        "typeloom::java::BigDecimal::new(typeloom::java::BigInteger::from_be_bytes(&{unscaled:?}), {scale})"
    )
}

/// Converts a `big-decimal`, which is two Avro values: the unscaled number as `bytes`, and the
/// scale.
fn big_decimal(bytes: &[u8]) -> Option<String> {
    let mut r = Reader::new(bytes, &Limits::NONE);
    let len = zigzag::decode(r.varint().ok()?).try_into().ok()?;
    let unscaled = r.take(len).ok()?;
    let scale = zigzag::decode(r.varint().ok()?).try_into().ok()?;
    Some(decimal(unscaled, scale))
}
