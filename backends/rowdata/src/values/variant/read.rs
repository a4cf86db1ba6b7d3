//! From the bytes of a `VARIANT` to a dynamic value.

use std::collections::HashSet;

use typeloom_core::backend::{Budget, Fault, Limits, Reader};
use typeloom_core::java::BigDecimal;
use typeloom_core::{Error, ErrorKind, Result, Value};

use super::*;
use crate::layout::StoredCell;
use crate::values::leaf;

const MALFORMED: Fault = Fault::Invalid(&"a well-formed VARIANT");

/// Decodes a variant into a dynamic value. A variant's null becomes [`Value::Void`], so that it
/// differs from SQL's null.
///
/// Many objects can share one key, so each use of a key subtracts its length from `room`, which is
/// what remains of the limit on a record's size.
pub(crate) fn read(
    metadata: &[u8],
    value: &[u8],
    budget: &mut Budget,
    room: &mut usize,
) -> Result<Value> {
    let mut r = cursor(metadata);
    let header = byte(&mut r)?;
    if header & 0x0f != VERSION {
        return Err(MALFORMED.into());
    }
    let width = usize::from(header >> 6) + 1;
    let count = unsigned(width, &mut r)?;
    let keys = OffsetTable::read(count, width, &mut r)?;
    VariantReader { keys, unread: value.len(), budget, room }.value(value)
}

struct VariantReader<'a> {
    keys: OffsetTable<'a>,
    /// How many more bytes may be read. Without this limit, overlapping offsets could make a few
    /// bytes expand to a huge tree.
    unread: usize,
    budget: &'a mut Budget,
    room: &'a mut usize,
}

/// Offsets, and the bytes that they point into.
struct OffsetTable<'a> {
    offsets: &'a [u8],
    width: usize,
    bytes: &'a [u8],
}

impl<'a> OffsetTable<'a> {
    fn read(count: usize, width: usize, r: &mut Reader<'a>) -> Result<Self, Fault> {
        let offsets = take(count.saturating_add(1).saturating_mul(width), r)?;
        Ok(Self { offsets, width, bytes: r.rest() })
    }

    fn offset(&self, index: usize) -> Result<usize, Fault> {
        let rest = self.offsets.get(index.saturating_mul(self.width)..).ok_or(MALFORMED)?;
        unsigned(self.width, &mut cursor(rest))
    }

    fn starting_at(&self, index: usize) -> Result<&'a [u8], Fault> {
        self.bytes.get(self.offset(index)?..).ok_or(MALFORMED)
    }

    fn item(&self, index: usize) -> Result<&'a [u8], Fault> {
        self.bytes.get(self.offset(index)?..self.offset(index.saturating_add(1))?).ok_or(MALFORMED)
    }
}

impl VariantReader<'_> {
    fn value(&mut self, bytes: &[u8]) -> Result<Value> {
        let r = &mut cursor(bytes);
        let header = byte(r)?;
        let details = header >> 2;
        let value = match header & 3 {
            PRIMITIVE => primitive(details, r)?,
            SHORT_STRING => leaf::text(take(details.into(), r)?)?.into(),
            sort => return self.container(sort == OBJECT, details, r),
        };
        self.count_read(r)?;
        Ok(value)
    }

    fn count_read(&mut self, r: &Reader<'_>) -> Result<(), Fault> {
        self.unread = self.unread.checked_sub(r.offset()).ok_or(MALFORMED)?;
        Ok(())
    }

    fn container(&mut self, is_object: bool, details: u8, r: &mut Reader<'_>) -> Result<Value> {
        let is_large = details & if is_object { 0x10 } else { 0x04 } != 0;
        let count = unsigned(if is_large { 4 } else { 1 }, r)?;
        let id_width = if is_object { usize::from(details >> 2 & 3) + 1 } else { 0 };
        let mut ids = cursor(take(count.saturating_mul(id_width), r)?);
        let values = OffsetTable::read(count, usize::from(details & 3) + 1, r)?;
        self.count_read(r)?;

        self.budget.hold_values(if is_object { count.saturating_mul(2) } else { count })?;
        self.budget.enter()?;
        let container = if is_object {
            let mut keys = HashSet::new();
            let entry = |index| {
                let key = leaf::text(self.keys.item(unsigned(id_width, &mut ids)?)?)?;
                *self.room = self.room.checked_sub(key.len()).ok_or(Fault::TooLarge)?;
                if !keys.insert(key) {
                    return Err(MALFORMED.into());
                }
                let value = self.value(values.starting_at(index)?);
                Ok((key.into(), value.map_err(|error| error.in_field(key))?))
            };
            Value::Map((0..count).map(entry).collect::<Result<_>>()?)
        } else {
            let item = |index| {
                self.value(values.starting_at(index)?).map_err(|error| error.in_element(index))
            };
            Value::List((0..count).map(item).collect::<Result<_>>()?)
        };
        self.budget.leave();
        Ok(container)
    }
}

fn primitive(ty: u8, r: &mut Reader<'_>) -> Result<Value> {
    let timestamp = |r: &mut Reader<'_>| {
        let micros = signed(8, r)? as i64;
        let nano_of_milli = 1000 * micros.rem_euclid(1000) as u32;
        Ok::<_, Fault>(StoredCell::Timestamp { millis: micros.div_euclid(1000), nano_of_milli })
    };
    Ok(match ty {
        NULL => Value::Void,
        TRUE | FALSE => Value::Boolean(ty == TRUE),
        INT8..=INT64 => Value::Long(signed(1 << (ty - INT8), r)? as i64),
        FLOAT => Value::Float(f32::from_bits(signed(4, r)? as u32)),
        DOUBLE => Value::Double(f64::from_bits(signed(8, r)? as u64)),
        DECIMAL4..=DECIMAL16 => {
            let scale = byte(r)?;
            let digits = signed(4 << (ty - DECIMAL4), r)?;
            if !decimal_holds(ty, digits, scale) {
                return Err(MALFORMED.into());
            }
            BigDecimal::new(digits, scale.into()).into()
        }
        DATE => leaf::date(signed(4, r)? as i64)?.into(),
        TIMESTAMP_LTZ => leaf::instant(timestamp(r)?)?.into(),
        TIMESTAMP => leaf::local_date_time(timestamp(r)?)?.into(),
        BINARY => Value::Bytes(take(unsigned(4, r)?, r)?.to_vec()),
        STRING => leaf::text(take(unsigned(4, r)?, r)?)?.into(),
        _ => {
            let message = format!(
                "the VARIANT holds a value of type {ty}, which Flink 2.3 does not have; \
                 a `Vec<u8>` takes its bytes whole"
            );
            return Err(Error::new(ErrorKind::Unsupported, message));
        }
    })
}

fn cursor(bytes: &[u8]) -> Reader<'_> {
    Reader::new(bytes, &Limits::NONE)
}

/// Takes `len` bytes. The size of a variant is known, so running out of bytes is reported as
/// malformed data and not as incomplete input.
fn take<'a>(len: usize, r: &mut Reader<'a>) -> Result<&'a [u8], Fault> {
    r.take(len).map_err(|_| MALFORMED)
}

fn byte(r: &mut Reader<'_>) -> Result<u8, Fault> {
    r.byte().map_err(|_| MALFORMED)
}

fn signed(width: usize, r: &mut Reader<'_>) -> Result<i128, Fault> {
    let bytes = take(width, r)?;
    let sign = bytes.last().map_or(0, |&byte| i128::from(byte as i8 >> 7));
    Ok(bytes.iter().rev().fold(sign, |number, &byte| number << 8 | i128::from(byte)))
}

fn unsigned(width: usize, r: &mut Reader<'_>) -> Result<usize, Fault> {
    Ok(take(width, r)?.iter().rev().fold(0, |number, &byte| number << 8 | usize::from(byte)))
}
