//! A compact form for the value of a serde-only part. It takes about as many bytes as the payload,
//! whereas a [`Value`](super::Value) takes 48 bytes for each element.

use std::fmt;

use serde::de::{self, DeserializeSeed, Deserializer, MapAccess, SeqAccess};

use crate::bytes::leaf::{Basic, Scalar};
use crate::bytes::wire::{Fault, Reader, Writer};
use crate::types::fallback::Context;

/// A sequence of encoded tokens. It can be passed as a slot in place of a [`Value`](super::Value).
#[derive(Default)]
pub(crate) struct Tape(pub Vec<u8>);

/// One token of a tape. `List`, `Map` and `Extension` are followed by their parts, and then by
/// `End`.
pub(crate) enum TapeToken<'a> {
    Null,
    Scalar(Scalar<'a>),
    Bytes(&'a [u8]),
    List,
    Map,
    Extension,
    End,
}

const NULL: u8 = 0;
const BYTES: u8 = 1;
const LIST: u8 = 2;
const MAP: u8 = 3;
const EXTENSION: u8 = 4;
const END: u8 = 5;
/// The tag of a long that fits in one byte.
const SMALL: u8 = 6;
/// This tag and the higher ones stand for the types in `BASICS`. The value's native bytes follow.
const FIRST_BASIC: u8 = 7;

const BASICS: [Basic; 8] = {
    use Basic::*;
    [Boolean, Long, U64, I128, U128, Float, Double, String]
};

impl<'a> TapeToken<'a> {
    #[inline]
    pub(crate) fn read(r: &mut Reader<'a>) -> Result<Self, Fault> {
        Ok(match r.byte()? {
            NULL => Self::Null,
            BYTES => Self::Bytes(r.count(1).and_then(|len| r.take(len))?),
            LIST => Self::List,
            MAP => Self::Map,
            EXTENSION => Self::Extension,
            END => Self::End,
            SMALL => Self::Scalar(Scalar::Long((r.byte()? as i8).into())),
            tag => Self::Scalar(Scalar::read(BASICS[usize::from(tag - FIRST_BASIC)], r)?),
        })
    }
}

impl Tape {
    pub(crate) fn set_null(&mut self) {
        self.0 = vec![NULL];
    }
}

/// Writes the tokens of one value.
pub(super) struct Recorder<'a, 'w> {
    pub w: &'a mut Writer<'w>,
    pub context: &'a Context<'a>,
}

impl<'w> Recorder<'_, 'w> {
    fn part(&mut self) -> Recorder<'_, 'w> {
        Recorder { w: self.w, context: self.context }
    }

    fn put<E: de::Error>(&mut self, bytes: &[u8]) -> Result<(), E> {
        self.w.put(bytes).map_err(|fault| E::custom(self.context.keep(fault)))
    }

    fn scalar<E: de::Error>(mut self, scalar: Scalar<'_>) -> Result<(), E> {
        if let Scalar::Long(small @ -128..=127) = scalar {
            return self.put(&[SMALL, small as u8]);
        }
        let basic = scalar.basic();
        let index = BASICS.iter().take_while(|&&own| own != basic).count();
        self.put(&[FIRST_BASIC + index as u8])?;
        scalar.write(basic, self.w).map_err(|fault| E::custom(self.context.keep(fault)))
    }
}

/// Reads a list's element, or a map's key or value, and counts it against the limit on dynamic
/// values.
impl<'de> DeserializeSeed<'de> for Recorder<'_, '_> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<(), D::Error> {
        self.context.hold_values(1).map_err(|fault| de::Error::custom(self.context.keep(fault)))?;
        deserializer.deserialize_any(self)
    }
}

macro_rules! visit_scalars {
    ($($method:ident($ty:ty) => $scalar:expr,)*) => {$(
        fn $method<E: de::Error>(self, value: $ty) -> Result<(), E> {
            self.scalar($scalar(value.into()))
        }
    )*};
}

impl<'de> de::Visitor<'de> for Recorder<'_, '_> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("any value")
    }

    visit_scalars! {
        visit_bool(bool) => Scalar::Boolean,
        visit_i64(i64) => Scalar::Long,
        visit_u64(u64) => |n: u64| i64::try_from(n).map_or(Scalar::U64(n), Scalar::Long),
        visit_i128(i128) => Scalar::I128,
        visit_u128(u128) => Scalar::U128,
        visit_f32(f32) => Scalar::Float,
        visit_f64(f64) => Scalar::Double,
        visit_str(&str) => Scalar::String,
    }

    fn visit_bytes<E: de::Error>(mut self, bytes: &[u8]) -> Result<(), E> {
        self.put(&[BYTES])?;
        self.w.count(bytes.len()).map_err(|fault| E::custom(self.context.keep(fault)))?;
        self.put(bytes)
    }

    fn visit_unit<E: de::Error>(mut self) -> Result<(), E> {
        self.put(&[NULL])
    }

    fn visit_none<E: de::Error>(self) -> Result<(), E> {
        self.visit_unit()
    }

    fn visit_some<D: Deserializer<'de>>(self, inner: D) -> Result<(), D::Error> {
        inner.deserialize_any(self)
    }

    fn visit_newtype_struct<D: Deserializer<'de>>(mut self, inner: D) -> Result<(), D::Error> {
        let start = self.w.offset();
        inner.deserialize_any(self.part())?;
        if let Some(tag @ &mut LIST) = self.w.written().get_mut(start) {
            *tag = EXTENSION;
        }
        Ok(())
    }

    fn visit_seq<A: SeqAccess<'de>>(mut self, mut seq: A) -> Result<(), A::Error> {
        self.put(&[LIST])?;
        while seq.next_element_seed(self.part())?.is_some() {}
        self.put(&[END])
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut map: A) -> Result<(), A::Error> {
        self.put(&[MAP])?;
        while map.next_key_seed(self.part())?.is_some() {
            map.next_value_seed(self.part())?;
        }
        self.put(&[END])
    }
}
