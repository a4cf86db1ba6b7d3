//! Tests Flink's Kryo on random classes: typeloom reads Flink's records, Flink reads typeloom's,
//! and Flink 2.3 reads the records that typeloom converts from 1.20.

mod classes;
mod text;
mod typed;

use std::error::Error;
use std::path::PathBuf;

use serde::Deserialize;
use serde_json::{Value as Json, json};
use typeloom::kryo::Kryo;
use typeloom::{ExecutionConfig, Serializer, Snapshot, Value};

use self::classes::Family;
use self::text::text;
use crate::flink::{Bytes, Flink};
use crate::random::Random;
use crate::report::{Outcome, Report};

const FAMILIES: usize = 300;
/// Fewer than `FAMILIES`, since two Flink versions must compile and write each family.
const CONVERTED_FAMILIES: usize = 150;
const RECORDS: usize = 4;
/// The least percentage of records that must remain after excluding those that Flink itself cannot
/// round-trip.
const LEAST_PERCENT: usize = 80;
/// The highest percentage of records that typeloom may reject although Flink reads them back,
/// because of type arguments that Kryo 2 may have kept.
const MOST_REFUSED_PERCENT: usize = 1;

/// Classes that the random generator produces seldom or never.
const CHOSEN: [(&str, &str); 9] = [
    (
        "extends-without-arguments",
        "static class Box<T> { T value; } static class Longs extends Box<Long> {} \
         static class Leaf extends Longs {} static class Root { Leaf leaf; }",
    ),
    (
        "variable-of-the-same-name",
        "static class Base<T> {} static class Box<T> extends Base<Long> { T value; } \
         static class Root { UUID a; Box<UUID> b; }",
    ),
    (
        "null-in-generic-array",
        "static final class Box<T> { T value; } static class Root { Box<Integer>[] boxes; }",
    ),
    (
        "array-of-final-collections",
        "static final class Bag<T> extends ArrayList<T> {} static class Root { Bag<UUID>[] bags; }",
    ),
    (
        "arguments-of-an-earlier-field",
        "static class Root { Optional<UUID> a; List<Optional<UUID>> b; }",
    ),
    (
        "arguments-of-an-earlier-record",
        "static class Root { List<Optional<UUID>> a; Optional<UUID> b; }",
    ),
    (
        "arguments-that-only-the-writer-keeps",
        "static class Root { Tuple2<String, Long> a; List<Tuple2<String, Long>> b; }",
    ),
    (
        "arguments-of-an-inner-array",
        "static class C<N> { C<String>[] a; Map<N, Short> b; } static class Root { C<Number>[] all; }",
    ),
    (
        "variables-of-an-earlier-scope",
        "static class Box<T> { T value; } static class Outer<T> { List<Box<T>> boxes; } \
         static class Root { Outer<Object> a; Outer<UUID> b; }",
    ),
];

#[derive(Deserialize)]
struct Written {
    snapshot: Bytes,
    records: Vec<Record>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Record {
    /// The object that went in, as [`text`] should give it.
    value: String,
    /// The object as text in a normal form, which is the same for equal objects.
    meaning: String,
    own: RoundTrip,
    /// The round trip with a shared object written out each time, as typeloom does. A
    /// back-reference can hide a bug in Kryo.
    as_tree: RoundTrip,
}

/// The result of Flink writing an object and reading it back, without typeloom.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct RoundTrip {
    /// The bytes that Flink wrote, or `None` if it threw.
    bytes: Option<Bytes>,
    /// The `meaning` of what Flink reads from `bytes`, or the exception that it throws.
    read_back: String,
}

pub fn run(flink: &mut Flink, random: &mut Random, report: &mut Report) -> Outcome {
    typed::run(flink, random, report)?;
    chosen(flink, report)?;
    round_trips(flink, random, report)?;
    if random.is_flink_2 {
        conversions(&mut Flink::start_older()?, flink, random, report)?;
    }
    Ok(())
}

/// Checks the `CHOSEN` classes. Their records do not depend on the seed, and many go through one
/// Kryo instance, which carries state from one record to the next.
fn chosen(flink: &mut Flink, report: &mut Report) -> Outcome {
    let families = CHOSEN.map(|(_, declarations)| Family {
        declarations: declarations.into(),
        information: "return new GenericTypeInfo<>(Root.class);".into(),
    });
    let mut job = Job::compile(flink, &families)?;
    for (index, (name, declarations)) in CHOSEN.into_iter().enumerate() {
        let (snapshot, records) = job.write(index, 0, 200)?;
        let ours = snapshot.create_serializer(&job.config)?;
        let mut agreeing = 0;
        let outcome = records.iter().try_for_each(|record| {
            let value = match read(&ours, record) {
                Err(error) if is_refusal(&*error) || may_fail(record, &*error) => return Ok(()),
                read => read?,
            };
            match job.check_writing(index, &ours, &value, &record.meaning) {
                Ok(()) => agreeing += 1,
                Err(error) if is_refusal(&*error) || record.as_tree.read_back != record.meaning => {
                }
                failed => return failed,
            }
            Ok(())
        });
        let outcome = outcome.and_then(|()| match agreeing {
            0..20 => Err("too few records are left".into()),
            _ => Ok(()),
        });
        report.case(name, declarations, outcome);
    }
    Ok(())
}

fn round_trips(flink: &mut Flink, random: &mut Random, report: &mut Report) -> Outcome {
    let families = random.several(FAMILIES..=FAMILIES, |r| classes::family(r, r.is_flink_2));
    let mut job = Job::compile(flink, &families)?;
    let (mut reads, mut writes) = (Tally::new("read"), Tally::new("write"));
    for (index, family) in families.iter().enumerate() {
        let (snapshot, records) = job.write(index, random.signed(48), RECORDS)?;
        let ours = snapshot.create_serializer(&job.config)?;
        for (number, record) in records.iter().enumerate() {
            let name = format!("{index}.{number}");
            let read = read(&ours, record);
            let written = match &read {
                Ok(value) => job.check_writing(index, &ours, value, &record.meaning),
                Err(error) => Err(format!("the record was not read: {error}").into()),
            };
            if let Err(error) = &read
                && record.own.bytes.is_some()
                && !error.is::<typeloom::Error>()
            {
                let wrong = Err(error.to_string().into());
                report.case(format_args!("wrong-value-{name}"), (&record.own.bytes, family), wrong);
            }
            reads.count(report, &name, family, (record, &[&record.own]), read.map(drop));
            writes.count(report, &name, family, (record, &[&record.own, &record.as_tree]), written);
        }
    }
    reads.finish(report);
    writes.finish(report);
    Ok(())
}

fn conversions(
    older: &mut Flink,
    newer: &mut Flink,
    random: &mut Random,
    report: &mut Report,
) -> Outcome {
    let families = random
        .several(CONVERTED_FAMILIES..=CONVERTED_FAMILIES, |random| classes::family(random, false));
    let (mut old, mut new) = (Job::compile(older, &families)?, Job::compile(newer, &families)?);
    let mut tally = Tally::new("convert");
    for (index, family) in families.iter().enumerate() {
        // The same objects on both sides show which of them the newer Flink can read at all.
        let seed = random.signed(48);
        let (old_snapshot, old_records) = old.write(index, seed, RECORDS)?;
        let (new_snapshot, new_records) = new.write(index, seed, RECORDS)?;
        let reader = old_snapshot.create_serializer(&old.config)?;
        let writer = new_snapshot.create_serializer(&new.config)?;
        for (number, (record, twin)) in old_records.iter().zip(&new_records).enumerate() {
            same_text("the objects of one seed", &record.meaning, &twin.meaning)?;
            let outcome = read(&reader, record)
                .and_then(|value| new.check_writing(index, &writer, &value, &record.meaning));
            let alone = [&record.own, &twin.as_tree];
            tally.count(report, &format!("{index}.{number}"), family, (record, &alone), outcome);
        }
    }
    tally.finish(report);
    Ok(())
}

/// Reads a record with typeloom, and fails unless it has the values and classes that Flink wrote.
fn read(ours: &Serializer<Value>, record: &Record) -> Outcome<Value> {
    let bytes = record.own.bytes.as_ref().ok_or("Flink wrote nothing")?;
    let value = ours.deserialize(&bytes.0)?;
    same_text("values", &text(&value), &record.value)?;
    Ok(value)
}

/// Whether typeloom has declined because of type arguments that Kryo 2 may have kept.
fn is_refusal(error: &dyn Error) -> bool {
    error.to_string().contains("type arguments that Kryo 2 has kept")
}

/// Whether `error` is acceptable. If Flink cannot read a record back, typeloom may fail on it too,
/// but must never return a wrong value.
fn may_fail(record: &Record, error: &(dyn Error + 'static)) -> bool {
    record.own.bytes.is_none()
        || record.own.read_back != record.meaning && error.is::<typeloom::Error>()
}

/// Compares two texts. They are long, so the error shows only where they start to differ.
fn same_text(what: &str, ours: &str, flinks: &str) -> Outcome {
    if ours == flinks {
        return Ok(());
    }
    let common = ours.chars().zip(flinks.chars()).take_while(|(a, b)| a == b).count();
    let excerpt =
        |text: &str| text.chars().skip(common.saturating_sub(120)).take(600).collect::<String>();
    crate::report::same(what, (common, excerpt(ours)), (common, excerpt(flinks)))
}

/// Classes that a Flink has loaded, and our config for its Kryo and their class files.
struct Job<'a> {
    flink: &'a mut Flink,
    twins: Vec<Json>,
    folder: PathBuf,
    config: ExecutionConfig,
}

impl<'a> Job<'a> {
    fn compile(flink: &'a mut Flink, families: &[Family]) -> Outcome<Self> {
        let name = format!("typeloom-kryo-{}-{}", flink.version, std::process::id());
        let folder = std::env::temp_dir().join(name);
        let twins = flink.saved_twins(&classes::source(families), families.len(), &folder)?;
        let kryo = if flink.is_2() { Kryo::v5() } else { Kryo::v2().without_scala() };
        let mut config = ExecutionConfig::new();
        config.register_backend(kryo.with_classes(&folder)?);
        Ok(Self { flink, twins, folder, config })
    }

    /// Has Flink write `count` random objects of a family.
    fn write(
        &mut self,
        family: usize,
        seed: i64,
        count: usize,
    ) -> Outcome<(Snapshot, Vec<Record>)> {
        let twin = &self.twins[family];
        let Written { snapshot, records } = self
            .flink
            .ask(json!({"ask": "kryo-write", "twin": twin, "seed": seed, "count": count}))?;
        Ok((Snapshot::from_flink(&snapshot.0)?, records))
    }

    fn check_writing(
        &mut self,
        family: usize,
        ours: &Serializer<Value>,
        value: &Value,
        meaning: &str,
    ) -> Outcome {
        let (twin, record) = (&self.twins[family], Bytes(ours.to_bytes(value)?));
        let read: String =
            self.flink.ask(json!({"ask": "kryo-read", "twin": twin, "record": record}))?;
        same_text("what we wrote", meaning, &read)
    }
}

impl Drop for Job<'_> {
    fn drop(&mut self) {
        // Ignore a failure: it only leaves files in the temporary folder.
        let _ = std::fs::remove_dir_all(&self.folder);
    }
}

/// Counts the records of one check, and excludes failures on records that Flink itself cannot
/// round-trip.
#[derive(Debug, Default)]
struct Tally {
    check: &'static str,
    sound: usize,
    unwritable: usize,
    unreadable: usize,
    /// Records whose bytes Flink cannot read back, but for which the check passes anyway.
    rescued: usize,
    /// Flink reads these back, and we [decline](is_refusal) them.
    refused: usize,
}

impl Tally {
    fn new(check: &'static str) -> Self {
        Self { check, ..Self::default() }
    }

    /// Counts one record. `alone` has Flink's own round trips that the check depends on.
    fn count(
        &mut self,
        report: &mut Report,
        name: &str,
        family: &Family,
        (record, alone): (&Record, &[&RoundTrip]),
        outcome: Outcome,
    ) {
        if alone.iter().all(|trip| trip.read_back == record.meaning) {
            if outcome.as_ref().is_err_and(|error| is_refusal(&**error)) {
                return self.refused += 1;
            }
            self.sound += 1;
        } else if outcome.is_ok() {
            self.rescued += 1;
        } else if alone.iter().any(|trip| trip.bytes.is_none()) {
            return self.unwritable += 1;
        } else {
            return self.unreadable += 1;
        }
        report.case(format_args!("{}-{name}", self.check), (&record.own.bytes, family), outcome);
    }

    fn finish(self, report: &mut Report) {
        let Self { check, sound, unwritable, unreadable, rescued, refused } = self;
        let all = sound + unwritable + unreadable + rescued + refused;
        println!(
            "kryo/{check:7} of {all} records, Flink cannot write {unwritable} and cannot read {} \
             back; {rescued} agree all the same, and {} are set aside; we refuse {refused} others",
            unreadable + rescued,
            unwritable + unreadable,
        );
        let outcome = if sound * 100 < all * LEAST_PERCENT {
            Err(format!("fewer than {LEAST_PERCENT}% of the records are left").into())
        } else if refused * 100 > all * MOST_REFUSED_PERCENT {
            Err(format!("more than {MOST_REFUSED_PERCENT}% of the records are refused").into())
        } else {
            Ok(())
        };
        report.case(format_args!("{check}-enough"), &self, outcome);
    }
}
