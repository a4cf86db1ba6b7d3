//! Flink's bytes. Each layout is written down here once, for typed, dynamic, skipping and
//! comparing code alike.

mod arrays;
mod fault;
mod layout;
mod limits;
mod primitives;
mod reader;
#[cfg(test)]
mod tests;
pub(crate) mod text;
mod transcode;
pub(crate) mod utf;
mod writer;
pub mod zigzag;

pub(crate) use arrays::{Primitive, prefetch};
pub use fault::Fault;
pub use layout::NativePosition;
pub(crate) use layout::{Flag, PojoTag, RowMask, either, tuple0, variant};
pub use limits::{Budget, Limits};
pub(crate) use primitives::{Fixed, NativeBytes};
pub use reader::Reader;
pub(crate) use writer::Mark;
pub use writer::Writer;
