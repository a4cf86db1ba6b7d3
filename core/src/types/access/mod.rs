//! Access to values, for formats that do not know their Rust types.
//!
//! A format walks a descriptor and asks an [`Access`] at each node to expose a value or to build
//! one. So each format is written once, for derived types and dynamic values alike, and the derive
//! generates no code for any particular format.

mod values;

mod payload;

mod remap;

pub(crate) use values::{
    AbsentAccess, Access, BuildFrom, Fill, Opaque, OuterLayer, Slot, VisitValue, Wrapper, built,
    capacity, cast, existing, existing_or_default, mismatch, not_nullable, refill,
};
pub use values::{FillFields, RustType, put};

pub(crate) use payload::{Payload, PayloadOf};

pub(crate) use remap::{FieldCheck, FieldReorder, FreshField, Remap, Slots, VariantMap, no_place};
