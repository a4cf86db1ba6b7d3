//! One operator of the job.

use std::fmt;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

use typeloom::ExecutionConfig;

use crate::catalog::Catalog;
use crate::error::{Error, Result};
use crate::metadata::{self, Metadata, OperatorId, OperatorMetadata};
use crate::scan::{Scan, Selection};
use crate::schema::Part;
use crate::sql::{self, PlanNode};
use crate::state::State;

/// An operator, as `_metadata` lists it. Its headers are read when its states are first asked for.
/// It is cheap to clone, and threads can share one.
#[derive(Clone)]
pub struct Operator {
    savepoint: Arc<Metadata>,
    index: usize,
    config: Arc<ExecutionConfig>,
    catalog: Arc<OnceLock<Arc<Catalog>>>,
    plan_node: Option<PlanNode>,
}

impl Operator {
    pub(crate) fn new(
        savepoint: &Arc<Metadata>,
        index: usize,
        config: &Arc<ExecutionConfig>,
        plan_node: Option<PlanNode>,
    ) -> Self {
        Self {
            savepoint: savepoint.clone(),
            index,
            config: config.clone(),
            catalog: Arc::default(),
            plan_node,
        }
    }

    /// Returns this operator with `plan_node` attached. Its headers will be read again, so that
    /// they get the node's column names.
    pub(crate) fn with_plan_node(&self, plan_node: Option<PlanNode>) -> Self {
        if plan_node.is_none() && self.plan_node.is_none() {
            return self.clone();
        }
        Self::new(&self.savepoint, self.index, &self.config, plan_node)
    }

    pub(crate) fn plan_node(&self) -> Option<&PlanNode> {
        self.plan_node.as_ref()
    }

    /// The id by which Flink finds the operator's state.
    pub fn id(&self) -> OperatorId {
        self.metadata().id
    }

    /// The uid that the job gave the operator. Flink 1.x stores none; see [`OperatorId::of_uid`].
    pub fn uid(&self) -> Option<&str> {
        self.metadata().uid.as_deref()
    }

    /// The name in the job's graph. Flink 1.x stores none.
    pub fn name(&self) -> Option<&str> {
        self.metadata().name.as_deref()
    }

    /// The operator's description in the [plan](crate::Savepoint::with_plan), such as
    /// `GroupAggregate(groupBy=[cust], select=[cust, SUM(qty) AS items])`.
    pub fn sql_description(&self) -> Option<&str> {
        self.plan_node.as_ref().map(PlanNode::description)
    }

    /// The kind of SQL operator, such as `join` or `Top-N`. `None` if neither its plan nor its
    /// states show it.
    ///
    /// # Errors
    ///
    /// As for [`states`](Self::states).
    pub fn sql_kind(&self) -> Result<Option<&'static str>> {
        let planned = self.plan_node.as_ref().and_then(PlanNode::kind);
        Ok(planned.or(sql::kind_of(&self.catalog()?.states, self.name())))
    }

    /// Whether it stores rows of the Table API, whose columns have no names without a plan.
    ///
    /// # Errors
    ///
    /// As for [`states`](Self::states).
    pub fn has_sql_rows(&self) -> Result<bool> {
        Ok(sql::has_rows(&self.catalog()?.states))
    }

    /// The number of its subtasks.
    pub fn parallelism(&self) -> u32 {
        self.metadata().parallelism
    }

    /// The number of its key groups.
    pub fn max_parallelism(&self) -> u32 {
        self.metadata().max_parallelism
    }

    /// Whether all its subtasks had finished, so that Flink does not run it again.
    pub fn is_finished(&self) -> bool {
        self.metadata().is_finished
    }

    /// The subtasks that had finished while others still ran.
    pub fn finished_subtasks(&self) -> impl Iterator<Item = u32> {
        let subtasks = self.metadata().subtasks.iter();
        subtasks.filter(|subtask| subtask.is_finished).map(|subtask| subtask.index)
    }

    /// The size of its coordinator's state, such as the splits that a source has not handed out.
    pub fn coordinator_bytes(&self) -> Option<u64> {
        self.metadata().coordinator.as_ref().map(|file| file.len())
    }

    /// The size of the records that were in flight in an unaligned checkpoint. No state reflects
    /// them.
    pub fn in_flight_bytes(&self) -> u64 {
        metadata::total(self.metadata().subtasks.iter().map(|subtask| subtask.in_flight_bytes))
    }

    /// The size of its raw state, which only its own code can read. Timers do not count.
    ///
    /// # Errors
    ///
    /// As for [`states`](Self::states).
    pub fn raw_bytes(&self) -> Result<u64> {
        Ok(self.catalog()?.raw_bytes)
    }

    /// The size of the files that a scan of all its states reads.
    ///
    /// # Errors
    ///
    /// As for [`states`](Self::states).
    pub fn stored_bytes(&self) -> Result<u64> {
        Ok(metadata::total(
            self.catalog()?.sources.iter().map(|source| source.layout.stored_bytes()),
        ))
    }

    /// Its states in the order of their names, including empty ones. Only headers are read.
    ///
    /// # Errors
    ///
    /// A file is missing or corrupt, or the operator has changelog state. An unknown serializer is
    /// no error here: it fails only the calls that need that serializer.
    pub fn states(&self) -> Result<Vec<State>> {
        let catalog = self.catalog()?;
        let max_parallelism = self.max_parallelism();
        let state = |index| State { catalog: catalog.clone(), index, max_parallelism };
        Ok((0..catalog.states.len()).map(state).collect())
    }

    /// The state of this name.
    ///
    /// # Errors
    ///
    /// The operator has no such state, or as for [`states`](Self::states).
    pub fn state(&self, name: &str) -> Result<State> {
        let catalog = self.catalog()?;
        let Some(index) = catalog.named(name).next() else {
            let names = Vec::from_iter(catalog.states.iter().map(|state| &*state.name)).join(", ");
            return Err(Error::not_found(format_args!(
                "operator `{self}` has no state `{name}`; it has [{names}]"
            )));
        };
        Ok(State { catalog: catalog.clone(), index, max_parallelism: self.max_parallelism() })
    }

    /// Splits its key groups into `count` ranges, as Flink does among that many subtasks. They can
    /// be read independently. Some are empty if `count` is above the max parallelism.
    pub fn split_key_groups(&self, count: u32) -> Vec<Range<u32>> {
        let range = |index| metadata::key_group_range(index, count, self.max_parallelism());
        (0..count).map(range).collect()
    }

    /// Starts a pass over the selected entries of all its states.
    ///
    /// # Errors
    ///
    /// As for [`states`](Self::states), or the selection's key is not of this operator's key type.
    pub fn scan(&self, selection: &Selection) -> Result<Scan> {
        Scan::new(self.catalog()?, self.max_parallelism(), selection, |_| None)
    }

    pub(crate) fn metadata(&self) -> &OperatorMetadata {
        &self.savepoint.operators[self.index]
    }

    /// Whether the headers have been read already.
    pub(crate) fn has_catalog(&self) -> bool {
        self.catalog.get().is_some()
    }

    pub(crate) fn catalog(&self) -> Result<&Arc<Catalog>> {
        if let Some(catalog) = self.catalog.get() {
            return Ok(catalog);
        }
        let catalog = Catalog::read(self.metadata(), &self.config, &self.savepoint.location)?;
        if let Some(node) = &self.plan_node {
            for state in catalog.sources.iter().flat_map(|source| &source.header.states) {
                for part in Part::ALL {
                    if let Some(names) = node.column_names(&state.name, part) {
                        state.schema.name_columns(part, names);
                    }
                }
            }
        }
        Ok(self.catalog.get_or_init(|| Arc::new(catalog)))
    }

    /// Whether Flink considers the operator stateful. A state handle counts even if it is empty.
    pub(crate) fn has_state(&self) -> bool {
        self.coordinator_bytes().is_some()
            || self.metadata().subtasks.iter().any(|subtask| {
                subtask.keyed_state.is_some()
                    || subtask.raw_keyed_state.is_some()
                    || subtask.operator_state.is_some()
                    || subtask.raw_operator_state.is_some()
                    || subtask.in_flight_bytes > 0
            })
    }
}

/// Prints the uid, or else the id.
impl fmt::Display for Operator {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.uid() {
            Some(uid) => uid.fmt(f),
            None => self.id().fmt(f),
        }
    }
}

impl fmt::Debug for Operator {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Operator")
            .field("id", &self.id())
            .field("uid", &self.uid())
            .finish_non_exhaustive()
    }
}
