//! What real sources and sinks have stored, and `--set-offset`.

use std::path::Path;

use serde_json::{Value as Json, json};
use typeloom_compat_tests::savepoints::files_in;

use super::rewrite::rewrite;
use super::{inspected, state, upgrade};

/// The given members of each object in a list.
fn columns(list: &Json, members: &[&str]) -> Json {
    let row = |object: &Json| Json::from_iter(members.iter().map(|member| object[member].clone()));
    list.as_array().unwrap().iter().map(row).collect()
}

fn offsets(savepoint: &Path) -> Json {
    columns(&inspected(savepoint, "kafka", &[])["kafka"], &["partition", "offset"])
}

#[test]
fn sources() {
    for flink in ["1.20", "2.3"] {
        let savepoint = upgrade(flink).join("connectors");
        let topic = format!("events-{flink}");
        let enumerator = &inspected(&savepoint, "kafka", &[])["kafka_enumerator"];
        assert_eq!(
            columns(enumerator, &["topic", "partition", "assigned"]),
            json!([[topic, 0, true], [topic, 1, true]])
        );

        let files = inspected(&savepoint, "files", &[]);
        let splits = &files["file_splits"];
        assert_eq!(columns(splits, &["length", "subtask"]), json!([[500_000, 0], [500_000, null]]));
        assert!(splits[0]["records"].as_u64() >= Some(3) && splits[1]["records"] == 0, "{splits}");
        let discovered =
            ["a", "b"].map(|name| format!("file:/tmp/typeloom-upgrades/{topic}/in/{name}.txt"));
        assert_eq!(files["discovered_files"], json!(discovered));
        assert!(discovered.iter().any(|path| splits[0]["path"] == *path), "{splits}");
    }
}

/// What all operators have in one list of their reports.
fn all(savepoint: &Path, list: &str) -> Json {
    let report = state("inspect", savepoint, &["--json"]).json().remove(0);
    let operators = report["operators"].as_array().unwrap().iter();
    operators.flat_map(|operator| operator[list].as_array().unwrap().clone()).collect()
}

#[test]
fn sinks() {
    // Each of the ten messages has 20 letters and the end of a line.
    for flink in ["1.20", "2.3"] {
        let savepoint = upgrade(flink).join("connectors");
        let files = columns(&all(&savepoint, "pending_files"), &["in_progress", "bytes"]);
        let files = files.as_array().unwrap();
        assert!(
            files.len() == 2
                && [true, false].iter().all(|open| files.contains(&json!([open, 210]))),
            "{files:?}"
        );
        let transactions = all(&savepoint, "pending_transactions");
        let id = transactions[0]["transaction"]["transactionalId"].as_str().unwrap();
        assert!(id.starts_with(&format!("events-{flink}-0-")), "{transactions}");
        let table = state("inspect", &savepoint, &[]).text();
        assert!(
            [id, "in progress", "waiting", "assigned"].iter().all(|word| table.contains(word)),
            "{table}"
        );
    }
    let older = upgrade("1.20/producer");
    assert_eq!(
        columns(&all(&older, "pending_files"), &["in_progress", "bytes"]),
        json!([[false, 210]])
    );
    let transactions = all(&older, "pending_transactions");
    assert!(
        transactions[0]["transaction"]["transactionalId"]
            .as_str()
            .unwrap()
            .starts_with("producer-")
    );
}

#[test]
fn an_offset_is_set() {
    for flink in ["1.20", "2.3"] {
        let savepoint = upgrade(flink).join("connectors");
        let topic = &format!("events-{flink}");
        assert_eq!(offsets(&savepoint), json!([[0, 5], [1, 5]]));
        let set = |partition, offset| ["--set-offset", "kafka", topic, partition, offset];
        let moved = rewrite(&savepoint, &[set("1", "3"), set("0", "earliest")].concat());
        let moved = moved.says(&format!("the offset 5 in partition 1 of `{topic}` is now 3"));
        assert_eq!(offsets(&moved.path()), json!([[0, "earliest"], [1, 3]]));
        let enumerator = &inspected(&moved.path(), "kafka", &[])["kafka_enumerator"];
        assert_eq!(
            enumerator[1]["starting_offset"],
            if flink == "2.3" { json!(3) } else { Json::Null }
        );

        rewrite(&savepoint, &set("2", "0")).fails(2, &["does not read partition 2", topic]);
        rewrite(&savepoint, &set("one", "0")).fails(2, &["no number of a partition"]);
        rewrite(&savepoint, &set("0", "soon")).fails(2, &["no offset"]);
        rewrite(&savepoint, &set("0", "9223372036854775808")).fails(1, &["so high an offset"]);
        rewrite(&savepoint, &[set("0", "1"), set("0", "2")].concat()).fails(1, &["two offsets"]);
        rewrite(&savepoint, &["--set-offset", "files", topic, "0", "0"])
            .fails(2, &["no `KafkaSource`"]);
        rewrite(&savepoint, &[&set("0", "1")[..], &["--drop-operator", "kafka"]].concat())
            .fails(2, &["dropped"]);
    }
}

#[test]
#[ignore = "needs the folder that TYPELOOM_PUBLIC_DATA names"]
fn each_version_of_kafkas_enumerator() {
    let data =
        Path::new(&std::env::var("TYPELOOM_PUBLIC_DATA").unwrap()).join("flink-connector-kafka");
    let savepoints = files_in(&data.join("kafka-source-savepoint"));
    assert_eq!(savepoints.len(), 3);
    for metadata in savepoints {
        let partitions = columns(&all(&metadata, "kafka_enumerator"), &["topic", "partition"]);
        assert_eq!(
            partitions,
            Json::from_iter((0..10).map(|partition| json!(["topic", partition])))
        );
    }
}
