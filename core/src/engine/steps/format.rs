//! How a backend describes its bytes, so that they can be linked to steps.

use crate::bytes::step::{Frame, Tags};
use crate::bytes::wire::{Reader, Writer};
use crate::descriptor::{Graph, Id, Kind};
use crate::engine::{Layout, Source, Target};
use crate::error::Result;

/// Describes the bytes of a [`Codec`](crate::backend::Codec) with one frame for each place in a
/// type. With a format, values are written and read several times as fast as through a [`Source`]
/// and a [`Target`], whatever the order of their fields.
///
/// A handle is a number that the format chooses to identify a place, such as the index of a type in
/// its schema. A frame only needs to cover the encoding that the codec writes. Input that encodes a
/// value in any other way is read by the codec itself.
pub trait Format: Send + Sync {
    /// The handle of the whole value.
    fn root(&self) -> usize {
        0
    }

    /// Returns the frame for the values at `site`. It is called when a serializer is created. If it
    /// returns `None`, the values go to [`write_at`](Self::write_at) and
    /// [`read_at`](Self::read_at).
    fn frame(&self, site: Site<'_>) -> Option<Frame>;

    /// Describes a site that the format makes nullable although its type is not an `Option`.
    /// Returns the tags for a null and for a present value, and the handle of the value. Only a
    /// dynamic value can be null at such a site.
    fn nulls(&self, _site: Site<'_>) -> Option<(Tags, usize)> {
        None
    }

    /// Whether fields can be read in any order, for example because each is found by its offset.
    fn reads_in_any_order(&self) -> bool {
        false
    }

    /// Writes a value that has no step.
    fn write_at(&self, handle: usize, source: Source<'_>, w: &mut Writer<'_>) -> Result<()>;

    /// Reads or skips a value that has no step.
    fn read_at(&self, handle: usize, target: Target<'_>, r: &mut Reader<'_>) -> Result<()>;
}

/// One node of a descriptor, at one place in a format.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub struct Site<'a> {
    /// The nodes of the descriptor.
    pub graph: &'a Graph,
    /// The node.
    pub id: Id,
    /// The kind of the node.
    pub kind: &'a Kind<Id>,
    /// What the node's values are made of.
    pub layout: Layout,
    /// Whether the node's values are dynamic or go to a sink, and so have no Rust type.
    pub is_dynamic: bool,
    /// The format's handle for this place.
    pub handle: usize,
}
