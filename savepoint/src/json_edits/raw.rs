//! The parts of a line that are given as Base64, since they cannot be decoded.

use base64::prelude::{BASE64_STANDARD, Engine};
use typeloom_json::{Json, Precision};

use crate::entry::{EntryParts, RawEntry};
use crate::error::{Error, Result};
use crate::json::{self, RAW_KEY, RAW_VALUE};
use crate::schema::{Part, Schema};

/// The key, the window and the map's key of an entry, as they are stored.
#[derive(Clone)]
pub struct RawKey {
    pub bytes: Vec<u8>,
    /// The key group, which only keyed state has.
    pub key_group: Option<u32>,
}

impl RawKey {
    pub fn of(entry: &RawEntry<'_>) -> Self {
        Self { bytes: entry.raw_key().to_vec(), key_group: entry.key_group() }
    }

    /// Returns a JSON value that identifies this key, for lookups.
    pub fn to_json(&self) -> String {
        serde_json::json!([BASE64_STANDARD.encode(&self.bytes), self.key_group]).to_string()
    }

    pub fn into_parts(self) -> EntryParts {
        EntryParts { raw_key: Some(self.bytes), key_group: self.key_group, ..EntryParts::default() }
    }

    /// Fails if the line's `key` differs from the key in the raw bytes. Only the raw bytes are put,
    /// so an edit of `key` would be ignored.
    pub fn expect_key(&self, schema: &Schema, given: Json<'_>) -> Result<()> {
        let record = schema.skip(Part::Key, &mut &self.bytes[..]).ok();
        let stored = record.and_then(|record| json::of_record(schema, Part::Key, record));
        let canonical = |json: Json<'_>| json.canonical(Precision::Exact);
        if stored.is_some_and(|stored| canonical(Json::of_valid(stored.get())) == canonical(given))
        {
            return Ok(());
        }
        Err(Error::invalid_input(format!(
            "`key` is not the one in `{RAW_KEY}`; a raw key cannot be edited"
        )))
    }
}

/// Decodes the Base64 in the member `name`.
pub fn bytes(json: Json<'_>, name: &str) -> Result<Vec<u8>> {
    let decoded = json
        .string()
        .and_then(|text| BASE64_STANDARD.decode(&*text).map_err(|_| json.mismatch("Base64")));
    Ok(decoded.map_err(|error| error.in_field(name))?)
}

/// The JSON by which a raw value is compared with others.
pub fn value_json(bytes: &[u8]) -> String {
    format!(r#"{{"{RAW_VALUE}":"{}"}}"#, BASE64_STANDARD.encode(bytes))
}
