//! State that is large enough to be read in pieces, on all cores.

use serde_json::json;
use tempfile::TempDir;
use typeloom::key_group;
use typeloom_compat_tests::savepoints::write::{self, Data, Layout, snapshot};

use super::{lines, state};

const KEYS: u32 = 3000;

/// About 9 MB. The value of every thousandth key is one byte too long if it `has_faults`.
fn large(layout: Layout, has_faults: bool) -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    let serializer = typeloom::ExecutionConfig::new().create_serializer().unwrap();
    let value = |_, key: i64| {
        let record = Data(serializer.to_bytes(&text_of(key)).unwrap());
        if has_faults && key % 1000 == 0 { record.byte(0) } else { record }
    };
    write::keyed(
        folder.path(),
        layout,
        128,
        &[("text", "VALUE", snapshot::<String>())],
        KEYS,
        value,
    )
    .unwrap();
    folder
}

fn text_of(key: i64) -> String {
    "x".repeat(1500 + key as usize)
}

fn keys_in_stored_order() -> Vec<i64> {
    let mut keys = Vec::from_iter(0..i64::from(KEYS));
    keys.sort_by_key(|&key| key_group(key as i32, 128));
    keys
}

#[test]
fn lines_come_in_the_order_of_the_file() {
    for layout in [Layout::Canonical, Layout::Heap] {
        let printed = state("export", large(layout, false).path(), &[]).json();
        let entries = printed.iter().map(|line| (line["key"].clone(), line["value"].clone()));
        assert!(
            entries.eq(keys_in_stored_order()
                .into_iter()
                .map(|key| (json!(key), json!(text_of(key)))))
        );
    }
}

#[test]
fn what_is_left_out_of_each_piece_is_counted() {
    let outcome = state("export", large(Layout::Canonical, true).path(), &[]);
    outcome.fails(1, &["3 entries are left out"]);
    assert_eq!(lines(&outcome).len(), KEYS as usize - 3);
}

#[test]
fn the_counts_and_the_largest_keys_of_the_pieces_add_up() {
    let report =
        state("inspect", large(Layout::Canonical, false).path(), &["--json"]).json().remove(0);
    let operator = &report["operators"][0];
    let column = |list: &str, name: &str| {
        let rows = operator[list].as_array().unwrap().iter();
        rows.map(|row| row[name].as_u64().unwrap()).collect::<Vec<_>>()
    };
    for list in ["states", "subtasks", "key_groups"] {
        assert_eq!(column(list, "entries").iter().sum::<u64>(), u64::from(KEYS));
    }
    assert_eq!(column("largest_keys", "key"), [2999, 2998, 2997, 2996, 2995]);
}

#[cfg(feature = "parquet")]
#[test]
fn parquet_into_a_closed_pipe_ends_quietly() {
    use typeloom_compat_tests::savepoints::write::{self, Layout, data, snapshot};

    let folder = tempfile::tempdir().unwrap();
    let states = [("count", "VALUE", snapshot::<i64>())];
    write::keyed(folder.path(), Layout::Canonical, 128, &states, 200_000, |_, key| data().i64(key))
        .unwrap();
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let export = ["state", "export", super::text(folder.path()), "--format", "parquet"];
    let output = crate::support::command(&export).stdout(writer).output().unwrap();
    assert_eq!(
        (output.status.code(), String::from_utf8(output.stderr).unwrap()),
        (Some(0), String::new())
    );
}
