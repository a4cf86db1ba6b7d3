//! Regular, window, interval and temporal joins.

use serde_json::Value as Json;

use super::expression::condition;
use super::layout::{
    Effect, OperatorLayout, RowLayout, RowRole, StateColumn, StateContent, StateLayout, meanings,
};
use super::meaning::Meaning;
use super::node::{PlanResult, optional_list, sorted_text, text, without};
use super::stream::{NodeOutput, PlanPosition, together};

/// One input of a join.
struct JoinInput<'a> {
    /// `left` or `right`.
    name: &'static str,
    input: &'a NodeOutput,
    keys: Vec<StateColumn>,
    /// The input, with its columns tagged by side if both sides read the same table, so that their
    /// meanings differ.
    tagged: NodeOutput,
    /// How the join treats this side's rows, such as `outer`.
    role: &'static str,
}

pub(super) fn join(place: PlanPosition<'_>) -> PlanResult<(NodeOutput, OperatorLayout)> {
    let node = place.node();
    let spec = match node.json.get("intervalJoinSpec") {
        Some(interval) => &interval["joinSpec"],
        None => &node.json["joinSpec"],
    };
    let join_type = text(spec, "joinType")?;
    let [left, right] = sides(place, spec)?;
    let both = together("JOIN", &[&left.tagged, &right.tagged]);
    let further_condition = condition(&spec["nonEquiCondition"], &both.columns)?;
    let is_filter = matches!(join_type, "SEMI" | "ANTI");
    let columns = if is_filter { &left.tagged.columns } else { &both.columns };
    let mut output = both.output(node, meanings(columns))?;
    output.retracts |= node.kind == "join" && !matches!(join_type, "INNER" | "SEMI");

    // These joins treat both sides alike, so their order in the query does not matter.
    let is_symmetric = matches!(&*node.kind, "join" | "window-join");
    let mut ordered = [&left, &right];
    if is_symmetric {
        ordered.sort_by_key(|side| &side.input.tables);
    }
    let inputs = ordered.map(|side| side.input.rows.clone());
    output.rows = Meaning::of("JOIN", inputs.iter().chain([&further_condition]));
    let mut layout = OperatorLayout::new("join", Some(key(&left, ordered, spec)), inputs.into());
    layout.add_setting(
        "the input",
        Effect::Wrong,
        Meaning::of("JOIN", &ordered.map(|side| tables(side.input))),
    );
    // Regular and interval joins record which rows have found a match, unless they are inner joins.
    let remembers_partners = matches!(&*node.kind, "join" | "interval-join");
    let effect = |matters| if matters { Effect::Wrong } else { Effect::Harmless };
    let roles = Meaning::constant(ordered.map(|side| side.role).join(" and "));
    layout.add_setting("the type of the join", effect(remembers_partners), roles);
    layout.add_setting(
        "the condition",
        effect(remembers_partners && join_type != "INNER"),
        further_condition,
    );

    match &*node.kind {
        "join" => add_regular(&mut layout, place, ordered)?,
        "window-join" => {
            layout.family = "window join";

            let window = |side: &JoinInput<'_>| {
                side.input.window(node, &node.json[format!("{}Windowing", side.name)])
            };
            let windows = [window(ordered[0])?, window(ordered[1])?];
            layout.set_window(Meaning::of("WINDOWS", &windows));
            for (index, side) in ordered.into_iter().enumerate() {
                layout.states.push(records(
                    index,
                    side,
                    None,
                    Some(side.input.row(RowRole::Input)),
                ));
            }
        }
        "interval-join" => {
            layout.family = "interval join";
            let bounds = &node.json["intervalJoinSpec"]["windowBounds"];
            let indexes = ["leftTimeIndex", "rightTimeIndex"];
            add_times(&mut layout, ordered, indexes.map(|member| &bounds[member]));
            let interval = Meaning::constant(sorted_text(&without(bounds, &indexes)));
            layout.add_setting("the interval", Effect::Incomplete, interval);
            layout.add_values(&["IntervalJoinLeftCache"], &left.input.row(RowRole::Input));
            layout.add_values(&["IntervalJoinRightCache"], &right.input.row(RowRole::Input));
        }
        _ => {
            layout.family = "temporal join";
            let indexes = ["leftTimeAttributeIndex", "rightTimeAttributeIndex"];
            add_times(&mut layout, ordered, indexes.map(|member| &node.json[member]));
            layout.add_values(&["left"], &left.input.row(RowRole::Input));
            layout.add_values(&["right"], &right.input.row(RowRole::Input));
        }
    }
    Ok((output, layout))
}

fn sides<'a>(place: PlanPosition<'a>, spec: &Json) -> PlanResult<[JoinInput<'a>; 2]> {
    let [left, right] = place.inputs()[..] else { return Err("it must have two inputs".into()) };
    let (left_role, right_role) = match text(spec, "joinType")? {
        "INNER" => ("inner", "inner"),
        "LEFT" => ("outer", "inner"),
        "RIGHT" => ("inner", "outer"),
        "FULL" => ("outer", "outer"),
        "SEMI" => ("semi", "inner"),
        "ANTI" => ("anti", "inner"),
        other => return Err(format!("`{other}` is no type of join")),
    };
    let shares_tables = !left.tables.is_disjoint(&right.tables);
    let side = |name, input: &'a NodeOutput, role| -> PlanResult<_> {
        let mut tagged = input.clone();
        for column in tagged.columns.iter_mut().filter(|_| shares_tables) {
            column.meaning = Meaning::of(name, [&column.meaning]);
        }
        Ok(JoinInput {
            name,
            input,
            keys: input.select(&spec[format!("{name}Keys")])?,
            tagged,
            role,
        })
    };
    let sides = [side("left", left, left_role)?, side("right", right, right_role)?];
    if sides[0].keys.len() != sides[1].keys.len() {
        return Err("its inputs differ in their number of keys".into());
    }
    Ok(sides)
}

/// Returns the layout of the join key. Each column means the equality of a left and a right column,
/// and takes the name of the left one.
fn key(left: &JoinInput<'_>, ordered: [&JoinInput<'_>; 2], spec: &Json) -> RowLayout {
    let column = |(index, column): (usize, &StateColumn)| {
        let operation =
            if spec["filterNulls"][index] == true { "=" } else { "IS NOT DISTINCT FROM" };
        let meaning = Meaning::of(operation, ordered.map(|side| &side.keys[index].meaning));
        StateColumn { meaning, ..column.clone() }
    };
    RowLayout::new(RowRole::Key, left.keys.iter().enumerate().map(column).collect())
}

fn tables(input: &NodeOutput) -> Meaning {
    let all = Vec::from_iter(input.tables.iter().map(|table| Meaning::stored(table, None)));
    Meaning::of("rows of", &all)
}

/// Returns the layout of the state that holds the rows of one side. `index` is the position of the
/// side when both are sorted by their tables.
fn records(
    index: usize,
    side: &JoinInput<'_>,
    map_key: Option<RowLayout>,
    value: Option<RowLayout>,
) -> StateLayout {
    let tables = tables(side.input);
    StateLayout {
        name: format!("{}-records", side.name),
        meaning: Meaning::of(index, [&tables]).shown_as(&tables),
        content: StateContent::Rows { map_key, value },
    }
}

/// Adds the time attributes of both sides as a setting. In processing time, a side has no time
/// column and is skipped.
fn add_times(layout: &mut OperatorLayout, sides: [&JoinInput<'_>; 2], indexes: [&Json; 2]) {
    let columns =
        sides.iter().zip(indexes).filter_map(|(side, index)| side.input.column(index).ok());
    let times = Meaning::of("TIME", columns.map(|column| &column.meaning));
    layout.add_setting("the time attribute", Effect::Wrong, times);
}

/// Adds the states of a regular join. Each side is stored as one row for each join key, as a map
/// from its unique key to the row, or as a map from the whole row to a count.
fn add_regular(
    layout: &mut OperatorLayout,
    place: PlanPosition<'_>,
    sides: [&JoinInput<'_>; 2],
) -> PlanResult<()> {
    let json = &place.node().json;
    let unique_keys =
        |side: &JoinInput<'_>| optional_list(&json[format!("{}UpsertKeys", side.name)]);
    let explains_changes =
        |side: &&JoinInput<'_>| side.input.retracts || !unique_keys(side).is_empty();
    let has_retracting_source = !sides.iter().any(explains_changes) && emits_retractions(place);
    for (index, side) in sides.into_iter().enumerate() {
        let join_key = optional_list(&json["joinSpec"][format!("{}Keys", side.name)]);
        let is_in_join_key =
            |key| optional_list(key).iter().all(|column| join_key.contains(column));
        let smallest = unique_keys(side).iter().min_by_key(|key| optional_list(key).len());
        let row = Some(side.input.row(RowRole::Input));
        let (map_key, value) = match smallest {
            _ if unique_keys(side).iter().any(is_in_join_key) => (None, row),
            Some(key) => (Some(side.input.key(key)?), row),
            None if side.input.retracts || has_retracting_source => {
                (Some(side.input.row(RowRole::RetractedInput)), None)
            }
            None => (row, None),
        };
        layout.states.push(records(index, side, map_key, value));
    }
    Ok(())
}

/// Whether a downstream node shows that this inner join emits retractions. If so, it must have
/// received them.
fn emits_retractions(place: PlanPosition<'_>) -> bool {
    let mut position = place.position;
    loop {
        let node = &place.nodes[position];
        if !matches!(&*node.kind, "calc" | "exchange")
            && node.json["joinSpec"]["joinType"] != "INNER"
        {
            let kinds = optional_list(&node.json["inputChangelogMode"]);
            return node.json["needRetraction"] == true
                || node.json["rankStrategy"]["type"] == "Retract"
                || kinds.iter().any(|kind| kind != "INSERT");
        }
        match place.nodes.iter().position(|later| later.inputs.contains(&position)) {
            Some(next) => position = next,
            None => return false,
        }
    }
}
