//! The compiled plans of SQL jobs.

use std::fs;

use typeloom_compat_tests::savepoints::root;
use typeloom_savepoint::{Savepoint, SqlPlan};

use crate::Parser;

const JOBS: [&str; 7] = [
    "group-split-distinct",
    "hop",
    "over-rows",
    "join-unique-keys",
    "join-window",
    "top-n-updating",
    "materializer",
];

/// Fuzzes a savepoint's plan, and checks the result against the same savepoint with its real plan.
pub fn plans() -> Parser {
    Parser::any_of(JOBS.map(|job| {
        let folder = root().join("sql/2.3").join(job);
        let json = fs::read_to_string(folder.join("plan.json")).expect("a plan");
        let savepoint = Savepoint::open(folder).expect("a savepoint");
        let with_plan = move |json: &str| savepoint.clone().with_plan(&SqlPlan::from_json(json)?);
        let old = with_plan(&json).expect("the plan of the job");
        Parser::new([json.into_bytes()], move |input| {
            let new = with_plan(&String::from_utf8_lossy(input));
            new.is_ok_and(|new| old.check(&new).is_ok() && new.check(&old).is_ok())
        })
    }))
}
