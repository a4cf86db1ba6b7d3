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
/// Unless the encoding is `unframed`, typeloom writes a length in front of the codec's output, and
/// passes exactly that many bytes to the codec when reading.
pub trait Codec: Any + Send + Sync {
    /// Writes one value.
    fn write(&self, source: Source<'_>, w: &mut Writer<'_>) -> Result<()>;

    /// Reads one value. To skip a value, typeloom calls this method with a target that
    /// [discards it](Target::is_discarded), so a codec needs no separate code for skipping.
    fn read(&self, target: Target<'_>, r: &mut Reader<'_>) -> Result<()>;

    /// Returns a [`Format`] that describes this codec's bytes as frames, if there is one. typeloom
    /// uses the frames to write and read values faster.
    fn format(self: Arc<Self>) -> Option<Arc<dyn Format>> {
        None
    }

    /// Whether a value extends to the end of the input, as a bare Protobuf message does. A stream
    /// can then hold only one value, unless it gives each a length.
    fn takes_all_input(&self) -> bool {
        false
    }
}

/// The codec of a foreign node.
#[derive(Clone)]
pub(crate) struct LinkedCodec {
    pub codec: Arc<dyn Codec>,
    /// The node whose values the codec writes and reads: the foreign node's shape if it has one,
    /// and otherwise the foreign node itself.
    pub values: Id,
}

/// The codec of an opaque type, which has a serializer that works on whole values.
pub(crate) struct PayloadCodec {
    pub payload: Arc<dyn Payload>,
    /// The version of the encoding that wrote the bytes.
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
