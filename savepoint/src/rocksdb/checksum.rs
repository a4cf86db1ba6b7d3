//! The checksums of blocks and of the MANIFEST's records.

use twox_hash::{XxHash3_64, XxHash32, XxHash64};

use super::input::{TableFault, TableResult};

/// How a table's blocks are checked.
#[derive(Clone, Copy, Debug)]
pub(super) struct Checksum {
    algorithm: Algorithm,
    /// From format version 6 on, this salt and a block's offset are mixed into its checksum, so
    /// that an intact block in the wrong place also fails. Zero turns that off.
    salt: u32,
}

#[derive(Clone, Copy, Debug)]
enum Algorithm {
    None,
    Crc32c,
    XxHash32,
    XxHash64,
    Xxh3,
}

impl Checksum {
    /// The checksum of the MANIFEST's records.
    pub const CRC32C: Self = Self { algorithm: Algorithm::Crc32c, salt: 0 };

    pub fn new(algorithm: u8, salt: u32) -> TableResult<Self> {
        let algorithm = match algorithm {
            0 => Algorithm::None,
            1 => Algorithm::Crc32c,
            2 => Algorithm::XxHash32,
            3 => Algorithm::XxHash64,
            4 => Algorithm::Xxh3,
            _ => return Err(TableFault::unsupported(format!("checksums of type {algorithm}"))),
        };
        Ok(Self { algorithm, salt })
    }

    /// Whether `stored` is the checksum of these bytes at this offset in their file.
    pub fn matches(self, bytes: &[u8], offset: u64, stored: u32) -> bool {
        let plain = match (self.algorithm, bytes) {
            // A fuzzer would never get past a checksum.
            _ if cfg!(fuzzing) => return true,
            (Algorithm::None, _) => return true,
            (Algorithm::Xxh3, []) => 0,
            (Algorithm::Crc32c, _) => masked_crc32c(bytes),
            (Algorithm::XxHash32, _) => XxHash32::oneshot(0, bytes),
            (Algorithm::XxHash64, _) => XxHash64::oneshot(0, bytes) as u32,
            (Algorithm::Xxh3, [rest @ .., last]) => {
                XxHash3_64::oneshot(rest) as u32 ^ u32::from(*last).wrapping_mul(0x6b90_83d9)
            }
        };
        let place = (offset as u32).wrapping_add((offset >> 32) as u32);
        stored == plain.wrapping_add(if self.salt == 0 { 0 } else { self.salt ^ place })
    }
}

pub(crate) fn masked_crc32c(bytes: &[u8]) -> u32 {
    crc_fast::crc32_iscsi(bytes).rotate_right(15).wrapping_add(0xa282_ead8)
}
