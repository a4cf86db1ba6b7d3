//! Rejects a value if serde, by ignoring a `type_info` attribute, would leak or lose data.
//!
//! The audit runs as part of the [trace](super::trace) of a value. For writing, a trace is made
//! anyway whenever a value has a part that was not seen before. For reading, one is made only if
//! the input has a name that some type has a [gap](super::gaps) for, or if some gap is about a
//! default.

use std::cell::Cell;

use serde::de::Error as _;
use serde::{Deserialize, Deserializer, Serialize};

use super::ReadGuard;
use super::context::{Findings, Level};
use super::gaps::{GapIndex, GapKind, SerdeGap, TypeWithGaps, path_of};
use super::trace::Trace;
use crate::error::Result;

/// The types with gaps, and the names, that were found while tracing one value.
pub(super) struct Audit {
    registry: Option<&'static GapIndex>,
    types: Vec<&'static TypeWithGaps>,
    /// Each occurrence of a watched name.
    names: Vec<&'static str>,
    /// The first gap found through which serde writes something that typeloom would omit or
    /// convert.
    leak: Option<&'static SerdeGap>,
    /// The field names seen so far, for all structs that are still open.
    fields: Vec<String>,
    /// The next text is the name of a field.
    expects_field: bool,
}

/// What is known of the type that has written a struct, a variant or a map.
#[derive(Clone, Copy)]
pub(super) struct WritingType {
    /// The `type_name` of the value. It may name a wrapper that delegated to another type.
    pub rust: &'static str,
    /// The name that serde was given.
    pub name: Option<&'static str>,
}

impl Default for Audit {
    fn default() -> Self {
        let (types, names, fields) = Default::default();
        Self { registry: GapIndex::get(), types, names, leak: None, fields, expects_field: false }
    }
}

impl Audit {
    /// Notes the `type_name` of a value.
    pub(super) fn note_type(&mut self, rust: &str) {
        if let Some(found) = self.registry.and_then(|registry| registry.by_path(path_of(rust))) {
            self.found(found, 0..0);
        }
    }

    pub(super) fn note_text(&mut self, text: &str) {
        let Some(registry) = self.registry else { return };
        let watched = registry.watched(text);
        self.names.extend(watched);
        if !std::mem::take(&mut self.expects_field) {
            return;
        }
        self.fields.push(text.to_owned());
        // Under `flatten` or another type's tag, a variant appears only as a key.
        if let Some(name) = watched {
            let mut gaps = registry.types.iter().flat_map(|each| each.gaps);
            self.leak = self.leak.or(gaps.find(|gap| gap.kind == GapKind::WrittenVariant(name)));
        }
    }

    pub(super) fn expect_field(&mut self) {
        self.expects_field = true;
    }

    pub(super) fn note_field(&mut self, name: &str) {
        self.expect_field();
        self.note_text(name);
    }

    /// Notes a field that `skip_serializing_if` leaves out. The input may have had it all the same.
    pub(super) fn note_omitted_field(&mut self, name: &str) {
        self.note_text(name);
    }

    /// Starts a struct, a variant or a collection. The result is for [`finish`](Self::finish).
    pub(super) fn start(&mut self, variant: Option<&str>) -> usize {
        if let Some(variant) = variant {
            self.note_text(variant);
        }
        self.fields.len()
    }

    /// Ends a struct, a variant or a collection, and finds out whether a type with gaps wrote it.
    pub(super) fn finish(&mut self, writer: WritingType, first_field: usize) {
        let fields = first_field..self.fields.len();
        let is_collection = writer.name.is_none() && fields.is_empty();
        let Some(registry) = self.registry.filter(|_| !is_collection) else { return };
        let path = path_of(writer.rust);
        if let Some(found) = registry.by_path(path) {
            self.found(found, fields.clone());
        }
        // Under `flatten`, `transparent` or a tag, and behind a trait object, the type can only be
        // recognized by its serde name and its field names.
        if writer.name.is_none() || writer.name != path.rsplit("::").next() {
            for &candidate in &registry.types {
                if looks_like(candidate, writer.name, &self.fields[fields.clone()]) {
                    self.found(candidate, fields.clone());
                }
            }
        }
        self.fields.truncate(first_field);
    }

    fn found(&mut self, found: &'static TypeWithGaps, fields: std::ops::Range<usize>) {
        if !self.types.iter().any(|&known| std::ptr::eq(known, found)) {
            self.types.push(found);
        }
        let is_written = |gap: &&SerdeGap| match gap.kind {
            GapKind::Written => true,
            GapKind::WrittenField(name) => {
                self.fields[fields.clone()].iter().any(|own| own == name)
            }
            _ => false,
        };
        self.leak = self.leak.or(found.gaps.iter().find(is_written));
    }

    /// Fails if serde would write data that typeloom leaves out.
    pub(super) fn check_written(&self) -> Result<()> {
        let is_written = |gap: &&SerdeGap| matches!(gap.kind, GapKind::WrittenVariant(name) if self.names.contains(&name));
        let variant = self.types.iter().flat_map(|each| each.gaps).find(is_written);
        self.leak.or(variant).map_or(Ok(()), |gap| Err(gap.error()))
    }

    /// Fails if the value lacks a name that its input had, or has a field that its input lacked.
    fn check_read(&self, in_input: &[&str]) -> Result<()> {
        let count = |names: &[&str], name| names.iter().filter(|&&each| each == name).count();
        let is_open = |gap: &&SerdeGap| match gap.kind {
            GapKind::UnknownName(name) => count(in_input, name) > count(&self.names, name),
            GapKind::OptionalDefault(name) => count(in_input, name) < count(&self.names, name),
            _ => false,
        };
        let mut gaps = self.types.iter().flat_map(|each| each.gaps);
        gaps.find(is_open).map_or(Ok(()), |gap| Err(gap.error()))
    }
}

/// Whether something with this serde name and these fields could be a value of `candidate`.
fn looks_like(candidate: &TypeWithGaps, name: Option<&str>, fields: &[String]) -> bool {
    let is_written = |field: &&str| fields.iter().any(|own| own == field);
    let has_name = name.is_none_or(|name| candidate.serde_names.contains(&name));
    let has_fields = |set: &&[&str]| {
        if !set.is_empty() {
            return set.iter().all(is_written);
        }
        // With no required fields to match, either the type's name or the field that has the gap
        // must be present.
        let is_in_question =
            |gap: &SerdeGap| matches!(gap.kind, GapKind::WrittenField(field) if is_written(&field));
        name == candidate.serde_names.first().copied() || candidate.gaps.iter().any(is_in_question)
    };
    has_name && candidate.field_sets.iter().any(has_fields)
}

/// What the audit needs to know of a payload that is being read.
#[derive(Default)]
pub(super) struct InputLog {
    registry: Option<&'static GapIndex>,
    /// Each occurrence of a watched name.
    names: Cell<Vec<&'static str>>,
    /// The type has ignored a value.
    has_ignored: Cell<bool>,
    /// The type has ignored a value, or has read one in a way that could ignore it unnoticed.
    may_have_lost: Cell<bool>,
}

impl InputLog {
    #[inline]
    pub(super) fn new() -> Self {
        Self { registry: GapIndex::get(), ..Self::default() }
    }

    #[inline]
    pub(super) fn note_text(&self, text: &str) {
        if let Some(name) = self.registry.and_then(|registry| registry.watched(text)) {
            let mut names = self.names.take();
            names.push(name);
            self.names.set(names);
        }
    }

    #[inline]
    pub(super) fn note_ignored(&self) {
        self.has_ignored.set(true);
        self.note_possible_loss();
    }

    #[inline]
    pub(super) fn note_possible_loss(&self) {
        self.may_have_lost.set(true);
    }

    /// Forgets the parts that were read earlier from the same payload.
    #[inline]
    fn clear(&self) {
        self.names.take();
        self.has_ignored.set(false);
        self.may_have_lost.set(false);
    }
}

/// Reads a `T`, and fails if a gap has changed its value.
#[inline]
pub(super) fn read_audited<'de, T: Serialize + Deserialize<'de>, D: Deserializer<'de>>(
    deserializer: D,
    level: Level<'_>,
) -> Result<T, D::Error> {
    let log = &level.context.input;
    log.clear();
    let value = T::deserialize(ReadGuard(deserializer, level))?;
    if let Some(registry) = log.registry {
        let names = log.names.take();
        if registry.has_defaults || (log.may_have_lost.get() && !names.is_empty()) {
            let checked = check_read(&value, &names);
            checked.map_err(|error| D::Error::custom(level.context.keep(error)))?;
        }
    }
    Ok(value)
}

#[cold]
fn check_read<T: Serialize>(value: &T, in_input: &[&str]) -> Result<()> {
    // A value that refuses to be written, as a skipped variant does, may still be read.
    let trace = Trace::of(value, false, &Findings::default());
    trace.map_or(Ok(()), |trace| trace.audit.check_read(in_input))
}

/// Reads a `T` that has no `Serialize` with which to inspect the result. It fails if some value was
/// ignored and the input had a name that any type has a gap for.
pub(super) fn read_cautiously<'de, T: Deserialize<'de>, D: Deserializer<'de>>(
    deserializer: D,
    level: Level<'_>,
) -> Result<T, D::Error> {
    let log = &level.context.input;
    log.clear();
    let value = T::deserialize(ReadGuard(deserializer, level))?;
    let names = log.names.take();
    let types = log.registry.filter(|_| log.has_ignored.get()).map_or(&[][..], |all| &all.types);
    let is_met =
        |gap: &&SerdeGap| matches!(gap.kind, GapKind::UnknownName(name) if names.contains(&name));
    match types.iter().flat_map(|each| each.gaps).find(is_met) {
        Some(gap) => Err(D::Error::custom(level.context.keep(gap.error()))),
        None => Ok(value),
    }
}
