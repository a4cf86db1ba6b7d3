//! Snappy's framing format, a chunk at a time.
//!
//! Flink does not mark the end of a stream, and some of its offsets point into the middle of one.
//! So this reader can start at any chunk, and stops before the next stream identifier. The `snap`
//! crate's reader does neither.

use super::corrupt_near;
use crate::error::Result;
use crate::rocksdb::masked_crc32c;
use crate::storage::RangeReader;

/// The chunk that starts each stream.
pub(crate) const IDENTIFIER: &[u8] = b"\xff\x06\0\0sNaPpY";

const COMPRESSED: u8 = 0;
const STORED: u8 = 1;
const CHUNK_HEADER_LEN: usize = 4;
const MAX_PLAIN_LEN: usize = 64 << 10;

/// The decompressed bytes of the chunks that have been read but not fully consumed.
#[derive(Default)]
pub(super) struct Chunks {
    plain: Vec<u8>,
    consumed: usize,
    is_started: bool,
}

impl Chunks {
    #[inline]
    pub fn is_started(&self) -> bool {
        self.is_started
    }

    pub fn stop(&mut self) {
        self.plain.clear();
        self.consumed = 0;
        self.is_started = false;
    }

    /// Starts a new stream: skips the rest of any current one, and then an identifier if present.
    pub fn start(&mut self, reader: &mut RangeReader, end: u64) -> Result<()> {
        while self.is_started && next_chunk(reader, end)?.is_some() {}
        self.stop();
        self.is_started = true;
        let has_room = end - reader.position() >= IDENTIFIER.len() as u64;
        if has_room && reader.peek(IDENTIFIER.len())?.starts_with(IDENTIFIER) {
            reader.next_bytes(IDENTIFIER.len())?;
        }
        Ok(())
    }

    #[inline]
    pub fn peek(&mut self, len: usize, reader: &mut RangeReader, end: u64) -> Result<&[u8]> {
        while self.plain.len() - self.consumed < len && self.append_chunk(reader, end)? {}
        Ok(&self.plain[self.consumed..])
    }

    /// Consumes `len` of the bytes that [`peek`](Self::peek) returned.
    #[inline]
    pub fn consume(&mut self, len: usize) -> &[u8] {
        self.consumed += len;
        &self.plain[self.consumed - len..self.consumed]
    }

    /// Decompresses the next chunk into the buffer. Returns `false` at the end of the stream.
    fn append_chunk(&mut self, reader: &mut RangeReader, end: u64) -> Result<bool> {
        self.plain.drain(..self.consumed);
        self.consumed = 0;
        let Some((kind, chunk)) = next_chunk(reader, end)? else { return Ok(false) };
        match unpack(kind, chunk, &mut self.plain) {
            Ok(()) => Ok(true),
            Err(reason) => Err(corrupt_near(reader, reason)),
        }
    }
}

/// Returns the type and the body of the next chunk, or `None` at the end of the stream.
fn next_chunk(reader: &mut RangeReader, end: u64) -> Result<Option<(u8, &[u8])>> {
    let remaining = end - reader.position();
    let header = reader.peek(IDENTIFIER.len())?;
    if remaining == 0 || header.starts_with(IDENTIFIER) {
        return Ok(None);
    }
    let header = header.first_chunk().map(|&[kind, low, middle, high]| {
        (kind, CHUNK_HEADER_LEN + u32::from_le_bytes([low, middle, high, 0]) as usize)
    });
    match header {
        Some((kind @ (COMPRESSED | STORED), len)) if len as u64 <= remaining => {
            Ok(Some((kind, &reader.next_bytes(len)?[CHUNK_HEADER_LEN..])))
        }
        _ => Err(corrupt_near(reader, "a compressed chunk is cut short or malformed")),
    }
}

/// Appends a chunk's data to `plain`.
fn unpack(kind: u8, chunk: &[u8], plain: &mut Vec<u8>) -> Result<(), &'static str> {
    const MALFORMED: &str = "a compressed chunk is malformed";
    let (&checksum, data) = chunk.split_first_chunk().ok_or(MALFORMED)?;
    let start = plain.len();
    if kind == STORED {
        plain.extend_from_slice(data);
    } else {
        let len = snap::raw::decompress_len(data).ok().filter(|&len| len <= MAX_PLAIN_LEN);
        plain.resize(start + len.ok_or(MALFORMED)?, 0);
        snap::raw::Decoder::new().decompress(data, &mut plain[start..]).map_err(|_| MALFORMED)?;
    }
    if masked_crc32c(&plain[start..]) != u32::from_le_bytes(checksum) {
        return Err("a compressed chunk has a wrong checksum");
    }
    Ok(())
}
