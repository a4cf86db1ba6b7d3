//! Why a command stops early.

use std::fmt::{self, Display};
use std::io;
use std::process::ExitCode;

use typeloom::{ErrorKind, Limit};

use crate::terminal;

pub type Result<T> = std::result::Result<T, Failure>;

pub enum Failure {
    Data(String),
    Usage(String),
    /// The reader of standard output, such as `head`, has closed the pipe.
    ClosedPipe,
}

/// The I/O error that stands for [`Failure::ClosedPipe`].
#[derive(Debug)]
pub struct ClosedPipe;

impl Display for ClosedPipe {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("standard output is closed")
    }
}

impl std::error::Error for ClosedPipe {}

impl Failure {
    pub fn usage(message: impl Display) -> Self {
        Self::Usage(message.to_string())
    }

    /// Bad data in `place`, which is a file, a line or a record.
    pub fn data(place: impl Display, error: typeloom::Error) -> Self {
        if error.kind() == ErrorKind::Io {
            return error.into();
        }
        let error = match error.limit() {
            Some(Limit::EmptyElements) => {
                error.with_remedy("the command line cannot raise that limit")
            }
            _ if error.kind() == ErrorKind::LoneSurrogate => {
                error.with_remedy("`--lossy` replaces it by U+FFFD")
            }
            _ => error,
        };
        Self::Data(format!("{place}: {error}"))
    }

    pub fn report(self) -> ExitCode {
        let (status, message) = match self {
            Self::Data(message) => (1, message),
            Self::Usage(message) => (2, message),
            Self::ClosedPipe => return ExitCode::SUCCESS,
        };
        terminal::say("error", message);
        ExitCode::from(status)
    }
}

impl From<typeloom_savepoint::Error> for Failure {
    fn from(error: typeloom_savepoint::Error) -> Self {
        use typeloom_savepoint::Error::{InvalidLocation, InvalidRequest, NotFound, Serialization};
        match error {
            InvalidLocation { .. } | InvalidRequest { .. } | NotFound { .. } => Self::usage(error),
            Serialization(error) => error.into(),
            _ => Self::Data(error.to_string()),
        }
    }
}

impl From<typeloom_json::Error> for Failure {
    fn from(error: typeloom_json::Error) -> Self {
        Self::data(error.position, error.cause)
    }
}

impl From<typeloom::Error> for Failure {
    fn from(error: typeloom::Error) -> Self {
        let cause =
            std::error::Error::source(&error).and_then(|cause| cause.downcast_ref::<io::Error>());
        match cause.filter(|_| error.kind() == ErrorKind::Io) {
            Some(cause) if cause.get_ref().is_some_and(|inner| inner.is::<ClosedPipe>()) => {
                Self::ClosedPipe
            }
            Some(cause) => Self::Data(cause.to_string()),
            None => Self::Data(error.to_string()),
        }
    }
}

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        match error.downcast() {
            Ok(ClosedPipe) => Self::ClosedPipe,
            Err(error) => Self::Data(error.to_string()),
        }
    }
}
