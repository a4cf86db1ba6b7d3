//! Builds Arrow batches from rows.

mod buffers;
mod push;

use std::borrow::Borrow;

use arrow_array::{RecordBatch, RecordBatchOptions, make_array};
use arrow_schema::SchemaRef;
use typeloom::backend::Input;
use typeloom::{Error, Result, Value};

use crate::Columns;
use crate::columns::column::ColumnLayout;
use buffers::Buffers;

/// Receives the cells of one row, each of which is a `&Value` or a record of any backend.
///
/// ```
/// use typeloom::{ExecutionConfig, Types};
/// use typeloom_arrow::{BatchBuilder, Columns};
///
/// let config = ExecutionConfig::new();
/// let serializer = Types::short().create_serializer(&config)?;
/// let mut builder = BatchBuilder::new(Columns::new(&config, [("id", Types::short())])?);
/// builder.push_with(|cells| serializer.read_with(&mut &[0, 7][..], |record| cells.set(0, record)))?;
/// assert_eq!(builder.finish()?.num_rows(), 1);
/// # Ok::<(), typeloom::Error>(())
/// ```
#[derive(Debug)]
pub struct Cells<'a>(CellDestination<'a>);

#[derive(Debug)]
enum CellDestination<'a> {
    Survey(&'a mut Columns),
    Batch(&'a mut BatchBuilder),
}

impl Cells<'_> {
    /// Sets the cell of the column with this index. A cell that is never set is null.
    ///
    /// # Errors
    ///
    /// The record is faulty, the value does not fit, or the cell does not exist or is already set.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn set(&mut self, index: usize, input: impl Input) -> Result<()> {
        match &mut self.0 {
            CellDestination::Survey(all) => {
                let column = all.columns.get_mut(index).ok_or_else(no_cell)?;
                column.is_nullable |= column.survey(input)?;
                Ok(())
            }
            CellDestination::Batch(BatchBuilder { columns, buffers, rows, .. }) => {
                let own =
                    buffers.get_mut(index).filter(|own| own.len == *rows).ok_or_else(no_cell)?;
                own.push(input).map_err(|error| {
                    own.truncate(*rows);
                    error.in_field(columns.record().map_or(&columns.columns[index].name, |_| ""))
                })
            }
        }
    }

    /// Appends an element to the list in this cell. Call [`end_list`](Self::end_list) after the
    /// last element.
    ///
    /// # Errors
    ///
    /// As for [`set`](Self::set), or the column is not a list.
    pub fn append(&mut self, index: usize, input: impl Input) -> Result<()> {
        self.expect_list(index)?;
        match &mut self.0 {
            CellDestination::Survey(all) => all.columns[index].children[0].survey(input).map(drop),
            CellDestination::Batch(BatchBuilder { columns, buffers, .. }) => {
                let (list, elements) = (&columns.columns[index], &mut buffers[index].children[0]);
                let len = elements.len;
                elements.push(input).map_err(|error| {
                    elements.truncate(len);
                    error.in_field(&list.name)
                })
            }
        }
    }

    /// Sets a cell to the list of the elements that have been appended, which may be empty.
    ///
    /// # Errors
    ///
    /// The column is not a list, or the cell is already set.
    pub fn end_list(&mut self, index: usize) -> Result<()> {
        self.expect_list(index)?;
        match &mut self.0 {
            CellDestination::Survey(_) => Ok(()),
            CellDestination::Batch(builder) => builder.buffers[index].close_list(),
        }
    }

    fn expect_list(&self, index: usize) -> Result<()> {
        let column = match &self.0 {
            CellDestination::Survey(all) => all.columns.get(index),
            CellDestination::Batch(builder) => builder
                .columns
                .columns
                .get(index)
                .filter(|_| builder.buffers[index].len == builder.rows),
        };
        match column.ok_or_else(no_cell)?.layout {
            ColumnLayout::List => Ok(()),
            _ => Err(Error::invalid_type("the column is no list")),
        }
    }

    fn set_all(&mut self, row: &[impl Borrow<Value>]) -> Result<()> {
        row.iter().enumerate().try_for_each(|(index, value)| self.set(index, value.borrow()))
    }
}

#[cold]
fn no_cell() -> Error {
    Error::invalid_value("the row has no such cell, or it is filled already")
}

impl Columns {
    /// Widens the column types as little as is needed to hold this row too. No values are kept.
    ///
    /// A row that has been surveyed always fits. Any other row is rejected if it does not fit, and
    /// is never rounded.
    ///
    /// # Errors
    ///
    /// The row does not have one value for each column.
    pub fn survey(&mut self, row: &[impl Borrow<Value>]) -> Result<()> {
        self.check_width(row.len())?;
        self.survey_with(|cells| cells.set_all(row))
    }

    /// Like [`survey`](Self::survey), but for a row whose cells `fill` sets.
    ///
    /// # Errors
    ///
    /// `fill` fails.
    pub fn survey_with(&mut self, fill: impl FnOnce(&mut Cells<'_>) -> Result<()>) -> Result<()> {
        fill(&mut Cells(CellDestination::Survey(self)))
    }
}

/// Gathers rows into one [`RecordBatch`] after another, all with the same schema.
#[derive(Debug)]
pub struct BatchBuilder {
    columns: Columns,
    schema: SchemaRef,
    buffers: Vec<Buffers>,
    rows: usize,
}

impl BatchBuilder {
    /// Creates a builder with no rows.
    pub fn new(columns: Columns) -> Self {
        let buffers = columns.columns.iter().map(Buffers::new).collect();
        Self { schema: columns.schema(), columns, buffers, rows: 0 }
    }

    /// Adds a row, which has one value for each column.
    ///
    /// # Errors
    ///
    /// A value does not fit its column. The builder then holds nothing of that row.
    pub fn push(&mut self, row: &[impl Borrow<Value>]) -> Result<()> {
        self.columns.check_width(row.len())?;
        self.push_with(|cells| cells.set_all(row))
    }

    /// Adds a row whose cells `fill` sets.
    ///
    /// # Errors
    ///
    /// `fill` fails. The builder then holds nothing of that row.
    #[inline]
    pub fn push_with(&mut self, fill: impl FnOnce(&mut Cells<'_>) -> Result<()>) -> Result<()> {
        let mut filled = fill(&mut Cells(CellDestination::Batch(self)));
        if filled.is_ok() && self.buffers.iter().any(|buffers| buffers.len == self.rows) {
            filled = self.fill_with_nulls();
        }
        match filled {
            Ok(()) => self.rows += 1,
            Err(_) => self.buffers.iter_mut().for_each(|buffers| buffers.truncate(self.rows)),
        }
        filled
    }

    #[inline(never)]
    fn fill_with_nulls(&mut self) -> Result<()> {
        for buffers in self.buffers.iter_mut().filter(|buffers| buffers.len == self.rows) {
            buffers.truncate(self.rows);
            buffers.push(&Value::Null)?;
        }
        Ok(())
    }

    /// Reserves capacity for `rows` more rows.
    pub fn reserve(&mut self, rows: usize) {
        self.buffers.iter_mut().for_each(|buffers| buffers.reserve(rows));
    }

    /// The columns that it builds.
    pub fn columns(&self) -> &Columns {
        &self.columns
    }

    /// How many rows the next batch has so far.
    pub fn rows(&self) -> usize {
        self.rows
    }

    /// Roughly how many bytes the rows of the next batch take so far.
    pub fn bytes(&self) -> usize {
        self.buffers.iter().map(Buffers::size).sum()
    }

    /// Returns the rows added since the last batch as a new batch, and empties the builder.
    ///
    /// # Errors
    ///
    /// Arrow's validation rejects the batch.
    pub fn finish(&mut self) -> Result<RecordBatch> {
        let options =
            RecordBatchOptions::new().with_row_count(Some(std::mem::take(&mut self.rows)));
        let buffers = match self.columns.record() {
            Some(_) => {
                self.buffers[0].len = 0;
                &mut self.buffers[0].children
            }
            None => &mut self.buffers,
        };
        let arrays = buffers.iter_mut().map(|buffers| buffers.finish().map(make_array));
        arrays
            .collect::<Result<_, _>>()
            .and_then(|arrays| {
                RecordBatch::try_new_with_options(self.schema.clone(), arrays, &options)
            })
            .map_err(Error::invalid_value)
    }
}
