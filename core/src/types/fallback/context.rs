//! The state that serde's traits cannot carry. The limits and the dialect go in, and typeloom's
//! error and the need for a further check come out.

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
    /// After writing, the payload must be read back to check it. After reading, the result may
    /// differ from the value that was written.
    pub is_doubtful: Cell<bool>,
    /// While writing, the sites that are trusted.
    pub sites: Option<&'a Sites>,
    /// While writing, the value is known to read back, so its sites are to be trusted.
    pub is_learning: bool,
    /// While reading, the size of the payload, which no valid count in it can exceed.
    pub payload_len: usize,
    /// While reading, how many byte strings the format has produced.
    pub byte_strings: Cell<usize>,
    /// While reading, how many more dynamic values the record may have.
    pub values_left: Cell<usize>,
    /// While reading back, where to note what the type did.
    pub findings: Option<&'a RefCell<Findings>>,
    /// While reading, what the audit needs to know of the input.
    pub(super) input: InputLog,
}

/// What a type did while it read a value back, as far as that suggests that other values might not
/// survive the round trip.
#[derive(Default)]
pub(crate) struct Findings {
    /// The dialect in which it was read.
    pub dialect: Departures,
    /// The types that called `deserialize_any`, as the ids of `T` and `&T`. A type here that is not
    /// part of the value is one of serde's buffers.
    pub open_types: Vec<[TypeId; 2]>,
    /// The types of the fields that a tuple lacked.
    pub missing_types: Vec<TypeId>,
    /// The type ignored a value, or some bytes could have been read in two ways.
    pub is_irregular: bool,
}

/// What kind of reader a value goes to.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Takes {
    /// A Rust type, through its `Deserialize` impl.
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
    /// While writing, a hash of the enclosing type and the path from it to this value.
    pub site: u64,
    /// The flags in the low four bits, and the remaining depth above them. A `Level` is copied for
    /// every value, and fields narrower than a word would stall each of those copies.
    state: u64,
}

/// The value is directly inside a `Some`.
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

    /// Counts dynamic values against the limit, like
    /// [`Budget::hold_values`](crate::bytes::wire::Budget::hold_values).
    #[inline]
    pub(crate) fn hold_values(&self, count: usize) -> Result<(), Fault> {
        let left = self.values_left.get().checked_sub(count).ok_or(Fault::TooManyValues)?;
        self.values_left.set(left);
        Ok(())
    }

    /// Runs `read` with `values` as its budget of dynamic values. `values` is reduced only if
    /// `read` succeeds, so that an attempt in another dialect starts from the same number.
    #[inline]
    pub(crate) fn spending<T, E>(
        &self,
        values: &Cell<usize>,
        read: impl FnOnce() -> Result<T, E>,
    ) -> Result<T, E> {
        self.values_left.set(values.get());
        read().inspect(|_| values.set(self.values_left.get()))
    }

    /// Returns whether the dialect has this departure, and records in `met` that the departure
    /// makes a difference here.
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

    /// Stores `error` for [`recover`](Self::recover), because the format's error type cannot carry
    /// it. Returns the message to put into the format's error.
    #[cold]
    pub(crate) fn keep(&self, error: impl Into<Error>) -> String {
        let error = error.into();
        let text = error.message().to_owned();
        self.failure.set(Some(error));
        text
    }

    /// Returns the error that [`keep`](Self::keep) stored, or else wraps the format's error.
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

    /// Enters a `Some`. As in the native format, only an Option directly inside another counts
    /// towards the depth.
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
