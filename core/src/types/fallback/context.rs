//! The state that serde's traits have no room for: the limits and the dialect on the way in, and
//! our error and our doubts on the way out.

use std::any::TypeId;
use std::cell::{Cell, RefCell};
use std::fmt::Display;

use super::audit::InputLog;
use super::dialect::Departures;
use super::sites::Sites;
use crate::bytes::wire::Fault;
use crate::error::{BoxError, Error, ErrorKind, Result};

/// The state of one attempt to write or read a payload.
#[derive(Default)]
pub(crate) struct Context<'a> {
    failure: Cell<Option<Error>>,
    pub dialect: Departures,
    /// The departures from the plain dialect that would have changed something so far.
    pub met: Cell<Departures>,
    /// What was written has to be read back, or what was read may be another value.
    pub is_doubtful: Cell<bool>,
    /// While writing, the sites that are trusted.
    pub sites: Option<&'a Sites>,
    /// While writing, the value is known to read back, so its sites are to be trusted.
    pub is_learning: bool,
    /// While reading, the size of the payload, which no count in it can honestly exceed.
    pub payload_len: usize,
    /// While reading, how many byte strings the format has given.
    pub byte_strings: Cell<usize>,
    /// While reading, how many more dynamic values the record may have.
    pub values_left: Cell<usize>,
    /// While reading back, where to note what the type did.
    pub findings: Option<&'a RefCell<Findings>>,
    /// While reading, what the audit needs to know of the input.
    pub(super) input: InputLog,
}

/// What a type did while it read a value back, as far as another value might fare worse.
#[derive(Default)]
pub(crate) struct Findings {
    /// The dialect in which it was read.
    pub dialect: Departures,
    /// The types that asked for "anything", each also as a reference. One that is no part of the
    /// value is a buffer.
    pub open_types: Vec<[TypeId; 2]>,
    /// The types of the fields that a tuple lacked.
    pub missing_types: Vec<TypeId>,
    /// It ignored a value, or bytes could have been taken in two ways.
    pub is_irregular: bool,
}

/// What kind of reader a value goes to.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Takes {
    ItsType,
    /// A dynamic value, which keeps the input as it comes.
    Anything,
    /// The value is ignored.
    Nothing,
}

/// The place of a value within a payload.
#[derive(Clone, Copy)]
pub(crate) struct Level<'a> {
    pub context: &'a Context<'a>,
    /// While writing, the enclosing type and the way from it to here.
    pub site: u64,
    /// How many more levels there may be, above the flags. A level is copied for every value, and
    /// fields narrower than a word would stall each of those copies.
    state: u64,
}

/// The value stands directly inside a `Some`.
const IN_SOME: u64 = 1;
/// While reading, a tuple was asked for.
const IN_TUPLE: u64 = 2;
const TAKES_ANYTHING: u64 = 4;
const TAKES_NOTHING: u64 = 8;
const ONE_LEVEL: u64 = 16;

impl<'a> Context<'a> {
    #[inline]
    pub(crate) fn for_writing(sites: &'a Sites, dialect: Departures) -> Self {
        Self { sites: Some(sites), dialect, ..Self::default() }
    }

    pub(super) fn for_learning(sites: &'a Sites) -> Self {
        Self { is_learning: true, ..Self::for_writing(sites, Departures::PLAIN) }
    }

    #[inline]
    pub(super) fn for_reading(
        payload_len: usize,
        dialect: Departures,
        findings: Option<&'a RefCell<Findings>>,
    ) -> Self {
        let context =
            Self { payload_len, dialect, findings, input: InputLog::new(), ..Self::default() };
        context.note(|findings| *findings = Findings { dialect, ..Findings::default() });
        context
    }

    #[inline]
    pub(crate) fn level(&'a self, depth: usize) -> Level<'a> {
        let depth = u32::try_from(depth).unwrap_or(u32::MAX);
        Level { context: self, site: 0, state: u64::from(depth) * ONE_LEVEL }
    }

    /// As [`Budget::hold_values`](crate::bytes::wire::Budget::hold_values).
    #[inline]
    pub(crate) fn hold_values(&self, count: usize) -> Result<(), Fault> {
        let left = self.values_left.get().checked_sub(count).ok_or(Fault::TooManyValues)?;
        self.values_left.set(left);
        Ok(())
    }

    /// Lets `read` make as many dynamic values as `values` has left. They are taken off `values` only
    /// if it succeeds, so that an attempt in another dialect starts from the same number.
    #[inline]
    pub(crate) fn spending<T, E>(
        &self,
        values: &Cell<usize>,
        read: impl FnOnce() -> Result<T, E>,
    ) -> Result<T, E> {
        self.values_left.set(values.get());
        read().inspect(|_| values.set(self.values_left.get()))
    }

    /// Whether the dialect has this departure, at a place where it makes a difference.
    #[inline]
    pub(crate) fn departs(&self, departure: Departures) -> bool {
        self.met.set(self.met.get().with(departure));
        self.dialect.has(departure)
    }

    /// Notes that the value that is being written passes this site.
    #[inline]
    pub(super) fn pass(&self, site: u64) {
        if !self.sites.is_some_and(|sites| sites.starts_with(site)) {
            self.pass_unfamiliar(site);
        }
    }

    #[cold]
    fn pass_unfamiliar(&self, site: u64) {
        match self.sites {
            Some(sites) if self.is_learning => sites.insert(site),
            Some(sites) if self.is_doubtful.get() || sites.contains(site) => {}
            _ => self.is_doubtful.set(true),
        }
    }

    #[inline]
    pub(super) fn note(&self, finding: impl FnOnce(&mut Findings)) {
        if let Some(findings) = self.findings {
            finding(&mut findings.borrow_mut());
        }
    }

    /// Keeps `error` for [`recover`](Self::recover), and gives the text for the format's own error
    /// type, which cannot carry it.
    #[cold]
    pub(crate) fn keep(&self, error: impl Into<Error>) -> String {
        let error = error.into();
        let text = error.message().to_owned();
        self.failure.set(Some(error));
        text
    }

    /// The error that was kept, or else the format's.
    #[cold]
    pub(crate) fn recover(&self, kind: ErrorKind, error: impl Display) -> Error {
        self.failure.take().unwrap_or_else(|| Error::new(kind, error))
    }

    #[inline]
    pub(crate) fn finish<T>(
        &self,
        kind: ErrorKind,
        format: &str,
        result: Result<T, BoxError>,
    ) -> Result<T> {
        result.map_err(|error| {
            self.failure.take().unwrap_or_else(|| Error::caused_by(kind, format, error))
        })
    }
}

impl Level<'_> {
    #[inline]
    pub(crate) fn depth(self) -> usize {
        (self.state / ONE_LEVEL) as usize
    }

    #[inline]
    pub(crate) fn in_some(self) -> bool {
        self.state & IN_SOME != 0
    }

    #[inline]
    pub(super) fn in_tuple(self) -> bool {
        self.state & IN_TUPLE != 0
    }

    #[inline]
    pub(super) fn takes(self) -> Takes {
        match self.state & (TAKES_ANYTHING | TAKES_NOTHING) {
            0 => Takes::ItsType,
            TAKES_ANYTHING => Takes::Anything,
            _ => Takes::Nothing,
        }
    }

    #[inline]
    fn with(self, flag: u64, is_set: bool) -> Self {
        Self { state: if is_set { self.state | flag } else { self.state & !flag }, ..self }
    }

    #[inline]
    pub(crate) fn enter(self) -> Result<Self, String> {
        match self.state.checked_sub(ONE_LEVEL) {
            Some(state) => Ok(Self { state, ..self }.with(IN_SOME, false)),
            None => Err(self.context.keep(Fault::TooDeep)),
        }
    }

    /// As in the native format, only an Option directly inside another is a level.
    #[inline]
    pub(crate) fn enter_some(self) -> Result<Self, String> {
        let level = if self.in_some() { self.enter()? } else { self };
        Ok(level.inside_some())
    }

    #[inline]
    pub(crate) fn inside_some(self) -> Self {
        self.with(IN_SOME, true)
    }

    #[inline]
    pub(crate) fn taking(self, takes: Takes) -> Self {
        self.with(TAKES_ANYTHING, takes == Takes::Anything)
            .with(TAKES_NOTHING, takes == Takes::Nothing)
    }

    #[inline]
    pub(super) fn at(self, site: u64) -> Self {
        Self { site, ..self }
    }

    #[inline]
    pub(super) fn as_tuple(self, in_tuple: bool) -> Self {
        self.with(IN_TUPLE, in_tuple)
    }
}
