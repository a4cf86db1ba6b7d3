//! Dispatch: who writes each part of a type.
//!
//! A plan is a descriptor in which every foreign node names its serializer. It is made once,
//! printed by `explain()`, stored by `snapshot()`, and linked into a program that runs.

mod backend;
mod custom;
mod dispatch;
mod explain;
mod link;
mod outline;
mod settings;

pub use backend::{Backend, Part, SchemaChange};
pub(crate) use backend::{SerdeBackend, encoding_of};
pub use custom::{AnySerializer, Candidate, CustomSerializer, DefaultSerializerRule};
pub(crate) use dispatch::Plan;
pub use explain::{Explanation, PlanEntry, WrittenBy};
pub(crate) use link::MAX_DESCRIBED_DEPTH;
pub(crate) use link::link;
pub use settings::find;
pub use settings::{Config, Fallback, Forced, Policy, ShippedPolicy};
pub(crate) use settings::{is_named, unknown_backend};
