//! Registered subtypes of a trait object.

use std::any::{Any, TypeId};
use std::sync::Arc;

use super::resolve::{FactoryResolver, Ids, NodeOrigin};
use crate::descriptor::{Binding, Directive, Hierarchy, Kind, Node, Role, Style, TypeInformation};
use crate::error::{Error, Result};
use crate::rust::typed::{Binder, TypeInfo};
use crate::types::access::{Access, BuildFrom, FillFields, OuterLayer, RustType, Slot, built, put};

/// A struct that can be registered as a subtype of the trait object `Trait`.
///
/// `#[type_info(implements = Trait)]` implements it. The trait must have `Any` as a supertrait,
/// which is what lets typeloom tell its subtypes apart.
#[diagnostic::on_unimplemented(
    note = "add `#[type_info(implements = TheTrait)]` to `{Self}`, and `Any` to the trait's supertraits"
)]
pub trait Subtype<Trait: ?Sized>: TypeInfo {
    #[doc(hidden)]
    fn into_trait_object(this: Self) -> Box<Trait>;

    #[doc(hidden)]
    fn trait_object_as_any(object: &Trait) -> &dyn Any;
}

/// One registered subtype of a trait object, with its Rust type erased.
#[derive(Clone, Copy)]
pub struct SubtypeEntry {
    pub(crate) boxed: RustType,
    pub(crate) rust: RustType,
    object: RustType,
    describe: fn() -> TypeInformation,
    /// Borrows the value inside the `Box<Trait>`, whichever subtype it is.
    open: fn(&dyn Any) -> Option<&dyn Any>,
    build: fn(FillFields<'_>, Slot<'_>) -> Result<()>,
}

impl SubtypeEntry {
    /// The entry for `S` as a subtype of `Trait`.
    pub fn of<Trait: ?Sized + 'static, S: Subtype<Trait>>() -> Self {
        Self {
            boxed: RustType::of::<Box<Trait>>(),
            rust: RustType::of::<S>(),
            object: RustType::of::<Trait>(),
            describe: || Binder::run(Binder::bind::<S>),
            open: |value| Some(S::trait_object_as_any(value.downcast_ref::<Box<Trait>>()?)),
            build: |fill, slot| put(slot, S::into_trait_object(built(|slot| fill(&mut [slot]))?)),
        }
    }
}

impl FactoryResolver<'_> {
    /// Returns a hierarchy node if `node` is a trait object with registered subtypes.
    pub(super) fn with_subtypes(&mut self, node: &Node, ids: &mut Ids) -> Option<Node> {
        let (boxed, _) = node.binding().innermost();
        let has_directive = node.binding().layers().any(|layer| {
            matches!(layer.capabilities.directive, Some(Directive::Settled | Directive::Generic))
        });
        if has_directive
            || !matches!(&node.kind, Kind::Foreign(foreign) if foreign.role == Role::Generic)
        {
            return None;
        }
        let mut subtypes: Vec<(SubtypeEntry, _)> = Vec::new();
        for entry in self.choices.subtypes.iter().filter(|entry| entry.boxed == boxed.rust) {
            if subtypes.iter().all(|(known, _)| known.rust != entry.rust) {
                let imported = self.supplied.entry((entry.boxed, entry.rust, String::new()));
                subtypes.push((
                    *entry,
                    *imported.or_insert_with(|| self.graph.import(&(entry.describe)())),
                ));
            }
        }
        // Sort by name, so that the order of registration does not decide the tags.
        subtypes.sort_by_key(|&(_, id)| self.graph.name(id));
        let name = subtypes.first()?.0.object.name();
        self.reached.insert(boxed.rust);

        let base = Kind::record(Style::Pojo, name.trim_start_matches("dyn "), vec![]);
        let base = self.graph.add(Node::bound(base, Binding::passing()));
        let fallback = self.graph.add(Node::bound(node.kind.clone(), boxed.clone().settled()));
        let mut declared = |id| ids.id_of(NodeOrigin::Declared(id));
        let kind = Kind::Hierarchy(Hierarchy {
            base: declared(base),
            registered: subtypes.iter().map(|&(_, id)| declared(id)).collect(),
            unregistered: vec![],
            fallback: Some(declared(fallback)),
        });
        let access = TraitObject(subtypes.into_iter().map(|(entry, _)| entry).collect());
        Some(Node::bound(kind, node.binding().with_access(Arc::new(access))))
    }
}

/// The access to a trait object. Variant 0 stands for the trait itself, which has no instances. The
/// registered subtypes follow, and the last variant takes all others.
struct TraitObject(Vec<SubtypeEntry>);

impl Access for TraitObject {
    fn registered<'a>(&self, value: &'a dyn Any) -> Option<(usize, &'a dyn Any)> {
        let inner = (self.0.first()?.open)(value)?;
        let id: TypeId = inner.type_id();
        Some((self.0.iter().position(|subtype| subtype.rust.id == id)?, inner))
    }

    fn view<'a>(&self, value: &'a dyn Any) -> Result<OuterLayer<'a>> {
        Ok(OuterLayer::Record(1 + self.registered(value).map_or(self.0.len(), |(index, _)| index)))
    }

    fn field<'a>(&self, value: &'a dyn Any, _: usize) -> Option<&'a dyn Any> {
        Some(self.registered(value).map_or(value, |(_, inner)| inner))
    }

    fn build(&self, source: BuildFrom<'_>, slot: Slot<'_>) -> Result<()> {
        let BuildFrom::Record(variant, fill) = source else { return Err(source.refused()) };
        match variant.checked_sub(1).map(|index| self.0.get(index)) {
            Some(Some(subtype)) => (subtype.build)(fill, slot),
            Some(None) => fill(&mut [slot]),
            None => {
                Err(Error::invalid_data("found an instance of the trait itself, not of a subtype"))
            }
        }
    }
}
