//! Plain Rust for any processor, which the compiler vectorizes as far as the target allows.

use std::mem::MaybeUninit;

use super::vector::{Vector, VectorBuffer, WIDEST, each, store};
use super::{TranscodedSize, blocks, shuffles};
use crate::bytes::wire::Fault;

#[derive(Clone, Copy)]
struct ByteVector([u8; 32]);

/// The first `N` of `bytes`, filled up with zeros.
#[inline(always)]
pub(super) fn padded<const N: usize>(bytes: &[u8]) -> [u8; N] {
    bytes.first_chunk().copied().unwrap_or_else(|| {
        let mut padded = [0; N];
        padded[..bytes.len()].copy_from_slice(bytes);
        padded
    })
}

fn shuffle(groups: [[u8; 8]; 2], places: &[u8; 16]) -> [u8; 16] {
    each(|at| groups.as_flattened()[usize::from(places[at] % 16)])
}

impl Vector for ByteVector {
    const LEN: usize = 32;

    /// All of a byte's bits are set where the condition holds.
    type Mask = Self;

    fn splat(byte: u8) -> Self {
        Self([byte; _])
    }

    fn load(bytes: &[u8]) -> Self {
        Self(padded(bytes))
    }

    fn store(self, out: &mut [MaybeUninit<u8>]) {
        store(self.0, out);
    }

    fn or(self, other: Self) -> Self {
        Self(each(|at| self.0[at] | other.0[at]))
    }

    fn shifted(self, by: i32, kept: u8) -> Self {
        Self(each(|at| kept & if by < 0 { self.0[at] >> -by } else { self.0[at] << by }))
    }

    fn before(self) -> Self {
        Self(each(|at| at.checked_sub(1).map_or(0, |before| self.0[before])))
    }

    fn after(self) -> Self {
        Self(each(|at| self.0.get(at + 1).copied().unwrap_or(0)))
    }

    fn at_least(self, bound: u8) -> Self {
        Self(each(|at| if self.0[at] >= bound { u8::MAX } else { 0 }))
    }

    fn select(mask: Self, yes: Self, no: Self) -> Self {
        Self(each(|at| mask.0[at] & yes.0[at] | !mask.0[at] & no.0[at]))
    }

    fn bits(mask: Self) -> u64 {
        // Each of the eight bytes keeps a different bit, and the multiplication sums them.
        let gather = |&group| {
            (u64::from_le_bytes(group) & 0x8040_2010_0804_0201).wrapping_mul(u64::MAX / 0xff) >> 56
        };
        mask.0.as_chunks().0.iter().rev().fold(0, |bits, group| bits << 8 | gather(group))
    }

    fn nth_set(bits: u64, n: usize) -> usize {
        shuffles::nth_set(bits, n)
    }

    fn compress(self, dropped: u64, out: &mut VectorBuffer) {
        shuffles::compress(self.0, dropped, out, shuffle);
    }

    fn expand(self, extra: Self, doubled: u64, out: &mut VectorBuffer<{ 2 * WIDEST }>) {
        shuffles::expand([self.0, extra.0], doubled, out, shuffle);
    }
}

pub(super) fn encode(text: &str, out: &mut [MaybeUninit<u8>]) -> TranscodedSize {
    blocks::encode::<ByteVector>(text, out)
}

pub(super) fn decode(input: &[u8], units: usize, text: &mut String) -> Result<usize, Fault> {
    blocks::decode::<ByteVector>(input, units, text)
}

/// Copies a text of at least `N` and fewer than `4 * N` bytes, in four pieces that overlap as
/// needed. Returns the OR of the pieces, or `None` for any other length or if `out` is too short.
#[inline(always)]
fn copy_pieces<const N: usize>(text: &[u8], out: &mut [MaybeUninit<u8>]) -> Option<[u8; N]> {
    let last = text.len().wrapping_sub(N);
    if last >= 3 * N || out.len() < text.len() {
        return None;
    }
    let step = (text.len() & (2 * N)) / 2;
    let mut seen = [0; N];
    for at in [0, step, last - step, last] {
        // SAFETY: `step` is 0, or it is `N` and the text has `2 * N` bytes. So `at` is at most
        // `last`, from where both slices have `N` bytes.
        let piece = unsafe {
            let piece = text.as_ptr().add(at).cast::<[u8; N]>().read();
            out.as_mut_ptr().add(at).cast::<[u8; N]>().write(piece);
            piece
        };
        seen = each(|place| seen[place] | piece[place]);
    }
    Some(seen)
}

/// Implements [`copy_ascii`] for texts under 64 bytes, and passes longer ones to `copy_long`. The
/// length of a short text is hard to predict, so there are only a few branches on it.
#[inline(always)]
pub(super) fn copy_short_or(
    text: &[u8],
    out: &mut [MaybeUninit<u8>],
    copy_long: impl FnOnce(&[u8], &mut [MaybeUninit<u8>]) -> bool,
) -> bool {
    if let Some(seen) = copy_pieces::<4>(text, out) {
        u32::from_ne_bytes(seen) & 0x8080_8080 == 0
    } else if let Some(seen) = copy_pieces::<16>(text, out) {
        seen.is_ascii()
    } else if let Some([seen]) = copy_pieces::<1>(text, out) {
        seen.is_ascii()
    } else {
        text.is_empty() || copy_long(text, out)
    }
}

#[inline]
pub(super) fn copy_ascii(text: &[u8], out: &mut [MaybeUninit<u8>]) -> bool {
    copy_short_or(text, out, copy_long)
}

pub(super) use copy_ascii as put_ascii;

#[inline(never)]
fn copy_long(text: &[u8], out: &mut [MaybeUninit<u8>]) -> bool {
    blocks::copy_ascii::<ByteVector>(text, out)
}
