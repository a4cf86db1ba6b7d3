//! Reads the Arrow arrays whose values have no parts.

use arrow_array::cast::AsArray;
use arrow_array::types::*;
use arrow_array::{Array, ArrowPrimitiveType};
use arrow_schema::{DataType, TimeUnit};
use typeloom::backend::Scalar;
use typeloom::descriptor::Basic;
use typeloom::java::{
    self, BigDecimal, BigInteger, Instant, LocalDate, LocalDateTime, LocalTime, Uuid,
};

use crate::columns::leaf::{Digits, LeafColumn};

/// Returns the value in a row, or `None` if it is out of range for its type.
pub(super) type Scalars<'a> = Box<dyn Fn(usize) -> Option<Scalar<'a>> + 'a>;

pub(super) fn texts<'a>(array: &'a dyn Array) -> Option<Box<dyn Fn(usize) -> &'a str + 'a>> {
    macro_rules! of {
        ($array:expr) => {{
            let array = $array;
            Box::new(|row| array.value(row))
        }};
    }
    Some(match array.data_type() {
        DataType::Utf8 => of!(array.as_string::<i32>()),
        DataType::LargeUtf8 => of!(array.as_string::<i64>()),
        DataType::Utf8View => of!(array.as_string_view()),
        _ => return None,
    })
}

pub(super) fn bytes<'a>(array: &'a dyn Array) -> Option<Box<dyn Fn(usize) -> &'a [u8] + 'a>> {
    macro_rules! of {
        ($array:expr) => {{
            let array = $array;
            Box::new(|row| array.value(row))
        }};
    }
    Some(match array.data_type() {
        DataType::Binary => of!(array.as_binary::<i32>()),
        DataType::LargeBinary => of!(array.as_binary::<i64>()),
        DataType::BinaryView => of!(array.as_binary_view()),
        DataType::FixedSizeBinary(_) => of!(array.as_fixed_size_binary()),
        _ => return None,
    })
}

fn each<'a, T: ArrowPrimitiveType>(
    array: &'a dyn Array,
    scalar: impl Fn(T::Native) -> Option<Scalar<'a>> + 'a,
) -> Scalars<'a> {
    let values = array.as_primitive::<T>().values();
    Box::new(move |row| scalar(values[row]))
}

/// Returns the basic type that an array's values are read as, and their reader. The type is
/// `wanted` if this crate writes that type to this kind of column, and otherwise the column's
/// natural type.
pub(super) fn scalars(array: &dyn Array, wanted: Option<Basic>) -> Option<(Basic, Scalars<'_>)> {
    macro_rules! plain {
        ($ty:ty, $variant:ident) => {
            (Basic::$variant, each::<$ty>(array, |value| Some(Scalar::$variant(value))))
        };
    }
    if let Some(text) = texts(array) {
        // Primitive numbers and booleans are never written as text. Any other type is, if no other
        // Arrow type can hold its values.
        let is_printed =
            |&basic: &Basic| LeafColumn::new(basic, Digits::default()).plain_type().is_none();
        let basic = wanted.filter(is_printed).unwrap_or(Basic::String);
        return Some((basic, Box::new(move |row| Scalar::parse(basic, text(row)).ok())));
    }
    Some(match *array.data_type() {
        DataType::Boolean => {
            let flags = array.as_boolean();
            (Basic::Boolean, Box::new(|row| Some(Scalar::Boolean(flags.value(row)))))
        }
        DataType::Int8 => plain!(Int8Type, Byte),
        DataType::Int16 => plain!(Int16Type, Short),
        DataType::Int32 => plain!(Int32Type, Int),
        DataType::Int64 => plain!(Int64Type, Long),
        DataType::UInt8 => plain!(UInt8Type, U8),
        DataType::UInt16 => plain!(UInt16Type, U16),
        DataType::UInt32 => plain!(UInt32Type, U32),
        DataType::UInt64 => plain!(UInt64Type, U64),
        DataType::Float32 => plain!(Float32Type, Float),
        DataType::Float64 => plain!(Float64Type, Double),
        DataType::FixedSizeBinary(16) if wanted == Some(Basic::Uuid) => {
            let bytes = bytes(array)?;
            let id = move |row| {
                Some(Scalar::Uuid(Uuid(u128::from_be_bytes(bytes(row).try_into().ok()?))))
            };
            (Basic::Uuid, Box::new(id))
        }
        DataType::Decimal32(_, scale) => {
            decimals::<Decimal32Type>(array, scale, wanted, Into::into)
        }
        DataType::Decimal64(_, scale) => {
            decimals::<Decimal64Type>(array, scale, wanted, Into::into)
        }
        DataType::Decimal128(_, scale) => {
            decimals::<Decimal128Type>(array, scale, wanted, Into::into)
        }
        DataType::Decimal256(_, scale) => {
            decimals::<Decimal256Type>(array, scale, wanted, |digits| {
                BigInteger::from_be_bytes(&digits.to_be_bytes())
            })
        }
        DataType::Date32 => (Basic::LocalDate, each::<Date32Type>(array, |days| date(days.into()))),
        DataType::Date64 => {
            const DAY: i64 = 86_400_000;
            (
                Basic::LocalDate,
                each::<Date64Type>(array, |millis| {
                    date(millis / DAY).filter(|_| millis % DAY == 0)
                }),
            )
        }
        DataType::Time32(TimeUnit::Second) => times::<Time32SecondType>(array, TimeUnit::Second),
        DataType::Time32(unit) => times::<Time32MillisecondType>(array, unit),
        DataType::Time64(TimeUnit::Nanosecond) => {
            times::<Time64NanosecondType>(array, TimeUnit::Nanosecond)
        }
        DataType::Time64(unit) => times::<Time64MicrosecondType>(array, unit),
        DataType::Timestamp(unit, ref zone) => {
            let basic = match wanted {
                _ if zone.is_none() => Basic::LocalDateTime,
                Some(
                    own @ (Basic::Date | Basic::SqlDate | Basic::SqlTime | Basic::SqlTimestamp),
                ) => own,
                _ => Basic::Instant,
            };
            let time = move |count| timestamp(basic, count, unit);
            let times = match unit {
                TimeUnit::Second => each::<TimestampSecondType>(array, time),
                TimeUnit::Millisecond => each::<TimestampMillisecondType>(array, time),
                TimeUnit::Microsecond => each::<TimestampMicrosecondType>(array, time),
                TimeUnit::Nanosecond => each::<TimestampNanosecondType>(array, time),
            };
            (basic, times)
        }
        _ => return None,
    })
}

fn decimals<T: ArrowPrimitiveType>(
    array: &dyn Array,
    scale: i8,
    wanted: Option<Basic>,
    digits: fn(T::Native) -> BigInteger,
) -> (Basic, Scalars<'_>) {
    let is_integer = |basic: &Basic| matches!(basic, Basic::BigInteger | Basic::I128 | Basic::U128);
    let basic = wanted.filter(|basic| scale == 0 && is_integer(basic)).unwrap_or(Basic::BigDecimal);
    let scalar = move |value| match basic {
        Basic::BigInteger => Some(Scalar::BigInteger(digits(value))),
        Basic::I128 => digits(value).to_i128().map(Scalar::I128),
        Basic::U128 => digits(value).to_u128().map(Scalar::U128),
        _ => Some(Scalar::BigDecimal(BigDecimal::new(digits(value), scale.into()))),
    };
    (basic, each::<T>(array, scalar))
}

fn date(days: i64) -> Option<Scalar<'static>> {
    LocalDate::from_epoch_day(days).map(Scalar::LocalDate)
}

const NANOS_PER_SECOND: i64 = 1_000_000_000;

fn nanos_in(unit: TimeUnit) -> i64 {
    match unit {
        TimeUnit::Second => NANOS_PER_SECOND,
        TimeUnit::Millisecond => 1_000_000,
        TimeUnit::Microsecond => 1_000,
        TimeUnit::Nanosecond => 1,
    }
}

fn times<T: ArrowPrimitiveType<Native: Into<i64>>>(
    array: &dyn Array,
    unit: TimeUnit,
) -> (Basic, Scalars<'_>) {
    let time = move |count: T::Native| {
        LocalTime::from_nano_of_day(count.into().checked_mul(nanos_in(unit))?)
    };
    (Basic::LocalTime, each::<T>(array, move |count| time(count).map(Scalar::LocalTime)))
}

fn timestamp(basic: Basic, count: i64, unit: TimeUnit) -> Option<Scalar<'static>> {
    let per_second = NANOS_PER_SECOND / nanos_in(unit);
    let seconds = count.div_euclid(per_second);
    let nano = count.rem_euclid(per_second) * nanos_in(unit);
    let instant = || Instant::new(seconds, nano as u32);
    let millis = || {
        let millis = i128::from(seconds) * 1000 + i128::from(nano / 1_000_000);
        i64::try_from(millis).ok().filter(|_| nano % 1_000_000 == 0)
    };
    Some(match basic {
        Basic::Date => Scalar::Date(java::Date(millis()?)),
        Basic::SqlDate => Scalar::SqlDate(java::SqlDate(millis()?)),
        Basic::SqlTime => Scalar::SqlTime(java::SqlTime(millis()?)),
        Basic::SqlTimestamp => Scalar::SqlTimestamp(java::SqlTimestamp::new(instant()?)?),
        Basic::LocalDateTime => Scalar::LocalDateTime(LocalDateTime {
            date: LocalDate::from_epoch_day(seconds.div_euclid(86_400))?,
            time: LocalTime::from_nano_of_day(
                seconds.rem_euclid(86_400) * NANOS_PER_SECOND + nano,
            )?,
        }),
        _ => Scalar::Instant(instant()?),
    })
}
