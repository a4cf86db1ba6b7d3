//! Appends short pieces of JSON without calling `memcpy`, whose overhead would exceed the copy.

use crate::text::special_bytes;

/// Appends the first `len` of `bytes`. It copies the whole array and truncates, since a copy of
/// fixed size takes only an instruction or two.
#[inline(always)]
fn first_of<const N: usize>(len: usize, bytes: &[u8; N], out: &mut Vec<u8>) {
    let end = out.len() + len;
    out.extend_from_slice(bytes);
    out.truncate(end);
}

/// Text that is appended often. A padded copy lets short text be appended with a fixed-size copy.
#[derive(Clone)]
pub(crate) struct Snippet {
    padded: [u8; 32],
    text: String,
}

impl From<String> for Snippet {
    fn from(text: String) -> Self {
        Self {
            padded: std::array::from_fn(|at| text.as_bytes().get(at).copied().unwrap_or(0)),
            text,
        }
    }
}

impl Snippet {
    #[inline(always)]
    pub(crate) fn append(&self, out: &mut Vec<u8>) {
        match self.text.len() {
            len @ ..=32 => first_of(len, &self.padded, out),
            _ => out.extend_from_slice(self.text.as_bytes()),
        }
    }
}

#[inline(always)]
pub(crate) fn boolean(flag: bool, out: &mut Vec<u8>) {
    first_of(5 - usize::from(flag), if flag { b"true " } else { b"false" }, out);
}

#[inline(always)]
pub(crate) fn integer(number: i64, out: &mut Vec<u8>) {
    const EIGHT: u64 = 100_000_000;
    if number < 0 {
        out.push(b'-');
    }
    match number.unsigned_abs() {
        small @ ..EIGHT => leading_digits(small, out),
        large => {
            let high = large / EIGHT;
            if high < EIGHT {
                leading_digits(high, out);
            } else {
                leading_digits(high / EIGHT, out);
                out.extend_from_slice(&(digits(high % EIGHT) | ZEROS).to_le_bytes());
            }
            out.extend_from_slice(&(digits(large % EIGHT) | ZEROS).to_le_bytes());
        }
    }
}

const ZEROS: u64 = u64::from_le_bytes([b'0'; 8]);

#[inline(always)]
fn leading_digits(number: u64, out: &mut Vec<u8>) {
    let digits = digits(number);
    // The last digit stays even if it is a zero.
    let zeros = (digits | 1 << 56).trailing_zeros() / 8;
    first_of(8 - zeros as usize, &((digits | ZEROS) >> (8 * zeros)).to_le_bytes(), out);
}

/// Returns the eight digits of a number below 10^8, one per byte, with the first digit in the
/// lowest byte. Each step splits all groups of digits in half at once, and divides by multiplying.
#[inline(always)]
fn digits(number: u64) -> u64 {
    let fours = (number / 10_000) | (number % 10_000) << 32;
    let high = (fours * 10_486) >> 20 & 0x7f_0000_007f;
    let twos = high | (fours - 100 * high) << 16;
    let high = (twos * 103) >> 10 & 0x000f_000f_000f_000f;
    high | (twos - 10 * high) << 8
}

/// Appends the first `len` bytes of `text` in quotes. If they need an escape, it appends nothing
/// and returns false. Any further bytes in `text` allow fixed-size copies, with no branch on the
/// length.
#[inline(always)]
pub(crate) fn plain_string(len: usize, text: &[u8], out: &mut Vec<u8>) -> bool {
    const WINDOW: usize = 32;
    static MASKS: [[u8; WINDOW]; 2] = [[1; WINDOW], [0; WINDOW]];
    let needs_escape = |byte: u8| u8::from((byte < 0x20) | (byte == b'"') | (byte == b'\\'));
    let start = out.len();
    let mut escapes = 0;
    out.push(b'"');
    for at in (0..len).step_by(WINDOW) {
        let taken = WINDOW.min(len - at);
        let mask = MASKS.as_flattened()[WINDOW - taken..].first_chunk::<WINDOW>();
        let Some((window, mask)) = text[at..].first_chunk::<WINDOW>().zip(mask) else {
            escapes |= u64::from(has_escape(&text[at..len]));
            out.extend_from_slice(&text[at..len]);
            break;
        };
        let mut marks = *mask;
        marks.iter_mut().zip(window).for_each(|(mark, &byte)| *mark &= needs_escape(byte));
        escapes |=
            marks.as_chunks().0.iter().fold(0, |seen, &word| seen | u64::from_ne_bytes(word));
        first_of(taken, window, out);
    }
    out.push(b'"');
    if escapes != 0 {
        out.truncate(start);
    }
    escapes == 0
}

/// Whether `text` needs an escape. It checks eight bytes at a time, and the last word may overlap
/// the one before it.
#[inline]
fn has_escape(text: &[u8]) -> bool {
    let word = match (text.last_chunk::<8>(), text.first_chunk::<4>().zip(text.last_chunk::<4>())) {
        (Some(&last), _) => u64::from_le_bytes(last),
        (_, Some((&first, &last))) => {
            u64::from(u32::from_le_bytes(first)) << 32 | u64::from(u32::from_le_bytes(last))
        }
        _ => text.iter().fold(ZEROS, |word, &byte| word << 8 | u64::from(byte)),
    };
    let words = text.as_chunks().0.iter().map(|&word| u64::from_le_bytes(word));
    words.fold(special_bytes(word), |found, word| found | special_bytes(word)) != 0
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn integers_have_the_digits_of_the_standard_library() {
        let powers = (0..19).map(|power| 10_i64.pow(power));
        let edges = powers.flat_map(|power| [power - 1, power, power + 1, -power, 9 * power]);
        let groups = (0..10_000).map(|group| group * 1_0001_0001);
        for number in edges.chain(groups).chain([i64::MIN, i64::MAX]) {
            let mut out = Vec::new();
            integer(number, &mut out);
            assert_eq!(out, number.to_string().as_bytes());
        }
    }

    #[test]
    fn a_byte_that_needs_an_escape_counts_only_inside_the_text() {
        for (len, after) in (0..70).flat_map(|len| [(len, 0), (len, 40)]) {
            for (place, byte) in (0..len + after).flat_map(|at| b"\"\\\x1f ".map(|byte| (at, byte)))
            {
                let mut input = vec![b'a'; len + after];
                input[place] = byte;
                let mut out = b"[".to_vec();
                let is_plain = place >= len || byte == b' ';
                assert_eq!(plain_string(len, &input, &mut out), is_plain);
                let expected =
                    if is_plain { [b"[\"", &input[..len], b"\""].concat() } else { b"[".into() };
                assert_eq!(out, expected);
            }
        }
    }
}
