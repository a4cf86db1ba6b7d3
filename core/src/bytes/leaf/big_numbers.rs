//! `BigInteger` and `BigDecimal`.

use std::cmp::Ordering;

use num_bigint::Sign;

use super::{BasicValue, END, OrderedReader, combine_hashes, invert, standard_text};
use crate::bytes::wire::{Fault, NativeBytes, Reader, Writer};
use crate::java::{BigDecimal, BigInteger};

standard_text!(BigInteger, BigDecimal);

/// The numbers that are written as just a tag: 1, 2 and 3, in this order. A higher tag is a byte
/// length plus [`LONG_FORM`].
const TAGGED: [i32; 3] = [0, 1, 10];
const LONG_FORM: usize = 4;

impl NativeBytes for BigInteger {
    const NULL: &'static [u8] = &[0; 4];

    #[inline]
    fn write(&self, w: &mut Writer<'_>) -> Result<(), Fault> {
        let small = self.to_i128();
        if let Some(index) = TAGGED.iter().position(|&tagged| small == Some(tagged.into())) {
            return w.count(index + 1);
        }
        self.with_be_bytes(|bytes| {
            w.count(bytes.len() + LONG_FORM)?;
            match small.and_then(|small| i64::try_from(small).ok()) {
                Some(small) => {
                    w.put_first(bytes.len(), &(small << (64 - 8 * bytes.len())).to_be_bytes())
                }
                None => w.put(bytes),
            }
        })
    }

    #[inline]
    fn read(r: &mut Reader<'_>) -> Result<Self, Fault> {
        match r.count(0)? {
            0 => Err(Fault::Null),
            tag @ 1..LONG_FORM => Ok(TAGGED[tag - 1].into()),
            LONG_FORM => Err(Fault::Invalid(&"a BigInteger of at least one byte")),
            tag => r.take(tag - LONG_FORM).map(Self::from_be_bytes),
        }
    }
}

impl NativeBytes for BigDecimal {
    const NULL: &'static [u8] = BigInteger::NULL;

    #[inline]
    fn write(&self, w: &mut Writer<'_>) -> Result<(), Fault> {
        self.unscaled.write(w)?;
        self.scale.write(w)
    }

    #[inline]
    fn read(r: &mut Reader<'_>) -> Result<Self, Fault> {
        Ok(Self { unscaled: NativeBytes::read(r)?, scale: NativeBytes::read(r)? })
    }
}

impl BasicValue for BigInteger {
    #[inline]
    fn skip(r: &mut Reader<'_>) -> Result<(), Fault> {
        let tag = r.count(0)?;
        r.take(tag.saturating_sub(LONG_FORM)).map(drop)
    }

    fn compare(&self, other: &Self) -> Ordering {
        self.cmp(other)
    }

    fn hash_code(&self) -> i32 {
        let value = self.to_big();
        let magnitude = combine_hashes(0, value.iter_u32_digits().rev().map(|word| word as i32));
        if value.sign() == Sign::Minus { magnitude.wrapping_neg() } else { magnitude }
    }

    fn write_ordered(&self, key: &mut Vec<u8>) {
        let bytes = self.to_be_bytes();
        let len = bytes.len() as i32;
        (if bytes[0] < 0x80 { len } else { -len }).write_ordered(key);
        key.extend(bytes);
    }

    fn read_ordered(key: &mut OrderedReader<'_>) -> Result<Self, Fault> {
        let len = i32::read_ordered(key)?.unsigned_abs();
        let bytes: Vec<_> = (0..len).map(|_| key.byte()).collect::<Result<_, _>>()?;
        Ok(Self::from_be_bytes(&bytes))
    }

    /// Writes the bit length, then the bits, most significant first.
    fn write_normalized(&self, key: &mut Vec<u8>) {
        let value = self.to_big();
        let is_negative = value.sign() == Sign::Minus;
        let bits = if is_negative { (!&*value).bits() } else { value.bits() };
        let rank = if is_negative { 0x7fff_ffff - bits as u32 } else { 0x8000_0000 + bits as u32 };
        key.extend(rank.to_be_bytes());
        for end in (1..=bits).rev().step_by(8) {
            let eight = (end.saturating_sub(8)..end).rev();
            key.push(eight.fold(0, |byte, bit| byte << 1 | u8::from(value.bit(bit))));
        }
    }
}

impl BasicValue for BigDecimal {
    #[inline]
    fn skip(r: &mut Reader<'_>) -> Result<(), Fault> {
        BigInteger::skip(r)?;
        i32::skip(r)
    }

    /// Numerically equal values of different scales sort next to each other but are not equal,
    /// because Java's `equals` and `hashCode` tell them apart.
    fn compare(&self, other: &Self) -> Ordering {
        if self.scale == other.scale {
            return self.unscaled.cmp(&other.unscaled);
        }
        let (sign, digits, exponent) = self.scientific();
        let (their_sign, their_digits, their_exponent) = other.scientific();
        let magnitude = (exponent, digits).cmp(&(their_exponent, their_digits));
        sign.cmp(&their_sign).then(if sign == Sign::Minus {
            magnitude.reverse()
        } else {
            magnitude
        })
    }

    fn hash_code(&self) -> i32 {
        combine_hashes(self.unscaled.hash_code(), [self.scale])
    }

    fn write_ordered(&self, key: &mut Vec<u8>) {
        let (sign, digits, exponent) = self.scientific();
        key.push(sign as u8);
        let start = key.len();
        exponent.write_ordered(key);
        key.extend(digits.bytes().chain([END]));
        if sign == Sign::Minus {
            invert(&mut key[start..]);
        }
    }

    fn read_ordered(key: &mut OrderedReader<'_>) -> Result<Self, Fault> {
        let is_negative = key.byte()? == Sign::Minus as u8;
        key.inverted ^= is_negative;
        let exponent = i64::read_ordered(key)?;
        let mut digits = String::new();
        while let digit @ 1.. = key.byte()? {
            digits.push(digit.into());
        }
        key.inverted ^= is_negative;

        let sign = if is_negative { "-" } else { "" };
        let unscaled = [sign, &digits].concat().parse().ok();
        let scale = (digits.len() as i64 - 1).checked_sub(exponent);
        let parts = unscaled.zip(scale.and_then(|scale| scale.try_into().ok()));
        parts.map(|(unscaled, scale)| Self { unscaled, scale }).ok_or(OrderedReader::MALFORMED)
    }

    /// Writes 40 bits that sort by the sign and then by the decimal exponent.
    fn write_normalized(&self, key: &mut Vec<u8>) {
        let (sign, _, exponent) = self.scientific();
        let smallness = 4_294_967_294 - exponent;
        let rank = match sign {
            Sign::Minus => smallness,
            Sign::NoSign => 1 << 34,
            Sign::Plus => 1 << 35 | (6_442_450_941 - smallness),
        };
        key.extend(&rank.to_be_bytes()[3..]);
    }
}
