//! The read position of a `FileSource`: its unfinished splits and the files it has discovered.
//!
//! ```text
//! split        utf id, path, i64 offset, length, time and size, hosts, optional position
//! enumerator   little-endian: magic, i32 version of the splits, split count, file count,
//!              and then each split and each file name, prefixed by its length
//! ```

use serde::Serialize;

use super::fields::FieldReader;
use super::stored::Versioned;

const ENUMERATOR_MAGIC: [u8; 4] = 0xdead_beef_u32.to_le_bytes();
const SPLIT_VERSION: i32 = 1;

/// A range of a file that a `FileSource` has not finished.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct FileSplit {
    /// The path of the file.
    pub path: String,
    /// The first byte of the range.
    pub start: u64,
    /// The length of the range in bytes.
    pub length: u64,
    /// The offset that a restored reader seeks to, if the file format supports seeking.
    pub offset: Option<u64>,
    /// How many records have been read after `offset`, or after `start` if there is no offset.
    pub records: u64,
    /// The subtask that reads the split, or `None` if it has not been assigned yet.
    pub subtask: Option<u32>,
}

#[derive(Default)]
pub(super) struct FileEnumerator {
    pub splits: Vec<FileSplit>,
    pub files: Vec<String>,
}

pub(crate) fn is_file_enumerator(stored: &Versioned) -> bool {
    stored.bytes.starts_with(&ENUMERATOR_MAGIC)
}

impl FileEnumerator {
    pub fn read(stored: &Versioned) -> Option<Self> {
        let number = |fields: &mut FieldReader<'_>| fields.array().map(u32::from_le_bytes);
        let mut fields = stored.fields();
        if !fields.eat(ENUMERATOR_MAGIC) || number(&mut fields)? != SPLIT_VERSION as u32 {
            return None;
        }
        let (splits, files) = (number(&mut fields)?, number(&mut fields)?);
        let mut next = || number(&mut fields).and_then(|len| fields.take(len as usize));
        let splits = (0..splits).map(|_| split(next()?, None)).collect::<Option<_>>()?;
        let files = (0..files).map(|_| String::from_utf8(next()?.rest().to_vec()).ok());
        let mut files: Vec<_> = files.collect::<Option<_>>()?;
        files.sort();
        fields.finish(Self { splits, files })
    }
}

pub(super) fn split_of_reader(stored: &Versioned, subtask: u32) -> Option<FileSplit> {
    split(stored.fields(), Some(subtask)).filter(|_| stored.version == SPLIT_VERSION)
}

fn split(mut fields: FieldReader<'_>, subtask: Option<u32>) -> Option<FileSplit> {
    let _id = fields.utf()?;
    let path = fields.optional(uri)??;
    let (start, length) = (fields.size()?, fields.size()?);
    let (_time, _size, _hosts) = (fields.i64()?, fields.i64()?, fields.list(FieldReader::utf)?);
    // A file format that cannot seek stores the offset -1.
    let position =
        fields.optional(|fields| Some((fields.i64()?.try_into().ok(), fields.size()?)))?;
    let (offset, records) = position.unwrap_or_default();
    fields.finish(FileSplit { path, start, length, offset, records, subtask })
}

/// Reads a path, which Flink stores as the separate components of its URI.
fn uri(fields: &mut FieldReader<'_>) -> Option<String> {
    let scheme = uri_part(fields, "", ":")?;
    let user = uri_part(fields, "", "@")?;
    let host = uri_part(fields, "", "")?;
    let port = u16::try_from(fields.i32()?).map(|port| format!(":{port}")).unwrap_or_default();
    let path = uri_part(fields, "", "")?;
    let query = uri_part(fields, "?", "")?;
    let fragment = uri_part(fields, "#", "")?;
    let slashes = if host.is_empty() { "" } else { "//" };
    Some(format!("{scheme}{slashes}{user}{host}{port}{path}{query}{fragment}"))
}

/// Reads one component of a URI and puts `before` and `after` around it. An absent component
/// becomes an empty string.
fn uri_part(fields: &mut FieldReader<'_>, before: &str, after: &str) -> Option<String> {
    let part = fields.optional(FieldReader::string)?;
    Some(part.map(|part| format!("{before}{part}{after}")).unwrap_or_default())
}
