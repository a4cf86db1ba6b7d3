//! Values of types that are known only at run time.

mod access;
mod in_place;
mod names;
mod records;
mod self_describing;
mod tape;
mod union;

use std::borrow::Cow;

pub(crate) use access::{RowForm, ValueForm};
pub(crate) use access::{bind_row, bind_value, bind_values, is_dynamic};
pub use records::{Enum, Instance, Row, RowKind, Struct};
pub(crate) use tape::{Tape, TapeToken};
pub(crate) use union::Union;

use crate::bytes::leaf::{Scalar, Uuid, with_leaf_types};

macro_rules! value {
    ([$($(#[$doc:meta])* $leaf:ident($ty:ty),)*] $($rest:tt)*) => {
        /// A value of any type, for a serializer that is made from a descriptor alone.
        ///
        /// A value must have exactly the variant that its descriptor names: nothing is converted. A
        /// part that the fallback writes is made of the variants that fit the fallback's format,
        /// and the payload of a serializer that is not available is [`Bytes`](Self::Bytes).
        #[derive(Clone, Debug, Default, PartialEq)]
        #[non_exhaustive]
        pub enum Value {
            $($rest)*
            $($(#[$doc])* $leaf($ty),)*
        }

        $(impl From<$ty> for Value {
            fn from(value: $ty) -> Self {
                Self::$leaf(value)
            }
        })*

        impl Value {
            /// Returns this value as a scalar, if it is of a basic type.
            #[inline]
            pub fn as_scalar(&self) -> Option<Scalar<'_>> {
                Some(match self {
                    Self::Void => Scalar::Void,
                    Self::String(text) => Scalar::String(Cow::Borrowed(text)),
                    Self::Uuid(bits) => Scalar::Uuid(Uuid(*bits)),
                    $(Self::$leaf(value) => Scalar::$leaf(value.clone()),)*
                    _ => return None,
                })
            }

            /// Converts a scalar to a value. A lone surrogate becomes U+FFFD.
            #[inline]
            pub fn from_scalar(scalar: Scalar<'_>) -> Self {
                match scalar {
                    Scalar::Void => Self::Void,
                    Scalar::String(text) => Self::String(text.into_owned()),
                    Scalar::Utf16(units) => Self::String(String::from_utf16_lossy(&units)),
                    Scalar::Uuid(Uuid(bits)) => Self::Uuid(bits),
                    $(Scalar::$leaf(value) => Self::$leaf(value),)*
                }
            }
        }
    };
}

with_leaf_types!(value {
    /// Java's null and Rust's `None`. It can stand wherever Flink's format has a null.
    #[default]
    Null,
    /// The one value of `Void`.
    Void,
    /// A `String`.
    String(String),
    /// A UUID.
    Uuid(u128),
    /// A `byte[]`.
    Bytes(Vec<u8>),
    /// Any other array, a list or a set.
    List(Vec<Value>),
    /// A map, in written order.
    Map(Vec<(Value, Value)>),
    /// A tuple or a case class.
    Tuple(Vec<Value>),
    /// A Row.
    Row(Row),
    /// A POJO.
    Struct(Struct),
    /// A variant of an enum.
    Enum(Enum),
    /// The left side of an Either.
    Left(Box<Value>),
    /// The right side of an Either.
    Right(Box<Value>),
    /// A Scala Option. For nested Rust Options, it is needed only for a `Some` around a `None`.
    Option(Option<Box<Value>>),
    /// A value with its Java class.
    Instance(Box<Instance>),
});

macro_rules! conversions {
    ($($ty:ty => $variant:ident,)*) => {$(
        impl From<$ty> for Value {
            fn from(value: $ty) -> Self {
                Self::$variant(value.into())
            }
        }
    )*};
}

conversions! {
    &str => String,
    String => String,
    Vec<u8> => Bytes,
    Vec<Value> => List,
    Row => Row,
    Struct => Struct,
    Enum => Enum,
    Instance => Instance,
}

/// `None` is [`Value::Null`].
impl<T: Into<Value>> From<Option<T>> for Value {
    fn from(value: Option<T>) -> Self {
        value.map_or(Self::Null, Into::into)
    }
}
