//! The guard between a serde type and a format during writing. It counts the depth, notes the sites
//! that the value passes, and applies the dialect.

use std::any::TypeId;

use serde::ser::{self, Error as _, Serialize, SerializeTuple as _, Serializer};

use super::context::Level;
use super::dialect::{Departures, MARKER, SHORT_BYTES};
use super::json_number;
use super::round_trip::null_in_some;
use super::sites::{mix, type_number};

/// Wraps a value, a serializer or one of its compound states, together with its level in the
/// payload.
pub(crate) struct WriteGuard<'a, X>(pub X, pub Level<'a>);

impl<T: Serialize + ?Sized> Serialize for WriteGuard<'_, &T> {
    #[inline]
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let Self(value, level) = *self;
        let own = type_number::<T>();
        level.context.pass(level.site.rotate_left(17) ^ own);
        value.serialize(WriteGuard(serializer, level.at(own)))
    }
}

impl<'a, S: Serializer> WriteGuard<'a, S> {
    #[inline]
    fn enter(&self, branch: u64) -> Result<Level<'a>, S::Error> {
        self.1.at(mix(self.1.site, branch)).enter().map_err(S::Error::custom)
    }

    /// Notes which `branch` of its type's `Serialize` impl the value takes.
    #[inline]
    fn pass(&self, branch: u64) {
        self.1.context.pass(mix(self.1.site, branch));
    }

    /// Writes the marker for a null inside a `Some`, or fails if the dialect has no marker. Formats
    /// write `Some(x)` as `x`, so a plain null there would come back as `None`.
    #[cold]
    fn marker(self) -> Result<S::Ok, S::Error> {
        if self.1.context.departs(Departures::MARKED) {
            self.0.serialize_str(MARKER)
        } else {
            Err(S::Error::custom(self.1.context.keep(null_in_some())))
        }
    }
}

/// The branch number of the variant at `index` with `len` fields.
#[inline]
fn variant_branch(index: u32, len: usize) -> u64 {
    u64::from(index) << 32 | len as u64
}

/// The branches that depend on a leaf's value, because some formats or readers treat these values
/// specially.
const LONG_BYTES: u64 = u64::MAX;
const NOT_FINITE: u64 = u64::MAX - 1;

macro_rules! floats {
    ($($method:ident($ty:ty),)*) => {$(
        #[inline]
        fn $method(self, value: $ty) -> Result<S::Ok, S::Error> {
            if !value.is_finite() {
                self.pass(NOT_FINITE);
            }
            self.0.$method(value)
        }
    )*};
}

macro_rules! plain {
    ($($method:ident($ty:ty),)*) => {$(
        #[inline]
        fn $method(self, value: $ty) -> Result<S::Ok, S::Error> {
            self.0.$method(value)
        }
    )*};
}

macro_rules! compound {
    ($($method:ident($($arg:ident: $ty:ty),*) -> $state:ident = $branch:expr,)*) => {$(
        type $state = WriteGuard<'a, S::$state>;

        // If this were not inlined, the state would be returned through memory.
        #[inline(always)]
        fn $method(self, $($arg: $ty),*) -> Result<Self::$state, S::Error> {
            let level = self.enter($branch)?;
            level.context.pass(level.site);
            Ok(WriteGuard(self.0.$method($($arg),*)?, level))
        }
    )*};
}

impl<'a, S: Serializer> Serializer for WriteGuard<'a, S> {
    type Ok = S::Ok;
    type Error = S::Error;

    plain! {
        serialize_bool(bool), serialize_char(char), serialize_i128(i128), serialize_u128(u128),
        serialize_i8(i8), serialize_i16(i16), serialize_i32(i32), serialize_i64(i64),
        serialize_u8(u8), serialize_u16(u16), serialize_u32(u32), serialize_u64(u64),
    }

    floats! {
        serialize_f32(f32), serialize_f64(f64),
    }

    compound! {
        serialize_seq(len: Option<usize>) -> SerializeSeq = 0,
        serialize_tuple(len: usize) -> SerializeTuple = len as u64,
        serialize_tuple_struct(name: &'static str, len: usize) -> SerializeTupleStruct = named_site(len as u64, name),
        serialize_tuple_variant(name: &'static str, index: u32, variant: &'static str, len: usize) -> SerializeTupleVariant = named_site(variant_branch(index, len), name),
        serialize_struct(name: &'static str, len: usize) -> SerializeStruct = named_site(0, name),
        serialize_struct_variant(name: &'static str, index: u32, variant: &'static str, len: usize) -> SerializeStructVariant = named_site(variant_branch(index, 0), name),
    }

    type SerializeMap = WriteGuard<'a, S::SerializeMap>;

    #[inline]
    fn serialize_map(self, len: Option<usize>) -> Result<Self::SerializeMap, S::Error> {
        // `flatten` starts a map of unknown length. Its keys are not sites, so one value that reads
        // back proves nothing about the next.
        if len.is_none() {
            self.1.context.is_doubtful.set(true);
        }
        let level = self.enter(0)?;
        Ok(WriteGuard(self.0.serialize_map(len)?, level))
    }

    #[inline]
    fn serialize_str(self, text: &str) -> Result<S::Ok, S::Error> {
        if text == MARKER {
            return self.marker();
        }
        // As the key of a map, this would turn the map into a number.
        if text == json_number::KEY {
            self.1.context.is_doubtful.set(true);
        }
        self.0.serialize_str(text)
    }

    #[inline]
    fn serialize_bytes(self, bytes: &[u8]) -> Result<S::Ok, S::Error> {
        if bytes.len() > SHORT_BYTES {
            self.pass(LONG_BYTES);
        }
        self.0.serialize_bytes(bytes)
    }

    #[inline]
    fn serialize_none(self) -> Result<S::Ok, S::Error> {
        if self.1.in_some() { self.marker() } else { self.0.serialize_none() }
    }

    fn serialize_unit(self) -> Result<S::Ok, S::Error> {
        if self.1.in_some() { self.marker() } else { self.0.serialize_unit() }
    }

    fn serialize_unit_struct(self, name: &'static str) -> Result<S::Ok, S::Error> {
        if !self.1.in_some() {
            self.0.serialize_unit_struct(name)
        } else if self.1.context.departs(Departures::EMPTY_UNITS) {
            self.0.serialize_tuple(0)?.end()
        } else {
            self.marker()
        }
    }

    #[inline]
    fn serialize_some<T: Serialize + ?Sized>(self, value: &T) -> Result<S::Ok, S::Error> {
        let inner = WriteGuard(value, self.1.enter_some().map_err(S::Error::custom)?);
        if self.1.in_some() && self.1.context.dialect.has(Departures::MARKED) {
            (inner,).serialize(self.0)
        } else {
            self.0.serialize_some(&inner)
        }
    }

    #[inline]
    fn serialize_unit_variant(
        self,
        name: &'static str,
        index: u32,
        variant: &'static str,
    ) -> Result<S::Ok, S::Error> {
        self.pass(variant_branch(index, 0));
        self.0.serialize_unit_variant(name, index, variant)
    }

    #[inline]
    fn serialize_newtype_struct<T: Serialize + ?Sized>(
        self,
        name: &'static str,
        value: &T,
    ) -> Result<S::Ok, S::Error> {
        self.0.serialize_newtype_struct(name, &WriteGuard(value, self.1))
    }

    #[inline]
    fn serialize_newtype_variant<T: Serialize + ?Sized>(
        self,
        name: &'static str,
        index: u32,
        variant: &'static str,
        value: &T,
    ) -> Result<S::Ok, S::Error> {
        let level = self.enter(variant_branch(index, 0))?;
        self.0.serialize_newtype_variant(name, index, variant, &WriteGuard(value, level))
    }

    #[inline]
    fn collect_seq<I: IntoIterator<Item: Serialize>>(self, items: I) -> Result<S::Ok, S::Error> {
        let mut items = items.into_iter();
        let len = Some(items.size_hint().0).filter(|&len| items.size_hint().1 == Some(len));
        // The format gets to see that these are bytes, and may write them as such.
        if typeid::of::<I::Item>() == TypeId::of::<&u8>()
            && len > Some(SHORT_BYTES)
            && !self.1.context.departs(Departures::EXACT_BYTES)
        {
            self.enter(LONG_BYTES)?;
            self.pass(LONG_BYTES);
            return self.0.collect_seq(items);
        }
        let mut seq = self.serialize_seq(len)?;
        items.try_for_each(|item| ser::SerializeSeq::serialize_element(&mut seq, &item))?;
        ser::SerializeSeq::end(seq)
    }

    fn collect_str<T: std::fmt::Display + ?Sized>(self, value: &T) -> Result<S::Ok, S::Error> {
        self.0.collect_str(value)
    }

    #[inline]
    fn is_human_readable(&self) -> bool {
        self.0.is_human_readable() || self.1.context.departs(Departures::READABLE)
    }
}

/// The site that the name of a field or a type leads to. Behind a trait object, only their names
/// tell two types apart.
#[inline]
fn named_site(site: u64, name: &'static str) -> u64 {
    site ^ (name.as_ptr().addr() as u64).rotate_right(17)
}

macro_rules! states {
    ($($state:ident { $($method:ident($($key:ident)?))* } $(and $skip:ident)?,)*) => {$(
        impl<S: ser::$state> ser::$state for WriteGuard<'_, S> {
            type Ok = S::Ok;
            type Error = S::Error;

            $(#[inline]
            fn $method<T: Serialize + ?Sized>(&mut self, $($key: &'static str,)? value: &T) -> Result<(), S::Error> {
                let level = self.1 $(.at(named_site(self.1.site, $key)))?;
                self.0.$method($($key,)? &WriteGuard(value, level))
            })*

            $(fn $skip(&mut self, key: &'static str) -> Result<(), S::Error> {
                self.1.context.pass(mix(named_site(self.1.site, key), 0));
                self.0.$skip(key)
            })?

            #[inline]
            fn end(self) -> Result<S::Ok, S::Error> {
                self.0.end()
            }
        }
    )*};
}

states! {
    SerializeSeq { serialize_element() },
    SerializeTuple { serialize_element() },
    SerializeTupleStruct { serialize_field() },
    SerializeTupleVariant { serialize_field() },
    SerializeMap { serialize_key() serialize_value() },
    SerializeStruct { serialize_field(key) } and skip_field,
    SerializeStructVariant { serialize_field(key) } and skip_field,
}
