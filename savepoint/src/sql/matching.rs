//! Finds the node of each SQL operator: by its uid, else by its name, else by its states.

use super::kind::{has_rows, kind_of};
use super::layout::{OperatorLayout, RowLayout, RowRole, StateContent};
use super::name::OperatorName;
use super::node::{ExecNode, family_of};
use super::plan::{PlanNode, SqlPlan};
use crate::error::{Error, Result};
use crate::header::StateDeclaration;
use crate::metadata::{OperatorId, OperatorMetadata};
use crate::schema::{Part, Schema};

/// An operator of the savepoint.
pub(crate) struct StoredOperator<'a> {
    pub metadata: &'a OperatorMetadata,
    pub states: &'a [StateDeclaration],
}

struct Matcher<'a> {
    operators: &'a [StoredOperator<'a>],
    nodes: Vec<PlanNode>,
    /// For each operator, the index of its node.
    matches: Vec<Option<usize>>,
}

/// The node of each operator. An operator has none if it stores no rows, or if it fits several.
pub(crate) fn match_nodes(
    plan: &SqlPlan,
    operators: &[StoredOperator<'_>],
) -> Result<Vec<Option<PlanNode>>> {
    let nodes = plan.stateful_nodes().collect();
    let mut matcher = Matcher { operators, nodes, matches: vec![None; operators.len()] };
    matcher.expect_sql_job(plan)?;
    matcher.match_unique(|operator, node| operator.has_uid_of(node));
    matcher.match_unique(|operator, node| operator.description() == Some(node.description()));
    matcher.match_by_node_id();
    matcher.match_unique(|operator, node| operator.could_run(node));
    matcher.expect_all_to_fit()?;
    let node_of = |(operator, index): (&StoredOperator<'_>, &Option<usize>)| {
        let node = &matcher.nodes[(*index)?];
        Some(node.clone().with_deduced_key(operator.deduce_key(node)))
    };
    Ok(operators.iter().zip(&matcher.matches).map(node_of).collect())
}

impl Matcher<'_> {
    fn open_operators(&self) -> Vec<usize> {
        let is_open =
            |&at: &usize| self.matches[at].is_none() && has_rows(self.operators[at].states);
        (0..self.operators.len()).filter(is_open).collect()
    }

    fn open_nodes(&self) -> Vec<usize> {
        (0..self.nodes.len()).filter(|&index| !self.matches.contains(&Some(index))).collect()
    }

    /// Pairs each operator with a node that `belong` relates to it, if neither has another partner.
    fn match_unique(&mut self, belong: impl Fn(&StoredOperator<'_>, &PlanNode) -> bool) {
        let nodes = self.open_nodes();
        let mut pairs = Vec::new();
        for operator in self.open_operators() {
            let related =
                nodes.iter().filter(|&&node| belong(&self.operators[operator], &self.nodes[node]));
            pairs.extend(related.map(|&node| (operator, node)));
        }
        for &(operator, node) in &pairs {
            if pairs.iter().filter(|other| other.0 == operator || other.1 == node).count() == 1 {
                self.matches[operator] = Some(node);
            }
        }
    }

    /// Flink numbers nodes with a counter of the session. So a job that did not run from the plan can
    /// have ids that all differ from the plan's by one offset.
    fn match_by_node_id(&mut self) {
        let nodes = self.open_nodes();
        let mut numbered = Vec::new();
        for index in self.open_operators() {
            let operator = &self.operators[index];
            let Some(id) = operator.name().and_then(OperatorName::node_id) else { continue };
            let fitting = nodes.iter().filter(|&&node| operator.could_run(&self.nodes[node]));
            let offset = |&node: &usize| (self.nodes[node].node().id.saturating_sub(id), node);
            let offsets = Vec::from_iter(fitting.map(offset));
            if !offsets.is_empty() {
                numbered.push((index, offsets));
            }
        }
        let node_at = |offsets: &[(i64, usize)], wanted| {
            offsets.iter().find(|(offset, _)| *offset == wanted).map(|(_, node)| *node)
        };
        let Some((_, first)) = numbered.first() else { return };
        let mut common = Vec::from_iter(first.iter().map(|(offset, _)| *offset));
        common.retain(|&offset| numbered.iter().all(|(_, own)| node_at(own, offset).is_some()));
        let offset = match common[..] {
            [only] => only,
            _ if common.contains(&0) => 0,
            _ => return,
        };
        for (operator, offsets) in &numbered {
            self.matches[*operator] = node_at(offsets, offset);
        }
    }

    fn expect_sql_job(&self, plan: &SqlPlan) -> Result<()> {
        for operator in self.operators {
            let conversion = operator.name().and_then(|name| name.conversion);
            if conversion.is_some_and(|(from, _)| from == plan.fingerprint()) {
                return Err(operator.misfit("has been converted from this plan; give the new one"));
            }
        }
        let has_keys = |own: &&StoredOperator<'_>| {
            own.states.iter().any(|state| state.schema.kind().is_keyed())
        };
        let has_sql = self.operators.iter().any(|operator| has_rows(operator.states));
        match self.operators.iter().find(has_keys) {
            Some(operator) if !has_sql => {
                Err(operator.misfit("stores no SQL rows, nor does any other"))
            }
            _ => Ok(()),
        }
    }

    /// A node may lack its operator, whose state may have been dropped, but not the other way round.
    fn expect_all_to_fit(&self) -> Result<()> {
        for (operator, &index) in self.operators.iter().zip(&self.matches) {
            let Some(node) = index.map(|index| &self.nodes[index]) else { continue };
            if node.layout().is_some_and(|layout| !operator.fits(layout)) {
                let node = node.description();
                return Err(operator.misfit(&format!("has other states or types than `{node}`")));
            }
        }
        let nodes = self.open_nodes();
        for operator in self.open_operators().into_iter().map(|index| &self.operators[index]) {
            let Some(kind) = kind_of(operator.states, operator.metadata.name.as_deref()) else {
                continue;
            };
            if !nodes.iter().any(|&node| operator.could_run(&self.nodes[node])) {
                return Err(operator.misfit(&format!("({kind}) fits none of its nodes")));
            }
        }
        Ok(())
    }
}

impl StoredOperator<'_> {
    fn name(&self) -> Option<OperatorName<'_>> {
        self.metadata.name.as_deref().map(OperatorName::new)
    }

    /// The description of its node, if its name has that. A materializer has a name of its own.
    fn description(&self) -> Option<&str> {
        self.name().filter(|name| name.kind() == name.node_kind())?.description()
    }

    /// Flink has two formats of a uid. The longer one is that of 1.15.0, which a job can still set.
    fn has_uid_of(&self, node: &PlanNode) -> bool {
        let ExecNode { id, kind, version, .. } = node.node();
        let step = match kind.as_str() {
            "sink" => "upsert-materialize",
            "lookup-join" if node.layout().is_none() => "lookup-join-materialize",
            "limit" | "sort-limit" => "rank",
            "window-table-function" => "window",
            other => other,
        };
        let uids = [format!("{id}_{step}"), format!("{id}_stream-exec-{kind}_{version}_{step}")];
        uids.iter().any(|uid| OperatorId::of_uid(uid) == self.metadata.id)
            && self.description().is_none_or(|description| description == node.description())
    }

    /// Whether neither its name nor its states rule the node out.
    fn could_run(&self, node: &PlanNode) -> bool {
        let kind = node.node().kind.replace('-', "");
        let numbered = self.name().filter(|name| name.node_id().is_some());
        let has_states_of_node = match node.layout() {
            Some(layout) => self.fits(layout),
            // An operator of a known kind has a node with a layout, unless its name says otherwise.
            None => numbered.is_some() || self.description().is_some() || !self.has_known_kind(),
        };
        has_states_of_node
            && numbered.is_none_or(|name| name.node_kind().eq_ignore_ascii_case(&kind))
            && self.description().is_none_or(|description| description == node.description())
    }

    /// A lookup join has a state of the same name as a sink's materializer.
    fn has_known_kind(&self) -> bool {
        kind_of(self.states, None).is_some_and(|kind| kind != "sink materializer")
    }

    /// Whether the layout has each of its rows, and it has one of the layout's states.
    fn fits(&self, layout: &OperatorLayout) -> bool {
        // A Top-N of the first rows to arrive only counts them.
        let is_counter = |name: &str| layout.family == "Top-N" && name == "counterState";
        let is_known =
            |own: &StateDeclaration| layout.position(&own.name).is_some() || is_counter(&own.name);
        self.states.iter().all(|state| state_fits(state, layout))
            && self.states.iter().any(is_known)
    }

    /// A plan lacks the primary key of a temporary table. The stored row shows it if each column of the
    /// key has a type that only one of the row's has, as is likely since a key is `NOT NULL`.
    fn deduce_key(&self, node: &PlanNode) -> Option<RowLayout> {
        let layout = node.layout().filter(|layout| layout.key.is_none())?;
        let with_row = |state: &'_ StateDeclaration| {
            let stored = state.schema.columns(Part::Key).zip(state.schema.columns(Part::Value));
            stored.zip(layout.row(&state.name, Part::Value))
        };
        let ((key, stored), row) = self.states.iter().find_map(with_row)?;
        let mut columns = Vec::new();
        for wanted in key {
            let fitting = stored.iter().zip(&row.columns).filter(|(own, _)| own.ty == wanted.ty);
            let [(_, column)] = Vec::from_iter(fitting)[..] else { return None };
            columns.push(column.clone());
        }
        Some(RowLayout::new(RowRole::Key, columns))
    }

    fn misfit(&self, what: &str) -> Error {
        let label = self.metadata.uid.clone().unwrap_or_else(|| self.metadata.id.to_string());
        let reason = format!("the plan is not that of this savepoint: operator `{label}` {what}");
        Error::InvalidPlan { reason }
    }
}

fn state_fits(
    StateDeclaration { name, schema, .. }: &StateDeclaration,
    layout: &OperatorLayout,
) -> bool {
    let key = layout.key.as_ref().filter(|_| schema.kind().is_keyed());
    if key.is_some() && !has_row(schema, Part::Key, key) {
        return false;
    }
    let Some(state) = layout.position(name).map(|position| &layout.states[position]) else {
        return schema.row_part().is_none();
    };
    // A view holds whatever its function likes. To keep the first row, a flag is enough.
    let is_view = !matches!(state.content, StateContent::Rows { .. });
    let is_flag = layout.family == "deduplication" && schema.row_part().is_none();
    let has_rows = |part| has_row(schema, part, state.row(part));
    is_view
        || is_flag
        || (has_rows(Part::MapKey)
            && has_rows(Part::Value)
            && schema.has(Part::Namespace) == layout.has_windows)
}

/// Whether a part has the columns of `row`, or no row if that is `None`.
fn has_row(schema: &Schema, part: Part, row: Option<&RowLayout>) -> bool {
    match (schema.columns(part), row) {
        (Some(stored), Some(row)) => {
            let mut pairs = stored.iter().zip(&row.columns);
            stored.len() == row.columns.len()
                && pairs.all(|(stored, planned)| {
                    planned.family.is_none() || planned.family == family_of(&stored.ty)
                })
        }
        (stored, row) => stored.is_none() && row.is_none(),
    }
}
