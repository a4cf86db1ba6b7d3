//! Splits a stream into JSON values, wherever its lines break.

use std::fmt;
use std::io::{self, Read};

use serde_json::Deserializer;
use serde_json::value::RawValue;
use typeloom::backend::Fault;

use crate::failure::{Failure, Result};
use crate::io::text;

/// Where a value starts. Both count from 1.
#[derive(Clone, Copy)]
pub struct Place {
    record: u64,
    line: u64,
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "record {}, line {}", self.record, self.line)
    }
}

/// The text that has arrived and is not used up.
struct Text<R> {
    source: R,
    buffer: Vec<u8>,
    start: usize,
    end: usize,
    /// The line of `start`, and how many bytes of that line are before it.
    line: u64,
    column: usize,
    /// Why nothing more will arrive. A failure waits until the values before it have been taken.
    ending: Option<io::Result<()>>,
}

impl<R: Read> Text<R> {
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

    /// Reads until twice as much is pending, so that a long value is not tried too often.
    fn fill(&mut self) {
        const CHUNK: usize = 256 << 10;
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

    fn refusal(mut self, record: u64, error: &serde_json::Error) -> Failure {
        let is_bare_text = !matches!(self.pending(), [b'{' | b'[' | b'"', ..]);
        self.consume(self.offset_of(error));
        let place = Place { record, line: self.line };
        // Python and Java write these bare.
        let mut numbers = ["NaN", "Infinity"].into_iter();
        if let Some(word) = numbers.find(|word| self.pending().starts_with(word.as_bytes())) {
            return Failure::Data(format!(
                "{place}: a bare `{word}` is not JSON; put it in quotes, as in \"{word}\""
            ));
        }
        // serde_json counts lines from the start of the record.
        let error = error.to_string();
        let reason = error.rsplit_once(" at line ").map_or(&*error, |(reason, _)| reason);
        let quotes = "; a string needs its double quotes, which `jq -R .` puts around each line";
        let remedy = if is_bare_text { quotes } else { "" };
        let column = self.column + 1;
        not_json(place, format_args!("{reason} at line {} column {column}{remedy}", self.line))
    }
}

fn not_json(place: Place, reason: impl fmt::Display) -> Failure {
    Failure::Data(format!("{place}: this is not JSON in UTF-8 or UTF-16: {reason}"))
}

pub fn for_each_text(
    source: impl Read,
    max_record_bytes: usize,
    mut take: impl FnMut(Place, &RawValue) -> Result<()>,
) -> Result<()> {
    // Names and indentation make JSON far longer than its record, but not without bound.
    let longest = max_record_bytes.saturating_mul(256).max(1 << 20);
    let source = text::as_utf8(source)?;
    let mut text =
        Text { source, buffer: vec![], start: 0, end: 0, line: 1, column: 0, ending: None };
    let mut record = 1;
    loop {
        let is_blank = |byte: &&u8| matches!(byte, b' ' | b'\t' | b'\r' | b'\n');
        text.consume(text.pending().iter().take_while(is_blank).count());
        let place = Place { record, line: text.line };
        let pending = text.pending();
        let is_all = matches!(text.ending, Some(Ok(())));
        // More digits may follow a number, and more text may mend an error near the end.
        let is_whole = |json: &str| json.len() < pending.len() || json.ends_with(['"', ']', '}']);
        let is_certain = |error| text.offset_of(error) + "Infinity".len() < pending.len();
        match Deserializer::from_slice(pending).into_iter::<&RawValue>().next() {
            Some(Ok(json)) if json.get().len() > longest => {}
            Some(Ok(json)) if is_all || is_whole(json.get()) => {
                take(place, json)?;
                text.consume(json.get().len());
                record += 1;
                continue;
            }
            Some(Err(ref error)) if is_all || is_certain(error) => {
                return Err(text.refusal(record, error));
            }
            _ => {}
        }
        match text.ending {
            _ if pending.len() > longest => {
                return Err(Failure::data(place, Fault::TooLarge.into()));
            }
            Some(ending) => return ending.map_err(|error| not_json(place, error)),
            None => text.fill(),
        }
    }
}
