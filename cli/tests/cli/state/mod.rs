//! `typeloom state`.

mod bad_input;
mod check;
mod commands;
mod connectors;
mod deploys;
mod diff;
mod fixtures;
mod growth;
mod large;
#[cfg(unix)]
mod permissions;
mod put;
mod raw;
mod rewrite;
mod serializers;
mod sql;
mod versions;

use std::path::{Path, PathBuf};

use serde_json::Value as Json;
use typeloom_compat_tests::savepoints::{Fixture, root};

use crate::support::{Outcome, run};

fn state(command: &str, path: impl AsRef<Path>, options: &[&str]) -> Outcome {
    run(&[&["state", command, path.as_ref().to_str().unwrap()], options].concat(), "")
}

fn on(fixture: &str, command: &str, options: &[&str]) -> Outcome {
    state(command, Fixture::named(fixture).path(), options)
}

/// The lines of standard output, whatever the status.
fn lines(outcome: &Outcome) -> Vec<Json> {
    let text = str::from_utf8(&outcome.stdout).unwrap();
    text.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

/// A savepoint or a file that `compat-tests/run-upgrades` has recorded.
fn upgrade(name: &str) -> PathBuf {
    root().join("upgrades").join(name)
}

fn text(path: &Path) -> &str {
    path.to_str().unwrap()
}

/// What `inspect --json` says of one operator.
fn inspected(path: &Path, uid: &str, options: &[&str]) -> Json {
    let report =
        lines(&state("inspect", path, &[&["--json", "--uid", uid], options].concat())).remove(0);
    report["operators"].as_array().unwrap().iter().find(|own| own["uid"] == uid).unwrap().clone()
}
