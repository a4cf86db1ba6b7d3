//! The payload of a type that is known when the code is compiled, with no dynamic call inside it.

use std::cell::RefCell;
use std::marker::PhantomData;

use serde::Serialize;
use serde::de::{Deserialize, DeserializeOwned, DeserializeSeed, Deserializer};

use super::audit::read_audited;
use super::context::{Findings, Level};
use super::dialect::Departures;
use super::round_trip::{Fidelity, PendingWrite, read_any_dialect, verify, write_checked};
use super::trace::Trace;
use super::{SerdeFormat, Sites, WriteGuard};
use crate::bytes::wire::{Reader, Writer};
use crate::error::{BoxError, Result};
use crate::types::access::PayloadOf;

/// Writes and reads a `T` in the serde format `F` as the fallback does: within the limits, and
/// only if it reads back the same.
pub struct SerdePayload<T, F> {
    format: F,
    sites: Sites,
    of: PhantomData<fn() -> T>,
}

impl<T: Serialize + DeserializeOwned, F: SerdeFormat> SerdePayload<T, F> {
    /// Creates the serializer. Reuse it for many values, because it checks the first value of each
    /// shape by reading it back.
    pub fn new(format: F) -> Self {
        Self { format, sites: Sites::default(), of: PhantomData }
    }

    /// Writes one value.
    #[inline]
    pub fn write(&self, value: &T, w: &mut Writer<'_>) -> Result<()> {
        write_checked(&(self, value), &self.sites, w).map(drop)
    }

    /// Reads all that is left of `r` as one value.
    #[inline]
    pub fn read(&self, r: &mut Reader<'_>) -> Result<T> {
        self.read_payload(r.take_rest(), r.budget.depth, None)
    }

    #[inline]
    fn read_payload(
        &self,
        payload: &[u8],
        depth: usize,
        findings: Option<&RefCell<Findings>>,
    ) -> Result<T> {
        read_any_dialect(self.format.name(), payload, findings, |context| {
            self.format.deserialize(payload, CheckedSeed(context.level(depth), PhantomData))
        })
    }
}

impl<T: Serialize + DeserializeOwned, F: SerdeFormat> PendingWrite for (&SerdePayload<T, F>, &T) {
    fn format(&self) -> &str {
        self.0.format.name()
    }

    #[inline]
    fn write(&self, level: Level<'_>, w: &mut Writer<'_>) -> Result<(), BoxError> {
        let (payload, value) = *self;
        payload.format.serialize(&WriteGuard(value, level), w)
    }

    fn verify(&self, written: &[u8], depth: usize) -> Result<Fidelity> {
        let (payload, value) = *self;
        verify(value, |findings| payload.read_payload(written, depth, Some(findings)))
    }
}

impl<T: Serialize + DeserializeOwned + 'static, F: SerdeFormat> PayloadOf<T>
    for SerdePayload<T, F>
{
    #[inline(never)]
    fn write(&self, value: &T, w: &mut Writer<'_>) -> Result<()> {
        self.write(value, w)
    }

    #[inline(never)]
    fn read(&self, _: u32, r: &mut Reader<'_>) -> Result<T> {
        self.read(r)
    }
}

/// Reads a `T`. It sets `is_doubtful` if a byte string in the input was read as something else, and
/// fails if serde has dropped a value that a `type_info` attribute asks to keep.
pub(super) struct CheckedSeed<'a, T>(pub Level<'a>, pub PhantomData<T>);

impl<'de, T: Serialize + Deserialize<'de>> DeserializeSeed<'de> for CheckedSeed<'_, T> {
    type Value = T;

    #[inline]
    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<T, D::Error> {
        let context = self.0.context;
        context.byte_strings.set(0);
        let value = read_audited::<T, D>(deserializer, self.0);
        if let (true, Ok(value)) = (context.met.get().is_about_bytes(), &value) {
            let is_readable = context.dialect.has(Departures::READABLE);
            let trace = Trace::of(value, is_readable, &Findings::default());
            if trace.is_ok_and(|trace| trace.byte_strings < context.byte_strings.get()) {
                context.is_doubtful.set(true);
            }
        }
        value
    }
}
