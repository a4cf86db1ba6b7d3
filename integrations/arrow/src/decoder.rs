//! Converts records and Rust values to batches, in one pass.

use typeloom::backend::{Discard, Input};
use typeloom::{ExecutionConfig, Result, Serializer, Snapshot, TypeInfo, Value};

use crate::{BatchBuilder, Columns, RecordBatch};

/// When a column widens, the batch is rebuilt at once, until rebuilds have covered this many bytes
/// in total. After that, rebuilding is deferred to the flush.
const MOST_REBUILT: usize = 1 << 20;

/// Turns records of any backend into batches that have a column for each field.
///
/// No value is rounded. If a value does not fit, such as a time with nanoseconds in a column of
/// microseconds, the column gets [a wider type](Columns::survey) for this batch and all later ones.
///
/// ```
/// use typeloom::{ExecutionConfig, Snapshot};
/// use typeloom_arrow::Decoder;
///
/// let config = ExecutionConfig::new();
/// let snapshot = Snapshot::from_type_text("Tuple2<Byte, Short>", &config)?;
/// let mut decoder = Decoder::new(&config, &snapshot)?;
/// let mut input = &[1, 0, 2, 3, 0, 4][..];
/// while !input.is_empty() {
///     decoder.decode(&mut input)?;
/// }
/// let batch = decoder.flush()?;
/// assert_eq!((batch.num_rows(), batch.num_columns()), (2, 2));
/// # Ok::<(), typeloom::Error>(())
/// ```
#[derive(Debug)]
pub struct Decoder {
    serializer: Serializer<Value>,
    builder: BatchBuilder,
    /// The serialized records of this batch, kept for a rebuild if a later record may widen a
    /// column.
    held: Vec<u8>,
    rows: usize,
    rebuilt: usize,
    /// The columns that the held records need, if they differ from the builder's columns.
    surveyed: Option<Columns>,
}

impl Decoder {
    /// Creates a decoder for the records of `snapshot`.
    ///
    /// # Errors
    ///
    /// The config cannot read the snapshot's records.
    pub fn new(config: &ExecutionConfig, snapshot: &Snapshot) -> Result<Self> {
        Ok(Self {
            serializer: snapshot.create_serializer(config)?,
            builder: BatchBuilder::new(Columns::of_records(config, snapshot)?),
            held: Vec::new(),
            rows: 0,
            rebuilt: 0,
            surveyed: None,
        })
    }

    /// Adds the record at the start of `input` to the batch, and advances `input` past it.
    ///
    /// # Errors
    ///
    /// The record is truncated or corrupt, or exceeds a limit. `input` and the batch are then
    /// unchanged.
    #[inline]
    pub fn decode(&mut self, input: &mut &[u8]) -> Result<()> {
        let mut rest = *input;
        if self.surveyed.is_some() || push(&self.serializer, &mut self.builder, &mut rest).is_err()
        {
            return self.decode_misfit(input);
        }
        self.hold(input, rest);
        Ok(())
    }

    /// How many records the next batch has so far.
    pub fn rows(&self) -> usize {
        self.rows
    }

    /// Returns the records decoded since the last flush as a batch, which may be empty.
    ///
    /// # Errors
    ///
    /// A column would exceed 2 GiB, or a value is not of the type that its schema says.
    pub fn flush(&mut self) -> Result<RecordBatch> {
        self.rebuild()?;
        self.held.clear();
        self.rows = 0;
        self.rebuilt = 0;
        self.builder.finish()
    }

    #[inline]
    fn hold<'a>(&mut self, input: &mut &'a [u8], rest: &'a [u8]) {
        if self.builder.columns().needs_survey() {
            self.held.extend_from_slice(&input[..input.len() - rest.len()]);
        }
        self.rows += 1;
        *input = rest;
    }

    /// The slow path of `decode`, for a record that failed to fit or that arrives while a rebuild
    /// is pending. It widens the columns if that can help.
    #[inline(never)]
    fn decode_misfit(&mut self, input: &mut &[u8]) -> Result<()> {
        let mut rest = *input;
        if !self.builder.columns().needs_survey() {
            return push(&self.serializer, &mut self.builder, &mut rest);
        }
        // A faulty record must not change a column.
        self.serializer.read_with(&mut rest, |record| record.read(Discard))?;
        let mut columns = match self.surveyed.take() {
            Some(columns) => columns,
            None => self.survey(self.builder.columns().clone(), &self.held, self.rows)?,
        };
        columns = self.survey(columns, input, 1)?;
        let before = (self.held.len(), self.rows, *input);
        self.hold(input, rest);
        self.surveyed = Some(columns);
        self.rebuilt += self.held.len();
        if self.rebuilt <= MOST_REBUILT
            && let Err(error) = self.rebuild()
        {
            self.held.truncate(before.0);
            (self.rows, *input) = (before.1, before.2);
            return Err(error);
        }
        Ok(())
    }

    fn survey(&self, mut columns: Columns, mut records: &[u8], count: usize) -> Result<Columns> {
        for _ in 0..count {
            columns.survey_with(|cells| {
                self.serializer.read_with(&mut records, |record| cells.set(0, record))
            })?;
        }
        Ok(columns)
    }

    /// Rebuilds the batch from the held records, if the columns have been widened.
    fn rebuild(&mut self) -> Result<()> {
        let Some(columns) = &self.surveyed else { return Ok(()) };
        let mut builder = BatchBuilder::new(columns.clone());
        let mut records = &self.held[..];
        for _ in 0..self.rows {
            push(&self.serializer, &mut builder, &mut records)?;
        }
        (self.builder, self.surveyed) = (builder, None);
        Ok(())
    }
}

#[inline]
fn push(
    serializer: &Serializer<Value>,
    builder: &mut BatchBuilder,
    input: &mut &[u8],
) -> Result<()> {
    builder.push_with(|cells| serializer.read_with(input, |record| cells.set(0, record)))
}

/// Converts `values` to a batch with a row for each value and a column for each field. A column is
/// nullable only if its field is. Values that have no fields get one column named `value`.
///
/// # Errors
///
/// The config cannot write `T`, or one of the values.
pub fn to_batch<T: TypeInfo>(config: &ExecutionConfig, values: &[T]) -> Result<RecordBatch> {
    // A forced backend could alter a value. RowData, for example, changes the scale of a decimal.
    let serializer = config.clone().disable_forced_backend().create_serializer::<T>()?;
    let mut decoder = Decoder::new(config, &serializer.snapshot())?;
    decoder.builder.reserve(values.len());
    let mut record = Vec::new();
    for (index, value) in values.iter().enumerate() {
        record.clear();
        let added = serializer
            .serialize(value, &mut record)
            .and_then(|()| decoder.decode(&mut &record[..]));
        added.map_err(|error| error.with_offset(None).in_element(index))?;
    }
    decoder.flush()
}
