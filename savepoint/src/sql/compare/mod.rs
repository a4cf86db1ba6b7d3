//! How the state of a SQL operator differs from what a node of the new plan expects.

mod states;

use super::convert::RowChange;
use super::layout::{Effect, OperatorLayout, RowLayout, meanings};
use super::meaning::Meaning;
use super::plan::{PlanNode, SqlPlan};
use crate::header::StateDeclaration;
use crate::schema::Part;

/// The differences between an old and a new SQL operator that affect moving the state across.
#[derive(Default)]
pub(crate) struct OperatorComparison {
    pub obstacles: Vec<Obstacle>,
    /// Changes that need no conversion of the state.
    pub notes: Vec<String>,
    pub key: Option<PartChange>,
    pub states: Vec<StateChange>,
    /// How many of the old columns the new operator has.
    pub kept_columns: usize,
    /// Whether the new operator reads the same rows as the old one.
    pub has_same_input: bool,
}

/// Why the new operator cannot take over the state, or why that is uncertain.
pub(crate) enum Obstacle {
    /// The entries mean something else to the new operator, and no conversion can change that.
    Conflict(String),
    /// The entries belong to another operator or another input of the new plan.
    Displaced(String),
    /// The plans do not show whether the state still fits. The user can accept the risk.
    Doubt(String),
    /// A new column of this state has no known initial value. The user can give one.
    NoStart { state: String, message: String },
    /// A new column of this state can start empty, but later results would be wrong.
    WrongStart { state: String, message: String },
}

pub(crate) struct StateChange {
    pub name: String,
    /// The name of the state in the new operator, or `None` if its aggregate was removed.
    pub new_name: Option<String>,
    pub parts: Vec<PartChange>,
}

#[derive(Clone)]
pub(crate) struct PartChange {
    pub part: Part,
    pub reorder: RowChange,
    /// A description of each column that is moved, added or removed.
    pub changes: Vec<String>,
    /// A description of the initial value of each new column.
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
    /// Compares an old operator with a new one. Returns `None` if the layout of either node is
    /// unknown.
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

    /// Whether any state is renamed or dropped, or any column is moved, added or removed.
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

    /// Returns, for each new meaning, the position of the old meaning that it corresponds to, if
    /// any. Records a doubt for each match that is uncertain. With `same_operation`, meanings match
    /// only if they apply the same function.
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
        // Try the likelier matches first, for all columns: those that differ only in their tables.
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

    /// Compares the rows that reach each input. A changed filter does not change the meaning of the
    /// columns, unless only their filters tell two operators or two inputs apart.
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

/// Counts the inputs that read `rows`, among the operators with the same family and key as
/// `layout`.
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
