//! The rows of the Table API within a snapshot, which may have lists, maps and tuples around them.

use typeloom::descriptor::{Id, Kind};
use typeloom::rowdata::RowData;
use typeloom::sql::{LogicalType, RowField, TypeRoot};
use typeloom::{Result, Snapshot};

/// The nodes that RowData writes, in the order of a record, each with its type if that is known.
fn sql_parts(snapshot: &Snapshot) -> Vec<(Id, Option<LogicalType>)> {
    let (graph, root) = snapshot.type_information().graph();
    let mut parts = Vec::new();
    // The walk fails only if the closure does, and this one never does.
    let _ = graph.walk(root, |visited| {
        let Kind::Foreign(part) = &graph[visited.id].kind else { return Ok(true) };
        if part.encoding.as_ref().is_some_and(|encoding| encoding.name == "rowdata") {
            let rows = RowData::from_snapshot(&snapshot.at(visited.id));
            parts.push((visited.id, rows.ok().map(|rows| rows.logical_type().clone())));
        }
        Ok(true)
    });
    parts
}

fn rows(snapshot: &Snapshot) -> impl Iterator<Item = (Id, Vec<RowField>)> {
    sql_parts(snapshot).into_iter().filter_map(|(id, ty)| match ty?.root() {
        TypeRoot::Row(columns) => Some((id, columns.clone())),
        _ => None,
    })
}

/// Returns the node and the columns of the first row. SQL's operators have at most one row in each
/// part of an entry.
pub(crate) fn find_row(snapshot: &Snapshot) -> Option<(Id, Vec<RowField>)> {
    rows(snapshot).next()
}

/// Renames the columns of the rows in `snapshot`. The nth row gets the nth list in `names`.
pub(crate) fn name_rows(snapshot: &Snapshot, names: &[&[String]]) -> Result<Snapshot> {
    let mut named = snapshot.clone();
    for ((id, mut columns), names) in rows(snapshot).zip(names) {
        for (column, name) in columns.iter_mut().zip(*names) {
            column.name.clone_from(name);
        }
        named = RowData::with_columns(&named, id, columns)?;
    }
    Ok(named)
}

/// The text of a snapshot's type, with SQL types in place of `RowData`.
pub(crate) fn type_text(snapshot: &Snapshot) -> String {
    let text = format!("{:#}", snapshot.type_information());
    let parts = sql_parts(snapshot);
    let mut pieces = text.split("RowData");
    // A class name may also contain "RowData". The pieces then do not line up with the parts.
    if pieces.clone().count() != parts.len() + 1 {
        return text;
    }
    let mut result = pieces.next().unwrap_or_default().to_owned();
    for ((_, ty), piece) in parts.iter().zip(pieces) {
        result += &ty.as_ref().map_or_else(|| "RowData".into(), short_text);
        result += piece;
    }
    result
}

/// Formats a SQL type without quotes around plain names, and without the serializer of a `RAW`
/// type.
fn short_text(ty: &LogicalType) -> String {
    let fields = |fields: &[RowField]| {
        let is_plain = |c: char| c.is_alphanumeric() || c == '_';
        let field = |RowField { name, ty, .. }: &RowField| {
            let quote = if name.chars().all(is_plain) { "" } else { "`" };
            format!("{quote}{name}{quote} {}", short_text(ty))
        };
        Vec::from_iter(fields.iter().map(field)).join(", ")
    };
    let text = match ty.root() {
        TypeRoot::Row(own) => format!("ROW<{}>", fields(own)),
        TypeRoot::Structured { class, fields: own } => {
            format!("{}<{}>", class.rsplit(['.', '$']).next().unwrap_or(class), fields(own))
        }
        TypeRoot::Raw { class, .. } => format!("RAW('{class}')"),
        _ => return ty.to_string(),
    };
    if ty.is_nullable() { text } else { text + " NOT NULL" }
}
