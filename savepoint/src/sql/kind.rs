//! What can be inferred about a SQL operator from its states, without a plan.

use super::name::OperatorName;
use crate::header::StateDeclaration;
use crate::schema::{Part, StateKind};

/// State names, each with the kind of operator that it identifies. The first match wins.
const KINDS: [(&str, &str); 20] = [
    ("inputState", "over aggregate"),
    ("accMapState", "over aggregate"),
    ("window-aggs", "window aggregate"),
    ("accState", "group aggregate"),
    ("distinctAcc_0", "incremental aggregate"),
    ("left-records", "join"),
    ("IntervalJoinLeftCache", "interval join"),
    ("next-index", "temporal join"),
    ("deduplicate-state", "deduplication"),
    ("waiting-to-emit-on-timer", "deduplication"),
    ("window_deduplicate", "window deduplication"),
    ("Top1-Rank-State", "Top-N"),
    ("data-state", "Top-N"),
    ("data-state-with-append", "Top-N"),
    ("data-state-with-update", "Top-N"),
    ("session-window-tvf-acc", "session window"),
    ("window_rank", "window Top-N"),
    ("values", "sink materializer"),
    ("sqnToNodeState", "sink materializer"),
    ("watermark-buffer", "sink materializer"),
];

/// Whether any part of any state is a row of the Table API, whose snapshot has no column names.
pub(crate) fn has_rows(states: &[StateDeclaration]) -> bool {
    states
        .iter()
        .any(|state| Part::ALL.into_iter().any(|part| state.schema.columns(part).is_some()))
}

/// Whether this is the name of a view: a state that an aggregate keeps beside its accumulator. The
/// name contains the aggregate's position.
pub(crate) fn is_view(state: &str) -> bool {
    state.starts_with("distinctAcc_") || (state.starts_with("agg") && state.contains('$'))
}

/// Whether this state has the rows of one side of a regular or a window join.
pub(crate) fn is_join_side(state: &str) -> bool {
    matches!(state, "left-records" | "right-records")
}

/// The name of the state that has an aggregate's accumulators.
pub(crate) fn accumulator_state(states: &[StateDeclaration]) -> Option<&'static str> {
    ["accState", "window-aggs"].into_iter().find(|name| states.iter().any(|own| own.name == *name))
}

pub(crate) fn kind_of(states: &[StateDeclaration], name: Option<&str>) -> Option<&'static str> {
    // Each of these operators is keyed by a row.
    let find = |name| {
        states.iter().find(|state| state.name == name && state.schema.columns(Part::Key).is_some())
    };
    let (state, kind) = KINDS.into_iter().find_map(|(name, kind)| Some((find(name)?, kind)))?;
    Some(match (kind, name.map(|name| OperatorName::new(name).kind())) {
        ("join", _) if state.schema.kind() == StateKind::List => "window join",
        ("group aggregate", Some("OverAggregate")) => "over aggregate",
        ("group aggregate", None) => "group aggregate, or over aggregate in processing time",
        ("sink materializer", Some(name)) if name.starts_with("LookupJoin") => "lookup join",
        _ => kind,
    })
}
