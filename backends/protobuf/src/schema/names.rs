//! How a descriptor's names are spelled in a schema. A snapshot's fields are found by these
//! spellings, so they must never change.

use std::collections::HashMap;

use heck::{ToShoutySnakeCase, ToSnakeCase};

/// A name without its package.
pub fn simple(name: &str) -> &str {
    name.rsplit(['.', '$']).next().unwrap_or(name)
}

/// Makes `name` a valid Protobuf identifier, by replacing the characters that are not allowed.
pub fn identifier(name: &str) -> String {
    let spell = |c: char| match c {
        _ if c.is_ascii_alphanumeric() => c.to_string(),
        _ if c.is_ascii() => "_".into(),
        _ => format!("u{:04x}", u32::from(c)),
    };
    let spelled: String = name.chars().map(spell).collect();
    let starts_well = spelled.starts_with(|c: char| !c.is_ascii_digit());
    if starts_well { spelled } else { format!("_{spelled}") }
}

/// The name of the oneof member for a variant.
pub fn member(variant: &str) -> String {
    identifier(&identifier(variant).to_snake_case())
}

/// The name of the value for a variant of the enum `owner`. All enum values in a package need
/// different names, so each starts with the name of its enum.
pub fn symbol(owner: &str, variant: &str) -> String {
    identifier(&format!("{}_{}", simple(owner), identifier(variant)).to_shouty_snake_case())
}

/// Normalizes a name for comparison, by removing underscores and converting it to lower case.
pub fn stem(name: &str) -> String {
    identifier(name).replace('_', "").to_ascii_lowercase()
}

/// Normalizes the name of a value of the enum `owner` as [`stem`] does, after removing the enum's
/// name from its front.
pub fn symbol_stem(owner: &str, name: &str) -> String {
    let prefix = format!("{}_", simple(owner).to_shouty_snake_case());
    stem(name.strip_prefix(&prefix).unwrap_or(name))
}

/// For each of a schema's `names`, finds the matching name or alias among the `members` of a Rust
/// type, and that member's index. A name that differs only in case or underscores matches if it is
/// unambiguous.
pub fn find<'a>(
    names: &[&str],
    members: impl Iterator<Item = (&'a String, &'a Vec<String>)> + Clone,
    stem_of: impl Fn(&str) -> String,
) -> Vec<Option<(&'a str, usize)>> {
    let aliases = members
        .clone()
        .zip(0..)
        .flat_map(|((_, aliases), index)| aliases.iter().map(move |alias| (alias.as_str(), index)));
    let own = members.map(|(name, _)| name.as_str()).zip(0..);
    let exact: HashMap<&str, usize> = aliases.chain(own).collect();

    // For each stem: how many unmatched schema names have it, and which unmatched Rust spellings
    // do.
    let mut free = HashMap::<String, (usize, Vec<(&str, usize)>)>::new();
    for (&spelling, &index) in exact.iter().filter(|(spelling, _)| !names.contains(spelling)) {
        free.entry(stem(spelling)).or_default().1.push((spelling, index));
    }
    let stems_of = |name: &str| [stem(name), stem_of(name)];
    for name in names.iter().filter(|name| !exact.contains_key(*name)) {
        let [whole, short] = stems_of(name);
        let stem = if free.contains_key(&whole) { whole } else { short };
        free.entry(stem).and_modify(|(rivals, _)| *rivals += 1);
    }
    let find = |&name: &&str| match exact.get_key_value(name) {
        Some((&spelling, &index)) => Some((spelling, index)),
        None => match stems_of(name).iter().find_map(|stem| free.get(stem))? {
            (1, spellings) if spellings.iter().all(|own| own.1 == spellings[0].1) => {
                spellings.iter().min().copied()
            }
            _ => None,
        },
    };
    names.iter().map(find).collect()
}
