//! Steps: functions that write and read one place in a type, picked when a serializer is made.
//!
//! A format gives a [`Frame`] for each place, and a Rust type gives its [`Shape`]. The engine joins
//! the two. Like a type's compiled native code, a step fails without saying why. The interpreter
//! then goes over the record again to find the path and the reason.

mod frame;
mod leaf;
mod raw;
mod scopes;
mod tags;

use std::any::Any;
use std::sync::Arc;

pub use frame::{Blocks, FieldFrame, Frame, Scope};
pub(crate) use leaf::{BorrowedBytes, BorrowedText, TypedLeaf};
pub use leaf::{Carrier, Leaf};
pub use raw::{AnyStep, EnumSteps, RustField, RustStruct, ValueType};
pub(crate) use raw::{
    Cycles, FieldStep, KeyStep, Keyed, LeafKey, Lens, Linked, read_slot, write_any,
};
pub use scopes::Delimited;
pub(crate) use scopes::PayloadLength;
pub(crate) use tags::ConstantBytes;
pub use tags::{Tags, bytes_of};

use crate::bytes::wire::{Reader, Writer};

/// Writes and reads the values of one place in a type.
pub trait Step<T>: Send + Sync + 'static {
    /// Writes one value.
    fn write(&self, value: &T, w: &mut Writer<'_>) -> Option<()>;

    /// Reads one value.
    fn read(&self, r: &mut Reader<'_>) -> Option<T>;

    /// Reads one value into `value`, whose allocations may be reused.
    #[inline]
    fn read_into(&self, value: &mut T, r: &mut Reader<'_>) -> Option<()> {
        *value = self.read(r)?;
        Some(())
    }
}

/// A step that does not know its Rust type. A slot is an empty `Option<T>`, or a `T` to overwrite.
pub(crate) trait SlotStep: Send + Sync + 'static {
    fn write(&self, value: &dyn Any, w: &mut Writer<'_>) -> Option<()>;

    fn read(&self, slot: &mut dyn Any, r: &mut Reader<'_>) -> Option<()>;
}

/// The parts of a Rust type, and how to build the type's step from the steps of those parts.
pub enum Shape {
    /// A basic type.
    Leaf(Box<dyn FnOnce(Leaf) -> Option<AnyStep>>),
    /// An `Option`. The function gets no tags if the layout is not nullable.
    Option(ValueType, fn(Option<Tags>, AnyStep) -> Option<AnyStep>),
    /// An array, a list or a set.
    Items(ValueType, fn(Arc<dyn Blocks>, AnyStep) -> Option<AnyStep>),
    /// A map.
    Entries([ValueType; 2], fn(Arc<dyn Blocks>, [AnyStep; 2]) -> Option<AnyStep>),
    /// A struct or a tuple.
    Struct(RustStruct),
    /// An enum, with the types of each variant's fields.
    Enum(&'static [&'static [ValueType]], fn(EnumSteps) -> AnyStep),
}
