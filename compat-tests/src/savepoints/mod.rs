//! The savepoints that Flink wrote, and a writer for savepoints that no real job would produce.

pub mod write;

use std::fs;
use std::path::{Path, PathBuf};

use serde_json::Value;

/// A folder with `savepoint/` as Flink wrote it, `about.json` with its operators and states, and
/// `entries.jsonl` with what the running job's state held.
#[derive(Debug)]
pub struct Fixture(pub PathBuf);

pub fn root() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("savepoints")
}

/// The fixtures in the folders `flink-*` of `root`. Panics if there are none.
pub fn all_in(root: &Path) -> Vec<Fixture> {
    let is_version = |path: &PathBuf| {
        path.file_name().is_some_and(|name| name.to_string_lossy().starts_with("flink-"))
    };
    let versions = entries(root).into_iter().filter(is_version);
    let fixtures: Vec<_> = versions.flat_map(|version| entries(&version)).map(Fixture).collect();
    assert!(!fixtures.is_empty(), "{} has no savepoints", root.display());
    fixtures
}

/// Every file below `folder`.
pub fn files_in(folder: &Path) -> Vec<PathBuf> {
    let below = |path: PathBuf| if path.is_dir() { files_in(&path) } else { vec![path] };
    entries(folder).into_iter().flat_map(below).collect()
}

fn entries(folder: &Path) -> Vec<PathBuf> {
    let entries = fs::read_dir(folder).expect("the folder exists");
    let mut paths: Vec<_> = entries.map(|entry| entry.expect("a readable entry").path()).collect();
    paths.sort();
    paths
}

impl Fixture {
    /// A fixture in the repository, by a name such as `flink-2.3.0/minimal`.
    pub fn named(name: &str) -> Self {
        Self(root().join(name))
    }

    pub fn path(&self) -> PathBuf {
        self.0.join("savepoint")
    }

    pub fn about(&self) -> Value {
        serde_json::from_slice(&fs::read(self.0.join("about.json")).expect("a file")).expect("JSON")
    }

    pub fn entries(&self) -> Vec<Value> {
        let text = fs::read_to_string(self.0.join("entries.jsonl")).expect("a file");
        text.lines().map(|line| serde_json::from_str(line).expect("JSON")).collect()
    }

    /// The entries of one state. Panics if there are none.
    pub fn entries_of(&self, operator: &str, state: &str) -> Vec<Value> {
        let mut entries = self.entries();
        entries.retain(|entry| entry["operator"] == operator && entry["state"] == state);
        assert!(!entries.is_empty(), "{operator} has no entries in {state}");
        entries
    }

    /// Copies the savepoint's files into `folder`, and passes the bytes of each through `edit`.
    pub fn copy_to(&self, folder: &Path, mut edit: impl FnMut(&mut Vec<u8>)) {
        for file in files_in(&self.path()) {
            let copy = folder.join(file.strip_prefix(self.path()).expect("a file below it"));
            let mut bytes = fs::read(&file).expect("a file");
            edit(&mut bytes);
            fs::create_dir_all(copy.parent().expect("a folder")).expect("a writable folder");
            fs::write(copy, bytes).expect("a writable folder");
        }
    }
}

/// Replaces each occurrence of `old` with `new`, which must have the same length.
pub fn replace(bytes: &mut [u8], old: impl AsRef<[u8]>, new: impl AsRef<[u8]>) {
    for start in 0..bytes.len() {
        if bytes[start..].starts_with(old.as_ref()) {
            bytes[start..][..old.as_ref().len()].copy_from_slice(new.as_ref());
        }
    }
}
