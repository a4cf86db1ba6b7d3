//! Flink's `AvroSerializer`, for generic, specific and forced Avro, in both directions.

use std::fmt::Debug;
use std::fs;

use serde::Deserialize;
use serde_json::{Value as Json, json};
use typeloom::avro::{Avro, type_information};
use typeloom::java::BigDecimal;
use typeloom::{
    ExecutionConfig, Rules, Serializer, Snapshot, TypeInfo, Value, check_compatibility,
};
use typeloom_compat_tests::avro::{Place, flink_config, parcels, payments};
use typeloom_compat_tests::vectors::Case;

use crate::flink::{Bytes, Flink};
use crate::random::Random;
use crate::report::{Outcome, Report, same, same_each};
use crate::schemas::{changed, of_everything, record_type};

const SCHEMAS: usize = 200;

#[derive(Deserialize)]
struct Written {
    snapshot: Bytes,
    records: Vec<Bytes>,
}

#[derive(Deserialize)]
struct Read {
    verdict: String,
    standard: Vec<Bytes>,
}

#[derive(TypeInfo, Debug)]
#[type_info(name = "com.example.Priced")]
struct Priced {
    price: BigDecimal,
}

#[derive(TypeInfo, Debug)]
#[type_info(name = "com.example.Express")]
struct Express {
    #[type_info(extends)]
    place: Place,
    courier: i32,
}

/// Some values of one type, with our serializer for them in Flink's encoding.
struct Subject<T> {
    /// The schema or the class, from which Flink makes its own serializer.
    java: Json,
    ours: Serializer<T>,
    values: Vec<T>,
    standard: Vec<Bytes>,
}

fn of_class<T: TypeInfo>(class: &str, forced: bool, values: Vec<T>) -> Outcome<Subject<T>> {
    let standard = Bytes::write_each(Avro::new(&ExecutionConfig::new())?.serializer(), &values)?;
    let ours = flink_config(forced).create_serializer()?;
    Ok(Subject { java: json!({"class": class}), ours, values, standard })
}

fn of_schema(schema: &Json, values: Vec<Value>) -> Outcome<Subject<Value>> {
    let info = type_information(&schema.to_string())?;
    let standard = Bytes::write_each(&info.create_serializer(&ExecutionConfig::new())?, &values)?;
    let ours = info.create_serializer(&flink_config(false))?;
    Ok(Subject { java: json!({"schema": schema.to_string()}), ours, values, standard })
}

pub fn run(flink: &mut Flink, random: &mut Random, report: &mut Report) -> Outcome {
    of_class("com.example.Payment", false, payments())?.check("specific", flink, report);
    of_class("com.example.Parcel", true, parcels())?.check("forced", flink, report);
    let priced =
        of_class("com.example.Priced", true, vec![Priced { price: BigDecimal::new(15, 1) }])?;
    report.case("forced-decimal", &priced.java, priced.check_to_flink(flink));
    let express = Express { courier: 1, place: Place { city: "a".into(), zip: 2 } };
    let express = of_class("com.example.Express", true, vec![express])?;
    report.case("forced-inherited", &express.java, express.check_from_flink(flink));

    let (schema, values) = of_everything(random);
    let everything = of_schema(&schema, values)?;
    everything.check("generic", flink, report);
    let other = schema.to_string().replace(r#""date""#, r#""time-millis""#).parse()?;
    report.case("date-becomes-time", &schema, everything.check_evolution(flink, &other));
    for index in 0..SCHEMAS {
        let (schema, values) = record_type(random, 1 + index % 3);
        let subject = of_schema(&schema, values)?;
        subject.check(&format!("generic-{index}"), flink, report);
        let changed = changed(random, &schema);
        let outcome = subject.check_evolution(flink, &changed);
        report.case(format!("generic-{index}/evolution"), format!("{schema} {changed}"), outcome);
    }
    Ok(())
}

/// Writes the vectors for the tests that run without Java.
pub fn record(flink: &mut Flink) -> Outcome {
    of_class("com.example.Payment", false, payments())?.record("specific", flink)?;
    of_class("com.example.Parcel", true, parcels())?.record("forced", flink)?;
    let (schema, values) = of_everything(&mut Random::new(0, true));
    of_schema(&schema, values)?.record("generic", flink)
}

impl<T: TypeInfo + Debug> Subject<T> {
    fn written(&self, flink: &mut Flink) -> Outcome<Written> {
        flink.ask(json!({"ask": "avro-write", "type": self.java, "standard": self.standard}))
    }

    fn check(&self, name: &str, flink: &mut Flink, report: &mut Report) {
        report.case(format!("{name}/from-flink"), &self.java, self.check_from_flink(flink));
        report.case(format!("{name}/to-flink"), &self.java, self.check_to_flink(flink));
    }

    fn check_from_flink(&self, flink: &mut Flink) -> Outcome {
        let theirs = self.written(flink)?;
        same_each("records", &Bytes::write_each(&self.ours, &self.values)?, &theirs.records)?;
        let snapshot = Snapshot::from_flink(&theirs.snapshot.0)?;
        same("rewritten snapshot", &Bytes(snapshot.to_flink()?), &theirs.snapshot)?;
        let alone = snapshot.create_serializer(&ExecutionConfig::new())?;
        let dynamic = Bytes::read_each(&theirs.records, |record| alone.deserialize(record))?;
        same_each("rewritten records", &Bytes::write_each(&alone, &dynamic)?, &theirs.records)?;
        let restored = self.ours.restore(&snapshot)?;
        let read = Bytes::read_each(&theirs.records, |record| restored.deserialize(record))?;
        // Compare as text, so that a NaN equals itself.
        same("values", format!("{:?}", self.values), format!("{read:?}"))
    }

    fn read(&self, flink: &mut Flink, reader: &Json) -> Outcome<Read> {
        let snapshot = Bytes(self.ours.snapshot().to_flink()?);
        let records = Bytes::write_each(&self.ours, &self.values)?;
        flink.ask(
            json!({"ask": "avro-read", "type": reader, "snapshot": snapshot, "records": records}),
        )
    }

    fn check_to_flink(&self, flink: &mut Flink) -> Outcome {
        let theirs = self.read(flink, &self.java)?;
        same_each("values in standard Avro", &self.standard, &theirs.standard)?;
        let own = Snapshot::from_flink(&self.written(flink)?.snapshot.0)?;
        let ours = check_compatibility(&self.ours.snapshot(), &own, Rules::Flink);
        same("verdict", ours.verdict().to_string(), theirs.verdict)
    }

    fn check_evolution(&self, flink: &mut Flink, schema: &Json) -> Outcome {
        let new = of_schema(schema, vec![])?;
        let snapshot = Bytes(self.ours.snapshot().to_flink()?);
        let theirs: Read = flink.ask(
            json!({"ask": "avro-read", "type": new.java, "snapshot": snapshot, "records": []}),
        )?;
        let ours = check_compatibility(&self.ours.snapshot(), &new.ours.snapshot(), Rules::Flink);
        same("verdict", ours.verdict().to_string(), theirs.verdict)
    }

    fn record(&self, name: &str, flink: &mut Flink) -> Outcome {
        let (case, theirs) = (Case::new(&format!("avro/{name}")), self.written(flink)?);
        let joined =
            |records: &[Bytes]| records.iter().flat_map(|r| r.0.clone()).collect::<Vec<_>>();
        fs::create_dir_all(case.path(""))?;
        fs::write(case.path("snapshot.bin"), theirs.snapshot.0)?;
        fs::write(case.path("data.bin"), joined(&theirs.records))?;
        fs::write(case.path("standard.bin"), joined(&self.read(flink, &self.java)?.standard))?;
        if let Some(schema) = self.java["schema"].as_str() {
            fs::write(case.path("schema.avsc"), format!("{schema}\n"))?;
        }
        Ok(())
    }
}
