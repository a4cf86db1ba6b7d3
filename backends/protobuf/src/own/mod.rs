//! prost's messages as parts of a record.
//!
//! prost drops the fields that a message type does not know, so reading and writing a message again
//! loses them.

mod depth;

use prost::Message;
use prost_reflect::ReflectMessage;
use typeloom_core::backend::{OwnEncoding, Reader, Writer};
use typeloom_core::descriptor::Encoding;
use typeloom_core::{Error, ErrorKind, Result};

use crate::backend::DELIMITED;
use crate::schema::{Files, StoredSchema};

/// The encoding of any prost message.
#[derive(Clone, Copy, Debug)]
pub struct Prost;

impl<M: Message + Default> OwnEncoding<M> for Prost {
    fn for_type() -> Result<Self> {
        Ok(Self)
    }

    fn encoding(&self) -> Encoding {
        Encoding::new(DELIMITED)
    }

    fn write(&self, message: &M, w: &mut Writer<'_>) -> Result<()> {
        let depth = w.budget.depth;
        let payload = w.zeros(message.encoded_len())?;
        // `encode` would work out the length a second time.
        message.encode_raw(&mut &mut *payload);
        depth::check_written::<M>(payload, depth)
    }

    fn read(&self, _version: u32, r: &mut Reader<'_>) -> Result<M> {
        M::decode(checked_payload::<M>(r)?).map_err(invalid)
    }

    fn read_into(&self, message: &mut M, _version: u32, r: &mut Reader<'_>) -> Result<()> {
        message.clear();
        message.merge(checked_payload::<M>(r)?).map_err(invalid)
    }
}

/// The encoding of a prost message that provides its descriptor, which a snapshot then stores.
#[derive(Clone, Debug)]
pub struct ReflectedProst {
    schema: String,
}

impl<M: ReflectMessage + Default> OwnEncoding<M> for ReflectedProst {
    fn for_type() -> Result<Self> {
        let message = M::default().descriptor();
        let files = Files::of_descriptor(message.parent_file());
        Ok(Self { schema: StoredSchema::new(files, message.full_name()).to_json()? })
    }

    fn encoding(&self) -> Encoding {
        let mut encoding = Encoding::new(DELIMITED);
        encoding.schema = Some(self.schema.clone());
        encoding
    }

    #[inline]
    fn write(&self, message: &M, w: &mut Writer<'_>) -> Result<()> {
        Prost.write(message, w)
    }

    #[inline]
    fn read(&self, version: u32, r: &mut Reader<'_>) -> Result<M> {
        Prost.read(version, r)
    }

    #[inline]
    fn read_into(&self, message: &mut M, version: u32, r: &mut Reader<'_>) -> Result<()> {
        Prost.read_into(message, version, r)
    }
}

fn invalid(error: prost::DecodeError) -> Error {
    Error::caused_by(ErrorKind::InvalidData, DELIMITED, error)
}

#[inline]
fn checked_payload<'a, M: Message + Default>(r: &mut Reader<'a>) -> Result<&'a [u8]> {
    let payload = r.take_rest();
    depth::check_read::<M>(payload, r.budget.depth).map(|()| payload)
}
