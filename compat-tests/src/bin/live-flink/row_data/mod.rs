//! RowData of random SQL types: records and snapshots in both directions, verdicts and keys.

mod types;
mod values;

use serde::Deserialize;
use serde_json::json;
use typeloom::kryo::Kryo;
use typeloom::rowdata::RowData;
use typeloom::sql::{LogicalType, TypeRoot};
use typeloom::{ExecutionConfig, Rules, Snapshot, Value};
use typeloom_compat_tests::vectors::Case;

use crate::flink::{Bytes, Flink};
use crate::random::Random;
use crate::report::{Outcome, Report, same, same_each};

const TYPES: usize = 300;

#[derive(Deserialize)]
struct Rewritten {
    snapshot: Bytes,
    values: Vec<String>,
    records: Vec<Bytes>,
    keys: Vec<Key>,
}

#[derive(Deserialize, Debug, PartialEq)]
struct Key {
    bytes: Bytes,
    hash: i32,
    group: u32,
}

#[derive(Deserialize)]
struct Restored {
    verdict: String,
    records: Vec<Bytes>,
}

pub fn run(flink: &mut Flink, random: &mut Random, report: &mut Report) -> Outcome {
    report.case("kryo-in-array", (), kryo_in_array(flink));
    for index in 0..TYPES {
        let text = types::record(random, index % 4);
        let outcome = check(flink, random, &text);
        report.case(index, &text, outcome);
    }
    Ok(())
}

fn check(flink: &mut Flink, random: &mut Random, text: &str) -> Outcome {
    let config = ExecutionConfig::new();
    let ty: LogicalType = text.parse()?;
    let rows = RowData::new(&ty)?;
    let ours = rows.snapshot(&config)?;
    let values = random.several(4..=4, |random| values::present(random, &ty));
    let records = Bytes::write_each(&ours.create_serializer(&config)?, &values)?;
    let key = key_columns(random, &ty);
    let answer: Rewritten =
        flink.ask(json!({"ask": "row-data", "type": text, "records": records, "key": key}))?;
    let texts =
        |values: &[Value]| Vec::from_iter(values.iter().map(|value| values::text(&ty, value)));
    same_each("values", &texts(&values), &answer.values)?;
    same_each("records", &records, &answer.records)?;

    let flinks = Snapshot::from_flink(&answer.snapshot.0)?;
    let reader = flinks.create_serializer(&config)?;
    let read = Bytes::read_each(&answer.records, |record| reader.deserialize(record))?;
    same_each("values under Flink's snapshot", &texts(&read), &answer.values)?;

    if !key.is_empty() {
        let names: Vec<_> = key.iter().map(usize::to_string).collect();
        let selector = rows.key_selector(&Vec::from_iter(names.iter().map(String::as_str)))?;
        let keys = Bytes::read_each(&records, |record| {
            let key = selector.key(record)?;
            Ok(Key {
                bytes: Bytes(key.bytes().into()),
                hash: key.hash_code(),
                group: key.key_group(32768),
            })
        })?;
        same_each("keys", &keys, &answer.keys)?;
    }

    // Only Flink can make the snapshot of a `RAW` type.
    let written = [Some(&flinks), Some(&ours).filter(|_| !text.contains("RAW"))];
    for (snapshot, job) in written
        .into_iter()
        .flatten()
        .flat_map(|snapshot| [(snapshot, text.into()), (snapshot, types::changed(random, text))])
    {
        let request = json!({"ask": "row-data-verdict", "snapshot": Bytes(snapshot.to_flink()?), "type": job, "records": records});
        let restored: Restored = flink.ask(request)?;
        let verdict = config.check_compatibility(
            snapshot,
            &job.parse::<RowData>()?.snapshot(&config)?,
            Rules::Flink,
        );
        same(&format!("verdict for {job}"), verdict.verdict().to_string(), restored.verdict)?;
        same_each("records of the restored serializer", &records, &restored.records)?;
    }
    Ok(())
}

/// Some columns of a row, in any order.
fn key_columns(random: &mut Random, ty: &LogicalType) -> Vec<usize> {
    let TypeRoot::Row(columns) = ty.root() else { return vec![] };
    let mut indexes = Vec::from_iter(0..columns.len());
    random.shuffle(&mut indexes);
    indexes.truncate(1 + random.below(4));
    indexes
}

/// Checks a Kryo `RAW` type inside an array, where Flink's snapshot holds Kryo's serializer only as
/// a serialized Java object.
fn kryo_in_array(flink: &mut Flink) -> Outcome {
    let (line, kryo) =
        if flink.is_2() { ("2.3", Kryo::v5()) } else { ("1.20", Kryo::v2().without_scala()) };
    let row: LogicalType =
        Case::new(&format!("rowdata/flink-{line}/row-raw-kryo")).text("type.sql").parse()?;
    let TypeRoot::Row(columns) = row.root() else { return Err("the vector is no row".into()) };
    let text = format!("ARRAY<{}>", columns[0].ty);
    let mut config = ExecutionConfig::new();
    config.register_backend(kryo);

    let lists = vec![Some(vec!["a".to_owned(), "bc".to_owned()]), None];
    let ours = config.create_serializer_for(&text.parse::<RowData>()?.snapshot(&config)?)?;
    let records = Bytes::write_each(&ours, std::slice::from_ref(&lists))?;
    let answer: Rewritten =
        flink.ask(json!({"ask": "row-data", "type": text, "records": records, "key": []}))?;
    same_each("values", &["[['61' '62 63'] null]".to_owned()], &answer.values)?;
    let reader = config.restore(&Snapshot::from_flink(&answer.snapshot.0)?)?;
    same_each(
        "lists",
        &[lists],
        &Bytes::read_each(&answer.records, |record| reader.deserialize(record))?,
    )
}
