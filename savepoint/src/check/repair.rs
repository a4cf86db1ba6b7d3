//! Finds the rewrite edits that convert one type to another, including renames that preserve data.

use std::collections::BTreeMap;

use typeloom::descriptor::Kind;
use typeloom::{Change, ExecutionConfig, Migration, Snapshot};

use super::Fix;
use crate::serializers::{kryo_paths, nodes, with_field_names};

/// Returns the edits that convert `old` to `new`, or an empty list if typeloom's migration rules do
/// not allow the change. `configs` holds the old config and the new one.
pub(super) fn fixes(
    old: &Snapshot,
    new: &Snapshot,
    configs: (&ExecutionConfig, &ExecutionConfig),
) -> Vec<Fix> {
    let Ok(old) = &with_field_names(old, configs.0) else { return Vec::new() };
    let has_kryo = !kryo_paths(old).is_empty();
    let mut fixes = vec![if has_kryo { Fix::LikeWithClasses } else { Fix::Like }];
    let mut migration = Migration::new(old, new);
    let renamed = renamed_classes(old, new);
    for (from, to) in &renamed {
        migration = migration.rename_class(from, to);
        fixes.push(Fix::RenameClass(from.clone(), to.clone()));
    }
    let changes_of = |migration: &Migration| {
        migration.build(configs.0, configs.1).map(|converter| converter.changes().to_vec())
    };
    let Ok(changes) = changes_of(&migration) else {
        // What Kryo wrote can only be read with the job's classes, so it may still be convertible.
        return if has_kryo && renamed.is_empty() { fixes } else { Vec::new() };
    };
    let classes = classes_by_path(old);
    let removed: Vec<_> = changes.iter().filter(|change| is_removal(change)).collect();
    let mut taken = Vec::new();
    for field in &removed {
        let (parent, name) = field.path.rsplit_once('.').unwrap_or(("", &field.path));
        let Some(class) = classes.get(parent) else { continue };
        let class = renamed.get(class).unwrap_or(class);
        let from = format!("{class}.{name}");
        let keeps_it = |to: &&String| {
            let changes = changes_of(&migration.clone().rename_field(&from, *to));
            changes
                .is_ok_and(|all| !all.iter().any(|own| is_removal(own) && own.path == field.path))
        };
        match fields_of(class, new).iter().filter(keeps_it).collect::<Vec<_>>()[..] {
            // If both the name and the fields differ, this is a different class and not a rename.
            [] if !renamed.is_empty() => return Vec::new(),
            [] => {}
            [to] if taken
                .iter()
                .all(|(other, own)| *own != (class, to.clone()) || *other == from) =>
            {
                taken.push((from.clone(), (class, to.clone())));
                fixes.push(Fix::RenameField(from, to.clone()));
            }
            _ => return vec![fixes.swap_remove(0), Fix::RenameSomeField],
        }
    }
    fixes
}

fn is_removal(change: &Change) -> bool {
    change.loses_data && change.new_type.is_none()
}

/// Maps each class that only `old` has to the class at the same path that only `new` has.
fn renamed_classes(old: &Snapshot, new: &Snapshot) -> BTreeMap<String, String> {
    let [before, after] = [old, new].map(classes_by_path);
    let has = |classes: &BTreeMap<String, String>, class| classes.values().any(|own| own == class);
    let pairs = before.iter().filter_map(|(path, from)| Some((from, after.get(path)?)));
    let renamed = pairs.filter(|&(from, to)| !has(&after, from) && !has(&before, to));
    renamed.map(|(from, to)| (from.clone(), to.clone())).collect()
}

fn classes_by_path(snapshot: &Snapshot) -> BTreeMap<String, String> {
    let class_of = |(path, kind): (String, &Kind<usize>)| match kind {
        Kind::Record(record) => Some((path, record.name.clone())),
        Kind::Enum(all) => Some((path, all.name.clone())),
        Kind::Foreign(part) if part.is_kryo() => Some((path, part.name.clone())),
        _ => None,
    };
    let classes = nodes(snapshot).into_iter().filter_map(class_of);
    classes.filter(|(_, class)| !class.is_empty() && !class.starts_with("java.")).collect()
}

fn fields_of(class: &str, snapshot: &Snapshot) -> Vec<String> {
    let fields = nodes(snapshot).into_iter().find_map(|(_, kind)| match kind {
        Kind::Record(record) if record.name == class => Some(&record.fields),
        _ => None,
    });
    fields.into_iter().flatten().map(|field| field.name.clone()).collect()
}
