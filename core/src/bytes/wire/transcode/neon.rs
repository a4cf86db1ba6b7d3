//! Pairs of the vectors of 16 bytes that every 64-bit ARM processor has.

use std::arch::aarch64::*;
use std::mem::{MaybeUninit, transmute};

// The compiler vectorizes these with NEON's loads and stores by itself.
pub(super) use super::portable::{copy_ascii, put_ascii};
use super::vector::{Vector, VectorBuffer, WIDEST, store, with_intrinsics};
use super::{TranscodedSize, blocks, portable, shuffles};
use crate::bytes::wire::Fault;

pub(super) fn is_available() -> bool {
    cfg!(all(target_feature = "neon", target_endian = "little"))
}

#[derive(Clone, Copy)]
struct Neon([uint8x16_t; 2]);

impl Neon {
    #[inline(always)]
    fn both(half: impl Fn(usize) -> uint8x16_t) -> Self {
        Self([half(0), half(1)])
    }

    with_intrinsics! {
        fn bytes(self) -> [u8; 32] {
            transmute::<[uint8x16_t; 2], [u8; 32]>(self.0)
        }

        fn shuffle(groups: [[u8; 8]; 2], places: &[u8; 16]) -> [u8; 16] {
            let groups = transmute::<[[u8; 8]; 2], uint8x16_t>(groups);
            transmute::<uint8x16_t, [u8; 16]>(vqtbl1q_u8(groups, transmute::<[u8; 16], uint8x16_t>(*places)))
        }
    }
}

impl Vector for Neon {
    const LEN: usize = 32;

    /// All of a byte's bits are set where the condition holds.
    type Mask = Self;

    with_intrinsics! {
        fn splat(byte: u8) -> Self {
            Self([vdupq_n_u8(byte); 2])
        }

        fn load(bytes: &[u8]) -> Self {
            Self(transmute::<[u8; 32], [uint8x16_t; 2]>(portable::padded(bytes)))
        }

        fn store(self, out: &mut [MaybeUninit<u8>]) {
            store(self.bytes(), out);
        }

        fn or(self, other: Self) -> Self {
            Self::both(|half| vorrq_u8(self.0[half], other.0[half]))
        }

        fn shifted(self, by: i32, kept: u8) -> Self {
            Self::both(|half| vandq_u8(vshlq_u8(self.0[half], vdupq_n_s8(by as i8)), vdupq_n_u8(kept)))
        }

        fn before(self) -> Self {
            let [low, high] = self.0;
            Self([vextq_u8::<15>(vdupq_n_u8(0), low), vextq_u8::<15>(low, high)])
        }

        fn after(self) -> Self {
            let [low, high] = self.0;
            Self([vextq_u8::<1>(low, high), vextq_u8::<1>(high, vdupq_n_u8(0))])
        }

        fn at_least(self, bound: u8) -> Self {
            Self::both(|half| vcgeq_u8(self.0[half], vdupq_n_u8(bound)))
        }

        fn select(mask: Self, yes: Self, no: Self) -> Self {
            Self::both(|half| vbslq_u8(mask.0[half], yes.0[half], no.0[half]))
        }

        fn bits(mask: Self) -> u64 {
            // Each byte in a group of eight keeps a different bit, and three pairwise sums gather
            // them.
            let weights = vreinterpretq_u8_u64(vdupq_n_u64(0x8040_2010_0804_0201));
            let [low, high] = Self::both(|half| vandq_u8(mask.0[half], weights)).0;
            let twos = vpaddq_u8(low, high);
            let fours = vpaddq_u8(twos, twos);
            vgetq_lane_u32::<0>(vreinterpretq_u32_u8(vpaddq_u8(fours, fours))).into()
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

#[target_feature(enable = "neon")]
pub(super) fn encode(text: &str, out: &mut [MaybeUninit<u8>]) -> TranscodedSize {
    blocks::encode::<Neon>(text, out)
}

#[target_feature(enable = "neon")]
pub(super) fn decode(input: &[u8], units: usize, text: &mut String) -> Result<usize, Fault> {
    blocks::decode::<Neon>(input, units, text)
}
