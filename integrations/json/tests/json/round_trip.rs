//! `decode` and then `encode` give the same value, for random types of every backend.

use typeloom::avro::Avro;
use typeloom::kryo::Kryo;
use typeloom::rowdata::RowData;
use typeloom::{ExecutionConfig, Snapshot, TypeInformation, Value};
use typeloom_compat_tests::vectors::{kryo_cases, kryo_classes};

use super::random::Random;
use typeloom_json::{Json, Parser, Precision, Printer};

const TYPES: u64 = 1000;
const VALUES_OF_EACH: usize = 12;

fn config() -> ExecutionConfig {
    let mut config = ExecutionConfig::new();
    config.enable_avro_duration_tuples();
    config
}

/// `snapshot` gives nothing for a type that the backend does not have.
fn check(config: &ExecutionConfig, snapshot: impl Fn(&mut Random) -> Option<Snapshot>) {
    let mut checked = 0;
    for seed in 0..TYPES {
        let mut random = Random::new(seed);
        let Some(snapshot) = snapshot(&mut random) else { continue };
        let serializer = snapshot.create_serializer(config).unwrap();
        let info = snapshot.type_information();
        let outline = config.outline(info).unwrap();
        let (graph, root) = outline.graph();
        let printer = Printer::new(&snapshot, config).unwrap();
        let parser = Parser::new(&snapshot, config).unwrap();
        for _ in 0..VALUES_OF_EACH {
            let value = random.value(graph, root, snapshot.allows_nulls_anywhere());
            // Not every place is nullable, and not every column holds each number.
            let Ok(record) = serializer.to_bytes(&value) else { continue };
            let value = serializer.deserialize(&record).unwrap();

            let mut json = Vec::new();
            printer.print(&value, &mut json).unwrap();
            let text = String::from_utf8(json).unwrap();
            let case = format!("seed {seed}: {outline:#}\n{value:?}\n{text}");
            let json = Json::parse(&text).expect(&case);
            let encoded = parser.parse(json).and_then(|value| serializer.to_bytes(&value));
            let encoded = encoded.unwrap_or_else(|error| panic!("{case}\n{error}"));
            let again = serializer.deserialize(&encoded).unwrap();
            assert!(is_same(&value, &again, snapshot.allows_nulls_anywhere()), "{case}\n{again:?}");

            let mut streamed = Vec::new();
            serializer
                .read_with(&mut &record[..], |record| printer.print(record, &mut streamed))
                .expect(&case);
            assert_eq!(String::from_utf8(streamed).unwrap(), text, "{case}");
            let mut streamed = Vec::new();
            parser.write(json, &serializer, &mut streamed).expect(&case);
            assert_eq!(streamed, encoded, "{case}");
            checked += 1;
        }
    }
    assert!(checked >= TYPES, "only {checked} values were written");
}

/// Where no type says how wide a number is, it may come back wider, but never as another number.
/// In Java, the one value of `Void` is null.
fn is_same(value: &Value, again: &Value, void_is_null: bool) -> bool {
    let is_same = |value: &Value, again: &Value| is_same(value, again, void_is_null);
    let all = |values: &[Value], again: &[Value]| {
        values.len() == again.len() && values.iter().zip(again).all(|(a, b)| is_same(a, b))
    };
    match (value, again) {
        (Value::List(a), Value::List(b)) | (Value::Tuple(a), Value::Tuple(b)) => all(a, b),
        (Value::Map(a), Value::Map(b)) if a.len() == b.len() => {
            a.iter().zip(b).all(|(a, b)| is_same(&a.0, &b.0) && is_same(&a.1, &b.1))
        }
        (Value::Row(a), Value::Row(b)) => a.kind() == b.kind() && all(a.values(), b.values()),
        (Value::Struct(a), Value::Struct(b)) => {
            a.class() == b.class() && all(a.values(), b.values())
        }
        (Value::Option(Some(a)), Value::Option(Some(b))) => is_same(a, b),
        (Value::Float(narrow), Value::Double(_)) => is_same(&f64::from(*narrow).into(), again),
        (Value::BigDecimal(whole), Value::Long(number)) => whole.to_string() == number.to_string(),
        (Value::Void, Value::Null) => void_is_null,
        (Value::Enum(a), Value::Enum(b)) => {
            (a.class(), a.variant()) == (b.class(), b.variant()) && all(a.values(), b.values())
        }
        (Value::Left(a), Value::Left(b)) | (Value::Right(a), Value::Right(b)) => is_same(a, b),
        // Unlike `==`, this takes NaN for NaN, and tells 0.0 from -0.0.
        _ => format!("{value:?}") == format!("{again:?}"),
    }
}

/// The snapshot that a Rust type with this descriptor has, in which only an `Option` holds a null.
fn snapshot_of(info: &TypeInformation, config: &ExecutionConfig) -> Option<Snapshot> {
    let dynamic = info.create_serializer(config).ok()?.snapshot().to_json();
    let mut json: serde_json::Value = serde_json::from_str(&dynamic).unwrap();
    json.as_object_mut().unwrap().remove("nulls_anywhere").unwrap();
    Some(Snapshot::from_json(&json.to_string()).unwrap())
}

#[test]
fn native_types() {
    let config = config();
    check(&config, |random| snapshot_of(&random.native_type(3), &config));
}

#[test]
fn native_types_with_javas_nulls() {
    let config = config();
    check(&config, |random| {
        Some(random.native_type(3).create_serializer(&config).ok()?.snapshot())
    });
}

#[test]
fn avro_schemas() {
    let config = config();
    check(&config, |random| {
        let schema = random.avro_union(2).to_string();
        Some(Avro::with_schema(&schema, &config).unwrap().serializer().snapshot())
    });
}

#[test]
fn serde_only_parts() {
    let config = config();
    check(&config, |random| snapshot_of(&random.serde_only_type(), &config));
}

#[test]
fn sql_types() {
    let config = config();
    check(&config, |random| {
        Some(random.sql_row(2).parse::<RowData>().unwrap().snapshot(&config).unwrap())
    });
}

fn check_forced(backend: &str, mut config: ExecutionConfig) {
    config.force_backend(backend);
    check(&config, |random| {
        let snapshot = snapshot_of(&random.pojo(2), &config)?;
        assert!(snapshot.to_json().contains(backend));
        Some(snapshot)
    });
}

#[test]
fn structs_as_avro() {
    check_forced("avro", config());
}

#[test]
fn structs_as_message_pack() {
    check_forced("msgpack", config());
}

#[test]
fn structs_as_row_data() {
    check_forced("rowdata", config());
}

#[test]
fn structs_as_kryo() {
    for kryo in [Kryo::v2(), Kryo::v5()] {
        let mut config = config();
        config.register_backend(kryo);
        check_forced("kryo", config);
    }
}

/// The JSON of Kryo's values leaves out most classes, so an edit must find them in the stored value.
#[test]
fn one_kryo_record_can_be_edited_into_another() {
    let mut edited = 0;
    for case in kryo_cases().into_iter().filter(|case| !case.has("unreadable")) {
        let kryo = if case.name.contains("flink-1.20") { Kryo::v2() } else { Kryo::v5() };
        let kryo = if case.name.contains("no-scala") { kryo.without_scala() } else { kryo };
        let mut config = config();
        config.register_backend(kryo.with_classes(kryo_classes()).unwrap());
        let snapshot = Snapshot::from_flink(&case.bytes("snapshot.bin")).unwrap();
        let serializer = snapshot.create_serializer(&config).unwrap();
        let parser = Parser::new(&snapshot, &config).unwrap();
        let print = |value: &Value| {
            let mut json = Vec::new();
            Printer::new(&snapshot, &config).unwrap().print(value, &mut json).unwrap();
            String::from_utf8(json).unwrap()
        };
        let data = case.bytes("data.bin");
        let values = Vec::from_iter(serializer.reader(&data[..]).take(6).map(Result::unwrap));
        for (stored, wanted) in
            values.iter().flat_map(|one| values.iter().map(move |other| (one, other)))
        {
            let (stored_json, json) = (print(stored), print(wanted));
            let edit =
                parser.edit(Json::of_valid(&json), Some((stored, Json::of_valid(&stored_json))));
            if stored_json == json {
                assert!(is_same(stored, &edit.unwrap(), false), "{}: {json}", case.name);
            } else if let Ok(record) = edit.and_then(|value| serializer.to_bytes(&value)) {
                let written = print(&serializer.deserialize(&record).unwrap());
                let [written, json] =
                    [&written, &json].map(|own| Json::of_valid(own).canonical(Precision::Exact));
                assert_eq!(written, json, "{}: from {stored_json}", case.name);
                edited += 1;
            }
        }
    }
    assert!(edited > 200, "only {edited} edits were written");
}
