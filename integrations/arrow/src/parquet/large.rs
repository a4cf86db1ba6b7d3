//! Writes the columns of a batch that has a very large row.
//!
//! The `parquet` crate never ends a page inside a row, and needs eight times a row's size in memory
//! to write it. This module ends a page as soon as it is full, which Parquet's version 1 pages
//! allow.

use arrow_data::ArrayData;
use arrow_schema::{DataType, Field};
use bytes::Bytes;
use parquet::basic::{Compression, Encoding, Type as PhysicalType};
use parquet::column::page::{CompressedPage, Page, PageWriter};
use parquet::column::writer::ColumnCloseResult;
use parquet::errors::{ParquetError, Result};
use parquet::file::metadata::ColumnChunkMetaData;
use parquet::file::writer::{SerializedPageWriter, TrackedWrite};
use parquet::schema::types::ColumnDescPtr;

const PAGE_BYTES: usize = 1 << 20;
const PAGE_VALUES: u32 = 1 << 20;

/// Returns a path for each Parquet leaf column of the type: the index of the child to follow at
/// each struct on the way to the leaf.
pub(super) fn paths(ty: &DataType) -> Vec<Vec<usize>> {
    match ty {
        DataType::List(inner) | DataType::Map(inner, _) => paths(inner.data_type()),
        DataType::Struct(fields) => {
            let of_field = |index: usize| {
                paths(fields[index].data_type())
                    .into_iter()
                    .map(move |path| [vec![index], path].concat())
            };
            (0..fields.len()).flat_map(of_field).collect()
        }
        _ => vec![Vec::new()],
    }
}

/// Encodes one leaf column, and returns its pages and their metadata for the footer.
pub(super) fn chunk(
    column: ColumnDescPtr,
    (field, data): (&Field, &ArrayData),
    path: &[usize],
) -> Result<(Bytes, ColumnCloseResult)> {
    let mut chunk = ColumnChunk {
        column,
        levels: Default::default(),
        values: Vec::new(),
        booleans: 0,
        page_len: 0,
        len: 0,
        uncompressed_bytes: 0,
        pages: TrackedWrite::new(Vec::new()),
    };
    for row in 0..data.len() {
        chunk.add((field, data), row, path, Levels::default())?;
    }
    chunk.end_page()?;
    let pages = Bytes::from(chunk.pages.into_inner()?);
    let metadata = ColumnChunkMetaData::builder(chunk.column)
        .set_compression(Compression::SNAPPY)
        .set_encodings(vec![Encoding::PLAIN, Encoding::RLE])
        .set_num_values(chunk.len)
        .set_total_compressed_size(pages.len() as i64)
        .set_total_uncompressed_size(chunk.uncompressed_bytes as i64)
        .set_data_page_offset(0)
        .build()?;
    let closed = ColumnCloseResult {
        bytes_written: pages.len() as u64,
        rows_written: data.len() as u64,
        metadata,
        bloom_filter: None,
        column_index: None,
        offset_index: None,
    };
    Ok((pages, closed))
}

/// Parquet's repetition and definition levels for one value.
#[derive(Clone, Copy, Default)]
struct Levels {
    /// How many of the lists around the value it shares with the one before it.
    repetition: u8,
    /// How many of the nullable values and lists around it are neither null nor empty.
    definition: u8,
    /// How many lists are around it.
    lists: u8,
}

struct ColumnChunk {
    column: ColumnDescPtr,
    /// The page's repetition levels and definition levels, each as runs of a level and its count.
    levels: [Vec<(u8, u32)>; 2],
    values: Vec<u8>,
    /// How many bits `values` has, if they are booleans.
    booleans: usize,
    page_len: u32,
    len: i64,
    uncompressed_bytes: usize,
    pages: TrackedWrite<Vec<u8>>,
}

impl ColumnChunk {
    fn add(
        &mut self,
        (field, data): (&Field, &ArrayData),
        index: usize,
        path: &[usize],
        mut levels: Levels,
    ) -> Result<()> {
        if field.is_nullable() && (data.is_null(index) || field.data_type().is_null()) {
            return self.end_value(levels);
        }
        levels.definition += u8::from(field.is_nullable());
        match field.data_type() {
            DataType::Struct(fields) => {
                let child = (&*fields[path[0]], &data.child_data()[path[0]]);
                self.add(child, data.offset() + index, &path[1..], levels)
            }
            DataType::List(inner) | DataType::Map(inner, _) => {
                let elements = range(data, index);
                if elements.is_empty() {
                    return self.end_value(levels);
                }
                levels.definition += 1;
                levels.lists += 1;
                for element in elements {
                    self.add((inner, &data.child_data()[0]), element, path, levels)?;
                    levels.repetition = levels.lists;
                }
                Ok(())
            }
            _ => self.add_leaf(data, index).and_then(|()| self.end_value(levels)),
        }
    }

    fn add_leaf(&mut self, data: &ArrayData, index: usize) -> Result<()> {
        // A float and an unsigned number keep their bits.
        let number: i128 = match (data.data_type(), data.data_type().primitive_width()) {
            (DataType::Utf8 | DataType::Binary, _) => {
                let bytes = &data.buffers()[1][range(data, index)];
                self.values.extend((bytes.len() as u32).to_le_bytes());
                self.values.extend_from_slice(bytes);
                return Ok(());
            }
            (DataType::Boolean, _) => {
                let bit =
                    arrow_buffer::bit_util::get_bit(&data.buffers()[0], data.offset() + index);
                self.values.resize(self.booleans / 8 + 1, 0);
                self.values[self.booleans / 8] |= u8::from(bit) << (self.booleans % 8);
                self.booleans += 1;
                return Ok(());
            }
            (DataType::UInt8, _) => data.buffer::<u8>(0)[index].into(),
            (DataType::UInt16, _) => data.buffer::<u16>(0)[index].into(),
            (_, Some(1)) => data.buffer::<i8>(0)[index].into(),
            (_, Some(2)) => data.buffer::<i16>(0)[index].into(),
            (_, Some(4)) => data.buffer::<i32>(0)[index].into(),
            (_, Some(8)) => data.buffer::<i64>(0)[index].into(),
            (_, Some(16)) => data.buffer::<i128>(0)[index],
            (other, _) => return Err(ParquetError::NYI(format!("a column of type {other}"))),
        };
        match self.column.physical_type() {
            PhysicalType::INT32 | PhysicalType::FLOAT => {
                self.values.extend((number as i32).to_le_bytes())
            }
            PhysicalType::INT64 | PhysicalType::DOUBLE => {
                self.values.extend((number as i64).to_le_bytes())
            }
            _ => {
                self.values.extend(&number.to_be_bytes()[16 - self.column.type_length() as usize..])
            }
        }
        Ok(())
    }

    fn end_value(&mut self, levels: Levels) -> Result<()> {
        for (runs, level) in self.levels.iter_mut().zip([levels.repetition, levels.definition]) {
            match runs.last_mut() {
                Some((last, count)) if *last == level => *count += 1,
                _ => runs.push((level, 1)),
            }
        }
        self.page_len += 1;
        if self.values.len() >= PAGE_BYTES || self.page_len == PAGE_VALUES {
            self.end_page()?;
        }
        Ok(())
    }

    fn end_page(&mut self) -> Result<()> {
        if self.page_len == 0 {
            return Ok(());
        }
        let mut bytes = Vec::new();
        let most = [self.column.max_rep_level(), self.column.max_def_level()];
        for (runs, most) in std::mem::take(&mut self.levels).into_iter().zip(most) {
            if most > 0 {
                let encoded = run_lengths(&runs);
                bytes.extend((encoded.len() as u32).to_le_bytes());
                bytes.extend(encoded);
            }
        }
        bytes.append(&mut self.values);
        let compressed = snap::raw::Encoder::new().compress_vec(&bytes);
        let page = Page::DataPage {
            buf: compressed.map_err(|error| ParquetError::External(error.into()))?.into(),
            num_values: self.page_len,
            encoding: Encoding::PLAIN,
            def_level_encoding: Encoding::RLE,
            rep_level_encoding: Encoding::RLE,
            statistics: None,
        };
        let written = SerializedPageWriter::new(&mut self.pages)
            .write_page(CompressedPage::new(page, bytes.len()))?;
        self.uncompressed_bytes += written.uncompressed_size;
        self.len += i64::from(std::mem::take(&mut self.page_len));
        self.booleans = 0;
        Ok(())
    }
}

/// Returns the range of the elements or bytes of the value at `index`.
fn range(data: &ArrayData, index: usize) -> std::ops::Range<usize> {
    let offsets = data.buffer::<i32>(0);
    offsets[index] as usize..offsets[index + 1] as usize
}

/// Encodes levels in Parquet's RLE: for each run, twice its count as a varint, and then its level.
fn run_lengths(runs: &[(u8, u32)]) -> Vec<u8> {
    let mut encoded = Vec::new();
    for &(level, count) in runs {
        let mut header = count << 1;
        while header >= 0x80 {
            encoded.push(header as u8 | 0x80);
            header >>= 7;
        }
        encoded.extend([header as u8, level]);
    }
    encoded
}
