//! The types that a field can have, and the basic types that stand for them.

use prost_reflect::Kind;
use typeloom_core::backend::zigzag;
use typeloom_core::descriptor::Basic;

use crate::wire::WireType;

/// The type of a field. Each `usize` is an index into the schema's `enums` or `messages`.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum ProtobufType {
    Integer(Integer),
    Bool,
    Float,
    Double,
    String,
    Bytes,
    Enum(usize),
    Message(usize),
    Group(usize),
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Integer {
    Int32,
    Int64,
    Uint32,
    Uint64,
    Sint32,
    Sint64,
    Fixed32,
    Fixed64,
    Sfixed32,
    Sfixed64,
}

impl Integer {
    #[inline(always)]
    pub const fn wire_type(self) -> WireType {
        match self {
            Self::Fixed32 | Self::Sfixed32 => WireType::Fixed32,
            Self::Fixed64 | Self::Sfixed64 => WireType::Fixed64,
            _ => WireType::Varint,
        }
    }

    /// The basic type with exactly the same range.
    #[inline(always)]
    pub fn basic(self) -> Basic {
        match self {
            Self::Int32 | Self::Sint32 | Self::Sfixed32 => Basic::Int,
            Self::Int64 | Self::Sint64 | Self::Sfixed64 => Basic::Long,
            Self::Uint32 | Self::Fixed32 => Basic::U32,
            Self::Uint64 | Self::Fixed64 => Basic::U64,
        }
    }

    #[inline(always)]
    fn holds(self, value: i128) -> bool {
        match self.basic() {
            Basic::Int => i32::try_from(value).is_ok(),
            Basic::Long => i64::try_from(value).is_ok(),
            Basic::U32 => u32::try_from(value).is_ok(),
            _ => u64::try_from(value).is_ok(),
        }
    }

    /// Encodes a value as the bits on the wire, or returns `None` if it is out of this type's
    /// range.
    #[inline(always)]
    pub fn bits(self, value: i128) -> Option<u64> {
        self.holds(value).then(|| match self {
            Self::Sint32 | Self::Sint64 => zigzag::encode(value as i64),
            _ => value as u64,
        })
    }

    /// Decodes the bits on the wire, or returns `None` if the value is out of this type's range.
    /// Google's library would truncate such a value, which changes it.
    #[inline(always)]
    pub fn value(self, bits: u64) -> Option<i128> {
        let value = match self {
            Self::Sint32 | Self::Sint64 => zigzag::decode(bits).into(),
            // Some libraries write a negative `int32` with only 32 bits.
            Self::Int32 | Self::Sfixed32 if bits >> 32 == 0 => (bits as i32).into(),
            Self::Int32 | Self::Int64 | Self::Sfixed64 => (bits as i64).into(),
            _ => bits.into(),
        };
        self.holds(value).then_some(value)
    }
}

impl ProtobufType {
    pub(super) fn of_scalar(kind: &Kind) -> Self {
        Self::Integer(match kind {
            Kind::Int32 => Integer::Int32,
            Kind::Int64 => Integer::Int64,
            Kind::Uint32 => Integer::Uint32,
            Kind::Uint64 => Integer::Uint64,
            Kind::Sint32 => Integer::Sint32,
            Kind::Sint64 => Integer::Sint64,
            Kind::Fixed32 => Integer::Fixed32,
            Kind::Fixed64 => Integer::Fixed64,
            Kind::Sfixed32 => Integer::Sfixed32,
            Kind::Sfixed64 => Integer::Sfixed64,
            Kind::Bool => return Self::Bool,
            Kind::Float => return Self::Float,
            Kind::Double => return Self::Double,
            Kind::String => return Self::String,
            Kind::Bytes | Kind::Message(_) | Kind::Enum(_) => return Self::Bytes,
        })
    }

    /// The scalar type that is generated for a basic type, or `None` if that is a well-known
    /// message.
    pub fn of_basic(basic: Basic) -> Option<Self> {
        use Basic::*;
        Some(match basic.unboxed() {
            Boolean => Self::Bool,
            Byte | Short | Int => Self::Integer(Integer::Int32),
            Long => Self::Integer(Integer::Int64),
            U8 | U16 | U32 | Char => Self::Integer(Integer::Uint32),
            U64 => Self::Integer(Integer::Uint64),
            Float => Self::Float,
            Double => Self::Double,
            Void => return None,
            time if time.widens_to(Instant) => return None,
            _ => Self::String,
        })
    }

    /// The basic type of a scalar's dynamic values.
    pub fn basic(self) -> Option<Basic> {
        match self {
            Self::Integer(integer) => Some(integer.basic()),
            Self::Bool => Some(Basic::Boolean),
            Self::Float => Some(Basic::Float),
            Self::Double => Some(Basic::Double),
            Self::String => Some(Basic::String),
            _ => None,
        }
    }

    /// Whether a scalar or an enum can be read as `wanted`. A value that does not fit is an error
    /// only when it is read.
    pub fn reads_as(self, wanted: Basic) -> bool {
        use Basic::*;
        let wanted = wanted.unboxed();
        match self {
            _ if Self::of_basic(wanted) == Some(self) => true,
            Self::Integer(integer) if matches!(integer.basic(), Long | U64) => {
                matches!(wanted, Long | U32 | U64 | I128 | U128 | BigInteger)
            }
            Self::Integer(_) | Self::Enum(_) => wanted.is_integer(),
            Self::Bytes => wanted == String,
            _ => false,
        }
    }

    #[inline(always)]
    pub fn wire_type(self) -> WireType {
        match self {
            Self::Integer(integer) => integer.wire_type(),
            Self::Bool | Self::Enum(_) => WireType::Varint,
            Self::Float => WireType::Fixed32,
            Self::Double => WireType::Fixed64,
            Self::String | Self::Bytes | Self::Message(_) => WireType::Delimited,
            Self::Group(_) => WireType::StartGroup,
        }
    }

    /// The index of a message or a group.
    pub fn message(self) -> Option<usize> {
        if let Self::Message(index) | Self::Group(index) = self { Some(index) } else { None }
    }

    pub fn keyword(self) -> &'static str {
        match self {
            Self::Integer(Integer::Int32) => "int32",
            Self::Integer(Integer::Int64) => "int64",
            Self::Integer(Integer::Uint32) => "uint32",
            Self::Integer(Integer::Uint64) => "uint64",
            Self::Integer(Integer::Sint32) => "sint32",
            Self::Integer(Integer::Sint64) => "sint64",
            Self::Integer(Integer::Fixed32) => "fixed32",
            Self::Integer(Integer::Fixed64) => "fixed64",
            Self::Integer(Integer::Sfixed32) => "sfixed32",
            Self::Integer(Integer::Sfixed64) => "sfixed64",
            Self::Bool => "bool",
            Self::Float => "float",
            Self::Double => "double",
            Self::String => "string",
            Self::Bytes => "bytes",
            Self::Enum(_) => "enum",
            Self::Message(_) => "message",
            Self::Group(_) => "group",
        }
    }
}
