//! Reads values from RowData's blocks.

use typeloom_core::backend::{Fault, Layout, Limits, Reader, Scalar, Target};
use typeloom_core::descriptor::Basic;
use typeloom_core::{Error, Result, RowKind, Value};

use super::RowDataCodec;
use super::plan::{FieldOrigin, LeafPlan, RowPlan, StoragePlan, StorageStep};
use crate::layout::{RowBlock, StoredCell};
use crate::values::{bitmap, leaf, variant};

/// The state of reading one record.
pub(super) struct RowReader<'a> {
    codec: &'a RowDataCodec,
    record: &'a [u8],
    /// The offset of the record in the input.
    start: usize,
    /// How many bytes have been used. Only overlapping pointers take this past the record's size.
    used: usize,
    /// The size of the value, if this reader covers a single value and not a whole record.
    part_len: Option<usize>,
    /// How many more bytes the object keys in `VARIANT` values may take once they are copied out.
    room_for_keys: usize,
}

const NOT_STORED_SO: Fault = Fault::Invalid(&"a value of the column's type");

impl<'a> RowReader<'a> {
    #[inline]
    pub(super) fn new(codec: &'a RowDataCodec, record: &'a [u8], start: usize) -> Self {
        Self { codec, record, start, used: 0, part_len: None, room_for_keys: codec.record_bytes }
    }

    /// Creates a reader for one value of `len` bytes in the block at `r`. Reading fails if the
    /// value expands to more than `len` bytes, since the limits on expansion apply to the whole
    /// record.
    pub(super) fn of_part(codec: &'a RowDataCodec, r: &Reader<'a>, len: usize) -> Self {
        Self { part_len: Some(len), room_for_keys: len, ..Self::new(codec, r.rest(), r.offset()) }
    }

    /// Reads the value in a slot, which may be null.
    fn slot(
        &mut self,
        plan: &StoragePlan,
        block: &RowBlock<'a>,
        index: usize,
        target: Target<'_>,
        r: &mut Reader<'_>,
    ) -> Result<()> {
        let read = match block.get(index, plan.storage) {
            _ if target.is_discarded() => Ok(()),
            Err(fault) => Err(fault.into()),
            Ok(stored) => self.nullable(plan, stored, target, r),
        };
        read.map_err(|error| error.at(self.offset_of(block.slot(index))))
    }

    pub(super) fn nullable(
        &mut self,
        plan: &StoragePlan,
        stored: Option<StoredCell<'a>>,
        target: Target<'_>,
        r: &mut Reader<'_>,
    ) -> Result<()> {
        match stored {
            None => target.null(),
            Some(stored) if plan.is_optional => {
                target.some(r, |target, r| self.present(plan, stored, target, r))
            }
            Some(stored) => self.present(plan, stored, target, r),
        }
    }

    /// Reads a value that is not null.
    pub(super) fn present(
        &mut self,
        plan: &StoragePlan,
        stored: StoredCell<'a>,
        target: Target<'_>,
        r: &mut Reader<'_>,
    ) -> Result<()> {
        match (&plan.step, stored) {
            (StorageStep::Row(row), StoredCell::Bytes(bytes)) => self.row(row, bytes, target, r),
            (StorageStep::Array(element), StoredCell::Bytes(bytes)) => {
                let block = RowBlock::array(bytes, element.storage)?;
                self.enter(&block, r)?;
                target.items(block.len(), r, |index, target, r| {
                    self.slot(element, &block, index, target, r)
                })
            }
            (StorageStep::Map(key, value), StoredCell::Bytes(bytes)) => {
                let [keys, values] = RowBlock::map(bytes, key.storage, value.storage)?;
                self.enter(&keys, r)?;
                self.count_used(values.fixed_size(), r)?;
                target.entries(keys.len(), r, |position, target, r| match position % 2 {
                    0 => self.slot(key, &keys, position / 2, target, r),
                    _ => self.slot(value, &values, position / 2, target, r),
                })
            }
            _ => {
                self.count_used(stored.len_outside_slot(plan.storage), r)?;
                match plan.step {
                    StorageStep::Leaf(leaf) => self.leaf(plan, leaf, stored, target),
                    _ => self.opaque(plan, stored, target, r),
                }
            }
        }
    }

    fn row(
        &mut self,
        plan: &RowPlan,
        bytes: &'a [u8],
        target: Target<'_>,
        r: &mut Reader<'_>,
    ) -> Result<()> {
        let block = plan.block(bytes)?;
        let kind = block.kind()?;
        self.enter(&block, r)?;
        r.budget.allow_in_place(plan.kind_field.is_some().into());
        let layout = target.layout();
        let field =
            |index: usize, target: Target<'_>, r: &mut Reader<'_>| match &plan.fields[index].1 {
                FieldOrigin::Column(column, plan) => self.slot(plan, &block, *column, target, r),
                FieldOrigin::Kind => target.variant(kind as usize, r, |_, _, _| Ok(())),
                FieldOrigin::Nowhere => target.null(),
            };
        match layout {
            Layout::Row => target.row(kind, r, field),
            _ if kind == RowKind::Insert || plan.kind_field.is_some() => target.record(r, field),
            _ => Err(Error::invalid_data(format_args!(
                "the row's kind is {kind}, which the type has no place for; give it a field of type `RowKind`"
            ))),
        }
    }

    #[inline]
    fn leaf(
        &self,
        plan: &StoragePlan,
        leaf: LeafPlan,
        stored: StoredCell<'a>,
        target: Target<'_>,
    ) -> Result<()> {
        let scalar = match (leaf::read(leaf.stored, &plan.ty, stored), stored) {
            (Ok(scalar), _) => scalar,
            (Err(_), StoredCell::Bytes(text))
                if self.codec.lossy_strings && leaf.stored == Basic::String =>
            {
                Scalar::String(String::from_utf8_lossy(text))
            }
            (Err(fault), _) => return Err(fault.into()),
        };
        if leaf.own == leaf.stored && leaf.new_scale.is_none() {
            return target.scalar(scalar);
        }
        let converted = match (leaf::convert(scalar.clone(), leaf.own), leaf.new_scale) {
            (Some(Scalar::BigDecimal(number)), Some(scale)) => {
                number.rescaled(scale).map(Scalar::BigDecimal)
            }
            (converted, _) => converted,
        };
        target.scalar(converted.ok_or_else(|| {
            Error::invalid_data(format_args!(
                "`{}` cannot hold {scalar} exactly",
                leaf.own.rust_name()
            ))
        })?)
    }

    /// Reads a value whose bytes have a separate format: an enum's name, binary data, or a `RAW`,
    /// `BITMAP` or `VARIANT` value.
    fn opaque(
        &mut self,
        plan: &StoragePlan,
        stored: StoredCell<'a>,
        mut target: Target<'_>,
        r: &mut Reader<'_>,
    ) -> Result<()> {
        match (&plan.step, stored) {
            (StorageStep::Constant(names), StoredCell::Bytes(bytes)) => {
                let name = leaf::text(bytes)?;
                let index = names.iter().position(|own| own == name).ok_or_else(|| {
                    Error::invalid_data(format_args!(
                        "the enum has no variant `{name}`, only [{}]",
                        names.join(", ")
                    ))
                })?;
                target.variant(index, r, |_, _, _| Ok(()))
            }
            (StorageStep::Bytes, StoredCell::Bytes(bytes)) => {
                target.bytes(bytes.len(), &mut Reader::new(bytes, &Limits::NONE))
            }
            (StorageStep::Bytes, StoredCell::Variant { .. }) => {
                let bytes = stored.variant_bytes()?;
                target.bytes(bytes.len(), &mut Reader::new(&bytes, &Limits::NONE))
            }
            (StorageStep::Native, StoredCell::Bytes(bytes)) => {
                let mut inside = *r;
                inside.take(self.offset_of(bytes) - r.offset())?;
                inside.within(bytes.len(), |inside| target.read_native(inside))?;
                r.budget = inside.budget;
                Ok(())
            }
            (StorageStep::Bitmap, StoredCell::Bytes(bytes)) => bitmap::read(bytes, target, r),
            (StorageStep::Variant, StoredCell::Variant { metadata, value }) => {
                let value = variant::read(metadata, value, &mut r.budget, &mut self.room_for_keys)?;
                *target.get_mut::<Value>().ok_or(NOT_STORED_SO)? = value;
                Ok(())
            }
            _ => Err(NOT_STORED_SO.into()),
        }
    }

    /// Counts the fixed part of a block that is about to be read.
    #[inline]
    fn enter(&mut self, block: &RowBlock<'_>, r: &mut Reader<'_>) -> Result<(), Fault> {
        self.count_used(block.fixed_size(), r)?;
        r.budget.allow_in_place(block.len());
        Ok(())
    }

    #[inline]
    fn count_used(&mut self, len: usize, r: &mut Reader<'_>) -> Result<(), Fault> {
        self.used += len;
        if self.used <= self.part_len.unwrap_or(self.record.len()) {
            Ok(())
        } else {
            self.count_overlap(len, r)
        }
    }

    /// Charges the bytes that overlapping pointers reuse. Each counts against the limit on empty
    /// elements.
    #[cold]
    fn count_overlap(&self, len: usize, r: &mut Reader<'_>) -> Result<(), Fault> {
        if self.part_len.is_some() || self.used > self.codec.record_bytes {
            return Err(Fault::TooLarge);
        }
        (0..len.min(self.used - self.record.len())).try_for_each(|_| r.budget.element(0, 0))
    }

    /// The offset in the input of some bytes of the record.
    fn offset_of(&self, bytes: &[u8]) -> usize {
        self.start + bytes.as_ptr().addr().saturating_sub(self.record.as_ptr().addr())
    }
}
