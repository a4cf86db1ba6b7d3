//! Where in its type a value stands, and what a null means there.

use typeloom::descriptor::{Basic, Graph, Id, Kind};
use typeloom::{Instance, Value};

use super::kryo;
use super::union::AcceptedSpellings;
use crate::markers::VARIANT;

/// The type of a value, and what its surroundings say of it.
#[derive(Clone, Copy)]
pub(crate) struct ParseContext {
    pub id: Id,
    /// The container has a flag for a null here.
    pub has_flag: bool,
    /// As in Java, and not only in an Option.
    pub nulls_anywhere: bool,
    /// Java's `Void` is always null, but Rust's `()` is a value.
    pub void_is_null: bool,
    /// Any object may be of a subclass.
    pub is_in_kryo: bool,
    /// A value whose class Kryo needs and no type tells becomes an [`OpenValue`], and not an error.
    pub leaves_classes_open: bool,
    pub spelling: AcceptedSpellings,
    /// How many more levels there may be.
    pub depth: usize,
}

impl ParseContext {
    pub(crate) fn root(id: Id, depth: usize) -> Self {
        Self {
            id,
            has_flag: false,
            nulls_anywhere: false,
            void_is_null: false,
            is_in_kryo: false,
            leaves_classes_open: false,
            spelling: AcceptedSpellings::Usual,
            depth,
        }
    }

    /// What null stands for, unless the type gives it a meaning of its own or none.
    pub(crate) fn null(self, graph: &Graph) -> Option<Value> {
        match &graph[self.id].kind {
            Kind::Nullable { inner, .. } => Self { id: *inner, has_flag: true, ..self }.null(graph),
            // Scala programs use `None`, and next to never null.
            _ if matches!(graph[graph.without_nulls(self.id)].kind, Kind::ScalaOption(_)) => {
                Some(Value::Option(None))
            }
            Kind::Option(_) => Some(Value::Null),
            Kind::Foreign(part) if kryo::is_optional(graph, part) => {
                Some(Instance::new(&*part.name, Value::Null).into())
            }
            kind if kind.is_encoded_as(VARIANT) => Some(Value::Void),
            _ if self.is_in_kryo => Some(Value::Null),
            Kind::Basic(Basic::NullValue) => None,
            Kind::Basic(Basic::Void) if !self.has_flag || !self.void_is_null => None,
            _ => self.nulls_anywhere.then_some(Value::Null),
        }
    }

    /// The value of a field that is left out. Flink's snapshots do not tell `int` from `Integer`,
    /// and a null in the former would fail the job, so there a null must be written out.
    pub(crate) fn absent(self, graph: &Graph) -> Option<Value> {
        let may_be_primitive = graph.basic(self.id).is_some_and(Basic::is_primitive);
        self.null(graph)
            .filter(|_| !may_be_primitive && self.spelling != AcceptedSpellings::Printed)
    }
}
