//! Chooses how to convert each state to the serializers of the new job. Without a new job, a state
//! keeps its own serializers, and only classes are renamed.

use std::collections::HashSet;

use typeloom::descriptor::join_path;
use typeloom::kryo::Kryo;
use typeloom::{Converter, ExecutionConfig, Migration, Rules, Snapshot, Verdict, backend};

use super::Rewrite;
use super::columns::ColumnChanges;
use super::conversion::StateConversion;
use super::plan::OperatorPlan;
use super::renaming::{Renaming, stores_names};
use crate::catalog::Catalog;
use crate::check::Doubt;
use crate::error::{Error, Result};
use crate::header::{
    KRYO_SNAPSHOT, SCALA_API_OF_FLINK_1, SCALA_API_OF_FLINK_2, SnapshotBytes, StateDeclaration,
};
use crate::savepoint::Savepoint;
use crate::schema::{self, Part, StateKind};
use crate::serializers::{FLINK_SCALA_API, has_class_in, kryo_paths, with_field_names};
use crate::settings::{CLASSES, EXPIRE_BEFORE, LIKE, RENAME_FIELD};

fn needs_expiry() -> String {
    format!(
        "without TTL, values that have expired but are still stored would come \
    back for good; give `{EXPIRE_BEFORE}` with the time of the savepoint less the time to live"
    )
}

pub(super) struct Like<'a> {
    rewrite: &'a Rewrite,
    new: Option<&'a Savepoint>,
    /// Whether the old and the new job run on different major versions of Flink.
    changes_flink: bool,
    renaming: Renaming<'a>,
    changes: Vec<String>,
    /// The changes reported so far. Subtasks with different headers would otherwise repeat them.
    noted: HashSet<String>,
}

impl<'a> Like<'a> {
    pub fn new(rewrite: &'a Rewrite, new: Option<&'a Savepoint>) -> Self {
        let major_version = rewrite.input.flink_major_version();
        let changes_flink = new.is_some_and(|new| new.flink_major_version() != major_version);
        Self {
            rewrite,
            new,
            changes_flink,
            renaming: Renaming::new(rewrite),
            changes: Vec::new(),
            noted: HashSet::new(),
        }
    }

    pub fn apply(
        mut self,
        plans: &mut [OperatorPlan<'_>],
        changes: &mut Vec<String>,
    ) -> Result<()> {
        // Unrelated jobs often share a stateless source or sink. So if any operator has state,
        // require a stateful one to be in the new job.
        let has_states = plans.iter().any(|plan| !plan.catalog.states.is_empty());
        let mut has_match = false;
        for plan in plans {
            let counterpart = self.new.and_then(|new| new.operator_with_id(plan.target.id));
            let mut new_catalog = None;
            if let Some(counterpart) = counterpart {
                has_match |= !has_states || !plan.catalog.states.is_empty();
                new_catalog = Some(&**counterpart.catalog()?);
                // Flink 1.x stores neither uids nor names, so take them from the new job.
                let target = &mut plan.target;
                target.uid = target.uid.take().or_else(|| counterpart.uid().map(Into::into));
                target.name = target.name.take().or_else(|| counterpart.name().map(Into::into));
                if plan.edits.label.is_none() {
                    plan.label = target.uid.clone().unwrap_or(plan.label.clone());
                }
            }
            if let Some(new) = self.new {
                let is_accepted = self.rewrite.accepted.contains(&Doubt::Sql);
                let columns = ColumnChanges::new(
                    (&self.rewrite.input, plan.operator),
                    (new, counterpart),
                    plan.edits,
                    is_accepted,
                );
                let columns = columns.map_err(|reason| plan.refusal(reason))?;
                self.changes.extend(plan.set_columns(columns)?);
            }
            plan.convert(|plan, old| self.state(plan, old, new_catalog))?;
        }
        if let Some(new) = self.new.filter(|_| !has_match) {
            let new = new.location();
            let remedy = "is it a savepoint of the same job, with the same uids?";
            let reason = format!("{new} has none of these operators' states; {remedy}");
            return Err(Error::not_found(reason));
        }
        self.renaming.finish()?;
        changes.append(&mut self.changes);
        if let Some(new) = self.new.filter(|_| self.changes_flink) {
            changes.push(format!("the savepoint is now for Flink {}.x", new.flink_major_version()));
        }
        Ok(())
    }

    fn state(
        &mut self,
        plan: &OperatorPlan<'_>,
        old: &StateDeclaration,
        new_catalog: Option<&Catalog>,
    ) -> Result<StateConversion> {
        let kind = old.schema.kind();
        let new_name = plan.columns.new_name(plan.edits, &old.name);
        let namesakes = || new_catalog.into_iter().flat_map(|new| &new.states[new.named(new_name)]);
        let counterpart = namesakes().find(|new| new.schema.kind() == kind);
        // All keyed states of an operator share one key type, even those that the new job lacks.
        let keyed = new_catalog.and_then(Catalog::first_keyed);
        match (counterpart, namesakes().next()) {
            (None, Some(other)) => {
                let [old_kind, new_kind] = [kind, other.schema.kind()].map(StateKind::name);
                let cause = format!("it is {old_kind} state, and in the new job {new_kind} state");
                return Err(plan.bad_entry(&old.name, cause));
            }
            (None, None) if self.new.is_some() => {
                self.note(plan.says_of(&old.name, "kept, though the new job lacks it"))
            }
            _ => {}
        }

        let mut conversion = StateConversion::none(old)?;
        for part in Part::ALL.into_iter().filter(|&part| is_stored(old, part)) {
            let new = if part == Part::Key { keyed } else { counterpart };
            let says = |what: String| match part {
                Part::Key => plan.says(what),
                _ => plan.says_of(&old.name, what),
            };
            self.part(plan, (&mut conversion, part), new, &says).map_err(|error| {
                Error::refused(says(format!("its {} cannot be converted: {error}", part.name())))
            })?;
        }
        if let Some(counterpart) =
            counterpart.filter(|counterpart| counterpart.schema.has_ttl() != old.schema.has_ttl())
        {
            // An unknown serializer hides whether the state has a TTL.
            if old
                .schema
                .snapshot(Part::Value)
                .and(counterpart.schema.snapshot(Part::Value))
                .is_ok()
            {
                if old.schema.has_ttl() && !plan.edits.expiries.contains_key(&old.name) {
                    return Err(Error::refused(plan.says_of(&old.name, needs_expiry())));
                }
                conversion.framing.has_ttl = counterpart.schema.has_ttl();
                let state = if counterpart.schema.has_ttl() {
                    "on, with the last access now"
                } else {
                    "off"
                };
                self.note(plan.says_of(&old.name, format_args!("TTL is switched {state}")));
            }
        }
        conversion.framing.has_lengths = schema::has_lengths(
            kind,
            conversion.result(Part::Key),
            conversion.result(Part::Namespace),
        );
        conversion.header.snapshots = snapshots(&conversion, keyed, counterpart)
            .map_err(|error| Error::refused(plan.says_of(&old.name, error)))?;
        Ok(conversion)
    }

    /// Chooses the conversion of one part, and stores it in `conversion`. A part that gets no
    /// converter keeps its bytes.
    fn part(
        &mut self,
        plan: &OperatorPlan<'_>,
        (conversion, part): (&mut StateConversion, Part),
        new: Option<&StateDeclaration>,
        says: &dyn Fn(String) -> String,
    ) -> Result<()> {
        let old = &conversion.old;
        if let Some(new) = new
            && let Some((converter, changes)) =
                plan.columns.converter(plan.edits, part, old, new)?
        {
            for change in changes {
                self.note(says(format!("in its {}, {change}", part.name())));
            }
            conversion.columns[part as usize] = Some(converter);
            return Ok(());
        }
        if new.is_none() {
            let cause = "the new job lacks it; give the operator its new uid if it has one, or else \
                         drop it, or declare it there";
            self.carried(part, old, cause)?;
        }
        let (from, to) =
            match (old.schema.snapshot(part), new.map(|new| new.schema.snapshot(part)).transpose())
            {
                (Ok(from), Ok(to)) => (from, to),
                (Err(unknown), _) | (_, Err(unknown)) => {
                    if new.is_some_and(|new| old.snapshots.role(part) != new.snapshots.role(part)) {
                        self.note(says(format!("its {} is left to Flink: {unknown}", part.name())));
                    }
                    return self.carried(part, old, &unknown.to_string());
                }
            };
        if !shows_kryo(old, part) {
            self.carried(part, old, "it lies inside a serializer that typeloom does not know")?;
        }
        let renamed = self.renaming.snapshot(from);
        let to = to.unwrap_or(&renamed);
        let config = new.unwrap_or(old).schema.config();

        let has_kryo = !kryo_paths(from).is_empty();
        let reshaping = match new.filter(|_| has_kryo) {
            Some(_) => self.renaming.reshaping(plan, (old, part), config)?,
            None => None,
        };
        if self.renaming.renames_declared_class(from) && reshaping.is_none() {
            return Err(Error::refused(format!(
                "Kryo wrote the class; give `{LIKE}`, with the jars of both jobs"
            )));
        } else if has_kryo && reshaping.is_none() && !self.rewrite.renamed_classes.is_empty() {
            self.note(says(format!(
                "no class is renamed in what Kryo wrote of its {}",
                part.name()
            )));
        }
        let reshaping = reshaping.unwrap_or_default();
        let rewrites_kryo = has_kryo && (self.has_other_kryo(old) || !reshaping.is_empty());
        let moves_scala = self.changes_flink
            && from != to
            && [old].into_iter().chain(new).any(|state| has_scala_serializer(state, part));

        if renamed != *from && renamed == *to && !stores_names(from) && !rewrites_kryo {
            self.note(says(format!("the classes of its {} have their new names", part.name())));
            conversion.renamed[part as usize] = Some(renamed);
            return Ok(());
        }
        let flinks = old.schema.config().check_compatibility(from, to, Rules::Flink);
        let verdict = if rewrites_kryo || moves_scala || renamed != *from {
            Verdict::Incompatible
        } else if from == to {
            Verdict::AsIs
        } else if flinks.changes().iter().any(|change| change.loses_data) {
            Verdict::Incompatible
        } else {
            flinks.verdict()
        };
        // A reconfigured map key is still converted: RocksDB migrates a map's values only if its
        // key is compatible as is.
        if verdict == Verdict::AsIs || (verdict == Verdict::Reconfigured && part != Part::MapKey) {
            return Ok(());
        }
        let converter = match self.converter(part, (from, to), (old.schema.config(), config)) {
            Err(_) if verdict == Verdict::AfterMigration && part == Part::Value => {
                self.note(says("Flink migrates its values when it restores".into()));
                return Ok(());
            }
            converter => converter?,
        };
        let result = converter.snapshot();
        let left_to_flink = config.check_compatibility(result, to, Rules::Flink);
        if left_to_flink.changes().iter().any(|change| change.old_type.is_none()) {
            if SnapshotBytes::of(result, config).is_err() {
                return Err(Error::refused(format!(
                    "a class keeps none of its fields; give `{RENAME_FIELD}`, or `{CLASSES}`"
                )));
            }
            self.note(says("Flink adds the new fields when it restores".into()));
        }
        if result == from && !rewrites_kryo {
            return Ok(());
        }
        self.describe(old, part, &converter, says)?;
        reshaping.changes.iter().for_each(|change| self.note(says(change.clone())));
        if converter.changes().is_empty() && !rewrites_kryo {
            self.note(says(format!("its {} has the new job's serializer", part.name())));
        }
        conversion.converters[part as usize] = Some(converter);
        conversion.reshapings[part as usize] = reshaping;
        Ok(())
    }

    fn converter(
        &mut self,
        part: Part,
        (from, to): (&Snapshot, &Snapshot),
        (reading, writing): (&ExecutionConfig, &ExecutionConfig),
    ) -> Result<Converter> {
        let mut migration = Migration::new(&with_field_names(from, reading)?, to);
        for (from, to) in &self.rewrite.renamed_classes {
            migration = migration.rename_class(from, to);
        }
        for (from, to) in &self.rewrite.renamed_fields {
            migration = migration.rename_field(from, to);
        }
        // Flink adds missing fields only to values, and not inside the types of flink-scala-api.
        let flink_adds_fields = part == Part::Value && !has_class_in(FLINK_SCALA_API, to);
        let migration = if flink_adds_fields { migration } else { migration.fill_every_field() };
        let converter = migration.build(reading, writing)?;
        self.renaming.met_fields.extend(converter.renamed().iter().cloned());
        Ok(converter)
    }

    /// Notes what a converter changes, and fails if it could make two keys equal.
    fn describe(
        &mut self,
        old: &StateDeclaration,
        part: Part,
        converter: &Converter,
        says: &dyn Fn(String) -> String,
    ) -> Result<()> {
        for change in converter.changes() {
            if change.loses_data && part != Part::Value {
                return Err(Error::refused(format_args!("{change}, so two could become one")));
            }
            let path = join_path(part.name(), &change.path);
            let [before, after] =
                [&change.old_type, &change.new_type].map(|ty| ty.as_deref().unwrap_or("(none)"));
            self.note(says(format!("`{path}`: {before} -> {after}: {}", change.description)));
        }
        let of_other_kryo = old.schema.snapshot(part).ok().filter(|_| self.has_other_kryo(old));
        for path in of_other_kryo.into_iter().flat_map(kryo_paths) {
            let path = join_path(part.name(), &path);
            self.note(says(format!("`{path}` is converted from the old Flink's Kryo")));
        }
        Ok(())
    }

    /// Checks that a part can keep its bytes. Fails, citing `why`, if the new Flink's Kryo would
    /// misread them.
    fn carried(&self, part: Part, old: &StateDeclaration, why: &str) -> Result<()> {
        let has_kryo = old.snapshots.classes_of(part).iter().any(|class| class == KRYO_SNAPSHOT);
        if has_kryo && self.has_other_kryo(old) {
            let reason =
                format!("Kryo wrote some of it, which the other Flink misreads, and {why}");
            return Err(Error::refused(reason));
        }
        Ok(())
    }

    /// Whether the new job has a different major version of Kryo than the one that wrote `old`.
    /// This goes by the old config, since a tool can store one Flink's records under another
    /// Flink's metadata.
    fn has_other_kryo(&self, old: &StateDeclaration) -> bool {
        let own = backend::find::<Kryo>(old.schema.config()).map(Kryo::major_version);
        self.new.is_some_and(|new| own != Some(new.kryo().major_version()))
    }

    fn note(&mut self, change: String) {
        if self.noted.insert(change.clone()) {
            self.changes.push(change);
        }
    }
}

/// Returns the snapshots for the new header. `keyed` is any keyed state of the new operator, and
/// `counterpart` is the new job's declaration of this state.
fn snapshots(
    conversion: &StateConversion,
    keyed: Option<&StateDeclaration>,
    counterpart: Option<&StateDeclaration>,
) -> Result<SnapshotBytes> {
    let old = &conversion.old;
    let kind = old.schema.kind();
    let config = counterpart.or(keyed).unwrap_or(old).schema.config();
    let bytes_of = |part| match conversion.new_snapshot(part) {
        Some(snapshot) => SnapshotBytes::of(snapshot, config),
        None => SnapshotBytes::of(old.schema.snapshot(part)?, old.schema.config()),
    };
    let is_converted = |part| conversion.new_snapshot(part).is_some();
    let mut snapshots = conversion.header.snapshots.clone();
    if is_converted(Part::Key) {
        snapshots.key = bytes_of(Part::Key)?;
    }
    if is_converted(Part::Namespace) || (kind == StateKind::Timer && is_converted(Part::Key)) {
        snapshots.namespace = bytes_of(Part::Namespace)?;
        snapshots.value_is_whole &= kind != StateKind::Timer;
    }
    if !is_converted(Part::MapKey) && !is_converted(Part::Value) && !conversion.changes_values() {
        return Ok(snapshots);
    }
    // Prefer the new job's snapshots, since some of Flink's hold more than typeloom can write.
    let is_result = |counterpart: &&StateDeclaration| {
        let is_same = |part| conversion.result(part) == counterpart.schema.snapshot(part).ok();
        counterpart.snapshots.value_is_whole && is_same(Part::MapKey) && is_same(Part::Value)
    };
    if let Some(counterpart) = counterpart.filter(is_result) {
        let SnapshotBytes { key, namespace, .. } = snapshots;
        return Ok(SnapshotBytes {
            key,
            namespace,
            ..SnapshotBytes::clone(&counterpart.snapshots)
        });
    }
    if old.schema.has(Part::MapKey) {
        snapshots.map_key = bytes_of(Part::MapKey)?;
    }
    snapshots.value = if conversion.framing.has_ttl {
        SnapshotBytes::with_ttl(&bytes_of(Part::Value)?)?
    } else {
        bytes_of(Part::Value)?
    };
    snapshots.value_is_whole = false;
    Ok(snapshots)
}

/// Whether the entries of `state` store `part`. Unlike [`Schema::has`](crate::Schema::has), this
/// counts the void namespace of keyed state outside a window.
fn is_stored(state: &StateDeclaration, part: Part) -> bool {
    state.schema.has(part) || (part == Part::Namespace && state.schema.kind().is_keyed())
}

/// Whether typeloom can see Kryo in the type of `part`, or of another part whose snapshot is stored
/// together with it.
fn shows_kryo(state: &StateDeclaration, part: Part) -> bool {
    let is_timer = state.schema.kind() == StateKind::Timer;
    let is_beside =
        |&other: &Part| is_timer || state.snapshots.role(other) == state.snapshots.role(part);
    let mut parts = Part::ALL.into_iter().filter(is_beside);
    parts.any(|part| state.schema.snapshot(part).is_ok_and(|own| !kryo_paths(own).is_empty()))
}

/// Whether `part` uses a serializer of Flink's Scala API. These are in a different package in Flink
/// 2.
fn has_scala_serializer(state: &StateDeclaration, part: Part) -> bool {
    let is_scalas = |class: &String| {
        [SCALA_API_OF_FLINK_1, SCALA_API_OF_FLINK_2]
            .iter()
            .any(|package| class.starts_with(package))
    };
    state.snapshots.classes_of(part).iter().any(is_scalas)
}
