//! The form that a basic type's value has in JSON.

use serde::ser::{Error, Serialize, Serializer};

use super::Scalar;

/// Serializes the value for JSON and similar formats. Booleans, fixed-width integers and finite
/// floats keep their type, and `Void` is null. Any other value becomes the text that it prints as,
/// with `NaN`, `Infinity` and `-Infinity` for the non-finite floats. A lone surrogate is an error.
impl Serialize for Scalar<'_> {
    #[inline]
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        macro_rules! as_they_are {
            ($($variant:ident)*) => {
                match self {
                    $(Self::$variant(value) => return value.serialize(out),)*
                    _ => {}
                }
            };
        }
        as_they_are!(Boolean Byte Short Int Long U8 U16 U32 U64 U128 I128 String);
        let lone_surrogate = || S::Error::custom("a lone surrogate has no UTF-8");
        match self {
            Self::Void => out.serialize_unit(),
            Self::Float(number) if number.is_finite() => number.serialize(out),
            Self::Double(number) if number.is_finite() => number.serialize(out),
            Self::Float(number) => name_of(f64::from(*number)).serialize(out),
            Self::Double(number) => name_of(*number).serialize(out),
            Self::Char(unit) => unit.to_char().ok_or_else(lone_surrogate)?.serialize(out),
            Self::Utf16(units) => {
                String::from_utf16(units).map_err(|_| lone_surrogate())?.serialize(out)
            }
            _ => out.collect_str(self),
        }
    }
}

fn name_of(not_finite: f64) -> &'static str {
    match not_finite {
        f64::INFINITY => "Infinity",
        f64::NEG_INFINITY => "-Infinity",
        _ => "NaN",
    }
}
