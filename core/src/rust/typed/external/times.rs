//! The times of other crates.

#[cfg(feature = "jiff")]
mod jiff_types {
    use jiff::civil::{Date, DateTime, Time};

    use crate::java::{Instant, LocalDate, LocalDateTime, LocalTime};
    use crate::rust::typed::converted_leaves::converted;

    #[inline]
    fn to_date(date: &Date) -> Option<LocalDate> {
        LocalDate::new(date.year().into(), date.month() as u8, date.day() as u8)
    }

    #[inline]
    fn from_date(date: &LocalDate) -> Option<Date> {
        Date::new(date.year().try_into().ok()?, date.month() as i8, date.day() as i8).ok()
    }

    #[inline]
    fn to_time(time: &Time) -> Option<LocalTime> {
        let [hour, minute, second] = [time.hour(), time.minute(), time.second()].map(|n| n as u8);
        LocalTime::new(hour, minute, second, time.subsec_nanosecond() as u32)
    }

    #[inline]
    fn from_time(time: &LocalTime) -> Option<Time> {
        let [hour, minute, second] = [time.hour(), time.minute(), time.second()].map(|n| n as i8);
        Time::new(hour, minute, second, time.nano() as i32).ok()
    }

    converted! {
        // Before 1970 jiff's fraction is negative, and Java's never is.
        jiff::Timestamp => Instant,
            |t| Instant::new(
                t.as_second() - i64::from(t.subsec_nanosecond() < 0),
                t.subsec_nanosecond().rem_euclid(1_000_000_000) as u32,
            ),
            |t| jiff::Timestamp::new(t.seconds(), t.nano() as i32).ok();
        Date => LocalDate, to_date, from_date;
        Time => LocalTime, to_time, from_time;
        DateTime => LocalDateTime,
            |t| Some(LocalDateTime { date: to_date(&t.date())?, time: to_time(&t.time())? }),
            |t| Some(from_date(&t.date)?.to_datetime(from_time(&t.time)?));
    }
}

#[cfg(feature = "chrono")]
mod chrono_types {
    use chrono::{DateTime, Datelike, NaiveDate, NaiveDateTime, NaiveTime, Timelike, Utc};

    use crate::java::{Instant, LocalDate, LocalDateTime, LocalTime};
    use crate::rust::typed::converted_leaves::converted;

    #[inline]
    fn to_date(date: &NaiveDate) -> Option<LocalDate> {
        LocalDate::new(date.year(), date.month() as u8, date.day() as u8)
    }

    #[inline]
    fn from_date(date: &LocalDate) -> Option<NaiveDate> {
        NaiveDate::from_ymd_opt(date.year(), date.month().into(), date.day().into())
    }

    #[inline]
    fn to_time(time: &NaiveTime) -> Option<LocalTime> {
        LocalTime::new(
            time.hour() as u8,
            time.minute() as u8,
            time.second() as u8,
            time.nanosecond(),
        )
    }

    #[inline]
    fn from_time(time: &LocalTime) -> Option<NaiveTime> {
        let [hour, minute, second] = [time.hour(), time.minute(), time.second()].map(u32::from);
        NaiveTime::from_hms_nano_opt(hour, minute, second, time.nano())
    }

    converted! {
        DateTime<Utc> => Instant,
            |t| Instant::new(t.timestamp(), t.timestamp_subsec_nanos()),
            |t| DateTime::from_timestamp(t.seconds(), t.nano());
        NaiveDate => LocalDate, to_date, from_date;
        NaiveTime => LocalTime, to_time, from_time;
        NaiveDateTime => LocalDateTime,
            |t| Some(LocalDateTime { date: to_date(&t.date())?, time: to_time(&t.time())? }),
            |t| Some(from_date(&t.date)?.and_time(from_time(&t.time)?));
    }
}

#[cfg(feature = "time")]
mod time_types {
    use time::{Date, Duration, OffsetDateTime, PrimitiveDateTime, Time, UtcDateTime};

    use crate::bytes::leaf::{Basic, Scalar};
    use crate::bytes::step::{AnyStep, Leaf};
    use crate::error::{Error, Result};
    use crate::java::{Instant, LocalDate, LocalDateTime, LocalTime};
    use crate::rust::typed::conversions::{self, written_as};
    use crate::rust::typed::converted_leaves::{convert, converted};
    use crate::rust::typed::leaves::{AsScalar, through_scalar};

    #[inline]
    fn to_date(date: &Date) -> Option<LocalDate> {
        let (year, month, day) = date.to_calendar_date();
        LocalDate::new(year, month.into(), day)
    }

    #[inline]
    fn from_date(date: &LocalDate) -> Option<Date> {
        Date::from_calendar_date(date.year(), date.month().try_into().ok()?, date.day()).ok()
    }

    #[inline]
    fn to_time(time: &Time) -> Option<LocalTime> {
        LocalTime::new(time.hour(), time.minute(), time.second(), time.nanosecond())
    }

    #[inline]
    fn from_time(time: &LocalTime) -> Option<Time> {
        Time::from_hms_nano(time.hour(), time.minute(), time.second(), time.nano()).ok()
    }

    converted! {
        UtcDateTime => Instant,
            |t| Instant::new(t.unix_timestamp(), t.nanosecond()),
            |t| UtcDateTime::from_unix_timestamp(t.seconds()).ok()?.replace_nanosecond(t.nano()).ok();
        Date => LocalDate, to_date, from_date;
        Time => LocalTime, to_time, from_time;
        PrimitiveDateTime => LocalDateTime,
            |t| Some(LocalDateTime { date: to_date(&t.date())?, time: to_time(&t.time())? }),
            |t| Some(from_date(&t.date)?.with_time(from_time(&t.time)?));
    }

    /// Converts a time whose offset is UTC, and returns `None` for any other. An instant has no
    /// offset, so such a time would not read back unchanged.
    #[inline]
    fn in_utc(time: &OffsetDateTime) -> Option<UtcDateTime> {
        time.offset().is_utc().then(|| UtcDateTime::new(time.date(), time.time()))
    }

    impl AsScalar for OffsetDateTime {
        const BASIC: Basic = Basic::Instant;

        #[inline]
        fn to_scalar(&self) -> Result<Scalar<'_>> {
            if self.offset().is_utc() {
                return self.to_key();
            }
            Err(Error::invalid_value(format_args!(
                "{self} would lose its offset; convert it with `to_offset(UtcOffset::UTC)`, or mark \
                 the field `#[type_info(generic)]` to keep the offset"
            )))
        }

        #[inline]
        fn to_key(&self) -> Result<Scalar<'_>> {
            convert(self, |time| Instant::new(time.unix_timestamp(), time.nanosecond()))
                .map(Scalar::Instant)
        }

        #[inline]
        fn from_scalar(scalar: Scalar<'_>) -> Result<Self> {
            UtcDateTime::from_scalar(scalar).map(Self::from)
        }

        fn step(leaf: Leaf) -> Option<AnyStep> {
            conversions::converted(UtcDateTime::step(leaf)?, in_utc, |utc| Some(utc.into()))
        }
    }

    through_scalar!(OffsetDateTime);

    written_as! {
        Duration => (i64, i32),
            |duration| (duration.whole_seconds(), duration.subsec_nanoseconds()),
            |(seconds, nanos)| {
                let has_one_sign = seconds.signum() * i64::from(nanos.signum()) >= 0;
                let is_valid = has_one_sign && nanos.unsigned_abs() < 1_000_000_000;
                is_valid.then(|| Duration::new(seconds, nanos))
            };
    }
}
