//! What every format needs to get at values through a graph that is bound to their types.

use std::any::Any;
use std::borrow::Cow;

use super::{Binding, Field, Foreign, Graph, Id, Kind};
use crate::bytes::leaf::Scalar;
use crate::error::{Error, Result};
use crate::types::access::{Access, BuildFrom, OuterLayer, Slot, mismatch};

/// What a variant holds.
#[derive(Clone, Copy, Debug)]
pub enum VariantFields<'a> {
    /// One value with no name, as in an Either or a subclass.
    One(Id),
    /// The fields of an enum's variant.
    Fields(&'a [Field<Id>]),
}

impl<'a> VariantFields<'a> {
    /// The name and the type of each field. A lone value has an empty name.
    pub fn iter(self) -> impl Iterator<Item = (&'a str, Id)> + Clone {
        let (one, fields) = match self {
            Self::One(id) => (Some(("", id)), &[][..]),
            Self::Fields(fields) => (None, fields),
        };
        one.into_iter().chain(fields.iter().map(|field| (&*field.name, field.ty)))
    }
}

impl Graph {
    /// The name and the contents of a variant of an enum, an Either, a Scala Option or a class
    /// hierarchy.
    pub fn variant(&self, id: Id, index: usize) -> Option<(&str, VariantFields<'_>)> {
        match (&self[id].kind, index) {
            (Kind::Enum(all), _) => all
                .variants
                .get(index)
                .map(|variant| (&*variant.name, VariantFields::Fields(&variant.fields))),
            (Kind::Either { left, .. }, 0) => Some(("left", VariantFields::One(*left))),
            (Kind::Either { right, .. }, 1) => Some(("right", VariantFields::One(*right))),
            (Kind::ScalaOption(_), 0) => Some(("None", VariantFields::Fields(&[]))),
            (Kind::ScalaOption(inner), 1) => Some(("Some", VariantFields::One(*inner))),
            (Kind::Hierarchy(classes), _) => {
                let member = *classes.members().nth(index)?;
                let name =
                    if Some(member) == classes.fallback { Some("") } else { self.name(member) };
                Some((name?, VariantFields::One(member)))
            }
            _ => None,
        }
    }

    /// Each [`variant`](Self::variant) of a node, by index.
    pub fn variants(&self, id: Id) -> impl Iterator<Item = (&str, VariantFields<'_>)> {
        (0..).map_while(move |index| self.variant(id, index))
    }

    /// The fields of a record, or of the variant at `index` of any other node.
    #[inline]
    pub(crate) fn fields_of(&self, id: Id, index: usize) -> Option<VariantFields<'_>> {
        match &self[id].kind {
            Kind::Record(record) => Some(VariantFields::Fields(&record.fields)),
            _ => self.variant(id, index).map(|(_, fields)| fields),
        }
    }

    /// The node that `id` hands its value on to unchanged: the inside of a Nullable, or the shape
    /// of an encoding.
    #[inline]
    pub(crate) fn passes_to(&self, id: Id) -> Option<Id> {
        match self[id].kind {
            Kind::Nullable { inner, .. } | Kind::Foreign(Foreign { shape: Some(inner), .. }) => {
                Some(inner)
            }
            _ => None,
        }
    }

    /// Follows [`passes_to`](Self::passes_to) from `id` to its end. Returns the last node, and a
    /// binding that goes through the wrappers of all nodes on the way.
    pub(crate) fn through_passes(&self, id: Id) -> (Id, Binding) {
        match self.passes_to(id) {
            Some(inner) => {
                let (end, binding) = self.through_passes(inner);
                (end, self[id].binding().with_layer(usize::MAX, binding))
            }
            None => (id, self[id].binding().clone()),
        }
    }

    /// Whether the container has to mark the value as null.
    #[inline]
    pub(crate) fn is_null(&self, id: Id, value: &dyn Any) -> bool {
        let mut null = false;
        // A value that cannot be viewed is not null, and writing it reports why.
        let _ = self[id].binding().unwrap(value, |access, value| {
            null = match self.passes_to(id) {
                Some(inner) => self.passes_null(id, inner, value),
                None => matches!(access.view(value)?, OuterLayer::Null),
            };
            Ok(())
        });
        null
    }

    /// [`is_null`](Self::is_null) for a node that passes `value` on to `inner`.
    pub(crate) fn passes_null(&self, id: Id, inner: Id, value: &dyn Any) -> bool {
        // The encoding, not the container, writes the null of an Option inside it.
        let encoded = matches!(self[id].kind, Kind::Foreign(_)) && self.is_optional(inner);
        !encoded && self.is_null(inner, value)
    }

    pub(crate) fn build_null(&self, id: Id, slot: Slot<'_>) -> Result<()> {
        match self.passes_to(id) {
            Some(inner) => self[id].binding().wrap(slot, |_, slot| self.build_null(inner, slot)),
            None if self[id].binding.is_none() => Ok(()),
            None => {
                let binding = self[id].binding();
                binding
                    .capabilities
                    .on_null
                    .as_deref()
                    .unwrap_or(binding)
                    .build(BuildFrom::Null, slot)
            }
        }
    }

    /// The bytes of a `byte[]` whose elements are `element`.
    pub(crate) fn view_bytes<'a>(
        &self,
        element: Id,
        access: &dyn Access,
        value: &'a dyn Any,
    ) -> Result<Cow<'a, [u8]>> {
        if let Some(bytes) = access.bytes(value) {
            return Ok(bytes.into());
        }
        let mut bytes = Vec::new();
        access.items(value, &mut |item| {
            self[element].binding().unwrap(item, |access, item| {
                bytes.push(match access.view(item)? {
                    OuterLayer::Scalar(Scalar::Byte(byte)) => byte as u8,
                    OuterLayer::Scalar(Scalar::U8(byte)) => byte,
                    _ => return Err(mismatch().in_element(bytes.len())),
                });
                Ok(())
            })
        })?;
        Ok(bytes.into())
    }

    /// Builds the `byte[]` at `id`.
    pub(crate) fn build_bytes(&self, id: Id, bytes: &[u8], slot: Slot<'_>) -> Result<()> {
        let element = self[self.byte_element(id).ok_or_else(mismatch)?].binding();
        self[id].binding().wrap(slot, |access, slot| {
            if access.takes_bytes() {
                return access.build(BuildFrom::Bytes(bytes), slot);
            }
            let mut rest = bytes.iter();
            let mut next = |slot: Slot<'_>| -> Result<bool, Error> {
                let Some(&byte) = rest.next() else { return Ok(false) };
                element.build(BuildFrom::Scalar(Scalar::Byte(byte as i8)), slot).map(|()| true)
            };
            access.build(BuildFrom::Items(bytes.len(), &mut next), slot)
        })
    }
}
