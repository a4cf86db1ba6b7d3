//! Where Avro's Java library resolves otherwise than we do. It sees only the underlying types, so
//! it converts no unit and no scale, and it takes an alias with its namespace.

use std::mem::discriminant;

use typeloom_core::backend::SchemaChange;

use crate::schema::{Logical, Node, Type, simple_name};

/// How well the reader's type matches the writer's, if at all. Less is better.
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

/// The same for a branch of the reader's union. There only a record is found by its simple name.
pub(super) fn fit_branch(old: &Node, new: &Node) -> Option<u8> {
    let needs_full_name = matches!(old.ty, Type::Enum { .. } | Type::Fixed(_));
    fit(old, new).filter(|_| !needs_full_name || has_full_name(old, new))
}

fn has_full_name(old: &Node, new: &Node) -> bool {
    old.name == new.name || new.aliases.contains(&old.name)
}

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

/// What becomes of the values of a leaf that [fits](fit), and is not the same.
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
        // A number or a text stays what it is, whether or not a logical type says what it means.
        _ if is_number(old) && is_number(new) => None,
        _ if matches!((&old.ty, &new.ty), (Type::String, Type::String)) => None,
        (Some(_), None) if discriminant(&old.ty) == discriminant(&new.ty) => None,
        _ => Some("it is read as something that it was not written as".into()),
    }
}
