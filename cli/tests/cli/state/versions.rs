//! Each layout of Flink 1.15 to 1.19, and checkpoints with entropy injection.

use std::fs;

use serde_json::{Value as Json, json};
use typeloom_compat_tests::savepoints::root;

use super::rewrite::{export, rewrite};
use super::{state, text, upgrade};

/// What `LayoutsJob` stores for its six keys.
fn accounts() -> Vec<Json> {
    let of_key = |n: i64| {
        let key = format!("k{n}");
        let line = |state: &str, rest: Json| {
            let mut line = json!({"operator": "accounts", "state": state, "key": key});
            line.as_object_mut().unwrap().extend(rest.as_object().unwrap().clone());
            line
        };
        [
            line("account", json!({"value": {"balance": n - 1, "owner": format!("owner {n}")}})),
            line("amounts", json!({"value": [n, -1]})),
            line("tags", json!({"map_key": "a", "value": n})),
            line("tags", json!({"map_key": "b", "value": 7})),
            line(
                "_timer_state/processing_user-timers",
                json!({"timestamp": 4_000_000_000_000 + n}),
            ),
        ]
    };
    let mut lines = Vec::from_iter((0..6).flat_map(of_key));
    lines.sort_by_cached_key(Json::to_string);
    lines
}

#[test]
fn each_layout_of_each_flink_has_the_same_entries() {
    let mut layouts = 0;
    for flink in ["1.15", "1.16", "1.17", "1.18", "1.19"] {
        for layout in fs::read_dir(upgrade(flink)).unwrap().map(|entry| entry.unwrap().path()) {
            println!("{}", layout.display());
            state("files", &layout, &["--verify"]).text();
            let rewritten = rewrite(&layout, &[]).says("wrote");
            for savepoint in [&layout, &rewritten.path()] {
                assert_eq!(export(savepoint, &["--operator", "accounts"]), accounts());
                assert_eq!(export(savepoint, &["--operator", "history"]).len(), 6);
            }
            layouts += 1;
        }
    }
    assert_eq!(layouts, 22);
}

#[test]
fn only_rocksdb_restores_a_full_checkpoint_of_1_15() {
    let checkpoint = upgrade("1.15/rocksdb-full");
    state("check", &checkpoint, &["--backend", "rocksdb"]).text();
    let on_heap = state("check", &checkpoint, &["--backend", "hashmap"]);
    assert_eq!(on_heap.status, 1);
    assert!(String::from_utf8(on_heap.stdout).unwrap().contains("RocksDB's full checkpoints"));
}

#[test]
fn an_earlier_flink_refuses_a_later_header() {
    let (old, new) = (upgrade("1.19/canonical"), upgrade("1.17/canonical"));
    state("check", &new, &[text(&old)]).text();
    assert_eq!(state("check", &old, &[text(&new), "--flink", "1.17"]).status, 1);
    let rewritten = rewrite(&old, &[]).says("wrote");
    state("check", rewritten.path(), &[text(&new), "--flink", "1.17"]).text();
}

#[test]
fn a_copy_with_entropy_opens_with_the_mapping_that_the_error_gives() {
    let copy = root().join("oddities/entropy/bucket");
    let job = copy.join("checkpoints/9f113ced914ec4f43d25750bc9a6ebf8");
    let error = state("export", &job, &[]).stderr;
    let from = error.split("--map-path ").nth(1).unwrap().split(' ').next().unwrap();
    let mapping = ["--map-path", from, text(&copy)];
    assert!(!state("export", &job, &mapping).json().is_empty());
    state("files", &job, &[&mapping[..], &["--verify"]].concat()).text();
}
