//! Random values of a shape.

use typeloom::descriptor::Basic;
use typeloom::java::{
    BigDecimal, BigInteger, Char, Date, Instant, LocalDate, LocalDateTime, LocalTime, SqlDate,
    SqlTime, SqlTimestamp,
};
use typeloom::{Enum, Row, RowKind, Struct, Value};

use crate::random::Random;
use crate::shape::Shape;
use crate::text::text;

/// The ends of each range in which a character has one length, in a record or in a key.
const CHARACTERS: &str = "ab z\0\x7f\u{80}é\u{7ff}\u{800}\u{1fff}\u{2000}\u{3fff}\u{4000}\u{d7ff}\
                          \u{e000}\u{ffff}\u{10000}🦀\u{10ffff}";

/// The position of a value in its parent, which decides whether it can be null.
#[derive(Clone, Copy, PartialEq)]
pub enum Place {
    /// Behind a null flag.
    Flagged,
    /// Null only if the type has a form for that.
    Bare,
    NotNull,
    /// Inside a key: neither the value nor anything in it is null, except the fields of a Row.
    InKey,
}

pub fn has_null_form(shape: &Shape) -> bool {
    use Basic::*;
    matches!(
        shape,
        Shape::Pojo(_)
            | Shape::Leaf(String | BigInteger | BigDecimal | Date | SqlDate | SqlTime)
            | Shape::Leaf(SqlTimestamp | Instant | LocalDate | LocalTime | LocalDateTime)
    )
}

impl Random {
    pub fn value(&mut self, shape: &Shape, place: Place) -> Value {
        let is_void = matches!(shape, Shape::Leaf(Basic::Void));
        // Flink cannot read the null form of a Timestamp.
        let has_form = has_null_form(shape) && !matches!(shape, Shape::Leaf(Basic::SqlTimestamp));
        let can_be_null = place == Place::Flagged || (place == Place::Bare && has_form);
        if can_be_null && (is_void || self.one_in(6)) {
            return Value::Null;
        }
        let inside = |usual| if place == Place::InKey { place } else { usual };
        let (bare, flagged) = (inside(Place::Bare), inside(Place::Flagged));
        match shape {
            Shape::Leaf(basic) => self.leaf(*basic),
            Shape::Packed(Basic::Byte) => Value::Bytes(self.bytes(0..=5)),
            Shape::Packed(basic) => self.list(&Shape::Leaf(*basic), bare),
            Shape::Array(element) => self.list(element, flagged),
            Shape::List(element) => self.list(element, bare),
            Shape::Set(element) => Value::List(self.distinct(element, flagged)),
            Shape::Map(key, value) => self.map(key, bare, value),
            Shape::Declared(collection) => match &**collection {
                Shape::List(element) => self.list(element, flagged),
                Shape::Map(key, value) => self.map(key, flagged, value),
                set => self.value(set, Place::NotNull),
            },
            Shape::Either(left, _) if self.one_in(2) => {
                Value::Left(self.value(left, inside(Place::NotNull)).into())
            }
            Shape::Either(_, right) => {
                Value::Right(self.value(right, inside(Place::NotNull)).into())
            }
            Shape::Tuple(fields) => {
                Value::Tuple(fields.iter().map(|field| self.value(field, bare)).collect())
            }
            Shape::Row(fields) => {
                let row = Row::new(fields.iter().map(|field| match place {
                    Place::InKey if self.one_in(6) => Value::Null,
                    _ => self.value(field, flagged),
                }));
                row.with_kind(self.pick(&RowKind::ALL)).into()
            }
            Shape::Enum(_, variants) => Enum::new(&self.pick(variants), []).into(),
            Shape::Pojo(class) => {
                let family = class.family();
                let lineage = &family[self.below(family.len())];
                let fields = lineage.fields().map(|field| {
                    let place = if field.is_primitive { Place::NotNull } else { flagged };
                    (&field.name, self.value(&field.shape, place))
                });
                Struct::new(lineage.class(), fields).into()
            }
        }
    }

    fn list(&mut self, element: &Shape, place: Place) -> Value {
        Value::List(self.several(0..=3, |this| this.value(element, place)))
    }

    fn distinct(&mut self, element: &Shape, place: Place) -> Vec<Value> {
        let mut items = self.several(0..=3, |this| this.value(element, place));
        let mut seen = std::collections::HashSet::new();
        items.retain(|item| seen.insert(text(element, item)));
        items
    }

    fn map(&mut self, key: &Shape, place: Place, value: &Shape) -> Value {
        let keys = self.distinct(key, place).into_iter();
        Value::Map(keys.map(|key| (key, self.value(value, Place::Flagged))).collect())
    }

    pub fn bytes(&mut self, count: std::ops::RangeInclusive<usize>) -> Vec<u8> {
        self.several(count, |this| this.signed(8) as u8)
    }

    pub fn string(&mut self) -> String {
        let characters: Vec<_> = CHARACTERS.chars().collect();
        let most = if self.one_in(20) { 200 } else { 4 };
        self.several(0..=most, |this| this.pick(&characters)).into_iter().collect()
    }

    pub fn leaf(&mut self, basic: Basic) -> Value {
        let special = [0.0, -0.0, 1.5, f64::NAN, f64::INFINITY, f64::NEG_INFINITY];
        match basic.unboxed() {
            Basic::Boolean => self.one_in(2).into(),
            Basic::Byte => (self.signed(8) as i8).into(),
            Basic::Short => (self.signed(16) as i16).into(),
            Basic::Char => Char(self.signed(16) as u16).into(),
            Basic::Int => (self.signed(32) as i32).into(),
            Basic::Long => self.signed(64).into(),
            Basic::Float if self.one_in(3) => (self.pick(&special) as f32).into(),
            Basic::Float => f32::from_bits(self.signed(32) as u32).into(),
            Basic::Double if self.one_in(3) => self.pick(&special).into(),
            Basic::Double => f64::from_bits(self.signed(64) as u64).into(),
            Basic::String => self.string().into(),
            Basic::BigInteger => self.big_integer().into(),
            Basic::BigDecimal => BigDecimal::new(self.big_integer(), self.signed(12) as i32).into(),
            Basic::Date => Date(self.millis()).into(),
            Basic::SqlDate => SqlDate(self.millis()).into(),
            Basic::SqlTime => SqlTime(self.millis()).into(),
            Basic::SqlTimestamp => SqlTimestamp::new(self.instant(48)).expect("in range").into(),
            Basic::Instant => self.instant(55).into(),
            Basic::LocalDate => self.date().into(),
            Basic::LocalTime => self.time().into(),
            Basic::LocalDateTime => LocalDateTime { date: self.date(), time: self.time() }.into(),
            _ => Value::Void,
        }
    }

    fn big_integer(&mut self) -> BigInteger {
        let most = self.pick(&[1, 8, 20]);
        BigInteger::from_be_bytes(&self.bytes(1..=most))
    }

    /// Random milliseconds, excluding `i64::MIN`, which stands for null.
    fn millis(&mut self) -> i64 {
        self.signed(64).max(i64::MIN + 1)
    }

    fn instant(&mut self, bits: usize) -> Instant {
        let nano = self.signed(32).rem_euclid(1_000_000_000) as u32;
        Instant::new(self.signed(bits), nano).expect("in range")
    }

    fn date(&mut self) -> LocalDate {
        LocalDate::from_epoch_day(self.signed(39)).expect("in range")
    }

    fn time(&mut self) -> LocalTime {
        let nanos = self.signed(48).rem_euclid(86_400_000_000_000);
        LocalTime::from_nano_of_day(nanos).expect("in range")
    }
}
