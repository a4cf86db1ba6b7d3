//! Conversions between basic types that keep the value.
//!
//! Where Java declares `Object`, the class is known only for each value. So these conversions check
//! each value, and fail if it does not fit.

use typeloom_core::backend::Scalar;
use typeloom_core::descriptor::Basic;
use typeloom_core::java::{Char, Date, Instant, SqlTimestamp};
use typeloom_core::{Error, ErrorKind, Result, Value};

/// A group of basic types between which values can be converted.
#[derive(PartialEq)]
enum ScalarFamily {
    Integer,
    Float,
    Character,
    Moment,
    Alone(Basic),
}

fn family(basic: Basic) -> ScalarFamily {
    use Basic::*;
    match basic.unboxed() {
        Byte | Short | Int | Long | BigInteger | U8 | U16 | U32 | U64 | U128 | I128 => {
            ScalarFamily::Integer
        }
        Float | Double => ScalarFamily::Float,
        Char | Unicode => ScalarFamily::Character,
        Date | SqlTimestamp | Instant => ScalarFamily::Moment,
        other => ScalarFamily::Alone(other),
    }
}

/// Whether some values of one type are values of the other.
pub(crate) fn are_convertible(one: Basic, other: Basic) -> bool {
    family(one) == family(other)
}

#[cold]
pub(crate) fn convert(scalar: &Scalar<'_>, to: Basic) -> Result<Scalar<'static>> {
    let converted = match family(to) {
        ScalarFamily::Integer => to_integer(scalar, to),
        ScalarFamily::Float => match (scalar, to) {
            (&Scalar::Float(number), Basic::Double) => Some(Scalar::Double(number.into())),
            (&Scalar::Double(number), Basic::Float) => {
                Some(Scalar::Float(number as f32)).filter(|_| f64::from(number as f32) == number)
            }
            _ => None,
        },
        ScalarFamily::Character => match scalar {
            Scalar::Char(unit) => unit.to_char().map(Scalar::Unicode),
            &Scalar::Unicode(character) => Char::from_char(character).map(Scalar::Char),
            _ => None,
        },
        ScalarFamily::Moment => to_moment(scalar, to),
        ScalarFamily::Alone(_) => None,
    };
    converted.ok_or_else(|| {
        let (from, to) = (scalar.basic().name(), to.name());
        Error::new(
            ErrorKind::InvalidValue,
            format_args!("this {from} is no {to}; give the place a type that holds it"),
        )
    })
}

fn wide(scalar: &Scalar<'_>) -> Option<i128> {
    match *scalar {
        Scalar::Byte(number) => Some(number.into()),
        Scalar::Short(number) => Some(number.into()),
        Scalar::Int(number) => Some(number.into()),
        Scalar::Long(number) => Some(number.into()),
        Scalar::U8(number) => Some(number.into()),
        Scalar::U16(number) => Some(number.into()),
        Scalar::U32(number) => Some(number.into()),
        Scalar::U64(number) => Some(number.into()),
        Scalar::U128(number) => number.try_into().ok(),
        Scalar::I128(number) => Some(number),
        Scalar::BigInteger(ref number) => number.to_i128(),
        _ => None,
    }
}

/// The value of an integer of any width, if a `T` holds it.
pub(crate) fn integer<T: TryFrom<i128>>(value: &Value) -> Option<T> {
    wide(&value.as_scalar()?)?.try_into().ok()
}

fn to_integer(scalar: &Scalar<'_>, to: Basic) -> Option<Scalar<'static>> {
    Some(match (scalar, to) {
        (&Scalar::U128(number), Basic::BigInteger) => Scalar::BigInteger(number.into()),
        (Scalar::BigInteger(number), Basic::U128) => Scalar::U128(number.to_u128()?),
        (_, Basic::BigInteger) => Scalar::BigInteger(wide(scalar)?.into()),
        (_, Basic::Byte) => Scalar::Byte(wide(scalar)?.try_into().ok()?),
        (_, Basic::Short) => Scalar::Short(wide(scalar)?.try_into().ok()?),
        (_, Basic::Int) => Scalar::Int(wide(scalar)?.try_into().ok()?),
        (_, Basic::Long) => Scalar::Long(wide(scalar)?.try_into().ok()?),
        (_, Basic::U8) => Scalar::U8(wide(scalar)?.try_into().ok()?),
        (_, Basic::U16) => Scalar::U16(wide(scalar)?.try_into().ok()?),
        (_, Basic::U32) => Scalar::U32(wide(scalar)?.try_into().ok()?),
        (_, Basic::U64) => Scalar::U64(wide(scalar)?.try_into().ok()?),
        (_, Basic::U128) => Scalar::U128(wide(scalar)?.try_into().ok()?),
        _ => Scalar::I128(wide(scalar)?),
    })
}

fn to_moment(scalar: &Scalar<'_>, to: Basic) -> Option<Scalar<'static>> {
    const NANOS_PER_MILLI: u32 = 1_000_000;
    let instant = match *scalar {
        Scalar::Date(Date(millis)) => {
            Instant::new(millis.div_euclid(1000), millis.rem_euclid(1000) as u32 * NANOS_PER_MILLI)?
        }
        Scalar::SqlTimestamp(timestamp) => timestamp.into(),
        Scalar::Instant(instant) => instant,
        _ => return None,
    };
    match to {
        Basic::Instant => Some(Scalar::Instant(instant)),
        Basic::SqlTimestamp => SqlTimestamp::new(instant).map(Scalar::SqlTimestamp),
        _ if instant.nano() % NANOS_PER_MILLI != 0 => None,
        _ => Some(Scalar::Date(Date(SqlTimestamp::new(instant)?.millis()))),
    }
}
