//! Reads the files of RocksDB, and of its fork ForSt, without linking either.
//!
//! ```text
//! CURRENT ─► MANIFEST ─► the live tables of each column family, with their key ranges
//!                            │
//!            NNNNNN.sst:  footer ─► index ─► data blocks ─► TableScan ─┐
//!                            └────► range deletes ─────────────────────┴─► RangeCursor
//! ```
//!
//! Each module imports only from those above it.

mod input;

mod key;

mod checksum;

mod compression;

mod block;

mod footer;

mod log;

mod manifest;

mod table;

mod index;

mod scan;

mod range_deletes;

mod upcoming;

mod cursor;

mod database;

#[cfg(test)]
mod tests;

pub(crate) use checksum::masked_crc32c;
pub(crate) use cursor::RangeCursor;
pub(crate) use database::Database;
