//! JSON to the values that have no parts.

use std::str::FromStr;

use base64::prelude::{BASE64_STANDARD, Engine};
use typeloom::backend::{Output, Scalar};
use typeloom::descriptor::Basic;
use typeloom::java::BigDecimal;
use typeloom::{Error, Result, Value};

use super::union::AcceptedSpellings;
use crate::text::Json;

pub(crate) fn parse(basic: Basic, json: Json<'_>, spelling: AcceptedSpellings) -> Result<Value> {
    Output::collect(|out| give(basic, json, spelling, out))
}

#[cfg_attr(not(debug_assertions), inline(always))]
pub(crate) fn give(
    basic: Basic,
    json: Json<'_>,
    spelling: AcceptedSpellings,
    out: Output<'_, '_>,
) -> Result<()> {
    match basic {
        Basic::String => out.scalar(Scalar::String(json.string()?)),
        Basic::Int => out.scalar(Scalar::Int(integer(basic, json)?)),
        Basic::Long if !json.is_string() => out.scalar(Scalar::Long(integer(basic, json)?)),
        Basic::Double => out.scalar(Scalar::Double(float(basic, json)?)),
        _ => give_other(basic, json, spelling, out),
    }
}

#[inline(never)]
fn give_other(
    basic: Basic,
    json: Json<'_>,
    spelling: AcceptedSpellings,
    out: Output<'_, '_>,
) -> Result<()> {
    let string;
    let scalar = match (basic.unboxed(), spelling) {
        (Basic::BigDecimal | Basic::BigInteger, AcceptedSpellings::Printed) if json.is_number() => {
            return Err(json.mismatch("a string"));
        }
        (Basic::Long | Basic::U64 | Basic::I128 | Basic::U128, AcceptedSpellings::QuotedLongs)
            if json.is_string() =>
        {
            let digits = json.string()?;
            let unsigned = digits.strip_prefix('-').unwrap_or(&digits);
            if unsigned.is_empty() || !unsigned.bytes().all(|byte| byte.is_ascii_digit()) {
                return Err(json.mismatch(format_args!("a whole number for {}", basic.name())));
            }
            return give_other(basic, Json::of_valid(&digits), AcceptedSpellings::Usual, out);
        }
        (Basic::Byte, _) => Scalar::Byte(integer(basic, json)?),
        (Basic::Short, _) => Scalar::Short(integer(basic, json)?),
        (Basic::Int, _) => Scalar::Int(integer(basic, json)?),
        (Basic::Long, _) => Scalar::Long(integer(basic, json)?),
        (Basic::U8, _) => Scalar::U8(integer(basic, json)?),
        (Basic::U16, _) => Scalar::U16(integer(basic, json)?),
        (Basic::U32, _) => Scalar::U32(integer(basic, json)?),
        (Basic::U64, _) => Scalar::U64(integer(basic, json)?),
        (Basic::U128, _) => Scalar::U128(integer(basic, json)?),
        (Basic::I128, _) => Scalar::I128(integer(basic, json)?),
        (Basic::Float, _) => Scalar::Float(float(basic, json)?),
        (Basic::Double, _) => Scalar::Double(float(basic, json)?),
        (Basic::BigInteger, _) if json.is_number() => Scalar::BigInteger(any_integer(basic, json)?),
        (Basic::BigDecimal, _) if json.is_number() => Scalar::parse(basic, json.text())?,
        (Basic::Void, _) if json.is_null() => Scalar::Void,
        (Basic::Void, _) => return Err(json.mismatch("null")),
        (Basic::Boolean, _) => {
            Scalar::Boolean(json.text().parse().map_err(|_| json.mismatch("true or false"))?)
        }
        (Basic::String, _) => Scalar::String(json.string()?),
        (Basic::Char, _) => {
            string = json.string()?;
            Scalar::parse(basic, &string)
                .map_err(|_| json.mismatch("a string of one UTF-16 unit"))?
        }
        _ if !json.is_string() => {
            return Err(json.mismatch(format_args!("a string for {}", basic.name())));
        }
        // This also accepts a UUID without hyphens, in braces, or as a URN.
        (Basic::Uuid, _) => {
            let id = uuid::Uuid::parse_str(&json.string()?).map_err(Error::invalid_value)?;
            return out.value(Value::Uuid(id.as_u128()));
        }
        _ => {
            string = json.string()?;
            Scalar::parse(basic, &string)?
        }
    };
    out.scalar(scalar)
}

pub(crate) fn bytes(json: Json<'_>) -> Result<Vec<u8>> {
    let decoded = json.string().ok().and_then(|text| BASE64_STANDARD.decode(&*text).ok());
    decoded.ok_or_else(|| json.mismatch("bytes as padded base64"))
}

#[cold]
fn out_of_range(basic: Basic, json: Json<'_>) -> Error {
    let error = json.mismatch(format_args!("a number that fits {}", basic.name()));
    Error::invalid_value(format_args!("{}, which is out of range", error.message()))
}

#[inline(always)]
fn integer<T: FromStr + TryFrom<i64>>(basic: Basic, json: Json<'_>) -> Result<T> {
    let short = short_integer(json.text().as_bytes()).and_then(|number| number.try_into().ok());
    short.map_or_else(|| any_integer(basic, json), Ok)
}

/// Parses an integer of at most 18 digits, which cannot overflow, eight digits at a time.
#[inline(always)]
fn short_integer(text: &[u8]) -> Option<i64> {
    const ONES: u64 = u64::MAX / 0xff;
    let digits = text.strip_prefix(b"-").unwrap_or(text);
    if !(1..=18).contains(&digits.len()) {
        return None;
    }
    let (words, rest) = digits.as_chunks();
    let mut number = 0;
    for &word in words {
        let ones = u64::from_le_bytes(word) ^ (ONES * u64::from(b'0'));
        if (ones.wrapping_add(ONES * (0x80 - 10)) | ones) & ONES << 7 != 0 {
            return None;
        }
        // Each step joins neighbouring groups of digits.
        let twos = (ones * 10 + (ones >> 8)) & 0x00ff_00ff_00ff_00ff;
        let fours = (twos * 100 + (twos >> 16)) & 0x0000_ffff_0000_ffff;
        number = number * 100_000_000 + i64::from((fours * 10_000 + (fours >> 32)) as u32);
    }
    for &digit in rest {
        number = number * 10 + i64::from(char::from(digit).to_digit(10)?);
    }
    Some(if digits.len() < text.len() { -number } else { number })
}

#[inline(never)]
fn any_integer<T: FromStr>(basic: Basic, json: Json<'_>) -> Result<T> {
    json.text().parse().or_else(|_| {
        let digits = whole_number(json.text()).filter(|_| json.is_number());
        let refusal = || json.mismatch(format_args!("a whole number for {}", basic.name()));
        digits.ok_or_else(refusal)?.parse().map_err(|_| out_of_range(basic, json))
    })
}

/// Rewrites a whole number as plain digits, or returns `None` if it is not whole or its exponent is
/// huge. Tools that have only floats write 1 as `1.0`, and large numbers like `1e+16`.
fn whole_number(text: &str) -> Option<String> {
    const MOST_ZEROS: usize = 400;
    let BigDecimal { unscaled, scale } = text.parse().ok()?;
    let digits = unscaled.to_string();
    let places = scale.unsigned_abs() as usize;
    let zeros = (places <= MOST_ZEROS).then(|| "0".repeat(places))?;
    match scale {
        _ if digits == "0" => Some(digits),
        ..=0 => Some(digits + &zeros),
        _ => digits.strip_suffix(&zeros).map(String::from),
    }
}

fn float<T: FromStr + Copy + Into<f64>>(basic: Basic, json: Json<'_>) -> Result<T> {
    const NOT_FINITE: [&str; 3] = ["NaN", "Infinity", "-Infinity"];
    let text = json.text();
    let refusal = || json.mismatch("a number, \"NaN\", \"Infinity\" or \"-Infinity\"");
    if !json.is_number() {
        let text = text.trim_matches('"');
        return text.parse().ok().filter(|_| NOT_FINITE.contains(&text)).ok_or_else(refusal);
    }
    let number: T = text.parse().map_err(|_| refusal())?;
    let is_zero =
        || !text.split(['e', 'E']).next().unwrap_or(text).contains(|c| matches!(c, '1'..='9'));
    match number.into() {
        wide if wide.is_infinite() || (wide == 0.0 && !is_zero()) => Err(out_of_range(basic, json)),
        _ => Ok(number),
    }
}

#[cfg(test)]
mod tests {
    use super::short_integer;

    #[test]
    fn short_integers_are_those_of_the_standard_library() {
        for len in 1..=18 {
            for digits in ["123456789012345678", "999999999999999999", "000000000000000001"] {
                for text in [digits[..len].to_owned(), format!("-{}", &digits[..len])] {
                    assert_eq!(short_integer(text.as_bytes()), text.parse().ok());
                    for (at, other) in
                        (0..text.len()).flat_map(|at| b"./:e\xff".map(|byte| (at, byte)))
                    {
                        let mut faulty = text.clone().into_bytes();
                        faulty[at] = other;
                        assert_eq!(short_integer(&faulty), None);
                    }
                }
            }
        }
    }
}
