//! A failure at one record of a stream.

use std::fmt;

/// The position of a record in a stream. Both numbers count from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Position {
    /// The number of the record.
    pub record: u64,
    /// The line of the record, if the stream is JSON.
    pub line: Option<u64>,
}

/// The error that stopped the conversion of a stream.
#[derive(Debug)]
#[non_exhaustive]
pub struct Error {
    /// The record at which the conversion stopped.
    pub position: Position,
    /// What is wrong with that record, or the failure of the input or the output.
    pub cause: typeloom::Error,
}

impl Position {
    /// Returns the position of a record in a stream that has no lines.
    pub const fn of_record(record: u64) -> Self {
        Self { record, line: None }
    }

    /// Creates an error at this position.
    pub fn error(self, cause: impl Into<typeloom::Error>) -> Error {
        Error { position: self, cause: cause.into() }
    }
}

impl fmt::Display for Position {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "record {}", self.record)?;
        self.line.map_or(Ok(()), |line| write!(f, ", line {line}"))
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.position, self.cause)
    }
}

impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        self.cause.source()
    }
}
