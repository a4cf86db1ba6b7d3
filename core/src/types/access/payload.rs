//! The serializers of types that typeloom does not look into.

use std::any::Any;
use std::marker::PhantomData;
use std::sync::Arc;

use super::{Slot, cast, existing, put};
use crate::bytes::step::{AnyStep, PayloadLength, Step};
use crate::bytes::wire::{Reader, Writer};
use crate::error::{Error, ErrorKind, Result};

/// The serializer of an opaque type, with its Rust type erased. The caller frames the payload.
pub(crate) trait Payload: Send + Sync {
    fn write(&self, value: &dyn Any, w: &mut Writer<'_>) -> Result<()>;

    /// Reads a payload. `version` is the version of the serializer that wrote it.
    fn read(&self, version: u32, r: &mut Reader<'_>, slot: Slot<'_>) -> Result<()>;

    /// Finds the end of a payload that has no length in front.
    fn skip(&self, _version: u32, _r: &mut Reader<'_>) -> Result<()> {
        Err(Error::new(ErrorKind::Unsupported, "this serializer's payload cannot be skipped"))
    }

    /// The step for length-prefixed payloads of this version.
    fn step(self: Arc<Self>, _version: u32) -> Option<AnyStep> {
        None
    }
}

/// The serializer of the opaque type `T`. `erased` turns it into a [`Payload`].
pub(crate) trait PayloadOf<T: 'static>: Sized + Send + Sync + 'static {
    fn write(&self, value: &T, w: &mut Writer<'_>) -> Result<()>;

    fn read(&self, version: u32, r: &mut Reader<'_>) -> Result<T>;

    #[inline]
    fn read_into(&self, value: &mut T, version: u32, r: &mut Reader<'_>) -> Result<()> {
        self.read(version, r).map(|read| *value = read)
    }

    fn erased(self) -> Arc<dyn Payload> {
        Arc::new(TypedPayload(self, PhantomData))
    }
}

struct TypedPayload<P, T>(P, PhantomData<fn(T) -> T>);

impl<T: 'static, P: PayloadOf<T>> Payload for TypedPayload<P, T> {
    fn write(&self, value: &dyn Any, w: &mut Writer<'_>) -> Result<()> {
        self.0.write(cast(value)?, w)
    }

    fn read(&self, version: u32, r: &mut Reader<'_>, slot: Slot<'_>) -> Result<()> {
        match existing(slot) {
            Some(value) => self.0.read_into(value, version, r),
            None => put(slot, self.0.read(version, r)?),
        }
    }

    fn skip(&self, version: u32, r: &mut Reader<'_>) -> Result<()> {
        self.0.read(version, r).map(drop)
    }

    fn step(self: Arc<Self>, version: u32) -> Option<AnyStep> {
        Some(AnyStep::new(PayloadStep { payload: self, version }))
    }
}

struct PayloadStep<P, T> {
    payload: Arc<TypedPayload<P, T>>,
    version: u32,
}

impl<T: 'static, P: PayloadOf<T>> Step<T> for PayloadStep<P, T> {
    #[inline]
    fn write(&self, value: &T, w: &mut Writer<'_>) -> Option<()> {
        PayloadLength::write_around(w, |w| self.payload.0.write(value, w).ok())
    }

    #[inline]
    fn read(&self, r: &mut Reader<'_>) -> Option<T> {
        PayloadLength::read_around(r, |r| self.payload.0.read(self.version, r).ok())
    }

    #[inline]
    fn read_into(&self, value: &mut T, r: &mut Reader<'_>) -> Option<()> {
        PayloadLength::read_around(r, |r| self.payload.0.read_into(value, self.version, r).ok())
    }
}
