//! The values of one column in a batch that is being built, in Arrow's layout.

use std::mem::replace;

use arrow_buffer::{BooleanBuffer, BooleanBufferBuilder, Buffer, NullBuffer};
use arrow_data::ArrayData;
use arrow_schema::{ArrowError, DataType};
use typeloom::descriptor::Basic;
use typeloom::{Error, Result};

use crate::columns::column::{Column, ColumnLayout};

#[derive(Debug)]
pub(super) struct Buffers {
    /// The column without its children, which are in `children` with their buffers.
    pub column: Column,
    ty: DataType,
    pub len: usize,
    /// The indexes of the nulls, in ascending order.
    nulls: Vec<usize>,
    /// The start of each variable-length value, in `data` or in the children, followed by the end
    /// of the last value.
    offsets: Vec<i32>,
    pub data: Vec<u8>,
    /// The size of each value in `data`, or 0 if the values have no fixed size.
    width: usize,
    pub children: Vec<Buffers>,
    /// The type of the values, if they are copied into `data` without conversion.
    pub plain_type: Option<Basic>,
    pub is_json: bool,
    pub is_nullable: bool,
    /// Whether the children are exactly the fields of one record, with no `$type` or `$kind`.
    pub has_only_fields: bool,
}

impl Buffers {
    pub(super) fn new(column: &Column) -> Self {
        let field = column.field();
        let ty = field.data_type().clone();
        let has_offsets =
            matches!(ty, DataType::Utf8 | DataType::Binary | DataType::List(_) | DataType::Map(..));
        let mut children = Vec::from_iter(column.children.iter().map(Self::new));
        if let ColumnLayout::Map = column.layout {
            children[0].is_nullable = false;
        }
        Self {
            len: 0,
            nulls: Vec::new(),
            offsets: Vec::from_iter(has_offsets.then_some(0)),
            data: Vec::new(),
            width: ty.primitive_width().unwrap_or(usize::from(ty == DataType::Boolean)),
            children,
            plain_type: if let ColumnLayout::Leaf(leaf) = &column.layout {
                leaf.plain_type()
            } else {
                None
            },
            is_json: column.is_json(),
            has_only_fields: match &column.layout {
                ColumnLayout::Classes(classes) => classes.len() == 1,
                layout => matches!(layout, ColumnLayout::Fields { has_kind: false, .. }),
            },
            column: Column { children: Vec::new(), ..column.clone() },
            is_nullable: field.is_nullable(),
            ty,
        }
    }

    pub(super) fn data_type(&self) -> &DataType {
        &self.ty
    }

    /// Roughly how many bytes are held.
    pub(super) fn size(&self) -> usize {
        let own = self.data.len() + size_of_val(&self.offsets[..]) + size_of_val(&self.nulls[..]);
        own + self.len / 8 + self.children.iter().map(Self::size).sum::<usize>()
    }

    pub(super) fn ends_in_null(&self) -> bool {
        self.nulls.last().is_some_and(|&index| index + 1 == self.len)
    }

    /// Ends a value that has been put into `data`.
    #[inline(always)]
    pub(super) fn close(&mut self) -> Result<()> {
        if self.width > 0 {
            self.len += 1;
            return Ok(());
        }
        self.close_at(self.data.len())
    }

    /// Ends a list or a map whose elements have been put into the children.
    #[inline]
    pub(super) fn close_list(&mut self) -> Result<()> {
        self.close_at(self.children[0].len)
    }

    #[inline(always)]
    pub(super) fn close_at(&mut self, end: usize) -> Result<()> {
        #[cold]
        fn too_large() -> Error {
            Error::invalid_value("a column of one batch would exceed 2 GiB")
        }
        self.offsets.push(end.try_into().map_err(|_| too_large())?);
        self.len += 1;
        Ok(())
    }

    /// Ends a struct. Each child needs a value in every row, so a child that received none gets a
    /// null.
    pub(super) fn close_sparse(&mut self) {
        self.len += 1;
        self.children.iter_mut().filter(|child| child.len < self.len).for_each(Self::push_null);
    }

    /// Appends a null. A column that is not nullable gets a zero or an empty value instead, which
    /// is valid only if a parent is null in this row.
    #[inline]
    pub(super) fn push_null(&mut self) {
        if self.is_nullable {
            self.nulls.push(self.len);
        }
        if let Some(&end) = self.offsets.last() {
            self.offsets.push(end);
            self.len += 1;
        } else {
            self.data.resize(self.data.len() + self.width, 0);
            self.close_sparse();
        }
    }

    /// Keeps only the first `len` values.
    pub(super) fn truncate(&mut self, len: usize) {
        self.len = self.len.min(len);
        self.nulls.truncate(self.nulls.partition_point(|&index| index < len));
        self.offsets.truncate(len + 1);
        let end = self.offsets.last().map(|&end| end as usize);
        self.data.truncate(end.unwrap_or(len * self.width));
        self.children.iter_mut().for_each(|child| child.truncate(end.unwrap_or(len)));
    }

    /// Reserves capacity for `values` more values, as far as their size is known.
    pub(super) fn reserve(&mut self, values: usize) {
        self.data.reserve(values * self.width);
        if self.offsets.is_empty() {
            self.children.iter_mut().for_each(|child| child.reserve(values));
        } else {
            self.offsets.reserve(values);
        }
    }

    /// Takes the values out, and leaves the buffers empty.
    pub(super) fn finish(&mut self) -> Result<ArrayData, ArrowError> {
        let len = std::mem::take(&mut self.len);
        let nulls = (!self.nulls.is_empty() && !self.ty.is_null()).then(|| {
            let mut valid = BooleanBufferBuilder::new(len);
            valid.append_n(len, true);
            self.nulls.iter().for_each(|&index| valid.set_bit(index, false));
            NullBuffer::new(valid.finish())
        });
        self.nulls.clear();
        let mut children =
            self.children.iter_mut().map(Self::finish).collect::<Result<Vec<_>, _>>()?;
        let data = take_and_reserve(&mut self.data);
        let mut offsets = || {
            let offsets = take_and_reserve(&mut self.offsets);
            self.offsets.push(0);
            Buffer::from_vec(offsets)
        };
        let buffers = match &self.ty {
            DataType::Null | DataType::Struct(_) => vec![],
            DataType::Boolean => {
                vec![BooleanBuffer::collect_bool(len, |index| data[index] != 0).into_inner()]
            }
            DataType::Utf8 | DataType::Binary => vec![offsets(), Buffer::from_vec(data)],
            DataType::List(_) => vec![offsets()],
            DataType::Map(entry, _) => {
                let entries = ArrayData::builder(entry.data_type().clone()).len(children[0].len());
                children = vec![entries.child_data(children).build()?];
                vec![offsets()]
            }
            _ => vec![Buffer::from_vec(data)],
        };
        let array = ArrayData::builder(self.ty.clone()).len(len).nulls(nulls);
        array.buffers(buffers).child_data(children).align_buffers(true).build()
    }
}

/// Takes the vector, and leaves an empty one with a similar capacity, up to a limit. The next batch
/// is likely to be as large as this one.
fn take_and_reserve<T>(values: &mut Vec<T>) -> Vec<T> {
    const MOST: usize = 1 << 18;
    replace(values, Vec::with_capacity((values.len() + values.len() / 8).min(MOST)))
}
