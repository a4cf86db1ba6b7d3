//! Reads the numbers that serde_json writes under its feature `arbitrary_precision`.
//!
//! With that feature, a `Number` is a map from a private key to its digits. Cargo unifies features,
//! so one build of a program may have it and the next not. Without it, serde_json takes that map
//! for an object.

use serde::de::{DeserializeSeed, Error as _, MapAccess, Visitor};
use serde_json::{Number, Value};

use super::context::Takes;
use crate::java::BigDecimal;

/// The one key of a wrapped number.
pub(super) const KEY: &str = "$serde_json::private::Number";

/// Whether this build's serde_json has the feature, and so reads a wrapped number by itself.
pub(super) fn is_wrapped_in_this_build() -> bool {
    // Without the feature, this is beyond the range of a number.
    "1e999".parse::<Number>().is_ok()
}

/// Gives `visitor` the number that `map` wraps, or else the map.
#[cold]
pub(super) fn visit_map<'de, V: Visitor<'de>, A: MapAccess<'de>>(
    visitor: V,
    mut map: A,
    takes: Takes,
) -> Result<V::Value, A::Error> {
    let is_read_as_it_is = takes == Takes::ItsType && is_wrapped_in_this_build();
    if is_read_as_it_is || map.size_hint().is_some_and(|len| len != 1) {
        return visitor.visit_map(map);
    }
    let key = map.next_key::<Value>()?;
    if key.as_ref().is_none_or(|key| key != KEY) {
        return visitor.visit_map(Replay { is_finished: key.is_none(), key, value: None, map });
    }
    let digits: String = map.next_value()?;
    if map.next_key::<Value>()?.is_some() {
        return Err(A::Error::custom(format_args!("`{KEY}` has other keys beside it")));
    }
    if let Ok(number) = digits.parse() {
        visitor.visit_u64(number)
    } else if let Some(number) = digits.parse().ok().filter(|number| *number < 0) {
        visitor.visit_i64(number)
    } else if let Some(number) = as_float(&digits) {
        visitor.visit_f64(number)
    } else if takes == Takes::Anything {
        // A dynamic value can keep every digit by staying a map.
        visitor.visit_map(Replay { key, value: Some(digits.into()), is_finished: true, map })
    } else {
        Err(A::Error::custom(format_args!(
            "the JSON number {digits} would be rounded; turn on serde_json's feature \
             `arbitrary_precision`, as the program that wrote it had"
        )))
    }
}

/// Parses `digits` as a float, if the float's shortest decimal form is exactly the same number.
fn as_float(digits: &str) -> Option<f64> {
    let float: f64 = digits.parse().ok()?;
    let given: BigDecimal = digits.parse().ok()?;
    let shortest: BigDecimal = format!("{float:e}").parse().ok()?;
    (given.rescaled(shortest.scale)? == shortest).then_some(float)
}

/// A map whose first key, and maybe its first value, were read ahead.
struct Replay<A> {
    key: Option<Value>,
    value: Option<Value>,
    /// `map` has said that it has no more keys.
    is_finished: bool,
    map: A,
}

impl<'de, A: MapAccess<'de>> MapAccess<'de> for Replay<A> {
    type Error = A::Error;

    fn next_key_seed<S: DeserializeSeed<'de>>(
        &mut self,
        seed: S,
    ) -> Result<Option<S::Value>, A::Error> {
        match self.key.take() {
            Some(key) => seed.deserialize(key).map(Some).map_err(A::Error::custom),
            None if self.is_finished => Ok(None),
            None => self.map.next_key_seed(seed),
        }
    }

    fn next_value_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<S::Value, A::Error> {
        match self.value.take() {
            Some(value) => seed.deserialize(value).map_err(A::Error::custom),
            None => self.map.next_value_seed(seed),
        }
    }
}
