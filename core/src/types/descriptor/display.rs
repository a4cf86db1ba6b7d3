//! The text of a descriptor. It is what Flink prints, plus what Flink leaves out.

use std::fmt::{self, Display, Formatter, Write};

use super::{Field, Foreign, Graph, Id, Kind, Role, Style, TypeInformation, Variant};
use crate::bytes::leaf::Basic;

/// A name, in quotes unless it is a plain Java identifier or class name.
pub(crate) struct QuotedName<'a>(pub &'a str);

impl QuotedName<'_> {
    pub(crate) fn is_plain(c: char) -> bool {
        c.is_alphanumeric() || "_$.".contains(c)
    }
}

impl Display for QuotedName<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        if !self.0.is_empty() && self.0.chars().all(Self::is_plain) {
            f.write_str(self.0)
        } else {
            quoted(self.0).fmt(f)
        }
    }
}

fn quoted(text: &str) -> impl Display {
    serde_json::Value::from(text)
}

/// Where the text of a node goes, and how its parts are printed.
trait NodeText<T>: Write {
    fn part(&mut self, part: &T) -> fmt::Result;

    fn separated<I>(
        &mut self,
        items: &[I],
        mut item: impl FnMut(&mut Self, &I) -> fmt::Result,
    ) -> fmt::Result {
        items.iter().enumerate().try_for_each(|(index, next)| {
            self.write_str(if index == 0 { "" } else { ", " })?;
            item(self, next)
        })
    }

    fn around(&mut self, open: &str, parts: &[&T], close: &str) -> fmt::Result {
        self.write_str(open)?;
        self.separated(parts, |out, part| out.part(part))?;
        self.write_str(close)
    }

    fn named(&mut self, open: &str, fields: &[Field<T>], close: &str) -> fmt::Result {
        self.write_str(open)?;
        self.separated(fields, |out, field| {
            write!(out, "{}: ", QuotedName(&field.name))?;
            out.part(&field.ty)
        })?;
        self.write_str(close)
    }

    fn unnamed(&mut self, open: &str, fields: &[Field<T>], close: &str) -> fmt::Result {
        self.around(open, &fields.iter().map(|field| &field.ty).collect::<Vec<_>>(), close)
    }

    fn node(&mut self, kind: &Kind<T>) -> fmt::Result {
        match kind {
            Kind::Basic(basic) if basic.unboxed() != *basic => {
                write!(self, "ValueType<{}>", basic.name())
            }
            Kind::Basic(basic) => self.write_str(basic.name()),
            Kind::Option(inner) => self.around("Option<", &[inner], ">"),
            Kind::Nullable { inner, padding: 0 } => self.around("Nullable<", &[inner], ">"),
            Kind::Nullable { inner, padding } => {
                self.around("Nullable<", &[inner], &format!(", padding = {padding}>"))
            }
            Kind::ScalaOption(inner) => self.around("Option[", &[inner], "]"),
            Kind::Array { element, packed: true, .. } => {
                self.around("BasicArrayTypeInfo<", &[element], ">")
            }
            Kind::Array { element, .. } => self.around("ObjectArrayTypeInfo<", &[element], ">"),
            Kind::List(element) => self.around("List<", &[element], ">"),
            Kind::Set(element) => self.around("Set<", &[element], ">"),
            Kind::Map { key, value } => self.around("Map<", &[key, value], ">"),
            Kind::Record(record) => self.record(record.style, &record.name, &record.fields),
            Kind::Either { left, right, scala: false } => {
                self.around("Either <", &[left, right], ">")
            }
            Kind::Either { left, right, scala: true } => {
                self.around("Either[", &[left, right], "]")
            }
            Kind::Enum(all) => {
                write!(self, "EnumTypeInfo<{}, variants = [", QuotedName(&all.name))?;
                self.separated(&all.variants, Self::variant)?;
                self.write_str("]>")
            }
            Kind::Hierarchy(classes) => {
                self.around("Subclasses<", &[&classes.base], "")?;
                for (key, list) in
                    [("registered", &classes.registered), ("unregistered", &classes.unregistered)]
                {
                    if !list.is_empty() {
                        self.around(
                            &format!(", {key} = ["),
                            &list.iter().collect::<Vec<_>>(),
                            "]",
                        )?;
                    }
                }
                classes
                    .fallback
                    .iter()
                    .try_for_each(|ty| self.around(", fallback = ", &[ty], ""))?;
                self.write_str(">")
            }
            Kind::Foreign(foreign) => self.foreign(foreign),
            Kind::Missing(missing) => write!(self, "MissingType<{}>", quoted(&missing.reason)),
        }
    }

    fn record(&mut self, style: Style, name: &str, fields: &[Field<T>]) -> fmt::Result {
        match style {
            Style::Pojo => {
                // Parsing sorts the list under `fields`. Only a snapshot from elsewhere can be
                // unsorted, and it gets another key so that its order is kept.
                let is_sorted = fields.is_sorted_by(|a, b| Field::order(a, b).is_le());
                let key = if is_sorted { "fields" } else { "unsorted" };
                self.named(&format!("PojoType<{}, {key} = [", QuotedName(name)), fields, "]>")
            }
            Style::Tuple if fields.is_empty() => self.write_str("Java Tuple0"),
            Style::Tuple => self.unnamed(&format!("Java Tuple{}<", fields.len()), fields, ">"),
            Style::Row if fields.is_empty() => self.write_str("Row"),
            Style::Row => self.named("Row(", fields, ")"),
            Style::LegacyRow => self.named("LegacyRow(", fields, ")"),
            // A class outside any package could be taken for a keyword.
            Style::CaseClass if name.contains('.') => {
                self.named(&format!("{}(", QuotedName(name)), fields, ")")
            }
            Style::CaseClass => self.named(&format!("{}(", quoted(name)), fields, ")"),
        }
    }

    fn variant(&mut self, variant: &Variant<T>) -> fmt::Result {
        write!(self, "{}", QuotedName(&variant.name))?;
        match &variant.fields[..] {
            [] => Ok(()),
            fields if Field::are_positional(fields) => self.unnamed("(", fields, ")"),
            fields => self.named("{", fields, "}"),
        }
    }

    fn foreign(&mut self, foreign: &Foreign<T>) -> fmt::Result {
        self.write_str(match foreign.role {
            Role::Generic => "GenericType<",
            Role::Backend => "BackendType<",
            Role::Custom => "CustomType<",
        })?;
        // In Flink's text, a generic type with a package-qualified name means Kryo. So such a name
        // is quoted if Kryo does not write the type.
        let looks_like_kryo = foreign.role == Role::Generic && foreign.name.contains('.');
        if looks_like_kryo && !foreign.is_kryo() {
            write!(self, "{}", quoted(&foreign.name))?
        } else {
            write!(self, "{}", QuotedName(&foreign.name))?
        }
        if foreign.is_kryo() {
            let implied = looks_like_kryo && foreign.name.chars().all(QuotedName::is_plain);
            return self.write_str(if implied { ">" } else { ", format = kryo>" });
        }
        if let Some(encoding) = &foreign.encoding {
            write!(self, ", format = {}", QuotedName(&encoding.name))?;
            if encoding.version != 1 {
                write!(self, ", version = {}", encoding.version)?;
            }
            if encoding.unframed {
                self.write_str(", framed = false")?;
            }
            encoding
                .schema
                .iter()
                .try_for_each(|schema| write!(self, ", schema = {}", quoted(schema)))?;
        }
        foreign.shape.iter().try_for_each(|shape| self.around(", shape = ", &[shape], ""))?;
        self.write_str(">")
    }
}

impl<T> NodeText<T> for String {
    fn part(&mut self, _: &T) -> fmt::Result {
        self.write_str("_")
    }
}

impl<T> Kind<T> {
    /// The text of this node with `_` for each part. Two nodes are equal if their signatures and
    /// their parts are.
    pub(crate) fn signature(&self) -> String {
        let mut text = String::new();
        let _ = text.node(self);
        text
    }
}

/// Prints a whole graph. A node that a cycle returns to is labelled `@1 =`, and is `@1` after that.
struct GraphPrinter<'a> {
    graph: &'a Graph,
    text: String,
    /// For each node, whether it needs a label. A [short text](Graph::short_text) has none.
    cycle_targets: Option<Vec<bool>>,
    labelled: Vec<Id>,
}

impl Write for GraphPrinter<'_> {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        self.text.write_str(text)
    }
}

impl NodeText<Id> for GraphPrinter<'_> {
    fn part(&mut self, &id: &Id) -> fmt::Result {
        let graph = self.graph;
        const LONGEST_BRIEF: usize = 300;
        if self.cycle_targets.is_none() {
            match graph.name(id) {
                _ if self.text.len() > LONGEST_BRIEF => return self.write_str("..."),
                Some(name) => return self.write_str(&as_in_source(name)),
                None => {}
            }
        } else if self.is_cycle_target(id) {
            if let Some(index) = self.labelled.iter().position(|&labelled| labelled == id) {
                return write!(self, "@{}", index + 1);
            }
            self.labelled.push(id);
            write!(self, "@{} = ", self.labelled.len())?;
        }
        match self.shorthand(id) {
            Some((open, parts, close)) => {
                self.around(&open, &parts.iter().collect::<Vec<_>>(), close)
            }
            None => self.node(&graph[id].kind),
        }
    }
}

impl GraphPrinter<'_> {
    fn is_cycle_target(&self, id: Id) -> bool {
        self.cycle_targets.as_ref().is_some_and(|cycle_targets| cycle_targets[id])
    }

    /// Flink's names for arrays of basic types and for the collections of a POJO's fields.
    fn shorthand(&self, id: Id) -> Option<(String, Vec<Id>, &'static str)> {
        let graph = self.graph;
        let nullable = |id: Id| {
            Some(graph.past_nullable(id)).filter(|&inner| inner != id && !self.is_cycle_target(id))
        };
        match graph[id].kind {
            Kind::Array { element, packed: true, .. } => {
                let basic = graph.basic(element).filter(|&basic| basic != Basic::String)?;
                Some((basic.java_primitive().unwrap_or(basic.name()).into(), vec![], "[]"))
            }
            Kind::Array { element, packed: false, .. } => {
                graph.basic(graph.without_nulls(element))?.java_primitive()?;
                Some(("BasicArrayTypeInfo<".into(), vec![element], ">"))
            }
            Kind::Nullable { inner, padding: 0 } if !self.is_cycle_target(inner) => {
                match graph[inner].kind {
                    Kind::List(element) => {
                        Some(("NullableList<".into(), vec![nullable(element)?], ">"))
                    }
                    Kind::Set(element) => Some(("NullableSet<".into(), vec![element], ">")),
                    Kind::Map { key, value } => {
                        Some(("NullableMap<".into(), vec![nullable(key)?, value], ">"))
                    }
                    _ => None,
                }
            }
            _ => None,
        }
    }
}

/// The name of a class as Java's source code has it: `int[]` for `[I`.
fn as_in_source(class: &str) -> String {
    let element = class.trim_start_matches('[');
    let dimensions = class.len() - element.len();
    let element = match element {
        _ if dimensions == 0 => return class.into(),
        "Z" => "boolean",
        "B" => "byte",
        "C" => "char",
        "S" => "short",
        "I" => "int",
        "J" => "long",
        "F" => "float",
        "D" => "double",
        _ => match element.strip_prefix('L').and_then(|name| name.strip_suffix(';')) {
            Some(name) => name,
            None => return class.into(),
        },
    };
    format!("{element}{}", "[]".repeat(dimensions))
}

impl Graph {
    /// A short text for messages. Named types appear as just their names, and a long text is
    /// truncated.
    pub(crate) fn short_text(&self, id: Id) -> String {
        let mut printer = GraphPrinter {
            graph: self,
            text: String::new(),
            cycle_targets: None,
            labelled: vec![],
        };
        let _ = printer.part(&id);
        printer.text
    }
}

/// Prints text that parses to an equal descriptor. With `{:#}`, structs and enums appear as just
/// their names.
impl Display for TypeInformation {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let (graph, root) = self.graph();
        let cycle_targets = (!f.alternate()).then(|| graph.cycle_targets(root));
        let mut printer =
            GraphPrinter { graph, text: String::new(), cycle_targets, labelled: vec![] };
        printer.part(&root)?;
        f.pad(&printer.text)
    }
}

impl fmt::Debug for TypeInformation {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write!(f, "{self}")
    }
}
