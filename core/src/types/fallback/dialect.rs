//! Dialects: alternative ways to write and read a value that does not survive a plain round trip.
//!
//! A payload does not record its dialect. A reader uses the first dialect that works, and a writer
//! uses the first that such a reader reads back correctly. So the order of the bits is part of the
//! stored format.

/// The string that stands for a null directly inside a `Some`, which formats would otherwise write
/// like `None`. Reading it fails in every dialect without [`Departures::MARKED`].
pub(crate) const MARKER: &str = "$typeloom:null";

/// A `Vec<u8>` up to this long is written element by element, and a longer one as the format writes
/// bytes. Ids and hashes, which can only be read as bytes, are no longer than this.
pub(super) const SHORT_BYTES: usize = 32;

/// A dialect, as the set of its departures from the plain one.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Departures(u8);

impl Departures {
    pub(crate) const PLAIN: Self = Self(0);

    /// A long `Vec<u8>` is written as elements, and long bytes reach serde's buffer as bytes. The
    /// plain way hands them over as elements, the only thing that a buffered `Vec<u8>` accepts.
    pub(super) const EXACT_BYTES: Self = Self(1);

    /// Short bytes that are valid UTF-8 reach serde's buffer as elements, so that they are not
    /// mistaken for a `String`.
    pub(super) const SPLIT_BYTES: Self = Self(2);

    /// A unit struct inside a `Some` is an empty tuple.
    pub(super) const EMPTY_UNITS: Self = Self(4);

    /// Types take their human-readable form, which is the one that serde's buffer asks for.
    pub(super) const READABLE: Self = Self(8);

    /// A null inside a `Some` is written as the [`MARKER`], and a `Some` inside a `Some` as a
    /// one-element tuple.
    pub(crate) const MARKED: Self = Self(16);

    /// The map in which serde_json's `arbitrary_precision` wraps a number is read as that number.
    /// No writer chooses this.
    pub(super) const JSON_NUMBERS: Self = Self(32);

    const COUNT: u8 = 64;

    #[inline]
    pub(crate) fn has(self, other: Self) -> bool {
        self.0 & other.0 == other.0
    }

    #[inline]
    pub(super) fn with(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    #[inline]
    pub(super) fn is_about_bytes(self) -> bool {
        self.has(Self::EXACT_BYTES) || self.has(Self::SPLIT_BYTES)
    }
}

/// Iterates over the dialects after the plain one, skipping any that could not make a difference.
#[derive(Default)]
pub(super) struct DepartureSearch {
    relevant: Departures,
    /// One bit for each dialect.
    tried: u64,
}

impl DepartureSearch {
    /// The next dialect to try, given the departures that the last attempt came across.
    pub(super) fn next(&mut self, met: Departures) -> Option<Departures> {
        self.relevant = self.relevant.with(met);
        let is_open =
            |bits: &u8| self.tried >> bits & 1 == 0 && self.relevant.has(Departures(*bits));
        let bits = (1..Departures::COUNT).find(is_open)?;
        self.tried |= 1 << bits;
        Some(Departures(bits))
    }
}
