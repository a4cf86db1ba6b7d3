//! Flink's strings: a varint count of UTF-16 units, then each unit as a varint.
//!
//! For ASCII the varints are the same bytes as UTF-8, so one pass copies and checks them. Anything
//! else goes through [`transcode`](super::transcode).

#![allow(unsafe_code)]

use std::borrow::Cow;
use std::mem::MaybeUninit;

use super::transcode::{self, copy_ascii, make_room, put_ascii};
use super::{Fault, Reader, Writer};

/// The number that is added to a string's count of units. A `String` reserves zero for null; a
/// `StringValue` has no null.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Prefix {
    StringValue = 0,
    String = 1,
}

/// The longest varint that a count can take.
const MAX_PREFIX: usize = 10;

#[cfg_attr(not(debug_assertions), inline(always))]
pub(crate) fn write(text: &str, prefix: Prefix, w: &mut Writer<'_>) -> Result<(), Fault> {
    let count = text.len() + prefix as usize;
    let len = if let ([first, rest @ ..], ..0x80) = (w.room(), count)
        && put_ascii(text.as_bytes(), rest)
    {
        first.write(count as u8);
        1 + text.len()
    } else {
        encode(text, prefix, w.spare(MAX_PREFIX + transcode::room_to_encode(text.len()))?)
    };
    // SAFETY: both branches evaluate to the number of bytes that they wrote.
    unsafe { w.advance(len) };
    Ok(())
}

/// Writes the count and the units to `out`, which is long enough, and returns their length.
#[inline(never)]
fn encode(text: &str, prefix: Prefix, out: &mut [MaybeUninit<u8>]) -> usize {
    let start = transcode::put_varint(text.len() + prefix as usize, out);
    // `write` has already tried the ASCII path for a text whose count fits in one byte.
    if start > 1 && copy_ascii(text.as_bytes(), &mut out[start..]) {
        return start + text.len();
    }
    // The units are counted as they are written, after a prefix that is sized for the UTF-8 length.
    // The count of units seldom needs a shorter varint, so they seldom have to move.
    let encoded = transcode::encode(text, &mut out[start..]);
    let width = transcode::put_varint(encoded.units + prefix as usize, out);
    if width < start {
        out.copy_within(start..start + encoded.len, width);
    }
    width + encoded.len
}

pub(crate) fn write_units(units: &[u16], prefix: Prefix, w: &mut Writer<'_>) -> Result<(), Fault> {
    w.varint((units.len() + prefix as usize) as u64)?;
    units.iter().try_for_each(|&unit| w.varint(unit.into()))
}

/// Reads the number of units that follow, and checks that the input has at least that many bytes.
#[cfg_attr(not(debug_assertions), inline(always))]
fn read_count(prefix: Prefix, r: &mut Reader<'_>) -> Result<usize, Fault> {
    let count = r.length()?.checked_sub(prefix as usize).ok_or(Fault::Null)?;
    r.require(count)?;
    Ok(count)
}

#[cfg_attr(not(debug_assertions), inline(always))]
pub(crate) fn read(prefix: Prefix, r: &mut Reader<'_>) -> Result<String, Fault> {
    let count = read_count(prefix, r)?;
    let mut text = String::with_capacity(count);
    decode(count, &mut text, r)?;
    Ok(text)
}

/// Reads a string that is ASCII. Anything else stays unread.
#[cfg_attr(not(debug_assertions), inline(always))]
pub(crate) fn read_if_ascii<'a>(prefix: Prefix, r: &mut Reader<'a>) -> Option<&'a str> {
    let start = r.bookmark();
    if let Ok(count) = read_count(prefix, r)
        && (transcode::starts_with_ascii(r.rest(), count) || r.rest()[..count].is_ascii())
    {
        // SAFETY: ASCII is UTF-8.
        return Some(unsafe { str::from_utf8_unchecked(r.take(count).ok()?) });
    }
    r.rewind(start);
    None
}

/// Reads a string, which is borrowed if it is ASCII.
#[inline]
pub(crate) fn read_borrowed<'a>(prefix: Prefix, r: &mut Reader<'a>) -> Result<Cow<'a, str>, Fault> {
    read_if_ascii(prefix, r)
        .map_or_else(|| read(prefix, r).map(Cow::Owned), |ascii| Ok(ascii.into()))
}

/// Reads a string into `text`, replacing its contents.
#[cfg_attr(not(debug_assertions), inline(always))]
pub(crate) fn read_into(
    text: &mut String,
    prefix: Prefix,
    r: &mut Reader<'_>,
) -> Result<(), Fault> {
    let count = read_count(prefix, r)?;
    make_room(text, count);
    decode(count, text, r)
}

/// Fills `text`, which is empty and has room for `count` bytes.
#[cfg_attr(not(debug_assertions), inline(always))]
fn decode(count: usize, text: &mut String, r: &mut Reader<'_>) -> Result<(), Fault> {
    let is_ascii = fill_if_ascii(text, &r.rest()[..count]);
    r.take(if is_ascii { count } else { transcode::decode(r.rest(), count, text)? }).map(drop)
}

impl Reader<'_> {
    /// Appends the next `len` bytes to `text` if the input has that many and they are ASCII, and
    /// returns whether it did. For a short text this is several times as fast as validating UTF-8.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn take_ascii(&mut self, len: usize, text: &mut String) -> bool {
        let Some(bytes) = self.rest().get(..len) else { return false };
        text.reserve(len);
        fill_if_ascii(text, bytes) && self.take(len).is_ok()
    }
}

/// Appends `bytes` if they are ASCII and `text` has room for them.
#[inline]
fn fill_if_ascii(text: &mut String, bytes: &[u8]) -> bool {
    // SAFETY: the length grows only over bytes that `copy_ascii` has written and found ASCII.
    unsafe {
        let text = text.as_mut_vec();
        let is_ascii = copy_ascii(bytes, text.spare_capacity_mut());
        text.set_len(text.len() + if is_ascii { bytes.len() } else { 0 });
        is_ascii
    }
}

impl Writer<'_> {
    /// Appends the bytes of `text`, which are usually UTF-8 but need not be. For short text it is
    /// faster than [`put`](Self::put).
    #[inline]
    pub fn put_utf8(&mut self, text: &(impl AsRef<[u8]> + ?Sized)) -> Result<(), Fault> {
        let text = text.as_ref();
        // `memcpy` would branch on the length, which short texts make hard to predict.
        if text.len() > 64 || !put_ascii(text, self.room()) {
            return self.put(text);
        }
        // SAFETY: `put_ascii` has written them all.
        unsafe { self.advance(text.len()) };
        Ok(())
    }
}

/// Checks that `bytes` are UTF-8. Short ASCII takes a fast path that avoids `str::from_utf8`.
#[inline]
pub(crate) fn utf8(bytes: &[u8]) -> Result<&str, Fault> {
    if put_ascii(bytes, &mut [MaybeUninit::uninit(); 64]) {
        // SAFETY: ASCII is UTF-8.
        return Ok(unsafe { str::from_utf8_unchecked(bytes) });
    }
    str::from_utf8(bytes).map_err(|_| Fault::Invalid(&"UTF-8"))
}

/// Validates `bytes` as UTF-8, and replaces the contents of `text` with them.
#[cfg_attr(not(debug_assertions), inline(always))]
pub(crate) fn utf8_into(bytes: &[u8], text: &mut String) -> Result<(), Fault> {
    make_room(text, bytes.len());
    if !fill_if_ascii(text, bytes) {
        text.push_str(str::from_utf8(bytes).map_err(|_| Fault::Invalid(&"UTF-8"))?);
    }
    Ok(())
}

/// Skips a string or a null.
#[cfg_attr(not(debug_assertions), inline(always))]
pub(crate) fn skip(prefix: Prefix, r: &mut Reader<'_>) -> Result<(), Fault> {
    match SerializedString::read(prefix, r) {
        Err(Fault::Null) => Ok(()),
        read => read.map(drop),
    }
}

/// A string that is still in its serialized form.
#[derive(Clone, Copy)]
pub(crate) struct SerializedString<'a> {
    count: usize,
    /// The units, each a varint that ends within these bytes.
    bytes: &'a [u8],
}

impl<'a> SerializedString<'a> {
    /// Finds the end of the string without decoding it.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn read(prefix: Prefix, r: &mut Reader<'a>) -> Result<Self, Fault> {
        let count = read_count(prefix, r)?;
        let all = r.rest();
        r.take(if transcode::starts_with_ascii(all, count) {
            count
        } else {
            transcode::encoded_len(all, count)?
        })?;
        Ok(Self { count, bytes: &all[..all.len() - r.rest().len()] })
    }

    /// The text, if it is ASCII and so needs no decoding.
    #[inline]
    pub(crate) fn as_ascii(self) -> Option<&'a str> {
        // SAFETY: with one byte for each unit, no byte has its top bit set.
        (self.count == self.bytes.len()).then(|| unsafe { str::from_utf8_unchecked(self.bytes) })
    }

    pub(crate) fn to_units(self) -> Result<Vec<u16>, Fault> {
        let mut rest = self.bytes;
        (0..self.count).map(|_| transcode::take_unit(&mut rest)).collect()
    }
}
