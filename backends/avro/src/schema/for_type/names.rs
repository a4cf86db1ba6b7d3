//! Matches the names in a schema to those of a Rust type. The schema may have changed them to make
//! valid Avro identifiers.

use std::collections::{HashMap, HashSet};

use crate::schema::naming::{Naming, identifier, identifiers, member};
use crate::schema::simple_name;

/// Whether `full_name` from a schema matches the Rust type's name `own`. As in Avro, the namespace
/// is ignored. So is the suffix, such as `_2`, that format versions 1 and 2 gave to the second type
/// of one name.
pub(super) fn is_named(full_name: &str, own: &str) -> bool {
    let given = simple_name(full_name);
    let own = simple_name(own);
    let is_suffix = |suffix: &str| {
        let number =
            suffix.strip_prefix('_').map(|digits| digits.bytes().all(|byte| byte.is_ascii_digit()));
        number.unwrap_or(suffix.is_empty())
    };
    given == own || given.strip_prefix(&identifier(own)).is_some_and(is_suffix)
}

/// Returns the Rust type's name or alias that `full_name` matches, or else `full_name`.
pub(super) fn class_name(full_name: &str, name: &str, aliases: &[String]) -> String {
    let mut known = [name].into_iter().chain(aliases.iter().map(String::as_str));
    known.find(|own| is_named(full_name, own)).unwrap_or(full_name).into()
}

/// The fields or variants of a Rust type, by each spelling that a schema may have for them.
pub(super) struct NameIndex<'a> {
    known: HashMap<String, NamedPosition<'a>>,
    /// The spellings of format versions 1 and 2, which numbered the names that mapped to the same
    /// identifier. They are grouped by that identifier.
    numbered: HashMap<String, Vec<(String, NamedPosition<'a>)>>,
}

/// The name and the position of a field or a symbol.
type NamedPosition<'a> = (&'a str, usize);

impl<'a> NameIndex<'a> {
    pub(super) fn new(
        members: impl Iterator<Item = (&'a String, &'a Vec<String>)> + Clone,
        reserved: Option<&'a str>,
    ) -> Self {
        let names = members.clone().map(|(name, _)| name.as_str());
        let aliases = members.zip(0..).flat_map(|((_, aliases), index)| {
            aliases.iter().map(move |alias| (alias.as_str(), index))
        });
        // A later entry overwrites an earlier one, so the most reliable spellings are added last.
        let mut known = HashMap::new();
        known.extend(aliases.clone().map(|alias| (member(simple_name(alias.0)), alias)));
        let generated = |naming| {
            let generated = identifiers(reserved.into_iter().chain(names.clone()), naming);
            generated.into_iter().skip(reserved.iter().len()).zip(names.clone().zip(0..))
        };
        known.extend(generated(Naming::ByField));
        let mut numbered = HashMap::<_, Vec<_>>::new();
        for (spelling, own) in
            generated(Naming::Numbered).filter(|(own, _)| !known.contains_key(own))
        {
            numbered.entry(identifier(own.0)).or_default().push((spelling, own));
        }
        known.extend(aliases.chain(names.zip(0..)).map(|member| (member.0.to_owned(), member)));
        Self { known, numbered }
    }

    /// Looks up a numbered spelling. The number identifies a member only if the schema has exactly
    /// as many names with that identifier as the Rust type does.
    fn by_number(&self, name: &str, all: &HashSet<String>) -> Option<&(&'a str, usize)> {
        let mut groups = self.numbered.iter();
        let (stem, group) = groups.find(|(_, group)| group.iter().any(|(own, _)| own == name))?;
        let is_alike = |own: &&String| is_named(own, stem) && !self.known.contains_key(*own);
        let found = group.iter().find(|(own, _)| own == name)?;
        (all.iter().filter(is_alike).count() == group.len()).then_some(&found.1)
    }

    /// Returns each name as the Rust type spells it, with the index of the matching member, if any.
    pub(super) fn respell<'n>(
        &self,
        names: impl Iterator<Item = &'n String> + Clone,
    ) -> impl Iterator<Item = (String, Option<usize>)> {
        let mut taken: HashSet<&str> = names.clone().map(String::as_str).collect();
        let all = names.clone().cloned().collect();
        let respelled =
            names.map(|name| match self.known.get(name).or_else(|| self.by_number(name, &all)) {
                Some(&(own, index)) if own == name || taken.insert(own) => {
                    (own.to_owned(), Some(index))
                }
                _ => (name.clone(), None),
            });
        Vec::from_iter(respelled).into_iter()
    }
}
