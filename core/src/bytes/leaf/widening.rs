//! The widening rules of the basic types, and the exact conversions between them.

use super::{Basic, Scalar};
use crate::java::{BigDecimal, Char, Date, Instant, LocalDateTime, SqlDate, SqlTime, SqlTimestamp};

impl Basic {
    /// The next wider types. A few lossless widenings are left out, such as `u16` to `Float`,
    /// because some pairs of types would then have two narrowest common types.
    fn next_wider(self) -> &'static [Self] {
        use Basic::*;
        match self.unboxed() {
            Byte => &[Short],
            Short => &[Int, Float],
            Int => &[Long, Double],
            Long => &[I128],
            I128 | U128 => &[BigInteger],
            BigInteger => &[BigDecimal],
            U8 => &[U16, Short],
            U16 => &[U32, Int],
            U32 => &[U64, Long],
            U64 => &[U128, I128],
            Float => &[Double],
            Char | Unicode => &[String],
            Date | SqlDate | SqlTime => &[SqlTimestamp],
            SqlTimestamp => &[Instant],
            LocalDate => &[LocalDateTime],
            _ => &[],
        }
    }

    /// Whether `wider` can hold every value of this type. Flink's `Value` boxes count as the types
    /// that they hold.
    pub fn widens_to(self, wider: Self) -> bool {
        self.unboxed() == wider.unboxed()
            || self.next_wider().iter().any(|next| next.widens_to(wider))
    }

    /// The narrowest type that both types widen to.
    pub(crate) fn common(self, other: Self) -> Option<Self> {
        let bounds = Self::ALL
            .iter()
            .copied()
            .filter(|&bound| self.widens_to(bound) && other.widens_to(bound));
        let least = |&candidate: &Self| bounds.clone().all(|bound| candidate.widens_to(bound));
        Some(other).filter(|&other| self.widens_to(other)).or_else(|| bounds.clone().find(least))
    }
}

impl Basic {
    /// Whether it is a whole number of any width.
    pub fn is_integer(self) -> bool {
        self.widens_to(Self::BigInteger)
    }

    /// Whether it is a point in time, or a local date or time.
    pub(crate) fn is_time(self) -> bool {
        self.widens_to(Self::Instant)
            || self.widens_to(Self::LocalDateTime)
            || self == Self::LocalTime
    }

    /// Whether `other` holds some values of this type, with the same meaning.
    pub(crate) fn overlaps(self, other: Self) -> bool {
        other.widens_to(self) || (self.is_integer() && other.is_integer())
    }
}

impl Scalar<'_> {
    /// Converts the value to the type `to`, if that type can hold it exactly. A number converts
    /// only to a number, text to text and a time to a time, and nothing is ever rounded.
    pub fn convert(self, to: Basic) -> Option<Self> {
        let to = to.unboxed();
        match self {
            _ if self.basic() == to => Some(self),
            Self::Byte(n) => from_integer(n.into(), to),
            Self::Short(n) => from_integer(n.into(), to),
            Self::Int(n) => from_integer(n.into(), to),
            Self::Long(n) => from_integer(n.into(), to),
            Self::U8(n) => from_integer(n.into(), to),
            Self::U16(n) => from_integer(n.into(), to),
            Self::U32(n) => from_integer(n.into(), to),
            Self::U64(n) => from_integer(n.into(), to),
            Self::I128(n) => from_integer(n, to),
            Self::U128(n) => Self::BigInteger(n.into()).convert(to),
            Self::BigInteger(n) => match to {
                Basic::BigDecimal => Some(Self::BigDecimal(BigDecimal::new(n, 0))),
                Basic::U128 => n.to_u128().map(Self::U128),
                _ => from_integer(n.to_i128()?, to),
            },
            Self::BigDecimal(n) => Self::BigInteger(n.rescaled(0)?.unscaled).convert(to),
            Self::Float(n) => Self::Double(n.into()).convert(to),
            Self::Double(n) if to == Basic::Float => {
                (f64::from(n as f32) == n || n.is_nan()).then_some(Self::Float(n as f32))
            }
            Self::Double(n) => from_integer(whole(n)?, to),
            Self::Unicode(c) => Self::String(c.to_string().into()).convert(to),
            Self::Char(unit) => match unit.to_char() {
                Some(c) => Self::Unicode(c).convert(to),
                None => Self::Utf16(vec![unit.0].into()).convert(to),
            },
            Self::String(text) => match (to, text.parse::<char>().ok()?) {
                (Basic::Unicode, c) => Some(Self::Unicode(c)),
                (Basic::Char, c) => Some(Self::Char(Char(u32::from(c).try_into().ok()?))),
                _ => None,
            },
            Self::Utf16(units) => match (to, &units[..]) {
                (Basic::Char, &[unit]) => Some(Self::Char(Char(unit))),
                _ => None,
            },
            Self::Date(time) => from_instant(time.into(), to),
            Self::SqlDate(time) => from_instant(time.into(), to),
            Self::SqlTime(time) => from_instant(time.into(), to),
            Self::SqlTimestamp(time) => from_instant(time.into(), to),
            Self::Instant(time) => from_instant(time, to),
            Self::LocalDate(date) => (to == Basic::LocalDateTime)
                .then(|| Self::LocalDateTime(LocalDateTime { date, ..LocalDateTime::default() })),
            Self::LocalDateTime(LocalDateTime { date, time }) => {
                (to == Basic::LocalDate && time.nano_of_day() == 0).then_some(Self::LocalDate(date))
            }
            _ => None,
        }
    }
}

/// Converts a float to an integer, if it is a whole number in the range of `i128`.
fn whole(number: f64) -> Option<i128> {
    (number.fract() == 0.0 && number.abs() < i128::MAX as f64).then_some(number as i128)
}

fn from_integer(n: i128, to: Basic) -> Option<Scalar<'static>> {
    Some(match to {
        Basic::Byte => Scalar::Byte(n.try_into().ok()?),
        Basic::Short => Scalar::Short(n.try_into().ok()?),
        Basic::Int => Scalar::Int(n.try_into().ok()?),
        Basic::Long => Scalar::Long(n.try_into().ok()?),
        Basic::U8 => Scalar::U8(n.try_into().ok()?),
        Basic::U16 => Scalar::U16(n.try_into().ok()?),
        Basic::U32 => Scalar::U32(n.try_into().ok()?),
        Basic::U64 => Scalar::U64(n.try_into().ok()?),
        Basic::U128 => Scalar::U128(n.try_into().ok()?),
        Basic::I128 => Scalar::I128(n),
        Basic::BigInteger => Scalar::BigInteger(n.into()),
        Basic::BigDecimal => Scalar::BigDecimal(BigDecimal::new(n, 0)),
        Basic::Float if whole((n as f32).into()) == Some(n) => Scalar::Float(n as f32),
        Basic::Double if whole(n as f64) == Some(n) => Scalar::Double(n as f64),
        _ => return None,
    })
}

fn from_instant(time: Instant, to: Basic) -> Option<Scalar<'static>> {
    const NANOS_A_MILLI: u32 = 1_000_000;
    let millis = || {
        let millis = i128::from(time.seconds()) * 1000 + i128::from(time.nano() / NANOS_A_MILLI);
        i64::try_from(millis).ok().filter(|_| time.nano().is_multiple_of(NANOS_A_MILLI))
    };
    Some(match to {
        Basic::Instant => Scalar::Instant(time),
        Basic::SqlTimestamp => Scalar::SqlTimestamp(SqlTimestamp::new(time)?),
        Basic::Date => Scalar::Date(Date(millis()?)),
        Basic::SqlDate => Scalar::SqlDate(SqlDate(millis()?)),
        Basic::SqlTime => Scalar::SqlTime(SqlTime(millis()?)),
        _ => return None,
    })
}
