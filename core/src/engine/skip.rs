//! Passing over values in the native format, with no Rust type and no allocation.

use super::structure::{self, ENTRY_FLAGS, Header};
use super::{Program, count_interpreted};
use crate::access::mismatch;
use crate::descriptor::{Field, Graph, Id, Kind, Style};
use crate::error::{Error, Result};
use crate::leaf::Basic;
use crate::wire::text::{self, Prefix};
use crate::wire::{Budget, Fault, Flag, Limits, PojoTag, Reader};

/// How to pass over a node without the interpreter, for the commonest kinds of node.
#[derive(Clone, Copy)]
pub(super) enum FastSkip {
    /// This many bytes, null or not.
    Fixed(usize),
    Text,
    /// A POJO, with this node's fields.
    Pojo(Id),
    /// An array, a list or a set, whose elements stand behind this flag and are never empty.
    Items(Flag, Id),
    None,
}

impl FastSkip {
    pub(crate) fn of(graph: &Graph, id: Id) -> Self {
        let id = match graph[id].kind {
            Kind::Option(inner) if !graph.null_form(inner).is_empty() => inner,
            _ => id,
        };
        match &graph[id].kind {
            Kind::Basic(Basic::String) => Self::Text,
            Kind::Basic(basic) => {
                basic.fixed_length().filter(|&len| len > 0).map_or(Self::None, Self::Fixed)
            }
            Kind::Record(record) if record.style == Style::Pojo => Self::Pojo(id),
            kind => match (structure::element_flag(kind), kind.element()) {
                (flag, Some(&element))
                    if flag != Flag::None || !graph.null_form(element).is_empty() =>
                {
                    Self::Items(flag, element)
                }
                _ => Self::None,
            },
        }
    }
}

impl Program {
    /// Passes over a value of the node `id`, which stands behind `flag`.
    #[inline]
    pub(crate) fn skip(&self, id: Id, flag: Flag, r: &mut Reader<'_>) -> Result<()> {
        match self.try_skip_fast(id, flag, r.rest(), r.budget.depth) {
            Some(rest) => Ok(r.take(r.rest().len() - rest.len()).map(drop)?),
            None => self.skip_node(id, flag, r),
        }
    }

    /// Passes over a record, and counts the dynamic values that reading it would build. It misses
    /// those in a part that is passed over by its length.
    pub(crate) fn count_values(&self, r: &mut Reader<'_>) -> Result<()> {
        r.budget.counts_skipped = true;
        self.skip_node(self.root(), Flag::None, r)
    }

    #[inline]
    fn count_skipped(&self, id: Id, parts: usize, budget: &mut Budget) -> Result<(), Fault> {
        if budget.counts_skipped { self.hold_parts(id, parts, budget) } else { Ok(()) }
    }

    /// Skips without the interpreter, and gives the input after the value. `None` means that the
    /// caller must use [`skip_node`](Self::skip_node), which also finds the reason for a failure.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn try_skip_fast<'a>(
        &self,
        id: Id,
        flag: Flag,
        input: &'a [u8],
        depth: usize,
    ) -> Option<&'a [u8]> {
        let fast_skip = self.prepared[id].fast_skip;
        let mut r = Reader::new(input, &Limits::NONE);
        if !flag.read(&mut r).ok()? {
            return (!matches!(fast_skip, FastSkip::None)).then_some(r.rest());
        }
        match fast_skip {
            FastSkip::Text => text::skip(Prefix::String, &mut r).ok().map(|()| r.rest()),
            FastSkip::Fixed(len) => r.rest().get(len..),
            _ => self.try_skip_parts(id, r.rest(), depth),
        }
    }

    #[inline(never)]
    fn try_skip_parts<'a>(&self, id: Id, input: &'a [u8], depth: usize) -> Option<&'a [u8]> {
        let depth = depth.checked_sub(1)?;
        let mut r = Reader::new(input, &Limits::NONE);
        match self.prepared[id].fast_skip {
            FastSkip::Pojo(id) => match (PojoTag::read(&mut r), &self.graph()[id].kind) {
                (Ok(PojoTag::Declared), Kind::Record(record)) => {
                    self.try_skip_fields(&record.fields, r.rest(), depth)
                }
                _ => None,
            },
            FastSkip::Items(flag, element) => {
                let count = r.count(1).ok()?;
                let mut rest = r.rest();
                for _ in 0..count {
                    rest = self.try_skip_fast(element, flag, rest, depth)?;
                }
                Some(rest)
            }
            _ => None,
        }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn try_skip_fields<'a>(
        &self,
        fields: &[Field<Id>],
        mut rest: &'a [u8],
        depth: usize,
    ) -> Option<&'a [u8]> {
        for field in fields {
            rest = self.try_skip_fast(field.ty, Flag::IsNull, rest, depth)?;
        }
        Some(rest)
    }

    /// Passes over the first fields of a record.
    #[inline]
    pub(crate) fn skip_fields(
        &self,
        fields: &[Field<Id>],
        header: Header<'_>,
        r: &mut Reader<'_>,
    ) -> Result<()> {
        if header.flag(0) == Some(Flag::IsNull)
            && let Some(rest) = self.try_skip_fields(fields, r.rest(), r.budget.depth)
        {
            return Ok(r.take(r.rest().len() - rest.len()).map(drop)?);
        }
        self.skip_each_field(fields, header, r)
    }

    fn skip_each_field(
        &self,
        fields: &[Field<Id>],
        header: Header<'_>,
        r: &mut Reader<'_>,
    ) -> Result<()> {
        for (index, field) in fields.iter().enumerate() {
            let Some(flag) = header.flag(index) else { continue };
            self.skip(field.ty, flag, r).map_err(|error| error.in_field(&field.name))?;
        }
        Ok(())
    }

    fn skip_node(&self, id: Id, flag: Flag, r: &mut Reader<'_>) -> Result<()> {
        count_interpreted();
        let start = r.offset();
        if self.presence(id, flag).read(r).map_err(|fault| located(fault, start))? {
            self.skip_parts(id, r).map_err(|error| error.at(start))?;
        }
        Ok(r.budget.element(start, r.offset())?)
    }

    #[inline]
    fn skip_parts(&self, id: Id, r: &mut Reader<'_>) -> Result<()> {
        let graph = self.graph();
        let is_level = self.is_level(id);
        if is_level {
            r.budget.enter()?;
        }
        match &graph[id].kind {
            Kind::Record(record) => {
                let header = Header::read(record, r)?;
                self.count_skipped(id, record.fields.len(), &mut r.budget)?;
                for (index, field) in record.fields.iter().enumerate() {
                    let Some(flag) = header.flag(index) else { continue };
                    self.skip_node(field.ty, flag, r)
                        .map_err(|error| error.in_field(&field.name))?;
                }
            }
            Kind::Array { element, .. } | Kind::List(element) | Kind::Set(element) => {
                self.skip_items(id, *element, r)?
            }
            _ => self.skip_other(id, r)?,
        }
        if is_level {
            r.budget.leave();
        }
        Ok(())
    }

    #[inline]
    fn skip_items(&self, id: Id, element: Id, r: &mut Reader<'_>) -> Result<()> {
        let graph = self.graph();
        let count = structure::read_count(graph, id, r)?;
        if graph.byte_element(id).is_none() {
            self.count_skipped(id, count, &mut r.budget)?;
        }
        let flag = structure::element_flag(&graph[id].kind);
        if let (Flag::None, FastSkip::Fixed(len)) = (flag, self.prepared[element].fast_skip) {
            return Ok(r.take(count.saturating_mul(len)).map(drop)?);
        }
        (0..count).try_for_each(|index| {
            self.skip_node(element, flag, r).map_err(|error| error.in_element(index))
        })
    }

    fn skip_other(&self, id: Id, r: &mut Reader<'_>) -> Result<()> {
        let graph = self.graph();
        match &graph[id].kind {
            Kind::Basic(basic) => Ok(basic.skip(r)?),
            Kind::Option(inner) => self.skip_node(*inner, Flag::None, r),
            Kind::Nullable { inner, padding } => {
                let padding = structure::padding_ahead(*padding, r)?;
                self.skip_node(*inner, Flag::IsNull, r)?;
                Ok(r.take(padding).map(drop)?)
            }
            Kind::Map { key, value } => {
                let count = structure::read_count(graph, id, r)?;
                self.count_skipped(id, count.saturating_mul(2), &mut r.budget)?;
                (0..count).try_for_each(|index| {
                    self.skip_node(*key, ENTRY_FLAGS.0, r)
                        .map_err(|error| error.in_entry(index, "key"))?;
                    self.skip_node(*value, ENTRY_FLAGS.1, r)
                        .map_err(|error| error.in_entry(index, "value"))
                })
            }
            Kind::Foreign(_) if self.prepared[id].is_framed => {
                Ok(r.length().and_then(|len| r.take(len)).map(drop)?)
            }
            Kind::Foreign(_) => self.decode(id, r, None),
            _ => {
                let variant = structure::read_variant(graph, id, r)?;
                let (_, holds) = graph.variant(id, variant).ok_or_else(mismatch)?;
                self.count_skipped(id, holds.iter().count(), &mut r.budget)?;
                holds.iter().try_for_each(|(name, ty)| {
                    self.skip_node(ty, Flag::None, r)
                        .map_err(|error| structure::in_variant(error, graph, id, variant, name))
                })
            }
        }
    }
}

#[cold]
fn located(fault: Fault, offset: usize) -> Error {
    Error::from(fault).at(offset)
}
