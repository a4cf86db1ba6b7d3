//! Conversions between typeloom's scalars and Avro's primitive and logical types. Nothing is ever
//! rounded.

use std::borrow::Cow;

use typeloom_core::backend::{Limits, Reader, Scalar, Writer};
use typeloom_core::descriptor::Basic;
use typeloom_core::java::{BigDecimal, Char, LocalTime, Uuid};

use super::{Datum, logical};
use crate::schema::{Logical, Node, Type};

/// The type of a dynamic value of `node`, if that is a basic type.
pub fn natural_basic(node: &Node) -> Option<Basic> {
    Some(match (node.logical, &node.ty) {
        (Some(Logical::Decimal { .. } | Logical::BigDecimal), _) => Basic::BigDecimal,
        (Some(Logical::Uuid), _) => Basic::Uuid,
        (Some(Logical::Date), _) => Basic::LocalDate,
        (Some(Logical::Time(_)), _) => Basic::LocalTime,
        (Some(Logical::Timestamp(_)), _) => Basic::Instant,
        (Some(Logical::LocalTimestamp(_)), _) => Basic::LocalDateTime,
        (None, Type::Null) => Basic::Void,
        (None, Type::Boolean) => Basic::Boolean,
        (None, Type::Int) => Basic::Int,
        (None, Type::Long) => Basic::Long,
        (None, Type::Float) => Basic::Float,
        (None, Type::Double) => Basic::Double,
        (None, Type::String) => Basic::String,
        _ => return None,
    })
}

/// Whether this module converts values of `node` to `wanted`, checking each one. It is false for a
/// widening that works for every value, since core does those for all formats.
pub fn reads_as(node: &Node, wanted: Basic) -> bool {
    use Basic::*;
    if natural_basic(node).is_some_and(|natural| natural.widens_to(wanted)) {
        return false;
    }
    match (&node.ty, node.logical, wanted) {
        // Avro's own promotions.
        (Type::Int | Type::Long, None, Float | Double) => true,
        (Type::Bytes, None, String | Unicode) | (Type::String, _, String | Unicode | Uuid) => true,
        // Avro has no narrower or unsigned integers. As in Java, a time can be read as a number.
        (Type::Int, logical, _) => wanted.is_integer() || (wanted == Char && logical.is_none()),
        (Type::Long, _, Long | U32 | U64 | I128 | U128) => true,
        (
            _,
            Some(Logical::Timestamp(_)),
            SqlTimestamp | Date | SqlDate | SqlTime | LocalDateTime,
        ) => true,
        (_, Some(Logical::Decimal { scale: 0, .. }), _) => wanted.is_integer(),
        (
            _,
            Some(Logical::Decimal { .. } | Logical::BigDecimal),
            BigInteger | U64 | U128 | I128,
        ) => true,
        _ => false,
    }
}

/// Converts a scalar to a datum of `node`, or returns `None` if `node` cannot hold it exactly.
#[inline]
pub fn to_datum<'a>(node: &Node, scalar: &'a Scalar<'_>) -> Option<Datum<'a>> {
    Some(match (&node.ty, scalar) {
        (Type::Null, Scalar::Void) => Datum::Null,
        (Type::Boolean, Scalar::Boolean(value)) => Datum::Boolean(*value),
        (Type::Int | Type::Long, Scalar::Int(value)) => Datum::Long((*value).into()),
        (Type::Long, Scalar::Long(value)) => Datum::Long(*value),
        (Type::Float, Scalar::Float(value)) => Datum::Float(*value),
        (Type::Double, Scalar::Double(value)) => Datum::Double(*value),
        (Type::String, Scalar::String(text)) if node.logical.is_none() => {
            Datum::Text(Cow::Borrowed(text))
        }
        _ => return converted_datum(node, scalar),
    })
}

fn converted_datum(node: &Node, scalar: &Scalar<'_>) -> Option<Datum<'static>> {
    let as_a = |basic| scalar.clone().convert(basic);
    match (&node.ty, node.logical, scalar) {
        (_, _, Scalar::Utf16(_)) => None,
        (Type::Int | Type::Long, logical, _) => {
            let count = match (logical, scalar) {
                (Some(logical), _) if !scalar.basic().is_integer() => count_of(logical, scalar)?,
                (_, Scalar::Char(Char(unit))) => (*unit).into(),
                _ => {
                    if let Scalar::Long(count) = as_a(Basic::Long)? {
                        count
                    } else {
                        return None;
                    }
                }
            };
            (matches!(node.ty, Type::Long) || i32::try_from(count).is_ok())
                .then_some(Datum::Long(count))
        }
        (Type::String, Some(Logical::Uuid), Scalar::String(text)) => {
            Scalar::parse(Basic::Uuid, text).ok().map(|_| Datum::Text(text.to_string().into()))
        }
        (Type::String | Type::Bytes, None, Scalar::String(_) | Scalar::Unicode(_))
        | (Type::String, _, Scalar::Uuid(_)) => Some(Datum::Text(scalar.to_string().into())),
        (_, Some(Logical::Uuid), Scalar::Uuid(Uuid(bits))) => {
            Some(Datum::Bytes(bits.to_be_bytes().to_vec().into()))
        }
        (_, Some(logical), _) => match as_a(Basic::BigDecimal)? {
            Scalar::BigDecimal(number) => {
                decimal_bytes(node, logical, &number).map(|bytes| Datum::Bytes(bytes.into()))
            }
            _ => None,
        },
        // A value with no matching logical type is stored as its native bytes.
        (Type::Bytes, None, _) => Some(Datum::Bytes(scalar.to_bytes().ok()?.into())),
        _ => match as_a(natural_basic(node)?)? {
            Scalar::Float(value) => Some(Datum::Float(value)),
            Scalar::Double(value) => Some(Datum::Double(value)),
            _ => None,
        },
    }
}

/// A time in the units of its logical type.
fn count_of(ty: Logical, time: &Scalar<'_>) -> Option<i64> {
    match (ty, time) {
        (Logical::Date, Scalar::LocalDate(date)) => Some(logical::days_of(date)),
        (Logical::Time(unit), Scalar::LocalTime(time)) => logical::count_of_time(time, unit),
        (
            Logical::Timestamp(unit) | Logical::LocalTimestamp(unit),
            Scalar::LocalDateTime(local),
        ) => logical::count_of_local(local, unit),
        (Logical::Timestamp(unit), _) => match time.clone().convert(Basic::Instant)? {
            Scalar::Instant(time) => logical::count_of_instant(&time, unit),
            _ => None,
        },
        _ => None,
    }
}

fn decimal_bytes(node: &Node, ty: Logical, number: &BigDecimal) -> Option<Vec<u8>> {
    let mut bytes = Vec::new();
    match ty {
        Logical::Decimal { precision, scale } => {
            bytes = logical::with_unscaled(number, precision, scale, <[u8]>::to_vec)?;
            if let Type::Fixed(size) = node.ty {
                let sign = (*bytes.first()? as i8 >> 7) as u8;
                bytes.splice(..0, std::iter::repeat_n(sign, size.checked_sub(bytes.len())?));
            }
        }
        Logical::BigDecimal => {
            let mut w = Writer::new(&mut bytes, &Limits::NONE);
            logical::put_big_decimal(number, |_, _| Ok(()), &mut w).ok()?;
            w.finish().ok()?;
        }
        _ => return None,
    }
    Some(bytes)
}

/// Converts a datum to a scalar of `basic`, or returns `None` if `basic` cannot hold it exactly.
#[inline]
pub fn to_scalar<'a>(node: &Node, basic: Basic, datum: Datum<'a>) -> Option<Scalar<'a>> {
    let natural = match (datum, node.logical, basic) {
        (Datum::Null, ..) => Scalar::Void,
        (Datum::Boolean(value), ..) => Scalar::Boolean(value),
        (Datum::Long(value), _, Basic::Long) => return Some(Scalar::Long(value)),
        (Datum::Long(value), _, Basic::Int) => return value.try_into().ok().map(Scalar::Int),
        (Datum::Long(value), _, Basic::Char) => Scalar::Char(Char(value.try_into().ok()?)),
        (Datum::Long(count), Some(logical), _) if !basic.is_integer() => {
            time_of(logical, count, basic)?
        }
        (Datum::Long(value), ..) => Scalar::Long(value),
        (Datum::Float(value), ..) => Scalar::Float(value),
        (Datum::Double(value), ..) => Scalar::Double(value),
        (Datum::Text(text), _, Basic::Uuid) => match Scalar::parse(basic, &text).ok()? {
            Scalar::Uuid(bits) => Scalar::Uuid(bits),
            _ => return None,
        },
        (Datum::Text(text), ..) => Scalar::String(text),
        (Datum::Bytes(Cow::Borrowed(bytes)), logical, _) => from_bytes(logical, bytes, basic)?,
        (Datum::Bytes(Cow::Owned(_)), ..) => return None,
    };
    if natural.basic() == basic { Some(natural) } else { natural.convert(basic) }
}

fn time_of(ty: Logical, count: i64, wanted: Basic) -> Option<Scalar<'static>> {
    match (ty, wanted) {
        (Logical::Date, _) => logical::date_of(count).map(Scalar::LocalDate),
        (Logical::Time(unit), _) => {
            LocalTime::from_nano_of_day(count.checked_mul(unit)?).map(Scalar::LocalTime)
        }
        (Logical::LocalTimestamp(unit), _) | (Logical::Timestamp(unit), Basic::LocalDateTime) => {
            logical::local_of(count, unit).map(Scalar::LocalDateTime)
        }
        (Logical::Timestamp(unit), _) => logical::instant_of(count, unit).map(Scalar::Instant),
        _ => None,
    }
}

fn from_bytes(logical: Option<Logical>, bytes: &[u8], wanted: Basic) -> Option<Scalar<'_>> {
    let mut r = Reader::new(bytes, &Limits::NONE);
    let scalar = match (logical, wanted) {
        (Some(Logical::Uuid), _) => Scalar::Uuid(Uuid(u128::from_be_bytes(r.array().ok()?))),
        (Some(Logical::Decimal { scale, .. }), _) => {
            Scalar::BigDecimal(logical::decimal_of(r.take_rest(), scale)?)
        }
        (Some(Logical::BigDecimal), _) => {
            Scalar::BigDecimal(logical::big_decimal_of(r.take_rest())?)
        }
        (None, Basic::String | Basic::Unicode) => {
            Scalar::String(str::from_utf8(r.take_rest()).ok()?.into())
        }
        (None, _) => Scalar::read(wanted, &mut r).ok()?,
        _ => return None,
    };
    r.rest().is_empty().then_some(scalar)
}
