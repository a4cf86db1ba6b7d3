//! typeloom's evolution rules for types with fields, which are matched by name or by position.

use std::collections::HashMap;
use std::sync::Arc;

use super::adapters;
use super::matching::{Adapted, MatchKey, NodeMatcher, NodePair, by_name};
use super::report::{Change, Verdict};
use crate::bytes::leaf::Basic;
use crate::bytes::wire::Flag;
use crate::descriptor::{Accessor, Binding, Field, Id, Kind, Record, Style, released};
use crate::engine::structure::field_flag;
use crate::error::join_path;
use crate::types::access::{FreshField, VariantMap};
use crate::types::value::is_dynamic;

/// How old fields are matched to new fields.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum FieldMatching {
    ByName,
    ByPosition,
    /// By their order in the Rust source, which for a POJO differs from the written order.
    AsDeclared,
}

impl FieldMatching {
    pub(super) fn of(by_position: bool) -> Self {
        if by_position { Self::ByPosition } else { Self::ByName }
    }

    /// For each old field, the index of the new one that it goes to.
    fn find(self, old: &[Field<Id>], new: &[Field<Id>]) -> Vec<Option<usize>> {
        if self != Self::ByName {
            let mut indexes = Vec::from_iter(0..new.len());
            if self == Self::AsDeclared {
                indexes.sort_by_key(|&index| new[index].declared_at);
            }
            return (0..old.len()).map(|position| indexes.get(position).copied()).collect();
        }
        let known = by_name(new.iter().map(|field| (&*field.name, &*field.aliases)));
        let found = old.iter().map(|field| {
            let index = *known.get(&*field.name)?;
            Some((index, new[index].name == field.name))
        });
        // An alias does not take the place of a field that is still there under its own name.
        let mut taken = vec![false; new.len()];
        found.clone().flatten().for_each(|(index, is_own_name)| taken[index] |= is_own_name);
        let mut claim = |(index, is_own_name): (usize, bool)| {
            (is_own_name || !std::mem::replace(&mut taken[index], true)).then_some(index)
        };
        found.map(|found| found.and_then(&mut claim)).collect()
    }
}

/// Detects an alias that matches a removed field only up to spelling. `rename_all` does not apply
/// to aliases, so an alias in Rust's spelling would lose the old values. `removed` maps the
/// [`normalized`] name of each removed field to its written name.
fn misspelt_alias(added: &Field<Id>, removed: &HashMap<String, &str>) -> Option<Change> {
    added.aliases.iter().find_map(|alias| {
        let written = removed.get(&normalized(alias)).filter(|written| *written != alias)?;
        let reason = format!(
            "has the alias `{alias}`, but the old field was written as `{written}`; \
             give `alias = {written:?}`"
        );
        Some(Change::new(Verdict::Incompatible, reason))
    })
}

/// Detects a field whose name and aliases match two old fields, so that it could take the values of
/// either.
fn ambiguous_alias(field: &Field<Id>, taken: &str, removed: &[&str]) -> Option<Change> {
    let rival = removed.iter().find(|&name| field.aliases.iter().any(|alias| alias == name))?;
    let reason = format!(
        "could take the values of `{taken}` or of `{rival}`, since the old type has both; \
         restore into a type that has just one of these names"
    );
    Some(Change::new(Verdict::Incompatible, reason))
}

/// The name in lower case and without separators, which is the same under every `rename_all`.
fn normalized(name: &str) -> String {
    name.replace(['_', '-'], "").to_lowercase()
}

impl NodeMatcher<'_> {
    pub(crate) fn composite(&mut self, pair: NodePair, new: Id, binding: Binding) -> Adapted {
        match (&self.old[pair.old].kind, &self.new[new].kind) {
            (Kind::Record(old), Kind::Record(new)) => self.record(pair, old, new, &binding),
            (Kind::Enum(old), Kind::Enum(new)) => self.enumeration(pair, old, new, &binding),
            (Kind::Hierarchy(old), Kind::Hierarchy(new)) => {
                self.hierarchy(pair, old, new, &binding)
            }
            (Kind::Record(old), Kind::Hierarchy(classes)) if old.style == Style::Pojo => {
                self.class_in_hierarchy(pair, &old.name, classes, binding)
            }
            (Kind::Hierarchy(_), Kind::Record(_)) => self.one_of(pair, binding),
            (Kind::Record(_) | Kind::Basic(_), Kind::Foreign(new))
                if self.policy.needs_jvm(new) =>
            {
                Err(format!("the new type needs Kryo; {}", released::kryo_remedy()))
            }
            (_, Kind::Foreign(_)) => {
                Err("the new type has a serializer of its own, which cannot take the old values; \
                     restore as the old type under the old config, and convert the values"
                    .into())
            }
            _ => Err("these are different kinds of type".into()),
        }
    }

    /// Picks the advice for an error message, by whether the new type is from Rust or from Java. A
    /// snapshot that allows nulls anywhere is taken to be Flink's.
    pub(super) fn remedy<T>(&self, in_rust: T, in_java: T) -> T {
        if self.new_facts.nulls_anywhere { in_java } else { in_rust }
    }

    /// Fails unless the old class name is the new name or one of its aliases. Notes a rename.
    pub(super) fn same_class(
        &mut self,
        old: &str,
        new: &str,
        aliases: &[String],
    ) -> Result<(), String> {
        if old != new && !aliases.iter().any(|alias| alias == old) {
            let remedy = self.remedy(
                format!("add `#[type_info(alias = {old:?})]`"),
                format!("give `{} '{old}' '{new}'`", crate::Setting::RENAME_CLASS),
            );
            return Err(format!("the class has another name; if it is the same one, {remedy}"));
        } else if old != new {
            self.changes.push(Change::rename("is renamed"));
        }
        Ok(())
    }

    fn record(
        &mut self,
        mut pair: NodePair,
        old: &Record<Id>,
        new: &Record<Id>,
        binding: &Binding,
    ) -> Adapted {
        if old.style.is_row() && !new.style.is_row() {
            return self.row_as_struct(pair, old, new, binding);
        } else if old.style == Style::CaseClass && matches!(new.style, Style::Pojo | Style::Tuple) {
            return self.case_class_in_java(pair, old, new, binding);
        } else if old.style != new.style && !(old.style.is_row() && new.style.is_row()) {
            return Err("these are different kinds of record".into());
        } else if old.style == Style::Tuple && old.fields.len() != new.fields.len() {
            return Err(
                "a tuple cannot change its number of fields, which have no names to match by"
                    .into(),
            );
        } else if old.style == Style::Row && new.style == Style::LegacyRow {
            return Err("the new Row has no kinds".into());
        } else if old.style != new.style {
            self.note(Verdict::AfterMigration, "the Row now has a kind");
        } else if old.style != Style::Tuple {
            self.same_class(&old.name, &new.name, &new.aliases)?;
        }
        if old.style.is_row() {
            pair.old_nulls = true;
            pair.new_nulls = true;
        }
        let by_position = old.style != Style::Pojo
            && (Field::are_unnamed(&old.fields) || Field::are_unnamed(&new.fields));
        let (keys, map) = self.fields(
            pair,
            old.style,
            &old.fields,
            &new.fields,
            FieldMatching::of(by_position),
            "",
        );
        Ok((self.with_parts(pair.old, keys), adapters::with_fields(binding, map, None)))
    }

    /// A Scala case class or tuple goes to a Java tuple by position, and to a POJO by name.
    fn case_class_in_java(
        &mut self,
        pair: NodePair,
        old: &Record<Id>,
        new: &Record<Id>,
        binding: &Binding,
    ) -> Adapted {
        let matching = FieldMatching::of(new.style == Style::Tuple);
        let found = matching.find(&old.fields, &new.fields);
        let unplaced = old.fields.iter().zip(found).find(|(_, place)| place.is_none());
        if new.style == Style::Tuple && old.fields.len() != new.fields.len() {
            return Err("the tuple has another number of fields than the case class".into());
        } else if let Some((field, _)) = unplaced.filter(|_| Field::are_unnamed(&old.fields)) {
            let name = &field.name;
            let remedy = self.remedy(
                format!("add `#[type_info(alias = {name:?})]` to the field that takes it"),
                format!("give the class with `{}`, or rename that field", crate::Setting::CLASSES),
            );
            return Err(format!(
                "no snapshot has the name of the case class's field `{name}`; {remedy}"
            ));
        } else if new.style == Style::Pojo {
            self.same_class(&old.name, &new.name, &new.aliases)?;
        }
        self.note(Verdict::AfterMigration, "was a Scala case class");
        let (keys, map) = self.fields(pair, old.style, &old.fields, &new.fields, matching, "");
        Ok((self.with_parts(pair.old, keys), adapters::with_fields(binding, map, None)))
    }

    /// Matches an old Row to a struct or a tuple, which can hold only inserts, and nulls only in
    /// its Options.
    fn row_as_struct(
        &mut self,
        pair: NodePair,
        old: &Record<Id>,
        new: &Record<Id>,
        binding: &Binding,
    ) -> Adapted {
        let matching = if !Field::are_unnamed(&old.fields) && !Field::are_unnamed(&new.fields) {
            FieldMatching::ByName
        } else if old.fields.len() == new.fields.len() && new.extends.is_empty() {
            FieldMatching::AsDeclared
        } else {
            return Err("with no names to match by, the type must declare just the Row's fields, in their order".into());
        };
        self.changes.push(Change::narrowing(
            "these are different kinds of record; `create_serializer_for` reads the Rows that are inserts",
        ));
        let pair = NodePair { old_nulls: true, ..pair };
        let (keys, map) = self.fields(pair, old.style, &old.fields, &new.fields, matching, "");
        let only_inserts = Some("the Row is no insert, and only a `Row` can hold its kind");
        Ok((self.with_parts(pair.old, keys), adapters::with_fields(binding, map, only_inserts)))
    }

    /// The old node, with `keys` for its parts.
    pub(super) fn with_parts(&self, id: Id, keys: Vec<MatchKey>) -> Kind<MatchKey> {
        let mut keys = keys.into_iter();
        self.old[id].kind.map(|&old| keys.next().unwrap_or(MatchKey::Dropped(old)))
    }

    /// Matches the fields of a record or a variant. Returns the match key of each old field, and
    /// the map from the old fields to the new ones.
    pub(super) fn fields(
        &mut self,
        pair: NodePair,
        style: Style,
        old: &[Field<Id>],
        new: &[Field<Id>],
        matching: FieldMatching,
        variant: &str,
    ) -> (Vec<MatchKey>, VariantMap) {
        let mut map = VariantMap { fields: matching.find(old, new), ..VariantMap::default() };
        let mut taken = vec![false; new.len()];
        map.fields.iter().flatten().for_each(|&index| taken[index] = true);

        let flag = field_flag(style);
        let mut keys = Vec::new();
        for (field, &target) in old.iter().zip(&map.fields) {
            let at = |change: Change| {
                change.at(&join_path(variant, &field.name)).from(self.old, field.ty)
            };
            let Some(target) = target.map(|index| &new[index]) else {
                self.changes.push(at(
                    Change::removed_field().unwritable(self.why_unfilled(pair, style, field))
                ));
                keys.push(MatchKey::Dropped(field.ty));
                continue;
            };
            if matching == FieldMatching::ByName && target.name != field.name {
                let renamed = Change::rename(format!("is renamed to `{}`", target.name));
                self.changes.push(at(renamed).to(self.new, target.ty));
            }
            keys.push(MatchKey::Part(
                NodePair { old: field.ty, new: target.ty, ..pair },
                flag,
                flag,
            ));
        }
        if !map.fields.iter().flatten().is_sorted() {
            self.changes.push(
                Change::new(Verdict::AfterMigration, "has its fields in another order").at(variant),
            );
        }
        let removed = old.iter().zip(&map.fields).filter(|(_, target)| target.is_none());
        let removed: Vec<_> = removed.map(|(field, _)| &*field.name).collect();
        for (field, target) in
            old.iter().zip(&map.fields).filter(|_| matching == FieldMatching::ByName)
        {
            let Some(target) = target.map(|index| &new[index]) else { continue };
            if let Some(change) = ambiguous_alias(target, &field.name, &removed) {
                let change = change.at(&join_path(variant, &field.name));
                self.changes.push(change.from(self.old, field.ty).to(self.new, target.ty));
            }
        }
        let removed = removed.into_iter().map(|name| (normalized(name), name)).collect();
        for (index, field) in new.iter().enumerate().filter(|&(index, _)| !taken[index]) {
            let change = misspelt_alias(field, &removed).unwrap_or_else(|| {
                self.added(field, index, pair.new_nulls && flag != Flag::None, &mut map)
            });
            self.changes.push(change.at(&join_path(variant, &field.name)).to(self.new, field.ty));
        }
        (keys, map)
    }

    /// Why a field that only the old layout has cannot be written as null or as its default.
    fn why_unfilled(
        &self,
        pair: NodePair,
        style: Style,
        field: &Field<Id>,
    ) -> Option<&'static str> {
        let has_room = field_flag(style) != Flag::None && !pair.encoded;
        if self.old.is_optional(field.ty) || (pair.has_schema && field.has_default) {
            None
        } else if !(has_room && self.old_facts.nulls_anywhere) {
            Some("the layout needs a value here; add the field to the type")
        } else {
            let may_be_primitive =
                style == Style::Pojo && self.old.basic(field.ty).is_some_and(Basic::is_primitive);
            may_be_primitive.then_some("the Java field may be a primitive, which has no null; add it to the type, as an `Option` if it is boxed")
        }
    }

    /// Adds to `map` the value for a field that only the new type has, and returns the change.
    fn added(
        &self,
        field: &Field<Id>,
        index: usize,
        may_be_null: bool,
        map: &mut VariantMap,
    ) -> Change {
        let (id, binding) = self.new.through_passes(field.ty);
        let (how, fresh): (_, FreshField) = match field.default {
            _ if field.has_default && is_dynamic(&self.new[id]) => {
                return Change::new(
                    Verdict::Incompatible,
                    "is added with a default, which only the Rust type has",
                );
            }
            Some(default) => ("its default", Arc::new(default.fill)),
            None if field.has_default => ("its default", adapters::null(binding.clone())),
            None if may_be_null || self.new.is_optional(id) => {
                if let Accessor::Direct(access) = &binding.accessor {
                    map.nulls.push((index, access.clone()));
                }
                ("null", adapters::null(binding.clone()))
            }
            None => {
                let remedy = self.remedy(
                    "make it an `Option` or add `#[type_info(default)]`",
                    "give it a type that can be null",
                );
                let reason = format!(
                    "is added, but old records have no value for it, and it has no default; {remedy}"
                );
                return Change::new(Verdict::Incompatible, reason);
            }
        };
        let reads_as_null = field.default.is_none_or(|default| binding.is_null(&*(default.make)()));
        map.fresh.push((index, fresh));
        map.unwritten.push((index, adapters::must_be_null(binding, field.name.clone())));
        let lost = "the layout has no such field, so its value would be lost; remove it, or mark it `skip`";
        Change::new(Verdict::AfterMigration, format!("is added, and reads as {how}"))
            .unwritable((!reads_as_null).then_some(lost))
    }
}
