//! The rows that flow between plan nodes, and how stateless nodes transform them.

use std::collections::BTreeSet;

use serde_json::Value as Json;

use super::expression::{column, expression, expressions};
use super::layout::{RowLayout, RowRole, StateColumn, meanings};
use super::meaning::{Meaning, SourceTables};
use super::node::{
    self, ExecNode, OutputColumn, PlanResult, list, optional_list, sorted_text, table_schema, text,
    without,
};

#[derive(Clone)]
pub(super) struct NodeOutput {
    pub columns: Vec<StateColumn>,
    /// Which rows the output has: their source tables, and the conditions applied upstream.
    pub rows: Meaning,
    pub tables: BTreeSet<String>,
    /// Whether this node or one upstream retracts rows. A plan does not show whether a source does.
    pub retracts: bool,
}

/// The nodes of a plan, and the outputs of those before the one at `position`.
#[derive(Clone, Copy)]
pub(super) struct PlanPosition<'a> {
    pub nodes: &'a [ExecNode],
    pub outputs: &'a [NodeOutput],
    pub position: usize,
}

impl<'a> PlanPosition<'a> {
    pub fn node(self) -> &'a ExecNode {
        &self.nodes[self.position]
    }

    pub fn inputs(self) -> Vec<&'a NodeOutput> {
        self.node().inputs.iter().map(|&input| &self.outputs[input]).collect()
    }

    pub fn input(self) -> PlanResult<&'a NodeOutput> {
        match self.inputs()[..] {
            [input] => Ok(input),
            _ => Err("it must have one input".into()),
        }
    }

    /// Returns the previous phase of an aggregate: the nearest upstream node that is not an
    /// exchange.
    pub fn earlier_phase(self) -> PlanResult<Self> {
        let mut place = self;
        loop {
            place.position = *place.node().inputs.first().ok_or("it has no local phase")?;
            if place.node().kind != "exchange" {
                return Ok(place);
            }
        }
    }
}

impl NodeOutput {
    pub fn column(&self, index: &Json) -> PlanResult<&StateColumn> {
        column(&self.columns, index)
    }

    /// The columns at the indexes in a JSON array.
    pub fn select(&self, indexes: &Json) -> PlanResult<Vec<StateColumn>> {
        let indexes = indexes.as_array().ok_or("a list of columns is missing")?;
        indexes.iter().map(|index| self.column(index).cloned()).collect()
    }

    pub fn key(&self, indexes: &Json) -> PlanResult<RowLayout> {
        Ok(RowLayout::new(RowRole::Key, self.select(indexes)?))
    }

    pub fn row(&self, role: RowRole) -> RowLayout {
        RowLayout::new(role, self.columns.clone())
    }

    /// Returns the columns of a sort specification, and the meaning of its sort order.
    pub fn order(&self, spec: &Json) -> PlanResult<(RowLayout, Meaning)> {
        let mut columns = Vec::new();
        let mut steps = Vec::new();
        for field in list(spec, "fields")? {
            let column = self.column(&field["index"])?;
            let direction = if field["isAscending"] == true { "ASC" } else { "DESC" };
            let nulls = if field["nullIsLast"] == true { "LAST" } else { "FIRST" };
            steps.push(Meaning::of(format_args!("{direction} NULLS {nulls}"), [&column.meaning]));
            columns.push(column.clone());
        }
        Ok((RowLayout::new(RowRole::Key, columns), Meaning::of("ORDER BY", &steps)))
    }

    /// Returns the meaning of the windows that a windowing strategy defines.
    pub fn window(&self, node: &ExecNode, windowing: &Json) -> PlanResult<Meaning> {
        if !windowing["window"].is_object() {
            return Err("`window` is missing".into());
        }
        let spec = without(&windowing["window"], &["partition_key_indices"]);
        let time = match text(windowing, "strategy")? {
            "TimeAttribute" => self.column(&windowing["timeAttributeIndex"])?,
            _ => self.column(&windowing["windowEnd"])?,
        };
        Ok(window_over(node, &spec, &windowing["timeAttributeType"], time))
    }

    /// Returns the output of `node`, which reads `self` and emits columns with the given meanings.
    pub fn output(&self, node: &ExecNode, meanings: Vec<Meaning>) -> PlanResult<Self> {
        let retracts = self.retracts || node.json["generateUpdateBefore"] == true;
        Ok(Self { columns: named(&node.fields, meanings)?, retracts, ..self.clone() })
    }

    /// Returns the output of a node that keeps its input columns and may append more. `added`
    /// describes the appended ones.
    pub fn extended(&self, node: &ExecNode, added: &Meaning) -> PlanResult<Self> {
        let mut all = meanings(&self.columns);
        for index in 0..node.fields.len().saturating_sub(all.len()) {
            all.push(Meaning::of(format_args!("column {index} of"), [added]));
        }
        self.output(node, all)
    }

    pub fn restricted(mut self, condition: &Meaning) -> Self {
        self.rows = Meaning::of("WHERE", [&self.rows, condition]);
        self
    }
}

/// Returns the meaning of windows over the column `time`. `spec` has their kind and their sizes.
pub(super) fn window_over(
    node: &ExecNode,
    spec: &Json,
    time_type: &Json,
    time: &StateColumn,
) -> Meaning {
    let mut operands = vec![time.meaning.clone()];
    if time_type["type"] == "TIMESTAMP_WITH_LOCAL_TIME_ZONE" {
        operands.push(Meaning::constant(&node.json["configuration"]["table.local-time-zone"]));
    }
    Meaning::of(sorted_text(spec), &operands)
}

fn named(fields: &[OutputColumn], meanings: Vec<Meaning>) -> PlanResult<Vec<StateColumn>> {
    if fields.len() != meanings.len() {
        return Err(format!("it computes {} columns, but has {}", meanings.len(), fields.len()));
    }
    let column =
        |(field, meaning): (&OutputColumn, _)| StateColumn::new(&field.name, field.family, meaning);
    Ok(fields.iter().zip(meanings).map(column).collect())
}

/// Returns the name and the columns of the table in a source's specification, and adds the table to
/// `tables`.
fn table_columns(
    spec: &Json,
    fields: &[OutputColumn],
    tables: &mut SourceTables,
) -> PlanResult<(String, Vec<StateColumn>)> {
    let table = match spec["table"]["identifier"].as_str() {
        Some(identifier) => identifier.to_owned(),
        None if spec["table"].is_object() => {
            sorted_text(&spec["table"]["resolvedTable"]["options"])
        }
        None => return Err("`table` is missing".into()),
    };
    let declared: Option<BTreeSet<String>> =
        table_schema(spec)["columns"].as_array().map(|columns| {
            columns.iter().filter_map(|column| column["name"].as_str()).map(Into::into).collect()
        });
    let meaning = |field: &OutputColumn| {
        let meaning = Meaning::stored(&table, Some(&field.name));
        // A source that reads only a nested field generates a column name for it.
        let is_made_up = declared.as_ref().is_some_and(|names| !names.contains(&field.name));
        if is_made_up { meaning.opaque() } else { meaning }
    };
    let columns = named(fields, fields.iter().map(meaning).collect())?;
    tables.insert(table.clone(), declared);
    Ok((table, columns))
}

pub(super) fn scan(node: &ExecNode, tables: &mut SourceTables) -> PlanResult<NodeOutput> {
    let spec = &node.json["scanTableSource"];
    let (table, columns) = table_columns(spec, &node.fields, tables)?;
    let rows = Meaning::stored(&table, None);
    let mut stream = NodeOutput { columns, rows, tables: [table].into(), retracts: false };
    for ability in optional_list(&spec["abilities"]) {
        let restricts = ability["type"] == "PartitionPushDown"
            || !optional_list(&ability["predicates"]).is_empty();
        if restricts {
            stream = stream.restricted(&Meaning::constant(sorted_text(ability)));
        }
    }
    Ok(stream)
}

pub(super) fn calc(node: &ExecNode, input: &NodeOutput) -> PlanResult<NodeOutput> {
    let output =
        input.output(node, expressions(list(&node.json, "projection")?, &input.columns)?)?;
    filtered(output, &node.json["condition"], input)
}

/// Returns the output of a join with the rows of a table function.
pub(super) fn correlate(node: &ExecNode, input: &NodeOutput) -> PlanResult<NodeOutput> {
    input.extended(node, &expression(&node.json["functionCall"], &input.columns)?)
}

/// Restricts `output` by `filter`, a condition on the columns of `input`. A null filter does
/// nothing.
pub(super) fn filtered(
    output: NodeOutput,
    filter: &Json,
    input: &NodeOutput,
) -> PlanResult<NodeOutput> {
    if filter.is_null() {
        return Ok(output);
    }
    Ok(output.restricted(&expression(filter, &input.columns)?))
}

pub(super) fn lookup_join(
    node: &ExecNode,
    input: &NodeOutput,
    tables: &mut SourceTables,
) -> PlanResult<NodeOutput> {
    let spec = &node.json["temporalTable"];
    let fields = node::fields(&spec["outputType"])?;
    let (_, columns) = table_columns(&spec["lookupTableSource"], &fields, tables)?;
    let mut keys = Vec::new();
    for (index, key) in node.json["lookupKeys"].as_object().ok_or("`lookupKeys` is missing")? {
        let in_table = column(&columns, &index.parse().unwrap_or_default())?;
        let given = match key.get("index") {
            Some(index) => input.column(index)?.meaning.clone(),
            None => expression(&key["literal"], &[])?,
        };
        keys.push(Meaning::of("=", [&in_table.meaning, &given]));
    }
    let found = match node.json["projectionOnTemporalTable"].as_array() {
        Some(projection) => expressions(projection, &columns)?,
        None => meanings(&columns),
    };
    // Two lookups with the same key find different values if their conditions differ.
    let mut joined = input.columns.clone();
    joined.extend(found.iter().map(|value| StateColumn::new("", None, value.clone())));
    for (member, columns) in [("joinCondition", &joined), ("filterOnTemporalTable", &columns)] {
        if !node.json[member].is_null() {
            keys.push(expression(&node.json[member], columns)?.opaque());
        }
    }
    let mut all = meanings(&input.columns);
    for value in &found {
        all.push(Meaning::of("LOOKUP", [value].into_iter().chain(&keys)).shown_as(value));
    }
    input.output(node, all)
}

/// Returns the output of a node that emits each input row once for each projection, as for
/// `GROUPING SETS`.
pub(super) fn expand(node: &ExecNode, input: &NodeOutput) -> PlanResult<NodeOutput> {
    let projections = list(&node.json, "projects")?.iter();
    let cases =
        projections.map(|projection| expressions(optional_list(projection), &input.columns));
    input.output(node, one_of(&cases.collect::<PlanResult<Vec<_>>>()?)?)
}

pub(super) fn union(node: &ExecNode, inputs: &[&NodeOutput]) -> PlanResult<NodeOutput> {
    let mut inputs = inputs.to_vec();
    inputs.sort_by_key(|input| &input.tables);
    let cases = Vec::from_iter(inputs.iter().map(|input| meanings(&input.columns)));
    together("UNION", &inputs).output(node, one_of(&cases)?)
}

/// Returns the meanings of the columns of a stream in which each row comes from one of `cases`.
fn one_of(cases: &[Vec<Meaning>]) -> PlanResult<Vec<Meaning>> {
    let first = cases.first().ok_or("it has no input")?;
    if cases.iter().any(|case| case.len() != first.len()) {
        return Err("its inputs differ in their number of columns".into());
    }
    let column = |(index, meaning): (usize, &Meaning)| {
        if cases.iter().all(|case| case[index] == *meaning) {
            return meaning.clone();
        }
        // Opaque, since the column still holds the values of the old cases after one is added.
        Meaning::of("ONE OF", cases.iter().map(|case| &case[index])).opaque()
    };
    Ok(first.iter().enumerate().map(column).collect())
}

/// A stream with the rows and the columns of all inputs.
pub(super) fn together(operation: &str, inputs: &[&NodeOutput]) -> NodeOutput {
    NodeOutput {
        columns: inputs.iter().flat_map(|input| input.columns.clone()).collect(),
        rows: Meaning::of(operation, inputs.iter().map(|input| &input.rows)),
        tables: inputs.iter().flat_map(|input| input.tables.clone()).collect(),
        retracts: inputs.iter().any(|input| input.retracts),
    }
}

/// Returns the output of a node that typeloom does not understand. Its columns keep their meanings
/// only if neither the node nor its inputs change.
pub(super) fn unknown(node: &ExecNode, inputs: &[&NodeOutput]) -> PlanResult<NodeOutput> {
    let ignored = ["id", "description", "configuration", "state", "inputProperties", "outputType"];
    let input = together(&node.kind, inputs);
    let operation = sorted_text(&without(&node.json, &ignored));
    let whole = Meaning::of(operation, &meanings(&input.columns)).shown_as(&node.kind).opaque();
    NodeOutput { columns: Vec::new(), ..input }.extended(node, &whole)
}
