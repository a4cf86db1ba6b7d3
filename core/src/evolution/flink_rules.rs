//! Flink's compatibility rules, which never widen a type, and identify a field by its declaring
//! class and its name.

use std::collections::{HashMap, HashSet};

use super::foreign::compare_schemas;
use super::report::{Change, Rules, Verdict};
use super::variants::class_of;
use crate::descriptor::{EnumType, Field, Foreign, Graph, Id, Kind, Record, Style};
use crate::error::join_path;
use crate::evolution::snapshot::Snapshot;
use crate::formats::flink_snapshot::{ClassTable, element_class, java_class};
use crate::policy::Policy;

pub(crate) fn changes(old: &Snapshot, new: &Snapshot, policy: &Policy) -> Vec<Change> {
    let old = old.type_information().without_options();
    let new = new.type_information().without_options();
    let (old, old_root) = old.graph();
    let (new, new_root) = new.graph();
    let cycle_targets = old.cycle_targets(old_root);
    // Faulty classes are reported where a part needs one.
    let classes = policy.class_table().ok();
    let mut met = HashSet::new();
    let mut changes = Vec::new();
    let mut pending = vec![(String::new(), old_root, new_root)];
    while let Some((path, from, to)) = pending.pop() {
        if cycle_targets[from] && !met.insert((from, to)) {
            continue;
        }
        let mut judge = Judge {
            old,
            new,
            policy,
            classes: classes.as_ref(),
            changes: Vec::new(),
            parts: Vec::new(),
        };
        if let Err(reason) = judge.node(from, to) {
            judge.changes = vec![Change::new(Verdict::Incompatible, reason)];
            judge.parts = vec![];
        }
        changes.extend(judge.changes.into_iter().map(|change| {
            let path = join_path(&path, &change.path);
            let is_of_a_field = change.old_type.is_some() || change.new_type.is_some();
            if is_of_a_field { change } else { change.from(old, from).to(new, to) }.at(&path)
        }));
        pending.extend(
            judge
                .parts
                .into_iter()
                .rev()
                .map(|(step, from, to)| (join_path(&path, &step), from, to)),
        );
    }
    changes
}

/// Judges one pair of nodes, and lists the pairs of their parts.
struct Judge<'a> {
    old: &'a Graph,
    new: &'a Graph,
    policy: &'a Policy,
    classes: Option<&'a ClassTable>,
    changes: Vec<Change>,
    /// The pairs to judge next.
    parts: Vec<(String, Id, Id)>,
}

/// Returns the POJO at `id`, its registered subclasses and its unregistered subclasses.
fn pojo(graph: &Graph, id: Id) -> Option<(&Record<Id>, &[Id], &[Id])> {
    match &graph[id].kind {
        Kind::Record(record) if record.style == Style::Pojo => Some((record, &[], &[])),
        Kind::Hierarchy(classes) => {
            Some((pojo(graph, classes.base)?.0, &classes.registered, &classes.unregistered))
        }
        _ => None,
    }
}

impl Judge<'_> {
    fn node(&mut self, from: Id, to: Id) -> Result<(), String> {
        let old = &self.old[from].kind;
        let new = &self.new[to].kind;
        let is_alike = match (old, new) {
            _ if self.old[from].flink_class != self.new[to].flink_class => false,
            _ if self.has_unchecked_change(from, to) => {
                return Err("its serializer takes no change of the types inside it".into());
            }
            _ if pojo(self.old, from).is_some() && pojo(self.new, to).is_some() => {
                return self.pojo(from, to);
            }
            (Kind::Enum(old), Kind::Enum(new)) if !old.has_data() && !new.has_data() => {
                return self.enumeration(old, new);
            }
            (Kind::Foreign(old), Kind::Foreign(new)) => return self.foreign(old, new),
            (Kind::Record(old), Kind::Record(new)) if old.style.is_row() && new.style.is_row() => {
                if old.style != new.style {
                    self.changes.push(Change::new(
                        Verdict::AfterMigration,
                        "the Row's mask has another layout",
                    ));
                }
                old.fields.len() == new.fields.len()
            }
            (Kind::Record(old), Kind::Record(new)) => {
                let same_class = old.style == Style::Tuple
                    || java_class(self.old, from) == java_class(self.new, to);
                old.style == new.style && old.fields.len() == new.fields.len() && same_class
            }
            (Kind::Array { packed: false, .. }, Kind::Array { packed: false, .. }) => {
                element_class(self.old, from) == element_class(self.new, to)
            }
            (Kind::Array { .. }, Kind::Array { .. }) => {
                self.old.short_text(from) == self.new.short_text(to)
            }
            _ => old.signature() == new.signature(),
        };
        let pairs = old.edges().into_iter().zip(new.parts());
        self.parts.extend(
            pairs.map(|((variant, step, &from), &to)| (join_path(variant, step), from, to)),
        );
        if is_alike { Ok(()) } else { Err("Flink has another serializer for the new type".into()) }
    }

    /// Whether the type has changed inside a serializer class that does not compare its nested
    /// snapshots.
    fn has_unchecked_change(&self, from: Id, to: Id) -> bool {
        let class = self.classes.and_then(|classes| classes.of(&self.new[to]));
        class.is_some_and(|class| !class.compares_nested_snapshots())
            && self.old.extract(from) != self.new.extract(to)
    }

    fn enumeration(&mut self, old: &EnumType<Id>, new: &EnumType<Id>) -> Result<(), String> {
        let [before, after] = [old, new]
            .map(|all| all.variants.iter().map(|variant| &*variant.name).collect::<Vec<_>>());
        let known: HashSet<_> = after.iter().collect();
        if old.name != new.name {
            return Err("the class has another name".into());
        } else if let Some(gone) = before.iter().find(|name| !known.contains(name)) {
            return Err(format!("the variant `{gone}` is gone"));
        } else if before != after {
            self.changes.push(Change::new(
                Verdict::Reconfigured,
                "Flink keeps the old order of the variants, and appends the new ones",
            ));
        }
        Ok(())
    }

    fn pojo(&mut self, from: Id, to: Id) -> Result<(), String> {
        let ((old, old_registered, old_others), (new, new_registered, _)) =
            pojo(self.old, from).zip(pojo(self.new, to)).ok_or("")?;
        if old.name != new.name {
            return Err("the class has another name".into());
        }
        let places: HashMap<_, _> =
            new.fields.iter().map(|field| &field.name).zip(0usize..).collect();
        let mut kept = vec![false; new.fields.len()];
        for field in &old.fields {
            match places.get(&field.name).filter(|&&at| is_found(old, field, new, &new.fields[at]))
            {
                Some(&index) => {
                    kept[index] = true;
                    self.parts.push((field.name.clone(), field.ty, new.fields[index].ty));
                }
                None => self
                    .changes
                    .push(Change::removed_field().at(&field.name).from(self.old, field.ty)),
            }
        }
        for (field, _) in new.fields.iter().zip(kept).filter(|(_, kept)| !kept) {
            let added = Change::new(
                Verdict::AfterMigration,
                "is added, and keeps what the Java constructor gives it",
            );
            self.changes.push(added.at(&field.name).to(self.new, field.ty));
        }

        // A subclass that is no longer registered may still exist, but no snapshot can show that.
        let mut is_prefix = true;
        for (tag, &subclass) in old_registered.iter().enumerate() {
            let name = java_class(self.old, subclass);
            let found = new_registered.iter().position(|&own| java_class(self.new, own) == name);
            is_prefix &= found == Some(tag);
            // Flink's snapshot repeats under each subclass the classes that extend it, and
            // typeloom's does not. So compare each subclass without its own subclasses.
            let pair = |tag: usize| {
                (name, class_of(self.old, subclass), class_of(self.new, new_registered[tag]))
            };
            self.parts.extend(found.map(pair));
        }
        if !is_prefix || !old_others.is_empty() {
            self.changes.push(Change::new(
                Verdict::Reconfigured,
                "Flink keeps the old subclasses, whose classes must still exist",
            ));
        }
        Ok(())
    }

    fn foreign(&mut self, old: &Foreign<Id>, new: &Foreign<Id>) -> Result<(), String> {
        let Some((from, to)) = old
            .encoding
            .as_ref()
            .zip(new.encoding.as_ref())
            .filter(|(from, to)| from.name == to.name)
        else {
            return Err("Flink has another serializer for the new type".into());
        };
        let schemas = from.schema.as_deref().zip(to.schema.as_deref());
        if old.has_schema() && from.schema != to.schema {
            let classes = self.policy.class_table().map_err(|error| error.to_string())?;
            let class = classes.for_part(old);
            if class.zip(schemas).is_some_and(|(class, (old, new))| class.is_same_schema(old, new))
            {
                return Ok(());
            }
            let changes = compare_schemas(old, to, Rules::Flink, self.policy)?.into_iter();
            let migrates = class.is_none_or(|class| class.migrates());
            self.changes
                .extend(changes.map(|change| if migrates { change } else { refused(change) }));
        } else if !old.has_schema() && (old.name != new.name || from.version != to.version) {
            return Err("the class has another name or version".into());
        } else if from.schema != to.schema {
            self.changes.push(Change::new(Verdict::Reconfigured, "Kryo's registrations differ"));
        } else {
            self.parts.extend(old.shape.zip(new.shape).map(|(from, to)| (String::new(), from, to)));
        }
        Ok(())
    }
}

/// Makes a change incompatible. It is for a part whose Flink serializer allows no change, even if
/// typeloom's rules do.
fn refused(change: Change) -> Change {
    if change.verdict == Verdict::Incompatible {
        return change;
    }
    let description =
        "Flink needs the very same type here; convert the records with typeloom".into();
    Change { verdict: Verdict::Incompatible, description, ..change }
}

/// Whether Flink finds the old field `before` in the new class. It searches the class that declared
/// the field and its superclasses, so a field that moved down to a subclass is a different field.
fn is_found(old: &Record<Id>, before: &Field<Id>, new: &Record<Id>, after: &Field<Id>) -> bool {
    let (Some(was_in), is_in) = (&before.declared_by, &after.declared_by) else { return true };
    let Some(is_in) = is_in.as_ref().filter(|_| !was_in.is_empty()) else { return false };
    // Flink's own snapshots do not give the order of superclasses.
    let generation = |class| {
        [new, old].into_iter().find_map(|record| record.extends.iter().position(|own| own == class))
    };
    generation(is_in).zip(generation(was_in)).is_none_or(|(is_in, was_in)| is_in >= was_in)
}
