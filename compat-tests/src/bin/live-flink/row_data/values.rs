//! Random values of SQL types, and their text in the format of `SqlValues.java`.

use typeloom::descriptor::Basic;
use typeloom::java::{BigDecimal, Instant, LocalDate, LocalDateTime, LocalTime};
use typeloom::sql::{IntervalUnit, LogicalType, RowField, TypeRoot};
use typeloom::{Row, RowKind, Struct, Value};

use crate::random::Random;
use crate::text::{leaf, ordered};

const MILLIS_A_DAY: i64 = 86_400_000;

fn any(random: &mut Random, ty: &LogicalType) -> Value {
    if ty.is_nullable() && random.one_in(5) { Value::Null } else { present(random, ty) }
}

pub fn present(random: &mut Random, ty: &LogicalType) -> Value {
    let most = if random.one_in(12) { 70 } else { 3 };
    match ty.root() {
        TypeRoot::Char(_) | TypeRoot::VarChar(_) => random.string().into(),
        TypeRoot::Binary(_) | TypeRoot::VarBinary(_) => random.bytes(0..=17).into(),
        TypeRoot::Boolean => random.leaf(Basic::Boolean),
        TypeRoot::TinyInt => random.leaf(Basic::Byte),
        TypeRoot::SmallInt => random.leaf(Basic::Short),
        TypeRoot::Int
        | TypeRoot::Interval { from: IntervalUnit::Year(_) | IntervalUnit::Month, .. } => {
            random.leaf(Basic::Int)
        }
        TypeRoot::Float => random.leaf(Basic::Float),
        TypeRoot::Double => random.leaf(Basic::Double),
        TypeRoot::Decimal { precision, scale } => {
            let digits = i128::from(random.signed(64)) * i128::from(random.signed(64));
            BigDecimal::new(digits % 10i128.pow(*precision), *scale as i32).into()
        }
        TypeRoot::Date => LocalDate::from_epoch_day(random.signed(32)).into(),
        TypeRoot::Time(_) => time(random.signed(64), 0).into(),
        TypeRoot::Timestamp(precision) => {
            let (millis, nano) = timestamp(random, *precision);
            let date =
                LocalDate::from_epoch_day(millis.div_euclid(MILLIS_A_DAY)).expect("in range");
            LocalDateTime { date, time: time(millis, nano) }.into()
        }
        TypeRoot::TimestampLtz(precision) => {
            let (millis, nano) = timestamp(random, *precision);
            Instant::new(millis.div_euclid(1000), millis.rem_euclid(1000) as u32 * 1_000_000 + nano)
                .into()
        }
        TypeRoot::Array(element) => random.several(0..=most, |random| any(random, element)).into(),
        TypeRoot::Map(key, value) => {
            Value::Map(random.several(0..=3, |random| (any(random, key), any(random, value))))
        }
        TypeRoot::Multiset(element) => Value::Map(
            random.several(0..=most, |random| (any(random, element), random.leaf(Basic::Int))),
        ),
        TypeRoot::Row(fields) => {
            let row = Row::new(fields.iter().map(|field| any(random, &field.ty)));
            row.with_kind(random.pick(&RowKind::ALL)).into()
        }
        TypeRoot::Structured { class, fields } => {
            Struct::new(class, fields.iter().map(|field| (&field.name, any(random, &field.ty))))
                .into()
        }
        TypeRoot::Variant => variant(random, 2),
        TypeRoot::Bitmap => {
            let mut numbers = random.several(0..=most, |random| random.signed(32) as u32 & !1);
            numbers.sort_unstable();
            numbers.dedup();
            Value::List(numbers.into_iter().map(Value::U32).collect())
        }
        _ => random.leaf(Basic::Long),
    }
}

/// Random milliseconds and nanoseconds, small enough for Flink to count the days in an `int`.
fn timestamp(random: &mut Random, precision: u32) -> (i64, u32) {
    (random.signed(56), if precision > 3 { random.below(1_000_000) as u32 } else { 0 })
}

fn time(millis: i64, nano: u32) -> LocalTime {
    LocalTime::from_nano_of_day(millis.rem_euclid(MILLIS_A_DAY) * 1_000_000 + i64::from(nano))
        .expect("in range")
}

/// A random `VARIANT` that JSON can express, so that Flink can build the same value from its text.
fn variant(random: &mut Random, depth: usize) -> Value {
    let most = if depth == 1 && random.one_in(6) { 300 } else { 3 };
    match random.below(if depth == 0 { 5 } else { 9 }) {
        0 => Value::Void,
        1 => random.leaf(Basic::Boolean),
        2 => random.leaf(Basic::Long),
        3 => BigDecimal::new(i128::from(random.signed(64)) * 10 + 1, 1).into(),
        4 => "x".repeat(random.pick(&[0, 1, 63, 64])).into(),
        5 | 6 => random.several(0..=most, |random| variant(random, depth - 1)).into(),
        _ => {
            let values = random.several(0..=most, |random| variant(random, depth - 1));
            Value::Map(
                values
                    .into_iter()
                    .enumerate()
                    .map(|(index, value)| (format!("k{index:03}").into(), value))
                    .collect(),
            )
        }
    }
}

pub fn text(ty: &LogicalType, value: &Value) -> String {
    let row = |kind: RowKind, fields: &[RowField], values: &[Value]| {
        kind.to_string()
            + &ordered(fields.iter().zip(values).map(|(field, value)| text(&field.ty, value)))
    };
    match (ty.root(), value) {
        (_, Value::Null) => "null".into(),
        (TypeRoot::Variant, _) => json(value),
        (TypeRoot::Row(fields) | TypeRoot::Structured { fields, .. }, Value::Row(own)) => {
            row(own.kind(), fields, own.values())
        }
        (TypeRoot::Structured { fields, .. }, Value::Struct(own)) => {
            row(RowKind::Insert, fields, own.values())
        }
        (TypeRoot::Array(element), Value::List(items)) => {
            ordered(items.iter().map(|item| text(element, item)))
        }
        (TypeRoot::Bitmap, Value::List(numbers)) => ordered(numbers.iter().map(json)),
        (TypeRoot::Map(key, _) | TypeRoot::Multiset(key), Value::Map(entries)) => {
            let value = |value| {
                if let TypeRoot::Map(_, ty) = ty.root() { text(ty, value) } else { leaf(value) }
            };
            ordered(entries.iter().map(|entry| text(key, &entry.0)))
                + &ordered(entries.iter().map(|entry| value(&entry.1)))
        }
        _ => leaf(value),
    }
}

fn json(value: &Value) -> String {
    let joined = |texts: Vec<String>| texts.join(",");
    match value {
        Value::String(text) => format!("{text:?}"),
        Value::List(items) => format!("[{}]", joined(items.iter().map(json).collect())),
        Value::Map(entries) => {
            format!(
                "{{{}}}",
                joined(entries.iter().map(|(key, value)| json(key) + ":" + &json(value)).collect())
            )
        }
        _ => value.as_scalar().map_or_else(|| format!("{value:?}"), |scalar| scalar.to_string()),
    }
}
