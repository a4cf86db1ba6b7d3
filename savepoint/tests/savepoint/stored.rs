//! Snapshots of the serializers that only state uses, and rewritten savepoints, as a release has stored
//! them.

use std::path::{Path, PathBuf};

use serde_json::{Value as Json, json};
use typeloom::kryo::Kryo;
use typeloom::{ExecutionConfig, Snapshot};
use typeloom_compat_tests::savepoints::root;
use typeloom_compat_tests::savepoints::write::data;
use typeloom_compat_tests::stored;
use typeloom_savepoint::{Found, Part, Savepoint, Selection, register_serializers};

use crate::support::sorted_entries;

const SOURCES: [&str; 4] =
    ["1.20/scala", "1.20/producer", "2.3/flink-scala-api", "2.3/serializers"];

const ENCODINGS: [&str; 10] = [
    "flink-modified-utf8",
    "flink-pending-transaction",
    "flink-scala-api-case-class",
    "flink-scala-api-collection",
    "flink-scala-collection",
    "flink-scala-enumeration",
    "flink-scala-try",
    "flink-stream-element",
    "flink-value-record",
    "java-serialization",
];

fn upgrade(name: &str) -> PathBuf {
    root().join("upgrades").join(name)
}

fn config(source: &str) -> ExecutionConfig {
    let kryo = if source.starts_with("1.") { Kryo::v2() } else { Kryo::v5() };
    let mut config = ExecutionConfig::new();
    config.register_backend(kryo.with_classes(upgrade("classes.jar")).unwrap());
    register_serializers(&mut config);
    config
}

fn decoded(source: &str, snapshot: &Snapshot, record: &[u8]) -> Json {
    let mut line = Vec::new();
    typeloom_json::decode(&config(source), snapshot, record, &mut line).unwrap();
    serde_json::from_slice(&line).unwrap()
}

/// A line of JSON for each state that uses one of the encodings: its snapshot, a record and its value.
fn todays_samples(source: &str) -> String {
    let savepoint = Savepoint::open(upgrade(source)).unwrap().with_config(config(source));
    let mut lines = String::new();
    for operator in savepoint.operators() {
        for state in operator.states().unwrap() {
            let Ok(snapshot) = state.schema().snapshot(Part::Value) else { continue };
            let text = snapshot.to_json();
            if !ENCODINGS.iter().any(|name| text.contains(name)) {
                continue;
            }
            let mut scan = operator.scan(&Selection::default().state(state.name())).unwrap();
            let Some(Found::Entry(entry)) = scan.advance().unwrap() else { continue };
            let record = entry.parts().unwrap().values.remove(0);
            let sample = json!({
                "source": source,
                "snapshot": serde_json::from_str::<Json>(&text).unwrap(),
                "record": record,
                "value": decoded(source, snapshot, &record),
            });
            lines += &format!("{sample}\n");
        }
    }
    lines
}

#[test]
fn a_stored_snapshot_of_each_encoding_reads_its_record() {
    let samples = stored::text("state-serializers.jsonl", &SOURCES.map(todays_samples).concat());
    for name in ENCODINGS {
        assert!(samples.contains(&format!("\"{name}\"")), "no sample has `{name}`");
    }
    for line in samples.lines() {
        let sample: Json = serde_json::from_str(line).unwrap();
        let snapshot = Snapshot::from_json(&sample["snapshot"].to_string()).unwrap();
        let record: Vec<u8> = serde_json::from_value(sample["record"].clone()).unwrap();
        let source = sample["source"].as_str().unwrap();
        assert_eq!(decoded(source, &snapshot, &record), sample["value"]);
    }
}

/// No savepoint among the fixtures has this serializer.
#[test]
fn a_stored_snapshot_of_flink_scala_apis_unit_takes_no_bytes() {
    let config = config("2.3");
    let class = "org.apache.flinkx.api.serializer.UnitSerializer$UnitSerializerSnapshot";
    let flinks = Snapshot::from_flink_with(&data().utf(class).i32(3).0, &config).unwrap();
    let kept = stored::text("flink-scala-api-unit.json", &flinks.to_json());
    let serializer = Snapshot::from_json(&kept).unwrap().create_serializer(&config).unwrap();
    assert_eq!(serializer.to_bytes(&serializer.deserialize(&[]).unwrap()).unwrap(), [0u8; 0]);
}

#[test]
fn a_stored_rewrite_for_an_early_flink_has_all_of_its_source() {
    for flink in ["1.15", "1.18"] {
        let source = upgrade(&format!("{flink}/rocksdb-full"));
        let rewrite = |folder: &Path| {
            Savepoint::open(&source).unwrap().rewrite().write(folder).unwrap();
        };
        let rewritten = stored::path(&format!("savepoint-rewritten-for-{flink}"), rewrite);
        assert_eq!(sorted_entries(&rewritten), sorted_entries(&source));
    }
}
