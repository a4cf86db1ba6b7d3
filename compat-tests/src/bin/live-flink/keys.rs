//! Hashes and key groups.

use serde::Deserialize;
use serde_json::{Value as Json, json};
use typeloom::descriptor::Basic;
use typeloom::{Comparator, ExecutionConfig, Key, Value, operator_index};

use crate::flink::{Bytes, Flink};
use crate::random::Random;
use crate::report::{Outcome, Report, same_each};
use crate::shape::Shape;
use crate::values::Place;

const TYPES: usize = 400;

pub struct Case {
    pub name: String,
    pub shape: Shape,
    pub values: Vec<Value>,
}

impl Case {
    pub fn new(name: impl ToString, shape: Shape, random: &mut Random, place: Place) -> Self {
        let values = random.several(12..=12, |random| random.value(&shape, place));
        Self { name: name.to_string(), shape, values }
    }

    pub fn comparator(&self, fields: &[&str]) -> Outcome<(Comparator<Value>, Vec<Bytes>)> {
        let serializer = self.shape.descriptor().create_serializer(&ExecutionConfig::new())?;
        Ok((serializer.create_comparator(fields)?, Bytes::write_each(&serializer, &self.values)?))
    }

    /// Returns the keys twice: taken from the values, and taken from the serialized records.
    pub fn keys<'a>(
        &'a self,
        by: &'a Comparator<Value>,
        records: &'a [Bytes],
    ) -> typeloom::Result<[Vec<Key<'a>>; 2]> {
        Ok([
            self.values.iter().map(|value| by.key(value)).collect::<Result<_, _>>()?,
            records.iter().map(|record| by.serialized_key(&record.0)).collect::<Result<_, _>>()?,
        ])
    }
}

/// A case for each basic type by itself.
pub fn leaves(random: &mut Random) -> Vec<Case> {
    let basics =
        Basic::ALL.iter().filter(|basic| basic.java_class().is_some() && **basic != Basic::Void);
    let case = |&basic| Case::new(format!("{basic:?}"), Shape::Leaf(basic), random, Place::NotNull);
    basics.map(case).collect()
}

#[derive(Deserialize, Debug, PartialEq)]
#[serde(rename_all = "camelCase")]
struct Routing {
    hash_code: i32,
    key_group: u32,
    operator: u32,
}

pub fn run(flink: &mut Flink, random: &mut Random, report: &mut Report) -> Outcome {
    let mut cases = leaves(random);
    for index in 0..TYPES {
        let shape = hashable(random, 1 + index % 3, false);
        cases.push(Case::new(index, shape, random, Place::NotNull));
    }
    for (case, twin) in cases.iter().zip(flink.twins(cases.iter().map(|case| &case.shape))?) {
        report.case(&case.name, &case.shape, check_hashes(flink, random, twin, case));
    }
    Ok(())
}

/// A shape whose hash in Java is the same in every JVM. A Row hashes an array by its content.
fn hashable(random: &mut Random, depth: usize, in_row: bool) -> Shape {
    let part = |random: &mut Random, in_row| match random.below(depth) {
        0 => Shape::Leaf(random.basic(|basic| basic != Basic::Void)),
        _ => hashable(random, depth - 1, in_row),
    };
    match random.below(if in_row { 8 } else { 6 }) {
        0 | 1 => Shape::Tuple(random.several(0..=4, |random| part(random, false))),
        2 | 3 => Shape::Row(random.several(0..=4, |random| part(random, true))),
        4 => Shape::List(part(random, in_row).into()),
        5 => Shape::Either(part(random, false).into(), part(random, false).into()),
        6 => Shape::Array(part(random, true).into()),
        _ => random.packed(),
    }
}

fn check_hashes(flink: &mut Flink, random: &mut Random, twin: Json, case: &Case) -> Outcome {
    let groups = random.pick(&[1, 7, 128, 720, 32_768]);
    let operators = 1 + random.below(groups as usize) as u32;
    let (comparator, records) = case.comparator(&["*"])?;
    let theirs: Vec<Routing> = flink.ask(json!({
        "ask": "hashes", "twin": twin, "records": records,
        "maxParallelism": groups, "parallelism": operators,
    }))?;
    let route = |key: &Key<'_>| Routing {
        hash_code: key.hash_code(),
        key_group: key.key_group(groups),
        operator: operator_index(key.key_group(groups), groups, operators),
    };
    case.keys(&comparator, &records)?.iter().try_for_each(|keys| {
        same_each("routing", &keys.iter().map(route).collect::<Vec<_>>(), &theirs)
    })
}
