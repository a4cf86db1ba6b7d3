//! Java's numbers of any size. They carry values; arithmetic is left to the number crates.

use std::borrow::Cow;
use std::cmp::Ordering;
use std::fmt;
use std::str::FromStr;

use num_bigint::{BigInt, Sign};

use crate::error::{Error, Result};

/// `java.math.BigInteger`.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct BigInteger(Repr);

/// Most values fit in 64 bits and need no allocation. `Large` holds only the values that do not.
#[derive(Clone, PartialEq, Eq, Hash)]
enum Repr {
    Small(i64),
    Large(Box<BigInt>),
}

impl BigInteger {
    /// The number with these big-endian two's complement bytes.
    #[inline]
    pub fn from_be_bytes(bytes: &[u8]) -> Self {
        if bytes.len() > 8 {
            return Self::from_big(BigInt::from_signed_bytes_be(bytes));
        }
        let Some(last) = bytes.len().checked_sub(1) else { return Self::default() };
        // Positions past the end repeat the last byte, and the shift drops them. A loop over the
        // real length would cause branch mispredictions.
        let padded = std::array::from_fn(|at| bytes[at.min(last)]);
        (i64::from_be_bytes(padded) >> (56 - 8 * last)).into()
    }

    /// The shortest big-endian two's complement bytes, as Java's `toByteArray` gives them.
    pub fn to_be_bytes(&self) -> Vec<u8> {
        self.with_be_bytes(<[u8]>::to_vec)
    }

    /// Calls `f` with the bytes that [`to_be_bytes`](Self::to_be_bytes) returns. It does not
    /// allocate for a number that fits in 64 bits.
    #[inline]
    pub fn with_be_bytes<R>(&self, f: impl FnOnce(&[u8]) -> R) -> R {
        match &self.0 {
            Repr::Small(value) => {
                let sign_bits = (value ^ (value >> 63)).leading_zeros() as usize;
                f(&value.to_be_bytes()[(sign_bits - 1) / 8..])
            }
            Repr::Large(value) => f(&value.to_signed_bytes_be()),
        }
    }

    /// The number, if it fits.
    #[inline]
    pub fn to_i128(&self) -> Option<i128> {
        match &self.0 {
            Repr::Small(value) => Some((*value).into()),
            Repr::Large(value) => (&**value).try_into().ok(),
        }
    }

    /// The number, if it fits.
    pub fn to_u128(&self) -> Option<u128> {
        (&*self.to_big()).try_into().ok()
    }

    pub(crate) fn from_big(value: BigInt) -> Self {
        Self(i64::try_from(&value).map_or_else(|_| Repr::Large(Box::new(value)), Repr::Small))
    }

    pub(crate) fn to_big(&self) -> Cow<'_, BigInt> {
        match &self.0 {
            Repr::Small(value) => Cow::Owned((*value).into()),
            Repr::Large(value) => Cow::Borrowed(value),
        }
    }
}

impl Default for BigInteger {
    fn default() -> Self {
        Self(Repr::Small(0))
    }
}

macro_rules! from_integer {
    ($($ty:ty),*) => {$(
        impl From<$ty> for BigInteger {
            #[inline]
            fn from(value: $ty) -> Self {
                let small = i64::try_from(value).ok();
                small.map_or_else(|| Self::from_big(value.into()), |value| Self(Repr::Small(value)))
            }
        }
    )*};
}

from_integer!(i32, i64, i128, u32, u64, u128);

impl Ord for BigInteger {
    fn cmp(&self, other: &Self) -> Ordering {
        match (&self.0, &other.0) {
            (Repr::Small(left), Repr::Small(right)) => left.cmp(right),
            _ => self.to_big().cmp(&other.to_big()),
        }
    }
}

impl PartialOrd for BigInteger {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl fmt::Display for BigInteger {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            Repr::Small(value) => value.fmt(f),
            Repr::Large(value) => value.fmt(f),
        }
    }
}

impl FromStr for BigInteger {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let digits = text.strip_prefix(['+', '-']).unwrap_or(text);
        if digits.is_empty() || !digits.bytes().all(|byte| byte.is_ascii_digit()) {
            return Err(Error::invalid_value(format_args!("{text:?} is not an integer")));
        }
        if let Ok(small) = text.parse::<i64>() {
            return Ok(small.into());
        }
        text.parse().map(Self::from_big).map_err(Error::invalid_value)
    }
}

/// `java.math.BigDecimal`: `unscaled` times ten to the power of minus `scale`.
///
/// As in Java, `1.0` and `1.00` are not equal and hash differently, so they are two keys.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub struct BigDecimal {
    /// The digits.
    pub unscaled: BigInteger,
    /// The number of digits after the decimal point.
    pub scale: i32,
}

impl BigDecimal {
    /// `unscaled` times ten to the power of minus `scale`.
    pub fn new(unscaled: impl Into<BigInteger>, scale: i32) -> Self {
        Self { unscaled: unscaled.into(), scale }
    }

    /// Returns this number with `scale` digits after the point. `None` if that would round it, or
    /// would add or drop more than 4,096 zeros.
    pub fn rescaled(&self, scale: i32) -> Option<Self> {
        const MOST_ZEROS: u32 = 4096;
        let zeros = scale.abs_diff(self.scale);
        if zeros == 0 || self.unscaled == BigInteger::default() {
            return Some(Self { unscaled: self.unscaled.clone(), scale });
        }
        let factor = (zeros <= MOST_ZEROS).then(|| BigInt::from(10).pow(zeros))?;
        let digits = &*self.unscaled.to_big();
        let unscaled = if scale > self.scale {
            digits * factor
        } else {
            (digits % &factor == BigInt::ZERO).then(|| digits / factor)?
        };
        Some(Self { unscaled: BigInteger::from_big(unscaled), scale })
    }

    /// Returns the unscaled value of this number at `scale`, as a fixed-width decimal stores it.
    /// `None` if that would round the number, or if the result does not fit an `i128`.
    #[inline]
    pub fn unscaled_at(&self, scale: i32) -> Option<i128> {
        let factor = 10_i128.checked_pow(scale.abs_diff(self.scale));
        match (self.unscaled.to_i128(), factor) {
            (Some(digits), _) if scale == self.scale => Some(digits),
            (Some(digits), Some(factor)) if scale > self.scale => digits.checked_mul(factor),
            (Some(digits), Some(factor)) => (digits % factor == 0).then(|| digits / factor),
            _ => self.rescaled(scale)?.unscaled.to_i128(),
        }
    }

    /// The sign, the digits of the magnitude, and the power of ten of the first digit.
    pub(crate) fn scientific(&self) -> (Sign, String, i64) {
        let unscaled = self.unscaled.to_big();
        let digits = unscaled.magnitude().to_string();
        let exponent = digits.len() as i64 - 1 - i64::from(self.scale);
        (unscaled.sign(), digits, exponent)
    }
}

impl fmt::Display for BigDecimal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (sign, digits, exponent) = self.scientific();
        f.write_str(if sign == Sign::Minus { "-" } else { "" })?;
        let with_point = |whole: usize| match digits.split_at(whole) {
            (whole, "") => whole.to_owned(),
            (whole, fraction) => format!("{whole}.{fraction}"),
        };
        if self.scale < 0 || exponent < -6 {
            write!(f, "{}E{exponent:+}", with_point(1))
        } else if exponent < 0 {
            write!(f, "0.{}{digits}", "0".repeat((-exponent - 1) as usize))
        } else {
            f.write_str(&with_point(exponent as usize + 1))
        }
    }
}

impl FromStr for BigDecimal {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let parse = || {
            let (number, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
            let (whole, fraction) = number.split_once('.').unwrap_or((number, ""));
            let scale = (fraction.len() as i64).checked_sub(exponent.parse().ok()?)?;
            let unscaled = [whole, fraction].concat().parse().ok()?;
            let signed_fraction = fraction.starts_with(['+', '-']);
            (!signed_fraction).then_some(Self { unscaled, scale: scale.try_into().ok()? })
        };
        parse()
            .ok_or_else(|| Error::invalid_value(format_args!("{text:?} is not a decimal number")))
    }
}
