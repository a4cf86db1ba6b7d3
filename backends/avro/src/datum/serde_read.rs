//! A serde deserializer over standard Avro, with the mapping that apache-avro's serializer has.
//!
//! apache-avro's deserializer has a process-wide depth limit. This one has none: it only gets data
//! that [`skip`](super::skip) has checked, and typeloom counts the depth around it.

use serde::de::value::{Error, StrDeserializer, U64Deserializer};
use serde::de::{
    self, DeserializeSeed, Deserializer, EnumAccess, MapAccess, SeqAccess, VariantAccess, Visitor,
};
use typeloom_core::backend::{Fault, Reader};

use super::dialect::BlockProgress;
use super::{Datum, Dialect};
use crate::schema::{Field, Schema, Ty, Type, simple_name};

const AVRO: Dialect = Dialect::Standard;

pub struct SerdeReader<'a, 'de> {
    pub schema: &'a Schema,
    pub ty: Ty,
    pub r: &'a mut Reader<'de>,
}

/// Converts a typeloom fault to a serde error.
fn ours<T>(result: Result<T, Fault>) -> Result<T, Error> {
    result.map_err(|fault| de::Error::custom(typeloom_core::Error::from(fault)))
}

impl<'a, 'de> SerdeReader<'a, 'de> {
    fn part(&mut self, ty: Ty) -> SerdeReader<'_, 'de> {
        SerdeReader { schema: self.schema, ty, r: self.r }
    }

    fn kind(&self) -> &'a Type {
        &self.schema[self.ty].ty
    }

    /// For a union, reads the index and returns a reader for that branch. For any other type,
    /// returns `self`.
    fn branch(self) -> Result<Self, Error> {
        let Type::Union(branches) = self.kind() else { return Ok(self) };
        Ok(Self { ty: *ours(AVRO.choose(branches, self.r))?.1, ..self })
    }

    fn fields(self, fields: &'a [Field]) -> FieldMapAccess<'a, 'de> {
        FieldMapAccess { reader: self, fields: fields.iter() }
    }

    fn items(self, item: Ty) -> Result<Items<'a, 'de>, Error> {
        Ok(Items { blocks: ours(AVRO.blocks(self.r))?, reader: Self { ty: item, ..self } })
    }
}

/// apache-avro writes the integers that no Avro type holds as a little-endian fixed.
macro_rules! wide_integers {
    ($($method:ident $visit:ident $ty:ty,)*) => {$(
        fn $method<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
            let this = self.branch()?;
            match this.kind() {
                Type::Fixed(size) if *size == size_of::<$ty>() => visitor.$visit(<$ty>::from_le_bytes(ours(this.r.array())?)),
                _ => this.deserialize_any(visitor),
            }
        }
    )*};
}

impl<'de> Deserializer<'de> for SerdeReader<'_, 'de> {
    type Error = Error;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        let this = self.branch()?;
        match this.kind() {
            Type::Record(fields) => visitor.visit_map(this.fields(fields)),
            Type::Array(item) => {
                // The visitor of a tuple does not ask for the end of the array.
                let mut items = this.items(*item)?;
                let value = visitor.visit_seq(&mut items)?;
                let surplus = ours(items.blocks.next(items.reader.r))?;
                surplus.map_or(Ok(value), |_| {
                    Err(de::Error::custom("the array is longer than the type"))
                })
            }
            Type::Map(value) => visitor.visit_map(this.items(*value)?),
            Type::Enum { symbols, .. } => visitor.visit_str(ours(AVRO.choose(symbols, this.r))?.1),
            kind => match ours(AVRO.take(&this.schema[this.ty], this.r))? {
                Datum::Null => visitor.visit_unit(),
                Datum::Boolean(value) => visitor.visit_bool(value),
                Datum::Long(value) if matches!(kind, Type::Int) => visitor.visit_i32(value as i32),
                Datum::Long(value) => visitor.visit_i64(value),
                Datum::Float(value) => visitor.visit_f32(value),
                Datum::Double(value) => visitor.visit_f64(value),
                Datum::Text(text) => visitor.visit_str(&text),
                Datum::Bytes(bytes) => visitor.visit_bytes(&bytes),
            },
        }
    }

    wide_integers! {
        deserialize_u64 visit_u64 u64,
        deserialize_u128 visit_u128 u128,
        deserialize_i128 visit_i128 i128,
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        let this = self.branch()?;
        if matches!(this.kind(), Type::Null) {
            visitor.visit_none()
        } else {
            visitor.visit_some(this)
        }
    }

    fn deserialize_unit_struct<V: Visitor<'de>>(
        self,
        _: &'static str,
        visitor: V,
    ) -> Result<V::Value, Error> {
        let this = self.branch()?;
        match this.kind() {
            Type::Record(fields) if fields.is_empty() => visitor.visit_unit(),
            _ => this.deserialize_any(visitor),
        }
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(
        self,
        name: &'static str,
        visitor: V,
    ) -> Result<V::Value, Error> {
        let mut this = self.branch()?;
        match this.kind() {
            Type::Record(fields)
                if fields.len() == 1 && simple_name(&this.schema[this.ty].name) == name =>
            {
                visitor.visit_newtype_struct(this.part(fields[0].ty))
            }
            _ => visitor.visit_newtype_struct(this),
        }
    }

    fn deserialize_seq<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        let this = self.branch()?;
        match this.kind() {
            Type::Record(fields) => visitor.visit_seq(this.fields(fields)),
            _ => this.deserialize_any(visitor),
        }
    }

    /// A tuple of no fields is null, and one of one field is that field.
    fn deserialize_tuple<V: Visitor<'de>>(self, len: usize, visitor: V) -> Result<V::Value, Error> {
        if len > 1 {
            return self.deserialize_seq(visitor);
        }
        let only = [Field {
            doc: String::new(),
            name: String::new(),
            aliases: vec![],
            ty: self.ty,
            default: None,
        }];
        visitor.visit_seq(
            SerdeReader { schema: self.schema, ty: self.ty, r: self.r }.fields(&only[..len]),
        )
    }

    fn deserialize_tuple_struct<V: Visitor<'de>>(
        self,
        _: &'static str,
        _: usize,
        visitor: V,
    ) -> Result<V::Value, Error> {
        self.deserialize_seq(visitor)
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        _: &'static str,
        names: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Error> {
        match self.kind() {
            Type::Union(branches) => {
                let (index, &ty) = ours(AVRO.choose(branches, self.r))?;
                visitor.visit_enum(BranchAccess { index, reader: Self { ty, ..self } })
            }
            Type::Enum { symbols, .. } => match ours(AVRO.choose(symbols, self.r))? {
                (_, symbol) if names.contains(&&**symbol) => {
                    visitor.visit_enum(StrDeserializer::new(symbol))
                }
                (index, _) => visitor.visit_enum(de::value::U32Deserializer::new(index as u32)),
            },
            _ => self.deserialize_any(visitor),
        }
    }

    /// Makes a type with a text form and a binary form, such as `Uuid`, follow the schema.
    fn is_human_readable(&self) -> bool {
        matches!(self.kind(), Type::String)
    }

    serde::forward_to_deserialize_any! {
        bool i8 i16 i32 i64 u8 u16 u32 f32 f64 char str string bytes byte_buf unit map struct identifier ignored_any
    }
}

struct FieldMapAccess<'a, 'de> {
    reader: SerdeReader<'a, 'de>,
    fields: std::slice::Iter<'a, Field>,
}

impl<'de> SeqAccess<'de> for FieldMapAccess<'_, 'de> {
    type Error = Error;

    fn next_element_seed<S: DeserializeSeed<'de>>(
        &mut self,
        seed: S,
    ) -> Result<Option<S::Value>, Error> {
        self.fields.next().map(|field| seed.deserialize(self.reader.part(field.ty))).transpose()
    }
}

impl<'de> MapAccess<'de> for FieldMapAccess<'_, 'de> {
    type Error = Error;

    fn next_key_seed<S: DeserializeSeed<'de>>(
        &mut self,
        seed: S,
    ) -> Result<Option<S::Value>, Error> {
        self.fields
            .as_slice()
            .first()
            .map(|field| seed.deserialize(StrDeserializer::new(&field.name)))
            .transpose()
    }

    fn next_value_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<S::Value, Error> {
        self.next_element_seed(seed)?
            .ok_or_else(|| de::Error::custom("a value was read before its key"))
    }
}

struct Items<'a, 'de> {
    reader: SerdeReader<'a, 'de>,
    blocks: BlockProgress,
}

impl<'de> SeqAccess<'de> for Items<'_, 'de> {
    type Error = Error;

    fn next_element_seed<S: DeserializeSeed<'de>>(
        &mut self,
        seed: S,
    ) -> Result<Option<S::Value>, Error> {
        ours(self.blocks.next(self.reader.r))?.map(|_| self.next_value_seed(seed)).transpose()
    }
}

impl<'de> MapAccess<'de> for Items<'_, 'de> {
    type Error = Error;

    fn next_key_seed<S: DeserializeSeed<'de>>(
        &mut self,
        seed: S,
    ) -> Result<Option<S::Value>, Error> {
        let Some(_) = ours(self.blocks.next(self.reader.r))? else { return Ok(None) };
        seed.deserialize(StrDeserializer::new(ours(AVRO.text(self.reader.r))?)).map(Some)
    }

    fn next_value_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<S::Value, Error> {
        seed.deserialize(self.reader.part(self.reader.ty))
    }
}

/// A branch of a union, as the variant with its index.
struct BranchAccess<'a, 'de> {
    index: usize,
    reader: SerdeReader<'a, 'de>,
}

impl<'de> EnumAccess<'de> for BranchAccess<'_, 'de> {
    type Error = Error;
    type Variant = Self;

    fn variant_seed<S: DeserializeSeed<'de>>(self, seed: S) -> Result<(S::Value, Self), Error> {
        Ok((seed.deserialize(U64Deserializer::new(self.index as u64))?, self))
    }
}

impl<'de> VariantAccess<'de> for BranchAccess<'_, 'de> {
    type Error = Error;

    fn unit_variant(self) -> Result<(), Error> {
        self.reader.deserialize_unit_struct("", de::IgnoredAny).map(drop)
    }

    fn newtype_variant_seed<S: DeserializeSeed<'de>>(mut self, seed: S) -> Result<S::Value, Error> {
        match self.reader.kind() {
            Type::Record(fields)
                if fields.len() == 1 && self.reader.schema[self.reader.ty].holds_newtype =>
            {
                seed.deserialize(self.reader.part(fields[0].ty))
            }
            _ => seed.deserialize(self.reader),
        }
    }

    fn tuple_variant<V: Visitor<'de>>(self, _: usize, visitor: V) -> Result<V::Value, Error> {
        self.reader.deserialize_seq(visitor)
    }

    fn struct_variant<V: Visitor<'de>>(
        self,
        _: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Error> {
        self.reader.deserialize_any(visitor)
    }
}
