//! Errors that make one state unreadable. They are stored, and returned each time it is used.

use typeloom::{Error, ErrorKind};

/// A [`typeloom::Error`] that can be cloned.
#[derive(Clone, Debug)]
pub(crate) struct Refusal {
    kind: ErrorKind,
    message: String,
}

impl From<Error> for Refusal {
    fn from(error: Error) -> Self {
        // Drop the offset: it is relative to the start of a snapshot, which the user never sees.
        Self { kind: error.kind(), message: error.with_offset(None).to_string() }
    }
}

impl From<&Refusal> for Error {
    fn from(refusal: &Refusal) -> Self {
        Self::new(refusal.kind, &refusal.message)
    }
}
