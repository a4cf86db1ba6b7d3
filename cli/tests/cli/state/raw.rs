//! `export --raw`, and `--put` of its lines.

use std::path::Path;

use serde_json::{Value as Json, json};
use typeloom_compat_tests::savepoints::write::{self, Handles, Layout, data, leaf, snapshot};

use super::rewrite::{Rewritten, export, jsonl, rewrite};
use super::{inspected, state, text, upgrade};
use crate::support::name;

fn raw(savepoint: &Path, state: &str) -> Vec<Json> {
    export(savepoint, &["--raw", "--state", state])
}

fn put(savepoint: &Path, lines: &[Json]) -> Rewritten {
    rewrite(savepoint, &["--put", name(&jsonl(lines))])
}

fn with(line: &Json, member: &str, value: impl Into<Json>) -> Json {
    let mut line = line.clone();
    line[member] = value.into();
    line
}

#[test]
fn an_unknown_serializer_leaves_keys_and_bytes() {
    let savepoint = upgrade("2.3/serializers");
    state("export", &savepoint, &["--state", "own"])
        .fails(1, &["6 entries are left out", "`--raw`"]);
    let found = state("export", &savepoint, &["--state", "own", "--raw", "--key", "\"k1\""]);
    assert!(found.stderr.contains("1 entry is printed raw"), "{}", found.stderr);
    // The job's serializer writes `own 1` backwards, behind its length.
    assert_eq!(
        found.json(),
        [json!({"operator": "own", "state": "own", "key": "k1", "raw": "AAUxIG53bw=="})]
    );
    assert_eq!(raw(&savepoint, "own-values")[1]["map_key"], "m");
    assert_eq!(raw(&savepoint, "plain"), export(&savepoint, &["--state", "plain"]));
    state("export", &savepoint, &["--state", "own", "--raw", "--format", "parquet"])
        .fails(2, &["JSON Lines"]);
}

#[test]
fn raw_lines_go_back_in() {
    let savepoint = upgrade("2.3/serializers");
    let all = export(&savepoint, &["--raw"]);
    let unchanged = put(&savepoint, &all).says("with no change");
    assert!(!String::from_utf8_lossy(&unchanged.outcome.stdout).contains("replaced"));

    let keys = jsonl(&Vec::from_iter((0..6).map(|n| json!(format!("k{n}")))));
    let emptied =
        rewrite(&savepoint, &["--delete-keys", "own", name(&keys)]).says("deleted 6 keys");
    let refilled = put(&emptied.path(), &all).says("6 added");
    let details = |savepoint: &Path| export(savepoint, &["--raw", "--details"]);
    assert_eq!(details(&refilled.path()), details(&savepoint));

    let lines = raw(&savepoint, "own");
    let edited = [with(&lines[0], "raw", lines[1]["raw"].clone()), with(&lines[1], "key", "new")];
    let put = put(&savepoint, &edited).says("1 replaced, 1 added");
    let now = raw(&put.path(), "own");
    assert!(edited.iter().all(|line| now.contains(line)), "{now:?}");
}

#[test]
fn a_raw_line_that_cannot_be_right_is_refused() {
    let savepoint = upgrade("2.3/serializers");
    let (value, key) = (&raw(&savepoint, "own")[0], &raw(&savepoint, "own-keys")[0]);
    let known = json!({"operator": "values", "state": "copyable", "key": "k1", "raw": "AAA="});
    for (line, words) in [
        (with(value, "raw", "not Base64"), "Base64"),
        (with(value, "value", 1), "cannot stand beside it"),
        (with(key, "key", "other"), "a raw key cannot be edited"),
        (with(key, "max_parallelism", 128), "cannot be hashed again"),
        (with(&with(key, "key_group", 4), "raw", "AAAAAAAAAAAJ"), "no such key group"),
        (known, "at `value`"),
    ] {
        put(&savepoint, &[line]).fails(1, &["line 1", words]);
    }
}

#[test]
fn an_unknown_key_keeps_its_group() {
    let folder = tempfile::tempdir().unwrap();
    let header = write::header_with_key(
        leaf("example.OwnSnapshot"),
        &[("count", "VALUE", snapshot::<i64>())],
    );
    let entry = data().i16(0).bytes(b"\x83key\0").bytes(data().i64(7)).i16(-1);
    let handle = data().byte(7).i32(0).i32(4).i64(0).i64(0).i64(0).i64(header.0.len() as i64);
    let keyed = Some(handle.inline(header.raw(entry)));
    write::metadata(folder.path(), 4, Handles { keyed, ..Handles::default() }).unwrap();

    let lines = raw(folder.path(), "count");
    assert_eq!([&lines[0]["raw_key"], &lines[0]["key_group"]], [&json!("a2V5AA=="), &json!(3)]);
    let edited = [with(&lines[0], "raw", "AAAAAAAAAAg=")];
    assert_eq!(raw(&put(folder.path(), &edited).says("1 replaced").path(), "count"), edited);
}

#[test]
fn the_elements_of_an_operators_list() {
    let folder = tempfile::tempdir().unwrap();
    let elements = [b"a", b"a", b"b"].map(|bytes| data().raw(bytes));
    write::operator_list(folder.path(), "list", leaf("example.OwnSnapshot"), elements.into_iter())
        .unwrap();
    let mut lines = raw(folder.path(), "list");
    put(folder.path(), &lines).says("put 3 entries with no change");
    lines.push(with(&lines[0], "raw", "Yw=="));
    assert_eq!(raw(&put(folder.path(), &lines).says("put 4 entries").path(), "list"), lines);
}

#[test]
fn inspect_marks_just_the_states_that_export_cannot_decode() {
    let (savepoint, jar) = (upgrade("2.3/serializers"), upgrade("classes.jar"));
    let mut marked = Vec::new();
    for options in [&[][..], &["--classes", text(&jar)]] {
        for operator in ["java", "kryo", "values", "elements", "own"] {
            for own in inspected(&savepoint, operator, options)["states"].as_array().unwrap() {
                let name = own["name"].as_str().unwrap();
                let export = state(
                    "export",
                    &savepoint,
                    &[options, &["--operator", operator, "--state", name]].concat(),
                );
                assert_eq!(own["undecodable"].is_string(), export.status != 0, "{own}");
                marked.extend((export.status != 0).then(|| name.to_owned()));
            }
        }
    }
    assert_eq!(marked.iter().filter(|name| *name == "holder").count(), 1, "{marked:?}");

    // Only the last value shows it: a string of one lone surrogate.
    let folder = tempfile::tempdir().unwrap();
    let value = |_, key| data().raw(if key == 9 { &b"\x02\x80\xb0\x03"[..] } else { b"\x02a" });
    write::keyed(
        folder.path(),
        Layout::Canonical,
        1,
        &[("text", "VALUE", snapshot::<String>())],
        10,
        value,
    )
    .unwrap();
    assert_eq!(state("export", folder.path(), &[]).status, 1);
    assert!(inspected(folder.path(), "counter", &[])["states"][0]["undecodable"].is_string());
}
