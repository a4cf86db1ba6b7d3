//! What a format says of the bytes at one place.

use std::any::Any;
use std::sync::Arc;

use super::{Leaf, Tags};
use crate::bytes::wire::{Reader, Writer};

/// How the values of one place are written. Each `usize` is a handle: a number of the format's own
/// that tells it where it is, such as a type in its schema.
#[non_exhaustive]
pub enum Frame {
    /// A basic type, or a `byte[]`.
    Leaf(Leaf),
    /// The value stands behind these bytes, such as the index of its branch.
    Behind(Vec<u8>, usize),
    /// The value stands inside a scope, such as a block with a length in front.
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
    /// A struct or a tuple whose fields stand behind `head`.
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
    /// What stands in front of its value, such as its name.
    pub prefix: Vec<u8>,
    /// The handle of its value.
    pub handle: usize,
    /// What to write if the Rust type lacks the field. Without it, that is a null.
    pub default: Option<Vec<u8>>,
    /// Fields are written by rising rank, and those of one rank in the order of the descriptor.
    pub rank: usize,
}

impl FieldFrame {
    /// A field with nothing in front.
    pub fn new(handle: usize) -> Self {
        Self { handle, ..Self::default() }
    }
}

/// What stands around the elements of a collection. They may come in several blocks.
pub trait Blocks: Send + Sync {
    /// Writes what stands in front of `len` elements.
    fn write_start(&self, len: usize, w: &mut Writer<'_>) -> Option<()>;

    /// Writes what follows them.
    fn write_end(&self, _len: usize, _w: &mut Writer<'_>) -> Option<()> {
        Some(())
    }

    /// Reads up to the first element, and gives the size of its block. With 0, the collection has ended.
    fn read_start(&self, r: &mut Reader<'_>) -> Option<usize>;

    /// The same after each block.
    fn read_next(&self, _r: &mut Reader<'_>) -> Option<usize> {
        Some(0)
    }
}

/// What stands around one value. Each method calls `value` once, to have the value written or read.
pub trait Scope: Any + Send + Sync {
    /// Writes what stands around the value.
    fn write(
        &self,
        w: &mut Writer<'_>,
        value: &mut dyn FnMut(&mut Writer<'_>) -> Option<()>,
    ) -> Option<()>;

    /// Reads it. `value` may be given a reader of just a part of the input, or of other bytes. It may also be
    /// called again for another try, and the last call then counts.
    fn read(
        &self,
        r: &mut Reader<'_>,
        value: &mut dyn FnMut(&mut Reader<'_>) -> Option<()>,
    ) -> Option<()>;
}
