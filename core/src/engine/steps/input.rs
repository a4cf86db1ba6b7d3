//! Reads along a [`Tree`] into a [`Sink`].

use super::tree::{FrameBody, FrameField, FrameNode, Optional, Tree};
use super::values::{enter, leave};
use crate::bytes::leaf::{Scalar, with_leaf_types};
use crate::bytes::step::{Blocks, ConstantBytes, Leaf, Scope, TypedLeaf};
use crate::bytes::wire::{Limits, Reader};
use crate::engine::structure::RecordHeader;
use crate::engine::{Input, Inputs, Sink};
use crate::error::{Error, Limit, OrDeclined, Result};
use crate::types::value::{Tape, TapeToken, Value};

/// The most dynamic values, about 50 MB of them, that are built without counting first. A larger
/// record is first skipped to count its values, so that a record over the limit is rejected before
/// it has built all the values that the limit allows.
pub(crate) const MAX_UNCOUNTED_VALUES: usize = 1 << 20;

/// A whole record that is about to be read. See [`Serializer::read_with`](crate::Serializer::read_with).
pub struct RecordInput<'a, 'r>(InputOrigin<'a, 'r>);

enum InputOrigin<'a, 'r> {
    Bytes(&'a Tree, &'a mut Reader<'r>),
    Value(&'a Value),
}

impl<'a, 'r> RecordInput<'a, 'r> {
    pub(crate) fn of_bytes(tree: &'a Tree, r: &'a mut Reader<'r>) -> Self {
        Self(InputOrigin::Bytes(tree, r))
    }

    pub(crate) fn of_value(value: &'a Value) -> Self {
        Self(InputOrigin::Value(value))
    }
}

impl Input for RecordInput<'_, '_> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn read(self, sink: impl Sink) -> Result<()> {
        match self.0 {
            InputOrigin::Bytes(tree, r) => PartInput::new(tree, tree.root(), r).read(sink),
            InputOrigin::Value(value) => sink.value(value),
        }
    }

    fn into_value(self) -> Result<Value> {
        match self.0 {
            InputOrigin::Bytes(tree, r) => PartInput::new(tree, tree.root(), r).into_value(),
            InputOrigin::Value(value) => Ok(value.clone()),
        }
    }
}

struct PartInput<'a, 'r> {
    tree: &'a Tree,
    node: usize,
    r: &'a mut Reader<'r>,
    /// Whether the value is a Row's field that the mask marks as null, so that it has no bytes.
    is_masked: bool,
}

impl Input for PartInput<'_, '_> {
    /// This is inlined into the sink's loops, so that a leaf costs one call, to its format.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn read(self, sink: impl Sink) -> Result<()> {
        let Self { tree, r, .. } = self;
        let node = &tree.nodes[self.node];
        if self.is_masked {
            return sink.null();
        }
        if let Some(tags) = &node.nulls
            && tags.read(r).or_declined()? == 0
        {
            return sink.null();
        }
        match &node.body {
            FrameBody::Leaf(leaf) => read_leaf(leaf, r, sink),
            _ => tree.read_parts_into(node, r, sink),
        }
    }

    fn into_value(self) -> Result<Value> {
        let mut value = Value::Null;
        if !self.is_masked {
            self.tree.read_value(self.node, &mut value, self.r).or_declined()?;
        }
        Ok(value)
    }
}

impl<'a, 'r> PartInput<'a, 'r> {
    #[inline]
    fn new(tree: &'a Tree, node: usize, r: &'a mut Reader<'r>) -> Self {
        Self { tree, node, r, is_masked: false }
    }
}

/// Reads a leaf into `sink`. Each arm calls the sink separately, so that an inlined sink need not
/// match again. The rarer types are handled out of line, which keeps the sink's loops small.
#[cfg_attr(not(debug_assertions), inline(always))]
fn read_leaf(leaf: &Leaf, r: &mut Reader<'_>, sink: impl Sink) -> Result<()> {
    match &leaf.0 {
        TypedLeaf::Long(step) => give(Scalar::Long(step.read(r).or_declined()?), sink),
        TypedLeaf::Int(step) => give(Scalar::Int(step.read(r).or_declined()?), sink),
        TypedLeaf::String(_, step) => {
            let input = r.rest();
            let text = step.read_text(r).or_declined()?;
            sink.text(&text, starting_at(&text, input))
        }
        TypedLeaf::Double(step) => give(Scalar::Double(step.read(r).or_declined()?), sink),
        TypedLeaf::Float(step) => give(Scalar::Float(step.read(r).or_declined()?), sink),
        TypedLeaf::Boolean(step) => give(Scalar::Boolean(step.read(r).or_declined()?), sink),
        _ => read_other_leaf(leaf, r, sink),
    }
}

macro_rules! leaves {
    ([$($(#[$doc:meta])* $variant:ident($ty:ty),)*]) => {
        #[inline(never)]
        fn read_other_leaf(leaf: &Leaf, r: &mut Reader<'_>, sink: impl Sink) -> Result<()> {
            match &leaf.0 {
                TypedLeaf::Bytes(_, step) => sink.bytes(step.read_bytes(r).or_declined()?),
                $(TypedLeaf::$variant(step) => give(Scalar::$variant(step.read(r).or_declined()?), sink),)*
                _ => give(leaf.read(r).or_declined()?, sink),
            }
        }
    };
}
with_leaf_types!(leaves {});

/// Returns `input` from the start of `text` onwards if `text` borrows from it, and otherwise just
/// the bytes of `text`.
#[inline(always)]
fn starting_at<'a>(text: &'a str, input: &'a [u8]) -> &'a [u8] {
    let start = text.as_ptr().addr().wrapping_sub(input.as_ptr().addr());
    input.get(start..).filter(|ahead| ahead.len() >= text.len()).unwrap_or(text.as_bytes())
}

#[cfg_attr(not(debug_assertions), inline(always))]
fn give(scalar: Scalar<'_>, sink: impl Sink) -> Result<()> {
    let taken = sink.scalar(&scalar);
    scalar.discard();
    taken
}

impl Tree {
    /// Reads a value that is not a leaf into `sink`. If it takes no bytes, it counts against the
    /// limit on empty elements.
    #[inline(never)]
    fn read_parts_into(&self, node: &FrameNode, r: &mut Reader<'_>, sink: impl Sink) -> Result<()> {
        let left = r.rest().len();
        match &node.body {
            FrameBody::Record(record) => {
                let (variant, fields, mask) = record.enter(r).or_declined()?;
                let fields =
                    record.sorted_variants.get(variant).map_or(fields, Vec::as_slice).iter();
                sink.record(
                    variant,
                    FieldInputs { tree: self, fields, has_marks: record.has_marks, mask, r },
                )?;
                leave(record.is_level, &mut r.budget);
            }
            FrameBody::Items(blocks, element) => {
                sink.items(ElementInputs::enter(self, &**blocks, [*element], r)?)?;
                r.budget.leave();
            }
            FrameBody::Entries(blocks, sides) => {
                sink.entries(ElementInputs::enter(self, &**blocks, *sides, r)?)?;
                r.budget.leave();
            }
            FrameBody::Through(head, scope, inner) => {
                self.read_through((head, scope.as_deref()), *inner, r, sink)?
            }
            FrameBody::Option(option) => self.read_option_into(option, r, sink)?,
            _ => read_whole(node, r, sink)?,
        }
        r.budget.element(left, r.rest().len()).ok().or_declined()
    }

    #[inline(never)]
    fn read_into(&self, node: usize, r: &mut Reader<'_>, sink: impl Sink) -> Result<()> {
        PartInput::new(self, node, r).read(sink)
    }

    fn read_through(
        &self,
        (head, scope): (&ConstantBytes, Option<&dyn Scope>),
        inner: usize,
        r: &mut Reader<'_>,
        sink: impl Sink,
    ) -> Result<()> {
        head.read(r).or_declined()?;
        let Some(scope) = scope else { return self.read_into(inner, r, sink) };
        let mut sink = Some(sink);
        let mut failure = None;
        let read = scope.read(r, &mut |r| {
            self.read_into(inner, r, sink.take()?).map_err(|error| failure = Some(error)).ok()
        });
        read.ok_or_else(|| failure.unwrap_or_else(Error::declined))
    }

    fn read_option_into(
        &self,
        option: &Optional,
        r: &mut Reader<'_>,
        sink: impl Sink,
    ) -> Result<()> {
        if option.tags.read(r).or_declined()? == 0 {
            return sink.null();
        }
        enter(option.is_level, &mut r.budget).or_declined()?;
        if option.is_nested {
            sink.some(PartInput::new(self, option.inner, r))?;
        } else {
            self.read_into(option.inner, r, sink)?;
        }
        leave(option.is_level, &mut r.budget).or_declined()
    }
}

/// Reads a part that has no frame with the interpreter, and passes the result to `sink`.
#[inline(never)]
fn read_whole(node: &FrameNode, r: &mut Reader<'_>, sink: impl Sink) -> Result<()> {
    if node.interpreted.is_serde_only() {
        let start = *r;
        let mut tape = Tape::default();
        match node.interpreted.read_with_reason(Some(&mut tape), r) {
            Ok(()) => return Taped::first(&mut Reader::new(&tape.0, &Limits::NONE))?.read(sink),
            Err(error) if error.limit() == Some(Limit::DynamicValues) => return Err(error),
            // A backend may not read the part through serde, so read it again as a value.
            Err(_) => *r = start,
        }
    }
    let held_back = r.budget.dynamic_values.saturating_sub(MAX_UNCOUNTED_VALUES);
    r.budget.dynamic_values -= held_back;
    let mut value = Value::Null;
    let read = node.interpreted.read_with_reason(Some(&mut value), r);
    r.budget.dynamic_values += held_back;
    read.ok().or_declined()?;
    sink.value(&value)
}

struct FieldInputs<'a, 'r> {
    tree: &'a Tree,
    fields: std::slice::Iter<'a, FrameField>,
    has_marks: bool,
    mask: Option<RecordHeader<'r>>,
    r: &'a mut Reader<'r>,
}

impl Inputs for FieldInputs<'_, '_> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn next(&mut self) -> Result<Option<(usize, impl Input)>> {
        let Some(field) = self.fields.next() else { return Ok(None) };
        let mut is_masked = false;
        if self.has_marks {
            field.prefix.read(self.r).or_declined()?;
            is_masked = field.is_masked(self.mask);
        }
        Ok(Some((
            field.position,
            PartInput { tree: self.tree, node: field.node, r: self.r, is_masked },
        )))
    }
}

/// The elements of a collection. `SIDES` is the number of values in each: 2 for a map, else 1.
struct ElementInputs<'a, 'r, const SIDES: usize> {
    tree: &'a Tree,
    blocks: &'a dyn Blocks,
    nodes: [usize; SIDES],
    position: usize,
    /// The position at which the current block ends.
    end: usize,
    has_ended: bool,
    r: &'a mut Reader<'r>,
}

impl<'a, 'r, const SIDES: usize> ElementInputs<'a, 'r, SIDES> {
    #[inline]
    fn enter(
        tree: &'a Tree,
        blocks: &'a dyn Blocks,
        nodes: [usize; SIDES],
        r: &'a mut Reader<'r>,
    ) -> Result<Self> {
        r.budget.enter().ok().or_declined()?;
        let count = blocks.read_start(r);
        let mut elements = Self { tree, blocks, nodes, position: 0, end: 0, has_ended: false, r };
        elements.start_block(count).or_declined()?;
        Ok(elements)
    }

    /// Starts a block of `count` elements. They count against the limit on dynamic values, because
    /// the sink's output grows with them too.
    #[inline]
    fn start_block(&mut self, count: Option<usize>) -> Option<()> {
        let values = count?.checked_mul(SIDES)?;
        self.r.budget.hold_values(values).ok()?;
        self.end = self.end.checked_add(values)?;
        self.has_ended = values == 0;
        Some(())
    }
}

impl<const SIDES: usize> Inputs for ElementInputs<'_, '_, SIDES> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn next(&mut self) -> Result<Option<(usize, impl Input)>> {
        if self.position == self.end && !self.has_ended {
            let count = self.blocks.read_next(self.r);
            self.start_block(count).or_declined()?;
        }
        if self.has_ended {
            return Ok(None);
        }
        let position = self.position;
        self.position += 1;
        Ok(Some((position, PartInput::new(self.tree, self.nodes[position % SIDES], self.r))))
    }
}

/// A value on a [`Tape`], whose first token has been read.
struct Taped<'a, 'r> {
    token: TapeToken<'r>,
    r: &'a mut Reader<'r>,
}

impl<'a, 'r> Taped<'a, 'r> {
    fn first(r: &'a mut Reader<'r>) -> Result<Self> {
        Ok(Self { token: TapeToken::read(r)?, r })
    }
}

impl Input for Taped<'_, '_> {
    fn read(self, sink: impl Sink) -> Result<()> {
        let parts = TapedParts { position: 0, r: self.r };
        match self.token {
            TapeToken::Null | TapeToken::End => sink.null(),
            TapeToken::Scalar(scalar) => sink.scalar(&scalar),
            TapeToken::Bytes(bytes) => sink.bytes(bytes),
            TapeToken::List => sink.items(parts),
            TapeToken::Map => sink.entries(parts),
            TapeToken::Extension => sink.record(0, parts),
        }
    }

    /// Always declines, which makes the caller read the whole record again as a dynamic value.
    fn into_value(self) -> Result<Value> {
        Err(Error::declined())
    }
}

struct TapedParts<'a, 'r> {
    position: usize,
    r: &'a mut Reader<'r>,
}

impl Inputs for TapedParts<'_, '_> {
    fn next(&mut self) -> Result<Option<(usize, impl Input)>> {
        let part = Taped::first(self.r)?;
        self.position += 1;
        Ok((!matches!(part.token, TapeToken::End)).then_some((self.position - 1, part)))
    }
}
