//! Where a savepoint's files lie, and how their bytes are read and written.
//!
//! A [`Location`] is a place that the user named. A [`FileResolver`] turns each untrusted name in
//! `_metadata` into a [`File`], and a [`RangeReader`] reads a file sequentially.

mod draft;
mod entropy;
mod file;
mod local;
mod locate;
mod location;
mod output;
mod read_ahead;
mod reader;
mod readers;
#[cfg(feature = "object-store")]
mod remote;
mod resolver;
#[cfg(test)]
mod tests;
mod unfinished;
mod uri;

pub use draft::Draft;
pub(crate) use file::File;
pub(crate) use locate::{Located, locate};
pub(crate) use location::{Location, PathMapping};
pub(crate) use output::{NewFile, NewFolder};
pub(crate) use read_ahead::ReadAhead;
pub(crate) use reader::RangeReader;
pub use readers::Readers;
pub(crate) use resolver::FileResolver;
pub use unfinished::remove_unfinished_outputs;
