//! RowData as frames, so that values are written and read by steps.
//!
//! A value is found through its slot, and not where the previous value ended. So the reader stays
//! at the start of a block while it reads the block. `Reader::state` holds the index of an array's
//! next element, and the number of bytes that pointers have referenced. `Writer::state` holds the
//! index of the next element, and the block's offset.

use std::sync::Arc;

use typeloom_core::backend::{
    Blocks, FieldFrame, Format, Frame, Layout, Leaf, Reader, Scalar, Scope, Site, Source, Tags,
    Target, Writer,
};
use typeloom_core::descriptor::Basic;
use typeloom_core::sql::LogicalType;
use typeloom_core::{Error, Result, RowKind};

use super::RowDataCodec;
use super::plan::{self, FieldOrigin, RowPlan, StoragePlan, StorageStep};
use super::read::RowReader;
use crate::layout::{
    BlockWriter, Geometry, RowBlock, Storage, StoredCell, ValueDestination, read_record,
};
use crate::values::leaf;

/// The position in `state` of the index of an array's next element.
const INDEX: usize = 0;
/// The position in `Reader::state` of the number of bytes that pointers have referenced.
const USED: usize = 1;
/// The position in `Writer::state` of the current block's offset.
const START: usize = 1;

/// The number of stages. A handle is an index into `RowDataFormat::spots`, times [`STAGES`], plus a
/// stage.
const STAGES: usize = 3;
/// The stage at which the value may still be null.
const NULLABLE: usize = 0;
/// The stage at which the value is known not to be null.
const PRESENT: usize = 1;
/// The stage at which the steps have entered the block of a row or an array.
const INSIDE: usize = 2;

pub(super) struct RowDataFormat {
    codec: Arc<RowDataCodec>,
    spots: Vec<SqlPlace>,
}

/// One place in the SQL type.
enum SqlPlace {
    /// A value, with the handles of its fields or its element.
    Value(CellPosition, Arc<StoragePlan>, Vec<usize>),
    /// The field that holds the kind of a row.
    Kind,
    /// A field that the row lacks.
    Nowhere,
}

/// Where a value is stored: as a whole record, in a column of a row, or in an array.
#[derive(Clone, Copy)]
enum CellPosition {
    Record,
    Column(usize, Geometry),
    Element,
}

impl RowDataFormat {
    pub(super) fn new(codec: Arc<RowDataCodec>) -> Self {
        let mut frames = Self { codec: codec.clone(), spots: Vec::new() };
        frames.add(CellPosition::Record, &codec.plan);
        frames
    }

    /// Adds the places of a value's parts and then the place of the value, and returns the value's
    /// handle.
    fn add(&mut self, slot: CellPosition, plan: &Arc<StoragePlan>) -> usize {
        let parts = match &plan.step {
            StorageStep::Array(element) => vec![self.add(CellPosition::Element, element)],
            StorageStep::Row(row) => {
                let field = |(_, origin): &(String, FieldOrigin)| match *origin {
                    FieldOrigin::Column(index, ref plan) => self
                        .add(CellPosition::Column(index, Geometry::row(row.columns.len())), plan),
                    FieldOrigin::Kind => self.push(SqlPlace::Kind),
                    FieldOrigin::Nowhere => self.push(SqlPlace::Nowhere),
                };
                row.fields.iter().map(field).collect()
            }
            _ => Vec::new(),
        };
        self.push(SqlPlace::Value(slot, plan.clone(), parts))
    }

    fn push(&mut self, spot: SqlPlace) -> usize {
        self.spots.push(spot);
        (self.spots.len() - 1) * STAGES
    }

    fn value(&self, handle: usize) -> Result<(CellPosition, &StoragePlan)> {
        match &self.spots[handle / STAGES] {
            SqlPlace::Value(slot, plan, _) if handle % STAGES != INSIDE => Ok((*slot, plan)),
            _ => Err(Error::invalid_value("only the codec of the whole row knows this part")),
        }
    }
}

impl Format for RowDataFormat {
    fn root(&self) -> usize {
        (self.spots.len() - 1) * STAGES + PRESENT
    }

    fn frame(&self, site: Site<'_>) -> Option<Frame> {
        let (own, stage) = (site.handle - site.handle % STAGES, site.handle % STAGES);
        let (slot, plan, parts) = match (&self.spots[own / STAGES], site.layout) {
            (SqlPlace::Value(slot, plan, parts), _) => (*slot, plan, parts),
            (SqlPlace::Kind, _) => {
                return Some(Frame::Variants(kinds(), vec![Vec::new(); RowKind::ALL.len()]));
            }
            (SqlPlace::Nowhere, Layout::Option) => {
                return Some(Frame::Option(Tags::always_null(), own + PRESENT));
            }
            (SqlPlace::Nowhere, _) => return None,
        };
        Some(match (&plan.step, site.layout) {
            (_, Layout::Option) if stage == NULLABLE && plan.is_optional => {
                Frame::Option(slot.nulls(plan), own + PRESENT)
            }
            (StorageStep::Row(_), Layout::Record | Layout::Row)
            | (StorageStep::Array(_), Layout::Items)
                if stage != INSIDE =>
            {
                let has_any_kind = site.layout == Layout::Row;
                Frame::Within(
                    Arc::new(NestedBlock { slot, plan: plan.clone(), has_any_kind }),
                    own + INSIDE,
                )
            }
            (StorageStep::Row(row), Layout::Record) => {
                Frame::record(Vec::new(), fields(row, parts))
            }
            (StorageStep::Row(row), Layout::Row) => {
                Frame::Variants(kinds(), vec![fields(row, parts); RowKind::ALL.len()])
            }
            (StorageStep::Array(element), Layout::Items) => {
                Frame::Items(Arc::new(ArrayBlocks(element.storage)), parts[0])
            }
            (&StorageStep::Leaf(types), Layout::Scalar(_)) => {
                Frame::Leaf(scalar(slot, plan, types)?)
            }
            (StorageStep::Bytes, Layout::Bytes) if plan.storage == Storage::Inlinable => {
                Frame::Leaf(Leaf::bytes(
                    move |bytes, w| slot.put(Storage::Inlinable, StoredCell::Bytes(bytes), w),
                    move |r| slot.bytes(r),
                ))
            }
            (StorageStep::Constant(names), Layout::Variant) => {
                Frame::Variants(constants(slot, names), vec![Vec::new(); names.len()])
            }
            _ => return None,
        })
    }

    fn nulls(&self, site: Site<'_>) -> Option<(Tags, usize)> {
        match &self.spots[site.handle / STAGES] {
            _ if site.handle % STAGES != NULLABLE => None,
            SqlPlace::Value(slot, plan, _) if plan.ty.is_nullable() => {
                Some((slot.nulls(plan), site.handle + PRESENT))
            }
            _ => None,
        }
    }

    fn reads_in_any_order(&self) -> bool {
        true
    }

    fn write_at(&self, handle: usize, source: Source<'_>, w: &mut Writer<'_>) -> Result<()> {
        if matches!(self.spots[handle / STAGES], SqlPlace::Nowhere) && source.is_null() {
            return Ok(());
        }
        let (slot, plan) = self.value(handle)?;
        match slot.next_to_write(plan.storage, w) {
            None => plan.write(source, ValueDestination::Record, w),
            Some((block, index)) if handle % STAGES == PRESENT => {
                plan.write(source, block.place(index), w)
            }
            Some((block, index)) => plan.write_slot(source, &block, index, w),
        }
    }

    fn read_at(&self, handle: usize, target: Target<'_>, r: &mut Reader<'_>) -> Result<()> {
        match self.spots[handle / STAGES] {
            SqlPlace::Value(CellPosition::Column(..), ..) | SqlPlace::Kind
                if target.is_discarded() =>
            {
                return Ok(());
            }
            SqlPlace::Nowhere => return target.null(),
            _ => {}
        }
        let (slot, plan) = self.value(handle)?;
        if let CellPosition::Record = slot {
            return self.codec.read_record(target, r);
        }
        let stored =
            slot.take(plan.storage, r).ok_or_else(|| Error::invalid_data("the slot is faulty"))?;
        let len = stored.map_or(0, |stored| stored.len_outside_slot(plan.storage));
        let mut reading = RowReader::of_part(&self.codec, r, len);
        match stored {
            _ if target.is_discarded() => Ok(()),
            Some(stored) if handle % STAGES == PRESENT => reading.present(plan, stored, target, r),
            stored => reading.nullable(plan, stored, target, r),
        }
    }
}

/// Returns the frames of a row's fields, ranked by column, since the variable part must be written
/// in column order.
fn fields(row: &RowPlan, handles: &[usize]) -> Vec<FieldFrame> {
    let field = |((_, origin), &handle): (&(String, FieldOrigin), &usize)| {
        let mut field = FieldFrame::new(handle);
        if let FieldOrigin::Column(column, _) = origin {
            field.rank = *column;
        }
        field
    };
    row.fields.iter().zip(handles).map(field).collect()
}

fn kinds() -> Tags {
    Tags::new(
        |kind, w| {
            let start = w.state[START];
            w.written().get_mut(start).map(|byte| *byte = kind as u8)
        },
        |r| r.rest().first().map(|&kind| kind.into()),
    )
}

fn constants(slot: CellPosition, names: &[String]) -> Tags {
    let [written, read] = [names.to_vec(), names.to_vec()];
    Tags::new(
        move |index, w| {
            slot.put(Storage::Inlinable, StoredCell::Bytes(written.get(index)?.as_bytes()), w)
        },
        move |r| {
            let name = slot.bytes(r)?;
            read.iter().position(|own| own.as_bytes() == name)
        },
    )
}

fn scalar(slot: CellPosition, plan: &StoragePlan, types: plan::LeafPlan) -> Option<Leaf> {
    if types.own != types.stored || types.new_scale.is_some() {
        return None;
    } else if types.own == Basic::String {
        return Some(Leaf::text(
            #[inline(always)]
            move |text, w| slot.put(Storage::Inlinable, StoredCell::Bytes(text.as_bytes()), w),
            #[inline(always)]
            move |r| slot.bytes(r),
        ));
    }
    let [written, read] = [(); 2].map(|()| (plan.ty.clone(), plan.storage));
    Some(Leaf::scalar(
        types.own,
        #[inline(always)]
        move |scalar: &Scalar<'_>, w: &mut Writer<'_>| {
            let storage = storage_of(scalar.basic(), &written);
            let scratch = &mut [0; 16];
            let stored = leaf::to_stored(&written.0, storage, scalar, scratch)?;
            let place = slot.place(storage, w);
            place.put(storage, leaf::with_one_nan(scalar, stored, place), w).ok()
        },
        #[inline(always)]
        move |basic, r| leaf::read(basic, &read.0, slot.take(storage_of(basic, &read), r)??).ok(),
    ))
}

/// Returns a column's storage. For a plain number it depends only on `basic`, so it becomes a
/// constant after inlining.
#[inline(always)]
fn storage_of(basic: Basic, (_, storage): &(LogicalType, Storage)) -> Storage {
    match basic {
        Basic::Boolean | Basic::Byte => Storage::Number(1),
        Basic::Short => Storage::Number(2),
        Basic::Int | Basic::Float => Storage::Number(4),
        Basic::Long | Basic::Double => Storage::Number(8),
        _ => *storage,
    }
}

impl CellPosition {
    /// Returns the block and the index of the next value to write, and advances an array's index.
    /// Returns `None` outside a block.
    #[inline(always)]
    fn next_to_write(self, storage: Storage, w: &mut Writer<'_>) -> Option<(BlockWriter, usize)> {
        let start = w.state[START];
        match self {
            Self::Record => None,
            Self::Column(index, geometry) => Some((BlockWriter::at(start, geometry), index)),
            Self::Element => {
                w.state[INDEX] += 1;
                Some((BlockWriter::of_array(start, storage, w), w.state[INDEX] - 1))
            }
        }
    }

    #[inline(always)]
    fn place(self, storage: Storage, w: &mut Writer<'_>) -> ValueDestination {
        self.next_to_write(storage, w)
            .map_or(ValueDestination::Record, |(block, index)| block.place(index))
    }

    #[inline(always)]
    fn put(self, storage: Storage, stored: StoredCell<'_>, w: &mut Writer<'_>) -> Option<()> {
        self.place(storage, w).put(storage, stored, w).ok()
    }

    /// The block and the index of the value that is read next.
    #[inline(always)]
    fn next_to_read<'a>(self, storage: Storage, r: &Reader<'a>) -> Option<(RowBlock<'a>, usize)> {
        match self {
            Self::Record => None,
            Self::Column(index, geometry) => Some((RowBlock::new(r.rest(), geometry).ok()?, index)),
            Self::Element => Some((RowBlock::array(r.rest(), storage).ok()?, r.state[INDEX])),
        }
    }

    /// Reads the next value, or returns `Some(None)` for a null. Returns `None` for invalid bytes,
    /// and if overlapping pointers add up to more than the block; the codec handles those cases.
    #[inline(always)]
    fn take<'a>(self, storage: Storage, r: &mut Reader<'a>) -> Option<Option<StoredCell<'a>>> {
        if let Self::Record = self {
            return read_record(storage, r).ok().map(Some);
        }
        let (block, index) = self.next_to_read(storage, r)?;
        let stored = block.get(index, storage).ok()?;
        if let Self::Element = self {
            r.state[INDEX] += 1;
        }
        if let Some(len @ 1..) = stored.map(|stored| stored.len_outside_slot(storage)) {
            r.state[USED] =
                r.state[USED].checked_add(len).filter(|&used| used <= r.rest().len())?;
        }
        Some(stored)
    }

    #[inline(always)]
    fn bytes<'a>(self, r: &mut Reader<'a>) -> Option<&'a [u8]> {
        if let StoredCell::Bytes(bytes) = self.take(Storage::Inlinable, r)?? {
            Some(bytes)
        } else {
            None
        }
    }

    fn nulls(self, plan: &StoragePlan) -> Tags {
        let (storage, is_nullable) = (plan.storage, plan.ty.is_nullable());
        Tags::new(
            move |tag, w| match tag {
                0 => self
                    .next_to_write(storage, w)
                    .filter(|_| is_nullable)
                    .map(|(block, index)| block.set_null(index, w)),
                _ => Some(()),
            },
            move |r| {
                let (block, index) = self.next_to_read(storage, r)?;
                let is_null = block.is_null(index).ok()?;
                r.state[INDEX] += usize::from(is_null);
                Some((!is_null).into())
            },
        )
    }
}

/// The block of a row or an array.
struct NestedBlock {
    slot: CellPosition,
    plan: Arc<StoragePlan>,
    /// Whether the values are `Row`s, which carry a kind and so accept any.
    has_any_kind: bool,
}

impl Scope for NestedBlock {
    fn write(
        &self,
        w: &mut Writer<'_>,
        value: &mut dyn FnMut(&mut Writer<'_>) -> Option<()>,
    ) -> Option<()> {
        let place = self.slot.place(Storage::Pointed, w);
        let outer = w.state;
        let start = place.open(w).ok()?;
        w.state = [0, start];
        if let StorageStep::Row(row) = &self.plan.step {
            let block = BlockWriter::row(RowKind::Insert, row.columns.len(), w).ok()?;
            w.budget.allow_in_place(row.fields.len());
            for &index in &row.without_field {
                row.columns[index].0.ty.is_nullable().then(|| block.set_null(index, w))?;
            }
        }
        value(w)?;
        w.state = outer;
        place.close(start, w).ok()
    }

    fn read(
        &self,
        r: &mut Reader<'_>,
        value: &mut dyn FnMut(&mut Reader<'_>) -> Option<()>,
    ) -> Option<()> {
        let StoredCell::Bytes(bytes) = self.slot.take(Storage::Pointed, r)?? else { return None };
        if let StorageStep::Row(row) = &self.plan.step {
            let kind = row.block(bytes).and_then(|block| block.kind()).ok()?;
            if kind != RowKind::Insert && !self.has_any_kind && row.kind_field.is_none() {
                return None;
            }
            r.budget.allow_in_place(row.fields.len());
        }
        r.detour(bytes, value)
    }
}

/// The fixed part of an array whose elements have this storage.
struct ArrayBlocks(Storage);

impl Blocks for ArrayBlocks {
    fn write_start(&self, len: usize, w: &mut Writer<'_>) -> Option<()> {
        w.budget.allow_in_place(len);
        BlockWriter::array(len, self.0, w).ok().map(drop)
    }

    fn write_end(&self, len: usize, w: &mut Writer<'_>) -> Option<()> {
        (w.state[INDEX] == len).then_some(())
    }

    fn read_start(&self, r: &mut Reader<'_>) -> Option<usize> {
        let len = RowBlock::array(r.rest(), self.0).ok()?.len();
        r.budget.allow_in_place(len);
        Some(len)
    }
}
