//! Writing, reading, skipping and resolving one datum.

mod dialect;
mod far_time;
mod frames;
mod java;
mod leaf;
mod logical;
mod read;
mod resolve;
#[cfg(feature = "apache-avro")]
mod serde_read;
mod skip;
mod transcode;
mod write;

pub use dialect::{Datum, Dialect};
pub use far_time::WriterType;
pub use frames::AvroFormat;
pub use leaf::{natural_basic, reads_as, to_datum};
pub use resolve::{Resolution, ResolutionRules};
#[cfg(feature = "apache-avro")]
pub use serde_read::SerdeReader;
pub use skip::skip;
use typeloom_core::descriptor::{Graph, Id, Kind, VariantFields};

use crate::schema::{Node, Schema, Type};

/// The interpreter, which walks a schema and the values of a descriptor together. One was derived
/// from the other, so both have the same fields and branches in the same order.
#[derive(Clone, Copy)]
pub struct Walk<'a> {
    pub schema: &'a Schema,
    pub dialect: Dialect,
    pub writer_type: WriterType,
}

/// Whether the variants of a node hold data, and so map to a union instead of an enum.
#[inline]
pub fn has_branches(graph: &Graph, id: Id) -> bool {
    match &graph[id].kind {
        Kind::Enum(all) => all.has_data(),
        kind => matches!(kind, Kind::Either { .. } | Kind::ScalaOption(_) | Kind::Hierarchy(_)),
    }
}

/// Whether the variants of the node `id` are the symbols of `node`, and not branches.
#[inline]
fn are_symbols(graph: &Graph, id: Id, node: &Node) -> bool {
    matches!(node.ty, Type::Enum { .. }) && !has_branches(graph, id)
}

/// Whether a variant holds `branch` as its one value. If not, `branch` is a record of its fields.
#[inline]
fn holds_branch(graph: &Graph, id: Id, variant: usize, branch: &Node) -> bool {
    let generated_field = match graph.variant(id, variant) {
        Some((_, VariantFields::One(_))) => "value",
        Some((_, VariantFields::Fields([only]))) if only.name == "f0" => "f0",
        _ => return false,
    };
    branch.only_field(generated_field).is_none() || graph[id].kind.is_untagged()
}

/// Scales the depth limit for code that walks only the schema. A schema has records that are not a
/// level of the type, such as a map's entries. The exact limit is applied when the value is built.
fn schema_depth(depth: usize) -> usize {
    depth.saturating_mul(3).saturating_add(3)
}
