//! Numbers and names as Java's `DataOutput` writes them.

use typeloom::backend::{Limits, Writer};

use crate::error::{Error, Result};

/// Appends values in the encoding of Java's `DataOutput`.
pub(crate) trait JavaOutput {
    fn i32(&mut self, number: i32);

    fn i64(&mut self, number: u64);

    /// Writes a count or a length as an `i32`, and fails if it does not fit.
    fn count(&mut self, count: impl TryInto<i32>) -> Result<()> {
        let too_large = |_| Error::refused("a count or a length is too large for Flink's 32 bits");
        count.try_into().map(|count| self.i32(count)).map_err(too_large)
    }

    /// Writes a string as Java's `writeUTF` does.
    fn utf(&mut self, text: &str) -> Result<()>;
}

impl JavaOutput for Vec<u8> {
    #[inline]
    fn i32(&mut self, number: i32) {
        self.extend(number.to_be_bytes());
    }

    fn i64(&mut self, number: u64) {
        self.extend(number.to_be_bytes());
    }

    fn utf(&mut self, text: &str) -> Result<()> {
        let mut w = Writer::new(self, &Limits::default());
        let written = w.java_utf(text).and_then(|()| w.finish());
        written
            .map_err(|_| Error::refused("a name is longer than the 65,535 bytes that Flink takes"))
    }
}
