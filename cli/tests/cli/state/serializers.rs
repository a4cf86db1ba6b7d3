//! State that Scala's serializers, Java's serialization and Flink's rarer serializers have written.

use std::fs;
use std::path::Path;

use serde_json::{Value as Json, json};
use typeloom_compat_tests::savepoints::root;
use typeloom_savepoint::{Part, Savepoint};

use super::rewrite::{jsonl, rewrite};
use super::{state, text, upgrade};
use crate::support::{file, name, run};

/// The line of the key `k1`.
fn line(savepoint: &Path, name: &str) -> Json {
    let jar = upgrade("classes.jar");
    state("export", savepoint, &["--state", name, "--key", "\"k1\"", "--classes", text(&jar)])
        .json()
        .remove(0)
}

fn value(savepoint: &Path, name: &str) -> Json {
    line(savepoint, name)["value"].take()
}

#[test]
fn scala() {
    let scala = upgrade("1.20/scala");
    let cart = json!([
        "owner 1",
        [["tea", 1], ["cup", 1]],
        [["tea", 11]],
        ["new"],
        [0.5, 1.0],
        null,
        ["tea", 3]
    ]);
    assert_eq!(value(&scala, "cart"), cart);
    assert_eq!(value(&scala, "size"), "Medium");
    assert_eq!(value(&scala, "corners"), json!(["Gone", null, ["a", null], [[1, ["x", 2]]]]));
    assert_eq!(value(&scala, "attempt")["Failure"]["exception"]["detailMessage"], "no number");

    let new = upgrade("2.3/flink-scala-api");
    let converted = rewrite(
        &scala,
        &["--like", text(&new), "--drop-operator", "sizes", "--drop-operator", "others"],
    );
    let converted = converted.says("for Flink 2.x");
    assert_eq!(value(&converted.path(), "cart"), cart);
    state("check", converted.path(), &[text(&new)]).text();
}

#[test]
fn scala_becomes_the_types_of_a_java_job() {
    let (scala, new, jar) =
        (upgrade("1.20/scala"), upgrade("2.3/java-shop"), upgrade("classes.jar"));
    let mut edits = vec!["--like", text(&new), "--drop-operator", "others"];
    edits.extend(["--rename-class", "shop.Cart", "store.JavaShopJob$Cart"]);
    edits.extend(["--rename-class", "shop.Item", "store.JavaShopJob$Item"]);
    edits.extend(["--rename-class", "shop.Size$", "store.JavaShopJob$Size"]);
    // Only the class files have the names of a case class's fields.
    rewrite(&scala, &edits).fails(1, &["--classes"]);
    edits.extend(["--classes", text(&jar)]);
    let converted = rewrite(&scala, &edits).says("for Flink 2.x");
    let cart = json!({
        "coupon": null, "items": [{"count": 1, "sku": "tea"}, {"count": 1, "sku": "cup"}], "last": ["tea", 3],
        "owner": "owner 1", "prices": [["tea", 11]], "tags": ["new"], "weights": [0.5, 1.0],
    });
    assert_eq!(value(&converted.path(), "cart"), cart);
    assert_eq!(value(&converted.path(), "size"), "Medium");
    state("check", converted.path(), &[text(&new)]).text();
}

#[test]
fn java_objects_values_and_stream_elements() {
    for flink in ["1.20", "2.3"] {
        let savepoint = upgrade(flink).join("serializers");
        let customer = value(&savepoint, "customer");
        assert_eq!(customer["super.name"], "customer 1");
        assert_eq!(customer["things"], json!(["a", 7, "-1.50"]));
        assert_eq!(customer["counts"], json!([["x", 1], ["y", 2]]));
        assert_eq!(customer["seen"], "1970-01-01T00:00:05.000000006Z");
        assert_eq!(
            [&customer["$objects"], &customer["$bytes"]],
            [&json!(["extra"]), &json!("AAk=")]
        );

        assert_eq!(value(&savepoint, "legacy")["name"], "legacy 1");
        let holder = value(&savepoint, "holder");
        assert_eq!(holder["legacies"][1]["name"], "second 1");
        assert_eq!(holder["failure"]["cause"]["detailMessage"], "inner");
        let library = value(&savepoint, "library");
        assert_eq!([&library["longs"]["array"], &library["last"]], [&json!([1, -2]), &json!(9)]);

        assert_eq!(value(&savepoint, "pojo")["text"], "tëxt");
        assert_eq!(
            [value(&savepoint, "copyable"), value(&savepoint, "plain")],
            [json!(1), json!("v1")]
        );
        let pending = json!([
            [{"timestamp": 1, "value": "a"}, {"timestamp": null, "value": 7}],
            [{"watermark": 101}, {"timestamp": 9, "value": 8}],
        ]);
        assert_eq!(value(&savepoint, "pending"), pending);
        assert_eq!(state("export", &savepoint, &["--operator", "counter"]).json()[0]["value"], 6);
    }
}

#[test]
fn a_nested_watermark_can_be_put() {
    let savepoint = upgrade("2.3/serializers");
    let mut edited = line(&savepoint, "pending");
    edited["value"][0][1] = json!({"watermark": 5});
    let put = rewrite(&savepoint, &["--put", name(&jsonl(&[edited.clone()]))]).says("1 replaced");
    assert_eq!(line(&put.path(), "pending"), edited);
}

#[test]
fn an_edited_java_object_is_refused() {
    let savepoint = upgrade("2.3/serializers");
    let jar = upgrade("classes.jar");
    for (state, field) in [
        ("customer", "/value/name"),
        ("legacy", "/value/name"),
        ("holder", "/value/legacies/0/name"),
        ("holder", "/value/failure/detailMessage"),
    ] {
        let mut edited = line(&savepoint, state);
        *edited.pointer_mut(field).unwrap() = "another".into();
        let lines = jsonl(&[edited]);
        rewrite(&savepoint, &["--put", name(&lines), "--classes", text(&jar)])
            .fails(1, &["line 1", "Java"]);
    }
}

#[test]
fn the_map_state_of_pyflink_is_bytes() {
    let savepoint = root().join("oddities/pyflink/savepoint");
    let pairs =
        state("export", savepoint, &["--state", "python-state-seen", "--key", "[\"c2\"]"]).json();
    // The key `p1` and the value 47, as Python's coders write them.
    assert_eq!([&pairs[0]["map_key"], &pairs[0]["value"]], ["AAAAAnAx", "AAAALw=="]);
}

#[test]
fn the_other_commands_know_each_serializer_of_state() {
    let mut checked = 0;
    for job in ["1.20/scala", "1.20/serializers", "1.20/producer", "2.3/flink-scala-api"] {
        let savepoint = Savepoint::open(upgrade(job)).unwrap();
        for own in savepoint.operators().iter().flat_map(|operator| operator.states().unwrap()) {
            let Ok(snapshot) = own.schema().snapshot(Part::Value) else { continue };
            let snapshot = file(snapshot.to_json());
            run(&["explain", "--snapshot", name(&snapshot)], "").text();
            assert!(run(&["check", name(&snapshot), name(&snapshot)], "").text().contains("as-is"));
            checked += 1;
        }
    }
    assert!(checked > 15, "{checked}");
}

#[test]
#[ignore = "needs the folder that TYPELOOM_PUBLIC_DATA names"]
fn the_snapshots_and_records_of_kafkas_producer() {
    let data =
        Path::new(&std::env::var("TYPELOOM_PUBLIC_DATA").unwrap()).join("flink-connector-kafka");
    for version in ["1.15", "1.17", "1.20"] {
        let decoded = |kind: &str| {
            let folder = data.join(format!("{kind}-state-serializer-{version}"));
            let record = fs::read(folder.join("test-data")).unwrap();
            run(&["decode", "--snapshot", text(&folder.join("serializer-snapshot")), "-"], record)
                .json()
                .remove(0)
        };
        assert_eq!(
            decoded("transaction"),
            json!({"transactionalId": "1234", "producerId": 3456, "epoch": 789})
        );
        assert_eq!(decoded("context")["transactionalIds"].as_array().unwrap().len(), 3);
    }
}
