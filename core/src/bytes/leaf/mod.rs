//! The types that have no parts, each with its bytes, its text, its order and its hash.
//!
//! [`table`] lists them, and the file of each family implements [`BasicValue`]. Other code uses
//! them through [`Basic`] and [`Scalar`], and so needs no change when one is added.

mod big_numbers;
mod json;
mod numbers;
mod ordered;
mod scalar;
mod strings;
mod table;
mod times;
mod widening;

use std::cmp::Ordering;
use std::fmt;

pub(crate) use ordered::{END, OrderedReader, invert};
pub use scalar::Scalar;
pub(crate) use strings::compare_utf8;
pub use table::Basic;
pub(crate) use table::with_leaf_types;

use crate::bytes::wire::{Fault, NativeBytes, Reader};
use crate::error::BoxError;
pub(crate) use crate::java::Uuid;

/// The Rust type that carries the values of a basic type.
pub(crate) trait BasicValue: NativeBytes + JavaText {
    /// Skips a value that is not null. It is never called for a type of fixed width.
    fn skip(r: &mut Reader<'_>) -> Result<(), Fault> {
        Self::read(r).map(drop)
    }

    /// Java's `compareTo`.
    fn compare(&self, other: &Self) -> Ordering;

    /// Java's `hashCode`.
    fn hash_code(&self) -> i32;

    /// Appends the ordered key: bytes that sort as [`compare`](Self::compare) does, and that are
    /// never a prefix of another value's key. Stores depend on these bytes, so they must never
    /// change.
    fn write_ordered(&self, key: &mut Vec<u8>);

    fn read_ordered(key: &mut OrderedReader<'_>) -> Result<Self, Fault>;

    /// Appends Flink's normalized key, which for most types equals the ordered key.
    fn write_normalized(&self, key: &mut Vec<u8>) {
        self.write_ordered(key);
    }
}

/// Prints and parses a value in the form of Java's `toString`, but with times as ISO 8601.
pub(crate) trait JavaText: Sized {
    fn print(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result;

    fn parse(text: &str) -> Result<Self, BoxError>;
}

/// Implements [`JavaText`] with a type's `Display` and `FromStr`.
macro_rules! standard_text {
    ($($ty:ty),*) => {$(
        impl $crate::bytes::leaf::JavaText for $ty {
            fn print(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                std::fmt::Display::fmt(self, f)
            }

            fn parse(text: &str) -> Result<Self, $crate::error::BoxError> {
                Ok(text.parse()?)
            }
        }
    )*};
}
use standard_text;

/// Combines hashes as Java does: `31 * hash + next` for each one.
#[inline]
pub(crate) fn combine_hashes(start: i32, hashes: impl IntoIterator<Item = i32>) -> i32 {
    hashes.into_iter().fold(start, |hash, next| hash.wrapping_mul(31).wrapping_add(next))
}
