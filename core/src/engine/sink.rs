//! Records piece by piece, for code that turns them into another format with no [`Value`] between.

use crate::bytes::leaf::Scalar;
use crate::error::Result;
use crate::types::value::Value;

/// A value that is about to be read.
pub trait Input: Sized {
    /// Reads the value, and calls the one method of `sink` that fits it.
    ///
    /// # Errors
    ///
    /// The bytes are faulty, or the sink fails.
    fn read(self, sink: impl Sink) -> Result<()>;

    /// Reads all of it as a dynamic value.
    ///
    /// # Errors
    ///
    /// The bytes are faulty.
    fn into_value(self) -> Result<Value>;
}

/// The elements, entries or fields of a value. Each must be read before the next is asked for.
pub trait Inputs {
    /// The next part, with its position. A map's keys are at the even positions, each followed by its
    /// value. Fields come in the order of the bytes, which need not be that of their positions.
    ///
    /// # Errors
    ///
    /// The bytes are faulty.
    fn next(&mut self) -> Result<Option<(usize, impl Input)>>;
}

/// Takes one value of any backend.
///
/// Its type is the one that `ExecutionConfig::describe` gives. A sink is not told of a Nullable, of a
/// backend's part that has a shape, or of an `Option` that is not nested: it gets a null, or what is inside.
/// It must read all the parts that it is given, and adds them to the path of an error.
pub trait Sink: Sized {
    /// Takes Java's null or Rust's `None`.
    fn null(self) -> Result<()>;

    /// Takes a value of a basic type.
    fn scalar(self, scalar: &Scalar<'_>) -> Result<()>;

    /// Takes a string. `ahead` starts with its bytes and may go on, so that a sink can copy whole words.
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

    /// Takes a struct, a tuple, a Row of the kind `variant`, or that variant of an enum, a union, an
    /// Either or a Scala Option. In a serde-only part, it takes the tag and the bytes of an extension.
    fn record(self, variant: usize, fields: impl Inputs) -> Result<()>;

    /// Takes a value that has been read whole. That can happen in any place, and always does for
    /// subclasses and for a backend that has no [`Format`](crate::backend::Format), such as Kryo.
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

/// Numbered values, so that [`Sink::value`] can hand a value's parts to the sink's other methods.
impl<'a, I: Iterator<Item = &'a Value>> Inputs for std::iter::Enumerate<I> {
    #[inline]
    fn next(&mut self) -> Result<Option<(usize, impl Input)>> {
        Ok(Iterator::next(self))
    }
}

/// The sink that passes over a value.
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
