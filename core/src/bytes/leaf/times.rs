//! Dates and times.

use std::cmp::Ordering;

use super::numbers::ordered_as;
use super::{BasicValue, OrderedReader, standard_text};
use crate::bytes::wire::{Fault, NativeBytes, Reader, Writer};
use crate::java::{
    Date, Instant, LocalDate, LocalDateTime, LocalTime, SqlDate, SqlTime, SqlTimestamp,
};

standard_text!(Date, SqlDate, SqlTime, SqlTimestamp, Instant, LocalDate, LocalTime, LocalDateTime);

#[inline]
fn write_millis(millis: i64, w: &mut Writer<'_>) -> Result<(), Fault> {
    match millis {
        i64::MIN => Err(Fault::Unwritable(&"i64::MIN milliseconds, which Flink reads as null")),
        _ => millis.write(w),
    }
}

/// Fails with `Fault::Null` if the null form of `T` comes next. It runs before the fields are
/// validated.
#[inline]
fn refuse_null<T: NativeBytes>(r: &Reader<'_>) -> Result<(), Fault> {
    r.require(T::NULL.len())?;
    if r.rest().starts_with(T::NULL) { Err(Fault::Null) } else { Ok(()) }
}

macro_rules! millis {
    ($($ty:ident),*) => {$(
        impl NativeBytes for $ty {
            const NULL: &'static [u8] = &i64::MIN.to_be_bytes();

            #[inline]
            fn write(&self, w: &mut Writer<'_>) -> Result<(), Fault> {
                write_millis(self.0, w)
            }

            #[inline]
            fn read(r: &mut Reader<'_>) -> Result<Self, Fault> {
                refuse_null::<Self>(r)?;
                i64::read(r).map(Self)
            }
        }
    )*};
}

millis!(Date, SqlDate, SqlTime);

impl NativeBytes for SqlTimestamp {
    // Flink writes these twelve bytes, though it reads back only eight.
    const NULL: &'static [u8] = &[0x80, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0];

    #[inline]
    fn write(&self, w: &mut Writer<'_>) -> Result<(), Fault> {
        write_millis(self.millis(), w)?;
        self.nano().write(w)
    }

    #[inline]
    fn read(r: &mut Reader<'_>) -> Result<Self, Fault> {
        refuse_null::<Self>(r)?;
        let instant = Instant::new(i64::read(r)?.div_euclid(1000), u32::read(r)?);
        instant.and_then(Self::new).ok_or(Fault::Invalid(&"a Timestamp"))
    }
}

impl NativeBytes for Instant {
    const NULL: &'static [u8] = &[0x80, 0, 0, 0, 0, 0, 0, 0, 0x80, 0, 0, 0];

    #[inline]
    fn write(&self, w: &mut Writer<'_>) -> Result<(), Fault> {
        self.seconds().write(w)?;
        self.nano().write(w)
    }

    #[inline]
    fn read(r: &mut Reader<'_>) -> Result<Self, Fault> {
        refuse_null::<Self>(r)?;
        Self::new(i64::read(r)?, u32::read(r)?).ok_or(Fault::Invalid(&"an Instant"))
    }
}

impl NativeBytes for LocalDate {
    const NULL: &'static [u8] = &[0x80, 0, 0, 0, 0x80, 0];

    #[inline]
    fn write(&self, w: &mut Writer<'_>) -> Result<(), Fault> {
        self.year().write(w)?;
        w.put(&[self.month(), self.day()])
    }

    #[inline]
    fn read(r: &mut Reader<'_>) -> Result<Self, Fault> {
        refuse_null::<Self>(r)?;
        Self::new(i32::read(r)?, r.byte()?, r.byte()?).ok_or(Fault::Invalid(&"a date"))
    }
}

impl NativeBytes for LocalTime {
    const NULL: &'static [u8] = &[0x80, 0x80, 0, 0x80, 0, 0, 0];

    #[inline]
    fn write(&self, w: &mut Writer<'_>) -> Result<(), Fault> {
        w.put(&[self.hour(), self.minute(), self.second()])?;
        self.nano().write(w)
    }

    #[inline]
    fn read(r: &mut Reader<'_>) -> Result<Self, Fault> {
        refuse_null::<Self>(r)?;
        let [hour, minute, second] = r.array()?;
        Self::new(hour, minute, second, u32::read(r)?).ok_or(Fault::Invalid(&"a time of day"))
    }
}

impl NativeBytes for LocalDateTime {
    const NULL: &'static [u8] = &[0x80, 0, 0, 0, 0x80, 0, 0x80, 0x80, 0, 0x80, 0, 0, 0];

    #[inline]
    fn write(&self, w: &mut Writer<'_>) -> Result<(), Fault> {
        self.date.write(w)?;
        self.time.write(w)
    }

    #[inline]
    fn read(r: &mut Reader<'_>) -> Result<Self, Fault> {
        refuse_null::<Self>(r)?;
        Ok(Self { date: NativeBytes::read(r)?, time: NativeBytes::read(r)? })
    }
}

ordered_as! {
    Date: |t: Date| t.0, |millis| Some(Date(millis)), |t: Date| t.0.hash_code();
    SqlDate: |t: SqlDate| t.0, |millis| Some(SqlDate(millis)), |t: SqlDate| t.0.hash_code();
    SqlTime: |t: SqlTime| t.0, |millis| Some(SqlTime(millis)), |t: SqlTime| t.0.hash_code();
}

/// Implements `BasicValue` for types whose ordered key is the concatenated keys of their fields.
/// `$from` rebuilds the value, and returns `None` if the fields are invalid.
macro_rules! ordered_by_fields {
    ($($ty:ty: |$t:ident| [$($field:ident = $value:expr),*], $from:expr, $hash:expr $(, normalized: |$key:ident| $normalized:expr)?;)*) => {$(
        impl BasicValue for $ty {
            #[inline]
            fn compare(&self, other: &Self) -> Ordering {
                self.cmp(other)
            }

            fn hash_code(&self) -> i32 {
                let $t = self;
                $hash
            }

            fn write_ordered(&self, key: &mut Vec<u8>) {
                let $t = self;
                $($value.write_ordered(key);)*
            }

            fn read_ordered(key: &mut OrderedReader<'_>) -> Result<Self, Fault> {
                $(let $field = BasicValue::read_ordered(key)?;)*
                $from.ok_or(OrderedReader::MALFORMED)
            }

            $(fn write_normalized(&self, $key: &mut Vec<u8>) {
                let $t = self;
                $normalized
            })?
        }
    )*};
}

ordered_by_fields! {
    SqlTimestamp: |t| [millis = t.millis(), nano = t.nano()],
        Instant::new(i64::div_euclid(millis, 1000), nano).and_then(SqlTimestamp::new),
        t.millis().hash_code();
    Instant: |t| [seconds = t.seconds(), nano = t.nano()],
        Instant::new(seconds, nano),
        t.seconds().hash_code().wrapping_add((t.nano() as i32).wrapping_mul(51)),
        normalized: |key| {
            key.extend((t.seconds() - Instant::SECONDS.start()).to_be_bytes());
            key.extend(t.nano().to_be_bytes());
        };
    LocalDate: |t| [year = t.year(), month = t.month(), day = t.day()],
        LocalDate::new(year, month, day),
        (t.year() & !0x7ff) ^ (t.year() << 11 | i32::from(t.month()) << 6 | i32::from(t.day()));
    LocalTime: |t| [hour = t.hour(), minute = t.minute(), second = t.second(), nano = t.nano()],
        LocalTime::new(hour, minute, second, nano),
        t.nano_of_day().hash_code(),
        // Flink treats the nanosecond as signed, though it is never negative.
        normalized: |key| {
            key.extend([t.hour(), t.minute(), t.second()]);
            (t.nano() as i32).write_ordered(key);
        };
    LocalDateTime: |t| [date = t.date, time = t.time],
        Some(LocalDateTime { date, time }),
        t.date.hash_code() ^ t.time.hash_code(),
        normalized: |key| {
            t.date.write_normalized(key);
            t.time.write_normalized(key);
        };
}
