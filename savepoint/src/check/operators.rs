//! Checks how Flink assigns state to operators, before it looks at any individual state.

use super::overview::Overview;
use super::{Doubt, Finding, Fix, Jobs, Severity, connectors, functions, one_of};
use crate::error::{Error, Result};
use crate::metadata::Hook;
use crate::operator::Operator;
use crate::state::State;

impl Jobs<'_> {
    pub(super) fn operators(self) -> Result<Vec<Finding>> {
        let mut findings = Vec::new();
        let mut gone = Vec::new();
        for old in self.old.operators() {
            if let Some(found) = self.sql_move(old)? {
                findings.extend(found.into_iter().map(|finding| finding.in_operator(old)));
                continue;
            }
            let found = match self.new.operator_with_id(old.id()) {
                Some(new) => self.operator(old, new)?,
                None if old.has_state() => {
                    gone.push(old);
                    continue;
                }
                None => Vec::from_iter(empty_handles(old)),
            };
            findings.extend(found.into_iter().map(|finding| finding.in_operator(old)));
        }
        let is_new = |new: &&Operator| self.old.operator_with_id(new.id()).is_none();
        let added: Vec<_> = self.new.operators().iter().filter(is_new).collect();
        findings.extend(self.heirs(&gone, &added)?);
        for new in added {
            let note = || Severity::Note.saying("it is new, and starts with no state", "");
            let found = self.beside_finished(new).into_iter().chain(new.has_state().then(note));
            findings.extend(found.map(|finding| finding.in_operator(new)));
        }
        Ok(findings)
    }

    /// Returns the findings for restoring the state of `old` into `new`.
    pub(super) fn operator(self, old: &Operator, new: &Operator) -> Result<Vec<Finding>> {
        let mut findings = Vec::from_iter(self.max_parallelism(old, new));
        if old.is_finished() && !new.is_finished() {
            findings.push(Severity::Note.saying(
                "it had finished, so Flink does not run it again",
                "to run it, give it another uid",
            ));
        }
        if old.in_flight_bytes() > 0 {
            findings.push(Doubt::Serializer.unknown(
                "it has records in flight, and no header shows their types. The new job must have the same edges and serializers",
                "take a savepoint or an aligned checkpoint",
            ));
        }
        if !old.has_state() {
            return Ok(findings);
        } else if new.is_finished() {
            findings.push(Severity::Unknown.saying(
                "it had finished in the new job, whose savepoint therefore shows none of its states",
                "take that savepoint while the operator runs",
            ));
            return Ok(findings);
        }
        match (readable_states(old)?, readable_states(new)?) {
            (Ok(old_states), Ok(new_states)) => {
                if old.raw_bytes()? > 0 {
                    findings.push(Doubt::Serializer.unknown(
                        "it has raw state, which only its own code can read",
                        "keep that code as it is",
                    ));
                }
                findings.extend(connectors::compare(old, new)?);
                findings.extend(self.timers(old, &old_states, new));
                findings.extend(functions::compare((old, &old_states), (new, &new_states)));
                let of_states = self.states((old, &old_states), (new, &new_states));
                findings.extend(self.sql(old, new, of_states)?);
            }
            (Err(finding), _) | (_, Err(finding)) => findings.push(finding),
        }
        Ok(findings)
    }

    /// Returns a finding if the added operator `new` may be next to a finished one.
    ///
    /// Flink rejects an unfinished operator that is chained to a finished one, or upstream of it. A
    /// savepoint does not show the job graph. But in such a position the two operators would finish
    /// together, so only those whose status in the new job matches that of `new` count.
    fn beside_finished(self, new: &Operator) -> Option<Finding> {
        let Overview { finished, running_again, .. } = self.overview;
        let names = one_of(if new.is_finished() { finished } else { running_again }.iter());
        let message = format!(
            "it is new, and no savepoint shows whether it is chained to {names}, or comes before. If so, Flink refuses, since that had finished"
        );
        let remedy = "add it where nothing has finished, or give the finished operators new uids and so run them again";
        (!names.is_empty()).then(|| Severity::Unknown.saying(message, remedy))
    }

    /// Checks the state of checkpoint hooks, which Flink assigns to hooks by name.
    pub(super) fn hooks(self) -> Result<Vec<Finding>> {
        let new = self.new.metadata().hooks()?;
        let of_hook = |old: Hook| {
            let name = &old.name;
            let remedy = "keep the hook, with that identifier";
            match new.iter().find(|new| new.name == old.name) {
                Some(new) if new.version == old.version => None,
                Some(_) => Some(Doubt::Serializer.unknown(
                    format!("the serializer of the checkpoint hook `{name}` has another version"),
                    format!("let it read version {}", old.version),
                )),
                None if new.is_empty() => Some(Severity::Lost.saying(
                    format!("the checkpoint hook `{name}` has stored state, which Flink drops if the job has no hook"),
                    remedy,
                )),
                None => Some(Severity::Refused.saying(
                    format!("the checkpoint hook `{name}` has stored state, and the new job's hooks have other names"),
                    remedy,
                )),
            }
        };
        Ok(self.old.metadata().hooks()?.into_iter().filter_map(of_hook).collect())
    }
}

/// Checks a stateless operator that the new job lacks. Returns a finding if it has an empty state
/// handle, which Flink counts as state.
fn empty_handles(old: &Operator) -> Option<Finding> {
    let has_handle = old.metadata().subtasks.iter().any(|subtask| subtask.has_empty_handle);
    let finding = Severity::Refused.saying(
        "the new job has no operator with this id. It has no state, but with merged files it has an empty handle, which Flink counts as state",
        "make it a canonical savepoint, which has no such handles",
    );
    has_handle.then(|| finding.fixed_by(Fix::Canonical))
}

/// Returns the states of an operator, or a finding if they are in an unsupported format.
pub(super) fn readable_states(operator: &Operator) -> Result<Result<Vec<State>, Finding>> {
    match operator.states() {
        Err(Error::Unsupported { reason, .. }) => {
            Ok(Err(Severity::Unknown.saying(reason, "check a canonical savepoint")))
        }
        states => states.map(Ok),
    }
}
