//! The MANIFEST: a log of the edits that added and removed tables and column families.
//!
//! Reading the tables alone is not enough. Only the MANIFEST has the sequence number of an ingested
//! table, and the bounds that limit a table's range deletes. Those bounds also let a scan keep a
//! table closed until it reaches the table's first key.

use std::collections::BTreeMap;

use super::input::{TableBytes, TableFault, TableResult};
use super::key::KeyVersion;
use super::log;
use crate::error::Result;
use crate::storage::{File, RangeReader};

/// What the MANIFEST says about one table.
#[derive(Debug)]
pub(super) struct ManifestEntry {
    pub len: u64,
    /// The lower bound of the table's keys. Both bounds are inclusive, and also cover the table's
    /// range deletes.
    pub smallest: KeyVersion<Box<[u8]>>,
    pub largest: KeyVersion<Box<[u8]>>,
    pub largest_sequence: u64,
}

#[derive(Debug, Default)]
pub(super) struct ColumnFamily {
    pub name: String,
    /// The tables, by the number in their file name.
    pub tables: BTreeMap<u64, ManifestEntry>,
}

/// Replays all edits, and returns the column families that are left.
pub(super) fn read(file: &File) -> Result<Vec<ColumnFamily>> {
    let default = ColumnFamily { name: "default".into(), ..ColumnFamily::default() };
    let mut families = BTreeMap::from([(0, default)]);
    let mut reader = RangeReader::new(file, 0..file.len())?;
    let mut record = Vec::new();
    let mut is_complete = false;
    while log::read_record(&mut reader, &mut record)? {
        let edit = Edit::parse(&record).map_err(|fault| fault.in_file(file))?;
        is_complete = edit.left_in_group == 0;
        edit.apply(&mut families).map_err(|fault| fault.in_file(file))?;
    }
    if !is_complete {
        return Err(TableFault::Corrupt("it ends before its last edit").in_file(file));
    }
    Ok(families.into_values().collect())
}

mod tag {
    pub const COMPARATOR: u64 = 1;
    pub const LOG_NUMBER: u64 = 2;
    pub const NEXT_FILE_NUMBER: u64 = 3;
    pub const LAST_SEQUENCE: u64 = 4;
    pub const COMPACTION_CURSOR: u64 = 5;
    pub const REMOVED_TABLE: u64 = 6;
    pub const PREVIOUS_LOG_NUMBER: u64 = 9;
    pub const OLDEST_LOG_NUMBER: u64 = 10;
    pub const ADDED_TABLE: u64 = 103;
    pub const FAMILY: u64 = 200;
    pub const ADDED_FAMILY: u64 = 201;
    pub const DROPPED_FAMILY: u64 = 202;
    pub const LAST_FAMILY: u64 = 203;
    pub const ATOMIC_GROUP: u64 = 300;
    pub const ADDED_BLOB_FILE: u64 = 400;
    pub const BLOB_GARBAGE: u64 = 401;
    /// The bit that marks a tag that a reader may skip. Such a field has a length prefix.
    pub const IGNORABLE: u64 = 1 << 13;
}

#[derive(Default)]
struct Edit {
    family: u64,
    added_family: Option<String>,
    drops_family: bool,
    removed: Vec<u64>,
    added: Vec<(u64, ManifestEntry)>,
    /// How many more edits of the same atomic group must follow for this edit to be valid.
    left_in_group: u64,
}

impl Edit {
    fn parse(record: &[u8]) -> TableResult<Self> {
        let input = &mut TableBytes(record);
        let mut edit = Self::default();
        while !input.0.is_empty() {
            match input.varint()? {
                tag::COMPARATOR => check_comparator(input.string()?)?,
                tag::FAMILY => edit.family = input.varint()?,
                tag::ADDED_FAMILY => {
                    edit.added_family = Some(String::from_utf8_lossy(input.string()?).into());
                }
                tag::DROPPED_FAMILY => edit.drops_family = true,
                tag::ATOMIC_GROUP => edit.left_in_group = input.varint()?,
                tag::REMOVED_TABLE => {
                    let _level = input.varint()?;
                    edit.removed.push(input.varint()?);
                }
                tag::ADDED_TABLE => edit.added.push(parse_table(input)?),
                tag => skip_field(tag, input)?,
            }
        }
        Ok(edit)
    }

    fn apply(self, families: &mut BTreeMap<u64, ColumnFamily>) -> TableResult<()> {
        if let Some(name) = self.added_family {
            families.insert(self.family, ColumnFamily { name, ..ColumnFamily::default() });
        }
        let family = families.get_mut(&self.family);
        let family =
            family.ok_or(TableFault::Corrupt("it edits a column family that does not exist"))?;
        // A table that moves to another level is removed and added in one edit.
        for number in self.removed {
            let table = family.tables.remove(&number);
            table.ok_or(TableFault::Corrupt("it removes a table that does not exist"))?;
        }
        family.tables.extend(self.added);
        if self.drops_family {
            families.remove(&self.family);
        }
        Ok(())
    }
}

fn check_comparator(name: &[u8]) -> TableResult<()> {
    match name {
        b"leveldb.BytewiseComparator" => Ok(()),
        _ => Err(TableFault::unsupported(format!("the comparator `{}`", name.escape_ascii()))),
    }
}

fn parse_table(input: &mut TableBytes<'_>) -> TableResult<(u64, ManifestEntry)> {
    let _level = input.varint()?;
    let number = input.varint()?;
    let len = input.varint()?;
    let smallest = KeyVersion::parse(input.string()?)?.0.into_owned();
    let largest = KeyVersion::parse(input.string()?)?.0.into_owned();
    let _smallest_sequence = input.varint()?;
    let largest_sequence = input.varint()?;
    skip_extensions(input, 1)?;
    Ok((number, ManifestEntry { len, smallest, largest, largest_sequence }))
}

/// Skips a field that does not affect the contents of the database.
fn skip_field(tag: u64, input: &mut TableBytes<'_>) -> TableResult<()> {
    let (numbers, strings) = match tag {
        tag::LOG_NUMBER
        | tag::NEXT_FILE_NUMBER
        | tag::LAST_SEQUENCE
        | tag::PREVIOUS_LOG_NUMBER
        | tag::OLDEST_LOG_NUMBER
        | tag::LAST_FAMILY => (1, 0),
        tag::COMPACTION_CURSOR => (1, 1),
        // A value in a blob file is rejected only when a scan reaches it, so that other states stay
        // readable.
        tag::ADDED_BLOB_FILE => (3, 2),
        tag::BLOB_GARBAGE => (3, 0),
        _ if tag & tag::IGNORABLE != 0 => (0, 1),
        _ => return Err(TableFault::unsupported(format!("an edit with the tag {tag}"))),
    };
    (0..numbers).try_for_each(|_| input.varint().map(drop))?;
    (0..strings).try_for_each(|_| input.string().map(drop))?;
    match tag {
        tag::ADDED_BLOB_FILE | tag::BLOB_GARBAGE => skip_extensions(input, 0),
        _ => Ok(()),
    }
}

/// Skips the optional fields of a file, up to and including the tag `end`.
fn skip_extensions(input: &mut TableBytes<'_>, end: u64) -> TableResult<()> {
    const MUST_BE_UNDERSTOOD: u64 = 1 << 6;
    /// Which of the database's folders held the file.
    const FOLDER: u64 = 65;
    loop {
        match input.varint()? {
            tag if tag == end => return Ok(()),
            tag if tag == FOLDER || tag & MUST_BE_UNDERSTOOD == 0 => input.string()?,
            tag => {
                return Err(TableFault::unsupported(format!(
                    "a file attribute with the tag {tag}"
                )));
            }
        };
    }
}
