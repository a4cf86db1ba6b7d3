//! The id by which Flink matches state to an operator.

use std::fmt;

/// An operator's id. It prints as the 32 hex digits of Flink's logs and web interface.
///
/// ```
/// let id = typeloom_savepoint::OperatorId::of_uid("counter");
/// assert_eq!(id.to_string(), "0da08f51eaa85fc298e176a139b3649a");
/// ```
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct OperatorId(pub(super) [u8; 16]);

impl OperatorId {
    /// The id of the operator that a job has given this uid.
    pub fn of_uid(uid: &str) -> Self {
        // Reading from a slice cannot fail.
        let hash = murmur3::murmur3_x64_128(&mut uid.as_bytes(), 0).unwrap_or_default();
        Self(hash.to_le_bytes())
    }

    /// Parses an id from exactly 32 hex digits.
    pub(crate) fn from_hex(hex: &str) -> Option<Self> {
        let is_id = hex.len() == 32 && hex.bytes().all(|digit| digit.is_ascii_hexdigit());
        let number = u128::from_str_radix(hex, 16).ok().filter(|_| is_id)?;
        Some(Self(number.to_be_bytes()))
    }
}

impl fmt::Display for OperatorId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:032x}", u128::from_be_bytes(self.0))
    }
}

impl fmt::Debug for OperatorId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "OperatorId({self})")
    }
}
