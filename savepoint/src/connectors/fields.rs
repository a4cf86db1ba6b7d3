//! Reads the fields that a connector's `SimpleVersionedSerializer` has written.
//!
//! A method returns `None` if the bytes do not have the expected layout, which is taken to mean
//! that another connector wrote them.

use typeloom::backend::{Limits, Reader};

pub(super) struct FieldReader<'a>(Reader<'a>);

impl<'a> FieldReader<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        Self(Reader::new(bytes, &Limits::NONE))
    }

    pub fn rest(&self) -> &'a [u8] {
        self.0.rest()
    }

    /// Returns `Some(read)` if all the bytes have been consumed, and `None` if any are left.
    pub fn finish<T>(self, read: T) -> Option<T> {
        self.rest().is_empty().then_some(read)
    }

    pub fn array<const N: usize>(&mut self) -> Option<[u8; N]> {
        self.0.array().ok()
    }

    pub fn take(&mut self, len: usize) -> Option<Self> {
        self.0.take(len).ok().map(Self::new)
    }

    /// Skips `magic` and returns `true` if the remaining bytes start with it.
    pub fn eat(&mut self, magic: [u8; 4]) -> bool {
        self.0.eat(&magic)
    }

    pub fn i32(&mut self) -> Option<i32> {
        self.array().map(i32::from_be_bytes)
    }

    pub fn i64(&mut self) -> Option<i64> {
        self.array().map(i64::from_be_bytes)
    }

    /// Reads an `i64` that must not be negative.
    pub fn size(&mut self) -> Option<u64> {
        self.i64()?.try_into().ok()
    }

    /// Reads an `i32` count, which must not exceed the number of bytes left.
    pub fn count(&mut self) -> Option<usize> {
        self.0.count(1).ok()
    }

    pub fn flag(&mut self) -> Option<bool> {
        match self.array()? {
            [0] => Some(false),
            [1] => Some(true),
            _ => None,
        }
    }

    /// Reads a string written by Java's `writeUTF`.
    pub fn utf(&mut self) -> Option<String> {
        self.0.java_utf().ok()
    }

    /// Reads a string written by Flink's `StringValue`: the length plus one, then each UTF-16 unit,
    /// all as varints.
    pub fn string(&mut self) -> Option<String> {
        let len = self.0.varint().ok()?.checked_sub(1)?;
        let units = (0..len).map(|_| u16::try_from(self.0.varint().ok()?).ok());
        String::from_utf16(&units.collect::<Option<Vec<_>>>()?).ok()
    }

    /// Reads a presence flag and, if it is set, the value. The inner `None` means no value.
    pub fn optional<T>(&mut self, read: impl FnOnce(&mut Self) -> Option<T>) -> Option<Option<T>> {
        if self.flag()? { read(self).map(Some) } else { Some(None) }
    }

    /// Reads a count and that many items.
    pub fn list<T>(&mut self, mut read: impl FnMut(&mut Self) -> Option<T>) -> Option<Vec<T>> {
        (0..self.count()?).map(|_| read(self)).collect()
    }

    /// Reads a length, and returns a reader over that many bytes.
    pub fn sized(&mut self) -> Option<Self> {
        let len = self.count()?;
        self.take(len)
    }

    /// Reads a serializer's version and the length-prefixed bytes that it wrote.
    pub fn versioned(&mut self) -> Option<(i32, Self)> {
        Some((self.i32()?, self.sized()?))
    }

    /// Reads a serializer's version and a list of the length-prefixed items that it wrote.
    pub fn versioned_list(&mut self) -> Option<(i32, Vec<Self>)> {
        Some((self.i32()?, self.list(Self::sized)?))
    }
}
