//! Decompresses a block.

use std::cell::RefCell;
use std::io::Read;

use zstd::zstd_safe::DCtx;

use super::input::{TableBytes, TableFault, TableResult};

const UNDECODABLE: TableFault = TableFault::Corrupt("a block cannot be decompressed");

thread_local! {
    /// One context for each thread: it is far too large to create for each block, or to keep for
    /// each table.
    static ZSTD: RefCell<DCtx<'static>> = RefCell::default();
}

/// Replaces `out` with the contents of a block. `dictionary` is empty if the block has none.
pub(super) fn decompress(
    algorithm: u8,
    format_version: u32,
    dictionary: &[u8],
    block: &[u8],
    out: &mut Vec<u8>,
) -> TableResult<()> {
    let mut input = TableBytes(block);
    out.clear();
    // The last argument of `reserve` is the algorithm's highest possible compression ratio, which
    // limits how much memory a corrupt block can reserve.
    let (len, written) = match algorithm {
        0 => {
            out.extend_from_slice(block);
            return Ok(());
        }
        1 => {
            let len = reserve(out, input.varint()?, block, 32)?;
            out.resize(len, 0);
            (len, snap::raw::Decoder::new().decompress(block, out).ok())
        }
        2 if !dictionary.is_empty() => {
            return Err(TableFault::unsupported("zlib with a dictionary"));
        }
        2 | 3 => {
            let len = if format_version >= 2 { Some(input.varint()?) } else { None };
            let decoder: &mut dyn Read = match algorithm {
                2 => &mut flate2::bufread::DeflateDecoder::new(input.0),
                _ => &mut bzip2::bufread::BzDecoder::new(input.0),
            };
            let limit = len.unwrap_or(u64::MAX).min(u32::MAX.into());
            let written = decoder.take(limit + 1).read_to_end(out).ok();
            (len.map_or(out.len(), |len| len as usize), written)
        }
        // LZ4, and LZ4 with a more thorough compressor.
        4 | 5 => {
            let len = match format_version {
                0 | 1 => u64::from_le_bytes(input.array()?),
                _ => input.varint()?,
            };
            let len = reserve(out, len, block, 256)?;
            out.resize(len, 0);
            (len, lz4_flex::block::decompress_into_with_dict(input.0, out, dictionary).ok())
        }
        7 | 64 => {
            let len = reserve(out, input.varint()?, block, 1 << 15)?;
            let written =
                ZSTD.with_borrow_mut(|zstd| zstd.decompress_using_dict(out, input.0, dictionary));
            (len, written.ok())
        }
        _ => return Err(TableFault::unsupported(format!("compression of type {algorithm}"))),
    };
    if written == Some(len) { Ok(()) } else { Err(UNDECODABLE) }
}

fn reserve(out: &mut Vec<u8>, len: u64, block: &[u8], max_ratio: usize) -> TableResult<usize> {
    let len = u32::try_from(len).map_err(|_| UNDECODABLE)? as usize;
    if len > block.len().saturating_mul(max_ratio) {
        return Err(UNDECODABLE);
    }
    out.try_reserve_exact(len).map_err(|_| UNDECODABLE)?;
    Ok(len)
}
