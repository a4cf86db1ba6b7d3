//! The Rust type for each type of a schema.

use std::collections::{HashMap, HashSet};

use typeloom::avro::schema::{Logical, Schema, Ty, Type};

use super::{AvroCodeGenerator, ItemNames};
use crate::names::Identifiers;

/// A larger `fixed` is a `Vec`, which keeps the struct small.
pub const LARGEST_ARRAY: usize = 256;

impl<'a> AvroCodeGenerator<'a> {
    /// Chooses the identifiers of all items. It uses a work list instead of recursion, since a
    /// chain of references can be long.
    pub(super) fn new(schema: &'a Schema, names: &mut Identifiers) -> Self {
        let mut generator = Self { schema, order: Vec::new(), items: HashMap::new() };
        // Each type is paired with the name to use if it is a union, which has no name in Avro.
        let mut pending = vec![(schema.root, "Union".to_owned())];
        while let Some((ty, place)) = pending.pop() {
            if generator.items.contains_key(&ty) {
                continue;
            }
            let node = &schema[ty];
            let mut members = Identifiers::default();
            let (wish, members): (_, Vec<_>) = match &node.ty {
                Type::Array(inner) | Type::Map(inner) => {
                    pending.push((*inner, place));
                    continue;
                }
                Type::Record(fields) => {
                    let owner = Identifiers::default().class(&node.name);
                    let place = |name: &str| format!("{owner}_{}", name.replace(['.', '$'], "_"));
                    pending.extend(fields.iter().rev().map(|field| (field.ty, place(&field.name))));
                    (&node.name, fields.iter().map(|field| members.field(&field.name)).collect())
                }
                Type::Enum { symbols, .. } => {
                    (&node.name, symbols.iter().map(|symbol| members.variant(symbol)).collect())
                }
                Type::Union(branches) => {
                    let values = generator.values(branches);
                    pending.extend(values.iter().rev().map(|&branch| (branch, place.clone())));
                    if values.len() < 2 && !branches.is_empty() {
                        continue;
                    }
                    (
                        &place,
                        values
                            .iter()
                            .map(|&branch| members.class(schema[branch].label()))
                            .collect(),
                    )
                }
                _ => continue,
            };
            generator.order.push(ty);
            generator.items.insert(ty, ItemNames { name: names.class(wish), members });
        }
        generator
    }

    /// The branches of a union other than null.
    pub(super) fn values(&self, branches: &[Ty]) -> Vec<Ty> {
        branches.iter().copied().filter(|&ty| !matches!(self.schema[ty].ty, Type::Null)).collect()
    }

    /// Returns the Rust type for `ty`. `owner` is the item that contains the value directly, with
    /// no collection in between. It decides whether a record needs a `Box`.
    pub(super) fn ty(&self, ty: Ty, owner: Option<Ty>) -> String {
        let node = &self.schema[ty];
        match (node.logical, &node.ty) {
            (Some(logical), _) => logical_type(logical),
            (_, Type::Null) => "()".into(),
            (_, Type::Boolean) => "bool".into(),
            (_, Type::Int) => "i32".into(),
            (_, Type::Long) => "i64".into(),
            (_, Type::Float) => "f32".into(),
            (_, Type::Double) => "f64".into(),
            (_, Type::String) => "String".into(),
            (_, Type::Fixed(size @ ..=LARGEST_ARRAY)) => format!("[u8; {size}]"),
            (_, Type::Bytes | Type::Fixed(_)) => "Vec<u8>".into(),
            (_, Type::Array(item)) => format!("Vec<{}>", self.ty(*item, None)),
            (_, Type::Map(value)) => {
                format!("typeloom::java::Map<String, {}>", self.ty(*value, None))
            }
            (_, Type::Record(_)) if self.needs_box(ty, owner) => {
                format!("Box<{}>", self.items[&ty].name)
            }
            (_, Type::Record(_) | Type::Enum { .. }) => self.items[&ty].name.clone(),
            (_, Type::Union(branches)) => {
                let values = self.values(branches);
                let value = match (self.items.get(&ty), values.first()) {
                    (Some(item), _) => item.name.clone(),
                    (None, Some(&only)) => self.ty(only, owner),
                    (None, None) => "()".into(),
                };
                if values.len() < branches.len() { format!("Option<{value}>") } else { value }
            }
        }
    }

    /// Whether `record` contains `owner` with no collection in between, so that both would have
    /// infinite size without a `Box`.
    pub(super) fn needs_box(&self, record: Ty, owner: Option<Ty>) -> bool {
        let mut seen = HashSet::new();
        let mut pending = vec![record];
        while let Some(ty) = pending.pop() {
            match &self.schema[ty].ty {
                _ if Some(ty) == owner => return true,
                _ if !seen.insert(ty) => {}
                Type::Record(fields) => pending.extend(fields.iter().map(|field| field.ty)),
                Type::Union(branches) => pending.extend(branches),
                _ => {}
            }
        }
        false
    }

    /// Returns the attribute that declares the precision of a field's decimals or times.
    pub(super) fn digits(&self, ty: Ty) -> Option<String> {
        let node = &self.schema[ty];
        match (node.logical, &node.ty) {
            (Some(Logical::Decimal { precision, scale }), _) => {
                Some(format!("decimal({precision}, {scale})"))
            }
            (
                Some(
                    Logical::Time(nanos)
                    | Logical::Timestamp(nanos)
                    | Logical::LocalTimestamp(nanos),
                ),
                _,
            ) => Some(format!("precision = {}", 9 - nanos.ilog10())),
            (_, Type::Array(inner) | Type::Map(inner)) => self.digits(*inner),
            (_, Type::Union(branches)) if !self.items.contains_key(&ty) => {
                self.digits(*self.values(branches).first()?)
            }
            _ => None,
        }
    }
}

fn logical_type(logical: Logical) -> String {
    let name = match logical {
        Logical::Decimal { .. } | Logical::BigDecimal => "BigDecimal",
        Logical::Uuid => "Uuid",
        Logical::Date => "LocalDate",
        Logical::Time(_) => "LocalTime",
        Logical::Timestamp(_) => "Instant",
        Logical::LocalTimestamp(_) => "LocalDateTime",
        // Months, days and milliseconds.
        Logical::Duration => return "(u32, u32, u32)".into(),
    };
    format!("typeloom::java::{name}")
}

/// Whether clippy may find the type too complex.
pub fn is_complex(ty: &str) -> bool {
    ty.matches(['<', '(', '[']).count() > 3
}
