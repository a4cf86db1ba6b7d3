//! The list of basic types. A new one starts here, and the compiler asks for the rest.

use serde::{Deserialize, Serialize};

/// Calls a macro with each variant of `Scalar` and the [`BasicValue`](super::BasicValue) that it
/// holds.
///
/// `Void`, strings and `Uuid` are not listed, because a dynamic `Value` holds them in other ways.
macro_rules! with_leaf_types {
    ($callback:ident { $($arguments:tt)* }) => {
        $callback! {
            [
                /// A `Boolean`.
                Boolean(bool),
                /// A `Byte`.
                Byte(i8),
                /// A `Short`.
                Short(i16),
                /// An `Integer`.
                Int(i32),
                /// A `Long`.
                Long(i64),
                /// A `Float`.
                Float(f32),
                /// A `Double`.
                Double(f64),
                /// A `Character`.
                Char(crate::java::Char),
                /// A `BigInteger`.
                BigInteger(crate::java::BigInteger),
                /// A `BigDecimal`.
                BigDecimal(crate::java::BigDecimal),
                /// A `java.util.Date`.
                Date(crate::java::Date),
                /// An `Instant`.
                Instant(crate::java::Instant),
                /// A `java.sql.Date`.
                SqlDate(crate::java::SqlDate),
                /// A `java.sql.Time`.
                SqlTime(crate::java::SqlTime),
                /// A `java.sql.Timestamp`.
                SqlTimestamp(crate::java::SqlTimestamp),
                /// A `LocalDate`.
                LocalDate(crate::java::LocalDate),
                /// A `LocalTime`.
                LocalTime(crate::java::LocalTime),
                /// A `LocalDateTime`.
                LocalDateTime(crate::java::LocalDateTime),
                /// A `u8`.
                U8(u8),
                /// A `u16`.
                U16(u16),
                /// A `u32`.
                U32(u32),
                /// A `u64` or a `usize`.
                U64(u64),
                /// A `u128`.
                U128(u128),
                /// An `i128`.
                I128(i128),
                /// A Rust `char`.
                Unicode(char),
            ]
            $($arguments)*
        }
    };
}
pub(crate) use with_leaf_types;

macro_rules! basic_types {
    ($($variant:ident: $name:literal, $len:expr, $rust:literal $(, $class:literal, $serializer:literal)?;)*) => {
        /// A type with no parts.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
        #[non_exhaustive]
        pub enum Basic {
            $(
                #[doc = concat!("The type of `", $rust, "`.")]
                #[serde(rename = $name)]
                $variant,
            )*
        }

        impl Basic {
            /// Every basic type.
            pub const ALL: &[Self] = &[$(Self::$variant),*];

            /// The type's name in a snapshot and in the text of a descriptor. It is Flink's name
            /// wherever that is unambiguous.
            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name,)*
                }
            }

            /// The size of a value in the native format, if all values, including null, have the
            /// same size.
            #[inline]
            pub fn fixed_length(self) -> Option<usize> {
                match self {
                    $(Self::$variant => $len,)*
                }
            }

            /// The Rust type that has this descriptor, such as `i32` or `java::Instant`.
            pub fn rust_name(self) -> &'static str {
                match self {
                    $(Self::$variant => $rust,)*
                }
            }

            /// The Java class, and the name of Flink's serializer without the suffix `Serializer`.
            pub(crate) fn in_flink(self) -> Option<(&'static str, &'static str)> {
                match self {
                    $(Self::$variant => None$(.or(Some(($class, $serializer))))?,)*
                }
            }
        }
    };
}

// The name, the fixed length, the Rust type and, if Flink has the type, its class and serializer.
// Snapshots hold these names, so none of them may change.
basic_types! {
    Void: "Void", Some(1), "()", "java.lang.Void", "Void";
    Boolean: "Boolean", Some(1), "bool", "java.lang.Boolean", "Boolean";
    Byte: "Byte", Some(1), "i8", "java.lang.Byte", "Byte";
    Short: "Short", Some(2), "i16", "java.lang.Short", "Short";
    Int: "Integer", Some(4), "i32", "java.lang.Integer", "Int";
    Long: "Long", Some(8), "i64", "java.lang.Long", "Long";
    Float: "Float", Some(4), "f32", "java.lang.Float", "Float";
    Double: "Double", Some(8), "f64", "java.lang.Double", "Double";
    Char: "Character", Some(2), "java::Char", "java.lang.Character", "Char";
    String: "String", None, "String", "java.lang.String", "String";
    BigInteger: "BigInteger", None, "java::BigInteger", "java.math.BigInteger", "BigInt";
    BigDecimal: "BigDecimal", None, "java::BigDecimal", "java.math.BigDecimal", "BigDec";
    Date: "Date", Some(8), "java::Date", "java.util.Date", "Date";
    Instant: "Instant", Some(12), "java::Instant", "java.time.Instant", "Instant";
    SqlDate: "SqlDate", Some(8), "java::SqlDate", "java.sql.Date", "SqlDate";
    SqlTime: "Time", Some(8), "java::SqlTime", "java.sql.Time", "SqlTime";
    SqlTimestamp: "Timestamp", Some(12), "java::SqlTimestamp", "java.sql.Timestamp", "SqlTimestamp";
    LocalDate: "LocalDate", Some(6), "java::LocalDate", "java.time.LocalDate", "LocalDate";
    LocalTime: "LocalTime", Some(7), "java::LocalTime", "java.time.LocalTime", "LocalTime";
    LocalDateTime: "LocalDateTime", Some(13), "java::LocalDateTime", "java.time.LocalDateTime", "LocalDateTime";
    BooleanValue: "BooleanValue", Some(1), "java::BooleanValue", "org.apache.flink.types.BooleanValue", "BooleanValue";
    ByteValue: "ByteValue", Some(1), "java::ByteValue", "org.apache.flink.types.ByteValue", "ByteValue";
    ShortValue: "ShortValue", Some(2), "java::ShortValue", "org.apache.flink.types.ShortValue", "ShortValue";
    CharValue: "CharValue", Some(2), "java::CharValue", "org.apache.flink.types.CharValue", "CharValue";
    IntValue: "IntValue", Some(4), "java::IntValue", "org.apache.flink.types.IntValue", "IntValue";
    LongValue: "LongValue", Some(8), "java::LongValue", "org.apache.flink.types.LongValue", "LongValue";
    FloatValue: "FloatValue", Some(4), "java::FloatValue", "org.apache.flink.types.FloatValue", "FloatValue";
    DoubleValue: "DoubleValue", Some(8), "java::DoubleValue", "org.apache.flink.types.DoubleValue", "DoubleValue";
    StringValue: "StringValue", None, "java::StringValue", "org.apache.flink.types.StringValue", "StringValue";
    NullValue: "NullValue", Some(0), "java::NullValue", "org.apache.flink.types.NullValue", "NullValue";
    U8: "u8", Some(1), "u8";
    U16: "u16", Some(2), "u16";
    U32: "u32", Some(4), "u32";
    U64: "u64", Some(8), "u64";
    U128: "u128", Some(16), "u128";
    I128: "i128", Some(16), "i128";
    Unicode: "UnicodeChar", Some(4), "char";
    Uuid: "Uuid", Some(16), "uuid::Uuid";
}

impl Basic {
    /// For one of Flink's `Value` boxes, the type that it holds. For any other type, `self`.
    #[inline]
    pub fn unboxed(self) -> Self {
        match self {
            Self::BooleanValue => Self::Boolean,
            Self::ByteValue => Self::Byte,
            Self::ShortValue => Self::Short,
            Self::CharValue => Self::Char,
            Self::IntValue => Self::Int,
            Self::LongValue => Self::Long,
            Self::FloatValue => Self::Float,
            Self::DoubleValue => Self::Double,
            Self::StringValue => Self::String,
            Self::NullValue => Self::Void,
            plain => plain,
        }
    }

    /// The binary name of the Java class, unless Flink lacks the type.
    pub fn java_class(self) -> Option<&'static str> {
        self.in_flink().map(|(class, _)| class)
    }

    /// The Java keyword, such as `int`, if this is one of Java's eight primitive types.
    pub fn java_primitive(self) -> Option<&'static str> {
        Some(match self {
            Self::Boolean => "boolean",
            Self::Byte => "byte",
            Self::Short => "short",
            Self::Char => "char",
            Self::Int => "int",
            Self::Long => "long",
            Self::Float => "float",
            Self::Double => "double",
            _ => return None,
        })
    }

    /// Whether it is a primitive of Java or of Rust, which an array holds with no null flag.
    pub fn is_primitive(self) -> bool {
        use Basic::*;
        self.java_primitive().is_some()
            || matches!(self, U8 | U16 | U32 | U64 | U128 | I128 | Unicode)
    }
}
