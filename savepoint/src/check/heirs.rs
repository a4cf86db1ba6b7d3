//! Which new operator could take the state of one that is gone.

use std::collections::BTreeSet;

use super::operators::readable_states;
use super::{Finding, Fix, Jobs, Severity, connectors};
use crate::error::Result;
use crate::operator::Operator;
use crate::schema::StateKind;
use crate::settings::{DROP_OPERATOR, MOVE_TO_ID, RENAME_UID};

const IS_GONE: &str =
    "the new job has no operator with this id, and `--allowNonRestoredState` would drop its state";

/// A new operator that can take some of an old one's state.
struct Claim<'a> {
    old: &'a Operator,
    new: &'a Operator,
    /// What would then stand in the way.
    findings: Vec<Finding>,
    /// Without a state of the same name, the likeness of the types may well be chance.
    shares_a_name: bool,
}

impl Claim<'_> {
    /// Less is better.
    fn rank(&self) -> impl Ord + use<> {
        let problems = self.findings.iter().filter(|finding| finding.severity.is_problem()).count();
        (!self.shares_a_name, problems, self.findings.len(), self.old.name() != self.new.name())
    }
}

impl Jobs<'_> {
    /// The findings for the operators with state that are `gone`.
    pub(super) fn heirs(self, gone: &[&Operator], added: &[&Operator]) -> Result<Vec<Finding>> {
        let mut claims = Vec::new();
        for old in gone {
            for new in added.iter().filter(|new| new.has_state()) {
                claims.extend(self.claim(old, new)?);
            }
        }
        let of_operator = |old: &&Operator| {
            let found = of_gone(old, &claims).into_iter();
            Vec::from_iter(found.map(|finding| finding.in_operator(old)))
        };
        Ok(gone.iter().flat_map(of_operator).collect())
    }

    fn claim<'a>(self, old: &'a Operator, new: &'a Operator) -> Result<Option<Claim<'a>>> {
        let (Some(old_names), Some(new_names)) = (state_names(old)?, state_names(new)?) else {
            return Ok(None);
        };
        let has_coordinator = |operator: &Operator| operator.coordinator_bytes().is_some();
        if has_coordinator(old) != has_coordinator(new) || connectors::compare(old, new)?.is_some()
        {
            return Ok(None);
        }
        let findings = self.operator(old, new)?;
        // A finding of no state, such as one of the key, concerns them all.
        let is_kept = |name: &String| {
            let mut own =
                findings.iter().filter(|own| own.state.as_ref().is_none_or(|own| own == name));
            own.all(Finding::spares_state)
        };
        let shares_a_name = old_names.intersection(&new_names).any(is_kept)
            || (old_names.is_empty() && new_names.is_empty());
        let fits_by_type = !old_names.is_empty() && old_names.iter().all(is_kept);
        Ok((shares_a_name || fits_by_type).then_some(Claim { old, new, findings, shares_a_name }))
    }
}

fn of_gone(old: &Operator, claims: &[Claim<'_>]) -> Vec<Finding> {
    let is_beaten = |claim: &Claim<'_>| {
        let mut rivals = claims.iter().filter(|rival| rival.new.id() == claim.new.id());
        rivals.any(|rival| rival.rank() < claim.rank())
    };
    let own = claims.iter().filter(|claim| claim.old.id() == old.id() && !is_beaten(claim));
    let best_rank = own.clone().map(Claim::rank).min();
    let best: Vec<_> = own.filter(|claim| Some(claim.rank()) == best_rank).collect();
    let has_rival = |claim: &Claim<'_>| {
        let is_rival =
            |rival: &&Claim<'_>| rival.new.id() == claim.new.id() && rival.old.id() != old.id();
        claims.iter().filter(is_rival).any(|rival| rival.rank() == claim.rank())
    };
    let names = Vec::from_iter(best.iter().map(|claim| format!("`{}`", claim.new))).join(" or ");
    match best[..] {
        [] => {
            let remedy = "give the operator its old uid again, or drop its state";
            vec![Severity::Refused.saying(IS_GONE, remedy).fixed_by(Fix::DropOperator)]
        }
        [heir] if heir.shares_a_name && !has_rival(heir) => {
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
            let remedy = format!(
                "the new operator {names} could take its states. If it is the same one, give it the old uid, or use `{RENAME_UID}` or `{MOVE_TO_ID}`, which also states a `setUidHash`. If not, use `{DROP_OPERATOR}`"
            );
            vec![Severity::Refused.saying(IS_GONE, remedy)]
        }
    }
}

/// Timers are left out, since not every format shows them.
fn state_names(operator: &Operator) -> Result<Option<BTreeSet<String>>> {
    Ok(readable_states(operator)?.ok().map(|states| {
        let named = states.iter().filter(|state| state.kind() != StateKind::Timer);
        named.map(|state| state.name().to_owned()).collect()
    }))
}
