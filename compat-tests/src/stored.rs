//! Files that a release has written. They must stay readable forever, so a file in `stored/` is
//! never changed. To add one, run its test with `TYPELOOM_WRITE_SNAPSHOTS=1`.

use std::fs;
use std::path::{Path, PathBuf};

/// The path of a stored file or folder. If it is missing and `TYPELOOM_WRITE_SNAPSHOTS` is set,
/// `write` creates it first.
pub fn path(name: &str, write: impl FnOnce(&Path)) -> PathBuf {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("stored/v1").join(name);
    if std::env::var_os("TYPELOOM_WRITE_SNAPSHOTS").is_some() && !path.exists() {
        write(&path);
    }
    path
}

/// The contents of a stored file. If it is missing and `TYPELOOM_WRITE_SNAPSHOTS` is set, it is
/// first created from `todays`, the bytes that the current code writes.
pub fn bytes(name: &str, todays: &[u8]) -> Vec<u8> {
    let path = path(name, |path| fs::write(path, todays).expect("a writable folder"));
    fs::read(path).unwrap_or_else(|error| panic!("{name}: {error}"))
}

/// As [`bytes`], for a file of text.
pub fn text(name: &str, todays: &str) -> String {
    String::from_utf8(bytes(name, todays.as_bytes())).expect("UTF-8")
}
