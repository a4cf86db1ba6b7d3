//! Compares each version that the processor can run with the standard library and the scalar code.

use std::mem::MaybeUninit;

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::{Config, RngSeed};

use super::{TranscodedSize, room_to_encode, scalar};
use crate::bytes::wire::Fault;

/// What each version of a function returns for these arguments.
macro_rules! each {
    (|$function:ident| $call:expr) => {{
        let mut results = vec![];
        each!(@ results, portable, $function, $call);
        #[cfg(target_arch = "x86_64")]
        if super::avx2::is_available() {
            each!(@ results, avx2, $function, $call);
        }
        #[cfg(all(target_arch = "x86_64", not(typeloom_no_avx512)))]
        if super::avx512::is_available() {
            each!(@ results, avx512, $function, $call);
        }
        #[cfg(target_arch = "aarch64")]
        if super::neon::is_available() {
            each!(@ results, neon, $function, $call);
        }
        results
    }};
    (@ $results:ident, $version:ident, $function:ident, $call:expr) => {{
        use super::$version::$function;
        #[allow(unused_unsafe, reason = "the portable version is safe")]
        // SAFETY: the processor can run this version.
        $results.push(unsafe { $call });
    }};
}

/// Miri is so slow that it runs only one in this many cases.
const SPARSENESS: usize = if cfg!(miri) { 499 } else { 1 };

const EDGES: &str =
    "\0a\u{7f}\u{80}\u{7ff}\u{800}\u{3fff}\u{4000}\u{d7ff}\u{e000}\u{ffff}\u{10000}\u{10ffff}";

/// Runs of characters of one width, so that every width meets every end of a block.
fn text() -> impl Strategy<Value = String> {
    let run = (
        prop_oneof![select(Vec::from_iter(EDGES.chars())), any::<char>()],
        prop_oneof![1..3usize, 1..70usize],
    );
    vec(run, 0..8)
        .prop_map(|runs| runs.into_iter().map(|(c, len)| c.to_string().repeat(len)).collect())
}

/// What `write` leaves in a buffer of this size, and what it returns.
fn written<T>(len: usize, write: impl FnOnce(&mut [MaybeUninit<u8>]) -> T) -> (Vec<u8>, T) {
    let mut out = vec![MaybeUninit::new(0xaa); len];
    let result = write(&mut out);
    // SAFETY: every byte was initialized above.
    (out.into_iter().map(|byte| unsafe { byte.assume_init() }).collect(), result)
}

fn varints(text: &str) -> Vec<u8> {
    let varint = |unit: u16| match unit {
        ..0x80 => vec![unit as u8],
        0x80..0x4000 => vec![unit as u8 | 0x80, (unit >> 7) as u8],
        _ => vec![unit as u8 | 0x80, (unit >> 7) as u8 | 0x80, (unit >> 14) as u8],
    };
    text.encode_utf16().flat_map(varint).collect()
}

/// How many bytes `decode` takes and the bytes of its text, or its fault.
fn decoded(
    decode: impl FnOnce(&mut String) -> Result<usize, Fault>,
) -> Result<(usize, Vec<u8>), Fault> {
    let mut text = String::new();
    let taken = decode(&mut text);
    let utf8 = text.into_bytes();
    assert!(str::from_utf8(&utf8).is_ok(), "a string holds {utf8:x?}");
    Ok((taken?, utf8))
}

#[test]
fn one_byte_that_is_not_ascii_is_seen_at_every_place() {
    for len in (0..300).step_by(SPARSENESS.isqrt()) {
        let text: Vec<_> = (0..len).map(|place| (place % 128) as u8).collect();
        for copied in each!(|copy_ascii| written(len + 1, |out| copy_ascii(&text, out))) {
            assert_eq!(copied, ([&text[..], &[0xaa]].concat(), true));
        }
        for room in [len, len + 64] {
            for (out, is_ascii) in each!(|put_ascii| written(room, |out| put_ascii(&text, out))) {
                assert_eq!((&out[..len], is_ascii), (&text[..], true));
            }
        }
        for place in (0..len).step_by(SPARSENESS) {
            let mut text = text.clone();
            text[place] = 0x80;
            let mut verdicts = each!(|copy_ascii| written(len, |out| copy_ascii(&text, out)).1);
            verdicts.extend(each!(|put_ascii| written(len + 64, |out| put_ascii(&text, out)).1));
            assert!(!verdicts.contains(&true), "{place} of {len}");
        }
    }
}

fn round_trips(text: &str, after: &[u8]) {
    let expected = varints(text);
    let count = text.encode_utf16().count();
    for (bytes, encoded) in
        each!(|encode| written(room_to_encode(text.len()), |out| encode(text, out)))
    {
        assert_eq!(encoded, TranscodedSize { len: expected.len(), units: count });
        assert_eq!(bytes[..encoded.len], expected);
    }
    let input = [&expected[..], after].concat();
    for read in each!(|decode| decoded(|text| decode(&input, count, text))) {
        assert_eq!(read, Ok((expected.len(), text.into())));
    }
}

#[test]
fn every_character_of_one_unit_comes_back() {
    round_trips(&String::from_iter(('\0'..='\u{ffff}').step_by(SPARSENESS)), &[]);
}

proptest! {
    #![proptest_config(Config { cases: 2000 / SPARSENESS as u32, rng_seed: RngSeed::Fixed(7), failure_persistence: None, ..Config::default() })]

    #[test]
    fn text_becomes_its_units_and_comes_back(text in text(), after in vec(any::<u8>(), 0..70)) {
        round_trips(&text, &after);
    }

    #[test]
    fn faulty_units_are_judged_alike(text in text(), faults in vec(any::<(usize, u8)>(), 1..4), count in 0..200usize) {
        let mut input = varints(&text);
        for (place, byte) in faults {
            input.insert(place % (input.len() + 1), byte);
        }
        let expected = decoded(|text| {
            let mut rest = &input[..];
            let mut left = count;
            while left > 0 {
                text.push(scalar::take_char(&mut rest, &mut left)?);
            }
            Ok(input.len() - rest.len())
        });
        for read in each!(|decode| decoded(|text| decode(&input, count, text))) {
            prop_assert_eq!(&read, &expected);
        }
    }
}

#[test]
fn the_window_sees_exactly_the_bytes_of_the_text() {
    for len in 0..=32 {
        for place in 0..40 {
            let mut input = [b'a'; 40];
            input[place] = 0x80;
            assert_eq!(super::starts_with_ascii(&input, len), place >= len, "{place} of {len}");
        }
    }
}
