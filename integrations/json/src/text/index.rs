//! Validates JSON in one pass, and records where its parts are.
//!
//! Most formats write a count in front of their elements, and need fields in a fixed order. With
//! this index, neither requires another pass over the text.

use smallvec::SmallVec;
use typeloom::backend::Fault;

use super::JsonLimits;

/// The location of the root value, an array, an object, or a member of an object. Other array items
/// get no token, since there can be very many.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct JsonToken {
    /// The span of the member's key, including the quotes.
    pub key: Span,
    pub value: Span,
    /// The number of items in an array, or of keys in an object.
    pub members: u32,
    /// The number of tokens inside this value, at any depth. They directly follow this token.
    pub nested: u32,
}

/// A start and an end offset, counted from the start of the root value. The top bit of the end is
/// set for a string that has escapes.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Span(u32, u32);

/// The longest text that can be measured.
pub(super) const MAX_LEN: usize = (u32::MAX >> 1) as usize;

impl Span {
    #[inline(always)]
    fn new(start: usize, end: usize, has_escapes: bool) -> Self {
        Self(start as u32, end as u32 | u32::from(has_escapes) << 31)
    }

    #[inline(always)]
    pub(super) fn start(self) -> usize {
        self.0 as usize
    }

    #[inline(always)]
    pub(super) fn end(self) -> usize {
        self.1 as usize & MAX_LEN
    }

    #[inline(always)]
    pub(super) fn has_escapes(self) -> bool {
        self.1 as usize > MAX_LEN
    }
}

/// Returns the length of the value that `json` starts with, and fills `tokens` with its tokens.
/// Returns `None` if the value is invalid or incomplete.
pub(super) fn measure(
    json: &[u8],
    allowed: JsonLimits,
    tokens: &mut Vec<JsonToken>,
) -> Result<Option<usize>, Fault> {
    let json = &json[..json.len().min(MAX_LEN)];
    let mut found = JsonLimits { depth: 0, members: 0 };
    tokens.clear();
    let len = scan(json, allowed, &mut found, tokens);
    allowed.check(found).map(|()| len)
}

fn scan(
    json: &[u8],
    allowed: JsonLimits,
    found: &mut JsonLimits,
    tokens: &mut Vec<JsonToken>,
) -> Option<usize> {
    // The token index and the member count so far of each open container but the innermost.
    let mut around = SmallVec::<[(usize, u32); 8]>::new();
    // The token index, the member count and the closing bracket of the innermost container.
    let (mut index, mut members, mut closer) = (0, 0, 0);
    let mut at = 0;
    loop {
        let mut key = Span::default();
        if closer == b'}' {
            let start = past_blanks(json, at);
            if json.get(start) != Some(&b'"') {
                return None;
            }
            key = checked_string(json, start)?;
            at = past_blanks(json, key.end()) + 1;
            if json.get(at - 1) != Some(&b':') {
                return None;
            }
        }
        let start = past_blanks(json, at);
        let mut is_empty = false;
        let plain = |end| Span::new(start, end, false);
        let value = match *json.get(start)? {
            b'"' => checked_string(json, start)?,
            b'-' | b'0'..=b'9' => plain(number_end(json, start)?),
            opener @ (b'[' | b'{') => {
                around.push((index, members));
                (index, members, closer) = (tokens.len(), 0, opener + 2);
                tokens.push(JsonToken { key, value: plain(start), ..JsonToken::default() });
                found.depth = found.depth.max(around.len());
                allowed.check(*found).ok()?;
                at = past_blanks(json, start + 1);
                if json.get(at) != Some(&closer) {
                    continue;
                }
                is_empty = true;
                plain(at)
            }
            b't' => plain(word_end(json, start, b"true")?),
            b'f' => plain(word_end(json, start, b"false")?),
            _ => plain(word_end(json, start, b"null")?),
        };
        at = value.end();
        if closer != b']' && !is_empty {
            tokens.push(JsonToken { key, value, members: 0, nested: 0 });
        }
        // Closes each container that ends after this value.
        loop {
            if closer == 0 {
                return is_delimited(json, at).then_some(at);
            }
            members += u32::from(!std::mem::take(&mut is_empty));
            at = past_blanks(json, at) + 1;
            match *json.get(at - 1)? {
                b',' => break,
                byte if byte == closer => {}
                _ => return None,
            }
            let nested = (tokens.len() - index - 1) as u32;
            let own = &mut tokens[index];
            *own = JsonToken {
                value: Span::new(own.value.start(), at, false),
                members,
                nested,
                ..*own
            };
            found.members += members.max(1) as usize;
            (index, members) = around.pop()?;
            closer = if around.is_empty() { 0 } else { json[tokens[index].value.start()] + 2 };
        }
    }
}

/// Whether the value that ends at `end` is delimited. A number or a keyword must not run into the
/// text after it.
fn is_delimited(json: &[u8], end: usize) -> bool {
    let ends_itself = matches!(json[end - 1], b'"' | b']' | b'}');
    ends_itself || json.get(end).is_none_or(|next| b" \t\r\n\"[]{},:".contains(next))
}

#[inline(always)]
fn past_blanks(json: &[u8], mut at: usize) -> usize {
    while json.get(at).is_some_and(|&byte| byte <= b' ' && b" \t\r\n".contains(&byte)) {
        at += 1;
    }
    at
}

#[inline(always)]
fn word_end(json: &[u8], at: usize, word: &[u8]) -> Option<usize> {
    json[at..].starts_with(word).then_some(at + word.len())
}

#[inline(always)]
pub(super) fn number_end(json: &[u8], start: usize) -> Option<usize> {
    let digits_end = |from: usize| Some(past_digits(json, from)).filter(|&end| end > from);
    let first = start + usize::from(json[start] == b'-');
    let mut at = digits_end(first)?;
    if json[first] == b'0' && at > first + 1 {
        return None;
    }
    if json.get(at) == Some(&b'.') {
        at = digits_end(at + 1)?;
    }
    if matches!(json.get(at), Some(b'e' | b'E')) {
        at = digits_end(at + 1 + usize::from(matches!(json.get(at + 1), Some(b'+' | b'-'))))?;
    }
    Some(at)
}

#[inline(always)]
fn past_digits(json: &[u8], mut at: usize) -> usize {
    while let Some(&word) = json.get(at..).and_then(<[u8]>::first_chunk) {
        // In `others`, the lowest set bit is the top bit of the first byte that is not a digit.
        let distances = u64::from_le_bytes(word) ^ (ONES * u64::from(b'0'));
        let others = (distances.wrapping_add(ONES * (0x80 - 10)) | distances) & ONES << 7;
        if others != 0 {
            return at + others.trailing_zeros() as usize / 8;
        }
        at += 8;
    }
    at + json.iter().skip(at).take_while(|byte| byte.is_ascii_digit()).count()
}

/// Validates the string whose opening quote is at `start`, and returns its span.
#[inline(always)]
fn checked_string(json: &[u8], start: usize) -> Option<Span> {
    let mut has_escapes = false;
    let end = string_end(json, start + 1, |at| {
        has_escapes = true;
        match json.get(at + 1..)? {
            [b'"' | b'\\' | b'/' | b'b' | b'f' | b'n' | b'r' | b't', ..] => Some(at + 2),
            [b'u', rest @ ..] => rest.get(..4)?.iter().all(u8::is_ascii_hexdigit).then_some(at + 6),
            _ => None,
        }
    })?;
    Some(Span::new(start, end, has_escapes))
}

/// A one in each byte.
const ONES: u64 = u64::MAX / 0xff;

/// Not zero if a byte of the word is a quote, a backslash or a control character. The lowest set bit is
/// the top bit of the first such byte.
#[inline(always)]
pub(crate) fn special_bytes(word: u64) -> u64 {
    let below =
        |word: u64, bound: u8| word.wrapping_sub(ONES * u64::from(bound)) & !word & ONES << 7;
    let equal = |wanted: u8| below(word ^ (ONES * u64::from(wanted)), 1);
    equal(b'"') | equal(b'\\') | below(word, b' ')
}

/// Returns the offset after the closing quote of the string that contains `at`. `escape_end` maps
/// the offset of a backslash to the end of its escape. Most strings are too short to be worth a
/// call to `memchr`.
#[inline(always)]
pub(super) fn string_end(
    json: &[u8],
    mut at: usize,
    mut escape_end: impl FnMut(usize) -> Option<usize>,
) -> Option<usize> {
    loop {
        if let Some(&word) = json.get(at..)?.first_chunk() {
            match special_bytes(u64::from_le_bytes(word)) {
                0 => {
                    at += 8;
                    continue;
                }
                found => at += found.trailing_zeros() as usize / 8,
            }
        }
        match json.get(at)? {
            b'"' => return Some(at + 1),
            b'\\' => at = escape_end(at)?,
            ..b' ' => return None,
            _ => at += 1,
        }
    }
}
