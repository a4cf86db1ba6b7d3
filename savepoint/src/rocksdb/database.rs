//! The files of one subtask's database.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::sync::Arc;

use super::cursor::RangeCursor;
use super::key::KeyRange;
use super::table::LiveTable;
use super::upcoming::UpcomingTables;
use super::{manifest, scan};
use crate::error::{Error, Result};
use crate::storage::File;

/// `CURRENT` holds the name of the MANIFEST and a newline.
const MAX_CURRENT_LEN: u64 = 256;

/// A database as a checkpoint left it, with everything in tables and nothing in a write-ahead log.
#[derive(Debug)]
pub(crate) struct Database {
    /// The tables of each column family, sorted by their smallest key.
    families: BTreeMap<String, Vec<Arc<LiveTable>>>,
    upcoming: Option<Arc<UpcomingTables>>,
}

impl Database {
    /// Opens a database from its files, each with its name inside the database. Reads only
    /// `CURRENT` and the MANIFEST.
    ///
    /// `metadata` is the file that lists them. It is reported as corrupt if a needed file is not
    /// listed.
    pub fn open<'a>(
        metadata: &dyn Display,
        files: impl IntoIterator<Item = (&'a str, File)>,
    ) -> Result<Self> {
        let files: BTreeMap<_, _> = files.into_iter().collect();
        let find = |name: &str| {
            let reason = || {
                format!("a database needs its file {}, which is not listed", name.escape_debug())
            };
            files.get(name).ok_or_else(|| Error::corrupt(metadata, reason()))
        };

        let current = find("CURRENT")?;
        let name = current.read(0..current.len().min(MAX_CURRENT_LEN))?;
        let name = str::from_utf8(&name).ok().and_then(|name| name.strip_suffix('\n'));
        let name = name.filter(|name| name.starts_with("MANIFEST-"));
        let name = name.ok_or_else(|| Error::corrupt(current, "it does not name a MANIFEST"))?;

        let mut families = BTreeMap::new();
        for family in manifest::read(find(name)?)? {
            let mut tables = Vec::new();
            for (number, entry) in family.tables {
                let file = find(&format!("{number:06}.sst"))?.clone();
                if file.len() != entry.len {
                    let (len, expected) = (file.len(), entry.len);
                    let reason = format!("it has {len} bytes, but the MANIFEST says {expected}");
                    return Err(Error::corrupt(&file, reason));
                }
                tables.push(Arc::new(LiveTable { number, file, entry }));
            }
            tables.sort_by(|a, b| a.entry.smallest.cmp(&b.entry.smallest));
            families.insert(family.name, tables);
        }
        Ok(Self { families, upcoming: None })
    }

    /// Declares that these column families will be read in full and in this order, so that their
    /// tables can be prefetched.
    pub fn expecting<'a>(self, families: impl Iterator<Item = &'a str>) -> Self {
        let tables = families.filter_map(|name| Some(&self.families.get(name)?[..]));
        Self { upcoming: Some(UpcomingTables::new(tables).into()), ..self }
    }

    /// The names of the column families that have any table.
    pub fn column_families(&self) -> impl Iterator<Item = &str> {
        let with_tables = self.families.iter().filter(|(_, tables)| !tables.is_empty());
        with_tables.map(|(name, _)| name.as_str())
    }

    /// The size of a column family's tables.
    pub fn stored_bytes(&self, family: &str) -> u64 {
        let tables = self.families.get(family).into_iter().flatten();
        tables.map(|table| table.file.len()).fold(0, u64::saturating_add)
    }

    /// Returns a cursor over the keys from `from` (inclusive) to `to` (exclusive). A column family
    /// that does not exist has no keys.
    pub fn scan(&self, family: &str, from: &[u8], to: Option<&[u8]>) -> RangeCursor {
        let tables = self.families.get(family).map_or(&[][..], Vec::as_slice);
        RangeCursor::new(
            tables,
            KeyRange { from: from.into(), to: to.map(Vec::from) },
            self.upcoming.clone(),
        )
    }

    /// Verifies every checksum of every table.
    pub fn verify(&self) -> Result<()> {
        let upcoming = UpcomingTables::new(self.families.values().map(Vec::as_slice));
        self.families.values().flatten().try_for_each(|table| {
            upcoming.reach(table);
            scan::verify(&table.file)
        })
    }
}
