//! Converts between scalars and the stored form of SQL's simple types. Nothing is ever rounded.

use typeloom_core::Error;
use typeloom_core::backend::{Fault, Scalar};
use typeloom_core::descriptor::Basic;
use typeloom_core::java::{BigDecimal, Instant, LocalDate, LocalDateTime, LocalTime};
use typeloom_core::sql::{LogicalType, TypeRoot};

use crate::layout::{Storage, StoredCell, ValueDestination};

const NANOS_A_MILLI: u32 = 1_000_000;
const MILLIS_A_DAY: i64 = 86_400_000;

/// The basic type that holds the values of `ty`, if there is one.
pub(crate) fn basic_of(ty: &LogicalType) -> Option<Basic> {
    Some(match ty.root() {
        TypeRoot::Char(_) | TypeRoot::VarChar(_) => Basic::String,
        TypeRoot::Boolean => Basic::Boolean,
        TypeRoot::TinyInt => Basic::Byte,
        TypeRoot::SmallInt => Basic::Short,
        TypeRoot::Int => Basic::Int,
        TypeRoot::BigInt => Basic::Long,
        TypeRoot::Float => Basic::Float,
        TypeRoot::Double => Basic::Double,
        TypeRoot::Decimal { .. } => Basic::BigDecimal,
        TypeRoot::Date => Basic::LocalDate,
        TypeRoot::Time(_) => Basic::LocalTime,
        TypeRoot::Timestamp(_) => Basic::LocalDateTime,
        TypeRoot::TimestampLtz(_) => Basic::Instant,
        TypeRoot::Interval { from, .. } if from.counts_months() => Basic::Int,
        TypeRoot::Interval { .. } => Basic::Long,
        _ => return None,
    })
}

/// Decodes a stored value of the type `ty`. `basic` must be the result of [`basic_of`] for `ty`.
#[inline(always)]
pub(crate) fn read<'a>(
    basic: Basic,
    ty: &LogicalType,
    stored: StoredCell<'a>,
) -> Result<Scalar<'a>, Fault> {
    Ok(match (basic, stored, ty.root()) {
        (Basic::String, StoredCell::Bytes(bytes), _) => Scalar::String(text(bytes)?.into()),
        (Basic::Boolean, StoredCell::Number(number), _) => Scalar::Boolean(number != 0),
        (Basic::Byte, StoredCell::Number(number), _) => Scalar::Byte(number as i8),
        (Basic::Short, StoredCell::Number(number), _) => Scalar::Short(number as i16),
        (Basic::Int, StoredCell::Number(number), _) => Scalar::Int(number as i32),
        (Basic::Long, StoredCell::Number(number), _) => Scalar::Long(number),
        (Basic::Float, StoredCell::Number(bits), _) => Scalar::Float(f32::from_bits(bits as u32)),
        (Basic::Double, StoredCell::Number(bits), _) => Scalar::Double(f64::from_bits(bits as u64)),
        (Basic::BigDecimal, _, &TypeRoot::Decimal { precision, scale }) => {
            Scalar::BigDecimal(BigDecimal::new(unscaled(stored, precision)?, scale as i32))
        }
        (Basic::LocalDate, StoredCell::Number(days), _) => Scalar::LocalDate(date(days)?),
        (Basic::LocalTime, StoredCell::Number(millis), _) => {
            let time = LocalTime::from_nano_of_day(millis * i64::from(NANOS_A_MILLI));
            Scalar::LocalTime(time.ok_or(Fault::Invalid(&"a time of day"))?)
        }
        (Basic::LocalDateTime, ..) => Scalar::LocalDateTime(local_date_time(stored)?),
        (Basic::Instant, ..) => Scalar::Instant(instant(stored)?),
        _ => return Err(Fault::Invalid(&"a value of the column's type")),
    })
}

#[inline]
pub(crate) fn text(bytes: &[u8]) -> Result<&str, Fault> {
    str::from_utf8(bytes).map_err(|_| Fault::Invalid(&"text in UTF-8"))
}

/// Returns the unscaled value of a decimal. A value with more digits than `precision` is rejected,
/// because its meaning is uncertain: Flink reads some of them as null.
#[inline]
pub(crate) fn unscaled(stored: StoredCell<'_>, precision: u32) -> Result<i128, Fault> {
    let digits = match stored {
        StoredCell::Number(number) => number.into(),
        StoredCell::Bytes(bytes) => {
            let sign = bytes.first().map_or(0, |&byte| i128::from(byte as i8 >> 7));
            bytes.iter().fold(sign, |number, &byte| number << 8 | i128::from(byte))
        }
        StoredCell::Timestamp { .. } | StoredCell::Variant { .. } => 0,
    };
    within(precision, digits).ok_or(Fault::Invalid(&"a decimal within its column's precision"))
}

#[inline]
pub(crate) fn date(days: i64) -> Result<LocalDate, Fault> {
    LocalDate::from_epoch_day(days).ok_or(Fault::Invalid(&"a date"))
}

const NO_TIMESTAMP: Fault = Fault::Invalid(&"a timestamp");

/// The milliseconds since 1970, and the nanosecond of the millisecond.
#[inline]
fn timestamp(stored: StoredCell<'_>) -> Result<(i64, u32), Fault> {
    match stored {
        StoredCell::Number(millis) => Ok((millis, 0)),
        StoredCell::Timestamp { millis, nano_of_milli: nano @ ..NANOS_A_MILLI } => {
            Ok((millis, nano))
        }
        _ => Err(NO_TIMESTAMP),
    }
}

#[inline]
pub(crate) fn local_date_time(stored: StoredCell<'_>) -> Result<LocalDateTime, Fault> {
    let (millis, nano) = timestamp(stored)?;
    let nano_of_day = millis.rem_euclid(MILLIS_A_DAY) * i64::from(NANOS_A_MILLI) + i64::from(nano);
    let time = LocalTime::from_nano_of_day(nano_of_day).ok_or(NO_TIMESTAMP)?;
    Ok(LocalDateTime { date: date(millis.div_euclid(MILLIS_A_DAY))?, time })
}

#[inline]
pub(crate) fn instant(stored: StoredCell<'_>) -> Result<Instant, Fault> {
    let (millis, nano) = timestamp(stored)?;
    let nano_of_second = millis.rem_euclid(1000) as u32 * NANOS_A_MILLI + nano;
    Instant::new(millis.div_euclid(1000), nano_of_second).ok_or(NO_TIMESTAMP)
}

/// Returns the milliseconds since 1970 and the nanosecond of the millisecond, if the milliseconds
/// fit Flink's `long`.
#[inline(always)]
pub(crate) fn since_1970(time: &Scalar<'_>) -> Option<(i64, u32)> {
    let (seconds, nano) = match time {
        Scalar::Instant(time) => (time.seconds(), time.nano()),
        Scalar::LocalDateTime(LocalDateTime { date, time }) => {
            let clock = [time.hour(), time.minute(), time.second()];
            let second_of_day = clock.into_iter().fold(0, |sum, part| 60 * sum + i64::from(part));
            (date.epoch_day() * (MILLIS_A_DAY / 1000) + second_of_day, time.nano())
        }
        _ => return None,
    };
    let millis = i128::from(seconds) * 1000 + i128::from(nano / NANOS_A_MILLI);
    Some((millis.try_into().ok()?, nano % NANOS_A_MILLI))
}

/// Converts a scalar to the type `wanted`. Returns `None` unless the conversion is exact.
#[cold]
pub(crate) fn convert<'a>(scalar: Scalar<'a>, wanted: Basic) -> Option<Scalar<'a>> {
    match (&scalar, wanted) {
        (Scalar::Uuid(_), Basic::String) => Some(Scalar::String(scalar.to_string().into())),
        (Scalar::String(text), Basic::Uuid) => match Scalar::parse(wanted, text) {
            Ok(Scalar::Uuid(bits)) => Some(Scalar::Uuid(bits)),
            _ => None,
        },
        // This is only for a top-level timestamp, whose snapshot does not say whether it is a
        // `TIMESTAMP_LTZ`.
        (Scalar::LocalDateTime(_), Basic::Instant) | (Scalar::Instant(_), Basic::LocalDateTime) => {
            let (millis, nano_of_milli) = since_1970(&scalar)?;
            let stored = StoredCell::Timestamp { millis, nano_of_milli };
            match wanted {
                Basic::Instant => instant(stored).ok().map(Scalar::Instant),
                _ => local_date_time(stored).ok().map(Scalar::LocalDateTime),
            }
        }
        _ => scalar.convert(wanted),
    }
}

/// Encodes a scalar of the type that [`basic_of`] returns for `ty`. Returns `None` if `ty` cannot
/// hold it exactly. The bytes of a wide decimal go into `scratch`.
#[inline(always)]
pub(crate) fn to_stored<'a>(
    ty: &LogicalType,
    storage: Storage,
    scalar: &'a Scalar<'_>,
    scratch: &'a mut [u8; 16],
) -> Option<StoredCell<'a>> {
    Some(StoredCell::Number(match (scalar, ty.root()) {
        (Scalar::String(text), _) => return Some(StoredCell::Bytes(text.as_bytes())),
        (Scalar::Boolean(value), _) => (*value).into(),
        (Scalar::Byte(number), _) => (*number).into(),
        (Scalar::Short(number), _) => (*number).into(),
        (Scalar::Int(number), _) => (*number).into(),
        (Scalar::Long(number), _) => *number,
        (Scalar::Float(number), _) => number.to_bits().into(),
        (Scalar::Double(number), _) => number.to_bits() as i64,
        (Scalar::BigDecimal(number), &TypeRoot::Decimal { precision, scale }) => {
            let digits = digits(number, precision, scale)?;
            if storage == Storage::WideDecimal {
                let sign_bits = (digits ^ (digits >> 127)).leading_zeros() as usize;
                *scratch = digits.to_be_bytes();
                return Some(StoredCell::Bytes(&scratch[(sign_bits - 1) / 8..]));
            }
            digits as i64
        }
        (Scalar::LocalDate(date), _) => i32::try_from(date.epoch_day()).ok()?.into(),
        (Scalar::LocalTime(time), _) if time.nano().is_multiple_of(NANOS_A_MILLI) => {
            time.nano_of_day() / i64::from(NANOS_A_MILLI)
        }
        _ => match since_1970(scalar)? {
            (millis, nano_of_milli) if storage == Storage::WideTimestamp => {
                return Some(StoredCell::Timestamp { millis, nano_of_milli });
            }
            (millis, 0) => millis,
            _ => return None,
        },
    }))
}

/// Replaces any NaN in an array with the canonical NaN, as Flink does. In a row, Flink keeps the
/// original bits.
#[inline(always)]
pub(crate) fn with_one_nan<'a>(
    scalar: &Scalar<'_>,
    stored: StoredCell<'a>,
    place: ValueDestination,
) -> StoredCell<'a> {
    match scalar {
        _ if !matches!(place, ValueDestination::Slot { is_in_row: false, .. }) => stored,
        Scalar::Float(number) if number.is_nan() => StoredCell::Number(0x7fc0 << 16),
        Scalar::Double(number) if number.is_nan() => StoredCell::Number(0x7ff8 << 48),
        _ => stored,
    }
}

/// The unscaled value of a `DECIMAL(precision, scale)`.
#[inline]
fn digits(number: &BigDecimal, precision: u32, scale: u32) -> Option<i128> {
    within(precision, number.unscaled_at(scale as i32)?)
}

/// Returns the unscaled value `digits` if it has at most `precision` decimal digits.
#[inline]
fn within(precision: u32, digits: i128) -> Option<i128> {
    const POWERS_OF_TEN: [u128; 39] = {
        let mut powers = [1; 39];
        let mut exponent = 1;
        while exponent < powers.len() {
            powers[exponent] = 10 * powers[exponent - 1];
            exponent += 1;
        }
        powers
    };
    (digits.unsigned_abs() < *POWERS_OF_TEN.get(precision as usize)?).then_some(digits)
}

#[cold]
pub(crate) fn cannot_hold(ty: &LogicalType, scalar: &Scalar<'_>) -> Error {
    let why = match (ty.root(), scalar) {
        (_, Scalar::Utf16(_)) => "; UTF-8 has no lone surrogates",
        (TypeRoot::Time(_), _) => "; Flink keeps whole milliseconds, so cut the time to those",
        (
            TypeRoot::Decimal { .. } | TypeRoot::Timestamp(..=3) | TypeRoot::TimestampLtz(..=3),
            _,
        ) => "; round the value, or give the column more digits",
        _ => "",
    };
    Error::invalid_value(format_args!("{ty} cannot hold {scalar} exactly{why}"))
}
