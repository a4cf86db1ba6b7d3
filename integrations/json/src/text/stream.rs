//! Splits a stream into JSON values, regardless of line breaks.

use std::fmt;
use std::io::{self, BufReader, Read};

use encoding_rs_rw::DecodingReader;
use serde::de::IgnoredAny;
use serde_json::Deserializer;
use typeloom::ExecutionConfig;
use typeloom::backend::{Fault, Limits};

use super::index::{JsonToken, MAX_LEN, measure};
use super::{Json, JsonLimits};
use crate::{Error, Position};

/// How much is read at a time.
const CHUNK: usize = 256 << 10;

/// Reads JSON values from a stream in UTF-8, or in UTF-16 with a byte-order mark.
pub struct Texts<R: Read> {
    source: DecodingReader<BufReader<R>>,
    allowed: JsonLimits,
    /// The most bytes that one value may have.
    longest: usize,
    lossy: bool,
    /// How many values have been returned.
    records: u64,
    /// The tokens of the most recent value.
    tokens: Vec<JsonToken>,
    /// The text from `start` to `end` has been read but not consumed yet.
    buffer: Vec<u8>,
    start: usize,
    end: usize,
    /// The line of `start`, and how many bytes of that line are before it.
    line: u64,
    column: usize,
    /// Set once the source has ended or failed. A failure is reported only after the values before
    /// it have been returned.
    ending: Option<io::Result<()>>,
}

impl<R: Read> Texts<R> {
    /// Creates a reader of the values in `source`. The limits of `config` apply to each value.
    pub fn new(source: R, config: &ExecutionConfig) -> Self {
        let limits = Limits::of(config);
        let source = BufReader::with_capacity(CHUNK / 4, source);
        Self {
            source: DecodingReader::new(source, encoding_rs::UTF_8.new_decoder()),
            allowed: JsonLimits::allowed_by(limits),
            // Names and indentation make JSON far longer than its record, but not without bound.
            longest: limits.record_bytes.saturating_mul(256).clamp(1 << 20, MAX_LEN - 1),
            lossy: config.has_lossy_strings(),
            records: 0,
            tokens: Vec::new(),
            buffer: Vec::new(),
            start: 0,
            end: 0,
            line: 1,
            column: 0,
            ending: None,
        }
    }

    /// The next value and where it starts, or `None` at the end.
    ///
    /// # Errors
    ///
    /// The text is not JSON, the value is past a limit, or the stream fails.
    #[inline]
    pub fn next_value(&mut self) -> Result<Option<(Position, Json<'_>)>, Error> {
        let Some(len) = self.wait_for_value()? else { return Ok(None) };
        let position = self.position();
        let start = self.start;
        self.consume(len);
        self.records += 1;
        let text = str::from_utf8(&self.buffer[start..start + len]);
        let text = text.map_err(|error| not_json(position, error))?;
        let json = Json { tokens: &self.tokens, lossy: self.lossy, ..Json::of_valid(text) };
        Ok(Some((position, json)))
    }

    fn position(&self) -> Position {
        Position { record: self.records + 1, line: Some(self.line) }
    }

    /// Reads until the pending text starts with a complete value, and returns the value's length.
    fn wait_for_value(&mut self) -> Result<Option<usize>, Error> {
        loop {
            let is_blank = |byte: &&u8| matches!(byte, b' ' | b'\t' | b'\r' | b'\n');
            if self.pending().starts_with(b"\n") {
                (self.start, self.line, self.column) = (self.start + 1, self.line + 1, 0);
            }
            if self.pending().first().is_some_and(|byte| is_blank(&byte)) {
                self.consume(self.pending().iter().take_while(is_blank).count());
            }
            let position = self.position();
            let pending = &self.buffer[self.start..self.end];
            let is_all = matches!(self.ending, Some(Ok(())));
            // More digits may follow a number.
            let is_whole =
                |len: usize| len < pending.len() || matches!(pending[len - 1], b'"' | b']' | b'}');
            let measured = measure(pending, self.allowed, &mut self.tokens);
            match measured.map_err(|fault| position.error(fault))? {
                Some(len) if len <= self.longest && (is_all || is_whole(len)) => {
                    return Ok(Some(len));
                }
                Some(_) => {}
                None => self.check_start(is_all)?,
            }
            if self.pending().len() > self.longest {
                return Err(position.error(Fault::TooLarge));
            }
            match self.ending.take() {
                Some(Ok(())) => return Ok(None),
                Some(Err(error)) if error.kind() == io::ErrorKind::InvalidData => {
                    return Err(not_json(position, error));
                }
                Some(Err(error)) => return Err(position.error(error)),
                None => self.fill(),
            }
        }
    }

    /// Uses serde_json to report what is wrong with the pending text, unless more input may
    /// complete it.
    #[cold]
    fn check_start(&mut self, is_all: bool) -> Result<(), Error> {
        let pending = self.pending();
        let is_certain = |error| self.offset_of(error) + "Infinity".len() < pending.len();
        match Deserializer::from_slice(pending).into_iter::<IgnoredAny>().next() {
            Some(Err(ref error)) if is_all || is_certain(error) => Err(self.refusal(error)),
            // The value is valid but too long to measure. Returning `Ok` would drop it silently.
            Some(Ok(_)) => Err(self.position().error(Fault::TooLarge)),
            _ => Ok(()),
        }
    }

    fn pending(&self) -> &[u8] {
        &self.buffer[self.start..self.end]
    }

    fn consume(&mut self, len: usize) {
        let mut column = self.column + len;
        let mut line = self.line;
        for at in memchr::memchr_iter(b'\n', &self.pending()[..len]) {
            line += 1;
            column = len - at - 1;
        }
        (self.line, self.column) = (line, column);
        self.start += len;
    }

    /// Reads until the pending text has doubled, so that a long value is not rescanned too often.
    fn fill(&mut self) {
        self.buffer.copy_within(self.start..self.end, 0);
        self.end -= std::mem::take(&mut self.start);
        let wanted = (2 * self.end).max(1);
        self.buffer.resize(self.buffer.len().max(wanted).max(CHUNK), 0);
        while self.end < wanted && self.ending.is_none() {
            match self.source.read(&mut self.buffer[self.end..]) {
                Ok(0) => self.ending = Some(Ok(())),
                Ok(len) => self.end += len,
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => self.ending = Some(Err(error)),
            }
        }
    }

    /// The offset in the pending text of the byte at which `error` was found.
    fn offset_of(&self, error: &serde_json::Error) -> usize {
        let breaks =
            memchr::memchr_iter(b'\n', self.pending()).take(error.line().saturating_sub(1));
        let line_start = breaks.last().map_or(0, |at| at + 1);
        (line_start + error.column()).saturating_sub(1).min(self.pending().len())
    }

    fn refusal(&mut self, error: &serde_json::Error) -> Error {
        let is_bare_text = !matches!(self.pending(), [b'{' | b'[' | b'"', ..]);
        self.consume(self.offset_of(error));
        let place = self.position();
        // Python and Java write these words without quotes.
        let mut numbers = ["NaN", "Infinity"].into_iter();
        if let Some(word) = numbers.find(|word| self.pending().starts_with(word.as_bytes())) {
            return place.error(typeloom::Error::invalid_data(format_args!(
                "a bare `{word}` is not JSON; put it in quotes, as in \"{word}\""
            )));
        }
        // serde_json counts lines from the start of the record.
        let own_place = format!(" at line {} column {}", error.line(), error.column());
        let reason = error.to_string().replace(&own_place, "");
        let quotes = "; a string needs its double quotes, which `jq -R .` puts around each line";
        let remedy = if is_bare_text { quotes } else { "" };
        let column = self.column + 1;
        not_json(place, format_args!("{reason} at line {} column {column}{remedy}", self.line))
    }
}

fn not_json(position: Position, reason: impl fmt::Display) -> Error {
    position.error(typeloom::Error::invalid_data(format_args!(
        "this is not JSON in UTF-8, or in UTF-16 with a byte-order mark: {reason}"
    )))
}

impl<R: Read> fmt::Debug for Texts<R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Texts").field("position", &self.position()).finish_non_exhaustive()
    }
}
