//! Checks how a state backend assigns the stored entries to the states that the new job declares.

use std::collections::HashMap;

use typeloom::Verdict;
use typeloom::descriptor::Kind;

use super::backends::{self, Verdicts};
use super::functions::SESSION_INDEXES;
use super::platform::{Platform, StateFormat};
use super::types::PartComparison;
use super::{Doubt, Finding, Fix, Jobs, MOST_CANDIDATES, Severity, one_of};
use crate::metadata::SavepointKind;
use crate::operator::Operator;
use crate::scan::Selection;
use crate::schema::{Part, StateKind};
use crate::serializers::nodes;
use crate::settings::{DROP_STATE, RENAME_STATE};
use crate::state::State;

/// An operator of the old job, and the one of the new job that gets its states.
#[derive(Clone, Copy)]
pub(super) struct Operators<'a> {
    pub jobs: Jobs<'a>,
    pub old: &'a Operator,
    pub new: &'a Operator,
    pub old_states: &'a [State],
    new_states: &'a [State],
}

/// Returns the kind that represents the family of `kind`: timers, broadcast state, keyed state or
/// operator lists. Flink looks up a state's name only within its own family.
fn family(kind: StateKind) -> StateKind {
    match kind {
        StateKind::Timer | StateKind::Broadcast => kind,
        _ if kind.is_keyed() => StateKind::Value,
        _ => StateKind::OperatorList,
    }
}

/// Returns the states called `name`. `states` must be sorted by name, as an operator's are.
fn named<'a>(name: &str, states: &'a [State]) -> impl Iterator<Item = &'a State> {
    let start = states.partition_point(|state| state.name() < name);
    states[start..].iter().take_while(move |state| state.name() == name)
}

fn same_state<'a>(state: &State, states: &'a [State]) -> Option<&'a State> {
    named(state.name(), states).find(|other| family(other.kind()) == family(state.kind()))
}

/// The new states that each removed state may have been renamed to.
#[derive(Default)]
struct PossibleRenames<'a> {
    /// For the index of an old state, the new states that could take its entries. An old state is
    /// left out if more than `MOST_CANDIDATES` new states have its kind.
    heirs: HashMap<usize, Vec<&'a State>>,
    /// For the index of a new state, the number of old states that it could succeed.
    claims: HashMap<usize, usize>,
}

impl<'a> Jobs<'a> {
    pub(super) fn states(
        self,
        (old, old_states): (&'a Operator, &'a [State]),
        (new, new_states): (&'a Operator, &'a [State]),
    ) -> Vec<Finding> {
        Operators { jobs: self, old, new, old_states, new_states }.findings()
    }
}

impl<'a> Operators<'a> {
    fn findings(self) -> Vec<Finding> {
        let mut findings = Vec::new();
        // All keyed states of an operator share one key type, which Flink checks first.
        if let Some((old, new)) = keyed(self.old_states).zip(keyed(self.new_states)) {
            findings
                .extend(PartComparison { operators: self, part: Part::Key, old, new }.findings());
        }
        let renames = self.renames();
        for state in self.old_states {
            let counterpart = same_state(state, self.new_states);
            let mut found = self.jobs.snapshot_classes(state, counterpart);
            found.extend(counterpart.map_or_else(
                || self.undeclared(state, &renames),
                |counterpart| self.state(state, counterpart),
            ));
            findings.extend(found.into_iter().map(|finding| finding.in_state(state.name())));
        }
        findings.extend(self.added().map(|state| {
            Severity::Note.saying("it is new, and starts empty", "").in_state(state.name())
        }));
        findings
    }

    fn added(self) -> impl Iterator<Item = &'a State> {
        only_in(self.new_states, self.old_states)
    }

    fn undeclared(self, state: &State, renames: &PossibleRenames<'_>) -> Vec<Finding> {
        let kind = state.kind().name();
        let finding = match named(state.name(), self.new_states).next() {
            _ if state.kind() == StateKind::Timer => self.of_timers(state),
            // `functions::compare` reports this for the operator as a whole.
            _ if SESSION_INDEXES.contains(&state.name()) => return Vec::new(),
            _ if is_empty_list(self.old, state) && !names_classes(state) => {
                Severity::Note.saying("the new job no longer declares it, but it is empty", "")
            }
            _ if is_empty_list(self.old, state) => Doubt::Serializer
                .unknown(
                    "the new job no longer declares it. It is empty, but if a class of its type has left the jar, Flink refuses the savepoint",
                    "drop it",
                )
                .fixed_by(Fix::DropStateless),
            Some(other) => Severity::Lost
                .saying(
                    format!(
                        "it was {kind} state, and Flink does not look for the new {} state among those",
                        other.kind().name()
                    ),
                    "keep the kind, or drop the old state",
                )
                .fixed_by(Fix::DropState),
            None => return self.lost_or_renamed(state, renames),
        };
        vec![finding]
    }

    fn lost_or_renamed(self, state: &State, renames: &PossibleRenames<'_>) -> Vec<Finding> {
        const IS_GONE: &str = "the new job no longer declares it, and so never reads its entries. If a class of its type has left the jar, Flink refuses the savepoint";
        let or_else = format!("use `{RENAME_STATE}`, and if it is meant to go, `{DROP_STATE}`");
        let Some(heirs) = renames.heirs.get(&state.index) else {
            let remedy =
                format!("declare it again. If it is now one of the many new states, {or_else}");
            return vec![Severity::Lost.saying(IS_GONE, remedy)];
        };
        let names = one_of(heirs.iter().map(|heir| heir.name()));
        match heirs[..] {
            [] => {
                let remedy = "declare it again, or drop it. If the job declares it only on first use, check a savepoint from after that";
                vec![Severity::Lost.saying(IS_GONE, remedy).fixed_by(Fix::DropState)]
            }
            [heir] if renames.claims[&heir.index] == 1 => {
                let remedy = format!(
                    "declare it again or, if the new state {names} is the same one, rename it"
                );
                let rename = Fix::RenameState(heir.name().into());
                let problems =
                    self.state(state, heir).into_iter().filter(|own| own.severity.is_problem());
                let once_renamed = |finding: Finding| Finding {
                    message: format!("once it is renamed, {}", finding.message),
                    ..finding
                };
                let gone = Severity::Lost.saying(IS_GONE, remedy).fixed_by(rename);
                [gone].into_iter().chain(problems.map(once_renamed)).collect()
            }
            _ => {
                let remedy = format!("declare it again. If it is now {names}, {or_else}");
                vec![Severity::Lost.saying(IS_GONE, remedy)]
            }
        }
    }

    fn renames(self) -> PossibleRenames<'a> {
        let mut added = HashMap::<_, Vec<_>>::new();
        for state in self.added() {
            added.entry(state.kind()).or_default().push(state);
        }
        let mut renames = PossibleRenames::default();
        for state in only_in(self.old_states, self.new_states) {
            let candidates = added.get(&state.kind()).map_or(&[][..], Vec::as_slice);
            if candidates.len() <= MOST_CANDIDATES {
                let heirs = self.heirs(state, candidates);
                for heir in &heirs {
                    *renames.claims.entry(heir.index).or_default() += 1;
                }
                renames.heirs.insert(state.index, heirs);
            }
        }
        renames
    }

    /// Returns the `candidates` that could take the entries of `state` unchanged or, if there are
    /// none, those that could take them after a conversion.
    fn heirs(self, state: &State, candidates: &[&'a State]) -> Vec<&'a State> {
        let judged: Vec<_> = candidates.iter().map(|&new| (new, self.state(state, new))).collect();
        let passing = |test: fn(&Finding) -> bool| {
            let fitting = judged.iter().filter(|(_, findings)| findings.iter().all(test));
            Vec::from_iter(fitting.map(|&(new, _)| new))
        };
        let as_they_are =
            passing(|finding| !finding.severity.is_problem() || finding.doubt.is_some());
        if as_they_are.is_empty() { passing(Finding::spares_state) } else { as_they_are }
    }

    fn of_timers(self, state: &State) -> Finding {
        let scan = self.old.scan(&Selection::default().state(state.name()));
        let is_empty = scan.is_ok_and(|mut scan| scan.advance().is_ok_and(|first| first.is_none()));
        let may_be_hidden = self.jobs.new.kind() == SavepointKind::Native
            && self.jobs.overview.new_format == Some(StateFormat::Database)
            && self.new_states.iter().all(|state| state.kind() != StateKind::Timer);
        if is_empty {
            Severity::Note.saying("the new operator has no such timer service, but it is empty", "")
        } else if may_be_hidden {
            Severity::Unknown.saying(
                "the new job's savepoint has no timers, which a native one of RocksDB leaves out if they are on the heap",
                "check a canonical savepoint of the new job",
            )
        } else {
            let message =
                "the new operator has no such timer service, so the timers in it never fire";
            Severity::Lost
                .saying(message, "keep an operator with timers, or drop them")
                .fixed_by(Fix::DropState)
        }
    }

    fn state(self, old: &State, new: &State) -> Vec<Finding> {
        if old.kind() != new.kind() {
            let message =
                format!("it was {} state, and is {} state", old.kind().name(), new.kind().name());
            let remedy = "keep the kind, or give the new state another name and drop the old one";
            return vec![Severity::Refused.saying(message, remedy).fixed_by(Fix::DropState)];
        }
        let parts: &[Part] = match old.kind() {
            StateKind::Timer => &[Part::Namespace],
            StateKind::Map => &[Part::Namespace, Part::MapKey, Part::Value],
            StateKind::Broadcast => &[Part::MapKey, Part::Value],
            kind if kind.is_keyed() => &[Part::Namespace, Part::Value],
            _ => &[Part::Value],
        };
        let comparison = |part| PartComparison { operators: self, part, old, new };
        let mut findings: Vec<_> =
            parts.iter().flat_map(|&part| comparison(part).findings()).collect();
        if !old.kind().is_keyed() {
            return findings;
        }
        // An unknown serializer hides whether the state has a TTL.
        let is_known = |state: &State| state.schema().snapshot(Part::Value).is_ok();
        let verdicts = Verdicts {
            map_key: comparison(Part::MapKey).verdict(),
            value: comparison(Part::Value).verdict(),
            switches_ttl: old.schema().has_ttl() != new.schema().has_ttl()
                && is_known(old)
                && is_known(new),
        };
        findings.extend(verdicts.switches_ttl.then(|| self.switch_of_ttl(new.schema().has_ttl())));
        findings.extend(self.jobs.on_each_platform(self.new, |platform| {
            let message = backends::migration_obstacle(verdicts, platform.engine)?;
            let finding =
                Severity::Refused.saying(message, "keep the old type, or convert the state");
            let part = if verdicts.map_key == Verdict::AsIs { Part::Value } else { Part::MapKey };
            Some(Finding { fixes: comparison(part).fixes(), ..finding })
        }));
        findings
    }

    fn switch_of_ttl(self, is_on: bool) -> Finding {
        let (change, effect, fix) = if is_on {
            ("TTL is switched on", "Each value counts as accessed at the restore", Fix::Like)
        } else {
            (
                "TTL is switched off",
                "Values that have expired but are still stored come back for good",
                Fix::LikeExpiring,
            )
        };
        let refusal = |platform: Platform| {
            let message = format!("{change}, which {}", backends::ttl_obstacle(platform)?);
            Some(
                Severity::Refused
                    .saying(message, "switch it back, or convert the state")
                    .fixed_by(fix.clone()),
            )
        };
        let note = || Severity::Note.saying(format!("{change}. {effect}"), "");
        self.jobs.on_each_platform(self.new, refusal).unwrap_or_else(note)
    }
}

/// Returns the `states` that are not in `others`, ignoring timers.
fn only_in<'a>(states: &'a [State], others: &'a [State]) -> impl Iterator<Item = &'a State> {
    let named = states.iter().filter(|state| state.kind() != StateKind::Timer);
    named.filter(|state| same_state(state, others).is_none())
}

/// Returns any keyed state. They all have the operator's key type.
fn keyed(states: &[State]) -> Option<&State> {
    states.iter().find(|state| state.kind().is_keyed())
}

/// Whether `state` is an operator list that is empty in every subtask. `_metadata` shows this,
/// since it has an offset for each element.
fn is_empty_list(operator: &Operator, state: &State) -> bool {
    let handles = operator.metadata().subtasks.iter().flat_map(|subtask| &subtask.operator_state);
    let mut lists = handles.filter_map(|handle| handle.state(state.name()));
    family(state.kind()) == StateKind::OperatorList && lists.all(|list| list.start.is_none())
}

/// Whether Flink needs a class of the job to restore the serializer of the values.
fn names_classes(state: &State) -> bool {
    let Ok(snapshot) = state.schema().snapshot(Part::Value) else { return true };
    nodes(snapshot).into_iter().any(|(_, kind)| match kind {
        Kind::Record(record) => {
            !record.name.is_empty() && !record.name.starts_with("org.apache.flink.")
        }
        Kind::Enum(constants) => !constants.name.is_empty(),
        Kind::Foreign(part) => part.shape.is_none(),
        _ => false,
    })
}
