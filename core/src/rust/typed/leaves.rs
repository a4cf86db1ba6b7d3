//! The Rust types that are basic types.

use std::any::Any;
use std::borrow::Cow;
use std::cmp::Ordering;
use std::marker::PhantomData;
use std::sync::Arc;

use super::{Binder, NativeForm, TypeInfo, read_present, strings, write_present};
use crate::bytes::leaf::{Basic, Scalar, compare_utf8};
use crate::bytes::step::{AnyStep, Keyed, Leaf, LeafKey, Shape, Step};
use crate::bytes::wire::text::{self, Prefix};
use crate::bytes::wire::{NativeBytes, NativePosition, Primitive, Reader, Writer};
use crate::descriptor::{Id, Kind};
use crate::error::Result;
use crate::java;
use crate::types::access::{Access, BuildFrom, OuterLayer, RustType, Slot, cast, mismatch, put};

/// A Rust type that converts to and from a [`Scalar`].
pub(super) trait AsScalar: Sized + 'static {
    const BASIC: Basic;

    fn to_scalar(&self) -> Result<Scalar<'_>>;

    fn from_scalar(scalar: Scalar<'_>) -> Result<Self>;

    /// Returns the scalar by which the value is hashed and ordered. This may succeed even for a
    /// value that cannot be written.
    #[inline(always)]
    fn to_key(&self) -> Result<Scalar<'_>> {
        self.to_scalar()
    }

    /// Returns the value as a `str`, if the type stores it as UTF-8.
    #[inline]
    fn as_text(&self) -> Option<&str> {
        None
    }

    /// Calls `visit` with the value's scalar. It discards the scalar explicitly, because the
    /// optimizer would keep the call to drop it even if the scalar owns nothing.
    #[inline(always)]
    fn with_scalar<R>(&self, visit: impl FnOnce(&Scalar<'_>) -> R) -> Option<R> {
        let scalar = self.to_scalar().ok()?;
        let result = visit(&scalar);
        scalar.discard();
        Some(result)
    }

    /// Returns the step for this type, given a format's leaf for its basic type.
    fn step(leaf: Leaf) -> Option<AnyStep> {
        Some(AnyStep::new::<Self>(ThroughScalar(leaf)))
    }
}

struct ScalarAccess<T>(PhantomData<fn() -> T>);

impl<T: AsScalar> Access for ScalarAccess<T> {
    fn may_be_null(&self) -> bool {
        false
    }

    fn view<'a>(&self, value: &'a dyn Any) -> Result<OuterLayer<'a>> {
        cast::<T>(value)?.to_scalar().map(OuterLayer::Scalar)
    }

    fn view_as_key<'a>(&self, value: &'a dyn Any) -> Result<OuterLayer<'a>> {
        cast::<T>(value)?.to_key().map(OuterLayer::Scalar)
    }

    fn build(&self, source: BuildFrom<'_>, slot: Slot<'_>) -> Result<()> {
        match source {
            BuildFrom::Scalar(scalar) => put(slot, T::from_scalar(scalar)?),
            source => Err(source.refused()),
        }
    }

    fn shape(&self) -> Option<Shape> {
        Some(Shape::Leaf(Box::new(T::step)))
    }

    fn key(&self, basic: Basic) -> Option<LeafKey> {
        // Some of Flink's value classes hash differently from the basic type that they hold.
        (basic == T::BASIC && basic == basic.unboxed()).then(LeafKey::of::<T>)
    }
}

impl<T: AsScalar> Keyed for T {
    #[inline]
    fn hash_code(&self) -> Option<i32> {
        self.with_scalar(|scalar| scalar.hash_code()).or_else(|| hash_of_unwritable(self))
    }

    #[inline]
    fn compare(&self, other: &Self) -> Ordering {
        if let Some((ours, theirs)) = self.as_text().zip(other.as_text()) {
            return compare_utf8(ours, theirs);
        }
        match (self.to_key(), other.to_key()) {
            (Ok(ours), Ok(theirs)) => {
                let order = ours.compare(&theirs);
                ours.discard();
                theirs.discard();
                order
            }
            (ours, theirs) => ours.is_ok().cmp(&theirs.is_ok()),
        }
    }
}

#[cold]
fn hash_of_unwritable<T: AsScalar>(value: &T) -> Option<i32> {
    Some(value.to_key().ok()?.hash_code())
}

pub(super) fn describe<T: AsScalar>(binder: &mut Binder) -> Id {
    binder.node(
        RustType::of::<T>(),
        Kind::Basic(T::BASIC),
        Arc::new(ScalarAccess::<T>(PhantomData)),
    )
}

/// The step for a type that a format's leaf does not handle directly. It converts each value to or
/// from a [`Scalar`].
struct ThroughScalar(Leaf);

impl<T: AsScalar> Step<T> for ThroughScalar {
    fn write(&self, value: &T, w: &mut Writer<'_>) -> Option<()> {
        value.with_scalar(|scalar| self.0.write(scalar, w))?
    }

    fn read(&self, r: &mut Reader<'_>) -> Option<T> {
        T::from_scalar(self.0.read(r)?).ok()
    }
}

pub(super) const fn form<T: AsScalar>() -> NativeForm {
    NativeForm {
        null: T::BASIC.null_form(),
        is_string: matches!(T::BASIC, Basic::String),
        ..NativeForm::PLAIN
    }
}

/// Implements [`TypeInfo`] for the types that implement [`NativeBytes`] themselves.
macro_rules! leaves {
    ($($ty:ty => $variant:ident $(| $other:ident)? $([$($extra:ident),*])?,)*) => {$(
        impl AsScalar for $ty {
            const BASIC: Basic = Basic::$variant;

            #[inline]
            fn to_scalar(&self) -> Result<Scalar<'_>> {
                Ok(Scalar::$variant(self.clone()))
            }

            fn from_scalar(scalar: Scalar<'_>) -> Result<Self> {
                match scalar {
                    Scalar::$variant(value) => Ok(value),
                    $(Scalar::$other(value) => Ok(value as Self),)?
                    _ => Err(mismatch()),
                }
            }

            fn step(leaf: Leaf) -> Option<AnyStep> {
                Some(leaf.into_step())
            }
        }

        impl TypeInfo for $ty {
            const NATIVE_FORM: NativeForm = form::<Self>();

            fn describe_type(binder: &mut Binder, _: NativePosition) -> Id {
                describe::<Self>(binder)
            }

            // Any field can fail, so the compiler assumes that the later fields of a wide struct are
            // seldom reached. It would leave their code out of line.
            #[cfg_attr(not(debug_assertions), inline(always))]
            fn native_write(value: &Self, at: NativePosition, w: &mut Writer<'_>) -> Option<()> {
                value.write_behind(at.flag, w).ok()
            }

            #[cfg_attr(not(debug_assertions), inline(always))]
            fn native_read(at: NativePosition, r: &mut Reader<'_>) -> Option<Self> {
                read_present(at, r)?;
                NativeBytes::read(r).ok()
            }

            $($(leaves!(@$extra);)*)?
        }
    )*};
    (@packed) => {
        const NATIVE_PACKS: bool = true;
    };
    (@bulk) => {
        const NATIVE_PACKS: bool = true;

        #[inline]
        fn native_write_array(items: &[Self], w: &mut Writer<'_>) -> Option<()> {
            Primitive::write_array(items, w).ok()
        }

        #[inline]
        fn native_read_array(items: &mut Vec<Self>, r: &mut Reader<'_>) -> Option<()> {
            Primitive::read_array(items, r).ok()
        }
    };
}

leaves! {
    bool => Boolean [bulk],
    i8 => Byte [bulk],
    i16 => Short [bulk],
    i32 => Int [bulk],
    i64 => Long [bulk],
    i128 => I128 [bulk],
    // The elements of a `byte[]` are Java's signed bytes.
    u8 => U8 | Byte [bulk],
    u16 => U16 [bulk],
    u32 => U32 [bulk],
    u64 => U64 [bulk],
    u128 => U128 [bulk],
    f32 => Float [bulk],
    f64 => Double [bulk],
    char => Unicode [packed],
    java::Char => Char [bulk],
    java::BigInteger => BigInteger,
    java::BigDecimal => BigDecimal,
    java::Date => Date,
    java::Instant => Instant,
    java::SqlDate => SqlDate,
    java::SqlTime => SqlTime,
    java::SqlTimestamp => SqlTimestamp,
    java::LocalDate => LocalDate,
    java::LocalTime => LocalTime,
    java::LocalDateTime => LocalDateTime,
    java::Uuid => Uuid,
}

/// Implements [`TypeInfo`] for types that go through their [`AsScalar`].
macro_rules! through_scalar {
    ($($ty:ty $(: $packs:literal)?),* $(,)?) => {$(
        impl $crate::rust::typed::TypeInfo for $ty {
            const NATIVE_FORM: $crate::rust::typed::NativeForm = $crate::rust::typed::leaves::form::<Self>();
            $(const NATIVE_PACKS: bool = $packs;)?

            fn describe_type(
                binder: &mut $crate::rust::typed::Binder,
                _: $crate::bytes::wire::NativePosition,
            ) -> $crate::descriptor::Id {
                $crate::rust::typed::leaves::describe::<Self>(binder)
            }

            #[inline]
            fn native_write(
                value: &Self,
                at: $crate::bytes::wire::NativePosition,
                w: &mut $crate::bytes::wire::Writer<'_>,
            ) -> Option<()> {
                $crate::rust::typed::leaves::write_scalar(value, at, w)
            }

            #[inline]
            fn native_read(at: $crate::bytes::wire::NativePosition, r: &mut $crate::bytes::wire::Reader<'_>) -> Option<Self> {
                $crate::rust::typed::leaves::read_scalar(at, r)
            }
        }
    )*};
}

#[inline]
pub(super) fn write_scalar<T: AsScalar>(
    value: &T,
    at: NativePosition,
    w: &mut Writer<'_>,
) -> Option<()> {
    write_present(at, w)?;
    value.with_scalar(|scalar| scalar.write_inlined(T::BASIC, w).ok())?
}

#[inline]
pub(super) fn read_scalar<T: AsScalar>(at: NativePosition, r: &mut Reader<'_>) -> Option<T> {
    read_present(at, r)?;
    T::from_scalar(Scalar::read_inlined(T::BASIC, r).ok()?).ok()
}

pub(super) use through_scalar;

/// Implements [`TypeInfo`] for types that hold no data.
macro_rules! units {
    ($($ty:ty => $basic:ident, $value:expr;)*) => {$(
        impl AsScalar for $ty {
            const BASIC: Basic = Basic::$basic;

            fn to_scalar(&self) -> Result<Scalar<'_>> {
                Ok(Scalar::Void)
            }

            fn from_scalar(_: Scalar<'_>) -> Result<Self> {
                Ok($value)
            }
        }

        through_scalar!($ty);
    )*};
}

units! {
    () => Void, ();
    java::NullValue => NullValue, java::NullValue;
}

macro_rules! boxes {
    ($($name:ident),*) => {$(
        impl AsScalar for java::$name {
            const BASIC: Basic = Basic::$name;

            fn to_scalar(&self) -> Result<Scalar<'_>> {
                self.0.to_scalar()
            }

            fn from_scalar(scalar: Scalar<'_>) -> Result<Self> {
                AsScalar::from_scalar(scalar).map(Self)
            }
        }

        through_scalar!(java::$name);
    )*};
}

boxes!(BooleanValue, ByteValue, ShortValue, CharValue, IntValue, LongValue);
boxes!(FloatValue, DoubleValue, StringValue);

impl strings::AsText for String {
    #[inline]
    fn from_text(text: Cow<'_, str>) -> Result<Self> {
        Ok(text.into_owned())
    }
}

impl AsScalar for String {
    const BASIC: Basic = Basic::String;

    #[inline]
    fn to_scalar(&self) -> Result<Scalar<'_>> {
        Ok(Scalar::String(Cow::Borrowed(self)))
    }

    #[inline]
    fn as_text(&self) -> Option<&str> {
        Some(self)
    }

    #[inline]
    fn from_scalar(scalar: Scalar<'_>) -> Result<Self> {
        strings::from_scalar(scalar)
    }

    fn step(leaf: Leaf) -> Option<AnyStep> {
        Some(leaf.into_step())
    }
}

// These are always inlined, since a call costs more than a short string does. Debug builds keep the
// call, which keeps their stack frames small.
impl TypeInfo for String {
    const NATIVE_FORM: NativeForm = form::<Self>();
    const NATIVE_PACKS: bool = true;

    fn describe_type(binder: &mut Binder, _: NativePosition) -> Id {
        describe::<Self>(binder)
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn native_write(value: &Self, at: NativePosition, w: &mut Writer<'_>) -> Option<()> {
        write_present(at, w)?;
        text::write(value, Prefix::String, w).ok()
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn native_read(at: NativePosition, r: &mut Reader<'_>) -> Option<Self> {
        read_present(at, r)?;
        text::read(Prefix::String, r).ok()
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn native_read_into(value: &mut Self, at: NativePosition, r: &mut Reader<'_>) -> Option<()> {
        read_present(at, r)?;
        text::read_into(value, Prefix::String, r).ok()
    }

    #[inline]
    fn prefetch_heap(value: &Self) {
        crate::bytes::wire::prefetch(value.as_bytes());
    }
}

impl AsScalar for java::Utf16String {
    const BASIC: Basic = Basic::String;

    fn to_scalar(&self) -> Result<Scalar<'_>> {
        let text = String::from_utf16(&self.0);
        Ok(text.map_or(Scalar::Utf16(Cow::Borrowed(&self.0)), |text| Scalar::String(text.into())))
    }

    fn from_scalar(scalar: Scalar<'_>) -> Result<Self> {
        match scalar {
            Scalar::String(text) => Ok(Self::from(&*text)),
            Scalar::Utf16(units) => Ok(Self(units.into_owned())),
            _ => Err(mismatch()),
        }
    }
}

through_scalar!(java::Utf16String: true);
