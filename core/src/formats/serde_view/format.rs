//! A serde format as a trait object.

use super::view::ViewNode;
use super::view_read::ViewSeed;
use super::view_write::Viewed;
use crate::bytes::wire::Writer;
use crate::error::BoxError;
use crate::types::access::Slot;
use crate::types::fallback::{ErasedFormat, SerdeFormat, SerdeFrames};

/// A [`SerdeFormat`] as a trait object whose generic methods are also instantiated for the serde
/// view, so that it can write and read any type that has a descriptor.
pub(crate) trait AnyFormat: ErasedFormat {
    fn serde_frames(&self) -> Option<&'static dyn SerdeFrames>;

    fn write_view(&self, value: &Viewed<'_>, w: &mut Writer<'_>) -> Result<(), BoxError>;

    fn read_view(
        &self,
        place: ViewNode<'_>,
        payload: &[u8],
        slot: Slot<'_>,
    ) -> Result<(), BoxError>;
}

impl<F: SerdeFormat> AnyFormat for F {
    fn serde_frames(&self) -> Option<&'static dyn SerdeFrames> {
        self.frames()
    }

    fn write_view(&self, value: &Viewed<'_>, w: &mut Writer<'_>) -> Result<(), BoxError> {
        self.serialize(value, w)
    }

    fn read_view(
        &self,
        place: ViewNode<'_>,
        payload: &[u8],
        slot: Slot<'_>,
    ) -> Result<(), BoxError> {
        self.deserialize(payload, ViewSeed { place, slot })
    }
}
