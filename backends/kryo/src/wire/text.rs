//! The classes whose dynamic value is the text that Java's `toString` gives.

use typeloom_core::Value;

use super::integer;

const NANOS_PER_SECOND: i128 = 1_000_000_000;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum TextClass {
    /// Language, country and variant.
    Locale,
    /// Seconds and nanoseconds.
    Duration,
    /// Years, months and days.
    Period,
    Year,
    YearMonth,
    MonthDay,
    /// Seconds east of UTC.
    Offset,
}

impl TextClass {
    /// Formats the parts as Java's `toString` does. Returns `None` if they are not a valid value of
    /// the class.
    pub(super) fn print(self, parts: &[Value]) -> Option<String> {
        let number = |index: usize| integer::<i64>(parts.get(index)?);
        let within = |index, range: std::ops::RangeInclusive<i64>| {
            number(index).filter(|number| range.contains(number))
        };
        Some(match self {
            Self::Locale => print_locale(parts)?,
            Self::Duration => print_duration(
                i128::from(number(0)?) * NANOS_PER_SECOND + i128::from(within(1, 0..=999_999_999)?),
            ),
            Self::Period => match units(&[
                (number(0)?.into(), 'Y'),
                (number(1)?.into(), 'M'),
                (number(2)?.into(), 'D'),
            ]) {
                none if none.is_empty() => "P0D".into(),
                units => format!("P{units}"),
            },
            Self::Year => number(0)?.to_string(),
            Self::YearMonth => format!(
                "{}{:04}-{:02}",
                if number(0)? < 0 { "-" } else { "" },
                number(0)?.unsigned_abs(),
                within(1, 1..=12)?
            ),
            Self::MonthDay => format!("--{:02}-{:02}", within(0, 1..=12)?, within(1, 1..=31)?),
            Self::Offset => print_offset(within(0, -18 * 3600..=18 * 3600)?),
        })
    }

    /// Parses text into parts. It accepts only what [`print`](Self::print) produces, so that no
    /// text can be misread.
    pub(super) fn parse(self, text: &str) -> Option<Vec<Value>> {
        let numbers = |numbers: &[&str]| {
            numbers
                .iter()
                .map(|digits| digits.parse().ok().map(Value::Long))
                .collect::<Option<Vec<_>>>()
        };
        let parts = match self {
            Self::Locale => text.splitn(3, '_').chain(["", ""]).take(3).map(Value::from).collect(),
            Self::Duration => parse_duration(text.strip_prefix("PT")?)?,
            Self::Period => numbers(&split_units(text.strip_prefix('P')?, ['Y', 'M', 'D']))?,
            Self::Year => numbers(&[text])?,
            Self::YearMonth | Self::MonthDay => {
                let (first, second) = text.strip_prefix("--").unwrap_or(text).rsplit_once('-')?;
                numbers(&[first, second])?
            }
            Self::Offset => vec![Value::Int(parse_offset(text)?)],
        };
        (self.print(&parts)? == text).then_some(parts)
    }
}

fn print_locale(parts: &[Value]) -> Option<String> {
    let [Value::String(language), Value::String(country), Value::String(variant)] = parts else {
        return None;
    };
    Some(match (&**language, &**country, &**variant) {
        // The text would be ambiguous to parse.
        _ if language.contains('_') || country.contains('_') => return None,
        (_, "", "") => language.clone(),
        (_, _, "") => format!("{language}_{country}"),
        _ => format!("{language}_{country}_{variant}"),
    })
}

/// Formats each non-zero amount, followed by its letter.
fn units(amounts: &[(i128, char)]) -> String {
    amounts
        .iter()
        .filter(|(amount, _)| *amount != 0)
        .map(|(amount, unit)| format!("{amount}{unit}"))
        .collect()
}

/// Returns the amount before each letter, or `0` if the letter is missing.
fn split_units(mut text: &str, letters: [char; 3]) -> [&str; 3] {
    letters.map(|letter| {
        let (amount, rest) = text.split_once(letter).unwrap_or(("0", text));
        text = rest;
        amount
    })
}

fn print_duration(nanos: i128) -> String {
    let minutes = nanos / (60 * NANOS_PER_SECOND);
    let front = units(&[(minutes / 60, 'H'), (minutes % 60, 'M')]);
    let rest = (nanos % (60 * NANOS_PER_SECOND)).abs();
    if rest == 0 && minutes != 0 {
        return format!("PT{front}");
    }
    let sign = if nanos < 0 { "-" } else { "" };
    let fraction = format!(".{:09}", rest % NANOS_PER_SECOND);
    format!("PT{front}{sign}{}{}S", rest / NANOS_PER_SECOND, fraction.trim_end_matches(['0', '.']))
}

fn parse_duration(text: &str) -> Option<Vec<Value>> {
    let [hours, minutes, seconds] = split_units(text, ['H', 'M', 'S']);
    let (seconds, fraction) = seconds.split_once('.').unwrap_or((seconds, ""));
    let number = |digits: &str| digits.parse::<i64>().ok().map(i128::from);
    let whole_minutes = number(hours)? * 60 + number(minutes)?;
    let nanos =
        whole_minutes * 60 * NANOS_PER_SECOND + number(&format!("{seconds}{fraction:0<9}"))?;
    let seconds = nanos.div_euclid(NANOS_PER_SECOND).try_into().ok()?;
    Some(vec![Value::Long(seconds), Value::Int(nanos.rem_euclid(NANOS_PER_SECOND) as i32)])
}

fn print_offset(seconds: i64) -> String {
    let sign = if seconds < 0 { '-' } else { '+' };
    match (seconds.abs() / 3600, seconds.abs() / 60 % 60, seconds.abs() % 60) {
        (0, 0, 0) => "Z".into(),
        (hours, minutes, 0) => format!("{sign}{hours:02}:{minutes:02}"),
        (hours, minutes, seconds) => format!("{sign}{hours:02}:{minutes:02}:{seconds:02}"),
    }
}

fn parse_offset(text: &str) -> Option<i32> {
    if text == "Z" {
        return Some(0);
    }
    let amounts = text.strip_prefix(['+', '-'])?.split(':').map(|digits| digits.parse::<u8>().ok());
    let seconds: i32 = amounts
        .zip([3600, 60, 1])
        .map(|(amount, unit)| Some(i32::from(amount?) * unit))
        .sum::<Option<_>>()?;
    Some(if text.starts_with('-') { -seconds } else { seconds })
}
