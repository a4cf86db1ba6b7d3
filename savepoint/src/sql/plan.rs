//! A compiled plan as a whole.

use std::fmt;
use std::sync::Arc;

use super::layout::{OperatorLayout, RowLayout};
use super::meaning::SourceTables;
use super::node::{ExecNode, PlanResult, read_nodes};
use super::operators::{NodeState, analyze};
use super::stream::PlanPosition;
use crate::error::{Error, Result};
use crate::metadata::OperatorId;
use crate::schema::Part;

/// The compiled plan of a SQL job, read from the JSON that `COMPILE PLAN` writes. It is cheap to
/// clone.
///
/// ```
/// use typeloom_savepoint::{Part, Savepoint, SqlPlan};
///
/// let folder = "../compat-tests/savepoints/sql/2.3/group";
/// let plan = SqlPlan::from_json(&std::fs::read_to_string(format!("{folder}/plan.json"))?)?;
/// let savepoint = Savepoint::open(folder)?.with_plan(&plan)?;
///
/// let totals = savepoint.operator("5_group-aggregate")?.state("accState")?;
/// assert_eq!(totals.schema().type_text(Part::Key)?, "ROW<cust STRING>");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
pub struct SqlPlan(Arc<Analysis>);

struct Analysis {
    nodes: Vec<ExecNode>,
    /// What each node keeps in state, in the order of `nodes`.
    storage: Vec<NodeState>,
    tables: SourceTables,
    fingerprint: String,
}

/// The node that an operator runs.
#[derive(Clone)]
pub(crate) struct PlanNode {
    pub(super) plan: SqlPlan,
    position: usize,
    /// The key as inferred from the operator's stored types, if the plan does not show it.
    deduced_key: Option<RowLayout>,
}

impl SqlPlan {
    /// Reads a plan of Flink 1.20 or 2.x.
    ///
    /// # Errors
    ///
    /// The text is not the compiled plan of a streaming job.
    pub fn from_json(json: &str) -> Result<Self> {
        let analysis = Analysis::of(json).map_err(|reason| Error::InvalidPlan {
            reason: format!("this is not a plan as `COMPILE PLAN` writes it: {reason}"),
        })?;
        Ok(Self(Arc::new(analysis)))
    }

    /// Returns a short hash of the plan, in hex.
    pub(crate) fn fingerprint(&self) -> &str {
        &self.0.fingerprint
    }

    pub(super) fn tables(&self) -> &SourceTables {
        &self.0.tables
    }

    /// The nodes that may have state.
    pub(super) fn stateful_nodes(&self) -> impl Iterator<Item = PlanNode> {
        let positions = 0..self.0.nodes.len();
        let stateful = positions.filter(|&at| !matches!(self.0.storage[at], NodeState::Nothing));
        stateful.map(|position| PlanNode { plan: self.clone(), position, deduced_key: None })
    }
}

impl Analysis {
    fn of(text: &str) -> PlanResult<Self> {
        const FINGERPRINT_DIGITS: usize = 8;
        let text = text.trim_start_matches('\u{feff}');
        let json: serde_json::Value =
            serde_json::from_str(text).map_err(|error| error.to_string())?;
        let nodes = read_nodes(&json)?;
        let mut outputs = Vec::new();
        let mut storage = Vec::new();
        let mut tables = SourceTables::new();
        for (position, node) in nodes.iter().enumerate() {
            let place = PlanPosition { nodes: &nodes, outputs: &outputs, position };
            let analyzed = analyze(place, &mut tables);
            let (output, stored) =
                analyzed.map_err(|reason| format!("node {}: {reason}", node.id))?;
            outputs.push(output);
            storage.push(stored);
        }
        let mut fingerprint = OperatorId::of_uid(&json.to_string()).to_string();
        fingerprint.truncate(FINGERPRINT_DIGITS);
        Ok(Self { nodes, storage, tables, fingerprint })
    }
}

impl PlanNode {
    pub(super) fn node(&self) -> &ExecNode {
        &self.plan.0.nodes[self.position]
    }

    /// Returns the layout of the node's state, or `None` if typeloom does not know what this kind
    /// of node stores.
    pub(super) fn layout(&self) -> Option<&OperatorLayout> {
        match &self.plan.0.storage[self.position] {
            NodeState::Known(layout) => Some(layout),
            _ => None,
        }
    }

    pub(super) fn key(&self) -> Option<&RowLayout> {
        self.layout()?.key.as_ref().or(self.deduced_key.as_ref())
    }

    pub(super) fn with_deduced_key(self, deduced_key: Option<RowLayout>) -> Self {
        Self { deduced_key, ..self }
    }

    pub fn plan(&self) -> &SqlPlan {
        &self.plan
    }

    /// Returns the node's description, such as
    /// `GroupAggregate(groupBy=[cust], select=[cust, SUM(qty) AS items])`.
    pub fn description(&self) -> &str {
        &self.node().description
    }

    /// Returns the kind of operator, such as `group aggregate`, or `None` if its layout is unknown.
    pub fn kind(&self) -> Option<&'static str> {
        self.layout().map(|layout| layout.family)
    }

    /// The names of the columns in one part of a state's entries.
    pub fn column_names(&self, state: &str, part: Part) -> Option<Vec<String>> {
        let row = if part == Part::Key { self.key() } else { self.layout()?.row(state, part) };
        row.map(RowLayout::names)
    }
}

impl fmt::Debug for SqlPlan {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SqlPlan").field("nodes", &self.0.nodes.len()).finish_non_exhaustive()
    }
}
