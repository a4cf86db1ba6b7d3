//! Writes and reads the values of a descriptor under a SQL type.

mod frames;
mod plan;
mod read;
mod write;

use std::sync::Arc;

use typeloom_core::Result;
use typeloom_core::backend::{Codec, Format, Part, Reader, Source, Target, Writer};

use crate::layout::{Storage, ValueDestination, read_record};
use crate::schema::{RowSchema, untyped};
use plan::{StoragePlan, StoragePlanner};
use read::RowReader;

pub(crate) fn codec(part: &Part<'_>) -> Result<Box<dyn Codec>> {
    let schema = RowSchema::of(Some(part.encoding()))?;
    if schema.ty().is_err() {
        return Ok(Box::new(UntypedRowCodec));
    }
    let writer = part.writer_schema().map(RowSchema::parse).transpose()?;
    Ok(Box::new(RowDataCodec {
        plan: StoragePlanner::root(&schema, writer.as_ref(), part)?.into(),
        record_bytes: part.limits().record_bytes,
        lossy_strings: part.has_lossy_strings(),
    }))
}

struct RowDataCodec {
    plan: Arc<StoragePlan>,
    record_bytes: usize,
    lossy_strings: bool,
}

impl Codec for RowDataCodec {
    fn write(&self, source: Source<'_>, w: &mut Writer<'_>) -> Result<()> {
        self.plan.write(source, ValueDestination::Record, w)
    }

    fn read(&self, target: Target<'_>, r: &mut Reader<'_>) -> Result<()> {
        self.read_record(target, r)
    }

    fn format(self: Arc<Self>) -> Option<Arc<dyn Format>> {
        Some(Arc::new(frames::RowDataFormat::new(self)))
    }
}

impl RowDataCodec {
    fn read_record(&self, target: Target<'_>, r: &mut Reader<'_>) -> Result<()> {
        let start = r.offset();
        let input = r.rest();
        let mut after = *r;
        let stored = read_record(self.plan.storage, &mut after)?;
        let record = &input[..after.offset() - start];
        // Values are found by their offsets, so `r` stays at the start of the record until they are
        // read.
        if !target.is_discarded() {
            RowReader::new(self, record, start).present(&self.plan, stored, target, r)?;
        }
        Ok(r.take(record.len()).map(drop)?)
    }
}

/// The codec for rows whose column types are unknown. It can only skip them.
struct UntypedRowCodec;

impl Codec for UntypedRowCodec {
    fn write(&self, _: Source<'_>, _: &mut Writer<'_>) -> Result<()> {
        Err(untyped())
    }

    fn read(&self, target: Target<'_>, r: &mut Reader<'_>) -> Result<()> {
        if !target.is_discarded() {
            return Err(untyped());
        }
        Ok(read_record(Storage::Pointed, r).map(drop)?)
    }
}
