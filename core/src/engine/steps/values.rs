//! Writes and reads values along a [`Tree`].
//!
//! Node 0 is the root. As in every step, `None` is a failure whose reason the interpreter then finds.

use std::any::Any;
use std::mem::take;

use super::tree::{FrameBody, FrameField, FrameNode, Head, Optional, RecordFrames, Tree};
use crate::bytes::leaf::{Uuid, with_leaf_types};
use crate::bytes::step::{AnyStep, Blocks, Leaf, SlotStep, Step, TypedLeaf, ValueType};
use crate::bytes::wire::{Budget, Reader, Writer};
use crate::engine::structure::RecordHeader;
use crate::types::access::{BuildFrom, OuterLayer, Slot, capacity, existing_or_default, mismatch};
use crate::types::value::{Row, Value, ValueForm};

impl Tree {
    pub(super) fn into_step(self, ty: ValueType) -> AnyStep {
        if ty.is::<Value>() { AnyStep::new::<Value>(self) } else { AnyStep::of_slots(ty, self) }
    }
}

impl Step<Value> for Tree {
    fn write(&self, value: &Value, w: &mut Writer<'_>) -> Option<()> {
        self.write_value(0, value, w)
    }

    fn read(&self, r: &mut Reader<'_>) -> Option<Value> {
        let mut value = Value::Null;
        self.read_value(0, &mut value, r).map(|()| value)
    }

    fn read_into(&self, value: &mut Value, r: &mut Reader<'_>) -> Option<()> {
        self.read_value(0, value, r)
    }
}

impl SlotStep for Tree {
    fn write(&self, value: &dyn Any, w: &mut Writer<'_>) -> Option<()> {
        self.write_any(0, value, w)
    }

    fn read(&self, slot: Slot<'_>, r: &mut Reader<'_>) -> Option<()> {
        self.read_any(0, slot, r)
    }
}

macro_rules! leaves {
    ([$($(#[$doc:meta])* $variant:ident($ty:ty),)*]) => {
        #[cfg_attr(not(debug_assertions), inline(always))]
        fn write_leaf(leaf: &Leaf, value: &Value, w: &mut Writer<'_>) -> Option<()> {
            match (&leaf.0, value) {
                $((TypedLeaf::$variant(step), Value::$variant(value)) => step.write(value, w),)*
                (TypedLeaf::String(step, _), Value::String(text)) => step.write(text, w),
                (TypedLeaf::Bytes(step, _), Value::Bytes(bytes)) => step.write(bytes, w),
                (TypedLeaf::Uuid(step), &Value::Uuid(bits)) => step.write(&Uuid(bits), w),
                _ => None,
            }
        }

        #[cfg_attr(not(debug_assertions), inline(always))]
        fn read_leaf(leaf: &Leaf, value: &mut Value, r: &mut Reader<'_>) -> Option<()> {
            match (&leaf.0, &mut *value) {
                (TypedLeaf::String(step, _), Value::String(old)) => step.read_into(old, r)?,
                (TypedLeaf::String(step, _), _) => value.set(Value::String(step.read(r)?)),
                $((TypedLeaf::$variant(step), _) => value.set(Value::$variant(step.read(r)?)),)*
                (TypedLeaf::Bytes(step, _), Value::Bytes(old)) => step.read_into(old, r)?,
                (TypedLeaf::Bytes(step, _), _) => value.set(Value::Bytes(step.read(r)?)),
                (TypedLeaf::Uuid(step), _) => value.set(Value::Uuid(step.read(r)?.0)),
                (TypedLeaf::Void(_), _) => return None,
            }
            Some(())
        }
    };
}
with_leaf_types!(leaves {});

/// Uses up one level of the depth limit if `is_level` is true.
#[inline]
pub(super) fn enter(is_level: bool, budget: &mut Budget) -> Option<()> {
    budget.depth = budget.depth.checked_sub(is_level.into())?;
    Some(())
}

#[inline]
pub(super) fn leave(is_level: bool, budget: &mut Budget) -> Option<()> {
    budget.depth += usize::from(is_level);
    Some(())
}

impl Tree {
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn write_value(&self, node: usize, value: &Value, w: &mut Writer<'_>) -> Option<()> {
        let node = &self.nodes[node];
        match (&node.nulls, value) {
            (Some(tags), Value::Null) if node.writes_null => return tags.write(0, w),
            (_, Value::Null) => return node.interpreted.write(value, w),
            (Some(tags), _) => tags.write(1, w)?,
            (None, _) => {}
        }
        match &node.body {
            FrameBody::Leaf(leaf) => write_leaf(leaf, value, w),
            _ => self.write_parts(node, value, w),
        }
    }

    /// Writes a value that is not a leaf. If it takes no bytes, it counts against the limit on
    /// empty elements.
    fn write_parts(&self, node: &FrameNode, value: &Value, w: &mut Writer<'_>) -> Option<()> {
        let start = w.offset();
        self.write_inside(node, value, w)?;
        w.budget.element(start, w.offset()).ok()
    }

    #[inline]
    fn write_inside(&self, node: &FrameNode, value: &Value, w: &mut Writer<'_>) -> Option<()> {
        match (&node.body, value) {
            (&FrameBody::Items(ref blocks, element), Value::List(items)) => {
                write_blocks(&**blocks, items, w, |item, w| self.write_value(element, item, w))
            }
            (&FrameBody::Entries(ref blocks, nodes), Value::Map(entries)) => {
                write_blocks(&**blocks, entries, w, |(key, value), w| {
                    nodes
                        .iter()
                        .zip([key, value])
                        .try_for_each(|(&node, part)| self.write_value(node, part, w))
                })
            }
            (FrameBody::Record(record), _) => {
                match record.form.as_ref().and_then(|form| form.in_order(value)) {
                    Some((kind, values)) => self.write_side_by_side(record, kind, values, w),
                    None => self.write_record(record, value, w),
                }
            }
            _ => self.write_body(node, value, w),
        }
    }

    #[inline(never)]
    fn write_any(&self, node: usize, value: &dyn Any, w: &mut Writer<'_>) -> Option<()> {
        if let Some(value) = value.downcast_ref() {
            return self.write_value(node, value, w);
        }
        let node = &self.nodes[node];
        node.nulls.as_ref().map_or(Some(()), |tags| tags.write(1, w))?;
        self.write_body(node, value, w)
    }

    fn write_body(&self, node: &FrameNode, value: &dyn Any, w: &mut Writer<'_>) -> Option<()> {
        match &node.body {
            FrameBody::Interpreted => node.interpreted.write(value, w),
            FrameBody::Typed(step) => step.write(value, w),
            FrameBody::Through(head, scope, inner) => {
                head.write(w)?;
                let mut write = |w: &mut Writer<'_>| self.write_any(*inner, value, w);
                if let Some(scope) = scope { scope.write(w, &mut write) } else { write(w) }
            }
            FrameBody::Option(option) => self.write_option(option, value, w),
            FrameBody::Record(record) => match (&record.form, value.downcast_ref::<Row>()) {
                (Some(ValueForm::Row(form)), Some(row)) if form.in_order(row).is_some() => {
                    self.write_side_by_side(record, row.kind() as usize, row.values(), w)
                }
                _ => self.write_record(record, value, w),
            },
            FrameBody::Leaf(_) | FrameBody::Items(..) | FrameBody::Entries(..) => None,
        }
    }

    fn write_option(&self, option: &Optional, value: &dyn Any, w: &mut Writer<'_>) -> Option<()> {
        let OuterLayer::Some(inner) = option.access.view(value).ok()? else {
            return option.tags.write(0, w);
        };
        option.tags.write(1, w)?;
        enter(option.is_level, &mut w.budget)?;
        self.write_any(option.inner, inner, w)?;
        leave(option.is_level, &mut w.budget)
    }

    /// Writes a dynamic record whose fields are `values`, in the descriptor's order.
    fn write_side_by_side(
        &self,
        record: &RecordFrames,
        kind: usize,
        values: &[Value],
        w: &mut Writer<'_>,
    ) -> Option<()> {
        let is_null = |field: &FrameField| {
            matches!(values[field.position], Value::Null)
                && self.is_null(field, &values[field.position])
        };
        record.write(kind, is_null, w, |field, w| {
            self.write_value(field.node, values.get(field.position)?, w)
        })
    }

    fn write_record(
        &self,
        record: &RecordFrames,
        value: &dyn Any,
        w: &mut Writer<'_>,
    ) -> Option<()> {
        let OuterLayer::Record(variant) = record.access.view(value).ok()? else { return None };
        let part = |field: &FrameField| record.access.field(value, field.position);
        let is_null =
            |field: &FrameField| part(field).is_some_and(|part| self.is_null(field, part));
        record.write(variant, is_null, w, |field, w| {
            let start = w.offset();
            self.write_any(field.node, part(field)?, w)?;
            w.budget.element(start, w.offset()).ok()
        })
    }

    fn is_null(&self, field: &FrameField, value: &dyn Any) -> bool {
        let place = &self.nodes[field.node].interpreted;
        place.program.is_null(place.id, value)
    }
}

#[inline]
fn write_blocks<T>(
    blocks: &dyn Blocks,
    items: &[T],
    w: &mut Writer<'_>,
    mut write: impl FnMut(&T, &mut Writer<'_>) -> Option<()>,
) -> Option<()> {
    w.budget.enter().ok()?;
    blocks.write_start(items.len(), w)?;
    items.iter().try_for_each(|item| write(item, w))?;
    w.budget.leave();
    blocks.write_end(items.len(), w)
}

impl RecordFrames {
    #[inline]
    fn write(
        &self,
        variant: usize,
        is_null: impl Fn(&FrameField) -> bool,
        w: &mut Writer<'_>,
        mut write: impl FnMut(&FrameField, &mut Writer<'_>) -> Option<()>,
    ) -> Option<()> {
        enter(self.is_level, &mut w.budget)?;
        let (fields, has_mask) = match &self.head {
            Head::Constant(head) => (head.write(w).and(self.variants.get(variant))?, false),
            Head::Tags(tags) => (tags.write(variant, w).and(self.variants.get(variant))?, false),
            &Head::Mask(style) => {
                let fields = self.variants.first()?;
                RecordHeader::write(
                    style,
                    fields.len(),
                    variant,
                    |index| is_null(&fields[index]),
                    w,
                )
                .ok()?;
                (fields, true)
            }
        };
        for field in fields.iter().filter(|field| !(has_mask && is_null(field))) {
            field.prefix.write(w)?;
            write(field, w)?;
        }
        leave(self.is_level, &mut w.budget)
    }

    /// Enters the record and reads up to its first field. Returns the variant or Row kind, the
    /// fields, and for a native Row the mask that says which fields are null.
    #[inline(always)]
    pub(super) fn enter<'r>(
        &self,
        r: &mut Reader<'r>,
    ) -> Option<(usize, &[FrameField], Option<RecordHeader<'r>>)> {
        enter(self.is_level, &mut r.budget)?;
        let (variant, fields, mask) = self.read_head(r)?;
        r.budget.hold_values(if self.is_dynamic { fields.len() } else { 0 }).ok()?;
        Some((variant, fields, mask))
    }

    #[inline(always)]
    fn read_head<'r>(
        &self,
        r: &mut Reader<'r>,
    ) -> Option<(usize, &[FrameField], Option<RecordHeader<'r>>)> {
        match &self.head {
            Head::Constant(head) => head.read(r).and(Some((0, self.variants.first()?, None))),
            Head::Tags(tags) => {
                let variant = tags.read(r)?;
                Some((variant, self.variants.get(variant)?, None))
            }
            &Head::Mask(style) => {
                let fields = self.variants.first()?;
                let mask = RecordHeader::read_declared(style, fields.len(), r).ok()?;
                Some((mask.kind(), fields, Some(mask)))
            }
        }
    }
}

impl FrameField {
    #[inline]
    pub(super) fn is_masked(&self, mask: Option<RecordHeader<'_>>) -> bool {
        mask.is_some_and(|mask| mask.flag(self.position).is_none())
    }
}

impl Tree {
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn read_value(
        &self,
        node: usize,
        value: &mut Value,
        r: &mut Reader<'_>,
    ) -> Option<()> {
        let node = &self.nodes[node];
        if node.nulls.as_ref().map_or(Some(1), |tags| tags.read(r))? == 0 {
            value.set(Value::Null);
            return Some(());
        }
        match &node.body {
            FrameBody::Leaf(leaf) => read_leaf(leaf, value, r),
            _ => self.read_parts(node, value, r),
        }
    }

    /// Reads a value that is not a leaf. If it takes no bytes, it counts against the limit on empty
    /// elements.
    fn read_parts(&self, node: &FrameNode, value: &mut Value, r: &mut Reader<'_>) -> Option<()> {
        let left = r.rest().len();
        match node.body {
            FrameBody::Items(ref blocks, element) => {
                let mut items = if let Value::List(old) = value { take(old) } else { Vec::new() };
                read_blocks::<_, 1>(&**blocks, &mut items, r, |item, r| {
                    self.read_value(element, item, r)
                })?;
                value.set(Value::List(items));
            }
            FrameBody::Entries(ref blocks, nodes) => {
                let mut entries = if let Value::Map(old) = value { take(old) } else { Vec::new() };
                read_blocks::<_, 2>(&**blocks, &mut entries, r, |(key, value), r| {
                    nodes
                        .iter()
                        .zip([key, value])
                        .try_for_each(|(&node, part)| self.read_value(node, part, r))
                })?;
                value.set(Value::Map(entries));
            }
            FrameBody::Record(ref record) if record.form.is_some() => {
                let form = record.form.as_ref()?;
                self.read_side_by_side(record, |kind| form.reuse(kind, value), r)?
            }
            _ => self.read_body(node, value, r)?,
        }
        r.budget.element(left, r.rest().len()).ok()
    }

    #[inline(never)]
    fn read_any(&self, node: usize, slot: Slot<'_>, r: &mut Reader<'_>) -> Option<()> {
        let own = &self.nodes[node];
        // An empty `Option<Value>` could be the slot for a `Value`, or a Rust value of that very
        // type. Only the node's body tells them apart.
        let is_dynamic = !matches!(
            own.body,
            FrameBody::Interpreted | FrameBody::Typed(_) | FrameBody::Option(_)
        );
        if is_dynamic && let Some(value) = existing_or_default(slot) {
            return self.read_value(node, value, r);
        }
        own.nulls.as_ref().map_or(Some(1), |tags| tags.read(r)).filter(|&tag| tag == 1)?;
        self.read_body(own, slot, r)
    }

    #[inline]
    fn read_body(&self, node: &FrameNode, slot: Slot<'_>, r: &mut Reader<'_>) -> Option<()> {
        match &node.body {
            FrameBody::Record(record) => self.read_record(record, slot, r),
            FrameBody::Interpreted => node.interpreted.read(slot, r),
            FrameBody::Typed(step) => step.read(slot, r),
            FrameBody::Through(head, scope, inner) => {
                head.read(r)?;
                let mut read = |r: &mut Reader<'_>| self.read_any(*inner, slot, r);
                if let Some(scope) = scope { scope.read(r, &mut read) } else { read(r) }
            }
            FrameBody::Option(option) => self.read_option(option, slot, r),
            FrameBody::Leaf(_) | FrameBody::Items(..) | FrameBody::Entries(..) => None,
        }
    }

    fn read_option(&self, option: &Optional, slot: Slot<'_>, r: &mut Reader<'_>) -> Option<()> {
        if option.tags.read(r)? == 0 {
            return option.access.build(BuildFrom::Null, slot).ok();
        }
        enter(option.is_level, &mut r.budget)?;
        let mut fill = |slot: Slot<'_>| self.read_any(option.inner, slot, r).ok_or_else(mismatch);
        option.access.build(BuildFrom::Some(&mut fill), slot).ok()?;
        leave(option.is_level, &mut r.budget)
    }

    fn read_record(&self, record: &RecordFrames, slot: Slot<'_>, r: &mut Reader<'_>) -> Option<()> {
        if let Some(ValueForm::Row(form)) = &record.form {
            let row = existing_or_default(slot)?;
            return self.read_side_by_side(record, |kind| form.reuse(kind, row), r);
        }
        let (variant, fields, mask) = record.enter(r)?;
        let mut fill = |slots: &mut [Slot<'_>]| {
            fields
                .iter()
                .try_for_each(|field| self.read_field(field, mask, slots, r))
                .ok_or_else(mismatch)
        };
        record.access.build(BuildFrom::Record(variant, &mut fill), slot).ok()?;
        leave(record.is_level, &mut r.budget)
    }

    /// Reads the fields of a dynamic record into the slice that `values` returns for its kind.
    #[inline]
    fn read_side_by_side<'v>(
        &self,
        record: &RecordFrames,
        values: impl FnOnce(usize) -> Option<&'v mut [Value]>,
        r: &mut Reader<'_>,
    ) -> Option<()> {
        let (kind, fields, mask) = record.enter(r)?;
        let values = values(kind)?;
        for field in fields {
            let value = values.get_mut(field.position)?;
            if field.is_masked(mask) {
                value.set(Value::Null);
            } else {
                field.prefix.read(r)?;
                self.read_value(field.node, value, r)?;
            }
        }
        leave(record.is_level, &mut r.budget)
    }

    fn read_field(
        &self,
        field: &FrameField,
        mask: Option<RecordHeader<'_>>,
        slots: &mut [Slot<'_>],
        r: &mut Reader<'_>,
    ) -> Option<()> {
        let slot = &mut **slots.get_mut(field.position)?;
        if field.is_masked(mask) {
            let place = &self.nodes[field.node].interpreted;
            return place.program.graph().build_null(place.id, slot).ok();
        }
        let left = r.rest().len();
        field.prefix.read(r)?;
        self.read_any(field.node, slot, r)?;
        r.budget.element(left, r.rest().len()).ok()
    }
}

/// Reads a collection into `items`, reusing the old elements. Each element holds `VALUES` dynamic
/// values.
#[inline]
fn read_blocks<T: Default, const VALUES: usize>(
    blocks: &dyn Blocks,
    items: &mut Vec<T>,
    r: &mut Reader<'_>,
    mut read: impl FnMut(&mut T, &mut Reader<'_>) -> Option<()>,
) -> Option<()> {
    r.budget.enter().ok()?;
    let mut count = blocks.read_start(r)?;
    if items.capacity() == 0 {
        *items = Vec::with_capacity(capacity::<T>(count.min(r.rest().len())));
    }
    let mut len = 0;
    while count > 0 {
        r.budget.hold_values(count.checked_mul(VALUES)?).ok()?;
        for _ in 0..count {
            if len == items.len() {
                items.push(T::default());
            }
            read(&mut items[len], r)?;
            len += 1;
        }
        count = blocks.read_next(r)?;
    }
    items.truncate(len);
    r.budget.leave();
    Some(())
}
