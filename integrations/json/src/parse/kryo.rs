//! JSON to the values of a Kryo part, each of which needs a class.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};

use typeloom::descriptor::{Encoding, Foreign, Graph, Id, Kind, Role, Style};
use typeloom::{
    Enum, Error, ExecutionConfig, Instance, Result, Row, RowKind, Setting, TypeInformation, Value,
};

use super::fields::{IndexedDescriptor, row_kind, take};
use super::union::AcceptedSpellings;
use super::{Parser, leaves};
use crate::markers::{KIND, LEFT, RIGHT, ROW};
use crate::text::{Json, Precision};

const OPTIONAL: &str = "java.util.Optional";
const SCALA_SOME: &str = "scala.Some";

/// A cache of the outlines of the classes that `$type` has named so far.
pub(crate) struct Outlines {
    config: ExecutionConfig,
    by_class: Mutex<HashMap<String, Arc<IndexedDescriptor>>>,
}

impl Outlines {
    pub(crate) fn new(config: &ExecutionConfig) -> Self {
        Self { config: config.clone(), by_class: Mutex::default() }
    }

    /// Returns the descriptor of a Kryo part of this class. Its shape has the class's fields, if
    /// these are known.
    pub(crate) fn of(&self, class: &str) -> Result<Arc<IndexedDescriptor>> {
        let mut by_class = self.by_class.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(outline) = by_class.get(class) {
            return Ok(outline.clone());
        }
        let part = TypeInformation::compose(Kind::foreign(
            Role::Generic,
            class,
            Some(Encoding::new("kryo")),
        ));
        let outline = Arc::new(IndexedDescriptor::new(self.config.outline(&part)?));
        by_class.insert(class.into(), outline.clone());
        Ok(outline)
    }
}

/// Whether `part` is a Kryo part such as `Optional` or Scala's `Option`. JSON's `null` then means
/// the empty value rather than Java's null, as it nearly always does in a job.
pub(crate) fn is_optional(graph: &Graph, part: &Foreign<Id>) -> bool {
    part.is_kryo() && part.shape.is_some_and(|shape| graph.is_optional(shape))
}

/// Wraps a value in the class that `part` declares, unless the value names its class itself.
pub(crate) fn with_class(graph: &Graph, part: &Foreign<Id>, shape: Id, value: Value) -> Value {
    match &graph[shape].kind {
        Kind::Enum(_) | Kind::Hierarchy(_) => value,
        Kind::Record(record) if record.style == Style::Pojo => value,
        _ => Instance::new(&*part.name, value).into(),
    }
}

/// Scala's `Some(null)`.
pub(crate) fn some_null() -> Value {
    Instance::new(SCALA_SOME, Value::Null).into()
}

pub(crate) fn is_some_null(value: &Value) -> bool {
    matches!(value, Value::Instance(some) if &*some.class == SCALA_SOME && some.value == Value::Null)
}

/// Whether an object is Scala's `Some`, or an `Optional` that is not empty.
pub(crate) fn is_some(object: &Instance) -> bool {
    &*object.class == SCALA_SOME || (&*object.class == OPTIONAL && object.value != Value::Null)
}

/// Parses a value whose class is unknown. Only a boolean succeeds, since any other JSON could
/// belong to several classes.
pub(crate) fn without_class(declared: &str, json: Json<'_>) -> Result<Value> {
    json.text().parse().map(Value::Boolean).map_err(|_| open_class(declared))
}

pub(crate) fn open_class(declared: &str) -> Error {
    Error::invalid_value(format_args!(
        "Kryo writes the class of this value, which neither the JSON nor `{declared}` tells; give \
         `{}` and `{}`, name the class of an object with `$type`, or migrate the records, which keeps \
         their classes",
        Setting::KRYO,
        Setting::CLASSES
    ))
}

/// JSON whose class is still unknown, and is to be taken from a stored value. Inside a `Value` it
/// is represented as an [`Instance`] with an empty class name.
#[derive(Clone, Copy)]
pub(crate) struct OpenValue<'a> {
    declared: &'a str,
    json: Json<'a>,
}

impl<'a> OpenValue<'a> {
    pub(crate) fn wrap(declared: &str, json: Json<'_>) -> Value {
        let mut open = Instance::new("", json.canonical(Precision::Literal).into());
        open.detail = declared.into();
        open.into()
    }

    pub(crate) fn of(value: &'a Value) -> Option<Self> {
        let Value::Instance(open) = value else { return None };
        match (&*open.class, &open.value, &open.detail) {
            ("", Value::String(json), Value::String(declared)) => {
                Some(Self { declared, json: Json::of_valid(json) })
            }
            _ => None,
        }
    }
}

impl Parser {
    /// Parses the outermost level of `open` as a value of the class of `stored`. The classes of its
    /// parts may remain unknown.
    pub(crate) fn close(&self, open: OpenValue<'_>, stored: &Value) -> Result<Value> {
        let OpenValue { declared, json } = open;
        let part = |json| self.parse_undeclared(declared, json);
        let parts = |items: Vec<_>| items.into_iter().map(part).collect::<Result<Vec<_>>>();
        if matches!(json.text(), "true" | "false") && !matches!(stored, Value::Instance(_)) {
            return without_class(declared, json);
        }
        Ok(match stored {
            Value::Instance(_) if json.marked_some().is_some_and(Json::is_null) => some_null(),
            Value::Instance(object) => {
                let inside = part(json.marked_some().unwrap_or(json))?;
                Instance::new(object.class.clone(), inside).into()
            }
            Value::List(_) => Value::List(parts(json.array()?)?),
            Value::Tuple(fields) => Value::Tuple(parts(json.array_of(fields.len())?)?),
            Value::Map(_) => {
                let entry = |pair: Json<'_>| {
                    let pair = pair.array_of(2)?;
                    let [key, value] =
                        [0, 1].map(|side| self.parse_undeclared(declared, pair[side]));
                    Ok((key?, value?))
                };
                Value::Map(json.array()?.into_iter().map(entry).collect::<Result<_>>()?)
            }
            Value::Row(row) => {
                let mut members = json.object().unwrap_or_default();
                let kind = take(&mut members, KIND).map_or(Ok(RowKind::Insert), row_kind)?;
                let fields = take(&mut members, ROW).unwrap_or(json);
                let fields = parts(fields.array_of(row.values().len())?)?;
                match row.names() {
                    Some(names) => Row::named(names.iter().zip(fields)).with_kind(kind).into(),
                    None => Row::new(fields).with_kind(kind).into(),
                }
            }
            Value::Left(_) | Value::Right(_) => {
                match (json.only_member(LEFT), json.only_member(RIGHT)) {
                    (Some(inside), _) => Value::Left(part(inside)?.into()),
                    (_, Some(inside)) => Value::Right(part(inside)?.into()),
                    _ => return Err(open_class(declared)),
                }
            }
            Value::Enum(constant) => {
                Enum::constant(constant.class().unwrap_or_default(), &json.string()?).into()
            }
            Value::Bytes(_) => Value::Bytes(leaves::bytes(json)?),
            _ => {
                let basic = stored.as_scalar().ok_or_else(|| open_class(declared))?.basic();
                leaves::parse(basic, json, AcceptedSpellings::QuotedLongs)?
            }
        })
    }
}
