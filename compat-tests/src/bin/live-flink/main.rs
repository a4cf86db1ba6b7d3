//! Differential tests against a live Flink. `run-flink` builds the Java side and starts this.

mod avro;
mod avro_schemas;
mod comparators;
mod evolution;
mod flink;
mod java;
mod job;
mod keys;
mod kryo;
mod random;
mod records;
mod report;
mod row_data;
mod schemas;
mod shape;
mod sql;
mod table;
mod text;
mod values;

use std::process::ExitCode;

use flink::Flink;
use random::Random;
use report::{Outcome, Report};

type Suite = fn(&mut Flink, &mut Random, &mut Report) -> Outcome;

const SUITES: [(&str, Suite); 11] = [
    ("records", records::run),
    ("hashes", keys::run),
    ("comparators", comparators::run),
    ("evolution", evolution::run),
    ("sql", sql::run),
    ("avro", avro::run),
    ("avro-schemas", avro_schemas::run),
    ("kryo", kryo::run),
    ("row-data", row_data::run),
    ("table", table::run),
    ("job", job::run),
];

fn main() -> ExitCode {
    match run() {
        Ok(true) => ExitCode::SUCCESS,
        Ok(false) => ExitCode::FAILURE,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::from(2)
        }
    }
}

fn run() -> Outcome<bool> {
    let mut seed = 1;
    let mut record = false;
    let mut only = None;
    let mut arguments = std::env::args().skip(1);
    while let Some(argument) = arguments.next() {
        match &*argument {
            "--seed" => seed = arguments.next().ok_or("`--seed` needs a number")?.parse()?,
            "--record" => record = true,
            "--only" => only = arguments.next(),
            _ => {
                return Err(
                    "usage: run-flink [2.3 | 1.20] [--seed N] [--only SUITE] [--record]".into()
                );
            }
        }
    }
    let mut flink = Flink::start()?;
    println!("Flink {}, seed {seed}", flink.version);
    if record {
        avro::record(&mut flink)?;
    }
    let mut report = Report::new(&flink.version, only.as_deref())?;
    let suites: Vec<_> = SUITES
        .into_iter()
        .filter(|(name, _)| only.as_ref().is_none_or(|only| only == name))
        .collect();
    if suites.is_empty() {
        return Err("`--only` names no suite".into());
    }
    for (name, suite) in suites {
        // Each suite has its own generator, so that changing one does not change the others' cases.
        let mut random = Random::new(seed, flink.is_2());
        report.suite(name, |report| suite(&mut flink, &mut random, report))?;
    }
    Ok(report.finish())
}
