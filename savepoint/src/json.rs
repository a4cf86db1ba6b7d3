//! The JSON of one part of a state's entries, in which a row is an object if a plan names its columns.

use typeloom_json::{Parser, Printer};

use crate::error::Result;
use crate::savepoint::Savepoint;
use crate::schema::{Part, Schema};

/// The global window is the one namespace that has nothing in it.
pub(crate) const GLOBAL_WINDOW: &str = "{}";

pub(crate) fn printer(schema: &Schema, part: Part, savepoint: &Savepoint) -> Result<Printer> {
    let printer = Printer::new(&schema.named_snapshot(part)?, savepoint.config())?;
    Ok(if schema.column_names(part).is_some() { printer.with_rows_as_objects() } else { printer })
}

pub(crate) fn parser(schema: &Schema, part: Part, savepoint: &Savepoint) -> Result<Parser> {
    Ok(Parser::new(&schema.named_snapshot(part)?, savepoint.config())?)
}
