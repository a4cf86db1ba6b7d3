//! The one error type.

use std::{fmt, io};

/// A result whose error is [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a savepoint was not read or written. Match on the variant, not on its text.
#[derive(Debug)]
#[non_exhaustive]
pub enum Error {
    /// The text is neither a path nor the URL of a store that this build can reach.
    #[non_exhaustive]
    InvalidLocation {
        /// The text as it was given.
        location: String,
        /// What is wrong with it.
        reason: String,
    },
    /// There is no savepoint and no complete checkpoint at this location.
    #[non_exhaustive]
    NotASavepoint {
        /// The path or URL.
        location: String,
        /// What was found instead.
        reason: String,
    },
    /// A file or folder does not exist.
    #[non_exhaustive]
    Missing {
        /// Its path or URL.
        file: String,
    },
    /// The file system or the store failed, or denied access. Trying again may help.
    #[non_exhaustive]
    Io {
        /// The path or URL that was being read.
        file: String,
        /// The failure.
        source: io::Error,
    },
    /// `_metadata` names a file outside the savepoint's folders and the mapped folders. The file
    /// was not opened.
    #[non_exhaustive]
    Forbidden {
        /// The name or URI.
        file: String,
        /// How it leaves those folders.
        reason: String,
    },
    /// A file is cut short, fails its checksum, or does not have the layout that it should.
    #[non_exhaustive]
    Corrupt {
        /// Its path or URL.
        file: String,
        /// What is wrong with it.
        reason: String,
    },
    /// A file may be valid, but uses a feature that cannot be read reliably.
    #[non_exhaustive]
    Unsupported {
        /// Its path or URL.
        file: String,
        /// What it uses, and the remedy.
        reason: String,
    },
    /// No operator or no state has this name.
    #[non_exhaustive]
    NotFound {
        /// What was asked for, and what exists instead.
        reason: String,
    },
    /// The request cannot be carried out, such as exporting two states to one Parquet file.
    #[non_exhaustive]
    InvalidRequest {
        /// Why not, and the remedy.
        reason: String,
    },
    /// A JSON line or key does not fit its state, or a state does not fit the format of an export.
    #[non_exhaustive]
    InvalidInput {
        /// Where the problem is in the input, and what it is.
        reason: String,
    },
    /// The text is not a compiled plan, or the plan belongs to another job than the savepoint's.
    #[non_exhaustive]
    InvalidPlan {
        /// What is wrong with it.
        reason: String,
    },
    /// The file system or the store failed while a savepoint was being written. The partial
    /// savepoint is removed.
    #[non_exhaustive]
    Write {
        /// The path or URL that was being written.
        file: String,
        /// The failure.
        source: io::Error,
    },
    /// A savepoint was not written, since Flink would lose, misread or refuse some of it.
    #[non_exhaustive]
    Refused {
        /// The operator and the state, the cause, and the remedy.
        reason: String,
    },
    /// A serializer cannot be created, or a record cannot be read though its bytes may be valid.
    Serialization(typeloom::Error),
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::InvalidLocation { location, reason } => {
                write!(f, "cannot use {location}: {reason}")
            }
            Self::NotASavepoint { location, reason } => {
                write!(f, "{location} is not a savepoint or a checkpoint: {reason}")
            }
            Self::Missing { file } => write!(f, "{file} is missing"),
            Self::Io { file, source } => write!(f, "cannot read {file}: {source}"),
            Self::Forbidden { file, reason } => write!(f, "refusing to open {file}: {reason}"),
            Self::Corrupt { file, reason } => write!(f, "{file} is corrupt: {reason}"),
            Self::Unsupported { file, reason } => write!(f, "cannot read {file}: {reason}"),
            Self::Write { file, source } => write!(f, "cannot write {file}: {source}"),
            Self::NotFound { reason }
            | Self::InvalidRequest { reason }
            | Self::InvalidInput { reason }
            | Self::InvalidPlan { reason }
            | Self::Refused { reason } => reason.fmt(f),
            Self::Serialization(error) => error.fmt(f),
        }
    }
}

impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        // The message already includes the wrapped error, so skip to that error's own source.
        match self {
            Self::Io { source, .. } | Self::Write { source, .. } => source.source(),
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
    #[cold]
    pub(crate) fn corrupt(file: impl fmt::Display, reason: impl fmt::Display) -> Self {
        Self::Corrupt { file: file.to_string(), reason: reason.to_string() }
    }

    #[cold]
    pub(crate) fn unsupported(file: impl fmt::Display, reason: impl fmt::Display) -> Self {
        Self::Unsupported { file: file.to_string(), reason: reason.to_string() }
    }

    #[cold]
    pub(crate) fn forbidden(file: impl fmt::Display, reason: impl fmt::Display) -> Self {
        Self::Forbidden { file: file.to_string(), reason: reason.to_string() }
    }

    #[cold]
    pub(crate) fn write(file: impl fmt::Display, source: io::Error) -> Self {
        // A background upload's error is already an `Error` that names the right file.
        source.downcast().unwrap_or_else(|source| Self::Write { file: file.to_string(), source })
    }

    #[cold]
    pub(crate) fn refused(reason: impl fmt::Display) -> Self {
        Self::Refused { reason: reason.to_string() }
    }

    #[cold]
    pub(crate) fn not_found(reason: impl fmt::Display) -> Self {
        Self::NotFound { reason: reason.to_string() }
    }

    #[cold]
    pub(crate) fn invalid_request(reason: impl fmt::Display) -> Self {
        Self::InvalidRequest { reason: reason.to_string() }
    }

    #[cold]
    pub(crate) fn invalid_input(reason: impl fmt::Display) -> Self {
        Self::InvalidInput { reason: reason.to_string() }
    }

    /// Prefixes the message with `start`, which says which part of the user's input failed.
    #[cold]
    pub(crate) fn behind(self, start: impl fmt::Display) -> Self {
        let reason = format!("{start}{self}");
        match self {
            Self::NotFound { .. } => Self::NotFound { reason },
            Self::InvalidRequest { .. } => Self::InvalidRequest { reason },
            _ => Self::InvalidInput { reason },
        }
    }

    /// Converts an I/O error on `file`, or unwraps an `Error` that was passed through `io::Read`.
    #[cold]
    pub(crate) fn io(file: impl fmt::Display, error: io::Error) -> Self {
        let file = file.to_string();
        match error.downcast::<Self>() {
            Ok(error) => error,
            Err(source) => match source.kind() {
                io::ErrorKind::NotFound => Self::Missing { file },
                io::ErrorKind::UnexpectedEof => Self::corrupt(file, "it is cut short"),
                io::ErrorKind::InvalidData => Self::corrupt(file, source),
                _ => Self::Io { file, source },
            },
        }
    }
}
