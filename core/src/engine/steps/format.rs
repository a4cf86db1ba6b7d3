//! What a backend says of its bytes, so that they can be linked to steps.

use crate::bytes::step::{Frame, Tags};
use crate::bytes::wire::{Reader, Writer};
use crate::descriptor::{Graph, Id, Kind};
use crate::engine::{Layout, Source, Target};
use crate::error::Result;

/// The bytes of a [`Codec`](crate::backend::Codec), place by place. With it, values are written and
/// read several times as fast as through a [`Source`] and a [`Target`], in any order of their fields.
///
/// A handle is a number of the format's own that tells it where it is, such as a type in its schema.
/// A frame need only cover the spelling that the codec writes. Any other goes to the codec itself.
pub trait Format: Send + Sync {
    /// The handle of the whole value.
    fn root(&self) -> usize {
        0
    }

    /// How the values at a site are written. It is asked when a serializer is made. Without a frame,
    /// they go to [`write_at`](Self::write_at) and [`read_at`](Self::read_at).
    fn frame(&self, site: Site<'_>) -> Option<Frame>;

    /// If the format has a null at a site whose type is no `Option`, the tags of that and of a value,
    /// and the handle of the value. Only dynamic values can be such a null.
    fn nulls(&self, _site: Site<'_>) -> Option<(Tags, usize)> {
        None
    }

    /// Whether fields can be read in any order, as where each is found by its offset.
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
    /// Its kind.
    pub kind: &'a Kind<Id>,
    /// What its values are made of.
    pub layout: Layout,
    /// Whether those are dynamic values or go to a sink, and so have no Rust type.
    pub is_dynamic: bool,
    /// Where the format stands.
    pub handle: usize,
}
