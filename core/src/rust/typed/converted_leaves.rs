//! The Rust types that convert to a basic type, such as `usize` and the times of other crates.

use crate::bytes::leaf::Scalar;
use crate::bytes::step::{AnyStep, Leaf};
use crate::error::{Error, Result};
use crate::types::access::RustType;

/// Implements `TypeInfo` for types that convert to a basic type. Each conversion returns `None` for
/// a value that its target type cannot hold.
macro_rules! converted {
    ($($ty:ty $(: $packs:literal)? => $variant:ident, $to:expr, $from:expr;)*) => {$(
        impl $crate::rust::typed::leaves::AsScalar for $ty {
            const BASIC: $crate::bytes::leaf::Basic = $crate::bytes::leaf::Basic::$variant;

            #[inline]
            fn to_scalar(&self) -> $crate::Result<$crate::bytes::leaf::Scalar<'_>> {
                $crate::rust::typed::converted_leaves::convert(self, $to).map($crate::bytes::leaf::Scalar::$variant)
            }

            #[inline]
            fn from_scalar(scalar: $crate::bytes::leaf::Scalar<'_>) -> $crate::Result<Self> {
                match scalar {
                    $crate::bytes::leaf::Scalar::$variant(value) => $crate::rust::typed::converted_leaves::convert(&value, $from),
                    _ => Err($crate::types::access::mismatch()),
                }
            }

            fn step(leaf: $crate::bytes::step::Leaf) -> Option<$crate::bytes::step::AnyStep> {
                $crate::rust::typed::converted_leaves::converted_step::<Self, _>(leaf, $crate::bytes::leaf::Scalar::$variant, $to, $from)
            }
        }

        $crate::rust::typed::leaves::through_scalar!($ty $(: $packs)?);
    )*};
}

/// Implements `TypeInfo` for types that hold one number. `$new` returns `None` for a number that
/// the type cannot hold.
#[cfg(any(feature = "ordered-float", feature = "std-types"))]
macro_rules! wrapped_numbers {
    ($($ty:ty => $number:ty, $get:expr, $new:expr;)*) => {$(
        const _: () = {
            use $crate::bytes::leaf::{Basic, Scalar};
            use $crate::bytes::step::{AnyStep, Leaf};
            use $crate::bytes::wire::{NativePosition, Reader, Writer};
            use $crate::rust::typed::converted_leaves;
            use $crate::rust::typed::leaves::{self, AsScalar};
            use $crate::rust::typed::{Binder, NativeForm, TypeInfo, conversions};

            const GET: fn(&$ty) -> $number = $get;
            const NEW: fn($number) -> Option<$ty> = $new;

            impl AsScalar for $ty {
                const BASIC: Basic = <$number>::BASIC;

                #[inline]
                fn to_scalar(&self) -> $crate::Result<Scalar<'_>> {
                    GET(self).to_scalar().map(Scalar::into_owned)
                }

                #[inline]
                fn from_scalar(scalar: Scalar<'_>) -> $crate::Result<Self> {
                    converted_leaves::convert(&<$number>::from_scalar(scalar)?, |number| NEW(*number))
                }

                fn step(leaf: Leaf) -> Option<AnyStep> {
                    conversions::converted(<$number>::step(leaf)?, |own| Some(GET(own)), |read| NEW(read))
                }
            }

            impl TypeInfo for $ty {
                const NATIVE_FORM: NativeForm = <$number>::NATIVE_FORM;
                const NATIVE_PACKS: bool = true;

                fn describe_type(binder: &mut Binder, _: NativePosition) -> $crate::descriptor::Id {
                    leaves::describe::<Self>(binder)
                }

                #[cfg_attr(not(debug_assertions), inline(always))]
                fn native_write(value: &Self, at: NativePosition, w: &mut Writer<'_>) -> Option<()> {
                    TypeInfo::native_write(&GET(value), at, w)
                }

                #[cfg_attr(not(debug_assertions), inline(always))]
                fn native_read(at: NativePosition, r: &mut Reader<'_>) -> Option<Self> {
                    NEW(TypeInfo::native_read(at, r)?)
                }

                // Copying the numbers is cheaper than doing without the vectorized code for arrays.
                fn native_write_array(items: &[Self], w: &mut Writer<'_>) -> Option<()> {
                    TypeInfo::native_write_array(&Vec::from_iter(items.iter().map(GET)), w)
                }

                fn native_read_array(items: &mut Vec<Self>, r: &mut Reader<'_>) -> Option<()> {
                    let mut numbers = Vec::from_iter(std::mem::take(items).into_iter().map(|own| GET(&own)));
                    TypeInfo::native_read_array(&mut numbers, r)?;
                    *items = numbers.into_iter().map(NEW).collect::<Option<_>>()?;
                    Some(())
                }
            }
        };
    )*};
}

#[allow(unused_imports, reason = "the features that need them may be off")]
pub(super) use converted;
#[cfg(any(feature = "ordered-float", feature = "std-types"))]
pub(super) use wrapped_numbers;

/// Returns the step for a `T` that converts to `C`, the type inside one variant of [`Scalar`].
/// `_variant` serves only to infer `C`.
pub(super) fn converted_step<T: 'static, C: 'static>(
    leaf: Leaf,
    _variant: fn(C) -> Scalar<'static>,
    to: impl Fn(&T) -> Option<C> + Send + Sync + 'static,
    from: impl Fn(&C) -> Option<T> + Send + Sync + 'static,
) -> Option<AnyStep> {
    super::conversions::converted(leaf.into_step(), to, move |carrier| from(&carrier))
}

#[inline]
pub(super) fn convert<A: std::fmt::Debug, B: 'static>(
    from: &A,
    to: impl FnOnce(&A) -> Option<B>,
) -> Result<B> {
    to(from).ok_or_else(|| {
        Error::invalid_value(format_args!("`{}` cannot hold {from:?}", RustType::of::<B>().name()))
    })
}

converted! {
    usize: true => U64, |n| u64::try_from(*n).ok(), |n| usize::try_from(*n).ok();
    isize: true => Long, |n| i64::try_from(*n).ok(), |n| isize::try_from(*n).ok();
}
