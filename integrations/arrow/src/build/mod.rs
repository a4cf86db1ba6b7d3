//! Rows in, batches out.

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

/// Takes the cells of one row, each of which is a `&Value` or a record of any backend.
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
    /// Fills the cell of the column with this index. One that is not filled is null.
    ///
    /// # Errors
    ///
    /// The record is faulty, the value does not fit, or there is no such cell left.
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

    /// Adds an element to the list in this cell, which [`end_list`](Self::end_list) then fills it with.
    ///
    /// # Errors
    ///
    /// As for [`set`](Self::set), or the column is no list.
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

    /// Fills a cell with the elements that have been appended, which may be none.
    ///
    /// # Errors
    ///
    /// The column is no list, or the cell is filled already.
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
    /// Changes the types as little as it takes to hold this row too. It keeps no values.
    ///
    /// A row that has been surveyed always fits. Any other is refused if it does not, and never rounded.
    ///
    /// # Errors
    ///
    /// The row does not have one value for each column.
    pub fn survey(&mut self, row: &[impl Borrow<Value>]) -> Result<()> {
        self.check_width(row.len())?;
        self.survey_with(|cells| cells.set_all(row))
    }

    /// The same for a row that `fill` fills.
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
    /// A builder with no rows.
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

    /// Adds the row that `fill` fills.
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

    /// Makes room for this many more rows.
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

    /// Roughly how many bytes they take.
    pub fn bytes(&self) -> usize {
        self.buffers.iter().map(Buffers::size).sum()
    }

    /// Takes out the rows since the last batch.
    ///
    /// # Errors
    ///
    /// Arrow's own validation refuses the batch.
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
