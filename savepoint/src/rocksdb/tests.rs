//! Tests the reader against databases that RocksDB and ForSt wrote, using
//! `compat-tests/rocksdb/Databases.java`.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::{env, fs, io};

use rand::rngs::StdRng;
use rand::seq::{IndexedRandom, IteratorRandom};
use rand::{RngExt, SeedableRng};

use super::checksum::masked_crc32c;
use super::{Database, RangeCursor};
use crate::error::{Error, Result};
use crate::storage::{File, FileResolver, Location};

type Entries = Vec<(Vec<u8>, Vec<u8>)>;

/// A database, and the entries of each column family as RocksDB itself reads them.
#[derive(Clone)]
struct Case {
    name: String,
    files: BTreeMap<String, Vec<u8>>,
    expected: BTreeMap<String, Entries>,
}

impl Case {
    fn load(archive: &Path) -> Self {
        let mut zip = zip::ZipArchive::new(fs::File::open(archive).unwrap()).unwrap();
        let mut files = BTreeMap::<String, Vec<u8>>::new();
        for index in 0..zip.len() {
            let mut file = zip.by_index(index).unwrap();
            let name = String::from_utf8(file.name_raw().into()).unwrap();
            io::copy(&mut file, files.entry(name).or_default()).unwrap();
        }
        let mut expected = BTreeMap::<String, Entries>::new();
        for line in String::from_utf8(files.remove("expected").unwrap()).unwrap().lines() {
            let fields: Vec<_> = line.split(' ').collect();
            expected.entry(fields[0].into()).or_default().push((hex(fields[1]), hex(fields[2])));
        }
        Self { name: archive.display().to_string(), files, expected }
    }

    fn all_in(folder: &Path) -> Vec<Self> {
        let mut archives: Vec<_> =
            fs::read_dir(folder).unwrap().map(|e| e.unwrap().path()).collect();
        archives.sort();
        assert!(!archives.is_empty());
        archives.iter().map(|archive| Self::load(archive)).collect()
    }

    fn open(&self) -> Result<Database> {
        let files = self.files.iter();
        Database::open(
            &"_metadata",
            files.map(|(name, bytes)| (&**name, File::inline(name, &**bytes))),
        )
    }

    fn read(&self) -> Result<BTreeMap<String, Entries>> {
        let database = self.open()?;
        let mut families = BTreeMap::new();
        for family in database.column_families() {
            families.insert(family.to_owned(), collect(database.scan(family, &[], None))?);
        }
        families.retain(|_, entries| !entries.is_empty());
        Ok(families)
    }

    fn file_mut(&mut self, random: &mut StdRng, name_part: &str) -> (&String, &mut Vec<u8>) {
        self.files.iter_mut().filter(|(name, _)| name.contains(name_part)).choose(random).unwrap()
    }

    fn assert_is_read(&self, random: &mut StdRng) {
        let name = &self.name;
        let read = self.read().unwrap_or_else(|error| panic!("{name}: {error}"));
        assert!(read == self.expected, "{name}");
        let database = self.open().unwrap();
        database.verify().unwrap_or_else(|error| panic!("{name}: {error}"));
        for (family, entries) in &self.expected {
            for _ in 0..8 {
                let (from, to) = (near_a_key(entries, random), near_a_key(entries, random));
                let range = from.clone().min(to.clone())..from.max(to);
                let read = collect(database.scan(family, &range.start, Some(&range.end))).unwrap();
                let expected = entries.iter().filter(|(key, _)| range.contains(key));
                assert!(read.iter().eq(expected), "{name}, {family}, {range:?}");
            }
        }
    }
}

fn hex(text: &str) -> Vec<u8> {
    (0..text.len())
        .step_by(2)
        .map(|at| u8::from_str_radix(&text[at..at + 2], 16).unwrap())
        .collect()
}

fn collect(mut cursor: RangeCursor) -> Result<Entries> {
    let mut entries = Vec::new();
    while let Some((key, value)) = cursor.next()? {
        entries.push((key.into(), value.into()));
    }
    assert!(cursor.next()?.is_none());
    Ok(entries)
}

fn near_a_key(entries: &Entries, random: &mut StdRng) -> Vec<u8> {
    let mut key = entries.choose(random).unwrap().0.clone();
    key.resize(key.len() + 1 - random.random_range(0..3), 0);
    key
}

fn recorded(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../compat-tests/rocksdb").join(name)
}

fn generated(name: &str) -> PathBuf {
    let folder = env::var_os("TYPELOOM_DATABASES").expect("TYPELOOM_DATABASES names a folder");
    Path::new(&folder).join(name)
}

#[test]
fn recorded_databases_read_as_rocksdb_reads_them() {
    let random = &mut StdRng::seed_from_u64(1);
    Case::all_in(&recorded("random")).iter().for_each(|case| case.assert_is_read(random));
}

#[test]
#[ignore = "compat-tests/run-state writes the databases"]
fn fresh_databases_read_as_rocksdb_reads_them() {
    let random = &mut StdRng::seed_from_u64(2);
    Case::all_in(&generated("random")).iter().for_each(|case| case.assert_is_read(random));
}

#[test]
#[ignore = "compat-tests/run-state writes the database"]
fn ten_thousand_tables_are_read_a_few_at_a_time() {
    let folder = Location::parse(generated("large")).unwrap();
    let resolver = FileResolver::new(folder.clone(), &[], 0, []);
    let names = folder.list().unwrap();
    assert!(names.len() > 10_000, "{}", names.len());
    let files = names.iter().map(|entry| {
        let size = folder.join(&entry.name).file_size().unwrap().unwrap();
        (&*entry.name, resolver.relative(&entry.name, size).unwrap())
    });
    let database = Database::open(&"_metadata", files).unwrap();

    let mut count = 0_u32;
    let allocations = allocation_counter::measure(|| {
        let mut cursor = database.scan("first", &[], None);
        while let Some((key, value)) = cursor.next().unwrap() {
            let len = if count.is_multiple_of(10) { 0 } else { 300 };
            assert_eq!(key[1..5], count.to_be_bytes());
            assert_eq!(value[4..], vec![count as u8; len]);
            count += 1;
        }
    });
    assert_eq!(count, 40_000);
    assert!(allocations.bytes_max < 1 << 20, "{allocations:?}");
}

#[test]
fn blob_files_hide_only_their_own_column_family() {
    let case = Case::load(&recorded("blobs.zip"));
    let database = case.open().unwrap();
    let refusal = collect(database.scan("first", &[], None)).unwrap_err();
    assert!(matches!(&refusal, Error::Unsupported { reason, .. } if reason.contains("blob files")));
    assert_eq!(collect(database.scan("second", &[], None)).unwrap(), case.expected["second"]);
}

#[test]
fn a_file_that_is_missing_or_cut_is_named() {
    let case = Case::load(&recorded("random/rocksdb8-0.zip"));
    for name in case.files.keys() {
        let mut broken = case.clone();
        broken.files.get_mut(name).unwrap().pop();
        assert!(broken.read().unwrap_err().to_string().starts_with(&format!("{name} is corrupt")));
        broken.files.remove(name);
        assert!(broken.read().unwrap_err().to_string().contains(name));
    }
}

#[test]
fn a_flipped_bit_is_found_and_never_changes_a_value() {
    let random = &mut StdRng::seed_from_u64(3);
    // A case for each checksum type, including a salted checksum and a partitioned filter.
    for name in
        ["rocksdb8-0", "rocksdb8-2", "rocksdb8-3", "rocksdb8-4", "rocksdb8-5", "rocksdb8-13"]
    {
        let case = Case::load(&recorded(&format!("random/{name}.zip")));
        for round in 0..40 {
            let mut broken = case.clone();
            let (file, bytes) =
                broken.file_mut(random, if round < 5 { "MANIFEST" } else { ".sst" });
            let offset = random.random_range(0..bytes.len());
            // No checksum covers an old footer, or the sequence number of an ingested table.
            let is_covered = offset < bytes.len() - 53
                && !bytes[offset.saturating_sub(20)..offset].windows(5).any(|w| w == b"seqno");
            bytes[offset] ^= 1 << random.random_range(0..8);
            let place = format!("{name}, {file}, {offset}");
            assert!(broken.read().ok().is_none_or(|read| read == case.expected), "{place}");
            let verified = broken.open().and_then(|database| database.verify());
            assert!(verified.is_err() || !is_covered, "{place}");
        }
    }
}

/// Overwrites a few bytes with the values that are most likely to break numbers and lengths.
fn mutate(bytes: &mut [u8], random: &mut StdRng) {
    for _ in 0..random.random_range(1..4) {
        let start = random.random_range(0..bytes.len());
        let end = bytes.len().min(start + [1, 1, 1, 9].choose(random).unwrap());
        let any = random.random();
        bytes[start..end].fill(*[0, 1, 0x7f, 0x80, 0xff, any].choose(random).unwrap());
    }
}

/// Checksums would stop most mutations early, so these tables have none.
#[test]
fn mutated_tables_never_panic() {
    let random = &mut StdRng::seed_from_u64(4);
    let mut failures = 0;
    for mut case in Case::all_in(&recorded("random")) {
        case.files.iter_mut().filter(|(name, _)| name.ends_with(".sst")).for_each(|(_, table)| {
            remove_checksums(table);
        });
        assert!(case.read().unwrap() == case.expected, "{}", case.name);
        for _ in 0..60 {
            let mut broken = case.clone();
            mutate(broken.file_mut(random, ".sst").1, random);
            failures += usize::from(broken.read().is_err());
        }
    }
    assert!(failures > 0);
}

/// Makes a table of format version 1 to 5 say that it has no checksums.
fn remove_checksums(table: &mut [u8]) {
    let footer = table.len() - 53;
    if table.ends_with(&[0x88]) && table[footer + 41] < 6 {
        table[footer] = 0;
    }
}

#[test]
fn mutated_manifests_never_panic() {
    let random = &mut StdRng::seed_from_u64(5);
    let case = Case::load(&recorded("random/rocksdb8-3.zip"));
    let mut failures = 0;
    for _ in 0..300 {
        let mut broken = case.clone();
        let (_, manifest) = broken.file_mut(random, "MANIFEST");
        // Recompute each record's checksum, so that the mutation reaches the parser.
        let mut rest = &mut manifest[..];
        while let Some((header, body)) = rest.split_first_chunk_mut::<6>() {
            let len = usize::from(u16::from_le_bytes([header[4], header[5]]));
            let (fragment, after) = body.split_at_mut(1 + len);
            if random.random_ratio(1, 40) {
                mutate(fragment, random);
            }
            header[..4].copy_from_slice(&masked_crc32c(fragment).to_le_bytes());
            rest = after;
        }
        failures += usize::from(broken.read().is_err());
    }
    assert!((1..300).contains(&failures), "{failures}");
}
