//! Savepoints from Rust values.

use std::collections::BTreeMap;
use std::path::Path;

use typeloom::{ExecutionConfig, TypeInfo};
use typeloom_compat_tests::savepoints::Fixture;
use typeloom_compat_tests::stored;
use typeloom_savepoint::{Entries, OperatorBuilder, Savepoint, SavepointBuilder};

use crate::support::{assert_says, sorted_entries, state};

fn all<T>(entries: typeloom_savepoint::Result<Entries<T>>) -> Vec<T> {
    entries.unwrap().map(Result::unwrap).collect()
}

#[test]
fn it_has_the_key_groups_and_the_serializers_that_flink_wrote() {
    let fixture = Fixture::named("flink-2.3.0/minimal");
    let flinks = all(state(&fixture, "counter", "count").reader().values::<String, i64>());
    let mut counter = OperatorBuilder::keyed("counter", 128, &ExecutionConfig::new()).unwrap();
    counter.values("count", flinks.iter().map(|entry| (entry.key.clone(), entry.value))).unwrap();
    counter.event_timers([]).unwrap().processing_timers([]).unwrap();
    let folder = tempfile::tempdir().unwrap();
    let out = folder.path().join("out");
    SavepointBuilder::for_flink_2().operator(counter).write(&out).unwrap();

    let built = Savepoint::open(out).unwrap();
    let count = built.operator("counter").unwrap().state("count").unwrap();
    assert_eq!(all(count.reader().values::<String, i64>()), flinks);
    let findings = built.check(&Savepoint::open(fixture.path()).unwrap()).unwrap();
    assert!(findings.iter().all(|finding| finding.state.is_none()), "{findings:?}");
    assert!(findings.iter().all(|finding| !finding.severity.is_problem()), "{findings:?}");
}

fn write_each_kind_of_state(builder: SavepointBuilder, folder: &Path) {
    let mut operator = OperatorBuilder::<i32>::keyed("all", 300, &ExecutionConfig::new()).unwrap();
    operator.values("value", [(4, "é".to_owned())]).unwrap();
    operator.lists("list", [(1, vec![44i8, 2]), (2, vec![])]).unwrap();
    operator.maps("map", [(1, ("a".to_owned(), 1i64)), (1, ("b".to_owned(), 2))]).unwrap();
    operator.event_timers([(3, -5)]).unwrap();
    operator.broadcast("rules", [(1, true), (2, false)]).unwrap();
    operator.elements("split", [7, 8]).unwrap().union("union", [9]).unwrap();
    builder.operator(operator).write(folder).unwrap();
}

#[test]
fn each_kind_of_state_is_read_back_as_it_is_written_today_and_as_a_release_stored_it() {
    for (flink, builder) in
        [(1, SavepointBuilder::for_flink_1 as fn() -> _), (2, SavepointBuilder::for_flink_2)]
    {
        let folder = tempfile::tempdir().unwrap();
        let todays = folder.path().join("out");
        let write = |folder: &Path| write_each_kind_of_state(builder(), folder);
        write(&todays);
        for path in [todays, stored::path(&format!("savepoint-for-flink-{flink}"), write)] {
            let built = Savepoint::open(path).unwrap();
            assert_eq!(built.flink_major_version(), flink);
            assert_has_each_kind_of_state(&built);
        }
    }
}

#[test]
fn a_rewrite_that_a_release_stored_has_all_of_its_source() {
    let source = Fixture::named("flink-2.3.0/canonical-snappy").path();
    let rewrite = |folder: &Path| {
        Savepoint::open(&source).unwrap().rewrite().write(folder).unwrap();
    };
    let rewritten = stored::path("savepoint-rewritten", rewrite);
    assert_eq!(sorted_entries(&rewritten), sorted_entries(&source));
}

fn assert_has_each_kind_of_state(built: &Savepoint) {
    let reader = |name| built.operator("all").unwrap().state(name).unwrap().reader();
    let values = all(reader("value").values::<i32, String>());
    assert_eq!(Vec::from_iter(values.iter().map(|own| (own.key, &*own.value))), [(4, "é")]);
    let lists = all(reader("list").lists::<i32, i8>());
    assert_eq!(
        Vec::from_iter(lists.into_iter().map(|own| (own.key, own.value))),
        [(1, vec![44, 2])]
    );
    let pairs = all(reader("map").maps::<i32, String, i64>()).into_iter().map(|own| own.value);
    assert_eq!(BTreeMap::from_iter(pairs), [("a".into(), Some(1)), ("b".into(), Some(2))].into());
    let timers = all(reader("_timer_state/event_user-timers").timers::<i32>());
    assert_eq!(Vec::from_iter(timers.iter().map(|timer| (timer.key, timer.value))), [(3, -5)]);
    assert_eq!(all(reader("rules").broadcast::<i32, bool>()), [(0, 1, true), (0, 2, false)]);
    assert_eq!(all(reader("split").elements::<i32>()), [(0, 7), (0, 8)]);
    assert_eq!(all(reader("union").elements::<i32>()), [(0, 9)]);
}

#[test]
fn what_flink_could_not_restore_is_refused() {
    #[derive(TypeInfo)]
    struct Pojo {
        id: i32,
    }
    let config = ExecutionConfig::new();
    assert_says(OperatorBuilder::<Pojo>::keyed("a", 128, &config), &["hashCode"]);
    assert_says(OperatorBuilder::new("a", 0, &config), &["max parallelism"]);
    let plain = || OperatorBuilder::new("a", 128, &config).unwrap();
    assert_says(plain().values("count", [((), 1)]), &["keyed"]);
    assert_says(plain().union("x", [1]).unwrap().elements("x", [1]), &["`x` already"]);
    assert_says(plain().elements("x", [1u64]), &["Flink cannot express"]);
    let folder = tempfile::tempdir().unwrap();
    let twice = SavepointBuilder::for_flink_2().operator(plain()).operator(plain());
    assert_says(twice.write(folder.path().join("out")), &["two operators"]);
}
