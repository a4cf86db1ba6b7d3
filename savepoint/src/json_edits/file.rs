//! Reads the JSON of keys to delete and entries to put.

use std::io::Read;

use typeloom_json::{Json, Texts};

use crate::error::{Error, Result};
use crate::savepoint::Savepoint;

/// Calls `take` for each JSON value, with its file and line as a prefix for messages. An empty file
/// is an error, like any edit that matches nothing.
pub fn for_each_value(
    savepoint: &Savepoint,
    (name, source): (&str, impl Read),
    mut take: impl FnMut(&str, Json<'_>) -> Result<()>,
) -> Result<()> {
    let mut texts = Texts::new(source, savepoint.config());
    let mut is_empty = true;
    let unreadable = |error| Error::invalid_input(format_args!("{name}, {error}"));
    while let Some((position, json)) = texts.next_value().map_err(unreadable)? {
        is_empty = false;
        let origin = format!("{name}, {position}: ");
        take(&origin, json).map_err(|error| error.behind(&origin))?;
    }
    if is_empty { Err(Error::invalid_request(format_args!("`{name}` is empty"))) } else { Ok(()) }
}
