//! Records, snapshots, keys and names that a release has stored. Confluent's frames and savepoints
//! are checked by the tests of their own crates.

mod keys;
mod names;
mod records;

use typeloom_compat_tests::stored;

/// Checks `lines` against the file of that name, so that a failure shows the line that differs.
#[track_caller]
fn assert_stored(name: &str, lines: &[String]) {
    let stored = stored::text(name, &(lines.join("\n") + "\n"));
    for (line, stored) in lines.iter().zip(stored.lines()) {
        assert_eq!(line, stored);
    }
    assert_eq!(lines.len(), stored.lines().count());
}

fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}
