//! Avro to Arrow beside arrow-avro, and Rust values to Arrow beside serde_arrow.

use std::fmt::Debug;
use std::hint::black_box;

use serde::Serialize;
use serde_avro_fast::object_container_file_encoding as container;
use serde_json::{Value as Json, json};
use typeloom::avro::Avro;
use typeloom::{ExecutionConfig, TypeInfo};
use typeloom_arrow::{Decoder, from_batch, to_batch};
use typeloom_benches::race::{Race, Report, is_selected};
use typeloom_benches::shapes::{Change, Nine, Thirty};
use typeloom_benches::workloads::{RECORDS, Seeded, seeded};

const BATCH_ROWS: usize = 8192;

/// Races Avro to Arrow against arrow-avro, which gets its fastest input: a container file with no
/// codec.
fn avro<T: TypeInfo + Serialize>(
    name: &str,
    draw: fn(&mut Seeded) -> T,
    schema: Json,
    report: &mut Report,
) {
    let title = format!("Avro to Arrow, {name}");
    if !is_selected(&title) {
        return;
    }
    let config = ExecutionConfig::new();
    let values = seeded(5 * RECORDS, draw);
    let schema = schema.to_string();
    let snapshot = Avro::with_schema(&schema, &config).unwrap().serializer().snapshot();
    let serializer = config.create_serializer_for::<T>(&snapshot).unwrap();
    let datums =
        Vec::from_iter(values.iter().flat_map(|value| serializer.to_bytes(value).unwrap()));
    let null = container::Compression::Null;
    let file =
        container::write_all(&schema.parse().unwrap(), null, Vec::new(), values.iter()).unwrap();

    let ours = || {
        let mut decoder = Decoder::new(&config, &snapshot).unwrap();
        let (mut input, mut rows) = (&datums[..], 0);
        while !input.is_empty() {
            decoder.decode(&mut input).unwrap();
            if decoder.rows() == BATCH_ROWS || input.is_empty() {
                rows += black_box(decoder.flush().unwrap()).num_rows();
            }
        }
        assert_eq!(rows, values.len());
    };
    let theirs = || {
        let reader =
            arrow_avro::reader::ReaderBuilder::new().with_batch_size(BATCH_ROWS).build(&file[..]);
        let rows = reader.unwrap().map(|batch| black_box(batch.unwrap()).num_rows());
        assert_eq!(rows.sum::<usize>(), values.len());
    };
    let times = Race::new(values.len()).enter("typeloom", ours).enter("arrow-avro", theirs).run();
    times.print(&title);
    report.add(&title, times.of("typeloom"), times.best_peer(), 0.8);
}

/// Races a slice to Arrow against serde_arrow, whose schema is computed before the clock starts.
fn slice<T>(name: &str, draw: fn(&mut Seeded) -> T, target: f64, report: &mut Report)
where
    T: TypeInfo + Serialize + serde::de::DeserializeOwned + PartialEq + Debug,
{
    let title = format!("a slice to Arrow, {name}");
    if !is_selected(&title) {
        return;
    }
    let config = ExecutionConfig::new();
    let values = seeded(RECORDS, draw);
    assert!(from_batch::<T>(&config, &to_batch(&config, &values).unwrap()).unwrap() == values);
    let fields: Vec<_> =
        serde_arrow::schema::SchemaLike::from_type::<T>(Default::default()).unwrap();
    let times = Race::new(values.len())
        .enter("typeloom", || _ = black_box(to_batch(&config, &values).unwrap()))
        .enter("serde_arrow", || {
            _ = black_box(serde_arrow::to_record_batch(&fields, &values).unwrap())
        })
        .run();
    times.print(&title);
    report.add(&title, times.of("typeloom"), times.best_peer(), target);
}

fn record<T: Serialize>(name: &str, fields: impl IntoIterator<Item = (&'static str, T)>) -> Json {
    let fields = fields.into_iter().map(|(name, ty)| json!({"name": name, "type": ty}));
    json!({"type": "record", "name": name, "fields": Vec::from_iter(fields)})
}

fn main() {
    let report = &mut Report::default();
    avro("nine", Seeded::nine, record("Nine", Nine::FIELDS.iter().copied()), report);
    avro("thirty", Seeded::thirty, record("Thirty", Thirty::FIELDS.iter().copied()), report);
    let nullable = |&(name, ty): &(_, &str)| (name, json!(["null", ty.parse::<Json>().unwrap()]));
    avro("change", Seeded::change, record("Change", Change::FIELDS.iter().map(nullable)), report);
    let array = |items| json!({"type": "array", "items": items});
    let event = [
        ("id", json!("long")),
        ("name", json!("string")),
        ("tags", array(json!("string"))),
        ("related", array(record("Named", [("id", "long"), ("name", "string")]))),
        ("count", json!("int")),
        ("level", json!("int")),
        ("time", json!("long")),
    ];
    avro("event", Seeded::event, record("Event", event), report);

    slice("nine", Seeded::nine, 0.4, report);
    slice("thirty", Seeded::thirty, 0.4, report);
    slice("log", Seeded::log, 0.8, report);
    slice("event", Seeded::event, 0.8, report);
    report.print();
}
