//! The one error type.

use std::fmt;

use crate::SchemaId;

/// A result whose error is [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a message was not read or written. Match on the variant, not on its text.
#[derive(Debug)]
#[non_exhaustive]
pub enum Error {
    /// The bytes end inside the schema id or the message indexes.
    ShortFrame,
    /// The bytes are not in Confluent's framing.
    InvalidFrame(String),
    /// The registry has no schema with this id. It is asked again for the next such message.
    UnknownId(SchemaId),
    /// The registry cannot be reached, or does not answer in time. Trying again may help.
    Unreachable(String),
    /// The registry refuses the request, or its reply makes no sense.
    Registry(String),
    /// The schema is invalid, is in another format, or does not fit the Rust type.
    UnusableSchema(SchemaId, String),
    /// The Protobuf message is not of the requested type. The string is the name of its actual
    /// type.
    OtherMessage(String),
    /// A setting of the client is invalid.
    InvalidConfig(String),
    /// The value, or the bytes after the frame, cannot be written or read.
    Serialization(typeloom::Error),
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::ShortFrame => f.write_str("the message is too short for Confluent's framing"),
            Self::InvalidFrame(reason) => write!(f, "this is not Confluent's framing: {reason}"),
            Self::UnknownId(id) => write!(f, "the registry has no schema with the id {id}"),
            Self::Unreachable(reason) => write!(f, "cannot reach the registry: {reason}"),
            Self::Registry(reason) => write!(f, "the request to the registry failed: {reason}"),
            Self::UnusableSchema(id, reason) => write!(f, "cannot use schema {id}: {reason}"),
            Self::OtherMessage(name) => {
                write!(f, "the message is a `{name}`, which is not the type that was asked for")
            }
            Self::InvalidConfig(reason) => f.write_str(reason),
            Self::Serialization(error) => error.fmt(f),
        }
    }
}

impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        match self {
            Self::Serialization(error) => error.source(),
            _ => None,
        }
    }
}

impl From<typeloom::Error> for Error {
    fn from(error: typeloom::Error) -> Self {
        Self::Serialization(error)
    }
}

impl Error {
    /// Wraps an error from the body, and makes its offset count from the start of the message.
    #[cold]
    pub(crate) fn in_body(error: typeloom::Error, frame_len: usize) -> Self {
        Self::Serialization(error.after(frame_len as u64))
    }
}
