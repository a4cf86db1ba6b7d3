//! Parses RocksDB's numbers and strings, and defines the errors for malformed bytes.

use typeloom::backend::{self, Limits, Reader, zigzag};

use crate::error::Error;
use crate::storage::File;

/// What is wrong with some bytes, before it is known which file they are from.
#[derive(Debug)]
pub(super) enum TableFault {
    Corrupt(&'static str),
    /// The file uses this feature of RocksDB, which is not supported.
    Unsupported(Box<str>),
}

pub(super) type TableResult<T> = Result<T, TableFault>;

impl TableFault {
    #[cold]
    pub fn unsupported(feature: impl Into<Box<str>>) -> Self {
        Self::Unsupported(feature.into())
    }

    #[cold]
    pub fn in_file(self, file: &File) -> Error {
        match self {
            Self::Corrupt(reason) => Error::corrupt(file, reason),
            Self::Unsupported(feature) => {
                let remedy = "a canonical savepoint of the same job can be read";
                Error::unsupported(file, format!("it uses {feature}; {remedy}"))
            }
        }
    }
}

const ENDS_EARLY: TableFault = TableFault::Corrupt("an entry ends before its last field");

/// The bytes that are still to be parsed. Numbers are little-endian.
pub(super) struct TableBytes<'a>(pub &'a [u8]);

impl<'a> TableBytes<'a> {
    #[inline]
    pub fn bytes(&mut self, len: u64) -> TableResult<&'a [u8]> {
        let len = usize::try_from(len).unwrap_or(usize::MAX);
        self.0.split_off(..len).ok_or(ENDS_EARLY)
    }

    #[inline]
    pub fn array<const N: usize>(&mut self) -> TableResult<[u8; N]> {
        let (array, rest) = self.0.split_first_chunk().ok_or(ENDS_EARLY)?;
        self.0 = rest;
        Ok(*array)
    }

    pub fn u32(&mut self) -> TableResult<u32> {
        self.array().map(u32::from_le_bytes)
    }

    #[inline]
    pub fn varint(&mut self) -> TableResult<u64> {
        let mut r = Reader::new(self.0, &Limits::NONE);
        let value = r.varint().map_err(|fault| match fault {
            backend::Fault::End(_) => ENDS_EARLY,
            _ => TableFault::Corrupt("a number has more than 64 bits"),
        })?;
        self.0 = r.rest();
        Ok(value)
    }

    pub fn zigzag(&mut self) -> TableResult<i64> {
        self.varint().map(zigzag::decode)
    }

    /// Reads a varint length and that many bytes.
    pub fn string(&mut self) -> TableResult<&'a [u8]> {
        let len = self.varint()?;
        self.bytes(len)
    }
}
