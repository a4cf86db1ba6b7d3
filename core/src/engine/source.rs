//! A value that a backend takes apart.

use std::any::Any;
use std::borrow::Cow;

use super::{Layout, Program, count_interpreted, structure};
use crate::bytes::leaf::Scalar;
use crate::bytes::wire::{Flag, Writer};
use crate::descriptor::{Field, Graph, Id, Kind, TypeInformation};
use crate::error::Result;
use crate::types::access::{Access, OuterLayer, mismatch, not_nullable};
use crate::types::value::RowKind;

/// A value to write, of a Rust type or dynamic, together with its place in the descriptor.
#[derive(Clone, Copy)]
pub struct Source<'a> {
    pub(crate) program: &'a Program,
    pub(crate) id: Id,
    pub(crate) value: &'a dyn Any,
}

/// The outermost layer of a [`Source`]. Each variant corresponds to the [`Layout`] of the same
/// name, which says how to read it back.
#[non_exhaustive]
pub enum Contents<'a> {
    /// A value of a basic type.
    Scalar(Scalar<'a>),
    /// A `byte[]`, or the payload of a part that another serializer writes.
    Bytes(Cow<'a, [u8]>),
    /// An `Option`.
    Option(Option<Source<'a>>),
    /// The elements of an array, a list or a set.
    Items(Parts<'a>),
    /// The entries of a map.
    Entries(Parts<'a>),
    /// The fields of a struct, a tuple or a case class.
    Record(Parts<'a>),
    /// The kind and the fields of a Row. A field may be [null](Source::is_null), whatever its type.
    Row(RowKind, Parts<'a>),
    /// The index and the fields of a variant of an enum, an Either, a Scala Option or a class
    /// hierarchy.
    Variant(usize, Parts<'a>),
}

/// The elements, entries or fields of a value.
#[derive(Clone, Copy)]
pub struct Parts<'a> {
    whole: Source<'a>,
    access: &'a dyn Access,
    len: usize,
    variant: usize,
}

impl<'a> Source<'a> {
    /// Calls `visit` with the value that `#[type_info(default)]` declares for a field of `shape`.
    /// Returns `None` if the field has no default, or if the descriptor does not come from a Rust
    /// type.
    pub fn of_default<R>(
        shape: &TypeInformation,
        field: &Field<Id>,
        visit: impl FnOnce(Source<'_>) -> R,
    ) -> Option<R> {
        let value = (field.default?.make)();
        let program = Program::new(shape.clone(), Vec::new(), false);
        Some(visit(Source { program: &program, id: field.ty, value: &*value }))
    }

    /// Returns the node of the value's type, inside any Nullables. Only the native format writes a
    /// Nullable.
    #[inline]
    pub fn node(&self) -> (&'a Graph, Id) {
        (self.program.graph(), self.program.prepared[self.id].past_nullables)
    }

    /// Whether the value is `None` or a dynamic null. A dynamic value of any type may be null.
    #[inline]
    pub fn is_null(&self) -> bool {
        self.program.is_null(self.id, self.value)
    }

    /// Whether this is a field that the layout has and the Rust type lacks. Such a field
    /// [is null](Self::is_null), but a format whose schema has a default for it writes the default.
    #[inline]
    pub fn is_absent(&self) -> bool {
        !self.program.prepared[self.id].is_bound
    }

    /// Returns the Rust value itself, which is faster than opening it. This succeeds only if the
    /// type has its usual descriptor and is one of the following:
    ///
    /// - a `String`, the type inside any other [`Scalar`], or an `Option` or a `Vec` of those;
    /// - the [`Value`](crate::Value) of a dynamic part that has no shape.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn get<T: 'static>(&self) -> Option<&'a T> {
        self.program.holds_plain::<T>(self.id).then(|| self.value.downcast_ref())?
    }

    /// Calls `write` with the contents of the value, and counts it against the depth limit during
    /// the call.
    ///
    /// # Errors
    ///
    /// The value is too deep, does not fit its type, or is null outside an `Option`. A format that
    /// allows such a null should check [`is_null`](Self::is_null) first.
    #[inline]
    pub fn open(
        self,
        w: &mut Writer<'_>,
        mut write: impl FnMut(&Contents<'_>, &mut Writer<'_>) -> Result<()>,
    ) -> Result<()> {
        count_interpreted();
        let prepared = &self.program.prepared[self.id];
        let is_direct = prepared.past_nullables == self.id && prepared.layout != Layout::Bytes;
        match is_direct.then(|| self.program.unwrapped(self.id, self.value)).flatten() {
            Some((access, value)) => Source { value, ..self }.open_unwrapped(access, w, write),
            None => self.open_indirect(w, &mut write),
        }
    }

    /// Writes the value in the native format, for a format that embeds native bytes.
    pub fn write_native(self, w: &mut Writer<'_>) -> Result<()> {
        self.program.write_part(self.id, Flag::None, self.value, w)
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn open_unwrapped(
        self,
        access: &'a dyn Access,
        w: &mut Writer<'_>,
        mut write: impl FnMut(&Contents<'_>, &mut Writer<'_>) -> Result<()>,
    ) -> Result<()> {
        let prepared = &self.program.prepared[self.id];
        let parts = |len| Parts { whole: self, access, len, variant: 0 };
        let view = access.view(self.value)?;
        let is_level = prepared.is_level && !matches!(view, OuterLayer::Null);
        if is_level {
            w.budget.enter()?;
        }
        // Each arm calls `write` separately, so that an inlined `write` need not match again.
        match (view, prepared.layout) {
            (OuterLayer::Scalar(scalar), _) => write(&Contents::Scalar(scalar), w),
            (OuterLayer::Record(_), Layout::Record) => {
                write(&Contents::Record(parts(prepared.parts.len())), w)
            }
            (OuterLayer::Some(value), Layout::Option) => {
                let id = *prepared.parts.first().ok_or_else(mismatch)?;
                write(&Contents::Option(Some(Source { id, value, ..self })), w)
            }
            (view, _) => write(&self.other_contents(access, view)?, w),
        }?;
        if is_level {
            w.budget.leave();
        }
        Ok(())
    }

    /// Opens the values that `open` cannot borrow directly: bytes, another serializer's payload,
    /// and a value inside a Nullable or a conversion.
    fn open_indirect(
        self,
        w: &mut Writer<'_>,
        write: &mut dyn FnMut(&Contents<'_>, &mut Writer<'_>) -> Result<()>,
    ) -> Result<()> {
        let node = &self.program.graph()[self.id];
        if let Kind::Foreign(_) = node.kind {
            let payload = self.program.payload_bytes(self.id, self.value, &mut w.budget)?;
            return write(&Contents::Bytes(payload.into()), w);
        }
        node.binding().unwrap(self.value, |access, value| match node.kind {
            Kind::Nullable { inner: id, .. } => Source { id, value, ..self }.open(w, &mut *write),
            _ => Source { value, ..self }.open_unwrapped(access, w, &mut *write),
        })
    }

    fn other_contents(self, access: &'a dyn Access, view: OuterLayer<'a>) -> Result<Contents<'a>> {
        let graph = self.program.graph();
        let parts = |len, variant| Parts { whole: self, access, len, variant };
        Ok(match (&graph[self.id].kind, view) {
            (Kind::Option(_), OuterLayer::Null) => Contents::Option(None),
            (_, OuterLayer::Null) => return Err(not_nullable()),
            (Kind::Record(record), OuterLayer::Record(kind)) => {
                let kind = RowKind::ALL.get(kind).ok_or_else(mismatch)?;
                Contents::Row(*kind, parts(record.fields.len(), 0))
            }
            (_, OuterLayer::Record(index)) => {
                let (_, fields) = graph.variant(self.id, index).ok_or_else(mismatch)?;
                Contents::Variant(index, parts(fields.iter().count(), index))
            }
            (Kind::Map { .. }, OuterLayer::Collection(len)) => Contents::Entries(parts(len, 0)),
            (_, OuterLayer::Collection(len)) => match graph.byte_element(self.id) {
                Some(element) => Contents::Bytes(graph.view_bytes(element, access, self.value)?),
                None => Contents::Items(parts(len, 0)),
            },
            _ => return Err(mismatch()),
        })
    }
}

impl<'a> Parts<'a> {
    /// Returns the field at `index` in the descriptor's order, for a format that writes fields in a
    /// different order. The caller must add the field to the path of an error.
    #[inline]
    pub fn field(&self, index: usize) -> Result<Source<'a>> {
        let Source { program, id, value } = self.whole;
        let fields = program.prepared[id].fields(self.variant);
        let id = *fields.and_then(|fields| fields.get(index)).ok_or_else(mismatch)?;
        let value = self.access.field(value, index).ok_or_else(mismatch)?;
        Ok(Source { program, id, value })
    }

    /// The number of elements, entries or fields.
    #[inline]
    pub fn count(&self) -> usize {
        self.len
    }

    /// Counts the elements of an array, a list or a set that [are null](Source::is_null). This
    /// costs nothing if the element type is not nullable.
    ///
    /// # Errors
    ///
    /// The parts are map entries or fields, not elements.
    #[inline]
    pub fn count_nulls(&self) -> Result<usize> {
        let Source { program, id, value } = self.whole;
        let element = *program.graph()[id].kind.element().ok_or_else(mismatch)?;
        let mut nulls = 0;
        if program.prepared[element].may_be_null {
            self.access.items(value, &mut |item| {
                nulls += usize::from(program.is_null(element, item));
                Ok(())
            })?;
        }
        Ok(nulls)
    }

    /// Calls `write` with the position and the value of each part, in written order. A map's
    /// keys are at the even positions, each followed by its value.
    ///
    /// # Errors
    ///
    /// Returns the first error of `write`, with the part added to its path. Also fails if too many
    /// parts take no bytes.
    #[inline]
    pub fn write(
        &self,
        w: &mut Writer<'_>,
        mut write: impl FnMut(usize, Source<'_>, &mut Writer<'_>) -> Result<()>,
    ) -> Result<()> {
        let Source { program, id, value } = self.whole;
        let prepared = &program.prepared[id];
        let mut index = 0;
        match (prepared.layout, &*prepared.parts) {
            (Layout::Items, &[id]) => self.access.items(value, &mut |value| {
                let start = w.offset();
                write(index, Source { program, id, value }, w)
                    .map_err(|error| error.at(start).in_element(index))?;
                index += 1;
                Ok(w.budget.element(start, w.offset())?)
            }),
            (Layout::Entries, &[key_id, value_id]) => {
                self.access.entries(value, &mut |key, value| {
                    let start = w.offset();
                    write(2 * index, Source { program, id: key_id, value: key }, w)
                        .map_err(|error| error.at(start).in_entry(index, "key"))?;
                    let middle = w.offset();
                    write(2 * index + 1, Source { program, id: value_id, value }, w)
                        .map_err(|error| error.at(middle).in_entry(index, "value"))?;
                    index += 1;
                    Ok(w.budget.element(start, w.offset())?)
                })
            }
            _ => {
                let fields = prepared.fields(self.variant).ok_or_else(mismatch)?;
                for (index, &ty) in fields.iter().enumerate() {
                    let start = w.offset();
                    let field = self.access.field(value, index).ok_or_else(mismatch)?;
                    write(index, Source { program, id: ty, value: field }, w).map_err(|error| {
                        structure::in_field_at(
                            error.at(start),
                            program.graph(),
                            id,
                            self.variant,
                            index,
                        )
                    })?;
                    w.budget.element(start, w.offset())?;
                }
                Ok(())
            }
        }
    }
}
