//! The keys that tell values apart which would otherwise print alike.

use typeloom::descriptor::{Basic, Field, Graph, Id, Kind, Record, Style};

use crate::text::Json;

/// The key that names the class of a subclass's instance.
pub(crate) const TYPE: &str = "$type";
/// The keys of a Row that is not an insert.
pub(crate) const KIND: &str = "$kind";
pub(crate) const ROW: &str = "$row";
pub(crate) const LEFT: &str = "left";
pub(crate) const RIGHT: &str = "right";

/// The keys of what JSON has no form for, in a part that has no type.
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

/// The encoding of SQL's `VARIANT`, which is JSON with no type.
pub(crate) const VARIANT: &str = "variant";

/// What a number that is no `i64` is, in a part that has no type.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Numbers {
    Floats,
    /// It keeps its digits unless it has an exponent, as in Flink's `PARSE_JSON`.
    Decimals,
}

/// Flink's own classes in state, such as a window, have the layout of a case class, but known names.
pub(crate) fn is_flinks_own(record: &Record<Id>) -> bool {
    record.style == Style::CaseClass
        && record.name.starts_with("org.apache.flink.")
        && (record.fields.is_empty() || !Field::are_unnamed(&record.fields))
}

/// The key of a `Some` whose content prints as null.
pub(crate) const SOME: &str = "$some";

const NULL: &str = "$null";

/// Java's null, in a place where [`null` is a value](null_is_a_value).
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

    /// The content, if this is a `Some` with the marker that it needs.
    pub(crate) fn marked_some(self) -> Option<Self> {
        let inside = self.only_member(SOME)?;
        let needs_marker =
            inside.is_null() || inside.is_marked_null() || inside.only_member(SOME).is_some();
        needs_marker.then_some(inside)
    }
}
