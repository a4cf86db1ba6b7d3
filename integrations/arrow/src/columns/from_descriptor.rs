//! Derives the columns from a descriptor.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use typeloom::descriptor::{Basic, EnumType, Field, Foreign, Graph, Id, Kind, Record, Role, Style};
use typeloom::{ExecutionConfig, Result, TypeInformation};
use typeloom_json::Printer;

use super::column::{Column, ColumnLayout, JsonForm, KIND, SubclassColumns, TYPE};
use super::leaf::{Digits, LeafColumn};

/// Parts nested deeper than this become JSON. Readers reject schemas that are nested much deeper.
const MAX_DEPTH: usize = 24;
/// Parts beyond this many columns become JSON. A descriptor shares its nodes and a schema does not,
/// so a small descriptor can expand to very many columns.
const MAX_COLUMNS: usize = 10_000;

/// Which columns may hold nulls.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Nulls {
    Everywhere,
    /// All columns, except inside a part whose schema declares what is nullable.
    AsInJava,
    InOptions,
}

/// Returns the column, and whether some value of the type may not fit it.
pub(crate) fn column(
    name: String,
    info: &TypeInformation,
    nulls: Nulls,
    config: &ExecutionConfig,
) -> Result<(Column, bool)> {
    let printer =
        Printer::of_type(info, nulls != Nulls::InOptions, config)?.with_escaped_surrogates();
    let outline = config.outline(info)?;
    let (graph, root) = outline.graph();
    let mut planner = ColumnPlanner {
        info: &outline,
        graph,
        printed_as: same_nodes(&outline, printer.type_information()),
        printer: Arc::new(printer),
        path: Vec::new(),
        count: 0,
        depends_on_values: false,
    };
    // A whole record has no null flag in front, so it is nullable only if its format says so.
    let is_encoded = matches!(&graph[root].kind, Kind::Foreign(part) if !part.holds_java_objects());
    let nulls = if is_encoded && nulls == Nulls::AsInJava { Nulls::InOptions } else { nulls };
    let column = planner.column(name, root, ColumnContext { digits: Digits::default(), nulls });
    Ok((column, planner.depends_on_values))
}

/// Maps each node of `outline` to the corresponding node of `described`. The nodes inside Kryo
/// parts have none, since `described` does not go into those parts.
fn same_nodes(outline: &TypeInformation, described: &TypeInformation) -> HashMap<Id, Id> {
    let ((own, root), (other, other_root)) = (outline.graph(), described.graph());
    let mut same = HashMap::new();
    let mut unvisited = vec![(root, other_root)];
    while let Some((id, other_id)) = unvisited.pop() {
        if same.insert(id, other_id).is_none() {
            unvisited
                .extend(own[id].kind.parts().copied().zip(other[other_id].kind.parts().copied()));
        }
    }
    same
}

/// Whether a part with no shape is serde-only or SQL's `VARIANT`, rather than a Kryo part or an
/// opaque payload.
fn describes_itself(part: &Foreign<Id>) -> bool {
    let is_variant = part.encoding.as_ref().is_some_and(|encoding| encoding.name == "variant");
    is_variant || (part.role == Role::Generic && !part.is_kryo())
}

/// The settings that a column inherits from the nodes around it.
#[derive(Clone, Copy)]
struct ColumnContext {
    digits: Digits,
    nulls: Nulls,
}

struct ColumnPlanner<'a> {
    info: &'a TypeInformation,
    graph: &'a Graph,
    printer: Arc<Printer>,
    printed_as: HashMap<Id, Id>,
    /// The nodes around the current one.
    path: Vec<Id>,
    count: usize,
    depends_on_values: bool,
}

impl ColumnPlanner<'_> {
    fn column(&mut self, name: impl Into<String>, id: Id, around: ColumnContext) -> Column {
        let graph = self.graph;
        let is_level = |id: Id| graph.without_nulls(id) == id;
        self.count += usize::from(is_level(id));
        let levels = self.path.iter().filter(|&&outer| is_level(outer));
        let is_endless = self.path.contains(&id) || levels.count() >= MAX_DEPTH;
        let mut column = None;
        if !is_endless && self.count <= MAX_COLUMNS {
            self.path.push(id);
            column = self.unnamed(id, around);
            self.path.pop();
        }
        let column = column.unwrap_or_else(|| plain(ColumnLayout::Json, vec![]));
        let is_optional = graph.is_optional(id);
        let core = &graph[graph.without_nulls(id)].kind;
        let has_own_null = !is_optional
            && (core.is_encoded_as("variant") || matches!(core, Kind::Basic(Basic::NullValue)));
        let id = self.printed_as.get(&id).copied();
        Column {
            name: name.into(),
            is_nullable: column.is_nullable || is_optional || around.nulls != Nulls::InOptions,
            json: Some(JsonForm { printer: self.printer.clone(), id, has_own_null }),
            ..column
        }
    }

    /// Plans the column for a node, without its name. Returns `None` if the node must be stored as
    /// JSON.
    fn unnamed(&mut self, id: Id, around: ColumnContext) -> Option<Column> {
        let graph = self.graph;
        let kind = &graph[id].kind;
        self.depends_on_values |= self.has_odd_values(kind);
        if let Some(&element) = kind.element() {
            if graph.is_bytes(id) {
                return Some(plain(ColumnLayout::Bytes, vec![]));
            }
            let mut elements = self.column("element", element, around);
            if matches!(kind, Kind::Set(_)) {
                elements.mark_as_key();
            }
            return Some(plain(ColumnLayout::List, vec![elements]));
        }
        match kind {
            Kind::Basic(basic) => {
                let leaf = LeafColumn::new(*basic, around.digits);
                self.depends_on_values |= leaf.depends_on_values();
                Some(plain(ColumnLayout::Leaf(leaf), vec![]))
            }
            // A column of `Void` is all null, and could not tell `Some(())` from `None`.
            Kind::Option(inner)
                if graph.basic(*inner) == Some(Basic::Void) && !self.is_in_row() =>
            {
                None
            }
            Kind::Option(inner) | Kind::Nullable { inner, .. } => {
                Some(self.column("", *inner, around))
            }
            Kind::ScalaOption(inner) => {
                let inside = self.column("", *inner, around);
                Some(Column {
                    is_nullable: true,
                    scala_options: inside.scala_options + 1,
                    ..inside
                })
            }
            Kind::Foreign(part) => match part.shape {
                Some(shape) => Some(self.column("", shape, around.inside(part))),
                None if describes_itself(part) => None,
                None => Some(Column {
                    is_nullable: part.holds_java_objects(),
                    ..plain(ColumnLayout::Open, vec![])
                }),
            },
            Kind::Map { key, value } => {
                let mut keys = self.column("key", *key, around);
                keys.mark_as_key();
                Some(plain(ColumnLayout::Map, vec![keys, self.column("value", *value, around)]))
            }
            Kind::Either { left, right, .. } => {
                let side =
                    |(name, id)| Column { is_nullable: true, ..self.column(name, id, around) };
                Some(plain(
                    ColumnLayout::Sides,
                    [("left", *left), ("right", *right)].map(side).into(),
                ))
            }
            Kind::Record(record) if record.style == Style::Pojo => self.classes(&[record], around),
            Kind::Record(row) if row.style.is_row() => {
                self.fields(&row.fields, self.in_row(around))
            }
            Kind::Record(record) => self.fields(&record.fields, around),
            Kind::Hierarchy(classes) => {
                let records = classes.members().filter_map(|&member| graph.composite(member));
                self.classes(&records.collect::<Vec<_>>(), around)
            }
            Kind::Enum(all) if !kind.is_untagged() => self.variants(all, around),
            _ => None,
        }
    }

    /// Adjusts the context for the fields of a Row. They are all nullable unless the Row is inside
    /// RowData, and a SQL time may have more digits than its type declares.
    fn in_row(&self, mut around: ColumnContext) -> ColumnContext {
        if !self.path.iter().any(|&id| self.graph[id].kind.is_encoded_as("rowdata")) {
            around.nulls = Nulls::Everywhere;
        }
        around.digits.are_exact = false;
        around
    }

    /// Whether the current node is a field of a Row. SQL marks any such field as nullable, even a
    /// `Void`.
    fn is_in_row(&self) -> bool {
        let outer = self.path.iter().nth_back(1).map(|&id| &self.graph[id].kind);
        matches!(outer, Some(Kind::Record(record)) if record.style.is_row())
    }

    /// Whether a node can have values that do not fit its usual column.
    fn has_odd_values(&self, kind: &Kind<Id>) -> bool {
        match kind {
            // A null key, `Left(null)`, `Some(null)`, and classes that no descriptor names.
            Kind::Map { .. } | Kind::Either { .. } | Kind::ScalaOption(_) | Kind::Hierarchy(_) => {
                true
            }
            Kind::Option(inner) => self.graph.has_own_null(*inner),
            Kind::Record(record) => record.style.is_row(),
            Kind::Foreign(part) => part.is_kryo() || part.shape.is_none(),
            _ => false,
        }
    }

    fn field(&mut self, field: &Field<Id>, around: ColumnContext) -> Column {
        let digits = Digits { precision: field.precision, scale: field.scale, ..around.digits };
        self.column(&field.name, field.ty, ColumnContext { digits, ..around })
    }

    fn fields(&mut self, fields: &[Field<Id>], around: ColumnContext) -> Option<Column> {
        // Parquet has no struct without fields.
        if fields.is_empty() || !have_own_names(fields) {
            return None;
        }
        let children: Vec<_> = fields.iter().map(|field| self.field(field, around)).collect();
        Some(plain(ColumnLayout::Fields { names: names(&children), has_kind: false }, children))
    }

    fn variants(&mut self, all: &EnumType<Id>, around: ColumnContext) -> Option<Column> {
        if !all.has_data() {
            let names = all.variants.iter().map(|variant| variant.name.clone());
            return Some(plain(ColumnLayout::Constant(names.collect()), vec![]));
        }
        let mut children = Vec::new();
        for variant in &all.variants {
            children.push(if variant.fields.is_empty() {
                Column::basic(&variant.name, Basic::Boolean)
            } else {
                let fields = self.fields(&variant.fields, around)?;
                Column::new(&variant.name, fields.layout, fields.children)
            });
        }
        Some(plain(ColumnLayout::Variants(names(&children)), children))
    }

    /// Plans the struct for a POJO and its subclasses. Fields with the same name share a column, so
    /// this returns `None` if their types differ between classes.
    fn classes(&mut self, records: &[&Record<Id>], around: ColumnContext) -> Option<Column> {
        let has_subclasses = records.len() > 1;
        let mut columns =
            Vec::from_iter(has_subclasses.then(|| Column::basic(TYPE, Basic::String)));
        let mut by_name = HashMap::new();
        let mut classes = Vec::new();
        for record in records {
            if !have_own_names(&record.fields) {
                return None;
            }
            let mut children = Vec::new();
            for field in &record.fields {
                let &mut (child, ty) = by_name.entry(&field.name).or_insert_with(|| {
                    let mut column = self.field(field, around);
                    column.is_nullable |= has_subclasses;
                    columns.push(column);
                    (columns.len() - 1, field.ty)
                });
                if ty != field.ty && self.info.at(ty) != self.info.at(field.ty) {
                    return None;
                }
                children.push(child);
            }
            let fields = record.fields.iter().map(|field| field.name.clone()).collect();
            classes.push(SubclassColumns { name: record.name.clone(), fields, children });
        }
        (!columns.is_empty()).then(|| plain(ColumnLayout::Classes(classes), columns))
    }
}

impl ColumnContext {
    fn inside(mut self, part: &Foreign<Id>) -> Self {
        let has_schema = part.encoding.as_ref().is_some_and(|own| own.schema.is_some());
        self.digits.are_exact = has_schema && !part.is_kryo();
        self.nulls = match self.nulls {
            _ if part.is_kryo() => Nulls::Everywhere,
            Nulls::AsInJava => Nulls::InOptions,
            nulls => nulls,
        };
        self
    }
}

/// Creates an unnamed column that is not nullable. The caller adds the name and the nullability.
fn plain(layout: ColumnLayout, children: Vec<Column>) -> Column {
    Column { is_nullable: false, ..Column::new("", layout, children) }
}

fn names(columns: &[Column]) -> Vec<String> {
    columns.iter().map(|column| column.name.clone()).collect()
}

/// Whether the field names are distinct, and differ from `$type` and `$kind`. In Java a field can
/// have one of those names, or the name of a superclass's field.
fn have_own_names(fields: &[Field<Id>]) -> bool {
    let mut names = HashSet::from([TYPE, KIND]);
    fields.iter().all(|field| names.insert(&field.name))
}
