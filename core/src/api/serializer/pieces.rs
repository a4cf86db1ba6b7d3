//! Records of any backend piece by piece, for code that turns them into another format or back.

use std::io::{Read, Write};
use std::sync::Arc;

use super::{Deserializer, RecordReader, RecordWriter, Serializer};
use crate::bytes::wire::{Reader, Writer};
use crate::engine::steps::{MAX_UNCOUNTED_VALUES, Output, RecordInput, Tree};
use crate::error::Result;
use crate::types::value::Value;

impl Serializer<Value> {
    /// Calls `take` to read the record at the start of `input` into a
    /// [`Sink`](crate::backend::Sink), and advances `input` past it.
    ///
    /// If `take` fails, it must undo its partial output and return the error. It may then be called
    /// a second time for the same record, for example if the record uses an unusual encoding of its
    /// format.
    ///
    /// ```
    /// use typeloom::backend::{Discard, Input};
    ///
    /// let list: typeloom::TypeInformation = "List<Short>".parse()?;
    /// let serializer = list.create_serializer(&typeloom::ExecutionConfig::new())?;
    /// let mut input = &[0, 0, 0, 1, 0, 7, 99][..];
    /// serializer.read_with(&mut input, |record| record.read(Discard))?;
    /// assert_eq!(input, [99]);
    /// # Ok::<(), typeloom::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// As for [`deserialize_next`](Self::deserialize_next), or `take` fails.
    #[inline]
    pub fn read_with(
        &self,
        input: &mut &[u8],
        take: impl FnMut(RecordInput<'_, '_>) -> Result<()>,
    ) -> Result<()> {
        self.deserializer.read_with(input, take)
    }

    /// Appends the record that `give` writes to its [`Output`]. If that fails, `give` may be called
    /// a second time to find the cause.
    ///
    /// ```
    /// use typeloom::backend::Scalar;
    ///
    /// let list: typeloom::TypeInformation = "List<Short>".parse()?;
    /// let serializer = list.create_serializer(&typeloom::ExecutionConfig::new())?;
    /// let mut record = Vec::new();
    /// serializer.write_with(&mut record, |list| list.items(1, |_, item| item.scalar(Scalar::Short(7))))?;
    /// assert_eq!(record, [0, 0, 0, 1, 0, 7]);
    /// # Ok::<(), typeloom::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// As for [`serialize`](Self::serialize), or `give` fails.
    #[inline]
    pub fn write_with(
        &self,
        buffer: &mut Vec<u8>,
        mut give: impl FnMut(Output<'_, '_>) -> Result<()>,
    ) -> Result<()> {
        {
            let mut w = Writer::new(buffer, self.limits());
            match give(Output::of_record(self.deserializer.tree(), &mut w)) {
                Ok(()) if w.finish().is_ok() => return Ok(()),
                Err(error) if !error.is_declined() => return Err(error),
                _ => {}
            }
        }
        self.serialize(&Output::collect(give)?, buffer)
    }
}

impl Deserializer<Value> {
    /// See [`Serializer::read_with`].
    #[inline]
    pub fn read_with(
        &self,
        input: &mut &[u8],
        mut take: impl FnMut(RecordInput<'_, '_>) -> Result<()>,
    ) -> Result<()> {
        self.try_read_with(input, &mut take).unwrap_or_else(|| self.interpret_with(input, take))
    }

    #[inline]
    fn tree(&self) -> &Tree {
        self.tree.get_or_init(|| Arc::new(Tree::for_streaming(&self.program)))
    }

    /// Reads the record through the tree of steps. Returns `None` if a step fails, so that the
    /// interpreter must take over.
    #[inline]
    fn try_read_with(
        &self,
        input: &mut &[u8],
        take: impl FnOnce(RecordInput<'_, '_>) -> Result<()>,
    ) -> Option<Result<()>> {
        let mut r = Reader::new(input, &self.limits);
        match take(RecordInput::of_bytes(self.tree(), &mut r)) {
            Ok(()) => *input = &input[r.offset()..],
            Err(error) if !error.is_declined() => return Some(Err(error)),
            // Many values were read before the failure. Count them first, so that a record past the
            // limit is rejected before the interpreter builds them.
            Err(_)
                if self.limits.dynamic_values - r.budget.dynamic_values > MAX_UNCOUNTED_VALUES =>
            {
                return self.count_values(input).err().map(Err);
            }
            Err(_) => return None,
        }
        Some(Ok(()))
    }

    #[cold]
    fn interpret_with(
        &self,
        input: &mut &[u8],
        take: impl FnOnce(RecordInput<'_, '_>) -> Result<()>,
    ) -> Result<()> {
        let mut rest = *input;
        let mut value = Value::Null;
        self.interpret(&mut rest, &mut value)?;
        take(RecordInput::of_value(&value))?;
        *input = rest;
        Ok(())
    }
}

impl<R: Read> RecordReader<R, Value> {
    /// Calls `take` to read the next record, as [`Serializer::read_with`] does. Returns `false` at
    /// the end of the stream.
    ///
    /// # Errors
    ///
    /// As for the iterator, or `take` fails. Offsets count from the start of the stream.
    #[inline]
    pub fn read_with(
        &mut self,
        mut take: impl FnMut(RecordInput<'_, '_>) -> Result<()>,
    ) -> Result<bool> {
        let read = self.read(false, |deserializer, input, must_explain| {
            match deserializer.try_read_with(input, &mut take) {
                None if must_explain => Some(deserializer.interpret_with(input, &mut take)),
                read => read,
            }
        });
        read.map(|read| read.is_some())
    }
}

impl<W: Write> RecordWriter<W, Value> {
    /// Writes the record that `give` produces, as [`Serializer::write_with`] does.
    ///
    /// # Errors
    ///
    /// As for [`write`](Self::write), or `give` fails.
    #[inline]
    pub fn write_with(&mut self, give: impl FnMut(Output<'_, '_>) -> Result<()>) -> Result<()> {
        self.append(|serializer, buffer| serializer.write_with(buffer, give))
    }
}
