//! Booleans, characters, UUIDs and numbers of fixed width. `wire` has their native bytes.

use std::cmp::Ordering;
use std::fmt;

use super::{BasicValue, JavaText, OrderedReader, standard_text};
use crate::bytes::wire::{Fault, Fixed, NativeBytes, Reader, Writer};
use crate::error::BoxError;
use crate::java::{Char, Uuid};

standard_text!(bool, char, i8, i16, i32, i64, i128, u8, u16, u32, u64, u128, f32, f64);

/// Implements `BasicValue` for integers. The ordered key is the value minus the type's minimum, an
/// unsigned number whose big-endian bytes sort as the value does.
macro_rules! integers {
    ($($ty:ty: $hash:expr;)*) => {$(
        impl BasicValue for $ty {
            #[inline]
            fn compare(&self, other: &Self) -> Ordering {
                self.cmp(other)
            }

            #[inline]
            fn hash_code(&self) -> i32 {
                $hash(*self)
            }

            #[inline]
            fn write_ordered(&self, key: &mut Vec<u8>) {
                key.extend(self.wrapping_sub(Self::MIN).to_be_bytes());
            }

            fn read_ordered(key: &mut OrderedReader<'_>) -> Result<Self, Fault> {
                Ok(Self::from_be_bytes(key.array()?).wrapping_add(Self::MIN))
            }
        }
    )*};
}

integers! {
    i8: i32::from;
    i16: i32::from;
    i32: i32::from;
    i64: |n: i64| (n as u64).hash_code();
    i128: |n: i128| (n as u128).hash_code();
    u8: i32::from;
    u16: i32::from;
    u32: |n: u32| n as i32;
    u64: |n: u64| (n ^ n >> 32) as i32;
    u128: |n: u128| ((n ^ n >> 64) as u64).hash_code();
}

/// Implements `BasicValue` for types that are ordered like the integer that `$to` returns. `$from`
/// converts the integer back, and returns `None` if it is invalid.
macro_rules! ordered_as {
    ($($ty:ty: $to:expr, $from:expr, $hash:expr;)*) => {$(
        impl BasicValue for $ty {
            #[inline]
            fn compare(&self, other: &Self) -> Ordering {
                $to(*self).cmp(&$to(*other))
            }

            #[inline]
            fn hash_code(&self) -> i32 {
                $hash(*self)
            }

            #[inline]
            fn write_ordered(&self, key: &mut Vec<u8>) {
                $to(*self).write_ordered(key);
            }

            fn read_ordered(key: &mut OrderedReader<'_>) -> Result<Self, Fault> {
                $from(BasicValue::read_ordered(key)?).ok_or(OrderedReader::MALFORMED)
            }
        }
    )*};
}
pub(super) use ordered_as;

ordered_as! {
    bool: u8::from, |n: u8| Some(n != 0), |b| if b { 1231 } else { 1237 };
    char: u32::from, char::from_u32, |c| c as i32;
    Char: |c: Char| c.0, |n| Some(Char(n)), |c: Char| i32::from(c.0);
    Uuid: |id: Uuid| id.0, |n| Some(Uuid(n)), |id: Uuid| id.0.hash_code();
    f64: sortable, |n| Some(from_sortable(n)), |x: f64| i64::from_be_bytes(x.to_wire()).hash_code();
    // Widening a float keeps its order.
    f32: |x: f32| sortable(x.into()), |n| Some(from_sortable(n) as f32), |x: f32| i32::from_be_bytes(x.to_wire());
}

/// The bits of a double as a number that sorts as Java's `compare` does: -0.0 before 0.0, and
/// all NaNs equal and last.
#[inline]
fn sortable(value: f64) -> u64 {
    let bits = if value.is_nan() { f64::NAN.abs().to_bits() } else { value.to_bits() };
    if bits >> 63 == 1 { !bits } else { bits | 1 << 63 }
}

fn from_sortable(bits: u64) -> f64 {
    f64::from_bits(if bits >> 63 == 1 { bits ^ 1 << 63 } else { !bits })
}

impl JavaText for Char {
    fn print(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.to_char().unwrap_or(char::REPLACEMENT_CHARACTER).print(f)
    }

    fn parse(text: &str) -> Result<Self, BoxError> {
        Ok(text.parse().ok().and_then(Self::from_char).ok_or("it must be one UTF-16 unit")?)
    }
}

impl NativeBytes for Uuid {
    #[inline]
    fn write(&self, w: &mut Writer<'_>) -> Result<(), Fault> {
        self.0.write(w)
    }

    #[inline]
    fn read(r: &mut Reader<'_>) -> Result<Self, Fault> {
        u128::read(r).map(Self)
    }
}

super::standard_text!(Uuid);
