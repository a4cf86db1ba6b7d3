//! Parses the value of a serde-only part or a `VARIANT`. These have no type that says what a string
//! or an array stands for.

use typeloom::backend::Fault;
use typeloom::descriptor::Basic;
use typeloom::{Error, Result, Value};

use super::leaves;
use super::union::AcceptedSpellings;
use crate::markers::{BYTES, EXTENSION, FLOAT, MAP, Numbers, TIMES};
use crate::text::Json;

fn leaf(basic: Basic, json: Json<'_>) -> Result<Value> {
    leaves::parse(basic, json, AcceptedSpellings::Usual)
}

/// Parses untyped JSON. `depth` is how many more levels of nesting are allowed.
pub(crate) fn parse(json: Json<'_>, numbers: Numbers, depth: usize) -> Result<Value> {
    let depth = depth.checked_sub(1).ok_or_else(too_deep)?;
    let parse = |json: Json<'_>, depth| parse(json, numbers, depth);
    let all = |items: Vec<Json<'_>>| {
        items.into_iter().map(|item| parse(item, depth)).collect::<Result<_>>()
    };
    if json.is_object() {
        let pair = |pair: Json<'_>| {
            pair.array_of(2).and_then(|pair| Ok((parse(pair[0], depth)?, parse(pair[1], depth)?)))
        };
        let field = |(key, value): &(_, Json<'_>)| {
            Ok((Value::from(AsRef::<str>::as_ref(key)), parse(*value, depth)?))
        };
        let members = json.object()?;
        if let ([(key, inside)], Numbers::Decimals) = (&members[..], numbers)
            && let Some((_, basic)) = TIMES.iter().find(|(time, _)| time == key)
        {
            return leaf(*basic, *inside);
        }
        return match &members[..] {
            [(key, inside)] if key == BYTES => leaves::bytes(*inside).map(Value::Bytes),
            [(key, inside)] if key == FLOAT => leaf(Basic::Double, *inside),
            [(key, inside)] if key == EXTENSION => all(inside.array_of(2)?).map(Value::Tuple),
            [(key, inside)] if key == MAP => {
                inside.array()?.into_iter().map(pair).collect::<Result<_>>().map(Value::Map)
            }
            fields => fields.iter().map(field).collect::<Result<_>>().map(Value::Map),
        };
    }
    match json.text() {
        "null" => Ok(Value::Null),
        "true" | "false" => leaf(Basic::Boolean, json),
        _ if json.is_string() => leaf(Basic::String, json),
        _ if json.is_array() => all(json.array()?).map(Value::List),
        number if numbers == Numbers::Decimals && !number.contains(['e', 'E']) => {
            number.parse().map(Value::Long).or_else(|_| number.parse().map(Value::BigDecimal))
        }
        number if number.contains(['.', 'e', 'E']) => leaf(Basic::Double, json),
        _ => leaf(Basic::Long, json).or_else(|_| leaf(Basic::U64, json)),
    }
}

pub(crate) fn too_deep() -> Error {
    Fault::TooDeep.into()
}
