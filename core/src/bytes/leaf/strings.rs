//! Strings, which Java compares and hashes by UTF-16 unit. `wire::text` has their native bytes.

use std::cmp::Ordering;

use super::{END, OrderedReader, Scalar, combine_hashes};
use crate::bytes::wire::text::{self, Prefix, SerializedString};
use crate::bytes::wire::{Fault, Reader};

/// In an ordered key, units below `TWO_BYTES` take one byte, and the other units below
/// [`THREE_BYTES`] take two.
const TWO_BYTES: u16 = 0x7f;
const THREE_BYTES: u16 = 0x4000;

/// Reads a native string, and borrows it from the input if it is ASCII.
#[inline]
pub(crate) fn read<'a>(prefix: Prefix, r: &mut Reader<'a>) -> Result<Scalar<'a>, Fault> {
    let mut start = *r;
    let encoded = SerializedString::read(prefix, r)?;
    if let Some(ascii) = encoded.as_ascii() {
        return Ok(Scalar::String(ascii.into()));
    }
    match text::read(prefix, &mut start) {
        Err(Fault::LoneSurrogate) => Ok(Scalar::Utf16(encoded.to_units()?.into())),
        text => Ok(Scalar::String(text?.into())),
    }
}

fn units<'s>(string: &'s Scalar<'_>) -> impl Iterator<Item = u16> + 's {
    let (text, units): (&str, &[u16]) = match string {
        Scalar::String(text) => (text, &[]),
        Scalar::Utf16(units) => ("", units),
        _ => ("", &[]),
    };
    text.encode_utf16().chain(units.iter().copied())
}

#[inline(always)]
pub(crate) fn compare(ours: &Scalar<'_>, theirs: &Scalar<'_>) -> Ordering {
    match (ours, theirs) {
        (Scalar::String(ours), Scalar::String(theirs)) => compare_utf8(ours, theirs),
        _ => compare_units(ours, theirs),
    }
}

#[cold]
fn compare_units(ours: &Scalar<'_>, theirs: &Scalar<'_>) -> Ordering {
    units(ours).cmp(units(theirs))
}

#[inline]
pub(crate) fn compare_utf8(ours: &str, theirs: &str) -> Ordering {
    // UTF-8 has the order of UTF-16, except that characters beyond U+FFFF, whose first byte is at
    // least f0, must come before U+E000 to U+FFFF, whose first byte is ee or ef.
    let rank = |byte: u8| if byte & 0xfe == 0xee { byte + 0x10 } else { byte };
    let (ours, theirs) = (ours.as_bytes(), theirs.as_bytes());
    // Most keys differ in the first byte. The others often share a long prefix, as paths do.
    let words = ours.as_chunks::<8>().0.iter().zip(theirs.as_chunks::<8>().0);
    let equal = if ours.first() == theirs.first() {
        8 * words.take_while(|(a, b)| a == b).count()
    } else {
        0
    };
    let difference = ours[equal..].iter().zip(&theirs[equal..]).find(|(a, b)| a != b);
    difference.map_or_else(|| ours.len().cmp(&theirs.len()), |(&a, &b)| rank(a).cmp(&rank(b)))
}

#[inline(always)]
pub(crate) fn hash_code(string: &Scalar<'_>) -> i32 {
    match string {
        Scalar::String(text) => hash_of_text(text),
        _ => combine_hashes(0, units(string).map(i32::from)),
    }
}

fn hash_of_text(text: &str) -> i32 {
    let mut seen = 0u8;
    let hash = combine_hashes(0, text.bytes().inspect(|byte| seen |= byte).map(i32::from));
    if seen.is_ascii() { hash } else { combine_hashes(0, text.encode_utf16().map(i32::from)) }
}

#[inline]
pub(crate) fn write_ordered(string: &Scalar<'_>, key: &mut Vec<u8>) {
    match string {
        Scalar::String(text) if text.bytes().fold(0, u8::max) < TWO_BYTES as u8 => {
            key.extend(text.bytes().map(|byte| byte + 1))
        }
        _ => units(string).for_each(|unit| match unit {
            ..TWO_BYTES => key.push(unit as u8 + 1),
            TWO_BYTES..THREE_BYTES => key.extend((unit | 0x8000).to_be_bytes()),
            THREE_BYTES.. => key.extend([0xc0, (unit >> 8) as u8, unit as u8]),
        }),
    }
    key.push(END);
}

pub(crate) fn read_ordered(key: &mut OrderedReader<'_>) -> Result<Scalar<'static>, Fault> {
    let mut units = Vec::new();
    loop {
        units.push(match key.byte()? {
            END => break,
            byte @ ..0x80 => u16::from(byte - 1),
            high @ ..0xc0 => u16::from_be_bytes([high & 0x3f, key.byte()?]),
            _ => u16::from_be_bytes(key.array()?),
        });
    }
    let text = String::from_utf16(&units);
    Ok(text.map_or(Scalar::Utf16(units.into()), |text| Scalar::String(text.into())))
}

pub(crate) fn write_normalized(string: &Scalar<'_>, wanted: usize, key: &mut Vec<u8>) {
    units(string).take(wanted).for_each(|unit| match unit {
        ..0x80 => key.push(unit as u8),
        0x80..0x2000 => key.extend([(unit >> 7) as u8 | 0x80, unit as u8]),
        0x2000.. => key.extend([(unit >> 10) as u8 | 0xc0, (unit >> 2) as u8, unit as u8]),
    })
}
