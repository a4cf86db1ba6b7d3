//! Builds the descriptor of a writer's schema in terms of the Rust type that will read it.
//!
//! A node gets the Rust type's kind and names wherever the two mean the same, either by Avro's
//! rules or because [`generate`](super::generate) maps that kind to such a schema. Any other node
//! is described from the schema alone, and core then reports why the two do not match.

mod names;
mod unions;

use names::{NameIndex, class_name};
use typeloom_core::descriptor::{Basic, Field, Graph, Id, Kind, Record, Style};
use typeloom_core::{Result, TypeInformation};

use super::to_descriptor::{NodeSource, bytes, duration, natural_kind, only_value};
use super::{Logical, MAP_KEY, Schema, Ty, Type, is_wrapped, simple_name};
use crate::datum::reads_as;

pub fn describe_for(schema: &Schema, wanted: &TypeInformation) -> Result<TypeInformation> {
    let (graph, root) = wanted.graph();
    let describer = AvroDescriber { schema, graph };
    TypeInformation::build(NodeSource::Type(schema.root, Some(root)), |&described| {
        describer.kind(described)
    })
}

/// Walks a schema and a Rust type together. A method returns `None` where the two do not match.
struct AvroDescriber<'a> {
    schema: &'a Schema,
    /// The descriptor of the Rust type that will read the data.
    graph: &'a Graph,
}

fn read_by(ty: Ty, wanted: Id) -> NodeSource {
    NodeSource::Type(ty, Some(wanted))
}

impl AvroDescriber<'_> {
    fn kind(&self, described: NodeSource) -> Kind<NodeSource> {
        let kind = match described {
            NodeSource::Copy(id) => Some(self.copy(id)),
            NodeSource::Type(ty, Some(wanted)) => self.nullable(ty, wanted),
            NodeSource::Values(ty, Some(wanted)) => self.value(ty, wanted),
            _ => None,
        };
        kind.unwrap_or_else(|| natural_kind(self.schema, described))
    }

    fn copy(&self, id: Id) -> Kind<NodeSource> {
        self.graph[id].kind.map(|&part| NodeSource::Copy(part))
    }

    /// Unwraps any Nullables around the node `id`. It also unwraps foreign nodes to their shapes,
    /// unless `ty` is plain `bytes` and so could be their payload.
    fn bare(&self, ty: Ty, mut id: Id) -> Id {
        let is_payload = match &self.schema[ty].ty {
            Type::Union(branches) => only_value(self.schema, branches),
            _ => Some(ty),
        };
        let is_payload = is_payload.is_some_and(|ty| self.schema[ty].is_plain_bytes());
        loop {
            id = match &self.graph[id].kind {
                Kind::Nullable { inner, .. } => *inner,
                Kind::Foreign(part) if !is_payload && part.shape.is_some() => {
                    part.shape.unwrap_or(id)
                }
                _ => return id,
            };
        }
    }

    /// Describes a type that may be null. Core handles an Option that only one side has.
    fn nullable(&self, ty: Ty, wanted: Id) -> Option<Kind<NodeSource>> {
        let wanted = self.bare(ty, wanted);
        match (&self.schema[ty].ty, &self.graph[wanted].kind) {
            (Type::Null, Kind::Option(_)) => Some(self.copy(wanted)),
            (Type::Union(branches), kind) if self.schema.null_among(branches).is_some() => {
                let inner = if let Kind::Option(inner) = kind { *inner } else { wanted };
                let some =
                    only_value(self.schema, branches).filter(|_| is_wrapped(self.graph, inner));
                let inside = some.and_then(|some| self.inside_wrapper(some, "Some"));
                Some(Kind::Option(match inside.filter(|&inside| self.may_be_null(inside)) {
                    Some(inside) => read_by(inside, inner),
                    None => NodeSource::Values(ty, Some(inner)),
                }))
            }
            _ => self.value(ty, wanted),
        }
    }

    fn may_be_null(&self, ty: Ty) -> bool {
        match &self.schema[ty].ty {
            Type::Union(branches) => self.schema.null_among(branches).is_some(),
            ty => matches!(ty, Type::Null),
        }
    }

    /// If `ty` is a generated wrapper record called `name`, returns the type of its field `value`.
    fn inside_wrapper(&self, ty: Ty, name: &str) -> Option<Ty> {
        let node = &self.schema[ty];
        node.only_field("value").filter(|_| names::is_named(&node.name, name))
    }

    /// Describes a type, ignoring any null branch.
    fn value(&self, ty: Ty, wanted: Id) -> Option<Kind<NodeSource>> {
        let wanted = self.bare(ty, self.graph.without_nulls(self.bare(ty, wanted)));
        let node = &self.schema[ty];
        let kind = &self.graph[wanted].kind;
        if self.has_branches(wanted) && !matches!(node.ty, Type::Enum { .. }) {
            return self.variants(ty, wanted);
        }
        match (&node.ty, kind) {
            (Type::Union(branches), _) => self.union(ty, branches, wanted),
            (_, Kind::Basic(basic)) => {
                reads_as(node, basic.unboxed()).then_some(Kind::Basic(*basic))
            }
            (_, Kind::Foreign(_)) => node.is_plain_bytes().then(|| self.copy(wanted)),
            (Type::Bytes | Type::Fixed(_) | Type::String, _) if self.graph.is_bytes(wanted) => {
                Some(bytes())
            }
            (Type::Fixed(_), Kind::Record(record)) => (node.logical == Some(Logical::Duration)
                && record.style == Style::Tuple)
                .then(duration),
            (Type::Enum { symbols, .. }, Kind::Enum(all)) => {
                let members = NameIndex::new(
                    all.variants.iter().map(|variant| (&variant.name, &variant.aliases)),
                    None,
                );
                let symbols = members.respell(symbols.iter()).map(|(name, _)| (name, vec![]));
                Some(Kind::enumeration(class_name(&node.name, &all.name, &all.aliases), symbols))
            }
            (Type::Record(fields), Kind::Record(record)) => self.record(&node.name, fields, record),
            (Type::Record(_), _) => self.collection(self.inside_wrapper(ty, "Nested")?, wanted),
            _ => self.collection(ty, wanted),
        }
    }

    fn collection(&self, ty: Ty, wanted: Id) -> Option<Kind<NodeSource>> {
        match (&self.schema[ty].ty, &self.graph[wanted].kind) {
            (Type::Map(values), &Kind::Map { key, value }) => {
                Some(Kind::Map { key: read_by(MAP_KEY, key), value: read_by(*values, value) })
            }
            (Type::Array(entry), &Kind::Map { key, value }) => match &self.schema[*entry].ty {
                Type::Record(fields)
                    if fields.iter().map(|field| &field.name).eq(["key", "value"]) =>
                {
                    Some(Kind::Map {
                        key: read_by(fields[0].ty, key),
                        value: read_by(fields[1].ty, value),
                    })
                }
                _ => None,
            },
            (Type::Array(item), &Kind::Set(element)) => Some(Kind::Set(read_by(*item, element))),
            // An array is not read as bytes, since an `int` could be a byte's signed value or its
            // bits.
            (Type::Array(item), kind) if !self.graph.is_bytes(wanted) => {
                Some(Kind::List(read_by(*item, *kind.element()?)))
            }
            _ => None,
        }
    }

    fn record(
        &self,
        name: &str,
        all_fields: &[super::Field],
        wanted: &Record<Id>,
    ) -> Option<Kind<NodeSource>> {
        let fields = all_fields;
        let (name, fields) = match wanted.style {
            Style::Tuple => {
                let is_positional =
                    fields.iter().zip(0..).all(|(field, index)| field.name == format!("f{index}"));
                is_positional.then_some((String::new(), fields))?
            }
            Style::Row | Style::LegacyRow => {
                let is_kind = |field: &super::Field| {
                    field.name == "kind"
                        && simple_name(&self.schema[field.ty].name).starts_with("RowKind")
                };
                (String::new(), &fields[usize::from(fields.first().is_some_and(is_kind))..])
            }
            _ => (class_name(name, &wanted.name, &wanted.aliases), fields),
        };
        let reserved = (fields.len() < all_fields.len()).then_some("kind");
        let described = self.fields(fields, &wanted.fields, reserved);
        // Core matches by position where one side has no names, which would be a guess here.
        let is_guess = wanted.style != Style::Pojo && !is_in_step(&described, &wanted.fields);
        (!is_guess).then(|| Kind::record(wanted.style, name, described))
    }

    /// Describes `fields`, matching each by name to one of `wanted`. `reserved` is the name of a
    /// generated field that precedes them, such as a Row's `kind`.
    fn fields(
        &self,
        fields: &[super::Field],
        wanted: &[Field<Id>],
        reserved: Option<&str>,
    ) -> Vec<Field<NodeSource>> {
        let members =
            NameIndex::new(wanted.iter().map(|field| (&field.name, &field.aliases)), reserved);
        let names = members.respell(fields.iter().map(|field| &field.name));
        let describe = |(field, (name, index)): (&super::Field, (String, Option<usize>))| {
            let mut described =
                Field::new(name, NodeSource::Type(field.ty, index.map(|index| wanted[index].ty)));
            described.has_default = field.default.is_some();
            described
        };
        fields.iter().zip(names).map(describe).collect()
    }

    /// The basic type inside any Options and Nullables, or `None` if the node is not basic. Flink's
    /// `Value` boxes count as what they hold, so `IntValue` gives `Int`.
    fn basic(&self, id: Id) -> Option<Basic> {
        self.graph.basic(self.graph.without_nulls(id)).map(Basic::unboxed)
    }
}

/// Whether the two lists both have names, or both have only positions.
fn is_in_step(described: &[Field<NodeSource>], wanted: &[Field<Id>]) -> bool {
    described.is_empty()
        || wanted.is_empty()
        || Field::are_unnamed(described) == Field::are_unnamed(wanted)
}
