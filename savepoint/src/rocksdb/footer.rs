//! The end of a table, which says how to read the rest.
//!
//! ```text
//! version 0       handles, padding to 40 bytes, u64 legacy magic
//! versions 1 to 5 u8 checksum type, handles, padding to 41 bytes, u32 version, u64 magic
//! version 6       as 5, but in place of the handles: 3e007a00, u32 checksum, u32 salt,
//!                 u32 length of the metaindex, which is the last block
//! handles         of the metaindex, of the index
//! ```

use super::block::{Handle, TRAILER_LEN};
use super::checksum::Checksum;
use super::input::{TableBytes, TableFault, TableResult};

const MAGIC: u64 = 0x88e2_41b7_85f4_cff7;
const LEGACY_MAGIC: u64 = 0xdb47_7524_8b80_fb57;
/// Plain tables, old and new, and cuckoo tables.
const OTHER_MAGICS: [u64; 3] =
    [0x8242_2296_63bf_9564, 0x4f34_18eb_7a8f_13b8, 0x9267_89d0_c5f1_7873];
const LEN: usize = 53;
const CRC32C: u8 = 1;
const INVALID: TableFault = TableFault::Corrupt("its footer is not that of a RocksDB table");

#[derive(Debug)]
pub(super) struct Footer {
    pub version: u32,
    pub checksum: Checksum,
    pub metaindex: Handle,
    /// The handle of the index. `None` from version 6 on, where the metaindex holds it.
    pub index: Option<Handle>,
}

impl Footer {
    /// Parses the footer from `tail`, the last bytes of a file that is `file_len` bytes long.
    pub fn parse(tail: &[u8], file_len: u64) -> TableResult<Self> {
        let footer: &[u8; LEN] = tail.last_chunk().ok_or(INVALID)?;
        let mut input = TableBytes(footer);
        let [checksum_type] = input.array()?;
        let body = input.bytes(40)?;
        let version = input.u32()?;
        match (u64::from_le_bytes(input.array()?), version) {
            (LEGACY_MAGIC, _) => Self::with_handles(0, CRC32C, &footer[5..45]),
            (MAGIC, 1..=5) => Self::with_handles(version, checksum_type, body),
            (MAGIC, 6) => Self::with_checksum(*footer, file_len - LEN as u64),
            (MAGIC, _) => Err(TableFault::unsupported(format!("table format version {version}"))),
            (magic, _) if OTHER_MAGICS.contains(&magic) => {
                Err(TableFault::unsupported("plain or cuckoo tables"))
            }
            _ => Err(INVALID),
        }
    }

    fn with_handles(version: u32, checksum_type: u8, body: &[u8]) -> TableResult<Self> {
        let mut input = TableBytes(body);
        let metaindex = Handle::parse(&mut input)?;
        let index = Some(Handle::parse(&mut input)?);
        check_padding(&input)?;
        Ok(Self { version, checksum: Checksum::new(checksum_type, 0)?, metaindex, index })
    }

    fn with_checksum(mut footer: [u8; LEN], offset: u64) -> TableResult<Self> {
        let mut input = TableBytes(&footer[1..41]);
        if input.array()? != [0x3e, 0, 0x7a, 0] {
            return Err(INVALID);
        }
        let stored = input.u32()?;
        let checksum = Checksum::new(footer[0], input.u32()?)?;
        let len = u64::from(input.u32()?);
        check_padding(&input)?;
        // The checksum was computed with its own field set to zero.
        footer[5..9].fill(0);
        if !checksum.matches(&footer, offset, stored) {
            return Err(TableFault::Corrupt("its footer fails its checksum"));
        }
        let metaindex =
            Handle { offset: offset.checked_sub(len + TRAILER_LEN).ok_or(INVALID)?, len };
        Ok(Self { version: 6, checksum, metaindex, index: None })
    }
}

fn check_padding(rest: &TableBytes<'_>) -> TableResult<()> {
    if rest.0.iter().all(|&byte| byte == 0) { Ok(()) } else { Err(INVALID) }
}
