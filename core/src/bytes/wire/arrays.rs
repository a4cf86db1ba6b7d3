//! Arrays of numbers, converted in bulk.
//!
//! The loops are plain Rust. They are compiled a second time for AVX2, which can byte-swap 32 bytes
//! in one instruction. Baseline x86-64 has no such instruction.

#![allow(unsafe_code)]

use std::mem::MaybeUninit;

use super::primitives::Fixed;
use super::{Fault, Reader, Writer};
use crate::java::Char;

/// An element of a primitive array.
pub(crate) trait Primitive: Sized {
    /// Writes the count and the elements.
    fn write_array(items: &[Self], w: &mut Writer<'_>) -> Result<(), Fault>;

    /// Reads the count and the elements, replacing the contents of `items`.
    fn read_array(items: &mut Vec<Self>, r: &mut Reader<'_>) -> Result<(), Fault>;
}

macro_rules! primitives {
    ($($ty:ty),*) => {$(
        impl Primitive for $ty {
            #[inline]
            fn write_array(items: &[Self], w: &mut Writer<'_>) -> Result<(), Fault> {
                write(items, w)
            }

            #[inline]
            fn read_array(items: &mut Vec<Self>, r: &mut Reader<'_>) -> Result<(), Fault> {
                read(items, r)
            }
        }
    )*};
}

primitives!(bool, Char, i8, i16, i32, i64, i128, u8, u16, u32, u64, u128, f32, f64);

#[inline]
fn write<T: Fixed<N>, const N: usize>(items: &[T], w: &mut Writer<'_>) -> Result<(), Fault> {
    w.count(items.len())?;
    let (out, _) = w.spare(size_of_val(items))?.as_chunks_mut::<N>();
    let len = out.len() * N;
    convert(items, out, |item| item.to_wire().map(MaybeUninit::new));
    // SAFETY: `T` takes `N` bytes, so `out` is as long as `items` and `convert` has filled it.
    unsafe { w.advance(len) };
    Ok(())
}

#[inline]
fn read<T: Fixed<N>, const N: usize>(items: &mut Vec<T>, r: &mut Reader<'_>) -> Result<(), Fault> {
    let count = r.count(N)?;
    let (input, _) = r.take(count * N)?.as_chunks::<N>();
    if items.capacity() < count {
        *items = Vec::with_capacity(count);
    }
    items.clear();
    convert(input, items.spare_capacity_mut(), |bytes| MaybeUninit::new(T::from_wire(bytes)));
    // SAFETY: the capacity holds `count` elements, and `convert` has written that many.
    unsafe { items.set_len(count) };
    Ok(())
}

/// Fills `out` from `items`, as far as the shorter of the two reaches.
#[inline]
fn convert<A: Copy, B>(items: &[A], out: &mut [B], each: impl Fn(A) -> B) {
    #[inline(always)]
    fn block<A: Copy, B>(
        items: &[A],
        out: &mut [B],
        (start, len): (usize, usize),
        each: &impl Fn(A) -> B,
    ) {
        for (out, &item) in out[start..][..len].iter_mut().zip(&items[start..][..len]) {
            *out = each(item);
        }
    }

    /// Short arrays are converted in four fixed-size blocks that overlap as needed, because a
    /// branch on their length is hard to predict.
    #[inline(always)]
    fn portable<A: Copy, B>(items: &[A], out: &mut [B], each: impl Fn(A) -> B) {
        let len = items.len().min(out.len());
        let [narrow, wide] = [16 / size_of::<A>(), 32 / size_of::<A>()];
        if (narrow..=4 * narrow).contains(&len) {
            for nth in 0..4 {
                block(items, out, ((nth * narrow).min(len - narrow), narrow), &each);
            }
        } else if (wide..=4 * wide).contains(&len) {
            for nth in 0..4 {
                block(items, out, ((nth * wide).min(len - wide), wide), &each);
            }
        } else {
            block(items, out, (0, len), &each);
        }
    }

    #[cfg(target_arch = "x86_64")]
    if size_of::<A>() > 1 && size_of_val(items) > 32 && is_x86_feature_detected!("avx2") {
        #[target_feature(enable = "avx2")]
        fn avx2<A: Copy, B>(items: &[A], out: &mut [B], each: impl Fn(A) -> B) {
            portable(items, out, each);
        }
        // SAFETY: the processor has AVX2.
        return unsafe { avx2(items, out, each) };
    }
    portable(items, out, each);
}

/// Prefetches the start of `items`, which is about to be read.
#[inline(always)]
pub(crate) fn prefetch<T>(items: &[T]) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every x86-64 has the instruction, and it takes any address.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T0>(items.as_ptr().cast());
    }
    let _ = items;
}
