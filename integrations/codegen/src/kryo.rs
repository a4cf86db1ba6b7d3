//! Replaces Kryo parts with the types that their classes declare.

use typeloom::descriptor::{Foreign, Graph, Id, Kind};
use typeloom::{Result, TypeInformation};

pub const REMARK: &str = "// Kryo writes parts of these records. Read them with `restore`, and write them with\n\
    // `create_serializer_for`, under Flink's snapshot and a config that has `Kryo` registered.\n";

/// Replaces each Kryo part with its shape. A part that has no shape is kept.
pub fn with_declared_types(outlined: &TypeInformation) -> Result<TypeInformation> {
    let (graph, root) = outlined.graph();
    TypeInformation::build(contents(graph, root), |&id| match graph[id].kind {
        // A single Option represents both a null and an empty `Optional`.
        Kind::Option(inner) if contents(graph, inner) != inner => {
            Kind::Option(contents(graph, graph.without_nulls(contents(graph, inner))))
        }
        ref kind => kind.map(|&part| contents(graph, part)),
    })
}

fn contents(graph: &Graph, id: Id) -> Id {
    match &graph[id].kind {
        Kind::Foreign(part @ Foreign { shape: Some(shape), .. }) if part.is_kryo() => *shape,
        _ => id,
    }
}
