//! Rewrites ("respells") any valid message in canonical form: each field once, in order, and packed
//! as the schema says.
//!
//! This applies Protobuf's rules for reading: the last value of a field or a oneof wins, messages
//! are merged, repeated fields are concatenated, the last entry for a map key wins, and unknown
//! fields are skipped.

use std::collections::HashMap;

use typeloom_core::backend::{Budget, Fault, Limits, Reader, Writer};
use typeloom_core::{Error, Result};

use super::collections::key_of;
use crate::schema::{Label, MessageField, MessageType, ProtobufSchema};
use crate::wire::{self, FieldKey, WireType, WireValue};

/// Returns the canonical form of `fields`, which are the bytes of the schema's root message.
pub fn respell(schema: &ProtobufSchema, fields: &[u8], budget: Budget) -> Result<Vec<u8>> {
    let mut bytes = Vec::with_capacity(fields.len() + 32);
    let mut w = Writer::new(&mut bytes, &Limits::NONE);
    // Some messages, such as a box or a `Timestamp`, are not a level of the type, so more depth is
    // allowed here.
    let depth = budget.depth.saturating_mul(2).saturating_add(2);
    Speller { schema, budget }.message(&schema.messages[0], &[fields], depth, &mut w)?;
    w.finish()?;
    Ok(bytes)
}

struct Speller<'a> {
    schema: &'a ProtobufSchema,
    budget: Budget,
}

/// A run of consecutive values of one field, including their keys.
struct Stretch<'a> {
    field: &'a MessageField,
    bytes: &'a [u8],
    /// Whether the bytes are already canonical, apart from the contents of nested messages.
    is_canonical: bool,
}

/// Iterates over the values in `stretches`, whose bytes have already been validated.
fn values<'a>(stretches: &[Stretch<'a>]) -> impl Iterator<Item = WireValue<'a>> {
    stretches.iter().flat_map(|stretch| {
        let mut r = Reader::new(stretch.bytes, &Limits::NONE);
        std::iter::from_fn(move || wire::read_field(&mut r).ok().map(|(.., datum)| datum))
    })
}

/// Iterates over the bytes of the nested messages in `stretches`.
fn bodies<'a>(stretches: &[Stretch<'a>]) -> impl Iterator<Item = &'a [u8]> {
    values(stretches).filter_map(|datum| match datum {
        WireValue::Bytes(std::borrow::Cow::Borrowed(fields)) => Some(fields),
        _ => None,
    })
}

impl Speller<'_> {
    /// Writes the fields of the message that `parts` merge into.
    fn message(
        &mut self,
        message: &MessageType,
        parts: &[&[u8]],
        depth: usize,
        w: &mut Writer<'_>,
    ) -> Result<()> {
        let depth = depth.checked_sub(1).ok_or(Fault::TooDeep)?;
        let budget = self.budget;
        let mut stretches = Vec::with_capacity(message.fields.len().min(64));
        for part in parts {
            self.find_stretches(message, part, &mut stretches)?;
        }
        stretches.sort_by_key(|stretch| stretch.field.rank);
        for rivals in stretches.chunk_by(|first, second| first.field.rank == second.field.rank) {
            let members =
                rivals.chunk_by(|first, second| first.field.number == second.field.number);
            if let Some(last @ [Stretch { field, .. }, ..]) = members.last() {
                self.field(field, last, depth, w).map_err(|error| error.in_field(&field.name))?;
            }
        }
        self.budget = budget;
        Ok(())
    }

    /// Splits `fields` into stretches, skipping unknown fields. A stretch can take more memory than
    /// its bytes, so each counts against the limit on dynamic values while it is held.
    fn find_stretches<'a>(
        &mut self,
        message: &'a MessageType,
        fields: &'a [u8],
        stretches: &mut Vec<Stretch<'a>>,
    ) -> Result<()> {
        let r = &mut Reader::new(fields, &Limits::NONE);
        r.budget.depth = self.budget.depth;
        let mut last = None;
        while !r.rest().is_empty() {
            let start = r.offset();
            let (number, wire_type) = wire::read_key(r)?;
            let Some(field) = message.field(number) else {
                wire::read_wire_value(number, wire_type, r)?;
                last = None;
                continue;
            };
            let key = field.key_of_all();
            let has_own_key =
                r.offset() - start == key.bytes().len() && fields[start] == key.bytes()[0];
            let read = check_wire_type(field, wire_type)
                .and_then(|()| Ok(wire::read_wire_value(number, wire_type, r)?));
            read.map_err(|error| error.in_field(&field.name))?;
            let (start, is_canonical) = match last {
                Some((own, start)) if own == number => {
                    let earlier = stretches.pop().is_some_and(|earlier| earlier.is_canonical);
                    (start, earlier && has_own_key && field.label == Label::Repeated)
                }
                _ => self.budget.hold_values(1).map(|()| (start, has_own_key))?,
            };
            stretches.push(Stretch { field, bytes: &fields[start..r.offset()], is_canonical });
            last = Some((number, start));
        }
        Ok(())
    }

    fn field(
        &mut self,
        field: &MessageField,
        stretches: &[Stretch<'_>],
        depth: usize,
        w: &mut Writer<'_>,
    ) -> Result<()> {
        let schema = self.schema;
        let Some(message) = schema.message(field.ty) else {
            return Ok(write_scalars(field, stretches, w)?);
        };
        if let (false, Some(only), None) =
            (field.is_repeated(), bodies(stretches).next(), bodies(stretches).nth(1))
        {
            return self.nested(field, message, &[only], depth, w);
        } else if !field.is_repeated() {
            let mut parts = Vec::new();
            for part in bodies(stretches).filter(|part| !part.is_empty()) {
                self.budget.hold_values(1)?;
                parts.push(part);
            }
            return self.nested(field, message, &parts, depth, w);
        }
        let key = message.field(1).filter(|_| message.is_map_entry).map(|key| key.ty.wire_type());
        let mut last_entries = HashMap::new();
        if let Some(key) = key {
            for (index, entry) in bodies(stretches).enumerate() {
                last_entries.insert(key_of(entry, key)?, index);
            }
        }
        for (index, element) in bodies(stretches).enumerate() {
            let key = key.map(|key| key_of(element, key)).transpose()?;
            if key.is_none_or(|key| last_entries.get(&key) == Some(&index)) {
                self.nested(field, message, &[element], depth, w)
                    .map_err(|error| error.in_element(index))?;
            }
        }
        Ok(())
    }

    fn nested(
        &mut self,
        field: &MessageField,
        message: &MessageType,
        parts: &[&[u8]],
        depth: usize,
        w: &mut Writer<'_>,
    ) -> Result<()> {
        field.key().write(w)?;
        if field.ty.wire_type() == WireType::StartGroup {
            self.message(message, parts, depth, w)?;
            return Ok(FieldKey::new(field.number, WireType::EndGroup).write(w)?);
        }
        let start = w.start_length()?;
        self.message(message, parts, depth, w)?;
        Ok(w.end_length(start)?)
    }
}

/// Rejects a field with the wrong wire type. Google's library treats such a field as unknown, and
/// so silently returns a default in place of its value.
fn check_wire_type(field: &MessageField, found: WireType) -> Result<()> {
    let own = field.ty.wire_type();
    let is_packed = found == WireType::Delimited && field.is_repeated() && own.is_number();
    if found == own || is_packed {
        return Ok(());
    }
    Err(Error::invalid_data(format_args!(
        "field {} has the wire type {}, which no `{}` has; the message was written under another schema",
        field.number,
        found as u8,
        field.ty.keyword()
    )))
}

fn write_scalars(
    field: &MessageField,
    stretches: &[Stretch<'_>],
    w: &mut Writer<'_>,
) -> Result<(), Fault> {
    let wire_type = field.ty.wire_type();
    let is_packed = field.label == Label::Packed;
    if let [Stretch { bytes, is_canonical: true, .. }] = stretches {
        return w.put_utf8(bytes);
    }
    let key = if is_packed { FieldKey::NONE } else { field.key() };
    let write = |datum: WireValue<'_>, w: &mut Writer<'_>| {
        key.write(w).and_then(|()| datum.write(wire_type, w))
    };
    if !field.is_repeated() {
        return values(stretches).last().map_or(Ok(()), |last| write(last, w));
    }
    let mut start = None;
    if is_packed {
        field.key_of_all().write(w)?;
        start = Some(w.start_length()?);
    }
    for datum in values(stretches) {
        match datum {
            WireValue::Bytes(packed) if wire_type.is_number() => {
                let r = &mut Reader::new(&packed, &Limits::NONE);
                while !r.rest().is_empty() {
                    write(WireValue::Number(wire::read_number(wire_type, r)?), w)?;
                }
            }
            datum => write(datum, w)?,
        }
    }
    start.map_or(Ok(()), |start| w.end_length(start))
}
