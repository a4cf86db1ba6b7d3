//! Facts about the two jobs as a whole, which the check of each operator needs.

use std::collections::HashSet;

use super::platform::{StateFormat, is_asynchronous, may_be_forst};
use crate::operator::Operator;
use crate::savepoint::Savepoint;

#[derive(Debug)]
pub(super) struct Overview {
    /// How the new job stores its keyed state.
    pub new_format: Option<StateFormat>,
    pub new_may_be_forst: bool,
    pub new_has_asynchronous_state: bool,
    /// The names of the old operators that had finished in at least one subtask, and that the new
    /// job also has.
    pub finished: Vec<String>,
    /// The operators in `finished` that have not finished in the new job.
    pub running_again: Vec<String>,
    /// The parallelism and the max parallelism of each new operator that gets state.
    pub stateful_parallelisms: HashSet<(u32, u32)>,
    /// The max parallelisms, in the new job, of the operators whose keys a rewrite would regroup.
    pub regrouped_to: HashSet<u32>,
}

impl Overview {
    pub fn new(old_job: &Savepoint, new_job: &Savepoint) -> Self {
        let mut overview = Self {
            new_format: StateFormat::of(new_job.operators()),
            new_may_be_forst: may_be_forst(new_job),
            new_has_asynchronous_state: new_job.operators().iter().any(is_asynchronous),
            finished: Vec::new(),
            running_again: Vec::new(),
            stateful_parallelisms: HashSet::new(),
            regrouped_to: HashSet::new(),
        };
        let is_parallel = |operator: &Operator| operator.max_parallelism() > 1;
        let has_parallel = old_job.operators().iter().any(is_parallel);
        for old in old_job.operators() {
            let Some(new) = new_job.operator_with_id(old.id()) else { continue };
            if old.is_finished() || old.finished_subtasks().next().is_some() {
                overview.finished.push(old.to_string());
                overview.running_again.extend((!new.is_finished()).then(|| old.to_string()));
            }
            if old.has_state() {
                overview.stateful_parallelisms.insert((new.parallelism(), new.max_parallelism()));
            }
            // A rewrite gives one max parallelism to all operators that can run in parallel.
            if is_parallel(old) || !has_parallel {
                overview.regrouped_to.insert(new.max_parallelism());
            }
        }
        overview
    }
}
