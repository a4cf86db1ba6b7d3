//! Takes JSON text apart one level at a time, so that numbers keep their digits, and objects their
//! order and any repeated key.

mod canonical;
mod index;
mod stream;

use std::borrow::Cow;
use std::collections::HashSet;
use std::fmt;

use serde::de::{self, Deserializer as _};
use serde_json::Deserializer;
use serde_json::value::RawValue;
use typeloom::backend::{Fault, Limits};
use typeloom::{Error, ErrorKind, Result, Setting};

pub use canonical::Precision;
pub(crate) use canonical::number;
pub(crate) use index::special_bytes;
use index::{JsonToken, Span, string_end};
pub use stream::Texts;

/// One valid JSON value.
#[derive(Clone, Copy, Debug)]
pub struct Json<'a> {
    text: &'a str,
    /// The tokens of an array or an object, starting with the token for the value itself. It is
    /// empty until the value has been measured.
    tokens: &'a [JsonToken],
    may_have_escapes: bool,
    /// Whether an escaped lone surrogate is read as U+FFFD instead of being rejected.
    lossy: bool,
}

/// How large a value may be.
#[derive(Clone, Copy, Debug)]
pub(crate) struct JsonLimits {
    /// How deeply arrays and objects may nest.
    pub depth: usize,
    /// How many members all arrays and objects may have in total. An empty one counts as having
    /// one.
    pub members: usize,
}

impl JsonLimits {
    /// Derives the limits for JSON from a serializer's limits. The serializer enforces the exact
    /// limit on depth. The looser limit here only protects the stack during parsing.
    pub(crate) fn allowed_by(limits: Limits) -> Self {
        Self {
            depth: limits.depth.saturating_mul(4).saturating_add(4),
            members: limits.dynamic_values,
        }
    }

    fn check(self, found: Self) -> Result<(), Fault> {
        if found.depth > self.depth {
            Err(Fault::TooDeep)
        } else if found.members > self.members {
            Err(Fault::TooManyValues)
        } else {
            Ok(())
        }
    }
}

pub(crate) type MemberList<'a> = Vec<(Cow<'a, str>, Json<'a>)>;

impl<'a> Json<'a> {
    /// Validates `text`, which must be exactly one JSON value.
    ///
    /// # Errors
    ///
    /// The text is not JSON.
    pub fn parse(text: &'a str) -> Result<Self> {
        let raw: &RawValue = serde_json::from_str(text)
            .map_err(|error| Error::invalid_value(format_args!("this is not JSON: {error}")))?;
        Ok(Self::of_valid(raw.get()))
    }

    /// Wraps `text` without validating it. It must be one JSON value with no white space around it,
    /// such as the output of a [`Printer`](crate::Printer). Other text yields wrong members, but
    /// does not panic.
    pub fn of_valid(text: &'a str) -> Self {
        Self { text, tokens: &[], may_have_escapes: true, lossy: false }
    }

    pub(crate) fn with_lossy(self, lossy: bool) -> Self {
        Self { lossy, ..self }
    }

    /// Returns the JSON text of this value.
    #[inline]
    pub fn text(self) -> &'a str {
        self.text
    }

    /// Whether it is `null`.
    #[inline]
    pub fn is_null(self) -> bool {
        self.text() == "null"
    }

    /// Whether it is a string.
    #[inline]
    pub fn is_string(self) -> bool {
        self.text().starts_with('"')
    }

    /// Whether it is an array.
    #[inline]
    pub fn is_array(self) -> bool {
        self.text().starts_with('[')
    }

    /// Whether it is an object.
    #[inline]
    pub fn is_object(self) -> bool {
        self.text().starts_with('{')
    }

    /// Whether it is a number.
    #[inline]
    pub fn is_number(self) -> bool {
        matches!(self.text.as_bytes(), [b'-' | b'0'..=b'9', ..])
    }

    /// Indexes this value, and calls `take` with a copy that has its tokens. It fails if the value
    /// is larger than `allowed`. A value from [`Texts`] is already indexed and checked.
    #[inline]
    pub(crate) fn measured<R>(
        self,
        allowed: JsonLimits,
        take: impl FnOnce(Json<'_>) -> Result<R>,
    ) -> Result<R> {
        let mut tokens = Vec::new();
        if !self.tokens.is_empty() || !(self.is_array() || self.is_object()) {
            return take(self);
        }
        let len = index::measure(self.text.as_bytes(), allowed, &mut tokens)?;
        len.ok_or_else(|| Error::invalid_value("this is not JSON"))?;
        take(Json { tokens: &tokens, ..self })
    }

    /// Iterates over the keys of an object that has been [measured](Self::measured), each with the
    /// token index to pass to [`member`](Self::member).
    #[inline]
    pub(crate) fn keys(self) -> impl Iterator<Item = (Self, u32)> {
        let mut next = 1;
        std::iter::from_fn(move || {
            let (token, index) = (self.tokens.get(next)?, next);
            next += 1 + token.nested as usize;
            Some((self.part(token.key, &[]), index as u32))
        })
    }

    #[inline(always)]
    pub(crate) fn member(self, index: u32) -> Self {
        let from_own = &self.tokens[index as usize..];
        self.part(from_own[0].value, &from_own[..=from_own[0].nested as usize])
    }

    #[inline(always)]
    fn part(self, span: Span, tokens: &'a [JsonToken]) -> Self {
        let start = self.tokens[0].value.start();
        let text = &self.text[span.start() - start..span.end() - start];
        Self { text, tokens, may_have_escapes: span.has_escapes(), lossy: self.lossy }
    }

    /// Creates an error that says what was `expected`, and that this value was found instead.
    #[cold]
    pub fn mismatch(self, expected: impl fmt::Display) -> Error {
        const LONGEST: usize = 60;
        let found = match self.text().char_indices().nth(LONGEST) {
            _ if self.is_array() => "an array",
            _ if self.is_object() => "an object",
            Some((cut, _)) => &format!("{}...", &self.text()[..cut]),
            None => self.text(),
        };
        Error::invalid_value(format_args!("expected {expected}, found {found}"))
    }

    /// Returns the contents of a string, with its escapes decoded.
    ///
    /// # Errors
    ///
    /// The value is not a string, or contains a lone surrogate.
    #[inline]
    pub fn string(self) -> Result<Cow<'a, str>> {
        match self.text.get(1..self.text.len().wrapping_sub(1)) {
            Some(plain) if self.is_string() && !self.may_have_escapes => Ok(plain.into()),
            _ => self.unescaped(),
        }
    }

    fn unescaped(self) -> Result<Cow<'a, str>> {
        let inside = self.text().strip_prefix('"').and_then(|text| text.strip_suffix('"'));
        let inside = inside.ok_or_else(|| self.mismatch("a string"))?;
        if !inside.contains('\\') {
            return Ok(inside.into());
        }
        let unescaped = Deserializer::from_str(self.text()).deserialize_bytes(Unescaped);
        match unescaped.map_err(Error::invalid_value)? {
            (text, has_surrogate) if self.lossy || !has_surrogate => Ok(text.into()),
            _ => Err(Error::new(ErrorKind::LoneSurrogate, "the string has a lone surrogate")
                .with_remedy(format_args!("`{}` replaces it by U+FFFD", Setting::LOSSY_STRINGS))),
        }
    }

    /// Iterates over the items of an array, or over the alternating keys and values of an object.
    #[inline]
    pub(crate) fn members(self) -> MemberIter<'a> {
        let has_members = self.is_array() || self.is_object();
        MemberIter {
            text: self.text,
            at: if has_members { 1 } else { self.text.len() },
            tokens: self.tokens.get(1..).unwrap_or_default(),
            is_object: self.is_object(),
            is_at_value: false,
            lossy: self.lossy,
        }
    }

    /// Returns the number of items in an array, or of keys in an object.
    #[inline]
    pub(crate) fn len(self) -> usize {
        match self.tokens.first() {
            Some(own) => own.members as usize,
            None => self.members().count() / if self.is_object() { 2 } else { 1 },
        }
    }

    /// Iterates over the keys and values of an object. A key may occur more than once.
    #[inline]
    pub(crate) fn pairs(self) -> impl Iterator<Item = (Self, Self)> {
        let mut members = self.members();
        std::iter::from_fn(move || members.next().zip(members.next()))
    }

    /// Iterates over all values at any depth that are neither arrays nor objects, including the
    /// keys of objects.
    pub fn leaves(self) -> impl Iterator<Item = Self> {
        let mut unvisited = vec![self];
        std::iter::from_fn(move || {
            loop {
                let json = unvisited.pop()?;
                if !json.is_array() && !json.is_object() {
                    return Some(json);
                }
                unvisited.extend(json.members());
            }
        })
    }

    /// The items of an array.
    ///
    /// # Errors
    ///
    /// The value is not an array.
    pub fn array(self) -> Result<Vec<Self>> {
        if self.is_array() { Ok(self.members().collect()) } else { Err(self.mismatch("an array")) }
    }

    /// The items of an array that must have `len` of them.
    #[inline]
    pub(crate) fn items(self, len: usize) -> Result<MemberIter<'a>> {
        match self.len() {
            _ if !self.is_array() => Err(self.mismatch("an array")),
            found if found == len => Ok(self.members()),
            found => Err(Error::invalid_value(format_args!(
                "expected an array of {len}, found one of {found}"
            ))),
        }
    }

    pub(crate) fn array_of(self, len: usize) -> Result<Vec<Self>> {
        self.items(len).map(Vec::from_iter)
    }

    /// The keys and values of an object, in order.
    ///
    /// # Errors
    ///
    /// The value is not an object, or has a duplicate key.
    pub fn object(self) -> Result<Vec<(Cow<'a, str>, Self)>> {
        if !self.is_object() {
            return Err(self.mismatch("an object"));
        }
        let entries = self.pairs().map(|(key, value)| Ok((key.string()?, value)));
        let entries: MemberList<'a> = entries.collect::<Result<_>>()?;
        let mut seen = HashSet::with_capacity(entries.len());
        match entries.iter().find(|(key, _)| !seen.insert(&**key)) {
            Some((key, _)) => Err(given_twice(key)),
            None => Ok(entries),
        }
    }

    /// The value under `key`, if this is an object with no other key.
    #[inline]
    pub fn only_member(self, key: &str) -> Option<Self> {
        if !self.is_object() || self.tokens.first().is_some_and(|own| own.members != 1) {
            return None;
        }
        let mut members = self.members();
        if members.next()?.string().ok()? != key {
            return None;
        }
        members.next().filter(|_| members.next().is_none())
    }

    /// Returns the key and the value, if this is an object with exactly one member.
    #[inline]
    pub(crate) fn only_entry(self) -> Option<(Cow<'a, str>, Self)> {
        let (key, value) = (self.is_object() && self.len() == 1).then(|| self.pairs().next())??;
        Some((key.string().ok()?, value))
    }
}

#[cold]
pub(crate) fn given_twice(key: &str) -> Error {
    Error::invalid_value(format_args!("the key `{key}` is given twice"))
}

#[derive(Clone)]
pub(crate) struct MemberIter<'a> {
    text: &'a str,
    at: usize,
    tokens: &'a [JsonToken],
    is_object: bool,
    /// Whether the iterator is in an object and has just returned a key.
    is_at_value: bool,
    lossy: bool,
}

impl<'a> Iterator for MemberIter<'a> {
    type Item = Json<'a>;

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn next(&mut self) -> Option<Json<'a>> {
        let bytes = self.text.as_bytes();
        let mut start = self.at;
        while matches!(bytes.get(start)?, 0..=b' ' | b',' | b':') {
            start += 1;
        }
        let mut may_have_escapes = false;
        let mut tokens = &[][..];
        let has_token = self.is_at_value || matches!(bytes[start], b'[' | b'{');
        self.is_at_value = self.is_object && !self.is_at_value;
        self.at = match (bytes[start], self.tokens.first().filter(|_| has_token)) {
            (_, Some(own)) => {
                (tokens, self.tokens) = self.tokens.split_at(1 + own.nested as usize);
                may_have_escapes = own.value.has_escapes();
                start + own.value.end() - own.value.start()
            }
            (b'"', _) => string_end(bytes, start + 1, |at| {
                may_have_escapes = true;
                Some(at + 2)
            })?,
            (b'-' | b'0'..=b'9', _) => index::number_end(bytes, start)?,
            (b'[' | b'{', None) => container_end(bytes, start)?,
            (b']' | b'}', _) => return None,
            _ => {
                start
                    + bytes[start..]
                        .iter()
                        .take_while(|byte| byte.is_ascii_alphabetic())
                        .count()
                        .max(1)
            }
        };
        let text = self.text.get(start..self.at)?;
        Some(Json { text, tokens, may_have_escapes, lossy: self.lossy })
    }
}

fn container_end(json: &[u8], mut at: usize) -> Option<usize> {
    let mut depth = 0usize;
    loop {
        at += 1;
        match json.get(at - 1)? {
            b'"' => at = string_end(json, at, |at| Some(at + 2))?,
            b']' | b'}' if depth == 1 => return Some(at),
            b']' | b'}' => depth -= 1,
            b'[' | b'{' => depth += 1,
            _ => {}
        }
    }
}

/// A visitor that returns a string with U+FFFD for each lone surrogate, and whether it found any.
struct Unescaped;

impl de::Visitor<'_> for Unescaped {
    type Value = (String, bool);

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a string")
    }

    /// serde_json passes a lone surrogate as three bytes that are not UTF-8, starting with 0xED.
    fn visit_bytes<E>(self, bytes: &[u8]) -> Result<Self::Value, E> {
        let mut text = String::new();
        let mut has_surrogate = false;
        for chunk in bytes.utf8_chunks() {
            text += chunk.valid();
            if chunk.invalid().starts_with(&[0xed]) {
                text.push(char::REPLACEMENT_CHARACTER);
                has_surrogate = true;
            }
        }
        Ok((text, has_surrogate))
    }
}
