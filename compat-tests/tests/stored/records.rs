//! One record of every kind of node, with its snapshot, under each backend.

use std::collections::BTreeMap;
use std::fmt::Debug;

use typeloom::avro::Avro;
use typeloom::backend::find;
use typeloom::descriptor::Kind;
use typeloom::kryo::Kryo;
use typeloom::protobuf::Protobuf;
use typeloom::{ExecutionConfig, Snapshot, TypeInfo};
use typeloom_compat_tests::everything::{config_named, configs, everything};
use typeloom_compat_tests::invoice::{Invoice, invoice};
use typeloom_compat_tests::stored;
use typeloom_compat_tests::vectors::Case;

#[test]
fn what_version_1_stored_opens_and_is_still_written_the_same() {
    for (name, config) in configs() {
        assert_stored(name, &config, &config_named("native"), everything());
    }
}

#[test]
fn a_single_object_under_the_schema_that_was_stored_opens() {
    let snapshot = Snapshot::from_json(&stored::text("avro.json", "")).unwrap();
    let (graph, root) = snapshot.type_information().graph();
    let Kind::Foreign(part) = &graph[root].kind else { panic!("Avro writes the whole record") };
    let schema = part.encoding.as_ref().unwrap().schema.as_ref().unwrap();
    let config = config_named("avro");
    let fingerprint = Avro::with_schema(schema, &config).unwrap().fingerprint();
    let record = stored::bytes("avro.bin", &[]);
    let object = [&[0xc3, 1], &fingerprint.to_le_bytes()[..], &record].concat();

    let today = Avro::new(&config).unwrap();
    assert_ne!(today.fingerprint(), fingerprint);
    assert_eq!(everything(), today.read_single_object(&mut &object[..]).unwrap());
    assert_eq!(everything(), today.resolve(schema).unwrap().deserialize(&record).unwrap());
}

#[test]
fn so_is_an_enum_with_a_variant_for_the_others() {
    #[derive(TypeInfo, Debug, PartialEq)]
    enum Color {
        Red,
        #[type_info(other)]
        Unknown,
    }
    let config = config_named("native");
    assert_stored("other-variant", &config, &config, Color::Unknown);
}

/// SQL's types cannot hold the extremes of `Everything`.
#[test]
fn so_is_a_row_of_sql() {
    #[derive(TypeInfo, Debug, PartialEq)]
    #[type_info(name = "Order")]
    struct Order {
        id: u64,
        note: Option<String>,
        lines: Vec<(i32, f64)>,
        labels: BTreeMap<String, Vec<u8>>,
    }
    let labels = [("é".into(), vec![1, 2])].into();
    let order = Order { id: u64::MAX, note: None, lines: vec![(-1, 0.5)], labels };
    let reading = config_named("native");
    assert_stored("rowdata", ExecutionConfig::new().force_backend("rowdata"), &reading, order);
}

#[test]
fn so_is_a_protobuf_message_with_or_without_its_length() {
    let reading = config_named("native");
    assert_stored(
        "protobuf",
        ExecutionConfig::new().force_backend("protobuf"),
        &reading,
        invoice(),
    );

    let own = Protobuf::<Invoice>::new(&reading).unwrap();
    let foreign = Protobuf::with_schema(own.schema(), "Invoice", &reading).unwrap();
    let message =
        stored::bytes("protobuf-bare.bin", &own.serializer().to_bytes(&invoice()).unwrap());
    let snapshots =
        [("bare", own.serializer().snapshot()), ("schema", foreign.serializer().snapshot())];
    for (name, todays) in snapshots {
        let snapshot =
            Snapshot::from_json(&stored::text(&format!("protobuf-{name}.json"), &todays.to_json()))
                .unwrap();
        assert_eq!(snapshot, todays);
        assert_eq!(
            reading.restore::<Invoice>(&snapshot).unwrap().deserialize(&message).unwrap(),
            invoice()
        );
    }
}

#[test]
fn so_is_a_record_of_each_kryo() {
    #[derive(TypeInfo, Debug, PartialEq)]
    #[type_info(name = "com.example.Order")]
    struct Order {
        id: i64,
        note: Option<String>,
        lines: Vec<Line>,
        labels: BTreeMap<String, i32>,
    }
    #[derive(TypeInfo, Debug, PartialEq)]
    #[type_info(name = "com.example.Line")]
    struct Line {
        sku: String,
        price: f64,
    }
    for (name, kryo) in [("kryo-2", Kryo::v2()), ("kryo-5", Kryo::v5())] {
        let mut reading = ExecutionConfig::new();
        reading.register_backend(kryo);
        let lines = vec![Line { sku: "é".into(), price: 0.5 }];
        let order = Order { id: i64::MIN, note: None, lines, labels: [("a".into(), -1)].into() };
        assert_stored(name, reading.clone().force_backend("kryo"), &reading, order);
    }
}

/// A snapshot of Flink's can be kept as JSON, where Kryo and RowData have schemas of their own form.
#[test]
fn flinks_snapshots_that_were_kept_as_json_open_whole() {
    let cases = [
        ("from-flink-kryo-2.json", "kryo/flink-1.20/registered-in-pojo"),
        ("from-flink-kryo-5.json", "kryo/flink-2.3/registered-in-pojo"),
        ("from-flink-kryo-custom.json", "kryo/flink-2.3/custom-but-unused"),
        ("from-flink-rowdata-raw.json", "rowdata/flink-2.3/row-raw"),
        ("from-flink-rowdata-structured.json", "rowdata/flink-2.3/row-structured"),
    ];
    for (name, case) in cases {
        let flinks = Snapshot::from_flink(&Case::new(case).bytes("snapshot.bin")).unwrap();
        let kept = Snapshot::from_json(&stored::text(name, &flinks.to_json())).unwrap();
        assert_eq!(kept, flinks, "{name}");
        assert_eq!(kept.to_flink().unwrap(), flinks.to_flink().unwrap(), "{name}");
    }
}

/// `reading` has no more than a reader must be told.
fn assert_stored<T: TypeInfo + Debug + PartialEq>(
    name: &str,
    writing: &ExecutionConfig,
    reading: &ExecutionConfig,
    value: T,
) {
    let serializer = writing.create_serializer::<T>().unwrap();
    let json = stored::text(&format!("{name}.json"), &serializer.snapshot().to_json());
    let snapshot = Snapshot::from_json(&json).unwrap();
    let todays = serializer.to_bytes(&value).unwrap();
    let record = stored::bytes(&format!("{name}.bin"), &todays);

    // Version 3 names some of Avro's records in another way, which changes no record.
    let latest = if name.ends_with("avro") {
        Snapshot::from_json(&stored::text(
            &format!("{name}-3.json"),
            &serializer.snapshot().to_json(),
        ))
        .unwrap()
    } else {
        snapshot.clone()
    };
    assert_eq!(serializer.snapshot(), latest, "{name}");
    assert_eq!(todays, record, "{name}");
    for config in [writing, reading] {
        let restored = config.restore::<T>(&snapshot).unwrap();
        assert_eq!(restored.deserialize(&record).unwrap(), value, "{name}");
    }
    let mut untyped = ExecutionConfig::new();
    if let Some(kryo) = find::<Kryo>(reading) {
        untyped.register_backend(kryo.clone());
    }
    let dynamic = snapshot.create_serializer(&untyped).unwrap();
    let read = dynamic.deserialize(&record).unwrap();
    assert_eq!(dynamic.to_bytes(&read).unwrap(), record, "{name}");
}
