//! Any serde type in any serde format, with both behind dynamic calls.

use std::any::{Any, TypeId};
use std::cell::{Cell, RefCell};
use std::marker::PhantomData;
use std::sync::Arc;

use serde::Serialize;
use serde::de::{self, DeserializeOwned, DeserializeSeed, Deserializer};

use super::audit::{read_audited, read_cautiously};
use super::context::{Findings, Level};
use super::payload::CheckedSeed;
use super::round_trip::{Fidelity, PendingWrite, read_any_dialect, verify, write_checked};
use super::{ErasedFormat, SerdeFormat, SerdePayload, Sites, WriteGuard};
use crate::bytes::wire::{Reader, Writer};
use crate::error::{BoxError, Result};
use crate::types::access::{Payload, PayloadOf, Slot, built, cast, mismatch, put};

/// A callback that receives a value which serde can write.
type VisitSerde<'a> = &'a mut dyn FnMut(&dyn erased_serde::Serialize) -> Result<()>;

/// A callback that reads a payload back into a slot.
type ReadBack<'a> = &'a dyn Fn(&RefCell<Findings>, Slot<'_>) -> Result<()>;

type SerializeFn = fn(&dyn Any, Level<'_>, VisitSerde<'_>) -> Result<()>;

type DeserializeFn = fn(
    &mut dyn erased_serde::Deserializer<'_>,
    Level<'_>,
    Slot<'_>,
) -> Result<(), erased_serde::Error>;

/// A type's serde impls, erased. The guards are inside, where they still see the Rust types.
#[derive(Clone)]
pub struct SerdeFns {
    /// `None` for a type that is written some other way, and uses serde only to read old bytes.
    pub(crate) serialize: Option<SerializeFn>,
    deserialize: DeserializeFn,
    verify: fn(&dyn Any, ReadBack<'_>) -> Result<Fidelity>,
    /// The impls compiled for the serde format with this type id, which saves the erased calls.
    specialised: Option<(TypeId, MakePayload)>,
}

type MakePayload = fn() -> Arc<dyn Payload>;

impl SerdeFns {
    /// Impls whose values are not read back, since there is no Rust type to disagree with them.
    pub(crate) fn unchecked(serialize: Option<SerializeFn>, deserialize: DeserializeFn) -> Self {
        Self { serialize, deserialize, verify: |_, _| Ok(Fidelity::AnyValue), specialised: None }
    }

    /// Impls that only read, for a type that has no `Serialize`.
    pub(crate) fn for_reading<T: DeserializeOwned + 'static>() -> Self {
        Self::unchecked(None, |input, level, slot| {
            put(slot, read_cautiously::<T, _>(input, level)?).map_err(de::Error::custom)
        })
    }

    /// Impls that only read, and use `Serialize` to find out what was read.
    pub(crate) fn for_audited_reading<T: Serialize + DeserializeOwned + 'static>() -> Self {
        Self::unchecked(None, |input, level, slot| {
            put(slot, read_audited::<T, _>(input, level)?).map_err(de::Error::custom)
        })
    }

    /// The serde impls of `T`.
    pub fn of<T: Serialize + DeserializeOwned + 'static>() -> Self {
        Self {
            serialize: Some(|value, level, visit| visit(&WriteGuard(cast::<T>(value)?, level))),
            deserialize: |input, level, slot| {
                let value: T = CheckedSeed(level, PhantomData).deserialize(input)?;
                put(slot, value).map_err(de::Error::custom)
            },
            verify: |value, read| {
                verify(cast::<T>(value)?, |findings| built(|slot| read(findings, slot)))
            },
            specialised: None,
        }
    }

    /// The serde impls of `T`, plus a copy that is compiled for the format `F`. Erased calls cost
    /// about three times as much as that copy.
    pub fn specialised<T: Serialize + DeserializeOwned + 'static, F: SerdeFormat + Default>() -> Self
    {
        let payload = || SerdePayload::<T, F>::new(F::default()).erased();
        Self { specialised: Some((TypeId::of::<F>(), payload)), ..Self::of::<T>() }
    }

    /// The fastest way to write and read the type in `format`.
    pub(crate) fn payload(&self, format: Arc<dyn ErasedFormat>) -> Arc<dyn Payload> {
        match self.specialised {
            Some((id, payload)) if id == format.id() => payload(),
            _ => Arc::new(ErasedPayload { serde: self.clone(), format, sites: Sites::default() }),
        }
    }
}

/// Reads a type that is known only by its [`SerdeFns`].
pub(crate) struct ErasedSeed<'a>(pub &'a SerdeFns, pub Level<'a>, pub Slot<'a>);

impl<'de> DeserializeSeed<'de> for ErasedSeed<'_> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<(), D::Error> {
        let Self(serde, level, slot) = self;
        let mut erased = <dyn erased_serde::Deserializer>::erase(deserializer);
        (serde.deserialize)(&mut erased, level, slot).map_err(de::Error::custom)
    }
}

/// A type's erased serde impls, paired with the format to use them with.
#[derive(Clone, Copy)]
pub(crate) struct SerdeInFormat<'a> {
    pub serde: &'a SerdeFns,
    pub format: &'a dyn ErasedFormat,
}

impl SerdeInFormat<'_> {
    pub(crate) fn write(
        self,
        value: &dyn Any,
        sites: &Sites,
        w: &mut Writer<'_>,
    ) -> Result<Fidelity> {
        write_checked(&(self, value), sites, w)
    }

    pub(crate) fn read(
        self,
        payload: &[u8],
        (depth, values): (usize, &Cell<usize>),
        findings: Option<&RefCell<Findings>>,
        slot: Slot<'_>,
    ) -> Result<()> {
        read_any_dialect(self.format.format_name(), payload, findings, |context| {
            let seed = ErasedSeed(self.serde, context.level(depth), slot);
            context.spending(values, || self.format.read_erased(seed, payload))
        })
    }
}

impl PendingWrite for (SerdeInFormat<'_>, &dyn Any) {
    fn format(&self) -> &str {
        self.0.format.format_name()
    }

    fn write(&self, level: Level<'_>, w: &mut Writer<'_>) -> Result<(), BoxError> {
        let (SerdeInFormat { serde, format }, value) = *self;
        let mut written = Ok(());
        serde.serialize.ok_or_else(mismatch)?(value, level, &mut |value| {
            written = format.write_erased(value, w);
            Ok(())
        })?;
        written
    }

    fn verify(&self, payload: &[u8], depth: usize) -> Result<Fidelity> {
        let (erased, value) = *self;
        (erased.serde.verify)(value, &|findings, slot| {
            erased.read(payload, (depth, &Cell::new(usize::MAX)), Some(findings), slot)
        })
    }
}

struct ErasedPayload {
    serde: SerdeFns,
    format: Arc<dyn ErasedFormat>,
    sites: Sites,
}

impl ErasedPayload {
    fn erased(&self) -> SerdeInFormat<'_> {
        SerdeInFormat { serde: &self.serde, format: &*self.format }
    }
}

impl Payload for ErasedPayload {
    fn write(&self, value: &dyn Any, w: &mut Writer<'_>) -> Result<()> {
        self.erased().write(value, &self.sites, w).map(drop)
    }

    fn read(&self, _: u32, r: &mut Reader<'_>, slot: Slot<'_>) -> Result<()> {
        let payload = r.take_rest();
        let values = Cell::from_mut(&mut r.budget.dynamic_values);
        self.erased().read(payload, (r.budget.depth, values), None, slot)
    }
}
