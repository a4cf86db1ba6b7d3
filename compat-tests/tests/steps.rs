//! The benchmarks' records must run as compiled code or as steps. One that does not costs only time, since the
//! interpreter then gives the same bytes, so no other test would notice.

macro_rules! for_all {
    ($($fory:ident $item:item)*) => {$(
        #[derive(Clone, Debug, Default, PartialEq, TypeInfo, serde::Serialize, serde::Deserialize)]
        $item
    )*};
}

#[allow(dead_code, reason = "the benchmarks use more of it")]
#[path = "../../benches/src/workloads.rs"]
mod workloads;

#[allow(dead_code, reason = "the benchmarks use more of it")]
#[path = "../../benches/src/shapes.rs"]
mod shapes;

use std::collections::BTreeMap;
use std::fmt::Debug;
use std::net::IpAddr;
use std::ops::Range;

use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};
use typeloom::avro::Avro;
use typeloom::protobuf::Protobuf;
use typeloom::{ExecutionConfig, Row, Serializer, TypeHint, TypeInfo, TypeInformation, Value};
use typeloom_compat_tests::invoice::{Invoice, invoice};
use typeloom_core::__private::{interpreted_values, without_steps};
use workloads::*;

/// How many values the interpreters took while `run` ran.
fn interpreted(run: impl FnOnce()) -> usize {
    let before = interpreted_values();
    run();
    interpreted_values() - before
}

/// The same for writing `values`, reading them, and reading them into a reused value.
fn interpreted_in_round_trips<T: TypeInfo + PartialEq + Debug>(
    serializer: &Serializer<T>,
    values: &[T],
    reuse: bool,
) -> usize {
    interpreted(|| {
        let mut reused = None;
        for value in values {
            let record = serializer.to_bytes(value).unwrap();
            let read = serializer.deserialize(&record).unwrap();
            assert_eq!(&read, value);
            if reuse {
                serializer.deserialize_into(reused.get_or_insert(read), &mut &record[..]).unwrap();
            }
        }
    })
}

#[track_caller]
fn assert_native_is_compiled<T: TypeInfo + PartialEq + Debug>(
    record: impl FnMut(&mut Seeded) -> T,
) {
    let serializer = ExecutionConfig::new().create_serializer::<T>().unwrap();
    assert_eq!(interpreted_in_round_trips(&serializer, &seeded(200, record), true), 0);
}

#[test]
fn typed_records_run_as_compiled_code() {
    assert_native_is_compiled(Seeded::event);
    assert_native_is_compiled(Seeded::log);
    assert_native_is_compiled(Seeded::ticks);
    assert_native_is_compiled(Seeded::vector);
    assert_native_is_compiled(Seeded::ascii);
    assert_native_is_compiled(Seeded::cyrillic);
    assert_native_is_compiled(Seeded::cjk);
    assert_native_is_compiled(Seeded::accented);
    assert_native_is_compiled(Seeded::nested);
    assert_native_is_compiled(Seeded::headers);
    assert_native_is_compiled(Seeded::visit);
    assert_native_is_compiled(Seeded::reading);
    assert_native_is_compiled(Seeded::series);
    assert_native_is_compiled(Seeded::post);
    assert_native_is_compiled(|seeded| Wide::from(seeded.wide()));
}

#[test]
fn forced_records_run_as_steps() {
    fn count<T: TypeInfo + PartialEq + Debug>(
        config: &ExecutionConfig,
        record: impl FnMut(&mut Seeded) -> T,
    ) -> usize {
        interpreted_in_round_trips(&config.create_serializer().unwrap(), &seeded(200, record), true)
    }
    let mut avro = ExecutionConfig::new();
    avro.enable_force_avro();
    let mut msgpack = ExecutionConfig::new();
    msgpack.enable_force_generic();
    let mut rowdata = ExecutionConfig::new();
    rowdata.force_backend("rowdata");
    assert_eq!(count(&rowdata, Seeded::event), 0);
    assert_eq!(count(&rowdata, Seeded::mesh), 0);
    assert_eq!(count(&rowdata, Seeded::counts), 0);
    assert_eq!(count(&rowdata, |seeded| shapes::PlainChange::from(seeded.change())), 0);
    for config in [&avro, &msgpack] {
        assert_eq!(count(config, Seeded::event), 0, "{config:?}");
        assert_eq!(count(config, Seeded::log), 0, "{config:?}");
        assert_eq!(count(config, Seeded::vector), 0, "{config:?}");
        assert_eq!(count(config, Seeded::headers), 0, "{config:?}");
        assert_eq!(count(config, Seeded::web_log), 0, "{config:?}");
        assert_eq!(count(config, Seeded::thirty), 0, "{config:?}");
        assert_eq!(count(config, Seeded::mesh), 0, "{config:?}");
        assert_eq!(count(config, Seeded::session), 0, "{config:?}");
        assert_eq!(count(config, Seeded::counts), 0, "{config:?}");
        assert_eq!(count(config, Seeded::trip), 0, "{config:?}");
        assert_eq!(count(config, Seeded::change), 0, "{config:?}");
        assert_eq!(count(config, |seeded| tree(seeded, 5)), 0, "{config:?}");
    }
}

#[test]
fn protobuf_runs_as_steps_under_any_schema_and_in_any_order() {
    let config = ExecutionConfig::new();
    let own = Protobuf::<Invoice>::new(&config).unwrap();
    let dynamic = Protobuf::with_schema(own.schema(), "Invoice", &config).unwrap();
    let by_name =
        config.create_serializer_for::<Invoice>(&dynamic.serializer().snapshot()).unwrap();
    for typed in [own.serializer(), &by_name] {
        assert_eq!(interpreted_in_round_trips(typed, &[invoice()], true), 0);
        let id_first_and_last = [&typed.to_bytes(&invoice()).unwrap()[..], &[8, 1]].concat();
        assert_eq!(interpreted(|| drop(typed.deserialize(&id_first_and_last).unwrap())), 0);
    }
    let value = dynamic.serializer().deserialize(&by_name.to_bytes(&invoice()).unwrap()).unwrap();
    assert_eq!(interpreted_in_round_trips(dynamic.serializer(), &[value], true), 0);
}

#[derive(TypeInfo, Debug, PartialEq)]
struct Tree {
    label: Result<i32, String>,
    left: Option<Box<Tree>>,
    others: Vec<Tree>,
}

fn tree(seeded: &mut Seeded, depth: usize) -> Tree {
    let most = depth.min(2);
    Tree {
        label: Err(seeded.word(1..=4)),
        left: (depth > 0).then(|| tree(seeded, depth - 1).into()),
        others: seeded.many(0..=most, |seeded| tree(seeded, depth / 2)),
    }
}

/// Parts that have Nullables around them, and that some backends keep as native bytes.
#[derive(TypeInfo, Debug, PartialEq)]
struct Mixed {
    #[type_info(list)]
    steps: Vec<Step>,
    #[type_info(list)]
    optional: Vec<Option<Step>>,
    #[type_info(list)]
    absent: Option<Vec<Step>>,
    scores: BTreeMap<String, Option<f64>>,
    letter: Letter,
}

/// It has more variants than are tried in turn.
#[derive(TypeInfo, Clone, Copy, Debug, PartialEq)]
enum Letter {
    A,
    B,
    C,
    D,
    E,
    F,
    G,
    H,
    I,
    J,
    K,
}

fn mixed(seeded: &mut Seeded) -> Mixed {
    let optional = seeded.visit().steps.into_iter().take(2).map(Some).chain([None]).collect();
    Mixed {
        steps: seeded.visit().steps,
        optional,
        absent: seeded.maybe(0.5, |seeded| seeded.visit().steps),
        scores: seeded.many(0..=3, |seeded| (seeded.word(1..=12), seeded.maybe(0.5, |_| 0.5))),
        letter: [Letter::A, Letter::F, Letter::J, Letter::K][seeded.0.random_range(0..4)],
    }
}

#[test]
fn a_field_that_falls_back_or_is_converted_leaves_the_record_to_steps() {
    #[derive(TypeInfo, Debug, PartialEq)]
    struct Line {
        ports: Range<u16>,
        proxies: Vec<Option<Range<u16>>>,
        #[type_info(text)]
        server: IpAddr,
        #[type_info(skip)]
        cache: Vec<u8>,
        path: String,
    }
    let line = Line {
        ports: 80..90,
        proxies: vec![None, Some(1..2)],
        server: IpAddr::from([10, 0, 0, 1]),
        cache: vec![],
        path: "/".into(),
    };
    let serializer = ExecutionConfig::new().create_serializer().unwrap();
    assert_eq!(interpreted_in_round_trips(&serializer, &[line], true), 0);
}

#[test]
fn a_schema_in_another_order_and_with_wider_numbers_runs_as_steps() {
    let schema = r#"{"type": "record", "name": "Address", "fields": [
        {"name": "zip", "type": ["long", "null"]},
        {"name": "city", "type": "string"}
    ]}"#;
    let config = ExecutionConfig::new();
    let theirs = Avro::with_schema(schema, &config).unwrap().serializer().snapshot();
    let serializer = config.create_serializer_for(&theirs).unwrap();
    let address = Address { city: "Oslo".into(), zip: 3 };
    assert_eq!(serializer.to_bytes(&address).unwrap(), b"\0\x06\x08Oslo");
    assert_eq!(interpreted_in_round_trips(&serializer, &[address], true), 0);
}

#[test]
fn an_added_field_costs_no_interpreter() {
    #[derive(TypeInfo, Debug, PartialEq)]
    #[type_info(name = "Address")]
    struct NextAddress {
        city: String,
        country: Option<String>,
        zip: i64,
    }
    let config = ExecutionConfig::new();
    let old = config.create_serializer::<Address>().unwrap();
    let record = old.to_bytes(&Address { city: "Oslo".into(), zip: 3 }).unwrap();
    let restored = config.restore::<NextAddress>(&old.snapshot()).unwrap();
    let expected = NextAddress { city: "Oslo".into(), country: None, zip: 3 };
    assert_eq!(interpreted(|| assert_eq!(restored.deserialize(&record).unwrap(), expected)), 0);
}

#[test]
fn steps_agree_with_the_interpreter_on_records_and_on_damaged_ones() {
    fn agree<T: TypeInfo + Debug>(by_steps: &Serializer<T>, record: &[u8], random: &mut StdRng) {
        let interpreting = without_steps(by_steps);
        // A NaN is not equal to itself, and an error has no equality.
        let outcome = |serializer: &Serializer<T>, bytes: &[u8]| {
            let read = serializer.deserialize(bytes);
            format!("{read:?} {:?}", read.as_ref().map(|value| serializer.to_bytes(value)))
        };
        assert_eq!(interpreting.to_bytes(&by_steps.deserialize(record).unwrap()).unwrap(), record);
        assert_eq!(by_steps.to_bytes(&interpreting.deserialize(record).unwrap()).unwrap(), record);
        assert_eq!(outcome(by_steps, record), outcome(&interpreting, record));
        for _ in 0..60 {
            let mut damaged = record.to_vec();
            damaged[random.random_range(0..record.len())] ^= 1 << random.random_range(0..8);
            assert_eq!(
                outcome(by_steps, &damaged),
                outcome(&interpreting, &damaged),
                "{damaged:?}"
            );
        }
    }
    fn compare<T: TypeInfo + Debug>(
        config: &ExecutionConfig,
        record: impl FnMut(&mut Seeded) -> T,
    ) {
        let typed = config.create_serializer::<T>().unwrap();
        let dynamic = typed.snapshot().create_serializer(config).unwrap();
        let random = &mut StdRng::seed_from_u64(1);
        for value in seeded(10, record) {
            let record = typed.to_bytes(&value).unwrap();
            agree(&typed, &record, random);
            agree(&dynamic, &record, random);
        }
    }
    compare(ExecutionConfig::new().force_backend("protobuf"), |_| invoice());
    for backend in [None, Some("avro"), Some("msgpack"), Some("rowdata")] {
        let mut config = ExecutionConfig::new();
        if let Some(backend) = backend {
            config.force_backend(backend);
        }
        compare(&config, Seeded::event);
        compare(&config, Seeded::nine);
        compare(&config, Seeded::counts);
        compare(&config, |seeded| shapes::PlainChange::from(seeded.change()));
        compare(&config, mixed);
        if backend != Some("rowdata") {
            compare(&config, Seeded::web_log);
            compare(&config, Seeded::trip);
            compare(&config, Seeded::change);
            compare(&config, |seeded| tree(seeded, 2));
        }
    }
}

fn event_as_row(seeded: &mut Seeded) -> Row {
    let event = seeded.event();
    let tags = event.tags.into_iter().map(Value::from).collect();
    let related = event
        .related
        .into_iter()
        .map(|named| Row::new([named.id.into(), named.name.into()]).into());
    let lists = [Value::List(tags), Value::List(related.collect())];
    let numbers = [event.count.into(), event.level.into(), event.time.into()];
    Row::new([event.id.into(), event.name.into()].into_iter().chain(lists).chain(numbers))
}

#[test]
fn dynamic_values_run_as_steps() {
    let config = ExecutionConfig::new();
    let info = "Row(f0: Long, f1: String, f2: String[], f3: Row(f0: Long, f1: String)[], f4: Integer, f5: Integer, f6: Long)";
    let info: TypeInformation = info.parse().unwrap();
    let rows = seeded(200, event_as_row);
    let values: Vec<Value> = rows.iter().cloned().map(Value::from).collect();
    assert_eq!(
        interpreted_in_round_trips(&info.create_serializer(&config).unwrap(), &values, true),
        0
    );
    let hinted = TypeHint::<Row>::new().returns(info).create_serializer(&config).unwrap();
    assert_eq!(interpreted_in_round_trips(&hinted, &rows, true), 0);

    for backend in [None, Some("avro"), Some("msgpack"), Some("rowdata")] {
        let mut config = ExecutionConfig::new();
        if let Some(backend) = backend {
            config.force_backend(backend);
        }
        let typed = config.create_serializer::<Event>().unwrap();
        let dynamic = typed.snapshot().create_serializer(&config).unwrap();
        let structs = seeded(200, |seeded| {
            dynamic.deserialize(&typed.to_bytes(&seeded.event()).unwrap()).unwrap()
        });
        assert_eq!(interpreted_in_round_trips(&dynamic, &structs, true), 0, "{backend:?}");
    }
}

#[test]
fn views_and_an_unchanged_restore_need_no_interpreter() {
    let serializer = ExecutionConfig::new().create_serializer::<Event>().unwrap();
    let last_field = serializer.create_view::<i64>("time").unwrap();
    let restored = serializer.restore(&serializer.snapshot()).unwrap();
    for event in seeded(200, Seeded::event) {
        let record = serializer.to_bytes(&event).unwrap();
        assert_eq!(interpreted(|| assert_eq!(last_field.read(&record).unwrap(), event.time)), 0);
        assert_eq!(interpreted(|| assert_eq!(restored.deserialize(&record).unwrap(), event)), 0);
    }
}

/// Without this, the other tests would also pass if nothing were counted.
#[test]
fn each_interpreter_is_counted() {
    let wide = seeded(1, |seeded| Wide::from(seeded.wide())).remove(0);
    let native = ExecutionConfig::new().create_serializer::<Wide>().unwrap();
    let record = native.to_bytes(&wide).unwrap();
    assert!(interpreted(|| assert!(native.deserialize(&record[..record.len() - 1]).is_err())) > 0);

    for backend in ["avro", "msgpack", "rowdata"] {
        let by_steps =
            ExecutionConfig::new().force_backend(backend).create_serializer::<Event>().unwrap();
        let interpreting = without_steps(&by_steps);
        let event = seeded(1, Seeded::event).remove(0);
        let record = by_steps.to_bytes(&event).unwrap();
        assert!(interpreted(|| assert!(interpreting.to_bytes(&event).is_ok())) > 0);
        assert!(interpreted(|| assert!(interpreting.deserialize(&record).is_ok())) > 0);
    }
}
