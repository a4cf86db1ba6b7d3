//! Lets derived code ask what a field's type implements.
//!
//! Rust has no specialization, but for a concrete type, method lookup does the same job: it takes
//! the first candidate whose bounds hold.

#![allow(missing_docs, reason = "these items are public only so that derived code can name them")]

use std::any::TypeId;
use std::marker::PhantomData;

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::owner::IfOnceSerdeOnly;
use super::{Binder, Containers, Native, NativeForm, OnceSerdeOnly, Owner, TypeInfo};
use crate::bytes::wire::{NativePosition, Reader, Writer};
use crate::descriptor::Id;
use crate::types::fallback::SerdeFns;

/// The `Owner` that a probe has chosen, as a zero-sized value.
pub struct Chosen<O>(PhantomData<O>);

/// Fills an unused place in the list of owners. It matches no type.
pub struct NoOwner;

/// Picks the first of `Native`, `Containers<P>`, `A`, `B` and `C` that owns `T`, when called as
/// `(&&&&&probe).choose()`.
pub struct Probe<T: ?Sized, P, Owners>(PhantomData<(P, Owners, T)>);

/// The owners that were chosen for the arguments of a type.
pub struct ArgumentOwners<P>(PhantomData<P>);

impl ArgumentOwners<()> {
    pub const NONE: Self = Self(PhantomData);
}

/// Picks `First` if it owns `T` and else `Second`, when called as `(&&choice).pick()`.
pub struct OwnerChoice<T: ?Sized, First, Second>(PhantomData<(First, Second, T)>);

pub trait PickFirst<O> {
    fn pick(&self) -> Chosen<O> {
        Chosen::NEW
    }
}

pub trait PickSecond<O> {
    fn pick(&self) -> Chosen<O> {
        Chosen::NEW
    }
}

impl<T: ?Sized, First: Owner<T>, Second> PickFirst<First> for &OwnerChoice<T, First, Second> {}

impl<T: ?Sized, First, Second> PickSecond<Second> for OwnerChoice<T, First, Second> {}

impl<O> Chosen<O> {
    pub const NEW: Self = Self(PhantomData);

    pub fn or<T: ?Sized, Second>(self, _: Chosen<Second>) -> OwnerChoice<T, O, Second> {
        OwnerChoice(PhantomData)
    }

    pub fn once_serde_only(self) -> Chosen<IfOnceSerdeOnly<O>> {
        Chosen::NEW
    }

    pub fn before<P>(self, _: ArgumentOwners<P>) -> ArgumentOwners<(O, P)> {
        ArgumentOwners(PhantomData)
    }

    pub fn bind<T>(self, binder: &mut Binder, at: NativePosition) -> Id
    where
        O: Owner<T>,
    {
        O::bind(binder, at)
    }
}

impl<P> ArgumentOwners<P> {
    /// Returns the owner that binds a container's type arguments separately, even if the container
    /// implements `TypeInfo` as a whole.
    pub fn container(self) -> Chosen<Containers<P>> {
        Chosen::NEW
    }

    pub fn of<T: ?Sized, Owners>(self) -> Probe<T, P, Owners> {
        Probe(PhantomData)
    }
}

macro_rules! ranks {
    ($($rank:ident: $receiver:ty => $owner:ty $(where $bound:path)?;)*) => {$(
        pub trait $rank {
            type Owner;

            fn choose(&self) -> Chosen<Self::Owner> {
                Chosen(PhantomData)
            }
        }

        impl<T: ?Sized, P, A, B, C> $rank for $receiver $(where $owner: $bound)? {
            type Owner = $owner;
        }
    )*};
}

ranks! {
    Rank0: &&&&&Probe<T, P, (A, B, C)> => Native where Owner<T>;
    Rank1: &&&&Probe<T, P, (A, B, C)> => Containers<P> where Owner<T>;
    Rank2: &&&Probe<T, P, (A, B, C)> => A where Owner<T>;
    Rank3: &&Probe<T, P, (A, B, C)> => B where Owner<T>;
    Rank4: &Probe<T, P, (A, B, C)> => C where Owner<T>;
    Rank5: Probe<T, P, (A, B, C)> => NoOwner;
}

/// Detects the traits of `T`. `Is::<T>::item` resolves to the inherent item if `T` implements the
/// trait that the item needs, and otherwise to the default in [`Otherwise`].
pub struct Is<T: ?Sized>(PhantomData<T>);

impl<T: TypeInfo> Is<T> {
    pub const FORM: NativeForm = T::NATIVE_FORM;
    pub const PACKS: bool = T::NATIVE_PACKS;
    pub const NATIVE: bool = true;

    #[inline(always)]
    pub fn write(value: &T, at: NativePosition, w: &mut Writer<'_>) -> Option<()> {
        T::native_write(value, at, w)
    }

    #[inline(always)]
    pub fn prefetch(value: &T) {
        T::prefetch_heap(value);
    }

    #[inline(always)]
    pub fn read(at: NativePosition, r: &mut Reader<'_>) -> Option<T> {
        T::native_read(at, r)
    }

    #[inline(always)]
    pub fn read_into(value: &mut T, at: NativePosition, r: &mut Reader<'_>) -> Option<()> {
        T::native_read_into(value, at, r)
    }
}

impl<T: DeserializeOwned + 'static> Is<T> {
    /// Records the serde impl of `T`. The type may have become native through a Cargo feature, and
    /// must still read what the fallback wrote. Pass [`AUDITED`](Self::AUDITED) as `audited`.
    pub fn remember_serde(binder: &mut Binder, audited: Option<fn() -> SerdeFns>) {
        let serde = audited.unwrap_or(SerdeFns::for_reading::<T>);
        binder.remember_serde(TypeId::of::<T>(), serde());
    }

    pub const DESERIALIZES: bool = true;
}

impl<T: Serialize> Is<T> {
    pub const SERIALIZES: bool = true;
}

impl<T: Serialize + DeserializeOwned + 'static> Is<T> {
    /// The serde functions that read old bytes and check exactly whether serde dropped any value.
    pub const AUDITED: Option<fn() -> SerdeFns> = Some(SerdeFns::for_audited_reading::<T>);
}

/// The default items of [`Is`], for a type that lacks the trait that an item needs.
pub trait Otherwise<T: ?Sized> {
    const FORM: NativeForm = NativeForm::INTERPRETED;
    const PACKS: bool = false;
    const NATIVE: bool = false;
    const SERIALIZES: bool = false;
    const DESERIALIZES: bool = false;
    const AUDITED: Option<fn() -> SerdeFns> = None;

    fn write(_: &T, _: NativePosition, _: &mut Writer<'_>) -> Option<()> {
        None
    }

    fn prefetch(_: &T) {}

    fn read(_: NativePosition, _: &mut Reader<'_>) -> Option<T>
    where
        T: Sized,
    {
        None
    }

    fn read_into(_: &mut T, _: NativePosition, _: &mut Reader<'_>) -> Option<()> {
        None
    }

    fn remember_serde(_: &mut Binder, _: Option<fn() -> SerdeFns>) {}

    fn remember_namesake(_: &mut Binder) {}
}

impl<T: ?Sized> Otherwise<T> for Is<T> {}

impl<T: OnceSerdeOnly + Serialize + DeserializeOwned + 'static> Is<T> {
    /// Records the serde impl of a type that may once have used the fallback, but shares its name
    /// with a standard type that is always native. Hashbrown's `HashMap` is an example.
    pub fn remember_namesake(binder: &mut Binder) {
        Self::remember_serde(binder, Self::AUDITED);
    }
}
