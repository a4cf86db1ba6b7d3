//! How the state of a SQL operator differs from what a node of the new plan expects.

mod states;

use super::convert::RowChange;
use super::layout::{Effect, OperatorLayout, RowLayout, meanings};
use super::meaning::Meaning;
use super::plan::{PlanNode, SqlPlan};
use crate::header::StateDeclaration;
use crate::schema::Part;

/// What it takes to give one operator's state to another.
#[derive(Default)]
pub(crate) struct OperatorComparison {
    pub obstacles: Vec<Obstacle>,
    /// Changes that leave the state as it is.
    pub notes: Vec<String>,
    pub key: Option<PartChange>,
    pub states: Vec<StateChange>,
    /// How many of the old columns the new operator has.
    pub kept_columns: usize,
    /// The new operator reads the same rows.
    pub has_same_input: bool,
}

/// Why the state cannot be taken over, or not with certainty.
pub(crate) enum Obstacle {
    /// The entries mean something else to the new operator, and no conversion can change that.
    Conflict(String),
    /// The entries belong to another operator or another input of the new plan.
    Displaced(String),
    /// The plans cannot tell, and the user can vouch for it.
    Doubt(String),
    /// A new column of this state has no value to start from. The user can give one.
    NoStart { state: String, message: String },
    /// A new column of this state can start empty, but later results would be wrong.
    WrongStart { state: String, message: String },
}

pub(crate) struct StateChange {
    pub name: String,
    /// The state that continues it. `None` if it belongs to an aggregate that is gone.
    pub new_name: Option<String>,
    pub parts: Vec<PartChange>,
}

#[derive(Clone)]
pub(crate) struct PartChange {
    pub part: Part,
    pub reorder: RowChange,
    /// Each column that moves, comes or goes, in words.
    pub changes: Vec<String>,
    /// What each new column starts as, in words.
    pub starts: Vec<String>,
}

struct Comparer<'a> {
    old_plan: &'a SqlPlan,
    new_plan: &'a SqlPlan,
    old: &'a OperatorLayout,
    new: &'a OperatorLayout,
    result: OperatorComparison,
}

impl OperatorComparison {
    /// `None` if the layout of either node is not known.
    pub fn of(
        (old_node, old_states): (&PlanNode, &[StateDeclaration]),
        (new_node, new_states): (&PlanNode, &[StateDeclaration]),
    ) -> Option<Self> {
        let mut comparer = Comparer {
            old_plan: old_node.plan(),
            new_plan: new_node.plan(),
            old: old_node.layout()?,
            new: new_node.layout()?,
            result: Self::default(),
        };
        let (old, new) = (comparer.old.family, comparer.new.family);
        if old != new {
            comparer.conflict(format!("the operator has changed its kind, from {old} to {new}"));
            return Some(comparer.result);
        }
        let is_keyed = old_states.iter().any(|state| state.schema.kind().is_keyed());
        comparer.key(old_node.key(), new_node.key(), is_keyed);
        comparer.settings();
        comparer.inputs();
        if !comparer.result.has_conflict() {
            comparer.states(old_states, new_states);
        }
        Some(comparer.result)
    }

    pub fn has_conflict(&self) -> bool {
        self.obstacles
            .iter()
            .any(|obstacle| matches!(obstacle, Obstacle::Conflict(_) | Obstacle::Displaced(_)))
    }

    /// Whether a state or a column moves, comes or goes.
    pub fn moves_anything(&self) -> bool {
        let mut parts = self.key.iter().chain(self.states.iter().flat_map(|state| &state.parts));
        self.states.iter().any(StateChange::is_renamed)
            || parts.any(|part| !part.changes.is_empty())
    }
}

impl StateChange {
    pub fn is_renamed(&self) -> bool {
        self.new_name.as_ref() != Some(&self.name)
    }
}

impl Comparer<'_> {
    fn conflict(&mut self, message: String) {
        self.result.obstacles.push(Obstacle::Conflict(message));
    }

    fn doubt(&mut self, message: String) {
        let is_same = |own: &Obstacle| matches!(own, Obstacle::Doubt(own) if *own == message);
        if !self.result.obstacles.iter().any(is_same) {
            self.result.obstacles.push(Obstacle::Doubt(message));
        }
    }

    fn may_equal(&self, old: &Meaning, new: &Meaning) -> bool {
        old.may_equal(new, self.old_plan.tables(), self.new_plan.tables())
    }

    /// For each new meaning, the position of the old one that it continues. Where that is not certain,
    /// there is a doubt. `same_operation` rules out that one function continues another.
    fn sources(
        &mut self,
        old: &[Meaning],
        new: &[Meaning],
        same_operation: bool,
    ) -> Vec<Option<usize>> {
        let exact = |(index, meaning): (usize, &Meaning)| {
            if old.get(index) == Some(meaning) {
                return Some(index);
            }
            old.iter().position(|own| own == meaning)
        };
        let mut sources = Vec::from_iter(new.iter().enumerate().map(exact));
        // The likelier kind of partner is looked for first, for all columns.
        for needs_same_columns in [true, false] {
            for (index, meaning) in new.iter().enumerate() {
                let could_be = |&at: &usize| {
                    old.get(at).is_some_and(|own| {
                        !sources.contains(&Some(at))
                            && self.may_equal(own, meaning)
                            && (!same_operation || own.has_operation_of(meaning))
                            && (!needs_same_columns || own.differs_only_in_tables(meaning))
                    })
                };
                if sources[index].is_none()
                    && let Some(at) = [index].into_iter().chain(0..old.len()).find(could_be)
                {
                    sources[index] = Some(at);
                    let before = &old[at];
                    self.doubt(format!(
                        "the plans cannot tell whether {before} is the same as {meaning}"
                    ));
                }
            }
        }
        sources
    }

    fn key(&mut self, old: Option<&RowLayout>, new: Option<&RowLayout>, is_keyed: bool) {
        if let Some((old, new)) = old.zip(new) {
            self.result.key = self.key_row(Part::Key, "the key", old, new);
        } else if is_keyed {
            self.doubt("a plan does not show the primary key of a temporary table".into());
        }
    }

    fn settings(&mut self) {
        for (old, new) in self.old.settings.iter().zip(&self.new.settings) {
            if old.meaning == new.meaning {
                continue;
            }
            let change = format!("{} was {}, and is {}", old.name, old.meaning, new.meaning);
            match old.effect {
                Effect::Harmless => self.result.notes.push(change),
                Effect::Wrong if !self.may_equal(&old.meaning, &new.meaning) => {
                    self.conflict(change)
                }
                _ => self.doubt(format!("{change}; the stored entries follow the old one")),
            }
        }
    }

    /// A changed filter leaves the meaning of the columns as it is, unless filters are all that tells
    /// two operators or two inputs apart.
    fn inputs(&mut self) {
        self.result.has_same_input = self.old.inputs == self.new.inputs;
        let changed = self.old.inputs.iter().zip(&self.new.inputs).filter(|(old, new)| old != new);
        for (rows, _) in changed {
            let change = "the conditions on its input have changed";
            if count_readers(self.new_plan, self.old, rows)
                >= count_readers(self.old_plan, self.old, rows)
            {
                let message = "the rows that it has read now go to another operator or input";
                self.result.obstacles.push(Obstacle::Displaced(message.into()));
                return;
            } else if self.new.retracts {
                self.doubt(format!("{change}, so rows may be retracted that it never added"));
            } else {
                self.result
                    .notes
                    .push(format!("{change}, and the stored entries follow the old ones"));
            }
        }
        self.result.notes.dedup();
    }
}

/// How many inputs of operators of the kind and with the key of `layout` read these rows.
fn count_readers(plan: &SqlPlan, layout: &OperatorLayout, rows: &Meaning) -> usize {
    let key = |own: &OperatorLayout| {
        own.key.as_ref().map(|key| Meaning::set_of("KEY", &meanings(&key.columns)))
    };
    let mut count = 0;
    for node in plan.stateful_nodes() {
        if let Some(own) =
            node.layout().filter(|own| own.family == layout.family && key(own) == key(layout))
        {
            count += own.inputs.iter().filter(|input| *input == rows).count();
        }
    }
    count
}
