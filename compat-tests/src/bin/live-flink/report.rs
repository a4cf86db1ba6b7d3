//! Counts the cases, and compares their outcomes with the list of known differences.

use std::collections::BTreeMap;
use std::fmt::Debug;

/// The result of a check. The error is a difference from Flink, or any other failure.
pub type Outcome<T = ()> = Result<T, Box<dyn std::error::Error>>;

const KNOWN: &str = include_str!("../../../known-differences.md");

pub fn same<T: PartialEq + Debug>(what: &str, ours: T, flinks: T) -> Outcome {
    if ours == flinks {
        return Ok(());
    }
    Err(format!("{what}: typeloom has {ours:?}, and Flink has {flinks:?}").into())
}

pub fn same_each<T: PartialEq + Debug>(what: &str, ours: &[T], flinks: &[T]) -> Outcome {
    same(&format!("number of {what}"), ours.len(), flinks.len())?;
    ours.iter().zip(flinks).try_for_each(|(ours, flinks)| same(what, ours, flinks))
}

#[derive(Default)]
pub struct Report {
    /// The known differences that have not run yet, each with text that its error must contain.
    expected: BTreeMap<&'static str, &'static str>,
    suite: &'static str,
    passed: usize,
    known: usize,
    failed: usize,
}

impl Report {
    pub fn new(version: &str, only_suite: Option<&str>) -> Outcome<Self> {
        let mut expected = BTreeMap::new();
        for row in KNOWN.lines().filter(|line| line.starts_with("| `")) {
            let cells: Vec<_> = row.split('|').map(|cell| cell.trim().trim_matches('`')).collect();
            let [_, case, line, words, _reason, _] = cells[..] else {
                return Err(format!("a known difference needs four cells: {row}").into());
            };
            let will_run = only_suite.is_none_or(|suite| case.split('/').next() == Some(suite));
            if will_run && (line == "both" || version.starts_with(line)) {
                expected.insert(case, words);
            }
        }
        Ok(Self { expected, ..Self::default() })
    }

    pub fn suite(&mut self, name: &'static str, run: impl FnOnce(&mut Self) -> Outcome) -> Outcome {
        let (passed, known, failed) = (self.passed, self.known, self.failed);
        self.suite = name;
        run(self)?;
        let (passed, known, failed) =
            (self.passed - passed, self.known - known, self.failed - failed);
        println!("{name:12} {passed} agree, {failed} differ, {known} are known to differ");
        Ok(())
    }

    /// Records the outcome of one case. `input` is printed if the case fails.
    pub fn case(&mut self, name: impl std::fmt::Display, input: impl Debug, outcome: Outcome) {
        let name = format!("{}/{name}", self.suite);
        match (self.expected.remove(&*name), outcome.map_err(|error| error.to_string())) {
            (None, Ok(())) => self.passed += 1,
            (Some(words), Err(difference)) if difference.contains(words) => self.known += 1,
            (Some(_), Ok(())) => self.fail(&name, "is a known difference, but passes"),
            (_, Err(difference)) => self.fail(&name, &format!("{difference}\n    in {input:?}")),
        }
    }

    fn fail(&mut self, name: &str, why: &str) {
        self.failed += 1;
        println!("FAILED {name}: {why}");
    }

    pub fn finish(mut self) -> bool {
        while let Some((name, _)) = self.expected.pop_first() {
            self.fail(name, "is a known difference, but no such case ran");
        }
        println!("{} passed, {} failed", self.passed + self.known, self.failed);
        self.failed == 0
    }
}
