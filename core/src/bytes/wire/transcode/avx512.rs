//! Vectors of 64 bytes, whose masks copy a short text with no branch on its length.

use std::arch::x86_64::*;
use std::mem::{MaybeUninit, transmute};

use super::vector::{Vector, VectorBuffer, WIDEST, lowest, store, with_intrinsics};
use super::{TranscodedSize, avx2, blocks};
use crate::bytes::wire::{Fault, prefetch};

pub(super) fn is_available() -> bool {
    avx2::is_available()
        && is_x86_feature_detected!("avx512vbmi")
        && is_x86_feature_detected!("avx512vbmi2")
}

#[derive(Clone, Copy)]
struct Avx512(__m512i);

impl Avx512 {
    with_intrinsics! {
        fn bytes(self) -> [u8; 64] {
            transmute::<__m512i, [u8; 64]>(self.0)
        }

        // Builds the index vector of a permutation. `from` maps each position to its source.
        fn places(from: impl Fn(u8) -> u8) -> __m512i {
            let mut places = [0; 64];
            for at in 0..64 {
                places[usize::from(at)] = from(at);
            }
            transmute::<[u8; 64], __m512i>(places)
        }

        fn store_within(self, out: &mut [MaybeUninit<u8>]) {
            // The mask covers only bytes of the slice, and no others are touched.
            _mm512_mask_storeu_epi8(out.as_mut_ptr().cast(), lowest(out.len()), self.0);
        }

        fn is_ascii(self) -> bool {
            _mm512_movepi8_mask(self.0) == 0
        }
    }
}

impl Vector for Avx512 {
    const LEN: usize = 64;

    type Mask = u64;

    with_intrinsics! {
        fn splat(byte: u8) -> Self {
            Self(_mm512_set1_epi8(byte as i8))
        }

        fn load(bytes: &[u8]) -> Self {
            // The mask covers only bytes of the slice, and no others are touched.
            Self(_mm512_maskz_loadu_epi8(lowest(bytes.len()), bytes.as_ptr().cast()))
        }

        fn store(self, out: &mut [MaybeUninit<u8>]) {
            store(self.bytes(), out);
        }

        fn or(self, other: Self) -> Self {
            Self(_mm512_or_si512(self.0, other.0))
        }

        fn shifted(self, by: i32, kept: u8) -> Self {
            let count = _mm_cvtsi32_si128(by.abs());
            let moved = if by < 0 { _mm512_srl_epi16(self.0, count) } else { _mm512_sll_epi16(self.0, count) };
            Self(_mm512_and_si512(moved, Self::splat(kept).0))
        }

        fn before(self) -> Self {
            Self(_mm512_maskz_permutexvar_epi8(u64::MAX << 1, Self::places(|at| at.wrapping_sub(1)), self.0))
        }

        fn after(self) -> Self {
            Self(_mm512_maskz_permutexvar_epi8(u64::MAX >> 1, Self::places(|at| at + 1), self.0))
        }

        fn at_least(self, bound: u8) -> u64 {
            _mm512_cmpge_epu8_mask(self.0, Self::splat(bound).0)
        }

        fn select(mask: u64, yes: Self, no: Self) -> Self {
            Self(_mm512_mask_mov_epi8(no.0, mask, yes.0))
        }

        fn bits(mask: u64) -> u64 {
            mask
        }

        fn nth_set(bits: u64, n: usize) -> usize {
            _pdep_u64(1 << n, bits).trailing_zeros() as usize
        }

        fn compress(self, dropped: u64, out: &mut VectorBuffer) {
            Self(_mm512_maskz_compress_epi8(!dropped, self.0)).store(out);
        }

        fn expand(self, extra: Self, doubled: u64, out: &mut VectorBuffer<{ 2 * WIDEST }>) {
            const EVEN: u64 = u64::MAX / 3;
            let mut len = 0;
            for half in [0, 32] {
                let alternating = Self::places(|at| half + at / 2 + at % 2 * 64);
                let pairs = _mm512_permutex2var_epi8(self.0, alternating, extra.0);
                let kept = EVEN | _pdep_u64(doubled >> half, !EVEN);
                Self(_mm512_maskz_compress_epi8(kept, pairs)).store(&mut out[len..]);
                len += kept.count_ones() as usize;
            }
        }
    }
}

#[target_feature(enable = "avx512vbmi,avx512vbmi2,bmi1,bmi2,lzcnt,popcnt")]
pub(super) fn copy_ascii(text: &[u8], out: &mut [MaybeUninit<u8>]) -> bool {
    let Some(out) = out.get_mut(..text.len()) else { return false };
    if text.len() > Avx512::LEN {
        return copy_long(text, out);
    }
    // AMD's processors start the memory fetch later for a masked load than for a plain one.
    prefetch(text);
    let block = Avx512::load(text);
    block.store_within(out);
    block.is_ascii()
}

pub(super) use copy_ascii as put_ascii;

#[target_feature(enable = "avx512vbmi,avx512vbmi2,bmi1,bmi2,lzcnt,popcnt")]
#[inline(never)]
fn copy_long(text: &[u8], out: &mut [MaybeUninit<u8>]) -> bool {
    blocks::copy_ascii::<Avx512>(text, out)
}

#[target_feature(enable = "avx512vbmi,avx512vbmi2,bmi1,bmi2,lzcnt,popcnt")]
pub(super) fn encode(text: &str, out: &mut [MaybeUninit<u8>]) -> TranscodedSize {
    blocks::encode::<Avx512>(text, out)
}

#[target_feature(enable = "avx512vbmi,avx512vbmi2,bmi1,bmi2,lzcnt,popcnt")]
pub(super) fn decode(input: &[u8], units: usize, text: &mut String) -> Result<usize, Fault> {
    blocks::decode::<Avx512>(input, units, text)
}
