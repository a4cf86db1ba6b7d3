//! Finds values in untrusted bytes. Each offset and size is checked against the bounds of its
//! block.

use typeloom_core::RowKind;
use typeloom_core::backend::{Fault, Limits, Reader};

use super::{DECIMAL_ROOM, Geometry, IS_INLINE, Storage, StoredCell, WORD};

/// A row or an array whose bytes are known to cover its fixed part.
#[derive(Clone, Copy, Debug)]
pub(crate) struct RowBlock<'a> {
    bytes: &'a [u8],
    geometry: Geometry,
}

const TOO_SHORT: Fault = Fault::Invalid(&"a block with room for its slots");
const OUTSIDE: Fault = Fault::Invalid(&"a pointer into the variable part of its block");

impl<'a> RowBlock<'a> {
    #[inline]
    pub(crate) fn row(bytes: &'a [u8], fields: usize) -> Result<Self, Fault> {
        Self::new(bytes, Geometry::row(fields))
    }

    #[inline]
    pub(crate) fn array(bytes: &'a [u8], element: Storage) -> Result<Self, Fault> {
        Self::new(bytes, Geometry::array(leading_size(bytes)?.0, element))
    }

    /// The keys and the values of a map.
    #[inline]
    pub(crate) fn map(bytes: &'a [u8], key: Storage, value: Storage) -> Result<[Self; 2], Fault> {
        let (size, arrays) = leading_size(bytes)?;
        let (keys, values) = arrays.split_at_checked(size).ok_or(TOO_SHORT)?;
        let keys = Self::array(keys, key)?;
        let values = Self::array(values, value)?;
        if keys.len() != values.len() {
            return Err(Fault::Invalid(&"as many values as keys"));
        }
        Ok([keys, values])
    }

    #[inline]
    pub(crate) fn new(bytes: &'a [u8], geometry: Geometry) -> Result<Self, Fault> {
        if geometry.end <= bytes.len() { Ok(Self { bytes, geometry }) } else { Err(TOO_SHORT) }
    }

    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.geometry.len
    }

    #[inline]
    pub(crate) fn fixed_size(&self) -> usize {
        self.geometry.end
    }

    /// The kind of a row.
    #[inline]
    pub(crate) fn kind(&self) -> Result<RowKind, Fault> {
        let kind = self.bytes.first().and_then(|&kind| RowKind::ALL.get(usize::from(kind)));
        kind.copied().ok_or(Fault::Invalid(&"the kind of a row"))
    }

    /// Returns the bytes from the slot at `index` to the end of the block. `index` must be less
    /// than the length.
    #[inline]
    pub(crate) fn slot(&self, index: usize) -> &'a [u8] {
        self.bytes.get(self.geometry.slot(index)..).unwrap_or_default()
    }

    #[inline(always)]
    pub(crate) fn is_null(&self, index: usize) -> Result<bool, Fault> {
        let (byte, mask) = self.geometry.null_bit(index);
        Ok(self.bytes.get(byte).ok_or(TOO_SHORT)? & mask != 0)
    }

    /// Returns the value at `index`, or `None` if it is null. `index` must be less than the length.
    #[inline(always)]
    pub(crate) fn get(
        &self,
        index: usize,
        storage: Storage,
    ) -> Result<Option<StoredCell<'a>>, Fault> {
        if self.is_null(index)? {
            return Ok(None);
        }
        let slot = self.slot(index);
        Ok(Some(match storage {
            Storage::Number(1) => StoredCell::Number(i8::from_le_bytes(*first(slot)?).into()),
            Storage::Number(2) => StoredCell::Number(i16::from_le_bytes(*first(slot)?).into()),
            Storage::Number(4) => StoredCell::Number(i32::from_le_bytes(*first(slot)?).into()),
            Storage::Number(_) => StoredCell::Number(i64::from_le_bytes(*first(slot)?)),
            Storage::Inlinable => match first::<WORD>(slot)? {
                [inline @ .., last] if last & IS_INLINE != 0 => {
                    let len = usize::from(last & !IS_INLINE);
                    StoredCell::Bytes(
                        inline.get(..len).ok_or(Fault::Invalid(&"at most 7 bytes in a slot"))?,
                    )
                }
                _ => StoredCell::Bytes(self.pointed(slot)?),
            },
            Storage::Pointed => StoredCell::Bytes(self.pointed(slot)?),
            Storage::WideDecimal => wide_decimal(self.pointed(slot)?)?,
            Storage::WideTimestamp => {
                let (nano_of_milli, offset) = pointer(slot)?;
                let millis = i64::from_le_bytes(*first(self.variable(offset, WORD)?)?);
                StoredCell::Timestamp { millis, nano_of_milli }
            }
            Storage::Variant => StoredCell::variant(self.pointed(slot)?)?,
        }))
    }

    #[inline]
    fn pointed(&self, slot: &[u8]) -> Result<&'a [u8], Fault> {
        let (size, offset) = pointer(slot)?;
        self.variable(offset, size as usize)
    }

    #[inline]
    fn variable(&self, offset: u32, size: usize) -> Result<&'a [u8], Fault> {
        let rest =
            self.bytes.get(offset as usize..).filter(|_| offset as usize >= self.fixed_size());
        rest.and_then(|rest| rest.get(..size)).ok_or(OUTSIDE)
    }
}

impl<'a> StoredCell<'a> {
    /// Splits a `VARIANT` as a block stores it: the big-endian size of the metadata, the metadata,
    /// and the value.
    fn variant(bytes: &'a [u8]) -> Result<Self, Fault> {
        let split = bytes
            .split_first_chunk()
            .and_then(|(size, rest)| rest.split_at_checked(u32::from_be_bytes(*size) as usize));
        let (metadata, value) = split.ok_or(Fault::Invalid(&"the metadata of a VARIANT"))?;
        Ok(Self::Variant { metadata, value })
    }

    /// Creates a cell from the bytes that a value has inside a block.
    pub(crate) fn of_bytes(bytes: &'a [u8], storage: Storage) -> Result<Self, Fault> {
        if storage == Storage::Variant { Self::variant(bytes) } else { Ok(Self::Bytes(bytes)) }
    }

    /// Joins a `VARIANT` into the bytes that it has inside a block. This is the inverse of
    /// [`variant`](Self::variant).
    pub(crate) fn variant_bytes(self) -> Result<Vec<u8>, Fault> {
        let Self::Variant { metadata, value } = self else {
            return Err(Fault::Invalid(&"a VARIANT"));
        };
        Ok([&(metadata.len() as u32).to_be_bytes(), metadata, value].concat())
    }

    /// How much of the variable part the value takes, not counting any padding.
    #[inline]
    pub(crate) fn len_outside_slot(self, storage: Storage) -> usize {
        match self {
            Self::Bytes(bytes) if storage != Storage::Inlinable || bytes.len() >= WORD => {
                bytes.len()
            }
            Self::Variant { metadata, value } => metadata.len() + value.len(),
            _ => 0,
        }
    }
}

/// Reads a value that stands outside any block.
#[inline]
pub(crate) fn read_record<'a>(
    storage: Storage,
    r: &mut Reader<'a>,
) -> Result<StoredCell<'a>, Fault> {
    let counted = |r: &mut Reader<'a>| r.count(1).and_then(|len| r.take(len));
    Ok(match storage {
        Storage::Inlinable | Storage::Pointed => StoredCell::Bytes(counted(r)?),
        Storage::Number(1) => StoredCell::Number(i8::from_be_bytes(r.array()?).into()),
        Storage::Number(2) => StoredCell::Number(i16::from_be_bytes(r.array()?).into()),
        Storage::Number(4) => StoredCell::Number(i32::from_be_bytes(r.array()?).into()),
        Storage::Number(_) => StoredCell::Number(i64::from_be_bytes(r.array()?)),
        Storage::WideDecimal => wide_decimal(counted(r)?)?,
        Storage::WideTimestamp => StoredCell::Timestamp {
            millis: i64::from_be_bytes(r.array()?),
            nano_of_milli: u32::from_be_bytes(r.array()?),
        },
        Storage::Variant => {
            let value_size = r.count(1)?;
            let metadata_size = r.count(1)?;
            StoredCell::Variant { value: r.take(value_size)?, metadata: r.take(metadata_size)? }
        }
    })
}

/// Reads a value outside any block, and fails unless it takes up all of `record`.
#[inline]
pub(crate) fn read_whole_record(storage: Storage, record: &[u8]) -> Result<StoredCell<'_>, Fault> {
    let mut r = Reader::new(record, &Limits::NONE);
    let stored = read_record(storage, &mut r)?;
    if r.rest().is_empty() { Ok(stored) } else { Err(Fault::Invalid(&"no bytes after the record")) }
}

#[inline]
fn first<const N: usize>(bytes: &[u8]) -> Result<&[u8; N], Fault> {
    bytes.first_chunk().ok_or(TOO_SHORT)
}

/// The size and the offset in a slot.
#[inline]
fn pointer(slot: &[u8]) -> Result<(u32, u32), Fault> {
    let word = u64::from_le_bytes(*first(slot)?);
    Ok((word as u32, (word >> 32) as u32))
}

/// The number that an array or a map starts with, and what follows it.
#[inline]
fn leading_size(bytes: &[u8]) -> Result<(usize, &[u8]), Fault> {
    let (size, rest) = bytes.split_first_chunk().ok_or(TOO_SHORT)?;
    Ok((u32::from_le_bytes(*size) as usize, rest))
}

#[inline]
fn wide_decimal(bytes: &[u8]) -> Result<StoredCell<'_>, Fault> {
    match bytes.len() {
        1..=DECIMAL_ROOM => Ok(StoredCell::Bytes(bytes)),
        _ => Err(Fault::Invalid(&"a decimal of 1 to 16 bytes")),
    }
}
