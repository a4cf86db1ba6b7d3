//! Writing the [serde view](super::view) of a value.

use std::any::Any;

use serde::ser::{self, Serialize, SerializeMap, SerializeSeq, SerializeTuple, Serializer};

use super::view::{FieldGrouping, ViewNode};
use crate::bytes::leaf::Scalar;
use crate::bytes::wire::{Budget, Fault, Limits};
use crate::descriptor::{Accessor, Id, Kind};
use crate::engine::count_interpreted;
use crate::engine::structure::in_variant;
use crate::error::{Error, ErrorKind, Result};
use crate::types::access::{Access, OuterLayer, mismatch};

/// A value with its node, which implements `Serialize` by following the descriptor.
pub(crate) struct Viewed<'a> {
    pub place: ViewNode<'a>,
    pub value: &'a dyn Any,
}

/// A value inside all its wrappers, with the access that takes it apart.
#[derive(Clone, Copy)]
struct InnermostValue<'a> {
    place: ViewNode<'a>,
    access: &'a dyn Access,
    value: &'a dyn Any,
}

impl ViewNode<'_> {
    /// Converts a serializer's error back into the typeloom error that it stands for.
    #[inline]
    pub(super) fn recover_write_error<T, E: ser::Error>(self, result: Result<T, E>) -> Result<T> {
        result.map_err(|error| self.level.context.recover(ErrorKind::InvalidValue, error))
    }

    /// Converts a typeloom error into a serializer's, and saves the original for `recover_write_error`.
    #[inline]
    fn raise_write_error<T, E: ser::Error>(self, result: Result<T>) -> Result<T, E> {
        result.map_err(|error| E::custom(self.level.context.keep(error)))
    }
}

/// Moves a serializer into an `FnMut` callback, and returns the result that the callback's
/// signature cannot return. `call` must call its argument exactly once.
pub(super) fn in_callback<S, T>(
    serializer: S,
    call: impl FnOnce(&mut dyn FnMut(&dyn Fn(S) -> Result<T>) -> Result<()>) -> Result<()>,
) -> Result<T> {
    let mut serializer = Some(serializer);
    let mut done = None;
    call(&mut |write| write(serializer.take().ok_or_else(mismatch)?).map(|ok| done = Some(ok)))?;
    done.ok_or_else(mismatch)
}

impl Serialize for Viewed<'_> {
    #[inline]
    fn serialize<S: Serializer>(&self, s: S) -> Result<S::Ok, S::Error> {
        count_interpreted();
        let Self { place, value } = *self;
        let binding = place.graph()[place.id].binding();
        place.raise_write_error(match (&place.graph()[place.id].kind, &binding.accessor) {
            (Kind::Foreign(foreign), _) if place.embeds(foreign) => self.payload(s),
            (_, Accessor::Direct(access)) => {
                InnermostValue { place, access: &**access, value }.write(s)
            }
            _ => in_callback(s, |once| {
                binding.unwrap(value, |access, value| {
                    once(&|s| InnermostValue { place, access, value }.write(s))
                })
            }),
        })
    }
}

impl Viewed<'_> {
    fn payload<S: Serializer>(&self, s: S) -> Result<S::Ok> {
        let Self { place, value } = *self;
        let budget = &mut Budget::new(&Limits { depth: place.level.depth(), ..Limits::default() });
        let payload = place.program.payload_bytes(place.id, value, budget)?;
        place.recover_write_error(s.serialize_bytes(&payload))
    }
}

impl<'a> InnermostValue<'a> {
    #[inline]
    fn write<S: Serializer>(self, s: S) -> Result<S::Ok> {
        let Self { place, access, value } = self;
        if let Some(place) = place.passes_to() {
            return place.recover_write_error(Viewed { place, value }.serialize(s));
        }
        match (&place.graph()[place.id].kind, access.view(value)?) {
            (Kind::Option(_), OuterLayer::Null) => place.recover_write_error(s.serialize_none()),
            (_, OuterLayer::Null) => Err(Fault::Null.into()),
            (_, OuterLayer::Scalar(scalar)) => write_scalar(place, scalar, s),
            (Kind::Option(inner), OuterLayer::Some(value)) => {
                write_some(place.enter()?.part(*inner), value, s)
            }
            (Kind::Record(record), OuterLayer::Record(kind)) => {
                let group = FieldGrouping::of_record(record.style, &record.fields);
                Self { place: place.enter()?, ..self }.fields(group, kind, s)
            }
            (_, OuterLayer::Record(variant)) => {
                Self { place: place.enter()?, ..self }.variant(variant, s)
            }
            (Kind::Map { key, value }, OuterLayer::Collection(len)) => {
                self.entries((*key, *value), len, s)
            }
            (_, OuterLayer::Collection(len)) => self.items(len, s),
            _ => place.write_serde_only(value, s),
        }
    }

    #[inline]
    fn field(self, index: usize, ty: Id) -> Result<Viewed<'a>> {
        let value = self.access.field(self.value, index).ok_or_else(mismatch)?;
        Ok(Viewed { place: self.place.part(ty), value })
    }

    fn fields<S: Serializer>(self, group: FieldGrouping<'_>, kind: usize, s: S) -> Result<S::Ok> {
        let place = self.place;
        match group {
            FieldGrouping::Unit => place.recover_write_error(s.serialize_unit()),
            FieldGrouping::One(ty) => place.recover_write_error(self.field(0, ty)?.serialize(s)),
            FieldGrouping::Named(fields) => {
                let mut map = place.recover_write_error(s.serialize_map(Some(fields.len())))?;
                for (index, field) in fields.iter().enumerate() {
                    let written = map.serialize_entry(&*field.name, &self.field(index, field.ty)?);
                    place
                        .recover_write_error(written)
                        .map_err(|error| error.in_field(&field.name))?;
                }
                place.recover_write_error(map.end())
            }
            FieldGrouping::Tuple(fields) | FieldGrouping::Row(fields) => {
                let is_row = matches!(group, FieldGrouping::Row(_));
                let mut tuple = place
                    .recover_write_error(s.serialize_tuple(usize::from(is_row) + fields.len()))?;
                if is_row {
                    place.recover_write_error(tuple.serialize_element(&(kind as u8)))?;
                }
                for (index, field) in fields.iter().enumerate() {
                    let part = self.field(index, field.ty)?;
                    let written = if is_row && !place.graph().is_optional(field.ty) {
                        tuple.serialize_element(&NullableField(part))
                    } else {
                        tuple.serialize_element(&part)
                    };
                    place
                        .recover_write_error(written)
                        .map_err(|error| error.in_field(&field.name))?;
                }
                place.recover_write_error(tuple.end())
            }
        }
    }

    fn variant<S: Serializer>(self, index: usize, s: S) -> Result<S::Ok> {
        let place = self.place;
        let graph = self.place.graph();
        let (name, holds) = graph.variant(place.id, index).ok_or_else(mismatch)?;
        if matches!(&graph[place.id].kind, Kind::Enum(all) if !all.has_data()) {
            return place.recover_write_error(s.serialize_str(name));
        }
        let mut map = place.recover_write_error(s.serialize_map(Some(1)))?;
        let written = place.recover_write_error(
            map.serialize_entry(name, &VariantBody(self, FieldGrouping::of_variant(holds))),
        );
        written.map_err(|error| in_variant(error, graph, place.id, index, ""))?;
        place.recover_write_error(map.end())
    }

    fn items<S: Serializer>(self, len: usize, s: S) -> Result<S::Ok> {
        let Self { place, access, value } = self;
        if let Some(element) = place.graph().byte_element(place.id) {
            return place.recover_write_error(
                s.serialize_bytes(&place.graph().view_bytes(element, access, value)?),
            );
        }
        let element =
            place.enter()?.part(*place.graph()[place.id].kind.element().ok_or_else(mismatch)?);
        let mut seq = place.recover_write_error(s.serialize_seq(Some(len)))?;
        let mut index = 0;
        access.items(value, &mut |value| {
            let written = seq.serialize_element(&Viewed { place: element, value });
            index += 1;
            place.recover_write_error(written).map_err(|error| error.in_element(index - 1))
        })?;
        place.recover_write_error(seq.end())
    }

    fn entries<S: Serializer>(self, types: (Id, Id), len: usize, s: S) -> Result<S::Ok> {
        let place = self.place.enter()?;
        let mut map = place.recover_write_error(s.serialize_map(Some(len)))?;
        let mut index = 0;
        self.access.entries(self.value, &mut |key, value| {
            let written = map.serialize_key(&Viewed { place: place.part(types.0), value: key });
            place.recover_write_error(written).map_err(|error| error.in_entry(index, "key"))?;
            let written = map.serialize_value(&Viewed { place: place.part(types.1), value });
            index += 1;
            place.recover_write_error(written).map_err(|error| error.in_entry(index - 1, "value"))
        })?;
        place.recover_write_error(map.end())
    }
}

/// The fields of a variant, written as the value of its map entry.
struct VariantBody<'a>(InnermostValue<'a>, FieldGrouping<'a>);

impl Serialize for VariantBody<'_> {
    fn serialize<S: Serializer>(&self, s: S) -> Result<S::Ok, S::Error> {
        self.0.place.raise_write_error(self.0.fields(self.1, 0, s))
    }
}

/// A field of a Row, which may be null even though its type is not an Option.
struct NullableField<'a>(Viewed<'a>);

impl Serialize for NullableField<'_> {
    fn serialize<S: Serializer>(&self, s: S) -> Result<S::Ok, S::Error> {
        let Viewed { place, value } = self.0;
        if place.graph().is_null(place.id, value) {
            s.serialize_none()
        } else {
            place.raise_write_error(write_some(place, value, s))
        }
    }
}

fn write_some<S: Serializer>(place: ViewNode<'_>, value: &dyn Any, s: S) -> Result<S::Ok> {
    let in_some = ViewNode { level: place.level.inside_some(), ..place };
    place.recover_write_error(if place.can_be_null() {
        s.serialize_some(&(Viewed { place, value },))
    } else {
        s.serialize_some(&Viewed { place: in_some, value })
    })
}

#[inline]
fn write_scalar<S: Serializer>(place: ViewNode<'_>, scalar: Scalar<'_>, s: S) -> Result<S::Ok> {
    place.recover_write_error(match scalar {
        Scalar::Void => s.serialize_unit(),
        Scalar::Boolean(value) => s.serialize_bool(value),
        Scalar::Byte(value) => s.serialize_i8(value),
        Scalar::Short(value) => s.serialize_i16(value),
        Scalar::Int(value) => s.serialize_i32(value),
        Scalar::Long(value) => s.serialize_i64(value),
        Scalar::I128(value) => s.serialize_i128(value),
        Scalar::U8(value) => s.serialize_u8(value),
        Scalar::U16(value) | Scalar::Char(crate::java::Char(value)) => s.serialize_u16(value),
        Scalar::U32(value) => s.serialize_u32(value),
        Scalar::U64(value) => s.serialize_u64(value),
        Scalar::U128(value) => s.serialize_u128(value),
        Scalar::Float(value) => s.serialize_f32(value),
        Scalar::Double(value) => s.serialize_f64(value),
        Scalar::Unicode(value) => s.serialize_char(value),
        Scalar::String(text) => s.serialize_str(&text),
        Scalar::Utf16(_) => {
            return Err(Error::new(
                ErrorKind::LoneSurrogate,
                "only the native format can hold a lone surrogate",
            ));
        }
        Scalar::Uuid(_) | Scalar::BigInteger(_) | Scalar::BigDecimal(_) => {
            s.serialize_bytes(&scalar.to_bytes()?)
        }
        time => s.serialize_str(&time.to_string()),
    })
}
