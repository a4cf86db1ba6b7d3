//! Avro and MessagePack beside the best library for each, the example backend beside our Avro, and
//! RowData beside our native format.

use std::fmt::Debug;
use std::hint::black_box;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_avro_fast::ser::SerializerConfig;
use serde_json::{Value as Json, json};
use typeloom::avro::{Avro, Compression};
use typeloom::{ExecutionConfig, TypeInfo};
use typeloom_benches::contest::Contest;
use typeloom_benches::race::{Race, Report, is_selected};
use typeloom_benches::shapes::*;
use typeloom_benches::workloads::*;

#[allow(dead_code, reason = "it is also a program")]
#[path = "../../typeloom/examples/backend.rs"]
mod example;

trait Record: TypeInfo + Serialize + DeserializeOwned + PartialEq + Debug {}

impl<T: TypeInfo + Serialize + DeserializeOwned + PartialEq + Debug> Record for T {}

/// Races Avro against serde_avro_fast. `schema` has the fields in their declared order, in which
/// serde_avro_fast is fastest.
fn avro<T: Record>(name: &str, values: &[T], schema: &Json, report: &mut Report) {
    let config = ExecutionConfig::new();
    let schema = schema.to_string();
    let snapshot = Avro::with_schema(&schema, &config).unwrap().serializer().snapshot();
    let under_theirs = config.create_serializer_for::<T>(&snapshot).unwrap();
    let under_ours = Avro::<T>::new(&config).unwrap();
    let fast = &schema.parse().unwrap();
    let mut fast_config = SerializerConfig::new(fast);
    Contest::new(values)
        .typeloom("typeloom", &under_theirs)
        .typeloom("typeloom, own schema", under_ours.serializer())
        .enter(
            "serde_avro_fast",
            |value, out| _ = serde_avro_fast::to_datum(value, out, &mut fast_config).unwrap(),
            |bytes| serde_avro_fast::from_datum_slice(bytes, fast).unwrap(),
        )
        .run(&format!("Avro, {name}"), ("serde_avro_fast", [0.4, 0.55]), report);
}

/// A container file without a codec, in memory.
fn container<T: Record>(name: &str, values: &[T], schema: &Json, report: &mut Report) {
    use serde_avro_fast::object_container_file_encoding as theirs;
    let avro = Avro::<T>::new(&ExecutionConfig::new()).unwrap();
    let fast = &schema.to_string().parse().unwrap();
    let write_ours = |file: &mut Vec<u8>| {
        let mut writer = avro.container_writer(file, Compression::None).unwrap();
        values.iter().for_each(|value| writer.write(value).unwrap());
        writer.finish().unwrap();
    };
    let write_theirs = |file: &mut Vec<u8>| {
        _ = theirs::write_all(fast, theirs::Compression::Null, file, values.iter()).unwrap()
    };
    let (mut ours, mut file) = (Vec::new(), Vec::new());
    write_theirs(&mut file);
    let read = || avro.container_reader(&file[..]).unwrap().map(Result::unwrap);
    assert!(read().zip(values).filter(|(read, value)| read == *value).count() == values.len());

    let mut other = Vec::new();
    let writing = Race::new(values.len())
        .enter("typeloom", || {
            ours.clear();
            write_ours(&mut ours)
        })
        .enter("serde_avro_fast", || {
            other.clear();
            write_theirs(&mut other)
        })
        .run();
    let reading = Race::new(values.len())
        .enter("typeloom", || read().for_each(|value| _ = black_box(&value)))
        .enter("serde_avro_fast", || {
            theirs::Reader::from_slice(&file)
                .unwrap()
                .deserialize::<T>()
                .for_each(|value| _ = black_box(&value.unwrap()))
        })
        .run();
    for (way, times, target) in [("encode", writing, 0.4), ("decode", reading, 0.55)] {
        report.add(
            &format!("Avro container, {name}, {way}"),
            times.of("typeloom"),
            times.best_peer(),
            target,
        );
    }
}

fn msgpack<T: Record>(
    name: &str,
    values: &[T],
    config: &ExecutionConfig,
    targets: [f64; 2],
    report: &mut Report,
) {
    Contest::new(values)
        .typeloom("typeloom", &config.create_serializer().unwrap())
        .enter(
            "rmp-serde",
            |value, out| rmp_serde::encode::write_named(out, value).unwrap(),
            |bytes| rmp_serde::from_slice(bytes).unwrap(),
        )
        .run(&format!("MessagePack, {name}"), ("rmp-serde", targets), report);
}

/// Races the example XDR backend against Avro. It is untuned, as a third party's might be.
fn xdr<T: Record>(name: &str, values: &[T], report: &mut Report) {
    let mut config = ExecutionConfig::new();
    let avro = Avro::<T>::new(&config).unwrap();
    config.register_backend(example::Xdr).force_backend("xdr");
    Contest::new(values)
        .typeloom("typeloom", &config.create_serializer().unwrap())
        .typeloom("our Avro", avro.serializer())
        .run(&format!("XDR, {name}"), ("our Avro", [1.5, 1.5]), report);
}

/// Races RowData against the native format. For a record of numbers, `fields` is its number of
/// columns, and the target is the native time plus 2 ns for each.
fn rowdata<T: Record>(name: &str, values: &[T], fields: Option<usize>, report: &mut Report) {
    let mut config = ExecutionConfig::new();
    let native = config.create_serializer().unwrap();
    let rows = config.force_backend("rowdata").create_serializer().unwrap();
    let contest = Contest::new(values).typeloom("typeloom", &rows).typeloom("native", &native);
    let Some(fields) = fields else {
        return contest.run(&format!("RowData, {name}"), ("native", [1.5, 1.3]), report);
    };
    for (way, times) in ["encode", "decode"].into_iter().zip(contest.times()) {
        let what = format!("RowData, {name}, {way}");
        times.print(&what);
        let allowed = times.of("native") + 2.0 * fields as f64;
        report.add(&what, times.of("typeloom"), ("native and 2 ns a field", allowed), 1.0);
    }
}

fn all<T: Record>(name: &str, draw: fn(&mut Seeded) -> T, schema: Json, report: &mut Report) {
    let values = seeded(RECORDS, draw);
    if is_selected(&format!("avro {name}")) {
        avro(name, &values, &schema, report);
    }
    if is_selected(&format!("container {name}")) && ["web log", "nine", "change"].contains(&name) {
        container(name, &values, &schema, report);
    }
    if is_selected(&format!("msgpack {name}")) {
        msgpack(name, &values, ExecutionConfig::new().enable_force_generic(), [0.7, 0.6], report);
    }
    if is_selected(&format!("xdr {name}")) {
        xdr(name, &values, report);
    }
}

/// A type that the fallback writes through its serde impls.
#[derive(TypeInfo, Serialize, Deserialize, Debug, PartialEq)]
#[type_info(generic)]
#[serde(transparent)]
struct SerdeOnly(Event);

/// A serde-only type with an internal tag, which serde must buffer in order to read.
#[derive(TypeInfo, Serialize, Deserialize, Debug, PartialEq)]
#[type_info(generic)]
#[serde(tag = "type")]
enum Tagged {
    Click { page: String, x: i32, y: i32 },
    Visit(Named),
}

fn record<T: Serialize>(name: &str, fields: &[(&str, T)]) -> Json {
    let fields = fields.iter().map(|(name, ty)| json!({"name": name, "type": ty}));
    json!({"type": "record", "name": name, "fields": Vec::from_iter(fields)})
}

macro_rules! record {
    ($name:ident { $($field:ident: $ty:expr),* $(,)? }) => {
        record(stringify!($name), &[$((stringify!($field), json!($ty))),*])
    };
}

fn array(items: impl Serialize) -> Json {
    json!({"type": "array", "items": items})
}

fn nullable(ty: impl Serialize) -> Json {
    json!(["null", ty])
}

fn session_schema() -> Json {
    let address = record!(Address { city: "string", zip: "int" });
    let symbols = ["View", "AddToCart", "Purchase", "Refund"];
    let steps = [
        record!(View { page: "string" }),
        record!(Click { x: "int", y: "int" }),
        record!(Buy { sku: "string", quantity: "int", cents: "long" }),
    ];
    record!(Session {
        id: "long",
        visitor: record!(Visitor { name: nullable("string"), address: nullable(address) }),
        pages: array(record!(Page {
            action: json!({"type": "enum", "name": "Action", "symbols": symbols}),
            seconds: nullable("int"),
            step: steps,
        })),
    })
}

fn main() {
    let report = &mut Report::default();
    let event = record!(Event {
        id: "long",
        name: "string",
        tags: array("string"),
        related: array(record!(Named { id: "long", name: "string" })),
        count: "int",
        level: "int",
        time: "long",
    });
    all("event", Seeded::event, event, report);
    let web_log = record!(WebLog {
        host: "string",
        path: "string",
        referrer: nullable("string"),
        address: "long",
        port: "int",
        version: "int",
        status: "int",
        size: "long",
        time: "long",
    });
    all("web log", Seeded::web_log, web_log, report);
    all("nine", Seeded::nine, record("Nine", Nine::FIELDS), report);
    all("thirty", Seeded::thirty, record("Thirty", Thirty::FIELDS), report);
    all("vector", Seeded::vector, record!(Vector { id: "long", values: array("float") }), report);
    let point = record!(Point { x: "float", y: "float", z: "float" });
    let triangle = record!(Triangle { a: point, b: "Point", c: "Point", normal: "Point" });
    all("mesh", Seeded::mesh, record!(Mesh { triangles: array(triangle) }), report);
    all("session", Seeded::session, session_schema(), report);
    all("counts", Seeded::counts, record!(Counts { rows: array(array("int")) }), report);
    let column = |&(name, ty): &(&'static str, &str)| (name, nullable(ty.parse::<Json>().unwrap()));
    let columns = Vec::from_iter(Change::FIELDS.iter().map(column));
    all("change", Seeded::change, record("Change", &columns), report);

    if is_selected("msgpack serde-only") {
        let values = seeded(RECORDS, |seeded| SerdeOnly(seeded.event()));
        msgpack("serde-only event", &values, &ExecutionConfig::new(), [1.5, 1.2], report);
        let values = seeded(RECORDS, |seeded| match seeded.event() {
            Event { name, count, level, .. } if count % 2 == 0 => {
                Tagged::Click { page: name, x: count, y: level }
            }
            Event { id, name, .. } => Tagged::Visit(Named { id, name }),
        });
        msgpack("serde-only with a tag", &values, &ExecutionConfig::new(), [4.0, 1.2], report);
    }
    if is_selected("msgpack trip") {
        msgpack(
            "trip",
            &seeded(RECORDS, Seeded::trip),
            ExecutionConfig::new().enable_force_generic(),
            [0.7, 0.6],
            report,
        );
    }
    if is_selected("rowdata") {
        rowdata("event", &seeded(RECORDS, Seeded::event), None, report);
        rowdata("log", &seeded(RECORDS, Seeded::log), None, report);
        rowdata(
            "change",
            &seeded(RECORDS, |seeded| PlainChange::from(seeded.change())),
            None,
            report,
        );
        rowdata("nine", &seeded(RECORDS, Seeded::nine), Some(9), report);
        rowdata("thirty", &seeded(RECORDS, Seeded::thirty), Some(30), report);
    }
    report.print();
}
