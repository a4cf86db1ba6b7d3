//! Each savepoint that Flink wrote gives what its running job held.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use serde_json::{Value as Json, json};
use typeloom_compat_tests::savepoints::{Fixture, all_in, root};

use super::{lines, state};

/// The fields that hold a whole Java map, whose pairs have no order: a state and a JSON pointer.
const MAPS: [(&str, &str); 2] = [("cart", "/value/quantities"), ("takings", "/value")];

#[test]
fn those_in_the_repository() {
    all_in(&root()).iter().for_each(check);
}

#[test]
#[ignore = "needs the folder that TYPELOOM_SAVEPOINTS names"]
fn all_of_them() {
    let folder = std::env::var("TYPELOOM_SAVEPOINTS").expect("TYPELOOM_SAVEPOINTS is set");
    all_in(Path::new(&folder)).iter().for_each(check);
}

fn check(fixture: &Fixture) {
    println!("{}", fixture.0.display());
    let about = fixture.about();
    let uids = list(&about["operators"]).filter_map(|operator| operator["uid"].as_str());
    let uids: Vec<_> = uids.flat_map(|uid| ["--uid", uid]).collect();
    check_inspect(fixture, &about, &uids);
    let printed = check_export(fixture, &about, &uids);
    check_keys(fixture, &printed);
    let files = state("files", fixture.path(), &["--verify"]).text();
    assert!(
        files.starts_with(fixture.0.join(about["metadata"].as_str().unwrap()).to_str().unwrap())
    );
}

fn list(array: &Json) -> impl Iterator<Item = &Json> {
    array.as_array().unwrap().iter()
}

fn check_inspect(fixture: &Fixture, about: &Json, uids: &[&str]) {
    let report = state("inspect", fixture.path(), &[uids, &["--json"]].concat()).json().remove(0);
    assert_eq!(report["kind"], about["kind"]);
    assert_eq!(report["flink"].to_string(), about["flink"].as_str().unwrap()[..1]);
    assert_eq!(list(&report["operators"]).count(), list(&about["operators"]).count());
    for expected in list(&about["operators"]) {
        let operator =
            list(&report["operators"]).find(|operator| operator["id"] == expected["id"]).unwrap();
        for field in ["uid", "parallelism", "max_parallelism", "coordinator_bytes"] {
            assert_eq!(operator[field], expected[field], "{field}");
        }
        assert_eq!(operator["finished"], expected["finished"] == true);
        assert_eq!(operator["in_flight_bytes"] != 0, !expected["channel_state"].is_null());
        assert_eq!(list(&operator["states"]).count(), list(&expected["states"]).count());
        for (state, expected) in list(&operator["states"]).zip(list(&expected["states"])) {
            assert_eq!([&state["name"], &state["kind"]], [&expected["name"], &expected["kind"]]);
            assert!(
                expected["entries"].is_null() || state["entries"] == expected["entries"],
                "{state}"
            );
            assert_eq!(state["bytes"] == 0, state["entries"] == 0, "{state}");
            assert_eq!(state["ttl"], expected["ttl"] == true, "{state}");
            assert_eq!(state["kryo"], needs(expected, "kryo"), "{state}");
            let is_undecodable = needs(expected, "class") || needs(expected, "custom");
            assert_eq!(state["undecodable"].is_string(), is_undecodable, "{state}");
        }
        let total =
            |field| list(&operator[field]).map(|size| size["bytes"].as_u64().unwrap()).sum::<u64>();
        assert_eq!(total("subtasks"), total("states"));
    }
}

fn needs(state: &Json, what: &str) -> bool {
    list(&state["needs"]).any(|need| need == what)
}

/// Gives the lines of the states that could be decoded.
fn check_export(fixture: &Fixture, about: &Json, uids: &[&str]) -> Vec<Json> {
    let outcome = state("export", fixture.path(), uids);
    let mut printed = by_state(lines(&outcome));
    let mut expected = by_state(fixture.entries());
    let mut refused = Vec::new();
    for operator in list(&about["operators"]) {
        let label = operator["uid"].as_str().or(operator["id"].as_str()).unwrap();
        for state in list(&operator["states"]) {
            let name = state["name"].as_str().unwrap();
            let key = json!([label, name]).to_string();
            let printed = printed.remove(&key).unwrap_or_default();
            let expected = expected.remove(&key).unwrap_or_default();
            if needs(state, "class") || needs(state, "custom") {
                assert!(printed.iter().all(|line| expected.contains(line)), "{key}");
                outcome.fails(1, &[&format!("state `{name}` of operator `{label}`")]);
                refused.push(name);
            } else if !state["entries"].is_null() {
                assert_eq!(printed, expected, "{key}: {}", outcome.stderr);
            }
        }
    }
    assert!(printed.is_empty() && expected.is_empty());
    assert_eq!(outcome.stderr.matches("error:").count(), refused.len(), "{}", outcome.stderr);
    assert_eq!(outcome.status == 0, refused.is_empty());
    lines(&outcome)
}

/// The lines of each state, in an order of their own.
fn by_state(lines: Vec<Json>) -> BTreeMap<String, Vec<String>> {
    let mut states = BTreeMap::<_, Vec<_>>::new();
    for mut line in lines {
        line.sort_all_objects();
        let map = MAPS.iter().find(|(state, _)| line["state"] == *state);
        if let Some(Json::Array(pairs)) = map.and_then(|(_, pointer)| line.pointer_mut(pointer)) {
            pairs.sort_by_key(Json::to_string);
        }
        states
            .entry(json!([line["operator"], line["state"]]).to_string())
            .or_default()
            .push(line.to_string());
    }
    states.values_mut().for_each(|lines| lines.sort());
    states
}

/// `--key` gives just the lines of that key, for the first and the last key of each operator.
fn check_keys(fixture: &Fixture, printed: &[Json]) {
    let keyed = || printed.iter().filter(|line| line.get("key").is_some());
    for operator in BTreeSet::from_iter(keyed().map(|line| line["operator"].as_str().unwrap())) {
        let own = || keyed().filter(|line| line["operator"] == operator);
        for key in [own().next(), own().next_back()].map(|line| &line.unwrap()["key"]) {
            let found = state(
                "export",
                fixture.path(),
                &["--operator", operator, "--key", &key.to_string()],
            );
            let expected: Vec<_> = own().filter(|line| line["key"] == *key).cloned().collect();
            assert_eq!(lines(&found), expected, "{operator}, {key}: {}", found.stderr);
        }
    }
}
