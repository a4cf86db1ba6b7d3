use std::collections::BTreeMap;
use std::path::Path;

use typeloom_compat_tests::savepoints::Fixture;
use typeloom_savepoint::{DynamicEntry, Found, Result, Savepoint, Selection, State};

pub const CANONICAL: &str = "flink-1.20.5/canonical-rocksdb";
pub const CANONICAL_SNAPPY: &str = "flink-2.3.0/canonical-snappy";
pub const HEAP: &str = "flink-2.3.0/windows-native-hashmap";
pub const HEAP_SNAPPY: &str = "flink-2.3.0/checkpoint-heap-snappy";
pub const ROCKSDB: &str = "flink-2.3.0/checkpoint-rocksdb-heap-timers";

pub fn state(fixture: &Fixture, operator: &str, name: &str) -> State {
    Savepoint::open(fixture.path()).unwrap().operator(operator).unwrap().state(name).unwrap()
}

/// What a scan has made of one state.
#[derive(Debug, Default, PartialEq)]
pub struct Seen {
    pub decoded: Vec<DynamicEntry>,
    /// Entries that were counted, but not decoded.
    pub refused: u64,
    pub has_uncounted: bool,
    pub cause: Option<String>,
}

/// Scans and decodes everything. The keys are `operator/state`.
pub fn read_all(path: &Path) -> Result<BTreeMap<String, Seen>> {
    let mut all = BTreeMap::new();
    for operator in Savepoint::open(path)?.operators() {
        let states = operator.states()?;
        let mut seen: Vec<_> = states.iter().map(|_| Seen::default()).collect();
        let mut scan = operator.scan(&Selection::default())?;
        while let Some(found) = scan.advance()? {
            let (index, entries, cause) = match found {
                Found::Entry(entry) => {
                    let mut decoded = DynamicEntry::default();
                    let Err(cause) = entry.decode_into(&mut decoded) else {
                        seen[entry.state_index()].decoded.push(decoded);
                        continue;
                    };
                    (entry.state_index(), Some(1), cause)
                }
                Found::Gap(gap) => (gap.state_index, gap.entries, gap.cause),
            };
            seen[index].refused += entries.unwrap_or(0);
            seen[index].has_uncounted |= entries.is_none();
            seen[index].cause.get_or_insert(cause.to_string());
        }
        all.extend(states.iter().map(|state| format!("{operator}/{}", state.name())).zip(seen));
    }
    Ok(all)
}

/// The entries of each state in a fixed order. All of them must decode.
pub fn sorted_entries(path: &Path) -> Vec<(String, Vec<String>)> {
    let sorted = |(name, seen): (String, Seen)| {
        assert_eq!(seen.cause, None, "{name}");
        let mut entries: Vec<_> = seen.decoded.iter().map(|entry| format!("{entry:?}")).collect();
        entries.sort();
        (name, entries)
    };
    read_all(path).unwrap().into_iter().map(sorted).collect()
}

#[track_caller]
pub fn assert_says<T>(result: Result<T>, words: &[&str]) {
    let message = result.err().expect("an error").to_string();
    for word in words {
        assert!(message.contains(word), "no `{word}` in: {message}");
    }
}
