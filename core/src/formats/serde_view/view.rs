//! The serde view of a type that has a descriptor. It needs no serde derive.
//!
//! | Type | In serde's data model |
//! |---|---|
//! | POJO, case class | a map by field name |
//! | tuple; Row | a tuple; a tuple of the kind and an option for each field |
//! | enum without data | the name of the variant |
//! | enum with data, Either, subclass | a map of one entry, from the name to what it holds |
//! | Option | an option. If the value could itself be null, it stands in a tuple of one |
//! | time | ISO 8601 text |
//! | `byte[]`, UUID, big number | bytes; of a big number, the native ones |
//! | serde-only type | whatever its `Serialize` writes |
//! | part with another serializer | its payload as bytes |

use std::sync::Arc;

use serde::de;

use super::AnyFormat;

use super::view_write::Viewed;
use crate::descriptor::{Field, Foreign, Graph, Id, Kind, Role, Style, VariantFields};
use crate::error::{ErrorKind, Result};

use crate::bytes::leaf::Basic;
use crate::bytes::step::Frame;
use crate::bytes::wire::{Reader, Writer};
use crate::engine::steps::{Format, Site};
use crate::engine::{Codec, Program, Source, Target};
use crate::types::access::mismatch;
use crate::types::fallback::{Context, Departures, Level, Sites, read_any_dialect};

/// Writes and reads a type that has a descriptor in a serde format.
pub(crate) struct ViewCodec {
    format: Arc<dyn AnyFormat>,
    sites: Sites,
}

/// The handle of the whole payload.
const WHOLE: usize = 0;
/// The handle of any value inside the payload.
const INSIDE: usize = 1;

impl ViewCodec {
    pub(crate) fn new(format: Arc<dyn AnyFormat>) -> Self {
        Self { format, sites: Sites::default() }
    }

    fn write_view(&self, handle: usize, source: Source<'_>, w: &mut Writer<'_>) -> Result<()> {
        let start = w.mark();
        let context = Context::for_writing(&self.sites, Departures::PLAIN);
        let written = self.write_in(&context, source, w);
        if written.is_ok() || handle == INSIDE || context.met.get() == Departures::PLAIN {
            return written;
        }
        w.check_size()?;
        w.rewind(start);
        self.write_in(&Context::for_writing(&self.sites, Departures::MARKED), source, w)
    }

    fn write_in(
        &self,
        context: &Context<'_>,
        source: Source<'_>,
        w: &mut Writer<'_>,
    ) -> Result<()> {
        let Source { program, id, value } = source;
        let place =
            ViewNode { program, id, format: &self.format, level: context.level(w.budget.depth) };
        let written = self.format.write_view(&Viewed { place, value }, w);
        context.finish(ErrorKind::InvalidValue, self.format.format_name(), written)
    }

    fn read_view(&self, handle: usize, target: Target<'_>, r: &mut Reader<'_>) -> Result<()> {
        let Target { program, id, slot } = target;
        let len = match self.format.serde_frames() {
            Some(calls) if handle == INSIDE => calls.value_len(r.rest()).ok_or_else(mismatch)?,
            _ => r.rest().len(),
        };
        let payload = r.take(len)?;
        let Some(slot) = slot else { return Ok(()) };
        read_any_dialect(self.format.format_name(), payload, None, |context| {
            let place = ViewNode {
                program,
                id,
                format: &self.format,
                level: context.level(r.budget.depth),
            };
            let values = std::cell::Cell::from_mut(&mut r.budget.dynamic_values);
            context.spending(values, || self.format.read_view(place, payload, slot))
        })
    }
}

impl Codec for ViewCodec {
    fn write(&self, source: Source<'_>, w: &mut Writer<'_>) -> Result<()> {
        self.write_view(WHOLE, source, w)
    }

    fn read(&self, target: Target<'_>, r: &mut Reader<'_>) -> Result<()> {
        self.read_view(WHOLE, target, r)
    }

    fn format(self: Arc<Self>) -> Option<Arc<dyn Format>> {
        self.format.serde_frames().map(|_| self as _)
    }
}

impl Format for ViewCodec {
    fn root(&self) -> usize {
        WHOLE
    }

    fn frame(&self, site: Site<'_>) -> Option<Frame> {
        super::frames::frame(self.format.serde_frames()?, site, INSIDE)
    }

    fn write_at(&self, handle: usize, source: Source<'_>, w: &mut Writer<'_>) -> Result<()> {
        self.write_view(handle, source, w)
    }

    fn read_at(&self, handle: usize, target: Target<'_>, r: &mut Reader<'_>) -> Result<()> {
        self.read_view(handle, target, r)
    }
}

/// A node of the descriptor, with the format and the nesting level at which it is written or read.
#[derive(Clone, Copy)]
pub(crate) struct ViewNode<'a> {
    pub program: &'a Program,
    pub id: Id,
    pub format: &'a Arc<dyn AnyFormat>,
    pub level: Level<'a>,
}

impl<'a> ViewNode<'a> {
    #[inline]
    pub(crate) fn graph(self) -> &'a Graph {
        self.program.graph()
    }

    #[inline]
    pub(crate) fn part(self, id: Id) -> Self {
        Self { id, ..self }
    }

    /// Converts a deserializer's error back into the typeloom error that it stands for.
    #[inline]
    pub(crate) fn recover_read_error<T, E: de::Error>(self, result: Result<T, E>) -> Result<T> {
        result.map_err(|error| self.level.context.recover(ErrorKind::InvalidData, error))
    }

    /// Converts a typeloom error into a deserializer's, and saves the original for `recover_read_error`.
    #[inline]
    pub(crate) fn raise_read_error<T, E: de::Error>(self, result: Result<T>) -> Result<T, E> {
        result.map_err(|error| E::custom(self.level.context.keep(error)))
    }

    /// Returns this node one level deeper, if it counts towards the depth limit.
    #[inline]
    pub(crate) fn enter(self) -> Result<Self> {
        if !self.graph().is_level(self.id) {
            return Ok(self);
        }
        let level = self
            .level
            .enter()
            .map_err(|text| self.level.context.recover(ErrorKind::LimitExceeded, text))?;
        Ok(Self { level, ..self })
    }

    /// Whether a foreign part is embedded as bytes, because another serializer writes it.
    #[inline]
    pub(crate) fn embeds(self, foreign: &Foreign<Id>) -> bool {
        foreign.role != Role::Generic || foreign.encoding_name() != self.format.format_name()
    }

    /// Returns the node that is written in place of this node, such as the inside of a Nullable.
    #[inline]
    pub(crate) fn passes_to(self) -> Option<Self> {
        match &self.graph()[self.id].kind {
            Kind::Foreign(foreign) if self.embeds(foreign) => None,
            _ => self.graph().passes_to(self.id).map(|inner| self.part(inner)),
        }
    }

    /// Whether a value could be written as a null, so that `Some` of it needs a tuple around it.
    pub(crate) fn can_be_null(self) -> bool {
        match self.graph()[self.id].kind {
            Kind::Option(_) | Kind::Basic(Basic::Void | Basic::NullValue) => true,
            _ => self.passes_to().is_some_and(Self::can_be_null),
        }
    }
}

/// How the fields of a record or a variant are grouped.
#[derive(Clone, Copy)]
pub(crate) enum FieldGrouping<'a> {
    Unit,
    One(Id),
    Tuple(&'a [Field<Id>]),
    Named(&'a [Field<Id>]),
    Row(&'a [Field<Id>]),
}

impl<'a> FieldGrouping<'a> {
    #[inline]
    pub(crate) fn of_record(style: Style, fields: &'a [Field<Id>]) -> Self {
        match style {
            Style::Pojo | Style::CaseClass => Self::Named(fields),
            Style::Tuple => Self::Tuple(fields),
            Style::Row | Style::LegacyRow => Self::Row(fields),
        }
    }

    pub(crate) fn of_variant(holds: VariantFields<'a>) -> Self {
        match holds {
            VariantFields::One(id) => Self::One(id),
            VariantFields::Fields([]) => Self::Unit,
            VariantFields::Fields(fields) if !Field::are_positional(fields) => Self::Named(fields),
            VariantFields::Fields([only]) => Self::One(only.ty),
            VariantFields::Fields(fields) => Self::Tuple(fields),
        }
    }
}
