//! Transcodes one character at a time, for the characters that the vector code does not handle.

use std::mem::MaybeUninit;

use super::vector::store;
use crate::bytes::wire::Fault;

/// Writes a varint to the start of `out` and returns its length.
#[inline]
pub(crate) fn put_varint(mut value: usize, out: &mut [MaybeUninit<u8>]) -> usize {
    let mut len = 0;
    while value >= 0x80 {
        out[len].write(value as u8 | 0x80);
        value >>= 7;
        len += 1;
    }
    out[len].write(value as u8);
    len + 1
}

/// Writes a character beyond U+FFFF as its two surrogates, and returns their length.
#[inline]
pub(super) fn put_pair(utf8: [u8; 4], out: &mut [MaybeUninit<u8>]) -> usize {
    let code = utf8.iter().fold(0, |code, byte| code << 6 | u32::from(byte & 0x3f)) & 0x1f_ffff;
    let varint = |unit: u32| [unit as u8 | 0x80, (unit >> 7) as u8 | 0x80, (unit >> 14) as u8];
    store(varint(0xd7c0 + (code >> 10)), out);
    store(varint(0xdc00 | code & 0x3ff), &mut out[3..]);
    6
}

/// Writes a character to `out`, which has room for the longest, and returns its length.
#[inline]
pub(super) fn put_utf8(character: char, out: &mut [MaybeUninit<u8>]) -> usize {
    let mut utf8 = [0; 4];
    let len = character.encode_utf8(&mut utf8).len();
    store(utf8, out);
    len
}

#[inline]
pub(crate) fn take_unit(input: &mut &[u8]) -> Result<u16, Fault> {
    let low = |byte: u8| u16::from(byte & 0x7f);
    let (unit, rest) = match **input {
        [a @ ..0x80, ref rest @ ..] => (low(a), rest),
        [a, b @ ..0x80, ref rest @ ..] => (low(a) | low(b) << 7, rest),
        [a, b, c @ ..4, ref rest @ ..] => (low(a) | low(b) << 7 | low(c) << 14, rest),
        [_, _, _, ..] => return Err(Fault::Invalid(&"a UTF-16 unit")),
        _ => return Err(Fault::End(1)),
    };
    *input = rest;
    Ok(unit)
}

/// Reads one unit or a surrogate pair, and subtracts the units that it read from `count`.
#[inline]
pub(crate) fn take_char(input: &mut &[u8], count: &mut usize) -> Result<char, Fault> {
    let mut code = u32::from(take_unit(input)?);
    *count -= 1;
    if (0xd800..0xdc00).contains(&code) && *count > 0 {
        let low @ 0xdc00..0xe000 = u32::from(take_unit(input)?) else {
            return Err(Fault::LoneSurrogate);
        };
        code = 0x10000 + ((code & 0x3ff) << 10 | low & 0x3ff);
        *count -= 1;
    }
    char::from_u32(code).ok_or(Fault::LoneSurrogate)
}
