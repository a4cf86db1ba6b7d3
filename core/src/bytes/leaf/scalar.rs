//! A value of any basic type. Each method delegates to the [`BasicValue`] inside.

use std::borrow::Cow;
use std::cmp::Ordering;
use std::fmt;

use super::{Basic, BasicValue, JavaText, OrderedReader, Uuid, strings, with_leaf_types};
use crate::bytes::wire::text::{self, Prefix};
use crate::bytes::wire::{Fault, Limits, NativeBytes, Reader, Writer};
use crate::error::{Error, ErrorKind, Result};

/// A pattern for Flink's `Value` boxes, which [`Basic::unboxed`] never returns.
macro_rules! boxes {
    () => {
        Basic::BooleanValue
            | Basic::ByteValue
            | Basic::ShortValue
            | Basic::CharValue
            | Basic::IntValue
            | Basic::LongValue
            | Basic::FloatValue
            | Basic::DoubleValue
            | Basic::StringValue
            | Basic::NullValue
    };
}

macro_rules! scalar {
    ([$($listed:tt)*] $($more:tt)+) => {
        scalar!([$($listed)* $($more)*]);
    };
    ([$($(#[$doc:meta])* $variant:ident($ty:ty),)*]) => {
        /// A value of a [`Basic`] type. Flink's `Value` boxes share the variant of what they hold.
        ///
        /// It prints as Java's `toString` does, with times as ISO 8601.
        #[derive(Clone, Debug, PartialEq)]
        #[non_exhaustive]
        pub enum Scalar<'a> {
            /// The one value of `Void`.
            Void,
            /// A `String`.
            String(Cow<'a, str>),
            /// A `String` that holds a lone surrogate, as Java's can.
            Utf16(Cow<'a, [u16]>),
            $($(#[$doc])* $variant($ty),)*
        }

        impl<'a> Scalar<'a> {
            /// The type of this value.
            #[cfg_attr(not(debug_assertions), inline(always))]
            pub fn basic(&self) -> Basic {
                match self {
                    Self::Void => Basic::Void,
                    Self::String(_) | Self::Utf16(_) => Basic::String,
                    $(Self::$variant(_) => Basic::$variant,)*
                }
            }

            /// Parses `text` as a value of the type `basic`. This is the inverse of `Display`.
            ///
            /// # Errors
            ///
            /// `text` is not the text of any value of that type.
            #[inline]
            pub fn parse(basic: Basic, text: &'a str) -> Result<Self> {
                let parsed = match basic.unboxed() {
                    Basic::String => Ok(Self::String(text.into())),
                    $(Basic::$variant => JavaText::parse(text).map(Self::$variant),)*
                    Basic::Void | boxes!() => Err("its one value is null".into()),
                };
                parsed.map_err(|error| {
                    let what = format!("{text} is no {}", basic.name());
                    Error::caused_by(ErrorKind::InvalidValue, &what, error)
                })
            }

            /// Writes this value in Flink's format as the type `basic`, which must be the value's
            /// type or the `Value` box for that type.
            pub fn write(&self, basic: Basic, w: &mut Writer<'_>) -> Result<(), Fault> {
                self.write_inlined(basic, w)
            }

            /// An always-inlined [`write`](Self::write). If the caller knows the type, the `match`
            /// compiles down to one arm.
            #[cfg_attr(not(debug_assertions), inline(always))]
            pub(crate) fn write_inlined(&self, basic: Basic, w: &mut Writer<'_>) -> Result<(), Fault> {
                match self {
                    Self::Void if basic == Basic::NullValue => Ok(()),
                    Self::Void => ().write(w),
                    Self::String(value) => text::write(value, basic.prefix(), w),
                    Self::Utf16(units) => text::write_units(units, basic.prefix(), w),
                    $(Self::$variant(value) => value.write(w),)*
                }
            }

            /// Reads a value of the type `basic` in Flink's format.
            pub fn read(basic: Basic, r: &mut Reader<'a>) -> Result<Self, Fault> {
                Self::read_inlined(basic, r)
            }

            #[cfg_attr(not(debug_assertions), inline(always))]
            pub(crate) fn read_inlined(basic: Basic, r: &mut Reader<'a>) -> Result<Self, Fault> {
                match basic.unboxed() {
                    Basic::String => strings::read(basic.prefix(), r),
                    $(Basic::$variant => NativeBytes::read(r).map(Self::$variant),)*
                    Basic::Void if basic == Basic::NullValue => Ok(Self::Void),
                    Basic::Void | boxes!() => <()>::read(r).map(|()| Self::Void),
                }
            }

            /// Drops the value. Once inlined, this costs no destructor call for a variant that owns
            /// nothing.
            #[inline(always)]
            pub(crate) fn discard(self) {
                match self {
                    Self::Void => {}
                    Self::String(text) => drop(text),
                    Self::Utf16(units) => drop(units),
                    $(Self::$variant(value) => _ = { value },)*
                }
            }

            pub(crate) fn into_owned(self) -> Scalar<'static> {
                match self {
                    Self::Void => Scalar::Void,
                    Self::String(text) => Scalar::String(text.into_owned().into()),
                    Self::Utf16(units) => Scalar::Utf16(units.into_owned().into()),
                    $(Self::$variant(value) => Scalar::$variant(value),)*
                }
            }

            /// Compares two values of one type as Java does.
            #[cfg_attr(not(debug_assertions), inline(always))]
            pub(crate) fn compare(&self, other: &Scalar<'_>) -> Ordering {
                match self {
                    Self::Void => Ordering::Equal,
                    Self::String(_) | Self::Utf16(_) => strings::compare(self, other),
                    $(Self::$variant(ours) => match other {
                        Scalar::$variant(theirs) => ours.compare(theirs),
                        // These are keys of different types, which `check_joinable` rejects.
                        _ => self.basic().name().cmp(other.basic().name()),
                    },)*
                }
            }

            #[cfg_attr(not(debug_assertions), inline(always))]
            pub(crate) fn hash_code(&self) -> i32 {
                match self {
                    Self::Void => 0,
                    Self::String(_) | Self::Utf16(_) => strings::hash_code(self),
                    $(Self::$variant(value) => value.hash_code(),)*
                }
            }

            #[inline]
            pub(crate) fn write_ordered(&self, key: &mut Vec<u8>) {
                match self {
                    Self::Void => key.push(0),
                    Self::String(_) | Self::Utf16(_) => strings::write_ordered(self, key),
                    $(Self::$variant(value) => value.write_ordered(key),)*
                }
            }

            pub(crate) fn read_ordered(basic: Basic, key: &mut OrderedReader<'_>) -> Result<Self, Fault> {
                match basic.unboxed() {
                    Basic::String => strings::read_ordered(key),
                    $(Basic::$variant => BasicValue::read_ordered(key).map(Self::$variant),)*
                    Basic::Void | boxes!() => key.byte().map(|_| Self::Void),
                }
            }

            /// Appends Flink's normalized key. For a string, only the first `wanted` UTF-16 units
            /// are written.
            pub(crate) fn write_normalized(&self, wanted: usize, key: &mut Vec<u8>) {
                match self {
                    Self::Void => {}
                    Self::String(_) | Self::Utf16(_) => strings::write_normalized(self, wanted, key),
                    $(Self::$variant(value) => value.write_normalized(key),)*
                }
            }
        }

        impl fmt::Display for Scalar<'_> {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                match self {
                    Self::Void => f.write_str("null"),
                    Self::String(text) => text.fmt(f),
                    Self::Utf16(units) => String::from_utf16_lossy(units).fmt(f),
                    $(Self::$variant(value) => value.print(f),)*
                }
            }
        }

        impl Basic {
            /// The bytes that stand for null. Empty if the type has none, as for a `Value` box.
            #[inline]
            pub(crate) const fn null_form(self) -> &'static [u8] {
                match self {
                    Self::String => String::NULL,
                    $(Self::$variant => <$ty>::NULL,)*
                    Self::Void | boxes!() => &[],
                }
            }

            /// Skips a value that is not null, without allocating.
            #[inline]
            pub(crate) fn skip(self, r: &mut Reader<'_>) -> Result<(), Fault> {
                match (self.fixed_length(), self) {
                    (Some(len), _) => r.take(len).map(drop),
                    $((None, Self::$variant) => <$ty as BasicValue>::skip(r),)*
                    (None, Self::String | Self::Void | boxes!()) => {
                        text::SerializedString::read(self.prefix(), r).map(drop)
                    }
                }
            }
        }
    };
}

with_leaf_types!(scalar {
    /// A UUID.
    Uuid(Uuid),
});

impl Scalar<'_> {
    /// Returns the value's bytes in Flink's format, for use by a format that has no matching type.
    /// [`read`](Self::read) reads them back.
    pub fn to_bytes(&self) -> Result<Vec<u8>, Fault> {
        let mut bytes = Vec::new();
        let mut w = Writer::new(&mut bytes, &Limits::NONE);
        self.write(self.basic(), &mut w)?;
        w.finish().map(|()| bytes)
    }

    /// Returns a copy with U+FFFD for each lone surrogate, or `None` if the value has none.
    #[cold]
    pub(crate) fn without_lone_surrogates(&self) -> Option<Scalar<'static>> {
        match self {
            Self::Utf16(units) => Some(Scalar::String(String::from_utf16_lossy(units).into())),
            Self::Char(unit) if unit.to_char().is_none() => {
                Some(Scalar::Char(crate::java::Char(0xfffd)))
            }
            _ => None,
        }
    }
}

impl Basic {
    #[inline]
    pub(crate) fn prefix(self) -> Prefix {
        if self == Self::StringValue { Prefix::StringValue } else { Prefix::String }
    }
}
