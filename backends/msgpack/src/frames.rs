//! Frames that produce the same bytes as rmp-serde, so that steps can write and read MessagePack
//! without going through serde.

use std::hint::select_unpredictable;
use std::sync::Arc;

use rmp::{Marker, decode, encode};
use typeloom_core::backend::{
    Blocks, Carrier, Leaf, Limits, Reader, SerdeFrames, Writer, bytes_of,
};
use typeloom_core::descriptor::Basic;

use crate::MessagePack;

/// Runs one of rmp's readers.
#[inline]
fn take<T, E>(r: &mut Reader<'_>, read: impl FnOnce(&mut &[u8]) -> Result<T, E>) -> Option<T> {
    let mut rest = r.rest();
    let value = read(&mut rest).ok()?;
    r.take(r.rest().len() - rest.len()).ok().map(|_| value)
}

/// The marker of a short string. Like the markers of short arrays and maps, it holds the length in
/// its low bits. These bytes are handled here, since rmp makes three calls for each.
const FIX_STR: u8 = 0xa0;
const FIX_ARRAY: u8 = 0x90;
const FIX_MAP: u8 = 0x80;

#[inline(always)]
fn write_text(text: &str, w: &mut Writer<'_>) -> Option<()> {
    match text.len() {
        len @ ..32 => w.put(&[FIX_STR | len as u8]).ok()?,
        len => encode::write_str_len(w, len.try_into().ok()?).map(drop).ok()?,
    }
    w.put_utf8(text).ok()
}

#[inline(always)]
fn read_text<'a>(r: &mut Reader<'a>) -> Option<&'a [u8]> {
    let len = match *r.rest().first()? {
        first if first & !31 == FIX_STR => r.byte().ok().map(|_| u32::from(first & 31))?,
        _ => take(r, |rest| decode::read_str_len(rest))?,
    };
    r.take(len as usize).ok()
}

#[inline]
fn write_marked<const N: usize>(marker: Marker, number: [u8; N], w: &mut Writer<'_>) -> Option<()> {
    w.reserve(1 + N).ok()?;
    w.put(&[marker.to_u8()]).ok()?;
    w.put(&number).ok()
}

#[inline]
fn read_marked<const N: usize>(marker: Marker, r: &mut Reader<'_>) -> Option<[u8; N]> {
    (r.byte().ok()? == marker.to_u8()).then(|| r.array().ok())?
}

/// Writes an integer in the fewest bytes that hold it.
#[inline(always)]
fn write_integer(number: i128, w: &mut Writer<'_>) -> Option<()> {
    /// For an unsigned number of 1 to 8 significant bytes: its marker, and how many bytes follow.
    const WIDTHS: [(u8, u8); 8] =
        [(0xcc, 1), (0xcd, 2), (0xce, 4), (0xce, 4), (0xcf, 8), (0xcf, 8), (0xcf, 8), (0xcf, 8)];
    /// The difference between a signed marker and the unsigned marker of the same width.
    const SIGNED: u8 = 4;
    // This code is branchless, since sizes are hard to predict. A small number is its own marker.
    let is_negative = number < 0;
    let significant = select_unpredictable(is_negative, !(number as u64) << 1, number as u64);
    let (marker, width) = WIDTHS[(significant | 1).ilog2() as usize / 8];
    let marked = (marker + SIGNED * u8::from(is_negative), width);
    let (marker, len) =
        select_unpredictable((-32..0x80).contains(&number), (number as u8, 0), marked);
    w.reserve(9).ok()?;
    w.put(&[marker]).ok()?;
    w.put_first(len.into(), &((number as u64) << (64 - 8 * width)).to_be_bytes()).ok()
}

#[inline(always)]
fn read_integer(r: &mut Reader<'_>) -> Option<i128> {
    Some(match r.byte().ok()? {
        small @ (..=0x7f | 0xe0..) => (small as i8).into(),
        0xcc => r.byte().ok()?.into(),
        0xcd => u16::from_be_bytes(r.array().ok()?).into(),
        0xce => u32::from_be_bytes(r.array().ok()?).into(),
        0xcf => u64::from_be_bytes(r.array().ok()?).into(),
        0xd0 => i8::from_be_bytes(r.array().ok()?).into(),
        0xd1 => i16::from_be_bytes(r.array().ok()?).into(),
        0xd2 => i32::from_be_bytes(r.array().ok()?).into(),
        0xd3 => i64::from_be_bytes(r.array().ok()?).into(),
        _ => return None,
    })
}

fn integer<T: Carrier + Copy + Into<i128> + TryFrom<i128>>() -> Leaf {
    Leaf::new(
        #[inline(always)]
        |&number: &T, w| write_integer(number.into(), w),
        #[inline(always)]
        |r| read_integer(r)?.try_into().ok(),
    )
}

/// The length in front of an array or a map.
#[derive(Clone, Copy)]
enum CollectionLength {
    OfArray,
    OfMap,
}

impl CollectionLength {
    /// The marker of a collection of fewer than 16 items, before the length is added to it.
    fn of_short(self) -> u8 {
        match self {
            Self::OfArray => FIX_ARRAY,
            Self::OfMap => FIX_MAP,
        }
    }

    fn bytes(self, len: usize) -> Vec<u8> {
        constant(|w| self.write_start(len, w))
    }
}

impl Blocks for CollectionLength {
    fn write_start(&self, len: usize, w: &mut Writer<'_>) -> Option<()> {
        match (self, u32::try_from(len).ok()?) {
            (_, len @ ..16) => w.put(&[self.of_short() | len as u8]).ok(),
            (Self::OfArray, len) => encode::write_array_len(w, len).ok().map(drop),
            (Self::OfMap, len) => encode::write_map_len(w, len).ok().map(drop),
        }
    }

    fn read_start(&self, r: &mut Reader<'_>) -> Option<usize> {
        let len = match (self, *r.rest().first()?) {
            (_, first) if first & !15 == self.of_short() => {
                r.byte().ok().map(|_| u32::from(first & 15))
            }
            (Self::OfArray, _) => take(r, |rest| decode::read_array_len(rest)),
            (Self::OfMap, _) => take(r, |rest| decode::read_map_len(rest)),
        };
        len.map(|len| len as usize)
    }
}

/// Returns the bytes that `write` writes. Only a length past 2^32 could fail, and no descriptor is
/// so large.
fn constant(write: impl FnOnce(&mut Writer<'_>) -> Option<()>) -> Vec<u8> {
    bytes_of(|w| write(w).ok_or(())).unwrap_or_default()
}

impl SerdeFrames for MessagePack {
    fn bytes(&self) -> Leaf {
        Leaf::bytes(
            |bytes, w| encode::write_bin(w, bytes).ok(),
            |r| {
                take(r, |rest| decode::read_bin_len(rest)).and_then(|len| r.take(len as usize).ok())
            },
        )
    }

    fn leaf(&self, basic: Basic) -> Option<Leaf> {
        Some(match basic {
            Basic::Boolean => Leaf::new(
                |&value: &bool, w| encode::write_bool(w, value).ok(),
                |r| take(r, |rest| decode::read_bool(rest)),
            ),
            Basic::Byte => integer::<i8>(),
            Basic::Short => integer::<i16>(),
            Basic::Int => integer::<i32>(),
            Basic::Long => integer::<i64>(),
            Basic::U8 => integer::<u8>(),
            Basic::U16 => integer::<u16>(),
            Basic::U32 => integer::<u32>(),
            Basic::U64 => integer::<u64>(),
            Basic::Float => Leaf::new(
                |value: &f32, w| write_marked(Marker::F32, value.to_be_bytes(), w),
                |r| read_marked(Marker::F32, r).map(f32::from_be_bytes),
            ),
            Basic::Double => Leaf::new(
                |value: &f64, w| write_marked(Marker::F64, value.to_be_bytes(), w),
                |r| read_marked(Marker::F64, r).map(f64::from_be_bytes),
            ),
            Basic::String => Leaf::text(write_text, read_text),
            _ => return None,
        })
    }

    fn null(&self) -> Vec<u8> {
        vec![Marker::Null.to_u8()]
    }

    fn text(&self, text: &str) -> Vec<u8> {
        constant(|w| write_text(text, w))
    }

    fn tuple_head(&self, len: usize) -> Vec<u8> {
        CollectionLength::OfArray.bytes(len)
    }

    fn map_head(&self, len: usize) -> Vec<u8> {
        CollectionLength::OfMap.bytes(len)
    }

    fn sequences(&self) -> Arc<dyn Blocks> {
        Arc::new(CollectionLength::OfArray)
    }

    fn maps(&self) -> Arc<dyn Blocks> {
        Arc::new(CollectionLength::OfMap)
    }

    /// Returns the length of the first value in `input`. rmp's `MessageLen` is not used, since it
    /// recurses, and panics on extension types.
    fn value_len(&self, input: &[u8]) -> Option<usize> {
        let r = &mut Reader::new(input, &Limits::NONE);
        let mut values = 1u64;
        while values > 0 {
            let (bytes, parts) = extent(r)?;
            r.take(bytes as usize).ok()?;
            values = (values - 1).checked_add(parts)?;
        }
        Some(r.offset())
    }
}

/// Returns how many bytes to skip for the next value, and how many nested values follow them. A
/// header with a length is consumed; any other marker is counted among the bytes to skip.
fn extent(r: &mut Reader<'_>) -> Option<(u32, u64)> {
    use Marker::*;
    let bytes = match Marker::from_u8(*r.rest().first()?) {
        FixArray(_) | Array16 | Array32 => {
            return Some((0, take(r, |rest| decode::read_array_len(rest))?.into()));
        }
        FixMap(_) | Map16 | Map32 => {
            return Some((0, 2 * u64::from(take(r, |rest| decode::read_map_len(rest))?)));
        }
        FixStr(_) | Str8 | Str16 | Str32 => take(r, |rest| decode::read_str_len(rest))?,
        Bin8 | Bin16 | Bin32 => take(r, |rest| decode::read_bin_len(rest))?,
        FixPos(_) | FixNeg(_) | Null | True | False => 1,
        U8 | I8 => 2,
        U16 | I16 => 3,
        U32 | I32 | F32 => 5,
        U64 | I64 | F64 => 9,
        _ => take(r, |rest| decode::read_ext_meta(rest))?.size,
    };
    Some((bytes, 0))
}
