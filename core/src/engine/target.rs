//! A value that a backend puts together.

use super::{Program, count_interpreted, structure};
use crate::bytes::leaf::{Basic, Scalar};
use crate::bytes::wire::{Fault, Flag, Reader};
use crate::descriptor::{Graph, Id, Kind};
use crate::error::{Error, Result};
use crate::types::access::{BuildFrom, Slot, existing_or_default, mismatch};
use crate::types::value::RowKind;

/// Where a value that is being read goes, together with its place in the descriptor.
///
/// The descriptor is the one that the bytes were written under. If the Rust type has changed
/// since, the target converts what it is given, or discards it.
pub struct Target<'a> {
    pub(crate) program: &'a Program,
    pub(crate) id: Id,
    /// Where the value is stored, or `None` if it is discarded.
    pub(crate) slot: Option<Slot<'a>>,
}

/// What a value is made of, which decides the method that fills its [`Target`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Layout {
    /// [`Target::scalar`], with a value of this type.
    Scalar(Basic),
    /// [`Target::bytes`].
    Bytes,
    /// [`Target::null`] or [`Target::some`].
    Option,
    /// [`Target::items`].
    Items,
    /// [`Target::entries`].
    Entries,
    /// [`Target::record`].
    Record,
    /// [`Target::row`].
    Row,
    /// [`Target::variant`].
    Variant,
}

/// Finds the end of a collection. `usize` implements it for a collection whose length is known in
/// advance.
pub trait Count {
    /// Returns how many elements to reserve room for. The target caps this at the number of bytes
    /// left in the input.
    fn expected(&self) -> usize;

    /// Whether another element follows. It is called before each element, until it returns false.
    fn has_next(&mut self, r: &mut Reader<'_>) -> Result<bool, Fault>;
}

impl Count for usize {
    fn expected(&self) -> usize {
        *self
    }

    fn has_next(&mut self, _: &mut Reader<'_>) -> Result<bool, Fault> {
        Ok(self.checked_sub(1).map(|left| *self = left).is_some())
    }
}

impl Layout {
    pub(super) fn of(graph: &Graph, id: Id) -> Self {
        match &graph[id].kind {
            Kind::Basic(basic) => Self::Scalar(basic.unboxed()),
            Kind::Foreign(_) | Kind::Missing(_) => Self::Bytes,
            Kind::Array { .. } if graph.is_bytes(id) => Self::Bytes,
            Kind::Option(_) | Kind::Nullable { .. } => Self::Option,
            Kind::Array { .. } | Kind::List(_) | Kind::Set(_) => Self::Items,
            Kind::Map { .. } => Self::Entries,
            Kind::Record(record) if record.style.is_row() => Self::Row,
            Kind::Record(_) => Self::Record,
            Kind::ScalaOption(_) | Kind::Either { .. } | Kind::Enum(_) | Kind::Hierarchy(_) => {
                Self::Variant
            }
        }
    }
}

/// Each method that takes `self` fills the target. It fails if it does not match the
/// [`layout`](Self::layout), or if the value does not fit the Rust type or exceeds a limit. It also
/// returns any error of `read`, with the part added to the error's path. `read` is called for each
/// part, with the position that [`Parts::write`](super::Parts::write) gave it.
impl<'a> Target<'a> {
    /// Creates a target. If the node has no binding, it is a field that the new type has dropped,
    /// and the target discards the value.
    #[inline]
    pub(crate) fn new(program: &'a Program, id: Id, slot: Option<Slot<'a>>) -> Self {
        Self { program, id, slot: slot.filter(|_| program.prepared[id].is_bound) }
    }

    /// Returns the node of the value's type, inside any Nullables. Only the native format writes a
    /// Nullable.
    #[inline]
    pub fn node(&self) -> (&'a Graph, Id) {
        (self.program.graph(), self.program.prepared[self.id].past_nullables)
    }

    /// Returns the layout, which says which method fills this target.
    #[inline]
    pub fn layout(&self) -> Layout {
        self.program.prepared[self.id].layout
    }

    /// Whether the value is only being skipped. A codec may then skip it in a faster way, and leave
    /// the target unfilled.
    #[inline]
    pub fn is_discarded(&self) -> bool {
        self.slot.is_none()
    }

    /// Returns the Rust value itself, for the codec to overwrite. This succeeds for the same types
    /// as [`Source::get`](super::Source::get), and the target then counts as filled.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn get_mut<T: Default + 'static>(&mut self) -> Option<&mut T> {
        let slot = self.slot.as_deref_mut().filter(|_| self.program.holds_plain::<T>(self.id))?;
        existing_or_default(slot)
    }

    /// Stores the Rust value directly. This succeeds for the same types as
    /// [`Source::get`](super::Source::get).
    ///
    /// # Errors
    ///
    /// Returns `value` if the target does not take a `T` directly, or is discarded.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn put<T: 'static>(&mut self, value: T) -> Result<(), T> {
        let Some(slot) =
            self.slot.as_deref_mut().filter(|_| self.program.holds_plain::<T>(self.id))
        else {
            return Err(value);
        };
        if let Some(empty) = slot.downcast_mut::<Option<T>>() {
            *empty = Some(value);
        } else if let Some(old) = slot.downcast_mut::<T>() {
            *old = value;
        } else {
            return Err(value);
        }
        Ok(())
    }

    /// Fills in a null. A dynamic value can be null anywhere, but a Rust type needs an `Option`.
    pub fn null(self) -> Result<()> {
        self.slot.map_or(Ok(()), |slot| self.program.graph().build_null(self.id, slot))
    }

    /// Fills in a value of a basic type.
    #[inline]
    pub fn scalar(self, scalar: Scalar<'_>) -> Result<()> {
        self.expect(Layout::Scalar(scalar.basic()))?;
        count_interpreted();
        let (graph, id) = self.node();
        let Some(slot) = self.slot else { return Ok(()) };
        if id == self.id {
            return self.program.build_scalar(id, scalar, slot);
        }
        inside_nullables(graph, self.id, slot, &mut |slot| {
            self.program.build_scalar(id, scalar.clone(), slot)
        })
    }

    /// Reads `len` bytes as a `byte[]`, or as the payload of a part that another serializer wrote.
    pub fn bytes(self, len: usize, r: &mut Reader<'_>) -> Result<()> {
        self.expect(Layout::Bytes)?;
        let program = self.program;
        let (graph, id) = self.node();
        let Some(slot) = self.slot else { return Ok(r.take(len).map(drop)?) };
        inside_nullables(graph, self.id, slot, &mut |slot| match graph[id].kind {
            Kind::Foreign(_) => program.read_payload(id, len, r, slot),
            _ => graph.build_bytes(id, r.take(len)?, slot),
        })
    }

    /// Reads what [`Source::write_native`](super::Source::write_native) wrote, whatever the layout.
    pub fn read_native(self, r: &mut Reader<'_>) -> Result<()> {
        match self.slot {
            Some(slot) => self.program.read(self.id, Flag::None, r, slot),
            None => self.program.skip(self.id, Flag::None, r),
        }
    }

    /// Reads the value inside a `Some`.
    #[inline]
    pub fn some<'r>(
        self,
        r: &mut Reader<'r>,
        mut read: impl FnMut(Target<'_>, &mut Reader<'r>) -> Result<()>,
    ) -> Result<()> {
        let program = self.program;
        let (graph, id) = self.node();
        let Kind::Option(inner) = graph[id].kind else { return Err(mismatch()) };
        self.nested(r, |target, r| {
            if target.is_discarded() {
                return read(Target::new(program, inner, None), r);
            }
            target.build(BuildFrom::Some(&mut |slot| {
                read(Target::new(program, inner, Some(slot)), r)
            }))
        })
    }

    /// Reads the elements of an array, a list or a set.
    #[inline]
    pub fn items<'r>(
        self,
        mut count: impl Count,
        r: &mut Reader<'r>,
        mut read: impl FnMut(usize, Target<'_>, &mut Reader<'r>) -> Result<()>,
    ) -> Result<()> {
        self.expect(Layout::Items)?;
        let program = self.program;
        let (graph, id) = self.node();
        let element = *graph[id].kind.element().ok_or_else(mismatch)?;
        self.nested(r, |target, r| {
            let expected = count.expected().min(r.rest().len());
            let held = target.values_in(1);
            r.budget.expect_room_for(held * expected)?;
            let mut index = 0;
            let mut next = |slot: Option<Slot<'_>>| {
                if !count.has_next(r)? {
                    return Ok(false);
                }
                r.budget.hold_values(held)?;
                let start = r.offset();
                read(index, Target::new(program, element, slot), r)
                    .map_err(|error| error.in_element(index).at(start))?;
                r.budget.element(start, r.offset())?;
                index += 1;
                Ok(true)
            };
            if target.is_discarded() {
                while next(None)? {}
                return Ok(());
            }
            target.build(BuildFrom::Items(expected, &mut |slot| next(Some(slot))))
        })
    }

    /// Reads the entries of a map.
    #[inline]
    pub fn entries<'r>(
        self,
        mut count: impl Count,
        r: &mut Reader<'r>,
        mut read: impl FnMut(usize, Target<'_>, &mut Reader<'r>) -> Result<()>,
    ) -> Result<()> {
        let program = self.program;
        let (graph, id) = self.node();
        let Kind::Map { key: key_id, value: value_id } = graph[id].kind else {
            return Err(mismatch());
        };
        let is_bound = [key_id, value_id].map(|id| program.prepared[id].is_bound);
        self.nested(r, |target, r| {
            let expected = count.expected().min(r.rest().len());
            let held = target.values_in(2);
            r.budget.expect_room_for(held.saturating_mul(expected))?;
            let mut index = 0;
            let mut next = |key: Option<Slot<'_>>, value: Option<Slot<'_>>| {
                if !count.has_next(r)? {
                    return Ok(false);
                }
                r.budget.hold_values(held)?;
                let start = r.offset();
                read(
                    2 * index,
                    Target { program, id: key_id, slot: key.filter(|_| is_bound[0]) },
                    r,
                )
                .map_err(|error| error.in_entry(index, "key").at(start))?;
                read(
                    2 * index + 1,
                    Target { program, id: value_id, slot: value.filter(|_| is_bound[1]) },
                    r,
                )
                .map_err(|error| error.in_entry(index, "value").at(start))?;
                r.budget.element(start, r.offset())?;
                index += 1;
                Ok(true)
            };
            if target.is_discarded() {
                while next(None, None)? {}
                return Ok(());
            }
            target
                .build(BuildFrom::Entries(expected, &mut |key, value| next(Some(key), Some(value))))
        })
    }

    /// Reads the fields of a struct, a tuple or a case class.
    #[inline]
    pub fn record<'r>(
        self,
        r: &mut Reader<'r>,
        read: impl FnMut(usize, Target<'_>, &mut Reader<'r>) -> Result<()>,
    ) -> Result<()> {
        self.expect(Layout::Record)?;
        self.fields(0, r, read)
    }

    /// Reads the fields of a Row of this kind.
    #[inline]
    pub fn row<'r>(
        self,
        kind: RowKind,
        r: &mut Reader<'r>,
        read: impl FnMut(usize, Target<'_>, &mut Reader<'r>) -> Result<()>,
    ) -> Result<()> {
        self.expect(Layout::Row)?;
        self.fields(kind as usize, r, read)
    }

    /// Reads the fields of the variant at `index`. Fails if the type has no such variant.
    #[inline]
    pub fn variant<'r>(
        self,
        index: usize,
        r: &mut Reader<'r>,
        read: impl FnMut(usize, Target<'_>, &mut Reader<'r>) -> Result<()>,
    ) -> Result<()> {
        self.expect(Layout::Variant)?;
        self.fields(index, r, read)
    }

    #[inline]
    fn fields<'r>(
        self,
        variant: usize,
        r: &mut Reader<'r>,
        mut read: impl FnMut(usize, Target<'_>, &mut Reader<'r>) -> Result<()>,
    ) -> Result<()> {
        let program = self.program;
        let id = program.prepared[self.id].past_nullables;
        let unknown = || structure::unknown_variant(program.graph(), id, variant);
        let fields = program.prepared[id].fields(variant).ok_or_else(unknown)?;
        self.nested(r, |target, r| {
            r.budget.hold_values(target.values_in(fields.len()))?;
            // A field beyond the last slot is discarded.
            let mut fill = |slots: &mut [Slot<'_>]| {
                for (index, &ty) in fields.iter().enumerate() {
                    let start = r.offset();
                    let slot = slots.get_mut(index).map(|slot| &mut **slot);
                    read(index, Target::new(program, ty, slot), r).map_err(|error| {
                        structure::in_field_at(error, program.graph(), id, variant, index).at(start)
                    })?;
                    r.budget.element(start, r.offset())?;
                }
                Ok(())
            };
            if target.is_discarded() {
                fill(&mut [])
            } else {
                target.build(BuildFrom::Record(variant, &mut fill))
            }
        })
    }

    /// Returns how many dynamic values `parts` parts add: 0 if the target is typed or discarded.
    #[inline]
    fn values_in(&self, parts: usize) -> usize {
        if self.program.is_dynamic(self.node().1) && !self.is_discarded() { parts } else { 0 }
    }

    #[inline]
    fn expect(&self, given: Layout) -> Result<()> {
        if self.layout() == given { Ok(()) } else { Err(wrong_layout(given, self.layout())) }
    }

    /// Runs `read` one level down, if the node counts as a level.
    #[inline]
    fn nested<'r>(
        self,
        r: &mut Reader<'r>,
        read: impl FnOnce(Self, &mut Reader<'r>) -> Result<()>,
    ) -> Result<()> {
        if !self.program.is_level(self.node().1) {
            return read(self, r);
        }
        r.budget.enter()?;
        read(self, r)?;
        r.budget.leave();
        Ok(())
    }

    #[inline]
    fn build(self, from: BuildFrom<'_>) -> Result<()> {
        count_interpreted();
        let (graph, id) = self.node();
        let Some(slot) = self.slot else { return Ok(()) };
        if id == self.id {
            return graph[id].binding().build(from, slot);
        }
        let mut from = Some(from);
        inside_nullables(graph, self.id, slot, &mut |slot| {
            graph[id].binding().build(from.take().ok_or_else(mismatch)?, slot)
        })
    }
}

/// Calls `fill` with the slot inside the wrappers of any Nullables at `id`.
fn inside_nullables(
    graph: &Graph,
    id: Id,
    slot: Slot<'_>,
    fill: &mut dyn FnMut(Slot<'_>) -> Result<()>,
) -> Result<()> {
    let Kind::Nullable { inner, .. } = graph[id].kind else { return fill(slot) };
    graph[id].binding().wrap(slot, |_, slot| inside_nullables(graph, inner, slot, fill))
}

#[cold]
fn wrong_layout(given: Layout, expected: Layout) -> Error {
    Error::invalid_data(format_args!(
        "the backend has read {given:?} where the type has {expected:?}"
    ))
}
