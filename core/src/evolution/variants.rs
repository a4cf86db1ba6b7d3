//! typeloom's evolution rules for enums, class hierarchies and unions.

use super::adapters;
use super::matching::{Adapted, MatchKey, NodeMatcher, NodePair, by_name};
use super::records::FieldMatching;
use super::report::{Cause, Change, Verdict};
use crate::bytes::wire::Flag;
use crate::descriptor::{Binding, EnumType, Field, Graph, Hierarchy, Id, Kind, Style, Variant};
use crate::types::access::VariantMap;

/// For each old variant, its map to a new variant, or why the new type cannot read it.
type Maps = Vec<Result<VariantMap, String>>;

/// Returns the base class if `id` is a class hierarchy, and otherwise `id`.
pub(super) fn class_of(graph: &Graph, id: Id) -> Id {
    if let Kind::Hierarchy(classes) = &graph[id].kind { classes.base } else { id }
}

fn names_of(graph: &Graph, id: Id) -> (&str, &[String]) {
    match &graph[class_of(graph, id)].kind {
        Kind::Record(record) => (&record.name, &record.aliases),
        _ => (graph.name(id).unwrap_or_default(), &[]),
    }
}

impl NodeMatcher<'_> {
    pub(super) fn enumeration(
        &mut self,
        pair: NodePair,
        old: &EnumType<Id>,
        new: &EnumType<Id>,
        binding: &Binding,
    ) -> Adapted {
        self.same_class(&old.name, &new.name, &new.aliases)?;
        let known = by_name(new.variants.iter().map(|variant| (&*variant.name, &*variant.aliases)));
        let mut keys = Vec::new();
        let mut maps = Maps::new();
        for variant in &old.variants {
            let Some(&index) = known.get(&*variant.name).filter(|_| variant.obstacle.is_none())
            else {
                keys.extend(variant.fields.iter().map(|field| MatchKey::Dropped(field.ty)));
                maps.push(self.missing_variant(variant, new));
                continue;
            };
            let target = &new.variants[index];
            let is_alias = target.name != variant.name;
            if is_alias {
                self.changes.push(Change::rename(format!(
                    "the variant `{}` is renamed to `{}`",
                    variant.name, target.name
                )));
            }
            let earlier = self.changes.len();
            let places = FieldMatching::of(
                Field::are_unnamed(&variant.fields) || Field::are_unnamed(&target.fields),
            );
            let (own_keys, map) = self.fields(
                pair,
                Style::Tuple,
                &variant.fields,
                &target.fields,
                places,
                &variant.name,
            );
            keys.extend(own_keys);
            // A fatal change in one variant still leaves the other variants readable.
            let mut map = Ok(VariantMap { variant: index, is_alias, ..map });
            for change in self.changes[earlier..].iter_mut().filter(|change| change.is_fatal()) {
                map = Err(format!("`{}` {}", change.path, change.description));
                change.cause = Cause::Narrowing;
            }
            maps.push(map);
        }
        let names = new.variants.iter().map(|variant| &*variant.name);
        self.renumbered("variants", &maps, maps.len(), names);
        Ok((self.with_parts(pair.old, keys), binding.remapped(maps)))
    }

    /// An old variant that the new enum lacks goes to the one marked `other`, if there is one.
    fn missing_variant(
        &mut self,
        variant: &Variant<Id>,
        new: &EnumType<Id>,
    ) -> Result<VariantMap, String> {
        let name = &variant.name;
        let Some(other) = new.other().filter(|_| variant.obstacle.is_none()) else {
            let remedy = self.remedy(
                format!("keep it, or add `#[type_info(alias = \"{name}\")]` to another"),
                "keep it".into(),
            );
            let gone = || format!("the variant `{name}` is gone; {remedy}");
            let reason = variant.obstacle.clone().unwrap_or_else(gone);
            self.changes.push(Change::narrowing(&reason));
            return Err(reason);
        };
        let description =
            format!("the variant `{name}` is gone, and reads as `{}`", new.variants[other].name);
        self.changes
            .push(Change { loses_data: true, ..Change::new(Verdict::AfterMigration, description) });
        let fields = vec![None; variant.fields.len()];
        Ok(VariantMap { variant: other, fields, is_read_only: true, ..VariantMap::default() })
    }

    /// Notes whether the first `numbered` variants have moved, and which of `names` are new.
    fn renumbered<'n>(
        &mut self,
        what: &str,
        maps: &Maps,
        numbered: usize,
        names: impl Iterator<Item = &'n str>,
    ) {
        let Ok(maps) = maps.iter().map(Result::as_ref).collect::<Result<Vec<_>, _>>() else {
            return;
        };
        if maps.iter().take(numbered).enumerate().any(|(index, map)| map.variant != index) {
            self.note(Verdict::Reconfigured, format!("its {what} have other numbers"));
        }
        let mut added: Vec<_> = names.map(Some).collect();
        maps.iter().for_each(|map| added[map.variant] = None);
        let added: Vec<_> = added.into_iter().flatten().collect();
        if !added.is_empty() {
            let change = Change::new(
                Verdict::Reconfigured,
                format!("has the new {what} [{}]", added.join(", ")),
            );
            self.changes.push(Change { keeps_bytes: true, ..change });
        }
    }

    pub(super) fn hierarchy(
        &mut self,
        pair: NodePair,
        old: &Hierarchy<Id>,
        new: &Hierarchy<Id>,
        binding: &Binding,
    ) -> Adapted {
        let graph = self.new;
        let members: Vec<_> = new.members().copied().collect();
        let known = by_name(members.iter().map(|&member| names_of(graph, member)));
        let mut keys = Vec::new();
        let mut maps = Maps::new();
        for (index, &member) in old.members().enumerate() {
            let name = names_of(self.old, member).0;
            let variant = match index {
                0 => Some(0),
                _ if Some(member) == old.fallback => new.fallback.map(|_| members.len() - 1),
                _ => known.get(name).copied(),
            };
            let Some(variant) = variant else {
                let reason =
                    format!("the subclass `{name}` is gone; keep it, or keep it registered");
                self.changes.push(Change::narrowing(&reason));
                keys.push(MatchKey::Dropped(member));
                maps.push(Err(reason));
                continue;
            };
            let is_alias = name != names_of(graph, members[variant]).0;
            let is_tagged = index <= old.registered.len();
            if is_tagged != (variant <= new.registered.len()) || (!is_tagged && is_alias) {
                self.note(
                    Verdict::Reconfigured,
                    format!("the subclass `{name}` is marked in another way"),
                );
            }
            // An instance is written directly as its concrete class, so the subclasses of a
            // subclass are never reached through it.
            let is_whole = index == 0 || graph.name(members[variant]).is_none();
            let old = if is_whole { member } else { class_of(self.old, member) };
            keys.push(MatchKey::Part(
                NodePair { old, new: members[variant], ..pair },
                Flag::None,
                Flag::None,
            ));
            maps.push(Ok(VariantMap { is_alias, ..VariantMap::new(variant, [0]) }));
        }
        let names = members.iter().map(|&member| names_of(graph, member).0);
        self.renumbered("subclasses", &maps, 1 + old.registered.len(), names);
        Ok((self.with_parts(pair.old, keys), binding.remapped(maps)))
    }

    /// Matches the old class `name` to a member of the new hierarchy `classes`.
    pub(super) fn class_in_hierarchy(
        &mut self,
        pair: NodePair,
        name: &str,
        classes: &Hierarchy<Id>,
        binding: Binding,
    ) -> Adapted {
        let members: Vec<_> = classes.members().copied().collect();
        let known = by_name(members.iter().map(|&member| names_of(self.new, member)));
        let variant =
            *known.get(name).ok_or_else(|| format!("`{name}` is not one of the new classes"))?;
        let verdict = if variant == 0 { Verdict::AsIs } else { Verdict::AfterMigration };
        self.note(verdict, "is now part of a class hierarchy");
        let (kind, inner) = self.adapt(NodePair { new: members[variant], ..pair }, 0)?;
        Ok((kind, adapters::into_variant(binding, variant, inner)))
    }

    /// Matches an old union or class hierarchy to a new type that is the content of some branch.
    pub(super) fn one_of(&mut self, pair: NodePair, binding: Binding) -> Adapted {
        let is_union = self.old[pair.old].kind.is_untagged();
        let mut keys = Vec::new();
        let mut obstacles = Vec::new();
        let mut writable = Vec::new();
        for (index, &branch) in self.old[pair.old].kind.parts().enumerate() {
            let branch_pair = NodePair {
                old: if is_union { branch } else { class_of(self.old, branch) },
                ..pair
            };
            let name = self.old.variant(pair.old, index).map_or("", |(name, _)| name);
            match self.try_branch(branch_pair) {
                Ok((is_changed, binding)) => {
                    keys.push(MatchKey::Inner(branch_pair));
                    obstacles.push(None);
                    writable.push((is_changed, index, binding));
                }
                Err(reason) => {
                    keys.push(MatchKey::Dropped(branch));
                    obstacles.push(Some(if is_union {
                        format!("the type cannot hold the union's `{name}`: {reason}")
                    } else {
                        format!("old records may hold subclasses, and the new type is no `{name}`")
                    }));
                }
            }
        }
        let mut reasons = obstacles.iter().flatten().cloned();
        if writable.is_empty() {
            return Err(reasons.next().unwrap_or_else(|| "the union has no branch".into()));
        }
        self.changes.extend(reasons.map(Change::narrowing));
        self.note(Verdict::AfterMigration, "is no longer one of several types");
        // A value is written to the branch of its own type, if there is one.
        writable.sort_by_key(|(is_changed, ..)| *is_changed);
        let writable = writable.into_iter().map(|(_, index, binding)| (index, binding)).collect();
        Ok((self.with_parts(pair.old, keys), adapters::one_of(binding, obstacles, writable)))
    }

    /// Tries to match one branch to the new type. Returns whether the branch's outermost node
    /// changes and its binding, or why the new type cannot read it.
    fn try_branch(&self, pair: NodePair) -> Result<(bool, Binding), String> {
        if self.old[pair.old].kind.is_untagged() {
            return Err("it is a union itself".into());
        }
        let mut trial = NodeMatcher { changes: vec![], undescribed: vec![], ..*self };
        let (_, binding) = trial.adapt(pair, 0)?;
        match trial.changes.iter().find(|change| change.is_fatal()) {
            Some(fatal) => Err(format!("`{}` {}", fatal.path, fatal.description)),
            None => Ok((!trial.changes.is_empty(), binding)),
        }
    }
}
