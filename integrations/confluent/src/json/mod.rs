//! Framed messages that stand back to back, to JSON Lines and back.

mod decode;
mod encode;
mod mapping;

use std::fmt;

pub use decode::decode;
pub use encode::Encoder;

use crate::Error;

/// Why a stream has not been converted to its end.
#[derive(Debug)]
#[non_exhaustive]
pub struct StreamError {
    /// The record at which it has stopped.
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
