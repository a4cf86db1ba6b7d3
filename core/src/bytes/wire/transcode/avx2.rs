//! Vectors of 32 bytes, which x86 has had since 2013.

use std::arch::x86_64::*;
use std::mem::{MaybeUninit, transmute};

use super::vector::{Vector, VectorBuffer, WIDEST, store, with_intrinsics};
use super::{TranscodedSize, blocks, portable, shuffles};
use crate::bytes::wire::{Fault, prefetch};

pub(super) fn is_available() -> bool {
    is_x86_feature_detected!("avx2")
        && is_x86_feature_detected!("bmi1")
        && is_x86_feature_detected!("bmi2")
        && is_x86_feature_detected!("lzcnt")
        && is_x86_feature_detected!("popcnt")
}

#[derive(Clone, Copy)]
struct Avx2(__m256i);

impl Avx2 {
    with_intrinsics! {
        fn bytes(self) -> [u8; 32] {
            transmute::<__m256i, [u8; 32]>(self.0)
        }

        fn shuffle(groups: [[u8; 8]; 2], places: &[u8; 16]) -> [u8; 16] {
            let groups = transmute::<[[u8; 8]; 2], __m128i>(groups);
            transmute::<__m128i, [u8; 16]>(_mm_shuffle_epi8(groups, transmute::<[u8; 16], __m128i>(*places)))
        }

        // Loads the complete four-byte words of `bytes` from `start` on, and zeros the rest.
        fn words(bytes: &[u8], start: i32) -> Self {
            let ends = _mm256_add_epi32(_mm256_setr_epi32(3, 7, 11, 15, 19, 23, 27, 31), _mm256_set1_epi32(start));
            let is_whole = _mm256_cmpgt_epi32(_mm256_set1_epi32(bytes.len() as i32), ends);
            // The mask covers only words within the slice, and no others are touched.
            Self(_mm256_maskload_epi32(bytes.as_ptr().wrapping_add(start as usize).cast(), is_whole))
        }
    }
}

/// Three indexes that cover all bytes after the last complete four-byte word. `len` must not be
/// zero.
#[inline(always)]
fn tail(len: usize) -> [usize; 3] {
    let last = len - 1;
    [last & !3, last.min((last & !3) + (last >> 1 & 1)), last]
}

impl Vector for Avx2 {
    const LEN: usize = 32;

    /// A byte's top bit is set where the condition holds.
    type Mask = __m256i;

    with_intrinsics! {
        fn splat(byte: u8) -> Self {
            Self(_mm256_set1_epi8(byte as i8))
        }

        fn load(bytes: &[u8]) -> Self {
            if let Some(&whole) = bytes.first_chunk() {
                return Self(transmute::<[u8; 32], __m256i>(whole));
            }
            let placed = |at: usize| u32::from(bytes[at]) << (at % 4 * 8);
            let tail = tail(bytes.len()).into_iter().fold(0, |word, at| word | placed(at));
            let last = _mm256_set1_epi32((bytes.len() - 1) as i32 / 4);
            let is_last = _mm256_cmpeq_epi32(last, _mm256_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7));
            Self::words(bytes, 0).or(Self(_mm256_and_si256(_mm256_set1_epi32(tail as i32), is_last)))
        }

        fn store(self, out: &mut [MaybeUninit<u8>]) {
            store(self.bytes(), out);
        }

        fn or(self, other: Self) -> Self {
            Self(_mm256_or_si256(self.0, other.0))
        }

        fn shifted(self, by: i32, kept: u8) -> Self {
            let count = _mm_cvtsi32_si128(by.abs());
            let moved = if by < 0 { _mm256_srl_epi16(self.0, count) } else { _mm256_sll_epi16(self.0, count) };
            Self(_mm256_and_si256(moved, Self::splat(kept).0))
        }

        fn before(self) -> Self {
            Self(_mm256_alignr_epi8::<15>(self.0, _mm256_permute2x128_si256::<0x08>(self.0, self.0)))
        }

        fn after(self) -> Self {
            Self(_mm256_alignr_epi8::<1>(_mm256_permute2x128_si256::<0x81>(self.0, self.0), self.0))
        }

        fn at_least(self, bound: u8) -> __m256i {
            let distance = Self::splat(bound.abs_diff(0x80)).0;
            if bound < 0x80 { _mm256_adds_epu8(self.0, distance) } else { _mm256_subs_epu8(self.0, distance) }
        }

        fn select(mask: __m256i, yes: Self, no: Self) -> Self {
            Self(_mm256_blendv_epi8(no.0, yes.0, mask))
        }

        fn bits(mask: __m256i) -> u64 {
            u64::from(_mm256_movemask_epi8(mask) as u32)
        }

        fn nth_set(bits: u64, n: usize) -> usize {
            shuffles::nth_set(bits, n)
        }

        fn compress(self, dropped: u64, out: &mut VectorBuffer) {
            shuffles::compress(self.bytes(), dropped, out, Self::shuffle);
        }

        fn expand(self, extra: Self, doubled: u64, out: &mut VectorBuffer<{ 2 * WIDEST }>) {
            shuffles::expand([self.bytes(), extra.bytes()], doubled, out, Self::shuffle);
        }
    }
}

#[target_feature(enable = "avx2,bmi1,bmi2,lzcnt,popcnt")]
#[inline(never)]
pub(super) fn copy_ascii(text: &[u8], out: &mut [MaybeUninit<u8>]) -> bool {
    portable::copy_short_or(text, out, |text, out| copy_long(text, out))
}

#[target_feature(enable = "avx2,bmi1,bmi2,lzcnt,popcnt")]
#[inline(never)]
fn copy_long(text: &[u8], out: &mut [MaybeUninit<u8>]) -> bool {
    blocks::copy_ascii::<Avx2>(text, out)
}

/// Masked loads and whole stores copy a short text with no branch on its length.
#[target_feature(enable = "avx2,bmi1,bmi2,lzcnt,popcnt")]
pub(super) fn put_ascii(text: &[u8], out: &mut [MaybeUninit<u8>]) -> bool {
    let (1..=64, Some(room)) = (text.len(), out.first_chunk_mut::<64>()) else {
        return copy_ascii(text, out);
    };
    // AMD's processors start the memory fetch later for a masked load than for a plain one.
    prefetch(text);
    let [first, second] = [Avx2::words(text, 0), Avx2::words(text, 32)];
    first.store(room);
    second.store(&mut room[32..]);
    let mut seen = 0;
    for at in tail(text.len()) {
        seen |= *room[at].write(text[at]);
    }
    Avx2::bits(first.or(second).0) | u64::from(seen & 0x80) == 0
}

#[target_feature(enable = "avx2,bmi1,bmi2,lzcnt,popcnt")]
pub(super) fn encode(text: &str, out: &mut [MaybeUninit<u8>]) -> TranscodedSize {
    blocks::encode::<Avx2>(text, out)
}

#[target_feature(enable = "avx2,bmi1,bmi2,lzcnt,popcnt")]
pub(super) fn decode(input: &[u8], units: usize, text: &mut String) -> Result<usize, Fault> {
    blocks::decode::<Avx2>(input, units, text)
}
