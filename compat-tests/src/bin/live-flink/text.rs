//! Prints a value in the format of `Text.java`, for comparison. Sets, maps and fields are sorted.

use typeloom::Value;
use typeloom::java::{Char, Date, SqlDate, SqlTime};

use crate::shape::Shape;

pub fn texts(shape: &Shape, values: &[Value]) -> Vec<String> {
    values.iter().map(|value| text(shape, value)).collect()
}

pub fn text(shape: &Shape, value: &Value) -> String {
    let fields = |shapes: &[Shape], values: &[Value]| {
        ordered(shapes.iter().zip(values).map(|(shape, value)| text(shape, value)))
    };
    match (shape, value) {
        (Shape::Declared(collection), _) => text(collection, value),
        (Shape::Packed(_), Value::List(items)) => ordered(items.iter().map(leaf)),
        (Shape::Array(element) | Shape::List(element), Value::List(items)) => {
            ordered(texts(element, items))
        }
        (Shape::Set(element), Value::List(items)) => unordered(texts(element, items)),
        (Shape::Map(keys, values), Value::Map(entries)) => unordered(
            entries.iter().map(|(key, value)| text(keys, key) + "=" + &text(values, value)),
        ),
        (Shape::Either(left, _), Value::Left(side)) => format!("left {}", text(left, side)),
        (Shape::Either(_, right), Value::Right(side)) => format!("right {}", text(right, side)),
        (Shape::Tuple(shapes), Value::Tuple(values)) => fields(shapes, values),
        (Shape::Row(shapes), Value::Row(row)) => {
            row.kind().to_string() + &fields(shapes, row.values())
        }
        (Shape::Pojo(class), Value::Struct(instance)) => {
            let family = class.family();
            let lineage = family.iter().filter(|lineage| lineage.class() == instance.class());
            let fields = lineage.flat_map(|lineage| lineage.fields()).filter_map(|field| {
                Some(format!("{}={}", field.name, text(&field.shape, instance.get(&field.name)?)))
            });
            instance.class().to_owned() + &unordered(fields)
        }
        _ => leaf(value),
    }
}

pub fn leaf(value: &Value) -> String {
    match value {
        Value::Null | Value::Void => "null".into(),
        Value::Boolean(value) => value.to_string(),
        Value::Byte(number) => number.to_string(),
        Value::Short(number) => number.to_string(),
        Value::Int(number) => number.to_string(),
        Value::Char(Char(unit)) => unit.to_string(),
        Value::Long(number)
        | Value::Date(Date(number))
        | Value::SqlDate(SqlDate(number))
        | Value::SqlTime(SqlTime(number)) => number.to_string(),
        Value::Float(number) if number.is_nan() => 0x7fc0_0000.to_string(),
        Value::Float(number) => (number.to_bits() as i32).to_string(),
        Value::Double(number) if number.is_nan() => (0x7ff8_i64 << 48).to_string(),
        Value::Double(number) => (number.to_bits() as i64).to_string(),
        Value::BigInteger(number) => number.to_string(),
        Value::BigDecimal(number) => number.to_string(),
        Value::SqlTimestamp(time) => format!("{}:{}", time.millis(), time.nano()),
        Value::Instant(time) => format!("{}:{}", time.seconds(), time.nano()),
        Value::LocalDate(date) => date.epoch_day().to_string(),
        Value::LocalTime(time) => time.nano_of_day().to_string(),
        Value::LocalDateTime(at) => format!("{}:{}", at.date.epoch_day(), at.time.nano_of_day()),
        Value::String(text) => {
            format!("'{}'", joined(text.encode_utf16().map(|unit| format!("{unit:x}"))))
        }
        Value::Bytes(bytes) => ordered(bytes.iter().map(|&byte| (byte as i8).to_string())),
        Value::Enum(constant) => constant.variant().into(),
        misplaced => format!("{misplaced:?}"),
    }
}

pub fn joined(texts: impl IntoIterator<Item = String>) -> String {
    texts.into_iter().collect::<Vec<_>>().join(" ")
}

pub fn ordered(texts: impl IntoIterator<Item = String>) -> String {
    format!("[{}]", joined(texts))
}

pub fn unordered(texts: impl IntoIterator<Item = String>) -> String {
    let mut texts: Vec<_> = texts.into_iter().collect();
    texts.sort();
    format!("{{{}}}", joined(texts))
}
