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

/// The name of the single column that is used for records that have no fields.
pub(crate) const VALUE: &str = "value";

/// The names and Arrow types of a table's columns.
#[derive(Clone, Debug)]
pub struct Columns {
    pub(crate) columns: Vec<Column>,
    needs_survey: bool,
    /// Whether each row is one record, whose fields become the table's columns where possible.
    is_of_records: bool,
}

impl Columns {
    /// Creates a column for each name and descriptor. The columns are nullable at every level. The
    /// backends of `config` describe the contents of their parts.
    ///
    /// # Errors
    ///
    /// A backend rejects its part of a type, or two columns have the same name.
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

    /// Creates the columns for rows that each hold one record of `snapshot`, in cell 0. The table
    /// has a column for each field, which is nullable only where its type is. If the records have
    /// no fields, or a surveyed record is null, the table has a single column named `value`
    /// instead.
    ///
    /// # Errors
    ///
    /// A backend rejects its part of the type.
    pub fn of_records(config: &ExecutionConfig, snapshot: &Snapshot) -> Result<Self> {
        let info = snapshot.type_information();
        let nulls =
            if snapshot.allows_nulls_anywhere() { Nulls::AsInJava } else { Nulls::InOptions };
        let (mut column, mut needs_survey) =
            from_descriptor::column(VALUE.into(), info, nulls, config)?;
        // A whole record is rarely null, so its fields are the columns until a survey finds a null.
        if column.has_fields() && column.is_nullable {
            column.is_nullable = false;
            needs_survey = true;
        }
        Ok(Self { columns: vec![column], needs_survey, is_of_records: true })
    }

    /// Marks the column with this name as holding keys. Decimals that differ only in their scale
    /// then stay distinct, as they do among the keys of a map. Call this before any row is
    /// surveyed.
    pub fn mark_as_key(&mut self, name: &str) {
        let named = self.columns.iter_mut().filter(|column| column.name == name);
        named.for_each(Column::mark_as_key);
    }

    /// Stores as text what Spark cannot read: times of day, and timestamps with nanoseconds. Call
    /// this before any row is surveyed.
    pub fn keep_to_spark(&mut self) {
        for column in &mut self.columns {
            self.needs_survey |= column.keep_to_spark();
        }
    }

    /// Whether some value may not fit the current type of its column. If not, a survey changes
    /// nothing.
    pub fn needs_survey(&self) -> bool {
        self.needs_survey
    }

    /// Merges the survey results of a clone, such as one that was used on another thread.
    pub fn merge(&mut self, clone: &Self) {
        self.columns.iter_mut().zip(&clone.columns).for_each(|(own, other)| own.merge(other));
    }

    /// Returns the Arrow schema for the current column types.
    pub fn schema(&self) -> SchemaRef {
        let columns = self.record().map_or(&self.columns, |record| &record.children);
        Arc::new(Schema::new(columns.iter().map(Column::field).collect::<Vec<_>>()))
    }

    /// Returns the single record column, if its fields are the columns of the table.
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
