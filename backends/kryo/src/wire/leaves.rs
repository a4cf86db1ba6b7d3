//! The bodies that hold one number, text or time.

use typeloom_core::backend::{Fault, Reader, Scalar, Writer};
use typeloom_core::descriptor::Basic;
use typeloom_core::java::{
    BigDecimal, BigInteger, Char, Date, Instant, LocalDate, LocalDateTime, LocalTime, SqlDate,
    SqlTime, SqlTimestamp, Uuid,
};

use super::blocks::*;
use super::{Number, Plain};

const QUARTER_HOUR: i32 = 900;
/// Marks an offset that is not a whole number of quarter hours. Its seconds follow.
const IN_SECONDS: i8 = 127;

/// A value with no class and no marker in front.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Raw {
    /// The usual bytes of the type.
    Usual(Basic),
    /// An `int` without zigzag.
    Var,
    FixedInt,
    FixedLong,
    /// Seconds east of UTC.
    Offset,
}

impl Raw {
    #[inline]
    pub(crate) fn basic(self) -> Basic {
        match self {
            Self::Usual(basic) => basic,
            Self::Var | Self::FixedInt | Self::Offset => Basic::Int,
            Self::FixedLong => Basic::Long,
        }
    }

    // Without inlining, the scalar would be returned through memory.
    #[inline(always)]
    pub(crate) fn read<'s, 'r: 's>(
        self,
        version: KryoMajor,
        r: &mut Reader<'r>,
        scratch: &'s mut Scratch,
    ) -> Result<Scalar<'s>, Fault> {
        Ok(match self {
            Self::Usual(Basic::String) => read_string(r, scratch)?,
            Self::Usual(Basic::Int) => Scalar::Int(i32::read(version, r)?),
            Self::Usual(Basic::Long) => Scalar::Long(i64::read(version, r)?),
            Self::Usual(Basic::Double) => Scalar::Double(f64::read(version, r)?),
            Self::Usual(basic) => read_rarer(basic, version, r)?,
            Self::Var => Scalar::Int(read_var(r)? as i32),
            Self::FixedInt => Scalar::Int(i32::from_be_bytes(version.ordered(r.array()?))),
            Self::FixedLong => Scalar::Long(i64::from_be_bytes(version.ordered(r.array()?))),
            Self::Offset => Scalar::Int(match r.byte()? as i8 {
                IN_SECONDS => i32::from_le_bytes(r.array()?),
                quarters => i32::from(quarters) * QUARTER_HOUR,
            }),
        })
    }

    /// `scalar` must be of the [`basic`](Self::basic) type.
    #[inline]
    pub(crate) fn write(
        self,
        scalar: &Scalar<'_>,
        version: KryoMajor,
        w: &mut Writer<'_>,
    ) -> Result<(), Fault> {
        match (self, scalar) {
            (Self::Var, &Scalar::Int(number)) => w.varint((number as u32).into()),
            (Self::FixedInt, Scalar::Int(number)) => w.put(&version.ordered(number.to_be_bytes())),
            (Self::FixedLong, Scalar::Long(number)) => {
                w.put(&version.ordered(number.to_be_bytes()))
            }
            (Self::Offset, &Scalar::Int(seconds)) if seconds % QUARTER_HOUR == 0 => {
                w.put(&[(seconds / QUARTER_HOUR) as u8])
            }
            (Self::Offset, Scalar::Int(seconds)) => {
                w.put(&[IN_SECONDS as u8])?;
                w.put(&seconds.to_le_bytes())
            }
            (_, Scalar::String(text)) => version.write_string(text, w),
            (_, Scalar::Int(number)) => number.write(version, w),
            (_, Scalar::Long(number)) => number.write(version, w),
            (_, Scalar::Double(number)) => number.write(version, w),
            _ => write_rarer(scalar, version, w),
        }
    }
}

fn read_rarer(
    basic: Basic,
    version: KryoMajor,
    r: &mut Reader<'_>,
) -> Result<Scalar<'static>, Fault> {
    let instant = |seconds, nano| Instant::new(seconds, nano).ok_or(Fault::Invalid(&"an instant"));
    Ok(match basic {
        Basic::Boolean => Scalar::Boolean(read_boolean(r)?),
        Basic::Byte => Scalar::Byte(r.byte()? as i8),
        Basic::Short => Scalar::Short(i16::from_be_bytes(version.ordered(r.array()?))),
        Basic::Char => Scalar::Char(Char(u16::from_be_bytes(version.ordered(r.array()?)))),
        Basic::Float => Scalar::Float(f32::from_be_bytes(version.ordered(r.array()?))),
        Basic::BigInteger => Scalar::BigInteger(read_big_integer(r)?),
        Basic::BigDecimal => Scalar::BigDecimal(BigDecimal::read(version, r)?),
        Basic::Date => Scalar::Date(Date(read_var64(r)? as i64)),
        Basic::SqlDate => Scalar::SqlDate(SqlDate(read_var64(r)? as i64)),
        Basic::SqlTime => Scalar::SqlTime(SqlTime(read_var64(r)? as i64)),
        Basic::SqlTimestamp => {
            let seconds = (read_var64(r)? as i64).div_euclid(1000);
            let timestamp = SqlTimestamp::new(instant(seconds, read_var(r)?)?);
            Scalar::SqlTimestamp(timestamp.ok_or(Fault::Invalid(&"a timestamp"))?)
        }
        Basic::Uuid => {
            let mut half = || match version {
                KryoMajor::Two => i64::read(version, r).map(|half| half as u64),
                KryoMajor::Five => r.array().map(u64::from_le_bytes),
            };
            Scalar::Uuid(Uuid(u128::from(half()?) << 64 | u128::from(half()?)))
        }
        Basic::Instant => Scalar::Instant(instant(read_var64(r)? as i64, read_var(r)?)?),
        Basic::LocalDate => Scalar::LocalDate(read_date(r)?),
        Basic::LocalTime => Scalar::LocalTime(read_time(r)?),
        Basic::LocalDateTime => {
            Scalar::LocalDateTime(LocalDateTime { date: read_date(r)?, time: read_time(r)? })
        }
        _ => return Err(Fault::Invalid(&"a type that Java has")),
    })
}

fn write_rarer(scalar: &Scalar<'_>, version: KryoMajor, w: &mut Writer<'_>) -> Result<(), Fault> {
    match scalar {
        Scalar::Utf16(units) => write_units(units.iter().copied(), w),
        &Scalar::Boolean(value) => w.put(&[value.into()]),
        Scalar::Byte(number) => w.put(&number.to_be_bytes()),
        Scalar::Short(number) => w.put(&version.ordered(number.to_be_bytes())),
        Scalar::Char(Char(unit)) => w.put(&version.ordered(unit.to_be_bytes())),
        Scalar::Float(number) => w.put(&version.ordered(number.to_be_bytes())),
        Scalar::BigInteger(number) => write_big_integer(number, w),
        Scalar::BigDecimal(number) => number.write(version, w),
        &(Scalar::Date(Date(millis))
        | Scalar::SqlDate(SqlDate(millis))
        | Scalar::SqlTime(SqlTime(millis))) => write_var64(millis as u64, w),
        Scalar::SqlTimestamp(timestamp) => {
            let millis = match version {
                KryoMajor::Two => timestamp.millis(),
                KryoMajor::Five => {
                    timestamp.millis().wrapping_sub(timestamp.millis().rem_euclid(1000))
                }
            };
            write_var64(millis as u64, w)?;
            w.varint(timestamp.nano().into())
        }
        &Scalar::Uuid(Uuid(bits)) => {
            [(bits >> 64) as i64, bits as i64].into_iter().try_for_each(|half| match version {
                KryoMajor::Two => half.write(version, w),
                KryoMajor::Five => w.put(&half.to_le_bytes()),
            })
        }
        Scalar::Instant(instant) => {
            write_var64(instant.seconds() as u64, w)?;
            w.varint(instant.nano().into())
        }
        &Scalar::LocalDate(date) => write_date(date, w),
        &Scalar::LocalTime(time) => write_time(time, w),
        &Scalar::LocalDateTime(LocalDateTime { date, time }) => {
            write_date(date, w)?;
            write_time(time, w)
        }
        _ => Err(Fault::Unwritable(&"a type that Java lacks")),
    }
}

#[inline]
pub(super) fn read_big_integer(r: &mut Reader<'_>) -> Result<BigInteger, Fault> {
    match read_var(r)? as usize {
        0 | 1 => Err(Fault::Invalid(&"the length of a big number")),
        one_more => Ok(BigInteger::from_be_bytes(r.take(one_more - 1)?)),
    }
}

#[inline]
pub(super) fn write_big_integer(number: &BigInteger, w: &mut Writer<'_>) -> Result<(), Fault> {
    // Most fit a machine word, and then need no allocation.
    if let Some(small) = number.to_i128().and_then(|small| i64::try_from(small).ok()) {
        let sign_bits = (small ^ (small >> 63)).leading_zeros() as usize;
        let bytes = &small.to_be_bytes()[(sign_bits - 1) / 8..];
        w.put(&[bytes.len() as u8 + 1])?;
        return bytes.iter().try_for_each(|&byte| w.put(&[byte]));
    }
    let bytes = number.to_be_bytes();
    write_var(bytes.len() + 1, w)?;
    w.put(&bytes)
}

fn read_date(r: &mut Reader<'_>) -> Result<LocalDate, Fault> {
    LocalDate::new(read_var(r)? as i32, r.byte()?, r.byte()?).ok_or(Fault::Invalid(&"a date"))
}

fn write_date(date: LocalDate, w: &mut Writer<'_>) -> Result<(), Fault> {
    w.varint((date.year() as u32).into())?;
    w.put(&[date.month(), date.day()])
}

/// Reads a `LocalTime`. A complemented byte ends it early, and the remaining units are zero.
fn read_time(r: &mut Reader<'_>) -> Result<LocalTime, Fault> {
    let time = |[hour, minute, second]: [u8; 3], nano| {
        LocalTime::new(hour, minute, second, nano).ok_or(Fault::Invalid(&"a time"))
    };
    let mut units = [0; 3];
    for index in 0..units.len() {
        units[index] = r.byte()?;
        if units[index] >= 0x80 {
            units[index] = !units[index];
            return time(units, 0);
        }
    }
    time(units, read_var(r)?)
}

fn write_time(time: LocalTime, w: &mut Writer<'_>) -> Result<(), Fault> {
    match (time.hour(), time.minute(), time.second(), time.nano()) {
        (hour, 0, 0, 0) => w.put(&[!hour]),
        (hour, minute, 0, 0) => w.put(&[hour, !minute]),
        (hour, minute, second, 0) => w.put(&[hour, minute, !second]),
        (hour, minute, second, nano) => {
            w.put(&[hour, minute, second])?;
            w.varint(nano.into())
        }
    }
}
