//! Protobuf's wire format, as far as it needs no schema.

use std::borrow::Cow;

use typeloom_core::backend::{Fault, Reader, Writer};

pub const MAX_NUMBER: u32 = (1 << 29) - 1;

/// The wire type in a field's key, which says how the value after the key is encoded.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum WireType {
    Varint = 0,
    Fixed64 = 1,
    Delimited = 2,
    StartGroup = 3,
    EndGroup = 4,
    Fixed32 = 5,
}

impl WireType {
    /// The size of a value, if that is fixed.
    pub fn width(self) -> Option<usize> {
        match self {
            Self::Fixed32 => Some(4),
            Self::Fixed64 => Some(8),
            _ => None,
        }
    }

    pub fn is_number(self) -> bool {
        self == Self::Varint || self.width().is_some()
    }
}

/// The encoded number and wire type in front of a field's value. A value that has no key, such as a
/// packed element, uses [`FieldKey::NONE`].
#[derive(Clone, Copy)]
pub struct FieldKey {
    bytes: [u8; 8],
    len: usize,
}

impl FieldKey {
    pub const NONE: Self = Self { bytes: [0; 8], len: 0 };

    pub const fn new(number: u32, wire_type: WireType) -> Self {
        let mut rest = (number as u64) << 3 | wire_type as u64;
        let mut key = Self::NONE;
        while rest >= 0x80 {
            key.bytes[key.len] = rest as u8 | 0x80;
            key.len += 1;
            rest >>= 7;
        }
        key.bytes[key.len] = rest as u8;
        key.len += 1;
        key
    }

    pub fn bytes(&self) -> &[u8] {
        &self.bytes[..self.len]
    }

    #[inline(always)]
    pub fn write(&self, w: &mut Writer<'_>) -> Result<(), Fault> {
        if self.len == 0 { Ok(()) } else { w.put_first(self.len, &self.bytes) }
    }

    /// Consumes the key if it comes next, and returns whether it did. An empty key always matches.
    #[inline(always)]
    pub fn eat(&self, r: &mut Reader<'_>) -> bool {
        match (self.len, r.rest()) {
            (1, [first, ..]) => *first == self.bytes[0] && r.take(1).is_ok(),
            (0, _) => true,
            (2, [first, second, ..]) => [*first, *second] == self.bytes[..2] && r.take(2).is_ok(),
            (..=2, _) => false,
            _ => r.eat(self.bytes()),
        }
    }
}

/// One field value as it is on the wire, without a schema to interpret it.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum WireValue<'a> {
    /// The bits of a number.
    Number(u64),
    /// A string, bytes, or the fields of a message or a group.
    Bytes(Cow<'a, [u8]>),
}

impl WireValue<'_> {
    /// The value of an absent field of this wire type.
    pub fn zero(wire_type: WireType) -> Self {
        if wire_type.is_number() { Self::Number(0) } else { Self::Bytes(Cow::Borrowed(&[])) }
    }

    pub fn write(&self, wire_type: WireType, w: &mut Writer<'_>) -> Result<(), Fault> {
        match self {
            Self::Number(bits) => write_number(wire_type, *bits, w),
            Self::Bytes(bytes) => write_delimited(bytes, w),
        }
    }
}

#[inline(always)]
pub fn write_number(wire_type: WireType, bits: u64, w: &mut Writer<'_>) -> Result<(), Fault> {
    match wire_type {
        WireType::Fixed32 => w.put(&(bits as u32).to_le_bytes()),
        WireType::Fixed64 => w.put(&bits.to_le_bytes()),
        _ => w.varint(bits),
    }
}

#[inline(always)]
pub fn read_number(wire_type: WireType, r: &mut Reader<'_>) -> Result<u64, Fault> {
    match wire_type {
        WireType::Fixed32 => r.array().map(|bytes| u32::from_le_bytes(bytes).into()),
        WireType::Fixed64 => r.array().map(u64::from_le_bytes),
        _ => r.varint(),
    }
}

#[inline(always)]
pub fn write_delimited(bytes: &[u8], w: &mut Writer<'_>) -> Result<(), Fault> {
    w.varint(bytes.len() as u64)?;
    w.put_utf8(bytes)
}

#[inline(always)]
pub fn read_delimited<'a>(r: &mut Reader<'a>) -> Result<&'a [u8], Fault> {
    let len = r.length()?;
    r.take(len)
}

/// Reads the number and the wire type of a field.
#[inline]
pub fn read_key(r: &mut Reader<'_>) -> Result<(u32, WireType), Fault> {
    let key = r.varint()?;
    let number = u32::try_from(key >> 3).ok().filter(|number| (1..=MAX_NUMBER).contains(number));
    let wire_type = match key & 7 {
        0 => WireType::Varint,
        1 => WireType::Fixed64,
        2 => WireType::Delimited,
        3 => WireType::StartGroup,
        4 => WireType::EndGroup,
        5 => WireType::Fixed32,
        _ => return Err(Fault::Invalid(&"one of Protobuf's wire types")),
    };
    Ok((number.ok_or(Fault::Invalid(&"the number of a field"))?, wire_type))
}

/// The number of the field that comes next, if a valid one does.
#[inline]
pub fn next_number(r: &Reader<'_>) -> Option<u32> {
    read_key(&mut { *r }).ok().map(|(number, _)| number)
}

/// Reads the value that follows a key.
#[inline]
pub fn read_wire_value<'a>(
    number: u32,
    wire_type: WireType,
    r: &mut Reader<'a>,
) -> Result<WireValue<'a>, Fault> {
    Ok(match wire_type {
        WireType::Delimited => WireValue::Bytes(read_delimited(r)?.into()),
        WireType::StartGroup => WireValue::Bytes(read_group(number, r)?.into()),
        WireType::EndGroup => return Err(Fault::Invalid(&"a field, and not the end of a group")),
        _ => WireValue::Number(read_number(wire_type, r)?),
    })
}

/// Reads a key and its value.
#[inline]
pub fn read_field<'a>(r: &mut Reader<'a>) -> Result<(u32, WireType, WireValue<'a>), Fault> {
    let (number, wire_type) = read_key(r)?;
    Ok((number, wire_type, read_wire_value(number, wire_type, r)?))
}

/// Consumes fields as long as `is_wanted` accepts their numbers, and returns their bytes.
#[inline]
pub fn take_while<'a>(
    r: &mut Reader<'a>,
    is_wanted: impl Fn(u32) -> bool,
) -> Result<&'a [u8], Fault> {
    let start = r.rest();
    while next_number(r).is_some_and(&is_wanted) {
        read_field(r)?;
    }
    Ok(&start[..start.len() - r.rest().len()])
}

/// Reads a group whose start key has been read, and returns the bytes of its fields. The end key is
/// consumed too.
pub fn read_group<'a>(number: u32, r: &mut Reader<'a>) -> Result<&'a [u8], Fault> {
    let start = r.rest();
    let mut inner_groups = Vec::new();
    loop {
        let fields = &start[..start.len() - r.rest().len()];
        match read_key(r)? {
            (_, WireType::StartGroup) if inner_groups.len() >= r.budget.depth => {
                return Err(Fault::TooDeep);
            }
            (inner, WireType::StartGroup) => inner_groups.push(inner),
            (ended, WireType::EndGroup) => match inner_groups.pop() {
                None if ended == number => return Ok(fields),
                Some(inner) if ended == inner => {}
                _ => return Err(Fault::Invalid(&"the end of the group that is open")),
            },
            (inner, wire_type) => drop(read_wire_value(inner, wire_type, r)?),
        }
    }
}
