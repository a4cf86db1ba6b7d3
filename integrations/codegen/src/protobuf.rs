//! Replaces Protobuf messages with structs.

use typeloom::descriptor::{Foreign, Graph, Id, Kind};
use typeloom::{Result, TypeInformation};

pub const ENCODINGS: [&str; 2] = ["protobuf", "protobuf-bare"];

pub const REMARK: &str = "// These records hold Protobuf messages. Read them with `restore`, and write them with\n\
    // `create_serializer_for`, under their snapshot and with typeloom's feature `protobuf`. A field\n\
    // has no `number` if only that snapshot can tell how it is written.\n";

pub fn with_messages(outlined: &TypeInformation) -> Result<TypeInformation> {
    let (graph, root) = outlined.graph();
    TypeInformation::build(entered(graph, root), |&id| {
        graph[id].kind.map(|&part| entered(graph, part))
    })
}

/// Returns the shape of a Protobuf message, or `id` itself for any other node.
fn entered(graph: &Graph, id: Id) -> Id {
    match &graph[id].kind {
        kind @ Kind::Foreign(Foreign { shape: Some(shape), .. })
            if ENCODINGS.iter().any(|name| kind.is_encoded_as(name)) =>
        {
            *shape
        }
        _ => id,
    }
}
