//! Prints the JSON fields that hold the bytes of an entry that cannot be decoded.

use base64::prelude::{BASE64_STANDARD, Engine};

use crate::entry::RawEntry;
use crate::json::{self, member};
use crate::schema::{Part, StateKind};

/// Appends the raw key, and the key group and max parallelism that a rewrite needs to place it.
pub fn print_keys(entry: &RawEntry<'_>, max_parallelism: u32, line: &mut Vec<u8>) {
    // The key itself may be decodable even if the window or the map key after it is not.
    let key = entry.key().ok().and_then(|key| json::of_record(entry.schema(), Part::Key, key));
    if let Some(key) = key {
        member("key", key, line);
    }
    member(json::RAW_KEY, BASE64_STANDARD.encode(entry.raw_key()), line);
    if let Some(key_group) = entry.key_group() {
        member("key_group", key_group, line);
        member("max_parallelism", max_parallelism, line);
    }
}

pub fn print_value(entry: &RawEntry<'_>, line: &mut Vec<u8>) {
    if entry.schema().kind() != StateKind::Timer {
        member(json::RAW_VALUE, BASE64_STANDARD.encode(entry.raw_value()), line);
    }
}
