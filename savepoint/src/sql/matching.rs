//! Matches each SQL operator to its plan node: by uid, or else by name, or else by its states.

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

/// Returns the plan node of each operator. It is `None` for an operator that stores no rows, or
/// that fits several nodes.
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

    /// Matches each unmatched operator to the node for which `belong` is true, unless the operator
    /// or the node is in another such pair.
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

    /// Matches operators to nodes by the node ids in their names. Flink numbers nodes with a
    /// counter for the whole session, so the ids of a job that did not run from the plan may all be
    /// shifted by the same offset.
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

    /// Fails if an operator does not fit its node, or is of a known kind and fits no node. A node
    /// without an operator is fine, since the operator's state may have been dropped.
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

    /// Returns the description of the operator's node, if the operator's name contains it. A
    /// materializer is not named after its node, so it has none.
    fn description(&self) -> Option<&str> {
        self.name().filter(|name| name.kind() == name.node_kind())?.description()
    }

    /// Whether the operator has the uid that Flink generates for `node`. There are two uid formats.
    /// The longer one is from Flink 1.15.0, and a job can still select it.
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

    /// Whether the operator's name and states are both consistent with `node`.
    fn could_run(&self, node: &PlanNode) -> bool {
        let kind = node.node().kind.replace('-', "");
        let numbered = self.name().filter(|name| name.node_id().is_some());
        let has_states_of_node = match node.layout() {
            Some(layout) => self.fits(layout),
            // An operator of a known kind belongs to a node with a known layout, unless its name
            // identifies the node.
            None => numbered.is_some() || self.description().is_some() || !self.has_known_kind(),
        };
        has_states_of_node
            && numbered.is_none_or(|name| name.node_kind().eq_ignore_ascii_case(&kind))
            && self.description().is_none_or(|description| description == node.description())
    }

    /// Whether the operator's states identify its kind. A sink materializer does not count, since a
    /// lookup join has a state of the same name.
    fn has_known_kind(&self) -> bool {
        kind_of(self.states, None).is_some_and(|kind| kind != "sink materializer")
    }

    /// Whether every row that the operator stores matches `layout`, and the operator has at least
    /// one of the layout's states.
    fn fits(&self, layout: &OperatorLayout) -> bool {
        // A Top-N that keeps the first rows to arrive stores only a count.
        let is_counter = |name: &str| layout.family == "Top-N" && name == "counterState";
        let is_known =
            |own: &StateDeclaration| layout.position(&own.name).is_some() || is_counter(&own.name);
        self.states.iter().all(|state| state_fits(state, layout))
            && self.states.iter().any(is_known)
    }

    /// Infers the key columns from the stored types, since a plan omits the primary key of a
    /// temporary table. This works if each key column has a type that exactly one column of the row
    /// has, which is likely since key columns are `NOT NULL`. Returns `None` if it does not, or if
    /// the plan has the key.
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
    // A view can hold any type, and a deduplication that keeps the first row stores only a flag.
    let is_view = !matches!(state.content, StateContent::Rows { .. });
    let is_flag = layout.family == "deduplication" && schema.row_part().is_none();
    let has_rows = |part| has_row(schema, part, state.row(part));
    is_view
        || is_flag
        || (has_rows(Part::MapKey)
            && has_rows(Part::Value)
            && schema.has(Part::Namespace) == layout.has_windows)
}

/// Whether `part` has the columns of `row`. If `row` is `None`, whether `part` holds no row either.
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
