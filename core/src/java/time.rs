//! Java's points in time, dates and times of day. Each prints and parses as ISO 8601.

use std::fmt;
use std::ops::RangeInclusive;
use std::str::FromStr;

use super::calendar::{Clock, Day, NANOS_A_SECOND, SECONDS_A_DAY, TimePrinter, TimeText};
use crate::error::{Error, Result};

const NANOS_A_MILLI: u32 = 1_000_000;

fn malformed(text: &str, what: &str) -> Error {
    Error::invalid_value(format_args!("{text:?} is not {what}"))
}

/// `java.time.Instant`: a point in time, to the nanosecond.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Instant {
    seconds: i64,
    nano: u32,
}

impl Instant {
    /// The years -1,000,000,000 to 1,000,000,000.
    pub(crate) const SECONDS: RangeInclusive<i64> =
        -31_557_014_167_219_200..=31_556_889_864_403_199;

    /// The instant `seconds` seconds and `nano` nanoseconds after the start of 1970 UTC. `None` if
    /// either is outside Java's range.
    #[inline]
    pub fn new(seconds: i64, nano: u32) -> Option<Self> {
        let valid = Self::SECONDS.contains(&seconds) && nano < NANOS_A_SECOND;
        valid.then_some(Self { seconds, nano })
    }

    /// Whole seconds since 1970 UTC, rounded down.
    pub fn seconds(self) -> i64 {
        self.seconds
    }

    /// The nanosecond of the second.
    pub fn nano(self) -> u32 {
        self.nano
    }

    fn of_millis(millis: i64) -> Self {
        let nano = millis.rem_euclid(1000) as u32 * NANOS_A_MILLI;
        Self { seconds: millis.div_euclid(1000), nano }
    }

    /// Whole milliseconds since 1970 UTC, rounded down.
    fn millis(self) -> Option<i64> {
        let millis = i128::from(self.seconds) * 1000 + i128::from(self.nano / NANOS_A_MILLI);
        millis.try_into().ok()
    }
}

impl fmt::Display for Instant {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let day = Day::of_epoch_day(self.seconds.div_euclid(SECONDS_A_DAY)).ok_or(fmt::Error)?;
        let clock = Clock::of_second(self.seconds, self.nano);
        TimePrinter::new().day(day).mark(b'T').clock(clock).mark(b'Z').print(f)
    }
}

impl FromStr for Instant {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let instant = TimeText::parse(text, |text| {
            let (day, clock) = text.day_and_clock()?;
            let local = day.epoch_day() * SECONDS_A_DAY + clock.second_of_day();
            Self::new(local - text.offset()?, clock.nano)
        });
        instant.ok_or_else(|| malformed(text, "a time with an offset, like 2024-02-29T12:30:00Z"))
    }
}

macro_rules! millis_since_1970 {
    ($($(#[$doc:meta])* $name:ident,)*) => {$(
        $(#[$doc])*
        ///
        /// It holds milliseconds since 1970 UTC. `i64::MIN` is Flink's null and cannot be written.
        #[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct $name(pub i64);

        impl From<$name> for Instant {
            fn from(time: $name) -> Self {
                Self::of_millis(time.0)
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                Instant::from(*self).fmt(f)
            }
        }

        impl FromStr for $name {
            type Err = Error;

            fn from_str(text: &str) -> Result<Self> {
                let instant: Instant = text.parse()?;
                let millis = instant.millis().filter(|_| instant.nano % NANOS_A_MILLI == 0);
                millis.map(Self).ok_or_else(|| malformed(text, "a 64-bit count of milliseconds"))
            }
        }
    )*};
}

millis_since_1970! {
    /// `java.util.Date`.
    Date,
    /// `java.sql.Date`.
    SqlDate,
    /// `java.sql.Time`.
    SqlTime,
}

/// `java.sql.Timestamp`: a point in time, to the nanosecond, whose milliseconds fit an `i64`.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct SqlTimestamp {
    millis: i64,
    nano: u32,
}

impl SqlTimestamp {
    /// The timestamp at `instant`, or `None` if that is outside the range of Java's `Timestamp`.
    pub fn new(instant: Instant) -> Option<Self> {
        Some(Self { millis: instant.millis()?, nano: instant.nano })
    }

    /// Whole milliseconds since 1970 UTC, rounded down.
    pub fn millis(self) -> i64 {
        self.millis
    }

    /// The nanosecond of the second.
    pub fn nano(self) -> u32 {
        self.nano
    }
}

impl From<SqlTimestamp> for Instant {
    fn from(time: SqlTimestamp) -> Self {
        Self { seconds: time.millis.div_euclid(1000), nano: time.nano }
    }
}

impl fmt::Display for SqlTimestamp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        Instant::from(*self).fmt(f)
    }
}

impl FromStr for SqlTimestamp {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        Self::new(text.parse()?).ok_or_else(|| malformed(text, "in the range of a Timestamp"))
    }
}

/// `java.time.LocalDate`: a day, in no time zone.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct LocalDate(Day);

impl LocalDate {
    /// The given date, or `None` if it does not exist. Years range from -999,999,999 to
    /// 999,999,999.
    #[inline]
    pub fn new(year: i32, month: u8, day: u8) -> Option<Self> {
        Self::of(Day { year, month, day })
    }

    /// The date `days` days after 1 January 1970, or `None` if that is outside Java's range.
    #[inline]
    pub fn from_epoch_day(days: i64) -> Option<Self> {
        Self::of(Day::of_epoch_day(days)?)
    }

    #[inline]
    fn of(day: Day) -> Option<Self> {
        (day.year.unsigned_abs() < 1_000_000_000 && day.is_valid()).then_some(Self(day))
    }

    /// Days since 1 January 1970.
    #[inline]
    pub fn epoch_day(self) -> i64 {
        self.0.epoch_day()
    }

    /// The year. There is a year 0.
    pub fn year(self) -> i32 {
        self.0.year
    }

    /// The month, from 1.
    pub fn month(self) -> u8 {
        self.0.month
    }

    /// The day of the month, from 1.
    pub fn day(self) -> u8 {
        self.0.day
    }
}

impl Default for LocalDate {
    fn default() -> Self {
        Self(Day { year: 1970, month: 1, day: 1 })
    }
}

impl fmt::Display for LocalDate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        TimePrinter::new().day(self.0).print(f)
    }
}

impl FromStr for LocalDate {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let date = TimeText::parse(text, TimeText::day).and_then(Self::of);
        date.ok_or_else(|| malformed(text, "a date like 2024-02-29"))
    }
}

/// `java.time.LocalTime`: a time of day, in no time zone.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct LocalTime(Clock);

impl LocalTime {
    /// The given time of day, or `None` if it does not exist. There are no leap seconds.
    #[inline]
    pub fn new(hour: u8, minute: u8, second: u8, nano: u32) -> Option<Self> {
        let clock = Clock { hour, minute, second, nano };
        clock.is_valid().then_some(Self(clock))
    }

    /// The time `nanos` nanoseconds after midnight, or `None` if that is not on the same day.
    #[inline]
    pub fn from_nano_of_day(nanos: i64) -> Option<Self> {
        let second = nanos / i64::from(NANOS_A_SECOND);
        let nano = nanos % i64::from(NANOS_A_SECOND);
        (nanos >= 0 && second < SECONDS_A_DAY).then(|| Self(Clock::of_second(second, nano as u32)))
    }

    /// Nanoseconds since midnight.
    #[inline]
    pub fn nano_of_day(self) -> i64 {
        self.0.second_of_day() * i64::from(NANOS_A_SECOND) + i64::from(self.0.nano)
    }

    /// The hour, 0 to 23.
    pub fn hour(self) -> u8 {
        self.0.hour
    }

    /// The minute, 0 to 59.
    pub fn minute(self) -> u8 {
        self.0.minute
    }

    /// The second, 0 to 59.
    pub fn second(self) -> u8 {
        self.0.second
    }

    /// The nanosecond of the second.
    pub fn nano(self) -> u32 {
        self.0.nano
    }
}

impl fmt::Display for LocalTime {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        TimePrinter::new().clock(self.0).print(f)
    }
}

impl FromStr for LocalTime {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let time = TimeText::parse(text, TimeText::clock).map(Self);
        time.ok_or_else(|| malformed(text, "a time of day like 12:30:00"))
    }
}

/// `java.time.LocalDateTime`: a day and a time of day, in no time zone.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct LocalDateTime {
    /// The day.
    pub date: LocalDate,
    /// The time of day.
    pub time: LocalTime,
}

impl fmt::Display for LocalDateTime {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        TimePrinter::new().day(self.date.0).mark(b'T').clock(self.time.0).print(f)
    }
}

impl FromStr for LocalDateTime {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let time = TimeText::parse(text, TimeText::day_and_clock).and_then(|(day, clock)| {
            Some(Self { date: LocalDate::of(day)?, time: LocalTime(clock) })
        });
        time.ok_or_else(|| malformed(text, "a time with no offset, like 2024-02-29T12:30:00"))
    }
}
