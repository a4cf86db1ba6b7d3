//! Writes rows to a Parquet file.

mod large;

use std::borrow::Borrow;
use std::{fmt, io};

use arrow_array::{Array, ArrayRef};
use parquet::arrow::ArrowWriter;
use parquet::arrow::arrow_writer::{ArrowColumnWriter, ArrowRowGroupWriterFactory, compute_leaves};
use parquet::basic::Compression;
use parquet::errors::ParquetError;
use parquet::file::properties::{EnabledStatistics, WriterProperties};
use parquet::file::writer::SerializedFileWriter;
use typeloom::{Error, ErrorKind, Result, Value};

use crate::{BatchBuilder, Cells, Columns, RecordBatch, SchemaRef};

/// Rows are encoded when there are this many, or when they take this many bytes.
const BATCH_ROWS: usize = 8192;
const BATCH_BYTES: usize = 1 << 20;
/// A row group is held until it is complete, so this bounds the memory.
const ROW_GROUP_BYTES: usize = 12 << 20;
const ROW_GROUP_ROWS: usize = 1 << 20;
/// The footer has an entry for each column of each row group, so a wide table gets larger groups.
const ROW_GROUP_BYTES_A_COLUMN: usize = 8 << 10;
/// A batch of this size has a very large row, and becomes a row group of its own.
const LARGE_BATCH_BYTES: usize = 8 << 20;
/// An empty dictionary takes about 70 KB, so a table with more columns than this uses no
/// dictionaries.
const MOST_DICTIONARIES: usize = 100;
/// The size limit of a dictionary. A column with more distinct values gains little from one, and
/// building it would take most of the time.
const DICTIONARY_BYTES: usize = 256 << 10;

/// Writes rows to a Parquet file with snappy, holding one row group of about 12 MiB at a time.
///
/// The file is not valid until [`finish`](Self::finish) has been called.
///
/// ```
/// use typeloom::{ExecutionConfig, Types, Value};
/// use typeloom_arrow::{Columns, ParquetWriter};
///
/// let columns = Columns::new(&ExecutionConfig::new(), [("id", Types::long())])?;
/// let mut writer = ParquetWriter::new(Vec::new(), columns)?;
/// writer.write(&[Value::Long(7)])?;
/// assert!(writer.finish()?.ends_with(b"PAR1"));
/// # Ok::<(), typeloom::Error>(())
/// ```
pub struct ParquetWriter<W> {
    out: W,
    schema: SchemaRef,
    batch: BatchBuilder,
    row_group_bytes: usize,
    rows_in_group: usize,
    /// The file writer writes to memory, so that `W` need not be `Send` and I/O errors keep their
    /// kind.
    file: SerializedFileWriter<Vec<u8>>,
    factory: ArrowRowGroupWriterFactory,
    /// A writer for each of Parquet's columns, or none between row groups.
    row_group: Vec<ArrowColumnWriter>,
}

impl<W: io::Write> ParquetWriter<W> {
    /// Creates a writer. Nothing is written to `out` yet.
    ///
    /// # Errors
    ///
    /// Parquet rejects the schema.
    pub fn new(out: W, columns: Columns) -> Result<Self> {
        let schema = columns.schema();
        let leaves =
            schema.flattened_fields().iter().filter(|own| !own.data_type().is_nested()).count();
        // Statistics and offsets for each page would pile up until the end of the file.
        let properties = WriterProperties::builder()
            .set_compression(Compression::SNAPPY)
            .set_statistics_enabled(EnabledStatistics::Chunk)
            .set_offset_index_disabled(true)
            .set_dictionary_page_size_limit(DICTIONARY_BYTES)
            .set_dictionary_enabled(leaves <= MOST_DICTIONARIES)
            .build();
        let encoder = ArrowWriter::try_new(Vec::new(), schema.clone(), Some(properties));
        let (file, factory) =
            encoder.and_then(ArrowWriter::into_serialized_writer).map_err(failure)?;
        Ok(Self {
            out,
            schema,
            file,
            factory,
            row_group: Vec::new(),
            rows_in_group: 0,
            batch: BatchBuilder::new(columns),
            row_group_bytes: ROW_GROUP_BYTES.max(leaves * ROW_GROUP_BYTES_A_COLUMN),
        })
    }

    /// Adds a row, which has one value for each column.
    ///
    /// # Errors
    ///
    /// A value does not fit its column, as for [`BatchBuilder::push`], or the output fails.
    pub fn write(&mut self, row: &[impl Borrow<Value>]) -> Result<()> {
        self.batch.push(row)?;
        self.encode_if_full()
    }

    /// Adds a row whose cells `fill` sets.
    ///
    /// # Errors
    ///
    /// `fill` or the output fails.
    pub fn write_with(&mut self, fill: impl FnOnce(&mut Cells<'_>) -> Result<()>) -> Result<()> {
        self.batch.push_with(fill)?;
        self.encode_if_full()
    }

    fn encode_if_full(&mut self) -> Result<()> {
        if self.batch.rows() >= BATCH_ROWS || self.batch.bytes() >= BATCH_BYTES {
            self.encode_batch()?;
        }
        Ok(())
    }

    /// Adds the rows of a batch, such as one that another thread has built for the same columns.
    ///
    /// # Errors
    ///
    /// The batch has another schema, or the output fails.
    pub fn write_batch(&mut self, batch: &RecordBatch) -> Result<()> {
        if batch.schema() != self.schema {
            return Err(Error::invalid_value("the batch has other columns than the file"));
        } else if self.batch.rows() > 0 {
            self.encode_batch()?;
        }
        self.encode(batch)
    }

    /// Writes the last rows and the footer, and returns the output.
    ///
    /// # Errors
    ///
    /// The output fails.
    pub fn finish(mut self) -> Result<W> {
        self.encode_batch()?;
        self.end_row_group().map_err(failure)?;
        self.out.write_all(&self.file.into_inner().map_err(failure)?)?;
        self.out.flush()?;
        Ok(self.out)
    }

    fn encode_batch(&mut self) -> Result<()> {
        let batch = self.batch.finish()?;
        self.encode(&batch)
    }

    fn encode(&mut self, batch: &RecordBatch) -> Result<()> {
        let size = |column: &ArrayRef| column.to_data().get_slice_memory_size().unwrap_or(0);
        let is_large = batch.columns().iter().map(size).sum::<usize>() >= LARGE_BATCH_BYTES;
        if is_large { self.encode_large(batch) } else { self.add_to_row_group(batch) }
            .map_err(failure)?;
        Ok(self.out.write_all(&std::mem::take(self.file.inner_mut()))?)
    }

    fn add_to_row_group(&mut self, batch: &RecordBatch) -> Result<(), ParquetError> {
        if batch.num_rows() == 0 {
            return Ok(());
        } else if self.row_group.is_empty() {
            self.row_group =
                self.factory.create_column_writers(self.file.flushed_row_groups().len())?;
        }
        let mut writers = self.row_group.iter_mut();
        for (field, column) in self.schema.fields().iter().zip(batch.columns()) {
            for (leaf, writer) in compute_leaves(field, column)?.iter().zip(&mut writers) {
                writer.write(leaf)?;
            }
        }
        let bytes: usize =
            self.row_group.iter().map(ArrowColumnWriter::get_estimated_total_bytes).sum();
        self.rows_in_group += batch.num_rows();
        if bytes >= self.row_group_bytes || self.rows_in_group >= ROW_GROUP_ROWS {
            self.end_row_group()?;
        }
        Ok(())
    }

    fn end_row_group(&mut self) -> Result<(), ParquetError> {
        if std::mem::take(&mut self.rows_in_group) == 0 {
            return Ok(());
        }
        let mut row_group = self.file.next_row_group()?;
        for writer in self.row_group.drain(..) {
            writer.close()?.append_to_row_group(&mut row_group)?;
        }
        row_group.close().map(drop)
    }

    fn encode_large(&mut self, batch: &RecordBatch) -> Result<(), ParquetError> {
        self.end_row_group()?;
        let mut columns = self.file.schema_descr().columns().to_vec().into_iter();
        let mut row_group = self.file.next_row_group()?;
        for (field, array) in self.schema.fields().iter().zip(batch.columns()) {
            let data = array.to_data();
            for (path, column) in large::paths(field.data_type()).iter().zip(&mut columns) {
                let (pages, closed) = large::chunk(column, (field, &data), path)?;
                row_group.append_column(&pages, closed)?;
            }
        }
        row_group.close().map(drop)
    }
}

fn failure(error: ParquetError) -> Error {
    Error::caused_by(ErrorKind::InvalidValue, "Parquet", error)
}

impl<W> fmt::Debug for ParquetWriter<W> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ParquetWriter").field("schema", &self.schema).finish_non_exhaustive()
    }
}
