//! Writes and reads the values of a descriptor under a Protobuf schema.
//!
//! A [`MessagePlan`] joins the descriptor and the schema, and says how each place is encoded. The
//! frames and the interpreter both follow it. Both read only the canonical form that they write,
//! which is also what Protobuf libraries write: each field once, in order, and packed as the schema
//! says. Any other message is first rewritten ("respelled") in that form.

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

/// How each node of a descriptor is encoded under a schema.
pub struct MessagePlan {
    schema: ProtobufSchema,
    /// All places, indexed by handle. The first is the contents of the whole message.
    places: Vec<FieldPlace>,
    whole: MessageScope,
    /// For a message that has no length, the offset at which the limit on size cuts the input.
    limit: Option<usize>,
}

/// One node of the descriptor at one position in the schema.
struct FieldPlace {
    form: WireForm,
    /// The field numbers of the place if it is a whole field or oneof, and otherwise empty.
    numbers: Vec<u32>,
    /// Whether a dynamic null is written by omitting the field.
    is_omissible: bool,
}

/// How a place is encoded. Each `usize` is the handle of a nested place.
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
    /// The handle of each field, in the order of the descriptor.
    handles: Vec<usize>,
    /// The position in the descriptor and the name of each field, in the order of writing.
    order: Vec<(usize, String)>,
}
