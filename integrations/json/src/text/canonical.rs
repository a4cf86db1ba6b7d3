//! A canonical spelling of JSON, so that equivalent texts compare equal.

use std::fmt::Write;

use super::Json;

/// How much of a number or a string is kept.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Precision {
    /// A number keeps its spelling.
    Literal,
    /// A number keeps its value, so `1.0` and `1` are the same.
    Exact,
    /// A number is rounded to a double, and a string loses the white space around it.
    Loose,
}

impl Json<'_> {
    /// Returns the text with no white space, with sorted keys, and with uniform escapes.
    pub fn canonical(self, precision: Precision) -> String {
        let mut text = String::with_capacity(self.text().len());
        self.write_canonical(precision, &mut text);
        text
    }

    fn write_canonical(self, precision: Precision, out: &mut String) {
        if self.is_array() {
            out.push('[');
            for (index, item) in self.members().enumerate() {
                out.extend((index > 0).then_some(','));
                item.write_canonical(precision, out);
            }
            out.push(']');
        } else if self.is_object() {
            let member = |(key, value): (Self, Self)| {
                format!("{}:{}", key.canonical(precision), value.canonical(precision))
            };
            let mut members = Vec::from_iter(self.pairs().map(member));
            members.sort_unstable();
            out.extend(["{", &members.join(","), "}"]);
        } else if self.is_string()
            && let Ok(text) = self.string()
        {
            let text = if precision == Precision::Loose { text.trim() } else { &text };
            out.push_str(&serde_json::Value::from(text).to_string());
        } else if self.is_number() && precision != Precision::Literal {
            match self.text().parse::<f64>() {
                Ok(rounded) if precision == Precision::Loose => _ = write!(out, "{rounded:e}"),
                _ => out.push_str(&number(self.text())),
            }
        } else {
            out.push_str(self.text());
        }
    }
}

/// The significant digits and the exponent of a number, such as `15e-1` for `1.50`.
pub(crate) fn number(text: &str) -> String {
    let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
    let Ok(exponent) = exponent.parse::<i32>() else { return text.into() };
    let sign = if mantissa.starts_with('-') { "-" } else { "" };
    let unsigned = &mantissa[sign.len()..];
    let (whole, fraction) = unsigned.split_once('.').unwrap_or((unsigned, ""));
    let digits = [whole, fraction].concat();
    let without_end = digits.trim_end_matches('0');
    let zeros = digits.len() - without_end.len();
    match without_end.trim_start_matches('0') {
        "" => format!("{sign}0"),
        significant => {
            let exponent = i64::from(exponent) + zeros as i64 - fraction.len() as i64;
            format!("{sign}{significant}e{exponent}")
        }
    }
}
