//! The bounds on one record.

use super::Fault;

/// The bounds on one record, the same for writing and reading and on every backend.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Limits {
    /// How many structs, tuples, collections and enums with data may nest.
    pub depth: usize,
    /// The maximum size of a record, in bytes.
    pub record_bytes: usize,
    /// How many elements may take no bytes, so that a count alone cannot keep a reader busy.
    pub empty_elements: usize,
    /// How many fields and elements may be read as dynamic values, which take far more memory than
    /// their serialized bytes. This is the only limit that applies to reading alone.
    pub dynamic_values: usize,
}

impl Limits {
    /// No limits, for bytes that are not a record.
    pub const NONE: Self = Self {
        depth: usize::MAX,
        record_bytes: usize::MAX,
        empty_elements: usize::MAX,
        dynamic_values: usize::MAX,
    };
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            depth: 128,
            record_bytes: 256 << 20,
            empty_elements: 1 << 20,
            dynamic_values: 1 << 24,
        }
    }
}

/// What is left of the limits within one record.
///
/// `Source` and `Target` keep it up to date. A codec needs to update it only where it handles bytes
/// without them.
#[derive(Clone, Copy, Debug)]
pub struct Budget {
    /// How many more levels may nest.
    pub depth: usize,
    empty_elements: usize,
    pub(crate) dynamic_values: usize,
    /// The record is being skipped to learn how many dynamic values it has.
    pub(crate) counts_skipped: bool,
}

impl Budget {
    #[inline]
    pub(crate) fn new(limits: &Limits) -> Self {
        let Limits { depth, empty_elements, dynamic_values, .. } = *limits;
        Self { depth, empty_elements, dynamic_values, counts_skipped: false }
    }

    /// The remaining budget as `Limits`, for a part that gets a separate reader or writer.
    pub(crate) fn remaining(self) -> Limits {
        let Self { depth, empty_elements, dynamic_values, .. } = self;
        Limits { depth, empty_elements, dynamic_values, ..Limits::NONE }
    }

    /// Goes one level down. A caller that succeeds must [`leave`](Self::leave) again.
    #[inline]
    pub fn enter(&mut self) -> Result<(), Fault> {
        self.depth = self.depth.checked_sub(1).ok_or(Fault::TooDeep)?;
        Ok(())
    }

    /// Comes back up one level.
    #[inline]
    pub fn leave(&mut self) {
        self.depth += 1;
    }

    /// Allows `count` more elements that do not move the cursor, such as elements whose bytes are
    /// stored at an offset elsewhere.
    #[inline]
    pub fn allow_in_place(&mut self, count: usize) {
        self.empty_elements = self.empty_elements.saturating_add(count);
    }

    /// Counts fields or elements that are about to be read as dynamic values.
    #[inline]
    pub fn hold_values(&mut self, count: usize) -> Result<(), Fault> {
        self.dynamic_values = self.dynamic_values.checked_sub(count).ok_or(Fault::TooManyValues)?;
        Ok(())
    }

    /// Counts fields or elements that a codec is skipping. It has an effect only while typeloom
    /// skips a large record to see whether its dynamic values would exceed the limit. Counting too
    /// few is safe, and counting too many would reject a valid record.
    #[inline]
    pub fn skip_values(&mut self, count: usize) -> Result<(), Fault> {
        if self.counts_skipped { self.hold_values(count) } else { Ok(()) }
    }

    /// Fails if `count` more dynamic values would exceed the limit, without counting them. This
    /// rejects an oversized count before anything is built.
    #[inline]
    pub(crate) fn expect_room_for(mut self, count: usize) -> Result<(), Fault> {
        self.hold_values(count)
    }

    /// Counts an element against the limit on empty elements if it took no bytes, that is, if the
    /// offsets `start` and `end` are equal.
    #[inline]
    pub fn element(&mut self, start: usize, end: usize) -> Result<(), Fault> {
        if start == end {
            self.empty_elements = self.empty_elements.checked_sub(1).ok_or(Fault::TooManyEmpty)?;
        }
        Ok(())
    }
}
