//! Rust types: the [`TypeInfo`] trait, its impls, and the ordinary code that a derive calls.

mod binder;
mod choices;
pub mod conversions;
mod converted_leaves;
mod external;
mod inheritance;
mod leaves;
mod maps;
mod own_encoding;
mod owner;
pub mod probe;
pub mod record;
mod row_kind;
mod sequence_steps;
mod sequences;
mod strings;
mod tuples;
mod wrappers;

pub(crate) use binder::BindFn;
pub use binder::Binder;
pub(crate) use conversions::conversion;
pub use own_encoding::{Own, OwnEncoding};
pub(crate) use owner::{Containers, OnceSerdeOnly};
pub use owner::{CustomOwner, Native, Owner};

use crate::bytes::step::Step;
use crate::bytes::wire::{Flag, NativePosition, Reader, Writer};
use crate::descriptor::Id;

/// A type that typeloom can describe and serialize. Derive it.
///
/// Its items are for the derive alone. To describe a type in your own way, give it a
/// [`TypeInfoFactory`](crate::TypeInfoFactory).
#[diagnostic::on_unimplemented(
    message = "typeloom has no descriptor for `{Self}`",
    label = "does not implement `TypeInfo`",
    note = "for a type of your own, add `#[derive(typeloom::TypeInfo)]`",
    note = "for a type from another crate, turn on typeloom's feature for that crate, or wrap it, \
            so that serde or a custom serializer can write it: \
            `#[derive(typeloom::TypeInfo)] struct Wrapper({Self});`",
    note = "a tuple or a collection that is the whole record, and the argument of a generic type, \
            need `TypeInfo` throughout"
)]
pub trait TypeInfo: Sized + 'static {
    #[doc(hidden)]
    const NATIVE_FORM: NativeForm = NativeForm::PLAIN;

    /// Whether an array of this type is packed, with no null flags. This is separate from
    /// `NATIVE_FORM` because it depends on the form of an inner type, and the constants of a
    /// recursive type must not depend on themselves.
    #[doc(hidden)]
    const NATIVE_PACKS: bool = false;

    #[doc(hidden)]
    fn describe_type(binder: &mut Binder, at: NativePosition) -> Id;

    /// Writes the null flag that `at` requires, then the value. A failure carries no reason; see
    /// [`CompiledCode`](crate::descriptor::CompiledCode).
    #[doc(hidden)]
    fn native_write(_value: &Self, _at: NativePosition, _w: &mut Writer<'_>) -> Option<()> {
        None
    }

    /// Prefetches the value's heap data into the cache, if that can be done without a branch.
    #[doc(hidden)]
    #[inline]
    fn prefetch_heap(_value: &Self) {}

    #[doc(hidden)]
    fn native_read(_at: NativePosition, _r: &mut Reader<'_>) -> Option<Self> {
        None
    }

    #[doc(hidden)]
    #[inline]
    fn native_read_into(value: &mut Self, at: NativePosition, r: &mut Reader<'_>) -> Option<()> {
        *value = Self::native_read(at, r)?;
        Some(())
    }

    /// Writes the count and the elements of an array. Primitives do that in bulk.
    #[doc(hidden)]
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn native_write_array(items: &[Self], w: &mut Writer<'_>) -> Option<()> {
        sequences::write_items(items.iter(), Flag::for_array(Self::NATIVE_PACKS), w)
    }

    #[doc(hidden)]
    #[inline]
    fn native_read_array(items: &mut Vec<Self>, r: &mut Reader<'_>) -> Option<()> {
        sequences::read_items(items, Flag::for_array(Self::NATIVE_PACKS), r)
    }
}

/// The facts about a type's native format that its containers need at compile time.
#[derive(Clone, Copy)]
pub struct NativeForm {
    /// The bytes that stand for null. Empty if there are none.
    pub(crate) null: &'static [u8],
    pub(crate) is_string: bool,
    pub(crate) is_option: bool,
    /// Whether the type has compiled native code. If not, the interpreter handles it.
    pub(crate) compiled: bool,
}

impl NativeForm {
    pub(crate) const PLAIN: Self =
        Self { null: &[], is_string: false, is_option: false, compiled: true };
    /// The form of a struct with named fields.
    pub const POJO: Self = Self { null: crate::bytes::wire::PojoTag::NULL, ..Self::PLAIN };
    /// The form of a type that has no native code.
    pub const INTERPRETED: Self = Self { compiled: false, ..Self::PLAIN };
}

/// Writes the flag of a value that is not null.
#[cfg_attr(not(debug_assertions), inline(always))]
fn write_present(at: NativePosition, w: &mut Writer<'_>) -> Option<()> {
    at.flag.write(true, w).ok()
}

/// Reads the flag of a value that cannot be null.
#[cfg_attr(not(debug_assertions), inline(always))]
fn read_present(at: NativePosition, r: &mut Reader<'_>) -> Option<()> {
    at.flag.read(r).ok()?.then_some(())
}

/// The step that calls a type's compiled native code.
struct NativeCode(NativePosition);

impl<T: TypeInfo> Step<T> for NativeCode {
    #[inline(always)]
    fn write(&self, value: &T, w: &mut Writer<'_>) -> Option<()> {
        T::native_write(value, self.0, w)
    }

    #[inline(always)]
    fn read(&self, r: &mut Reader<'_>) -> Option<T> {
        T::native_read(self.0, r)
    }

    #[inline(always)]
    fn read_into(&self, value: &mut T, r: &mut Reader<'_>) -> Option<()> {
        T::native_read_into(value, self.0, r)
    }
}
