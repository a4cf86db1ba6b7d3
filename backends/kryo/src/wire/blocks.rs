//! Kryo's numbers and strings.

use std::borrow::Cow;

use smallvec::SmallVec;
use typeloom_core::backend::{Fault, Reader, Scalar, Writer};

const MORE: u8 = 0x80;
const FLAG: u8 = 0x80;
const MORE_AFTER_FLAG: u8 = 0x40;
/// Marks the last character of a string in the ASCII form.
const LAST: u8 = 0x80;
const TOP_BITS: u64 = 0x8080_8080_8080_8080;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum KryoMajor {
    Two,
    Five,
}

#[inline]
pub(crate) fn read_var(r: &mut Reader<'_>) -> Result<u32, Fault> {
    let mut value = 0u64;
    for shift in [0, 7, 14, 21, 28] {
        let byte = r.byte()?;
        value |= u64::from(byte & !MORE) << shift;
        if byte & MORE == 0 {
            return u32::try_from(value).map_err(|_| Fault::Invalid(&"a number of 32 bits"));
        }
    }
    Err(Fault::Invalid(&"a number of 32 bits"))
}

#[inline]
pub(crate) fn write_var(value: usize, w: &mut Writer<'_>) -> Result<(), Fault> {
    let value = u32::try_from(value).map_err(|_| Fault::TooLarge)?;
    w.varint(value.into())
}

/// Unlike in other formats, the ninth byte is the last and has eight bits of the value.
#[cfg_attr(not(debug_assertions), inline(always))]
pub(super) fn read_var64(r: &mut Reader<'_>) -> Result<u64, Fault> {
    let mut value = 0;
    for shift in (0..56).step_by(7) {
        let byte = r.byte()?;
        value |= u64::from(byte & !MORE) << shift;
        if byte & MORE == 0 {
            return Ok(value);
        }
    }
    Ok(value | u64::from(r.byte()?) << 56)
}

#[cfg_attr(not(debug_assertions), inline(always))]
pub(super) fn write_var64(value: u64, w: &mut Writer<'_>) -> Result<(), Fault> {
    if value >> 56 == 0 { w.varint(value) } else { write_nine_bytes(value, w) }
}

#[inline(never)]
fn write_nine_bytes(value: u64, w: &mut Writer<'_>) -> Result<(), Fault> {
    let mut bytes: [u8; 9] = std::array::from_fn(|index| (value >> (7 * index)) as u8 | MORE);
    bytes[8] = (value >> 56) as u8;
    w.put(&bytes)
}

pub(crate) fn read_boolean(r: &mut Reader<'_>) -> Result<bool, Fault> {
    match r.byte()? {
        byte @ (0 | 1) => Ok(byte == 1),
        _ => Err(Fault::Invalid(&"a boolean")),
    }
}

/// Reads a flag and a number that share their first byte.
#[inline]
pub(crate) fn read_flagged(r: &mut Reader<'_>) -> Result<(bool, usize), Fault> {
    let first = r.byte()?;
    let high = if first & MORE_AFTER_FLAG == 0 { 0 } else { u64::from(read_var(r)?) };
    let number = u32::try_from(high << 6 | u64::from(first & 0x3f))
        .map_err(|_| Fault::Invalid(&"a count"))?;
    Ok((first & FLAG != 0, number as usize))
}

#[inline]
pub(crate) fn write_flagged(flag: bool, number: usize, w: &mut Writer<'_>) -> Result<(), Fault> {
    let first = if flag { FLAG } else { 0 } | (number & 0x3f) as u8;
    if number >> 6 == 0 {
        return w.put(&[first]);
    }
    w.put(&[first | MORE_AFTER_FLAG])?;
    write_var(number >> 6, w)
}

/// Holds the text of a string that cannot be borrowed from the input as it stands.
pub(crate) type Scratch = SmallVec<[u8; 64]>;

#[inline]
pub(super) fn read_string<'s, 'r: 's>(
    r: &mut Reader<'r>,
    scratch: &'s mut Scratch,
) -> Result<Scalar<'s>, Fault> {
    let invalid = Fault::Invalid(&"a string");
    let ascii =
        |bytes| str::from_utf8(bytes).map(|text| Scalar::String(text.into())).map_err(|_| invalid);
    if let Some(len) = len_of_ascii_form(r.rest())? {
        scratch.clear();
        scratch.extend_from_slice(r.take(len)?);
        scratch[len - 1] &= !LAST;
        return ascii(scratch);
    }
    let count = read_flagged(r)?.1.checked_sub(1).ok_or(invalid)?;
    r.require(count)?;
    if r.rest().get(..count).is_some_and(<[u8]>::is_ascii) {
        return ascii(r.take(count)?);
    }
    let units = (0..count).map(|_| read_unit(r)).collect::<Result<Vec<_>, _>>()?;
    Ok(match String::from_utf16(&units) {
        Ok(text) => Scalar::String(text.into()),
        Err(_) => Scalar::Utf16(Cow::Owned(units)),
    })
}

/// The length of the string at the start of `bytes`, if that has the ASCII form.
#[cfg_attr(not(debug_assertions), inline(always))]
fn len_of_ascii_form(bytes: &[u8]) -> Result<Option<usize>, Fault> {
    if bytes.first().is_none_or(|first| first & FLAG != 0) {
        return Ok(None);
    }
    let (words, tail) = bytes.as_chunks::<8>();
    for (index, word) in words.iter().enumerate() {
        let marks = u64::from_le_bytes(*word) & TOP_BITS;
        if marks != 0 {
            return Ok(Some(8 * index + marks.trailing_zeros() as usize / 8 + 1));
        }
    }
    let last = tail.iter().position(|byte| byte & LAST != 0).ok_or(Fault::End(1))?;
    Ok(Some(8 * words.len() + last + 1))
}

/// Reads the next string into `text` if it is ASCII, and returns whether it did. Otherwise it
/// consumes nothing.
#[cfg_attr(not(debug_assertions), inline(always))]
pub(crate) fn read_ascii(text: &mut String, r: &mut Reader<'_>) -> Result<bool, Fault> {
    text.clear();
    let Some(len) = len_of_ascii_form(r.rest())? else {
        let mut ahead = *r;
        let count = read_flagged(&mut ahead)?.1.checked_sub(1);
        let is_ascii = count.is_some_and(|count| ahead.take_ascii(count, text));
        if is_ascii {
            *r = ahead;
        }
        return Ok(is_ascii);
    };
    if text.capacity() < len {
        *text = String::with_capacity(len);
    }
    let is_ascii = r.take_ascii(len - 1, text);
    if is_ascii {
        text.push(char::from(r.byte()? & !LAST));
    }
    Ok(is_ascii)
}

/// Reads one UTF-16 unit. Kryo encodes each unit separately as UTF-8, so an emoji takes six bytes.
fn read_unit(r: &mut Reader<'_>) -> Result<u16, Fault> {
    let invalid = Fault::Invalid(&"a character");
    let first = r.byte()?;
    let (bits, following) = match first {
        0x00..=0x7f => (first, 0),
        0xc0..=0xdf => (first & 0x1f, 1),
        0xe0..=0xef => (first & 0x0f, 2),
        _ => return Err(invalid),
    };
    r.take(following)?.iter().try_fold(u16::from(bits), |unit, &byte| match byte {
        0x80..=0xbf => Ok(unit << 6 | u16::from(byte & 0x3f)),
        _ => Err(invalid),
    })
}

pub(super) fn write_units(
    units: impl Iterator<Item = u16> + Clone,
    w: &mut Writer<'_>,
) -> Result<(), Fault> {
    write_flagged(true, units.clone().count() + 1, w)?;
    for unit in units {
        let following = |shift: u32| 0x80 | (unit >> shift & 0x3f) as u8;
        match unit {
            0..0x80 => w.put(&[unit as u8]),
            0x80..0x800 => w.put(&[0xc0 | (unit >> 6) as u8, following(0)]),
            _ => w.put(&[0xe0 | (unit >> 12) as u8, following(6), following(0)]),
        }?;
    }
    Ok(())
}

/// Whether all bytes are ASCII. Most strings are short, and two overlapping loads check them
/// without a loop.
#[cfg_attr(not(debug_assertions), inline(always))]
fn is_ascii(bytes: &[u8]) -> bool {
    match (bytes.first_chunk().zip(bytes.last_chunk()), bytes.first_chunk().zip(bytes.last_chunk()))
    {
        (Some((first, last)), _) if bytes.len() <= 16 => {
            (u64::from_ne_bytes(*first) | u64::from_ne_bytes(*last)) & TOP_BITS == 0
        }
        (None, Some((first, last))) => {
            (u32::from_ne_bytes(*first) | u32::from_ne_bytes(*last)) & TOP_BITS as u32 == 0
        }
        _ => bytes.is_ascii(),
    }
}

#[cfg_attr(not(debug_assertions), inline(always))]
fn write_text(text: &str, longest_in_ascii_form: usize, w: &mut Writer<'_>) -> Result<(), Fault> {
    match text.as_bytes() {
        [front @ .., last]
            if (2..=longest_in_ascii_form).contains(&text.len()) && is_ascii(text.as_bytes()) =>
        {
            w.put(front)?;
            w.put(&[last | LAST])
        }
        _ => write_counted(text, w),
    }
}

fn write_counted(text: &str, w: &mut Writer<'_>) -> Result<(), Fault> {
    if !text.is_ascii() {
        return write_units(text.encode_utf16(), w);
    }
    write_flagged(true, text.len() + 1, w)?;
    w.put(text.as_bytes())
}

impl KryoMajor {
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn write_string(self, text: &str, w: &mut Writer<'_>) -> Result<(), Fault> {
        write_text(text, if self == Self::Two { 63 } else { 32 }, w)
    }

    pub(crate) fn write_class_name(self, name: &str, w: &mut Writer<'_>) -> Result<(), Fault> {
        match self {
            Self::Two => self.write_string(name, w),
            Self::Five => write_text(name, usize::MAX, w),
        }
    }

    /// Converts between big-endian and this version's byte order, which is little-endian in Kryo 5.
    #[inline]
    pub(crate) fn ordered<const N: usize>(self, mut bytes: [u8; N]) -> [u8; N] {
        if self == Self::Five {
            bytes.reverse();
        }
        bytes
    }
}
