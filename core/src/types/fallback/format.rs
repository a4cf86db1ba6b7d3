//! The trait that plugs a serde format in, and its erased form.

use std::any::TypeId;
use std::io::Write;
use std::sync::Arc;

use serde::Serialize;
use serde::de::DeserializeSeed;

use super::erased::ErasedSeed;
use crate::bytes::leaf::Basic;
use crate::bytes::step::{Blocks, Leaf};
use crate::bytes::wire::Writer;
use crate::error::BoxError;

/// A serde format that can serve as the fallback, in place of MessagePack.
///
/// typeloom puts a length in front of each payload and applies the config's limits, so a format
/// needs to do neither.
pub trait SerdeFormat: Send + Sync + 'static {
    /// The name under which snapshots record the format. It must never change.
    fn name(&self) -> &str;

    /// Writes one value.
    fn serialize<T: Serialize + ?Sized>(
        &self,
        value: &T,
        out: &mut impl Write,
    ) -> Result<(), BoxError>;

    /// Gives `seed` a deserializer over `payload`, which holds one value. Bytes that are left
    /// over should be an error.
    fn deserialize<'de, S: DeserializeSeed<'de>>(
        &self,
        payload: &'de [u8],
        seed: S,
    ) -> Result<S::Value, BoxError>;

    /// Describes the format's bytes piece by piece, which makes it faster for the types that have a
    /// descriptor.
    fn frames(&self) -> Option<&'static dyn SerdeFrames> {
        None
    }
}

/// Describes the bytes that the serializer of a [`SerdeFormat`] produces. A `Some` must be written
/// as its value.
pub trait SerdeFrames: Sync {
    /// How a basic type that serde has a method for is written.
    fn leaf(&self, basic: Basic) -> Option<Leaf>;

    /// How bytes are written.
    fn bytes(&self) -> Leaf;

    /// The bytes of `None`, and also of `()`.
    fn null(&self) -> Vec<u8>;

    /// The bytes of the string `text`.
    fn text(&self, text: &str) -> Vec<u8>;

    /// The bytes in front of the `len` fields of a tuple. Nothing may follow the fields.
    fn tuple_head(&self, len: usize) -> Vec<u8>;

    /// The bytes in front of the `len` entries of a map. Nothing may follow the entries.
    fn map_head(&self, len: usize) -> Vec<u8>;

    /// Writes and reads the bytes around the elements of a sequence.
    fn sequences(&self) -> Arc<dyn Blocks>;

    /// Writes and reads the bytes around the entries of a map.
    fn maps(&self) -> Arc<dyn Blocks>;

    /// The length in bytes of the value at the start of `input`. typeloom needs it because it
    /// passes the format one value at a time.
    fn value_len(&self, input: &[u8]) -> Option<usize>;
}

/// A [`SerdeFormat`] as a trait object, for values that are erased too.
pub(crate) trait ErasedFormat: Send + Sync {
    fn id(&self) -> TypeId;

    fn format_name(&self) -> &str;

    fn write_erased(
        &self,
        value: &dyn erased_serde::Serialize,
        w: &mut Writer<'_>,
    ) -> Result<(), BoxError>;

    fn read_erased(&self, seed: ErasedSeed<'_>, payload: &[u8]) -> Result<(), BoxError>;
}

impl<F: SerdeFormat> ErasedFormat for F {
    fn id(&self) -> TypeId {
        TypeId::of::<F>()
    }

    fn format_name(&self) -> &str {
        self.name()
    }

    fn write_erased(
        &self,
        value: &dyn erased_serde::Serialize,
        w: &mut Writer<'_>,
    ) -> Result<(), BoxError> {
        self.serialize(value, w)
    }

    fn read_erased(&self, seed: ErasedSeed<'_>, payload: &[u8]) -> Result<(), BoxError> {
        self.deserialize(payload, seed)
    }
}
