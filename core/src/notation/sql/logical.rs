//! SQL types, their limits and their text.

use std::collections::HashSet;
use std::fmt::{self, Display, Formatter};
use std::ops::RangeInclusive;

use crate::error::{Error, Result};

/// A SQL type: what the values mean, whichever Rust type holds them.
///
/// It parses from SQL in any letter case, with Flink's defaults. It prints as Flink's `toString`
/// does, which hides the descriptions of fields, and with `{:#}` as its `asSerializableString`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct LogicalType {
    root: TypeRoot,
    nullable: bool,
}

/// A SQL type without its nullability. A variant's single number is a length, or the number of
/// fractional digits of a second.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum TypeRoot {
    /// `CHAR(n)`.
    Char(u32),
    /// `VARCHAR(n)`. At [`MAX_LENGTH`](Self::MAX_LENGTH) it is `STRING`.
    VarChar(u32),
    /// `BINARY(n)`.
    Binary(u32),
    /// `VARBINARY(n)`. At [`MAX_LENGTH`](Self::MAX_LENGTH) it is `BYTES`.
    VarBinary(u32),
    /// `BOOLEAN`.
    Boolean,
    /// `DECIMAL(p, s)`.
    Decimal {
        /// The total number of digits, from 1 to 38.
        precision: u32,
        /// The digits after the point.
        scale: u32,
    },
    /// `TINYINT`.
    TinyInt,
    /// `SMALLINT`.
    SmallInt,
    /// `INT`.
    Int,
    /// `BIGINT`.
    BigInt,
    /// `FLOAT`.
    Float,
    /// `DOUBLE`.
    Double,
    /// `DATE`.
    Date,
    /// `TIME(p)`.
    Time(u32),
    /// `TIMESTAMP(p)`.
    Timestamp(u32),
    /// `TIMESTAMP(p) WITH TIME ZONE`.
    TimestampWithTimeZone(u32),
    /// `TIMESTAMP_LTZ(p)`.
    TimestampLtz(u32),
    /// `INTERVAL from [TO to]`.
    Interval {
        /// The largest unit.
        from: IntervalUnit,
        /// The smallest unit, if it differs from `from`.
        to: Option<IntervalUnit>,
    },
    /// `ARRAY<t>`.
    Array(Box<LogicalType>),
    /// `MULTISET<t>`.
    Multiset(Box<LogicalType>),
    /// `MAP<k, v>`.
    Map(Box<LogicalType>, Box<LogicalType>),
    /// `ROW<name t, ...>`.
    Row(Vec<RowField>),
    /// `STRUCTURED<'class', name t, ...>`.
    Structured {
        /// The Java class.
        class: String,
        /// Its fields.
        fields: Vec<RowField>,
    },
    /// `NULL`, whose only value is null.
    Null,
    /// `RAW('class', 'snapshot')`, which only the JVM can look into.
    Raw {
        /// The Java class.
        class: String,
        /// The snapshot of its serializer, in Base64.
        snapshot: String,
    },
    /// `VARIANT`.
    Variant,
    /// `BITMAP`.
    Bitmap,
    /// `DESCRIPTOR`, a list of column names.
    Descriptor,
}

/// A unit of an interval. `Year` and `Day` carry their number of digits, and `Second` its number of
/// fractional digits.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[allow(missing_docs)]
pub enum IntervalUnit {
    Year(u32),
    Month,
    Day(u32),
    Hour,
    Minute,
    Second(u32),
}

/// A field of a `ROW` or a `STRUCTURED` type.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct RowField {
    /// The field's name, which is case-sensitive.
    pub name: String,
    /// The type.
    pub ty: LogicalType,
    /// A comment.
    pub description: Option<String>,
}

impl IntervalUnit {
    /// Whether an interval with this unit is a number of months, and not of milliseconds.
    pub fn counts_months(self) -> bool {
        self <= Self::Month
    }
}

impl TypeRoot {
    /// The longest that a string or a binary can be.
    pub const MAX_LENGTH: u32 = i32::MAX as u32;

    fn check(&self) -> Result<()> {
        let within = |what: &str, value: u32, range: RangeInclusive<u32>| {
            if range.contains(&value) {
                Ok(())
            } else {
                Err(Error::invalid_type(format_args!(
                    "the {what} must be {} to {}, not {value}",
                    range.start(),
                    range.end()
                )))
            }
        };
        match *self {
            Self::Char(len) | Self::VarChar(len) | Self::Binary(len) | Self::VarBinary(len) => {
                within("length", len, 1..=Self::MAX_LENGTH)
            }
            Self::Decimal { precision, scale } => {
                within("precision", precision, 1..=38).and(within("scale", scale, 0..=precision))
            }
            Self::Time(digits)
            | Self::Timestamp(digits)
            | Self::TimestampWithTimeZone(digits)
            | Self::TimestampLtz(digits) => within("precision", digits, 0..=9),
            Self::Interval { from, to } => {
                let is_another = |to| std::mem::discriminant(&to) != std::mem::discriminant(&from);
                if to.is_some_and(|to| {
                    to < from || !is_another(to) || to.counts_months() != from.counts_months()
                }) {
                    return Err(Error::invalid_type(
                        "an interval goes from years to months, or from days towards seconds",
                    ));
                }
                [from].into_iter().chain(to).try_for_each(|unit| match unit {
                    IntervalUnit::Year(digits) => within("precision of years", digits, 1..=4),
                    IntervalUnit::Day(digits) => within("precision of days", digits, 1..=6),
                    IntervalUnit::Second(digits) => within("precision of seconds", digits, 0..=9),
                    _ => Ok(()),
                })
            }
            Self::Row(ref fields) | Self::Structured { ref fields, .. } => {
                let mut seen = HashSet::new();
                match fields
                    .iter()
                    .find(|field| field.name.trim().is_empty() || !seen.insert(&field.name))
                {
                    Some(field) => Err(Error::invalid_type(format_args!(
                        "the field name `{}` is blank or repeated",
                        field.name
                    ))),
                    None => Ok(()),
                }
            }
            _ => Ok(()),
        }
    }
}

impl LogicalType {
    /// The type `root`, with `NOT NULL` unless `nullable`.
    ///
    /// # Errors
    ///
    /// A length or a precision is outside Flink's range, or two fields have one name.
    pub fn new(root: TypeRoot, nullable: bool) -> Result<Self> {
        if root == TypeRoot::Null && !nullable {
            return Err(Error::invalid_type("the type NULL cannot be NOT NULL"));
        }
        root.check().map(|()| Self { root, nullable })
    }

    /// The type apart from its nullability.
    pub fn root(&self) -> &TypeRoot {
        &self.root
    }

    /// Whether null is one of its values.
    pub fn is_nullable(&self) -> bool {
        self.nullable
    }
}

impl Display for IntervalUnit {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Self::Year(digits) => write!(f, "YEAR({digits})"),
            Self::Month => f.write_str("MONTH"),
            Self::Day(digits) => write!(f, "DAY({digits})"),
            Self::Hour => f.write_str("HOUR"),
            Self::Minute => f.write_str("MINUTE"),
            Self::Second(digits) => write!(f, "SECOND({digits})"),
        }
    }
}

fn quoted(text: &str, quote: &str) -> String {
    [quote, &text.replace(quote, &quote.repeat(2)), quote].concat()
}

/// Writes `open`, the items and `>`. The formatter's flags pass on to the items.
fn enclosed(f: &mut Formatter<'_>, open: &str, items: &[impl Display]) -> fmt::Result {
    f.write_str(open)?;
    for (index, item) in items.iter().enumerate() {
        f.write_str(if index == 0 { "" } else { ", " })?;
        item.fmt(f)?;
    }
    f.write_str(">")
}

impl Display for RowField {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write!(f, "{} ", quoted(&self.name, "`"))?;
        self.ty.fmt(f)?;
        match &self.description {
            Some(description) if f.alternate() => write!(f, " {}", quoted(description, "'")),
            Some(_) => f.write_str(" '...'"),
            None => Ok(()),
        }
    }
}

impl Display for LogicalType {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        use TypeRoot::*;
        match &self.root {
            VarChar(TypeRoot::MAX_LENGTH) if !f.alternate() => f.write_str("STRING"),
            VarBinary(TypeRoot::MAX_LENGTH) if !f.alternate() => f.write_str("BYTES"),
            TimestampLtz(digits) if !f.alternate() => write!(f, "TIMESTAMP_LTZ({digits})"),
            TimestampLtz(digits) => write!(f, "TIMESTAMP({digits}) WITH LOCAL TIME ZONE"),
            TimestampWithTimeZone(digits) => write!(f, "TIMESTAMP({digits}) WITH TIME ZONE"),
            Decimal { precision, scale } => write!(f, "DECIMAL({precision}, {scale})"),
            Interval { from, to: None } => write!(f, "INTERVAL {from}"),
            Interval { from, to: Some(to) } => write!(f, "INTERVAL {from} TO {to}"),
            Array(element) => enclosed(f, "ARRAY<", &[element]),
            Multiset(element) => enclosed(f, "MULTISET<", &[element]),
            Map(key, value) => enclosed(f, "MAP<", &[key, value]),
            Row(fields) => enclosed(f, "ROW<", fields),
            Structured { class, fields } => {
                enclosed(f, &format!("STRUCTURED<{}, ", quoted(class, "'")), fields)
            }
            Raw { class, snapshot } => {
                write!(f, "RAW({}, {})", quoted(class, "'"), quoted(snapshot, "'"))
            }
            Char(len) => write!(f, "CHAR({len})"),
            VarChar(len) => write!(f, "VARCHAR({len})"),
            Binary(len) => write!(f, "BINARY({len})"),
            VarBinary(len) => write!(f, "VARBINARY({len})"),
            Time(digits) => write!(f, "TIME({digits})"),
            Timestamp(digits) => write!(f, "TIMESTAMP({digits})"),
            Boolean => f.write_str("BOOLEAN"),
            TinyInt => f.write_str("TINYINT"),
            SmallInt => f.write_str("SMALLINT"),
            Int => f.write_str("INT"),
            BigInt => f.write_str("BIGINT"),
            Float => f.write_str("FLOAT"),
            Double => f.write_str("DOUBLE"),
            Date => f.write_str("DATE"),
            Null => f.write_str("NULL"),
            Variant => f.write_str("VARIANT"),
            Bitmap => f.write_str("BITMAP"),
            Descriptor => f.write_str("DESCRIPTOR"),
        }?;
        f.write_str(if self.nullable { "" } else { " NOT NULL" })
    }
}
