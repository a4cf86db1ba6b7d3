//! Java's inheritance: `#[type_info(extends)]` and `#[type_info(subclasses)]`.

use std::any::Any;
use std::sync::Arc;

use super::Binder;
use super::binder::{DraftBody, DraftNode};
use super::record::{DerivedShape, DerivedType, FieldSpec, SubclassMember};
use crate::bytes::wire::NativePosition;
use crate::descriptor::{Field, Kind, Style};
use crate::error::{Error, Result};
use crate::types::access::{
    Access, BuildFrom, Opaque, OuterLayer, Remap, RustType, Slot, Slots, VariantMap, mismatch,
};

impl DerivedType {
    /// This class and its superclasses, closest first.
    fn lineage(&self) -> Vec<Self> {
        let superclass = |class: &Self| match class.spec.shape {
            DerivedShape::Struct { extends, .. } => extends.map(|superclass| superclass()),
            _ => None,
        };
        std::iter::successors(Some(self.clone()), superclass).collect()
    }

    fn own_fields(&self) -> Result<&'static [FieldSpec]> {
        match self.spec.shape {
            DerivedShape::Struct { style: Style::Pojo, fields, .. } => Ok(fields),
            _ => Err(Error::invalid_type(format_args!(
                "`{}` is not a struct with named fields, so it cannot be part of a class hierarchy",
                self.rust.name()
            ))),
        }
    }

    fn draft(&self, body: Result<DraftBody>) -> DraftNode {
        let missing = |error| DraftBody::Node(Kind::missing(&error), Arc::new(Opaque));
        DraftNode::new(self.rust, body.unwrap_or_else(missing))
    }
}

/// Describes a struct that extends another. Its declared and inherited fields form one sorted list.
pub(super) fn subclass(binder: &mut Binder, class: &DerivedType) -> DraftNode {
    let lineage = class.lineage();
    let mut draft = class.draft(flatten(binder, &lineage));
    let ancestor =
        |class: &DerivedType| (class.rust, class.spec.declaration.factory.map(|make| make()));
    draft.capabilities.ancestors = lineage[1..].iter().map(ancestor).collect();
    draft
}

fn flatten(binder: &mut Binder, lineage: &[DerivedType]) -> Result<DraftBody> {
    let mut fields = Vec::new();
    for (generation, class) in lineage.iter().enumerate() {
        for field in class.own_fields()? {
            let declared_by = (generation > 0).then(|| class.spec.declaration.name.into());
            fields.push(Field { declared_by, declared_at: fields.len(), ..field.describe(binder) });
        }
    }
    fields.sort_by(Field::order);

    let mut inner: Option<Arc<dyn Access>> = None;
    for class in lineage.iter().rev() {
        let own = class.access.clone();
        let own_len = class.own_fields()?.len();
        inner = Some(match inner {
            Some(base) => Arc::new(Inheriting { own, own_len, base }),
            None => own,
        });
    }
    let order = VariantMap::new(0, fields.iter().map(|field| field.declared_at));
    let access = Remap { inner: inner.ok_or_else(mismatch)?, variants: vec![Ok(order)] };
    let extends = lineage[1..].iter().map(|class| class.spec.declaration.name.into()).collect();
    Ok(DraftBody::Node(
        lineage[0].spec.declaration.record(Style::Pojo, fields, extends),
        Arc::new(access),
    ))
}

/// The access to a struct that holds its base class as its last field. It presents the struct's
/// other fields first, and then the fields of the base class.
struct Inheriting {
    own: Arc<dyn Access>,
    own_len: usize,
    base: Arc<dyn Access>,
}

impl Access for Inheriting {
    fn view<'a>(&self, value: &'a dyn Any) -> Result<OuterLayer<'a>> {
        self.own.view(value)
    }

    fn field<'a>(&self, value: &'a dyn Any, index: usize) -> Option<&'a dyn Any> {
        match index.checked_sub(self.own_len) {
            Some(inherited) => self.base.field(self.own.field(value, self.own_len)?, inherited),
            None => self.own.field(value, index),
        }
    }

    fn build(&self, source: BuildFrom<'_>, slot: Slot<'_>) -> Result<()> {
        let BuildFrom::Record(variant, fill) = source else { return Err(source.refused()) };
        let mut fill_own = |slots: &mut [Slot<'_>]| {
            let (base, own) = slots.split_last_mut().ok_or_else(mismatch)?;
            let mut fill_base = |inherited: &mut [Slot<'_>]| {
                let own = own.iter_mut().map(|slot| &mut **slot);
                fill(
                    &mut own
                        .chain(inherited.iter_mut().map(|slot| &mut **slot))
                        .collect::<Slots<'_>>(),
                )
            };
            self.base.build(BuildFrom::Record(0, &mut fill_base), *base)
        };
        self.own.build(BuildFrom::Record(variant, &mut fill_own), slot)
    }
}

/// Describes an enum that holds one class in each variant as a class hierarchy. The declared class
/// is the closest common class of the variants. If they have none, it is an abstract class with the
/// enum's name.
pub(super) fn hierarchy(
    binder: &mut Binder,
    ty: &DerivedType,
    members: &[SubclassMember],
) -> DraftNode {
    let lineages: Vec<_> = members.iter().map(|(class, ..)| class().lineage()).collect();
    let is_shared = |class: &&DerivedType| {
        lineages.iter().all(|lineage| lineage.iter().any(|other| other.rust == class.rust))
    };
    let declared = lineages.iter().flatten().find(is_shared);
    let declared_variant =
        lineages.iter().position(|lineage| Some(lineage[0].rust) == declared.map(|d| d.rust));

    let base = match (declared_variant, declared) {
        (Some(variant), _) => members[variant].1(binder, NativePosition::PLAIN),
        (None, Some(class)) => binder.record(class),
        (None, None) => {
            let kind = ty.spec.declaration.record(Style::Pojo, vec![], vec![]);
            binder.node(RustType::of::<Opaque>(), kind, Arc::new(Opaque))
        }
    };
    let is_abstract =
        format!("`{}` has no variant for an instance of the base class", ty.rust.name());
    let mut variants =
        vec![declared_variant.map(|variant| VariantMap::new(variant, [0])).ok_or(is_abstract)];
    let [registered, unregistered] = [true, false].map(|registered| {
        let wanted = |&variant: &usize| {
            members[variant].2 == registered && Some(variant) != declared_variant
        };
        let subclasses = (0..members.len()).filter(wanted).map(|variant| {
            variants.push(Ok(VariantMap::new(variant, [0])));
            members[variant].1(binder, NativePosition::PLAIN)
        });
        subclasses.collect()
    });
    let kind = Kind::hierarchy(base, registered, unregistered);
    let all_are_pojos = lineages.iter().try_for_each(|lineage| lineage[0].own_fields().map(drop));
    ty.draft(
        all_are_pojos.map(|()| {
            DraftBody::Node(kind, Arc::new(Remap { inner: ty.access.clone(), variants }))
        }),
    )
}
