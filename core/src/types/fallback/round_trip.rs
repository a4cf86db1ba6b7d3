//! Finds the dialect in which a payload can be read, and one in which a value survives.

use std::any::type_name;
use std::cell::RefCell;
use std::mem::discriminant;

use serde::Serialize;

use super::context::{Context, Findings, Level};
use super::dialect::{DepartureSearch, Departures, MARKER};
use super::json_number;
use super::sites::Sites;
use super::trace::Trace;
use crate::bytes::wire::{Mark, Writer};
use crate::error::{BoxError, Error, ErrorKind, Result};

const REMEDY: &str = "derive `TypeInfo` for the type, or register a serializer for it";

/// How well a value survived being written and read back.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Fidelity {
    /// It survived only in a dialect other than the plain one.
    InDialect,
    /// It survived in the plain dialect, but another value with the same sites might not.
    ThisValue,
    /// It survived in the plain dialect, and so will any value with the same sites.
    AnyValue,
}

/// Runs `read` in the plain dialect, and then in others if that fails or the result is doubtful.
#[inline]
pub(crate) fn read_any_dialect<T>(
    format: &str,
    payload: &[u8],
    findings: Option<&RefCell<Findings>>,
    mut read: impl FnMut(&Context<'_>) -> Result<T, BoxError>,
) -> Result<T> {
    let mut dialect = Departures::PLAIN;
    let mut retries = Retries::default();
    loop {
        let context = Context::for_reading(payload.len(), dialect, findings);
        let result = read(&context);
        if result.is_ok() && (retries.is_last || !context.is_doubtful.get()) {
            return context.finish(ErrorKind::InvalidData, format, result);
        }
        let result = context.finish(ErrorKind::InvalidData, format, result.map(drop));
        dialect = retries.after(&context, payload, result)?;
    }
}

/// What the attempts to read a payload have shown so far.
#[derive(Default)]
struct Retries {
    search: DepartureSearch,
    first_error: Option<Error>,
    /// The first dialect that produced a value, though a doubtful one.
    first_success: Option<Departures>,
    is_last: bool,
}

impl Retries {
    /// The dialect to try after an attempt with this result.
    #[cold]
    fn after(
        &mut self,
        context: &Context<'_>,
        payload: &[u8],
        result: Result<()>,
    ) -> Result<Departures> {
        match result {
            Ok(()) => _ = self.first_success.get_or_insert(context.dialect),
            Err(error) if self.is_last || error.kind() == ErrorKind::LimitExceeded => {
                return Err(error);
            }
            // The earlier attempts failed only because of the wrapped number, so report this error
            // instead.
            Err(error) if context.dialect == Departures::JSON_NUMBERS => {
                self.first_error = Some(error)
            }
            Err(error) => _ = self.first_error.get_or_insert(error),
        }
        let mut met = context.met.get();
        let contains = |text: &str| payload.windows(text.len()).any(|part| part == text.as_bytes());
        if contains(MARKER) {
            met = met.with(Departures::MARKED);
        }
        if contains(json_number::KEY) {
            met = met.with(Departures::JSON_NUMBERS);
        }
        let next = self.search.next(met);
        self.is_last = next.is_none();
        let dialect = next.or(self.first_success);
        dialect.ok_or_else(|| {
            self.first_error.take().unwrap_or_else(|| Error::invalid_data("unreadable"))
        })
    }
}

/// A value to be written, together with its format.
pub(super) trait PendingWrite {
    fn format(&self) -> &str;

    fn write(&self, level: Level<'_>, w: &mut Writer<'_>) -> Result<(), BoxError>;

    /// Reads `payload`, and compares what comes out with the value.
    fn verify(&self, payload: &[u8], depth: usize) -> Result<Fidelity>;
}

/// Writes a value in the first dialect in which it reads back.
#[inline]
pub(super) fn write_checked(
    value: &impl PendingWrite,
    sites: &Sites,
    w: &mut Writer<'_>,
) -> Result<Fidelity> {
    let start = w.mark();
    let context = Context::for_writing(sites, Departures::PLAIN);
    let written = value.write(context.level(w.budget.depth), w);
    if written.is_ok() && !context.is_doubtful.get() {
        return Ok(Fidelity::AnyValue);
    }
    let written = context.finish(ErrorKind::InvalidValue, value.format(), written);
    RoundTripCheck { value, sites, start }.run(written, context.met.get(), w)
}

/// The slow path of writing: it reads the value back, and tries other dialects if that fails.
struct RoundTripCheck<'a> {
    value: &'a dyn PendingWrite,
    sites: &'a Sites,
    start: Mark,
}

impl RoundTripCheck<'_> {
    /// Checks the value, and rewrites it if needed. `written` and `met` are the outcome of writing
    /// it in the plain dialect.
    #[cold]
    fn run(
        &self,
        written: Result<()>,
        mut met: Departures,
        w: &mut Writer<'_>,
    ) -> Result<Fidelity> {
        let error = match written.and_then(|()| self.verify(w)) {
            Ok(Fidelity::AnyValue) => {
                let context = Context::for_learning(self.sites);
                return self.rewrite(&context, w).map(|()| Fidelity::AnyValue);
            }
            Ok(fidelity) => return Ok(fidelity),
            Err(error) if error.kind() == ErrorKind::LimitExceeded => return Err(error),
            Err(error) => error,
        };
        let mut search = DepartureSearch::default();
        while let Some(dialect) = search.next(met) {
            w.check_size()?;
            let context = Context::for_writing(self.sites, dialect);
            if self.rewrite(&context, w).and_then(|()| self.verify(w)).is_ok() {
                return Ok(Fidelity::InDialect);
            }
            met = context.met.get();
        }
        Err(error)
    }

    fn rewrite(&self, context: &Context<'_>, w: &mut Writer<'_>) -> Result<()> {
        w.rewind(self.start);
        let written = self.value.write(context.level(w.budget.depth), w);
        context.finish(ErrorKind::InvalidValue, self.value.format(), written)
    }

    fn verify(&self, w: &mut Writer<'_>) -> Result<Fidelity> {
        let depth = w.budget.depth;
        self.value.verify(w.since(self.start), depth)
    }
}

/// Compares `value` with the copy that `read` returns.
pub(super) fn verify<T: Serialize>(
    value: &T,
    read: impl FnOnce(&RefCell<Findings>) -> Result<T>,
) -> Result<Fidelity> {
    let findings = RefCell::default();
    let copy = read(&findings).map_err(|error| unreadable(type_name::<T>(), error))?;
    let findings = findings.into_inner();
    let original = Trace::of(value, false, &findings)?;
    original.audit.check_written()?;
    let is_buffered = original.open_types_met < findings.open_types.len();
    // Two variants of an untagged enum can look the same to any format.
    let is_other_variant = is_buffered && discriminant(value) != discriminant(&copy);
    if is_other_variant
        || original.may_have_shifted
        || original.hash != Trace::of(&copy, false, &findings)?.hash
    {
        return Err(altered(type_name::<T>(), is_buffered, &findings));
    }
    let is_regular = !is_buffered && !findings.is_irregular && findings.missing_types.is_empty();
    Ok(match findings.dialect {
        Departures::PLAIN if is_regular => Fidelity::AnyValue,
        Departures::PLAIN => Fidelity::ThisValue,
        _ => Fidelity::InDialect,
    })
}

fn unreadable(name: &str, error: Error) -> Error {
    if error.kind() == ErrorKind::LimitExceeded {
        return error;
    }
    let problem = format!("this `{name}` could not be read back ({})", error.message());
    Error::invalid_value(problem).with_remedy(REMEDY)
}

fn altered(name: &str, is_buffered: bool, findings: &Findings) -> Error {
    let cause = match (is_buffered, findings.missing_types.is_empty()) {
        (_, false) => "a tuple has no names, so a field that is skipped moves those after it",
        (true, _) => "under `untagged`, `tag` or `flatten`, serde takes the first thing that fits",
        _ => "its `Serialize` and its `Deserialize` disagree",
    };
    let problem = format!("this `{name}` would read back as another value: {cause}");
    Error::invalid_value(problem).with_remedy(REMEDY)
}

/// The error for a null inside a `Some`. It is reported only if no dialect can preserve the null.
pub(super) fn null_in_some() -> Error {
    let problem = "`Some` of a null, such as `Some(None)`, would read back as `None` here";
    Error::invalid_value(problem).with_remedy(REMEDY)
}
