//! Derived structs and enums: what a derive declares, and the helpers that its native code calls.

#![allow(missing_docs, reason = "these items are public only so that derived code can name them")]

use std::any::Any;
use std::marker::PhantomData;
use std::sync::Arc;

use super::binder::{DraftBody, DraftNode};
use super::{BindFn, Binder, inheritance, read_present, write_present};
use crate::bytes::step::{AnyStep, Shape, Step};
use crate::bytes::wire::{self, NativePosition, PojoTag, Reader, Writer};
use crate::descriptor::{DefaultValue, EnumType, Factory, Field, Id, Kind, Record, Style, Variant};
use crate::error::{Error, Result};
use crate::types::access::{
    Access, BuildFrom, FillFields, OuterLayer, RustType, Slot, cast, existing, mismatch, put,
};

/// The index that [`HasFields::variant_of`] returns for a variant that is marked `skip`.
pub const SKIPPED_VARIANT: usize = usize::MAX;

/// A Rust type with fields, in one variant or several.
pub trait HasFields: Sized + 'static {
    fn variant_of(_this: &Self) -> usize {
        0
    }

    fn field_of(this: &Self, index: usize) -> Option<&dyn Any>;

    /// Builds a variant from empty slots that `fill` fills.
    fn assemble(variant: usize, fill: FillFields<'_>) -> Result<Self>;

    /// Overwrites `this` with a variant whose fields `fill` fills. A struct can override this
    /// method to reuse the allocations of its fields.
    fn refill(this: &mut Self, variant: usize, fill: FillFields<'_>) -> Result<()> {
        Self::assemble(variant, fill).map(|value| *this = value)
    }

    /// Returns where the fields are in memory, so that steps can reach them directly. If it is
    /// `None`, they are reached through `field_of`, `assemble` and `refill`.
    fn shape() -> Option<Shape> {
        None
    }
}

/// A derived struct or enum.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a struct that derives `TypeInfo`",
    note = "`extends` and `subclasses` work on derived structs with named fields"
)]
pub trait Derived: HasFields {
    const SPEC: &'static RecordSpec;
}

/// The name, the generic parameters and the type-level attributes of a derived type.
pub struct TypeDeclaration {
    pub name: &'static str,
    pub aliases: &'static [&'static str],
    pub parameters: &'static [(&'static str, BindFn)],
    pub factory: Option<fn() -> Factory>,
}

pub struct RecordSpec {
    pub declaration: TypeDeclaration,
    pub shape: DerivedShape,
}

pub enum DerivedShape {
    /// The fields are in written order. An `extends` field comes after them and is not listed.
    Struct {
        style: Style,
        fields: &'static [FieldSpec],
        extends: Option<fn() -> DerivedType>,
    },
    Enum(&'static [VariantSpec]),
    Subclasses(&'static [SubclassMember]),
}

/// One variant of a `subclasses` enum: its class, the function that binds the class, and whether
/// the class is registered.
pub type SubclassMember = (fn() -> DerivedType, BindFn, bool);

pub struct VariantSpec {
    pub name: &'static str,
    pub aliases: &'static [&'static str],
    pub is_other: bool,
    pub number: Option<i32>,
    pub fields: &'static [FieldSpec],
}

pub struct FieldSpec {
    pub name: &'static str,
    pub aliases: &'static [&'static str],
    pub declared_at: usize,
    pub position: NativePosition,
    pub bind: BindFn,
    pub default: Option<DefaultValue>,
    pub precision: Option<u32>,
    pub scale: Option<u32>,
    pub number: Option<u32>,
}

/// A derived struct or enum, with its Rust type erased.
#[derive(Clone)]
pub struct DerivedType {
    pub(super) rust: RustType,
    pub(super) spec: &'static RecordSpec,
    pub(super) access: Arc<dyn Access>,
}

impl DerivedType {
    pub fn of<T: Derived>() -> Self {
        Self { rust: RustType::of::<T>(), spec: T::SPEC, access: RecordAccess::<T>::shared() }
    }
}

pub(super) struct RecordAccess<T>(PhantomData<fn() -> T>);

impl<T: HasFields> RecordAccess<T> {
    pub(crate) fn shared() -> Arc<dyn Access> {
        Arc::new(Self(PhantomData))
    }
}

impl<T: HasFields> Access for RecordAccess<T> {
    fn may_be_null(&self) -> bool {
        false
    }

    fn view<'a>(&self, value: &'a dyn Any) -> Result<OuterLayer<'a>> {
        match T::variant_of(cast(value)?) {
            SKIPPED_VARIANT => Err(skipped_variant(RustType::of::<T>())),
            variant => Ok(OuterLayer::Record(variant)),
        }
    }

    fn field<'a>(&self, value: &'a dyn Any, index: usize) -> Option<&'a dyn Any> {
        T::field_of(value.downcast_ref()?, index)
    }

    fn shape(&self) -> Option<Shape> {
        T::shape()
    }

    fn build(&self, source: BuildFrom<'_>, slot: Slot<'_>) -> Result<()> {
        let BuildFrom::Record(variant, fill) = source else { return Err(source.refused()) };
        match existing(slot) {
            Some(value) => T::refill(value, variant, fill),
            None => put(slot, T::assemble(variant, fill)?),
        }
    }
}

pub(super) fn owned(names: &[&str]) -> Vec<String> {
    names.iter().map(|&name| name.into()).collect()
}

impl FieldSpec {
    pub(super) fn describe(&self, binder: &mut Binder) -> Field<Id> {
        Field {
            aliases: owned(self.aliases),
            has_default: self.default.is_some(),
            default: self.default,
            declared_at: self.declared_at,
            precision: self.precision,
            scale: self.scale,
            number: self.number,
            ..Field::new(self.name, (self.bind)(binder, self.position))
        }
    }
}

impl TypeDeclaration {
    /// Adds the type's parameters and its factory to its draft.
    pub(super) fn complete(&self, binder: &mut Binder, mut draft: DraftNode) -> DraftNode {
        let parameter =
            |&(name, bind): &(&str, BindFn)| (name.into(), bind(binder, NativePosition::PLAIN));
        draft.parameters = self.parameters.iter().map(parameter).collect();
        draft.capabilities.factory = self.factory.map(|factory| factory());
        draft
    }

    pub(super) fn record(
        &self,
        style: Style,
        fields: Vec<Field<Id>>,
        extends: Vec<String>,
    ) -> Kind<Id> {
        let name = if style == Style::Tuple { "" } else { self.name };
        Kind::Record(Record {
            style,
            name: name.into(),
            aliases: owned(self.aliases),
            extends,
            specialized: false,
            fields,
        })
    }
}

impl Binder {
    /// Adds the node of a derived struct or enum.
    pub fn record(&mut self, ty: &DerivedType) -> Id {
        let RecordSpec { declaration, shape } = ty.spec;
        self.once(ty.rust, None, |binder| {
            let mut describe =
                |fields: &[FieldSpec]| fields.iter().map(|f| f.describe(binder)).collect();
            let plain = |kind| DraftNode::new(ty.rust, DraftBody::Node(kind, ty.access.clone()));
            let draft = match *shape {
                DerivedShape::Struct { style, fields, extends: None } => {
                    plain(declaration.record(style, describe(fields), vec![]))
                }
                DerivedShape::Enum(variants) => {
                    let variants = variants.iter().map(|variant| Variant {
                        aliases: owned(variant.aliases),
                        is_other: variant.is_other,
                        number: variant.number,
                        ..Variant::new(variant.name.into(), describe(variant.fields))
                    });
                    let name = declaration.name.into();
                    let aliases = owned(declaration.aliases);
                    plain(Kind::Enum(EnumType { name, aliases, variants: variants.collect() }))
                }
                DerivedShape::Struct { .. } => inheritance::subclass(binder, ty),
                DerivedShape::Subclasses(members) => inheritance::hierarchy(binder, ty, members),
            };
            declaration.complete(binder, draft)
        })
    }

    /// Adds the node of a type that `owner` describes as a whole, regardless of its fields.
    pub fn declared(&mut self, declaration: &TypeDeclaration, owner: BindFn) -> Id {
        let id = owner(self, NativePosition::PLAIN);
        self.capabilities_mut(id).factory = declaration.factory.map(|factory| factory());
        id
    }
}

#[inline]
pub fn filled<T>(slot: Option<T>) -> Result<T> {
    slot.ok_or_else(mismatch)
}

/// Fails unless `variant` is 0, the only variant of a struct. It can be another only if a factory
/// has described the struct as a Row, and a record's kind is not `INSERT`.
#[inline]
pub fn only_variant(variant: usize) -> Result<()> {
    if variant == 0 { Ok(()) } else { Err(no_such_variant()) }
}

#[cold]
pub fn no_such_variant() -> Error {
    Error::invalid_data("the Rust type has no place for this variant or kind of Row")
}

#[cold]
fn skipped_variant(rust: RustType) -> Error {
    let name = rust.name();
    Error::invalid_value(format_args!(
        "this variant of `{name}` is marked `skip`, so it cannot be written"
    ))
}

/// Starts a tuple, a case class or an enum with data. [`written`] ends it.
#[inline]
pub fn write_level(at: NativePosition, w: &mut Writer<'_>) -> Option<()> {
    write_present(at, w)?;
    w.budget.enter().ok()
}

#[inline]
pub fn read_level(at: NativePosition, r: &mut Reader<'_>) -> Option<()> {
    read_present(at, r)?;
    r.budget.enter().ok()
}

#[inline]
pub fn write_pojo(at: NativePosition, w: &mut Writer<'_>) -> Option<()> {
    write_level(at, w)?;
    PojoTag::Declared.write(w).ok()
}

#[inline]
pub fn read_pojo(at: NativePosition, r: &mut Reader<'_>) -> Option<()> {
    read_level(at, r)?;
    (r.byte().ok()? == PojoTag::Declared as u8).then_some(())
}

#[inline]
pub fn write_tuple0(at: NativePosition, w: &mut Writer<'_>) -> Option<()> {
    write_level(at, w)?;
    wire::tuple0::write(w).ok()
}

#[inline]
pub fn read_tuple0(at: NativePosition, r: &mut Reader<'_>) -> Option<()> {
    read_level(at, r)?;
    wire::tuple0::read(r).ok()
}

#[inline]
pub fn write_variant(index: usize, w: &mut Writer<'_>) -> Option<()> {
    wire::variant::write(index, w).ok()
}

#[inline]
pub fn read_variant(r: &mut Reader<'_>) -> Option<usize> {
    wire::variant::read(r).ok()
}

/// Ends a record or an enum that has been written, by leaving its level of depth.
#[inline]
pub fn written(w: &mut Writer<'_>) -> Option<()> {
    w.budget.leave();
    Some(())
}

/// Ends a value that has been read, by leaving its level of depth, and returns `value`.
#[inline]
pub fn was_read<T>(value: T, r: &mut Reader<'_>) -> Option<T> {
    r.budget.leave();
    Some(value)
}

/// Returns the step for a field that is marked `skip`. It writes nothing, and calls `make` to read.
pub fn skipped<T: 'static>(make: fn() -> T) -> AnyStep {
    struct Skipped<T>(fn() -> T);

    impl<T: 'static> Step<T> for Skipped<T> {
        fn write(&self, _: &T, _: &mut Writer<'_>) -> Option<()> {
            Some(())
        }

        fn read(&self, _: &mut Reader<'_>) -> Option<T> {
            Some(self.0())
        }
    }

    AnyStep::new(Skipped(make))
}
