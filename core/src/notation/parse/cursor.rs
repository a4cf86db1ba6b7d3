//! A cursor over the text of a type, and parse errors that point at its position.

use std::fmt::Display;

use crate::error::{Error, ErrorKind, Result};

pub(crate) struct TextCursor<'a> {
    text: &'a str,
    rest: &'a str,
    depth: usize,
}

impl<'a> TextCursor<'a> {
    pub(crate) fn new(text: &'a str) -> Self {
        Self { text, rest: text.trim_start(), depth: 0 }
    }

    /// The offset of the next token.
    pub(crate) fn here(&self) -> usize {
        self.text.len() - self.rest.len()
    }

    pub(crate) fn rest(&self) -> &'a str {
        self.rest
    }

    pub(crate) fn advance(&mut self, len: usize) -> &'a str {
        let (taken, rest) = self.rest.split_at(len);
        self.rest = rest.trim_start();
        taken
    }

    pub(crate) fn eat(&mut self, mark: &str) -> bool {
        self.rest.starts_with(mark).then(|| self.advance(mark.len())).is_some()
    }

    pub(crate) fn expect(&mut self, mark: &str) -> Result<()> {
        if self.eat(mark) { Ok(()) } else { Err(self.expected(format_args!("`{mark}`"))) }
    }

    /// Returns the next run of characters for which `in_word` is true, without consuming it.
    pub(crate) fn peek(&self, in_word: impl Fn(char) -> bool) -> &'a str {
        &self.rest[..self.rest.find(|c| !in_word(c)).unwrap_or(self.rest.len())]
    }

    pub(crate) fn number<N: std::str::FromStr>(&mut self) -> Result<N> {
        let digits = self.peek(|c| c.is_ascii_digit());
        let number = digits.parse().map_err(|_| self.expected("a number that is not too large"))?;
        self.advance(digits.len());
        Ok(number)
    }

    pub(crate) fn end(&self) -> Result<()> {
        if self.rest.is_empty() { Ok(()) } else { Err(self.expected("the end of the type")) }
    }

    /// Enters a nested type, and checks the depth limit. On success, the caller must later call
    /// [`leave`](Self::leave).
    pub(crate) fn enter(&mut self) -> Result<()> {
        const MAX_DEPTH: usize = 200;
        self.depth += 1;
        if self.depth <= MAX_DEPTH {
            return Ok(());
        }
        let error =
            self.error_at(self.here(), format_args!("the type nests more than {MAX_DEPTH} deep"));
        let message = error.message().to_owned();
        Err(error.restated(ErrorKind::LimitExceeded, message))
    }

    pub(crate) fn leave(&mut self) {
        self.depth -= 1;
    }

    pub(crate) fn expected(&self, what: impl Display) -> Error {
        let found = match self.peek(char::is_alphanumeric).chars().count().clamp(1, 40) {
            _ if self.rest.is_empty() => "the end".into(),
            len => format!("`{}`", self.rest.chars().take(len).collect::<String>()),
        };
        self.error_at(self.here(), format_args!("expected {what}, found {found}"))
    }

    /// Creates a parse error at `offset`. The error keeps the offset, so that the caller can tell
    /// which of two grammars parsed further.
    pub(crate) fn error_at(&self, offset: usize, message: impl Display) -> Error {
        let column = self.text[..offset].chars().count() + 1;
        Error::invalid_type(format_args!("column {column}: {message}")).at(offset)
    }
}
