//! The registry of gaps: `type_info` attributes on derived types that lack the equivalent serde
//! attribute.
//!
//! Inside a serde-only container, serde writes and reads such a type, and ignores those attributes.
//! A type cannot tell which container holds it, so the derive registers each gap here, and the
//! audit recognizes the types among the values that pass through serde.

#![allow(missing_docs, reason = "these items are public only so that derived code can name them")]

use std::cmp::Reverse;
use std::collections::{HashMap, HashSet};
use std::sync::LazyLock;

use crate::error::{Error, ErrorKind};

/// A derived type that has at least one gap, as the derive registers it.
pub struct TypeWithGaps {
    /// The `type_name` of a struct in the derive's `const _` block, from which the type's module
    /// path is taken.
    pub neighbor: fn() -> &'static str,
    pub ident: &'static str,
    pub may_have_serde: bool,
    /// The names that serde gives to the type and to its variants.
    pub serde_names: &'static [&'static str],
    /// For the struct or each variant, the named fields that serde always writes.
    pub field_sets: &'static [&'static [&'static str]],
    pub gaps: &'static [SerdeGap],
}

inventory::collect!(TypeWithGaps);

/// A `type_info` attribute that lacks the equivalent serde attribute.
pub struct SerdeGap {
    pub kind: GapKind,
    /// The field or variant, as in `User.token`.
    pub member: &'static str,
    /// The key of the attribute.
    pub attribute: &'static str,
    /// The serde attribute that would close the gap.
    pub twin: &'static str,
}

#[derive(Clone, Copy, PartialEq)]
pub enum GapKind {
    /// serde writes the field of this name, which typeloom leaves out or converts.
    WrittenField(&'static str),
    /// serde writes the variant of this name, which typeloom leaves out or converts, whole or in part.
    WrittenVariant(&'static str),
    /// serde writes something that typeloom leaves out or converts, and that has no name to look for.
    Written,
    /// typeloom reads this name, and serde does not.
    UnknownName(&'static str),
    /// serde gives the missing field of this name another value than typeloom's default.
    OptionalDefault(&'static str),
}

impl SerdeGap {
    #[cold]
    pub(super) fn error(&self) -> Error {
        let Self { member, attribute, twin, .. } = self;
        let (kind, effect) = match self.kind {
            GapKind::Written | GapKind::WrittenField(_) | GapKind::WrittenVariant(_) => {
                (ErrorKind::InvalidValue, "would write it as it is".into())
            }
            GapKind::UnknownName(name) => {
                (ErrorKind::InvalidData, format!("would lose the value of `{name}`"))
            }
            GapKind::OptionalDefault(_) => {
                (ErrorKind::InvalidData, "would give another value".into())
            }
        };
        let problem = format!(
            "this part goes through serde, which ignores `#[type_info({attribute})]` on `{member}` and {effect}"
        );
        let remedy = format!("add `#[serde({twin})]` there");
        let other_remedy = ", or hold the type only in types that have `TypeInfo`";
        let other_remedy = if kind == ErrorKind::InvalidValue { other_remedy } else { "" };
        Error::new(kind, problem).with_remedy(remedy + other_remedy)
    }
}

/// All types with gaps, indexed.
pub(super) struct GapIndex {
    pub types: Vec<&'static TypeWithGaps>,
    by_path: HashMap<String, &'static TypeWithGaps>,
    /// The watched names: names from gaps that the audit looks for in every string.
    watched: HashSet<&'static str>,
    /// A prefilter for `watched`: for each first byte, a bit for the length of each watched name,
    /// modulo 64.
    lengths: [u64; 256],
    pub has_defaults: bool,
}

impl GapIndex {
    /// `None` if the program has no type with a gap.
    #[inline]
    pub(super) fn get() -> Option<&'static Self> {
        static REGISTRY: LazyLock<Option<Box<GapIndex>>> = LazyLock::new(GapIndex::collect);
        REGISTRY.as_deref()
    }

    fn collect() -> Option<Box<Self>> {
        let mut types: Vec<_> =
            inventory::iter::<TypeWithGaps>().filter(|each| each.may_have_serde).collect();
        // If a value looks like two types, the error names the one with more matching fields.
        types.sort_by_key(|each| Reverse(each.field_sets.iter().map(|set| set.len()).max()));
        let mut registry = Self {
            by_path: types.iter().map(|&each| (each.path(), each)).collect(),
            types,
            watched: HashSet::new(),
            lengths: [0; 256],
            has_defaults: false,
        };
        for gap in registry.types.iter().flat_map(|each| each.gaps) {
            if let GapKind::UnknownName(name)
            | GapKind::OptionalDefault(name)
            | GapKind::WrittenVariant(name) = gap.kind
            {
                let (first_byte, bit) = filter_position(name);
                registry.lengths[first_byte] |= bit;
                registry.watched.insert(name);
                registry.has_defaults |= gap.kind == GapKind::OptionalDefault(name);
            }
        }
        (!registry.types.is_empty()).then(|| registry.into())
    }

    /// Returns the watched name that equals `text`, if any. Nearly all other texts are ruled out
    /// without hashing.
    #[inline]
    pub(super) fn watched(&self, text: &str) -> Option<&'static str> {
        let (first_byte, bit) = filter_position(text);
        if self.lengths[first_byte] & bit == 0 {
            return None;
        }
        self.watched.get(text).copied()
    }

    /// The type with this path, in the form that [`path_of`] returns.
    pub(super) fn by_path(&self, path: &str) -> Option<&'static TypeWithGaps> {
        self.by_path.get(path).copied()
    }
}

#[inline]
fn filter_position(text: &str) -> (usize, u64) {
    (text.bytes().next().unwrap_or(0).into(), 1 << (text.len() % 64))
}

impl TypeWithGaps {
    fn path(&self) -> String {
        let neighbor = (self.neighbor)();
        let scope = neighbor.rsplit_once("::_::").map_or(neighbor, |(scope, _)| scope);
        format!("{scope}::{}", self.ident)
    }
}

/// The path of the type with this `type_name`, without references, smart pointers and arguments.
pub(super) fn path_of(mut type_name: &str) -> &str {
    const POINTERS: [&str; 6] = [
        "&mut ",
        "&",
        "alloc::boxed::Box<",
        "alloc::sync::Arc<",
        "alloc::rc::Rc<",
        "alloc::borrow::Cow<",
    ];
    while let Some(inner) = POINTERS.iter().find_map(|pointer| type_name.strip_prefix(pointer)) {
        type_name = inner.strip_prefix("'_, ").unwrap_or(inner);
    }
    // A type that is declared in a method has angle brackets within its path too.
    let mut depth = 0;
    let mut end = 0;
    for (at, letter) in type_name.char_indices() {
        match letter {
            '<' => depth += 1,
            '>' if !type_name[..at].ends_with('-') => depth -= 1,
            _ if depth == 0 => end = at + letter.len_utf8(),
            _ => {}
        }
    }
    &type_name[..end]
}
