//! Encodes choices: the value of an enum, the member of a oneof, and whether a field is present.

use std::sync::Arc;

use typeloom_core::backend::{Fault, Limits, Reader, Tags, Writer};
use typeloom_core::{Error, Result};

use super::leaf::LeafField;
use super::scopes::MessageScope;
use crate::schema::Integer;
use crate::wire::{self, FieldKey, WireType};

/// Maps the variants of an enum without data to the numbers of a Protobuf enum.
pub struct Symbols {
    spot: LeafField,
    /// The full name of the enum.
    name: String,
    /// The number of each variant. A variant that stands for unknown numbers has none.
    numbers: Vec<Option<i32>>,
    by_number: Vec<(i32, usize)>,
    /// The variant that takes any other number.
    other: Option<usize>,
}

impl Symbols {
    pub fn new(
        spot: LeafField,
        name: &str,
        numbers: Vec<Option<i32>>,
        other: Option<usize>,
    ) -> Self {
        let numbered =
            numbers.iter().zip(0..).filter_map(|(number, variant)| Some(((*number)?, variant)));
        let mut by_number = Vec::from_iter(numbered);
        by_number.sort_unstable();
        Self { spot, name: name.into(), numbers, by_number, other }
    }

    #[inline(always)]
    pub fn write(&self, variant: usize, w: &mut Writer<'_>) -> Result<(), Fault> {
        let number = self.numbers.get(variant).copied().flatten();
        let number = number.ok_or(Fault::Unwritable(&"a variant that the schema lacks"))?;
        self.spot.write_number(WireType::Varint, i64::from(number) as u64, w)
    }

    #[inline(always)]
    pub fn read(&self, r: &mut Reader<'_>) -> Result<usize> {
        let bits = self.spot.read_number(WireType::Varint, r)?;
        let number =
            Integer::Int32.value(bits).ok_or(Fault::Invalid(&"the 32 bits of an enum"))? as i32;
        // Most enums count up from their first number.
        let first = self.by_number.first().map_or(0, |&(first, _)| first);
        match self.by_number.get(number.wrapping_sub(first) as usize) {
            Some(&(own, variant)) if own == number => Ok(variant),
            _ => self.search(number),
        }
    }

    #[inline(never)]
    fn search(&self, number: i32) -> Result<usize> {
        let found = self.by_number.binary_search_by_key(&number, |&(own, _)| own);
        found.ok().map(|at| self.by_number[at].1).or(self.other).ok_or_else(|| {
            Error::invalid_data(format_args!(
                "no variant of `{}` has the number {number}; use a newer schema, or mark a variant `other`",
                self.name
            ))
        })
    }

    pub fn tags(self: &Arc<Self>) -> Tags {
        let (writer, reader) = (self.clone(), self.clone());
        Tags::new(move |variant, w| writer.write(variant, w).ok(), move |r| reader.read(r).ok())
    }
}

/// The members of a oneof, indexed by the variants of the enum that it maps to.
pub struct Oneof {
    members: Vec<OneofMember>,
    by_number: Vec<(u32, usize)>,
}

pub struct OneofMember {
    pub number: u32,
    pub key: FieldKey,
    /// The member's message, if the variant's fields are the fields of that message. It is `None`
    /// if the variant holds the member as its one value.
    pub message: Option<MessageScope>,
}

impl Oneof {
    pub fn new(members: Vec<OneofMember>) -> Self {
        let mut by_number = Vec::from_iter(members.iter().map(|member| member.number).zip(0..));
        by_number.sort_unstable();
        Self { members, by_number }
    }

    pub fn is_message(&self, variant: usize) -> bool {
        self.members.get(variant).is_some_and(|member| member.message.is_some())
    }

    /// The variant whose member starts `input`.
    #[inline]
    fn next(&self, input: &[u8]) -> Option<usize> {
        let number = wire::next_number(&Reader::new(input, &Limits::NONE))?;
        let at = self.by_number.binary_search_by_key(&number, |&(own, _)| own).ok()?;
        Some(self.by_number[at].1)
    }

    /// Writes what precedes a variant's fields: the member's key and, if they are the fields of a
    /// message, a placeholder for its length.
    #[inline]
    pub fn start_member(&self, variant: usize, w: &mut Writer<'_>) -> Result<(), Fault> {
        let member = self
            .members
            .get(variant)
            .ok_or(Fault::Unwritable(&"a variant that the schema lacks"))?;
        member.key.write(w)?;
        if member.message.is_some() { w.start_length().map(drop) } else { Ok(()) }
    }

    /// Fills in the length of the member that has been written from the offset `start` on.
    #[inline]
    pub fn end_member(&self, start: usize, w: &mut Writer<'_>) -> Result<()> {
        let member = self.next(&w.written()[start..]).map(|variant| &self.members[variant]);
        let Some(OneofMember { key, message: Some(body), .. }) = member else { return Ok(()) };
        let fields = start + key.bytes().len() + 1;
        body.check_written(fields, w)?;
        Ok(w.end_length(fields)?)
    }

    /// Reads what precedes a variant's fields, and returns the index of the variant.
    #[inline]
    pub fn read_variant(&self, r: &mut Reader<'_>) -> Result<usize, Fault> {
        let variant = self
            .next(r.rest())
            .filter(|&variant| self.members[variant].key.eat(r))
            .ok_or(Fault::Null)?;
        if self.is_message(variant) { r.length().map(|_| variant) } else { Ok(variant) }
    }

    /// If the next member's variant has the fields of a message, consumes that member. Returns the
    /// message's scope, all of the member's bytes, and the bytes of just the fields.
    #[inline]
    #[allow(clippy::type_complexity, reason = "the one caller takes it apart")]
    pub fn take_message<'a>(
        &self,
        r: &mut Reader<'a>,
    ) -> Result<Option<(&MessageScope, &'a [u8], &'a [u8])>, Fault> {
        let start = r.rest();
        match self.next(start).map(|variant| &self.members[variant]) {
            Some(OneofMember { key, message: Some(body), .. }) if key.eat(r) => {
                let fields = wire::read_delimited(r)?;
                Ok(Some((body, &start[..start.len() - r.rest().len()], fields)))
            }
            _ => Ok(None),
        }
    }

    pub fn tags(self: &Arc<Self>) -> Tags {
        if self.members.iter().all(|member| member.message.is_none()) {
            return Tags::marks(self.members.iter().map(|member| member.key.bytes().to_vec()));
        }
        let (writer, reader) = (self.clone(), self.clone());
        Tags::new(
            move |variant, w| writer.start_member(variant, w).ok(),
            move |r| reader.read_variant(r).ok(),
        )
    }
}

/// How the wire shows that an `Option` is `Some`.
pub enum FieldPresence {
    /// The key of the field comes next.
    Key(FieldKey),
    /// A key with one of these numbers comes next. It is left for the oneof inside to consume.
    Members(Arc<[u32]>),
}

impl FieldPresence {
    pub fn write_some(&self, w: &mut Writer<'_>) -> Result<(), Fault> {
        if let Self::Key(key) = self { key.write(w) } else { Ok(()) }
    }

    pub fn read_is_some(&self, r: &mut Reader<'_>) -> bool {
        match self {
            Self::Key(key) => key.eat(r),
            Self::Members(numbers) => {
                wire::next_number(r).is_some_and(|number| numbers.contains(&number))
            }
        }
    }

    pub fn tags(&self) -> Tags {
        match self {
            Self::Key(key) => Tags::marks([Vec::new(), key.bytes().to_vec()]),
            Self::Members(numbers) => {
                let own = Self::Members(numbers.clone());
                Tags::new(|_, _| Some(()), move |r| Some(own.read_is_some(r).into()))
            }
        }
    }
}
