//! Why bytes could not be read or written, in a form that costs nothing to pass around.

use crate::error::{Error, ErrorKind, Limit};

/// An [`Error`] with no allocation, path or offset. `?` turns it into one.
///
/// The texts are behind a second reference, which keeps a fault two words wide.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Fault {
    /// The input is at least this many bytes short.
    End(usize),
    /// The bytes are invalid. The text says what was expected, such as "a date".
    Invalid(&'static &'static str),
    /// The format cannot represent the value, which the text describes.
    Unwritable(&'static &'static str),
    /// The input has a null where the type has no `Option`.
    Null,
    /// A Rust string would have to hold half of a surrogate pair.
    LoneSurrogate,
    /// The record exceeds the limit on depth.
    TooDeep,
    /// The record exceeds the limit on size.
    TooLarge,
    /// The record exceeds the limit on elements that take no bytes.
    TooManyEmpty,
    /// The record exceeds the limit on dynamic values.
    TooManyValues,
}

impl From<Fault> for Error {
    #[cold]
    fn from(fault: Fault) -> Self {
        let past = |limit, problem| Error::invalid_data(problem).past_limit(limit, problem);
        match fault {
            Fault::End(missing) => Error::unexpected_end(missing),
            Fault::Invalid(expected) => Error::invalid_data(format_args!(
                "expected {expected}; the data is corrupt or was written for another type"
            )),
            Fault::Unwritable(what) => Error::invalid_value(format_args!("cannot write {what}")),
            Fault::Null => Error::new(
                ErrorKind::UnexpectedNull,
                "found null, but the type has no `Option` here; wrap it in one",
            ),
            Fault::LoneSurrogate => Error::new(
                ErrorKind::LoneSurrogate,
                "the text holds a lone surrogate, which a Rust string cannot",
            )
            .with_remedy(format_args!(
                "`{}` replaces it by U+FFFD, and a `typeloom::java::Utf16String` keeps it",
                crate::Setting::LOSSY_STRINGS
            )),
            Fault::TooDeep => past(Limit::Depth, "the record nests deeper than the depth limit"),
            Fault::TooLarge => past(Limit::RecordBytes, "the record is larger than the size limit"),
            Fault::TooManyValues => past(
                Limit::DynamicValues,
                "the record passes the limit on fields and elements in a dynamic value",
            ),
            Fault::TooManyEmpty => past(
                Limit::EmptyElements,
                "the record passes the limit on elements that take no bytes",
            ),
        }
    }
}
