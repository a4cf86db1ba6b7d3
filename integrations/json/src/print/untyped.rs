//! Prints a serde-only part or a `VARIANT`. A value that JSON cannot express becomes an object with
//! one key that starts with `$`.

use typeloom::backend::{Input, Inputs, Scalar, Sink};
use typeloom::java::BigDecimal;
use typeloom::{Error, Result, Value};

use super::leaves::{self, Surrogates, wrap};
use crate::Json;
use crate::markers::{BYTES, EXTENSION, FLOAT, MAP, Numbers, TIMES};

pub(crate) struct UntypedSink<'a>(pub Numbers, pub &'a mut Vec<u8>);

impl UntypedSink<'_> {
    #[inline(never)]
    pub(crate) fn print(&mut self, input: impl Input) -> Result<()> {
        input.read(UntypedSink(self.0, self.1))
    }
}

impl Sink for UntypedSink<'_> {
    fn null(self) -> Result<()> {
        leaves::put((), self.1)
    }

    fn scalar(self, scalar: &Scalar<'_>) -> Result<()> {
        let Self(numbers, out) = self;
        let start = out.len();
        match *scalar {
            // The number will be parsed as a double, and the shortest digits of a float would parse
            // to a different value.
            Scalar::Float(number) => {
                return Self(numbers, out).scalar(&Scalar::Double(number.into()));
            }
            Scalar::BigDecimal(ref number) => out.extend(without_exponent(number).bytes()),
            _ => leaves::scalar(scalar, Surrogates::Refuse, out)?,
        }
        match (scalar, TIMES.iter().find(|(_, time)| *time == scalar.basic())) {
            (Scalar::Double(number), _) if !number.is_finite() => wrap(FLOAT, start, out),
            (Scalar::Double(_), _)
                if numbers == Numbers::Decimals && !out[start..].contains(&b'e') =>
            {
                out.extend_from_slice(b"e0")
            }
            (_, Some((key, _))) => wrap(key, start, out),
            _ => {}
        }
        Ok(())
    }

    fn bytes(self, bytes: &[u8]) -> Result<()> {
        let start = self.1.len();
        leaves::bytes(bytes, self.1).map(|()| wrap(BYTES, start, self.1))
    }

    fn some(mut self, content: impl Input) -> Result<()> {
        self.print(content)
    }

    fn items(mut self, mut items: impl Inputs) -> Result<()> {
        self.1.push(b'[');
        while let Some((index, item)) = items.next()? {
            self.1.extend((index > 0).then_some(b','));
            self.print(item)?;
        }
        self.1.push(b']');
        Ok(())
    }

    /// Prints a map as an object. If a key turns out not to be a string, or starts with `$`, the
    /// output is rewritten as `$map` with an array of pairs.
    fn entries(mut self, mut entries: impl Inputs) -> Result<()> {
        let start = self.1.len();
        let mut has_other_keys = false;
        self.1.push(b'{');
        while let Some((position, part)) = entries.next()? {
            self.1.extend((position > 0).then_some([b',', b':'][position % 2]));
            let part_start = self.1.len();
            self.print(part)?;
            let is_name = matches!(self.1[part_start..], [b'"', first, ..] if first != b'$');
            has_other_keys |= position % 2 == 0 && !is_name;
        }
        self.1.push(b'}');
        if has_other_keys {
            let object =
                String::from_utf8(self.1.split_off(start)).map_err(Error::invalid_value)?;
            for (index, (key, value)) in Json::of_valid(&object).pairs().enumerate() {
                let pieces =
                    [if index == 0 { "[[" } else { ",[" }, key.text(), ",", value.text(), "]"];
                pieces.iter().for_each(|piece| self.1.extend_from_slice(piece.as_bytes()));
            }
            self.1.push(b']');
            wrap(MAP, start, self.1);
        }
        Ok(())
    }

    fn record(self, _: usize, fields: impl Inputs) -> Result<()> {
        let start = self.1.len();
        UntypedSink(self.0, self.1).items(fields).map(|()| wrap(EXTENSION, start, self.1))
    }

    fn value(self, value: &Value) -> Result<()> {
        match (value, value.as_scalar()) {
            (_, Some(scalar)) => self.scalar(&scalar),
            (Value::Null, _) => self.null(),
            (Value::Bytes(bytes), _) => self.bytes(bytes),
            (Value::List(items), _) => self.items(items.iter().enumerate()),
            (Value::Map(entries), _) => {
                self.entries(entries.iter().flat_map(|(key, value)| [key, value]).enumerate())
            }
            (Value::Tuple(parts), _) => self.record(0, parts.iter().enumerate()),
            _ => Err(Error::invalid_value("this kind of value has no JSON form")),
        }
    }
}

/// Formats a `VARIANT`'s decimal, whose scale is from 0 to 38, without an exponent. With one it
/// would be parsed as a double.
fn without_exponent(number: &BigDecimal) -> String {
    let Ok(places @ 1..) = usize::try_from(number.scale) else { return number.to_string() };
    let unscaled = number.unscaled.to_string();
    let digits = unscaled.trim_start_matches('-');
    let sign = &unscaled[..unscaled.len() - digits.len()];
    let padded = format!("{digits:0>width$}", width = places + 1);
    let (whole, fraction) = padded.split_at(padded.len() - places);
    format!("{sign}{whole}.{fraction}")
}
