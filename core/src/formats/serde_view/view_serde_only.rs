//! A serde-only part inside the view.
//!
//! Such a part is written inline if it reads back correctly in the plain dialect. If any part does
//! not, the whole payload uses [`Departures::MARKED`]: each serde-only part becomes a tuple of the
//! marker and a separate payload, so that each part can use a different dialect.

use std::any::Any;
use std::fmt;

use serde::de::{self, DeserializeSeed, Deserializer, SeqAccess, Visitor};
use serde::ser::{Serialize, Serializer};

use serde_bytes::{ByteBuf, Bytes};

use super::view::ViewNode;
use super::view_write::in_callback;
use crate::bytes::wire::{Limits, Writer};
use crate::error::{Error, Result};
use crate::types::access::{Slot, mismatch};
use crate::types::fallback::{Departures, ErasedSeed, Fidelity, MARKER, SerdeInFormat};

impl<'a> ViewNode<'a> {
    fn erased(self) -> Result<SerdeInFormat<'a>> {
        let (layer, _) = self.graph()[self.id].binding().innermost();
        let serde = layer.capabilities.serde.as_ref().ok_or_else(mismatch)?;
        Ok(SerdeInFormat { serde, format: &**self.format })
    }

    fn own_payload(self, value: &dyn Any) -> Result<(Vec<u8>, Fidelity)> {
        let mut payload = Vec::new();
        let mut w =
            Writer::new(&mut payload, &Limits { depth: self.level.depth(), ..Limits::NONE });
        let sites = self.level.context.sites.ok_or_else(mismatch)?;
        let fidelity = self.erased()?.write(value, sites, &mut w)?;
        w.finish()?;
        Ok((payload, fidelity))
    }

    pub(super) fn write_serde_only<S: Serializer>(self, value: &dyn Any, s: S) -> Result<S::Ok> {
        let context = self.level.context;
        if context.dialect.has(Departures::MARKED) {
            let (payload, _) = self.own_payload(value)?;
            return self.recover_write_error((MARKER, Bytes::new(&payload)).serialize(s));
        }
        let serialize = self.erased()?.serde.serialize.ok_or_else(mismatch)?;
        let written = in_callback(s, |once| {
            serialize(value, self.level, &mut |value| {
                once(&|s| self.recover_write_error(value.serialize(s)))
            })
        })?;
        if context.is_doubtful.take() && self.own_payload(value)?.1 == Fidelity::InDialect {
            context.departs(Departures::MARKED);
            return Err(Error::invalid_value("this part needs a payload of its own"));
        }
        Ok(written)
    }

    pub(super) fn read_serde_only<'de, D: Deserializer<'de>>(
        self,
        d: D,
        slot: Slot<'_>,
    ) -> Result<()> {
        let erased = self.erased()?;
        self.inside(d, slot, |d, slot| {
            if self.level.context.dialect.has(Departures::MARKED) {
                let payload = self.recover_read_error(d.deserialize_tuple(2, MarkedPayload))?;
                erased.read(
                    &payload,
                    (self.level.depth(), &self.level.context.values_left),
                    None,
                    slot,
                )
            } else {
                self.recover_read_error(ErasedSeed(erased.serde, self.level, slot).deserialize(d))
            }
        })
    }
}

/// Reads the marker and the payload.
struct MarkedPayload;

impl<'de> Visitor<'de> for MarkedPayload {
    type Value = Vec<u8>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "`{MARKER}` and a payload")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut seq: A) -> Result<Vec<u8>, A::Error> {
        match (seq.next_element::<String>()?.as_deref(), seq.next_element::<ByteBuf>()?) {
            (Some(MARKER), Some(payload)) => Ok(payload.into_vec()),
            _ => Err(de::Error::invalid_value(de::Unexpected::Seq, &self)),
        }
    }
}
