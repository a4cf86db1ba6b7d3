//! An SST file: data blocks, then an index and other meta blocks, a metaindex and the footer.

use super::block::{Handle, TRAILER_LEN, TableBlock};
use super::compression::decompress;
use super::footer::Footer;
use super::input::{TableBytes, TableFault, TableResult};
use super::manifest::ManifestEntry;
use crate::error::{Error, Result};
use crate::storage::File;

/// One read of this many bytes usually gets the footer, the metaindex and the properties.
const TAIL_LEN: u64 = 8 << 10;

/// A table that the MANIFEST lists, before it is opened.
#[derive(Debug)]
pub(super) struct LiveTable {
    pub number: u64,
    pub file: File,
    pub entry: ManifestEntry,
}

/// An open table.
#[derive(Debug)]
pub(super) struct Table {
    pub file: File,
    footer: Footer,
    pub meta_blocks: MetaBlocks,
    pub properties: Properties,
    /// The compression dictionary of the data blocks. Empty if there is none.
    dictionary: Vec<u8>,
}

#[derive(Debug, Default)]
pub(super) struct MetaBlocks {
    pub index: Handle,
    pub range_deletes: Option<Handle>,
    /// An index of the parts of a Bloom filter.
    pub filter_index: Option<Handle>,
    /// The meta blocks that no scan needs.
    pub others: Vec<Handle>,
    properties: Option<Handle>,
    dictionary: Option<Handle>,
}

#[derive(Debug, Default)]
pub(super) struct Properties {
    /// Whether the top-level index points to further index blocks instead of data blocks.
    pub index_has_two_levels: bool,
    /// Whether each handle in the index is followed by its block's first key.
    pub index_has_first_keys: bool,
    pub index_omits_sequences: bool,
    pub index_has_deltas: bool,
    /// Whether the table was written outside the database, with 0 for every sequence number.
    pub is_ingested: bool,
    /// The merge operator, unless it is the one that Flink sets.
    pub other_merge_operator: Option<String>,
}

impl Table {
    pub fn open(file: &File) -> Result<Self> {
        let in_file = |fault: TableFault| fault.in_file(file);
        let tail_offset = file.len().saturating_sub(TAIL_LEN);
        let tail = file.read(tail_offset..file.len())?;
        let read = |handle: Handle| match handle.range() {
            range if range.start >= tail_offset && range.end <= file.len() => {
                let start = (range.start - tail_offset) as usize;
                Ok(tail[start..(range.end - tail_offset) as usize].to_vec())
            }
            range => file.read(range),
        };
        let mut table = Self {
            file: file.clone(),
            footer: Footer::parse(&tail, file.len()).map_err(in_file)?,
            meta_blocks: MetaBlocks::default(),
            properties: Properties::default(),
            dictionary: Vec::new(),
        };

        let handle = table.footer.metaindex;
        let metaindex = table.unpack(handle, &read(handle)?, &[], Vec::new())?;
        table.meta_blocks = MetaBlocks::parse(metaindex, table.footer.index).map_err(in_file)?;

        let handle = table.meta_blocks.properties;
        let handle = handle.ok_or_else(|| Error::corrupt(file, "it has no properties"))?;
        let mut stored = read(handle)?;
        clear_global_sequence(&mut stored);
        let properties = table.unpack(handle, &stored, &[], Vec::new())?;
        table.properties = Properties::parse(properties).map_err(in_file)?;

        if let Some(handle) = table.meta_blocks.dictionary {
            table.dictionary = table.unpack(handle, &read(handle)?, &[], Vec::new())?;
        }
        Ok(table)
    }

    /// Reads a block of the index, or of range deletes.
    pub fn meta_block(&self, handle: Handle) -> Result<TableBlock> {
        let bytes = self.unpack(handle, &self.file.read(handle.range())?, &[], Vec::new())?;
        TableBlock::new(bytes).map_err(|fault| fault.in_file(&self.file))
    }

    /// Unpacks a data block that has been read with its trailer, into a buffer that is reused.
    pub fn data_block(&self, handle: Handle, stored: &[u8], buffer: Vec<u8>) -> Result<TableBlock> {
        let bytes = self.unpack(handle, stored, &self.dictionary, buffer)?;
        TableBlock::new(bytes).map_err(|fault| fault.in_file(&self.file))
    }

    /// Verifies the checksum in a block's trailer. Returns its compression byte and its bytes.
    pub fn check<'a>(&self, handle: Handle, stored: &'a [u8]) -> Result<(u8, &'a [u8])> {
        if let Some((covered @ [bytes @ .., compression], checksum)) = stored.split_last_chunk()
            && self.footer.checksum.matches(covered, handle.offset, u32::from_le_bytes(*checksum))
        {
            return Ok((*compression, bytes));
        }
        let reason = format!("the block at offset {} fails its checksum", handle.offset);
        Err(Error::corrupt(&self.file, reason))
    }

    fn unpack(
        &self,
        handle: Handle,
        stored: &[u8],
        dictionary: &[u8],
        mut buffer: Vec<u8>,
    ) -> Result<Vec<u8>> {
        let (compression, bytes) = self.check(handle, stored)?;
        decompress(compression, self.footer.version, dictionary, bytes, &mut buffer)
            .map_err(|fault| fault.in_file(&self.file))?;
        Ok(buffer)
    }
}

impl MetaBlocks {
    fn parse(metaindex: Vec<u8>, mut index: Option<Handle>) -> TableResult<Self> {
        let mut block = TableBlock::new(metaindex)?;
        let mut found = Self::default();
        while block.advance()? {
            let handle = Handle::parse(&mut TableBytes(block.value()))?;
            match block.key() {
                b"rocksdb.index" => index = Some(handle),
                b"rocksdb.properties" => found.properties = Some(handle),
                b"rocksdb.range_del" => found.range_deletes = Some(handle),
                b"rocksdb.compression_dict" => found.dictionary = Some(handle),
                name if name.starts_with(b"partitionedfilter.") => {
                    found.filter_index = Some(handle)
                }
                _ => found.others.push(handle),
            }
        }
        found.index = index.ok_or(TableFault::Corrupt("it has no index"))?;
        Ok(found)
    }
}

impl Properties {
    fn parse(properties: Vec<u8>) -> TableResult<Self> {
        let mut block = TableBlock::new(properties)?;
        let mut found = Self::default();
        while block.advance()? {
            let mut value = TableBytes(block.value());
            match block.key() {
                b"rocksdb.block.based.table.index.type" => match value.u32()? {
                    // A hash index is a plain one with two more meta blocks.
                    0 | 1 => {}
                    2 => found.index_has_two_levels = true,
                    3 => found.index_has_first_keys = true,
                    other => {
                        return Err(TableFault::unsupported(format!("an index of type {other}")));
                    }
                },
                b"rocksdb.index.key.is.user.key" => {
                    found.index_omits_sequences = value.varint()? != 0
                }
                b"rocksdb.index.value.is.delta.encoded" => {
                    found.index_has_deltas = value.varint()? != 0
                }
                b"rocksdb.external_sst_file.version" => found.is_ingested = value.u32()? >= 2,
                b"rocksdb.merge.operator" => match value.0 {
                    // The writer of an ingested table need not know the operator.
                    b"StringAppendTESTOperator" | b"nullptr" => {}
                    name => found.other_merge_operator = Some(name.escape_ascii().to_string()),
                },
                _ => {}
            }
        }
        Ok(found)
    }
}

/// Resets the global sequence number in a properties block to the 0 that its checksum covers.
/// Ingestion may write the number there without updating the checksum. Nothing is lost, since the
/// MANIFEST also has it.
fn clear_global_sequence(stored: &mut [u8]) {
    let len = stored.len().saturating_sub(TRAILER_LEN as usize);
    // Properties are never compressed. If they are corrupt, the checksum will catch that later.
    let Ok(mut block) = TableBlock::new(stored[..len].to_vec()) else { return };
    while let Ok(true) = block.advance() {
        if block.key() == b"rocksdb.external_sst_file.global_seqno" {
            stored[block.value_range()].fill(0);
        }
    }
}
