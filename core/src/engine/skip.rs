//! Skipping values in the native format, with no Rust type and no allocation.

use super::Program;
use super::structure::{self, ENTRY_FLAGS, RecordHeader};
use crate::bytes::leaf::Basic;
use crate::bytes::wire::text::{self, Prefix};
use crate::bytes::wire::{Budget, Fault, Flag, Limits, Reader};
use crate::descriptor::{Graph, Id, Kind, Style};
use crate::error::{Error, Result};
use crate::types::access::mismatch;

/// How to find the length of a node's value, after its null flag.
#[derive(Clone, Copy)]
pub(super) enum ValueExtent {
    /// The value takes this many bytes, unless its flag says that it is null.
    Fixed(u8),
    /// The value is a string, which starts with its length.
    Text,
    /// The length can only be found by interpreting the node.
    Other,
}

impl ValueExtent {
    /// Returns the extent of the node `id`. `is_flagged` says that the container writes a null
    /// flag, which an Option then uses instead of adding one.
    pub(super) fn of(graph: &Graph, id: Id, is_flagged: bool) -> Self {
        let id = match graph[id].kind {
            Kind::Option(inner) if is_flagged || !graph.null_form(inner).is_empty() => inner,
            _ => id,
        };
        match graph[id].kind {
            Kind::Basic(Basic::String) => Self::Text,
            Kind::Basic(basic) => match basic.fixed_length() {
                Some(len @ 1..) => Self::Fixed(len as u8),
                _ => Self::Other,
            },
            _ => Self::Other,
        }
    }
}

/// The parts of a node's values, with what is needed to skip each.
pub(super) enum Interior {
    /// The fields of a record.
    Fields(Style, Box<[(Id, ValueExtent)]>),
    /// The elements of an array, a list or a set, each of which takes at least `width` bytes.
    Elements {
        id: Id,
        flag: Flag,
        extent: ValueExtent,
        width: usize,
    },
    Other,
}

impl Interior {
    pub(super) fn of(graph: &Graph, id: Id) -> Self {
        let kind = &graph[id].kind;
        let extent = |id, flag| ValueExtent::of(graph, id, flag != Flag::None);
        match (kind, kind.element()) {
            (Kind::Record(record), _) => {
                let flag = structure::field_flag(record.style);
                Self::Fields(record.style, kind.parts().map(|&id| (id, extent(id, flag))).collect())
            }
            (_, Some(&element)) => {
                let flag = structure::element_flag(kind);
                Self::Elements {
                    id: element,
                    flag,
                    extent: extent(element, flag),
                    width: structure::least_width(graph, id),
                }
            }
            _ => Self::Other,
        }
    }
}

impl Program {
    /// Skips a value of the node `id`, preceded by the null flag `flag`.
    #[inline]
    pub(crate) fn skip(&self, id: Id, flag: Flag, r: &mut Reader<'_>) -> Result<()> {
        let extent = self.prepared[id].extents[usize::from(flag != Flag::None)];
        self.skip_each([(id, Some(flag), extent)], r).map_err(|(_, error)| error)
    }

    /// Skips a record, and counts the dynamic values that reading it would build. Values inside a
    /// part that is skipped by its length prefix are not counted.
    pub(crate) fn count_values(&self, r: &mut Reader<'_>) -> Result<()> {
        r.budget.counts_skipped = true;
        self.skip(self.root(), Flag::None, r)
    }

    #[inline]
    fn count_skipped(&self, id: Id, parts: usize, budget: &mut Budget) -> Result<(), Fault> {
        if budget.counts_skipped { self.hold_parts(id, parts, budget) } else { Ok(()) }
    }

    /// Skips each of `values`. On failure, returns the position of the invalid value with the
    /// error. A flag of `None` stands for a null field of a Row, which has no bytes.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn skip_each(
        &self,
        values: impl IntoIterator<Item = (Id, Option<Flag>, ValueExtent)>,
        r: &mut Reader<'_>,
    ) -> Result<(), (usize, Error)> {
        // A local reader can stay in registers.
        let mut ahead = Reader::new(r.rest(), &Limits::NONE);
        for (position, (id, flag, extent)) in values.into_iter().enumerate() {
            let Some(flag) = flag else { continue };
            let start = ahead.rest();
            let skipped = match extent {
                ValueExtent::Fixed(len) => match flag.read(&mut ahead) {
                    Ok(true) => ahead.take(len.into()).map(drop),
                    other => other.map(drop),
                },
                ValueExtent::Text => match flag.read(&mut ahead) {
                    Ok(true) => text::skip(Prefix::String, &mut ahead),
                    other => other.map(drop),
                },
                ValueExtent::Other => {
                    r.continue_at(start);
                    self.skip_node(id, flag, r).map_err(|error| (position, error))?;
                    ahead.continue_at(r.rest());
                    Ok(())
                }
            };
            if let Err(fault) = skipped {
                r.continue_at(start);
                return Err((position, located(fault, r.offset())));
            }
        }
        r.continue_at(ahead.rest());
        Ok(())
    }

    /// Skips the first `count` fields of the record at the node `id`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn skip_fields(
        &self,
        id: Id,
        count: usize,
        header: RecordHeader<'_>,
        r: &mut Reader<'_>,
    ) -> Result<()> {
        let Interior::Fields(_, fields) = &self.prepared[id].interior else {
            return Err(mismatch());
        };
        let fields = fields[..count].iter();
        // A POJO's flag is passed as a constant, so that its loop does not branch on the flag.
        let skipped = if header.flag(0) == Some(Flag::IsNull) {
            self.skip_each(fields.map(|&(id, extent)| (id, Some(Flag::IsNull), extent)), r)
        } else {
            self.skip_masked(fields.as_slice(), header, r)
        };
        skipped.map_err(|(index, error)| structure::in_field_at(error, self.graph(), id, 0, index))
    }

    #[inline(never)]
    fn skip_masked(
        &self,
        fields: &[(Id, ValueExtent)],
        header: RecordHeader<'_>,
        r: &mut Reader<'_>,
    ) -> Result<(), (usize, Error)> {
        self.skip_each(
            fields
                .iter()
                .enumerate()
                .map(|(index, &(id, extent))| (id, header.flag(index), extent)),
            r,
        )
    }

    fn skip_node(&self, id: Id, flag: Flag, r: &mut Reader<'_>) -> Result<()> {
        let start = r.offset();
        let prepared = &self.prepared[id];
        if self.presence(id, flag).read(r).map_err(|fault| located(fault, start))? {
            let depth = r.budget.depth;
            r.budget.depth = depth
                .checked_sub(prepared.is_level.into())
                .ok_or_else(|| located(Fault::TooDeep, start))?;
            let skipped = match prepared.interior {
                Interior::Fields(style, ref fields) => self.skip_record(id, style, fields.len(), r),
                Interior::Elements { id: element, flag, extent, width } => {
                    self.skip_elements(id, (element, flag, extent), width, r)
                }
                Interior::Other => self.skip_other(id, r),
            };
            skipped.map_err(|error| error.at(start))?;
            r.budget.depth = depth;
        }
        Ok(r.budget.element(start, r.offset())?)
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn skip_record(&self, id: Id, style: Style, len: usize, r: &mut Reader<'_>) -> Result<()> {
        let header =
            RecordHeader::read_at(style, len, || self.graph().name(id).unwrap_or_default(), r)?;
        self.count_skipped(id, len, &mut r.budget)?;
        self.skip_fields(id, len, header, r)
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn skip_elements(
        &self,
        id: Id,
        (element, flag, extent): (Id, Flag, ValueExtent),
        width: usize,
        r: &mut Reader<'_>,
    ) -> Result<()> {
        let count = r.count(width)?;
        if r.budget.counts_skipped && self.graph().byte_element(id).is_none() {
            self.count_skipped(id, count, &mut r.budget)?;
        }
        if let (Flag::None, ValueExtent::Fixed(len)) = (flag, extent) {
            return Ok(r.take(count.saturating_mul(len.into())).map(drop)?);
        }
        let elements = std::iter::repeat_n((element, Some(flag), extent), count);
        self.skip_each(elements, r).map_err(|(index, error)| error.in_element(index))
    }

    #[inline(never)]
    fn skip_other(&self, id: Id, r: &mut Reader<'_>) -> Result<()> {
        let graph = self.graph();
        match &graph[id].kind {
            Kind::Basic(basic) => Ok(basic.skip(r)?),
            Kind::Option(inner) => self.skip_node(*inner, Flag::None, r),
            Kind::Nullable { inner, padding } => {
                let padding = structure::padding_ahead(*padding, r)?;
                self.skip(*inner, Flag::IsNull, r)?;
                Ok(r.take(padding).map(drop)?)
            }
            Kind::Map { key, value } => {
                let count = structure::read_count(graph, id, r)?;
                self.count_skipped(id, count.saturating_mul(2), &mut r.budget)?;
                (0..count).try_for_each(|index| {
                    self.skip(*key, ENTRY_FLAGS.0, r)
                        .map_err(|error| error.in_entry(index, "key"))?;
                    self.skip(*value, ENTRY_FLAGS.1, r)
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
                    self.skip(ty, Flag::None, r)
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
