//! Decides where the columns of a SQL operator's rows go, from the user's mapping or from both
//! plans.

use std::collections::BTreeMap;

use typeloom::Value;
use typeloom::sql::TypeRoot;

use super::edits::OperatorEdits;
use crate::error::{Error, Result};
use crate::header::StateDeclaration;
use crate::operator::Operator;
use crate::savepoint::Savepoint;
use crate::schema::{Part, Schema};
use crate::settings::{ACCEPT_SQL, MAP_COLUMNS, NEW_PLAN, PLAN};
use crate::sql::{
    self, ColumnConverter, ColumnSource, Obstacle, OperatorComparison, OperatorName, RowChange,
};

fn say_where() -> String {
    format!(
        "give both plans with `{PLAN}` and `{NEW_PLAN}`, or each column's source with `{MAP_COLUMNS}`"
    )
}

/// How the columns of one operator change. The default is for an operator without plans.
#[derive(Default)]
pub(super) struct ColumnChanges {
    comparison: Option<OperatorComparison>,
    /// Whether the user accepts the risks that the savepoints and the plans cannot rule out.
    is_accepted: bool,
    /// The states that are renamed because their aggregate or their input has moved, by old name.
    pub renamed_states: BTreeMap<String, String>,
    /// The states of aggregates that are gone.
    pub dropped_states: Vec<String>,
    /// The name to store for the operator, if it changes.
    pub name: Option<String>,
}

impl ColumnChanges {
    /// Works out the changes from `old` to `new`, the operator of the new job that gets its state,
    /// if there is one. An error does not name the operator.
    pub fn new(
        (old_job, old): (&Savepoint, &Operator),
        (new_job, new): (&Savepoint, Option<&Operator>),
        edits: &OperatorEdits,
        is_accepted: bool,
    ) -> Result<Self> {
        if edits.moved_to.is_none()
            && let Some(heir) = old.sql_successor(old_job.operators(), new_job)?
        {
            return Err(Error::refused(format_args!(
                "the plans show that it has become `{heir}`; move its state there"
            )));
        }
        match new {
            Some(new) => Self::between(old, new, edits, is_accepted),
            // The new plan must describe every SQL operator in the result.
            None if old.plan_node().is_some() && new_job.has_plan() => Err(Error::refused(
                "the new job has no operator with this id; move its state, or drop it",
            )),
            None => Ok(Self::default()),
        }
    }

    fn between(
        old: &Operator,
        new: &Operator,
        edits: &OperatorEdits,
        is_accepted: bool,
    ) -> Result<Self> {
        let comparison = old.compare_columns(new)?;
        let mut columns = Self { is_accepted, ..Self::default() };
        let new_name = new.name().map(OperatorName::new);
        let Some(comparison) = comparison else {
            if !is_accepted {
                expect_same_order(old, new, edits)?;
            }
            if !edits.column_maps.is_empty() {
                columns.name = new_name.map(|name| name.text.into());
            }
            return Ok(columns);
        };
        if let Some(reason) =
            comparison.obstacles.iter().find_map(|own| columns.refusal(own, edits))
        {
            return Err(Error::refused(reason));
        }
        for state in &comparison.states {
            let name = state.name.clone();
            if edits.dropped_states.contains(&name) || edits.renamed_states.contains_key(&name) {
                continue;
            }
            match &state.new_name {
                Some(new_name) if *new_name == name => {}
                Some(new_name) => _ = columns.renamed_states.insert(name, new_name.clone()),
                None if edits.column_maps.is_empty() => columns.dropped_states.push(name),
                None => {
                    return Err(Error::refused(format_args!(
                        "by the plans, `{name}` belongs to an aggregate that is gone; since the columns are mapped, drop or rename it"
                    )));
                }
            }
        }
        // The marker prevents the result from being converted again with the old plan.
        let plans = [old, new].map(|own| own.plan_node().map(|node| node.plan().fingerprint()));
        if let [Some(from), Some(to)] = plans
            && from != to
        {
            columns.name = new_name.map(|name| name.marked_as_converted(from, to));
        }
        Ok(Self { comparison: Some(comparison), ..columns })
    }

    /// The name that a state is written under.
    pub fn new_name<'a>(&'a self, edits: &'a OperatorEdits, state: &'a str) -> &'a str {
        self.renamed_states.get(state).map_or(edits.new_name(state), String::as_str)
    }

    fn refusal(&self, obstacle: &Obstacle, edits: &OperatorEdits) -> Option<String> {
        let is_settled =
            |state| edits.column_maps.contains_key(state) || edits.dropped_states.contains(state);
        match obstacle {
            Obstacle::Conflict(message) => {
                Some(format!("{message}; to lose its state, drop the operator"))
            }
            Obstacle::Displaced(message) => {
                Some(format!("{message}; `check` says where the state belongs"))
            }
            Obstacle::Doubt(message) if !self.is_accepted => {
                Some(format!("{message}; if the state still fits, give `{ACCEPT_SQL}`"))
            }
            Obstacle::NoStart { state, message } if !is_settled(state) => {
                Some(format!("in `{state}`, {message}; give a value with `{MAP_COLUMNS}`"))
            }
            Obstacle::WrongStart { state, message } if !is_settled(state) && !self.is_accepted => {
                Some(format!(
                    "in `{state}`, {message}; if no old row will be retracted, give `{ACCEPT_SQL}`"
                ))
            }
            _ => None,
        }
    }

    /// Returns the converter for the row in `part`, and descriptions of its changes. `None` if
    /// there is no row, or if its columns are unchanged.
    pub fn converter(
        &self,
        edits: &OperatorEdits,
        part: Part,
        old: &StateDeclaration,
        new: &StateDeclaration,
    ) -> Result<Option<(ColumnConverter, Vec<String>)>> {
        let mapped =
            edits.column_maps.get(&old.name).filter(|_| old.schema.row_part() == Some(part));
        let planned = self.comparison.as_ref().and_then(|comparison| {
            if part == Part::Key {
                return comparison.key.as_ref();
            }
            let is_planned = |state: &&sql::StateChange| {
                state.name == old.name && state.new_name.as_ref() == Some(&new.name)
            };
            comparison.states.iter().find(is_planned)?.parts.iter().find(|own| own.part == part)
        });
        let (reorder, mut changes) = match (mapped, planned) {
            (Some(sources), _) => {
                (RowChange::Columns(sources.clone()), describe(sources, &old.schema, part))
            }
            (None, Some(planned)) => {
                (planned.reorder.clone(), [&planned.changes[..], &planned.starts].concat())
            }
            (None, None) => {
                let Some(sources) = self.by_position(part, &old.schema, &new.schema)? else {
                    return Ok(None);
                };
                let changes = describe(&sources, &old.schema, part);
                (RowChange::Columns(sources), changes)
            }
        };
        let Some(converter) = ColumnConverter::new(part, &old.schema, &new.schema, &reorder)?
        else {
            return Ok(None);
        };
        // Stored rows of a join are merged if they become equal, but rows that are put are not.
        let can_merge = sql::is_join_side(&old.name) && !edits.keyed_puts.contains_key(&old.name);
        if converter.drops_columns && part == Part::MapKey && !can_merge {
            return Err(Error::refused("a column is gone, so two keys could become one"));
        }
        changes.extend(converter.new_types.iter().cloned());
        Ok(Some((converter, changes)))
    }

    /// Returns the sources of a changed row's columns, assuming that each keeps its position. Fails
    /// unless the user has accepted that assumption. `None` if there is no row or it is unchanged.
    fn by_position(
        &self,
        part: Part,
        old: &Schema,
        new: &Schema,
    ) -> Result<Option<Vec<ColumnSource>>> {
        let Some((before, after)) = old.columns(part).zip(new.columns(part)) else {
            return Ok(None);
        };
        if before == after {
            return Ok(None);
        }
        let change =
            format!("its row was {}, and is {}", old.type_text(part)?, new.type_text(part)?);
        let is_key = new.row_part() != Some(part);
        if is_key && before.len() != after.len() {
            return Err(Error::refused(format_args!(
                "{change}. A key cannot gain or lose a column"
            )));
        } else if !self.is_accepted {
            return Err(Error::refused(format_args!(
                "{change}, and nothing shows which column is which; {}, or `{ACCEPT_SQL}` if each keeps its position",
                say_where()
            )));
        } else if after.len() < before.len() {
            return Err(Error::refused(format_args!(
                "{change}, and nothing shows which column is gone; {}",
                say_where()
            )));
        } else if after[before.len()..].iter().any(|column| !column.ty.is_nullable()) {
            return Err(Error::refused(format_args!(
                "{change}, and a new column needs a value; {}",
                say_where()
            )));
        }
        let mut sources = Vec::from_iter((0..before.len()).map(ColumnSource::Old));
        sources.resize(after.len(), ColumnSource::Value(Value::Null));
        Ok(Some(sources))
    }
}

/// For an operator without plans, fails if its name shows that its aggregates were reordered, or if
/// a column mapping moves aggregates while a view is still named after its old position.
fn expect_same_order(old: &Operator, new: &Operator, edits: &OperatorEdits) -> Result<()> {
    let names = old.name().map(OperatorName::new).zip(new.name().map(OperatorName::new));
    if edits.column_maps.is_empty() && names.is_some_and(|(old, new)| new.swaps_aggregates_of(old))
    {
        let reason = "its name shows that its aggregates have changed places";
        return Err(Error::refused(format_args!("{reason}; {}", say_where())));
    }
    let states = &old.catalog()?.states;
    let is_left_alone =
        |name| !edits.dropped_states.contains(name) && !edits.renamed_states.contains_key(name);
    let Some(view) = states.iter().find(|own| sql::is_view(&own.name) && is_left_alone(&own.name))
    else {
        return Ok(());
    };
    for state in states {
        let Some(sources) = edits.column_maps.get(&state.name) else { continue };
        let columns = state.schema.columns(Part::Value).unwrap_or_default();
        // Skip the column of a `DISTINCT`, which holds nothing and always comes last.
        let mut holding = columns
            .iter()
            .enumerate()
            .filter(|(_, own)| !matches!(own.ty.root(), TypeRoot::Raw { .. }));
        if holding.any(|(index, _)| sources.get(index) != Some(&ColumnSource::Old(index))) {
            return Err(Error::refused(format_args!(
                "`{}` is named after the position of its aggregate, which may move; give both plans, or rename such states and give `{ACCEPT_SQL}`",
                view.name
            )));
        }
    }
    Ok(())
}

fn describe(sources: &[ColumnSource], old: &Schema, part: Part) -> Vec<String> {
    let mut changes = Vec::new();
    for (index, source) in sources.iter().enumerate() {
        match source {
            ColumnSource::Old(from) if *from == index => {}
            ColumnSource::Old(from) => changes.push(format!("f{from} moves to f{index}")),
            ColumnSource::Value(Value::Null) => changes.push(format!("f{index} starts as null")),
            ColumnSource::Value(_) => changes.push(format!("f{index} starts with the given value")),
        }
    }
    let len = old.columns(part).unwrap_or_default().len();
    let gone = (0..len).filter(|&index| !sources.contains(&ColumnSource::Old(index)));
    changes.extend(gone.map(|index| format!("the old f{index} is dropped")));
    changes
}
