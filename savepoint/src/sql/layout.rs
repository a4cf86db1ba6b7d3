//! What one SQL operator keeps in its states.

use std::collections::HashSet;

use super::meaning::Meaning;
use crate::schema::Part;

pub(super) struct OperatorLayout {
    /// Operators of one family can take over each other's state.
    pub family: &'static str,
    /// `None` if the operator has no key, or the plan does not show it.
    pub key: Option<RowLayout>,
    /// The states that the operator may have, except those that hold no columns.
    pub states: Vec<StateLayout>,
    pub settings: Vec<OperatorSetting>,
    /// Which rows reach each input.
    pub inputs: Vec<Meaning>,
    /// Whether the namespace of its states is a window.
    pub has_windows: bool,
    /// Whether it retracts rows from its aggregates.
    pub retracts: bool,
}

pub(super) struct StateLayout {
    /// The state's name or, for a view, the prefix of the names of its states.
    pub name: String,
    /// What the state is for. This decides which state of a new job is its successor.
    pub meaning: Meaning,
    pub content: StateContent,
}

pub(super) enum StateContent {
    Rows {
        map_key: Option<RowLayout>,
        value: Option<RowLayout>,
    },
    /// The maps and lists that one aggregate keeps beside its accumulator.
    View,
    /// The values that these `DISTINCT` aggregates have seen, with a bit or a count for each of
    /// them.
    Distinct(Vec<Meaning>),
}

#[derive(Clone)]
pub(super) struct RowLayout {
    pub role: RowRole,
    pub columns: Vec<StateColumn>,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum RowRole {
    /// A key by which entries are looked up, so no column can be added or removed.
    Key,
    /// A row of the operator's input.
    Input,
    /// A row of the input, which a retraction finds only if all its columns are equal.
    RetractedInput,
    Accumulators,
}

#[derive(Clone)]
pub(super) struct StateColumn {
    pub name: String,
    /// The family of the column's type. See [`family_of`](super::node::family_of).
    pub family: Option<&'static str>,
    pub meaning: Meaning,
    /// The aggregate that this column is an accumulator of, if any.
    pub aggregate: Option<Meaning>,
    pub start: InitialValue,
}

/// The value of a column before any row has arrived.
#[derive(Clone, Copy)]
pub(super) enum InitialValue {
    Null,
    Zero,
    Long(i64),
    Text(&'static str),
    Fields(&'static [InitialValue]),
    /// Known only to the code of the aggregate function.
    Unknown,
}

/// A property of an operator, other than its columns, on which the stored entries depend.
pub(super) struct OperatorSetting {
    /// The setting's name in messages, such as `the window`.
    pub name: &'static str,
    pub meaning: Meaning,
    pub effect: Effect,
}

/// What a change of a setting means for the old entries.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Effect {
    Wrong,
    /// The new operator may need entries that the old one did not keep.
    Incomplete,
    Harmless,
}

impl OperatorLayout {
    pub fn new(family: &'static str, key: Option<RowLayout>, inputs: Vec<Meaning>) -> Self {
        let (states, settings) = Default::default();
        Self { family, key, states, settings, inputs, has_windows: false, retracts: false }
    }

    /// Adds a state for each of `names`, with `row` as its value.
    pub fn add_values(&mut self, names: &[&str], row: &RowLayout) {
        for name in names {
            self.add_rows(name, None, Some(row.clone()));
        }
    }

    pub fn add_rows(&mut self, name: &str, map_key: Option<RowLayout>, value: Option<RowLayout>) {
        let content = StateContent::Rows { map_key, value };
        self.states.push(StateLayout {
            name: name.into(),
            meaning: Meaning::constant(name),
            content,
        });
    }

    pub fn add_setting(&mut self, name: &'static str, effect: Effect, meaning: Meaning) {
        self.settings.push(OperatorSetting { name, meaning, effect });
    }

    /// Records that the operator's states have `window` as their namespace.
    pub fn set_window(&mut self, window: Meaning) {
        self.has_windows = true;
        self.add_setting("the window", Effect::Wrong, window);
    }

    /// Returns the index in `states` of the layout that describes the state called `name`.
    pub fn position(&self, name: &str) -> Option<usize> {
        self.states.iter().position(|state| {
            match (name.strip_prefix(&state.name), &state.content) {
                (None, _) => false,
                (Some(_), StateContent::View) => true,
                (Some(rest), StateContent::Distinct(_)) => matches!(rest, "" | "_null_state"),
                (Some(rest), StateContent::Rows { .. }) => rest.is_empty(),
            }
        })
    }

    /// Returns the layout of the row in a state's value or map key, or `None` if that part holds no
    /// row.
    pub fn row(&self, state: &str, part: Part) -> Option<&RowLayout> {
        self.states[self.position(state)?].row(part)
    }
}

impl StateLayout {
    pub fn row(&self, part: Part) -> Option<&RowLayout> {
        match (&self.content, part) {
            (StateContent::Rows { map_key, .. }, Part::MapKey) => map_key.as_ref(),
            (StateContent::Rows { value, .. }, Part::Value) => value.as_ref(),
            _ => None,
        }
    }
}

impl RowLayout {
    /// Creates a row. A column whose name is already taken gets its index as a suffix.
    pub fn new(role: RowRole, mut columns: Vec<StateColumn>) -> Self {
        let mut taken = HashSet::new();
        for (index, column) in columns.iter_mut().enumerate() {
            while !taken.insert(column.name.clone()) {
                column.name += &format!("_{index}");
            }
        }
        Self { role, columns }
    }

    pub fn names(&self) -> Vec<String> {
        self.columns.iter().map(|column| column.name.clone()).collect()
    }
}

impl StateColumn {
    pub fn new(name: impl Into<String>, family: Option<&'static str>, meaning: Meaning) -> Self {
        Self { name: name.into(), family, meaning, aggregate: None, start: InitialValue::Null }
    }
}

pub(super) fn meanings(columns: &[StateColumn]) -> Vec<Meaning> {
    columns.iter().map(|column| column.meaning.clone()).collect()
}
