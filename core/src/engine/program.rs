//! A bound descriptor with a codec at each foreign node: everything needed to write and read.

use std::any::{Any, TypeId};
use std::sync::Arc;

use super::plain::plain_type;
use super::skip::{Interior, ValueExtent};
use super::steps::Format;
use super::structure::NullMarking;
use super::{Layout, LinkedCodec, PayloadCodec, Source, Target};
use crate::bytes::leaf::Scalar;
use crate::bytes::step::AnyStep;
use crate::bytes::wire::{Budget, Fault, Flag, Reader, Writer};
use crate::descriptor::{
    Accessor, CodeSupport, CompiledCode, Graph, Id, Kind, TypeInformation, released,
};
use crate::error::{Error, ErrorKind, Result};
use crate::types::access::{Access, BuildFrom, Slot};
use crate::types::value::is_dynamic;

pub(crate) struct Program {
    info: TypeInformation,
    pub(super) prepared: Vec<Prepared>,
    lossy_strings: bool,
}

/// The facts about one node that are computed ahead, so that no record pays for them.
pub(super) struct Prepared {
    /// The Rust type's compiled native code, if it covers the whole subtree.
    pub compiled_code: Option<CompiledCode>,
    /// The length of a value in bytes: first without a null flag in front, then with one.
    pub extents: [ValueExtent; 2],
    pub interior: Interior,
    /// Whether the node counts towards the depth limit.
    pub is_level: bool,
    pub is_dynamic: bool,
    /// False for a field that is only skipped.
    pub is_bound: bool,
    /// Whether the node is foreign and its values go straight to the codec, because they have no
    /// wrapper and cannot be null.
    pub is_payload: bool,
    /// Whether the node is foreign and its payload has a length in front.
    pub is_framed: bool,
    /// False if the Rust type alone shows that no value [is null](Graph::is_null).
    pub may_be_null: bool,
    /// The access to the node's values, or `None` if they have a wrapper.
    pub access: Option<Arc<dyn Access>>,
    /// The node inside any Nullables, which is the node that a backend sees.
    pub past_nullables: Id,
    /// The layout of the node `past_nullables`.
    pub layout: Layout,
    /// The node's direct parts.
    pub parts: Box<[Id]>,
    /// The field types of each variant, if the node has variants.
    variants: Box<[Box<[Id]>]>,
    plain_type: Option<TypeId>,
    /// How a null is marked: first without a null flag in front, then with one.
    presence: [NullMarking; 2],
    linked: Option<LinkedCodec>,
}

impl Prepared {
    fn of(graph: &Graph, id: Id, is_interpreted: bool, linked: Option<LinkedCodec>) -> Self {
        let node = &graph[id];
        let is_bound = node.binding.is_some();
        let access = match &node.binding().accessor {
            Accessor::Direct(access) => Some(access.clone()),
            Accessor::Wrapped(..) => None,
        };
        let not_nullable = |&id: &Id| !matches!(graph[id].kind, Kind::Nullable { .. });
        let past_nullables = graph.null_layers(id).find(not_nullable).unwrap_or(id);
        Self {
            compiled_code: match node.binding().code {
                CodeSupport::Compiled(code) if !is_interpreted => Some(code),
                _ => None,
            },
            extents: [false, true].map(|is_flagged| ValueExtent::of(graph, id, is_flagged)),
            interior: Interior::of(graph, id),
            is_level: graph.is_level(id),
            is_dynamic: is_bound && is_dynamic(node),
            is_bound,
            is_payload: matches!(node.kind, Kind::Foreign(_))
                && is_bound
                && access.is_some()
                && !is_dynamic(node),
            is_framed: graph.is_framed(id),
            may_be_null: may_be_null(graph, id),
            access,
            past_nullables,
            layout: Layout::of(graph, past_nullables),
            parts: node.kind.parts().copied().collect(),
            variants: graph
                .variants(id)
                .map(|(_, fields)| fields.iter().map(|(_, ty)| ty).collect())
                .collect(),
            plain_type: plain_type(graph, id),
            presence: [Flag::None, Flag::IsNull].map(|flag| NullMarking::of(graph, id, flag)),
            linked,
        }
    }

    /// Returns the field types of the variant at `index`, or all the node's parts if it has no
    /// variants.
    #[inline]
    pub(super) fn fields(&self, index: usize) -> Option<&[Id]> {
        match self.layout {
            Layout::Variant => self.variants.get(index).map(|fields| &**fields),
            _ => Some(&self.parts),
        }
    }
}

fn may_be_null(graph: &Graph, mut id: Id) -> bool {
    // The bound ends the loop on a type that is nothing but a Nullable of itself.
    for _ in 0..graph.nodes.len() {
        let binding = graph[id].binding();
        if binding.layers().any(|layer| layer.capabilities.shows_null) {
            return true;
        }
        match graph.passes_to(id) {
            // The encoding itself writes the null of an Option inside it.
            Some(inner)
                if matches!(graph[id].kind, Kind::Foreign(_)) && graph.is_optional(inner) =>
            {
                return false;
            }
            Some(inner) => id = inner,
            None => return binding.innermost().1.may_be_null(),
        }
    }
    true
}

impl Program {
    /// Prepares each node of `info`. `codecs` is indexed by node id, and may be shorter than the
    /// list of nodes.
    pub(crate) fn new(
        info: TypeInformation,
        codecs: Vec<Option<LinkedCodec>>,
        lossy_strings: bool,
    ) -> Self {
        let (graph, _) = info.graph();
        let interpreted =
            graph.reaching(|id| matches!(graph[id].binding().code, CodeSupport::Interpreted));
        let mut codecs = codecs.into_iter();
        let prepare = |id| Prepared::of(graph, id, interpreted[id], codecs.next().flatten());
        let prepared = (0..graph.nodes.len()).map(prepare).collect();
        Self { prepared, info, lossy_strings }
    }

    #[inline]
    pub(crate) fn graph(&self) -> &Graph {
        self.info.graph().0
    }

    #[inline]
    pub(crate) fn root(&self) -> Id {
        self.info.graph().1
    }

    pub(crate) fn info(&self) -> &TypeInformation {
        &self.info
    }

    #[inline]
    pub(crate) fn is_level(&self, id: Id) -> bool {
        self.prepared[id].is_level
    }

    #[inline]
    pub(crate) fn is_dynamic(&self, id: Id) -> bool {
        self.prepared[id].is_dynamic
    }

    /// Counts `count` parts of the node `id` against the limit on dynamic values, before they are
    /// read. Does nothing if the node is not dynamic.
    #[inline]
    pub(super) fn hold_parts(
        &self,
        id: Id,
        count: usize,
        budget: &mut Budget,
    ) -> Result<(), Fault> {
        if self.is_dynamic(id) { budget.hold_values(count) } else { Ok(()) }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn is_null(&self, id: Id, value: &dyn Any) -> bool {
        self.prepared[id].may_be_null && self.views_as_null(id, value)
    }

    #[inline(never)]
    fn views_as_null(&self, id: Id, value: &dyn Any) -> bool {
        self.graph().is_null(id, value)
    }

    /// Returns the node's access and the value inside its wrappers, if each wrapper can lend its
    /// inner value. Borrowing is faster than unwrapping through callbacks.
    #[inline]
    pub(super) fn unwrapped<'a>(
        &'a self,
        id: Id,
        value: &'a dyn Any,
    ) -> Option<(&'a dyn Access, &'a dyn Any)> {
        match &self.prepared[id].access {
            Some(access) => Some((&**access, value)),
            None => self.borrowed(id, value),
        }
    }

    fn borrowed<'a>(
        &'a self,
        id: Id,
        mut value: &'a dyn Any,
    ) -> Option<(&'a dyn Access, &'a dyn Any)> {
        let mut layer = self.graph()[id].binding();
        loop {
            match &layer.accessor {
                Accessor::Direct(access) => return Some((&**access, value)),
                Accessor::Wrapped(wrapper, inner) => {
                    value = wrapper.borrow(value)?;
                    layer = inner;
                }
            }
        }
    }

    /// Whether the node's values are `T`s that a backend [may use directly](plain_type).
    #[inline]
    pub(super) fn holds_plain<T: 'static>(&self, id: Id) -> bool {
        self.prepared[id].plain_type == Some(TypeId::of::<T>())
    }

    /// Returns the precomputed result of [`NullMarking::of`].
    #[inline]
    pub(crate) fn presence(&self, id: Id, flag: Flag) -> NullMarking {
        match flag {
            Flag::None => self.prepared[id].presence[0],
            flag => self.prepared[id].presence[1].behind(flag),
        }
    }

    /// Whether the root type's compiled native code covers the whole record.
    pub(crate) fn is_compiled(&self) -> bool {
        self.prepared[self.root()].compiled_code.is_some()
    }

    /// Builds the value of a basic type.
    #[inline]
    pub(super) fn build_scalar(&self, id: Id, scalar: Scalar<'_>, slot: Slot<'_>) -> Result<()> {
        let binding = self.graph()[id].binding();
        let repaired = self.lossy_strings.then(|| scalar.without_lone_surrogates()).flatten();
        // A type that can hold a lone surrogate keeps it, so the original is tried first.
        match (binding.build(BuildFrom::Scalar(scalar), slot), repaired) {
            (Err(error), Some(repaired)) if error.kind() == ErrorKind::LoneSurrogate => {
                binding.build(BuildFrom::Scalar(repaired), slot)
            }
            (built, _) => built,
        }
    }

    /// Writes a value with the codec of the foreign node `id`. The value must already be unwrapped.
    #[inline]
    pub(super) fn encode(&self, id: Id, value: &dyn Any, w: &mut Writer<'_>) -> Result<()> {
        let LinkedCodec { codec, values } = self.linked(id)?;
        codec.write(Source { program: self, id: *values, value }, w)
    }

    /// Reads a value with the codec of the foreign node `id`, or skips it if there is no slot.
    #[inline]
    pub(super) fn decode(&self, id: Id, r: &mut Reader<'_>, slot: Option<Slot<'_>>) -> Result<()> {
        let LinkedCodec { codec, values } = self.linked(id)?;
        codec.read(Target { program: self, id: *values, slot }, r)
    }

    /// Returns the format of a foreign node's codec, and the node whose values the codec handles.
    pub(super) fn format_of(&self, id: Id) -> Option<(Arc<dyn Format>, Id)> {
        let LinkedCodec { codec, values } = self.prepared[id].linked.as_ref()?;
        Some((codec.clone().format()?, *values)).filter(|_| *values != id)
    }

    /// Whether a record extends to the end of the input, because nothing in it marks its end.
    pub(crate) fn takes_all_input(&self) -> bool {
        self.prepared[self.root()].linked.as_ref().is_some_and(|own| own.codec.takes_all_input())
    }

    /// Returns the step of a foreign node whose Rust type brings a serializer for whole values.
    pub(super) fn payload_step(&self, id: Id) -> Option<AnyStep> {
        let codec =
            &self.prepared[id].linked.as_ref().filter(|_| self.prepared[id].is_framed)?.codec;
        let PayloadCodec { payload, version } = (&**codec as &dyn Any).downcast_ref()?;
        payload.clone().step(*version)
    }

    #[inline]
    fn linked(&self, id: Id) -> Result<&LinkedCodec> {
        self.prepared[id].linked.as_ref().ok_or_else(|| self.lacks_codec(id))
    }

    /// Whether the codec of a foreign node can write a null itself. That matters where the native
    /// format cannot mark one.
    pub(super) fn codec_has_null(&self, id: Id) -> bool {
        let Kind::Foreign(part) = &self.graph()[id].kind else { return false };
        let described = self.prepared[id].linked.as_ref().filter(|_| part.shape.is_none());
        part.holds_java_objects()
            || described.is_some_and(|linked| self.graph().is_optional(linked.values))
    }

    #[cold]
    fn lacks_codec(&self, id: Id) -> Error {
        let name = self.graph().name(id).unwrap_or_default();
        let message = match &self.graph()[id].kind {
            Kind::Foreign(foreign) if foreign.is_kryo() => {
                format!("`{name}` is written by Kryo; {}", released::kryo_remedy())
            }
            _ => format!(
                "typeloom does not know the serializer of `{name}`; in the Flink job, give the field a type that Flink serializes natively"
            ),
        };
        Error::new(ErrorKind::Unsupported, message)
    }

    /// Encodes a value of the foreign node `id` into a new buffer, for a format that embeds the
    /// payload as bytes.
    pub(crate) fn payload_bytes(
        &self,
        id: Id,
        value: &dyn Any,
        budget: &mut Budget,
    ) -> Result<Vec<u8>> {
        let mut payload = Vec::new();
        let mut w = Writer::new(&mut payload, &budget.remaining());
        let written =
            self.graph()[id].binding().unwrap(value, |_, value| self.encode(id, value, &mut w));
        // An offset into these bytes would mean nothing to the caller.
        written.map_err(|error| error.with_offset(None))?;
        *budget = w.budget;
        w.finish()?;
        Ok(payload)
    }

    /// Reads a payload of the foreign node `id` that is `len` bytes long.
    pub(crate) fn read_payload(
        &self,
        id: Id,
        len: usize,
        r: &mut Reader<'_>,
        slot: Slot<'_>,
    ) -> Result<()> {
        let binding = self.graph()[id].binding();
        r.within(len, |r| binding.wrap(slot, |_, slot| self.decode(id, r, Some(slot))))
    }
}
