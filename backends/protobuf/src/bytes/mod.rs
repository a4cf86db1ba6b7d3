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

use choices::{Oneof, Presence, Symbols};
use collections::Run;
use leaf::LeafPlace;
use scopes::{Around, Body};

use crate::schema::Schema;

pub struct Plan {
    schema: Schema,
    /// A handle is an index here. The first is the contents of the whole message.
    places: Vec<Place>,
    whole: Body,
    /// For a message that has no length, the offset at which the limit on size cuts the input.
    limit: Option<usize>,
}

struct Place {
    form: Form,
    /// If the place is a whole field or oneof, its numbers.
    numbers: Vec<u32>,
    /// A dynamic null leaves the field out.
    is_omissible: bool,
}

/// Each `usize` is the handle of a part.
enum Form {
    Leaf(Arc<LeafPlace>),
    Symbol(Arc<Symbols>),
    Within(Arc<Around>, usize),
    Optional(Presence, usize),
    Items(Run, usize),
    Entries(Run, [usize; 2]),
    Record(Fields),
    Oneof(Arc<Oneof>, Vec<Fields>),
}

/// The fields of a record or a variant.
struct Fields {
    /// In the order of the descriptor.
    handles: Vec<usize>,
    /// The position and the name of each, in written order.
    order: Vec<(usize, String)>,
}
