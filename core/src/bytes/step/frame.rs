//! Frames: a format's description of the bytes at one place in a type.

use std::any::Any;
use std::sync::Arc;

use super::{Leaf, Tags};
use crate::bytes::wire::{Reader, Writer};

/// How the values at one place in a type are written. Each `usize` is a handle: a number that the
/// format chooses to identify an inner place, such as the index of a type in its schema.
#[non_exhaustive]
pub enum Frame {
    /// A basic type, or a `byte[]`.
    Leaf(Leaf),
    /// The value is preceded by these bytes, such as the index of its branch.
    Behind(Vec<u8>, usize),
    /// The value is enclosed in a scope, such as a block with a length in front.
    Within(Arc<dyn Scope>, usize),
    /// An `Option`, with the tags of `None` and of `Some`, and the value inside.
    Option(Tags, usize),
    /// An array, a list or a set.
    Items(Arc<dyn Blocks>, usize),
    /// A map, with its keys and its values.
    Entries(Arc<dyn Blocks>, [usize; 2]),
    /// Each variant of an enum or each kind of a Row, with its tag and its fields. The fields are
    /// listed in the order of the descriptor.
    Variants(Tags, Vec<Vec<FieldFrame>>),
}

impl Frame {
    /// A struct or a tuple whose fields are preceded by `head`.
    pub fn record(head: Vec<u8>, fields: Vec<FieldFrame>) -> Self {
        Self::variants([(head, fields)])
    }

    /// Variants that are told apart by the bytes in front of their fields.
    pub fn variants(all: impl IntoIterator<Item = (Vec<u8>, Vec<FieldFrame>)>) -> Self {
        let (heads, fields): (Vec<_>, _) = all.into_iter().unzip();
        Self::Variants(Tags::marks(heads), fields)
    }
}

/// How a field is written.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct FieldFrame {
    /// The bytes in front of the field's value, such as its name.
    pub prefix: Vec<u8>,
    /// The handle of its value.
    pub handle: usize,
    /// The bytes to write if the Rust type lacks the field. With `None`, a null is written.
    pub default: Option<Vec<u8>>,
    /// Fields are written in ascending order of rank. Fields of equal rank keep the order of the
    /// descriptor.
    pub rank: usize,
}

impl FieldFrame {
    /// A field with nothing in front.
    pub fn new(handle: usize) -> Self {
        Self { handle, ..Self::default() }
    }
}

/// Writes and reads the bytes around the elements of a collection. The elements may come in several
/// blocks.
pub trait Blocks: Send + Sync {
    /// Writes the bytes in front of `len` elements.
    fn write_start(&self, len: usize, w: &mut Writer<'_>) -> Option<()>;

    /// Writes the bytes after the last element.
    fn write_end(&self, _len: usize, _w: &mut Writer<'_>) -> Option<()> {
        Some(())
    }

    /// Reads up to the first element, and returns the number of elements in the first block. 0
    /// means that the collection has ended.
    fn read_start(&self, r: &mut Reader<'_>) -> Option<usize>;

    /// Reads the bytes after a block, and returns the number of elements in the next block. 0 means
    /// that the collection has ended.
    fn read_next(&self, _r: &mut Reader<'_>) -> Option<usize> {
        Some(0)
    }
}

/// Writes and reads the bytes around one value. Each method calls `value` once to write or read the
/// value itself.
pub trait Scope: Any + Send + Sync {
    /// Writes the bytes around the value, and calls `value` where the value belongs.
    fn write(
        &self,
        w: &mut Writer<'_>,
        value: &mut dyn FnMut(&mut Writer<'_>) -> Option<()>,
    ) -> Option<()>;

    /// Reads the bytes around the value, and calls `value` where the value belongs. `value` may be
    /// given a reader of just a part of the input, or of other bytes. It may also be called again
    /// to retry, and the last call then counts.
    fn read(
        &self,
        r: &mut Reader<'_>,
        value: &mut dyn FnMut(&mut Reader<'_>) -> Option<()>,
    ) -> Option<()>;
}
