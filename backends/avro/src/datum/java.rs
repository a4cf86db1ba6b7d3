//! The resolution rules of Avro's Java library, where they differ from typeloom's. Java sees only
//! the underlying types, so it converts neither units nor scales. It also matches an alias by its
//! full name.

use std::mem::discriminant;

use typeloom_core::backend::SchemaChange;

use crate::schema::{Logical, Node, Type, simple_name};

/// How well the reader's type matches the writer's, if at all. Lower is better.
pub(super) fn fit(old: &Node, new: &Node) -> Option<u8> {
    let by_name = || {
        if has_full_name(old, new) {
            Some(0)
        } else {
            (simple_name(&old.name) == simple_name(&new.name)).then_some(1)
        }
    };
    match (&old.ty, &new.ty) {
        (Type::Fixed(size), Type::Fixed(wanted)) => by_name().filter(|_| size == wanted),
        (Type::Record(_), Type::Record(_)) | (Type::Enum { .. }, Type::Enum { .. }) => by_name(),
        (from, to) if discriminant(from) == discriminant(to) => Some(0),
        (Type::Int, Type::Long | Type::Float | Type::Double)
        | (Type::Long, Type::Float | Type::Double)
        | (Type::Float, Type::Double)
        | (Type::String, Type::Bytes)
        | (Type::Bytes, Type::String) => Some(2),
        _ => None,
    }
}

/// How well a branch of the reader's union matches the writer's type. In a union, only a record can
/// match by its simple name; an enum or a fixed needs its full name.
pub(super) fn fit_branch(old: &Node, new: &Node) -> Option<u8> {
    let needs_full_name = matches!(old.ty, Type::Enum { .. } | Type::Fixed(_));
    fit(old, new).filter(|_| !needs_full_name || has_full_name(old, new))
}

fn has_full_name(old: &Node, new: &Node) -> bool {
    old.name == new.name || new.aliases.contains(&old.name)
}

/// Explains why Java cannot read the writer's type `old` as `new`.
pub(super) fn misfit(old: &Node, new: &Node) -> String {
    let problem = format!("the reader's {} cannot read the writer's {}", new.label(), old.label());
    match (&old.ty, &new.ty) {
        (Type::Fixed(size), Type::Fixed(wanted)) if size != wanted => {
            format!("a fixed of {wanted} bytes cannot read one of {size}")
        }
        (from, to) if discriminant(from) == discriminant(to) => format!(
            "{problem}; if it is the same type, add the alias `{}`, with its namespace",
            old.name
        ),
        _ => problem,
    }
}

/// Describes what Java does to the values of a leaf whose new type [fits](fit) but is different.
pub(super) fn conversion(old: &Node, new: &Node) -> SchemaChange {
    if let Some(reason) = misreading(old, new) {
        let mut change = SchemaChange::default();
        change.obstacle = Some(format!("Flink keeps the stored value, so {reason}"));
        change.is_misread = true;
        return change;
    }
    match (&old.ty, &new.ty) {
        (Type::Int, Type::Float) | (Type::Long, Type::Float | Type::Double) => {
            loss("large numbers are rounded".into())
        }
        (Type::Bytes, Type::String) => loss("bytes that are not UTF-8 are replaced".into()),
        _ => SchemaChange::default(),
    }
}

pub(super) fn loss(description: String) -> SchemaChange {
    let mut change = SchemaChange::default();
    change.loss = Some(description);
    change
}

/// Explains how Java would silently change the meaning of a stored value, if it would.
fn misreading(old: &Node, new: &Node) -> Option<String> {
    let is_number = |node: &Node| matches!(node.ty, Type::Int | Type::Long);
    match (old.logical, new.logical) {
        (
            Some(Logical::Decimal { precision: had, scale: before }),
            Some(Logical::Decimal { precision, scale }),
        ) => {
            if before == scale {
                (precision < had).then(|| format!("one may have more than {precision} digits"))
            } else {
                Some(format!("a decimal of scale {before} is read as one of scale {scale}"))
            }
        }
        (Some(before), Some(after)) if before != after => {
            Some("it is read in another unit, or as another logical type".into())
        }
        (None, None) => None,
        // A number or a string keeps its value when a logical type is added or removed.
        _ if is_number(old) && is_number(new) => None,
        _ if matches!((&old.ty, &new.ty), (Type::String, Type::String)) => None,
        (Some(_), None) if discriminant(&old.ty) == discriminant(&new.ty) => None,
        _ => Some("it is read as something that it was not written as".into()),
    }
}
