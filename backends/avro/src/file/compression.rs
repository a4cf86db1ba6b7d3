//! The codecs of a container file's blocks.

use std::io::{self, Read, Write};

use typeloom_core::backend::Fault;
use typeloom_core::{Error, ErrorKind, Result};

/// The xz preset. Its dictionary of 1 MiB already spans a whole block, and higher levels only take
/// more memory.
const XZ_LEVEL: u32 = 1;

/// How the blocks of a container file are compressed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Compression {
    /// Avro's `null` codec.
    #[default]
    None,
    /// Deflate, which every Avro library has.
    Deflate,
    /// Snappy.
    Snappy,
    /// Zstandard.
    Zstandard,
    /// bzip2.
    Bzip2,
    /// xz.
    Xz,
}

impl Compression {
    pub(super) fn name(self) -> &'static str {
        match self {
            Self::None => "null",
            Self::Deflate => "deflate",
            Self::Snappy => "snappy",
            Self::Zstandard => "zstandard",
            Self::Bzip2 => "bzip2",
            Self::Xz => "xz",
        }
    }

    pub(super) fn named(name: &[u8]) -> Result<Self> {
        let all = [Self::None, Self::Deflate, Self::Snappy, Self::Zstandard, Self::Bzip2, Self::Xz];
        all.into_iter().find(|codec| codec.name().as_bytes() == name).ok_or_else(|| {
            let known = all.map(Self::name).join(", ");
            let name = String::from_utf8_lossy(name);
            Error::new(
                ErrorKind::Unsupported,
                format_args!("the file has the codec `{name}`, not one of {known}"),
            )
        })
    }

    pub(super) fn compress(self, block: &[u8]) -> io::Result<Vec<u8>> {
        match self {
            Self::None => Ok(block.to_vec()),
            Self::Deflate => {
                let mut encoder =
                    flate2::write::DeflateEncoder::new(Vec::new(), flate2::Compression::default());
                encoder.write_all(block)?;
                encoder.finish()
            }
            Self::Snappy => {
                let mut compressed = snap::raw::Encoder::new().compress_vec(block)?;
                compressed.extend(crc32fast::hash(block).to_be_bytes());
                Ok(compressed)
            }
            Self::Zstandard => zstd::encode_all(block, zstd::DEFAULT_COMPRESSION_LEVEL),
            Self::Bzip2 => {
                let mut encoder =
                    bzip2::write::BzEncoder::new(Vec::new(), bzip2::Compression::default());
                encoder.write_all(block)?;
                encoder.finish()
            }
            Self::Xz => liblzma::encode_all(block, XZ_LEVEL),
        }
    }

    /// Decompresses a block, and fails if it inflates to more than `limit` bytes.
    pub(super) fn decompress(self, block: Vec<u8>, limit: usize) -> Result<Vec<u8>> {
        let inflated = match self {
            Self::None => return Ok(block),
            Self::Deflate => inflate(|| Ok(flate2::read::DeflateDecoder::new(&block[..])), limit),
            Self::Zstandard => inflate(|| zstd::Decoder::with_buffer(&block[..]), limit),
            Self::Snappy => unsnap(&block, limit),
            Self::Bzip2 => inflate(|| Ok(bzip2::bufread::BzDecoder::new(&block[..])), limit),
            Self::Xz => inflate(|| xz_decoder(&block), limit),
        };
        let corrupt = |error| Error::caused_by(ErrorKind::InvalidData, self.name(), error);
        inflated.map_err(corrupt)?.ok_or_else(|| Fault::TooLarge.into())
    }
}

/// Decompresses a block, or returns `None` if it exceeds `limit`. A large block is first measured
/// without being kept, so a decompression bomb never takes its full size in memory.
fn inflate<D: Read>(
    decoder: impl Fn() -> io::Result<D>,
    limit: usize,
) -> io::Result<Option<Vec<u8>>> {
    const KEPT_AT_ONCE: u64 = 4 << 20;
    let mut first = decoder()?.take((limit as u64).saturating_add(1));
    let mut block = Vec::new();
    first.by_ref().take(KEPT_AT_ONCE).read_to_end(&mut block)?;
    let len = block.len() as u64 + io::copy(&mut first, &mut io::sink())?;
    if len > limit as u64 {
        return Ok(None);
    } else if len > block.len() as u64 {
        block.clear();
        block.try_reserve_exact(len as usize)?;
        decoder()?.read_to_end(&mut block)?;
    }
    Ok(Some(block))
}

/// Creates an xz decoder with a memory limit, since the block itself chooses the size of its
/// dictionary. xz's highest level needs 64 MiB.
fn xz_decoder(block: &[u8]) -> io::Result<impl Read> {
    const MOST_MEMORY: u64 = 80 << 20;
    let stream = liblzma::stream::Stream::new_stream_decoder(MOST_MEMORY, 0)?;
    Ok(liblzma::bufread::XzDecoder::new_stream(block, stream))
}

fn unsnap(block: &[u8], limit: usize) -> io::Result<Option<Vec<u8>>> {
    // Snappy's densest element turns 3 bytes into 64.
    const MOST_GROWTH: usize = 22;
    let (compressed, checksum) =
        block.split_last_chunk().ok_or_else(|| io::Error::other("the block has no checksum"))?;
    let len = snap::raw::decompress_len(compressed)?;
    if len > limit {
        return Ok(None);
    } else if len > compressed.len().saturating_mul(MOST_GROWTH) {
        return Err(io::Error::other("the block claims more bytes than it can hold"));
    }
    let block = snap::raw::Decoder::new().decompress_vec(compressed)?;
    let intact = crc32fast::hash(&block) == u32::from_be_bytes(*checksum);
    if intact {
        Ok(Some(block))
    } else {
        Err(io::Error::other("the block does not match its checksum"))
    }
}
