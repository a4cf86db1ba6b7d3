//! The nodes of a compiled plan, as its JSON has them.

use std::collections::{BTreeSet, HashMap};

use serde_json::Value as Json;
use typeloom::sql::{LogicalType, TypeRoot};

/// The error says what is wrong with the plan.
pub(super) type PlanResult<T> = Result<T, String>;

pub(super) struct ExecNode {
    pub id: i64,
    /// Such as `group-aggregate`.
    pub kind: String,
    pub version: String,
    pub description: String,
    /// The positions of its inputs among the nodes. They all come before it.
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

    /// The physical columns of the table that a sink writes. A plan has none for a temporary table.
    pub fn sink_columns(&self) -> Vec<&str> {
        let columns =
            optional_list(&table_schema(&self.json["dynamicTableSink"])["columns"]).iter();
        let physical = columns.filter(|own| own["kind"].is_null() || own["kind"] == "PHYSICAL");
        physical.filter_map(|column| column["name"].as_str()).collect()
    }
}

/// The schema in the specification of a source or a sink, or null.
pub(super) fn table_schema(spec: &Json) -> &Json {
    &spec["table"]["resolvedTable"]["schema"]
}

/// The first node that reads only the node at `position`, with its own position.
pub(super) fn consumer(nodes: &[ExecNode], position: usize) -> Option<(usize, &ExecNode)> {
    nodes.iter().enumerate().find(|(_, node)| node.inputs == [position])
}

/// A plan has a type as SQL text or, if that would lose something, as an object.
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

/// The name of a type without its length, its precision or its parts. That much of a type is the same
/// in a plan and in a snapshot. `None` stands for any type.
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

/// The items of an array that a plan leaves out if it is empty.
pub(super) fn optional_list(json: &Json) -> &[Json] {
    json.as_array().map_or(&[], Vec::as_slice)
}

/// The JSON of an object without some members.
pub(super) fn without(json: &Json, members: &[&str]) -> Json {
    let mut json = json.clone();
    if let Some(object) = json.as_object_mut() {
        object.retain(|name, _| !members.contains(&name.as_str()));
    }
    json
}

/// The members of an object in the order of their names, since no order is promised.
pub(super) fn sorted_text(json: &Json) -> String {
    let Some(object) = json.as_object() else { return json.to_string() };
    let member = |(name, value)| format!("{name}={}", sorted_text(value).trim_matches('"'));
    let members: BTreeSet<_> = object.iter().map(member).collect();
    format!("[{}]", Vec::from_iter(members).join(", "))
}
