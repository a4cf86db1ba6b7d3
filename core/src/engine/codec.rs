//! The code that writes and reads a part which is not native.

use std::any::Any;
use std::sync::Arc;

use super::steps::Format;
use super::{Source, Target};
use crate::bytes::wire::{Reader, Writer};
use crate::descriptor::Id;
use crate::error::Result;
use crate::types::access::Payload;

/// Writes and reads the values of one part of a type, in a backend's format.
///
/// Unless the encoding is `unframed`, typeloom puts a length in front of what a codec writes, and
/// hands it just those bytes to read.
pub trait Codec: Any + Send + Sync {
    /// Writes one value.
    fn write(&self, source: Source<'_>, w: &mut Writer<'_>) -> Result<()>;

    /// Reads one value. Skipping is reading into a target that
    /// [discards it](Target::is_discarded), and so needs no code of its own.
    fn read(&self, target: Target<'_>, r: &mut Reader<'_>) -> Result<()>;

    /// The same bytes as frames, which values are then linked to for speed.
    fn format(self: Arc<Self>) -> Option<Arc<dyn Format>> {
        None
    }

    /// Whether a value has no end of its own, as a bare Protobuf message has none. A stream then holds
    /// only one, unless it gives each a length.
    fn takes_all_input(&self) -> bool {
        false
    }
}

/// The codec of a foreign node.
#[derive(Clone)]
pub(crate) struct LinkedCodec {
    pub codec: Arc<dyn Codec>,
    /// The node whose values the codec is given: the shape, or else the foreign node itself.
    pub values: Id,
}

/// The codec of a type that typeloom does not look into.
pub(crate) struct PayloadCodec {
    pub payload: Arc<dyn Payload>,
    /// The version that wrote the bytes.
    pub version: u32,
}

impl Codec for PayloadCodec {
    fn write(&self, source: Source<'_>, w: &mut Writer<'_>) -> Result<()> {
        self.payload.write(source.value, w)
    }

    fn read(&self, target: Target<'_>, r: &mut Reader<'_>) -> Result<()> {
        match target.slot {
            Some(slot) => self.payload.read(self.version, r, slot),
            None => self.payload.skip(self.version, r),
        }
    }
}
