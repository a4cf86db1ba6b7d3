//! The schema id, as it is written in front of a payload or in a header.

use std::fmt;

use typeloom::backend::Scalar;
use typeloom::java::Uuid;

use crate::{Error, Result};

/// The name of the Kafka header that holds the schema id of a record's key.
pub const KEY_HEADER: &str = "__key_schema_id";

/// The name of the Kafka header that holds the schema id of a record's value.
pub const VALUE_HEADER: &str = "__value_schema_id";

const NUMBER_MAGIC: u8 = 0;
const GUID_MAGIC: u8 = 1;

/// The id of a schema in a registry. Either form may appear in a payload or in a header.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum SchemaId {
    /// Written as the byte 0 and four bytes, big-endian.
    Number(u32),
    /// Written as the byte 1 and these bytes. Confluent's clients put this form in headers.
    Guid([u8; 16]),
}

impl SchemaId {
    /// The id at the start of a payload or of a header's value.
    ///
    /// # Errors
    ///
    /// [`Error::ShortFrame`] or [`Error::InvalidFrame`].
    pub fn of(framed: &[u8]) -> Result<Self> {
        Self::split(framed).map(|(id, _)| id)
    }

    /// The id at the start of `framed`, and the bytes after it.
    #[inline]
    pub(crate) fn split(framed: &[u8]) -> Result<(Self, &[u8])> {
        match framed {
            [NUMBER_MAGIC, rest @ ..] => match rest.split_first_chunk() {
                Some((number, rest)) => Ok((Self::Number(u32::from_be_bytes(*number)), rest)),
                None => Err(Error::ShortFrame),
            },
            [GUID_MAGIC, rest @ ..] => match rest.split_first_chunk() {
                Some((guid, rest)) => Ok((Self::Guid(*guid), rest)),
                None => Err(Error::ShortFrame),
            },
            [magic, ..] => Err(unknown_magic(*magic)),
            [] => Err(Error::ShortFrame),
        }
    }

    #[inline]
    pub(crate) fn write(&self, buffer: &mut Vec<u8>) {
        match self {
            Self::Number(number) => {
                let [a, b, c, d] = number.to_be_bytes();
                buffer.extend_from_slice(&[NUMBER_MAGIC, a, b, c, d]);
            }
            Self::Guid(guid) => {
                buffer.push(GUID_MAGIC);
                buffer.extend_from_slice(guid);
            }
        }
    }
}

/// Formats the id as a registry does: as a decimal number, or as a GUID with hyphens.
impl fmt::Display for SchemaId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Number(number) => write!(f, "{number}"),
            Self::Guid(guid) => write!(f, "{}", Scalar::Uuid(Uuid(u128::from_be_bytes(*guid)))),
        }
    }
}

#[cold]
fn unknown_magic(magic: u8) -> Error {
    Error::InvalidFrame(format!("the first byte is {magic:#04x}, and not 0 or 1"))
}

/// Fails if `rest`, the bytes left after a header has been parsed, is not empty.
pub(crate) fn expect_header_end(rest: &[u8]) -> Result<()> {
    match rest.len() {
        0 => Ok(()),
        len => Err(Error::InvalidFrame(format!("the header has {len} bytes too many"))),
    }
}
