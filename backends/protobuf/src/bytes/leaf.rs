//! Numbers, strings, bytes, and the messages that stand for one value of a basic type.

use std::sync::Arc;

use typeloom_core::backend::{Fault, Leaf, Limits, Reader, Scalar, Writer};
use typeloom_core::descriptor::Basic;
use typeloom_core::java::{BigDecimal, BigInteger, Char, Instant, LocalDate, LocalTime};
use typeloom_core::{Error, Result};

use crate::schema::{Integer, ProtobufType, WellKnown};
use crate::wire::{self, FieldKey, WireType, WireValue};

/// The key in front of one value, and the rules for when the value is absent.
#[derive(Clone, Copy)]
pub struct LeafField {
    pub key: FieldKey,
    pub omits_zero: bool,
    /// The bits to use for an absent number. An absent string, bytes or message is empty if this is
    /// `Some`. If it is `None`, the value must be present.
    pub default: Option<u64>,
    pub is_required: bool,
}

impl LeafField {
    const BARE: Self =
        Self { key: FieldKey::NONE, omits_zero: false, default: None, is_required: false };

    #[inline(always)]
    pub fn write_number(
        &self,
        wire_type: WireType,
        bits: u64,
        w: &mut Writer<'_>,
    ) -> Result<(), Fault> {
        if bits == 0 && self.omits_zero {
            return Ok(());
        }
        self.key.write(w)?;
        wire::write_number(wire_type, bits, w)
    }

    #[inline(always)]
    pub fn read_number(&self, wire_type: WireType, r: &mut Reader<'_>) -> Result<u64, Fault> {
        if self.key.eat(r) { wire::read_number(wire_type, r) } else { self.left_out() }
    }

    #[inline(always)]
    fn write_bytes(&self, bytes: &[u8], w: &mut Writer<'_>) -> Result<(), Fault> {
        if bytes.is_empty() && self.omits_zero {
            return Ok(());
        }
        self.key.write(w)?;
        wire::write_delimited(bytes, w)
    }

    #[inline(always)]
    pub fn read_bytes<'a>(&self, r: &mut Reader<'a>) -> Result<&'a [u8], Fault> {
        if self.key.eat(r) { wire::read_delimited(r) } else { self.left_out().map(|_| &[][..]) }
    }

    #[inline(always)]
    pub fn left_out(&self) -> Result<u64, Fault> {
        match self.default {
            Some(bits) => Ok(bits),
            None if self.is_required => Err(Fault::Invalid(&"a value for this required field")),
            None => Err(Fault::Null),
        }
    }

    /// Writes a message whose fields are these varints, numbered from 1.
    #[inline(always)]
    fn write_numbers<const N: usize>(
        &self,
        numbers: [i64; N],
        w: &mut Writer<'_>,
    ) -> Result<(), Fault> {
        self.key.write(w)?;
        let start = w.start_length()?;
        for (value, number) in numbers.into_iter().zip(1..).filter(|(value, _)| *value != 0) {
            FieldKey::new(number, WireType::Varint).write(w)?;
            w.varint(value as u64)?;
        }
        w.end_length(start)
    }

    #[inline(always)]
    fn read_numbers<const N: usize>(&self, r: &mut Reader<'_>) -> Result<[i64; N], Fault> {
        let fields = self.read_bytes(r)?;
        r.detour(fields, |r| {
            let mut numbers = [0; N];
            for (value, number) in numbers.iter_mut().zip(1..) {
                if FieldKey::new(number, WireType::Varint).eat(r) {
                    *value = r.varint()? as i64;
                }
            }
            r.rest().is_empty().then_some(numbers).ok_or(super::scopes::OUT_OF_ORDER)
        })
    }

    #[inline(always)]
    fn write_instant(&self, time: &Instant, w: &mut Writer<'_>) -> Result<(), Fault> {
        self.write_numbers([time.seconds(), time.nano().into()], w)
    }

    #[inline(always)]
    fn read_instant(&self, r: &mut Reader<'_>) -> Result<Instant, Fault> {
        let [seconds, nano] = self.read_numbers(r)?;
        let time = nano.try_into().ok().and_then(|nano| Instant::new(seconds, nano));
        time.ok_or(Fault::Invalid(&"a valid `Timestamp`"))
    }
}

/// Writes and reads one value that has no parts: a scalar, bytes, or a well-known message.
pub struct LeafPlace {
    pub spot: LeafField,
    pub ty: ProtobufType,
    pub known: Option<WellKnown>,
    /// The default of a string or of bytes.
    pub default: Vec<u8>,
}

impl LeafPlace {
    pub fn write_scalar(&self, scalar: &Scalar<'_>, w: &mut Writer<'_>) -> Result<()> {
        let spot = &self.spot;
        let misfit = || {
            Error::invalid_value(format_args!(
                "{scalar} is no value of Protobuf's `{}`",
                self.ty.keyword()
            ))
        };
        let written = match (self.known, self.ty, scalar) {
            (Some(WellKnown::Timestamp), ..) => match scalar.clone().convert(Basic::Instant) {
                Some(Scalar::Instant(time)) => spot.write_instant(&time, w),
                _ => return Err(misfit()),
            },
            (Some(WellKnown::Empty), _, Scalar::Void) => spot.write_numbers([], w),
            // A year of zero would say that the date has none.
            (Some(WellKnown::Date), _, Scalar::LocalDate(date)) if date.year() > 0 => {
                spot.write_numbers([date.year().into(), date.month().into(), date.day().into()], w)
            }
            (Some(WellKnown::TimeOfDay), _, Scalar::LocalTime(time)) => spot.write_numbers(
                [
                    time.hour().into(),
                    time.minute().into(),
                    time.second().into(),
                    time.nano().into(),
                ],
                w,
            ),
            (Some(WellKnown::Decimal), _, Scalar::BigDecimal(number)) => {
                self.write_decimal(number, w)
            }
            (Some(_), ..) => return Err(misfit()),
            (_, _, Scalar::Utf16(_)) => Err(Fault::Unwritable(&"a lone surrogate as UTF-8")),
            (_, _, Scalar::String(text)) => spot.write_bytes(text.as_bytes(), w),
            (_, ProtobufType::String, _) => spot.write_bytes(scalar.to_string().as_bytes(), w),
            _ => spot.write_number(self.ty.wire_type(), self.bits(scalar).ok_or_else(misfit)?, w),
        };
        Ok(written?)
    }

    fn integer(&self) -> Integer {
        if let ProtobufType::Integer(integer) = self.ty { integer } else { Integer::Int32 }
    }

    fn bits(&self, scalar: &Scalar<'_>) -> Option<u64> {
        match scalar {
            Scalar::Boolean(value) => Some((*value).into()),
            Scalar::Float(value) => Some(value.to_bits().into()),
            Scalar::Double(value) => Some(value.to_bits()),
            Scalar::Char(unit) => self.integer().bits(unit.0.into()),
            _ => match scalar.clone().convert(Basic::I128)? {
                Scalar::I128(value) => self.integer().bits(value),
                _ => None,
            },
        }
    }

    pub fn read_scalar<'a>(&self, basic: Basic, r: &mut Reader<'a>) -> Result<Scalar<'a>> {
        let spot = &self.spot;
        let scalar = match (self.known, self.ty) {
            (Some(WellKnown::Timestamp), _) => Scalar::Instant(spot.read_instant(r)?),
            (Some(WellKnown::Empty), _) => spot.read_numbers(r).map(|[]| Scalar::Void)?,
            (Some(WellKnown::Date), _) => {
                let date = date_of(spot.read_numbers(r)?);
                Scalar::LocalDate(
                    date.ok_or(Fault::Invalid(&"a `Date` with a year, a month and a day"))?,
                )
            }
            (Some(WellKnown::TimeOfDay), _) => Scalar::LocalTime(
                time_of(spot.read_numbers(r)?)
                    .ok_or(Fault::Invalid(&"a `TimeOfDay` before 24:00"))?,
            ),
            (Some(WellKnown::Decimal), _) => Scalar::BigDecimal(read_decimal(spot.read_bytes(r)?)?),
            (_, ProtobufType::String | ProtobufType::Bytes) => return self.read_text(basic, r),
            (_, ProtobufType::Bool) => Scalar::Boolean(spot.read_number(WireType::Varint, r)? != 0),
            (_, ProtobufType::Float) => {
                Scalar::Float(f32::from_bits(spot.read_number(WireType::Fixed32, r)? as u32))
            }
            (_, ProtobufType::Double) => {
                Scalar::Double(f64::from_bits(spot.read_number(WireType::Fixed64, r)?))
            }
            _ => {
                let bits = spot.read_number(self.ty.wire_type(), r)?;
                let too_wide = || {
                    Error::invalid_data(format_args!(
                        "the number is too wide for `{}`",
                        self.ty.keyword()
                    ))
                };
                let value = self.integer().value(bits).ok_or_else(too_wide)?;
                match u16::try_from(value) {
                    Ok(unit) if basic == Basic::Char => Scalar::Char(Char(unit)),
                    _ => Scalar::I128(value),
                }
            }
        };
        let misfit = || {
            Error::invalid_data(format_args!("{scalar} is no {}; use a wider type", basic.name()))
        };
        scalar.clone().convert(basic).ok_or_else(misfit)
    }

    fn read_text<'a>(&self, basic: Basic, r: &mut Reader<'a>) -> Result<Scalar<'a>> {
        let not_utf8 = |_| Fault::Invalid(&"a string in UTF-8");
        if self.takes_default(r) && basic == Basic::String {
            return Ok(Scalar::String(
                str::from_utf8(&self.default).map_err(not_utf8)?.to_owned().into(),
            ));
        }
        Scalar::parse(basic, str::from_utf8(self.spot.read_bytes(r)?).map_err(not_utf8)?)
    }

    /// Whether the field is left out, and has a default that is not empty.
    pub fn takes_default(&self, r: &Reader<'_>) -> bool {
        !self.default.is_empty() && !self.spot.key.eat(&mut { *r })
    }

    pub fn write_bytes(&self, bytes: &[u8], w: &mut Writer<'_>) -> Result<(), Fault> {
        if self.ty == ProtobufType::String && str::from_utf8(bytes).is_err() {
            return Err(Fault::Unwritable(&"bytes that are not UTF-8 as a `string`"));
        }
        self.spot.write_bytes(bytes, w)
    }

    fn write_decimal(&self, number: &BigDecimal, w: &mut Writer<'_>) -> Result<(), Fault> {
        self.spot.key.write(w)?;
        let start = w.start_length()?;
        FieldKey::new(1, WireType::Delimited).write(w)?;
        number.unscaled.with_be_bytes(|digits| wire::write_delimited(digits, w))?;
        if number.scale != 0 {
            FieldKey::new(3, WireType::Varint).write(w)?;
            w.varint(i64::from(number.scale) as u64)?;
        }
        w.end_length(start)
    }
}

fn date_of([year, month, day]: [i64; 3]) -> Option<LocalDate> {
    let year = i32::try_from(year).ok().filter(|&year| year > 0)?;
    LocalDate::new(year, month.try_into().ok()?, day.try_into().ok()?)
}

fn time_of([hour, minute, second, nano]: [i64; 4]) -> Option<LocalTime> {
    LocalTime::new(
        hour.try_into().ok()?,
        minute.try_into().ok()?,
        second.try_into().ok()?,
        nano.try_into().ok()?,
    )
}

/// Reads Confluent's `Decimal`. Its precision is ignored, since the value has all of its digits.
fn read_decimal(fields: &[u8]) -> Result<BigDecimal, Fault> {
    const FAULT: Fault = Fault::Invalid(&"the fields of Confluent's `Decimal`");
    let mut number = BigDecimal::new(0, 0);
    let r = &mut Reader::new(fields, &Limits::NONE);
    while !r.rest().is_empty() {
        match wire::read_field(r)? {
            (1, WireType::Delimited, WireValue::Bytes(digits)) => {
                number.unscaled = BigInteger::from_be_bytes(&digits)
            }
            (3, WireType::Varint, WireValue::Number(bits)) => {
                number.scale = Integer::Int32.value(bits).ok_or(FAULT)? as i32
            }
            (1 | 3, ..) => return Err(FAULT),
            _ => {}
        }
    }
    Ok(number)
}

/// Builds the step for an integer whose Rust and Protobuf types are both constants, so that the
/// compiler can remove needless range checks.
macro_rules! integer {
    ($spot:ident, $rust:ty, $integer:ident) => {
        Leaf::new::<$rust>(
            #[inline(always)]
            move |value, w| {
                let bits = Integer::$integer.bits((*value).into())?;
                $spot().write_number(Integer::$integer.wire_type(), bits, w).ok()
            },
            #[inline(always)]
            move |r| {
                let bits = $spot().read_number(Integer::$integer.wire_type(), r).ok()?;
                Integer::$integer.value(bits)?.try_into().ok()
            },
        )
    };
}

impl LeafPlace {
    /// The step for values of a basic type.
    pub fn scalar_step(self: &Arc<Self>, basic: Basic) -> Leaf {
        let spot = self.spot;
        // Passing a constant removes the checks for a key and a default from a packed field's loop.
        if spot.key.bytes().is_empty() {
            self.step_at(basic, || LeafField::BARE)
        } else {
            self.step_at(basic, move || spot)
        }
    }

    fn step_at(
        self: &Arc<Self>,
        basic: Basic,
        spot: impl Fn() -> LeafField + Copy + Send + Sync + 'static,
    ) -> Leaf {
        use Integer::*;
        match (self.ty, basic) {
            (ProtobufType::Integer(Int32), Basic::Byte) => integer!(spot, i8, Int32),
            (ProtobufType::Integer(Int32), Basic::Short) => integer!(spot, i16, Int32),
            (ProtobufType::Integer(Int32), Basic::Int) => integer!(spot, i32, Int32),
            (ProtobufType::Integer(Int32), Basic::Long) => integer!(spot, i64, Int32),
            (ProtobufType::Integer(Sint32), Basic::Int) => integer!(spot, i32, Sint32),
            (ProtobufType::Integer(Sfixed32), Basic::Int) => integer!(spot, i32, Sfixed32),
            (ProtobufType::Integer(Int64), Basic::Long) => integer!(spot, i64, Int64),
            (ProtobufType::Integer(Sint64), Basic::Long) => integer!(spot, i64, Sint64),
            (ProtobufType::Integer(Sfixed64), Basic::Long) => integer!(spot, i64, Sfixed64),
            (ProtobufType::Integer(Uint32), Basic::U8) => integer!(spot, u8, Uint32),
            (ProtobufType::Integer(Uint32), Basic::U16) => integer!(spot, u16, Uint32),
            (ProtobufType::Integer(Uint32), Basic::U32) => integer!(spot, u32, Uint32),
            (ProtobufType::Integer(Fixed32), Basic::U32) => integer!(spot, u32, Fixed32),
            (ProtobufType::Integer(Uint64), Basic::U64) => integer!(spot, u64, Uint64),
            (ProtobufType::Integer(Fixed64), Basic::U64) => integer!(spot, u64, Fixed64),
            (ProtobufType::Bool, _) => Leaf::new::<bool>(
                #[inline(always)]
                move |value, w| spot().write_number(WireType::Varint, (*value).into(), w).ok(),
                #[inline(always)]
                move |r| spot().read_number(WireType::Varint, r).ok().map(|bits| bits != 0),
            ),
            (ProtobufType::Float, _) => Leaf::new::<f32>(
                #[inline(always)]
                move |value, w| {
                    spot().write_number(WireType::Fixed32, value.to_bits().into(), w).ok()
                },
                #[inline(always)]
                move |r| {
                    spot()
                        .read_number(WireType::Fixed32, r)
                        .ok()
                        .map(|bits| f32::from_bits(bits as u32))
                },
            ),
            (ProtobufType::Double, _) => Leaf::new::<f64>(
                #[inline(always)]
                move |value, w| spot().write_number(WireType::Fixed64, value.to_bits(), w).ok(),
                #[inline(always)]
                move |r| spot().read_number(WireType::Fixed64, r).ok().map(f64::from_bits),
            ),
            (_, Basic::String) if self.default.is_empty() => Leaf::text(
                #[inline(always)]
                move |text, w| spot().write_bytes(text.as_bytes(), w).ok(),
                #[inline(always)]
                move |r| spot().read_bytes(r).ok(),
            ),
            (_, Basic::Instant) => Leaf::new::<Instant>(
                #[inline(always)]
                move |time, w| spot().write_instant(time, w).ok(),
                #[inline(always)]
                move |r| spot().read_instant(r).ok(),
            ),
            _ => self.converting_step(basic),
        }
    }

    fn converting_step(self: &Arc<Self>, basic: Basic) -> Leaf {
        let (writer, reader) = (self.clone(), self.clone());
        Leaf::scalar(
            basic,
            move |scalar, w| writer.write_scalar(scalar, w).ok(),
            move |basic, r| reader.read_scalar(basic, r).ok(),
        )
    }

    /// The step for a `byte[]`. It can only borrow from the input, so there is none for a field
    /// with a non-empty default.
    pub fn bytes_step(self: &Arc<Self>) -> Option<Leaf> {
        let (writer, spot) = (self.clone(), self.spot);
        let step = Leaf::bytes(
            move |bytes, w| writer.write_bytes(bytes, w).ok(),
            move |r| spot.read_bytes(r).ok(),
        );
        self.default.is_empty().then_some(step)
    }
}
