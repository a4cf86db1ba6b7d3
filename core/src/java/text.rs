//! Java's text, which is UTF-16 and need not be valid Unicode.

use std::fmt;

use serde::{Deserialize, Serialize};

/// Java's `char`: one UTF-16 code unit, which may be half of a surrogate pair.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
)]
pub struct Char(pub u16);

impl Char {
    /// The UTF-16 unit of `c`, or `None` if `c` needs a surrogate pair.
    pub fn from_char(c: char) -> Option<Self> {
        u16::try_from(c).ok().map(Self)
    }

    /// The character, unless this is a surrogate.
    pub fn to_char(self) -> Option<char> {
        char::from_u32(self.0.into())
    }
}

/// A Java `String`, including any lone surrogates. It is serialized like a [`String`].
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Utf16String(pub Vec<u16>);

impl From<&str> for Utf16String {
    fn from(text: &str) -> Self {
        Self(text.encode_utf16().collect())
    }
}

/// Prints U+FFFD for each lone surrogate.
impl fmt::Display for Utf16String {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&String::from_utf16_lossy(&self.0))
    }
}
