//! The proleptic Gregorian calendar and its ISO 8601 text.
//!
//! Java's years reach a billion either way, which no date crate covers.

use std::fmt;

pub(super) const SECONDS_A_DAY: i64 = 86_400;
pub(super) const NANOS_A_SECOND: u32 = 1_000_000_000;
const DAYS_IN_400_YEARS: i64 = 146_097;
const DAYS_FROM_MARCH_0000_TO_1970: i64 = 719_468;

/// A day of the calendar.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Day {
    pub year: i32,
    pub month: u8,
    pub day: u8,
}

/// A time of day.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Clock {
    pub hour: u8,
    pub minute: u8,
    pub second: u8,
    pub nano: u32,
}

fn days_in_month(year: i32, month: u8) -> u8 {
    match month {
        2 if year % 4 == 0 && (year % 100 != 0 || year % 400 == 0) => 29,
        2 => 28,
        4 | 6 | 9 | 11 => 30,
        _ => 31,
    }
}

impl Day {
    #[inline]
    pub(crate) fn is_valid(self) -> bool {
        (1..=12).contains(&self.month)
            && (1..=days_in_month(self.year, self.month)).contains(&self.day)
    }

    // Both conversions count years from 1 March. A leap day is then the last day of its year, and
    // the month lengths repeat every five months, which have 153 days.

    #[inline]
    pub(crate) fn epoch_day(self) -> i64 {
        let is_early = self.month < 3;
        let year = i64::from(self.year) - i64::from(is_early);
        let month = u32::from(self.month) + if is_early { 12 } else { 0 } - 3;
        let day_of_year = (153 * month + 2) / 5 + u32::from(self.day) - 1;
        let year_of_cycle = year.rem_euclid(400) as u32;
        let day_of_cycle =
            365 * year_of_cycle + year_of_cycle / 4 - year_of_cycle / 100 + day_of_year;
        year.div_euclid(400) * DAYS_IN_400_YEARS + i64::from(day_of_cycle)
            - DAYS_FROM_MARCH_0000_TO_1970
    }

    #[inline]
    pub(crate) fn of_epoch_day(epoch_day: i64) -> Option<Self> {
        const DAYS_IN_4_YEARS: u32 = 1461;
        let days = epoch_day.checked_add(DAYS_FROM_MARCH_0000_TO_1970)?;
        // Measured in quarter days, all centuries have the same length, and so do all years within
        // a century.
        let quarters = 4 * days.rem_euclid(DAYS_IN_400_YEARS) as u32 + 3;
        let century = quarters / DAYS_IN_400_YEARS as u32;
        let quarters = (quarters % DAYS_IN_400_YEARS as u32) | 3;
        let year_of_cycle = 100 * century + quarters / DAYS_IN_4_YEARS;
        let day_of_year = quarters % DAYS_IN_4_YEARS / 4;

        let month = (5 * day_of_year + 2) / 153;
        let day = day_of_year - (153 * month + 2) / 5 + 1;
        let is_early = month >= 10;
        let year = 400 * days.div_euclid(DAYS_IN_400_YEARS)
            + i64::from(year_of_cycle)
            + i64::from(is_early);
        let month = month + 3 - if is_early { 12 } else { 0 };
        Some(Self { year: year.try_into().ok()?, month: month as u8, day: day as u8 })
    }
}

impl Clock {
    #[inline]
    pub(crate) fn is_valid(self) -> bool {
        self.hour < 24 && self.minute < 60 && self.second < 60 && self.nano < NANOS_A_SECOND
    }

    #[inline]
    pub(crate) fn second_of_day(self) -> i64 {
        i64::from(self.hour) * 3600 + i64::from(self.minute) * 60 + i64::from(self.second)
    }

    /// The time of day `second` seconds after midnight. Whole days are ignored.
    #[inline]
    pub(crate) fn of_second(second: i64, nano: u32) -> Self {
        let second = second.rem_euclid(SECONDS_A_DAY);
        let [hour, minute, second] =
            [second / 3600, second / 60 % 60, second % 60].map(|n| n as u8);
        Self { hour, minute, second, nano }
    }
}

/// A buffer for building ISO 8601 text. Printing it in one piece is several times as fast as
/// `write!`.
pub(super) struct TimePrinter {
    bytes: [u8; 40],
    len: usize,
}

impl TimePrinter {
    #[inline]
    pub(crate) fn new() -> Self {
        Self { bytes: [0; 40], len: 0 }
    }

    #[inline]
    pub(crate) fn mark(&mut self, mark: u8) -> &mut Self {
        self.bytes[self.len] = mark;
        self.len += 1;
        self
    }

    #[inline(always)]
    fn digits(&mut self, mut number: u32, count: usize) -> &mut Self {
        for digit in self.bytes[self.len..self.len + count].iter_mut().rev() {
            *digit = b'0' + (number % 10) as u8;
            number /= 10;
        }
        self.len += count;
        self
    }

    pub(crate) fn day(&mut self, Day { year, month, day }: Day) -> &mut Self {
        let size = year.unsigned_abs();
        match year {
            0..10_000 => self.digits(size, 4),
            _ => self
                .mark(if year < 0 { b'-' } else { b'+' })
                .digits(size, size.ilog10().max(3) as usize + 1),
        };
        self.mark(b'-').digits(month.into(), 2).mark(b'-').digits(day.into(), 2)
    }

    pub(crate) fn clock(&mut self, Clock { hour, minute, second, nano }: Clock) -> &mut Self {
        self.digits(hour.into(), 2)
            .mark(b':')
            .digits(minute.into(), 2)
            .mark(b':')
            .digits(second.into(), 2);
        match nano {
            0 => self,
            _ if nano % 1_000_000 == 0 => self.mark(b'.').digits(nano / 1_000_000, 3),
            _ if nano % 1000 == 0 => self.mark(b'.').digits(nano / 1000, 6),
            _ => self.mark(b'.').digits(nano, 9),
        }
    }

    #[inline]
    pub(crate) fn print(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(str::from_utf8(&self.bytes[..self.len]).map_err(|_| fmt::Error)?)
    }
}

/// The unread rest of an ISO 8601 text.
pub(super) struct TimeText<'a>(&'a [u8]);

impl<'a> TimeText<'a> {
    /// Runs `parse`, which must use up all of `text`.
    pub(crate) fn parse<T>(text: &'a str, parse: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        let mut text = Self(text.as_bytes());
        parse(&mut text).filter(|_| text.0.is_empty())
    }

    #[inline]
    fn one_of(&mut self, marks: &[u8]) -> Option<u8> {
        let mark = *self.0.first().filter(|next| marks.iter().any(|mark| mark == *next))?;
        self.0 = &self.0[1..];
        Some(mark)
    }

    /// Reads `least` to `most` digits, and returns their value and their count.
    #[inline]
    fn digits(&mut self, least: usize, most: usize) -> Option<(u64, usize)> {
        let digits = self.0.iter().take(most).take_while(|byte| byte.is_ascii_digit());
        let (number, len) = digits
            .fold((0, 0), |(number, len), digit| (10 * number + u64::from(digit - b'0'), len + 1));
        self.0 = &self.0[len..];
        (len >= least).then_some((number, len))
    }

    #[inline]
    fn two_digits(&mut self) -> Option<u8> {
        self.digits(2, 2).map(|(number, _)| number as u8)
    }

    #[inline]
    fn two_digits_after(&mut self, mark: u8) -> Option<u8> {
        self.one_of(&[mark])?;
        self.two_digits()
    }

    pub(crate) fn day(&mut self) -> Option<Day> {
        let sign = if self.one_of(b"+-") == Some(b'-') { -1 } else { 1 };
        let year = sign * i32::try_from(self.digits(4, 10)?.0).ok()?;
        let month = self.two_digits_after(b'-')?;
        let day = self.two_digits_after(b'-')?;
        Some(Day { year, month, day }).filter(|day| day.is_valid())
    }

    pub(crate) fn clock(&mut self) -> Option<Clock> {
        let hour = self.two_digits()?;
        let mut clock = Clock { hour, minute: self.two_digits_after(b':')?, second: 0, nano: 0 };
        if self.0.starts_with(b":") {
            clock.second = self.two_digits_after(b':')?;
            if self.one_of(b".,").is_some() {
                let (fraction, len) = self.digits(1, 9)?;
                clock.nano = fraction as u32 * 10u32.pow(9 - len as u32);
            }
        }
        clock.is_valid().then_some(clock)
    }

    pub(crate) fn day_and_clock(&mut self) -> Option<(Day, Clock)> {
        let day = self.day()?;
        self.one_of(b"Tt ")?;
        Some((day, self.clock()?))
    }

    /// Parses `Z`, `UTC`, `+01`, `+0100` or `+01:00`, and returns the seconds east of Greenwich.
    pub(crate) fn offset(&mut self) -> Option<i64> {
        self.one_of(b" ");
        if matches!(self.0, b"Z" | b"z" | b"UTC") {
            self.0 = &[];
            return Some(0);
        }
        let sign = if self.one_of(b"+-")? == b'-' { -1 } else { 1 };
        let hours = i64::from(self.two_digits()?);
        let has_minutes = self.one_of(b":").is_some() || !self.0.is_empty();
        let minutes: i64 = if has_minutes { self.two_digits()?.into() } else { 0 };
        (hours <= 18 && minutes < 60).then_some(sign * (hours * 3600 + minutes * 60))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn days_count_up_through_leap_years_and_year_zero() {
        let mut expected = Day { year: -401, month: 1, day: 1 };
        let first = expected.epoch_day();
        for epoch_day in first..first + 7 * DAYS_IN_400_YEARS {
            assert!(Day::of_epoch_day(epoch_day) == Some(expected), "{epoch_day}");
            assert_eq!(expected.epoch_day(), epoch_day);
            let Day { year, month, day } = expected;
            let next = [(year, month, day + 1), (year, month + 1, 1), (year + 1, 1, 1)];
            let next = next.map(|(year, month, day)| Day { year, month, day });
            expected = next.into_iter().find(|day| day.is_valid()).unwrap();
        }
        assert_eq!(Day { year: 1970, month: 1, day: 1 }.epoch_day(), 0);
    }
}
