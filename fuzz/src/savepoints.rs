//! The files of savepoints and checkpoints. Each input is put into a `_metadata` in a folder of its
//! own.

use std::collections::HashSet;
use std::fs::{self, File};
use std::io::Read;
use std::path::{Path, PathBuf};

use typeloom::java::{List, Map};
use typeloom_compat_tests::savepoints::write::{self, Data, Handles, Layout, data, snapshot};
use typeloom_compat_tests::savepoints::{Fixture, all_in, files_in, root};
use typeloom_savepoint::{
    DynamicEntry, Found, KafkaOffset, Part, Result, Savepoint, Selection, register_serializers,
};
use zip::ZipArchive;

use crate::{Parser, config, kryo, suffixes_from};

/// Reads everything in the savepoint, with split scans. Entries that cannot be decoded are skipped.
fn read(folder: &Path) -> Result<()> {
    let mut config = config();
    register_serializers(&mut config);
    let savepoint = Savepoint::open(folder)?.with_config(config);
    let _ = savepoint.check_databases();
    let mut decoded = DynamicEntry::default();
    for operator in savepoint.operators() {
        let _ = (operator.kafka_partitions(), operator.connector_state());
        for mut scan in operator.scan(&Selection::default())?.split(4000) {
            while let Some(found) = scan.advance()? {
                if let Found::Entry(entry) = found {
                    let _ = (entry.key(), entry.decode_into(&mut decoded));
                }
            }
        }
    }
    Ok(())
}

/// Goes over a database's entries once and decodes none, since that would take most of the time.
fn read_database(folder: &Path) -> Result<()> {
    let savepoint = Savepoint::open(folder)?;
    let _ = savepoint.check_databases();
    let mut scan = savepoint.operator("counter")?.scan(&Selection::default())?;
    while scan.advance()?.is_some() {}
    Ok(())
}

/// A fuzz target in which `write` turns the input into a savepoint, and `read` reads it.
fn parser(
    seeds: Vec<Vec<u8>>,
    read: fn(&Path) -> Result<()>,
    write: impl Fn(&Path, &[u8]) + Send + Sync + 'static,
) -> Parser {
    let folder = tempfile::tempdir().expect("a folder");
    Parser::new(seeds, move |input| {
        write(folder.path(), input);
        read(folder.path()).is_ok()
    })
}

fn write_metadata(folder: &Path, bytes: &[u8]) {
    fs::write(folder.join("_metadata"), bytes).expect("a file");
}

fn files_of(fixture: &Fixture) -> impl Iterator<Item = Vec<u8>> + use<> {
    files_in(&fixture.path()).into_iter().map(|file| fs::read(file).expect("a file"))
}

pub fn metadata() -> Parser {
    const MAGIC: &[u8] = &[0x49, 0x60, 0x67, 0x2d];
    let files = files_in(&root()).into_iter().map(|file| fs::read(file).expect("a file"));
    parser(
        files.filter(|file| file.starts_with(MAGIC) && file.len() < 35_000).collect(),
        read,
        write_metadata,
    )
}

/// Writes a savepoint of one subtask, whose stream is `header` followed by key group 0, if given.
fn write_keyed(folder: &Path, layout: Layout, header: &[u8], key_group: Option<&[u8]>) {
    let tag = if layout == Layout::Canonical { 7 } else { 12 };
    let offset = key_group.map_or(0, |_| header.len() as i64);
    let handle = data().byte(tag).i32(0).i32(1).i64(offset);
    let handle = handle.inline([header, key_group.unwrap_or_default()].concat());
    let keyed = Some(if layout == Layout::Heap { handle.utf("id") } else { handle });
    write::metadata(folder, 128, Handles { keyed, ..Handles::default() }).expect("a file");
}

pub fn headers() -> Parser {
    let start = data().i32(6).byte(0).i32(2);
    let files = all_in(&root()).into_iter().flat_map(|fixture| files_of(&fixture));
    let mut seeds: Vec<_> = files.flat_map(|file| suffixes_from(&start.0, &file, 6000)).collect();
    for (_, file) in upgrades(["1.20/scala", "2.3/serializers", "2.3/flink-scala-api"]) {
        seeds.extend(suffixes_from(&start.0, &file, 6000));
    }
    seeds.push(header().0);
    parser(seeds, read, |folder, header| write_keyed(folder, Layout::Canonical, header, None))
}

fn header() -> Data {
    write::keyed_header(&[
        ("list", "LIST", snapshot::<List<String>>()),
        ("map", "MAP", snapshot::<Map<i32, Option<String>>>()),
        ("value", "VALUE", snapshot::<(i32, String)>()),
    ])
}

fn key_group(layout: Layout, seed: Data) -> Parser {
    let header = header();
    parser(vec![seed.0], read, move |folder, input| {
        write_keyed(folder, layout, &header.0, Some(input))
    })
}

pub fn canonical() -> Parser {
    let key = |group| data().byte(group).i64(7).byte(0);
    let list = data().i16(0).bytes(key(0x80)).bytes(b"\x02a,\x02b");
    let map =
        data().i16(1).bytes(key(0).i32(1)).bytes([1]).bytes(key(0x80).i32(2)).bytes(b"\0\x02c");
    let value = data().i16(2).bytes(key(0x80)).bytes(data().i32(5).raw(b"\x02d"));
    key_group(Layout::Canonical, list.raw(map).raw(value).i16(-1))
}

pub fn heap() -> Parser {
    let run = |state| data().i16(state).i32(1).byte(0).i64(7);
    let list = run(0).i32(2).raw(b"\x02a\x02b");
    let map = run(1).i32(2).i32(1).byte(1).i32(2).raw(b"\0\x02c");
    key_group(Layout::Heap, data().i32(0).raw(list).raw(map).raw(run(2)).i32(5).raw(b"\x02d"))
}

/// The `_metadata` of real jobs, each with all its state inline.
fn upgrades<const N: usize>(names: [&str; N]) -> [(PathBuf, Vec<u8>); N] {
    names.map(|name| root().join("upgrades").join(name).join("_metadata")).map(|path| {
        let bytes = fs::read(&path).expect("a file");
        (path, bytes)
    })
}

/// Fuzzes connector state. The seeds are the elements and enumerator states that real sources and
/// sinks have stored. Each input is put in every place where a connector keeps state.
pub fn connectors() -> Parser {
    const STATES: [&str; 4] = [
        "SourceReaderState",
        "writer_raw_states",
        "streaming_committer_raw_states",
        "bucket-states",
    ];
    let mut seeds = Vec::new();
    for (path, bytes) in upgrades(["1.20/connectors", "1.20/producer", "2.3/connectors"]) {
        for operator in Savepoint::open(path).expect("a savepoint").operators() {
            let selection = STATES.into_iter().fold(Selection::default(), Selection::state);
            let mut scan = operator.scan(&selection).expect("a scan");
            while let Some(Found::Entry(entry)) = scan.advance().expect("an entry") {
                // Strip the array's length and the length of the connector's bytes. The feed writes
                // both again.
                seeds.push([&entry.raw_value()[4..8], &entry.raw_value()[12..]].concat());
            }
            let len = operator.coordinator_bytes().unwrap_or(0) as usize;
            let starts =
                suffixes_from(&data().i32(len as i32).i32(1).0, &bytes, 4 + len).into_iter();
            seeds.extend(starts.filter(|_| len > 12).map(|own| [&own[8..12], &own[16..]].concat()));
        }
    }
    let folder = tempfile::tempdir().expect("a folder");
    Parser::new(seeds, move |input| {
        let Some((version, bytes)) = input.split_first_chunk::<4>() else { return false };
        let versioned = data().raw(version).bytes(bytes);
        let is_known = STATES.map(|state| {
            let list = write::list_handle(
                folder.path(),
                state,
                snapshot::<Vec<u8>>(),
                [data().bytes(&versioned)].into_iter(),
            );
            let coordinator = Some(data().inline(data().i32(1).raw(&versioned)));
            let handles = Handles {
                coordinator,
                operator: Some(list.expect("a file")),
                ..Handles::default()
            };
            write::metadata(folder.path(), 128, handles).expect("a file");
            let savepoint = Savepoint::open(folder.path()).expect("a savepoint");
            let operator = &savepoint.operators()[0];
            let partitions = operator.kafka_partitions().expect("sound files");
            let state = operator.connector_state().expect("sound files");
            for own in &state.kafka_enumerator {
                let mut rewrite = savepoint.rewrite();
                let set =
                    rewrite.set_offset("counter", &own.topic, own.partition, KafkaOffset::At(1));
                let _ = set.and_then(|rewrite| rewrite.plan());
            }
            !partitions.is_empty()
                || !state.pending_files.is_empty()
                || !state.file_splits.is_empty()
        });
        is_known.contains(&true)
    })
}

/// The records of Scala's serializers, of Java's serialization, and of the rarer ones of Flink.
pub fn state_records() -> Parser {
    let mut parsers = Vec::new();
    let jobs = [
        "1.20/scala",
        "1.20/serializers",
        "1.20/producer",
        "2.3/serializers",
        "2.3/flink-scala-api",
    ];
    for (path, _) in upgrades(jobs) {
        let savepoint = Savepoint::open(path).expect("a savepoint");
        let kryo = savepoint.kryo().with_classes(root().join("upgrades/classes.jar"));
        let mut config = config();
        config.register_backend(kryo.expect("a jar"));
        let savepoint = savepoint.with_config(config);
        for operator in savepoint.operators() {
            let mut scan = operator.scan(&Selection::default()).expect("a scan");
            let mut states = HashSet::new();
            while let Some(Found::Entry(entry)) = scan.advance().expect("an entry") {
                if let Ok(parts) = entry.parts()
                    && let Ok(snapshot) = entry.schema().snapshot(Part::Value)
                    && states.insert(entry.state_index())
                {
                    parsers
                        .push(Parser::new(parts.values, kryo::read(snapshot, savepoint.config())));
                }
            }
        }
    }
    Parser::any_of(parsers)
}

/// The files of a database, by their names.
type Database = Vec<(String, Vec<u8>)>;

/// Databases that RocksDB and ForSt wrote, with every format version, compression and kind of
/// index.
fn databases() -> impl Iterator<Item = Database> {
    files_in(&root().with_file_name("rocksdb").join("random")).into_iter().map(|archive| {
        let mut archive =
            ZipArchive::new(File::open(archive).expect("a file")).expect("an archive");
        let entries = archive.len();
        let file = |index| {
            let mut entry = archive.by_index(index).expect("an entry");
            let mut bytes = Vec::new();
            entry.read_to_end(&mut bytes).expect("a file");
            (entry.name().expect("a name").into_owned(), bytes)
        };
        (0..entries).map(file).collect()
    })
}

/// Each input takes the place of one file of `database`, in a checkpoint that has them all inline.
fn database_file(database: Database, index: usize) -> Parser {
    let families = ["default", "first", "imported", "second"];
    let states = families.map(|name| (name, "VALUE", snapshot::<String>()));
    let header = write::keyed_header(&states);
    parser(vec![database[index].1.clone()], read_database, move |folder, input| {
        let mut files = database.clone();
        let (name, bytes) = &mut files[index];
        if name.ends_with(".sst") {
            // Keep the table's length, which the MANIFEST records, and align at the end, where the
            // footer is.
            bytes.iter_mut().rev().zip(input.iter().rev()).for_each(|(old, new)| *old = *new);
        } else {
            *bytes = input.into();
        }
        let start = data().byte(11).i64(1).utf("id").i32(0).i32(128).i64(0).inline(&header);
        let with_file = |handle: Data, (name, bytes): &(String, _)| handle.utf(name).inline(bytes);
        let handle = files.iter().fold(start.i32(files.len() as i32), with_file).i32(0).utf("id");
        let handles = Handles { keyed: Some(handle), ..Handles::default() };
        write::metadata(folder, 128, handles).expect("a file");
    })
}

/// The MANIFEST and the first few tables of each database.
pub fn tables() -> Parser {
    let parser = Parser::any_of(databases().flat_map(|mut database| {
        database.retain(|(name, _)| name != "expected");
        let indices = (0..database.len()).filter(|&index| database[index].0 != "CURRENT");
        Vec::from_iter(indices.take(5).map(|index| database_file(database.clone(), index)))
    }));
    assert!(parser.seeds.iter().all(|seed| (parser.feed)(seed)), "a sound database is refused");
    parser
}
