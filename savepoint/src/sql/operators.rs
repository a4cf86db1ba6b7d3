//! What each kind of plan node emits, and what it keeps in state.

use serde_json::Value as Json;

use super::layout::{Effect, OperatorLayout, RowLayout, RowRole, StateColumn, meanings};
use super::meaning::{Meaning, SourceTables};
use super::node::{PlanResult, flag, optional_list, sorted_text, table_schema};
use super::stream::{self, NodeOutput, PlanPosition};
use super::{aggregates, joins};

/// What a node keeps in state.
pub(super) enum NodeState {
    Nothing,
    Known(OperatorLayout),
    /// The node may have state, but its layout is unknown.
    Unknown,
}

pub(super) fn analyze(
    place: PlanPosition<'_>,
    tables: &mut SourceTables,
) -> PlanResult<(NodeOutput, NodeState)> {
    let node = place.node();
    // A new version of a node may store something else.
    let is_known_version = node.version == "1" || (node.kind == "sink" && node.version == "2");
    let known = |(output, layout)| {
        (output, if is_known_version { NodeState::Known(layout) } else { NodeState::Unknown })
    };
    let unknown_output = || stream::unknown(node, &place.inputs());
    let unchanged = || place.input()?.output(node, meanings(&place.input()?.columns));
    Ok(match &*node.kind {
        "group-aggregate" | "global-group-aggregate" => known(aggregates::group(place)?),
        "incremental-group-aggregate" => {
            known((unknown_output()?, aggregates::incremental(place)?))
        }
        "window-aggregate" | "global-window-aggregate" | "group-window-aggregate" => {
            known(aggregates::window(place)?)
        }
        "over-aggregate" => known(aggregates::over(place)?),
        "join" | "window-join" | "interval-join" | "temporal-join" => known(joins::join(place)?),
        "deduplicate" | "changelog-normalize" | "window-deduplicate" => {
            known(deduplication(place)?)
        }
        "rank" | "limit" | "sort-limit" | "window-rank" => known(top_n(place)?),
        "sink" if node.json["requireUpsertMaterialize"] == true => {
            known((unknown_output()?, materializer(place)?))
        }
        "lookup-join" => {
            let output = stream::lookup_join(node, place.input()?, tables)?;
            if node.json["requireUpsertMaterialize"] == true {
                (output, NodeState::Unknown)
            } else {
                known((output, waiting_rows(place)?))
            }
        }
        "async-calc" => known((stream::calc(node, place.input()?)?, waiting_rows(place)?)),
        "async-correlate" => {
            known((stream::correlate(node, place.input()?)?, waiting_rows(place)?))
        }
        "ml-predict-table-function" | "vector-search-table-function" => {
            known((unknown_output()?, waiting_rows(place)?))
        }
        "window-table-function" => {
            let window = place.input()?.window(node, &node.json["windowing"])?;
            let output = place.input()?.extended(node, &window)?;
            if node.json["windowing"]["window"]["type"] == "SessionWindow" {
                known((output, open_sessions(place, window)?))
            } else {
                (output, NodeState::Nothing)
            }
        }
        "sort" | "temporal-sort" => (unchanged()?, NodeState::Unknown),
        "exchange" | "watermark-assigner" | "mini-batch-assigner" | "drop-update-before" => {
            (unchanged()?, NodeState::Nothing)
        }
        "table-source-scan" => (stream::scan(node, tables)?, NodeState::Nothing),
        "calc" | "python-calc" => (stream::calc(node, place.input()?)?, NodeState::Nothing),
        "correlate" => (stream::correlate(node, place.input()?)?, NodeState::Nothing),
        "expand" => (stream::expand(node, place.input()?)?, NodeState::Nothing),
        "union" => (stream::union(node, &place.inputs())?, NodeState::Nothing),
        "sink" | "values" | "local-group-aggregate" | "local-window-aggregate" => {
            (unknown_output()?, NodeState::Nothing)
        }
        _ => (unknown_output()?, NodeState::Unknown),
    })
}

fn deduplication(place: PlanPosition<'_>) -> PlanResult<(NodeOutput, OperatorLayout)> {
    let node = place.node();
    let input = place.input()?;
    let is_windowed = node.kind == "window-deduplicate";
    let key = input.key(&node.json[if is_windowed { "partitionKeys" } else { "uniqueKeys" }])?;
    let mut output = input.output(node, meanings(&input.columns))?;
    let mut layout =
        OperatorLayout::new("deduplication", Some(key.clone()), vec![input.rows.clone()]);
    let kept = if node.kind == "changelog-normalize" {
        output = stream::filtered(output, &node.json["filterCondition"], input)?;
        Meaning::constant("the last change")
    } else {
        let which = if flag(&node.json, "keepLastRow")? { "last" } else { "first" };
        let is_rowtime = is_windowed || flag(&node.json, "isRowtime")?;
        let time = if is_rowtime { "event" } else { "processing" };
        let kept = Meaning::constant(format_args!("the {which} in {time} time"));
        output = output.restricted(&Meaning::of(&kept, &meanings(&key.columns)));
        kept
    };
    layout.add_setting("the row that it keeps", Effect::Wrong, kept);
    if is_windowed {
        layout.family = "window deduplication";
        layout.set_window(input.window(node, &node.json["windowing"])?);
    }
    let names = ["deduplicate-state", "waiting-to-emit-on-timer", "window_deduplicate"];
    layout.add_values(&names, &input.row(RowRole::Input));
    Ok((output, layout))
}

fn top_n(place: PlanPosition<'_>) -> PlanResult<(NodeOutput, OperatorLayout)> {
    let node = place.node();
    let input = place.input()?;
    let is_windowed = node.kind == "window-rank";
    let [partition, order] =
        if is_windowed { ["partitionSpec", "sortSpec"] } else { ["partition", "orderBy"] };
    // A `LIMIT` node omits the partition and the order if it has none.
    let key = match node.json.get(partition) {
        Some(spec) => input.key(&spec["fields"])?,
        None => RowLayout::new(RowRole::Key, Vec::new()),
    };
    let (sort_key, order) = match node.json.get(order) {
        Some(spec) => input.order(spec)?,
        None => (RowLayout::new(RowRole::Key, Vec::new()), Meaning::constant("none")),
    };
    let range = match node.json["rankRange"].get("endIndex") {
        Some(index) => input.column(index)?.meaning.clone(),
        None => Meaning::constant(sorted_text(&node.json["rankRange"])),
    };
    let rank = Meaning::of("RANK", [&order, &Meaning::set_of("PER", &meanings(&key.columns))]);
    let output = input.extended(node, &rank)?.restricted(&Meaning::of("IN", [&rank, &range]));

    let mut layout = OperatorLayout::new("Top-N", Some(key), vec![input.rows.clone()]);
    layout.add_setting("the order", Effect::Wrong, order);
    layout.add_setting("the range of ranks", Effect::Incomplete, range);
    if is_windowed {
        layout.family = "window Top-N";
        layout.set_window(input.window(node, &node.json["windowing"])?);
    }
    let row = input.row(RowRole::Input);
    layout.add_values(&["Top1-Rank-State"], &row);
    layout.add_values(&["sorted-map"], &sort_key);
    layout.add_rows("data-state", Some(sort_key.clone()), Some(input.row(RowRole::RetractedInput)));
    for name in ["data-state-with-append", "window_rank"] {
        layout.add_rows(name, Some(sort_key.clone()), Some(row.clone()));
    }
    if let Some(unique_key) = node.json["rankStrategy"].get("primaryKeys") {
        layout.add_rows("data-state-with-update", Some(input.key(unique_key)?), Some(row));
    }
    Ok((output, layout))
}

/// Returns the layout of a sink's upsert materializer. It keeps the rows for each primary key of
/// the sink, so that a retraction can bring back an earlier row.
fn materializer(place: PlanPosition<'_>) -> PlanResult<OperatorLayout> {
    let node = place.node();
    let mut input = place.input()?.clone();
    for (column, name) in input.columns.iter_mut().zip(node.sink_columns()) {
        column.name = name.into();
    }
    // The first version stores no metadata columns, which come last.
    if node.version == "1" {
        let abilities = optional_list(&node.json["dynamicTableSink"]["abilities"]).iter();
        let metadata: usize = abilities.map(|own| optional_list(&own["metadataKeys"]).len()).sum();
        input.columns.truncate(input.columns.len().saturating_sub(metadata));
    }
    let primary_key = &table_schema(&node.json["dynamicTableSink"])["primaryKey"]["columns"];
    let column = |name: &Json| input.columns.iter().find(|column| *name == column.name).cloned();
    let key: Option<Vec<StateColumn>> = optional_list(primary_key).iter().map(column).collect();
    let key = key
        .filter(|columns| !columns.is_empty())
        .map(|columns| RowLayout::new(RowRole::Key, columns));
    let mut layout = OperatorLayout::new("sink materializer", key, vec![input.rows.clone()]);

    // A retraction finds its row by the unique key of the input, or else by all columns.
    let (row, found_by) = match node.json.get("inputUpsertKey").filter(|key| key[0].is_number()) {
        Some(key) => (input.row(RowRole::Input), input.select(key)?),
        None => (input.row(RowRole::RetractedInput), Vec::new()),
    };
    layout.add_setting(
        "the unique key of its input",
        Effect::Incomplete,
        Meaning::set_of("KEY", &meanings(&found_by)),
    );
    let found_by =
        if found_by.is_empty() { row.clone() } else { RowLayout::new(RowRole::Input, found_by) };
    layout.add_rows("rowToSqnState", Some(found_by), None);
    layout.add_values(
        &["values", "list", "sqnToNodeState", "watermark-buffer", "current-value"],
        &row,
    );
    Ok(layout)
}

/// Returns the layout of the `SESSION` table function, which buffers each row until its session
/// ends.
fn open_sessions(place: PlanPosition<'_>, window: Meaning) -> PlanResult<OperatorLayout> {
    let input = place.input()?;
    let key = input.key(&place.node().json["windowing"]["window"]["partition_key_indices"])?;
    let mut layout = OperatorLayout::new("session window", Some(key), vec![input.rows.clone()]);
    layout.set_window(window);
    layout.add_values(&["session-window-tvf-acc"], &input.row(RowRole::Input));
    Ok(layout)
}

/// Returns the layout of an asynchronous operator, which stores the rows whose calls are still
/// pending.
fn waiting_rows(place: PlanPosition<'_>) -> PlanResult<OperatorLayout> {
    let input = place.input()?;
    let mut layout = OperatorLayout::new("asynchronous call", None, vec![input.rows.clone()]);
    layout.add_values(&["_async_wait_operator_state_"], &input.row(RowRole::Input));
    Ok(layout)
}
