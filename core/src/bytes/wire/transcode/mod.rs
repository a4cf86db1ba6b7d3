//! Converts between UTF-8 and UTF-16 units as varints, with the fastest code that the processor can
//! run.

#![allow(unsafe_code)]

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(all(target_arch = "x86_64", not(typeloom_no_avx512)))]
mod avx512;
mod blocks;
#[cfg(target_arch = "aarch64")]
mod neon;
mod portable;
mod scalar;
mod shuffles;
#[cfg(test)]
mod tests;
mod vector;

use std::mem::MaybeUninit;

pub(crate) use scalar::{put_varint, take_unit};

use super::Fault;

/// The room that [`encode`] needs. Four bytes of UTF-8 become two surrogates of three bytes each,
/// nothing grows more, and the last vector is stored whole.
#[inline]
pub(crate) const fn room_to_encode(utf8_len: usize) -> usize {
    utf8_len + utf8_len / 2 + vector::WIDEST
}

/// The size of an encoded text, in bytes and in UTF-16 units.
#[derive(Debug, PartialEq)]
pub(crate) struct TranscodedSize {
    pub(crate) len: usize,
    pub(crate) units: usize,
}

/// Defines functions that call the function of the same name in the best module for this processor.
macro_rules! dispatch {
    ($($(#[$doc:meta])* fn $name:ident($($argument:ident: $ty:ty),*) -> $result:ty;)*) => {$(
        $(#[$doc])*
        #[cfg(target_arch = "x86_64")]
        #[inline]
        pub(crate) fn $name($($argument: $ty),*) -> $result {
            use std::sync::atomic::{AtomicPtr, Ordering};

            type Version = unsafe fn($($ty),*) -> $result;

            // Every string comes through here, so the choice is made once and costs no branch.
            static CHOSEN: AtomicPtr<()> = AtomicPtr::new(choose as Version as *mut ());

            fn choose($($argument: $ty),*) -> $result {
                let best: Version = match () {
                    #[cfg(not(typeloom_no_avx512))]
                    () if avx512::is_available() => avx512::$name,
                    () if avx2::is_available() => avx2::$name,
                    () => portable::$name,
                };
                CHOSEN.store(best as *mut (), Ordering::Relaxed);
                $name($($argument),*)
            }

            // SAFETY: `CHOSEN` only ever holds a `Version` that this processor can run.
            unsafe { std::mem::transmute::<*mut (), Version>(CHOSEN.load(Ordering::Relaxed))($($argument),*) }
        }

        $(#[$doc])*
        #[cfg(not(target_arch = "x86_64"))]
        #[inline]
        pub(crate) fn $name($($argument: $ty),*) -> $result {
            #[cfg(target_arch = "aarch64")]
            if neon::is_available() {
                #[allow(unused_unsafe, reason = "some of the functions are the portable ones")]
                // SAFETY: the processor has NEON.
                return unsafe { neon::$name($($argument),*) };
            }
            portable::$name($($argument),*)
        }
    )*};
}

dispatch! {
    /// Copies `text` to the start of `out`, and returns whether it is ASCII and fits. If not, the
    /// copy may be incomplete.
    fn copy_ascii(text: &[u8], out: &mut [MaybeUninit<u8>]) -> bool;

    /// Like `copy_ascii`, but it may also write past the text's length. It is for an `out` that
    /// nearly always has room to spare.
    fn put_ascii(text: &[u8], out: &mut [MaybeUninit<u8>]) -> bool;

    /// Writes the units of `text` to `out`, which must have [`room_to_encode`] bytes.
    fn encode(text: &str, out: &mut [MaybeUninit<u8>]) -> TranscodedSize;

    /// Reads `units` units from `input` into the empty `text`, and returns how many bytes they
    /// took.
    fn decode(input: &[u8], units: usize, text: &mut String) -> Result<usize, Fault>;
}

/// Empties `text`, and gives it room for `len` bytes without copying what it held.
#[cfg_attr(not(debug_assertions), inline(always))]
pub(crate) fn make_room(text: &mut String, len: usize) {
    text.clear();
    if text.capacity() < len {
        *text = String::with_capacity(len.max(2 * text.capacity()));
    }
}

/// Whether `input` is known to start with `len` bytes of ASCII. It checks a masked window of 32
/// bytes, so there is no branch on `len`. It returns `false` if `len` is larger than the window or
/// `input` is smaller.
#[cfg_attr(not(debug_assertions), inline(always))]
pub(crate) fn starts_with_ascii(input: &[u8], len: usize) -> bool {
    const WINDOW: usize = 32;
    static TOP_BITS: [[u8; WINDOW]; 2] = [[0x80; WINDOW], [0; WINDOW]];
    let (Some(window), Some(start)) = (input.first_chunk::<WINDOW>(), WINDOW.checked_sub(len))
    else {
        return false;
    };
    let word = |bytes: &[u8], at: usize| {
        bytes[at..].first_chunk().map_or(u64::MAX, |&word| u64::from_ne_bytes(word))
    };
    let mask = &TOP_BITS.as_flattened()[start..][..WINDOW];
    (0..WINDOW / 8).fold(0, |seen, nth| seen | word(window, 8 * nth) & word(mask, 8 * nth)) == 0
}

/// The number of bytes that the first `count` units of `input` take.
pub(crate) fn encoded_len(input: &[u8], count: usize) -> Result<usize, Fault> {
    const SHORT: usize = 64;
    let mut start = 0;
    let mut end = count;
    loop {
        let bytes = input.get(start..end).ok_or_else(|| Fault::End(end - input.len()))?;
        if put_ascii(bytes, &mut [MaybeUninit::uninit(); SHORT]) || bytes.is_ascii() {
            return Ok(end);
        }
        // Each byte with its top bit set pushes the end back by one.
        start = end;
        end += bytes.iter().filter(|&&byte| byte >= 0x80).count();
    }
}
