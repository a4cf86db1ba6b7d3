//! Expands a descriptor with the contents of its foreign parts, where their backends know them.

use super::{Backend, MAX_DESCRIBED_DEPTH, Policy};
use crate::descriptor::{Foreign, GraphBuilder, Id, Kind, Node, TypeInformation};
use crate::error::Result;

/// The descriptor that is being outlined, or the descriptor that a backend returned for a part.
struct Layer {
    info: TypeInformation,
    /// The encoding name of the part that `info` describes. Empty for the outermost descriptor.
    encoding: String,
    depth: usize,
}

impl Layer {
    /// Whether to ask a backend about `part`. A backend without schemas is not asked again about
    /// parts in its own outline, because that outline already has all that it knows.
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

    /// Returns `info` with a shape for each part that its backend can describe. Unlike an outline,
    /// each shape is true of every dynamic value of the part.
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
