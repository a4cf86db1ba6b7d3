//! `java.util.UUID`.

use std::fmt;
use std::str::FromStr;

use crate::error::{Error, Result};

/// The bits of a UUID. It is serialized like `uuid::Uuid`, but needs no Cargo feature.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Uuid(pub u128);

impl fmt::Display for Uuid {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let hex = format!("{:032x}", self.0);
        f.pad(&[&hex[..8], &hex[8..12], &hex[12..16], &hex[16..20], &hex[20..]].join("-"))
    }
}

impl FromStr for Uuid {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let digits = text.replace('-', "");
        let has_groups = text.split('-').map(str::len).eq([8, 4, 4, 4, 12]);
        if !has_groups || !digits.bytes().all(|digit| digit.is_ascii_hexdigit()) {
            return Err(Error::invalid_value(
                "it must be hex digits in groups of 8, 4, 4, 4 and 12",
            ));
        }
        u128::from_str_radix(&digits, 16).map(Self).map_err(Error::invalid_value)
    }
}
