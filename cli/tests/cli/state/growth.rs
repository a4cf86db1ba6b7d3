//! Jobs with more operators and states than are compared pair by pair.

use std::path::{Path, PathBuf};

use serde_json::Value as Json;
use typeloom::ExecutionConfig;
use typeloom_savepoint::{OperatorBuilder, SavepointBuilder};

use super::{lines, state, text};

/// Each operator is a uid with the names of its lists.
fn job(folder: PathBuf, operators: impl Iterator<Item = (String, Vec<String>)>) -> PathBuf {
    let mut savepoint = SavepointBuilder::for_flink_2();
    for (uid, states) in operators {
        let mut operator = OperatorBuilder::new(&uid, 128, &ExecutionConfig::new()).unwrap();
        for name in states {
            operator.elements(&name, [1_i64]).unwrap();
        }
        savepoint = savepoint.operator(operator);
    }
    savepoint.write(&folder).unwrap();
    folder
}

/// The report of a check that fails, which must take less than a kilobyte for each of 100 changes.
fn check(old: &Path, new: &Path) -> Json {
    let outcome = state("check", old, &[text(new), "--json"]);
    assert_eq!(outcome.status, 1, "{}", outcome.stderr);
    assert!(outcome.stdout.len() < 100_000, "{} bytes", outcome.stdout.len());
    serde_json::from_slice(&outcome.stdout).unwrap()
}

#[test]
fn many_renamed_operators_are_found_by_the_names_of_their_states() {
    let folder = tempfile::tempdir().unwrap();
    let named = |uid: &str, state: fn(usize) -> String| {
        job(folder.path().join(uid), (0..100).map(|n| (format!("{uid}-{n}"), vec![state(n)])))
    };
    let own_state = |n| format!("state-{n}");
    let report = check(&named("old", own_state), &named("new", own_state));
    let command = report["command"].as_str().unwrap();
    assert!(
        (0..100).all(|n| command.contains(&format!("--rename-uid old-{n} new-{n}"))),
        "{command}"
    );

    // Where all look alike, none is moved or dropped on a guess.
    let one_state = |_| "state".to_owned();
    let report = check(&named("before", one_state), &named("after", one_state));
    assert!(report["command"].is_null() && report["dropping_command"].is_null(), "{report}");
}

#[test]
fn many_renamed_states_are_not_dropped_on_a_guess() {
    let folder = tempfile::tempdir().unwrap();
    let [old, new] = ["old", "new"].map(|name| {
        let states = (0..100).map(|n| format!("{name}-{n}")).collect();
        job(folder.path().join(name), [("operator".into(), states)].into_iter())
    });
    assert_eq!(lines(&state("export", &old, &[])).len(), 100);
    let report = check(&old, &new);
    assert!(report["command"].is_null() && report["dropping_command"].is_null(), "{report}");
}
