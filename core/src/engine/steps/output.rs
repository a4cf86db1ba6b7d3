//! Writes a record along a [`Tree`] from pieces that the caller supplies one at a time.

use super::tree::{FrameBody, Head, Tree};
use super::values::{enter, leave};
use crate::bytes::leaf::Scalar;
use crate::bytes::step::{Blocks, TypedLeaf};
use crate::bytes::wire::{RowMask, Writer};
use crate::descriptor::{Graph, Id, Kind, Style};
use crate::engine::structure::RecordHeader;
use crate::error::{Error, OrDeclined, Result};
use crate::types::access::mismatch;
use crate::types::value::{Enum, Row, RowKind, Struct, Value};

/// The destination of one value that is about to be written. See
/// [`Serializer::write_with`](crate::Serializer::write_with).
///
/// Call the one method that fits the value. As with a [`Sink`](crate::backend::Sink), there is no
/// call for a Nullable, a `Some` or a backend's part that has a shape: write the value inside. A
/// callback must add its part to the path of an error.
pub struct Output<'a, 'w>(OutputDestination<'a, 'w>);

enum OutputDestination<'a, 'w> {
    /// The last member is present for a native Row's field, and is set if the field is null.
    Bytes(TreePosition<'a>, &'a mut Writer<'w>, Option<&'a mut bool>),
    Value(&'a mut Value),
}

#[derive(Clone, Copy)]
struct TreePosition<'a> {
    tree: &'a Tree,
    node: usize,
}

impl<'a, 'w> Output<'a, 'w> {
    #[inline]
    pub(crate) fn of_record(tree: &'a Tree, w: &'a mut Writer<'w>) -> Self {
        Self::new(tree, tree.root(), w)
    }

    #[inline]
    fn new(tree: &'a Tree, node: usize, w: &'a mut Writer<'w>) -> Self {
        Self(OutputDestination::Bytes(TreePosition { tree, node }, w, None))
    }

    /// Returns the value that `give` writes, as a dynamic [`Value`].
    ///
    /// # Errors
    ///
    /// `give` fails.
    pub fn collect(give: impl FnOnce(Output<'_, '_>) -> Result<()>) -> Result<Value> {
        let mut value = Value::Null;
        give(Output(OutputDestination::Value(&mut value)))?;
        Ok(value)
    }
}

/// Each method fails if the value does not fit its type or exceeds a limit, or if `give` fails.
impl Output<'_, '_> {
    /// Writes a whole value, such as a null or a part that Kryo writes.
    pub fn value(self, value: Value) -> Result<()> {
        match self.0 {
            OutputDestination::Bytes(place, _, Some(is_null)) if place.is_null(&value) => {
                *is_null = true
            }
            OutputDestination::Bytes(TreePosition { tree, node }, w, _) => {
                tree.write_value(node, &value, w).or_declined()?
            }
            OutputDestination::Value(slot) => *slot = value,
        }
        Ok(())
    }

    /// Writes a value of a basic type.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn scalar(self, scalar: Scalar<'_>) -> Result<()> {
        let written = self.put(&mut &scalar);
        scalar.discard();
        written
    }

    /// Writes a `byte[]`.
    pub fn bytes(self, mut bytes: &[u8]) -> Result<()> {
        self.put(&mut bytes)
    }

    /// Writes an array, a list or a set. `give` is called with the index of each element.
    #[inline]
    pub fn items(
        self,
        len: usize,
        give: impl FnMut(usize, Output<'_, '_>) -> Result<()>,
    ) -> Result<()> {
        self.put(&mut ElementOutputs::<_, 1> { len, give })
    }

    /// Writes a map of `len` entries. Its keys are at the even positions, each followed by its value.
    #[inline]
    pub fn entries(
        self,
        len: usize,
        give: impl FnMut(usize, Output<'_, '_>) -> Result<()>,
    ) -> Result<()> {
        self.put(&mut ElementOutputs::<_, 2> { len, give })
    }

    /// Writes a struct, a tuple, a Row, or a variant of an enum, a union, an Either or a Scala
    /// Option. `node` is the value's type, and `variant` is the Row's kind or the variant's index.
    /// `give` is called with the position of each field, in written order.
    #[inline]
    pub fn record(
        self,
        node: (&Graph, Id),
        variant: usize,
        give: impl FnMut(usize, Output<'_, '_>) -> Result<()>,
    ) -> Result<()> {
        self.put(&mut FieldOutputs { node, variant, give })
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn put(self, piece: &mut impl OutputValue) -> Result<()> {
        match self.0 {
            OutputDestination::Bytes(place, w, _) => place.put(piece, w),
            OutputDestination::Value(slot) => piece.to_value().map(|value| *slot = value),
        }
    }
}

/// A non-null value in the form in which a method of [`Output`] receives it.
trait OutputValue {
    fn fits(body: &FrameBody) -> bool;

    /// Writes the value with `body`, for which `fits` must have returned true.
    fn write(&mut self, tree: &Tree, body: &FrameBody, w: &mut Writer<'_>) -> Result<()>;

    fn to_value(&mut self) -> Result<Value>;
}

impl TreePosition<'_> {
    fn is_null(self, value: &Value) -> bool {
        let place = &self.tree.nodes[self.node].interpreted;
        matches!(value, Value::Null) && place.program.is_null(place.id, value)
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn put<P: OutputValue>(self, piece: &mut P, w: &mut Writer<'_>) -> Result<()> {
        let node = &self.tree.nodes[self.node];
        if !P::fits(&node.body) {
            return self.put_inside(piece, w);
        }
        if let Some(tags) = &node.nulls {
            tags.write(1, w).or_declined()?;
        }
        piece.write(self.tree, &node.body, w)
    }

    /// Writes a value that does not fit the node's body. If the node only wraps another node, this
    /// descends into it. Otherwise the value is collected and written as a dynamic value.
    #[inline(never)]
    fn put_inside(self, piece: &mut impl OutputValue, w: &mut Writer<'_>) -> Result<()> {
        let node = &self.tree.nodes[self.node];
        let present = |w: &mut Writer<'_>| {
            node.nulls.as_ref().map_or(Some(()), |tags| tags.write(1, w)).or_declined()
        };
        match node.body {
            FrameBody::Through(ref head, ref scope, node) => {
                present(w)?;
                head.write(w).or_declined()?;
                let inner = Self { node, ..self };
                let Some(scope) = scope else { return inner.put(piece, w) };
                let mut failure = None;
                let written = scope.write(w, &mut |w| {
                    inner.put(piece, w).map_err(|error| failure = Some(error)).ok()
                });
                written.ok_or_else(|| failure.unwrap_or_else(Error::declined))
            }
            FrameBody::Option(ref option) => {
                option.tags.write(1, w).or_declined()?;
                enter(option.is_level, &mut w.budget).or_declined()?;
                Self { node: option.inner, ..self }.put(piece, w)?;
                leave(option.is_level, &mut w.budget).or_declined()
            }
            _ => self.tree.write_value(self.node, &piece.to_value()?, w).or_declined(),
        }
    }
}

impl OutputValue for &Scalar<'_> {
    #[inline]
    fn fits(body: &FrameBody) -> bool {
        matches!(body, FrameBody::Leaf(_))
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn write(&mut self, _: &Tree, body: &FrameBody, w: &mut Writer<'_>) -> Result<()> {
        let FrameBody::Leaf(leaf) = body else { return Err(mismatch()) };
        leaf.write(self, w).or_declined()
    }

    #[inline(never)]
    fn to_value(&mut self) -> Result<Value> {
        Ok(Value::from_scalar(self.clone()))
    }
}

impl OutputValue for &[u8] {
    fn fits(body: &FrameBody) -> bool {
        matches!(body, FrameBody::Leaf(_))
    }

    fn write(&mut self, _: &Tree, body: &FrameBody, w: &mut Writer<'_>) -> Result<()> {
        match body {
            FrameBody::Leaf(leaf) => match &leaf.0 {
                TypedLeaf::Bytes(_, step) => step.write_bytes(self, w).or_declined(),
                _ => Err(Error::declined()),
            },
            _ => Err(mismatch()),
        }
    }

    fn to_value(&mut self) -> Result<Value> {
        Ok(Value::Bytes(self.to_vec()))
    }
}

/// The elements of a collection. `SIDES` is the number of values in each: 2 for a map, else 1.
struct ElementOutputs<F, const SIDES: usize> {
    len: usize,
    give: F,
}

impl<F, const SIDES: usize> ElementOutputs<F, SIDES> {
    #[inline]
    fn frame(body: &FrameBody) -> Option<(&dyn Blocks, &[usize])> {
        match body {
            FrameBody::Items(blocks, node) if SIDES == 1 => {
                Some((&**blocks, std::slice::from_ref(node)))
            }
            FrameBody::Entries(blocks, nodes) if SIDES == 2 => Some((&**blocks, nodes)),
            _ => None,
        }
    }
}

impl<F: FnMut(usize, Output<'_, '_>) -> Result<()>, const SIDES: usize> OutputValue
    for ElementOutputs<F, SIDES>
{
    #[inline]
    fn fits(body: &FrameBody) -> bool {
        Self::frame(body).is_some()
    }

    fn write(&mut self, tree: &Tree, body: &FrameBody, w: &mut Writer<'_>) -> Result<()> {
        let (blocks, nodes) = Self::frame(body).ok_or_else(mismatch)?;
        w.budget.enter().ok().or_declined()?;
        blocks.write_start(self.len, w).or_declined()?;
        for position in 0..self.len * SIDES {
            (self.give)(position, Output::new(tree, nodes[position % SIDES], w))?;
        }
        w.budget.leave();
        blocks.write_end(self.len, w).or_declined()
    }

    #[inline(never)]
    fn to_value(&mut self) -> Result<Value> {
        let mut part = |position| Output::collect(|out| (self.give)(position, out));
        if SIDES == 1 {
            return (0..self.len).map(part).collect::<Result<_>>().map(Value::List);
        }
        let entry = |index| Ok((part(2 * index)?, part(2 * index + 1)?));
        (0..self.len).map(entry).collect::<Result<_>>().map(Value::Map)
    }
}

struct FieldOutputs<'a, F> {
    node: (&'a Graph, Id),
    variant: usize,
    give: F,
}

impl<F: FnMut(usize, Output<'_, '_>) -> Result<()>> OutputValue for FieldOutputs<'_, F> {
    #[inline]
    fn fits(body: &FrameBody) -> bool {
        matches!(body, FrameBody::Record(_))
    }

    fn write(&mut self, tree: &Tree, body: &FrameBody, w: &mut Writer<'_>) -> Result<()> {
        let FrameBody::Record(record) = body else { return Err(mismatch()) };
        let start = w.offset();
        enter(record.is_level, &mut w.budget).or_declined()?;
        let mut mask = None;
        let fields = match &record.head {
            Head::Constant(head) => head.write(w).and(record.variants.get(self.variant)),
            Head::Tags(tags) => tags.write(self.variant, w).and(record.variants.get(self.variant)),
            &Head::Mask(style) => {
                // Write a mask with no nulls first. The loop below sets the bit of each null field.
                mask = Some(style == Style::Row);
                let fields = record.variants.first().or_declined()?;
                RecordHeader::write(style, fields.len(), self.variant, |_| false, w)
                    .ok()
                    .and(Some(fields))
            }
        };
        for field in fields.or_declined()? {
            field.prefix.write(w).or_declined()?;
            let mut is_null = false;
            let place = TreePosition { tree, node: field.node };
            let flag = mask.is_some().then_some(&mut is_null);
            (self.give)(field.position, Output(OutputDestination::Bytes(place, w, flag)))?;
            if let Some(has_kind) = mask.filter(|_| is_null) {
                RowMask::set_null(has_kind, field.position, &mut w.written()[start..]);
            }
        }
        leave(record.is_level, &mut w.budget);
        w.budget.element(start, w.offset()).ok().or_declined()
    }

    #[inline(never)]
    fn to_value(&mut self) -> Result<Value> {
        let (graph, id) = self.node;
        let arity = graph.fields_of(id, self.variant).ok_or_else(mismatch)?.iter().count();
        let field = |position| Output::collect(|out| (self.give)(position, out));
        let mut values = (0..arity).map(field).collect::<Result<Vec<_>>>()?;
        Ok(match (&graph[id].kind, self.variant) {
            (Kind::Record(record), _) if record.style == Style::Pojo => {
                let names = record.fields.iter().map(|field| &field.name);
                Struct::new(&record.name, names.zip(values)).into()
            }
            (Kind::Record(record), kind) if record.style.is_row() => {
                Row::new(values).with_kind(*RowKind::ALL.get(kind).ok_or_else(mismatch)?).into()
            }
            (Kind::Record(_), _) => Value::Tuple(values),
            (Kind::Enum(all), index) => Enum::new(&all.variants[index].name, values).into(),
            (Kind::ScalaOption(_), _) => Value::Option(values.pop().map(Box::new)),
            (Kind::Either { .. }, 0) => Value::Left(values.pop().unwrap_or_default().into()),
            (Kind::Either { .. }, _) => Value::Right(values.pop().unwrap_or_default().into()),
            _ => values.pop().unwrap_or_default(),
        })
    }
}
