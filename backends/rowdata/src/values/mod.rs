//! Encodes and decodes the types that are not stored as blocks.

pub(crate) mod bitmap;
pub(crate) mod leaf;
pub(crate) mod variant;
