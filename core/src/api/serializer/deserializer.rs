//! The reading half of a serializer.

use std::fmt;
use std::io;
use std::sync::{Arc, OnceLock};

use super::RecordReader;
use crate::bytes::step::Linked;
use crate::bytes::wire::{Flag, Limits, NativePosition, Reader};
use crate::engine::Program;
use crate::engine::steps::{self, MAX_UNCOUNTED_VALUES, Tree};
use crate::error::{Error, ErrorKind, Limit, Result};
use crate::rust::typed::TypeInfo;
use crate::types::access::{Slot, built};

/// Reads records that were written under an older snapshot as values of `T`.
///
/// It has the read methods of [`Serializer`](super::Serializer), and cannot write.
pub struct Deserializer<T> {
    pub(crate) program: Arc<Program>,
    pub(crate) limits: Limits,
    /// Whether `T`'s compiled native code handles the whole record.
    pub(super) compiled: bool,
    /// The steps for a type that is not compiled. `None` if the type is compiled, or if the
    /// interpreter handles all of it.
    pub(super) steps: Option<Arc<Linked<T>>>,
    /// The tree for records that are read or written piece by piece. It is linked on first use.
    pub(super) tree: OnceLock<Arc<Tree>>,
}

impl<T: TypeInfo> Deserializer<T> {
    pub(crate) fn new(program: Program, limits: Limits) -> Self {
        let compiled = program.is_compiled();
        let program = Arc::new(program);
        let steps = if compiled { None } else { steps::link(&program, Flag::None).map(Arc::new) };
        Self { program, limits, compiled, steps, tree: OnceLock::new() }
    }

    /// See [`Serializer::deserialize`](super::Serializer::deserialize).
    #[inline]
    pub fn deserialize(&self, bytes: &[u8]) -> Result<T> {
        if self.compiled && bytes.len() <= self.limits.record_bytes {
            let mut r = Reader::new(bytes, &self.limits);
            if let Some(value) = T::native_read(NativePosition::PLAIN, &mut r)
                && r.rest().is_empty()
            {
                return Ok(value);
            }
        }
        if let Some(steps) = self.steps.as_ref().filter(|_| bytes.len() <= self.limits.record_bytes)
        {
            let mut r = self.reader_for_steps(bytes);
            if let Some(value) = steps.read(&mut r)
                && r.rest().is_empty()
            {
                return Ok(value);
            }
        }
        // The interpreter gets a separate slot, so that the fast paths can keep `value` in
        // registers.
        built(|slot| self.interpret_exactly(bytes, slot))
    }

    /// See [`Serializer::deserialize_next`](super::Serializer::deserialize_next).
    #[inline]
    pub fn deserialize_next(&self, input: &mut &[u8]) -> Result<T> {
        match self.try_next(input) {
            Some(value) => Ok(value),
            None => built(|slot| self.interpret(input, slot)),
        }
    }

    /// See [`Serializer::deserialize_into`](super::Serializer::deserialize_into).
    #[inline]
    pub fn deserialize_into(&self, value: &mut T, input: &mut &[u8]) -> Result<()> {
        self.try_next_into(value, input).map_or_else(|| self.interpret(input, value), Ok)
    }

    /// Reads the next record by compiled code or by steps, which give no reason for a failure.
    #[inline(always)]
    pub(super) fn try_next(&self, input: &mut &[u8]) -> Option<T> {
        if self.compiled {
            return advance_by(input, Reader::new(input, &self.limits), |r| {
                T::native_read(NativePosition::PLAIN, r)
            });
        }
        advance_by(input, self.reader_for_steps(input), |r| self.steps.as_ref()?.read(r))
    }

    #[inline(always)]
    pub(super) fn try_next_into(&self, value: &mut T, input: &mut &[u8]) -> Option<()> {
        if self.compiled {
            let r = Reader::new(input, &self.limits);
            return advance_by(input, r, |r| T::native_read_into(value, NativePosition::PLAIN, r));
        }
        advance_by(input, self.reader_for_steps(input), |r| {
            self.steps.as_ref()?.read_into(value, r)
        })
    }

    /// Creates a reader with a lower limit on dynamic values. A record past that limit is left to
    /// the interpreter, which counts the values before it builds them.
    #[inline]
    fn reader_for_steps<'a>(&self, input: &'a [u8]) -> Reader<'a> {
        let dynamic_values = self.limits.dynamic_values.min(MAX_UNCOUNTED_VALUES);
        Reader::new(input, &Limits { dynamic_values, ..self.limits })
    }

    /// See [`Serializer::skip`](super::Serializer::skip).
    pub fn skip<'a>(&self, input: &mut &'a [u8]) -> Result<&'a [u8]> {
        advance(input, &self.limits, |r| self.program.skip(self.program.root(), Flag::None, r))
    }

    /// See [`Serializer::reader`](super::Serializer::reader).
    pub fn reader<R: io::Read>(&self, input: R) -> RecordReader<R, T> {
        RecordReader::new(self.clone(), input)
    }

    #[inline(never)]
    fn interpret_exactly(&self, bytes: &[u8], slot: Slot<'_>) -> Result<()> {
        let mut rest = bytes;
        self.interpret(&mut rest, slot)?;
        if rest.is_empty() {
            Ok(())
        } else {
            Err(trailing(rest.len()).at(bytes.len() - rest.len()))
        }
    }

    #[inline(never)]
    pub(super) fn interpret(&self, input: &mut &[u8], slot: Slot<'_>) -> Result<()> {
        let dynamic_values = self.limits.dynamic_values.min(MAX_UNCOUNTED_VALUES);
        match self.read(input, &Limits { dynamic_values, ..self.limits }, slot) {
            Err(error)
                if has_too_many_values(&error) && dynamic_values < self.limits.dynamic_values =>
            {
                self.count_and_read(input, slot)
            }
            read => read,
        }
    }

    #[cold]
    fn count_and_read(&self, input: &mut &[u8], slot: Slot<'_>) -> Result<()> {
        self.count_values(input)?;
        let mut r = Reader::new(input, &self.limits);
        match self.steps.as_ref().and_then(|steps| steps.read_slot(slot, &mut r)) {
            Some(()) => *input = &input[r.offset()..],
            None => self.read(input, &self.limits, slot)?,
        }
        Ok(())
    }

    /// Skips over the record, and fails if it exceeds the limit on dynamic values. Skipping can
    /// miss values and invalid bytes, so reading checks both again.
    #[cold]
    pub(super) fn count_values(&self, mut input: &[u8]) -> Result<()> {
        match advance(&mut input, &self.limits, |r| self.program.count_values(r)) {
            Err(error) if has_too_many_values(&error) => Err(error),
            _ => Ok(()),
        }
    }

    #[inline]
    fn read(&self, input: &mut &[u8], limits: &Limits, slot: Slot<'_>) -> Result<()> {
        let read = |r: &mut Reader<'_>| {
            if self.compiled {
                self.program.diagnose(r, slot)
            } else {
                self.program.read(self.program.root(), Flag::None, r, slot)
            }
        };
        advance(input, limits, read).map(drop)
    }
}

#[inline(always)]
fn advance_by<V>(
    input: &mut &[u8],
    mut r: Reader<'_>,
    read: impl FnOnce(&mut Reader<'_>) -> Option<V>,
) -> Option<V> {
    let value = read(&mut r)?;
    *input = &input[r.offset()..];
    Some(value)
}

fn has_too_many_values(error: &Error) -> bool {
    error.limit() == Some(Limit::DynamicValues)
}

/// Runs `read` on the record at the start of `input`, and splits that record off.
#[inline]
pub(crate) fn advance<'a>(
    input: &mut &'a [u8],
    limits: &Limits,
    read: impl FnOnce(&mut Reader<'a>) -> Result<()>,
) -> Result<&'a [u8]> {
    let mut r = Reader::new(input, limits);
    let available = r.rest().len();
    match read(&mut r) {
        Ok(()) => {
            let (record, rest) = input.split_at(r.offset());
            *input = rest;
            Ok(record)
        }
        // No further input could make this record valid.
        Err(error)
            if error.kind() == ErrorKind::UnexpectedEnd
                && available.saturating_add(error.missing_bytes()) > limits.record_bytes =>
        {
            let problem = "by its own count, the record is larger than the size limit";
            Err(error.past_limit(Limit::RecordBytes, problem))
        }
        Err(error) => Err(error),
    }
}

#[cold]
fn trailing(len: usize) -> Error {
    Error::new(
        ErrorKind::TrailingBytes,
        format_args!(
            "{len} bytes are left after the record; to read several records, use `deserialize_next`"
        ),
    )
}

impl<T> Clone for Deserializer<T> {
    fn clone(&self) -> Self {
        Self {
            program: self.program.clone(),
            steps: self.steps.clone(),
            tree: self.tree.clone(),
            ..*self
        }
    }
}

impl<T> fmt::Debug for Deserializer<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Deserializer<{:#}>", self.program.info())
    }
}
