//! Parses the sources of a new row's columns from text.

use typeloom::Value;
use typeloom::rowdata::RowData;
use typeloom::sql::{LogicalType, RowField, TypeRoot};

use crate::error::{Error, Result};
use crate::rewrite::Rewrite;
use crate::savepoint::Savepoint;
use crate::settings::MAP_COLUMNS;
use crate::sql::ColumnSource;
use typeloom_json::{Json, Parser};

impl Rewrite {
    /// Like [`map_columns`](Self::map_columns), but parses the sources from a list such as
    /// `f1,f0,0`. Each item is an old column, or an initial value in JSON.
    ///
    /// # Errors
    ///
    /// Fails for the same reasons as [`map_columns`](Self::map_columns) and
    /// [`new_columns`](Self::new_columns), or if the list does not fit the new row.
    pub fn map_columns_from_text(
        &mut self,
        operator: &str,
        state: &str,
        list: &str,
    ) -> Result<&mut Self> {
        let columns = self.new_columns(operator, state)?;
        let new = self.new_job().ok_or_else(|| Error::invalid_request("there is no new job"))?;
        let sources = sources(list, &columns, new)?;
        self.map_columns(operator, state, sources)
    }
}

fn sources(list: &str, columns: &[RowField], new: &Savepoint) -> Result<Vec<ColumnSource>> {
    let items = items(list)
        .map_err(|reason| Error::invalid_request(format_args!("{MAP_COLUMNS}: {reason}")))?;
    if items.len() != columns.len() {
        let (given, needed) = (items.len(), columns.len());
        let reason =
            format!("{MAP_COLUMNS}: the new row has {needed} columns, and the list has {given}");
        return Err(Error::invalid_request(reason));
    }
    let source = |(item, column): (ColumnItem<'_>, &RowField)| match item {
        ColumnItem::Column(index) => Ok(ColumnSource::Old(index)),
        ColumnItem::Value(json) => {
            value(json, column, new).map(ColumnSource::Value).map_err(|error| {
                Error::invalid_request(format_args!("{MAP_COLUMNS}: {}", error.with_offset(None)))
            })
        }
    };
    items.into_iter().zip(columns).map(source).collect()
}

enum ColumnItem<'a> {
    Column(usize),
    Value(&'a str),
}

/// Splits the list at its commas. A JSON value may contain commas, so each item is the shortest
/// text that parses as a column or as JSON.
fn items(list: &str) -> std::result::Result<Vec<ColumnItem<'_>>, String> {
    let mut items = Vec::new();
    let mut start = 0;
    let ends = list.match_indices(',').map(|(at, _)| at).chain([list.len()]);
    for end in ends {
        let text = list[start..end].trim();
        if let Some(index) = text.strip_prefix('f').and_then(|digits| digits.parse().ok()) {
            items.push(ColumnItem::Column(index));
        } else if Json::parse(text).is_ok() {
            items.push(ColumnItem::Value(text));
        } else {
            continue;
        }
        start = end + 1;
    }
    match list.get(start..) {
        Some(rest) if !list.trim().is_empty() => Err(format!(
            "`{rest}` starts with neither an old column, such as f0, nor a JSON value; separate them with commas, as in 'f1,f0,0,\"text\"'"
        )),
        _ => Ok(items),
    }
}

/// Parses the JSON as the only column of a row, and checks that it can be written.
fn value(json: &str, column: &RowField, new: &Savepoint) -> typeloom::Result<Value> {
    let row = LogicalType::new(TypeRoot::Row(vec![column.clone()]), false)?;
    let snapshot = RowData::new(&row)?.snapshot(new.config())?;
    let text = format!("[{json}]");
    let row = Parser::new(&snapshot, new.config())?.with_sql_nulls().parse(Json::parse(&text)?)?;
    snapshot.create_serializer(new.config())?.to_bytes(&row)?;
    Ok(match row {
        Value::Row(row) => row.into_values().pop().unwrap_or_default(),
        other => other,
    })
}
