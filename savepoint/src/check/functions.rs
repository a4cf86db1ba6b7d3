//! Checks Flink's window and CEP operators, which silently restore state even if its meaning has
//! changed.

use super::{Doubt, Finding, Fix, Severity};
use crate::operator::Operator;
use crate::state::State;

/// The states that index merging (session) windows, in the DataStream API and in SQL.
pub(super) const SESSION_INDEXES: [&str; 2] = ["merging-window-set", "session-window-mapping"];
const PARTIAL_MATCHES: &str = "nfaStateName";

type OperatorStates<'a> = (&'a Operator, &'a [State]);

pub(super) fn compare(old: OperatorStates<'_>, new: OperatorStates<'_>) -> Option<Finding> {
    let lost = |message: &str| {
        let remedy = "let the old job emit its windows with `stop --drain`, or keep their kind. Then give the operator another uid";
        Some(Severity::Lost.saying(message, remedy).fixed_by(Fix::DropOperator))
    };
    let has_sessions = |side| SESSION_INDEXES.iter().any(|name| has_state(side, name));
    let has_timers = old.1.iter().any(|state| state.name().ends_with("window-timers"));
    let clocks = clock(old.0).zip(clock(new.0));
    if has_timers && has_sessions(new) && !has_sessions(old) {
        lost(
            "its windows become sessions. Flink finds a session only by an index, which has none of the old windows, and so never emits them",
        )
    } else if has_sessions(old) && !has_sessions(new) {
        lost(
            "its windows were sessions, whose contents only their index can find, and the new ones are not",
        )
    } else if clocks.is_some_and(|(before, after)| before != after) {
        lost(
            "its windows change between event time and processing time, so the timers of the old ones emit nothing",
        )
    } else if has_state(old, PARTIAL_MATCHES) && has_state(new, PARTIAL_MATCHES) {
        Some(Doubt::Cep.unknown(
            "its partial matches name the steps of the pattern, which no savepoint shows. Flink fails on a step that is gone",
            "keep the steps and their names",
        ))
    } else {
        None
    }
}

fn has_state((_, states): OperatorStates<'_>, name: &str) -> bool {
    states.iter().any(|state| state.name() == name)
}

/// Returns whether a window operator uses event time or processing time, judging by its name.
/// Unless the job names it, a window operator is named after its assigner. `None` for any other
/// name.
fn clock(operator: &Operator) -> Option<&'static str> {
    let name = operator.name()?;
    ["EventTime", "ProcessingTime"].into_iter().find(|clock| {
        let assigners = [
            format!("Tumbling{clock}Windows"),
            format!("Sliding{clock}Windows"),
            format!("{clock}SessionWindows"),
        ];
        assigners.iter().any(|assigner| assigner == name)
    })
}
