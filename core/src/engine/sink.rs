//! Reading records piece by piece, to convert them to another format without building a [`Value`].

use crate::bytes::leaf::Scalar;
use crate::error::Result;
use crate::types::value::Value;

/// A value that is about to be read.
pub trait Input: Sized {
    /// Reads the value, and calls the one method of `sink` that fits it.
    ///
    /// # Errors
    ///
    /// The bytes are invalid, or the sink fails.
    fn read(self, sink: impl Sink) -> Result<()>;

    /// Reads the whole value as a dynamic [`Value`].
    ///
    /// # Errors
    ///
    /// The bytes are invalid.
    fn into_value(self) -> Result<Value>;
}

/// The elements, entries or fields of a value. Each must be read before the next is asked for.
pub trait Inputs {
    /// Returns the next part and its position. A map's keys are at the even positions, each
    /// followed by its value. Fields come in written order, which may differ from the order of
    /// their positions.
    ///
    /// # Errors
    ///
    /// The bytes are invalid.
    fn next(&mut self) -> Result<Option<(usize, impl Input)>>;
}

/// Receives one value, whichever backend wrote it.
///
/// The value has the type that `ExecutionConfig::describe` returns. A sink does not see a Nullable,
/// a backend's part that has a shape, or an `Option` that is not nested: it receives either a null
/// or the value inside. A sink must read every part that it is given, and is responsible for adding
/// the part to the path of an error.
pub trait Sink: Sized {
    /// Takes Java's null or Rust's `None`.
    fn null(self) -> Result<()>;

    /// Takes a value of a basic type.
    fn scalar(self, scalar: &Scalar<'_>) -> Result<()>;

    /// Takes a string. `ahead` starts with the string's bytes and may extend past them, so that a
    /// sink can copy whole machine words.
    #[inline]
    fn text(self, text: &str, ahead: &[u8]) -> Result<()> {
        let _ = ahead;
        self.scalar(&Scalar::String(text.into()))
    }

    /// Takes a `byte[]`.
    fn bytes(self, bytes: &[u8]) -> Result<()>;

    /// Takes a `Some` whose content [can be null itself](crate::descriptor::Graph::has_own_null).
    fn some(self, content: impl Input) -> Result<()>;

    /// Takes an array, a list or a set.
    fn items(self, items: impl Inputs) -> Result<()>;

    /// Takes a map.
    fn entries(self, entries: impl Inputs) -> Result<()>;

    /// Takes a struct, a tuple, a Row, or a variant of an enum, a union, an Either or a Scala
    /// Option. `variant` is the Row's kind or the variant's index. In a serde-only part, this
    /// method receives an extension value as two fields: its tag and its bytes.
    fn record(self, variant: usize, fields: impl Inputs) -> Result<()>;

    /// Takes a value that has already been read whole. Any part may arrive this way. Subclasses
    /// always do, as do the parts of a backend that has no [`Format`](crate::backend::Format), such
    /// as Kryo.
    fn value(self, value: &Value) -> Result<()>;
}

impl Input for &Value {
    #[inline]
    fn read(self, sink: impl Sink) -> Result<()> {
        sink.value(self)
    }

    fn into_value(self) -> Result<Value> {
        Ok(self.clone())
    }
}

/// Lets an implementation of [`Sink::value`] pass a value's parts to the sink's other methods.
impl<'a, I: Iterator<Item = &'a Value>> Inputs for std::iter::Enumerate<I> {
    #[inline]
    fn next(&mut self) -> Result<Option<(usize, impl Input)>> {
        Ok(Iterator::next(self))
    }
}

/// A sink that reads a value and ignores it.
#[derive(Clone, Copy, Debug)]
pub struct Discard;

impl Sink for Discard {
    fn null(self) -> Result<()> {
        Ok(())
    }

    fn scalar(self, _: &Scalar<'_>) -> Result<()> {
        Ok(())
    }

    fn bytes(self, _: &[u8]) -> Result<()> {
        Ok(())
    }

    fn some(self, content: impl Input) -> Result<()> {
        content.read(self)
    }

    fn items(self, mut items: impl Inputs) -> Result<()> {
        while let Some((_, item)) = items.next()? {
            item.read(self)?;
        }
        Ok(())
    }

    fn entries(self, entries: impl Inputs) -> Result<()> {
        self.items(entries)
    }

    fn record(self, _: usize, fields: impl Inputs) -> Result<()> {
        self.items(fields)
    }

    fn value(self, _: &Value) -> Result<()> {
        Ok(())
    }
}
