//! `typeloom state check`.

use std::path::Path;

use serde_json::Value as Json;
use tempfile::TempDir;
use typeloom::TypeInfo;
use typeloom_compat_tests::savepoints::write::{self, Data, Layout, data, leaf, snapshot};
use typeloom_compat_tests::savepoints::{Fixture, all_in, root};

use super::{on, state};
use crate::support::Outcome;

const OF_FLINK_1: &str = "flink-1.20.5/types-canonical";

#[derive(TypeInfo)]
#[type_info(name = "Order")]
struct Order {
    id: i32,
}

#[derive(TypeInfo)]
#[type_info(name = "Order")]
struct WithNote {
    id: i32,
    note: Option<String>,
}

#[derive(TypeInfo)]
#[type_info(name = "Order")]
struct WithLongId {
    id: i64,
}

/// A savepoint of the operator `counter`. It has no entries, since a check reads none.
fn job(max_parallelism: u32, states: &[(&str, &str, Data)]) -> TempDir {
    let folder = TempDir::new().unwrap();
    write::keyed(folder.path(), Layout::Canonical, max_parallelism, states, 0, |_, _| data())
        .unwrap();
    folder
}

fn with_value<T: TypeInfo>() -> TempDir {
    job(128, &[("last", "VALUE", snapshot::<T>())])
}

fn check(old: impl AsRef<Path>, new: impl AsRef<Path>) -> Vec<Json> {
    let new = new.as_ref().to_str().unwrap();
    findings(&state("check", old, &[new, "--uid", "counter", "--json"]))
}

fn fixtures(old: &str, new: &str) -> Vec<Json> {
    check(Fixture::named(old).path(), Fixture::named(new).path())
}

/// Also asserts that the status is 0 just if all are notes.
fn findings(outcome: &Outcome) -> Vec<Json> {
    let report: Json = serde_json::from_slice(&outcome.stdout).expect(&outcome.stderr);
    let findings = report["findings"].as_array().unwrap().clone();
    let restores = findings.iter().all(|finding| finding["severity"] == "note");
    assert_eq!(report["restores"], restores);
    assert_eq!(outcome.status, i32::from(!restores));
    findings
}

/// The first finding, which is a problem if there is any, has this severity and these words.
#[track_caller]
fn assert_first(findings: &[Json], severity: &str, words: &[&str]) {
    let first = findings.first().expect("a finding");
    assert_eq!(first["severity"], severity, "{first}");
    for word in words {
        assert!(first.to_string().contains(word), "no `{word}` in {first}");
    }
}

#[test]
fn each_savepoint_restores_into_its_own_job() {
    for fixture in all_in(&root()) {
        let path = fixture.path();
        let found = state("check", &path, &[path.to_str().unwrap(), "--accept", "all", "--json"]);
        let findings = findings(&found);
        assert!(findings.iter().all(|finding| finding["severity"] == "note"), "{findings:?}");
    }
}

#[test]
fn it_reads_no_entry() {
    let folder = TempDir::new().unwrap();
    let states = [("last", "VALUE", snapshot::<i64>())];
    write::keyed(folder.path(), Layout::Canonical, 128, &states, 100, |_, key| data().i64(key))
        .unwrap();
    let path = folder.path().join("state");
    let mut bytes = std::fs::read(&path).unwrap();
    bytes[write::keyed_header(&states).0.len()..].fill(0x7f);
    std::fs::write(path, bytes).unwrap();
    assert_eq!(state("export", &folder, &[]).status, 1);
    assert_eq!(check(&folder, &folder), [] as [Json; 0]);
}

#[test]
fn a_changed_value_is_judged_by_flinks_rules_and_fixed_by_ours() {
    let order = with_value::<Order>();
    assert_eq!(check(&order, &order), [] as [Json; 0]);
    assert_first(&check(&order, with_value::<WithNote>()), "note", &["value.note"]);
    assert_first(&check(with_value::<WithNote>(), &order), "lost", &["value.note", "--like"]);
    assert_first(&check(&order, with_value::<WithLongId>()), "refused", &["value.id", "--like"]);

    let beyond_repair = check(&order, with_value::<String>());
    assert_first(&beyond_repair, "refused", &["another name"]);
    assert_eq!(beyond_repair[0]["command"], Json::Null);
}

#[test]
fn flink_migrates_no_key() {
    let keyed_by = |key: Data| {
        let folder = TempDir::new().unwrap();
        let header = write::header_with_key(key, &[("last", "VALUE", snapshot::<i32>())]);
        let handle = data().byte(7).i32(0).i32(1).i64(0).inline(header);
        let handles = write::Handles { keyed: Some(handle), ..Default::default() };
        write::metadata(folder.path(), 1, handles).unwrap();
        folder
    };
    let findings = check(keyed_by(snapshot::<Order>()), keyed_by(snapshot::<WithNote>()));
    assert_first(&findings, "refused", &["key.note", "migrates no key"]);
}

#[test]
fn a_state_that_is_gone_is_lost_and_one_of_another_kind_is_refused() {
    let state = |name, kind| job(128, &[(name, kind, snapshot::<i32>())]);
    let gone = check(state("it's", "VALUE"), with_value::<String>());
    assert_first(&gone, "lost", &["no longer declares"]);
    assert!(gone[0]["command"].as_str().unwrap().ends_with(r"--drop-state counter 'it'\''s'"));
    assert_first(&gone[1..], "note", &["last", "starts empty"]);

    let findings = check(state("sum", "VALUE"), state("sum", "REDUCING"));
    assert_first(&findings, "refused", &["was value state, and is reducing state"]);
}

#[test]
fn no_drop_is_offered_where_a_rename_may_keep_the_data() {
    let with = |names: &[&str]| {
        job(128, &Vec::from_iter(names.iter().map(|&name| (name, "VALUE", snapshot::<i32>()))))
    };
    assert_first(&check(with(&["a"]), with(&["b"])), "lost", &["--rename-state counter a b"]);
    assert_first(
        &check(with(&["a"]), with_value::<i64>()),
        "lost",
        &["--rename-state counter a last --like"],
    );
    for (old, new) in [(&["a"][..], &["b", "c"][..]), (&["a", "b"], &["c"])] {
        assert_eq!(check(with(old), with(new))[0]["command"], Json::Null);
    }

    #[derive(TypeInfo)]
    #[type_info(name = "Order")]
    struct WithRemark {
        id: i32,
        remark: Option<String>,
    }
    #[derive(TypeInfo)]
    #[type_info(name = "Order")]
    struct WithTwoTexts {
        id: i32,
        remark: Option<String>,
        title: Option<String>,
    }
    let renamed = check(with_value::<WithNote>(), with_value::<WithRemark>());
    assert_first(&renamed, "lost", &["--rename-field Order.note remark"]);
    let unclear = check(with_value::<WithNote>(), with_value::<WithTwoTexts>());
    assert_first(&unclear, "lost", &["--rename-field FROM TO"]);
    assert_eq!(unclear[0]["command"], Json::Null);
}

#[test]
fn a_max_parallelism_that_may_be_the_default_is_not_called_refused() {
    let with = |max| job(max, &[("last", "VALUE", snapshot::<i32>())]);
    assert_first(&check(with(128), with(256)), "refused", &["--max-parallelism 256"]);
    assert_first(&check(with(256), with(128)), "unknown", &["cannot tell"]);
}

#[test]
fn an_unknown_serializer_is_unknown_whether_or_not_it_changes() {
    let with = |class| job(128, &[("last", "VALUE", leaf(class))]);
    assert_first(&check(with("Ours"), with("Ours")), "unknown", &["cannot tell"]);
    assert_first(&check(with("Ours"), with("Theirs")), "unknown", &["has changed"]);
}

#[test]
fn an_operator_that_is_gone_is_matched_with_a_new_one_that_has_its_states() {
    let (old, new) = (with_value::<Order>(), with_value::<Order>());
    let path = new.path().join("_metadata");
    let mut metadata = std::fs::read(&path).unwrap();
    const START_OF_THE_ID: usize = 24;
    metadata[START_OF_THE_ID] ^= 0xff;
    std::fs::write(path, metadata).unwrap();
    assert_first(&check(&old, &new), "refused", &["the same states", "--move-to-id counter"]);

    let findings = fixtures("flink-2.3.0/canonical-snappy", "flink-2.3.0/minimal");
    assert_first(&findings, "refused", &["--allowNonRestoredState", "--drop-operator pricing"]);
}

#[test]
fn a_native_format_is_refused_by_the_other_backend() {
    let findings = fixtures(
        "flink-2.3.0/checkpoint-heap-snappy",
        "flink-2.3.0/checkpoint-rocksdb-heap-timers",
    );
    assert_first(&findings, "refused", &["hashmap", "canonical"]);
}

#[test]
fn flink_1_takes_nothing_of_flink_2() {
    let findings = fixtures("flink-2.3.0/canonical-snappy", "flink-1.20.5/canonical-rocksdb");
    assert_first(&findings, "refused", &["runs on 1.18 to 1.20", "--like"]);
}

#[test]
fn flink_2_misreads_what_kryo_2_wrote() {
    let found = findings(&on(OF_FLINK_1, "check", &["--flink", "2", "--json"]));
    assert_first(&found, "misread", &["cart", "value.items", "--like NEW --classes JAR"]);

    let text = on("flink-1.20.5/canonical-rocksdb", "check", &["--flink", "2"]).text();
    assert!(text.ends_with("No problems.\n"), "{text}");
}

#[test]
fn it_needs_the_new_job_or_a_version() {
    on(OF_FLINK_1, "check", &[]).fails(2, &["<NEW>"]);
    on(OF_FLINK_1, "check", &["--flink", "3"]).fails(2, &["--flink"]);
}
