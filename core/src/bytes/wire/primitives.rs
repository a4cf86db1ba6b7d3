//! The bytes of numbers and strings, of which all other layouts are made.

use super::{Fault, Flag, Reader, Writer, text};
use crate::java::Char;

/// A value with no parts, as Flink's format writes it.
pub(crate) trait NativeBytes: Sized {
    /// The bytes that stand for null, if there are any. Reading them fails with [`Fault::Null`].
    const NULL: &'static [u8] = &[];

    fn write(&self, w: &mut Writer<'_>) -> Result<(), Fault>;

    fn read(r: &mut Reader<'_>) -> Result<Self, Fault>;

    /// Writes the flag as "not null", and then the value.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn write_behind(&self, flag: Flag, w: &mut Writer<'_>) -> Result<(), Fault> {
        flag.write(true, w)?;
        self.write(w)
    }
}

/// A number whose every bit pattern is a value, so that arrays of it convert in bulk.
pub(crate) trait Fixed<const N: usize>: Copy {
    fn to_wire(self) -> [u8; N];

    fn from_wire(bytes: [u8; N]) -> Self;
}

macro_rules! fixed {
    ($($ty:ty, $n:literal: |$value:ident| $to:expr, |$bytes:ident| $from:expr;)*) => {$(
        impl Fixed<$n> for $ty {
            #[inline(always)]
            fn to_wire(self) -> [u8; $n] {
                let $value = self;
                $to
            }

            #[inline(always)]
            fn from_wire($bytes: [u8; $n]) -> Self {
                $from
            }
        }

        impl NativeBytes for $ty {
            #[cfg_attr(not(debug_assertions), inline(always))]
            fn write(&self, w: &mut Writer<'_>) -> Result<(), Fault> {
                w.put(&self.to_wire())
            }

            #[cfg_attr(not(debug_assertions), inline(always))]
            fn read(r: &mut Reader<'_>) -> Result<Self, Fault> {
                r.array().map(Self::from_wire)
            }

            /// Writing a record of numbers is limited by the number of memory stores, so a number
            /// shorter than eight bytes is written in the same store as its flag.
            #[cfg_attr(not(debug_assertions), inline(always))]
            fn write_behind(&self, flag: Flag, w: &mut Writer<'_>) -> Result<(), Fault> {
                if flag != Flag::IsNull || $n >= 8 {
                    return flag.write(true, w).and_then(|()| self.write(w));
                }
                let bytes = self.to_wire();
                let word = u64::from_le_bytes(std::array::from_fn(|at| bytes.get(at).copied().unwrap_or(0)));
                w.put_first(1 + $n, &(word << 8).to_le_bytes())
            }
        }
    )*};
    ($($ty:ty, $n:literal;)*) => {
        fixed!($($ty, $n: |value| value.to_be_bytes(), |bytes| <$ty>::from_be_bytes(bytes);)*);
    };
}

fixed! {
    i8, 1; i16, 2; i32, 4; i64, 8; i128, 16;
    u8, 1; u16, 2; u32, 4; u64, 8; u128, 16;
}

// Java writes one NaN, whatever the sign and payload, and reads any byte but zero as true.
fixed! {
    f32, 4: |x| if x.is_nan() { 0x7fc0 << 16 } else { x.to_bits() }.to_be_bytes(), |b| f32::from_be_bytes(b);
    f64, 8: |x| if x.is_nan() { 0x7ff8 << 48 } else { x.to_bits() }.to_be_bytes(), |b| f64::from_be_bytes(b);
    bool, 1: |x| [u8::from(x)], |b| b != [0];
    Char, 2: |x| x.0.to_be_bytes(), |b| Char(u16::from_be_bytes(b));
}

impl NativeBytes for () {
    #[inline]
    fn write(&self, w: &mut Writer<'_>) -> Result<(), Fault> {
        w.put(&[0])
    }

    #[inline]
    fn read(r: &mut Reader<'_>) -> Result<Self, Fault> {
        r.byte().map(drop)
    }
}

impl NativeBytes for char {
    #[inline]
    fn write(&self, w: &mut Writer<'_>) -> Result<(), Fault> {
        u32::from(*self).write(w)
    }

    #[inline]
    fn read(r: &mut Reader<'_>) -> Result<Self, Fault> {
        char::from_u32(u32::read(r)?).ok_or(Fault::Invalid(&"a Unicode scalar value"))
    }
}

impl NativeBytes for String {
    const NULL: &'static [u8] = &[0];

    #[inline]
    fn write(&self, w: &mut Writer<'_>) -> Result<(), Fault> {
        text::write(self, text::Prefix::String, w)
    }

    #[inline]
    fn read(r: &mut Reader<'_>) -> Result<Self, Fault> {
        text::read(text::Prefix::String, r)
    }
}
