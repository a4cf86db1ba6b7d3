//! Group, window and over aggregates. Flink's planner orders their accumulators as follows: those
//! of each call, then a row count if one is needed, then a view for each `DISTINCT`.

use serde_json::Value as Json;

use super::expression::{expression, function_name};
use super::layout::{
    Effect, InitialValue, OperatorLayout, RowLayout, RowRole, StateColumn, StateContent,
    StateLayout, meanings,
};
use super::meaning::Meaning;
use super::node::{PlanResult, consumer, flag, list, optional_list, sorted_text, without};
use super::stream::{NodeOutput, PlanPosition, window_over};

/// One aggregate function with its arguments.
struct Call {
    function: String,
    /// The arguments of a `DISTINCT` call.
    distinct: Option<Meaning>,
    /// The function's name with its modifiers, such as `DISTINCT` or `IGNORE NULLS`.
    operation: String,
    operands: Vec<Meaning>,
    retracts: bool,
    /// The name of its result.
    name: String,
    family: Option<&'static str>,
}

impl Call {
    fn read(json: &Json, input: &NodeOutput, retracts: bool) -> PlanResult<Self> {
        let function = function_name(json);
        let arguments = input.select(&json["argList"])?;
        let mut operands = meanings(&arguments);
        let is_distinct = flag(json, "distinct")? && !operands.is_empty();
        let distinct = is_distinct.then(|| Meaning::of("DISTINCT", &operands));
        if json["filterArg"] != -1 {
            operands.push(Meaning::of("FILTER", [&input.column(&json["filterArg"])?.meaning]));
        }
        let mut operation = function.clone();
        let modifiers = [
            ("distinct", " DISTINCT"),
            ("approximate", " APPROXIMATE"),
            ("ignoreNulls", " IGNORE NULLS"),
        ];
        for (member, words) in modifiers {
            if json[member] == true {
                operation += words;
            }
        }
        let family = arguments.first().and_then(|argument| argument.family);
        let name = function.trim_matches(['$', '0', '"']).to_lowercase();
        Ok(Self { function, distinct, operation, operands, retracts, name, family })
    }

    /// The `COUNT(*)` that Flink uses to detect that a group or a window is empty.
    fn row_count() -> Self {
        Self {
            function: "COUNT".into(),
            distinct: None,
            operation: "COUNT".into(),
            operands: Vec::new(),
            retracts: false,
            name: "row_count".into(),
            family: None,
        }
    }

    fn meaning(&self) -> Meaning {
        let meaning = Meaning::of(&self.operation, &self.operands);
        if self.operands.is_empty() {
            return meaning.shown_as(format_args!("{}(*)", self.operation));
        }
        meaning
    }

    /// Returns, for each accumulator, the suffix of its name, its type family and its initial
    /// value.
    fn slots(&self) -> Vec<(&'static str, Option<&'static str>, InitialValue)> {
        use InitialValue::{Fields, Long, Null, Text, Unknown, Zero};
        const BIGINT: Option<&str> = Some("BIGINT");
        const ROW: Option<&str> = Some("ROW");
        const STRING: Option<&str> = Some("STRING");
        match (self.function.as_str(), self.retracts) {
            ("COUNT" | "ROW_NUMBER", _) => vec![("", BIGINT, Zero)],
            ("$SUM0", _) => vec![("", self.family, Zero)],
            ("SUM", true) => vec![("", self.family, Null), ("_count", BIGINT, Zero)],
            ("AVG", _) => vec![("_sum", None, Zero), ("_count", BIGINT, Zero)],
            ("SUM" | "MIN" | "MAX", false) => vec![("", self.family, Null)],
            ("MIN" | "MAX", true) => vec![("", ROW, Fields(&[Null, Zero, Null]))],
            ("FIRST_VALUE", false) => vec![("", ROW, Fields(&[Null, Long(i64::MAX)]))],
            ("LAST_VALUE", false) => vec![("", ROW, Fields(&[Null, Long(i64::MIN)]))],
            ("FIRST_VALUE" | "LAST_VALUE", true) => vec![("", ROW, Fields(&[Null; 4]))],
            ("LISTAGG", false) => vec![("_delimiter", STRING, Text(",")), ("", STRING, Null)],
            ("SINGLE_VALUE", _) => vec![("", None, Null), ("_count", None, Zero)],
            ("COLLECT", _) => vec![("", ROW, Fields(&[Null]))],
            // A function that is implemented as a class has one accumulator.
            _ => vec![("", None, Unknown)],
        }
    }

    fn accumulators(&self) -> Vec<StateColumn> {
        let aggregate = self.meaning();
        // With retractions, all but these functions have different accumulators under the same
        // name.
        let keeps_more = self.retracts && !matches!(&*self.function, "COUNT" | "$SUM0" | "AVG");
        let column = |(suffix, family, start)| {
            let operation = format!("{}{suffix} {keeps_more}", self.operation);
            StateColumn {
                name: format!("{}{suffix}", self.name),
                family,
                meaning: Meaning::of(operation, &self.operands).shown_as(&aggregate),
                aggregate: Some(aggregate.clone()),
                start,
            }
        };
        self.slots().into_iter().map(column).collect()
    }
}

/// Reads the aggregate calls of a node. Their results are its output columns from `first` on.
fn calls(
    place: PlanPosition<'_>,
    all: &[Json],
    input: &NodeOutput,
    first: usize,
    retracts: impl Fn(usize) -> bool,
) -> PlanResult<Vec<Call>> {
    let mut calls = Vec::new();
    for (index, json) in all.iter().enumerate() {
        let mut call = Call::read(json, input, retracts(index))?;
        let own_name = place.node().fields.get(first + index).map(|field| field.name.clone());
        let name = name_in_query(place, first + index, &call.name).or(own_name);
        call.name = name.unwrap_or(call.name);
        calls.push(call);
    }
    Ok(calls)
}

/// Returns the name that the query gives to a result column, by following it downstream. Names that
/// the planner generates, such as `w0$o0`, contain a `$`. If the result is only part of a named
/// expression, `function` is appended to that name.
fn name_in_query(place: PlanPosition<'_>, mut column: usize, function: &str) -> Option<String> {
    let mut position = place.position;
    let mut suffix = String::new();
    loop {
        let name = &place.nodes[position].fields.get(column)?.name;
        if !name.contains('$') {
            return Some(format!("{name}{suffix}"));
        }
        let (next, node) = consumer(place.nodes, position)?;
        position = next;
        match node.kind.as_str() {
            "sink" => return Some(format!("{}{suffix}", node.sink_columns().get(column)?)),
            "calc" => {
                let projection = optional_list(&node.json["projection"]);
                let whole = projection.iter().position(|json| passes_on(json, column));
                if whole.is_none() {
                    suffix = format!("_{function}");
                }
                column = whole.or_else(|| projection.iter().position(|json| uses(json, column)))?;
            }
            _ => return None,
        }
    }
}

/// Whether an expression has the value of this column. The planner writes the `SUM` of an over
/// aggregate as `CASE(count > 0, sum, NULL)`.
fn passes_on(expression: &Json, column: usize) -> bool {
    match (function_name(expression).as_str(), optional_list(&expression["operands"])) {
        ("CAST", [value]) | ("CASE", [_, value, _]) => passes_on(value, column),
        _ => expression["inputIndex"] == column,
    }
}

fn uses(expression: &Json, column: usize) -> bool {
    let operands = optional_list(&expression["operands"]);
    expression["inputIndex"] == column || operands.iter().any(|operand| uses(operand, column))
}

/// Adds the views of the calls to the layout, and returns the row of their accumulators.
fn add_accumulators(layout: &mut OperatorLayout, calls: &[Call], counts_rows: bool) -> RowLayout {
    let mut columns = Vec::from_iter(calls.iter().flat_map(Call::accumulators));
    let row_count = Call::row_count();
    if counts_rows && calls.iter().all(|call| call.meaning() != row_count.meaning()) {
        // The rows of an old group cannot be counted afterwards.
        let without_start = |column| StateColumn { start: InitialValue::Unknown, ..column };
        columns.extend(row_count.accumulators().into_iter().map(without_start));
    }
    for (index, call) in calls.iter().enumerate() {
        let name = format!("agg{index}$");
        layout.states.push(StateLayout {
            name,
            meaning: call.meaning(),
            content: StateContent::View,
        });
    }
    let mut seen = Vec::new();
    for call in calls {
        let Some(distinct) = call.distinct.as_ref().filter(|own| !seen.contains(own)) else {
            continue;
        };
        let sharing = calls.iter().filter(|other| other.distinct == call.distinct);
        layout.states.push(StateLayout {
            name: format!("distinctAcc_{}", seen.len()),
            meaning: distinct.clone(),
            content: StateContent::Distinct(sharing.map(Call::meaning).collect()),
        });
        columns.push(StateColumn::new(
            format!("{}_distinct", call.name),
            Some("RAW"),
            distinct.clone(),
        ));
        seen.push(distinct);
    }
    let retracts = if layout.retracts { "with retractions" } else { "without retractions" };
    layout.add_setting("the kind of its input", Effect::Wrong, Meaning::constant(retracts));
    RowLayout::new(RowRole::Accumulators, columns)
}

/// Returns the meanings of the key's columns, followed by those of each call's result for one
/// group.
fn results(key: &RowLayout, calls: &[Call], window: Option<&Meaning>) -> Vec<Meaning> {
    let mut all = meanings(&key.columns);
    let group = Meaning::set_of("GROUP BY", all.iter().chain(window));
    for call in calls {
        all.push(Meaning::of("PER", [&call.meaning(), &group]).shown_as(call.meaning()));
    }
    all
}

/// Analyzes a group aggregate, or the global phase of one.
pub(super) fn group(place: PlanPosition<'_>) -> PlanResult<(NodeOutput, OperatorLayout)> {
    let node = place.node();
    let (input, key) = grouped_input(place)?;
    let retracts = |index: usize| node.json["aggCallNeedRetractions"][index] == true;
    let calls = calls(place, list(&node.json, "aggCalls")?, &input, key.columns.len(), retracts)?;
    let output = input.output(node, results(&key, &calls, None))?;

    let mut layout = OperatorLayout::new("group aggregate", Some(key), vec![input.rows]);
    layout.retracts = flag(&node.json, "needRetraction")?;
    let counts_rows = layout.retracts && node.json["indexOfCountStar"].is_null();
    let accumulators = add_accumulators(&mut layout, &calls, counts_rows);
    layout.add_values(&["accState"], &accumulators);
    Ok((output, layout))
}

/// Returns the rows that the calls of a group aggregate refer to, and its key. For a global phase
/// these come from an earlier phase, since its own input holds accumulators.
fn grouped_input(place: PlanPosition<'_>) -> PlanResult<(NodeOutput, RowLayout)> {
    let first_phase =
        if place.node().kind.starts_with("global-") { place.earlier_phase()? } else { place };
    let json = &first_phase.node().json;
    if first_phase.node().kind != "incremental-group-aggregate" {
        let input = first_phase.input()?;
        return Ok((input.clone(), input.key(&json["grouping"])?));
    }
    let (input, key, calls) = partial_aggregate(first_phase)?;
    let mut columns = key.columns.clone();
    for meaning in results(&key, &calls, None).split_off(columns.len()) {
        columns.push(StateColumn::new("partial", None, meaning));
    }
    let partial = NodeOutput { columns, ..input };
    let key = partial.key(&json["finalAggGrouping"])?;
    Ok((partial, key))
}

/// Returns the input, the key and the calls of the per-bucket aggregate of a `DISTINCT` that the
/// planner has split.
fn partial_aggregate(place: PlanPosition<'_>) -> PlanResult<(NodeOutput, RowLayout, Vec<Call>)> {
    let json = &place.node().json;
    let local = place.earlier_phase()?;
    let input = local.input()?;
    let key = input.key(&local.node().json["grouping"])?;
    let read = |(index, call): (usize, _)| {
        Call::read(call, input, json["partialAggCallNeedRetractions"][index] == true)
    };
    let calls = list(json, "partialOriginalAggCalls")?.iter().enumerate().map(read);
    Ok((input.clone(), key, calls.collect::<PlanResult<_>>()?))
}

/// Returns the layout of the middle phase of a split `DISTINCT`, which keeps only the values that
/// it has seen.
pub(super) fn incremental(place: PlanPosition<'_>) -> PlanResult<OperatorLayout> {
    let (input, key, calls) = partial_aggregate(place)?;
    let mut layout = OperatorLayout::new("incremental aggregate", Some(key), vec![input.rows]);
    layout.retracts = flag(&place.node().json, "partialAggNeedRetraction")?;
    add_accumulators(&mut layout, &calls, false);
    Ok(layout)
}

/// Analyzes an aggregate over a windowing function, the global phase of one, or an aggregate with a
/// window in its `GROUP BY`.
pub(super) fn window(place: PlanPosition<'_>) -> PlanResult<(NodeOutput, OperatorLayout)> {
    let node = place.node();
    let first_phase = if node.kind.starts_with("global-") { place.earlier_phase()? } else { place };
    let first = first_phase.node();
    let input = first_phase.input()?;
    let key = input.key(&first.json["grouping"])?;
    let (family, window) = if node.kind == "group-window-aggregate" {
        let time = &node.json["window"]["timeField"];
        let spec = without(&node.json["window"], &["alias", "timeField"]);
        let column = input.column(&time["fieldIndex"])?;
        ("group window aggregate", window_over(node, &spec, &time["fieldType"], column))
    } else {
        ("window aggregate", input.window(first, &first.json["windowing"])?)
    };
    let retracts = node.json["needRetraction"] == true;
    let key_len = key.columns.len();
    let calls = calls(place, list(&node.json, "aggCalls")?, input, key_len, |_| retracts)?;
    let mut all = results(&key, &calls, Some(&window));
    for property in list(&node.json, "namedWindowProperties")? {
        let kind = property["property"]["kind"].as_str().unwrap_or_default();
        all.push(Meaning::of(kind, [&window]).shown_as(kind));
    }
    let output = input.output(node, all)?;

    let mut layout = OperatorLayout::new(family, Some(key), vec![input.rows.clone()]);

    layout.retracts = retracts;
    layout.set_window(window);
    let is_hopping = node.json["windowing"]["window"]["type"] == "HoppingWindow";
    let accumulators = add_accumulators(&mut layout, &calls, retracts || is_hopping);
    layout.add_values(&["window-aggs"], &accumulators);
    let emitted = output.columns.iter().skip(key_len).cloned().collect();
    layout.add_values(&["previous-aggs"], &RowLayout::new(RowRole::Input, emitted));
    Ok((output, layout))
}

pub(super) fn over(place: PlanPosition<'_>) -> PlanResult<(NodeOutput, OperatorLayout)> {
    let node = place.node();
    let input = place.input()?;
    let spec = &node.json["overSpec"];
    let [group] = list(spec, "groups")? else { return Err("it must have one window".into()) };
    // Calls and bounds refer to constants as if they were further columns.
    let mut with_constants = input.clone();
    for constant in optional_list(&spec["constants"]) {
        with_constants.columns.push(StateColumn::new("constant", None, expression(constant, &[])?));
    }
    let key = input.key(&spec["partition"]["fields"])?;
    let (sort_key, order) = input.order(&group["orderBy"])?;
    let frame = frame(group, order, input, spec)?;
    let is_bounded = group["lowerBound"]["kind"] != "UNBOUNDED_PRECEDING";
    let first = input.columns.len();
    let calls = calls(place, list(group, "aggCalls")?, &with_constants, first, |_| is_bounded)?;
    let mut all = meanings(&input.columns);
    all.extend(results(&key, &calls, Some(&frame)).split_off(key.columns.len()));

    let mut layout = OperatorLayout::new("over aggregate", Some(key), vec![input.rows.clone()]);
    layout.retracts = is_bounded;
    layout.add_setting("the window", Effect::Wrong, frame);
    let accumulators = add_accumulators(&mut layout, &calls, is_bounded);
    layout.add_values(&["accState"], &accumulators);
    layout.add_values(&["inputState", "valueMapState"], &input.row(RowRole::Input));
    layout.add_values(&["sortedListState"], &sort_key);
    // Without a time attribute, there are accumulators for each row, or for each sort key.
    let row_id =
        StateColumn::new("row_id", Some("BIGINT"), Meaning::constant("the number of the row"));
    let owner =
        if group["isRows"] == true { RowLayout::new(RowRole::Key, vec![row_id]) } else { sort_key };
    layout.add_rows("accMapState", Some(owner), Some(accumulators));
    Ok((input.output(node, all)?, layout))
}

/// Returns the meaning of an over aggregate's frame: the rows that it aggregates for each row.
fn frame(group: &Json, order: Meaning, input: &NodeOutput, spec: &Json) -> PlanResult<Meaning> {
    let mut parts = vec![order];
    for bound in [&group["lowerBound"], &group["upperBound"]] {
        parts.push(Meaning::constant(sorted_text(&without(bound, &["offset"]))));
        let Some(offset) = bound.get("offset") else { continue };
        // The index is relative to the input's columns before the planner pruned them.
        let first = spec["originalInputFields"].as_u64().unwrap_or(input.columns.len() as u64);
        let index = offset["inputIndex"].as_u64().and_then(|index| index.checked_sub(first));
        let constant = index.map_or(offset, |index| &spec["constants"][index as usize]);
        parts.push(expression(constant, &[])?);
    }
    Ok(Meaning::of(if group["isRows"] == true { "ROWS" } else { "RANGE" }, &parts))
}
