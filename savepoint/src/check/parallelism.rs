//! Checks a changed max parallelism. If the job sets the value explicitly, Flink rejects the
//! change. Otherwise Flink uses the value from the savepoint.

use super::{Finding, Fix, Jobs, Severity};
use crate::operator::Operator;

impl Jobs<'_> {
    pub(super) fn max_parallelism(self, old: &Operator, new: &Operator) -> Option<Finding> {
        let (before, after) = (old.max_parallelism(), new.max_parallelism());
        if before == after {
            return None;
        }
        let change = format!("the max parallelism was {before}, and is {after}");
        // Flink does not override the max parallelism of a chain without state. A non-parallel
        // operator has a max parallelism of 1, which like the default is not set by the job.
        let has_no_state = !old.has_state() && !self.may_share_a_chain_with_state(new);
        let finding = if has_no_state && has_default(new) && (before == 1 || has_default(old)) {
            return Some(Severity::Note.saying(format!("{change}, which is Flink's default"), ""));
        } else if new.parallelism() > before && old.has_state() {
            Severity::Refused.saying(
                format!("{change}, with a parallelism of {}", new.parallelism()),
                "lower the parallelism, or regroup the state",
            )
        } else if has_default(new) {
            Severity::Unknown.saying(
                format!("{change}. That is Flink's default, so the savepoints cannot tell whether the job sets it; if it does, Flink refuses"),
                format!("set it to {before}, or regroup the state"),
            )
        } else {
            Severity::Refused.saying(change, format!("set it to {before}, or regroup the state"))
        };
        let regroups_all = self.overview.regrouped_to.iter().all(|&other| other == after);
        if regroups_all && (before > 1 || old.has_state()) {
            return Some(finding.fixed_by(Fix::MaxParallelism(after)));
        }
        Some(finding.fixed_by((!old.has_state()).then_some(Fix::DropStateless)))
    }

    fn may_share_a_chain_with_state(self, new: &Operator) -> bool {
        self.overview.stateful_parallelisms.contains(&(new.parallelism(), new.max_parallelism()))
    }
}

/// Whether the max parallelism equals the default that Flink computes for a job that sets none.
fn has_default(operator: &Operator) -> bool {
    let default = (u64::from(operator.parallelism()) * 3 / 2).next_power_of_two().clamp(128, 32768);
    u64::from(operator.max_parallelism()) == default
}
