//! Streams of framed messages, to JSON Lines and back.

mod decode;
mod encode;
mod mapping;

use std::fmt;

pub use decode::decode;
pub use encode::Encoder;

use crate::Error;

/// How a stream shows where each message ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Framing {
    /// Messages follow each other with no length. A Protobuf message that is cut off between two
    /// fields goes unnoticed.
    BackToBack,
    /// Each message follows its length in four bytes, as `kcat -f '%R%s'` writes it. A tombstone has the
    /// length -1, and is printed as `null`.
    LengthPrefixed,
}

/// The error that stopped the conversion of a stream.
#[derive(Debug)]
#[non_exhaustive]
pub struct StreamError {
    /// The record at which the conversion stopped.
    pub position: typeloom_json::Position,
    /// What is wrong with that record, or the failure of the registry or a stream.
    pub cause: Error,
}

impl StreamError {
    fn at(position: typeloom_json::Position, cause: impl Into<Error>) -> Self {
        Self { position, cause: cause.into() }
    }
}

impl fmt::Display for StreamError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.position, self.cause)
    }
}

impl std::error::Error for StreamError {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        self.cause.source()
    }
}
