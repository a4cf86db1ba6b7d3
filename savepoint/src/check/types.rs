//! How Flink treats a changed serializer, which depends on the part of an entry that it writes.

use typeloom::descriptor::join_path;
use typeloom::{Change, Compatibility, Rules, Snapshot, Verdict};

use super::states::Operators;
use super::{Doubt, Finding, Fix, Severity, repair};
use crate::schema::{Part, Schema};
use crate::settings::{CLASSES, NEW_CLASSES};
use crate::state::State;

/// Compares one part (such as the key or the value) of an old state with that part of a new state.
pub(super) struct PartComparison<'a> {
    pub operators: Operators<'a>,
    pub part: Part,
    pub old: &'a State,
    pub new: &'a State,
}

impl PartComparison<'_> {
    pub fn findings(&self) -> Vec<Finding> {
        let mut findings = Vec::new();
        let of_subtasks = self.old.schemas().into_iter().flat_map(|schema| self.of_subtask(schema));
        for finding in of_subtasks.chain(self.of_classes()) {
            if !findings.contains(&finding) {
                findings.push(finding);
            }
        }
        findings
    }

    /// Returns Flink's worst verdict across the subtasks. It is `AsIs` if the state lacks this
    /// part, or if a serializer is unknown.
    pub fn verdict(&self) -> Verdict {
        let verdict = |old: &Schema| {
            let (old, new) = (old.snapshot(self.part).ok()?, self.snapshots()?.1);
            Some(self.by_flink(old, new).verdict())
        };
        self.old.schemas().into_iter().filter_map(verdict).max().unwrap_or(Verdict::AsIs)
    }

    /// Returns the edits that convert the old values to the new type, or an empty list if typeloom
    /// cannot convert them.
    pub fn fixes(&self) -> Vec<Fix> {
        let configs = (self.old.schema().config(), self.new.schema().config());
        self.snapshots().map(|(old, new)| repair::fixes(old, new, configs)).unwrap_or_default()
    }

    /// The old and the new snapshot, if both are known.
    pub fn snapshots(&self) -> Option<(&Snapshot, &Snapshot)> {
        self.old.schema().snapshot(self.part).ok().zip(self.new.schema().snapshot(self.part).ok())
    }

    pub fn by_flink(&self, old: &Snapshot, new: &Snapshot) -> Compatibility {
        self.old.schema().config().check_compatibility(old, new, Rules::Flink)
    }

    fn of_subtask(&self, schema: &Schema) -> Vec<Finding> {
        let (old, new) = match (schema.snapshot(self.part), self.new.schema().snapshot(self.part)) {
            (Ok(old), Ok(new)) => (old, new),
            (Err(error), _) | (_, Err(error)) => return vec![self.of_unknown_serializer(&error)],
        };
        let jobs = self.operators.jobs;
        let flinks = self.by_flink(old, new);
        let mut findings = jobs.of_other_kryo(self.part, schema);
        for change in flinks.changes().iter().filter(|_| old != new) {
            let path = join_path(self.part.name(), &change.path);
            let unchecked = flinks.unchecked().iter().find(|part| part.path == change.path);
            let finding = match unchecked.map(|part| &*part.serializer) {
                // Flink 2.x registers different classes with Kryo. Skip this change, since
                // `of_other_kryo` has reported the larger problem.
                Some("kryo") if jobs.moves_to_flink_2() => continue,
                Some(_) => Doubt::Serializer.unknown(
                    format!("its serializer has other settings: {}", change.description),
                    "keep them, or restore a copy of the savepoint in a test",
                ),
                None => self.of_change(change),
            };
            // Drop an earlier `Misread` at this path: Flink cannot misread a part whose serializer
            // it rejects.
            findings
                .retain(|earlier| earlier.path != path || earlier.severity != Severity::Misread);
            findings.push(finding.at(path));
        }
        for part in flinks.unchecked() {
            let path = join_path(self.part.name(), &part.path);
            let finding = match &*part.serializer {
                "kryo" if jobs.moves_to_flink_2() || self.compares_kryo_at(&part.path) => continue,
                "kryo" => Doubt::Kryo.unknown(
                    format!(
                        "Kryo wrote `{}` without the names of fields and constants, so it misreads a class that has changed",
                        part.type_name
                    ),
                    format!("give both jars, with `{CLASSES}` and `{NEW_CLASSES}`"),
                ),
                _ => Doubt::Serializer.unknown(
                    format!("no snapshot shows what its serializer writes for `{}`", part.type_name),
                    "keep that serializer and its classes as they are",
                ),
            };
            findings.push(finding.at(path));
        }
        findings
    }

    fn of_unknown_serializer(&self, error: &crate::Error) -> Finding {
        let stored = |state: &'_ State| state.catalog.states[state.index].snapshots.clone();
        let finding = if stored(self.old).role(self.part) == stored(self.new).role(self.part) {
            Doubt::Serializer.unknown(
                format!("{error}, so the savepoints cannot tell whether it reads the old bytes"),
                "keep that serializer and its classes as they are",
            )
        } else {
            Doubt::Serializer.unknown(
                format!("the serializer has changed, and {error}"),
                "restore a copy of the savepoint in a test",
            )
        };
        finding.at(self.part.name())
    }

    pub fn of_change(&self, change: &Change) -> Finding {
        let [old, new] =
            [&change.old_type, &change.new_type].map(|ty| ty.as_deref().unwrap_or("(none)"));
        let mut message = format!("{old} -> {new}: {}", change.description);
        let severity = match change.verdict {
            Verdict::Incompatible if change.is_misread => Severity::Misread,
            Verdict::Incompatible => Severity::Refused,
            Verdict::AfterMigration if matches!(self.part, Part::Key | Part::Namespace) => {
                message += &format!(", and Flink migrates no {}", self.part.name());
                Severity::Refused
            }
            _ if change.loses_data => Severity::Lost,
            _ => return Severity::Note.saying(message, ""),
        };
        let fixes = self.fixes();
        let renames =
            fixes.iter().any(|fix| matches!(fix, Fix::RenameField(..) | Fix::RenameSomeField));
        let remedy = match severity {
            _ if fixes.is_empty() => "keep the old type, or give the state another name",
            Severity::Lost if renames => {
                "keep the old type or, if the field has another name now, convert the state with that"
            }
            Severity::Lost => {
                "keep the old type or, if that data is meant to go, convert the state"
            }
            _ => "keep the old type, or convert the state",
        };
        Finding { fixes, ..severity.saying(message, remedy) }
    }
}
