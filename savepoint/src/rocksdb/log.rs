//! The framing of the MANIFEST: records that are cut into fragments, so that none crosses a page.
//!
//! ```text
//! fragment  u32 masked CRC-32C of the last two fields, u16 length, u8 position in record, bytes
//! ```

use super::checksum::Checksum;
use crate::error::{Error, Result};
use crate::storage::RangeReader;

const PAGE_LEN: u64 = 32 << 10;
const HEADER_LEN: u64 = 7;

const WHOLE: u8 = 1;
const FIRST: u8 = 2;
const MIDDLE: u8 = 3;
const LAST: u8 = 4;

/// Reads the next record into `record`. Returns `false` at the end of the file.
///
/// RocksDB tolerates a partly written last record, which a crash can leave behind. A checkpoint
/// never has one, so here it is an error.
pub(super) fn read_record(reader: &mut RangeReader, record: &mut Vec<u8>) -> Result<bool> {
    record.clear();
    let mut is_started = false;
    while is_started || reader.remaining() > 0 {
        let left_in_page = PAGE_LEN - reader.position() % PAGE_LEN;
        if left_in_page < HEADER_LEN {
            reader.skip(left_in_page)?;
        }
        let offset = reader.position();
        let header = reader.next_bytes(HEADER_LEN as usize - 1)?;
        let stored = u32::from_le_bytes([header[0], header[1], header[2], header[3]]);
        let len = u16::from_le_bytes([header[4], header[5]]);
        let fragment = reader.next_bytes(1 + usize::from(len))?;
        if !Checksum::CRC32C.matches(fragment, offset, stored) {
            let reason = format!("the record at offset {offset} fails its checksum");
            return Err(Error::corrupt(reader.file(), reason));
        }
        record.extend_from_slice(&fragment[1..]);
        match (is_started, fragment[0]) {
            (false, WHOLE) | (true, LAST) => return Ok(true),
            (false, FIRST) | (true, MIDDLE) => is_started = true,
            _ => {
                let reason = format!("the record at offset {offset} is out of place");
                return Err(Error::corrupt(reader.file(), reason));
            }
        }
    }
    Ok(false)
}
