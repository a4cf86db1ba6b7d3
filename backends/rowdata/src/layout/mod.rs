//! The byte layout of each SQL type.
//!
//! A row, an array and a map are each a block, inside which numbers are little-endian and offsets
//! count from the block's start:
//!
//! ```text
//! row     kind | null bits | padding | a slot of 8 bytes for each field | variable part
//! array   count | null bits | a slot for each element | padding         | variable part
//! map     size of the keys | array of the keys | array of the values
//! ```
//!
//! A value that does not fit its slot lies in the variable part, and the slot has its size and its
//! offset. Outside any block, a value is a record of its own, which is big-endian.

mod read;
mod write;

use std::sync::LazyLock;

use typeloom_core::sql::{LogicalType, RowField, TypeRoot};

pub(crate) use read::{RowBlock, read_record, read_whole_record};
pub(crate) use write::{BlockWriter, ValueDestination};

/// The size of a row's slots, and the multiple to which items in the variable part are padded.
const WORD: usize = 8;
/// A row has its kind in front of its null bits.
const KIND_BITS: usize = 8;
/// Set in the last byte of a slot that holds a short string itself.
const IS_INLINE: u8 = 0x80;
/// What a wide decimal takes up in the variable part, however few its digits.
const DECIMAL_ROOM: usize = 16;

/// How the values of a type are stored. The type's precision decides that, never the value.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Storage {
    /// A number with this width in bytes.
    Number(usize),
    /// A big-endian two's complement behind a pointer.
    WideDecimal,
    /// Milliseconds behind a pointer, which has the nanoseconds in place of a size.
    WideTimestamp,
    /// Bytes that lie in the slot if they are fewer than eight.
    Inlinable,
    /// Bytes behind a pointer.
    Pointed,
    /// Metadata and a value behind a pointer.
    Variant,
}

/// A value as it is stored, before its type gives it a meaning.
#[derive(Clone, Copy)]
pub(crate) enum StoredCell<'a> {
    /// An integer, or the bits of a float.
    Number(i64),
    Timestamp {
        millis: i64,
        nano_of_milli: u32,
    },
    Bytes(&'a [u8]),
    Variant {
        metadata: &'a [u8],
        value: &'a [u8],
    },
}

impl Storage {
    #[inline]
    pub(crate) fn of(ty: &LogicalType) -> Self {
        use TypeRoot::*;
        match ty.root() {
            Boolean | TinyInt => Self::Number(1),
            SmallInt => Self::Number(2),
            Int | Float | Date | Time(_) => Self::Number(4),
            Interval { from, .. } if from.counts_months() => Self::Number(4),
            BigInt | Double | Interval { .. } => Self::Number(8),
            Decimal { precision: ..=18, .. } | Timestamp(..=3) | TimestampLtz(..=3) => {
                Self::Number(8)
            }
            Decimal { .. } => Self::WideDecimal,
            Timestamp(_) | TimestampLtz(_) => Self::WideTimestamp,
            Char(_) | VarChar(_) | Binary(_) | VarBinary(_) => Self::Inlinable,
            Variant => Self::Variant,
            _ => Self::Pointed,
        }
    }

    /// The size of a slot in an array.
    #[inline]
    fn width(self) -> usize {
        if let Self::Number(width) = self { width } else { WORD }
    }
}

/// The offsets and sizes in the fixed part of a row or an array.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Geometry {
    /// The number of slots.
    len: usize,
    /// Where the null bits start, counted in bits.
    null_bits: usize,
    /// Where the slots start.
    slots: usize,
    width: usize,
    /// Where the slots end. On overflow it saturates to a size that no block can have.
    end: usize,
}

impl Geometry {
    #[inline]
    fn new(len: usize, null_bits: usize, slots: usize, width: usize) -> Self {
        let end = len.saturating_mul(width).saturating_add(slots).min(isize::MAX as usize);
        Self { len, null_bits, slots, width, end }
    }

    #[inline]
    pub(crate) fn row(len: usize) -> Self {
        Self::new(len, KIND_BITS, (KIND_BITS + len).div_ceil(64) * WORD, WORD)
    }

    #[inline]
    fn array(len: usize, element: Storage) -> Self {
        const COUNT: usize = 4;
        Self::new(len, 8 * COUNT, COUNT + len.div_ceil(32) * 4, element.width())
    }

    #[inline]
    fn is_row(self) -> bool {
        self.null_bits == KIND_BITS
    }

    #[inline]
    fn slot(self, index: usize) -> usize {
        self.slots + index * self.width
    }

    /// The byte with a null bit, and the mask for it.
    #[inline]
    fn null_bit(self, index: usize) -> (usize, u8) {
        let bit = self.null_bits + index;
        (bit / 8, 1 << (bit % 8))
    }
}

/// Returns the size of the fixed part of a row with this many fields. Flink's row serializer stores
/// it as `fixedLengthPartSize`.
pub(crate) fn fixed_size(fields: usize) -> usize {
    Geometry::row(fields).end
}

/// A SQL type that is stored as a block, with the types of its parts.
#[derive(Clone, Copy, Debug)]
pub(crate) enum BlockType<'a> {
    /// A `ROW` or a structured type.
    Row(&'a [RowField]),
    Array(&'a LogicalType),
    /// A `MAP`, or a `MULTISET`, which maps each element to its count.
    Map(&'a LogicalType, &'a LogicalType),
}

impl<'a> BlockType<'a> {
    #[inline]
    pub(crate) fn of(ty: &'a LogicalType) -> Option<Self> {
        static COUNT: LazyLock<Option<LogicalType>> =
            LazyLock::new(|| LogicalType::new(TypeRoot::Int, false).ok());
        match ty.root() {
            TypeRoot::Row(fields) | TypeRoot::Structured { fields, .. } => Some(Self::Row(fields)),
            TypeRoot::Array(element) => Some(Self::Array(element)),
            TypeRoot::Map(key, value) => Some(Self::Map(key, value)),
            TypeRoot::Multiset(element) => Some(Self::Map(element, COUNT.as_ref()?)),
            _ => None,
        }
    }

    /// Returns each type directly inside this one, with its segment in an error path.
    pub(crate) fn parts(self) -> Vec<(&'a str, &'a LogicalType)> {
        match self {
            Self::Row(fields) => fields.iter().map(|field| (&*field.name, &field.ty)).collect(),
            Self::Array(element) => vec![("[]", element)],
            Self::Map(key, value) => vec![("[key]", key), ("[value]", value)],
        }
    }
}
