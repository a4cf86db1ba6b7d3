//! The interpreter, which follows a plan value by value, and reports a reason and a path for each
//! failure.

use typeloom_core::Result;
use typeloom_core::backend::{
    Contents, Fault, Layout, Limits, Parts, Reader, Source, Target, Writer,
};

use super::canonical::respell;
use super::scopes::OUT_OF_ORDER;
use super::{FieldHandles, MessagePlan, WireForm};
use crate::{mismatch, wire};

impl MessagePlan {
    pub fn write_message(&self, source: Source<'_>, w: &mut Writer<'_>) -> Result<()> {
        let start = w.offset();
        self.write_at(0, source, w)?;
        self.whole.check_written(start, w)
    }

    pub fn read_message(&self, target: Target<'_>, r: &mut Reader<'_>) -> Result<()> {
        // An offset into the respelled bytes would mean nothing to the caller.
        let start = r.offset() as u64;
        let fields = self.take_message(r)?;
        if target.is_discarded() {
            return Ok(());
        }
        self.read_respelled(fields, r, |r| self.read_at(0, target, r))
            .map_err(|error| error.with_offset(Some(start)))
    }

    /// Takes the rest of the input as the message. The reader's input is cut at the size limit, so
    /// a message without a length prefix that reaches the limit is rejected, as it may be
    /// truncated.
    #[inline]
    pub(super) fn take_message<'a>(&self, r: &mut Reader<'a>) -> Result<&'a [u8], Fault> {
        let fields = r.take_rest();
        if self.limit == Some(r.offset()) { Err(Fault::TooLarge) } else { Ok(fields) }
    }

    pub(super) fn read_respelled(
        &self,
        fields: &[u8],
        r: &mut Reader<'_>,
        read: impl FnOnce(&mut Reader<'_>) -> Result<()>,
    ) -> Result<()> {
        let respelled = respell(&self.schema, fields, r.budget)?;
        let mut inner = Reader::new(&respelled, &Limits::NONE);
        inner.budget = r.budget;
        read(&mut inner)?;
        r.budget = inner.budget;
        if inner.rest().is_empty() { Ok(()) } else { Err(OUT_OF_ORDER.into()) }
    }

    pub(super) fn write_at(
        &self,
        handle: usize,
        source: Source<'_>,
        w: &mut Writer<'_>,
    ) -> Result<()> {
        let place = &self.places[handle];
        if source.is_absent() || (place.is_omissible && source.is_null()) {
            return Ok(());
        } else if let WireForm::Within(around, inner) = &place.form {
            return around.write_with(w, |w| self.write_at(*inner, source, w));
        }
        source.open(w, |contents, w| match (&place.form, contents) {
            (WireForm::Leaf(leaf), Contents::Scalar(scalar)) => leaf.write_scalar(scalar, w),
            (WireForm::Leaf(leaf), Contents::Bytes(bytes)) => Ok(leaf.write_bytes(bytes, w)?),
            (WireForm::Symbol(symbols), Contents::Variant(variant, _)) => {
                Ok(symbols.write(*variant, w)?)
            }
            (WireForm::Optional(..), Contents::Option(None)) => Ok(()),
            (WireForm::Optional(presence, inner), Contents::Option(Some(value))) => {
                presence.write_some(w)?;
                self.write_at(*inner, *value, w)
            }
            (WireForm::Items(run, element), Contents::Items(items)) => {
                run.start(items.count(), w)?;
                items.write(w, |_, item, w| self.write_at(*element, item, w))?;
                Ok(run.end(items.count(), w)?)
            }
            (WireForm::Entries(_, sides), Contents::Entries(entries)) => {
                entries.write(w, |position, side, w| self.write_at(sides[position % 2], side, w))
            }
            (WireForm::Record(fields), Contents::Record(parts)) => {
                self.write_fields(fields, parts, w)
            }
            (WireForm::Oneof(oneof, variants), Contents::Variant(variant, parts)) => {
                oneof.start_member(*variant, w)?;
                let (graph, id) = source.node();
                let name = graph.variant(id, *variant).map_or("", |(name, _)| name);
                self.write_fields(&variants[*variant], parts, w)
                    .map_err(|error| error.in_field(name))
            }
            _ => Err(mismatch()),
        })
    }

    fn write_fields(
        &self,
        fields: &FieldHandles,
        parts: &Parts<'_>,
        w: &mut Writer<'_>,
    ) -> Result<()> {
        fields.order.iter().try_for_each(|(position, name)| {
            self.write_at(fields.handles[*position], parts.field(*position)?, w)
                .map_err(|error| error.in_field(name))
        })
    }

    pub(super) fn read_at(
        &self,
        handle: usize,
        target: Target<'_>,
        r: &mut Reader<'_>,
    ) -> Result<()> {
        let place = &self.places[handle];
        if target.is_discarded() && !place.numbers.is_empty() {
            return Ok(wire::take_while(r, |number| place.numbers.contains(&number)).map(drop)?);
        }
        match (&place.form, target.layout()) {
            (WireForm::Within(around, inner), _) => {
                around.read_with(r, |r| self.read_at(*inner, target, r))
            }
            (WireForm::Leaf(leaf), Layout::Scalar(basic)) => {
                target.scalar(leaf.read_scalar(basic, r)?)
            }
            (WireForm::Leaf(leaf), _) if leaf.takes_default(r) => {
                target.bytes(leaf.default.len(), &mut Reader::new(&leaf.default, &Limits::NONE))
            }
            (WireForm::Leaf(leaf), _) => {
                let bytes = leaf.spot.read_bytes(r)?;
                r.detour(bytes, |r| target.bytes(bytes.len(), r))
            }
            (WireForm::Symbol(symbols), _) => {
                target.variant(symbols.read(r)?, r, |_, _, _| Err(mismatch()))
            }
            (WireForm::Optional(presence, inner), _) => {
                if presence.read_is_some(r) {
                    target.some(r, |value, r| self.read_at(*inner, value, r))
                } else {
                    target.null()
                }
            }
            (WireForm::Items(run, element), _) => {
                target.items(run.count(r)?, r, |_, item, r| self.read_at(*element, item, r))
            }
            (WireForm::Entries(run, sides), _) => {
                target.entries(run.count(r)?, r, |position, side, r| {
                    self.read_at(sides[position % 2], side, r)
                })
            }
            (WireForm::Record(fields), _) => {
                let values = self.take_fields(fields, r)?;
                target.record(r, |position, field, r| {
                    self.read_field(fields.handles[position], values[position], field, r)
                })
            }
            (WireForm::Oneof(oneof, variants), _) => {
                let variant = oneof.read_variant(r)?;
                let fields = &variants[variant];
                if !oneof.is_message(variant) {
                    return target.variant(variant, r, |_, value, r| {
                        self.read_at(fields.handles[0], value, r)
                    });
                }
                let values = self.take_fields(fields, r)?;
                target.variant(variant, r, |position, field, r| {
                    self.read_field(fields.handles[position], values[position], field, r)
                })
            }
        }
    }

    /// Consumes the fields, and returns the bytes of each, indexed by its position in the
    /// descriptor.
    fn take_fields<'a>(&self, fields: &FieldHandles, r: &mut Reader<'a>) -> Result<Vec<&'a [u8]>> {
        r.budget.allow_in_place(fields.handles.len());
        let mut values = vec![&[][..]; fields.handles.len()];
        for &(position, _) in &fields.order {
            let numbers = &self.places[fields.handles[position]].numbers;
            values[position] = wire::take_while(r, |number| numbers.contains(&number))?;
        }
        Ok(values)
    }

    fn read_field<'a>(
        &self,
        handle: usize,
        bytes: &'a [u8],
        target: Target<'_>,
        r: &mut Reader<'a>,
    ) -> Result<()> {
        r.detour(bytes, |r| {
            self.read_at(handle, target, r)?;
            if r.rest().is_empty() { Ok(()) } else { Err(OUT_OF_ORDER.into()) }
        })
    }
}
