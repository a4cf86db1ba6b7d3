//! A table's index: for each block its handle, and a key that is at least the block's last one.

use std::ops::ControlFlow;

use super::block::{Handle, TableBlock};
use super::input::{TableBytes, TableResult};
use super::key::{KeyRange, KeyVersion};
use super::table::Table;
use crate::error::{Error, Result};

/// How many handles are kept in memory at once. An index grows with its table, and many tables can
/// be open, so the index is read again for each batch of handles. One batch covers a table of the
/// default size.
const BATCH_LEN: usize = if cfg!(test) { 5 } else { 1 << 14 };

/// Finds the data blocks that may hold the keys of a range, a batch at a time.
#[derive(Debug)]
pub(super) struct BlockFinder {
    /// The keys that no batch has covered yet.
    rest: Option<KeyRange>,
    /// Where the last block that was found ends.
    end: u64,
}

impl BlockFinder {
    pub fn new(range: &KeyRange) -> Self {
        Self { rest: Some(range.clone()), end: 0 }
    }

    /// Returns the handles of the next blocks, in file order. The batch is empty when none are
    /// left.
    pub fn next_batch(&mut self, table: &Table) -> Result<Vec<Handle>> {
        let mut batch = Vec::new();
        let Some(range) = self.rest.take() else { return Ok(batch) };
        let mut take = |key: &[u8], handle: Handle| {
            if handle.offset < self.end {
                // One key's versions can span several blocks. Skip those that the previous batch
                // already covered.
                if batch.is_empty() && key == range.from {
                    return Ok(ControlFlow::Continue(()));
                }
                return Err(Error::corrupt(&table.file, "its index is out of order"));
            }
            self.end = handle.range().end;
            batch.push(handle);
            if range.ends_before(key) {
                return Ok(ControlFlow::Break(()));
            }
            if batch.len() == BATCH_LEN {
                self.rest = Some(KeyRange { from: key.into(), to: range.to.clone() });
                return Ok(ControlFlow::Break(()));
            }
            Ok(ControlFlow::Continue(()))
        };
        let index = table.meta_blocks.index;
        let _ = if table.properties.index_has_two_levels {
            visit(table, index, &range.from, |_, part| visit(table, part, &range.from, &mut take))?
        } else {
            visit(table, index, &range.from, take)?
        };
        Ok(batch)
    }
}

/// Calls `visitor` on the entries of one index block, starting at the first whose key is at least
/// `from`.
pub(super) fn visit(
    table: &Table,
    index: Handle,
    from: &[u8],
    mut visitor: impl FnMut(&[u8], Handle) -> Result<ControlFlow<()>>,
) -> Result<ControlFlow<()>> {
    let mut block = table.meta_block(index)?;
    let mut previous = Handle::default();
    while let Some((key, handle)) =
        next_entry(table, &mut block, previous).map_err(|fault| fault.in_file(&table.file))?
    {
        if key >= from && visitor(key, handle)?.is_break() {
            return Ok(ControlFlow::Break(()));
        }
        previous = handle;
    }
    Ok(ControlFlow::Continue(()))
}

fn next_entry<'a>(
    table: &Table,
    block: &'a mut TableBlock,
    previous: Handle,
) -> TableResult<Option<(&'a [u8], Handle)>> {
    let properties = &table.properties;
    let parse_handle = |input: &mut TableBytes<'_>, is_delta: bool| {
        let handle = if is_delta {
            let len = previous.len.wrapping_add_signed(input.zigzag()?);
            Handle { offset: previous.range().end, len }
        } else {
            Handle::parse(input)?
        };
        if properties.index_has_first_keys {
            input.string()?;
        }
        Ok(handle)
    };
    let handle = if properties.index_has_deltas {
        block.advance_without_length(parse_handle)?
    } else if block.advance()? {
        Some(parse_handle(&mut TableBytes(block.value()), false)?)
    } else {
        None
    };
    let Some(handle) = handle else { return Ok(None) };
    let key = block.key();
    let key = if properties.index_omits_sequences { key } else { KeyVersion::parse(key)?.0.key };
    Ok(Some((key, handle)))
}
