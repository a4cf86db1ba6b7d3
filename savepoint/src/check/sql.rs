//! Checks SQL operators. Flink restores their columns by position, whatever the columns mean in the
//! new job.

use super::{Doubt, Finding, Fix, Jobs, Severity};
use crate::error::Result;
use crate::header::StateDeclaration;
use crate::operator::Operator;
use crate::schema::Part;
use crate::settings::{NEW_PLAN, PLAN};
use crate::sql::{self, ColumnConverter, Obstacle, OperatorComparison, OperatorName, PartChange};

fn give_plans() -> String {
    format!("give both plans, with `{PLAN}` and `{NEW_PLAN}`")
}

fn check_again() -> String {
    format!(
        "The result has the columns of the new plan, so check it with that as both `{PLAN}` and `{NEW_PLAN}`"
    )
}

impl Jobs<'_> {
    /// Combines `findings`, which come from comparing an operator's serializers, with what is known
    /// about its columns.
    pub(super) fn sql(
        self,
        old: &Operator,
        new: &Operator,
        mut findings: Vec<Finding>,
    ) -> Result<Vec<Finding>> {
        if self.is_same_job || !old.has_sql_rows()? {
            return Ok(findings);
        }
        if old.sql_kind()?.is_some() {
            withdraw_renames(&mut findings);
        }
        let Some(comparison) = old.compare_columns(new)? else {
            require_column_maps(old, new, &mut findings)?;
            findings.push(self.without_plans(old, new));
            return Ok(findings);
        };
        Planned { old, new, comparison }.findings(findings)
    }

    /// Returns the findings for an operator whose state, according to the plans, belongs to a new
    /// operator with a different id, or `None` if the plans show no such move. The ids of a plan's
    /// nodes shift when a node is added before them.
    pub(super) fn sql_move(self, old: &Operator) -> Result<Option<Vec<Finding>>> {
        if self.is_same_job {
            return Ok(None);
        }
        let Some(heir) = old.sql_successor(self.old.operators(), self.new)? else {
            return Ok(None);
        };
        let (severity, what) = match self.new.operator_with_id(old.id()) {
            Some(_) => (
                Severity::Misread,
                "Flink would give its state to another operator, which has this id now",
            ),
            None => (Severity::Refused, "the new job has no operator with this id"),
        };
        let fixes = vec![Fix::MoveTo(heir.id()), Fix::Like];
        let message = format!("{what}. The plans show that it has become `{heir}`");
        let moved = severity.saying(message, format!("move its state there. {}", check_again()));
        let afterwards = self.operator(old, heir)?.into_iter().map(|own| own.once_moved(&fixes));
        Ok(Some(
            [Finding { fixes: fixes.clone(), ..moved }].into_iter().chain(afterwards).collect(),
        ))
    }

    /// The finding for an operator whose columns cannot be compared.
    fn without_plans(self, old: &Operator, new: &Operator) -> Finding {
        const UNSEEN: &str = "no savepoint shows which column stands at each position of its rows";

        let (mut message, remedy) = if !self.old.has_plan() || !self.new.has_plan() {
            (UNSEEN.to_owned(), give_plans())
        } else if old.plan_node().is_none() || new.plan_node().is_none() {
            let remedy = "run the jobs from their plans, which gives each operator a uid".into();
            (format!("{UNSEEN}, and nothing tells which node of the plan it is"), remedy)
        } else {
            (
                format!("{UNSEEN}, and typeloom does not know what this kind of node stores"),
                "keep this part of the query as it is".into(),
            )
        };
        let [old_name, new_name] = [old, new].map(|own| own.name().map(OperatorName::new));
        let Some((before, after)) = old_name.zip(new_name) else {
            return Doubt::Sql.unknown(message, remedy);
        };
        let change = format!("it was `{}`, and is `{}`", before.text, after.text);
        if after.swaps_aggregates_of(before) {
            let message =
                format!("its name shows that its aggregates have changed places: {change}");
            let remedy = format!(
                "keep the old order, or give both plans to convert the state, with `{PLAN}` and `{NEW_PLAN}`"
            );
            let state = old.catalog().ok().and_then(|own| sql::accumulator_state(&own.states));
            let finding = Severity::Misread.saying(message, remedy).fixed_by(Fix::MapColumns);
            return finding.in_state(state.unwrap_or_default());
        }
        let are_long = before.description().is_some() && after.description().is_some();
        if before.kind() != after.kind() || (are_long && before.text != after.text) {
            message += &format!(". Its name shows a change: {change}");
        }
        Doubt::Sql.unknown(message, remedy)
    }
}

/// Removes suggestions to rename a state. The planner chooses the state names of SQL operators, so
/// a state with a different name has a different purpose.
fn withdraw_renames(findings: &mut [Finding]) {
    for finding in findings {
        if finding.fixes.iter().any(|fix| matches!(fix, Fix::RenameState(_))) {
            finding.fixes.clear();
            finding.remedy =
                "keep the query and the settings for which Flink has chosen this state".into();
        }
    }
}

/// Replaces the remedy and the fixes of each problem in a row whose columns have changed. Without
/// the plans, only the user can say where each column goes.
fn require_column_maps(old: &Operator, new: &Operator, findings: &mut [Finding]) -> Result<()> {
    let (old_states, new_states) = (&old.catalog()?.states, &new.catalog()?.states);
    for finding in findings.iter_mut().filter(|finding| finding.severity.is_problem()) {
        let is_in = |part: &Part| finding.path.split('.').next() == Some(part.name());
        let Some(part) = Part::ALL.into_iter().find(is_in) else { continue };
        let columns = |states| state_with(states, finding.state.as_deref())?.schema.columns(part);
        let Some((before, after)) = columns(old_states).zip(columns(new_states)) else { continue };
        if before == after {
            continue;
        }
        finding.remedy = format!("keep the old columns, or {}", give_plans());
        finding.fixes.clear();
        if part != Part::Key {
            finding.remedy += ", or convert the state with the source of each column";
            finding.fixes.push(Fix::MapColumns);
        }
    }
    Ok(())
}

/// Finds the state called `name`. If `name` is `None`, finds any keyed state, since they all have
/// the operator's key.
fn state_with<'a>(
    states: &'a [StateDeclaration],
    name: Option<&str>,
) -> Option<&'a StateDeclaration> {
    states.iter().find(|own| name.map_or(own.schema.kind().is_keyed(), |name| own.name == name))
}

/// An old and a new operator whose columns are both known.
struct Planned<'a> {
    old: &'a Operator,
    new: &'a Operator,
    comparison: OperatorComparison,
}

impl Planned<'_> {
    /// Returns the findings from comparing the plans, and those in `by_type` that they do not
    /// replace. `by_type` holds the findings from comparing only the types.
    fn findings(&self, mut by_type: Vec<Finding>) -> Result<Vec<Finding>> {
        let mut findings = Vec::new();
        if self.comparison.has_conflict() {
            let severity = severity_of(by_type.iter());
            let conflicts = self.comparison.obstacles.iter();
            return Ok(conflicts.filter_map(|own| conflict(own, severity)).collect());
        }
        if let Some(key) = &self.comparison.key {
            findings.extend(self.part(None, None, key, &mut by_type)?);
        }
        for state in &self.comparison.states {
            let (name, new_name) = (Some(state.name.as_str()), state.new_name.as_deref());
            for part in &state.parts {
                findings.extend(self.part(name, new_name, part, &mut by_type)?);
            }
            if !state.is_renamed() {
                continue;
            }
            by_type.retain(|own| {
                own.state.as_deref() != name
                    && (own.state.is_none() || own.state.as_deref() != new_name)
            });
            let is_taken = state_with(&self.new.catalog()?.states, name).is_some();
            let severity = if is_taken { Severity::Misread } else { Severity::Lost };
            let message = match new_name {
                Some(new_name) => format!("its entries belong in `{new_name}` now"),
                None => "it belongs to an aggregate that is gone".into(),
            };
            let remedy = format!("keep the old query, or convert the state. {}", check_again());
            findings
                .push(severity.saying(message, remedy).fixed_by(Fix::Like).in_state(&state.name));
        }
        for obstacle in &self.comparison.obstacles {
            if let Obstacle::Doubt(message) = obstacle {
                findings.push(Doubt::Sql.unknown(message, "keep it as it was"));
            }
        }
        findings.extend(self.comparison.notes.iter().map(|note| Severity::Note.saying(note, "")));
        findings.append(&mut by_type);
        Ok(findings)
    }

    /// Returns the finding for one row, or `None` if the row is unchanged. Removes the findings
    /// that it replaces from `by_type`. `name` and `new_name` are `None` for the operator's key.
    fn part(
        &self,
        name: Option<&str>,
        new_name: Option<&str>,
        change: &PartChange,
        by_type: &mut Vec<Finding>,
    ) -> Result<Option<Finding>> {
        let old = state_with(&self.old.catalog()?.states, name);
        let new = state_with(&self.new.catalog()?.states, new_name);
        let Some((old, new)) = old.zip(new) else { return Ok(None) };
        let converter =
            ColumnConverter::new(change.part, &old.schema, &new.schema, &change.reorder);
        let Some(converter) = converter.transpose() else { return Ok(None) };
        let path = change.part.name();
        let is_of_row =
            |own: &mut Finding| own.state.as_deref() == name && own.path.starts_with(path);
        let replaced = Vec::from_iter(by_type.extract_if(.., is_of_row));
        let severity = severity_of(replaced.iter());
        let mut changes = change.changes.clone();
        let finding = match converter {
            Ok(converter) => {
                changes.extend(converter.new_types);
                self.convertible(severity, changes, name, converter.drops_columns)
            }
            Err(error) => {
                changes.push(error.to_string());
                let remedy = "keep the old types, or drop the operator's state";
                severity.saying(changes.join("; "), remedy).fixed_by(Fix::DropOperator)
            }
        };
        Ok(Some(Finding { state: name.map(Into::into), ..finding.at(path) }))
    }

    fn convertible(
        &self,
        severity: Severity,
        mut changes: Vec<String>,
        name: Option<&str>,
        drops_columns: bool,
    ) -> Finding {
        let mut fix = Fix::Like;
        for obstacle in &self.comparison.obstacles {
            match obstacle {
                Obstacle::NoStart { state, message } if name == Some(state) => {
                    changes.push(message.clone());
                    fix = Fix::MapColumns;
                }
                Obstacle::WrongStart { state, message } if name == Some(state) => {
                    changes.push(message.clone());
                }
                _ => {}
            }
        }
        let or_else =
            if drops_columns { " or, if those that are gone are meant to go," } else { ", or" };
        let remedy = format!("keep the old columns{or_else} convert the state. {}", check_again());
        severity.saying(changes.join("; "), remedy).fixed_by(fix)
    }
}

fn conflict(obstacle: &Obstacle, severity: Severity) -> Option<Finding> {
    match obstacle {
        Obstacle::Conflict(message) => {
            let remedy = "keep the old query. No conversion gives the state that the new one would have, so otherwise drop it";
            Some(severity.saying(message, remedy).fixed_by(Fix::DropOperator))
        }
        Obstacle::Displaced(message) => {
            Some(severity.saying(message, "keep the parts of the query in their old order"))
        }
        _ => None,
    }
}

/// Returns the severity of a change of columns. Flink rejects the rows if the type comparison
/// (`by_type`) says so, and otherwise misreads them.
fn severity_of<'a>(mut by_type: impl Iterator<Item = &'a Finding>) -> Severity {
    if by_type.any(|finding| finding.severity == Severity::Refused) {
        Severity::Refused
    } else {
        Severity::Misread
    }
}
