//! Finds the code behind each serializer that a plan or a snapshot names.

use std::any::Any;
use std::sync::Arc;

use super::{Backend, Part, Policy, unknown_backend};
use crate::bytes::wire::{Reader, Writer};
use crate::descriptor::{Encoding, Foreign, Graph, Id, Kind, TypeInformation};
use crate::engine::{Codec, LinkedCodec, PayloadCodec, Program, Source, Target};
use crate::error::{Error, ErrorKind, Result};
use crate::types::access::{Payload, Slot, cast, put};
use crate::types::value::{Value, bind_values, is_dynamic};

/// How many described schemas may lie inside each other.
pub(crate) const MAX_DESCRIBED_DEPTH: usize = 16;

pub(crate) fn link(info: TypeInformation, policy: &Policy) -> Result<Program> {
    policy.check_names()?;
    let (graph, root) = info.graph();
    if !graph.nodes.iter().any(|node| matches!(node.kind, Kind::Foreign(_))) {
        return Ok(Program::new(info, Vec::new(), policy.lossy_strings));
    }
    let mut linker = CodecLinker { policy, info, codecs: Vec::new() };
    linker.link_under(root, 0)?;
    Ok(Program::new(linker.info, linker.codecs, policy.lossy_strings))
}

struct CodecLinker<'a> {
    policy: &'a Policy,
    /// The plan, followed by the nodes that backends have described from their schemas.
    info: TypeInformation,
    codecs: Vec<Option<LinkedCodec>>,
}

impl CodecLinker<'_> {
    fn link_under(&mut self, root: Id, described_depth: usize) -> Result<()> {
        let info = self.info.clone();
        let (graph, _) = info.graph();
        self.codecs.resize(graph.nodes.len(), None);
        graph.walk(root, |visited| {
            if let (Kind::Foreign(foreign), None) =
                (&graph[visited.id].kind, &self.codecs[visited.id])
            {
                self.codecs[visited.id] = self.link(graph, visited.id, foreign, described_depth)?;
            }
            Ok(true)
        })
    }

    /// Finds the codec for a foreign node. A node gets none if it is only ever skipped by its
    /// length. A node that needs the JVM also gets none, so that records in which it is null can
    /// still be read.
    fn link(
        &mut self,
        graph: &Graph,
        id: Id,
        foreign: &Foreign<Id>,
        described_depth: usize,
    ) -> Result<Option<LinkedCodec>> {
        let node = &graph[id];
        let capabilities = &node.binding().innermost().0.capabilities;
        let unnamed = || {
            Error::new(ErrorKind::InvalidSnapshot, "the snapshot names no serializer for this part")
        };
        let encoding = foreign.encoding.as_ref().ok_or_else(unnamed)?;
        let is_dropped = node.binding.is_none();
        if (is_dropped && !encoding.unframed) || self.policy.needs_jvm(foreign) {
            return Ok(None);
        }

        let mut values = foreign.shape;
        if (is_dropped || is_dynamic(node))
            && let Some(described) = self.policy.describe(foreign)?
        {
            values = Some(self.add_described(&described, described_depth + 1)?);
        }
        let part = Part {
            foreign,
            encoding,
            shape: values.map(|id| self.info.at(id)),
            capabilities,
            field: graph.field_holding(id),
            limits: self.policy.limits,
            lossy_strings: self.policy.lossy_strings,
        };
        // With no descriptor and no schema, only a serde format could look into a dynamic value.
        let can_stay_bytes = is_dynamic(node) && !encoding.unframed;
        let has_nothing_to_read_by = values.is_none() && !node.kind.is_serde_only();
        let codec = match (self.policy.backend_of(foreign), part.own()) {
            (Some(backend), _) if !(can_stay_bytes && has_nothing_to_read_by) => {
                backend_codec(backend, &part)?
            }
            (_, Some((own, codec))) if own.name == encoding.name => codec,
            _ if can_stay_bytes => {
                Box::new(PayloadCodec { payload: Arc::new(RawBytes), version: encoding.version })
            }
            _ => return Err(unknown_backend(&encoding.name)),
        };
        Ok(Some(LinkedCodec { codec: codec.into(), values: values.unwrap_or(id) }))
    }

    /// Adds the nodes of a described schema, bound to dynamic values, and returns their root.
    fn add_described(&mut self, described: &TypeInformation, depth: usize) -> Result<Id> {
        if depth > MAX_DESCRIBED_DEPTH {
            return Err(Error::new(
                ErrorKind::LimitExceeded,
                "too many schemas lie inside each other",
            ));
        }
        described.graph().0.check_complete(described.graph().1)?;
        let (graph, root) = self.info.graph();
        let mut graph = graph.clone();
        let added = graph.import(&bind_values(described));
        self.info = graph.finish(root);
        self.link_under(added, depth).map(|()| added)
    }
}

fn backend_codec(backend: &dyn Backend, part: &Part<'_>) -> Result<Box<dyn Codec>> {
    let current = backend.encoding();
    let Encoding { name, version, .. } = part.encoding;
    if !current.reads_version(*version) {
        let message =
            format!("version {} of `{name}` does not read version {version}", current.version);
        return Err(Error::new(ErrorKind::Incompatible, message));
    }
    let codec = backend.codec(part)?;
    Ok(if *version == current.version { codec } else { Box::new(OldVersion(codec)) })
}

/// The codec for bytes of a version that the backend reads but no longer writes. It has no
/// `Format`, since frames would bypass its refusal to write.
struct OldVersion(Box<dyn Codec>);

impl Codec for OldVersion {
    fn write(&self, _: Source<'_>, _: &mut Writer<'_>) -> Result<()> {
        let message =
            "the backend no longer writes the snapshot's version; write under a new snapshot";
        Err(Error::new(ErrorKind::Unsupported, message))
    }

    fn read(&self, target: Target<'_>, r: &mut Reader<'_>) -> Result<()> {
        self.0.read(target, r)
    }

    fn takes_all_input(&self) -> bool {
        self.0.takes_all_input()
    }
}

/// Keeps a payload that cannot be decoded here as [`Value::Bytes`], so that nothing is lost.
struct RawBytes;

impl Payload for RawBytes {
    fn write(&self, value: &dyn Any, w: &mut Writer<'_>) -> Result<()> {
        match cast(value)? {
            Value::Bytes(payload) => Ok(w.put(payload)?),
            _ => Err(Error::invalid_value(
                "this part has a serializer of its own, so its value is its payload as bytes",
            )),
        }
    }

    fn read(&self, _: u32, r: &mut Reader<'_>, slot: Slot<'_>) -> Result<()> {
        put(slot, Value::Bytes(r.take_rest().to_vec()))
    }
}
