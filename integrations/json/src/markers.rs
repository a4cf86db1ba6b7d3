//! The special JSON keys that distinguish values that would otherwise print alike.

use typeloom::descriptor::{Basic, Field, Graph, Id, Kind, Record, Style};

use crate::text::Json;

/// The key that names the class of a subclass's instance.
pub(crate) const TYPE: &str = "$type";
/// The keys of a Row that is not an insert.
pub(crate) const KIND: &str = "$kind";
pub(crate) const ROW: &str = "$row";
pub(crate) const LEFT: &str = "left";
pub(crate) const RIGHT: &str = "right";

/// The keys that mark values that JSON cannot express, inside an untyped part.
pub(crate) const BYTES: &str = "$bytes";
pub(crate) const EXTENSION: &str = "$extension";
pub(crate) const FLOAT: &str = "$float";
pub(crate) const MAP: &str = "$map";

/// The keys of the times that a `VARIANT` can hold.
pub(crate) const TIMES: [(&str, Basic); 3] = [
    ("$date", Basic::LocalDate),
    ("$timestamp", Basic::LocalDateTime),
    ("$timestamp_ltz", Basic::Instant),
];

/// The name of the encoding of SQL's `VARIANT`, whose values print as untyped JSON.
pub(crate) const VARIANT: &str = "variant";

/// How an untyped part represents a number that is not an `i64`.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Numbers {
    Floats,
    /// The number is an exact decimal unless it has an exponent, as in Flink's `PARSE_JSON`.
    Decimals,
}

/// Whether `record` is one of Flink's own classes in state, such as a window. These have the layout
/// of a case class, but their field names are known.
pub(crate) fn is_flinks_own(record: &Record<Id>) -> bool {
    record.style == Style::CaseClass
        && record.name.starts_with("org.apache.flink.")
        && (record.fields.is_empty() || !Field::are_unnamed(&record.fields))
}

/// The key of a `Some` whose content prints as null.
pub(crate) const SOME: &str = "$some";

const NULL: &str = "$null";

/// The JSON for Java's null in a type for which [`null` is a value](null_is_a_value).
pub(crate) const MARKED_NULL: &[u8] = br#"{"$null":true}"#;

/// Whether `null` stands for a value of the type, such as Scala's `None`, and not for Java's null.
pub(crate) fn null_is_a_value(graph: &Graph, id: Id) -> bool {
    match &graph[graph.without_nulls(id)].kind {
        Kind::ScalaOption(_) => true,
        Kind::Basic(Basic::NullValue) => !graph.is_optional(id),
        kind => kind.is_encoded_as(VARIANT) && !graph.is_optional(id),
    }
}

/// Whether a `Some` around this printed JSON needs its marker.
pub(crate) fn needs_some(printed: &[u8]) -> bool {
    printed == b"null" || printed == MARKED_NULL || printed.starts_with(br#"{"$some":"#)
}

impl<'a> Json<'a> {
    pub(crate) fn is_marked_null(self) -> bool {
        self.only_member(NULL).is_some_and(|flag| flag.text() == "true")
    }

    /// Returns the content of `{"$some": ...}`, provided that this content needs the marker.
    pub(crate) fn marked_some(self) -> Option<Self> {
        let inside = self.only_member(SOME)?;
        let needs_marker =
            inside.is_null() || inside.is_marked_null() || inside.only_member(SOME).is_some();
        needs_marker.then_some(inside)
    }
}
