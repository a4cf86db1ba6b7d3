//! What the ordered keys of all types share.

use crate::bytes::wire::{Fault, Reader};

/// Ends a string, the digits of a decimal or a list. It sorts before any byte that could continue
/// them.
pub(crate) const END: u8 = 0;

/// Turns an ascending key into a descending one, and back.
pub(crate) fn invert(bytes: &mut [u8]) {
    bytes.iter_mut().for_each(|byte| *byte = !*byte);
}

/// Reads an ordered key, whose bytes are inverted where a field is descending.
pub(crate) struct OrderedReader<'a> {
    pub r: Reader<'a>,
    pub inverted: bool,
}

impl OrderedReader<'_> {
    pub(crate) const MALFORMED: Fault = Fault::Invalid(&"an ordered key of this comparator");

    pub(crate) fn byte(&mut self) -> Result<u8, Fault> {
        self.array().map(|[byte]| byte)
    }

    pub(crate) fn array<const N: usize>(&mut self) -> Result<[u8; N], Fault> {
        Ok(self.r.array()?.map(|byte| if self.inverted { !byte } else { byte }))
    }
}
