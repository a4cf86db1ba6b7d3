//! Reads the fields that a connector's `SimpleVersionedSerializer` has written.
//!
//! Each method gives `None` if the bytes do not fit, which means that they are another connector's.

use typeloom::backend::{Limits, Reader};

pub(super) struct FieldReader<'a>(Reader<'a>);

impl<'a> FieldReader<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        Self(Reader::new(bytes, &Limits::NONE))
    }

    pub fn rest(&self) -> &'a [u8] {
        self.0.rest()
    }

    /// Gives `read` back if it has used all the bytes.
    pub fn finish<T>(self, read: T) -> Option<T> {
        self.rest().is_empty().then_some(read)
    }

    pub fn array<const N: usize>(&mut self) -> Option<[u8; N]> {
        self.0.array().ok()
    }

    pub fn take(&mut self, len: usize) -> Option<Self> {
        self.0.take(len).ok().map(Self::new)
    }

    /// Passes over a magic number, if the bytes go on with it.
    pub fn eat(&mut self, magic: [u8; 4]) -> bool {
        self.0.eat(&magic)
    }

    pub fn i32(&mut self) -> Option<i32> {
        self.array().map(i32::from_be_bytes)
    }

    pub fn i64(&mut self) -> Option<i64> {
        self.array().map(i64::from_be_bytes)
    }

    /// An `i64` that is not negative.
    pub fn size(&mut self) -> Option<u64> {
        self.i64()?.try_into().ok()
    }

    /// An `i32` that counts what follows it, and so cannot be above the number of bytes left.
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

    /// What Java's `writeUTF` wrote.
    pub fn utf(&mut self) -> Option<String> {
        self.0.java_utf().ok()
    }

    /// What Flink's `StringValue` wrote: its length plus one, and each UTF-16 unit, all as varints.
    pub fn string(&mut self) -> Option<String> {
        let len = self.0.varint().ok()?.checked_sub(1)?;
        let units = (0..len).map(|_| u16::try_from(self.0.varint().ok()?).ok());
        String::from_utf16(&units.collect::<Option<Vec<_>>>()?).ok()
    }

    /// A flag that says whether there is a value, and then the value.
    pub fn optional<T>(&mut self, read: impl FnOnce(&mut Self) -> Option<T>) -> Option<Option<T>> {
        if self.flag()? { read(self).map(Some) } else { Some(None) }
    }

    /// A count, and that many items.
    pub fn list<T>(&mut self, mut read: impl FnMut(&mut Self) -> Option<T>) -> Option<Vec<T>> {
        (0..self.count()?).map(|_| read(self)).collect()
    }

    /// A length, and that many bytes.
    pub fn sized(&mut self) -> Option<Self> {
        let len = self.count()?;
        self.take(len)
    }

    /// The version of a serializer, and the bytes that it has written.
    pub fn versioned(&mut self) -> Option<(i32, Self)> {
        Some((self.i32()?, self.sized()?))
    }

    /// The version of a serializer, and the bytes that it has written for each item.
    pub fn versioned_list(&mut self) -> Option<(i32, Vec<Self>)> {
        Some((self.i32()?, self.list(Self::sized)?))
    }
}
