//! Compares the SQL operators of two savepoints by their plans, for both a check and a rewrite.

use crate::error::Result;
use crate::operator::Operator;
use crate::savepoint::Savepoint;
use crate::sql::OperatorComparison;

/// How well a new operator matches an old one. Greater is better.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Likeness {
    has_same_input: bool,
    kept_columns: usize,
    is_unchanged: bool,
}

impl Operator {
    /// Works out the column changes needed to move this operator's state to `new`. Returns `None`
    /// unless the plans show the columns of both.
    pub(crate) fn compare_columns(&self, new: &Operator) -> Result<Option<OperatorComparison>> {
        let Some((old_node, new_node)) = self.plan_node().zip(new.plan_node()) else {
            return Ok(None);
        };
        Ok(OperatorComparison::of(
            (old_node, &self.catalog()?.states),
            (new_node, &new.catalog()?.states),
        ))
    }

    /// Finds the operator of the new job that should take over this operator's state. Returns
    /// `None` if the best match has the same id, is tied, or matches another old operator at least
    /// as well.
    pub(crate) fn sql_successor<'a>(
        &self,
        old_job: &[Operator],
        new_job: &'a Savepoint,
    ) -> Result<Option<&'a Operator>> {
        // An unchanged operator with the same id and the same input is the best possible match.
        let counterpart = new_job
            .operator_with_id(self.id())
            .map(|counterpart| self.likeness(counterpart))
            .transpose()?;
        if self.plan_node().is_none()
            || counterpart.flatten().is_some_and(|own| own.has_same_input && own.is_unchanged)
        {
            return Ok(None);
        }
        let mut candidates = Vec::new();
        for new in new_job.operators() {
            candidates.extend(self.likeness(new)?.map(|likeness| (likeness, new)));
        }
        let best = candidates.iter().map(|(likeness, _)| *likeness).max();
        candidates.retain(|(likeness, _)| Some(*likeness) == best);
        let [(likeness, heir)] = candidates[..] else { return Ok(None) };
        if heir.id() == self.id() {
            return Ok(None);
        }
        for rival in old_job.iter().filter(|rival| rival.id() != self.id()) {
            if rival.likeness(heir)? >= Some(likeness) {
                return Ok(None);
            }
        }
        Ok(Some(heir))
    }

    /// Scores `new` as this operator's successor. Returns `None` if it can use none of the state.
    fn likeness(&self, new: &Operator) -> Result<Option<Likeness>> {
        let comparison = self.compare_columns(new)?.filter(|own| !own.has_conflict());
        let likeness = comparison.map(|comparison| Likeness {
            has_same_input: comparison.has_same_input,
            kept_columns: comparison.kept_columns,
            is_unchanged: !comparison.moves_anything(),
        });
        Ok(likeness.filter(|own| own.kept_columns > 0 || own.is_unchanged))
    }
}
