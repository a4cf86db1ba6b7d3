//! Reads the nodes of a compiled plan from its JSON.

use std::collections::{BTreeSet, HashMap};

use serde_json::Value as Json;
use typeloom::sql::{LogicalType, TypeRoot};

/// A result whose error says what is wrong with the plan.
pub(super) type PlanResult<T> = Result<T, String>;

pub(super) struct ExecNode {
    pub id: i64,
    /// The node's type without its prefix and version, such as `group-aggregate`.
    pub kind: String,
    pub version: String,
    pub description: String,
    /// The positions of the input nodes in the plan. They all come before this node.
    pub inputs: Vec<usize>,
    pub fields: Vec<OutputColumn>,
    pub json: Json,
}

/// A column of a node's output.
pub(super) struct OutputColumn {
    pub name: String,
    pub family: Option<&'static str>,
}

pub(super) fn read_nodes(plan: &Json) -> PlanResult<Vec<ExecNode>> {
    text(plan, "flinkVersion")?;
    let mut nodes = Vec::new();
    let mut positions = HashMap::new();
    for json in list(plan, "nodes")? {
        let id = json["id"].as_i64().ok_or("a node has no `id`")?;
        if positions.insert(id, nodes.len()).is_some() {
            return Err(format!("two nodes have the id {id}"));
        }
        nodes.push(ExecNode::read(id, json).map_err(|reason| format!("node {id}: {reason}"))?);
    }
    for edge in list(plan, "edges")? {
        let position = |end: &str| edge[end].as_i64().and_then(|id| positions.get(&id));
        match (position("source"), position("target")) {
            (Some(&source), Some(&target)) if source < target => nodes[target].inputs.push(source),
            _ => return Err("an edge does not lead from a node to a later one".into()),
        }
    }
    if nodes.is_empty() {
        return Err("it has no nodes".into());
    }
    Ok(nodes)
}

impl ExecNode {
    fn read(id: i64, json: &Json) -> PlanResult<Self> {
        let full_type = text(json, "type")?;
        let kind = full_type.strip_prefix("stream-exec-").and_then(|rest| rest.rsplit_once('_'));
        let (kind, version) =
            kind.ok_or_else(|| format!("`{full_type}` is no node of a streaming job"))?;
        Ok(Self {
            id,
            kind: kind.into(),
            version: version.into(),
            description: text(json, "description")?.into(),
            inputs: Vec::new(),
            fields: fields(&json["outputType"])?,
            json: json.clone(),
        })
    }

    /// Returns the names of the physical columns of the table that a sink writes. The list is empty
    /// for a temporary table, whose schema the plan omits.
    pub fn sink_columns(&self) -> Vec<&str> {
        let columns =
            optional_list(&table_schema(&self.json["dynamicTableSink"])["columns"]).iter();
        let physical = columns.filter(|own| own["kind"].is_null() || own["kind"] == "PHYSICAL");
        physical.filter_map(|column| column["name"].as_str()).collect()
    }
}

/// Returns the table schema in the specification of a source or a sink, or JSON null if there is
/// none.
pub(super) fn table_schema(spec: &Json) -> &Json {
    &spec["table"]["resolvedTable"]["schema"]
}

/// Returns the first node whose only input is the node at `position`, and the position of that
/// consumer.
pub(super) fn consumer(nodes: &[ExecNode], position: usize) -> Option<(usize, &ExecNode)> {
    nodes.iter().enumerate().find(|(_, node)| node.inputs == [position])
}

/// Reads the columns of a row type. A plan stores a type as SQL text or, if text would lose
/// information, as an object.
pub(super) fn fields(row: &Json) -> PlanResult<Vec<OutputColumn>> {
    let Some(sql) = row.as_str() else {
        let field = |json| {
            Ok(OutputColumn {
                name: text(json, "name")?.into(),
                family: family_of_json(&json["fieldType"]),
            })
        };
        return list(row, "fields")?.iter().map(field).collect();
    };
    let ty: LogicalType = sql.parse().map_err(|error| format!("its output type: {error}"))?;
    let TypeRoot::Row(columns) = ty.root() else { return Err("its output is no row".into()) };
    let field = |name: &String, ty| OutputColumn { name: name.clone(), family: family_of(ty) };
    Ok(columns.iter().map(|column| field(&column.name, &column.ty)).collect())
}

/// Returns a type's family: its name without length, precision or nested types. The family is the
/// same in a plan and in a snapshot. `None` matches any type.
pub(super) fn family_of(ty: &LogicalType) -> Option<&'static str> {
    family_of_text(&ty.to_string())
}

fn family_of_json(ty: &Json) -> Option<&'static str> {
    family_of_text(ty.as_str().or_else(|| ty["type"].as_str())?)
}

fn family_of_text(ty: &str) -> Option<&'static str> {
    const PLAIN: [&str; 15] = [
        "BOOLEAN",
        "TINYINT",
        "SMALLINT",
        "BIGINT",
        "FLOAT",
        "DOUBLE",
        "DECIMAL",
        "DATE",
        "TIME",
        "TIMESTAMP",
        "INTERVAL",
        "ARRAY",
        "MAP",
        "MULTISET",
        "RAW",
    ];
    match ty.split(|c: char| !c.is_ascii_alphabetic()).next()? {
        "CHAR" | "VARCHAR" | "STRING" => Some("STRING"),
        "BINARY" | "VARBINARY" | "BYTES" => Some("BYTES"),
        "INT" | "INTEGER" => Some("INT"),
        "ROW" | "STRUCTURED" => Some("ROW"),
        word => PLAIN.into_iter().find(|plain| *plain == word),
    }
}

pub(super) fn text<'a>(json: &'a Json, member: &str) -> PlanResult<&'a str> {
    json[member].as_str().ok_or_else(|| format!("`{member}` is missing, or no string"))
}

pub(super) fn list<'a>(json: &'a Json, member: &str) -> PlanResult<&'a [Json]> {
    Ok(json[member].as_array().ok_or_else(|| format!("`{member}` is missing, or no array"))?)
}

pub(super) fn flag(json: &Json, member: &str) -> PlanResult<bool> {
    json[member].as_bool().ok_or_else(|| format!("`{member}` is missing, or no boolean"))
}

/// Returns the items of an array, or an empty slice if it is missing. A plan omits some empty
/// arrays.
pub(super) fn optional_list(json: &Json) -> &[Json] {
    json.as_array().map_or(&[], Vec::as_slice)
}

/// Returns a copy of a JSON object without the given members.
pub(super) fn without(json: &Json, members: &[&str]) -> Json {
    let mut json = json.clone();
    if let Some(object) = json.as_object_mut() {
        object.retain(|name, _| !members.contains(&name.as_str()));
    }
    json
}

/// Formats JSON with the members of objects sorted, since a plan does not guarantee their order.
pub(super) fn sorted_text(json: &Json) -> String {
    let Some(object) = json.as_object() else { return json.to_string() };
    let member = |(name, value)| format!("{name}={}", sorted_text(value).trim_matches('"'));
    let members: BTreeSet<_> = object.iter().map(member).collect();
    format!("[{}]", Vec::from_iter(members).join(", "))
}
