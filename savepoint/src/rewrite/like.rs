//! Chooses the conversions that take each state to the serializers of the new job.

use std::collections::HashSet;

use typeloom::descriptor::join_path;
use typeloom::kryo::Kryo;
use typeloom::{Converter, Migration, Rules, Verdict, backend};

use super::Rewrite;
use super::conversion::Conversion;
use super::plan::Plan;
use crate::error::{Error, Result};
use crate::header::{Declaration, SnapshotBytes};
use crate::savepoint::Savepoint;
use crate::schema::{self, Part, StateKind};
use crate::serializers::kryo_paths;

pub(super) struct Like<'a> {
    rewrite: &'a Rewrite,
    new: &'a Savepoint,
    /// The two Flinks differ in their major version.
    changes_flink: bool,
    renamed: HashSet<(String, String)>,
    changes: Vec<String>,
}

impl<'a> Like<'a> {
    pub fn new(rewrite: &'a Rewrite, new: &'a Savepoint) -> Self {
        let changes_flink = rewrite.input.flink_major_version() != new.flink_major_version();
        Self { rewrite, new, changes_flink, renamed: HashSet::new(), changes: Vec::new() }
    }

    pub fn apply(mut self, plans: &mut [Plan<'_>], changes: &mut Vec<String>) -> Result<()> {
        // Unrelated jobs often share a stateless source or sink. So if any operator has state, one of
        // those must be in the new job.
        let has_states = plans.iter().any(|plan| !plan.catalog.states.is_empty());
        let mut has_match = false;
        for plan in plans {
            let twin = self.new.operators().iter().find(|new| new.id() == plan.target.id);
            let mut new_states = &[][..];
            if let Some(twin) = twin {
                has_match |= !has_states || !plan.catalog.states.is_empty();
                new_states = &twin.catalog()?.states;
                // Flink 1.x has stored neither.
                let target = &mut plan.target;
                target.uid = target.uid.take().or_else(|| twin.uid().map(Into::into));
                target.name = target.name.take().or_else(|| twin.name().map(Into::into));
                if plan.edits.label.is_none() {
                    plan.label = target.uid.clone().unwrap_or(plan.label.clone());
                }
            }
            plan.convert(|plan, old| self.state(plan, old, new_states))?;
        }
        if !has_match {
            let new = self.new.location();
            let remedy = "is it a savepoint of the same job, with the same uids?";
            let reason = format!("{new} has none of these operators' states; {remedy}");
            return Err(Error::not_found(reason));
        }
        let renames = &self.rewrite.renamed_fields;
        if let Some((from, to)) = renames.iter().find(|rename| !self.renamed.contains(rename)) {
            let reason = format!("no class has lost a field `{from}` and gained a field `{to}`");
            return Err(Error::not_found(reason));
        }
        changes.append(&mut self.changes);
        if self.changes_flink {
            changes.push(format!(
                "the savepoint is now for Flink {}.x",
                self.new.flink_major_version()
            ));
        }
        Ok(())
    }

    fn state(
        &mut self,
        plan: &Plan<'_>,
        old: &Declaration,
        new_states: &[Declaration],
    ) -> Result<Conversion> {
        let kind = old.schema.kind();
        let namesakes = || new_states.iter().filter(|new| new.name == old.name);
        let twin = namesakes().find(|new| new.schema.kind() == kind);
        // All keyed states of an operator have one key, also those that the new job lacks.
        let keyed = new_states.iter().find(|new| new.schema.kind().is_keyed());
        match (twin, namesakes().next()) {
            (None, Some(other)) => {
                let [old_kind, new_kind] = [kind, other.schema.kind()].map(StateKind::name);
                let cause = format!("it is {old_kind} state, and in the new job {new_kind} state");
                return Err(plan.bad_entry(&old.name, cause));
            }
            (None, None) => self.note(plan.says_of(&old.name, "kept, though the new job lacks it")),
            _ => {}
        }

        let mut conversion = Conversion::none(old)?;
        for part in Part::ALL.into_iter().filter(|&part| is_stored(old, part)) {
            let new = if part == Part::Key { keyed } else { twin };
            let says = |what: String| match part {
                Part::Key => plan.says(what),
                _ => plan.says_of(&old.name, what),
            };
            let converter = self.part(part, old, new, &says).map_err(|error| {
                Error::refused(says(format!("its {} cannot be converted: {error}", part.name())))
            })?;
            conversion.converters[part as usize] = converter;
        }
        if let Some(twin) = twin.filter(|twin| twin.schema.has_ttl() != old.schema.has_ttl()) {
            // An unknown serializer hides whether there is a TTL around it.
            if old.schema.snapshot(Part::Value).and(twin.schema.snapshot(Part::Value)).is_ok() {
                conversion.framing.has_ttl = twin.schema.has_ttl();
                let state =
                    if twin.schema.has_ttl() { "on, with the last access now" } else { "off" };
                self.note(plan.says_of(&old.name, format_args!("TTL is switched {state}")));
            }
        }
        conversion.framing.has_lengths = schema::has_lengths(
            kind,
            conversion.result(Part::Key),
            conversion.result(Part::Namespace),
        );
        conversion.header.snapshots = snapshots(&conversion, keyed, twin)
            .map_err(|error| Error::refused(plan.says_of(&old.name, error)))?;
        Ok(conversion)
    }

    /// `None` if the bytes stay as they are.
    fn part(
        &mut self,
        part: Part,
        old: &Declaration,
        new: Option<&Declaration>,
        says: &dyn Fn(String) -> String,
    ) -> Result<Option<Converter>> {
        let Some(new) = new else {
            let cause = "the new job lacks it; give the operator its new uid if it has one, or else \
                         drop it, or declare it there";
            return self.carried(part, old, cause);
        };
        let (from, to) = match (old.schema.snapshot(part), new.schema.snapshot(part)) {
            (Ok(from), Ok(to)) => (from, to),
            (Err(unknown), _) | (_, Err(unknown)) => {
                if role(old, part) != role(new, part) {
                    self.note(says(format!("its {} is left to Flink: {unknown}", part.name())));
                }
                return self.carried(part, old, &unknown.to_string());
            }
        };
        let kryo_paths = kryo_paths(from);
        let changes_kryo = self.has_other_kryo(old) && !kryo_paths.is_empty();
        if !shows_kryo(old, part) {
            self.carried(part, old, "it lies inside a serializer that typeloom does not know")?;
        }
        // Scala's serializers have moved to another package in Flink 2.
        let moves_scala = self.changes_flink
            && from != to
            && [old, new].iter().any(|state| mentions(role(state, part), b"scala"));
        let flinks = old.schema.config().check_compatibility(from, to, Rules::Flink);
        let flink_reads_it = from == to
            || (matches!(flinks.verdict(), Verdict::AsIs | Verdict::Reconfigured)
                && flinks.changes().iter().all(|change| !change.loses_data));
        if flink_reads_it && !changes_kryo && !moves_scala {
            return Ok(None);
        }

        let renames = self.rewrite.renamed_fields.iter();
        let migration = renames.fold(Migration::new(from, to), |migration, (from, to)| {
            migration.rename_field(from, to)
        });
        // Flink adds no field to a key, so none can be left to it there.
        let migration = if part == Part::Value { migration } else { migration.fill_every_field() };
        let converter = migration.build(old.schema.config(), new.schema.config())?;
        self.renamed.extend(converter.renamed().iter().cloned());
        let result = converter.snapshot();
        let config = new.schema.config();
        let left_to_flink = config.check_compatibility(result, to, Rules::Flink);
        if left_to_flink.changes().iter().any(|change| change.old_type.is_none()) {
            if SnapshotBytes::of(result, config).is_err() {
                return Err(Error::refused(
                    "a class keeps none of its fields; give `--rename-field`, or `--classes`",
                ));
            }
            self.note(says("Flink adds the new fields when it restores".into()));
        }
        if result == from && !changes_kryo {
            return Ok(None);
        }
        for change in converter.changes() {
            if change.loses_data && part != Part::Value {
                return Err(Error::refused(format_args!("{change}, so two could become one")));
            }
            let path = join_path(part.name(), &change.path);
            let [before, after] =
                [&change.old_type, &change.new_type].map(|ty| ty.as_deref().unwrap_or("(none)"));
            self.note(says(format!("`{path}`: {before} -> {after}: {}", change.description)));
        }
        for path in kryo_paths.iter().filter(|_| changes_kryo) {
            let path = join_path(part.name(), path);
            self.note(says(format!("`{path}` is converted from the old Flink's Kryo")));
        }
        if converter.changes().is_empty() && !changes_kryo {
            self.note(says(format!("its {} has the new job's serializer", part.name())));
        }
        Ok(Some(converter))
    }

    /// Lets a part keep its bytes, unless the new Flink's Kryo would then misread them.
    fn carried(&self, part: Part, old: &Declaration, why: &str) -> Result<Option<Converter>> {
        if self.has_other_kryo(old) && mentions(role(old, part), b"KryoSerializerSnapshot") {
            let reason =
                format!("Kryo wrote some of it, which the other Flink misreads, and {why}");
            return Err(Error::refused(reason));
        }
        Ok(None)
    }

    /// The old config has the say, since a tool can store one Flink's records under another's metadata.
    fn has_other_kryo(&self, old: &Declaration) -> bool {
        let own = backend::find::<Kryo>(old.schema.config()).map(Kryo::major_version);
        own != Some(self.new.kryo().major_version())
    }

    fn note(&mut self, change: String) {
        if !self.changes.contains(&change) {
            self.changes.push(change);
        }
    }
}

/// The snapshots for the new header. `keyed` is any keyed state of the new operator.
fn snapshots(
    conversion: &Conversion,
    keyed: Option<&Declaration>,
    twin: Option<&Declaration>,
) -> Result<SnapshotBytes> {
    let old = &conversion.old;
    let kind = old.schema.kind();
    let config = twin.or(keyed).unwrap_or(old).schema.config();
    let bytes_of = |part| match conversion.converter(part) {
        Some(converter) => SnapshotBytes::of(converter.snapshot(), config),
        None => SnapshotBytes::of(old.schema.snapshot(part)?, old.schema.config()),
    };
    let is_converted = |part| conversion.converter(part).is_some();
    let mut snapshots = conversion.header.snapshots.clone();
    if is_converted(Part::Key) {
        snapshots.key = bytes_of(Part::Key)?;
    }
    if is_converted(Part::Namespace) || (kind == StateKind::Timer && conversion.changes_keys()) {
        snapshots.namespace = bytes_of(Part::Namespace)?;
        snapshots.value_is_whole &= kind != StateKind::Timer;
    }
    if !is_converted(Part::MapKey) && !conversion.changes_values() {
        return Ok(snapshots);
    }
    // Some of Flink's own snapshots hold more than typeloom can write, so the new job's come first.
    let is_result = |twin: &&Declaration| {
        let is_same = |part| conversion.result(part) == twin.schema.snapshot(part).ok();
        twin.snapshots.value_is_whole && is_same(Part::MapKey) && is_same(Part::Value)
    };
    if let Some(twin) = twin.filter(is_result) {
        let SnapshotBytes { key, namespace, .. } = snapshots;
        return Ok(SnapshotBytes { key, namespace, ..SnapshotBytes::clone(&twin.snapshots) });
    }
    if old.schema.has(Part::MapKey) {
        snapshots.map_key = bytes_of(Part::MapKey)?;
    }
    snapshots.value = match conversion.framing.has_ttl {
        true => SnapshotBytes::with_ttl(&bytes_of(Part::Value)?)?,
        false => bytes_of(Part::Value)?,
    };
    snapshots.value_is_whole = false;
    Ok(snapshots)
}

/// Unlike [`Schema::has`](crate::Schema::has), this counts the namespace outside any window.
fn is_stored(state: &Declaration, part: Part) -> bool {
    state.schema.has(part) || (part == Part::Namespace && state.schema.kind().is_keyed())
}

/// The bytes of the snapshot that is, or holds, the one of a part.
fn role(state: &Declaration, part: Part) -> &[u8] {
    let SnapshotBytes { key, namespace, map_key, value, .. } = &*state.snapshots;
    let own = [key, namespace, map_key, value][part as usize];
    if own.is_empty() { value } else { own }
}

/// Whether Kryo is known to write a part whose snapshot is stored together with that of `part`.
fn shows_kryo(state: &Declaration, part: Part) -> bool {
    let is_timer = state.schema.kind() == StateKind::Timer;
    let is_beside = |&other: &Part| is_timer || role(state, other) == role(state, part);
    let mut parts = Part::ALL.into_iter().filter(is_beside);
    parts.any(|part| state.schema.snapshot(part).is_ok_and(|own| !kryo_paths(own).is_empty()))
}

fn mentions(bytes: &[u8], word: &[u8]) -> bool {
    bytes.windows(word.len()).any(|window| window == word)
}
