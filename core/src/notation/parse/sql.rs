//! The grammar of Flink's SQL types.

use super::TextCursor;
use crate::error::Result;
use crate::sql::{IntervalUnit, LogicalType, RowField, TypeRoot};

const KEYWORDS: [&str; 32] = [
    "CHAR",
    "VARCHAR",
    "STRING",
    "BINARY",
    "VARBINARY",
    "BYTES",
    "BOOLEAN",
    "DECIMAL",
    "DEC",
    "NUMERIC",
    "TINYINT",
    "SMALLINT",
    "INT",
    "INTEGER",
    "BIGINT",
    "FLOAT",
    "DOUBLE",
    "DATE",
    "TIME",
    "TIMESTAMP",
    "TIMESTAMP_LTZ",
    "INTERVAL",
    "ARRAY",
    "MULTISET",
    "MAP",
    "ROW",
    "STRUCTURED",
    "NULL",
    "RAW",
    "VARIANT",
    "BITMAP",
    "DESCRIPTOR",
];

/// The words, besides `KEYWORDS`, that Flink accepts as a field name only in backticks.
const RESERVED: &str = "PRECISION WITH WITHOUT LOCAL ZONE YEAR MONTH DAY HOUR MINUTE SECOND TO \
                        LEGACY NOT";

fn needs_backticks(name: &str) -> bool {
    let mut reserved = KEYWORDS.into_iter().chain(RESERVED.split(' '));
    name.starts_with(|c: char| c.is_ascii_digit())
        || reserved.any(|word| word.eq_ignore_ascii_case(name))
}

pub(crate) fn parse(cursor: &mut TextCursor<'_>) -> Result<LogicalType> {
    let ty = cursor.sql_type()?;
    cursor.end().map(|()| ty)
}

fn in_word(c: char) -> bool {
    !c.is_whitespace() && !"<>(),.'`:".contains(c)
}

impl TextCursor<'_> {
    /// Consumes the space-separated `words`, in any letter case, if they all come next.
    fn words(&mut self, words: &str) -> bool {
        let after = words.split(' ').try_fold(self.rest(), |rest, word| {
            let (first, rest) = rest.split_at(rest.find(|c| !in_word(c)).unwrap_or(rest.len()));
            first.eq_ignore_ascii_case(word).then_some(rest.trim_start())
        });
        after.map(|after| self.advance(self.rest().len() - after.len())).is_some()
    }

    fn sql_type(&mut self) -> Result<LogicalType> {
        self.enter()?;
        let start = self.here();
        let root = self.sql_root()?;
        let mut ty = self.with_nullability(root, start)?;
        if self.words("ARRAY") {
            ty = self.with_nullability(TypeRoot::Array(ty.into()), start)?;
        } else if self.words("MULTISET") {
            ty = self.with_nullability(TypeRoot::Multiset(ty.into()), start)?;
        }
        self.leave();
        Ok(ty)
    }

    fn with_nullability(&mut self, root: TypeRoot, start: usize) -> Result<LogicalType> {
        let nullable = self.words("NULL") || !self.words("NOT NULL");
        LogicalType::new(root, nullable).map_err(|error| self.error_at(start, error))
    }

    fn sql_root(&mut self) -> Result<TypeRoot> {
        let Some(&keyword) = KEYWORDS.iter().find(|keyword| self.words(keyword)) else {
            let word = self.peek(in_word);
            return Err(self.expected("a SQL type").with_suggestion(word, KEYWORDS));
        };
        match keyword {
            "ARRAY" => self.arguments().map(|[element]| TypeRoot::Array(element)),
            "MULTISET" => self.arguments().map(|[element]| TypeRoot::Multiset(element)),
            "MAP" => self.arguments().map(|[key, value]| TypeRoot::Map(key, value)),
            "ROW" if self.eat("(") => self.row_fields(")").map(TypeRoot::Row),
            "ROW" => self.expect("<").and_then(|()| self.row_fields(">")).map(TypeRoot::Row),
            "STRUCTURED" => self.structured(),
            _ => self.sql_leaf(keyword),
        }
    }

    fn sql_leaf(&mut self, keyword: &str) -> Result<TypeRoot> {
        Ok(match keyword {
            "CHAR" => TypeRoot::Char(self.parameter(1)?),
            "VARCHAR" => TypeRoot::VarChar(self.parameter(1)?),
            "STRING" => TypeRoot::VarChar(TypeRoot::MAX_LENGTH),
            "BINARY" => TypeRoot::Binary(self.parameter(1)?),
            "VARBINARY" => TypeRoot::VarBinary(self.parameter(1)?),
            "BYTES" => TypeRoot::VarBinary(TypeRoot::MAX_LENGTH),
            "BOOLEAN" => TypeRoot::Boolean,
            "DECIMAL" | "DEC" | "NUMERIC" if self.eat("(") => {
                let precision = self.number()?;
                let scale = if self.eat(",") { self.number()? } else { 0 };
                self.expect(")").map(|()| TypeRoot::Decimal { precision, scale })?
            }
            "DECIMAL" | "DEC" | "NUMERIC" => TypeRoot::Decimal { precision: 10, scale: 0 },
            "TINYINT" => TypeRoot::TinyInt,
            "SMALLINT" => TypeRoot::SmallInt,
            "INT" | "INTEGER" => TypeRoot::Int,
            "BIGINT" => TypeRoot::BigInt,
            "FLOAT" => TypeRoot::Float,
            "DOUBLE" => {
                self.words("PRECISION");
                TypeRoot::Double
            }
            "DATE" => TypeRoot::Date,
            "TIME" => {
                let precision = self.parameter(0)?;
                self.words("WITHOUT TIME ZONE");
                TypeRoot::Time(precision)
            }
            "TIMESTAMP" => match self.parameter(6)? {
                precision if self.words("WITH TIME ZONE") => {
                    TypeRoot::TimestampWithTimeZone(precision)
                }
                precision if self.words("WITH LOCAL TIME ZONE") => {
                    TypeRoot::TimestampLtz(precision)
                }
                precision => {
                    self.words("WITHOUT TIME ZONE");
                    TypeRoot::Timestamp(precision)
                }
            },
            "TIMESTAMP_LTZ" => TypeRoot::TimestampLtz(self.parameter(6)?),
            "INTERVAL" => {
                let from = self.unit()?;
                TypeRoot::Interval { from, to: self.words("TO").then(|| self.unit()).transpose()? }
            }
            "RAW" => {
                let class = self.expect("(").and_then(|()| self.quoted('\''))?;
                let snapshot = self.expect(",").and_then(|()| self.quoted('\''))?;
                self.expect(")").map(|()| TypeRoot::Raw { class, snapshot })?
            }
            "VARIANT" => TypeRoot::Variant,
            "BITMAP" => TypeRoot::Bitmap,
            "DESCRIPTOR" => TypeRoot::Descriptor,
            _ => TypeRoot::Null,
        })
    }

    fn unit(&mut self) -> Result<IntervalUnit> {
        Ok(match () {
            () if self.words("YEAR") => IntervalUnit::Year(self.parameter(2)?),
            () if self.words("MONTH") => IntervalUnit::Month,
            () if self.words("DAY") => IntervalUnit::Day(self.parameter(2)?),
            () if self.words("HOUR") => IntervalUnit::Hour,
            () if self.words("MINUTE") => IntervalUnit::Minute,
            () if self.words("SECOND") => IntervalUnit::Second(self.parameter(6)?),
            () => return Err(self.expected("YEAR, MONTH, DAY, HOUR, MINUTE or SECOND")),
        })
    }

    fn parameter(&mut self, default: u32) -> Result<u32> {
        if !self.eat("(") {
            return Ok(default);
        }
        let value = self.number()?;
        self.expect(")").map(|()| value)
    }

    fn arguments<const N: usize>(&mut self) -> Result<[Box<LogicalType>; N]> {
        let mut arguments = Vec::new();
        for index in 0..N {
            self.expect(if index == 0 { "<" } else { "," })?;
            arguments.push(self.sql_type()?.into());
        }
        self.expect(">")?;
        arguments.try_into().map_err(|_| self.expected("more types"))
    }

    fn structured(&mut self) -> Result<TypeRoot> {
        let class = self.expect("<").and_then(|()| self.quoted('\''))?;
        let fields = if self.eat(">") {
            vec![]
        } else {
            self.expect(",").and_then(|()| self.row_fields(">"))?
        };
        Ok(TypeRoot::Structured { class, fields })
    }

    fn row_fields(&mut self, close: &str) -> Result<Vec<RowField>> {
        let mut fields = Vec::new();
        while !self.eat(close) {
            if !fields.is_empty() && !self.eat(",") {
                return Err(self.expected(format_args!("`,` or `{close}`")));
            }
            let name = match self.peek(in_word) {
                "" => self.quoted('`')?,
                word if needs_backticks(word) => {
                    return Err(
                        self.expected("the name of a field, in backticks if it is reserved")
                    );
                }
                word => self.advance(word.len()).into(),
            };
            let ty = self.sql_type()?;
            let description =
                self.rest().starts_with('\'').then(|| self.quoted('\'')).transpose()?;
            fields.push(RowField { name, ty, description });
        }
        Ok(fields)
    }

    /// Parses text between two `quote` characters, in which a doubled quote is an escaped one.
    fn quoted(&mut self, quote: char) -> Result<String> {
        let what = if quote == '`' { "the name of a field" } else { "a string in single quotes" };
        let mut rest = self.rest();
        let mut pieces = Vec::new();
        while let Some((piece, after)) =
            rest.strip_prefix(quote).and_then(|inside| inside.split_once(quote))
        {
            pieces.push(piece);
            rest = after;
        }
        if pieces.is_empty() {
            return Err(self.expected(what));
        }
        self.advance(self.rest().len() - rest.len());
        Ok(pieces.join(&quote.to_string()))
    }
}
