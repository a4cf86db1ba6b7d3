//! The context in which a value is parsed, and what null means there.

use typeloom::descriptor::{Basic, Graph, Id, Kind};
use typeloom::{Instance, Value};

use super::kryo;
use super::union::AcceptedSpellings;
use crate::markers::VARIANT;

/// The type of a value, and the settings that it inherits from the values around it.
#[derive(Clone, Copy)]
pub(crate) struct ParseContext {
    pub id: Id,
    /// Whether the container writes a null flag for this value.
    pub has_flag: bool,
    /// Whether any value may be null, as in Java, and not only an `Option`.
    pub nulls_anywhere: bool,
    /// Whether `Void` is parsed as null. Java's `Void` is always null, but Rust's `()` is a value.
    pub void_is_null: bool,
    /// Whether the value is inside a Kryo part, where any object may be of a subclass.
    pub is_in_kryo: bool,
    /// Whether a value whose class Kryo needs, but no type declares, becomes an `OpenValue` instead
    /// of an error.
    pub has_open_classes: bool,
    pub spelling: AcceptedSpellings,
    /// How many more levels of nesting are allowed.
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
            has_open_classes: false,
            spelling: AcceptedSpellings::Usual,
            depth,
        }
    }

    /// Returns the value that JSON's `null` stands for here. It is `None` if null is not allowed,
    /// or if the type parses `null` as one of its ordinary values.
    pub(crate) fn null(self, graph: &Graph) -> Option<Value> {
        match &graph[self.id].kind {
            Kind::Nullable { inner, .. } => Self { id: *inner, has_flag: true, ..self }.null(graph),
            // Scala programs use `None`, and almost never null.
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

    /// Returns the value of an omitted field, or `None` if the field is required. Flink's snapshots
    /// do not distinguish `int` from `Integer`, and a null in an `int` would fail the job. So a
    /// field that may be primitive needs an explicit `null`.
    pub(crate) fn absent(self, graph: &Graph) -> Option<Value> {
        let may_be_primitive = graph.basic(self.id).is_some_and(Basic::is_primitive);
        self.null(graph)
            .filter(|_| !may_be_primitive && self.spelling != AcceptedSpellings::Printed)
    }
}
