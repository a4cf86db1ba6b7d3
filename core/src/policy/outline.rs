//! A descriptor with the insides of its foreign parts, as far as their backends can tell them.

use super::{Backend, MAX_DESCRIBED_DEPTH, Policy};
use crate::descriptor::{Foreign, GraphBuilder, Id, Kind, Node, TypeInformation};
use crate::error::Result;

/// The descriptor that is being outlined, or what a backend has given for a part of it.
struct Layer {
    info: TypeInformation,
    /// The encoding of that part.
    encoding: String,
    depth: usize,
}

impl Layer {
    /// Whether a backend may know more of `part`. One that has no schemas has told all that it knows
    /// of its own parts already.
    fn is_open(&self, part: &Foreign<Id>) -> bool {
        part.shape.is_none()
            && self.depth < MAX_DESCRIBED_DEPTH
            && (part.has_schema() || part.encoding_name() != self.encoding)
    }
}

impl Policy {
    /// `info` with a shape for each part that its backend can outline.
    pub fn outline(&self, info: &TypeInformation) -> Result<TypeInformation> {
        self.with_shapes(info, |backend, part, field| backend.outline(part, field))
    }

    /// `info` with a shape for each part whose dynamic values all have one.
    pub fn describe_all(&self, info: &TypeInformation) -> Result<TypeInformation> {
        self.with_shapes(info, |backend, part, _| backend.describe(part))
    }

    fn with_shapes(
        &self,
        info: &TypeInformation,
        shape_of: impl Fn(
            &dyn Backend,
            &Foreign<Id>,
            Option<(&str, &str)>,
        ) -> Result<Option<TypeInformation>>,
    ) -> Result<TypeInformation> {
        // A key is the index of one of these layers, and a node of it.
        let mut layers = vec![Layer { info: info.clone(), encoding: String::new(), depth: 0 }];
        let mut failure = None;
        let outlined = GraphBuilder::build((0, info.graph().1), |&(index, id), ids| {
            let layer = &layers[index];
            let (graph, _) = layer.info.graph();
            let mut node = graph[id].clone();
            node.kind = node.kind.map(|&part| ids.id_of((index, part)));
            if let Kind::Foreign(part) = &mut node.kind
                && let Some(backend) = self.backend_of(part).filter(|_| layer.is_open(part))
            {
                let depth = layer.depth + 1;
                match shape_of(backend, part, graph.field_holding(id)) {
                    Ok(Some(info)) => {
                        part.shape = Some(ids.id_of((layers.len(), info.graph().1)));
                        layers.push(Layer { info, encoding: part.encoding_name().into(), depth });
                    }
                    Ok(None) => {}
                    Err(error) => failure = Some(error),
                }
            }
            Node { parameters: vec![], ..node }
        });
        outlined.check(0)?;
        failure.map_or_else(|| Ok(outlined.finish(0)), Err)
    }
}
