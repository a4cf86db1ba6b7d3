//! [`RowKind`] as Java's enum of that name.

use std::any::Any;

use super::record::{
    Derived, DerivedShape, DerivedType, HasFields, RecordSpec, TypeDeclaration, VariantSpec,
};
use super::{Binder, NativeForm, TypeInfo};
use crate::bytes::wire::NativePosition;
use crate::descriptor::Id;
use crate::error::Result;
use crate::types::access::{FillFields, mismatch};
use crate::types::value::RowKind;

const fn constant(name: &'static str, number: i32) -> VariantSpec {
    VariantSpec { name, aliases: &[], is_other: false, number: Some(number), fields: &[] }
}

impl Derived for RowKind {
    const SPEC: &'static RecordSpec = &RecordSpec {
        declaration: TypeDeclaration {
            name: "org.apache.flink.types.RowKind",
            aliases: &[],
            parameters: &[],
            factory: None,
        },
        shape: DerivedShape::Enum(&[
            constant("INSERT", 0),
            constant("UPDATE_BEFORE", 1),
            constant("UPDATE_AFTER", 2),
            constant("DELETE", 3),
        ]),
    };
}

impl HasFields for RowKind {
    fn variant_of(this: &Self) -> usize {
        *this as usize
    }

    fn field_of(_: &Self, _: usize) -> Option<&dyn Any> {
        None
    }

    fn assemble(variant: usize, fill: FillFields<'_>) -> Result<Self> {
        fill(&mut [])?;
        Self::ALL.get(variant).copied().ok_or_else(mismatch)
    }
}

impl TypeInfo for RowKind {
    const NATIVE_FORM: NativeForm = NativeForm::INTERPRETED;

    fn describe_type(binder: &mut Binder, _: NativePosition) -> Id {
        binder.record(&DerivedType::of::<Self>())
    }
}
