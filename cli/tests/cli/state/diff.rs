//! `typeloom state diff`.

use std::path::Path;

use serde_json::{Value as Json, json};
use tempfile::TempDir;
use typeloom::ExecutionConfig;
use typeloom_savepoint::{OperatorBuilder, SavepointBuilder};

use super::rewrite::{export, jsonl, path, rewrite};
use super::{lines, state, text, upgrade};
use crate::support::name;

/// The counts of the added, the removed and the changed keys, and the gain in entries.
fn changes(diff: &Json, state: &str) -> Json {
    let own = diff["states"].as_array().unwrap().iter().find(|own| own["state"] == state).unwrap();
    json!([own["added"], own["removed"], own["changed"], own["entries"]])
}

fn diff(old: &Path, new: &Path, options: &[&str]) -> Json {
    state("diff", old, &[&[text(new), "--json"], options].concat()).json().remove(0)
}

fn built(max_parallelism: u32, fill: impl FnOnce(&mut OperatorBuilder<String>)) -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    let mut operator =
        OperatorBuilder::keyed("shop", max_parallelism, &ExecutionConfig::new()).unwrap();
    fill(&mut operator);
    let mut savepoint = SavepointBuilder::for_flink_2();
    savepoint = savepoint.operator(operator);
    savepoint.write(folder.path().join("it")).unwrap();
    folder
}

#[test]
fn keys_are_added_removed_and_changed_whatever_their_groups() {
    let key = |name: &str| name.to_owned();
    let old = built(128, |shop| {
        shop.values("count", [(key("same"), 1_i32), (key("other"), 1), (key("gone"), 1)]).unwrap();
        shop.values("widened", [(key("same"), 1_i32), (key("other"), 1)]).unwrap();
        shop.lists("items", [(key("grows"), vec![1_i64]), (key("turns"), vec![1, 2])]).unwrap();
        shop.maps("tags", [(key("a"), (1_i32, 2_i32)), (key("a"), (3, 4))]).unwrap();
        shop.event_timers([(key("later"), 1), (key("same"), 5)]).unwrap();
        shop.elements("splits", [1_i64, 2]).unwrap();
        shop.broadcast("rules", [(1_i32, 1_i32), (2, 2)]).unwrap();
        shop.values("dropped", [(key("a"), 1_i32)]).unwrap();
    });
    let new = built(7, |shop| {
        shop.values(
            "count",
            [(key("same"), 1_i32), (key("other"), 2), (key("new"), 1), (key("newer"), 1)],
        )
        .unwrap();
        shop.values("widened", [(key("same"), 1_i64), (key("other"), 2)]).unwrap();
        shop.lists("items", [(key("grows"), vec![1_i64, 2, 3]), (key("turns"), vec![2, 1])])
            .unwrap();
        shop.maps("tags", [(key("a"), (1_i32, 4_i32)), (key("a"), (3, 2))]).unwrap();
        shop.event_timers([(key("later"), 2), (key("same"), 5)]).unwrap();
        shop.elements("splits", [2_i64, 3, 4]).unwrap();
        shop.broadcast("rules", [(1_i32, 1_i32), (2, 3)]).unwrap();
    });
    let (old, new) = (old.path().join("it"), new.path().join("it"));
    let found = diff(&old, &new, &[]);
    for (state, expected) in [
        ("count", [2, 1, 1, 1]),
        ("widened", [0, 0, 1, 0]),
        ("items", [0, 0, 2, 0]),
        ("tags", [0, 0, 1, 0]),
        ("_timer_state/event_user-timers", [0, 0, 1, 0]),
        ("splits", [2, 1, 0, 1]),
        ("rules", [0, 0, 1, 0]),
        ("dropped", [0, 1, 0, -1]),
    ] {
        assert_eq!(changes(&found, state), json!(expected), "{state}");
    }
    let items =
        found["states"].as_array().unwrap().iter().find(|own| own["state"] == "items").unwrap();
    assert_eq!([&items["operator"], &items["bytes"]], [&json!("shop"), &json!(18)]);
    assert_eq!(items["grown"], json!([{"key": "grows", "entries": 0, "bytes": 18}]));
    let table = state("diff", &old, &[text(&new)]).text();
    assert!(
        table.lines().any(|line| line.split_whitespace().eq(["\"grows\"", "items", "+0", "+18"])),
        "{table}"
    );
}

#[test]
fn neither_the_backend_nor_kryos_version_is_a_change() {
    let jar = upgrade("classes.jar");
    let heap = path("flink-2.3.0/checkpoint-heap-snappy");
    let canonical = rewrite(&heap, &[]).says("wrote");
    for (old, new) in [
        (upgrade("1.15/rocksdb-full"), upgrade("1.19/hashmap")),
        (upgrade("1.20/serializers"), upgrade("2.3/serializers")),
        (heap, canonical.path()),
    ] {
        let found = diff(&old, &new, &["--classes", text(&jar)]);
        let states = found["states"].as_array().unwrap();
        // The source's position differs from run to run.
        for own in states.iter().filter(|own| own["state"] != "SourceReaderState") {
            assert_eq!([&own["added"], &own["removed"], &own["changed"]], [0, 0, 0], "{own}");
        }
        assert!(states.iter().any(|own| own["unchanged"].as_u64() > Some(1)));
    }
}

#[test]
fn an_unknown_serializer_is_compared_by_its_bytes() {
    let old = upgrade("2.3/serializers");
    let mut lines = export(&old, &["--raw", "--state", "own"]);
    lines[0]["raw"] = lines[1]["raw"].clone();
    let new = rewrite(&old, &["--put", name(&jsonl(&lines))]).says("1 replaced");
    assert_eq!(changes(&diff(&old, &new.path(), &[]), "own"), json!([0, 0, 1, 0]));
}

#[test]
fn what_cannot_be_compared_has_no_count() {
    let outcome =
        state("diff", upgrade("1.20/serializers"), &[text(&upgrade("2.3/serializers")), "--json"]);
    outcome.fails(1, &["state `holder` of operator `kryo` cannot be compared", "--classes"]);
    assert_eq!(changes(&lines(&outcome)[0], "holder"), json!([null, null, null, 0]));
}
