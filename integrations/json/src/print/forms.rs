//! Precomputes the JSON text that all values of a node share, such as keys and punctuation.

use std::collections::HashSet;

use serde_json::json;
use typeloom::RowKind;
use typeloom::descriptor::{Field, Graph, Id, Kind, Record, Style};

use super::append::Snippet;
use crate::markers::{KIND, LEFT, RIGHT, ROW, TYPE, VARIANT, is_flinks_own, null_is_a_value};

/// The node that a value is printed by, and which markers the value needs there.
#[derive(Clone, Copy)]
pub(crate) struct PrintContext {
    /// The node that determines the form, after skipping wrappers that print nothing themselves.
    pub id: Id,
    /// Whether `null` is a value of the type, so that Java's null needs a marker.
    pub marks_null: bool,
    /// Whether the value is in an `Option`, so that a `Void` needs a marker.
    pub marks_void: bool,
    pub is_serde_only: bool,
}

/// How the values of a node are printed.
#[derive(Clone)]
pub(crate) enum PrintForm {
    /// Nothing is precomputed, and the value alone determines its JSON.
    Plain,
    JavaObject,
    Variant,
    /// A `Some` that needs a marker if its content prints as a null.
    Some(PrintContext),
    Items(PrintContext),
    Entries([PrintContext; 2]),
    /// One form for a record, or one for each kind of a Row or each variant of an enum.
    Fields(Vec<FieldsForm>),
    /// The name and form of each class of a hierarchy, and the context for its fallback, if any.
    Classes(Vec<(String, FieldsForm)>, Option<PrintContext>),
}

#[derive(Clone)]
pub(crate) struct FieldsForm {
    pub fields: Vec<FieldForm>,
    pub end: Snippet,
    /// The name to put in front of a field's name in the path of an error. It may be empty.
    pub variant: String,
    pub marker: Marker,
}

/// The marker that may have to wrap the only field, depending on the JSON that the field printed.
#[derive(Clone)]
pub(crate) enum Marker {
    None,
    Some,
    Branch(String),
}

#[derive(Clone)]
pub(crate) struct FieldForm {
    /// The text between the previous field, or the start of the record, and this field's value.
    pub before: Snippet,
    pub place: PrintContext,
    /// The field's segment in the path of an error.
    pub name: String,
}

pub(crate) struct FormPlanner<'a> {
    graph: &'a Graph,
    rows_are_objects: bool,
    /// The nodes inside Java's RowData, where a `RAW` value that holds a null prints as SQL's null.
    in_sql: HashSet<Id>,
}

impl<'a> FormPlanner<'a> {
    pub(crate) fn new(graph: &'a Graph, is_java: bool, rows_are_objects: bool) -> Self {
        let is_sql = |&id: &Id| is_java && graph[id].kind.is_encoded_as("rowdata");
        let mut unvisited = Vec::from_iter(graph.ids().filter(is_sql));
        let mut in_sql = HashSet::new();
        while let Some(id) = unvisited.pop() {
            unvisited.extend(graph[id].kind.parts().filter(|&&part| in_sql.insert(part)));
        }
        Self { graph, rows_are_objects, in_sql }
    }

    pub(crate) fn place(&self, outer: Id) -> PrintContext {
        let graph = self.graph;
        let mut id = outer;
        let mut marks_void = false;
        // The bound ends the loop on a type that is nothing but a Nullable of itself.
        for _ in graph.ids() {
            id = match &graph[id].kind {
                &Kind::Option(inner) if !graph.has_own_null(inner) => {
                    marks_void =
                        !self.in_sql.contains(&id) || graph[inner].kind.is_encoded_as(VARIANT);
                    inner
                }
                &Kind::Nullable { inner, .. } => inner,
                Kind::Foreign(part) if part.shape.is_some() => part.shape.unwrap_or(id),
                _ => break,
            };
        }
        let is_serde_only = matches!(&graph[id].kind, kind @ Kind::Foreign(part) if kind.is_serde_only() && !part.is_kryo());
        PrintContext { id, marks_null: null_is_a_value(graph, outer), marks_void, is_serde_only }
    }

    pub(crate) fn form(&self, id: Id) -> PrintForm {
        let graph = self.graph;
        match &graph[id].kind {
            Kind::Foreign(part) if part.holds_java_objects() => PrintForm::JavaObject,
            kind if kind.is_encoded_as(VARIANT) => PrintForm::Variant,
            &Kind::Option(inner) => PrintForm::Some(self.place(inner)),
            &Kind::Array { element, .. } | &Kind::List(element) | &Kind::Set(element) => {
                PrintForm::Items(self.place(element))
            }
            &Kind::Map { key, value } => PrintForm::Entries([key, value].map(|id| self.place(id))),
            Kind::Record(row) if row.style.is_row() => {
                PrintForm::Fields(RowKind::ALL.map(|kind| self.row(row, kind)).into())
            }
            Kind::Record(record) if record.style == Style::Pojo || is_flinks_own(record) => {
                PrintForm::Fields(vec![self.object(None, &record.fields)])
            }
            Kind::Record(record) => PrintForm::Fields(vec![self.array(&record.fields)]),
            kind @ Kind::Enum(union) if kind.is_untagged() => {
                let branches = union.variants.iter();
                let branches = branches.map(|own| {
                    self.bare(own.fields[0].ty, Marker::Branch(format!("${}", own.name)))
                });
                PrintForm::Fields(branches.collect())
            }
            Kind::Enum(all) => PrintForm::Fields(
                all.variants.iter().map(|own| self.variant(&own.name, &own.fields)).collect(),
            ),
            &Kind::Either { left, right, .. } => {
                let side = |(name, id)| self.object(None, &[Field::new(name, id)]);
                PrintForm::Fields([(LEFT, left), (RIGHT, right)].map(side).into())
            }
            &Kind::ScalaOption(inner) => PrintForm::Fields(vec![
                FieldsText::constant("null".into()).finish(),
                self.bare(inner, Marker::Some),
            ]),
            Kind::Hierarchy(classes) => {
                let class = |&id: &Id| {
                    let record = graph.composite(id)?;
                    let name = (id != classes.base).then_some((TYPE, &*record.name));
                    Some((record.name.clone(), self.object(name, &record.fields)))
                };
                let fallback = classes.fallback.map(|id| self.place(id));
                PrintForm::Classes(classes.members().filter_map(class).collect(), fallback)
            }
            _ => PrintForm::Plain,
        }
    }

    /// Returns the form of a single value with no brackets or key around it.
    fn bare(&self, id: Id, marker: Marker) -> FieldsForm {
        let fields = vec![(String::new(), self.place(id), String::new())];
        FieldsForm { marker, ..FieldsText { fields, end: String::new() }.finish() }
    }

    fn object(&self, first: Option<(&str, &str)>, fields: &[Field<Id>]) -> FieldsForm {
        self.object_text(first, fields).finish()
    }

    fn array(&self, fields: &[Field<Id>]) -> FieldsForm {
        self.array_text(fields).finish()
    }

    /// Builds the text of an object. `first` is a marker, such as `$type`, and its value, which go
    /// in front of the fields.
    fn object_text(&self, first: Option<(&str, &str)>, fields: &[Field<Id>]) -> FieldsText {
        let member = |(index, field): (usize, &Field<Id>)| {
            let comma = if index > 0 || first.is_some() { "," } else { "" };
            (format!("{comma}{}:", json!(field.name)), self.place(field.ty), field.name.clone())
        };
        let first = first.map(|(key, value)| format!("{}:{}", json!(key), json!(value)));
        let text = FieldsText {
            fields: fields.iter().enumerate().map(member).collect(),
            end: String::new(),
        };
        text.between(&format!("{{{}", first.unwrap_or_default()), "}")
    }

    fn array_text(&self, fields: &[Field<Id>]) -> FieldsText {
        let item = |(index, field): (usize, &Field<Id>)| {
            (if index > 0 { "," } else { "" }.into(), self.place(field.ty), format!("[{index}]"))
        };
        FieldsText { fields: fields.iter().enumerate().map(item).collect(), end: String::new() }
            .between("[", "]")
    }

    fn row(&self, row: &Record<Id>, kind: RowKind) -> FieldsForm {
        let name = kind.to_string();
        let marked = (kind != RowKind::Insert).then_some((KIND, &*name));
        if self.rows_are_objects {
            self.object(marked, &row.fields)
        } else if marked.is_none() {
            self.array(&row.fields)
        } else {
            let start = format!(r#"{{"{KIND}":"{kind}","{ROW}":"#);
            FieldsForm {
                variant: ROW.into(),
                ..self.array_text(&row.fields).between(&start, "}").finish()
            }
        }
    }

    fn variant(&self, name: &str, fields: &[Field<Id>]) -> FieldsForm {
        let text = if fields.is_empty() {
            return FieldsText::constant(json!(name).to_string()).finish();
        } else if Field::are_positional(fields) {
            self.array_text(fields)
        } else {
            self.object_text(None, fields)
        };
        FieldsForm {
            variant: name.into(),
            ..text.between(&format!("{{{}:", json!(name)), "}").finish()
        }
    }
}

/// A `FieldsForm` under construction, whose text can still be extended.
struct FieldsText {
    fields: Vec<(String, PrintContext, String)>,
    end: String,
}

impl FieldsText {
    fn constant(end: String) -> Self {
        Self { fields: Vec::new(), end }
    }

    fn between(mut self, start: &str, end: &str) -> Self {
        self.fields.first_mut().map_or(&mut self.end, |first| &mut first.0).insert_str(0, start);
        self.end.push_str(end);
        self
    }

    fn finish(self) -> FieldsForm {
        let member = |(before, place, name): (String, _, _)| FieldForm {
            before: before.into(),
            place,
            name,
        };
        FieldsForm {
            fields: self.fields.into_iter().map(member).collect(),
            end: self.end.into(),
            variant: String::new(),
            marker: Marker::None,
        }
    }
}
