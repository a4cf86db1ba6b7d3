//! Pointers and newtypes, which are written exactly like the one value that they hold.

use std::any::Any;
use std::borrow::Cow;
use std::rc::Rc;
use std::sync::Arc;

use super::binder::{DraftBody, DraftNode};
use super::record::TypeDeclaration;
use super::{BindFn, Binder, Containers, NativeForm, Owner, TypeInfo};
use crate::bytes::step::{AnyStep, Lens, Linked, Step};
use crate::bytes::wire::{NativePosition, Reader, Writer};
use crate::descriptor::{Id, Kind};
use crate::error::{Error, Result};
use crate::java;
use crate::types::access::{
    Fill, Opaque, RustType, Slot, VisitValue, Wrapper, built, cast, existing, put,
};
use crate::types::value::{Row, Value};

/// A type that is written exactly like the one value that it holds.
trait Newtype: Sized + 'static {
    type Inner: 'static;

    fn inner(this: &Self) -> &Self::Inner;

    /// Returns the inner value for modification, or `None` if it is shared.
    fn inner_mut(this: &mut Self) -> Option<&mut Self::Inner>;

    fn wrap(inner: Self::Inner) -> Self;
}

/// The wrapper of a newtype or a pointer. It holds functions, because a derived newtype may be
/// public around a private type, which the associated type of a trait could not name.
struct Transparent<T, Inner> {
    inner: fn(&T) -> &Inner,
    inner_mut: fn(&mut T) -> Option<&mut Inner>,
    wrap: fn(Inner) -> Result<T>,
}

impl<T: 'static, Inner: 'static> Wrapper for Transparent<T, Inner> {
    fn unwrap(&self, value: &dyn Any, visit: VisitValue<'_>) -> Result<()> {
        visit((self.inner)(cast(value)?))
    }

    fn borrow<'a>(&self, value: &'a dyn Any) -> Option<&'a dyn Any> {
        Some((self.inner)(value.downcast_ref()?))
    }

    fn wrap(&self, slot: Slot<'_>, fill: Fill<'_>) -> Result<()> {
        match existing(slot).and_then(self.inner_mut) {
            Some(inner) => fill(inner),
            None => put(slot, (self.wrap)(built(fill)?)?),
        }
    }

    fn lens(&self) -> Option<Lens> {
        let inner = self.inner;
        Some(Lens::new(move |value| Some(inner(value))))
    }

    fn around(self: Arc<Self>, inner: AnyStep) -> Option<AnyStep> {
        AnyStep::around(inner, |inner| NewtypeStep { wrapper: self, inner })
    }
}

struct NewtypeStep<T, Inner> {
    wrapper: Arc<Transparent<T, Inner>>,
    inner: Linked<Inner>,
}

impl<T: 'static, Inner: 'static> Step<T> for NewtypeStep<T, Inner> {
    fn write(&self, value: &T, w: &mut Writer<'_>) -> Option<()> {
        self.inner.write((self.wrapper.inner)(value), w)
    }

    fn read(&self, r: &mut Reader<'_>) -> Option<T> {
        (self.wrapper.wrap)(self.inner.read(r)?).ok()
    }

    fn read_into(&self, value: &mut T, r: &mut Reader<'_>) -> Option<()> {
        match (self.wrapper.inner_mut)(value) {
            Some(inner) => self.inner.read_into(inner, r),
            None => self.read(r).map(|read| *value = read),
        }
    }
}

/// The fields of a [`Transparent`].
type Conversions<T, Inner> =
    (fn(&T) -> &Inner, fn(&mut T) -> Option<&mut Inner>, fn(Inner) -> Result<T>);

impl Binder {
    /// Adds the node of a derived newtype.
    pub fn newtype<T: 'static, Inner: 'static>(
        &mut self,
        at: NativePosition,
        declaration: &TypeDeclaration,
        (inner, inner_mut, wrap): Conversions<T, Inner>,
        bind: BindFn,
    ) -> Id {
        let wrapper = Arc::new(Transparent { inner, inner_mut, wrap });
        self.once(RustType::of::<T>(), Some(at), |binder| {
            let body = DraftBody::Layer(wrapper, bind(binder, at));
            declaration.complete(binder, DraftNode::new(RustType::of::<T>(), body))
        })
    }

    fn pointer<T: Newtype>(&mut self, inner: Id) -> Id {
        let wrap = |inner| Ok(T::wrap(inner));
        let wrapper = Transparent { inner: T::inner, inner_mut: T::inner_mut, wrap };
        self.layer(RustType::of::<T>(), Arc::new(wrapper), inner)
    }
}

macro_rules! pointers {
    ($([$($bound:ident)?] $ty:ty, $wrap:expr, |$this:ident| $inner_mut:expr;)*) => {$(
        impl<T: 'static $(+ $bound)?> Newtype for $ty {
            type Inner = T;

            fn inner(this: &Self) -> &T {
                this
            }

            #[inline]
            fn inner_mut($this: &mut Self) -> Option<&mut T> {
                $inner_mut
            }

            fn wrap(inner: T) -> Self {
                $wrap(inner)
            }
        }

        impl<T: TypeInfo $(+ $bound)?> TypeInfo for $ty {
            const NATIVE_FORM: NativeForm = T::NATIVE_FORM;
            const NATIVE_PACKS: bool = T::NATIVE_PACKS;

            fn describe_type(binder: &mut Binder, at: NativePosition) -> Id {
                let inner = binder.bind::<T>(at);
                binder.pointer::<Self>(inner)
            }

            #[inline]
            fn native_write(value: &Self, at: NativePosition, w: &mut Writer<'_>) -> Option<()> {
                T::native_write(value, at, w)
            }

            #[inline]
            fn native_read(at: NativePosition, r: &mut Reader<'_>) -> Option<Self> {
                T::native_read(at, r).map($wrap)
            }

            #[inline]
            fn native_read_into(value: &mut Self, at: NativePosition, r: &mut Reader<'_>) -> Option<()> {
                match Self::inner_mut(value) {
                    Some(inner) => T::native_read_into(inner, at, r),
                    None => Self::native_read(at, r).map(|read| *value = read),
                }
            }
        }

        impl<T: 'static $(+ $bound)?, O: Owner<T>, Rest> Owner<$ty> for Containers<(O, Rest)> {
            fn bind(binder: &mut Binder, at: NativePosition) -> Id {
                let inner = O::bind(binder, at);
                binder.pointer::<$ty>(inner)
            }
        }
    )*};
}

pointers! {
    [] Box<T>, Box::new, |this| Some(this);
    [] Arc<T>, Arc::new, |this| Arc::get_mut(this);
    [] Rc<T>, Rc::new, |this| Rc::get_mut(this);
    [Clone] Cow<'static, T>, Cow::Owned, |this| match this {
        Cow::Owned(inner) => Some(inner),
        Cow::Borrowed(_) => None,
    };
}

impl<T: 'static, const PADDING: usize> Newtype for java::Nullable<T, PADDING> {
    type Inner = T;

    fn inner(this: &Self) -> &T {
        &this.0
    }

    fn inner_mut(this: &mut Self) -> Option<&mut T> {
        Some(&mut this.0)
    }

    fn wrap(inner: T) -> Self {
        Self(inner)
    }
}

impl<T: TypeInfo, const PADDING: usize> TypeInfo for java::Nullable<T, PADDING> {
    const NATIVE_FORM: NativeForm = NativeForm::INTERPRETED;

    fn describe_type(binder: &mut Binder, _: NativePosition) -> Id {
        let kind =
            Kind::Nullable { inner: binder.bind::<T>(NativePosition::PLAIN), padding: PADDING };
        let nullable = binder.node(RustType::of::<Opaque>(), kind, Arc::new(Opaque));
        binder.pointer::<Self>(nullable)
    }
}

macro_rules! needs_a_hint {
    ($($ty:ident: $what:literal, $example:literal;)*) => {$(
        impl TypeInfo for $ty {
            const NATIVE_FORM: NativeForm = NativeForm::INTERPRETED;

            fn describe_type(binder: &mut Binder, _: NativePosition) -> Id {
                let error = Error::invalid_type(concat!(
                    $what, " cannot be inferred; supply a descriptor with `TypeHint::returns(", $example,
                    ")`, or with `#[type_info(factory = ...)]` on the field",
                ));
                binder.missing(RustType::of::<Self>(), &error)
            }
        }
    )*};
}

needs_a_hint! {
    Row: "the field types of a `Row`", "Types::row([...])";
    Value: "the type of a `Value`", "...";
}
