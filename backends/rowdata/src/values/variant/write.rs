//! From a dynamic value to the bytes of a `VARIANT`.

use indexmap::IndexSet;
use typeloom_core::backend::{Budget, Fault, Scalar};
use typeloom_core::descriptor::Basic;
use typeloom_core::java::BigDecimal;
use typeloom_core::{Error, Result, Value};

use super::*;
use crate::values::leaf;

/// Encodes a value as Flink's builder does, and returns the metadata and the value's bytes.
pub(crate) fn write(value: &Value, budget: Budget) -> Result<(Vec<u8>, Vec<u8>)> {
    /// The largest metadata, and the largest value, that Flink's `BinaryVariant` accepts.
    const LARGEST: usize = 16 << 20;
    let mut writing = VariantWriter { keys: IndexSet::new(), budget };
    let mut bytes = Vec::new();
    writing.value(value, &mut bytes)?;

    let text: String = writing.keys.iter().copied().collect();
    let width = width_of(text.len().max(writing.keys.len()));
    let mut metadata = vec![VERSION | (width - 1) << 6];
    let ends = writing.keys.iter().scan(0, |end, key| {
        *end += key.len();
        Some(*end)
    });
    for number in [writing.keys.len(), 0].into_iter().chain(ends) {
        put_unsigned(number, width, &mut metadata);
    }
    metadata.extend(text.bytes());
    if metadata.len().max(bytes.len()) > LARGEST {
        return Err(Fault::Unwritable(&"a VARIANT of more than 16 MiB").into());
    }
    Ok((metadata, bytes))
}

struct VariantWriter<'a> {
    keys: IndexSet<&'a str>,
    budget: Budget,
}

impl<'a> VariantWriter<'a> {
    fn value(&mut self, value: &'a Value, out: &mut Vec<u8>) -> Result<()> {
        match value {
            Value::Map(entries) => self.object(entries, out),
            Value::List(items) => self.array(items, out),
            Value::Null => put_scalar(&Scalar::Void, out),
            Value::Bytes(bytes) => {
                put_counted(BINARY, bytes, out);
                Ok(())
            }
            _ => put_scalar(&value.as_scalar().ok_or_else(no_variant)?, out),
        }
    }

    fn array(&mut self, items: &'a [Value], out: &mut Vec<u8>) -> Result<()> {
        self.budget.enter()?;
        let mut values = Vec::new();
        let mut offsets = Vec::new();
        for (index, item) in items.iter().enumerate() {
            offsets.push(values.len());
            self.value(item, &mut values).map_err(|error| error.in_element(index))?;
        }
        self.budget.leave();
        put_container(None, &offsets, &values, out);
        Ok(())
    }

    fn object(&mut self, entries: &'a [(Value, Value)], out: &mut Vec<u8>) -> Result<()> {
        self.budget.enter()?;
        let mut values = Vec::new();
        let mut fields = Vec::new();
        for (key, value) in entries {
            let Value::String(key) = key else { return Err(no_variant()) };
            fields.push((key, self.keys.insert_full(key).0, values.len()));
            self.value(value, &mut values).map_err(|error| error.in_field(key))?;
        }
        self.budget.leave();
        // Flink finds a key by binary search, in Java's order of strings.
        fields.sort_by(|a, b| a.0.encode_utf16().cmp(b.0.encode_utf16()));
        if let Some(pair) = fields.windows(2).find(|pair| pair[0].0 == pair[1].0) {
            return Err(Error::invalid_value("this key is given twice").in_field(pair[0].0));
        }
        let (ids, offsets): (Vec<_>, Vec<_>) =
            fields.iter().map(|&(_, id, offset)| (id, offset)).unzip();
        put_container(Some(&ids), &offsets, &values, out);
        Ok(())
    }
}

/// Writes an object if the `ids` of its keys are given, and otherwise an array.
fn put_container(ids: Option<&[usize]>, offsets: &[usize], values: &[u8], out: &mut Vec<u8>) {
    let is_large = offsets.len() > usize::from(u8::MAX);
    let width = width_of(values.len());
    let id_width = width_of(ids.into_iter().flatten().copied().max().unwrap_or(0));
    out.push(match ids {
        Some(_) => u8::from(is_large) << 6 | (id_width - 1) << 4 | (width - 1) << 2 | OBJECT,
        None => u8::from(is_large) << 4 | (width - 1) << 2 | ARRAY,
    });
    put_unsigned(offsets.len(), if is_large { 4 } else { 1 }, out);
    ids.into_iter().flatten().for_each(|&id| put_unsigned(id, id_width, out));
    offsets.iter().chain([&values.len()]).for_each(|&offset| put_unsigned(offset, width, out));
    out.extend(values);
}

fn put_scalar(scalar: &Scalar<'_>, out: &mut Vec<u8>) -> Result<()> {
    let inexact = || Error::invalid_value(format_args!("a VARIANT cannot hold {scalar} exactly"));
    let mut put = |ty: u8, parts: &[&[u8]]| {
        out.push(ty << 2 | PRIMITIVE);
        out.extend(parts.iter().copied().flatten());
    };
    match scalar {
        Scalar::Void => put(NULL, &[]),
        Scalar::Boolean(value) => put(if *value { TRUE } else { FALSE }, &[]),
        Scalar::Float(number) => put(FLOAT, &[&number.to_le_bytes()]),
        Scalar::Double(number) => put(DOUBLE, &[&number.to_le_bytes()]),
        Scalar::String(text) if text.len() < 64 => {
            out.push((text.len() as u8) << 2 | SHORT_STRING);
            out.extend(text.bytes());
        }
        Scalar::String(text) => put_counted(STRING, text.as_bytes(), out),
        Scalar::LocalDate(date) => {
            put(DATE, &[&i32::try_from(date.epoch_day()).map_err(|_| inexact())?.to_le_bytes()])
        }
        Scalar::Instant(_) => {
            put(TIMESTAMP_LTZ, &[&micros(scalar).ok_or_else(inexact)?.to_le_bytes()])
        }
        Scalar::LocalDateTime(_) => {
            put(TIMESTAMP, &[&micros(scalar).ok_or_else(inexact)?.to_le_bytes()])
        }
        Scalar::BigDecimal(number) => {
            let (ty, scale, digits) = decimal(number).ok_or_else(inexact)?;
            put(ty, &[&[scale], &digits.to_le_bytes()[..4 << (ty - DECIMAL4)]]);
        }
        _ if scalar.basic().is_integer() => {
            let Some(Scalar::Long(number)) = scalar.clone().convert(Basic::Long) else {
                let wide = scalar.clone().convert(Basic::BigDecimal);
                return put_scalar(&wide.ok_or_else(inexact)?, out);
            };
            let bits = 65 - (number ^ (number >> 63)).leading_zeros();
            let size = bits.div_ceil(8).next_power_of_two().ilog2() as u8;
            put(INT8 + size, &[&number.to_le_bytes()[..1 << size]]);
        }
        _ => return Err(no_variant()),
    }
    Ok(())
}

/// The smallest decimal type that holds a number, with its scale and its digits.
fn decimal(number: &BigDecimal) -> Option<(u8, u8, i128)> {
    let number = number.rescaled(number.scale.max(0))?;
    let digits = number.unscaled.to_i128()?;
    let scale = u8::try_from(number.scale).ok()?;
    let ty = (DECIMAL4..=DECIMAL16).find(|&ty| decimal_holds(ty, digits, scale))?;
    Some((ty, scale, digits))
}

fn micros(time: &Scalar<'_>) -> Option<i64> {
    let (millis, nano) = leaf::since_1970(time).filter(|(_, nano)| nano.is_multiple_of(1000))?;
    (i128::from(millis) * 1000 + i128::from(nano / 1000)).try_into().ok()
}

fn put_counted(ty: u8, bytes: &[u8], out: &mut Vec<u8>) {
    out.push(ty << 2 | PRIMITIVE);
    put_unsigned(bytes.len(), 4, out);
    out.extend(bytes);
}

fn put_unsigned(number: usize, width: u8, out: &mut Vec<u8>) {
    out.extend(&number.to_le_bytes()[..width.into()]);
}

/// The bytes that an unsigned number needs, from 1 to 4.
fn width_of(number: usize) -> u8 {
    (number.max(1).ilog2() as u8 / 8 + 1).min(4)
}

fn no_variant() -> Error {
    Error::invalid_value(
        "a VARIANT is made of nulls, booleans, numbers, strings, bytes, dates, timestamps, lists, \
         and maps whose keys are strings",
    )
}
