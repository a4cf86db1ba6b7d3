//! Matches each old state of a SQL operator to a new one, and finds where each column goes.

use typeloom::Value;

use super::{Comparer, Obstacle, PartChange, StateChange};
use crate::header::StateDeclaration;
use crate::schema::{Part, Schema};
use crate::sql::convert::{ColumnSource, RowChange};
use crate::sql::kind::is_join_side;
use crate::sql::layout::{
    OperatorLayout, RowLayout, RowRole, StateColumn, StateContent, StateLayout, meanings,
};
use crate::sql::meaning::Meaning;

impl Comparer<'_> {
    /// Compares two keys, whose columns may only be reordered. For any other change, records a
    /// conflict and returns `None`.
    pub(super) fn key_row(
        &mut self,
        part: Part,
        what: &str,
        old: &RowLayout,
        new: &RowLayout,
    ) -> Option<PartChange> {
        let sources = self.sources(&meanings(&old.columns), &meanings(&new.columns), false);
        let keeps_all = (0..old.columns.len()).all(|index| sources.contains(&Some(index)));
        let Some(sources) = sources.into_iter().collect::<Option<Vec<_>>>().filter(|_| keeps_all)
        else {
            let [old, new] = [old, new].map(|row| listed(&meanings(&row.columns)));
            let hint = if part == Part::Key {
                ", as after a change of GROUP BY, PARTITION BY or ON"
            } else {
                ""
            };
            self.conflict(format!("{what} was ({old}), and is ({new}){hint}"));
            return None;
        };
        let moved = |(index, &source): (usize, &usize)| moved(&new.columns[index], source, index);
        Some(PartChange {
            part,
            changes: sources.iter().enumerate().filter_map(moved).collect(),
            starts: Vec::new(),
            reorder: RowChange::Columns(sources.into_iter().map(ColumnSource::Old).collect()),
        })
    }

    pub(super) fn states(
        &mut self,
        old_states: &[StateDeclaration],
        new_states: &[StateDeclaration],
    ) {
        let (old, new) = (self.old, self.new);
        // Consider only the states that exist, so that the rest of the layout raises no doubts.
        let mut old_positions =
            Vec::from_iter(old_states.iter().filter_map(|own| old.position(&own.name)));
        old_positions.sort_unstable();
        old_positions.dedup();
        let old_meanings =
            Vec::from_iter(old_positions.iter().map(|&at| old.states[at].meaning.clone()));
        let new_meanings = Vec::from_iter(new.states.iter().map(|state| state.meaning.clone()));
        let sources = self.sources(&old_meanings, &new_meanings, true);
        for state in old_states {
            let Some(position) = old.position(&state.name) else { continue };
            let before = &old.states[position];
            let source = old_positions.iter().position(|&at| at == position);
            let continued = new.states.iter().zip(&sources).filter(|(_, own)| **own == source);
            let after =
                continued.map(|(after, _)| after).min_by_key(|after| after.name != before.name);
            let new_name = after.map(|after| after.name.clone() + &state.name[before.name.len()..]);
            let new_state = new_states.iter().find(|own| Some(&own.name) == new_name.as_ref());
            let parts = match (after, new_state) {
                (Some(after), Some(new_state)) => {
                    self.parts(state, before, after, &new_state.schema)
                }
                // The checks that apply to all operators report a state that is no longer declared.
                (Some(_), None) if new_name.as_ref() == Some(&state.name) => continue,
                (None, _) if matches!(before.content, StateContent::Rows { .. }) => continue,
                _ => Vec::new(),
            };
            self.result.states.push(StateChange { name: state.name.clone(), new_name, parts });
        }
    }

    fn parts(
        &mut self,
        state: &StateDeclaration,
        old: &StateLayout,
        new: &StateLayout,
        schema: &Schema,
    ) -> Vec<PartChange> {
        let name = &state.name;
        if let (StateContent::Distinct(old), StateContent::Distinct(new)) =
            (&old.content, &new.content)
        {
            return Vec::from_iter(self.distinct(name, old, new));
        }
        let mut parts = Vec::new();
        for part in [Part::MapKey, Part::Value] {
            let before = old.row(part).filter(|_| state.schema.columns(part).is_some());
            let after = new.row(part).filter(|_| schema.columns(part).is_some());
            match (before, after) {
                (None, None) => {}
                (Some(old), Some(new)) if old.role == RowRole::Key && new.role == RowRole::Key => {
                    parts.extend(self.key_row(part, &format!("the key within `{name}`"), old, new));
                }
                (Some(old), Some(new)) if old.role != RowRole::Key && new.role != RowRole::Key => {
                    parts.push(self.row(name, part, old, new, schema));
                }
                _ => {
                    self.conflict(format!("the unique key of the rows in `{name}` has changed"));
                    break;
                }
            }
        }
        parts
    }

    /// Compares the aggregates that share a `DISTINCT` map, whose values have a bit for each
    /// aggregate. Returns how the bits move, or `None` if they stay or if it has recorded a
    /// conflict.
    fn distinct(&mut self, state: &str, old: &[Meaning], new: &[Meaning]) -> Option<PartChange> {
        let sources = self.sources(old, new, true);
        let in_place =
            sources.iter().enumerate().filter(|(index, source)| **source == Some(*index));
        let keeps_old_bits =
            in_place.count() == old.len() && sources.iter().flatten().count() == old.len();
        let change = format!("it was shared by ({}), and is by ({})", listed(old), listed(new));
        // With retractions or more aggregates than bits, a value is a count or an array.
        let is_mask = !self.old.retracts && old.len().max(new.len()) <= i64::BITS as usize;
        if keeps_old_bits && (is_mask || old.len() == new.len()) {
            return None;
        } else if !is_mask {
            self.conflict(format!("`{state}` counts values for each of its aggregates; {change}"));
            return None;
        }
        Some(PartChange {
            part: Part::Value,
            reorder: RowChange::Bits(sources),
            changes: vec![change],
            starts: Vec::new(),
        })
    }

    fn row(
        &mut self,
        state: &str,
        part: Part,
        old: &RowLayout,
        new: &RowLayout,
        schema: &Schema,
    ) -> PartChange {
        let is_accumulators = new.role == RowRole::Accumulators;
        let sources =
            self.sources(&meanings(&old.columns), &meanings(&new.columns), is_accumulators);
        let types = schema.columns(part).unwrap_or_default();
        let mut columns = Vec::new();
        let mut changes = Vec::new();
        let mut starts = Vec::new();
        for (index, (column, stored)) in new.columns.iter().zip(&types).enumerate() {
            if let Some(source) = sources[index] {
                changes.extend(moved(column, source, index));
                columns.push(ColumnSource::Old(source));
                continue;
            }
            changes.push(format!("{} is new at f{index}", described(column)));
            let start = column.start.value(&stored.ty);
            self.check_start(state, column, start.is_some(), old, new.role);
            let start = start.unwrap_or_default();
            starts.push(format!("`{}` starts {}", column.name, start_text(&start)));
            columns.push(ColumnSource::Value(start));
        }
        for (index, column) in old.columns.iter().enumerate() {
            if sources.contains(&Some(index)) {
                self.result.kept_columns += 1;
            } else {
                changes.push(format!("{} at f{index} is gone", described(column)));
            }
        }
        if part == Part::MapKey
            && !is_join_side(state)
            && !(0..old.columns.len()).all(|index| sources.contains(&Some(index)))
        {
            self.conflict(format!(
                "two rows in `{state}` could become equal, since a column is gone"
            ));
        }
        PartChange { part, reorder: RowChange::Columns(columns), changes, starts }
    }

    /// Records an obstacle if the new `column` cannot safely start with its initial value.
    fn check_start(
        &mut self,
        state: &str,
        column: &StateColumn,
        has_start: bool,
        old: &RowLayout,
        role: RowRole,
    ) {
        let name = described(column);
        let has_aggregate =
            |own: &StateColumn| own.aggregate.is_some() && own.aggregate == column.aggregate;
        let is_in_other_side = self.has_swapped_sides(state, column, old);
        let state = state.to_owned();
        let obstacle = if old.columns.iter().any(has_aggregate) {
            Obstacle::Conflict(format!(
                "{name} needs another accumulator, since its retractions have changed"
            ))
        } else if is_in_other_side {
            Obstacle::Displaced(format!("{name} was stored for the other input of the join"))
        } else if !has_start {
            Obstacle::NoStart { state, message: format!("nothing tells what {name} starts as") }
        } else if role == RowRole::RetractedInput {
            let message = format!(
                "without a value for {name}, an old row would not be found by its retraction"
            );
            Obstacle::WrongStart { state, message }
        } else if self.new.retracts && column.aggregate.is_some() {
            let message =
                format!("old rows would be retracted from {name}, which never added them");
            Obstacle::WrongStart { state, message }
        } else {
            return;
        };
        self.result.obstacles.push(obstacle);
    }

    /// Whether a new column comes from the other side of a self-join, and an old column goes there.
    fn has_swapped_sides(&self, state: &str, column: &StateColumn, old: &RowLayout) -> bool {
        let other_side = |layout: &OperatorLayout| {
            let others =
                layout.states.iter().filter(|own| is_join_side(&own.name) && own.name != state);
            let rows = others.filter_map(|own| own.row(Part::Value).or(own.row(Part::MapKey)));
            Vec::from_iter(rows.flat_map(|row| meanings(&row.columns)))
        };
        let (before, after) = (other_side(self.old), other_side(self.new));
        let has_arrived =
            |own: &StateColumn| after.contains(&own.meaning) && !before.contains(&own.meaning);
        before.contains(&column.meaning)
            && !after.contains(&column.meaning)
            && old.columns.iter().any(has_arrived)
    }
}

fn moved(column: &StateColumn, from: usize, to: usize) -> Option<String> {
    (from != to).then(|| format!("{} moves from f{from} to f{to}", described(column)))
}

fn described(column: &StateColumn) -> String {
    format!("`{}` ({})", column.name, column.meaning)
}

fn listed(meanings: &[Meaning]) -> String {
    Vec::from_iter(meanings.iter().map(Meaning::to_string)).join(", ")
}

fn start_text(start: &Value) -> &'static str {
    match start {
        Value::Null => "as null",
        Value::Row(_) | Value::Struct(_) | Value::String(_) => "as in a new group",
        _ => "at 0",
    }
}
