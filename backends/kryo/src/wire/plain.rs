//! The most common leaves, which are converted directly between bytes and Rust values without a
//! `Scalar`.

use typeloom_core::backend::{Fault, Reader, Scalar, Writer, zigzag};
use typeloom_core::java::BigDecimal;

use super::blocks::*;
use super::leaves::{read_big_integer, write_big_integer};

/// A Rust type that can be borrowed from a `Source` and stored in a `Target` without conversion.
pub(crate) trait Plain: 'static {
    fn write(&self, version: KryoMajor, w: &mut Writer<'_>) -> Result<(), Fault>;
}

/// The plain types other than `String`, which is read in place so that its allocation is reused.
pub(crate) trait Number: Plain + Sized {
    fn read(version: KryoMajor, r: &mut Reader<'_>) -> Result<Self, Fault>;

    fn into_scalar(self) -> Scalar<'static>;
}

/// Runs `$body` with `$T` as the [`Number`] of a basic type, if that has one.
macro_rules! with_number {
    ($basic:expr, $T:ident => $body:expr) => {
        with_number!($basic, $T => $body; Int i32, Long i64, Double f64, BigDecimal typeloom_core::java::BigDecimal)
    };
    ($basic:expr, $T:ident => $body:expr; $($variant:ident $ty:ty),*) => {
        match $basic {
            $(typeloom_core::descriptor::Basic::$variant => {
                type $T = $ty;
                $body
            })*
            _ => {}
        }
    };
}
pub(crate) use with_number;

impl Plain for String {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn write(&self, version: KryoMajor, w: &mut Writer<'_>) -> Result<(), Fault> {
        version.write_string(self, w)
    }
}

impl Plain for i32 {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn write(&self, _: KryoMajor, w: &mut Writer<'_>) -> Result<(), Fault> {
        w.varint(zigzag::encode((*self).into()))
    }
}

impl Number for i32 {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn read(_: KryoMajor, r: &mut Reader<'_>) -> Result<Self, Fault> {
        Ok(zigzag::decode(read_var(r)?.into()) as i32)
    }

    fn into_scalar(self) -> Scalar<'static> {
        Scalar::Int(self)
    }
}

impl Plain for i64 {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn write(&self, _: KryoMajor, w: &mut Writer<'_>) -> Result<(), Fault> {
        write_var64(zigzag::encode(*self), w)
    }
}

impl Number for i64 {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn read(_: KryoMajor, r: &mut Reader<'_>) -> Result<Self, Fault> {
        read_var64(r).map(zigzag::decode)
    }

    fn into_scalar(self) -> Scalar<'static> {
        Scalar::Long(self)
    }
}

impl Plain for f64 {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn write(&self, version: KryoMajor, w: &mut Writer<'_>) -> Result<(), Fault> {
        w.put(&version.ordered(self.to_be_bytes()))
    }
}

impl Number for f64 {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn read(version: KryoMajor, r: &mut Reader<'_>) -> Result<Self, Fault> {
        Ok(Self::from_be_bytes(version.ordered(r.array()?)))
    }

    fn into_scalar(self) -> Scalar<'static> {
        Scalar::Double(self)
    }
}

impl Plain for BigDecimal {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn write(&self, version: KryoMajor, w: &mut Writer<'_>) -> Result<(), Fault> {
        write_big_integer(&self.unscaled, w)?;
        self.scale.write(version, w)
    }
}

impl Number for BigDecimal {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn read(version: KryoMajor, r: &mut Reader<'_>) -> Result<Self, Fault> {
        Ok(Self::new(read_big_integer(r)?, i32::read(version, r)?))
    }

    fn into_scalar(self) -> Scalar<'static> {
        Scalar::BigDecimal(self)
    }
}
