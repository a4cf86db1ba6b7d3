//! Merges the rows of a join that become equal when a column is dropped. A join stores each row as
//! a map key, with the number of copies as the value, so the counts must be added up.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;
use std::mem::take;

use super::conversion::StateConversion;
use crate::entry::EntryBytes;
use crate::error::{Error, Result};
use crate::schema::Part;

/// Buffers the rows of one join key, which are adjacent in every layout.
#[derive(Default)]
pub(super) struct EqualRows {
    /// The id of the state, and the key that the rows belong to.
    owner: (usize, Vec<u8>),
    rows: BTreeMap<Vec<u8>, EntryBytes>,
    /// How many entries have been merged into others.
    pub merged: u64,
}

impl EqualRows {
    /// Adds a converted entry, and calls `write` for each entry that can no longer be merged.
    #[inline]
    pub fn push(
        &mut self,
        conversion: &StateConversion,
        entry: &EntryBytes,
        write: &mut impl FnMut(&EntryBytes) -> Result<()>,
    ) -> Result<()> {
        if !conversion.merges_rows() {
            self.flush(write)?;
            return write(entry);
        }
        // Every row is prefixed by its length, so the old serializer can also skip a converted key.
        let key = conversion.old.schema.dynamic(Part::Key)?.skip(&mut &entry.key[..])?;
        if (entry.state_id, key) != (self.owner.0, &self.owner.1) {
            self.flush(write)?;
            self.owner = (entry.state_id, key.to_vec());
        }
        match self.rows.entry(entry.key.clone()) {
            Entry::Vacant(place) => _ = place.insert(entry.clone()),
            Entry::Occupied(mut first) => {
                let sum = add_copies(
                    &mut first.get_mut().value,
                    &entry.value,
                    conversion.framing.has_ttl,
                );
                sum.ok_or_else(|| {
                    Error::refused("two rows become equal, and their counts cannot be added")
                })?;
                self.merged += 1;
            }
        }
        Ok(())
    }

    pub fn flush(&mut self, write: &mut impl FnMut(&EntryBytes) -> Result<()>) -> Result<()> {
        if self.rows.is_empty() {
            return Ok(());
        }
        take(&mut self.rows).values().try_for_each(write)
    }
}

/// Adds the count in `other` to the count in `total`, and keeps the later access time. Returns
/// `None` if a value is too short or the sum overflows.
///
/// A value consists of a null flag, the last access time if the state has TTL, and the number of
/// copies. In an outer join the number of matches follows, which is the same for equal rows.
fn add_copies(total: &mut [u8], other: &[u8], has_ttl: bool) -> Option<()> {
    let mut at = 1;
    if has_ttl {
        let own: &mut [u8; 8] = total.get_mut(at..)?.first_chunk_mut()?;
        let other = i64::from_be_bytes(*other.get(at..)?.first_chunk()?);
        *own = i64::from_be_bytes(*own).max(other).to_be_bytes();
        at += own.len();
    }
    let own: &mut [u8; 4] = total.get_mut(at..)?.first_chunk_mut()?;
    let other = i32::from_be_bytes(*other.get(at..)?.first_chunk()?);
    *own = i32::from_be_bytes(*own).checked_add(other)?.to_be_bytes();
    Some(())
}
