//! The JSON of values that have no parts.

use std::io::Write;

use base64::prelude::BASE64_STANDARD;
use base64::write::EncoderWriter;
use serde::Serialize;
use typeloom::backend::Scalar;
use typeloom::{Error, ErrorKind, Result, Setting};

use super::append;

/// How to print a char that is a lone surrogate.
#[derive(Clone, Copy)]
pub(crate) enum Surrogates {
    Refuse,
    Replace,
    Escape,
}

/// Appends a number or a string as serde_json serializes it.
#[inline(never)]
pub(crate) fn put(value: impl Serialize, out: &mut Vec<u8>) -> Result<()> {
    serde_json::to_writer(out, &value).map_err(Error::invalid_value)
}

pub(crate) fn bytes(bytes: &[u8], out: &mut Vec<u8>) -> Result<()> {
    out.push(b'"');
    let mut base64 = EncoderWriter::new(out, &BASE64_STANDARD);
    base64.write_all(bytes)?;
    base64.finish()?.push(b'"');
    Ok(())
}

/// Appends `text` as a JSON string. `ahead` starts with the bytes of `text`, and may extend past
/// them.
#[cfg_attr(not(debug_assertions), inline(always))]
pub(crate) fn text(text: &str, ahead: &[u8], out: &mut Vec<u8>) -> Result<()> {
    if append::plain_string(text.len(), ahead, out) { Ok(()) } else { put(text, out) }
}

#[cfg_attr(not(debug_assertions), inline(always))]
pub(crate) fn scalar(scalar: &Scalar<'_>, surrogates: Surrogates, out: &mut Vec<u8>) -> Result<()> {
    match *scalar {
        Scalar::Long(number) => append::integer(number, out),
        Scalar::Int(number) => append::integer(number.into(), out),
        Scalar::Boolean(flag) => append::boolean(flag, out),
        Scalar::Double(number) if number.is_finite() => put(number, out)?,
        _ => other_scalar(scalar, surrogates, out)?,
    }
    Ok(())
}

#[inline(never)]
fn other_scalar(scalar: &Scalar<'_>, surrogates: Surrogates, out: &mut Vec<u8>) -> Result<()> {
    match scalar {
        Scalar::String(string) => text(string, string.as_bytes(), out),
        Scalar::Char(unit) if unit.to_char().is_none() => match surrogates {
            Surrogates::Replace => put(char::REPLACEMENT_CHARACTER, out),
            Surrogates::Escape => Ok(write!(out, r#""\u{:04x}""#, unit.0)?),
            Surrogates::Refuse => Err(Error::new(
                ErrorKind::LoneSurrogate,
                format_args!("the char is a lone surrogate, U+{:04X}", unit.0),
            )
            .with_remedy(format_args!("`{}` replaces it by U+FFFD", Setting::LOSSY_STRINGS))),
        },
        _ => put(scalar, out),
    }
}

/// Puts an object with one key around the JSON that starts at `start`.
pub(crate) fn wrap(key: &str, start: usize, out: &mut Vec<u8>) {
    out.splice(start..start, format!("{{{}:", serde_json::json!(key)).into_bytes());
    out.push(b'}');
}
