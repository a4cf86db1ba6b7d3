//! Avro's primitives, in the standard binary encoding and in that of Flink's `AvroSerializer`.

use std::borrow::Cow;

use typeloom_core::Result;
use typeloom_core::backend::{Count, Fault, Reader, Writer, zigzag};

use crate::schema::{Node, Type};

/// How Avro's primitives are written.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Dialect {
    /// Avro's binary encoding.
    #[default]
    Standard,
    /// Big-endian numbers of fixed width, as Flink's `DataOutputEncoder` writes them.
    Flink,
}

/// The value of a type that has no parts.
pub enum Datum<'a> {
    Null,
    Boolean(bool),
    /// An int or a long.
    Long(i64),
    Float(f32),
    Double(f64),
    Text(Cow<'a, str>),
    /// Bytes or a fixed.
    Bytes(Cow<'a, [u8]>),
}

impl Dialect {
    /// The name of the encoding in a snapshot.
    pub(crate) const fn name(self) -> &'static str {
        match self {
            Self::Standard => "avro",
            Self::Flink => "flink-avro",
        }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn put_long(self, value: i64, w: &mut Writer<'_>) -> Result<(), Fault> {
        match self {
            Self::Standard => w.varint(zigzag::encode(value)),
            Self::Flink => w.put(&value.to_be_bytes()),
        }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn long(self, r: &mut Reader<'_>) -> Result<i64, Fault> {
        match self {
            Self::Standard => r.varint().map(zigzag::decode),
            Self::Flink => r.array().map(i64::from_be_bytes),
        }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn put_int(self, value: i64, w: &mut Writer<'_>) -> Result<(), Fault> {
        match (self, i32::try_from(value)) {
            (Self::Standard, Ok(_)) => self.put_long(value, w),
            (Self::Flink, Ok(value)) => w.put(&value.to_be_bytes()),
            (_, Err(_)) => Err(Fault::Unwritable(&"more than 32 bits as an Avro int")),
        }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn int(self, r: &mut Reader<'_>) -> Result<i32, Fault> {
        match self {
            Self::Standard => {
                self.long(r)?.try_into().map_err(|_| Fault::Invalid(&"an int of 32 bits"))
            }
            Self::Flink => r.array().map(i32::from_be_bytes),
        }
    }

    /// Writes the index of a symbol or a branch, or the length of a byte string.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn put_index(self, index: usize, w: &mut Writer<'_>) -> Result<(), Fault> {
        self.put_int(index as i64, w)
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn length(self, r: &mut Reader<'_>) -> Result<usize, Fault> {
        self.int(r)?.try_into().map_err(|_| Fault::Invalid(&"a length that is not negative"))
    }

    /// Reads an index into `choices`.
    #[inline]
    pub(crate) fn choose<'c, T>(
        self,
        choices: &'c [T],
        r: &mut Reader<'_>,
    ) -> Result<(usize, &'c T), Fault> {
        let index = self.length(r)?;
        Ok((index, choices.get(index).ok_or(Fault::Invalid(&"the index of a symbol or a branch"))?))
    }

    #[inline]
    pub(crate) fn put_bytes(self, bytes: &[u8], w: &mut Writer<'_>) -> Result<(), Fault> {
        self.put_index(bytes.len(), w)?;
        w.put(bytes)
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn bytes<'a>(self, r: &mut Reader<'a>) -> Result<&'a [u8], Fault> {
        let len = self.length(r)?;
        r.take(len)
    }

    #[inline]
    pub(crate) fn text<'a>(self, r: &mut Reader<'a>) -> Result<&'a str, Fault> {
        str::from_utf8(self.bytes(r)?).map_err(|_| Fault::Invalid(&"UTF-8"))
    }

    /// Converts between little-endian and the dialect's byte order. Standard Avro's floats are
    /// little-endian, and Flink's are big-endian.
    #[inline]
    fn ordered<const N: usize>(self, mut little_endian: [u8; N]) -> [u8; N] {
        if self == Self::Flink {
            little_endian.reverse();
        }
        little_endian
    }

    #[inline]
    pub(crate) fn put_float<const N: usize>(
        self,
        little_endian: [u8; N],
        w: &mut Writer<'_>,
    ) -> Result<(), Fault> {
        w.put(&self.ordered(little_endian))
    }

    /// Reads a float or a double, and returns its bytes in little-endian order.
    #[inline]
    pub(crate) fn float<const N: usize>(self, r: &mut Reader<'_>) -> Result<[u8; N], Fault> {
        r.array().map(|bytes| self.ordered(bytes))
    }

    #[inline]
    pub(crate) fn put(
        self,
        node: &Node,
        datum: &Datum<'_>,
        w: &mut Writer<'_>,
    ) -> Result<(), Fault> {
        match (datum, &node.ty) {
            (Datum::Null, _) => Ok(()),
            (Datum::Boolean(value), _) => w.put(&[u8::from(*value)]),
            (Datum::Long(value), Type::Int) => self.put_int(*value, w),
            (Datum::Long(value), _) => self.put_long(*value, w),
            (Datum::Float(value), _) => self.put_float(value.to_le_bytes(), w),
            (Datum::Double(value), _) => self.put_float(value.to_le_bytes(), w),
            (Datum::Text(text), _) => self.put_bytes(text.as_bytes(), w),
            (Datum::Bytes(bytes), Type::Fixed(size)) if bytes.len() == *size => w.put(bytes),
            (Datum::Bytes(_), Type::Fixed(_)) => {
                Err(Fault::Unwritable(&"another number of bytes than a fixed has"))
            }
            (Datum::Bytes(bytes), _) => self.put_bytes(bytes, w),
        }
    }

    /// Reads a value of `node`, which has no parts.
    #[inline]
    pub(crate) fn take<'a>(self, node: &Node, r: &mut Reader<'a>) -> Result<Datum<'a>, Fault> {
        Ok(match node.ty {
            Type::Boolean => Datum::Boolean(r.byte()? != 0),
            Type::Int => Datum::Long(self.int(r)?.into()),
            Type::Long => Datum::Long(self.long(r)?),
            Type::Float => Datum::Float(f32::from_le_bytes(self.float(r)?)),
            Type::Double => Datum::Double(f64::from_le_bytes(self.float(r)?)),
            Type::String => Datum::Text(self.text(r)?.into()),
            Type::Bytes => Datum::Bytes(self.bytes(r)?.into()),
            Type::Fixed(size) => Datum::Bytes(r.take(size)?.into()),
            _ => Datum::Null,
        })
    }

    /// Writes an array or a map as one block of `len` items, and the empty block that ends it.
    #[inline]
    pub(crate) fn put_blocks(
        self,
        len: usize,
        w: &mut Writer<'_>,
        items: impl FnOnce(&mut Writer<'_>) -> Result<()>,
    ) -> Result<()> {
        if len > 0 {
            self.put_count(len, w)?;
            items(w)?;
        }
        Ok(self.put_count(0, w)?)
    }

    #[inline]
    pub(crate) fn put_count(self, count: usize, w: &mut Writer<'_>) -> Result<(), Fault> {
        match self {
            Self::Standard => self.put_long(count as i64, w),
            Self::Flink => w.varint(count as u64),
        }
    }

    /// Reads the number of items in the next block.
    #[inline]
    pub(crate) fn count(self, r: &mut Reader<'_>) -> Result<usize, Fault> {
        if self == Self::Flink {
            return r.length();
        }
        let count = self.long(r)?;
        // A negative count is followed by the size of the block.
        if count < 0 {
            self.long(r)?;
        }
        Ok(count.unsigned_abs().try_into().unwrap_or(usize::MAX))
    }

    /// Starts to read an array or a map.
    #[inline]
    pub(crate) fn blocks(self, r: &mut Reader<'_>) -> Result<BlockProgress, Fault> {
        let count = self.count(r)?;
        Ok(BlockProgress { dialect: self, left: count, ended: count == 0, index: 0, start: None })
    }
}

/// The progress through an array or a map.
pub struct BlockProgress {
    dialect: Dialect,
    left: usize,
    ended: bool,
    index: usize,
    /// Where the last item started.
    start: Option<usize>,
}

impl Count for BlockProgress {
    fn expected(&self) -> usize {
        self.left
    }

    #[inline]
    fn has_next(&mut self, r: &mut Reader<'_>) -> Result<bool, Fault> {
        if self.left == 0 && !self.ended {
            self.left = self.dialect.count(r)?;
            self.ended = self.left == 0;
        }
        self.left = self.left.saturating_sub(1);
        Ok(!self.ended)
    }
}

impl BlockProgress {
    /// Returns the index of the next item, if there is one. It is for callers that have no
    /// `Target`, so it counts items of zero bytes against the limit on empty elements itself.
    #[inline]
    pub fn next(&mut self, r: &mut Reader<'_>) -> Result<Option<usize>, Fault> {
        if let Some(start) = self.start.take() {
            r.budget.element(start, r.offset())?;
        }
        if !self.has_next(r)? {
            return Ok(None);
        }
        self.start = Some(r.offset());
        self.index += 1;
        Ok(Some(self.index - 1))
    }
}
