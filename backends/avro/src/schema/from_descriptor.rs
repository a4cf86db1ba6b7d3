//! The schema of a type that is forced into Avro.
//!
//! | Type | Avro |
//! |---|---|
//! | struct, tuple | a record, with its fields in the descriptor's order |
//! | Row | a record that starts with the `kind`, and in which every field may be null |
//! | Option | a union with null first. An Option or `()` inside it stands in a record `Some` |
//! | enum with data, Either, subclasses | a union with a record for each variant |
//! | map | a map if its keys are strings, else an array of records `Entry` |
//! | `u64`, `u128`, `i128`; big numbers | `decimal`; `big-decimal` |
//! | time | a union of its logical type and, for what that cannot hold, its native bytes |
//! | part with another serializer | its payload as bytes |
//!
//! Times and decimals get the plain logical types that other Avro tools expect if the field states
//! a precision, or if `conventional` is set.

use std::collections::HashSet;

use serde_json::{Value as Json, json};
use typeloom_core::descriptor::{Basic, Field, Graph, Id, Kind, Record, Style, VariantFields};
use typeloom_core::{Error, ErrorKind, Result, TypeInformation};

use super::defaults::default_json;
use super::naming::{
    NameClaim, NameOrigin, NameRequest, NameScope, Naming, SchemaNames, identifiers, member,
};
use super::{Logical, MICRO, simple_name};

/// Generates the schema of `shape`, as JSON.
pub fn generate(
    shape: &TypeInformation,
    conventional: Option<u32>,
    naming: Naming,
) -> Result<String> {
    let (graph, root) = shape.graph();
    let leaves = Leaves { conventional, precision: None, scale: None };
    let names = SchemaNames::new(shape, naming);
    let mut generator =
        AvroSchemaGenerator { shape, graph, names, leaves, path: vec![], failure: None };
    loop {
        let json = generator.schema(root, &NameScope::default());
        if !generator.names.start_over() {
            return generator.failure.map_or_else(|| Ok(json.to_string()), Err);
        }
    }
}

/// Whether a type must be wrapped in a record to share a union with null, because its own schema is
/// null or contains a null branch.
#[inline]
pub fn is_wrapped(graph: &Graph, id: Id) -> bool {
    match graph[id].kind {
        Kind::Nullable { inner, .. } => is_wrapped(graph, inner),
        ref kind => matches!(kind, Kind::Option(_) | Kind::Basic(Basic::Void | Basic::NullValue)),
    }
}

/// Whether `key` is a string type, which is the only kind of key that an Avro `map` can have.
pub(super) fn is_map_key(graph: &Graph, key: Id) -> bool {
    graph.basic(graph.past_nullable(key)) == Some(Basic::String)
}

struct AvroSchemaGenerator<'a> {
    shape: &'a TypeInformation,
    graph: &'a Graph,
    names: SchemaNames<'a>,
    leaves: Leaves,
    /// The names of the fields that lead to the current one.
    path: Vec<String>,
    failure: Option<Error>,
}

impl AvroSchemaGenerator<'_> {
    fn schema(&mut self, id: Id, scope: &NameScope) -> Json {
        let graph = self.graph;
        match &graph[id].kind {
            Kind::Basic(basic) => self.leaves.schema(basic.unboxed()).unwrap_or_else(|| {
                let message = "Avro's `decimal` needs a precision and a scale; add `#[type_info(decimal(38, 18))]` or the like to the field";
                self.failure.get_or_insert(Error::new(ErrorKind::Unsupported, message).in_field(&self.path.join(".")));
                Json::Null
            }),
            Kind::Nullable { inner, .. } => self.schema(*inner, scope),
            Kind::Option(inner) => self.nullable(*inner, scope),
            Kind::Foreign(_) | Kind::Missing(_) => json!("bytes"),
            _ if graph.is_bytes(id) => json!("bytes"),
            // Only a named type can refer to itself.
            Kind::Array { .. } | Kind::List(_) | Kind::Set(_) | Kind::Map { .. }
                if holds_itself(graph, id) =>
            {
                self.record(wrapper(id, "Nested"), scope, |this, inside| {
                    vec![field("value", this.collection(id, &inside.of_field("value")))]
                })
            }
            Kind::Array { .. } | Kind::List(_) | Kind::Set(_) | Kind::Map { .. } => {
                self.collection(id, scope)
            }
            Kind::Record(record) => self.own_record(id, record, scope),
            Kind::Enum(all) if !all.has_data() => self.named(own(id, &all.name), scope, |this, _| {
                let symbols = identifiers(all.variants.iter().map(|variant| &*variant.name), this.names.naming);
                let mut json = json!({"type": "enum", "symbols": symbols});
                if let Some(other) = all.other() {
                    json["default"] = json!(symbols[other]);
                }
                with_aliases(json, &all.aliases)
            }),
            kind => {
                let unnamed = if matches!(kind, Kind::Either { .. }) { "Either" } else { "Option" };
                let owner = own(id, graph.name(id).unwrap_or(unnamed));
                let branches = graph.variants(id).map(|(name, holds)| {
                    // Variants named `a.Item` and `b.Item` keep their namespaces, to stay distinct.
                    let namesakes = graph.variants(id).filter(|(own, _)| simple_name(own) == simple_name(name));
                    let has_namesake = name.contains('.') && namesakes.count() > 1;
                    let name = if has_namesake { &name.replace('.', "_") } else { name };
                    let variant = NameRequest { variant: Some(name), ..owner };
                    self.record(variant, scope, |this, inside| match holds {
                        VariantFields::One(ty) => vec![this.field("value", ty, inside)],
                        VariantFields::Fields(fields) => this.fields(fields, false, inside),
                    })
                });
                branches.collect()
            }
        }
    }

    fn nullable(&mut self, inner: Id, scope: &NameScope) -> Json {
        let value = if is_wrapped(self.graph, inner) {
            let fields =
                |this: &mut Self, inside: &NameScope| vec![this.field("value", inner, inside)];
            self.record(wrapper(inner, "Some"), scope, fields)
        } else {
            self.schema(inner, scope)
        };
        let branches = if let Json::Array(branches) = value { branches } else { vec![value] };
        [json!("null")].into_iter().chain(branches).collect()
    }

    fn collection(&mut self, id: Id, scope: &NameScope) -> Json {
        let graph = self.graph;
        let items = match graph[id].kind {
            Kind::Map { key, value } if is_map_key(graph, key) => {
                return json!({"type": "map", "values": self.schema(value, scope)});
            }
            Kind::Map { key, value } => self.record(wrapper(id, "Entry"), scope, |this, inside| {
                vec![this.field("key", key, inside), this.field("value", value, inside)]
            }),
            ref kind => {
                kind.element().map(|&element| self.schema(element, scope)).unwrap_or_default()
            }
        };
        json!({"type": "array", "items": items})
    }

    fn own_record(&mut self, id: Id, record: &Record<Id>, scope: &NameScope) -> Json {
        let name = match record.style {
            Style::Tuple => format!("Tuple{}", record.fields.len()),
            Style::Row | Style::LegacyRow => "Row".into(),
            _ => record.name.clone(),
        };
        self.named(own(id, &name), scope, |this, inside| {
            let kind = record.style.is_row().then(|| this.row_kind(id, inside));
            let fields = this.fields(&record.fields, kind.is_some(), inside);
            let fields: Vec<_> = kind.into_iter().chain(fields).collect();
            with_aliases(json!({"type": "record", "fields": fields}), &record.aliases)
        })
    }

    fn row_kind(&mut self, row: Id, inside: &NameScope) -> Json {
        let wanted = NameRequest { origin: NameOrigin::Constant, ..own(row, "RowKind") };
        let symbols = ["Insert", "UpdateBefore", "UpdateAfter", "Delete"];
        let define = |_: &mut Self, _: &NameScope| json!({"type": "enum", "symbols": symbols});
        field("kind", self.named(wanted, &inside.of_field("kind"), define))
    }

    /// Generates a field of a wrapper record, such as `Some` or `Entry`.
    fn field(&mut self, name: &str, ty: Id, inside: &NameScope) -> Json {
        field(name, self.schema(ty, &inside.of_field(name)))
    }

    fn fields(&mut self, fields: &[Field<Id>], in_row: bool, inside: &NameScope) -> Vec<Json> {
        let reserved = in_row.then_some("kind");
        let names = identifiers(
            reserved.into_iter().chain(fields.iter().map(|field| &*field.name)),
            self.names.naming,
        );
        let names = names.into_iter().skip(usize::from(in_row));
        let describe = |(own, name): (&Field<Id>, String)| {
            let outer = self.leaves;
            self.leaves = outer.of(own);
            self.path.push(own.name.clone());
            let scope = inside.of_field(&name);
            let schema = if in_row && !self.graph.is_optional(own.ty) {
                self.nullable(own.ty, &scope)
            } else {
                self.schema(own.ty, &scope)
            };
            self.path.pop();
            self.leaves = outer;
            let mut json = with_aliases(field(&name, schema), &own.aliases);
            if let Some(default) = default_json(self.shape, own, in_row, outer) {
                json["default"] = default;
            }
            json
        };
        fields.iter().zip(names).map(describe).collect()
    }

    fn record(
        &mut self,
        wanted: NameRequest<'_>,
        scope: &NameScope,
        fields: impl FnOnce(&mut Self, &NameScope) -> Vec<Json>,
    ) -> Json {
        self.named(
            wanted,
            scope,
            |this, inside| json!({"type": "record", "fields": fields(this, inside)}),
        )
    }

    /// The definition of a named type, or a reference to it if it is defined already.
    fn named(
        &mut self,
        wanted: NameRequest<'_>,
        scope: &NameScope,
        define: impl FnOnce(&mut Self, &NameScope) -> Json,
    ) -> Json {
        match self.names.claim(wanted, scope) {
            NameClaim::Defined(full_name) => json!(full_name),
            NameClaim::New { namespace, name, inside } => {
                let mut json = define(self, &inside);
                json["name"] = json!(name);
                if !namespace.is_empty() {
                    json["namespace"] = json!(namespace);
                }
                json
            }
        }
    }
}

/// Requests a name for the type of the node `id` itself.
fn own(id: Id, name: &str) -> NameRequest<'_> {
    NameRequest { id, name, variant: None, origin: NameOrigin::Type }
}

/// Requests a name for a generated record that wraps the node `id`.
fn wrapper(id: Id, name: &str) -> NameRequest<'_> {
    NameRequest { origin: NameOrigin::Wrapper, ..own(id, name) }
}

fn field(name: &str, schema: Json) -> Json {
    json!({"name": name, "type": schema})
}

fn with_aliases(mut json: Json, aliases: &[String]) -> Json {
    if !aliases.is_empty() {
        json["aliases"] = aliases.iter().map(|alias| member(super::simple_name(alias))).collect();
    }
    json
}

/// The settings that choose the Avro types for the basic types in one field.
#[derive(Clone, Copy)]
pub(super) struct Leaves {
    /// The precision of times whose field states none. It is set only for a conventional schema.
    conventional: Option<u32>,
    precision: Option<u32>,
    scale: Option<u32>,
}

impl Leaves {
    /// Returns these settings with the precision and the scale of `field`.
    pub(super) fn of(self, field: &Field<Id>) -> Self {
        Self { precision: field.precision, scale: field.scale, ..self }
    }

    /// Returns the schema of a basic type, or `None` for a decimal that needs a precision and has
    /// none.
    pub(super) fn schema(self, basic: Basic) -> Option<Json> {
        use Basic::*;
        let second_digits = self.precision.filter(|_| self.scale.is_none()).or(self.conventional);
        let unit = |digits| match digits {
            0..=3 => "millis",
            4..=6 => "micros",
            _ => "nanos",
        };
        Some(match (basic, second_digits, self.precision.zip(self.scale)) {
            (BigDecimal | BigInteger | U64 | U128 | I128, _, Some((precision, scale))) => {
                decimal(precision, scale)
            }
            (BigDecimal | BigInteger, ..) if self.conventional.is_some() => return None,
            (Instant | SqlTimestamp, Some(digits), _) => {
                logical("long", &format!("timestamp-{}", unit(digits)))
            }
            (LocalDateTime, Some(digits), _) => {
                logical("long", &format!("local-timestamp-{}", unit(digits)))
            }
            (LocalTime, Some(0..=3), _) => logical("int", "time-millis"),
            (LocalTime, Some(_), _) => logical("long", "time-micros"),
            (LocalDate, Some(_), _) => logical("int", "date"),
            _ => lossless_schema(basic),
        })
    }
}

fn logical(ty: &str, name: &str) -> Json {
    json!({"type": ty, "logicalType": name})
}

fn decimal(precision: u32, scale: u32) -> Json {
    json!({"type": "bytes", "logicalType": "decimal", "precision": precision, "scale": scale})
}

/// For a time that [`lossless_schema`] writes as a union with a fallback to native bytes, returns
/// the logical type of the union's first branch.
pub(super) fn time_with_fallback(basic: Basic) -> Option<Logical> {
    match basic {
        Basic::Instant | Basic::SqlTimestamp => Some(Logical::Timestamp(1)),
        Basic::LocalDateTime => Some(Logical::LocalTimestamp(1)),
        Basic::LocalDate => Some(Logical::Date),
        Basic::LocalTime => Some(Logical::Time(MICRO)),
        _ => None,
    }
}

/// A schema that holds every value of `basic`.
fn lossless_schema(basic: Basic) -> Json {
    let time = |ty: &str, name: &str| json!([logical(ty, name), "bytes"]);

    match basic {
        Basic::Void => json!("null"),
        Basic::Boolean => json!("boolean"),
        Basic::Byte | Basic::Short | Basic::Int | Basic::U8 | Basic::U16 | Basic::Char => {
            json!("int")
        }
        Basic::Long | Basic::U32 => json!("long"),
        Basic::Float => json!("float"),
        Basic::Double => json!("double"),
        Basic::String | Basic::Unicode => json!("string"),
        Basic::U64 => decimal(20, 0),
        Basic::U128 | Basic::I128 => decimal(39, 0),
        Basic::BigInteger | Basic::BigDecimal => logical("bytes", "big-decimal"),
        Basic::Uuid => logical("string", "uuid"),
        Basic::Date | Basic::SqlDate | Basic::SqlTime => logical("long", "timestamp-millis"),
        Basic::Instant | Basic::SqlTimestamp => time("long", "timestamp-nanos"),
        Basic::LocalDateTime => time("long", "local-timestamp-nanos"),
        Basic::LocalDate => time("int", "date"),
        Basic::LocalTime => time("long", "time-micros"),
        // Avro has no type for it, so it keeps its native bytes.
        _ => json!("bytes"),
    }
}

/// Whether a collection contains itself with no record in between.
fn holds_itself(graph: &Graph, id: Id) -> bool {
    let mut seen = HashSet::new();
    let mut pending = vec![id];
    while let Some(next) = pending.pop() {
        let kind = &graph[next].kind;
        if kind.element().is_some()
            || matches!(kind, Kind::Map { .. } | Kind::Option(_) | Kind::Nullable { .. })
        {
            pending.extend(kind.parts().filter(|&&part| seen.insert(part)));
        }
    }
    seen.contains(&id)
}
