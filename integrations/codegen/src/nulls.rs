//! Makes the positions where Flink allows null explicit, as Options.

use typeloom::descriptor::{Id, Kind};
use typeloom::{Result, TypeInformation};

/// What a node of the new descriptor stands for.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Spelled {
    /// An Option around this node.
    Optional(Id),
    /// The node itself. `is_held` says whether an enclosing Option already represents its null.
    Plain { id: Id, is_held: bool },
}

/// Returns a descriptor with the layout of `info`, and one Option wherever a null can be written.
pub fn with_options(info: &TypeInformation) -> Result<TypeInformation> {
    // Flink marks a null at the outermost flag. Only nested Options use the inner flags.
    let (graph, root) = info.graph();
    let mut uses_inner_flags = false;
    graph.walk(root, |visited| {
        uses_inner_flags |=
            matches!(graph[visited.id].kind, Kind::Option(inner) if graph.is_optional(inner));
        Ok(true)
    })?;

    let plain = info.without_options();
    let (graph, root) = plain.graph();
    // Kryo can write null without a null flag.
    let is_kryo = |id: Id| matches!(&graph[id].kind, Kind::Foreign(part) if part.is_kryo());
    let spell = |id, has_flag| {
        if has_flag || graph.has_null_form(id) || is_kryo(id) {
            Spelled::Optional(id)
        } else {
            Spelled::Plain { id, is_held: false }
        }
    };
    let held = |&id: &Id| Spelled::Plain { id, is_held: true };
    TypeInformation::build(spell(root, false), |&spelled| match spelled {
        Spelled::Optional(id) => Kind::Option(held(&id)),
        Spelled::Plain { id, is_held } => match &graph[id].kind {
            kind @ Kind::Hierarchy(_) => kind.map(held),
            kind @ Kind::Nullable { .. } if is_held && !uses_inner_flags => kind.map(held),
            kind => {
                let mut flags = (0..).map(|index| kind.has_null_flag(index));
                kind.map(|&part| spell(part, flags.next() == Some(true)))
            }
        },
    })
}
