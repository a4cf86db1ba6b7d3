//! The options of the four commands.

use serde_json::json;
use typeloom_compat_tests::savepoints::write::{self, Data, Layout, data, snapshot};
use typeloom_compat_tests::savepoints::{Fixture, files_in, root};

use super::{on, state};
use crate::support::{file, name, run};

const MINIMAL: &str = "flink-2.3.0/minimal";
const SHOP: &str = "flink-2.3.0/canonical-snappy";
const SHOP_IN_FLINK_1: &str = "flink-1.20.5/canonical-rocksdb";
const CHECKPOINT: &str = "flink-2.3.0/checkpoint-rocksdb-heap-timers";

#[test]
fn the_table_marks_ttl_and_kryo_and_takes_uids() {
    let nameless = on(SHOP_IN_FLINK_1, "inspect", &[]).text();
    assert!(
        nameless.contains("operator 340cc430c22d2c1931c0a6ba59e7aa1b")
            && nameless.contains("--uid NAME")
    );
    let named = on(SHOP_IN_FLINK_1, "inspect", &["--uid", "customers", "--uid", "nobody"]);
    named.fails(0, &["warning: no operator has the uid `nobody`"]);
    let named = named.text();
    for words in
        ["operator customers", "List<Long> [TTL]", "of 3 subtasks", "of 1000 key groups", "█"]
    {
        assert!(named.contains(words), "no `{words}` in: {named}");
    }
    assert!(
        on("flink-1.20.5/types-canonical", "inspect", &[])
            .text()
            .contains("com.example.shop.Cart [Kryo]")
    );
}

#[test]
fn the_largest_keys_are_those_with_the_most_bytes() {
    let folder = tempfile::tempdir().unwrap();
    let states = [("blobs", "VALUE", snapshot::<Vec<u8>>())];
    let blob = |_, key| data().bytes(vec![0; if key % 100 == 7 { key as usize } else { 3 }]);
    write::keyed(folder.path(), Layout::Canonical, 128, &states, 1000, blob).unwrap();
    let report = state("inspect", folder.path(), &["--json"]).json().remove(0);
    // The key group, the key, the namespace and the array's length take 14 bytes.
    let largest = [907, 807, 707, 607, 507]
        .map(|key| json!({"key": key, "state": "blobs", "entries": 1, "bytes": key + 14}));
    assert_eq!(report["operators"][0]["largest_keys"], json!(largest));
}

#[test]
fn the_windows_of_a_key_add_up_though_they_lie_apart() {
    let fixture = Fixture::named("flink-2.3.0/windows-native-hashmap");
    let report = state("inspect", fixture.path(), &["--json"]).json().remove(0);
    let mut checked = 0;
    for operator in report["operators"].as_array().unwrap() {
        for key in operator["largest_keys"].as_array().unwrap() {
            let lines = fixture
                .entries_of(operator["uid"].as_str().unwrap(), key["state"].as_str().unwrap());
            assert_eq!(
                key["entries"],
                lines.iter().filter(|line| line["key"] == key["key"]).count()
            );
            checked += 1;
        }
    }
    assert_eq!(checked, 20);
}

/// `offsets.txt` has the broker's end offsets after the job had read everything.
#[test]
fn a_real_kafka_source_shows_its_offsets() {
    let from_broker = std::fs::read_to_string(root().join("kafka/offsets.txt")).unwrap();
    // The source never learns an offset in a partition that has no record.
    let expected = from_broker.replace(" 0\n", " earliest\n");
    for flink in ["flink-1.20.5", "flink-2.3.0"] {
        let table = state("inspect", root().join("kafka").join(flink), &[]).text();
        let rows = table.lines().skip_while(|line| !line.contains("Kafka topic")).skip(1);
        let rows = rows.take_while(|row| !row.is_empty());
        let rows = rows.map(|row| Vec::from_iter(row.split_whitespace().take(3)).join(" "));
        assert_eq!(Vec::from_iter(rows), Vec::from_iter(expected.lines()), "{table}");
    }
}

#[test]
fn kafka_splits_with_markers_and_those_of_other_sources() {
    let partitions = |splits: &[Data]| {
        let folder = tempfile::tempdir().unwrap();
        let elements = splits.iter().map(|split| data().bytes(data().i32(0).bytes(split)));
        write::operator_list(folder.path(), "SourceReaderState", snapshot::<Vec<u8>>(), elements)
            .unwrap();
        state("inspect", folder.path(), &["--json"]).json()[0]["operators"][0]["kafka"].clone()
    };
    let unread = data().utf("orders").i32(1).i64(-2).i64(90);
    let expected = json!([{"topic": "orders", "partition": 1, "offset": "earliest", "stopping_offset": 90, "subtask": 0}]);
    assert_eq!(partitions(std::slice::from_ref(&unread)), expected);
    assert_eq!(partitions(&[unread, data().utf("3").i64(10).i64(99)]), json!([]));
}

#[test]
fn export_selects_by_operator_state_and_key_groups() {
    for fixture in [SHOP_IN_FLINK_1, CHECKPOINT] {
        let export = |options: &[&str]| {
            on(fixture, "export", &[&["--operator", "customers"], options].concat()).json()
        };
        let all = export(&["--details"]);
        let filtered = |keep: &dyn Fn(&serde_json::Value) -> bool| {
            let kept = Vec::from_iter(all.iter().filter(|line| keep(line)).cloned());
            assert!(!kept.is_empty() && kept.len() < all.len());
            kept
        };
        assert!(all.iter().all(|line| line["operator"] == "customers"));
        assert_eq!(
            export(&["--details", "--state", "clicks"]),
            filtered(&|line| line["state"] == "clicks")
        );
        let in_range = |line: &serde_json::Value| {
            line["key_group"].as_u64().is_some_and(|group| (34..=70).contains(&group))
        };
        assert_eq!(export(&["--details", "--key-groups", "34-70"]), filtered(&in_range));
    }
}

#[test]
fn details_are_the_key_group_and_the_times_of_last_access() {
    let first = |state| on(SHOP, "export", &["--state", state, "--details"]).json().remove(0);
    let session = first("session");
    let hashed = run(&["keys", "--type", "String", "-"], session["key"].to_string()).json();
    assert_eq!(session["key_group"], hashed[0]["key_group"]);
    assert!(session["last_access"].as_i64().unwrap() > 1_500_000_000_000);
    let clicks = first("clicks");
    assert_eq!(
        clicks["last_access"].as_array().unwrap().len(),
        clicks["value"].as_array().unwrap().len()
    );
    assert!(
        first("spent").get("last_access").is_none() && first("offsets").get("key_group").is_none()
    );
}

#[test]
fn a_key_is_looked_for_in_each_operator_that_could_have_it() {
    let found = on("flink-2.3.0/windows-native-hashmap", "export", &["--key", "4"]);
    found.fails(0, &["note: --key is no key of operator `last-four`"]);
    let found = found.json();
    assert!(
        !found.is_empty()
            && found.iter().all(|line| line["operator"] == "sessions" && line["key"] == 4)
    );
    let absent = on(MINIMAL, "export", &["--key", r#""nobody""#]);
    absent.fails(0, &[r#"no entry has the key "nobody""#]);
    assert!(absent.json().is_empty());
    let elsewhere = on(MINIMAL, "export", &["--key", r#""customer-3""#, "--key-groups", "0-1"]);
    elsewhere.fails(0, &["no entry in those key groups has the key"]);
    on(MINIMAL, "export", &["--operator", "events"]).fails(0, &["there are no entries"]);
}

#[test]
fn the_output_never_takes_the_place_of_a_file_of_the_savepoint() {
    let folder = tempfile::tempdir().unwrap();
    Fixture::named(MINIMAL).copy_to(folder.path(), |_| ());
    let metadata = folder.path().join("_metadata");
    state("export", &folder, &["-o", metadata.to_str().unwrap()]).fails(2, &["of the savepoint"]);
    assert_eq!(state("export", &folder, &[]).json().len(), 6);
}

#[cfg(feature = "parquet")]
#[test]
fn the_name_of_the_output_chooses_parquet() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("count.parquet");
    let start = |options: &[&str]| {
        let options = [options, &["--state", "count", "-o", path.to_str().unwrap()]].concat();
        on(MINIMAL, "export", &options).text();
        std::fs::read(&path).unwrap()[..4].to_vec()
    };
    assert_eq!(start(&[]), b"PAR1");
    assert_eq!(start(&["--format", "jsonl"]), br#"{"op"#);
}

#[test]
fn a_selection_that_matches_nothing_is_bad_usage() {
    let refused = |options: &[&str], words| on(SHOP, "export", options).fails(2, words);
    refused(&["--operator", "customer"], &["`customer`", "customers"]);
    refused(&["--operator", "customers", "--state", "bucket"], &["`bucket`", "basket"]);
    refused(&["--state", "bucket"], &["no state named `bucket`"]);
    refused(&["--state", "offsets", "--key", r#""a""#], &["no keyed state named `offsets`"]);
    refused(&["--key", "customer-1"], &["not JSON", "quotes"]);
    refused(&["--key", "17"], &["no key of operator `customers`"]);
    refused(&["--key-groups", "9-3"], &["0-63"]);
    refused(&["--key-groups", "128-200"], &["in those key groups"]);
}

#[test]
fn a_snapshot_serves_explain_codegen_check_and_encode() {
    let take = |fixture, operator, state, part| {
        file(
            on(fixture, "snapshot", &["--operator", operator, "--state", state, "--part", part])
                .bytes(),
        )
    };
    let order = take(SHOP, "customers", "last-order", "value");
    assert!(run(&["explain", "--snapshot", name(&order)], "").text().contains("placed"));
    assert!(run(&["codegen", "--snapshot", name(&order)], "").text().contains("pub struct Order"));

    let verdict = |old, new| run(&["check", "--rules", "flink", name(old), name(new)], "").status;
    let with_ttl = take(SHOP, "customers", "clicks", "value");
    let in_flink_1 = take(SHOP_IN_FLINK_1, "customers", "clicks", "value");
    assert_eq!((verdict(&in_flink_1, &with_ttl), verdict(&order, &with_ttl)), (0, 1));

    let encode =
        |snapshot, json| run(&["encode", "--snapshot", name(&snapshot), "-"], json).bytes();
    assert_eq!(encode(take(SHOP, "customers", "clicks", "element"), "1"), 1_i64.to_be_bytes());
    assert_eq!(encode(take(SHOP, "customers", "coupons", "map-key"), "1"), 1_i32.to_be_bytes());
    assert_eq!(encode(take(SHOP, "pricing", "prices", "key"), r#""a""#), b"\x02a");
    let window =
        take("flink-2.3.0/windows-native-hashmap", "sessions", "window-contents", "namespace");
    assert!(
        run(&["codegen", "--snapshot", name(&window)], "").text().contains("pub struct TimeWindow")
    );

    let timers = ["--operator", "counter", "--state", "_timer_state/event_user-timers"];
    on(MINIMAL, "snapshot", &timers).fails(2, &["--part"]);
    let custom = ["--operator", "shelf-custom", "--state", "custom"];
    on("flink-2.3.0/corners-canonical", "snapshot", &custom)
        .fails(1, &["`custom`", "Sketch$Snapshot"]);
}

#[test]
fn each_form_of_the_path_lists_the_same_files() {
    let job = Fixture::named(CHECKPOINT).path();
    let latest = state("files", &job, &[]);
    latest.fails(0, &["the latest checkpoint is", "chk-2"]);
    let listed = latest.text();
    for path in ["chk-2", "chk-2/_metadata"] {
        let named = state("files", job.join(path), &[]);
        assert_eq!(named.stderr, "");
        assert_eq!(named.text(), listed);
    }
    let mut listed: Vec<_> = listed.lines().map(std::path::PathBuf::from).collect();
    listed.sort();
    assert_eq!(listed, files_in(&job));
}

#[test]
fn map_path_finds_the_files_of_another_job() {
    let (savepoint, other) = (tempfile::tempdir().unwrap(), tempfile::tempdir().unwrap());
    let header = write::keyed_header(&[("count", "VALUE", snapshot::<i64>())]);
    std::fs::write(other.path().join("part"), &header).unwrap();
    let handle = data()
        .byte(7)
        .i32(0)
        .i32(1)
        .i64(0)
        .byte(2)
        .i64(header.0.len() as i64)
        .utf("hdfs://old/job/part");
    write::metadata(
        savepoint.path(),
        1,
        write::Handles { keyed: Some(handle), ..Default::default() },
    )
    .unwrap();
    state("inspect", savepoint.path(), &[]).fails(1, &["hdfs://old/job/part", "--map-path"]);
    let mapping = ["--map-path", "hdfs://old/job", other.path().to_str().unwrap()];
    assert!(state("inspect", savepoint.path(), &mapping).text().contains("count"));
}

#[cfg(feature = "parquet")]
#[test]
fn parquet_takes_one_state_and_appears_only_if_it_is_whole() {
    let folder = tempfile::tempdir().unwrap();
    let out = folder.path().join("out.parquet");
    let export = |fixture, options: &[&str]| {
        on(
            fixture,
            "export",
            &[&["--format", "parquet", "-o", out.to_str().unwrap()], options].concat(),
        )
    };
    export(SHOP, &[]).fails(2, &["one state", "--state"]);
    export("flink-1.20.5/types-canonical", &["--state", "voucher"]).fails(1, &["`voucher`"]);
    assert!(!out.exists());
    export(SHOP, &["--state", "clicks", "--details"]).bytes();
    let bytes = std::fs::read(&out).unwrap();
    assert!(bytes.ends_with(b"PAR1") && bytes.windows(11).any(|name| name == b"last_access"));
}
