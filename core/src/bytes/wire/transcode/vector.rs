//! The SIMD operations that transcoding needs.

use std::mem::MaybeUninit;

/// The most bytes that a vector has.
pub(super) const WIDEST: usize = 64;

/// Room for a whole vector, however few of its bytes count.
pub(super) type VectorBuffer<const N: usize = WIDEST> = [MaybeUninit<u8>; N];

/// A SIMD vector of bytes. In a `u64` mask, bit `n` stands for byte `n`.
pub(super) trait Vector: Copy {
    const LEN: usize;

    /// A boolean for each byte.
    type Mask: Copy;

    fn splat(byte: u8) -> Self;

    /// Loads the start of `bytes`, padded with zeros. `bytes` must not be empty.
    fn load(bytes: &[u8]) -> Self;

    /// Writes all its bytes to the start of `out`.
    fn store(self, out: &mut [MaybeUninit<u8>]);

    fn or(self, other: Self) -> Self;

    /// `byte << by & kept` for each byte, or `>>` if `by` is negative. `kept` has none of the bits
    /// that the shift empties.
    fn shifted(self, by: i32, kept: u8) -> Self;

    /// Returns a vector in which each position has the previous byte, and the first has zero.
    fn before(self) -> Self;

    /// Returns a vector in which each position has the next byte, and the last has zero.
    fn after(self) -> Self;

    fn at_least(self, bound: u8) -> Self::Mask;

    fn select(mask: Self::Mask, yes: Self, no: Self) -> Self;

    fn bits(mask: Self::Mask) -> u64;

    /// The position of the set bit that has `n` other set bits below it. Such a bit must exist.
    fn nth_set(bits: u64, n: usize) -> usize;

    /// Writes the bytes that are not `dropped`, with no gaps.
    fn compress(self, dropped: u64, out: &mut VectorBuffer);

    /// Writes each byte. A byte whose bit is set in `doubled` is followed by the byte of `extra` at
    /// the same position.
    fn expand(self, extra: Self, doubled: u64, out: &mut VectorBuffer<{ 2 * WIDEST }>);
}

/// Implements the methods of [`Vector`] with instructions that not every processor has.
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
macro_rules! with_intrinsics {
    ($(fn $name:ident($($parameters:tt)*) $(-> $result:ty)? $body:block)*) => {$(
        #[inline(always)]
        fn $name($($parameters)*) $(-> $result)? {
            // SAFETY: the type is private to its module, which uses it only where the processor
            // has these instructions. A body that touches memory says why it may.
            #[allow(unused_unsafe)]
            unsafe { $body }
        }
    )*};
}

#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
pub(super) use with_intrinsics;

/// A mask of the lowest `len` bits, or of all 64 if `len` is larger.
#[inline(always)]
pub(super) fn lowest(len: usize) -> u64 {
    if len < 64 { (1 << len) - 1 } else { u64::MAX }
}

/// A replacement for `array::from_fn`, which is not always inlined.
#[inline(always)]
pub(super) fn each<const N: usize>(byte: impl Fn(usize) -> u8) -> [u8; N] {
    let mut bytes = [0; N];
    bytes.iter_mut().enumerate().for_each(|(at, place)| *place = byte(at));
    bytes
}

/// Writes `bytes` to the start of `out`.
#[inline(always)]
pub(super) fn store<const N: usize>(bytes: [u8; N], out: &mut [MaybeUninit<u8>]) {
    // `array::map` would need no `unsafe`, but is not always inlined.
    // SAFETY: the slice has `N` bytes, and an array of bytes needs no alignment.
    unsafe { out[..N].as_mut_ptr().cast::<[u8; N]>().write(bytes) }
}
