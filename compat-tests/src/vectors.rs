//! Finds the files under `vectors/`.

use std::fs;
use std::path::{Path, PathBuf};

use serde_json::Value;

/// One folder of vectors.
#[derive(Debug)]
pub struct Case {
    /// The path under `vectors/`, such as `flink-2.3/int`.
    pub name: String,
}

pub fn root() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("vectors")
}

/// The cases in a folder, sorted by name. Panics if there are none.
pub fn cases(folder: &str) -> Vec<Case> {
    let entries = fs::read_dir(root().join(folder)).expect("the folder exists");
    let mut names: Vec<_> =
        entries.map(|entry| entry.expect("a readable entry").file_name()).collect();
    names.sort();
    assert!(!names.is_empty(), "{folder} is empty");
    names.iter().map(|name| Case::new(&format!("{folder}/{}", name.display()))).collect()
}

/// The cases with records, of both Flink versions.
pub fn record_cases() -> Vec<Case> {
    ["flink-2.3", "flink-1.20"].into_iter().flat_map(cases).collect()
}

/// The cases in which Kryo has a part. The name of each says which Flink wrote it.
pub fn kryo_cases() -> Vec<Case> {
    ["kryo/flink-1.20", "kryo/flink-1.20-no-scala", "kryo/flink-2.3"]
        .into_iter()
        .flat_map(cases)
        .collect()
}

/// The cases in the format of SQL jobs.
pub fn row_data_cases() -> Vec<Case> {
    ["rowdata/flink-2.3", "rowdata/flink-1.20"].into_iter().flat_map(cases).collect()
}

/// The job's classes for [`kryo_cases`].
pub fn kryo_classes() -> PathBuf {
    root().join("kryo/classes.jar")
}

impl Case {
    pub fn new(name: &str) -> Self {
        Self { name: name.into() }
    }

    /// The name without its folder.
    pub fn short_name(&self) -> &str {
        self.name.rsplit('/').next().unwrap_or_default()
    }

    pub fn path(&self, file: &str) -> PathBuf {
        root().join(&self.name).join(file)
    }

    pub fn has(&self, file: &str) -> bool {
        self.path(file).exists()
    }

    pub fn bytes(&self, file: &str) -> Vec<u8> {
        fs::read(self.path(file)).unwrap_or_else(|error| panic!("{}/{file}: {error}", self.name))
    }

    pub fn text(&self, file: &str) -> String {
        String::from_utf8(self.bytes(file)).expect("text")
    }

    pub fn first_line(&self, file: &str) -> String {
        self.text(file).lines().next().unwrap_or_default().into()
    }

    pub fn json_lines(&self, file: &str) -> Vec<Value> {
        self.text(file)
            .lines()
            .map(|line| serde_json::from_str(line).expect("valid JSON"))
            .collect()
    }
}
