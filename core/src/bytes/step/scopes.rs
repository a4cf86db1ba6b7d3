//! The scopes that typeloom itself puts around values.

use std::sync::Arc;

use super::{AnyStep, ConstantBytes, Scope, Tags};
use crate::bytes::wire::{Fault, Reader, Writer};

/// The length in front of a backend's payload.
pub(crate) struct PayloadLength;

impl PayloadLength {
    #[inline(always)]
    pub(crate) fn write_around(
        w: &mut Writer<'_>,
        payload: impl FnOnce(&mut Writer<'_>) -> Option<()>,
    ) -> Option<()> {
        w.with_length(|w| payload(w).ok_or(Fault::Null)).ok()
    }

    #[inline(always)]
    pub(crate) fn read_around<T>(
        r: &mut Reader<'_>,
        payload: impl FnOnce(&mut Reader<'_>) -> Option<T>,
    ) -> Option<T> {
        let len = r.length().ok()?;
        let beyond = r.narrow(len).ok()?;
        let value = payload(r)?;
        r.widen(beyond).then_some(value)
    }
}

/// Consumes the bytes of a scope that its value left unread.
type SkipRest = dyn Fn(&mut Reader<'_>) -> Option<()> + Send + Sync;

/// A [`Scope`] that prefixes the value with its length as a varint. It is faster than any other
/// scope.
#[derive(Default)]
pub struct Delimited {
    head: ConstantBytes,
    is_optional: bool,
    rest: Option<Box<SkipRest>>,
}

impl Delimited {
    /// Creates a scope with `head` in front of the length. If `is_optional` is set and the input
    /// does not continue with `head`, the value is read from empty input.
    pub fn behind(head: Vec<u8>, is_optional: bool) -> Self {
        Self { head: head.into(), is_optional, rest: None }
    }

    /// Sets a function that reads any bytes that the value leaves unread.
    #[must_use]
    pub fn with_rest(
        self,
        rest: impl Fn(&mut Reader<'_>) -> Option<()> + Send + Sync + 'static,
    ) -> Self {
        Self { rest: Some(Box::new(rest)), ..self }
    }

    #[inline(always)]
    pub(super) fn write_around(
        &self,
        w: &mut Writer<'_>,
        value: impl FnOnce(&mut Writer<'_>) -> Option<()>,
    ) -> Option<()> {
        self.head.write(w)?;
        PayloadLength::write_around(w, value)
    }

    #[inline(always)]
    pub(super) fn read_around(
        &self,
        r: &mut Reader<'_>,
        value: impl FnOnce(&mut Reader<'_>) -> Option<()>,
    ) -> Option<()> {
        let len = match self.head.read(r) {
            Some(()) => r.length().ok()?,
            None => self.is_optional.then_some(0)?,
        };
        let beyond = r.narrow(len).ok()?;
        value(r)?;
        if !r.rest().is_empty() {
            self.rest.as_ref()?(r)?;
        }
        r.widen(beyond).then_some(())
    }
}

impl Scope for Delimited {
    fn write(
        &self,
        w: &mut Writer<'_>,
        value: &mut dyn FnMut(&mut Writer<'_>) -> Option<()>,
    ) -> Option<()> {
        self.write_around(w, value)
    }

    fn read(
        &self,
        r: &mut Reader<'_>,
        value: &mut dyn FnMut(&mut Reader<'_>) -> Option<()>,
    ) -> Option<()> {
        self.read_around(r, value)
    }
}

/// A scope that writes the tag with this index, and rejects any other tag on reading. It is for a
/// Rust type that can hold only one of the layout's alternatives.
struct Tagged(Tags, usize);

impl Scope for Tagged {
    fn write(
        &self,
        w: &mut Writer<'_>,
        value: &mut dyn FnMut(&mut Writer<'_>) -> Option<()>,
    ) -> Option<()> {
        self.0.write(self.1, w)?;
        value(w)
    }

    fn read(
        &self,
        r: &mut Reader<'_>,
        value: &mut dyn FnMut(&mut Reader<'_>) -> Option<()>,
    ) -> Option<()> {
        if self.0.read(r)? == self.1 { value(r) } else { None }
    }
}

impl AnyStep {
    /// Returns this step with the tag at `index` in front. Reading fails on any other tag.
    pub(crate) fn behind_tag(self, tags: Tags, index: usize) -> Self {
        match tags.constant(index) {
            Some(head) => self.behind(&head),
            None => self.within(Arc::new(Tagged(tags, index))),
        }
    }
}
