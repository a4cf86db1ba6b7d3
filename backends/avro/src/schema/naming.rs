//! The full names of the records and enums in a generated schema.
//!
//! Other programs know a type by its name, so a name must not change when a field is added
//! elsewhere. It therefore depends only on the type and on the path that leads to it:
//!
//! - A struct or an enum keeps its name. Its namespace is its package, or else the package of the
//!   enclosing type.
//! - Tuples, generic types and the like share a name between different types. Each such type is
//!   *local*: it keeps that name, in a namespace for the field that holds it, as in
//!   `shop.Order_lines.Tuple2`.
//!
//! Two different structs may have one name too. Both then become local. Avro resolves by the name
//! without its namespace, so that change breaks no reader.

use std::collections::{HashMap, HashSet};

use typeloom_core::TypeInformation;
use typeloom_core::descriptor::{Id, Kind, Style};

use super::simple_name;

/// The namespace for a type that has no package and is nested in a local type that has none either.
/// From inside a namespace, Avro cannot refer to a name that has no namespace.
const NESTED: &str = "nested";

/// How types with the same name are told apart.
#[derive(Clone, Copy, PartialEq)]
pub enum Naming {
    /// Each type gets a namespace that is named after the field that holds it.
    ByField,
    /// The types are numbered in order of appearance. Format versions 1 and 2 named types this way,
    /// and their single objects carry the fingerprint of such a schema.
    Numbered,
}

/// A type that needs a name.
#[derive(Clone, Copy)]
pub(super) struct NameRequest<'a> {
    pub id: Id,
    /// The Java class or the Rust type, or a word such as `Entry`.
    pub name: &'a str,
    /// The variant, if the name is for one.
    pub variant: Option<&'a str>,
    pub origin: NameOrigin,
}

/// How a requested name relates to the node of the descriptor.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum NameOrigin {
    /// The name belongs to the node's type itself.
    Type,
    /// The record only wraps the node, as `Entry` wraps a map's key and value.
    Wrapper,
    /// The type is the same wherever it appears, as `RowKind` is.
    Constant,
}

/// The position in the schema at which a type appears, as far as it affects the type's name.
#[derive(Clone, Default)]
pub(super) struct NameScope {
    /// The namespace of the enclosing record.
    enclosing: String,
    /// The namespace for a type that has no package.
    home: String,
    /// The full name of the enclosing record.
    record: String,
    /// The namespace for a local type. It is empty at the root.
    field: String,
    /// The enclosing local types, each as its node, its name and the `field` of its scope. A
    /// recursive type is looked up here, so that it refers to its outer definition.
    locals: Vec<(Id, String, String)>,
}

impl NameScope {
    /// Returns the scope of the field `name` of the enclosing record.
    pub(super) fn of_field(&self, name: &str) -> Self {
        Self { field: format!("{}_{name}", self.record), ..self.clone() }
    }
}

/// The answer to a request for a name.
pub(super) enum NameClaim {
    /// The type is defined already, under this full name.
    Defined(String),
    /// The caller must define the type under this name, and generate its fields in `inside`.
    New { namespace: String, name: String, inside: NameScope },
}

/// The names that have been assigned in one schema.
pub(super) struct SchemaNames<'a> {
    shape: &'a TypeInformation,
    pub naming: Naming,
    /// For each assigned full name: the type's node, its label, and the order of the assignment.
    defined: HashMap<String, (Id, String, usize)>,
    /// The full names that more than one struct or enum wants.
    contested: HashSet<String>,
    found_contested: bool,
}

impl<'a> SchemaNames<'a> {
    pub(super) fn new(shape: &'a TypeInformation, naming: Naming) -> Self {
        let (defined, contested) = Default::default();
        Self { shape, naming, defined, contested, found_contested: false }
    }

    /// Clears all assigned names, and returns whether one of them turned out to be contested after
    /// it was assigned. In that case the schema must be generated again.
    pub(super) fn start_over(&mut self) -> bool {
        self.defined.clear();
        std::mem::take(&mut self.found_contested)
    }

    pub(super) fn claim(&mut self, wanted: NameRequest<'_>, scope: &NameScope) -> NameClaim {
        let label = match wanted.variant {
            Some(variant) => format!("{}.{}", wanted.name, simple_name(variant)),
            None => wanted.name.to_owned(),
        };
        let (package, name) = split(&label);
        if self.naming == Naming::Numbered {
            let namespace = package.unwrap_or_else(|| scope.enclosing.clone());
            return self.numbered(wanted.id, label, namespace, name, scope);
        }
        let home = package.unwrap_or_else(|| scope.home.clone());
        let full = full_name(&home, &name);
        if self.is_local(wanted) || self.contested.contains(&full) {
            return self.local(wanted, label, home, name, scope);
        }
        if !self.defined.contains_key(&full) {
            return self.define(
                wanted.id,
                label,
                home.clone(),
                name,
                NameScope { home, ..NameScope::default() },
            );
        }
        if !self.is_defined_as(&full, wanted, &label) {
            self.contested.insert(full.clone());
            self.found_contested = true;
        }
        NameClaim::Defined(full)
    }

    /// Whether different types can share the wanted name, as tuples and generic types do.
    fn is_local(&self, wanted: NameRequest<'_>) -> bool {
        let node = &self.shape.graph().0[wanted.id];
        match (wanted.origin, &node.kind) {
            (NameOrigin::Constant, _) => false,
            (NameOrigin::Wrapper, _) => true,
            (_, Kind::Record(record)) if record.style == Style::CaseClass => {
                node.is_generic() || record.name.starts_with("scala.Tuple")
            }
            (_, Kind::Record(record)) => node.is_generic() || record.style != Style::Pojo,
            (_, Kind::Enum(all)) => node.is_generic() || all.name.is_empty(),
            (_, Kind::Hierarchy(_)) => node.is_generic(),
            _ => true,
        }
    }

    fn local(
        &mut self,
        wanted: NameRequest<'_>,
        label: String,
        mut home: String,
        name: String,
        scope: &NameScope,
    ) -> NameClaim {
        let namespace_in = |field: &str| match (field, wanted.variant) {
            ("", _) => home.clone(),
            (_, None) => field.to_owned(),
            (_, Some(_)) => format!("{field}.{}", split(wanted.name).1),
        };
        let is_this_type = |(id, name, field): &(Id, String, String)| {
            let is_visible = !namespace_in(field).is_empty() || scope.enclosing.is_empty();
            name == wanted.name && is_visible && self.is_same_type(*id, wanted.id)
        };
        let mut locals = scope.locals.clone();
        match locals.iter().position(is_this_type) {
            Some(index) => locals.truncate(index + 1),
            None => locals.push((wanted.id, wanted.name.to_owned(), scope.field.clone())),
        }
        let namespace = namespace_in(locals.last().map_or("", |(.., field)| field));
        if home.is_empty() && !namespace.is_empty() {
            home = NESTED.into();
        }
        // Names can still collide here if they differ only in characters that Avro does not allow,
        // or in which underscore joins a record's name to its field's.
        for name in numbered(name) {
            let full = full_name(&namespace, &name);
            if !self.defined.contains_key(&full) {
                let inside = NameScope { home, locals, ..NameScope::default() };
                return self.define(wanted.id, label, namespace, name, inside);
            } else if self.is_defined_as(&full, wanted, &label) {
                return NameClaim::Defined(full);
            }
        }
        NameClaim::Defined(String::new())
    }

    fn numbered(
        &mut self,
        id: Id,
        label: String,
        namespace: String,
        name: String,
        scope: &NameScope,
    ) -> NameClaim {
        // A name outside any namespace cannot be referred to from inside one.
        let is_visible = |full: &str| full.contains('.') || scope.enclosing.is_empty();
        let known = self.defined.iter().filter(|(full, (other, other_label, _))| {
            *other_label == label && is_visible(full) && self.is_same_type(*other, id)
        });
        if let Some((full, _)) = known.min_by_key(|(_, (.., order))| order) {
            return NameClaim::Defined(full.clone());
        }
        let is_free = |name: &String| !self.defined.contains_key(&full_name(&namespace, name));
        let name = numbered(name).find(is_free).unwrap_or_default();
        self.define(id, label, namespace, name, NameScope::default())
    }

    fn define(
        &mut self,
        id: Id,
        label: String,
        namespace: String,
        name: String,
        inside: NameScope,
    ) -> NameClaim {
        let record = full_name(&namespace, &name);
        self.defined.insert(record.clone(), (id, label, self.defined.len()));
        NameClaim::New {
            name,
            inside: NameScope { enclosing: namespace.clone(), record, ..inside },
            namespace,
        }
    }

    fn is_defined_as(&self, full: &str, wanted: NameRequest<'_>, label: &str) -> bool {
        self.defined.get(full).is_some_and(|(id, own_label, _)| {
            let is_row = |id: Id| {
                matches!(&self.shape.graph().0[id].kind, Kind::Record(record) if record.style.is_row())
            };
            let is_same_constant = wanted.origin == NameOrigin::Constant && is_row(*id);
            own_label == label && (is_same_constant || self.is_same_type(*id, wanted.id))
        })
    }

    fn is_same_type(&self, one: Id, other: Id) -> bool {
        one == other || self.shape.at(one) == self.shape.at(other)
    }
}

/// Splits a class name into its package, if any, and its simple name, both made valid for Avro. As
/// in Avro's reflection, the package of a nested Java class is its outer class.
fn split(class: &str) -> (Option<String>, String) {
    let dotted = class.replace('$', ".");
    let (package, name) = match dotted.rsplit_once('.') {
        Some((package, name)) => {
            (Some(package.split('.').map(identifier).collect::<Vec<_>>().join(".")), name)
        }
        None => (None, class),
    };
    let mut name = identifier(name);
    if ["null", "boolean", "int", "long", "float", "double", "bytes", "string"].contains(&&*name) {
        name.push('_');
    }
    (package, name)
}

fn full_name(namespace: &str, name: &str) -> String {
    if namespace.is_empty() { name.to_owned() } else { format!("{namespace}.{name}") }
}

/// `name`, `name_2`, `name_3` and so on.
fn numbered(name: String) -> impl Iterator<Item = String> {
    [name.clone()].into_iter().chain((2..).map(move |nth| format!("{name}_{nth}")))
}

/// Replaces each character that Avro does not allow with an underscore, and puts one in front of a
/// name that is empty or starts with a digit.
pub(super) fn identifier(name: &str) -> String {
    let start = if name.starts_with(|c: char| !c.is_ascii_digit()) { "" } else { "_" };
    start
        .chars()
        .chain(name.chars().map(|c| if c.is_ascii_alphanumeric() { c } else { '_' }))
        .collect()
}

/// Replaces each character that Avro does not allow with its code point, as in `_u00e9`, so that
/// different names stay different.
fn escaped(name: &str) -> String {
    let spell = |c: char| {
        if c.is_ascii_alphanumeric() || c == '_' {
            c.to_string()
        } else {
            format!("_u{:04x}", u32::from(c))
        }
    };
    identifier(&String::from_iter(name.chars().map(spell)))
}

/// Makes the name of a field or a symbol valid for Avro. A name with no ASCII letter is escaped,
/// since a row of underscores would not distinguish it from other names.
pub(super) fn member(name: &str) -> String {
    if name.contains(|c: char| c.is_ascii_alphabetic()) { identifier(name) } else { escaped(name) }
}

/// Returns distinct, valid Avro names for a record's fields or an enum's symbols.
pub(super) fn identifiers<'a>(
    names: impl Iterator<Item = &'a str> + Clone,
    naming: Naming,
) -> Vec<String> {
    let mut counts = HashMap::<_, usize>::new();
    names.clone().for_each(|name| *counts.entry(member(name)).or_default() += 1);
    let spell = |name| match naming {
        Naming::Numbered => identifier(name),
        Naming::ByField if counts[&member(name)] > 1 => escaped(name),
        Naming::ByField => member(name),
    };
    let mut taken = HashSet::new();
    let mut distinct = |name| numbered(spell(name)).find(|each| taken.insert(each.clone()));
    names.map(|name| distinct(name).unwrap_or_default()).collect()
}
