//! Reading the [serde view](super::view) of a value. A node with no binding is skipped.

use std::fmt;
use std::marker::PhantomData;

use serde::Deserialize;
use serde::de::{self, DeserializeSeed, Deserializer, IgnoredAny, MapAccess, SeqAccess, Visitor};

use super::view::{FieldGrouping, ViewNode};
use super::view_keys::{FieldOrder, NameSeed, expect_end, present};
use crate::bytes::leaf::{Basic, Scalar};
use crate::bytes::wire::{Limits, Reader};
use crate::descriptor::{Field, Id, Kind};
use crate::engine::count_interpreted;
use crate::engine::structure::{in_variant, unknown_variant};
use crate::error::Result;
use crate::java::Char;
use crate::types::access::{BuildFrom, Slot, mismatch};
use crate::types::fallback::ReadGuard;

pub(crate) struct ViewSeed<'a, 's> {
    pub place: ViewNode<'a>,
    pub slot: Slot<'s>,
}

impl<'a> ViewNode<'a> {
    #[inline]
    fn build(self, source: BuildFrom<'_>, slot: Slot<'_>) -> Result<()> {
        self.graph()[self.id].binding().build(source, slot)
    }

    #[inline]
    fn seed<'s>(self, id: Id, slot: Slot<'s>) -> ViewSeed<'a, 's> {
        ViewSeed { place: self.part(id), slot }
    }

    /// Runs `read` on the slot inside this node's wrappers.
    pub(super) fn inside<D>(
        self,
        d: D,
        slot: Slot<'_>,
        read: impl Fn(D, Slot<'_>) -> Result<()>,
    ) -> Result<()> {
        let mut d = Some(d);
        self.graph()[self.id]
            .binding()
            .wrap(slot, |_, slot| read(d.take().ok_or_else(mismatch)?, slot))
    }
}

impl<'de> DeserializeSeed<'de> for ViewSeed<'_, '_> {
    type Value = ();

    #[inline]
    fn deserialize<D: Deserializer<'de>>(self, d: D) -> Result<(), D::Error> {
        self.place.raise_read_error(read(self.place, d, self.slot))
    }
}

// In a debug build, a function's stack frame holds the temporaries of all its branches. The
// functions on the recursive path are kept small, so that the depth limit fits a small stack.
fn read<'de, D: Deserializer<'de>>(place: ViewNode<'_>, d: D, slot: Slot<'_>) -> Result<()> {
    count_interpreted();
    match ViewVisitor::of(place, slot) {
        Ok(mut visit) => visit.request(d),
        Err(error) => Err(error),
    }
}

impl<'a, 's> ViewVisitor<'a, 's> {
    #[inline]
    fn of(place: ViewNode<'a>, slot: Slot<'s>) -> Result<Self> {
        let graph = place.graph();
        // A node that only wraps another node does not count as a separate dynamic value.
        if place.program.is_dynamic(place.id) && graph.without_nulls(place.id) == place.id {
            place.level.context.hold_values(1)?;
        }
        let (place, expects) = match &graph[place.id].kind {
            _ if graph[place.id].binding.is_none() => (place, Expects::Ignored),
            Kind::Basic(basic) => (place, Expects::Scalar(basic.unboxed())),
            _ if place.passes_to().is_some() => (place, Expects::Inner),
            Kind::Foreign(foreign) if !place.embeds(foreign) => (place, Expects::SerdeOnly),
            Kind::Foreign(_) => (place, Expects::Bytes),
            _ if graph.byte_element(place.id).is_some() => (place, Expects::Bytes),
            Kind::Option(inner) => (place, Expects::Option(*inner)),
            Kind::Array { element, .. } | Kind::List(element) | Kind::Set(element) => {
                (place.enter()?, Expects::Items(*element))
            }
            Kind::Map { key, value } => (place.enter()?, Expects::Entries(*key, *value)),
            Kind::Record(record) => (
                place.enter()?,
                Expects::Fields(0, FieldGrouping::of_record(record.style, &record.fields)),
            ),
            Kind::Enum(all) if !all.has_data() => (place, Expects::Text),
            _ => (place.enter()?, Expects::Variant),
        };
        Ok(Self { place, expects, slot })
    }

    #[inline]
    fn request<'de, D: Deserializer<'de>>(&mut self, d: D) -> Result<()> {
        let place = self.place;
        let read = match self.expects {
            Expects::Option(_) | Expects::RowField => d.deserialize_option(self),
            Expects::Items(_) => d.deserialize_seq(self),
            Expects::Entries(..)
            | Expects::Variant
            | Expects::Fields(_, FieldGrouping::Named(_)) => d.deserialize_map(self),
            Expects::Scalar(basic) => return read_scalar(place, basic, d, self.slot),
            _ => return self.request_other(d),
        };
        place.recover_read_error(read)
    }

    fn request_other<'de, D: Deserializer<'de>>(&mut self, d: D) -> Result<()> {
        let place = self.place;
        let read = match self.expects {
            Expects::Text => d.deserialize_str(self),
            Expects::Bytes => d.deserialize_bytes(self),
            Expects::Single => d.deserialize_tuple(1, self),
            Expects::Fields(_, FieldGrouping::Tuple(fields)) => {
                d.deserialize_tuple(fields.len(), self)
            }
            Expects::Fields(_, FieldGrouping::Row(fields)) => {
                d.deserialize_tuple(1 + fields.len(), self)
            }
            Expects::Fields(variant, group) => {
                return read_short_variant(place, variant, group, d, self.slot);
            }
            Expects::SerdeOnly => return place.read_serde_only(d, self.slot),
            Expects::Inner => return read_inner(place, d, self.slot),
            _ => IgnoredAny::deserialize(ReadGuard(d, place.level)).map(drop),
        };
        place.recover_read_error(read)
    }
}

fn read_inner<'de, D: Deserializer<'de>>(place: ViewNode<'_>, d: D, slot: Slot<'_>) -> Result<()> {
    let inner = place.passes_to().ok_or_else(mismatch)?;
    place.inside(d, slot, |d, slot| read(inner, d, slot))
}

#[inline]
fn read_scalar<'de, D: Deserializer<'de>>(
    place: ViewNode<'_>,
    basic: Basic,
    d: D,
    slot: Slot<'_>,
) -> Result<()> {
    let scalar = match basic {
        Basic::Void => <()>::deserialize(d).map(|()| Scalar::Void),
        Basic::Boolean => bool::deserialize(d).map(Scalar::Boolean),
        Basic::Byte => i8::deserialize(d).map(Scalar::Byte),
        Basic::Short => i16::deserialize(d).map(Scalar::Short),
        Basic::Int => i32::deserialize(d).map(Scalar::Int),
        Basic::Long => i64::deserialize(d).map(Scalar::Long),
        Basic::I128 => i128::deserialize(d).map(Scalar::I128),
        Basic::U8 => u8::deserialize(d).map(Scalar::U8),
        Basic::U16 => u16::deserialize(d).map(Scalar::U16),
        Basic::U32 => u32::deserialize(d).map(Scalar::U32),
        Basic::U64 => u64::deserialize(d).map(Scalar::U64),
        Basic::U128 => u128::deserialize(d).map(Scalar::U128),
        Basic::Float => f32::deserialize(d).map(Scalar::Float),
        Basic::Double => f64::deserialize(d).map(Scalar::Double),
        Basic::Char => u16::deserialize(d).map(|unit| Scalar::Char(Char(unit))),
        Basic::Unicode => char::deserialize(d).map(Scalar::Unicode),
        Basic::Uuid | Basic::BigInteger | Basic::BigDecimal => {
            return place.recover_read_error(d.deserialize_bytes(&mut ViewVisitor {
                place,
                expects: Expects::Bytes,
                slot,
            }));
        }
        _ => {
            return place.recover_read_error(d.deserialize_str(&mut ViewVisitor {
                place,
                expects: Expects::Text,
                slot,
            }));
        }
    };
    place.build(BuildFrom::Scalar(place.recover_read_error(scalar)?), slot)
}

/// What a [`ViewVisitor`] expects next in serde's data model.
#[derive(Clone, Copy)]
enum Expects<'a> {
    Ignored,
    /// Whatever the node inside this one expects, such as the inside of a Nullable.
    Inner,
    SerdeOnly,
    Scalar(Basic),
    Text,
    Bytes,
    Option(Id),
    /// The option around a Row's field, which may be null even though its type is not an Option.
    RowField,
    /// The one-element tuple around the content of a `Some`, if that content could be null itself.
    Single,
    Items(Id),
    Entries(Id, Id),
    Variant,
    Fields(usize, FieldGrouping<'a>),
}

struct ViewVisitor<'a, 's> {
    place: ViewNode<'a>,
    expects: Expects<'a>,
    slot: Slot<'s>,
}

// Implemented for a reference, since formats copy a visitor into each of their many branches.
impl<'de> Visitor<'de> for &mut ViewVisitor<'_, '_> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "a value of {:#}", self.place.program.info().at(self.place.id))
    }

    #[inline]
    fn visit_str<E: de::Error>(self, text: &str) -> Result<(), E> {
        let (place, Expects::Text, slot) = (self.place, self.expects, &mut *self.slot) else {
            return Err(E::invalid_type(de::Unexpected::Str(text), &self));
        };
        place.raise_read_error(match place.graph().basic(place.id) {
            Some(basic) => Scalar::parse(basic, text)
                .and_then(|scalar| place.build(BuildFrom::Scalar(scalar), slot)),
            None => variant_named(place, text).and_then(|(index, _)| {
                place.build(BuildFrom::Record(index, &mut |_| Ok(())), slot)
            }),
        })
    }

    fn visit_bytes<E: de::Error>(self, bytes: &[u8]) -> Result<(), E> {
        let (place, Expects::Bytes, slot) = (self.place, self.expects, &mut *self.slot) else {
            return Err(E::invalid_type(de::Unexpected::Other("bytes"), &self));
        };
        place.raise_read_error(build_from_bytes(place, bytes, slot))
    }

    fn visit_none<E: de::Error>(self) -> Result<(), E> {
        self.place.raise_read_error(self.place.graph().build_null(self.place.id, self.slot))
    }

    fn visit_some<D: Deserializer<'de>>(self, d: D) -> Result<(), D::Error> {
        let place = self.place;
        let expects = self.expects;
        let slot = &mut *self.slot;
        let Expects::Option(inner) = expects else {
            return place.raise_read_error(read_some(place, d, slot));
        };
        let mut d = Some(d);
        let mut fill = |slot: Slot<'_>| {
            read_some(place.enter()?.part(inner), d.take().ok_or_else(mismatch)?, slot)
        };
        place.raise_read_error(place.build(BuildFrom::Some(&mut fill), slot))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut seq: A) -> Result<(), A::Error> {
        let place = self.place;
        let expects = self.expects;
        let slot = &mut *self.slot;
        place.raise_read_error(match expects {
            Expects::Items(element) => read_items(place, element, seq, slot),
            Expects::Single => place
                .recover_read_error(seq.next_element_seed(place.seed(place.id, slot)))
                .and_then(present),
            Expects::Fields(variant, FieldGrouping::Tuple(fields)) => {
                read_tuple(place, Some(variant), fields, seq, slot)
            }
            Expects::Fields(_, FieldGrouping::Row(fields)) => {
                read_tuple(place, None, fields, seq, slot)
            }
            // A format that has no byte strings writes the bytes as a sequence.
            Expects::Bytes => {
                let bytes = std::iter::from_fn(|| seq.next_element::<u8>().transpose());
                build_from_bytes(place, &bytes.collect::<Result<Vec<_>, _>>()?, slot)
            }
            _ => {
                return Err(de::Error::invalid_type(de::Unexpected::Seq, &self));
            }
        })
    }

    fn visit_map<A: MapAccess<'de>>(self, map: A) -> Result<(), A::Error> {
        let place = self.place;
        let expects = self.expects;
        let slot = &mut *self.slot;
        place.raise_read_error(match expects {
            Expects::Fields(variant, FieldGrouping::Named(fields)) => {
                read_named(place, variant, fields, map, slot)
            }
            Expects::Entries(key, value) => read_entries(place, (key, value), map, slot),
            Expects::Variant => read_variant(place, map, slot),
            _ => {
                return Err(de::Error::invalid_type(de::Unexpected::Map, &self));
            }
        })
    }
}

impl<'de> DeserializeSeed<'de> for ViewVisitor<'_, '_> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(mut self, d: D) -> Result<(), D::Error> {
        let place = self.place;
        place.raise_read_error(self.request(d))
    }
}

/// Returns the index of the variant called `name` and `true`. For an unknown name, returns the
/// index of the variant marked `other` and `false`.
fn variant_named(place: ViewNode<'_>, name: &str) -> Result<(usize, bool)> {
    let graph = place.graph();
    if let Some(index) = graph.variants(place.id).position(|(own, _)| own == name) {
        return Ok((index, true));
    }
    let other = if let Kind::Enum(all) = &graph[place.id].kind { all.other() } else { None };
    let unknown = || unknown_variant(graph, place.id, format_args!("`{name}`"));
    other.map(|index| (index, false)).ok_or_else(unknown)
}

fn build_from_bytes(place: ViewNode<'_>, bytes: &[u8], slot: Slot<'_>) -> Result<()> {
    let limits =
        Limits { depth: place.level.depth(), record_bytes: bytes.len(), ..Limits::default() };
    let r = &mut Reader::new(bytes, &limits);
    match place.graph()[place.id].kind {
        Kind::Foreign(_) => place.program.read_payload(place.id, bytes.len(), r, slot),
        Kind::Basic(basic) => {
            r.within(bytes.len(), |r| place.build(BuildFrom::Scalar(Scalar::read(basic, r)?), slot))
        }
        _ => place.graph().build_bytes(place.id, bytes, slot),
    }
}

fn read_some<'de, D: Deserializer<'de>>(place: ViewNode<'_>, d: D, slot: Slot<'_>) -> Result<()> {
    if place.can_be_null() {
        ViewVisitor { place, expects: Expects::Single, slot }.request_other(d)
    } else {
        read(ViewNode { level: place.level.inside_some(), ..place }, d, slot)
    }
}

fn read_items<'de>(
    place: ViewNode<'_>,
    element: Id,
    mut seq: impl SeqAccess<'de>,
    slot: Slot<'_>,
) -> Result<()> {
    let expected = seq.size_hint().unwrap_or(0).min(place.level.context.payload_len);
    let mut index = 0;
    let mut next = |slot: Slot<'_>| {
        let read = place.recover_read_error(seq.next_element_seed(place.seed(element, slot)));
        index += 1;
        Ok(read.map_err(|error| error.in_element(index - 1))?.is_some())
    };
    place.build(BuildFrom::Items(expected, &mut next), slot)
}

fn read_entries<'de>(
    place: ViewNode<'_>,
    types: (Id, Id),
    mut map: impl MapAccess<'de>,
    slot: Slot<'_>,
) -> Result<()> {
    let expected = map.size_hint().unwrap_or(0).min(place.level.context.payload_len);
    let mut index = 0;
    let mut next = |key: Slot<'_>, value: Slot<'_>| {
        let read = place.recover_read_error(map.next_key_seed(place.seed(types.0, key)));
        if read.map_err(|error| error.in_entry(index, "key"))?.is_none() {
            return Ok(false);
        }
        let read = place.recover_read_error(map.next_value_seed(place.seed(types.1, value)));
        index += 1;
        read.map(|()| true).map_err(|error| error.in_entry(index - 1, "value"))
    };
    place.build(BuildFrom::Entries(expected, &mut next), slot)
}

/// Reads the fields of a tuple. If `variant` is `None`, reads a Row, which starts with its kind.
fn read_tuple<'de>(
    place: ViewNode<'_>,
    variant: Option<usize>,
    fields: &[Field<Id>],
    mut seq: impl SeqAccess<'de>,
    slot: Slot<'_>,
) -> Result<()> {
    let kind = match variant {
        Some(variant) => variant,
        None => present(place.recover_read_error(seq.next_element::<u8>())?)?.into(),
    };
    let mut fill = |slots: &mut [Slot<'_>]| {
        for (field, slot) in fields.iter().zip(slots) {
            let read = if variant.is_none() && !place.graph().is_optional(field.ty) {
                seq.next_element_seed(ViewVisitor {
                    place: place.part(field.ty),
                    expects: Expects::RowField,
                    slot: *slot,
                })
            } else {
                seq.next_element_seed(place.seed(field.ty, *slot))
            };
            place
                .recover_read_error(read)
                .and_then(present)
                .map_err(|error| error.in_field(&field.name))?;
        }
        Ok(())
    };
    place.build(BuildFrom::Record(kind, &mut fill), slot)
}

fn read_named<'de>(
    place: ViewNode<'_>,
    variant: usize,
    fields: &[Field<Id>],
    mut map: impl MapAccess<'de>,
    slot: Slot<'_>,
) -> Result<()> {
    let mut fill = |slots: &mut [Slot<'_>]| {
        let mut order = FieldOrder::default();
        for _ in fields {
            let index = order.read_name(place, fields, &mut map)?;
            let field = &fields[index];
            let slot = slots.get_mut(index).ok_or_else(mismatch)?;
            let read = place.recover_read_error(map.next_value_seed(place.seed(field.ty, *slot)));
            read.map_err(|error| error.in_field(&field.name))?;
        }
        Ok(())
    };
    place.build(BuildFrom::Record(variant, &mut fill), slot)?;
    expect_end(place, map)
}

fn read_variant<'de>(
    place: ViewNode<'_>,
    mut map: impl MapAccess<'de>,
    slot: Slot<'_>,
) -> Result<()> {
    let key = map
        .next_key_seed(NameSeed(|name: &str| place.raise_read_error(variant_named(place, name))));
    let (variant, is_known) = present(place.recover_read_error(key)?)?;
    if !is_known {
        place.recover_read_error(
            map.next_value_seed(ReadGuard(PhantomData::<IgnoredAny>, place.level)),
        )?;
        place.build(BuildFrom::Record(variant, &mut |_| Ok(())), slot)?;
        return expect_end(place, map);
    }
    let group =
        FieldGrouping::of_variant(place.graph().variant(place.id, variant).ok_or_else(mismatch)?.1);
    let read = place.recover_read_error(map.next_value_seed(ViewVisitor {
        place,
        expects: Expects::Fields(variant, group),
        slot,
    }));
    read.map_err(|error| in_variant(error, place.graph(), place.id, variant, ""))?;
    expect_end(place, map)
}

/// Reads a variant that has no fields, or a single unnamed field.
fn read_short_variant<'de, D: Deserializer<'de>>(
    place: ViewNode<'_>,
    variant: usize,
    group: FieldGrouping<'_>,
    d: D,
    slot: Slot<'_>,
) -> Result<()> {
    let mut d = Some(d);
    let mut fill = |slots: &mut [Slot<'_>]| match (group, slots, d.take()) {
        (FieldGrouping::One(ty), [slot], Some(d)) => read(place.part(ty), d, *slot),
        (FieldGrouping::Unit, [], Some(d)) => place.recover_read_error(<()>::deserialize(d)),
        _ => Err(mismatch()),
    };
    place.build(BuildFrom::Record(variant, &mut fill), slot)
}
