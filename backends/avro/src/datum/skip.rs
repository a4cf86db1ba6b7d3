//! Skipping a datum by its schema alone.

use typeloom_core::backend::{Count, Reader};
use typeloom_core::{Error, Result};

use super::{Dialect, schema_depth};
use crate::schema::{Schema, Ty, Type};

pub fn skip(schema: &Schema, dialect: Dialect, ty: Ty, r: &mut Reader<'_>) -> Result<()> {
    let depth = r.budget.depth;
    r.budget.depth = schema_depth(depth);
    skip_within(schema, dialect, ty, r)?;
    r.budget.depth = depth;
    Ok(())
}

pub(super) fn skip_within(
    schema: &Schema,
    dialect: Dialect,
    ty: Ty,
    r: &mut Reader<'_>,
) -> Result<()> {
    let node = &schema[ty];
    match &node.ty {
        Type::String => drop(dialect.bytes(r)?),
        Type::Enum { symbols, .. } => drop(dialect.choose(symbols, r)?),
        Type::Union(branches) => skip_within(schema, dialect, *dialect.choose(branches, r)?.1, r)?,
        Type::Record(fields) => {
            r.budget.enter()?;
            // Counting too many values would reject a valid record, and one field may not become a
            // value, such as a Row's kind.
            r.budget.skip_values(fields.len().saturating_sub(1))?;
            for field in fields {
                let start = r.offset();
                skip_within(schema, dialect, field.ty, r)
                    .map_err(|error| error.in_field(&field.name).at(start))?;
                r.budget.element(start, r.offset())?;
            }
            r.budget.leave();
        }
        Type::Array(item) | Type::Map(item) => {
            r.budget.enter()?;
            let mut blocks = dialect.blocks(r)?;
            while let Some(index) = blocks.next(r)? {
                r.budget.skip_values(1)?;
                let is_map = matches!(node.ty, Type::Map(_));
                let lacking = |error: Error| {
                    let each = usize::from(is_map) + least_len(schema, *item);
                    error.lacking_more(blocks.expected().saturating_mul(each))
                };
                if is_map {
                    dialect.bytes(r).map_err(|fault| lacking(fault.into()))?;
                }
                skip_within(schema, dialect, *item, r)
                    .map_err(|error| lacking(error.in_element(index)))?;
            }
            r.budget.leave();
        }
        _ => drop(dialect.take(node, r)?),
    }
    Ok(())
}

/// A lower bound on the number of bytes in a datum of this type.
#[cold]
fn least_len(schema: &Schema, ty: Ty) -> usize {
    let of_leaf = |ty: Ty| match schema[ty].ty {
        Type::Null | Type::Record(_) => 0,
        Type::Float => 4,
        Type::Double => 8,
        Type::Fixed(size) => size,
        _ => 1,
    };
    match &schema[ty].ty {
        Type::Record(fields) => {
            fields.iter().map(|field| of_leaf(field.ty)).fold(0, usize::saturating_add)
        }
        _ => of_leaf(ty),
    }
}
