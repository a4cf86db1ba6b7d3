//! How a stream shows where each record ends.

use super::Deserializer;
use crate::Setting;
use crate::bytes::wire::{Fault, Limits, Reader};
use crate::error::{Error, ErrorKind, Result};

/// The size of the length in front of a record.
pub(super) const PREFIX_LEN: usize = size_of::<i32>();

/// How a reader finds the end of a record.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum RecordFraming {
    /// The record's own bytes show where it ends.
    Own,
    /// The record is prefixed with its length, as a big-endian `i32`.
    Length,
    /// Nothing marks the end, so the whole stream is a single record.
    Whole,
}

impl RecordFraming {
    pub(super) fn of<T>(deserializer: &Deserializer<T>) -> Self {
        if deserializer.program.takes_all_input() { Self::Whole } else { Self::Own }
    }

    /// Appends the record that `write` produces, framed so that a reader can find its end. After an
    /// error, `buffer` is unchanged.
    #[inline]
    pub(super) fn append(
        self,
        buffer: &mut Vec<u8>,
        is_first: bool,
        write: impl FnOnce(&mut Vec<u8>) -> Result<()>,
    ) -> Result<()> {
        let start = buffer.len();
        if self == Self::Length {
            buffer.extend([0; PREFIX_LEN]);
        }
        let written = write(buffer).and_then(|()| self.complete(&mut buffer[start..], is_first));
        written.inspect_err(|_| buffer.truncate(start))
    }

    /// Fills in the length prefix of a written record, or rejects a record whose end a reader could
    /// not find.
    #[inline]
    fn complete(self, framed: &mut [u8], is_first: bool) -> Result<()> {
        match self {
            Self::Own if framed.is_empty() => {
                let reason = "this record takes no bytes, so a stream would not show it";
                Err(Error::new(ErrorKind::Unsupported, reason))
            }
            Self::Whole if !is_first => {
                let reason = format!(
                    "such records have no length, so two would read as one; give each one with `{}`",
                    Setting::LENGTH_PREFIXED
                );
                Err(Error::new(ErrorKind::Unsupported, reason))
            }
            Self::Length => {
                let (prefix, record) = framed.split_at_mut(PREFIX_LEN);
                let len = i32::try_from(record.len()).map_err(|_| Fault::TooLarge)?;
                prefix.copy_from_slice(&len.to_be_bytes());
                Ok(())
            }
            _ => Ok(()),
        }
    }
}

/// Reads the length prefix at the start of `input`.
pub(super) fn read_length(input: &[u8]) -> Result<usize> {
    let len = i32::from_be_bytes(Reader::new(input, &Limits::NONE).array()?);
    usize::try_from(len)
        .map_err(|_| Error::invalid_data("the length is negative, as that of a null value is"))
}

#[cold]
pub(super) fn record_is_empty() -> Error {
    Error::new(
        ErrorKind::TrailingBytes,
        "records of this type take no bytes, but the stream has some",
    )
}
