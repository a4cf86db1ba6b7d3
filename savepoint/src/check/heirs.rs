//! Finds the heir of a removed operator: the new operator that could take its state.

use std::collections::{BTreeSet, HashMap, HashSet};

use super::operators::readable_states;
use super::{Finding, Fix, Jobs, MOST_CANDIDATES, Severity, connectors, one_of};
use crate::error::Result;
use crate::metadata::OperatorId;
use crate::operator::Operator;
use crate::schema::StateKind;
use crate::settings::{DROP_OPERATOR, MOVE_TO_ID, RENAME_UID};

const IS_GONE: &str =
    "the new job has no operator with this id, and `--allowNonRestoredState` would drop its state";

/// A new operator that can take some of an old one's state.
struct StateClaim<'a> {
    new: &'a Operator,
    /// The findings if the old operator's state were moved to `new`.
    findings: Vec<Finding>,
    rank: Rank,
    /// An old operator that shares a state name with `new` has not been compared with it, and may
    /// fit as well.
    may_have_unseen_rival: bool,
}

/// How well a new operator fits an old one. Lower is better.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Rank {
    /// If no state name is shared, matching types may be a coincidence.
    shares_no_state: bool,
    problems: usize,
    findings: usize,
    has_other_name: bool,
}

/// An operator with the names of its states. Timers are left out, since not every format shows
/// them.
struct Named<'a> {
    operator: &'a Operator,
    states: BTreeSet<String>,
}

/// The new operators with state, which can be looked up by the names of their states.
struct Candidates<'a> {
    all: Vec<Named<'a>>,
    by_state: HashMap<String, Vec<usize>>,
}

impl<'a> Named<'a> {
    /// Returns `None` if the operator's states cannot be read.
    fn new(operator: &'a Operator) -> Result<Option<Self>> {
        let Ok(states) = readable_states(operator)? else { return Ok(None) };
        let named = states.iter().filter(|state| state.kind() != StateKind::Timer);
        Ok(Some(Self { operator, states: named.map(|state| state.name().to_owned()).collect() }))
    }
}

impl<'a> Candidates<'a> {
    fn new(added: &[&'a Operator]) -> Result<Self> {
        let mut candidates = Self { all: Vec::new(), by_state: HashMap::new() };
        for operator in added.iter().filter(|operator| operator.has_state()) {
            let Some(named) = Named::new(operator)? else { continue };
            for state in &named.states {
                candidates.by_state.entry(state.clone()).or_default().push(candidates.all.len());
            }
            candidates.all.push(named);
        }
        Ok(candidates)
    }

    fn are_few(&self) -> bool {
        self.all.len() <= MOST_CANDIDATES
    }

    /// Returns the positions of the candidates to compare with `old`: all of them if there are few,
    /// and otherwise those that share a state name with it. `None` if even those are too many.
    fn for_operator(&self, old: &Named<'_>) -> Option<BTreeSet<usize>> {
        if self.are_few() {
            return Some((0..self.all.len()).collect());
        }
        let mut positions = BTreeSet::new();
        for &position in old.states.iter().filter_map(|name| self.by_state.get(name)).flatten() {
            positions.insert(position);
            if positions.len() > MOST_CANDIDATES {
                return None;
            }
        }
        Some(positions)
    }
}

impl Jobs<'_> {
    /// Returns the findings for the stateful operators that are `gone`, and suggests an heir for
    /// each among the `added` operators where one fits.
    pub(super) fn heirs(self, gone: &[&Operator], added: &[&Operator]) -> Result<Vec<Finding>> {
        let candidates = Candidates::new(added)?;
        let mut searches = Vec::new();
        let mut unsearched_states = HashSet::new();
        for operator in gone {
            let old = Named::new(operator)?;
            let positions = old.as_ref().and_then(|old| candidates.for_operator(old));
            if positions.is_none() {
                unsearched_states.extend(old.iter().flat_map(|old| old.states.iter().cloned()));
            }
            searches.push(old.zip(positions));
        }
        let mut claims = Vec::new();
        let mut ranks = HashMap::<_, Vec<_>>::new();
        for search in &searches {
            let mut own = Vec::new();
            if let Some((old, positions)) = search {
                for new in positions.iter().map(|&position| &candidates.all[position]) {
                    let Some(mut claim) = self.claim(old, new)? else { continue };
                    claim.may_have_unseen_rival =
                        new.states.iter().any(|name| unsearched_states.contains(name));
                    ranks.entry(new.operator.id()).or_default().push(claim.rank);
                    own.push(claim);
                }
            }
            claims.push(own);
        }
        ranks.values_mut().for_each(|ranks| ranks.sort_unstable());
        let of_operator = |(old, claims): (&&Operator, &Vec<StateClaim<'_>>)| {
            let found = of_gone(claims, &ranks, candidates.are_few()).into_iter();
            Vec::from_iter(found.map(|finding| finding.in_operator(old)))
        };
        Ok(gone.iter().zip(&claims).flat_map(of_operator).collect())
    }

    fn claim<'a>(self, old: &Named<'_>, new: &Named<'a>) -> Result<Option<StateClaim<'a>>> {
        let Named { operator: old, states: old_names } = old;
        let Named { operator: new, states: new_names } = new;
        let has_coordinator = |operator: &Operator| operator.coordinator_bytes().is_some();
        if has_coordinator(old) != has_coordinator(new) || connectors::compare(old, new)?.is_some()
        {
            return Ok(None);
        }
        let findings = self.operator(old, new)?;
        let endangered = findings.iter().filter(|finding| !finding.spares_state());
        let endangered: HashSet<_> = endangered.map(|finding| finding.state.as_ref()).collect();
        // A finding that names no state, such as one about the key, affects every state.
        let is_kept =
            |name: &String| !endangered.contains(&None) && !endangered.contains(&Some(name));
        let shares_a_name = old_names.intersection(new_names).any(is_kept)
            || (old_names.is_empty() && new_names.is_empty());
        let fits_by_type = !old_names.is_empty() && old_names.iter().all(is_kept);
        let rank = Rank {
            shares_no_state: !shares_a_name,
            problems: findings.iter().filter(|finding| finding.severity.is_problem()).count(),
            findings: findings.len(),
            has_other_name: old.name() != new.name(),
        };
        let claim = StateClaim { new, findings, rank, may_have_unseen_rival: false };
        Ok((shares_a_name || fits_by_type).then_some(claim))
    }
}

/// Returns the findings for a removed operator, given its `claims` to new operators. `ranks` holds,
/// for each new operator, the sorted ranks of all claims to it.
fn of_gone(
    claims: &[StateClaim<'_>],
    ranks: &HashMap<OperatorId, Vec<Rank>>,
    has_seen_all: bool,
) -> Vec<Finding> {
    let unbeaten = claims.iter().filter(|claim| ranks[&claim.new.id()][0] == claim.rank);
    let best_rank = unbeaten.clone().map(|claim| claim.rank).min();
    let best: Vec<_> = unbeaten.filter(|claim| Some(claim.rank) == best_rank).collect();
    let has_rival = |claim: &StateClaim<'_>| {
        claim.may_have_unseen_rival || ranks[&claim.new.id()].get(1) == Some(&claim.rank)
    };
    let names = one_of(best.iter().map(|claim| claim.new));
    match best[..] {
        [] if has_seen_all => {
            let remedy = "give the operator its old uid again, or drop its state";
            vec![Severity::Refused.saying(IS_GONE, remedy).fixed_by(Fix::DropOperator)]
        }
        [heir] if !heir.rank.shares_no_state && !has_rival(heir) => {
            let remedy = format!(
                "the new operator {names} has the same states. Give it the old uid, or move the state to it. Moving it is also how to state a `setUidHash`, which no savepoint shows"
            );
            let move_to = Fix::MoveTo(heir.new.id());
            let once_moved =
                |finding: &Finding| finding.clone().once_moved(std::slice::from_ref(&move_to));
            let problems = heir.findings.iter().filter(|finding| finding.severity.is_problem());
            let gone = Severity::Refused.saying(IS_GONE, remedy).fixed_by(move_to.clone());
            [gone].into_iter().chain(problems.map(once_moved)).collect()
        }
        _ => {
            let heirs = if best.is_empty() {
                "one of the many new operators".into()
            } else {
                format!("the new operator {names}")
            };
            let remedy = format!(
                "{heirs} could take its states. If it is the same one, give it the old uid, or use `{RENAME_UID}` or `{MOVE_TO_ID}`, which also states a `setUidHash`. If not, use `{DROP_OPERATOR}`"
            );
            vec![Severity::Refused.saying(IS_GONE, remedy)]
        }
    }
}
