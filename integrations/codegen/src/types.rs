//! The Rust type for each node.

use typeloom::descriptor::Basic;
use typeloom::descriptor::{Field, Id, Kind, Style};

use super::CodeGenerator;

/// The standard library implements `Debug` and `PartialEq` for tuples up to this length.
const LONGEST_TUPLE: usize = 12;

/// The nodes between a type and the item that it is written in.
#[derive(Clone, Copy, Default)]
pub(super) struct Nesting<'a> {
    outer: Option<(Id, &'a Nesting<'a>)>,
    on_heap: bool,
    /// Whether the container writes a null flag for this value.
    has_flag: bool,
}

impl Nesting<'_> {
    fn holds(&self, id: Id) -> bool {
        self.outer.is_some_and(|(own, outer)| own == id || outer.holds(id))
    }
}

impl CodeGenerator<'_> {
    /// Returns the Rust type for a node that is directly inside an item, or is the whole record.
    pub(super) fn root(&mut self, id: Id) -> String {
        self.ty(id, Nesting::default())
    }

    fn ty(&mut self, id: Id, within: Nesting<'_>) -> String {
        // A cycle that passes through no class has no item to refer to, so it becomes a `Value`.
        if within.holds(id) {
            return self.dynamic(id, "Value");
        }
        let has_flag = (0..2).any(|index| self.graph[id].kind.has_null_flag(index));
        let inside = Nesting { outer: Some((id, &within)), has_flag, ..within };
        let on_heap = Nesting { on_heap: true, ..inside };
        match &self.graph[id].kind {
            // In the native format a `u128` has the same bytes, and needs no further crate.
            Kind::Basic(Basic::Uuid) if !self.has_kryo => "u128".into(),
            Kind::Basic(basic) => self.path(basic.rust_name()),
            Kind::Option(inner) => self.generic("Option", [*inner], inside),
            Kind::Nullable { inner, padding: 0 }
                if !within.has_flag && self.is_own_nullable(*inner) =>
            {
                self.ty(*inner, inside)
            }
            Kind::Nullable { inner, padding: 0 } => {
                self.generic("java::Nullable", [*inner], inside)
            }
            Kind::Nullable { inner, padding } => {
                format!("{}<{}, {padding}>", self.path("java::Nullable"), self.ty(*inner, inside))
            }
            Kind::ScalaOption(inner) => self.generic("java::ScalaOption", [*inner], inside),
            Kind::Array { .. } if self.graph.is_bytes(id) => "Vec<u8>".into(),
            Kind::Array { element, packed, .. } => {
                let would_pack =
                    self.graph.can_pack(*element) || self.graph.basic(*element) == Some(Basic::U8);
                self.generic(
                    if would_pack && !packed { "java::ObjectArray" } else { "Vec" },
                    [*element],
                    on_heap,
                )
            }
            Kind::List(element) => self.generic("java::List", [*element], on_heap),
            Kind::Set(element) => self.generic("java::Set", [*element], on_heap),
            Kind::Map { key, value } => self.generic("java::Map", [*key, *value], on_heap),
            Kind::Either { left, right, scala: true } => {
                self.generic("java::ScalaEither", [*left, *right], inside)
            }
            Kind::Either { left, right, .. } => self.generic("Either", [*left, *right], inside),
            Kind::Record(record)
                if record.style == Style::Tuple && record.fields.len() <= LONGEST_TUPLE =>
            {
                match &record
                    .fields
                    .iter()
                    .map(|field| self.ty(field.ty, inside))
                    .collect::<Vec<_>>()[..]
                {
                    [] => self.path("java::Tuple0"),
                    [only] => format!("({only},)"),
                    all => format!("({})", all.join(", ")),
                }
            }
            _ => match self.item(id) {
                name if self.open.contains(&name) && !within.on_heap => format!("Box<{name}>"),
                name => name,
            },
        }
    }

    /// The type of a POJO's field, and the attribute that it needs. Flink wraps a collection there
    /// in Nullables, which the derive adds by itself.
    pub(super) fn pojo_field(&mut self, field: &Field<Id>) -> (String, Option<&'static str>) {
        let graph = self.graph;
        let on_heap = Nesting { on_heap: true, has_flag: true, outer: None };
        let options = graph
            .null_layers(field.ty)
            .take_while(|&id| matches!(graph[id].kind, Kind::Option(_)))
            .count();
        let id = graph.null_layers(field.ty).nth(options).unwrap_or(field.ty);
        let unwrapped = |id: Id| match graph[id].kind {
            Kind::Nullable { inner, padding: 0 } => Some(inner),
            _ => None,
        };
        let usual = unwrapped(id).and_then(|collection| match graph[collection].kind {
            Kind::List(element) => {
                Some((self.generic("Vec", [unwrapped(element)?], on_heap), Some("list")))
            }
            Kind::Set(element) => Some((self.generic("java::Set", [element], on_heap), None)),
            Kind::Map { key, value } => {
                Some((self.generic("java::Map", [unwrapped(key)?, value], on_heap), None))
            }
            _ => None,
        });
        let Some((ty, attribute)) = usual else {
            let is_collection = matches!(
                graph[graph.without_nulls(id)].kind,
                Kind::List(_) | Kind::Set(_) | Kind::Map { .. }
            );
            return (
                self.ty(field.ty, Nesting { on_heap: false, ..on_heap }),
                (is_collection && !self.has_row_data).then_some("bare"),
            );
        };
        ((0..options).fold(ty, |ty, _| format!("Option<{ty}>")), attribute)
    }

    /// Whether `inner` is an Option that adds this Nullable implicitly, so the code need not spell
    /// it out.
    fn is_own_nullable(&self, inner: Id) -> bool {
        matches!(self.graph[inner].kind, Kind::Option(value) if !self.graph.has_null_form(value))
    }

    fn generic<const N: usize>(
        &mut self,
        name: &str,
        arguments: [Id; N],
        within: Nesting<'_>,
    ) -> String {
        format!("{}<{}>", self.path(name), arguments.map(|id| self.ty(id, within)).join(", "))
    }

    /// Returns `path`, and imports its first segment unless that is in the prelude.
    fn path(&mut self, path: &str) -> String {
        self.imports.extend(["java", "Either"].into_iter().filter(|name| path.starts_with(name)));
        path.into()
    }
}
