//! The inside of a [`TypeInformation`], for code that walks or builds one.
//!
//! A descriptor is a [`Graph`] of nodes, so a recursive type is just a cycle. The same graph serves
//! as the plan and as the snapshot, once dispatch has named a serializer in each [`Foreign`] node.
//!
//! ```
//! use typeloom::TypeInformation;
//! use typeloom::descriptor::{Basic, Kind};
//!
//! let info = TypeInformation::of::<(i32, Vec<(String, i64)>)>();
//! let (graph, root) = info.graph();
//! let mut leaves = Vec::new();
//! graph.walk(root, |visited| {
//!     if let Kind::Basic(basic) = graph[visited.id].kind {
//!         leaves.push((visited.path(), basic));
//!     }
//!     Ok(true)
//! })?;
//! assert_eq!(leaves[1], ("f1[].f0".into(), Basic::String));
//! # Ok::<(), typeloom::Error>(())
//! ```

pub(crate) mod binding;
mod display;
mod encoding;
mod fields;
mod graph;
pub(crate) mod information;
mod kind;
mod lattice;
mod renaming;
mod stored;
mod values;
mod walk;

pub use encoding::{Encoding, Foreign, Role};
pub use graph::{Graph, Id, Node};
pub use kind::{EnumType, Field, Hierarchy, Kind, Missing, Record, Style, Variant};
pub use values::VariantFields;
pub use walk::Visited;

pub use crate::bytes::leaf::Basic;
pub use crate::error::join_path;

pub(crate) use binding::{
    Accessor, Binding, Capabilities, CodeSupport, CompiledCode, DefaultValue, Directive, Factory,
};
pub(crate) use display::QuotedName;
pub(crate) use encoding::released;
pub(crate) use fields::SelectedField;
pub(crate) use graph::GraphBuilder;
pub(crate) use information::TypeInformation;
pub(crate) use lattice::ANY;
pub(crate) use stored::StoredDescriptor;
