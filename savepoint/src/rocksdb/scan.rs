//! Iterates over the key versions in one table.

use std::cmp::Reverse;
use std::ops::ControlFlow;
use std::vec;

use super::block::{Handle, TableBlock};
use super::index::{self, BlockFinder};
use super::input::TableFault;
use super::key::{KeyRange, KeyVersion, SUFFIX_LEN, WriteKind};
use super::table::Table;
use crate::error::Result;
use crate::storage::{File, RangeReader};

/// How a table is read ahead.
#[derive(Clone, Copy)]
pub(super) struct TableReadAhead {
    /// The most bytes to read ahead.
    pub limit: usize,
    /// Whether to read ahead past the end of the range, because another scan will continue there.
    pub goes_on: bool,
}

/// The blocks of a table that a range needs, read in large pieces.
struct BlockReader {
    finder: BlockFinder,
    batch: vec::IntoIter<Handle>,
    reader: RangeReader,
    reading: TableReadAhead,
}

impl BlockReader {
    fn new(table: &Table, range: &KeyRange, reading: TableReadAhead) -> Result<Self> {
        let reader = RangeReader::new(&table.file, 0..0)?;
        Ok(Self { finder: BlockFinder::new(range), batch: Default::default(), reader, reading })
    }

    /// The next block as it is stored, with its trailer.
    fn next(&mut self, table: &Table) -> Result<Option<(Handle, &[u8])>> {
        if self.batch.len() == 0 {
            let batch = self.finder.next_batch(table)?;
            if let (Some(first), Some(last)) = (batch.first(), batch.last()) {
                let reader = RangeReader::new(&table.file, first.offset..last.range().end)?;
                self.reader = reader.with_read_limit(self.reading.limit);
                if self.reading.goes_on {
                    self.reader.read_ahead_to_end();
                }
            }
            self.batch = batch.into_iter();
        }
        let Some(handle) = self.batch.next() else { return Ok(None) };
        // There is padding between blocks if they are aligned to pages.
        self.reader.skip(handle.offset - self.reader.position())?;
        let len = usize::try_from(handle.range().end - handle.offset).unwrap_or(usize::MAX);
        Ok(Some((handle, self.reader.next_bytes(len)?)))
    }
}

/// A position in a table. It always points at a key version.
pub(super) struct TableScan {
    table: Table,
    blocks: BlockReader,
    block: TableBlock,
    /// For an ingested table, the sequence number that replaces all the stored ones.
    global_sequence: Option<Reverse<u64>>,
    sequence: Reverse<u64>,
    kind: u8,
}

impl TableScan {
    /// Starts a scan at the first version that is not before `range`, or returns `None` if there is
    /// none. The scan may continue a little past the end of the range.
    pub fn start(
        table: Table,
        global_sequence: Option<Reverse<u64>>,
        range: &KeyRange,
        reading: TableReadAhead,
    ) -> Result<Option<Self>> {
        let blocks = BlockReader::new(&table, range, reading)?;
        let block = TableBlock::default();
        let mut scan =
            Self { table, blocks, block, global_sequence, sequence: Reverse(0), kind: 0 };
        while scan.advance()? {
            if *scan.version().key >= *range.from {
                return Ok(Some(scan));
            }
        }
        Ok(None)
    }

    /// Moves to the next version. After `false` or an error, the scan must be dropped.
    #[inline]
    pub fn advance(&mut self) -> Result<bool> {
        while !self.block.advance().map_err(|fault| fault.in_file(&self.table.file))? {
            let Some((handle, stored)) = self.blocks.next(&self.table)? else { return Ok(false) };
            self.block = self.table.data_block(handle, stored, self.block.take_buffer())?;
        }
        let parsed = KeyVersion::parse(self.block.key());
        let (version, kind) = parsed.map_err(|fault| fault.in_file(&self.table.file))?;
        self.sequence = self.global_sequence.unwrap_or(version.sequence);
        self.kind = kind;
        Ok(true)
    }

    #[inline]
    pub fn version(&self) -> KeyVersion<&[u8]> {
        let stored = self.block.key();
        KeyVersion {
            key: &stored[..stored.len().saturating_sub(SUFFIX_LEN)],
            sequence: self.sequence,
        }
    }

    /// Returns the kind of write of the current version, or an error if it is not supported.
    #[inline]
    pub fn write(&self) -> Result<WriteKind> {
        let write =
            match (WriteKind::from_byte(self.kind), &self.table.properties.other_merge_operator) {
                (Ok(WriteKind::Merge), Some(name)) => {
                    Err(TableFault::unsupported(format!("the merge operator `{name}`")))
                }
                (write, _) => write,
            };
        write.map_err(|fault| fault.in_file(self.file()))
    }

    #[inline]
    pub fn value(&self) -> &[u8] {
        self.block.value()
    }

    pub fn file(&self) -> &File {
        &self.table.file
    }
}

/// Verifies the checksum of every block of a table, including the blocks that no scan reads.
pub(super) fn verify(file: &File) -> Result<()> {
    let table = Table::open(file)?;
    let mut blocks = BlockReader::new(
        &table,
        &KeyRange::default(),
        TableReadAhead { limit: usize::MAX, goes_on: true },
    )?;
    while let Some((handle, stored)) = blocks.next(&table)? {
        table.check(handle, stored)?;
    }
    let check = |handle: Handle| table.check(handle, &file.read(handle.range())?).map(drop);
    let meta_blocks = &table.meta_blocks;
    meta_blocks.others.iter().chain(&meta_blocks.range_deletes).copied().try_for_each(check)?;
    if let Some(filters) = meta_blocks.filter_index {
        let _ =
            index::visit(&table, filters, &[], |_, part| check(part).map(ControlFlow::Continue))?;
    }
    Ok(())
}
