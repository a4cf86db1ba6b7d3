//! Applies the renames of the job's classes and, inside Kryo, the changes to their fields.

use std::collections::hash_map::Entry;
use std::collections::{HashMap, HashSet};

use typeloom::descriptor::Kind;
use typeloom::{ExecutionConfig, Snapshot};

use super::Rewrite;
use super::plan::OperatorPlan;
use crate::check::Doubt;
use crate::classes::{Builds, Reshaping, StoredClasses};
use crate::error::{Error, Result};
use crate::header::StateDeclaration;
use crate::metadata::OperatorId;
use crate::schema::Part;
use crate::settings::{ACCEPT_KRYO, LIKE};

pub(super) struct Renaming<'a> {
    rewrite: &'a Rewrite,
    /// The old names of the renamed classes that have been found in some state.
    met_classes: HashSet<&'a str>,
    /// The field renames that have matched a field.
    pub met_fields: HashSet<(String, String)>,
    /// A cache of the stored classes by operator, states and part, so that each is read only once.
    stored: HashMap<(OperatorId, Vec<String>, Part), StoredClasses>,
}

impl<'a> Renaming<'a> {
    pub fn new(rewrite: &'a Rewrite) -> Self {
        let (met_classes, met_fields, stored) = Default::default();
        Self { rewrite, met_classes, met_fields, stored }
    }

    /// Returns the snapshot with its classes renamed, except for those inside Kryo.
    pub fn snapshot(&mut self, old: &Snapshot) -> Snapshot {
        let mut snapshot = old.clone();
        for (from, to) in &self.rewrite.renamed_classes {
            let renamed = snapshot.with_renamed_class(from, to);
            self.met_classes.extend((renamed != snapshot).then_some(&**from));
            snapshot = renamed;
        }
        snapshot
    }

    /// Whether the snapshot has a Kryo type whose declared class is being renamed.
    pub fn renames_declared_class(&mut self, snapshot: &Snapshot) -> bool {
        let mut renamed = self.rewrite.renamed_classes.iter().map(|(from, _)| &**from);
        let is_declared = |class: &&str| {
            has_node(
                snapshot,
                |kind| matches!(kind, Kind::Foreign(part) if part.is_kryo() && part.name == *class),
            )
        };
        renamed.find(is_declared).inspect(|&class| _ = self.met_classes.insert(class)).is_some()
    }

    /// Returns how to convert the objects that Kryo wrote in `part`. Returns `None` without the
    /// classes of both jobs, or if they cannot be compared and the user has accepted `Doubt::Kryo`.
    pub fn reshaping(
        &mut self,
        plan: &OperatorPlan<'_>,
        (old, part): (&StateDeclaration, Part),
        new: &ExecutionConfig,
    ) -> Result<Option<Reshaping>> {
        let Rewrite { renamed_classes, renamed_fields, accepted, .. } = self.rewrite;
        let Some(builds) = Builds::of(old.schema.config(), new) else { return Ok(None) };
        if builds.have_the_same_paths() && renamed_classes.is_empty() {
            return Ok(Some(Reshaping::default()));
        }
        let changes = self
            .stored(plan, old, part)
            .and_then(|own| builds.changes(&own.in_kryo, renamed_classes));
        let changes = match changes {
            Ok(changes) => changes,
            Err(_) if accepted.contains(&Doubt::Kryo) => return Ok(None),
            Err(error) => {
                let remedy = format!("if those classes are as they were, give `{ACCEPT_KRYO}`");
                return Err(Error::refused(format_args!("{error} ({remedy})")));
            }
        };
        let reshaping = Reshaping::new(&changes, renamed_classes, renamed_fields)?;
        if part == Part::Key && !reshaping.is_empty() {
            return Err(Error::refused(
                "a class in it has changed, and nothing shows its `hashCode`",
            ));
        } else if part != Part::Value && reshaping.loses_data() {
            return Err(Error::refused("a class in it has lost a field, so two could become one"));
        }
        let is_met = |from: &&str| changes.iter().any(|change| change.class == *from);
        self.met_classes.extend(renamed_classes.iter().map(|(from, _)| &**from).filter(is_met));
        self.met_fields.extend(reshaping.renamed_fields.iter().cloned());
        Ok(Some(reshaping))
    }

    fn stored(
        &mut self,
        plan: &OperatorPlan<'_>,
        old: &StateDeclaration,
        part: Part,
    ) -> Result<&StoredClasses> {
        // Read the keys of all keyed states, since each may have keys that the others lack.
        let has_part = |state: &&StateDeclaration| match part {
            Part::Key => state.schema.kind().is_keyed() && plan.conversion(state).is_some(),
            _ => state.name == old.name,
        };
        let states = plan.catalog.states.iter().filter(has_part).map(|state| state.name.clone());
        Ok(match self.stored.entry((plan.operator.id(), states.collect(), part)) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(unknown) => {
                let stored = StoredClasses::read(
                    plan.operator,
                    unknown.key().1.iter().map(String::as_str),
                    part,
                )?;
                unknown.insert(stored)
            }
        })
    }

    /// Fails if a rename has matched nothing.
    pub fn finish(&self) -> Result<()> {
        let Rewrite { renamed_classes, renamed_fields, .. } = self.rewrite;
        if let Some((from, _)) =
            renamed_classes.iter().find(|(from, _)| !self.met_classes.contains(&**from))
        {
            let remedy = format!(
                "give its binary name, such as `shop.Order$Item`, and for one inside Kryo also `{LIKE}` with both jars"
            );
            return Err(Error::not_found(format_args!(
                "no state has the class `{from}`; {remedy}"
            )));
        }
        match renamed_fields.iter().find(|rename| !self.met_fields.contains(rename)) {
            Some((from, to)) => Err(Error::not_found(format_args!(
                "no class has lost a field `{from}` and gained a field `{to}`"
            ))),
            None => Ok(()),
        }
    }
}

/// Whether the records contain class names, as they do for an unregistered subclass of a POJO.
pub(super) fn stores_names(snapshot: &Snapshot) -> bool {
    has_node(
        snapshot,
        |kind| matches!(kind, Kind::Hierarchy(classes) if !classes.unregistered.is_empty()),
    )
}

fn has_node(snapshot: &Snapshot, is_wanted: impl Fn(&Kind<usize>) -> bool) -> bool {
    crate::serializers::nodes(snapshot).into_iter().any(|(_, kind)| is_wanted(kind))
}
