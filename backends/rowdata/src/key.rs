//! The keys by which a SQL job routes its rows and finds their state.

use typeloom_core::backend::{Limits, Writer, murmur3};
use typeloom_core::sql::{LogicalType, RowField};
use typeloom_core::{Error, ErrorKind, Result, RowKind};

use crate::layout::{
    BlockType, BlockWriter, RowBlock, Storage, StoredCell, ValueDestination, read_whole_record,
};

/// Extracts the key of a record as Flink's planner does: a row of the key columns, whose kind is
/// always insert.
#[derive(Clone, Debug)]
pub struct KeySelector {
    record: Storage,
    columns: Vec<KeyColumn>,
}

#[derive(Clone, Debug)]
struct KeyColumn {
    name: String,
    /// The path to the column. For each enclosing row, it has the number of columns and the index
    /// of the column to descend into.
    way: Vec<(usize, usize)>,
    storage: Storage,
}

/// The key of one record.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct SqlKey(Vec<u8>);

impl KeySelector {
    pub(crate) fn new(ty: &LogicalType, fields: &[&str]) -> Result<Self> {
        let whole = KeyColumn { name: String::new(), way: vec![], storage: Storage::of(ty) };
        let mut columns = Vec::new();
        for &field in fields {
            match (field, BlockType::of(ty)) {
                ("*", Some(BlockType::Row(all))) => {
                    columns.extend((0..all.len()).map(|index| whole.inside(all, index)));
                }
                ("*", _) => columns.push(whole.clone()),
                _ => columns.push(KeyColumn { name: field.into(), ..whole.find(ty, field)? }),
            }
        }
        Ok(Self { record: whole.storage, columns })
    }

    /// Extracts the key of a serialized record.
    ///
    /// # Errors
    ///
    /// The bytes are not exactly one record, or a key column is corrupt.
    pub fn key(&self, record: &[u8]) -> Result<SqlKey> {
        let record = read_whole_record(self.record, record)?;
        let mut key = Vec::new();
        let mut w = Writer::new(&mut key, &Limits::default());
        ValueDestination::Record.pointed(&mut w, |w| {
            let block = BlockWriter::row(RowKind::Insert, self.columns.len(), w)?;
            for (index, column) in self.columns.iter().enumerate() {
                match column.read(record).map_err(|error| error.in_field(&column.name))? {
                    Some(stored) => block.place(index).put(column.storage, stored, w)?,
                    None => block.set_null_with_room(index, column.storage, w)?,
                }
            }
            Ok(())
        })?;
        w.finish()?;
        Ok(SqlKey(key))
    }
}

impl KeyColumn {
    /// Returns the column at `index` inside this column, which is a row of `columns`.
    fn inside(&self, columns: &[RowField], index: usize) -> Self {
        let way = self.way.iter().copied().chain([(columns.len(), index)]).collect();
        Self { name: columns[index].name.clone(), way, storage: Storage::of(&columns[index].ty) }
    }

    /// Finds the column at `path` inside this column, whose type is `ty`.
    fn find(&self, ty: &LogicalType, path: &str) -> Result<Self> {
        let Some(BlockType::Row(columns)) = BlockType::of(ty) else {
            return Err(Error::new(
                ErrorKind::InvalidKey,
                format_args!("{ty} has no field `{path}`"),
            ));
        };
        let names = columns.iter().map(|column| &*column.name);
        let index_of = |name: &str| {
            let position = || name.strip_prefix('f').unwrap_or(name).parse().ok();
            names
                .clone()
                .position(|own| own == name)
                .or_else(|| position().filter(|&index| index < columns.len()))
        };
        // A name in backticks may have a dot in it.
        if let Some(index) = index_of(path) {
            return Ok(self.inside(columns, index));
        }
        let (name, rest) = path.split_once('.').unwrap_or((path, ""));
        let index = index_of(name).ok_or_else(|| {
            let message = format!(
                "the row has no field `{name}`, only [{}]",
                Vec::from_iter(names.clone()).join(", ")
            );
            Error::new(ErrorKind::InvalidKey, message).with_suggestion(name, names.clone())
        })?;
        self.inside(columns, index)
            .find(&columns[index].ty, rest)
            .map_err(|error| error.in_field(name))
    }

    /// Reads the column's value. Returns `None` if the column or an enclosing row is null.
    fn read<'a>(&self, record: StoredCell<'a>) -> Result<Option<StoredCell<'a>>> {
        let mut stored = Some(record);
        for (depth, &(columns, index)) in self.way.iter().enumerate() {
            let Some(StoredCell::Bytes(row)) = stored else { return Ok(None) };
            let storage = if depth + 1 == self.way.len() { self.storage } else { Storage::Pointed };
            stored = RowBlock::row(row, columns)?.get(index, storage)?;
        }
        Ok(stored)
    }
}

impl SqlKey {
    /// Returns the key as Flink serializes it. Keys are compared by these bytes, so 0.0 differs
    /// from -0.0.
    pub fn bytes(&self) -> &[u8] {
        &self.0
    }

    /// Java's `hashCode` of the key.
    pub fn hash_code(&self) -> i32 {
        const SEED: u32 = 42;
        // The first four bytes are the size of the block, which is not hashed.
        murmur3(self.0.as_chunks().0.get(1..).unwrap_or_default(), SEED)
    }

    /// The key group that Flink assigns, below `max_parallelism`.
    pub fn key_group(&self, max_parallelism: u32) -> u32 {
        typeloom_core::key_group(self.hash_code(), max_parallelism)
    }
}
