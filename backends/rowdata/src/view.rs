//! Reads single values from a record without deserializing the rest of it.

use typeloom_core::backend::Scalar;
use typeloom_core::descriptor::Basic;
use typeloom_core::sql::{LogicalType, RowField, TypeRoot};
use typeloom_core::{Error, ErrorKind, Result, RowKind};

use crate::layout::{BlockType, RowBlock, Storage, StoredCell};
use crate::values::leaf;

/// A row or an array in a record. It finds any of its values in constant time, and never allocates.
#[derive(Clone, Copy, Debug)]
pub struct View<'a> {
    block: RowBlock<'a>,
    types: CellTypes<'a>,
}

#[derive(Clone, Copy, Debug)]
enum CellTypes<'a> {
    Columns(&'a [RowField], RowKind),
    Elements(&'a LogicalType),
}

/// One value of a [`View`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Cell<'a> {
    /// SQL's null.
    Null,
    /// A boolean, a number, a time or borrowed text. An interval is its months or milliseconds.
    Scalar(Scalar<'a>),
    /// A `DECIMAL`, which is `unscaled` times ten to the power of minus `scale`.
    Decimal {
        /// The unscaled value.
        unscaled: i128,
        /// The number of digits after the decimal point.
        scale: u32,
    },
    /// A binary string, or the bytes of a `RAW` or a `BITMAP`.
    Bytes(&'a [u8]),
    /// A `VARIANT`, in Parquet's variant encoding.
    Variant {
        /// The dictionary of its keys.
        metadata: &'a [u8],
        /// The value.
        value: &'a [u8],
    },
    /// A `ROW` or a structured type.
    Row(View<'a>),
    /// An `ARRAY`.
    Array(View<'a>),
    /// The keys and the values of a `MAP`, or the elements and the counts of a `MULTISET`.
    Map(View<'a>, View<'a>),
}

impl<'a> View<'a> {
    /// The number of columns or elements.
    pub fn len(&self) -> usize {
        self.block.len()
    }

    /// Whether the view has no columns or elements.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The kind of a row. An array has none.
    pub fn kind(&self) -> Option<RowKind> {
        if let CellTypes::Columns(_, kind) = self.types { Some(kind) } else { None }
    }

    /// The column or the element at `index`.
    ///
    /// # Errors
    ///
    /// `index` is out of range, or the value's bytes are corrupt. Other values are not checked.
    #[inline]
    pub fn get(&self, index: usize) -> Result<Cell<'a>> {
        if index >= self.len() {
            let message = format!("there is no value {index} among {}", self.len());
            return Err(Error::new(ErrorKind::InvalidValue, message));
        }
        let cell = |ty| match self.block.get(index, Storage::of(ty))? {
            Some(stored) => Cell::of(ty, stored),
            None => Ok(Cell::Null),
        };
        match self.types {
            CellTypes::Columns(columns, _) => {
                cell(&columns[index].ty).map_err(|error| error.in_field(&columns[index].name))
            }
            CellTypes::Elements(ty) => cell(ty).map_err(|error| error.in_element(index)),
        }
    }

    pub(crate) fn row(columns: &'a [RowField], bytes: &'a [u8]) -> Result<Self> {
        let block = RowBlock::row(bytes, columns.len())?;
        Ok(Self { block, types: CellTypes::Columns(columns, block.kind()?) })
    }
}

impl<'a> Cell<'a> {
    #[inline]
    fn of(ty: &'a LogicalType, stored: StoredCell<'a>) -> Result<Self> {
        let array = |block, ty| View { block, types: CellTypes::Elements(ty) };
        Ok(match (BlockType::of(ty), ty.root(), stored) {
            (Some(BlockType::Row(columns)), _, StoredCell::Bytes(bytes)) => {
                Self::Row(View::row(columns, bytes)?)
            }
            (Some(BlockType::Array(element)), _, StoredCell::Bytes(bytes)) => {
                Self::Array(array(RowBlock::array(bytes, Storage::of(element))?, element))
            }
            (Some(BlockType::Map(key, value)), _, StoredCell::Bytes(bytes)) => {
                let [keys, values] = RowBlock::map(bytes, Storage::of(key), Storage::of(value))?;
                Self::Map(array(keys, key), array(values, value))
            }
            (_, &TypeRoot::Decimal { precision, scale }, _) => {
                Self::Decimal { unscaled: leaf::unscaled(stored, precision)?, scale }
            }
            (.., StoredCell::Variant { metadata, value }) => Self::Variant { metadata, value },
            _ => match (leaf::basic_of(ty), stored) {
                (None, StoredCell::Bytes(bytes)) => Self::Bytes(bytes),
                (basic, _) => Self::Scalar(leaf::read(basic.unwrap_or(Basic::Void), ty, stored)?),
            },
        })
    }
}
