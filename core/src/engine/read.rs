//! Reading values in the native format. A node with no binding is skipped.

use super::structure::{self, ENTRY_FLAGS, RecordHeader};
use super::{Program, count_interpreted};
use crate::bytes::leaf::{Basic, Scalar};
use crate::bytes::wire::{Flag, Reader};
use crate::descriptor::{Id, Kind, Record};
use crate::error::Result;
use crate::types::access::{BuildFrom, Slot, mismatch};

impl Program {
    /// Reads a value of the node `id`, preceded by the null flag `flag`.
    #[inline]
    pub(crate) fn read(
        &self,
        id: Id,
        flag: Flag,
        r: &mut Reader<'_>,
        slot: Slot<'_>,
    ) -> Result<()> {
        NativeReader { program: self, compiled: true }.value(id, flag, r, slot)
    }

    /// Reads a value of the root type without compiled code, to find out why that code failed.
    pub(crate) fn diagnose(&self, r: &mut Reader<'_>, slot: Slot<'_>) -> Result<()> {
        NativeReader { program: self, compiled: false }.value(self.root(), Flag::None, r, slot)
    }
}

/// The interpreter that reads the native format.
#[derive(Clone, Copy)]
struct NativeReader<'p> {
    program: &'p Program,
    /// Whether to try compiled code. It is false inside a node whose compiled code has failed, so
    /// that the failing code is not run again at each level.
    compiled: bool,
}

impl NativeReader<'_> {
    #[inline]
    fn value(mut self, id: Id, flag: Flag, r: &mut Reader<'_>, slot: Slot<'_>) -> Result<()> {
        if let Some(compiled_code) =
            self.program.prepared[id].compiled_code.as_ref().filter(|_| self.compiled)
        {
            let start = r.bookmark();
            if (compiled_code.read)(slot, compiled_code.position.behind(flag), r).is_some() {
                return Ok(());
            }
            r.rewind(start);
            self.compiled = false;
        }
        let start = r.offset();
        self.node(id, flag, r, slot).map_err(|error| error.at(start))
    }

    /// Reads a field or an element. If it takes no bytes, it counts against the limit on empty
    /// elements.
    #[inline]
    fn counted(self, id: Id, flag: Flag, r: &mut Reader<'_>, slot: Slot<'_>) -> Result<()> {
        let start = r.offset();
        self.value(id, flag, r, slot)?;
        Ok(r.budget.element(start, r.offset())?)
    }

    #[inline(never)]
    fn node(self, id: Id, flag: Flag, r: &mut Reader<'_>, slot: Slot<'_>) -> Result<()> {
        count_interpreted();
        let graph = self.program.graph();
        if graph[id].binding.is_none() {
            return self.program.skip(id, flag, r);
        } else if !self.program.presence(id, flag).read(r)? {
            return graph.build_null(id, slot);
        } else if !self.program.prepared[id].is_level {
            return self.present(id, r, slot);
        }
        r.budget.enter()?;
        self.present(id, r, slot)?;
        r.budget.leave();
        Ok(())
    }

    #[inline]
    fn present(self, id: Id, r: &mut Reader<'_>, slot: Slot<'_>) -> Result<()> {
        match &self.program.graph()[id].kind {
            Kind::Basic(basic) => self.basic(id, *basic, r, slot),
            Kind::Option(inner) => self.some(id, *inner, r, slot),
            Kind::Nullable { inner, padding } => self.nullable(id, *inner, *padding, r, slot),
            Kind::Record(record) => self.record(id, record, r, slot),
            Kind::Array { element, .. } | Kind::List(element) | Kind::Set(element) => {
                self.items(id, *element, r, slot)
            }
            Kind::Map { key, value } => self.entries(id, (*key, *value), r, slot),
            Kind::Foreign(_) => self.foreign(id, r, slot),
            _ => self.variant(id, r, slot),
        }
    }

    #[inline]
    fn build(self, id: Id, source: BuildFrom<'_>, slot: Slot<'_>) -> Result<()> {
        self.program.graph()[id].binding().build(source, slot)
    }

    fn basic(self, id: Id, basic: Basic, r: &mut Reader<'_>, slot: Slot<'_>) -> Result<()> {
        self.program.build_scalar(id, Scalar::read(basic, r)?, slot)
    }

    fn some(self, id: Id, inner: Id, r: &mut Reader<'_>, slot: Slot<'_>) -> Result<()> {
        self.build(id, BuildFrom::Some(&mut |slot| self.value(inner, Flag::None, r, slot)), slot)
    }

    fn nullable(
        self,
        id: Id,
        inner: Id,
        padding: usize,
        r: &mut Reader<'_>,
        slot: Slot<'_>,
    ) -> Result<()> {
        let padding = structure::padding_ahead(padding, r)?;
        let binding = self.program.graph()[id].binding();
        binding.wrap(slot, |_, slot| self.value(inner, Flag::IsNull, r, slot))?;
        Ok(r.take(padding).map(drop)?)
    }

    fn foreign(self, id: Id, r: &mut Reader<'_>, slot: Slot<'_>) -> Result<()> {
        self.program.graph()[id].binding().wrap(slot, |_, slot| self.payload(id, r, slot))
    }

    #[inline]
    fn payload(self, id: Id, r: &mut Reader<'_>, slot: Slot<'_>) -> Result<()> {
        if !self.program.prepared[id].is_framed {
            return self.program.decode(id, r, Some(slot));
        }
        let len = r.length()?;
        r.within(len, |r| self.program.decode(id, r, Some(slot)))
    }

    fn record(self, id: Id, record: &Record<Id>, r: &mut Reader<'_>, slot: Slot<'_>) -> Result<()> {
        let header = RecordHeader::read(record, r)?;
        self.program.hold_parts(id, record.fields.len(), &mut r.budget)?;
        let mut fill = |slots: &mut [Slot<'_>]| {
            for (index, (field, slot)) in record.fields.iter().zip(slots).enumerate() {
                let read = match header.flag(index) {
                    Some(flag) => self.counted(field.ty, flag, r, *slot),
                    None => self.program.graph().build_null(field.ty, *slot),
                };
                read.map_err(|error| error.in_field(&field.name))?;
            }
            Ok(())
        };
        self.build(id, BuildFrom::Record(header.kind(), &mut fill), slot)
    }

    fn variant(self, id: Id, r: &mut Reader<'_>, slot: Slot<'_>) -> Result<()> {
        let graph = self.program.graph();
        let variant = structure::read_variant(graph, id, r)?;
        let (_, holds) = graph.variant(id, variant).ok_or_else(mismatch)?;
        self.program.hold_parts(id, holds.iter().count(), &mut r.budget)?;
        let mut fill = |slots: &mut [Slot<'_>]| {
            for ((name, ty), slot) in holds.iter().zip(slots) {
                let read = self.counted(ty, Flag::None, r, *slot);
                read.map_err(|error| structure::in_variant(error, graph, id, variant, name))?;
            }
            Ok(())
        };
        self.build(id, BuildFrom::Record(variant, &mut fill), slot)
    }

    fn items(self, id: Id, element: Id, r: &mut Reader<'_>, slot: Slot<'_>) -> Result<()> {
        let graph = self.program.graph();
        let count = structure::read_count(graph, id, r)?;
        if graph.byte_element(id).is_some() {
            return graph.build_bytes(id, r.take(count)?, slot);
        }
        self.program.hold_parts(id, count, &mut r.budget)?;
        let flag = structure::element_flag(&graph[id].kind);
        let expected = count.min(r.rest().len());
        let mut indexes = 0..count;
        let mut next = |slot: Slot<'_>| {
            let Some(index) = indexes.next() else { return Ok(false) };
            self.counted(element, flag, r, slot).map_err(|error| error.in_element(index))?;
            Ok(true)
        };
        self.build(id, BuildFrom::Items(expected, &mut next), slot)
    }

    fn entries(self, id: Id, types: (Id, Id), r: &mut Reader<'_>, slot: Slot<'_>) -> Result<()> {
        let count = structure::read_count(self.program.graph(), id, r)?;
        self.program.hold_parts(id, count.saturating_mul(2), &mut r.budget)?;
        let mut indexes = 0..count;
        let mut next = |key: Slot<'_>, value: Slot<'_>| {
            let Some(index) = indexes.next() else { return Ok(false) };
            self.value(types.0, ENTRY_FLAGS.0, r, key)
                .map_err(|error| error.in_entry(index, "key"))?;
            self.value(types.1, ENTRY_FLAGS.1, r, value)
                .map_err(|error| error.in_entry(index, "value"))?;
            Ok(true)
        };
        self.build(id, BuildFrom::Entries(count, &mut next), slot)
    }
}
