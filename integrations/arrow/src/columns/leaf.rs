//! The Arrow types of the basic types, and their bytes.

use std::io::Write;

use arrow_schema::TimeUnit::{self, Microsecond, Millisecond, Nanosecond, Second};
use arrow_schema::{DECIMAL128_MAX_PRECISION as MAX_PRECISION, DataType};
use typeloom::backend::Scalar;
use typeloom::descriptor::Basic;
use typeloom::java::{BigDecimal, LocalTime};

const NANOS_PER_SECOND: i64 = 1_000_000_000;

/// The largest distances from 1970, in seconds, that DuckDB reads in both directions. It converts
/// timestamps to microseconds, and treats the ends of each range as infinity.
const MAX_SECONDS: i64 = 9_223_372_022_400;
const MAX_SECONDS_IN_NANOS: i64 = 9_223_286_400;
const MAX_DAYS: i64 = i32::MAX as i64 - 1;

/// A column of a basic type.
#[derive(Clone, Debug)]
pub(crate) struct LeafColumn {
    basic: Basic,
    /// The Arrow types that can hold every value so far, with the best first. Text is the last
    /// resort.
    candidates: Vec<DataType>,
    /// Present if the values are decimals in keys.
    key_scales: Option<Scales>,
    /// Whether the best type matches the values' schema, and so can hold all of them.
    is_exact: bool,
    /// The largest numbers of digits after and before the point among the surveyed decimals.
    widest: Option<(i64, i64)>,
}

/// The precision and scale that a field declares for its decimals or times.
#[derive(Clone, Copy, Default)]
pub(crate) struct Digits {
    /// The total digits of a decimal, or the fractional digits of a time.
    pub precision: Option<u32>,
    pub scale: Option<u32>,
    /// Whether the format guarantees that no value has more digits than declared.
    pub are_exact: bool,
}

/// A summary of the decimals so far, enough to tell whether two of them may differ only in scale.
#[derive(Clone, Copy, Debug)]
struct Scales {
    least: i32,
    /// The largest scale among numbers that end in a zero, and so equal a number of a smaller
    /// scale.
    largest_with_zero: i32,
}

impl Scales {
    const NONE: Self = Self { least: i32::MAX, largest_with_zero: i32::MIN };

    fn of(number: &BigDecimal) -> Self {
        let ends_in_zero = number.unscaled.to_i128().is_some_and(|digits| digits % 10 == 0);
        let largest_with_zero = if ends_in_zero { number.scale } else { i32::MIN };
        Self { least: number.scale, largest_with_zero }
    }

    fn and(self, other: Self) -> Self {
        Self {
            least: self.least.min(other.least),
            largest_with_zero: self.largest_with_zero.max(other.largest_with_zero),
        }
    }

    fn may_collide(self) -> bool {
        self.largest_with_zero > self.least
    }
}

impl LeafColumn {
    pub(crate) fn new(basic: Basic, digits: Digits) -> Self {
        use Basic::*;
        let basic = basic.unboxed();
        let stated_unit = match digits.precision.filter(|_| digits.scale.is_none()) {
            Some(..=3) => Some(Millisecond),
            Some(4..=6) => Some(Microsecond),
            Some(_) => Some(Nanosecond),
            None => None,
        };
        // Microseconds are preferred because every tool supports them, and their range is large
        // enough.
        let units = || stated_unit.into_iter().chain([Microsecond, Nanosecond]);
        let timestamps = |zone: Option<&str>| {
            units().map(|unit| DataType::Timestamp(unit, zone.map(Into::into))).collect()
        };
        let time = |unit| {
            if unit == Millisecond { DataType::Time32(unit) } else { DataType::Time64(unit) }
        };
        let mut candidates = match basic {
            Void => vec![DataType::Null],
            Boolean => vec![DataType::Boolean],
            Byte => vec![DataType::Int8],
            Short => vec![DataType::Int16],
            Int => vec![DataType::Int32],
            Long => vec![DataType::Int64],
            U8 => vec![DataType::UInt8],
            U16 => vec![DataType::UInt16],
            U32 => vec![DataType::UInt32],
            U64 => vec![DataType::UInt64],
            Float => vec![DataType::Float32],
            Double => vec![DataType::Float64],
            BigInteger | U128 | I128 => vec![DataType::Decimal128(MAX_PRECISION, 0)],
            BigDecimal => decimals(digits.precision.zip(digits.scale)),
            Date | SqlDate | SqlTime => vec![DataType::Timestamp(Millisecond, Some("UTC".into()))],
            Instant | SqlTimestamp => timestamps(Some("UTC")),
            LocalDateTime => timestamps(None),
            LocalDate => vec![DataType::Date32],
            LocalTime => units().map(time).collect(),
            _ => vec![],
        };
        candidates.push(DataType::Utf8);
        let is_stated = match candidates[0] {
            DataType::Decimal128(precision, _) => {
                basic == BigDecimal
                    && digits.precision == Some(precision.into())
                    && digits.scale.is_some()
            }
            _ => stated_unit.is_some() && matches!(basic, Instant | LocalDateTime | LocalTime),
        };
        let is_exact = digits.are_exact && (is_stated || basic == LocalDate);
        Self { basic, candidates, key_scales: None, is_exact, widest: None }
    }

    /// Drops the types that Spark cannot open.
    pub(crate) fn keep_to_spark(&mut self) {
        let is_refused = |ty: &DataType| {
            matches!(
                ty,
                DataType::Timestamp(Nanosecond, _) | DataType::Time32(_) | DataType::Time64(_)
            )
        };
        self.is_exact &= !is_refused(self.data_type());
        self.candidates.retain(|ty| !is_refused(ty));
    }

    /// The type of the values, if their bytes in Arrow need no conversion and no check.
    pub(crate) fn plain_type(&self) -> Option<Basic> {
        let ty = self.data_type();
        let is_plain = ty.is_integer() || ty.is_floating() || *ty == DataType::Boolean;
        (is_plain || self.basic == Basic::String).then_some(self.basic)
    }

    pub(crate) fn mark_as_key(&mut self) {
        if self.basic == Basic::BigDecimal {
            self.key_scales.get_or_insert(Scales::NONE);
        }
    }

    /// Records more scales of keys. If two distinct keys could then become the same Arrow decimal,
    /// only text remains as a candidate.
    fn add_key_scales(&mut self, more: Scales) {
        self.key_scales = self.key_scales.map(|scales| scales.and(more));
        if self.key_scales.is_some_and(Scales::may_collide) {
            self.candidates.retain(|ty| *ty == DataType::Utf8);
        }
    }

    /// Whether a key, which may not have been surveyed, stays distinct from all other keys when it
    /// is converted to the column's type.
    fn keeps_key_apart(&self, scalar: &Scalar<'_>) -> bool {
        let (Some(surveyed), Scalar::BigDecimal(number), &DataType::Decimal128(_, scale)) =
            (self.key_scales, scalar, self.data_type())
        else {
            return true;
        };
        let least = surveyed.least.min(scale.into());
        let own = Scales::of(number);
        own.least >= least && own.largest_with_zero <= least
    }

    pub(crate) fn data_type(&self) -> &DataType {
        self.candidates.first().unwrap_or(&DataType::Utf8)
    }

    /// Whether some value of the basic type may not fit the best Arrow type.
    pub(crate) fn depends_on_values(&self) -> bool {
        let ty = self.data_type();
        let has_exact_twin =
            self.is_exact || ty.is_integer() || ty.is_floating() || self.candidates.len() == 1;
        self.basic == Basic::Char
            || !(has_exact_twin || matches!(ty, DataType::Null | DataType::Boolean))
    }

    /// Drops the types that cannot hold `scalar`. Returns whether any is left.
    #[inline]
    pub(crate) fn narrow(&mut self, scalar: &Scalar<'_>) -> bool {
        if scalar.basic() != self.basic {
            return false;
        } else if self.depends_on_values() {
            self.drop_misfits(scalar);
        }
        !self.candidates.is_empty()
    }

    fn drop_misfits(&mut self, scalar: &Scalar<'_>) {
        if let Scalar::BigDecimal(number) = scalar {
            self.add_key_scales(Scales::of(number));
            // Skip the check of 39 candidate types unless this number is wider than all earlier
            // ones.
            let (places, whole) = width(number);
            let (most_places, most_whole) = self.widest.unwrap_or((i64::MIN, i64::MIN));
            if places <= most_places && whole <= most_whole {
                return;
            }
            self.widest = Some((places.max(most_places), whole.max(most_whole)));
        }
        self.candidates.retain(|ty| match ty {
            DataType::Utf8 => has_text(scalar),
            _ => converted(scalar, ty, false).is_some(),
        });
    }

    /// Appends `scalar` in Arrow's layout, but a boolean as a whole byte. Returns whether it fits.
    #[inline(never)]
    pub(crate) fn write(&self, scalar: &Scalar<'_>, out: &mut Vec<u8>) -> bool {
        let ty = self.data_type();
        if scalar.basic() != self.basic || !self.keeps_key_apart(scalar) {
            return false;
        } else if write_plain(scalar, out) {
            return true;
        } else if *ty == DataType::Utf8 {
            return has_text(scalar) && write!(out, "{scalar}").is_ok();
        }
        let Some(number) = converted(scalar, ty, self.is_exact) else { return false };
        match ty {
            DataType::Decimal128(..) => out.extend_from_slice(&number.to_ne_bytes()),
            DataType::Date32 | DataType::Time32(_) => {
                out.extend_from_slice(&(number as i32).to_ne_bytes())
            }
            _ => out.extend_from_slice(&(number as i64).to_ne_bytes()),
        }
        true
    }

    /// Drops the types that `other` has dropped. Returns whether any is left.
    pub(crate) fn merge(&mut self, other: &Self) -> bool {
        self.candidates.retain(|ty| self.basic == other.basic && other.candidates.contains(ty));
        self.add_key_scales(other.key_scales.unwrap_or(Scales::NONE));
        !self.candidates.is_empty()
    }
}

/// Returns the candidate types for a decimal: the declared type, and then 38 digits at each scale.
/// Wider decimals are left out, because DuckDB reads them as floats.
fn decimals(stated: Option<(u32, u32)>) -> Vec<DataType> {
    let max = u32::from(MAX_PRECISION);
    let stated = stated.filter(|&(precision, scale)| (scale.max(1)..=max).contains(&precision));
    let widest = (stated.map_or(0, |(_, scale)| scale)..=max).map(|scale| (max, scale));
    let decimal = |(precision, scale)| DataType::Decimal128(precision as u8, scale as i8);
    stated.into_iter().chain(widest).map(decimal).collect()
}

/// Whether the value can be written as UTF-8 text. Only a lone surrogate cannot.
fn has_text(scalar: &Scalar<'_>) -> bool {
    !matches!(scalar, Scalar::Char(unit) if unit.to_char().is_none())
}

/// Returns how many digits a number has after and before its point. Zero counts as having none
/// before it.
fn width(number: &BigDecimal) -> (i64, i64) {
    let digits = number.unscaled.to_i128().map(|digits| digits.unsigned_abs().checked_ilog10());
    let whole = match digits {
        Some(Some(log)) => i64::from(log) + 1 - i64::from(number.scale),
        Some(None) => i64::MIN + 1,
        None => i64::MAX,
    };
    (number.scale.into(), whole)
}

/// Appends a value that needs no conversion for Arrow. Returns false for any other value.
#[cfg_attr(not(debug_assertions), inline(always))]
pub(crate) fn write_plain(scalar: &Scalar<'_>, out: &mut Vec<u8>) -> bool {
    macro_rules! numbers {
        ($($variant:ident)*) => {
            match scalar {
                $(Scalar::$variant(number) => out.extend_from_slice(&number.to_ne_bytes()),)*
                Scalar::Boolean(flag) => out.push(u8::from(*flag)),
                Scalar::String(text) => out.extend_from_slice(text.as_bytes()),
                _ => return false,
            }
        };
    }
    numbers!(Byte Short Int Long U8 U16 U32 U64 Float Double);
    true
}

/// Converts a time or a decimal to the integer that represents it in a column of type `ty`, or
/// returns `None` if it does not fit. Unless `is_exact` is set, it must also be in DuckDB's range.
#[inline]
fn converted(scalar: &Scalar<'_>, ty: &DataType, is_exact: bool) -> Option<i128> {
    match (scalar, ty) {
        (Scalar::LocalDate(date), _) => {
            let days = i32::try_from(date.epoch_day()).ok()?;
            (is_exact || i64::from(days).abs() <= MAX_DAYS).then_some(days.into())
        }
        (_, &DataType::Decimal128(precision, scale)) => {
            let unscaled = unscaled(scalar, scale.into())?;
            (unscaled.unsigned_abs() < POWERS_OF_TEN[usize::from(precision)]).then_some(unscaled)
        }
        (_, DataType::Timestamp(unit, _) | DataType::Time32(unit) | DataType::Time64(unit)) => {
            let (seconds, nano) = seconds(scalar)?;
            let furthest = if *unit == Nanosecond { MAX_SECONDS_IN_NANOS } else { MAX_SECONDS };
            let is_in_range =
                (-furthest..furthest).contains(&seconds) || (seconds, nano) == (furthest, 0);
            in_unit(seconds, nano, *unit).filter(|_| is_exact || is_in_range).map(Into::into)
        }
        _ => None,
    }
}

const POWERS_OF_TEN: [u128; MAX_PRECISION as usize + 1] = {
    let mut powers = [1; MAX_PRECISION as usize + 1];
    let mut exponent = 1;
    while exponent < powers.len() {
        powers[exponent] = 10 * powers[exponent - 1];
        exponent += 1;
    }
    powers
};

fn unscaled(scalar: &Scalar<'_>, scale: i32) -> Option<i128> {
    match scalar {
        // `1.50` would also fit a scale of 1, but users expect the decimal places that they stored.
        Scalar::BigDecimal(number) if number.scale <= scale => number.unscaled_at(scale),
        Scalar::BigInteger(number) => number.to_i128(),
        Scalar::I128(number) => Some(*number),
        Scalar::U128(number) => i128::try_from(*number).ok(),
        _ => None,
    }
}

/// The seconds and nanoseconds since 1970, or for a time of day since midnight.
#[inline]
fn seconds(scalar: &Scalar<'_>) -> Option<(i64, u32)> {
    let of_millis =
        |millis: i64| (millis.div_euclid(1000), millis.rem_euclid(1000) as u32 * 1_000_000);
    let of_day = |time: LocalTime| time.nano_of_day() / NANOS_PER_SECOND;
    Some(match scalar {
        Scalar::Date(date) => of_millis(date.0),
        Scalar::SqlDate(date) => of_millis(date.0),
        Scalar::SqlTime(time) => of_millis(time.0),
        Scalar::Instant(time) => (time.seconds(), time.nano()),
        Scalar::SqlTimestamp(time) => (time.millis().div_euclid(1000), time.nano()),
        Scalar::LocalTime(time) => (of_day(*time), time.nano()),
        Scalar::LocalDateTime(local) => {
            (local.date.epoch_day() * 86_400 + of_day(local.time), local.time.nano())
        }
        _ => return None,
    })
}

#[inline]
fn in_unit(seconds: i64, nano: u32, unit: TimeUnit) -> Option<i64> {
    let count = |per_second: u32| {
        let nanos = NANOS_PER_SECOND as u32 / per_second;
        let count = i128::from(seconds) * i128::from(per_second) + i128::from(nano / nanos);
        count.try_into().ok().filter(|_| nano.is_multiple_of(nanos))
    };
    match unit {
        Second => count(1),
        Millisecond => count(1_000),
        Microsecond => count(1_000_000),
        Nanosecond => count(1_000_000_000),
    }
}
