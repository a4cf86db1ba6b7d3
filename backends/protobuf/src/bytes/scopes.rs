//! The framing around the fields of a message.

use std::sync::Arc;

use typeloom_core::backend::{Delimited, Fault, Limits, Reader, Scope, Writer};
use typeloom_core::{Error, Result};

use super::choices::Oneof;
use super::leaf::LeafField;
use crate::schema::MessageType;
use crate::wire::{self, FieldKey, WireType};

/// The fault for a message that is not in canonical form. No user sees it, since such a message is
/// respelled and read again.
pub const OUT_OF_ORDER: Fault = Fault::Invalid(&"each field once, and in order");

/// Checks the fields of one message after they are written or read.
#[derive(Clone)]
pub struct MessageScope {
    pub message: Arc<MessageType>,
    /// Whether the members of a oneof are separate fields of the type, so that several could be
    /// set.
    pub has_loose_members: bool,
}

impl MessageScope {
    /// Checks the input that is left once `fields` have been read. Only unknown fields may remain.
    #[inline(always)]
    pub fn finish(&self, fields: &[u8], r: &mut Reader<'_>) -> Result<(), Fault> {
        if r.rest().is_empty() && !self.has_loose_members {
            Ok(())
        } else {
            self.check_rest(fields, r)
        }
    }

    #[inline(never)]
    fn check_rest(&self, fields: &[u8], r: &mut Reader<'_>) -> Result<(), Fault> {
        wire::take_while(r, |number| self.message.find(number).is_none())?;
        if r.rest().is_empty() && self.rivals(fields).is_none() {
            Ok(())
        } else {
            Err(OUT_OF_ORDER)
        }
    }

    /// Checks the fields that have been written from the offset `start` on.
    #[inline(always)]
    pub fn check_written(&self, start: usize, w: &mut Writer<'_>) -> Result<()> {
        if !self.has_loose_members {
            return Ok(());
        }
        self.rivals(&w.written()[start..]).map_or(Ok(()), |[first, second]| {
            Err(Error::invalid_value(format_args!(
                "`{first}` and `{second}` belong to one oneof; set only one"
            )))
        })
    }

    /// Returns the names of two members of the same oneof that both occur in `fields`. In written
    /// order they are adjacent, so only neighbours are compared.
    fn rivals(&self, fields: &[u8]) -> Option<[&str; 2]> {
        let r = &mut Reader::new(fields, &Limits::NONE);
        let mut last = None;
        while self.has_loose_members && !r.rest().is_empty() {
            let field =
                self.message.field(wire::read_field(r).ok()?.0).filter(|own| own.oneof.is_some());
            match (std::mem::replace(&mut last, field), field) {
                (Some(first), Some(second)) if first.oneof == second.oneof => {
                    return Some([&first.name, &second.name]);
                }
                _ => {}
            }
        }
        None
    }
}

/// What is written before and after a nested value.
pub enum Enclosure {
    /// A nested message, with its key and its length in front.
    Message(LeafField, MessageScope),
    /// A proto2 group, with its field number for the end key.
    Group(LeafField, MessageScope, u32),
    /// A map's key, preceded by the field key and the length of its entry. For the `Value` that
    /// follows, `state[0]` keeps the entry's start when writing, and its remaining length when
    /// reading.
    Key(FieldKey),
    /// A map's value, which ends the entry.
    Value(MessageScope),
    /// A variant whose fields may be those of its member's message.
    Member(Arc<Oneof>),
}

impl Enclosure {
    pub fn scope(self: &Arc<Self>) -> Arc<dyn Scope> {
        match &**self {
            Self::Message(spot, body) if !body.has_loose_members => {
                let body = body.clone();
                let delimited = Delimited::behind(spot.key.bytes().into(), spot.default.is_some());
                Arc::new(delimited.with_rest(move |r| body.finish(&[], r).ok()))
            }
            _ => self.clone(),
        }
    }

    #[inline(always)]
    pub fn write_with(
        &self,
        w: &mut Writer<'_>,
        write: impl FnOnce(&mut Writer<'_>) -> Result<()>,
    ) -> Result<()> {
        match self {
            Self::Message(spot, body) => {
                spot.key.write(w)?;
                let start = w.start_length()?;
                write(w)?;
                body.check_written(start, w)?;
                w.end_length(start)?;
            }
            Self::Group(spot, body, number) => {
                spot.key.write(w)?;
                let start = w.offset();
                write(w)?;
                body.check_written(start, w)?;
                FieldKey::new(*number, WireType::EndGroup).write(w)?;
            }
            Self::Key(entry) => {
                entry.write(w)?;
                let start = w.start_length()?;
                write(w)?;
                w.state[0] = start;
            }
            Self::Value(_) => {
                let start = w.state[0];
                write(w)?;
                w.end_length(start)?;
            }
            Self::Member(oneof) => {
                let start = w.offset();
                write(w)?;
                oneof.end_member(start, w)?;
            }
        }
        Ok(())
    }

    #[inline(always)]
    pub fn read_with(
        &self,
        r: &mut Reader<'_>,
        read: impl FnOnce(&mut Reader<'_>) -> Result<()>,
    ) -> Result<()> {
        let (body, input, fields) = match self {
            Self::Message(spot, body) => spot.read_bytes(r).map(|fields| (body, fields, fields))?,
            Self::Group(spot, body, number) => {
                let is_there = spot.key.eat(r);
                let fields = if is_there {
                    wire::read_group(*number, r)?
                } else {
                    spot.left_out().map(|_| &[][..])?
                };
                (body, fields, fields)
            }
            Self::Key(entry) => {
                if !entry.eat(r) {
                    return Err(OUT_OF_ORDER.into());
                }
                let len = r.length()?;
                r.require(len)?;
                let left = r.detour(&r.rest()[..len], |r| read(r).map(|()| r.rest().len()))?;
                r.take(len - left)?;
                r.state[0] = left;
                return Ok(());
            }
            Self::Value(body) => r.take(r.state[0]).map(|fields| (body, fields, fields))?,
            Self::Member(oneof) => match oneof.take_message(r)? {
                Some(found) => found,
                None => return read(r),
            },
        };
        r.detour(input, |r| {
            read(r)?;
            Ok(body.finish(fields, r)?)
        })
    }
}

impl Scope for Enclosure {
    fn write(
        &self,
        w: &mut Writer<'_>,
        value: &mut dyn FnMut(&mut Writer<'_>) -> Option<()>,
    ) -> Option<()> {
        self.write_with(w, |w| value(w).ok_or_else(|| OUT_OF_ORDER.into())).ok()
    }

    fn read(
        &self,
        r: &mut Reader<'_>,
        value: &mut dyn FnMut(&mut Reader<'_>) -> Option<()>,
    ) -> Option<()> {
        self.read_with(r, |r| value(r).ok_or_else(|| OUT_OF_ORDER.into())).ok()
    }
}
