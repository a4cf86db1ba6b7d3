//! The bytes of a descriptor's values under a schema.
//!
//! A [`Plan`] joins the two, and says what stands at each place. The frames and the interpreter both go by
//! it, and both read just the spelling that they write, which is the one that libraries write: each field
//! once, in order, and packed as the schema says. A message in any other is first respelled.

mod canonical;
mod choices;
mod collections;
mod frames;
mod interpreter;
mod leaf;
mod plan;
mod scopes;

use std::sync::Arc;

use choices::{FieldPresence, Oneof, Symbols};
use collections::RepeatedField;
use leaf::LeafPlace;
use scopes::{Enclosure, MessageScope};

use crate::schema::ProtobufSchema;

pub struct MessagePlan {
    schema: ProtobufSchema,
    /// A handle is an index here. The first is the contents of the whole message.
    places: Vec<FieldPlace>,
    whole: MessageScope,
    /// For a message that has no length, the offset at which the limit on size cuts the input.
    limit: Option<usize>,
}

struct FieldPlace {
    form: WireForm,
    /// If the place is a whole field or oneof, its numbers.
    numbers: Vec<u32>,
    /// A dynamic null leaves the field out.
    is_omissible: bool,
}

/// Each `usize` is the handle of a part.
enum WireForm {
    Leaf(Arc<LeafPlace>),
    Symbol(Arc<Symbols>),
    Within(Arc<Enclosure>, usize),
    Optional(FieldPresence, usize),
    Items(RepeatedField, usize),
    Entries(RepeatedField, [usize; 2]),
    Record(FieldHandles),
    Oneof(Arc<Oneof>, Vec<FieldHandles>),
}

/// The fields of a record or a variant.
struct FieldHandles {
    /// In the order of the descriptor.
    handles: Vec<usize>,
    /// The position and the name of each, in written order.
    order: Vec<(usize, String)>,
}
