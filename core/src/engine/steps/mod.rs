//! Links a Rust type, a layout and a format to steps: one function for each place in the type.
//!
//! A [`Format`] says which bytes surround each part and how each leaf is written. It is asked only
//! during linking. The steps then know the order of the fields, what to skip and what to fill in,
//! so any schema and any old layout is as fast as the type's current layout. A part that has no
//! step goes to the format's interpreter, without slowing down the other parts.

mod format;
mod input;
mod native;
mod output;
mod place;
mod records;
mod rust_types;
mod tree;
mod values;

use std::sync::Arc;

pub use format::{Format, Site};
pub(crate) use input::MAX_UNCOUNTED_VALUES;
pub use input::RecordInput;
pub use output::Output;
pub(crate) use tree::Tree;

use super::Program;
use crate::bytes::step::{Linked, ValueType};
use crate::bytes::wire::Flag;
use place::{Linking, Place};

/// Links the step for a whole record, preceded by the null flag `flag`. Returns `None` if the
/// interpreter would handle the entire record.
pub(crate) fn link<T: 'static>(program: &Arc<Program>, flag: Flag) -> Option<Linked<T>> {
    let linking = Linking::new(program);
    let (step, is_interpreted) = Place::root(&linking, flag).any_step(ValueType::of::<T>());
    step.typed().filter(|_| !is_interpreted)
}
