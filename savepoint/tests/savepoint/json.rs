//! Inspecting, exporting and putting from a program.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use serde_json::{Value as Json, json};
use typeloom_compat_tests::savepoints::Fixture;
use typeloom_savepoint::{Found, JsonEdits, Savepoint, Scan, Selection, Sender};

use crate::support::{CANONICAL_SNAPPY, assert_says};

fn lines(savepoint: &Savepoint) -> Vec<Json> {
    let mut text = Vec::new();
    let exported = savepoint.export().to_json_lines(&mut text).unwrap();
    assert!(exported.is_usable);
    serde_json::Deserializer::from_slice(&text).into_iter().map(Result::unwrap).collect()
}

#[test]
fn an_inspection_an_export_and_a_parallel_scan_count_the_same_entries() {
    let left = Arc::new(AtomicU64::new(1));
    let reported = left.clone();
    let savepoint = Savepoint::open(Fixture::named(CANONICAL_SNAPPY).path()).unwrap();
    let savepoint =
        savepoint.with_progress(move |done, all| reported.store(all - done, Ordering::Relaxed));
    let inspection = savepoint.inspect().unwrap();
    assert_eq!(left.load(Ordering::Relaxed), 0);
    assert_eq!(savepoint.verify().unwrap(), [""; 0]);

    let lines = lines(&savepoint);
    let mut compared = 0;
    for report in &inspection.operators {
        let count = |mut scan: Scan, _: Sender<'_, ()>| {
            let mut entries = 0;
            while let Some(found) = scan.advance()? {
                entries += u64::from(matches!(found, Found::Entry(_)));
            }
            Ok(entries)
        };
        let mut scanned = 0;
        let all = (savepoint.operator(&report.id).unwrap(), &Selection::default());
        savepoint.scan_in_parallel(all, count, Ok, |entries| scanned += entries).unwrap();
        assert_eq!(report.states.iter().flat_map(|state| state.entries).sum::<u64>(), scanned);
        for state in report.states.iter().filter(|state| !state.kryo && state.undecodable.is_none())
        {
            let own = lines
                .iter()
                .filter(|line| line["operator"] == report.label() && line["state"] == state.name);
            assert_eq!(Some(own.count() as u64), state.entries);
            compared += 1;
        }
    }
    assert!(compared > 3);
}

#[test]
fn a_line_of_an_export_can_be_edited_and_put() {
    let savepoint = Savepoint::open(Fixture::named(CANONICAL_SNAPPY).path()).unwrap();
    let is_count = |line: &Json| line["value"].is_i64() && line.get("key").is_some();
    let mut line = lines(&savepoint).into_iter().find(is_count).unwrap();
    line["value"] = json!(-77);

    let mut edits = JsonEdits::new(&savepoint);
    assert_says(
        edits.put("faulty.jsonl", &b"{}"[..]),
        &["faulty.jsonl, record 1, line 1", "`operator`"],
    );
    edits.put("edited.jsonl", line.to_string().as_bytes()).unwrap();
    let mut rewrite = savepoint.rewrite();
    edits.apply(&mut rewrite).unwrap();
    let folder = tempfile::tempdir().unwrap();
    rewrite.write(folder.path().join("new")).unwrap();
    assert!(lines(&Savepoint::open(folder.path().join("new")).unwrap()).contains(&line));
}

#[test]
fn a_message_names_the_call_that_helps() {
    let savepoint = Savepoint::open(Fixture::named(CANONICAL_SNAPPY).path()).unwrap();
    assert_says(
        savepoint.export().key("alice").to_json_lines(Vec::new()),
        &["Export::key", "quotes"],
    );
    assert_says(savepoint.rewrite().rename_field("a", "b").plan(), &["`Rewrite::like`"]);
}
