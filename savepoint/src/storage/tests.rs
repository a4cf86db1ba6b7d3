use std::fs;
use std::io::Read;
use std::path::Path;

use tempfile::TempDir;

use super::*;
use crate::error::Error;

const JOB: &str = "s3://bucket/checkpoints/job";

/// A folder with these files, each of which holds its own path.
fn folder_with(files: &[&str]) -> TempDir {
    let folder = TempDir::new().unwrap();
    for file in files {
        let path = folder.path().join(file);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, file).unwrap();
    }
    folder
}

fn at(folder: &TempDir, path: &str) -> Location {
    Location::parse(folder.path().join(path)).unwrap()
}

fn text(file: &File) -> String {
    String::from_utf8(file.read(0..file.len()).unwrap()).unwrap()
}

/// Reads `uri`, which must lead to the file at `path`.
#[track_caller]
fn assert_resolves(resolver: &FileResolver, uri: &str, path: &str) {
    assert_eq!(text(&resolver.absolute(uri, path.len() as u64).unwrap()), path);
}

#[test]
fn every_kind_of_path_finds_its_metadata() {
    let root = folder_with(&["job/chk-9/_metadata", "job/chk-10/_metadata", "job/chk-11/part"]);
    for (path, id, is_latest) in [
        ("job/chk-9/_metadata", 9, false),
        ("job/chk-9", 9, false),
        ("job/chk-9/../chk-9/", 9, false),
        ("job", 10, true),
        ("", 10, true),
    ] {
        let found = locate(&at(&root, path)).unwrap();
        assert_eq!(text(&found.metadata), format!("job/chk-{id}/_metadata"));
        assert_eq!(found.folder.split().unwrap().1, format!("chk-{id}"));
        assert_eq!(found.is_latest, is_latest);
    }
}

#[test]
fn a_folder_without_one_clear_choice_is_refused() {
    let root = folder_with(&["a/chk-1/_metadata", "b/chk-2/_metadata", "c/chk-3/part", "d/file"]);
    let refusal = |path| locate(&at(&root, path)).unwrap_err().to_string();
    assert!(refusal("").ends_with("name one of its folders: a, b"));
    assert!(refusal("c").ends_with("so none is complete"));
    assert!(refusal("d").ends_with("it has no `_metadata` and no `chk-N`"));
    assert!(refusal("e").ends_with("e is missing"));
}

#[test]
fn locations_are_paths_or_known_urls() {
    let path = |text| Location::parse(text).unwrap().as_local().map(Path::to_owned).unwrap();
    assert_eq!(path("a:b/c"), Path::new("a:b/c"));
    #[cfg(unix)]
    assert_eq!([path("file:/a/b"), path("file:///a/b")], [Path::new("/a/b"); 2]);
    for text in ["hdfs://host/a", "file://host/a", "http://127.0.0.1/a"] {
        assert!(matches!(Location::parse(text), Err(Error::InvalidLocation { .. })), "{text}");
    }
}

#[test]
fn the_jobs_folder_is_mapped_to_the_copy() {
    let root = folder_with(&["copy/chk-3/a", "copy/shared/op/db/b", "copy/taskowned/c"]);
    let uri = format!("{JOB}/shared/op/db/b");
    let resolver = FileResolver::new(at(&root, "copy/chk-3"), &[], 3, [uri.as_str()]);
    assert_resolves(&resolver, &uri, "copy/shared/op/db/b");
    assert_resolves(&resolver, &format!("{JOB}/chk-3/a"), "copy/chk-3/a");
    assert_resolves(&resolver, "s3a://bucket/checkpoints//job/taskowned/c", "copy/taskowned/c");
}

#[test]
fn a_renamed_checkpoint_implies_no_folder_above_it() {
    let root = folder_with(&["renamed/a", "shared/b"]);
    let uris = [format!("{JOB}/chk-3/a"), format!("{JOB}/shared/b")];
    let resolver = FileResolver::new(at(&root, "renamed"), &[], 3, uris.iter().map(String::as_str));
    assert_resolves(&resolver, &uris[0], "renamed/a");
    assert!(matches!(resolver.absolute(&uris[1], 8), Err(Error::Forbidden { .. })));
}

#[test]
fn another_jobs_folder_needs_a_mapping() {
    let root = folder_with(&["copy/chk-3/_metadata", "copy/shared/a", "old/shared/b"]);
    let uris = ["file:/jobs/earlier/shared/b", "file:/jobs/later/shared/a"];
    let resolver = FileResolver::new(at(&root, "copy/chk-3"), &[], 3, uris);
    assert_resolves(&resolver, uris[1], "copy/shared/a");
    let refusal = resolver.absolute(uris[0], 12).unwrap_err().to_string();
    assert!(refusal.contains("`OpenOptions::map_path file:///jobs/earlier FOLDER`"), "{refusal}");

    let mappings = [("/jobs/earl", "nowhere"), ("/jobs/earlier/", "old")]
        .map(|(from, to)| PathMapping { from: from.into(), to: at(&root, to) });
    let resolver = FileResolver::new(at(&root, "copy/chk-3"), &mappings, 3, uris);
    assert_resolves(&resolver, uris[0], "old/shared/b");
    assert_resolves(&resolver, uris[1], "copy/shared/a");
}

#[test]
fn names_that_leave_the_folders_are_refused() {
    let root = folder_with(&["copy/chk-3/a", "secret"]);
    let secret = root.path().join("secret").display().to_string();
    let uri = format!("{JOB}/chk-3/a");
    let resolver = FileResolver::new(at(&root, "copy/chk-3"), &[], 3, [uri.as_str()]);
    for name in ["../../secret", "a/../a", "..\\..\\secret", "", ".", "a\0", &secret] {
        assert!(matches!(resolver.relative(name, 6), Err(Error::Forbidden { .. })), "{name}");
    }
    let climbing = format!("{JOB}/shared/../../secret");
    for uri in [&climbing, &format!("{JOB}-2/shared/a"), &format!("file:{secret}"), &secret] {
        assert!(matches!(resolver.absolute(uri, 6), Err(Error::Forbidden { .. })), "{uri}");
    }
}

#[cfg(unix)]
#[test]
fn links_are_followed_only_inside_the_folder() {
    let root = folder_with(&["savepoint/a", "secret"]);
    for (target, link) in [("a", "inside"), ("../secret", "outside"), ("..", "up")] {
        std::os::unix::fs::symlink(target, root.path().join("savepoint").join(link)).unwrap();
    }
    let resolver = FileResolver::new(at(&root, "savepoint"), &[], 1, []);
    assert_eq!(text(&resolver.relative("inside", 11).unwrap()), "savepoint/a");
    for name in ["outside", "up/secret"] {
        let read = resolver.relative(name, 6).unwrap().read(0..6);
        assert!(matches!(read, Err(Error::Forbidden { .. })), "{name}");
    }
}

#[test]
fn sizes_are_checked_before_memory_is_reserved() {
    let root = folder_with(&["abcdef"]);
    let mappings = [PathMapping { from: JOB.into(), to: at(&root, "") }];
    let resolver = FileResolver::new(at(&root, ""), &mappings, 1, []);
    let failure = |name, size| resolver.relative(name, size).unwrap().read(0..size).unwrap_err();
    assert!(
        failure("abcdef", 1 << 31).to_string().contains("cut short, with 6 bytes of 2147483648")
    );
    assert!(failure("abcdef", 5).to_string().ends_with("it has 6 bytes, but should have 5"));
    assert!(matches!(failure("other", 0), Error::Missing { .. }));

    let merged = format!("{JOB}/abcdef");
    assert_eq!(text(&resolver.segment(&merged, 2, 3).unwrap()), "cde");
    assert!(resolver.segment(&merged, 2, 3).unwrap().read(1..4).is_err());
    assert!(resolver.segment(&merged, 2, 5).unwrap().verify().is_err());
    assert!(resolver.segment(&merged, u64::MAX, 5).unwrap().verify().is_err());
}

#[test]
fn a_reader_gives_the_same_bytes_for_every_buffer_size() {
    let bytes: Vec<u8> = (0..100).collect();
    let file = File::inline("bytes", bytes.clone());
    for limit in 1..100 {
        let mut reader = RangeReader::new(&file, 10..90).unwrap().with_read_limit(limit);
        assert_eq!(reader.next_bytes(7).unwrap(), &bytes[10..17]);
        assert_eq!(reader.peek(20).unwrap()[..20], bytes[17..37]);
        reader.skip(30).unwrap();
        assert_eq!((reader.position(), reader.remaining()), (47, 43));
        assert!(reader.next_bytes(usize::MAX).is_err() && reader.skip(44).is_err());
        let mut rest = Vec::new();
        reader.read_to_end(&mut rest).unwrap();
        assert_eq!(rest, &bytes[47..90]);
    }
}
