//! The tree of columns: the Arrow type of each, and which part of a value goes to which child.

use std::collections::HashMap;
use std::mem::discriminant;
use std::sync::Arc;

use arrow_schema::{DataType, Field, Fields};
use typeloom::backend::{Input, Sink};
use typeloom::descriptor::{Basic, Id};
use typeloom::{Result, RowKind, Value};
use typeloom_json::Printer;

use super::leaf::{Digits, LeafColumn};

/// The name of the child column that holds an object's class.
pub(crate) const TYPE: &str = "$type";
/// The name of the child column that holds a Row's kind.
pub(crate) const KIND: &str = "$kind";

/// The key and the value in a field's metadata that say that its strings are JSON.
pub(crate) const JSON_EXTENSION: (&str, &str) = ("ARROW:extension:name", "arrow.json");

#[derive(Clone, Debug)]
pub(crate) struct Column {
    pub name: String,
    pub layout: ColumnLayout,
    pub children: Vec<Column>,
    pub is_nullable: bool,
    /// How many Scala Options wrap the values. They get no column of their own.
    pub scala_options: usize,
    /// How to print the values if the column becomes JSON. It is `None` for a child that has no
    /// node in the descriptor, such as `$type`.
    pub json: Option<JsonForm>,
    /// Whether the values are keys or parts of keys, so that distinct values must stay distinct.
    pub is_key: bool,
    pub is_for_spark: bool,
}

#[derive(Clone, Debug)]
pub(crate) struct JsonForm {
    pub printer: Arc<Printer>,
    /// The node in the printer's type. There is none inside a part that Kryo writes.
    pub id: Option<Id>,
    /// Whether JSON's `null` is a value of the type, as in a `VARIANT`.
    pub has_own_null: bool,
}

#[derive(Clone, Debug)]
pub(crate) enum ColumnLayout {
    Leaf(LeafColumn),
    Bytes,
    /// The name of an enum's constant. The names are in order, if a descriptor has them.
    Constant(Vec<String>),
    /// Any value, as JSON text.
    Json,
    /// A part with no descriptor, such as a Kryo part, whose layout will be inferred from its first
    /// value. Until then it is written as JSON.
    Open,
    List,
    /// The children are the keys and the values.
    Map,
    /// A child for each field of a tuple, a Row or a variant, and perhaps one for the Row's kind.
    Fields {
        names: Vec<String>,
        has_kind: bool,
    },
    /// A POJO. The children are the fields of all its classes, after `$type` if there are several.
    Classes(Vec<SubclassColumns>),
    /// A child for each variant of an enum. All but one are null.
    Variants(Vec<String>),
    /// A child for each side of an Either. One of the two is null.
    Sides,
}

#[derive(Clone, Debug)]
pub(crate) struct SubclassColumns {
    pub name: String,
    pub fields: Vec<String>,
    /// The index of the child column for each field.
    pub children: Vec<usize>,
}

impl Column {
    pub(crate) fn new(name: impl Into<String>, layout: ColumnLayout, children: Vec<Self>) -> Self {
        Self {
            name: name.into(),
            layout,
            children,
            is_nullable: true,
            scala_options: 0,
            json: None,
            is_key: false,
            is_for_spark: false,
        }
    }

    pub(crate) fn basic(name: impl Into<String>, basic: Basic) -> Self {
        Self::new(name, ColumnLayout::Leaf(LeafColumn::new(basic, Digits::default())), Vec::new())
    }

    pub(crate) fn is_json(&self) -> bool {
        matches!(self.layout, ColumnLayout::Json | ColumnLayout::Open)
    }

    pub(crate) fn turn_into_json(&mut self) {
        self.layout = ColumnLayout::Json;
        self.children.clear();
    }

    /// Appends the JSON of a value.
    #[inline(never)]
    pub(crate) fn print(&self, input: impl Input, out: &mut Vec<u8>) -> Result<()> {
        match &self.json {
            Some(JsonForm { printer, id: Some(id), .. }) => printer.print_part(*id, input, out),
            Some(JsonForm { printer, .. }) => printer.print_inside_kryo(&input.into_value()?, out),
            None => Err(typeloom::Error::invalid_value("the value does not fit its type")),
        }
    }

    /// Whether the JSON of a value stands for a null.
    pub(crate) fn is_null(&self, json: &[u8]) -> bool {
        let has_own_null = self.json.as_ref().is_some_and(|form| form.has_own_null);
        json == br#"{"$null":true}"# || (json == b"null" && self.is_nullable && !has_own_null)
    }

    /// Keeps values apart that Java takes for different keys, such as the decimals 1.5 and 1.50.
    pub(crate) fn mark_as_key(&mut self) {
        self.is_key = true;
        if let ColumnLayout::Leaf(leaf) = &mut self.layout {
            leaf.mark_as_key();
        }
        self.children.iter_mut().for_each(Self::mark_as_key);
    }

    /// Restricts this column and its children to types that Spark can read. Returns whether the
    /// types then depend on the values, and so need a survey.
    pub(crate) fn keep_to_spark(&mut self) -> bool {
        self.is_for_spark = true;
        let mut depends_on_values = false;
        if let ColumnLayout::Leaf(leaf) = &mut self.layout {
            leaf.keep_to_spark();
            depends_on_values = leaf.depends_on_values();
        }
        self.children.iter_mut().fold(depends_on_values, |any, child| child.keep_to_spark() | any)
    }

    /// Merges the survey results of a copy of this column, as if this column had seen those values.
    pub(crate) fn merge(&mut self, other: &Self) {
        self.is_nullable |= other.is_nullable;
        let fits = match (&mut self.layout, &other.layout) {
            (_, ColumnLayout::Open) => true,
            (ColumnLayout::Open, _) => return self.clone_from(other),
            (ColumnLayout::Leaf(own), ColumnLayout::Leaf(others)) => own.merge(others),
            (
                ColumnLayout::Fields { has_kind, .. },
                ColumnLayout::Fields { has_kind: true, .. },
            ) => {
                *has_kind = true;
                self.children.extend_from_slice(
                    other.children.get(self.children.len()..).unwrap_or_default(),
                );
                true
            }
            (own, others) => discriminant(own) == discriminant(others),
        };
        if !fits {
            self.turn_into_json();
        }
        self.children.iter_mut().zip(&other.children).for_each(|(own, others)| own.merge(others));
    }

    /// Unwraps `value` to what this column stores, or returns `None` for a null.
    pub(crate) fn present<'a>(&self, value: &'a Value) -> Option<&'a Value> {
        match value {
            Value::Null | Value::Option(None) => None,
            Value::Void if matches!(&self.layout, ColumnLayout::Leaf(leaf) if leaf.data_type().is_null()) => {
                None
            }
            Value::Instance(some) if &*some.class == "scala.Some" && some.value == Value::Null => {
                Some(value)
            }
            Value::Instance(instance) => self.present(&instance.value),
            // `Some` around a null is not a null. Only JSON can tell the two apart.
            Value::Option(Some(inner)) => self.present(inner).or(Some(value)),
            _ => Some(value),
        }
    }

    pub(crate) fn field(&self) -> Field {
        let ty = match &self.layout {
            ColumnLayout::Leaf(leaf) => leaf.data_type().clone(),
            ColumnLayout::Bytes => DataType::Binary,
            ColumnLayout::Constant(_) => DataType::Utf8,
            ColumnLayout::Json | ColumnLayout::Open => {
                let metadata = [JSON_EXTENSION, ("ARROW:extension:metadata", "")];
                let metadata =
                    HashMap::from(metadata.map(|(key, value)| (key.to_owned(), value.to_owned())));
                return Field::new(&self.name, DataType::Utf8, self.is_nullable)
                    .with_metadata(metadata);
            }
            ColumnLayout::List => DataType::List(Arc::new(self.children[0].field())),
            ColumnLayout::Map => {
                let key = self.children[0].field().with_nullable(false);
                let entry = Fields::from(vec![key, self.children[1].field()]);
                DataType::Map(Arc::new(Field::new_struct("key_value", entry, false)), false)
            }
            ColumnLayout::Fields { .. }
            | ColumnLayout::Classes(_)
            | ColumnLayout::Variants(_)
            | ColumnLayout::Sides => {
                DataType::Struct(self.children.iter().map(Self::field).collect())
            }
        };
        let is_nullable = self.is_nullable || ty.is_null();
        Field::new(&self.name, ty, is_nullable)
    }
}

/// A dynamic value, split into the pieces that a `Sink` would receive from its serialized form.
pub(crate) enum Pieces<'v> {
    Leaf(&'v Value),
    Name(&'v str),
    Items(&'v [Value]),
    Entries(&'v [(Value, Value)]),
    Record(usize, &'v [Value]),
}

impl Pieces<'_> {
    pub(crate) fn give_to(self, sink: impl Sink) -> Result<()> {
        match self {
            Self::Leaf(Value::Bytes(bytes)) => sink.bytes(bytes),
            Self::Leaf(Value::String(text)) => sink.text(text, text.as_bytes()),
            Self::Leaf(value) => value.as_scalar().map_or(Ok(()), |scalar| sink.scalar(&scalar)),
            Self::Name(name) => sink.text(name, name.as_bytes()),
            Self::Items(items) => sink.items(items.iter().enumerate()),
            Self::Entries(entries) => {
                sink.entries(entries.iter().flat_map(|(key, value)| [key, value]).enumerate())
            }
            Self::Record(variant, fields) => sink.record(variant, fields.iter().enumerate()),
        }
    }
}

impl ColumnLayout {
    /// Infers the layout of a part that has no descriptor from its first value.
    pub(crate) fn inferred(value: &Value) -> Self {
        match (value, value.as_scalar()) {
            (Value::Bytes(_), _) => Self::Bytes,
            (Value::Enum(_), _) => Self::Constant(vec![]),
            (Value::Void, _) | (_, None) => Self::Json,
            (_, Some(scalar)) => Self::Leaf(LeafColumn::new(scalar.basic(), Digits::default())),
        }
    }

    /// Splits a value into pieces, or returns `None` if its outermost level does not match this
    /// layout. Nested values are not checked.
    pub(crate) fn split<'v>(&self, value: &'v Value) -> Option<Pieces<'v>> {
        let record = |variant, values: &'v [Value], arity: usize| {
            (values.len() == arity).then_some(Pieces::Record(variant, values))
        };
        match (self, value) {
            (Self::Leaf(_), _) => value.as_scalar().map(|_| Pieces::Leaf(value)),
            (Self::Bytes, Value::Bytes(_)) => Some(Pieces::Leaf(value)),
            (Self::Constant(_), Value::Enum(given)) => {
                given.values().is_empty().then_some(Pieces::Name(given.variant()))
            }
            (Self::List, Value::List(items)) => Some(Pieces::Items(items)),
            (Self::Map, Value::Map(entries)) => Some(Pieces::Entries(entries)),
            (Self::Fields { names, .. }, Value::Tuple(values)) => record(0, values, names.len()),
            (Self::Fields { names, .. }, Value::Row(row)) => {
                let has_names = row.names().is_none_or(|given| given == names);
                record(row.kind() as usize, row.values(), names.len()).filter(|_| has_names)
            }
            (Self::Classes(classes), Value::Struct(instance)) => {
                let is_its = |class: &SubclassColumns| {
                    class.name == instance.class() && class.fields == instance.names()
                };
                Some(Pieces::Record(classes.iter().position(is_its)?, instance.values()))
            }
            (Self::Variants(names), Value::Enum(given)) => Some(Pieces::Record(
                names.iter().position(|own| own == given.variant())?,
                given.values(),
            )),
            (Self::Sides, Value::Left(inner)) => record(0, std::slice::from_ref(inner), 1),
            (Self::Sides, Value::Right(inner)) => record(1, std::slice::from_ref(inner), 1),
            _ => None,
        }
    }

    /// Returns the index of the child column for a field of a record or a class, or for a side of
    /// an Either.
    #[inline]
    pub(crate) fn child(&self, variant: usize, position: usize) -> Option<usize> {
        match self {
            Self::Fields { names, .. } => (position < names.len()).then_some(position),
            Self::Classes(classes) => classes.get(variant)?.children.get(position).copied(),
            Self::Sides => Some(variant),
            _ => None,
        }
    }
}

pub(crate) const INSERT: usize = RowKind::Insert as usize;
