//! Writes and reads a [`Value`] in place of a serde-only type, in a self-describing format.

use std::fmt;

use serde::de::{self, DeserializeSeed, Deserializer, MapAccess, SeqAccess};
use serde::ser::{self, Serialize, Serializer};

use super::Value;
use super::tape::{Recorder, Tape};
use crate::bytes::wire::{Limits, Writer};
use crate::types::access::{cast, put};
use crate::types::fallback::{Context, ReadGuard, SerdeFns, Takes, WriteGuard};

pub(super) fn serde_fns() -> SerdeFns {
    SerdeFns::unchecked(
        Some(|value, level, visit| {
            visit(&WriteGuard(&SelfDescribing(cast::<Value>(value)?), level))
        }),
        |input, level, slot| {
            let input = ReadGuard(input, level.taking(Takes::Anything));
            if let Some(Tape(tape)) = slot.downcast_mut() {
                let mut w = Writer::new(tape, &Limits::NONE);
                input.deserialize_any(Recorder { w: &mut w, context: level.context })?;
                return w.finish().map_err(|fault| de::Error::custom(level.context.keep(fault)));
            }
            let value = input.deserialize_any(ValueVisitor(level.context))?;
            put(slot, value).map_err(de::Error::custom)
        },
    )
}

/// The newtype by which serde passes a MessagePack extension. As a value it is a tuple of the
/// extension's tag and its bytes.
const EXTENSION: &str = "_ExtStruct";

struct SelfDescribing<'a>(&'a Value);

impl Serialize for SelfDescribing<'_> {
    fn serialize<S: Serializer>(&self, s: S) -> Result<S::Ok, S::Error> {
        match self.0 {
            Value::Null | Value::Void => s.serialize_unit(),
            Value::Boolean(value) => value.serialize(s),
            Value::Byte(value) => value.serialize(s),
            Value::Short(value) => value.serialize(s),
            Value::Int(value) => value.serialize(s),
            Value::Long(value) => value.serialize(s),
            Value::U8(value) => value.serialize(s),
            Value::U16(value) => value.serialize(s),
            Value::U32(value) => value.serialize(s),
            Value::U64(value) => value.serialize(s),
            Value::U128(value) => value.serialize(s),
            Value::I128(value) => value.serialize(s),
            Value::Float(value) => value.serialize(s),
            Value::Double(value) => value.serialize(s),
            Value::Unicode(value) => value.serialize(s),
            Value::String(value) => value.serialize(s),
            Value::Bytes(bytes) => s.serialize_bytes(bytes),
            Value::Tuple(parts) => match &parts[..] {
                [Value::Long(tag), data @ Value::Bytes(_)] => s.serialize_newtype_struct(
                    EXTENSION,
                    &(i8::try_from(*tag).map_err(ser::Error::custom)?, SelfDescribing(data)),
                ),
                _ => s.collect_seq(parts.iter().map(SelfDescribing)),
            },
            Value::List(items) => s.collect_seq(items.iter().map(SelfDescribing)),
            Value::Map(entries) => {
                s.collect_map(entries.iter().map(|(k, v)| (SelfDescribing(k), SelfDescribing(v))))
            }
            Value::Struct(instance) => s.collect_map(
                instance.names().iter().zip(instance.values().iter().map(SelfDescribing)),
            ),
            _ => Err(ser::Error::custom(
                "a part that falls back is made of nulls, numbers, strings, bytes, lists and maps",
            )),
        }
    }
}

#[derive(Clone, Copy)]
struct ValueVisitor<'a>(&'a Context<'a>);

/// Reads a list's element, or a map's key or value, and counts it against the limit on dynamic
/// values.
impl<'de> DeserializeSeed<'de> for ValueVisitor<'_> {
    type Value = Value;

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<Value, D::Error> {
        self.0.hold_values(1).map_err(|fault| de::Error::custom(self.0.keep(fault)))?;
        deserializer.deserialize_any(self)
    }
}

macro_rules! visit_leaves {
    ($($method:ident($ty:ty) => $value:expr,)*) => {$(
        fn $method<E>(self, value: $ty) -> Result<Value, E> {
            Ok($value(value.into()))
        }
    )*};
}

impl<'de> de::Visitor<'de> for ValueVisitor<'_> {
    type Value = Value;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("any value")
    }

    visit_leaves! {
        visit_bool(bool) => Value::Boolean,
        visit_i64(i64) => Value::Long,
        visit_u64(u64) => |n: u64| i64::try_from(n).map_or(Value::U64(n), Value::Long),
        visit_i128(i128) => Value::I128,
        visit_u128(u128) => Value::U128,
        visit_f32(f32) => Value::Float,
        visit_f64(f64) => Value::Double,
        visit_str(&str) => Value::String,
        visit_bytes(&[u8]) => Value::Bytes,
    }

    fn visit_unit<E>(self) -> Result<Value, E> {
        Ok(Value::Null)
    }

    fn visit_none<E>(self) -> Result<Value, E> {
        Ok(Value::Null)
    }

    fn visit_some<D: Deserializer<'de>>(self, inner: D) -> Result<Value, D::Error> {
        inner.deserialize_any(self)
    }

    fn visit_newtype_struct<D: Deserializer<'de>>(self, inner: D) -> Result<Value, D::Error> {
        Ok(match inner.deserialize_any(self)? {
            Value::List(parts) => Value::Tuple(parts),
            value => value,
        })
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut seq: A) -> Result<Value, A::Error> {
        let mut items = Vec::new();
        while let Some(item) = seq.next_element_seed(self)? {
            items.push(item);
        }
        Ok(Value::List(items))
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Value, A::Error> {
        let mut entries = Vec::new();
        while let Some(entry) = map.next_entry_seed(self, self)? {
            entries.push(entry);
        }
        Ok(Value::Map(entries))
    }
}
