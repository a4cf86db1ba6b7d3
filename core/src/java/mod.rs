//! Rust twins of the Java and Scala types that the standard library has no match for.

mod calendar;
mod collections;
mod number;
mod text;
mod time;
mod uuid;
mod values;

pub use collections::{List, Map, Nullable, ObjectArray, ScalaEither, ScalaOption, Set, Tuple0};
pub use number::{BigDecimal, BigInteger};
pub use text::{Char, Utf16String};
pub use time::{
    Date, Instant, LocalDate, LocalDateTime, LocalTime, SqlDate, SqlTime, SqlTimestamp,
};
pub use uuid::Uuid;
pub use values::{
    BooleanValue, ByteValue, CharValue, DoubleValue, FloatValue, IntValue, LongValue, NullValue,
    ShortValue, StringValue,
};

/// Implements `Debug`, `Serialize` and `Deserialize` through a type's `Display` and `FromStr`.
macro_rules! as_text {
    ($($ty:ty),*) => {$(
        impl std::fmt::Debug for $ty {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                std::fmt::Display::fmt(self, f)
            }
        }

        impl serde::Serialize for $ty {
            fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                serializer.collect_str(self)
            }
        }

        impl<'de> serde::Deserialize<'de> for $ty {
            fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                String::deserialize(deserializer)?.parse().map_err(serde::de::Error::custom)
            }
        }
    )*};
}

as_text!(BigDecimal, BigInteger, Date, SqlDate, SqlTime, SqlTimestamp);
as_text!(Instant, LocalDate, LocalDateTime, LocalTime, Uuid);
