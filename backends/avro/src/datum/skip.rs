//! Passing over a datum by its schema alone.

use typeloom_core::Result;
use typeloom_core::backend::Reader;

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
            // The count must not be too high, and one field may become no value, such as a Row's kind.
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
                if matches!(node.ty, Type::Map(_)) {
                    dialect.bytes(r)?;
                }
                skip_within(schema, dialect, *item, r).map_err(|error| error.in_element(index))?;
            }
            r.budget.leave();
        }
        _ => drop(dialect.take(node, r)?),
    }
    Ok(())
}
