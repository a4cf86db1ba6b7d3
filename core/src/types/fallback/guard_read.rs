//! The guard between a format and a serde type during reading. It counts the depth, caps size hints
//! so that a count in the input cannot reserve much memory, and applies the dialect.

use std::fmt;

use serde::de::value::SeqDeserializer;
use serde::de::{
    self, DeserializeSeed, Deserializer, EnumAccess, Error as _, MapAccess, SeqAccess,
    VariantAccess, Visitor,
};

use super::context::{Level, Takes};
use super::dialect::{Departures, MARKER, SHORT_BYTES};
use super::json_number;

/// Wraps a seed, a deserializer or one of its accessors, together with its level in the payload.
pub(crate) struct ReadGuard<'a, X>(pub X, pub Level<'a>);

/// Wraps a visitor, together with its level. `ANY` means that the visitor has not asked for any
/// particular type.
struct Visiting<'a, V, const ANY: bool>(V, Level<'a>);

impl<'a> Level<'a> {
    #[inline]
    fn guard<V>(self, visitor: V) -> Visiting<'a, V, false> {
        Visiting(visitor, self)
    }

    /// Whether a null here would have been written as the marker.
    #[inline]
    fn is_marked(self) -> bool {
        self.in_some() && self.context.dialect.has(Departures::MARKED)
    }

    /// Whether the payload has to be read again with [`Departures::JSON_NUMBERS`], after the key of
    /// a wrapped number has been found in it.
    #[cold]
    fn must_unwrap_numbers(self) -> bool {
        !self.context.dialect.has(Departures::JSON_NUMBERS)
            && (self.takes() == Takes::Anything || !json_number::is_wrapped_in_this_build())
    }

    /// Whether bytes that the visitor did not ask for are passed to it as a sequence of elements.
    fn splits(self, bytes: &[u8]) -> bool {
        let is_long = bytes.len() > SHORT_BYTES;
        if self.takes() != Takes::ItsType || !is_long && str::from_utf8(bytes).is_err() {
            return false;
        }
        self.context.note(|findings| findings.is_irregular = true);
        if is_long {
            !self.context.departs(Departures::EXACT_BYTES)
        } else {
            self.context.departs(Departures::SPLIT_BYTES)
        }
    }

    #[inline]
    fn cap(self, hint: Option<usize>) -> Option<usize> {
        const MOST: usize = 1024;
        hint.map(|len| len.min(self.context.payload_len).min(MOST))
    }
}

impl<'de, S: DeserializeSeed<'de>> DeserializeSeed<'de> for ReadGuard<'_, S> {
    type Value = S::Value;

    #[inline]
    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<S::Value, D::Error> {
        self.0.deserialize(ReadGuard(deserializer, self.1))
    }
}

macro_rules! requests {
    ($($method:ident($($arg:ident: $ty:ty),*),)*) => {$(
        #[inline]
        fn $method<V: Visitor<'de>>(self, $($arg: $ty,)* visitor: V) -> Result<V::Value, D::Error> {
            self.0.$method($($arg,)* self.1.guard(visitor))
        }
    )*};
}

type TypeName = &'static str;
type MemberNames = &'static [TypeName];

impl<'de, D: Deserializer<'de>> Deserializer<'de> for ReadGuard<'_, D> {
    type Error = D::Error;

    requests! {
        deserialize_bool(), deserialize_char(), deserialize_str(), deserialize_string(),
        deserialize_i8(), deserialize_i16(), deserialize_i32(), deserialize_i64(), deserialize_i128(),
        deserialize_u8(), deserialize_u16(), deserialize_u32(), deserialize_u64(), deserialize_u128(),
        deserialize_f32(), deserialize_f64(), deserialize_bytes(), deserialize_byte_buf(),
        deserialize_seq(), deserialize_map(), deserialize_identifier(),
        deserialize_newtype_struct(name: TypeName),
        deserialize_struct(name: TypeName, fields: MemberNames),
        deserialize_enum(name: TypeName, variants: MemberNames),
    }

    #[inline]
    fn deserialize_tuple<V: Visitor<'de>>(
        self,
        len: usize,
        visitor: V,
    ) -> Result<V::Value, D::Error> {
        self.0.deserialize_tuple(len, self.1.as_tuple(true).guard(visitor))
    }

    #[inline]
    fn deserialize_tuple_struct<V: Visitor<'de>>(
        self,
        name: TypeName,
        len: usize,
        visitor: V,
    ) -> Result<V::Value, D::Error> {
        self.0.deserialize_tuple_struct(name, len, self.1.as_tuple(true).guard(visitor))
    }

    #[inline]
    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, D::Error> {
        if self.1.is_marked() {
            self.0.deserialize_any(InnerOption(visitor, self.1))
        } else {
            self.0.deserialize_option(self.1.guard(visitor))
        }
    }

    fn deserialize_unit<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, D::Error> {
        if self.1.is_marked() {
            self.0.deserialize_str(Visiting::<V, true>(visitor, self.1))
        } else {
            self.0.deserialize_unit(self.1.guard(visitor))
        }
    }

    fn deserialize_unit_struct<V: Visitor<'de>>(
        self,
        name: TypeName,
        visitor: V,
    ) -> Result<V::Value, D::Error> {
        if self.1.is_marked() {
            self.deserialize_unit(visitor)
        } else {
            self.0.deserialize_unit_struct(name, self.1.guard(visitor))
        }
    }

    fn deserialize_ignored_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, D::Error> {
        self.1.context.note(|findings| findings.is_irregular = true);
        self.1.context.input.note_ignored();
        self.0.deserialize_ignored_any(self.1.taking(Takes::Nothing).guard(visitor))
    }

    #[inline]
    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, D::Error> {
        self.1.context.note(|findings| {
            let ids = [typeid::of::<V::Value>(), typeid::of::<&V::Value>()];
            if !findings.open_types.contains(&ids) {
                findings.open_types.push(ids);
            }
        });
        self.1.context.input.note_possible_loss();
        self.0.deserialize_any(Visiting::<V, true>(visitor, self.1))
    }

    #[inline]
    fn is_human_readable(&self) -> bool {
        self.0.is_human_readable() || self.1.context.departs(Departures::READABLE)
    }
}

macro_rules! visits {
    ($($method:ident($($value:ident: $ty:ty)?),)*) => {$(
        #[inline]
        fn $method<E: de::Error>(self, $($value: $ty)?) -> Result<V::Value, E> {
            self.0.$method($($value)?)
        }
    )*};
}

macro_rules! visit_strings {
    ($($method:ident($ty:ty),)*) => {$(
        #[inline]
        fn $method<E: de::Error>(self, text: $ty) -> Result<V::Value, E> {
            if text == MARKER && self.1.takes() != Takes::Nothing {
                if !self.1.context.dialect.has(Departures::MARKED) {
                    return Err(E::invalid_value(de::Unexpected::Str(MARKER), &self));
                }
                if ANY && self.1.in_some() && self.1.takes() == Takes::ItsType {
                    return self.0.visit_unit();
                }
            }
            if self.1.takes() != Takes::Nothing {
                if text == json_number::KEY && self.1.must_unwrap_numbers() {
                    return Err(E::invalid_value(de::Unexpected::Str(json_number::KEY), &self));
                }
                self.1.context.input.note_text(&text);
            }
            self.0.$method(text)
        }
    )*};
}

macro_rules! visit_bytes {
    ($($method:ident($ty:ty),)*) => {$(
        #[inline]
        fn $method<E: de::Error>(self, bytes: $ty) -> Result<V::Value, E> {
            self.1.context.byte_strings.update(|count| count + 1);
            if ANY && self.1.splits(&bytes) {
                return self.0.visit_seq(SeqDeserializer::new(bytes.iter().copied()));
            }
            self.0.$method(bytes)
        }
    )*};
}

impl<'de, V: Visitor<'de>, const ANY: bool> Visitor<'de> for Visiting<'_, V, ANY> {
    type Value = V::Value;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.expecting(f)
    }

    visits! {
        visit_bool(v: bool), visit_char(v: char), visit_f32(v: f32), visit_f64(v: f64),
        visit_i8(v: i8), visit_i16(v: i16), visit_i32(v: i32), visit_i64(v: i64), visit_i128(v: i128),
        visit_u8(v: u8), visit_u16(v: u16), visit_u32(v: u32), visit_u64(v: u64), visit_u128(v: u128),
        visit_none(), visit_unit(),
    }

    visit_strings! {
        visit_str(&str), visit_borrowed_str(&'de str), visit_string(String),
    }

    visit_bytes! {
        visit_bytes(&[u8]), visit_borrowed_bytes(&'de [u8]), visit_byte_buf(Vec<u8>),
    }

    #[inline]
    fn visit_some<D: Deserializer<'de>>(self, inner: D) -> Result<V::Value, D::Error> {
        self.0.visit_some(ReadGuard(inner, self.1.enter_some().map_err(D::Error::custom)?))
    }

    #[inline]
    fn visit_newtype_struct<D: Deserializer<'de>>(self, inner: D) -> Result<V::Value, D::Error> {
        self.0.visit_newtype_struct(ReadGuard(inner, self.1))
    }

    #[inline]
    fn visit_seq<A: SeqAccess<'de>>(self, seq: A) -> Result<V::Value, A::Error> {
        self.0.visit_seq(ReadGuard(seq, self.1.enter().map_err(A::Error::custom)?))
    }

    #[inline]
    fn visit_map<A: MapAccess<'de>>(self, map: A) -> Result<V::Value, A::Error> {
        let level = self.1.enter().map_err(A::Error::custom)?;
        if ANY && level.context.dialect.has(Departures::JSON_NUMBERS) {
            return json_number::visit_map(self.0, ReadGuard(map, level), level.takes());
        }
        self.0.visit_map(ReadGuard(map, level))
    }

    #[inline]
    fn visit_enum<A: EnumAccess<'de>>(self, data: A) -> Result<V::Value, A::Error> {
        self.0.visit_enum(ReadGuard(data, self.1))
    }
}

impl<'de, A: SeqAccess<'de>> SeqAccess<'de> for ReadGuard<'_, A> {
    type Error = A::Error;

    #[inline]
    fn next_element_seed<S: DeserializeSeed<'de>>(
        &mut self,
        seed: S,
    ) -> Result<Option<S::Value>, A::Error> {
        let element = self.0.next_element_seed(ReadGuard(seed, self.1.as_tuple(false)));
        if self.1.in_tuple() && matches!(element, Ok(None)) {
            self.1.context.note(|findings| findings.missing_types.push(typeid::of::<S::Value>()));
        }
        element
    }

    #[inline]
    fn size_hint(&self) -> Option<usize> {
        self.1.cap(self.0.size_hint())
    }
}

impl<'de, A: MapAccess<'de>> MapAccess<'de> for ReadGuard<'_, A> {
    type Error = A::Error;

    #[inline]
    fn next_key_seed<S: DeserializeSeed<'de>>(
        &mut self,
        seed: S,
    ) -> Result<Option<S::Value>, A::Error> {
        self.0.next_key_seed(ReadGuard(seed, self.1))
    }

    #[inline]
    fn next_value_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<S::Value, A::Error> {
        self.0.next_value_seed(ReadGuard(seed, self.1))
    }

    #[inline]
    fn size_hint(&self) -> Option<usize> {
        self.1.cap(self.0.size_hint())
    }
}

impl<'a, 'de, A: EnumAccess<'de>> EnumAccess<'de> for ReadGuard<'a, A> {
    type Error = A::Error;
    type Variant = ReadGuard<'a, A::Variant>;

    #[inline]
    fn variant_seed<S: DeserializeSeed<'de>>(
        self,
        seed: S,
    ) -> Result<(S::Value, Self::Variant), A::Error> {
        let (name, variant) = self.0.variant_seed(ReadGuard(seed, self.1))?;
        Ok((name, ReadGuard(variant, self.1)))
    }
}

impl<'de, A: VariantAccess<'de>> VariantAccess<'de> for ReadGuard<'_, A> {
    type Error = A::Error;

    #[inline]
    fn unit_variant(self) -> Result<(), A::Error> {
        // It may be the one marked `#[serde(other)]`.
        self.1.context.input.note_possible_loss();
        self.0.unit_variant()
    }

    #[inline]
    fn newtype_variant_seed<S: DeserializeSeed<'de>>(self, seed: S) -> Result<S::Value, A::Error> {
        self.0.newtype_variant_seed(ReadGuard(seed, self.1.enter().map_err(A::Error::custom)?))
    }

    #[inline]
    fn tuple_variant<V: Visitor<'de>>(self, len: usize, visitor: V) -> Result<V::Value, A::Error> {
        self.0.tuple_variant(len, self.1.as_tuple(true).guard(visitor))
    }

    #[inline]
    fn struct_variant<V: Visitor<'de>>(
        self,
        fields: MemberNames,
        visitor: V,
    ) -> Result<V::Value, A::Error> {
        self.0.struct_variant(fields, self.1.guard(visitor))
    }
}

/// The visitor of an Option directly inside another, in a dialect with [`Departures::MARKED`].
struct InnerOption<'a, V>(V, Level<'a>);

impl<'de, V: Visitor<'de>> Visitor<'de> for InnerOption<'_, V> {
    type Value = V::Value;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "`{MARKER}`, or a tuple of one")
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<V::Value, E> {
        match text {
            MARKER => self.0.visit_none(),
            _ => Err(E::invalid_value(de::Unexpected::Str(text), &self)),
        }
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut seq: A) -> Result<V::Value, A::Error> {
        seq.next_element_seed(self)?.ok_or_else(|| A::Error::invalid_length(0, &"a tuple of one"))
    }
}

impl<'de, V: Visitor<'de>> DeserializeSeed<'de> for InnerOption<'_, V> {
    type Value = V::Value;

    fn deserialize<D: Deserializer<'de>>(self, inner: D) -> Result<V::Value, D::Error> {
        self.1.guard(self.0).visit_some(inner)
    }
}
