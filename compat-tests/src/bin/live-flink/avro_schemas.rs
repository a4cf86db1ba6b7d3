//! Java's Avro: which schemas it reads, their canonical forms and fingerprints, and its verdicts.

use serde::Deserialize;
use serde_json::{Value as Json, json};
use typeloom::avro::{Avro, ContainerReader};
use typeloom::{ExecutionConfig, Rules, Verdict, check_compatibility};
use typeloom_compat_tests::everything::{self, Everything};

use crate::flink::{Bytes, Flink};
use crate::random::Random;
use crate::report::{Outcome, Report, same};
use crate::schemas::{changed, of_everything, record_type};

const SCHEMAS: usize = 400;

/// Schemas at the edge of what Java accepts, one per line. `'` stands for `"`.
const ODD: &str = include_str!("odd_schemas.txt");

#[derive(Deserialize, Debug, PartialEq)]
struct Parsed {
    canonical: String,
    fingerprint: i64,
}

pub fn run(flink: &mut Flink, random: &mut Random, report: &mut Report) -> Outcome {
    for (name, schema) in ODD.lines().filter_map(|line| line.split_once(' ')) {
        let schema = schema.replace('\'', "\"");
        report.case(name, &schema, check_schema(flink, &schema));
    }
    let logical = of_everything(random).0.to_string();
    report.case("logical-types", &logical, check_schema(flink, &logical));
    let generated = Avro::<Everything>::new(&everything::configs()[0].1)?;
    // This request parses strictly, as a registry does.
    let is_valid = flink.ask(
        json!({"ask": "avro-verdict", "writer": generated.schema(), "reader": generated.schema()}),
    );
    report.case(
        "generated-is-valid",
        generated.schema(),
        is_valid.and_then(|is_valid| same("verdict", true, is_valid)),
    );
    report.case("generated", generated.schema(), check_schema(flink, generated.schema()));
    for index in 0..SCHEMAS {
        let (schema, _) = record_type(random, 1 + index % 3);
        let other = changed(random, &schema);
        report.case(index, &schema, check_schema(flink, &schema.to_string()));
        for (way, [writer, reader]) in
            [("forwards", [&schema, &other]), ("backwards", [&other, &schema])]
        {
            report.case(
                format!("{index}/{way}"),
                format!("{writer} {reader}"),
                check_verdict(flink, writer, reader),
            );
        }
    }
    Ok(())
}

/// A container file that has only its header.
fn header(schema: &str) -> Outcome<Vec<u8>> {
    let metadata =
        std::collections::BTreeMap::from([("avro.schema".to_owned(), schema.to_owned())]);
    let metadata = Avro::new(&ExecutionConfig::new())?.serializer().to_bytes(&metadata)?;
    Ok([&b"Obj\x01"[..], &metadata, &[0; 16]].concat())
}

fn check_schema(flink: &mut Flink, schema: &str) -> Outcome {
    let config = ExecutionConfig::new();
    let file = header(schema)?;
    let ours =
        ContainerReader::open(&file[..], &config).and_then(|_| Avro::with_schema(schema, &config));
    let ours = ours.map(|avro| Parsed {
        canonical: avro.canonical_form(),
        fingerprint: avro.fingerprint() as i64,
    });
    match (ours, flink.attempt::<Parsed>(json!({"ask": "avro-schema", "file": Bytes(file)}))?) {
        (Ok(ours), Ok(theirs)) => same("schema", ours, theirs),
        (Err(_), Err(_)) => Ok(()),
        (Ok(_), Err(thrown)) => Err(format!("only typeloom accepts it: {thrown}").into()),
        (Err(error), Ok(_)) => Err(format!("only Flink accepts it: {error}").into()),
    }
}

fn check_verdict(flink: &mut Flink, writer: &Json, reader: &Json) -> Outcome {
    let [writer, reader] = [writer, reader].map(Json::to_string);
    let snapshot = |schema| {
        Avro::with_schema(schema, &ExecutionConfig::new()).map(|avro| avro.serializer().snapshot())
    };
    let ours = check_compatibility(&snapshot(&writer)?, &snapshot(&reader)?, Rules::Default);
    let theirs = flink.ask(json!({"ask": "avro-verdict", "writer": writer, "reader": reader}))?;
    same("can be read", ours.verdict() != Verdict::Incompatible, theirs)
}
