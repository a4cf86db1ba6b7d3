//! A digest of all that a value tells serde, to compare two values that need not have `PartialEq`.

use std::any::{TypeId, type_name};
use std::cell::{RefCell, RefMut};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::ops::Range;

use serde::de::value::Error as TraceError;
use serde::ser::{self, Serialize, Serializer};

use super::audit::{Audit, WritingType};
use super::context::Findings;
use super::dialect::SHORT_BYTES;
use super::sites::{mix, type_number};
use crate::error::{Error, Result};

/// The digest, and what was noticed on the way.
#[derive(Default)]
pub(super) struct Trace {
    /// The digest of the value. It ignores the order within a sequence or a map, because the order
    /// of a hash table is random.
    pub hash: u64,
    /// How many values a format would write as bytes.
    pub byte_strings: usize,
    /// How many of the types in `Findings::open_types` are part of the value.
    pub open_types_met: usize,
    /// A tuple may have skipped a field other than its last, which the hash would not show.
    pub may_have_shifted: bool,
    /// The derived types and the names in the value.
    pub audit: Audit,
}

impl Trace {
    pub(super) fn of<T: Serialize>(
        value: &T,
        is_readable: bool,
        findings: &Findings,
    ) -> Result<Self> {
        let open_types = RefCell::new(findings.open_types.clone());
        let missing_types = &findings.missing_types;
        let shared =
            TraceState { is_readable, open_types, missing_types, trace: RefCell::default() };
        let hash = shared.value(value).map_err(Error::invalid_value)?;
        let open_types_met = findings.open_types.len() - shared.open_types.borrow().len();
        Ok(Self { hash, open_types_met, ..shared.trace.into_inner() })
    }
}

type Traced = Result<u64, TraceError>;

struct TraceState<'a> {
    is_readable: bool,
    /// The types of `Findings::open_types` that have not been met yet.
    open_types: RefCell<Vec<[TypeId; 2]>>,
    missing_types: &'a [TypeId],
    trace: RefCell<Trace>,
}

impl TraceState<'_> {
    fn value<T: Serialize + ?Sized>(&self, value: &T) -> Traced {
        self.open_types.borrow_mut().retain(|ids| !ids.contains(&typeid::of::<T>()));
        let start = address(value);
        let memory = start..start + size_of_val(value);
        self.audit().note_type(type_name::<T>());
        value.serialize(Tracer { shared: self, memory, rust: type_name::<T>() })
    }

    fn audit(&self) -> RefMut<'_, Audit> {
        RefMut::map(self.trace.borrow_mut(), |trace| &mut trace.audit)
    }
}

fn address<T: ?Sized>(value: &T) -> usize {
    std::ptr::from_ref(value).addr()
}

fn digest(value: impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    value.hash(&mut hasher);
    hasher.finish()
}

/// Traces one value.
struct Tracer<'a> {
    shared: &'a TraceState<'a>,
    /// The address range of the value.
    memory: Range<usize>,
    /// The value's `type_name`.
    rust: &'static str,
}

impl Tracer<'_> {
    /// Tells the audit that serde writes something called `name`, which has no named fields.
    fn note_named(&self, name: SerdeName, variant: Option<SerdeName>) {
        let mut audit = self.shared.audit();
        let first_field = audit.start(variant);
        audit.finish(WritingType { rust: self.rust, name: Some(name) }, first_field);
    }
}

/// Traces the parts of one value.
struct Compound<'a> {
    tracer: Tracer<'a>,
    hash: u64,
    /// The hash of the key whose value comes next.
    key: u64,
    /// See [`Trace::may_have_shifted`].
    may_have_shifted: bool,
    /// The name that serde gives, if any.
    name: Option<SerdeName>,
    /// Where its fields start in the audit.
    first_field: usize,
}

macro_rules! leaves {
    ($($method:ident($ty:ty),)*) => {$(
        fn $method(self, value: $ty) -> Traced {
            Ok(mix(type_number::<$ty>(), digest(value)))
        }
    )*};
}

macro_rules! compounds {
    ($($method:ident($($name:tt: $ty:ty),*) -> $state:ident = $label:expr, $own:expr, $variant:expr;)*) => {$(
        type $state = Compound<'a>;

        fn $method(self, $($name: $ty),*) -> Result<Compound<'a>, TraceError> {
            let first_field = self.shared.audit().start($variant);
            let hash = digest($label);
            Ok(Compound { tracer: self, hash, key: 0, may_have_shifted: false, name: $own, first_field })
        }
    )*};
}

type SerdeName = &'static str;

impl<'a> Serializer for Tracer<'a> {
    type Ok = u64;
    type Error = TraceError;

    leaves! {
        serialize_bool(bool), serialize_char(char),
        serialize_i8(i8), serialize_i16(i16), serialize_i32(i32), serialize_i64(i64),
        serialize_u8(u8), serialize_u16(u16), serialize_u32(u32), serialize_u64(u64),
        serialize_i128(i128), serialize_u128(u128),
    }

    compounds! {
        serialize_seq(_: Option<usize>) -> SerializeSeq = "sequence", None, None;
        serialize_map(_: Option<usize>) -> SerializeMap = "map", None, None;
        serialize_tuple(_: usize) -> SerializeTuple = "tuple", None, None;
        serialize_tuple_struct(name: SerdeName, _: usize) -> SerializeTupleStruct = name, Some(name), None;
        serialize_struct(name: SerdeName, _: usize) -> SerializeStruct = name, Some(name), None;
        serialize_tuple_variant(name: SerdeName, index: u32, variant: SerdeName, _: usize) -> SerializeTupleVariant = index, Some(name), Some(variant);
        serialize_struct_variant(name: SerdeName, index: u32, variant: SerdeName, _: usize) -> SerializeStructVariant = index, Some(name), Some(variant);
    }

    fn serialize_str(self, text: &str) -> Traced {
        self.shared.audit().note_text(text);
        Ok(mix(type_number::<&str>(), digest(text)))
    }

    fn serialize_f32(self, value: f32) -> Traced {
        Ok(mix(type_number::<f32>(), self.serialize_f64(value.into())?))
    }

    fn serialize_f64(self, value: f64) -> Traced {
        let bits = if value.is_nan() { f64::NAN.to_bits() } else { value.to_bits() };
        Ok(mix(type_number::<f64>(), bits))
    }

    fn serialize_bytes(self, bytes: &[u8]) -> Traced {
        self.shared.trace.borrow_mut().byte_strings += 1;
        Ok(digest(bytes))
    }

    fn serialize_none(self) -> Traced {
        Ok(type_number::<Option<()>>())
    }

    fn serialize_some<T: Serialize + ?Sized>(self, value: &T) -> Traced {
        Ok(mix(type_number::<Option<()>>(), self.shared.value(value)?))
    }

    fn serialize_unit(self) -> Traced {
        Ok(type_number::<()>())
    }

    fn serialize_unit_struct(self, name: SerdeName) -> Traced {
        Ok(digest(name))
    }

    fn serialize_unit_variant(self, name: SerdeName, index: u32, variant: SerdeName) -> Traced {
        self.note_named(name, Some(variant));
        Ok(digest((name, index)))
    }

    fn serialize_newtype_struct<T: Serialize + ?Sized>(self, name: SerdeName, value: &T) -> Traced {
        self.note_named(name, None);
        Ok(mix(digest(name), self.shared.value(value)?))
    }

    fn serialize_newtype_variant<T: Serialize + ?Sized>(
        self,
        name: SerdeName,
        index: u32,
        variant: SerdeName,
        value: &T,
    ) -> Traced {
        self.note_named(name, Some(variant));
        Ok(mix(digest((name, index)), self.shared.value(value)?))
    }

    fn collect_seq<I: IntoIterator<Item: Serialize>>(self, items: I) -> Traced {
        let shared = self.shared;
        let mut sequence = self.serialize_seq(None)?;
        let mut len = 0;
        for item in items {
            ser::SerializeSeq::serialize_element(&mut sequence, &item)?;
            len += 1;
        }
        if typeid::of::<I::Item>() == TypeId::of::<&u8>() && len > SHORT_BYTES {
            shared.trace.borrow_mut().byte_strings += 1;
        }
        sequence.finish()
    }

    fn is_human_readable(&self) -> bool {
        self.shared.is_readable
    }
}

impl Compound<'_> {
    fn key<T: Serialize + ?Sized>(&mut self, key: &T) -> Result<(), TraceError> {
        // `flatten` writes a struct as a map. Its keys have the type `str`, unlike the keys of a
        // collection.
        if typeid::of::<T>() == TypeId::of::<str>() {
            self.tracer.shared.audit().expect_field();
        }
        self.key = self.tracer.shared.value(key)?;
        Ok(())
    }

    /// Adds a part whose place in the order does not count.
    fn entry<T: Serialize + ?Sized>(&mut self, value: &T) -> Result<(), TraceError> {
        self.hash = self.hash.wrapping_add(mix(self.key, self.tracer.shared.value(value)?));
        Ok(())
    }

    /// Adds a field of a tuple. Serde does not say which field it is, but its offset in memory
    /// does, unless the tuple is behind a pointer.
    fn position<T: Serialize + ?Sized>(&mut self, value: &T) -> Result<(), TraceError> {
        let Tracer { shared, memory, .. } = &self.tracer;
        let offset = memory.contains(&address(value)).then(|| address(value) - memory.start);
        self.may_have_shifted =
            offset.is_none() && shared.missing_types.contains(&typeid::of::<T>());
        self.hash = mix(self.hash, digest((offset, type_number::<T>(), shared.value(value)?)));
        Ok(())
    }

    fn finish(self) -> Traced {
        self.tracer.shared.trace.borrow_mut().may_have_shifted |= self.may_have_shifted;
        let writer = WritingType { rust: self.tracer.rust, name: self.name };
        self.tracer.shared.audit().finish(writer, self.first_field);
        Ok(self.hash)
    }
}

macro_rules! states {
    ($($state:ident { $($method:ident($($key:ident)?) = $add:ident,)* } $([$skip:ident])?)*) => {$(
        impl ser::$state for Compound<'_> {
            type Ok = u64;
            type Error = TraceError;

            $(fn $method<T: Serialize + ?Sized>(&mut self, $($key: SerdeName,)? value: &T) -> Result<(), TraceError> {
                $(
                    self.key = digest($key);
                    self.tracer.shared.audit().note_field($key);
                )?
                self.$add(value)
            })*

            $(fn $skip(&mut self, key: SerdeName) -> Result<(), TraceError> {
                self.tracer.shared.audit().note_omitted_field(key);
                Ok(())
            })?

            fn end(self) -> Traced {
                self.finish()
            }
        }
    )*};
}

states! {
    SerializeSeq { serialize_element() = entry, }
    SerializeTuple { serialize_element() = position, }
    SerializeTupleStruct { serialize_field() = position, }
    SerializeTupleVariant { serialize_field() = position, }
    SerializeMap { serialize_key() = key, serialize_value() = entry, }
    SerializeStruct { serialize_field(name) = entry, } [skip_field]
    SerializeStructVariant { serialize_field(name) = entry, } [skip_field]
}
