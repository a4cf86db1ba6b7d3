//! The framing around the elements of a repeated field.

use typeloom_core::backend::{Blocks, Fault, Limits, Reader, Writer};

use super::scopes::OUT_OF_ORDER;
use crate::schema::{Label, MessageField};
use crate::wire::{self, FieldKey, WireType, WireValue};

/// All the elements of one field. Unless they are packed, each has its own key.
#[derive(Clone, Copy)]
pub struct RepeatedField {
    number: u32,
    key: FieldKey,
    element: WireType,
    is_packed: bool,
    /// The wire type of a map's keys, if duplicates must be detected here because the reader would
    /// not notice them.
    pub unique_keys: Option<WireType>,
}

impl RepeatedField {
    pub fn of(field: &MessageField) -> Self {
        let is_packed = field.label == Label::Packed;
        let key = field.key_of_all();
        Self {
            number: field.number,
            key,
            element: field.ty.wire_type(),
            is_packed,
            unique_keys: None,
        }
    }

    /// Writes the key and the length of a packed field. For varints the length is not yet known, so
    /// the start is kept in the writer's state, which is safe because nothing nests in a packed
    /// field.
    #[inline]
    pub fn start(&self, len: usize, w: &mut Writer<'_>) -> Result<(), Fault> {
        if !self.is_packed || len == 0 {
            return Ok(());
        }
        self.key.write(w)?;
        match self.element.width() {
            Some(width) => w.varint(len as u64 * width as u64),
            None => w.start_length().map(|start| w.state[0] = start),
        }
    }

    #[inline]
    pub fn end(&self, len: usize, w: &mut Writer<'_>) -> Result<(), Fault> {
        let is_open = self.is_packed && len > 0 && self.element == WireType::Varint;
        if is_open { w.end_length(w.state[0]) } else { Ok(()) }
    }

    /// Reads up to the first element, and counts them all.
    #[inline]
    pub fn count(&self, r: &mut Reader<'_>) -> Result<usize, Fault> {
        if !self.is_packed {
            return r.detour(r.rest(), |ahead| self.count_keyed(ahead));
        } else if !self.key.eat(r) {
            return Ok(0);
        }
        let len = r.length()?;
        r.require(len)?;
        let packed = &r.rest()[..len];
        match self.element.width() {
            Some(width) if len.is_multiple_of(width) => Ok(len / width),
            None if packed.last().is_none_or(|last| *last < 0x80) => {
                Ok(packed.iter().filter(|byte| **byte < 0x80).count())
            }
            _ => Err(Fault::Invalid(&"whole numbers in a packed field")),
        }
    }

    #[inline]
    fn count_keyed(&self, r: &mut Reader<'_>) -> Result<usize, Fault> {
        let start = r.rest();
        let mut count = 0;
        while self.key.eat(r) {
            match self.element {
                WireType::Delimited => drop(wire::read_delimited(r)?),
                element => drop(wire::read_wire_value(self.number, element, r)?),
            }
            count += 1;
        }
        match self.unique_keys {
            Some(key) if count > 1 && self.repeats_a_key(start, key)? => Err(OUT_OF_ORDER),
            _ => Ok(count),
        }
    }

    #[inline(never)]
    fn repeats_a_key(&self, entries: &[u8], key: WireType) -> Result<bool, Fault> {
        let r = &mut Reader::new(entries, &Limits::NONE);
        let mut keys = Vec::new();
        while self.key.eat(r) {
            keys.push(key_of(wire::read_delimited(r)?, key)?);
        }
        keys.sort_unstable();
        Ok(keys.windows(2).any(|pair| pair[0] == pair[1]))
    }
}

/// Returns the map key in the bytes of an entry, or zero if the entry has no key.
pub fn key_of(entry: &[u8], wire_type: WireType) -> Result<WireValue<'_>, Fault> {
    let r = &mut Reader::new(entry, &Limits::NONE);
    let mut key = WireValue::zero(wire_type);
    while !r.rest().is_empty() {
        if let (1, _, datum) = wire::read_field(r)? {
            key = datum;
        }
    }
    Ok(key)
}

impl Blocks for RepeatedField {
    fn write_start(&self, len: usize, w: &mut Writer<'_>) -> Option<()> {
        self.start(len, w).ok()
    }

    fn write_end(&self, len: usize, w: &mut Writer<'_>) -> Option<()> {
        self.end(len, w).ok()
    }

    fn read_start(&self, r: &mut Reader<'_>) -> Option<usize> {
        self.count(r).ok()
    }
}
