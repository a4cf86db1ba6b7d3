//! Transcoding a vector of bytes at a time, on any processor.
//!
//! Nearly every character takes as many bytes as a varint as it does in UTF-8. So each byte of the
//! output follows from the byte in the same place and its neighbours, with no search for where
//! characters start. U+0800 to U+3FFF are a byte shorter as varints, which takes a second step.
//! Surrogates and faulty input are left to [`scalar`].
//!
//! Everything here is inlined, so that it is compiled with the instructions that the caller has
//! enabled.

use std::mem::MaybeUninit;

use super::vector::{Vector, WIDEST, lowest};
use super::{TranscodedSize, scalar};
use crate::bytes::wire::Fault;

#[inline(always)]
fn at_least<V: Vector>(block: V, bound: u8) -> u64 {
    V::bits(block.at_least(bound))
}

/// The position just above the highest set bit, or 0 if no bit is set.
#[inline(always)]
fn past_highest(bits: u64) -> usize {
    (u64::BITS - bits.leading_zeros()) as usize
}

/// [`copy_ascii`](super::copy_ascii) for a text of at least one vector.
#[inline(always)]
pub(super) fn copy_ascii<V: Vector>(text: &[u8], out: &mut [MaybeUninit<u8>]) -> bool {
    let (Some(out), Some(last)) = (out.get_mut(..text.len()), text.len().checked_sub(V::LEN))
    else {
        return false;
    };
    let mut seen = copy::<V>(text, out).or(copy(&text[last..], &mut out[last..]));
    if at_least(seen, 0x80) == 0 {
        // A store that straddles two cache lines takes twice as long.
        let start = V::LEN - out.as_ptr().addr() % V::LEN;
        let outs = out[start..].chunks_exact_mut(V::LEN);
        for (text, out) in text[start..].chunks_exact(V::LEN).zip(outs) {
            seen = seen.or(copy(text, out));
        }
    }
    at_least(seen, 0x80) == 0
}

#[inline(always)]
fn copy<V: Vector>(text: &[u8], out: &mut [MaybeUninit<u8>]) -> V {
    let block = V::load(&text[..V::LEN]);
    block.store(out);
    block
}

/// Converts each byte of UTF-8 to the varint byte at the same position. The block must start at a
/// character boundary.
#[inline(always)]
fn to_varints<V: Vector>(byte: V) -> V {
    let before = byte.before();
    let is_lead_of_three = byte.at_least(0xe0);
    let low_of_two = byte.shifted(6, 0x40).or(byte.after());
    let low = V::select(is_lead_of_three, low_of_two.after(), low_of_two);

    let goes_on = V::select(before.at_least(0xe4), V::splat(0x80), V::splat(0));
    let middle = before.shifted(5, 0x60).or(byte.shifted(-1, 0x1f)).or(goes_on);
    let second = V::select(before.at_least(0xe0), middle, before.shifted(-1, 0x0f));
    let later = V::select(before.at_least(0xc0), second, before.before().shifted(-2, 0x03));
    V::select(byte.at_least(0xc0), low, V::select(byte.at_least(0x80), later, byte))
}

#[inline(always)]
pub(super) fn encode<V: Vector>(text: &str, out: &mut [MaybeUninit<u8>]) -> TranscodedSize {
    let mut rest = text.as_bytes();
    let mut len = 0;
    let mut units = 0;
    while !rest.is_empty() {
        let block = V::load(rest);
        let starts = (!at_least(block, 0x80) | at_least(block, 0xc0)) & lowest(V::LEN);
        let pairs = at_least(block, 0xf0);
        // The last character of a full block may be cut short.
        let whole = if rest.len() > V::LEN { past_highest(starts) - 1 } else { rest.len() };
        let taken = whole.min(pairs.trailing_zeros() as usize);
        let dropped = (at_least(block, 0xe0) & !at_least(block, 0xe4)) << 2 & lowest(taken);
        let room = out[len..].first_chunk_mut().expect("`room_to_encode` leaves room for a vector");
        to_varints(block).compress(dropped, room);
        len += taken - dropped.count_ones() as usize;
        units += (starts & lowest(taken)).count_ones() as usize;
        rest = &rest[taken..];
        while let Some((&pair @ [0xf0..=0xff, ..], after)) = rest.split_first_chunk::<4>() {
            len += scalar::put_pair(pair, &mut out[len..]);
            units += 2;
            rest = after;
        }
    }
    TranscodedSize { len, units }
}

/// Converts each varint byte to the UTF-8 byte at the same position. The second vector has the
/// extra byte to insert after the last byte of a character from U+0800 to U+3FFF. The block must
/// start at a varint boundary.
#[inline(always)]
fn to_utf8<V: Vector>(byte: V) -> (V, V) {
    let before = byte.before();
    let after = byte.after();
    let middle = byte.shifted(1, 0x3e).or(before.shifted(-6, 0x01));
    let last = before.shifted(0, 0xbf);

    let highest = V::select(after.at_least(0x80), after.after().shifted(2, 0x0c), V::splat(0));
    let lead_of_three = V::splat(0xe0).or(highest).or(after.shifted(-5, 0x03));
    let lead = V::select(after.at_least(0x10), lead_of_three, V::splat(0xc0).or(middle.after()));
    let first = V::select(byte.at_least(0x80), lead, byte);
    let second = V::select(byte.at_least(0x10), V::splat(0x80).or(middle), last);
    let third = last.before();
    let later = V::select(third.at_least(0x80), third, second);
    (V::select(before.at_least(0x80), later, first), last)
}

/// Returns a bit for each byte that shows its varint to be odd: padded, too large or a surrogate.
/// `goes_on` has a bit for each byte whose top bit is set.
#[inline(always)]
fn oddities<V: Vector>(block: V, goes_on: u64) -> u64 {
    let is_later = goes_on << 1;
    let is_third = is_later & goes_on << 2;
    let is_surrogate = at_least(block, 3) & (at_least(block, 0xb0) & !at_least(block, 0xc0)) << 1;
    is_later & !at_least(block, 1) | is_third & (at_least(block, 4) | is_surrogate)
}

/// Appends to `text`, which will get at least `more` bytes after these.
///
/// # Safety
///
/// `utf8` must hold whole characters.
#[inline(always)]
unsafe fn append(utf8: &[MaybeUninit<u8>], more: usize, text: &mut String) {
    if text.is_empty() {
        super::make_room(text, utf8.len() + more);
    }
    // SAFETY: the caller vouches for the bytes.
    text.push_str(unsafe {
        str::from_utf8_unchecked(std::slice::from_raw_parts(utf8.as_ptr().cast(), utf8.len()))
    });
}

#[inline(always)]
pub(super) fn decode<V: Vector>(
    input: &[u8],
    mut units: usize,
    text: &mut String,
) -> Result<usize, Fault> {
    // The UTF-8 is gathered here, so that a short string gets one allocation of the right size.
    const FULL: usize = 2048;
    let mut pending = [MaybeUninit::uninit(); FULL + 2 * WIDEST];
    let mut len = 0;
    let mut rest = input;
    while units > 0 {
        if rest.is_empty() {
            return Err(Fault::End(1));
        }
        // This leaves room for a block, which grows by half at most, and a character after it.
        if len > FULL {
            // SAFETY: `len` counts only what has been written for whole varints that are not odd.
            unsafe { append(&pending[..len], units, text) };
            len = 0;
        }
        let block = V::load(rest);
        let goes_on = at_least(block, 0x80);
        let odd = oddities(block, goes_on);
        let mut ends = !goes_on & lowest(rest.len().min(V::LEN));
        if odd != 0 {
            // `black_box` keeps this a branch, so that the next block need not wait for the result
            // of `oddities`.
            ends &= std::hint::black_box(lowest(odd.trailing_zeros() as usize));
        }
        let whole = ends.count_ones() as usize;
        let taken =
            if whole > units { V::nth_set(ends, units - 1) + 1 } else { past_highest(ends) };
        let doubled = goes_on << 1 & ends & at_least(block, 0x10) & lowest(taken);
        let (utf8, extra) = to_utf8(block);
        let room = pending[len..].first_chunk_mut().expect("it is not full");
        utf8.expand(extra, doubled, room);
        len += taken + doubled.count_ones() as usize;
        rest = &rest[taken..];
        units -= whole.min(units);
        if units > 0 && (odd != 0 || taken == 0) {
            let character = scalar::take_char(&mut rest, &mut units)?;
            len += scalar::put_utf8(character, &mut pending[len..]);
        }
    }
    // SAFETY: as above.
    unsafe { append(&pending[..len], 0, text) };
    Ok(input.len() - rest.len())
}
