//! Writing values in the native format.

use std::any::Any;

use super::structure::{self, ENTRY_FLAGS, RecordHeader};
use super::{Program, count_interpreted};
use crate::bytes::wire::{Flag, Writer};
use crate::descriptor::{Hierarchy, Id, Kind, Record};
use crate::error::{ErrorKind, Result};
use crate::types::access::{Access, OuterLayer, mismatch};

impl Program {
    /// Writes a value of the root type.
    #[inline]
    pub(crate) fn write(&self, value: &dyn Any, w: &mut Writer<'_>) -> Result<()> {
        self.write_part(self.root(), Flag::None, value, w)
    }

    /// Writes a value of the node `id`, preceded by the null flag `flag`.
    #[inline]
    pub(super) fn write_part(
        &self,
        id: Id,
        flag: Flag,
        value: &dyn Any,
        w: &mut Writer<'_>,
    ) -> Result<()> {
        NativeWriter { program: self, compiled: true }.value(id, flag, value, w)
    }
}

/// The interpreter that writes the native format.
#[derive(Clone, Copy)]
struct NativeWriter<'p> {
    program: &'p Program,
    /// Whether to try compiled code. It is false inside a node whose compiled code has failed, so
    /// that the failing code is not run again at each level.
    compiled: bool,
}

impl NativeWriter<'_> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn value(mut self, id: Id, flag: Flag, value: &dyn Any, w: &mut Writer<'_>) -> Result<()> {
        if let Some(compiled_code) =
            self.program.prepared[id].compiled_code.as_ref().filter(|_| self.compiled)
        {
            let start = w.mark();
            if (compiled_code.write)(value, compiled_code.position.behind(flag), w).is_some()
                && w.check_size().is_ok()
            {
                return Ok(());
            }
            w.rewind(start);
            self.compiled = false;
        }
        self.interpret(id, flag, value, w)
    }

    #[inline(never)]
    fn interpret(self, id: Id, flag: Flag, value: &dyn Any, w: &mut Writer<'_>) -> Result<()> {
        let start = w.offset();
        let written = self.unwrap(id, flag, value, w);
        checked(written, start, w)
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn unwrap(self, id: Id, flag: Flag, value: &dyn Any, w: &mut Writer<'_>) -> Result<()> {
        let node = &self.program.graph()[id];
        let prepared = &self.program.prepared[id];
        match (&node.kind, &prepared.access) {
            _ if flag == Flag::None && prepared.is_payload => self.foreign(id, value, w),
            (Kind::Hierarchy(classes), Some(access))
                if flag == Flag::None && classes.fallback.is_some() =>
            {
                self.trait_object(id, classes, &**access, value, w)
            }
            _ => match self.program.unwrapped(id, value) {
                Some((access, value)) => self.node(id, flag, access, value, w),
                None => node
                    .binding()
                    .unwrap(value, |access, value| self.node(id, flag, access, value, w)),
            },
        }
    }

    /// Writes a trait object. A registered subtype takes a fast path that needs no view of the
    /// value, and any other goes to [`node`](Self::node).
    #[inline]
    fn trait_object(
        self,
        id: Id,
        classes: &Hierarchy<Id>,
        access: &dyn Access,
        value: &dyn Any,
        w: &mut Writer<'_>,
    ) -> Result<()> {
        let graph = self.program.graph();
        if let Some((index, inner)) = access.registered(value)
            && let Some(&subtype) = classes.registered.get(index)
            && !self.program.prepared[id].is_level
        {
            structure::write_variant(graph, id, 1 + index, w)?;
            let written = self.value(subtype, Flag::None, inner, w);
            return written.map_err(|error| structure::in_variant(error, graph, id, 1 + index, ""));
        }
        self.node(id, Flag::None, access, value, w)
    }

    fn node(
        self,
        id: Id,
        flag: Flag,
        access: &dyn Access,
        value: &dyn Any,
        w: &mut Writer<'_>,
    ) -> Result<()> {
        count_interpreted();
        let graph = self.program.graph();
        let view = match graph.passes_to(id) {
            Some(inner)
                if flag != Flag::None
                    && self.program.prepared[inner].may_be_null
                    && graph.passes_null(id, inner, value) =>
            {
                OuterLayer::Null
            }
            Some(_) => OuterLayer::Opaque,
            None => access.view(value)?,
        };
        let presence = self.program.presence(id, flag);
        let view = match view {
            OuterLayer::Null if !presence.allows_null() && self.program.codec_has_null(id) => {
                OuterLayer::Opaque
            }
            view => view,
        };
        let present = !matches!(view, OuterLayer::Null);
        presence.write(present, w)?;
        match (&graph[id].kind, view) {
            (_, OuterLayer::Null) => Ok(()),
            (Kind::Basic(basic), OuterLayer::Scalar(scalar)) => Ok(scalar.write(*basic, w)?),
            (_, view) if self.program.prepared[id].is_level => {
                w.budget.enter()?;
                self.parts(id, view, access, value, w)?;
                w.budget.leave();
                Ok(())
            }
            (_, view) => self.parts(id, view, access, value, w),
        }
    }

    #[inline]
    fn parts(
        self,
        id: Id,
        view: OuterLayer<'_>,
        access: &dyn Access,
        value: &dyn Any,
        w: &mut Writer<'_>,
    ) -> Result<()> {
        match (&self.program.graph()[id].kind, view) {
            (Kind::Option(inner), OuterLayer::Some(value)) => {
                self.value(*inner, Flag::None, value, w)
            }
            (Kind::Nullable { inner, padding }, _) => self.nullable(*inner, *padding, value, w),
            (Kind::Foreign(_), _) => self.foreign(id, value, w),
            (Kind::Record(record), OuterLayer::Record(kind)) => {
                self.record(record, kind, access, value, w)
            }
            (_, OuterLayer::Record(index)) => self.variant(id, index, access, value, w),
            (Kind::Map { key, value: entry }, OuterLayer::Collection(len)) => {
                self.entries((*key, *entry), len, access, value, w)
            }
            (_, OuterLayer::Collection(len)) => self.items(id, len, access, value, w),
            _ => Err(mismatch()),
        }
    }

    fn nullable(
        self,
        inner: Id,
        padding: usize,
        value: &dyn Any,
        w: &mut Writer<'_>,
    ) -> Result<()> {
        self.value(inner, Flag::IsNull, value, w)?;
        if padding > 0 && self.program.is_null(inner, value) {
            w.zeros(padding)?;
        }
        Ok(())
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn foreign(self, id: Id, value: &dyn Any, w: &mut Writer<'_>) -> Result<()> {
        if self.program.prepared[id].is_framed {
            self.framed(id, value, w)
        } else {
            self.program.encode(id, value, w)
        }
    }

    fn framed(self, id: Id, value: &dyn Any, w: &mut Writer<'_>) -> Result<()> {
        w.with_length(|w| self.program.encode(id, value, w))
    }

    fn record(
        self,
        record: &Record<Id>,
        kind: usize,
        access: &dyn Access,
        value: &dyn Any,
        w: &mut Writer<'_>,
    ) -> Result<()> {
        let is_null = |index: usize| {
            let field = access.field(value, index);
            field.is_some_and(|field| self.program.is_null(record.fields[index].ty, field))
        };
        RecordHeader::write(record.style, record.fields.len(), kind, is_null, w)?;
        let flag = structure::field_flag(record.style);
        for (index, field) in record.fields.iter().enumerate() {
            let part = access.field(value, index).ok_or_else(mismatch)?;
            self.value(field.ty, flag, part, w).map_err(|error| error.in_field(&field.name))?;
        }
        Ok(())
    }

    fn variant(
        self,
        id: Id,
        variant: usize,
        access: &dyn Access,
        value: &dyn Any,
        w: &mut Writer<'_>,
    ) -> Result<()> {
        let graph = self.program.graph();
        let (_, holds) = graph.variant(id, variant).ok_or_else(mismatch)?;
        structure::write_variant(graph, id, variant, w)?;
        for (index, (name, ty)) in holds.iter().enumerate() {
            let part = access.field(value, index).ok_or_else(mismatch)?;
            let written = self.value(ty, Flag::None, part, w);
            written.map_err(|error| structure::in_variant(error, graph, id, variant, name))?;
        }
        Ok(())
    }

    fn items(
        self,
        id: Id,
        len: usize,
        access: &dyn Access,
        value: &dyn Any,
        w: &mut Writer<'_>,
    ) -> Result<()> {
        let graph = self.program.graph();
        w.count(len)?;
        if let Some(element) = graph.byte_element(id) {
            return Ok(w.put(&graph.view_bytes(element, access, value)?)?);
        }
        let element = *graph[id].kind.element().ok_or_else(mismatch)?;
        let flag = structure::element_flag(&graph[id].kind);
        let mut index = 0;
        access.items(value, &mut |item| {
            let start = w.offset();
            self.value(element, flag, item, w).map_err(|error| error.in_element(index))?;
            index += 1;
            Ok(w.budget.element(start, w.offset())?)
        })
    }

    fn entries(
        self,
        types: (Id, Id),
        len: usize,
        access: &dyn Access,
        value: &dyn Any,
        w: &mut Writer<'_>,
    ) -> Result<()> {
        w.count(len)?;
        let mut index = 0;
        access.entries(value, &mut |key, value| {
            self.value(types.0, ENTRY_FLAGS.0, key, w)
                .map_err(|error| error.in_entry(index, "key"))?;
            self.value(types.1, ENTRY_FLAGS.1, value, w)
                .map_err(|error| error.in_entry(index, "value"))?;
            index += 1;
            Ok(())
        })
    }
}

/// Adds the offset `start` to an error. If the record is too large, that error replaces any other
/// that is not about a limit.
#[cfg_attr(not(debug_assertions), inline(always))]
fn checked(written: Result<()>, start: usize, w: &Writer<'_>) -> Result<()> {
    let written = match (written, w.check_size()) {
        (Err(error), _) if error.kind() == ErrorKind::LimitExceeded => Err(error),
        (written, Ok(())) => written,
        (_, Err(too_large)) => Err(too_large.into()),
    };
    written.map_err(|error| error.at(start))
}
