//! Parses descriptors from text: typeloom's own form, which includes Flink's, or else SQL.

mod cursor;
mod descriptor;
mod sql;

use std::str::FromStr;

use cursor::TextCursor;

use crate::descriptor::{Kind, TypeInformation};
use crate::error::{Error, Result};
use crate::sql::{DataType, LogicalType};

/// Parses what [`Display`](std::fmt::Display) prints, what Flink prints, short forms such as
/// `Tuple2<Integer, String>` and `String[]`, and SQL types.
///
/// A record is never null, so the nullability of the outermost SQL type is ignored.
impl FromStr for TypeInformation {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        parse_either(text).map(|(info, _)| info)
    }
}

/// Parses `text` as a descriptor, or else as SQL. Also returns whether it was SQL, which declares
/// nullability.
pub(crate) fn parse_either(text: &str) -> Result<(TypeInformation, bool)> {
    let ours = match descriptor::parse(&mut TextCursor::new(text)) {
        Ok(info) => return Ok((info, false)),
        Err(error) => error,
    };
    let sql = match sql::parse(&mut TextCursor::new(text)) {
        Ok(logical) => {
            let info = DataType::new(logical).to_type_information()?;
            let (graph, root) = info.graph();
            return Ok((
                if let Kind::Option(inner) = graph[root].kind { info.at(inner) } else { info },
                true,
            ));
        }
        Err(error) => error,
    };
    // Report the error of the grammar that parsed further. On a tie, guess from the first word: SQL
    // is written in one letter case, and Flink's names in mixed case.
    let first_word = TextCursor::new(text).peek(char::is_alphabetic);
    let looks_like_sql =
        first_word == first_word.to_uppercase() || first_word == first_word.to_lowercase();
    let is_sql = (sql.offset(), looks_like_sql) > (ours.offset(), false) && ours.offset().is_some();
    Err(if is_sql { sql } else { ours }.with_offset(None))
}

impl FromStr for LogicalType {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        sql::parse(&mut TextCursor::new(text)).map_err(|error| error.with_offset(None))
    }
}

impl FromStr for DataType {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        text.parse().map(Self::new)
    }
}
