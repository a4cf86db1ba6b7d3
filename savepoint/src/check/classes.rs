//! Checks changes to the job's classes that serializer snapshots do not show, or do not always
//! show.

use std::collections::BTreeMap;

use typeloom::Snapshot;
use typeloom::backend::Backend;
use typeloom::descriptor::{Id, Kind, Record, Style, join_path};
use typeloom::kryo::{FieldLayout, Members};

use super::types::PartComparison;
use super::{Doubt, Finding, Fix, Severity};
use crate::classes::{Builds, ClassChange, StoredClasses, takes_values};
use crate::error::Result;
use crate::schema::Part;
use crate::serializers::nodes;
use crate::settings::{CLASSES, LIKE, NEW_CLASSES, PUT, RENAME_CLASS};
use crate::state::State;

impl PartComparison<'_> {
    pub(super) fn of_classes(&self) -> Vec<Finding> {
        let Some((old, _)) = self.snapshots() else { return Vec::new() };
        let mut findings = self.of_subclasses();
        let Some(builds) = self.builds() else { return findings };
        let unboxed = unboxed_fields(old, builds);
        let has_kryo = nodes(old).into_iter().any(|(_, kind)| is_kryo(kind));
        if unboxed.is_empty() && !has_kryo {
            return findings;
        }
        let found = self.stored().and_then(|stored| {
            let changes = builds.changes(&stored.in_kryo, &[])?;
            let nulls = unboxed.iter().filter(|&field| stored.null_fields.contains(field));
            let messages = stored.messages.iter().filter(|_| !builds.have_the_same_paths()).map(|class| {
                let message = format!("`{class}` is a message, and the jars do not show whether its schema has changed");
                Doubt::Kryo.unknown(message, "compare the two schemas")
            });
            Ok(Vec::from_iter(changes.iter().map(of_kryo_class).chain(nulls.map(of_null)).chain(messages)))
        });
        let unreadable =
            |error| {
                let message = format!("the jars do not show what its classes write: {error}");
                vec![Doubt::Kryo.unknown(
                    message,
                    "give all jars of both jobs, or keep those classes as they are",
                )]
            };
        findings.extend(
            found.unwrap_or_else(unreadable).into_iter().map(|own| own.at(self.part.name())),
        );
        findings
    }

    /// Whether Kryo wrote the value at `path`, and the jars of both jobs are there to compare.
    pub(super) fn compares_kryo_at(&self, path: &str) -> bool {
        let is_there = |old| nodes(old).into_iter().any(|(own, kind)| own == path && is_kryo(kind));
        self.builds().is_some() && self.snapshots().is_some_and(|(old, _)| is_there(old))
    }

    fn builds(&self) -> Option<Builds<'_>> {
        let builds = Builds::of(self.old.schema().config(), self.new.schema().config());
        builds.filter(|_| !self.operators.jobs.is_same_job)
    }

    fn stored(&self) -> Result<StoredClasses> {
        // Read the keys of all keyed states, since each may have keys that the others lack.
        let has_part = |state: &&State| match self.part {
            Part::Key => state.kind().is_keyed(),
            _ => state.name() == self.old.name(),
        };
        let states = self.operators.old_states.iter().filter(has_part);
        StoredClasses::read(self.operators.old, states.map(State::name), self.part)
    }

    /// Compares the subclasses of POJOs. A POJO's snapshot lists the subclasses that its job has
    /// seen. Flink reads each one with its stored snapshot, and checks the compatibility only of
    /// registered ones.
    fn of_subclasses(&self) -> Vec<Finding> {
        let snapshots = |state: &'_ State| {
            let schemas = state.schemas().into_iter();
            Vec::from_iter(schemas.filter_map(|schema| schema.snapshot(self.part).ok().cloned()))
        };
        let new: BTreeMap<_, _> = snapshots(self.new).iter().flat_map(subclasses).collect();
        let mut findings = Vec::new();
        for (class, old) in snapshots(self.old).iter().flat_map(subclasses) {
            let path = join_path(self.part.name(), &old.path);
            let is_same_in_jars = |builds: Builds<'_>| {
                let layouts =
                    [builds.old, builds.new].map(|kryo| kryo.layout(&class).ok().flatten());
                layouts[0].is_some() && layouts[0] == layouts[1]
            };
            match new.get(&class) {
                Some(new) if (old.is_registered && new.is_registered) || old.snapshot == new.snapshot => {}
                Some(new) => {
                    let changes = self.by_flink(&old.snapshot, &new.snapshot);
                    let at = |change: &typeloom::Change| self.of_change(change).at(join_path(&path, &change.path));
                    findings.extend(changes.changes().iter().map(at));
                }
                None if self.builds().is_some_and(is_same_in_jars) => {}
                None => findings.push(
                    Doubt::Serializer
                        .unknown(
                            format!("the new job's savepoint does not show the subclass `{class}`, which Flink needs with its old fields"),
                            format!("let the new job store one, or give both jars, with `{CLASSES}` and `{NEW_CLASSES}`"),
                        )
                        .at(path),
                ),
            }
        }
        findings
    }
}

struct Subclass {
    /// The path at which the base class is declared.
    path: String,
    snapshot: Snapshot,
    is_registered: bool,
}

fn subclasses(snapshot: &Snapshot) -> BTreeMap<String, Subclass> {
    let mut found = BTreeMap::new();
    for (path, kind) in nodes(snapshot) {
        let Kind::Hierarchy(classes) = kind else { continue };
        for &id in classes.registered.iter().chain(&classes.unregistered) {
            let snapshot = snapshot.at(id);
            let class = snapshot.type_information().name().unwrap_or_default().to_owned();
            let is_registered = classes.registered.contains(&id);
            found.entry(class).or_insert(Subclass { path: path.clone(), snapshot, is_registered });
        }
    }
    found
}

fn is_kryo(kind: &Kind<Id>) -> bool {
    matches!(kind, Kind::Foreign(part) if part.is_kryo())
}

/// Returns the POJO fields that have changed from a boxed type to a primitive, as pairs of class
/// and field. The snapshot does not show this change.
fn unboxed_fields(snapshot: &Snapshot, builds: Builds<'_>) -> Vec<(String, String)> {
    let mut unboxed = Vec::new();
    for (_, kind) in nodes(snapshot) {
        let Kind::Record(Record { style: Style::Pojo, name, fields, .. }) = kind else { continue };
        for field in fields {
            let class = field.declared_by.as_ref().unwrap_or(name);
            let were =
                [builds.old, builds.new].map(|kryo| kryo.is_primitive(class, &field.name).ok());
            if were == [Some(Some(false)), Some(Some(true))] {
                unboxed.push((name.clone(), field.name.clone()));
            }
        }
    }
    unboxed
}

fn of_null((class, field): &(String, String)) -> Finding {
    Severity::Refused.saying(
        format!("`{class}.{field}` is now a primitive, and a stored one is null"),
        format!("keep it boxed, or give those entries a value with `{PUT}`"),
    )
}

fn of_kryo_class(change: &ClassChange) -> Finding {
    let class = &change.class;
    let Some(new) = &change.new else {
        return Severity::Refused.saying(
            format!("Kryo wrote objects of `{class}`, which the new jars lack"),
            format!("keep the class or, if it has another name now, convert the state with `{LIKE}` and `{RENAME_CLASS}`"),
        );
    };
    let list = |members: &Members| match members {
        Members::Fields(fields) => {
            let described =
                fields.iter().map(|field| format!("{} {}", field.java_type, field.name));
            format!("the fields ({})", Vec::from_iter(described).join(", "))
        }
        Members::Constants(names) => format!("the constants ({})", names.join(", ")),
        _ => "a serializer of Kryo's own".into(),
    };
    let message = if change.old.members == new.members {
        format!("`{class}` has gained or lost `final`, which changes what Kryo writes for it")
    } else {
        format!(
            "Kryo wrote `{class}` with {}, and reads by position. It now has {}",
            list(&change.old.members),
            list(&new.members)
        )
    };
    let mut fixes = vec![Fix::LikeWithClasses];
    match (&change.old.members, &new.members) {
        (Members::Fields(old), Members::Fields(new)) => {
            fixes.extend(renamed_fields(class, old, new))
        }
        // A rewrite would fail on a removed constant, so suggest one only if all remain.
        (Members::Constants(old), Members::Constants(new))
            if old.iter().all(|own| new.contains(own)) => {}
        _ => fixes.clear(),
    }
    let remedy = if fixes.is_empty() {
        "keep the class as it was".into()
    } else {
        format!(
            "keep the class as it was, or convert the state. The result then has the new jars as its `{CLASSES}`"
        )
    };
    Finding { fixes, ..Severity::Misread.saying(message, remedy) }
}

/// Suggests renames: a removed field may have become an added field of a compatible type.
fn renamed_fields(class: &str, old: &[FieldLayout], new: &[FieldLayout]) -> Vec<Fix> {
    let only_in = |fields: &[FieldLayout], others: &[FieldLayout]| {
        let own = fields.iter().filter(|field| others.iter().all(|other| other.name != field.name));
        Vec::from_iter(own.cloned())
    };
    let (removed, added) = (only_in(old, new), only_in(new, old));
    let fits = |from: &FieldLayout, to: &FieldLayout| takes_values(from, to, &[]);
    let rename =
        |from: &FieldLayout| match Vec::from_iter(added.iter().filter(|to| fits(from, to)))[..] {
            [] => None,
            [to] if removed.iter().filter(|rival| fits(rival, to)).count() == 1 => {
                Some(Fix::RenameField(format!("{class}.{}", from.name), to.name.clone()))
            }
            _ => Some(Fix::RenameSomeField),
        };
    removed.iter().filter_map(rename).collect()
}
