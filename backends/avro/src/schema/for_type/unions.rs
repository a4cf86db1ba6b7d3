//! Matches each branch of a union to a variant of the Rust type.

use std::collections::HashSet;

use typeloom_core::descriptor::{EnumType, Field, Id, Kind, Variant};

use super::names::{class_name, is_named};
use super::{AvroDescriber, is_in_step, read_by};
use crate::datum::{natural_basic, reads_as};
use crate::schema::from_descriptor::time_with_fallback;
use crate::schema::to_descriptor::{NodeSource, natural_kind, only_value};
use crate::schema::{Ty, Type};

/// How well a branch matches a variant, from best to worst.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Fit {
    /// The branch is a record that has the variant's name and its fields.
    Fields,
    /// The variant holds the branch, and has exactly its full name, including any namespace.
    FullName,
    /// The variant holds the branch, and is named after it.
    Name,
    /// The names differ, but the variant holds a value of the branch's type.
    SameType,
    /// The names differ, but the variant holds a type that the branch can be converted to.
    Converted,
}

impl AvroDescriber<'_> {
    /// Whether the node's variants stand for the branches of a union.
    pub(super) fn has_branches(&self, id: Id) -> bool {
        crate::datum::has_branches(self.graph, id) && !self.graph[id].kind.is_untagged()
    }

    /// Describes a union for a type that has no variants for its branches.
    pub(super) fn union(&self, ty: Ty, branches: &[Ty], wanted: Id) -> Option<Kind<NodeSource>> {
        if let Some(only) = only_value(self.schema, branches) {
            return self.value(only, wanted);
        }
        let has_no_variants =
            matches!(&self.graph[wanted].kind, Kind::Enum(all) if all.variants.is_empty());
        if branches.is_empty() && has_no_variants {
            return Some(self.copy(wanted));
        }
        let values: Vec<_> = self.schema.values(branches).map(|(_, ty)| &self.schema[ty]).collect();
        if let ([time, native], Some(basic)) = (&values[..], self.basic(wanted))
            && native.is_plain_bytes()
            && time_with_fallback(basic).is_some_and(|own| time.logical == Some(own))
        {
            return Some(Kind::Basic(basic));
        }
        Some(natural_kind(self.schema, NodeSource::Values(ty, Some(wanted))))
    }

    /// Describes a union for a Rust type that has variants. Any other Avro type is treated as a
    /// union with one branch.
    pub(super) fn variants(&self, ty: Ty, wanted: Id) -> Option<Kind<NodeSource>> {
        let branches: Vec<Ty> = match &self.schema[ty].ty {
            Type::Union(branches) => self.schema.values(branches).map(|(_, ty)| ty).collect(),
            _ => vec![ty],
        };
        // A generated schema wraps each value in a record that is named after the variant.
        let held = |ty: Ty, name: &str, id: Id| match self.inside_wrapper(ty, name) {
            Some(inside) => Some(read_by(inside, id)),
            None => self.schema[ty].only_field("value").is_none().then_some(read_by(ty, id)),
        };
        match (&self.graph[wanted].kind, &branches[..]) {
            (Kind::Enum(all), _) => Some(self.enumeration(&branches, all)),
            (&Kind::Either { left, right, scala }, &[first, second]) => Some(Kind::Either {
                left: held(first, "left", left)?,
                right: held(second, "right", right)?,
                scala,
            }),
            (&Kind::ScalaOption(inner), &[none, some])
                if is_named(&self.schema[none].name, "None") =>
            {
                Some(Kind::ScalaOption(read_by(self.inside_wrapper(some, "Some")?, inner)))
            }
            (Kind::Hierarchy(_), [_, _, ..]) => self.hierarchy(&branches, wanted),
            // A single record that is not a generated wrapper is described as a plain class, and
            // core finds that class in the hierarchy.
            (Kind::Hierarchy(classes), &[only]) => {
                let class = classes.members().find(|&&class| self.fit(only, class).is_some());
                match self.schema[only]
                    .only_field("value")
                    .filter(|&inside| self.fit(inside, classes.base).is_some())
                {
                    Some(_) => self.hierarchy(&branches, wanted),
                    None => self.value(only, *class?),
                }
            }
            _ => None,
        }
    }

    fn hierarchy(&self, branches: &[Ty], wanted: Id) -> Option<Kind<NodeSource>> {
        let Kind::Hierarchy(classes) = &self.graph[wanted].kind else { return None };
        let mut members = Vec::new();
        let mut fallback = None;
        for &branch in branches.iter() {
            let ty = self.schema[branch].only_field("value").filter(|_| fallback.is_none())?;
            if self.schema[ty].is_plain_bytes() {
                fallback = Some(NodeSource::Copy(classes.fallback?));
                continue;
            }
            let is_class = |&class: &Id| {
                self.graph.name(class).is_some_and(|name| is_named(&self.schema[branch].name, name))
            };
            let class = classes
                .members()
                .copied()
                .find(|class| is_class(class) || self.fit(ty, *class).is_some());
            members.push(NodeSource::Type(ty, class));
        }
        let (&base, subclasses) = members.split_first()?;
        let mut kind = Kind::hierarchy(base, vec![], subclasses.into());
        if let Kind::Hierarchy(described) = &mut kind {
            described.fallback = fallback;
        }
        Some(kind)
    }

    fn enumeration(&self, branches: &[Ty], wanted: &EnumType<Id>) -> Kind<NodeSource> {
        let mut candidates: Vec<(Fit, usize, usize)> = Vec::new();
        for (branch, &ty) in branches.iter().enumerate() {
            let fits = wanted.variants.iter().enumerate();
            let fits = fits.filter_map(|(index, variant)| {
                Some((self.variant_fit(ty, variant)?, branch, index))
            });
            let mut fits = Vec::from_iter(fits);
            fits.sort();
            // A branch that fits two variants equally well stays unmatched, to avoid a guess.
            let is_clear = fits.get(1).is_none_or(|second| second.0 != fits[0].0);
            candidates.extend(fits.first().filter(|_| is_clear));
        }
        candidates.sort();
        let mut chosen = vec![None; branches.len()];
        let mut taken = HashSet::new();
        for (fit, branch, index) in
            candidates.into_iter().filter(|&(.., index)| taken.insert(index))
        {
            chosen[branch] = Some((fit, &wanted.variants[index]));
        }
        let variant =
            |(&ty, chosen): (&Ty, Option<(Fit, &Variant<Id>)>)| match (chosen, &self.schema[ty].ty)
            {
                (Some((Fit::Fields, variant)), Type::Record(fields)) => {
                    (variant.name.clone(), self.fields(fields, &variant.fields, None))
                }
                (Some((_, variant)), _) => {
                    (variant.name.clone(), Field::positional([read_by(ty, variant.fields[0].ty)]))
                }
                (None, _) => {
                    // Another branch may be matched to a variant of this name, and names must
                    // differ.
                    let label = self.schema[ty].label();
                    let is_taken = wanted.variants.iter().any(|own| own.name == label);
                    let name =
                        if is_taken { format!("{label} of the writer") } else { label.into() };
                    (name, Field::positional([NodeSource::Type(ty, None)]))
                }
            };
        let mut kind =
            Kind::enumeration(&wanted.name, branches.iter().zip(chosen.clone()).map(variant));
        if let Kind::Enum(described) = &mut kind {
            for ((variant, &ty), chosen) in described.variants.iter_mut().zip(branches).zip(chosen)
            {
                if chosen.is_none() {
                    variant.obstacle = self.obstacle(ty, wanted);
                }
            }
        }
        kind
    }

    /// Explains why an unmatched branch cannot be read although some variant fits it or has its
    /// name. Returns `None` if the Rust type simply has no variant for it.
    fn obstacle(&self, ty: Ty, wanted: &EnumType<Id>) -> Option<String> {
        let label = self.schema[ty].label();
        if wanted.variants.iter().any(|variant| self.variant_fit(ty, variant).is_some()) {
            return Some(format!(
                "the branch `{label}` has no variant to itself; add one, with `#[type_info(alias = \"{label}\")]`"
            ));
        }
        let has_label = |variant: &Variant<Id>| {
            [&variant.name].into_iter().chain(&variant.aliases).any(|name| is_named(label, name))
        };
        let variant = wanted.variants.iter().find(|variant| has_label(variant))?;
        Some(format!(
            "the variant `{}` cannot hold the branch `{label}` of the writer",
            variant.name
        ))
    }

    fn variant_fit(&self, ty: Ty, variant: &Variant<Id>) -> Option<Fit> {
        let node = &self.schema[ty];
        let mut names = [&variant.name].into_iter().chain(&variant.aliases);
        let has_name = names.any(|name| {
            is_named(node.label(), name)
                || name.eq_ignore_ascii_case(node.label())
                || (name.contains('.') && is_named(node.label(), &name.replace('.', "_")))
        });
        let held = match &variant.fields[..] {
            [only] if only.name == "f0" && node.only_field("f0").is_none() => only.ty,
            wanted => {
                let Type::Record(fields) = &node.ty else { return None };
                return (has_name && is_in_step(&self.fields(fields, wanted, None), wanted))
                    .then_some(Fit::Fields);
            }
        };
        let is_record = matches!(node.ty, Type::Record(_));
        match self.fit(ty, held) {
            // The match is accepted so that core can report which record needs an alias.
            None => (has_name && is_record).then_some(Fit::Name),
            Some(_) if variant.name == node.label() => Some(Fit::FullName),
            fit => fit.map(|fit| if has_name { Fit::Name } else { fit }),
        }
    }

    /// How well the Rust type `wanted` matches `ty`, which is not a union. Nested types are not
    /// compared.
    fn fit(&self, ty: Ty, wanted: Id) -> Option<Fit> {
        let node = &self.schema[ty];
        let wanted = self.bare(ty, self.graph.without_nulls(wanted));
        let is_class = |name: &String, aliases: &[String]| {
            let known = class_name(&node.name, name, aliases);
            (known == *name || aliases.contains(&known)).then_some(Fit::SameType)
        };
        match (&node.ty, &self.graph[wanted].kind) {
            (_, Kind::Basic(basic)) => match natural_basic(node) {
                Some(natural) if natural == basic.unboxed() => Some(Fit::SameType),
                Some(natural) if natural.widens_to(*basic) => Some(Fit::Converted),
                _ => reads_as(node, basic.unboxed()).then_some(Fit::Converted),
            },
            (Type::Bytes | Type::Fixed(_), _) if self.graph.is_bytes(wanted) => {
                Some(if node.logical.is_none() { Fit::SameType } else { Fit::Converted })
            }
            (Type::Record(_), Kind::Record(record)) => is_class(&record.name, &record.aliases),
            (Type::Enum { .. }, Kind::Enum(all)) => is_class(&all.name, &all.aliases),
            _ => self.collection(ty, wanted).map(|_| Fit::SameType),
        }
    }
}
