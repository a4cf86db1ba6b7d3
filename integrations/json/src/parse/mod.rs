//! JSON to records.

mod collections;
mod fields;
pub(crate) mod kryo;
mod leaves;
mod place;
mod union;
mod untyped;
mod values;

use std::fmt;
use std::sync::Arc;

use typeloom::backend::{Limits, Output};
use typeloom::descriptor::{Graph, Id, Kind};
use typeloom::{Error, ExecutionConfig, Result, Serializer, Snapshot, TypeInformation, Value};

use crate::markers::null_is_a_value;
use crate::text::{Json, JsonLimits};
use fields::IndexedDescriptor;
use kryo::Outlines;
use place::ParseContext;
use union::{AcceptedSpellings, Choices};

/// Turns JSON into the records of one snapshot.
///
/// ```
/// use typeloom::{ExecutionConfig, Snapshot};
/// use typeloom_json::{Json, Parser};
///
/// let config = ExecutionConfig::new();
/// let snapshot = Snapshot::from_type_text("List<Short>", &config)?;
/// let serializer = snapshot.create_serializer(&config)?;
/// let mut record = Vec::new();
/// Parser::new(&snapshot, &config)?.write(Json::parse("[7]")?, &serializer, &mut record)?;
/// assert_eq!(record, [0, 0, 0, 1, 0, 7]);
/// # Ok::<(), typeloom::Error>(())
/// ```
#[derive(Clone)]
pub struct Parser {
    /// The snapshot's descriptor, with a shape for each Avro schema and Kryo part.
    types: Arc<IndexedDescriptor>,
    root: ParseContext,
    allowed: JsonLimits,
    lossy: bool,
    /// Whether any field of a Row may be null, regardless of its type, as in a Rust `Row`. It is
    /// false for SQL types, which declare what is nullable.
    rows_hold_nulls: bool,
    /// Absent in a parser that only chooses the branch of a union.
    outlines: Option<Arc<Outlines>>,
}

/// The state for parsing one value.
struct Parsing<'a> {
    parser: &'a Parser,
    /// The parser's descriptor, or the descriptor of a class inside Kryo.
    types: &'a IndexedDescriptor,
    graph: &'a Graph,
    choices: Choices,
}

impl Parser {
    /// The error message for input that is one JSON array of records instead of a sequence of
    /// records.
    pub const ARRAY_OF_RECORDS: &str = "this is one JSON array of records; write them one after \
        another with no array around them, as `jq -c '.[]'` does";

    /// Creates a parser for the records of `snapshot`, with the backends and limits of `config`.
    ///
    /// # Errors
    ///
    /// A backend rejects its part of the type.
    pub fn new(snapshot: &Snapshot, config: &ExecutionConfig) -> Result<Self> {
        let info = config.outline(snapshot.type_information())?;
        let allowed = JsonLimits::allowed_by(Limits::of(config));
        Ok(Self {
            root: ParseContext {
                nulls_anywhere: snapshot.allows_nulls_anywhere(),
                void_is_null: snapshot.allows_nulls_anywhere(),
                ..ParseContext::root(info.graph().1, allowed.depth)
            },
            types: Arc::new(IndexedDescriptor::new(info)),
            allowed,
            lossy: config.has_lossy_strings(),
            rows_hold_nulls: true,
            outlines: Some(Arc::new(Outlines::new(config))),
        })
    }

    /// Accepts null in a Row only where its type is nullable, as is right for a type from SQL.
    #[must_use]
    pub fn with_sql_nulls(self) -> Self {
        Self { rows_hold_nulls: false, ..self }
    }

    /// Also accepts a long as a quoted string, which JSON tools do not round.
    #[must_use]
    pub fn with_quoted_longs(mut self) -> Self {
        self.root.spelling = AcceptedSpellings::QuotedLongs;
        self
    }

    /// Appends the record for `json` to `buffer`. `serializer` must come from the parser's
    /// snapshot.
    ///
    /// # Errors
    ///
    /// The JSON does not fit the type or the limits. `buffer` is then unchanged.
    #[inline]
    pub fn write(
        &self,
        json: Json<'_>,
        serializer: &Serializer<Value>,
        buffer: &mut Vec<u8>,
    ) -> Result<()> {
        serializer
            .write_with(buffer, |out| self.give(json, out))
            .map_err(|error| error.with_offset(None))
    }

    /// Parses `json` into `out`, which can be any output for the snapshot's type.
    ///
    /// # Errors
    ///
    /// The JSON does not fit the type or the limits.
    pub fn give(&self, json: Json<'_>, out: Output<'_, '_>) -> Result<()> {
        self.whole(self.root, json, out)
    }

    /// Parses `json` into a dynamic value.
    ///
    /// # Errors
    ///
    /// The JSON does not fit the type or the limits.
    pub fn parse(&self, json: Json<'_>) -> Result<Value> {
        Output::collect(|out| self.give(json, out))
    }

    /// Whether `json` stands for Java's null, and not for Scala's `None` or the like.
    pub fn is_java_null(&self, json: Json<'_>) -> bool {
        if null_is_a_value(self.types.info.graph().0, self.root.id) {
            json.is_marked_null()
        } else {
            json.is_null()
        }
    }

    /// Creates a parser that is used only to find the [branches](Self::branch_of) of the unions in
    /// `info`.
    pub(crate) fn of_unions(info: &TypeInformation) -> Self {
        Self {
            types: Arc::new(IndexedDescriptor::new(info.clone())),
            root: ParseContext::root(info.graph().1, usize::MAX),
            allowed: JsonLimits::allowed_by(Limits::NONE),
            lossy: false,
            rows_hold_nulls: false,
            outlines: None,
        }
    }

    /// Returns the branch of the Avro union `id` that `json` would be parsed as, or `None` unless
    /// exactly one branch fits.
    pub(crate) fn branch_of(&self, id: Id, json: Json<'_>) -> Option<usize> {
        let parsing = Parsing::new(self, &self.types);
        let Kind::Enum(union) = &parsing.graph[id].kind else { return None };
        let parse = |id, json: Json<'_>, spelling| {
            parsing.value(ParseContext { id, spelling, ..self.root }, json)
        };
        let fitting = |json: Json<'_>| {
            Ok(parsing.choices.fitting((id, union), json, self.root.spelling, parse))
        };
        match json.measured(self.allowed, fitting).ok()?[..] {
            [only] => Some(only),
            _ => None,
        }
    }

    /// Parses `json`, and keeps each value whose class is unknown as an `OpenValue` instead of
    /// failing.
    pub(crate) fn parse_with_open_classes(&self, json: Json<'_>) -> Result<Value> {
        Output::collect(|out| {
            self.whole(ParseContext { has_open_classes: true, ..self.root }, json, out)
        })
    }

    /// Parses a value inside Kryo that no declared type describes.
    fn parse_undeclared(&self, declared: &str, json: Json<'_>) -> Result<Value> {
        if json.is_null() {
            return Ok(Value::Null);
        }
        let at = ParseContext { is_in_kryo: true, has_open_classes: true, ..self.root };
        json.measured(self.allowed, |json| {
            Parsing::new(self, &self.types).undeclared(at, declared, json)
        })
    }

    fn whole(&self, root: ParseContext, json: Json<'_>, out: Output<'_, '_>) -> Result<()> {
        json.with_lossy(self.lossy).measured(self.allowed, |json| {
            let parsing = Parsing::new(self, &self.types);
            parsing.give_parts(root, json, out).map_err(|error| {
                if parsing.is_array_of_records(json, &error) {
                    Error::invalid_value(Self::ARRAY_OF_RECORDS)
                } else {
                    error
                }
            })
        })
    }
}

impl<'a> Parsing<'a> {
    #[inline]
    fn new(parser: &'a Parser, types: &'a IndexedDescriptor) -> Self {
        Self { parser, types, graph: types.info.graph().0, choices: Choices::default() }
    }

    /// Whether `json` failed with `error` because it is an array of records instead of one record.
    #[cold]
    fn is_array_of_records(&self, json: Json<'_>, error: &Error) -> bool {
        let root = self.parser.root;
        let is_record = |item: Json<'_>| !item.is_null() && self.value(root, item).is_ok();
        let are_objects = || error.path().is_empty() && json.members().all(Json::is_object);
        json.is_array()
            && json.len() > 0
            && (are_objects() || json.members().all(is_record))
            && self.value(root, json).is_err()
    }
}

impl fmt::Debug for Parser {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Parser<{:#}>", self.types.info)
    }
}
