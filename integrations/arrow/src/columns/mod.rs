//! Which Arrow type each part of a type gets.

pub(crate) mod column;
mod from_descriptor;
pub(crate) mod leaf;
mod survey;

use std::borrow::Borrow;
use std::sync::Arc;

use arrow_schema::{Schema, SchemaRef};
use typeloom::{Error, ExecutionConfig, Result, Snapshot, TypeInformation};

use column::{Column, ColumnLayout};
use from_descriptor::Nulls;

/// The name of the only column of records that have no fields.
pub(crate) const VALUE: &str = "value";

/// The names and Arrow types of a table's columns.
#[derive(Clone, Debug)]
pub struct Columns {
    pub(crate) columns: Vec<Column>,
    needs_survey: bool,
    /// A row is one record, whose fields stand for its column as long as they can.
    is_of_records: bool,
}

impl Columns {
    /// A column for each name and descriptor, which may hold nulls anywhere. The config's backends tell
    /// what is inside their parts.
    ///
    /// # Errors
    ///
    /// A backend refuses its part, or two columns have one name.
    pub fn new<N, T>(
        config: &ExecutionConfig,
        types: impl IntoIterator<Item = (N, T)>,
    ) -> Result<Self>
    where
        N: Into<String>,
        T: Borrow<TypeInformation>,
    {
        let mut all = Self { columns: Vec::new(), needs_survey: false, is_of_records: false };
        let mut names = std::collections::HashSet::new();
        for (name, info) in types {
            let name = name.into();
            if !names.insert(name.clone()) {
                return Err(Error::invalid_type(format_args!("two columns are named `{name}`")));
            }
            let planned =
                from_descriptor::column(name.clone(), info.borrow(), Nulls::Everywhere, config);
            let (column, needs_survey) = planned.map_err(|error| error.in_field(&name))?;
            all.columns.push(column);
            all.needs_survey |= needs_survey;
        }
        Ok(all)
    }

    /// For rows that are each one record of `snapshot`, in their cell 0. The table has a column for each
    /// field, which is nullable only where its type is. Records that have no fields, or of which one is
    /// null, get one column named `value`.
    ///
    /// # Errors
    ///
    /// A backend refuses its part.
    pub fn of_records(config: &ExecutionConfig, snapshot: &Snapshot) -> Result<Self> {
        let info = snapshot.type_information();
        let nulls =
            if snapshot.allows_nulls_anywhere() { Nulls::AsInJava } else { Nulls::InOptions };
        let (mut column, mut needs_survey) =
            from_descriptor::column(VALUE.into(), info, nulls, config)?;
        // A stream hardly ever has a null for a whole record, so the fields are its columns until one does.
        if column.has_fields() && column.is_nullable {
            column.is_nullable = false;
            needs_survey = true;
        }
        Ok(Self { columns: vec![column], needs_survey, is_of_records: true })
    }

    /// Says that the column of this name holds keys, before any row is surveyed. Decimals that differ
    /// only in their scale are then kept apart, as they are among the keys of a map.
    pub fn mark_as_key(&mut self, name: &str) {
        let named = self.columns.iter_mut().filter(|column| column.name == name);
        named.for_each(Column::mark_as_key);
    }

    /// Has what Spark cannot open become text: times of day, and timestamps with nanoseconds. Call it
    /// before any row is surveyed.
    pub fn keep_to_spark(&mut self) {
        for column in &mut self.columns {
            self.needs_survey |= column.keep_to_spark();
        }
    }

    /// Whether a value may need another type than its column has now. If not, a survey changes nothing.
    pub fn needs_survey(&self) -> bool {
        self.needs_survey
    }

    /// Takes in what a clone has surveyed, such as on another thread.
    pub fn merge(&mut self, clone: &Self) {
        self.columns.iter_mut().zip(&clone.columns).for_each(|(own, other)| own.merge(other));
    }

    /// The types as they are now.
    pub fn schema(&self) -> SchemaRef {
        let columns = self.record().map_or(&self.columns, |record| &record.children);
        Arc::new(Schema::new(columns.iter().map(Column::field).collect::<Vec<_>>()))
    }

    /// The only column, if its fields are those of the table.
    pub(crate) fn record(&self) -> Option<&Column> {
        self.columns
            .first()
            .filter(|only| self.is_of_records && only.has_fields() && !only.is_nullable)
    }

    pub(crate) fn check_width(&self, values: usize) -> Result<()> {
        match self.columns.len() {
            columns if columns == values => Ok(()),
            columns => Err(Error::invalid_value(format_args!(
                "the row has {values} values, but there are {columns} columns"
            ))),
        }
    }
}

impl Column {
    fn has_fields(&self) -> bool {
        matches!(self.layout, ColumnLayout::Fields { .. } | ColumnLayout::Classes(_))
    }
}
