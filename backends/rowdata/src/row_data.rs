//! `RowData`, the entry point of this crate's API.

use std::str::FromStr;

use typeloom_core::backend::Config;
use typeloom_core::descriptor::Id;
use typeloom_core::sql::{LogicalType, RowField};
use typeloom_core::{Error, ErrorKind, Result, Snapshot};

use crate::key::KeySelector;
use crate::layout::{BlockType, Storage, StoredCell, read_whole_record};
use crate::schema::RowSchema;
use crate::view::View;

/// Records of one SQL type, as a SQL or Table job lays them out.
///
/// ```
/// use typeloom::rowdata::RowData;
/// use typeloom::{ExecutionConfig, TypeInfo};
///
/// #[derive(TypeInfo)]
/// struct Click {
///     id: i32,
///     page: String,
/// }
///
/// let config = ExecutionConfig::new();
/// let rows: RowData = "ROW<id INT, page STRING>".parse()?;
/// let clicks = config.create_serializer_for::<Click>(&rows.snapshot(&config)?)?;
/// let record = clicks.to_bytes(&Click { id: 0, page: "/".into() })?;
/// assert_eq!(rows.key_selector(&["id"])?.key(&record)?.key_group(128), 102);
/// # Ok::<(), typeloom::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct RowData {
    schema: RowSchema,
    ty: LogicalType,
}

impl RowData {
    /// Creates the format for records of the type `ty`. A record is never null, even if `ty` is
    /// nullable.
    ///
    /// # Errors
    ///
    /// Flink has no serializer for a part, such as a `TIMESTAMP WITH TIME ZONE`.
    pub fn new(ty: &LogicalType) -> Result<Self> {
        Self::of_schema(RowSchema::new(ty)?)
    }

    /// Creates the format for the records that a snapshot describes. Flink's snapshots have no
    /// names for the columns of the outermost row, so these are called `f0`, `f1` and so on.
    ///
    /// # Errors
    ///
    /// The records are in another format, or the snapshot does not have their types.
    pub fn from_snapshot(snapshot: &Snapshot) -> Result<Self> {
        let other = || Error::new(ErrorKind::InvalidType, "the snapshot's records are not RowData");
        Self::of_schema(RowSchema::at_root(snapshot.type_information()).ok_or_else(other)??)
    }

    fn of_schema(schema: RowSchema) -> Result<Self> {
        Ok(Self { ty: schema.ty()?.clone(), schema })
    }

    /// The SQL type.
    pub fn logical_type(&self) -> &LogicalType {
        &self.ty
    }

    /// Returns the snapshot of these records. Serializers can be created from it as from any other
    /// snapshot.
    ///
    /// # Errors
    ///
    /// The config is inconsistent, or does not support the serializer of a `RAW` part.
    pub fn snapshot(&self, config: &impl Config) -> Result<Snapshot> {
        Ok(self.schema.to_descriptor().create_serializer(config)?.snapshot())
    }

    /// Returns a copy of `snapshot` in which the row at the node `id` has these columns. If only
    /// the column names change, the copy describes the same bytes.
    ///
    /// # Errors
    ///
    /// The node is not in the RowData format, or two columns have the same name.
    pub fn with_columns(snapshot: &Snapshot, id: Id, columns: Vec<RowField>) -> Result<Snapshot> {
        let schema = Self::from_snapshot(&snapshot.at(id))?.schema;
        Ok(snapshot.with_schema(id, schema.with_columns(columns)?.to_text()))
    }

    /// A view of one record, which must be a row.
    ///
    /// # Errors
    ///
    /// The type is not a row, or the bytes are not exactly one record.
    #[inline]
    pub fn view<'a>(&'a self, record: &'a [u8]) -> Result<View<'a>> {
        match (BlockType::of(&self.ty), read_whole_record(Storage::of(&self.ty), record)?) {
            (Some(BlockType::Row(columns)), StoredCell::Bytes(block)) => View::row(columns, block),
            _ => Err(Error::new(
                ErrorKind::InvalidType,
                format_args!("a view needs a row, not {}", self.ty),
            )),
        }
    }

    /// Creates a selector for the key that consists of these columns, in this order.
    ///
    /// A column is given by its name or its position, and a column of a nested row by a path such
    /// as `user.id`. `*` stands for all columns, or for the whole record if it is not a row.
    ///
    /// # Errors
    ///
    /// There is no such column.
    pub fn key_selector(&self, fields: &[&str]) -> Result<KeySelector> {
        KeySelector::new(&self.ty, fields)
    }
}

/// Parses a SQL type.
impl FromStr for RowData {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        Self::new(&text.parse()?)
    }
}
