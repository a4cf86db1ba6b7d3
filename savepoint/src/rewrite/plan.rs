//! Plans what a rewrite does to each operator and each state, as far as the headers show.

use std::collections::{HashMap, HashSet};
use std::fmt::Display;
use std::sync::{Arc, LazyLock};

use typeloom::{Rules, Verdict};

use super::Rewrite;
use super::columns::ColumnChanges;
use super::conversion::StateConversion;
use super::edits::OperatorEdits;
use super::like::Like;
use crate::catalog::Catalog;
use crate::connectors::SPLITS;
use crate::error::{Error, Result};
use crate::header::StateDeclaration;
use crate::metadata::{OperatorId, OperatorMetadata, check_max_parallelism};
use crate::operator::Operator;
use crate::savepoint::Savepoint;
use crate::schema::Part;
use crate::settings::LIKE;
use crate::sql::{OperatorName, has_rows};

static NO_EDITS: LazyLock<OperatorEdits> = LazyLock::new(OperatorEdits::default);

pub(super) struct OperatorPlan<'a> {
    pub operator: &'a Operator,
    pub catalog: &'a Arc<Catalog>,
    pub edits: &'a OperatorEdits,
    pub label: String,
    /// The operator's metadata in the new savepoint, without its subtasks.
    pub target: OperatorMetadata,
    pub columns: ColumnChanges,
    /// For each state of the catalog, a conversion for each distinct declaration of it. A dropped
    /// state has none.
    conversions: Vec<Vec<StateConversion>>,
}

/// Plans the operators that are kept, and appends a description of each change to `changes`.
pub(super) fn all<'a>(
    rewrite: &'a Rewrite,
    changes: &mut Vec<String>,
) -> Result<Vec<OperatorPlan<'a>>> {
    rewrite.input.read_headers();
    rewrite.like.iter().for_each(Savepoint::read_headers);
    let mut plans = Vec::new();
    for operator in rewrite.input.operators() {
        let edits = rewrite.edits.get(&operator.id()).unwrap_or(&NO_EDITS);
        let label = edits.label.clone().unwrap_or_else(|| operator.to_string());
        if !edits.is_dropped {
            for state in edits.column_maps.keys() {
                rewrite.new_columns(&operator.id().to_string(), state)?;
            }
            plans.push(OperatorPlan::new(operator, edits, label, changes)?);
        } else if edits.changes_it() {
            let reason = format!("operator `{label}` is dropped, so no other edit can match it");
            return Err(Error::not_found(reason));
        } else {
            changes.push(format!("operator `{label}`: dropped"));
        }
    }
    let mut ids = HashSet::new();
    if let Some(plan) = plans.iter().find(|plan| !ids.insert(plan.target.id)) {
        let uid = plan.target.uid.clone().unwrap_or_else(|| plan.target.id.to_string());
        let remedy = "drop one of them, or choose another uid";
        return Err(Error::refused(format_args!("two operators would be `{uid}`; {remedy}")));
    }
    if let Some(key_groups) = rewrite.max_parallelism {
        set_max_parallelism(&mut plans, key_groups, changes)?;
    }
    match &rewrite.like {
        None if !rewrite.renamed_fields.is_empty() => {
            return Err(Error::not_found(format!("a field can only be renamed with `{LIKE}`")));
        }
        None if rewrite.renamed_classes.is_empty() => {}
        new => Like::new(rewrite, new.as_ref()).apply(&mut plans, changes)?,
    }
    for plan in &mut plans {
        for conversion in plan.conversions.iter_mut().flatten() {
            conversion.header.name = plan.columns.new_name(plan.edits, &conversion.old.name).into();
        }
    }
    Ok(plans)
}

fn describe_move((id, uid): &(OperatorId, Option<String>)) -> String {
    let Some(uid) = uid else { return format!("its id is now {id}") };
    let change = format!("its uid is now `{uid}`");
    match OperatorId::from_hex(uid) {
        Some(_) => format!(
            "{change}. That looks like an id, but a uid is hashed, so its id is now {}",
            OperatorId::of_uid(uid)
        ),
        None => change,
    }
}

fn set_max_parallelism(
    plans: &mut [OperatorPlan<'_>],
    key_groups: u32,
    changes: &mut Vec<String>,
) -> Result<()> {
    check_max_parallelism(key_groups)?;
    // An operator that cannot run in parallel has one key group, whatever the job sets.
    let has_parallel = plans.iter().any(|plan| plan.target.max_parallelism > 1);
    let changes_before = changes.len();
    for plan in plans {
        let old = plan.target.max_parallelism;
        if old == key_groups || (old == 1 && has_parallel) {
            continue;
        }
        changes.push(plan.says(format_args!("the max parallelism {old} is now {key_groups}")));
        plan.target.max_parallelism = key_groups;
        plan.target.parallelism = plan.target.parallelism.min(key_groups);
    }
    if changes.len() == changes_before {
        return Err(Error::not_found(format_args!("the max parallelism is {key_groups} already")));
    }
    Ok(())
}

impl<'a> OperatorPlan<'a> {
    fn new(
        operator: &'a Operator,
        edits: &'a OperatorEdits,
        label: String,
        changes: &mut Vec<String>,
    ) -> Result<Self> {
        let old = operator.metadata();
        let catalog = operator.catalog()?;
        let (id, uid) = edits.moved_to.clone().unwrap_or_else(|| (old.id, old.uid.clone()));
        let leaves_its_node = edits.moved_to.is_some() && has_rows(&catalog.states);
        let name = old.name.as_deref().filter(|_| leaves_its_node);
        let name = name.and_then(|name| OperatorName::new(name).without_node_id());
        let target = OperatorMetadata {
            id,
            uid,
            name: name.or_else(|| old.name.clone()),
            coordinator: old
                .coordinator
                .as_ref()
                .map(|own| edits.offsets.edit_coordinator(own))
                .transpose()?,
            subtasks: Vec::new(),
            ..*old
        };
        let mut conversions: Vec<Vec<StateConversion>> =
            catalog.states.iter().map(|_| vec![]).collect();
        for declared in catalog.sources.iter().flat_map(|source| &source.header.states) {
            let known = &mut conversions[catalog.index_of(declared)];
            let is_dropped = edits.dropped_states.contains(&declared.name);
            if !is_dropped && !known.iter().any(|conversion| conversion.is_of(declared)) {
                known.push(StateConversion::none(declared)?);
            }
        }
        let plan = Self {
            operator,
            catalog,
            edits,
            label,
            target,
            columns: ColumnChanges::default(),
            conversions,
        };
        plan.check_that_nothing_is_lost()?;
        plan.check_names()?;
        changes.extend(edits.moved_to.as_ref().map(|target| plan.says(describe_move(target))));
        for (from, to) in &edits.renamed_states {
            changes.push(plan.says_of(from, format_args!("its name is now `{to}`")));
        }
        changes.extend(edits.offsets.describe().map(|change| plan.says(change)));
        changes.extend(edits.dropped_states.iter().map(|name| plan.says_of(name, "dropped")));
        Ok(plan)
    }

    fn check_that_nothing_is_lost(&self) -> Result<()> {
        let in_flight = self.operator.in_flight_bytes();
        if in_flight > 0 {
            return Err(self.refusal(format_args!(
                "it has {in_flight} bytes of records in flight, which no savepoint can hold; take a \
                 savepoint or an aligned checkpoint"
            )));
        }
        if self.catalog.raw_bytes > 0 {
            return Err(self.refusal(format_args!(
                "it has {} bytes of raw state, which only its own code can read; to lose its state, \
                 drop the operator",
                self.catalog.raw_bytes
            )));
        }
        let has_enumerator = self.operator.coordinator_bytes() > Some(0);
        let loses_splits =
            self.edits.dropped_states.contains(SPLITS) || self.edits.new_name(SPLITS) != SPLITS;
        if has_enumerator && loses_splits {
            let reason = "the source's enumerator would still treat these splits as assigned, so \
                          the job would read nothing; to start the source anew, drop the operator";
            return Err(Error::refused(self.says_of(SPLITS, reason)));
        }
        let puts_splits = self.edits.operator_puts.keys().any(|(name, _)| name == SPLITS);
        if puts_splits && !self.edits.offsets.is_empty() {
            let reason = "its splits are both put and given offsets; do that in two rewrites";
            return Err(Error::refused(self.says_of(SPLITS, reason)));
        }
        match self.edits.edited_states().find(|name| self.edits.dropped_states.contains(*name)) {
            Some(name) => Err(Error::not_found(
                self.says_of(name, "it is dropped, so no other edit can match it"),
            )),
            None => Ok(()),
        }
    }

    /// Stores the column changes, drops and renames the states that they affect, and returns
    /// descriptions of those drops and renames.
    pub fn set_columns(&mut self, mut columns: ColumnChanges) -> Result<Vec<String>> {
        let mut changes = Vec::new();
        for name in &columns.dropped_states {
            self.conversions.iter_mut().for_each(|state| state.retain(|own| own.old.name != *name));
            changes.push(self.says_of(name, "dropped, since its aggregate is gone"));
        }
        for (from, to) in &columns.renamed_states {
            changes.push(self.says_of(from, format_args!("its name is now `{to}`")));
        }
        self.target.name = columns.name.take().or(self.target.name.take());
        self.columns = columns;
        self.check_names().map(|()| changes)
    }

    fn check_names(&self) -> Result<()> {
        let mut old_names = HashMap::<_, HashSet<_>>::new();
        for name in self.conversions().map(|conversion| &conversion.old.name) {
            old_names.entry(self.columns.new_name(self.edits, name)).or_default().insert(name);
        }
        let is_taken = |(from, to): &(&String, &String)| {
            old_names.get(to.as_str()).is_some_and(|names| names.iter().any(|other| other != from))
        };
        match self.edits.renamed_states.iter().chain(&self.columns.renamed_states).find(is_taken) {
            Some((_, name)) => Err(self.refusal(format_args!(
                "two states would be `{name}`; drop one of them, or choose another name"
            ))),
            None => Ok(()),
        }
    }

    /// Returns the conversion for a declaration, or `None` if the state is dropped.
    pub fn conversion(&self, declared: &StateDeclaration) -> Option<&StateConversion> {
        self.conversions[self.catalog.index_of(declared)].iter().find(|own| own.is_of(declared))
    }

    pub fn conversions(&self) -> impl Iterator<Item = &StateConversion> {
        self.conversions.iter().flatten()
    }

    /// Replaces each conversion with the one that `convert` returns for its old declaration.
    pub fn convert(
        &mut self,
        mut convert: impl FnMut(&Self, &StateDeclaration) -> Result<StateConversion>,
    ) -> Result<()> {
        let of_state = |state: &Vec<StateConversion>| {
            state.iter().map(|conversion| convert(self, &conversion.old)).collect()
        };
        self.conversions = self.conversions.iter().map(of_state).collect::<Result<_>>()?;
        Ok(())
    }

    /// Returns a conversion whose header fits the entries that all subtasks have for the state at
    /// `index`, which is needed once entries move between subtasks. `None` if the state is dropped.
    /// Fails if the subtasks have incompatible serializers.
    pub fn common(&self, index: usize) -> Result<Option<&StateConversion>> {
        let Some(best) = self.conversion(&self.catalog.states[index]) else { return Ok(None) };
        let config = best.old.schema.config();
        let keeps_bytes = |own: &StateConversion, part| match (own.result(part), best.result(part))
        {
            (Some(own), Some(best)) => {
                own == best
                    || config.check_compatibility(own, best, Rules::Key).verdict()
                        != Verdict::Incompatible
            }
            _ => !own.old.schema.has(part),
        };
        let fits = |own: &StateConversion| {
            own.header.snapshots == best.header.snapshots
                || (own.framing.has_ttl == best.framing.has_ttl
                    && Part::ALL.into_iter().all(|part| keeps_bytes(own, part)))
        };
        if self.conversions[index].iter().all(fits) {
            return Ok(Some(best));
        }
        let reason = format!(
            "its subtasks have different serializers, so entries cannot move between them; \
                      give them the same with `{LIKE}`"
        );
        Err(Error::refused(self.says_of(&best.old.name, reason)))
    }

    /// Prefixes a message with the operator's label.
    pub fn says(&self, what: impl Display) -> String {
        format!("operator `{}`: {what}", self.label)
    }

    /// Prefixes a message with the operator's label and the name of a state.
    pub fn says_of(&self, state: &str, what: impl Display) -> String {
        format!("operator `{}`, state `{state}`: {what}", self.label)
    }

    pub fn refusal(&self, reason: impl Display) -> Error {
        Error::refused(self.says(reason))
    }

    /// The error for entries that cannot be read or converted.
    pub fn bad_entry(&self, state: &str, cause: impl Display) -> Error {
        let remedy = "to lose the state, drop it";
        Error::refused(self.says_of(state, format_args!("{cause} ({remedy})")))
    }
}
