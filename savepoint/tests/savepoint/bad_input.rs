//! A faulty savepoint is an error that names the file. It never panics, and never reads as a smaller one.

use std::fs;
use std::path::Path;

use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};
use typeloom_compat_tests::savepoints::write::{self, Data, Handles, data};
use typeloom_compat_tests::savepoints::{Fixture, files_in};
use typeloom_savepoint::{Error, Found, Result, Savepoint, Selection};

use crate::support::*;

const LAYOUTS: [&str; 5] = [CANONICAL, CANONICAL_SNAPPY, HEAP, HEAP_SNAPPY, ROCKSDB];

/// The number of entries, if the whole savepoint reads with no error and no gap.
fn count(path: &Path) -> Result<Option<usize>> {
    let mut count = 0;
    let mut decoded = Default::default();
    let savepoint = Savepoint::open(path)?;
    for operator in savepoint.operators() {
        let mut scan = operator.scan(&Selection::default())?;
        while let Some(found) = scan.advance()? {
            let Found::Entry(entry) = found else { return Ok(None) };
            // An entry that cannot be decoded still counts, since `inspect` never tries.
            let _ = (entry.key(), entry.decode_into(&mut decoded));
            count += 1;
        }
    }
    savepoint.check_file_sizes().pop().map_or(Ok(Some(count)), Err)
}

fn copy_of(name: &str) -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    Fixture::named(name).copy_to(folder.path(), |_| ());
    folder
}

#[test]
fn a_missing_cut_or_grown_file_is_named() {
    for name in LAYOUTS {
        let folder = copy_of(name);
        for file in Savepoint::open(folder.path()).unwrap().files() {
            let bytes = fs::read(&file).unwrap();
            let name = Path::new(&file).file_name().unwrap().to_str().unwrap();
            for len in [0, 3, bytes.len() / 2, bytes.len() - 1, bytes.len() + 1] {
                fs::write(&file, &[&bytes[..], &[0]].concat()[..len]).unwrap();
                assert_says(count(folder.path()), &[name]);
            }
            fs::remove_file(&file).unwrap();
            assert_says(count(folder.path()), &[name]);
            fs::write(&file, bytes).unwrap();
        }
    }
}

#[test]
fn metadata_that_is_cut_anywhere_does_not_open() {
    let folder = copy_of("flink-2.3.0/minimal");
    let file = folder.path().join("_metadata");
    let bytes = fs::read(&file).unwrap();
    for len in 0..bytes.len() {
        fs::write(&file, &bytes[..len]).unwrap();
        assert_says(Savepoint::open(folder.path()), &["_metadata"]);
    }
}

#[test]
fn a_wrong_checksum_of_a_compressed_chunk() {
    let folder = tempfile::tempdir().unwrap();
    Fixture::named(CANONICAL_SNAPPY).copy_to(folder.path(), |bytes| {
        let identifier = bytes.windows(6).position(|bytes| bytes == b"sNaPpY").unwrap();
        bytes[identifier + 6 + 4] ^= 1;
    });
    assert_says(count(folder.path()), &["_metadata", "checksum"]);
}

/// TYPELOOM_MUTATIONS sets the number for each layout.
#[test]
fn seeded_mutations_never_panic_or_lose_entries_silently() {
    let rounds = std::env::var("TYPELOOM_MUTATIONS").map_or(150, |rounds| rounds.parse().unwrap());
    for name in LAYOUTS {
        let folder = copy_of(name);
        let whole = count(folder.path()).unwrap().unwrap();
        let files = files_in(folder.path());
        let mut refused = 0;
        for seed in 0..rounds {
            let mut random = StdRng::seed_from_u64(seed);
            let is_metadata = |file: &&std::path::PathBuf| file.ends_with("_metadata");
            let file = if random.random() {
                files.iter().find(is_metadata).unwrap()
            } else {
                &files[random.random_range(0..files.len())]
            };
            let sound = fs::read(file).unwrap();
            fs::write(file, mutated(sound.clone(), &mut random)).unwrap();
            match count(folder.path()) {
                Ok(Some(count)) => {
                    assert!(count >= whole, "{name}, seed {seed}: {count} of {whole}")
                }
                _ => refused += 1,
            }
            fs::write(file, sound).unwrap();
        }
        assert!(refused > rounds / 5, "{name}: {refused}");
    }
}

fn mutated(mut bytes: Vec<u8>, random: &mut StdRng) -> Vec<u8> {
    let mut at = random.random_range(0..bytes.len());
    // Most bytes are the names of classes. Tags, counts and offsets are the ones that steer the reader.
    if random.random_range(0..4) > 0 {
        at += bytes[at..].iter().position(|byte| !byte.is_ascii_graphic()).unwrap_or(0);
        at = (at + random.random_range(0..4)).min(bytes.len() - 1);
    }
    let end = (at + random.random_range(1..=8)).min(bytes.len());
    match random.random_range(0..8) {
        0 | 1 => bytes[at] ^= 1 << random.random_range(0..8),
        2 => bytes[at] = bytes[at].wrapping_sub(1),
        3 => bytes[at] = random.random(),
        4 => bytes[at..end].fill(0),
        5 => bytes[at..end].fill(0x7f),
        6 => bytes[at..end].fill(0xff),
        _ => bytes[at..end].rotate_left(1),
    }
    bytes
}

fn with_handles(handles: Handles) -> Result<Option<usize>> {
    let folder = tempfile::tempdir().unwrap();
    write::metadata(folder.path(), 128, handles).unwrap();
    fs::write(folder.path().join("small"), "abc").unwrap();
    count(folder.path())
}

fn with_keyed(handle: Data) -> Result<Option<usize>> {
    with_handles(Handles { keyed: Some(handle), ..Handles::default() })
}

fn one_key_group() -> Data {
    data().byte(7).i32(0).i32(1).i64(0)
}

#[test]
fn counts_and_sizes_reserve_no_memory() {
    let huge = i32::MAX;
    let keyed = [
        data().byte(7).i32(0).i32(huge),
        one_key_group().byte(1).utf("inline").i32(huge),
        one_key_group().file("small", 1 << 60),
        data().byte(7).i32(0).i32(1).i64(15 << 20).file("small", 16 << 20),
        data().byte(11).i64(1).utf("db").i32(0).i32(128).i64(0).inline([]).i32(huge),
        data().byte(14).i32(0).i32(128).i64(0).i32(huge),
    ];
    let operator = [data().byte(4).i32(huge), data().byte(4).i32(1).utf("list").byte(0).i32(huge)];
    let keyed = keyed.map(|handle| Handles { keyed: Some(handle), ..Handles::default() });
    let operator = operator.map(|handle| Handles { operator: Some(handle), ..Handles::default() });
    for handles in keyed.into_iter().chain(operator) {
        let allocations = allocation_counter::measure(|| {
            assert!(matches!(with_handles(handles), Err(Error::Corrupt { .. })));
        });
        assert!(allocations.bytes_max < 1 << 20, "{} bytes", allocations.bytes_max);
    }
}

#[test]
fn a_name_outside_the_folder_is_refused() {
    let beside = |name| one_key_group().file(name, 3);
    let by_uri = |uri| one_key_group().byte(2).i64(3).utf(uri);
    for handle in [beside("../small"), beside("/small"), by_uri("file:/elsewhere/small")] {
        assert!(matches!(with_keyed(handle), Err(Error::Forbidden { .. })));
    }
}

#[test]
fn changelog_state_is_refused_by_name() {
    let range = |tag| data().byte(tag).i32(0).i32(128);
    let inline_changes = range(9).i64(0).i64(1).i32(1).i32(5).bytes("change").utf("id");
    let change_files =
        range(13).i32(1).i64(0).file("small", 3).i64(3).i64(3).utf("id").utf("filesystem");
    let base = one_key_group().inline(write::keyed_header(&[]));
    let changelog = range(14).i64(9).i32(1).raw(base).i32(2).raw(inline_changes).raw(change_files);
    assert_says(
        with_keyed(changelog.i64(1).i64(2).utf("id")),
        &["changelog", "0da08f51", "take a savepoint"],
    );
}

#[test]
fn other_versions_and_other_files_are_told_apart() {
    let folder = tempfile::tempdir().unwrap();
    assert!(matches!(Savepoint::open(folder.path()), Err(Error::NotASavepoint { .. })));
    let open = |bytes: Data| {
        fs::write(folder.path().join("_metadata"), bytes).unwrap();
        Savepoint::open(folder.path())
    };
    let magic = || data().raw([0x49, 0x60, 0x67, 0x2d]);
    assert_says(open(data().raw("PAR1")), &["_metadata", "not a savepoint"]);
    assert_says(open(magic().i32(2)), &["version 2", "later Flink"]);
    assert_says(open(magic().i32(8)), &["version 8", "upgrade typeloom"]);
    // Version 4 is the last of Flink 1.x, and its properties may be null.
    let empty = |version| magic().i32(version).i64(1).i32(0).i32(0).raw([0xac, 0xed, 0, 5, 0x70]);
    let majors = [4, 5, 6, 7].map(|version| open(empty(version)).unwrap().flink_major_version());
    assert_eq!(majors, [1, 2, 2, 2]);
}
