//! Builds blocks as Flink's writers do, so that equal values have equal bytes.

use typeloom_core::backend::{Fault, Writer};
use typeloom_core::{Result, RowKind};

use super::{DECIMAL_ROOM, Geometry, IS_INLINE, Storage, StoredCell, WORD};

/// Writes a row or an array whose fixed part has been reserved. Its slots must be filled in order,
/// since that determines the order of the variable part.
#[derive(Clone, Copy)]
pub(crate) struct BlockWriter {
    start: usize,
    geometry: Geometry,
}

/// Where one value goes.
#[derive(Clone, Copy)]
pub(crate) enum ValueDestination {
    /// Outside any block.
    Record,
    /// In a slot. `block` and `slot` are offsets in the output.
    Slot { block: usize, slot: usize, is_in_row: bool },
}

impl BlockWriter {
    #[inline]
    pub(crate) fn row(kind: RowKind, fields: usize, w: &mut Writer<'_>) -> Result<Self, Fault> {
        Self::new(Geometry::row(fields), [kind as u8], w)
    }

    #[inline]
    pub(crate) fn array(len: usize, element: Storage, w: &mut Writer<'_>) -> Result<Self, Fault> {
        Self::new(Geometry::array(len, element), size(len)?.to_le_bytes(), w)
    }

    /// Returns the writer for a block that has already been reserved at the offset `start`.
    #[inline]
    pub(crate) fn at(start: usize, geometry: Geometry) -> Self {
        Self { start, geometry }
    }

    /// Returns the writer for an array that has already been reserved at the offset `start`. The
    /// array's length is read back from the output.
    #[inline]
    pub(crate) fn of_array(start: usize, element: Storage, w: &mut Writer<'_>) -> Self {
        let len = w.written()[start..].first_chunk().map_or(0, |&len| u32::from_le_bytes(len));
        Self { start, geometry: Geometry::array(len as usize, element) }
    }

    /// Writes a map. `keys` writes the array of keys, and `values` the array of values.
    pub(crate) fn map(
        w: &mut Writer<'_>,
        keys: impl FnOnce(&mut Writer<'_>) -> Result<()>,
        values: impl FnOnce(&mut Writer<'_>) -> Result<()>,
    ) -> Result<()> {
        w.put(&[0; 4])?;
        let start = w.offset();
        keys(w)?;
        fill(start - 4, size(w.offset() - start)?.to_le_bytes(), w);
        values(w)
    }

    #[inline]
    fn new<const N: usize>(
        geometry: Geometry,
        header: [u8; N],
        w: &mut Writer<'_>,
    ) -> Result<Self, Fault> {
        let start = w.offset();
        w.zeros(geometry.end.next_multiple_of(WORD))?[..N].copy_from_slice(&header);
        Ok(Self { start, geometry })
    }

    #[inline]
    pub(crate) fn place(&self, index: usize) -> ValueDestination {
        ValueDestination::Slot {
            block: self.start,
            slot: self.start + self.geometry.slot(index),
            is_in_row: self.geometry.is_row(),
        }
    }

    #[inline]
    pub(crate) fn set_null(&self, index: usize, w: &mut Writer<'_>) {
        let (byte, mask) = self.geometry.null_bit(index);
        w.written()[self.start + byte] |= mask;
    }

    /// Sets a null as the planner's generated code does: a wide decimal or timestamp still reserves
    /// its space in the variable part, for a later value.
    pub(crate) fn set_null_with_room(
        &self,
        index: usize,
        storage: Storage,
        w: &mut Writer<'_>,
    ) -> Result<(), Fault> {
        self.set_null(index, w);
        let room = match storage {
            Storage::WideDecimal => DECIMAL_ROOM,
            Storage::WideTimestamp => WORD,
            _ => return Ok(()),
        };
        self.place(index).point(0, w.offset(), w)?;
        w.zeros(room).map(drop)
    }
}

impl ValueDestination {
    #[inline(always)]
    pub(crate) fn put(
        self,
        storage: Storage,
        stored: StoredCell<'_>,
        w: &mut Writer<'_>,
    ) -> Result<()> {
        match (stored, self) {
            (StoredCell::Number(number), Self::Slot { slot, .. }) => match storage.width() {
                1 => fill(slot, (number as u8).to_le_bytes(), w),
                2 => fill(slot, (number as u16).to_le_bytes(), w),
                4 => fill(slot, (number as u32).to_le_bytes(), w),
                _ => fill(slot, number.to_le_bytes(), w),
            },
            (StoredCell::Bytes(bytes), Self::Slot { slot, .. })
                if storage == Storage::Inlinable && bytes.len() < WORD =>
            {
                let last = u64::from(IS_INLINE | bytes.len() as u8) << 56;
                fill(slot, (short_word(bytes) | last).to_le_bytes(), w);
            }
            (StoredCell::Bytes(bytes), Self::Slot { .. }) => {
                let room = match storage {
                    Storage::WideDecimal => DECIMAL_ROOM,
                    _ => bytes.len().next_multiple_of(WORD),
                };
                self.point(size(bytes.len())?, w.offset(), w)?;
                w.put_utf8(bytes)?;
                w.put_first(room - bytes.len(), &[0; DECIMAL_ROOM])?;
            }
            _ => self.put_other(storage, stored, w)?,
        }
        Ok(())
    }

    fn put_other(self, storage: Storage, stored: StoredCell<'_>, w: &mut Writer<'_>) -> Result<()> {
        match (stored, self) {
            (StoredCell::Number(number), _) => {
                w.put(&number.to_be_bytes()[WORD - storage.width()..])?
            }
            (StoredCell::Bytes(bytes), _) => self.pointed(w, |w| Ok(w.put(bytes)?))?,
            (StoredCell::Timestamp { millis, nano_of_milli }, Self::Slot { .. }) => {
                self.point(nano_of_milli, w.offset(), w)?;
                w.put(&millis.to_le_bytes())?;
            }
            (StoredCell::Timestamp { millis, nano_of_milli }, Self::Record) => {
                w.put(&millis.to_be_bytes())?;
                w.put(&nano_of_milli.to_be_bytes())?;
            }
            (StoredCell::Variant { metadata, value }, Self::Slot { .. }) => {
                self.pointed(w, |w| {
                    w.count(metadata.len())?;
                    w.put(metadata)?;
                    Ok(w.put(value)?)
                })?
            }
            (StoredCell::Variant { metadata, value }, Self::Record) => {
                w.count(value.len())?;
                w.count(metadata.len())?;
                w.put(value)?;
                w.put(metadata)?;
            }
        }
        Ok(())
    }

    /// Starts a value that is appended to the output, such as a block, and returns its offset.
    #[inline]
    pub(crate) fn open(self, w: &mut Writer<'_>) -> Result<usize, Fault> {
        if let Self::Record = self {
            w.put(&[0; 4])?;
        }
        Ok(w.offset())
    }

    /// Ends the value that was opened at `start`.
    #[inline]
    pub(crate) fn close(self, start: usize, w: &mut Writer<'_>) -> Result<(), Fault> {
        let len = w.offset() - start;
        if let Self::Record = self {
            fill(start - 4, size(len)?.to_be_bytes(), w);
            return Ok(());
        }
        self.point(size(len)?, start, w)?;
        w.put_first(len.wrapping_neg() % WORD, &[0; WORD])
    }

    /// Stores the bytes that `write` appends: behind a pointer in a slot, or after their size as a
    /// record.
    #[inline]
    pub(crate) fn pointed(
        self,
        w: &mut Writer<'_>,
        write: impl FnOnce(&mut Writer<'_>) -> Result<()>,
    ) -> Result<()> {
        let start = self.open(w)?;
        write(w)?;
        Ok(self.close(start, w)?)
    }

    /// Stores a pointer to the `len` bytes at `start` in the slot. It does nothing for a record.
    #[inline]
    fn point(self, len: u32, start: usize, w: &mut Writer<'_>) -> Result<(), Fault> {
        if let Self::Slot { block, slot, .. } = self {
            let pointer = u64::from(size(start - block)?) << 32 | u64::from(len);
            fill(slot, pointer.to_le_bytes(), w);
        }
        Ok(())
    }
}

/// Packs fewer than eight bytes into a little-endian word, with overlapping loads instead of a
/// loop.
#[inline]
fn short_word(bytes: &[u8]) -> u64 {
    let len = bytes.len();
    match (bytes.first_chunk(), bytes.last_chunk()) {
        (Some(&first), Some(&last)) => {
            u64::from(u32::from_le_bytes(first))
                | u64::from(u32::from_le_bytes(last)) << (8 * (len - 4))
        }
        _ if len == 0 => 0,
        _ => [0, len / 2, len - 1]
            .into_iter()
            .fold(0, |word, at| word | u64::from(bytes[at]) << (8 * at)),
    }
}

#[inline]
fn fill<const N: usize>(offset: usize, bytes: [u8; N], w: &mut Writer<'_>) {
    w.written()[offset..offset + N].copy_from_slice(&bytes);
}

/// Checks that a count, a size or an offset fits the Java `int` in which Flink holds it.
#[inline]
fn size(size: usize) -> Result<u32, Fault> {
    i32::try_from(size)
        .map(i32::cast_unsigned)
        .map_err(|_| Fault::Unwritable(&"2 GiB in one block"))
}
