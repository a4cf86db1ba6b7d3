//! Times and decimals as Avro stores them. Nothing is ever rounded. A `unit` is in nanoseconds, and
//! a time with no zone is treated as UTC, as in Flink SQL.

use typeloom_core::backend::{Fault, Limits, Reader, Writer, zigzag};
use typeloom_core::java::{BigDecimal, BigInteger, Instant, LocalDate, LocalDateTime, LocalTime};

use super::Dialect;
use crate::schema::{MICRO, MILLI};

const SECOND: i64 = 1_000_000_000;
const SECONDS_IN_A_DAY: i64 = 86_400;

/// Calls `convert` with the unit as a constant, since a division by a variable is slow.
#[inline(always)]
fn with_unit<R>(unit: i64, convert: impl Fn(i64) -> R) -> R {
    match unit {
        MILLI => convert(MILLI),
        MICRO => convert(MICRO),
        _ => convert(1),
    }
}

#[inline]
fn count_of(seconds: i64, nano: i64, unit: i64) -> Option<i64> {
    with_unit(unit, |unit| {
        let count = i128::from(seconds) * i128::from(SECOND / unit) + i128::from(nano / unit);
        count.try_into().ok().filter(|_| nano % unit == 0)
    })
}

/// Splits a count of `unit`s into whole seconds and the remaining nanoseconds.
#[inline]
fn seconds_of(count: i64, unit: i64) -> (i64, i64) {
    with_unit(unit, |unit| {
        (count.div_euclid(SECOND / unit), count.rem_euclid(SECOND / unit) * unit)
    })
}

#[inline]
pub(super) fn days_of(date: &LocalDate) -> i64 {
    date.epoch_day()
}

#[inline]
pub(super) fn date_of(days: i64) -> Option<LocalDate> {
    LocalDate::from_epoch_day(days)
}

pub(super) fn count_of_time(time: &LocalTime, unit: i64) -> Option<i64> {
    count_of(0, time.nano_of_day(), unit)
}

#[inline]
pub(super) fn count_of_instant(time: &Instant, unit: i64) -> Option<i64> {
    count_of(time.seconds(), time.nano().into(), unit)
}

#[inline]
pub(super) fn instant_of(count: i64, unit: i64) -> Option<Instant> {
    let (seconds, nano) = seconds_of(count, unit);
    Instant::new(seconds, nano as u32)
}

#[inline]
pub(super) fn count_of_local(local: &LocalDateTime, unit: i64) -> Option<i64> {
    count_of(local.date.epoch_day() * SECONDS_IN_A_DAY, local.time.nano_of_day(), unit)
}

#[inline]
pub(super) fn local_of(count: i64, unit: i64) -> Option<LocalDateTime> {
    let (seconds, nano) = seconds_of(count, unit);
    Some(LocalDateTime {
        date: LocalDate::from_epoch_day(seconds.div_euclid(SECONDS_IN_A_DAY))?,
        time: LocalTime::from_nano_of_day(seconds.rem_euclid(SECONDS_IN_A_DAY) * SECOND + nano)?,
    })
}

/// Calls `show` with the unscaled value of `number` at `scale`, in the fewest big-endian bytes.
/// Returns `None` if the number does not fit the scale or the precision.
#[inline]
pub(super) fn with_unscaled<R>(
    number: &BigDecimal,
    precision: usize,
    scale: usize,
    show: impl FnOnce(&[u8]) -> R,
) -> Option<R> {
    let scale = scale.try_into().ok()?;
    let Some(digits) = number.unscaled_at(scale) else {
        let digits = number.rescaled(scale)?.unscaled;
        let fits = digits.to_string().trim_start_matches('-').len() <= precision;
        return fits.then(|| show(&digits.to_be_bytes()));
    };
    with_digits(digits, precision, show)
}

/// Calls `show` with the integer `digits`, in the fewest big-endian bytes. Returns `None` if it has
/// more digits than `precision`.
#[inline]
pub(super) fn with_digits<R>(
    digits: i128,
    precision: usize,
    show: impl FnOnce(&[u8]) -> R,
) -> Option<R> {
    let fits = POWERS_OF_TEN.get(precision).is_none_or(|&limit| digits.unsigned_abs() < limit);
    let sign_bits = (digits ^ (digits >> 127)).leading_zeros() as usize;
    fits.then(|| show(&digits.to_be_bytes()[(sign_bits - 1) / 8..]))
}

const POWERS_OF_TEN: [u128; 39] = {
    let mut powers = [1; 39];
    let mut exponent = 1;
    while exponent < powers.len() {
        powers[exponent] = powers[exponent - 1] * 10;
        exponent += 1;
    }
    powers
};

#[inline]
pub(super) fn decimal_of(unscaled: &[u8], scale: usize) -> Option<BigDecimal> {
    Some(BigDecimal::new(BigInteger::from_be_bytes(unscaled), scale.try_into().ok()?))
}

/// Writes the bytes of a `big-decimal`, which are its unscaled value and its scale in the standard
/// dialect. `put_len` is called first, with the number of those bytes.
#[inline]
pub(super) fn put_big_decimal(
    number: &BigDecimal,
    put_len: impl FnOnce(usize, &mut Writer<'_>) -> Result<(), Fault>,
    w: &mut Writer<'_>,
) -> Result<(), Fault> {
    let width = |value: i64| (zigzag::encode(value) | 1).ilog2() as usize / 7 + 1;
    number.unscaled.with_be_bytes(|digits| {
        put_len(width(digits.len() as i64) + digits.len() + width(number.scale.into()), w)?;
        Dialect::Standard.put_bytes(digits, w)?;
        Dialect::Standard.put_long(number.scale.into(), w)
    })
}

#[inline]
pub(super) fn big_decimal_of(bytes: &[u8]) -> Option<BigDecimal> {
    let r = &mut Reader::new(bytes, &Limits::NONE);
    let digits = BigInteger::from_be_bytes(Dialect::Standard.bytes(r).ok()?);
    let scale = Dialect::Standard.int(r).ok()?;
    r.rest().is_empty().then(|| BigDecimal::new(digits, scale))
}
