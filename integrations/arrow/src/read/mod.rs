//! Converts batches to Rust values.
//!
//! A batch gets a descriptor in the terms of the Rust type, as if an older version of the type had
//! written it. Each row is then serialized under that descriptor and restored, so fields are
//! matched by the rules of `restore`.

mod arrays;
mod leaves;
mod records;

use arrow_array::{Array, StructArray};
use typeloom::{ExecutionConfig, Result, Snapshot, TypeInfo};

use crate::RecordBatch;
use crate::columns::VALUE;
use arrays::ArrayPlanner;

/// Converts each row of a batch to a `T`. Columns are matched with the fields of `T` by name.
///
/// The rules are those of [`restore`](typeloom::Serializer::restore): a column without a field is
/// ignored, a field without a column must be an `Option` or have a default, and a number may widen.
/// A nullable column can fill a field that is not an `Option`, as long as it contains no null.
///
/// # Errors
///
/// A column or a value does not fit its field. For a value, the error's path starts with the row.
pub fn from_batch<T: TypeInfo>(config: &ExecutionConfig, batch: &RecordBatch) -> Result<Vec<T>> {
    let serializer = config.clone().disable_forced_backend().create_serializer::<T>()?;
    let wanted = serializer.snapshot().type_information().clone();
    let planner = ArrayPlanner::new(&wanted, config);
    let root = wanted.graph().1;
    let rows = StructArray::from(batch.clone());
    let column = match (&batch.schema_ref().fields()[..], batch.columns()) {
        ([field], [only]) if field.name() == VALUE && !planner.has_field(root, field) => {
            planner.column(field, only, root)?
        }
        _ => planner.of_array(&rows, root)?,
    };
    let stored = Snapshot::of_type(&column.info);
    let writer = stored.create_serializer(config)?;
    let reader = serializer.restore(&stored)?;
    let mut record = Vec::new();
    let mut read = |row| {
        record.clear();
        writer.write_with(&mut record, |out| (column.give)(row, out))?;
        reader.deserialize(&record)
    };
    (0..rows.len())
        .map(|row| read(row).map_err(|error| error.with_offset(None).in_element(row)))
        .collect()
}
