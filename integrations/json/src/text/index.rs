//! Checks JSON in one pass, and notes on the way where its parts are.
//!
//! Most formats put a count in front of their elements, and have their fields in an order of their own.
//! With these notes, neither takes a further pass.

use smallvec::SmallVec;
use typeloom::backend::Fault;

use super::JsonLimits;

/// The whole value, an array, an object, or a member of an object. The other items of an array have
/// none, since there can be very many.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct JsonToken {
    /// Where its key is, with the quotes.
    pub key: Span,
    pub value: Span,
    /// Its items or its keys.
    pub members: u32,
    /// How many tokens lie inside it, at any depth. They follow it.
    pub nested: u32,
}

/// Offsets from the start of the whole value. The top bit says that a string has escapes.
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

/// Gives the length of the value that `json` starts with, and puts its tokens into `tokens`. There is
/// none if the value is faulty or does not end.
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
    // For each open container around the innermost: its token, and its members so far.
    let mut around = SmallVec::<[(usize, u32); 8]>::new();
    // Those of the innermost, and what closes it.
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

/// A number or a word must not run into what follows it.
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
        // The top bit is set in the first byte that is no digit.
        let distances = u64::from_le_bytes(word) ^ (ONES * u64::from(b'0'));
        let others = (distances.wrapping_add(ONES * (0x80 - 10)) | distances) & ONES << 7;
        if others != 0 {
            return at + others.trailing_zeros() as usize / 8;
        }
        at += 8;
    }
    at + json.iter().skip(at).take_while(|byte| byte.is_ascii_digit()).count()
}

/// The string whose first quote is at `start`.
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

/// The offset after the quote that closes a string, in which `at` lies. `escape_end` passes over the
/// escape at an offset. Most strings are too short to be worth a call to `memchr`.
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
