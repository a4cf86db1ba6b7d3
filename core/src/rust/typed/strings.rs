//! The Rust types that are written as strings, other than `String` itself.

use std::borrow::Cow;
use std::rc::Rc;
use std::sync::Arc;

use super::{read_present, write_present};
use crate::bytes::leaf::Scalar;
use crate::bytes::step::{AnyStep, BorrowedText, Leaf, Step, TypedLeaf};
use crate::bytes::wire::text::{self, Prefix};
use crate::bytes::wire::{Fault, NativePosition, Reader, Writer};
use crate::error::Result;
use crate::types::access::mismatch;

/// A Rust type that converts to and from text.
pub(super) trait AsText: Sized + 'static {
    /// Returns the text, if the value stores it as a string.
    #[inline]
    fn held_text(&self) -> Option<&str> {
        None
    }

    /// Formats the value and calls `visit` with the text. It is used if `held_text` returns `None`.
    fn with_printed<R>(&self, _visit: impl FnOnce(&str) -> R) -> Result<R> {
        Err(mismatch())
    }

    fn from_text(text: Cow<'_, str>) -> Result<Self>;
}

#[inline(always)]
pub(super) fn with_text<T: AsText, R>(value: &T, visit: impl FnOnce(&str) -> R) -> Option<R> {
    match value.held_text() {
        Some(text) => Some(visit(text)),
        None => value.with_printed(visit).ok(),
    }
}

#[inline]
pub(super) fn to_scalar<T: AsText>(value: &T) -> Result<Scalar<'_>> {
    Ok(Scalar::String(match value.held_text() {
        Some(text) => text.into(),
        None => value.with_printed(str::to_owned)?.into(),
    }))
}

#[inline]
pub(super) fn from_scalar<T: AsText>(scalar: Scalar<'_>) -> Result<T> {
    match scalar {
        Scalar::String(text) => T::from_text(text),
        Scalar::Utf16(_) => Err(Fault::LoneSurrogate.into()),
        _ => Err(mismatch()),
    }
}

#[cfg_attr(not(debug_assertions), inline(always))]
pub(super) fn write<T: AsText>(value: &T, at: NativePosition, w: &mut Writer<'_>) -> Option<()> {
    write_present(at, w)?;
    with_text(
        value,
        #[inline(always)]
        |text| text::write(text, Prefix::String, w).ok(),
    )?
}

#[cfg_attr(not(debug_assertions), inline(always))]
pub(super) fn read<T: AsText>(at: NativePosition, r: &mut Reader<'_>) -> Option<T> {
    read_present(at, r)?;
    T::from_text(text::read_borrowed(Prefix::String, r).ok()?).ok()
}

pub(super) fn step<T: AsText>(leaf: Leaf) -> Option<AnyStep> {
    let TypedLeaf::String(_, text) = leaf.0 else { return None };
    Some(AnyStep::new::<T>(TextStep(text)))
}

struct TextStep(Arc<dyn BorrowedText>);

impl<T: AsText> Step<T> for TextStep {
    #[inline]
    fn write(&self, value: &T, w: &mut Writer<'_>) -> Option<()> {
        with_text(value, |text| self.0.write_text(text, w))?
    }

    #[inline]
    fn read(&self, r: &mut Reader<'_>) -> Option<T> {
        T::from_text(self.0.read_text(r)?).ok()
    }
}

/// Implements [`TypeInfo`](super::TypeInfo) for a type with [`AsText`].
macro_rules! text_type_info {
    ($ty:ty) => {
        const _: () = {
            use $crate::bytes::leaf::{Basic, Scalar};
            use $crate::bytes::step::{AnyStep, Leaf};
            use $crate::bytes::wire::{NativePosition, Reader, Writer};
            use $crate::rust::typed::leaves::{self, AsScalar};
            use $crate::rust::typed::{Binder, NativeForm, TypeInfo, strings};

            impl AsScalar for $ty {
                const BASIC: Basic = Basic::String;

                #[inline]
                fn to_scalar(&self) -> $crate::Result<Scalar<'_>> {
                    strings::to_scalar(self)
                }

                #[inline]
                fn from_scalar(scalar: Scalar<'_>) -> $crate::Result<Self> {
                    strings::from_scalar(scalar)
                }

                #[inline]
                fn as_text(&self) -> Option<&str> {
                    strings::AsText::held_text(self)
                }

                #[inline]
                fn with_scalar<R>(&self, visit: impl FnOnce(&Scalar<'_>) -> R) -> Option<R> {
                    strings::with_text(self, |text| visit(&Scalar::String(text.into())))
                }

                fn step(leaf: Leaf) -> Option<AnyStep> {
                    strings::step::<Self>(leaf)
                }
            }

            impl TypeInfo for $ty {
                const NATIVE_FORM: NativeForm = leaves::form::<Self>();
                const NATIVE_PACKS: bool = true;

                fn describe_type(binder: &mut Binder, _: NativePosition) -> $crate::descriptor::Id {
                    leaves::describe::<Self>(binder)
                }

                #[inline]
                fn native_write(
                    value: &Self,
                    at: NativePosition,
                    w: &mut Writer<'_>,
                ) -> Option<()> {
                    strings::write(value, at, w)
                }

                #[inline]
                fn native_read(at: NativePosition, r: &mut Reader<'_>) -> Option<Self> {
                    strings::read(at, r)
                }
            }
        };
    };
}

/// Implements [`AsText`] and [`TypeInfo`](super::TypeInfo) for string types that can hold any text.
macro_rules! strings {
    ($($ty:ty),*) => {$(
        impl $crate::rust::typed::strings::AsText for $ty {
            #[inline]
            fn held_text(&self) -> Option<&str> {
                Some(self)
            }

            #[inline]
            fn from_text(text: std::borrow::Cow<'_, str>) -> $crate::Result<Self> {
                Ok(text.into())
            }
        }

        $crate::rust::typed::strings::text_type_info!($ty);
    )*};
}

#[allow(unused_imports, reason = "the features that need them may be off")]
pub(super) use {strings, text_type_info};

strings!(Box<str>, Arc<str>, Rc<str>);

impl AsText for Cow<'static, str> {
    #[inline]
    fn held_text(&self) -> Option<&str> {
        Some(self)
    }

    #[inline]
    fn from_text(text: Cow<'_, str>) -> Result<Self> {
        Ok(text.into_owned().into())
    }
}

text_type_info!(Cow<'static, str>);
