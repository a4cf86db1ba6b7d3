use std::collections::{BTreeMap, HashMap};

use apache_avro::reader::datum::GenericDatumReader;
use apache_avro::writer::datum::GenericDatumWriter;
use apache_avro::{AvroSchema, Schema, types};
use proptest::prelude::*;
use serde::{Deserialize, Serialize};
use serde_json::json;
use typeloom::avro::{Avro, Compression, ContainerReader};
use typeloom::java::{BigDecimal, Instant, LocalDate, LocalDateTime, LocalTime};
use typeloom::testing::check_serializer;
use typeloom::{ErrorKind, ExecutionConfig, Struct, TypeInfo, Value, WrittenBy};

use crate::allocations::is_refused_cheaply;
use crate::custom::{HandleBytes, handles};
use crate::properties::{nested, sample, seeded};
use crate::support::*;

pub fn avro<T: TypeInfo>() -> Avro<T> {
    Avro::new(&ExecutionConfig::new()).unwrap()
}

pub fn dynamic(schema: serde_json::Value) -> Avro<Value> {
    Avro::with_schema(&schema.to_string(), &ExecutionConfig::new()).unwrap()
}

pub fn schema<T: TypeInfo>() -> serde_json::Value {
    serde_json::from_str(avro::<T>().schema()).unwrap()
}

pub fn record(name: &str, fields: serde_json::Value) -> serde_json::Value {
    json!({"type": "record", "name": name, "fields": fields})
}

/// What apache-avro reads, which must be all of `bytes`.
pub fn read_by_apache(schema: &str, mut bytes: &[u8]) -> types::Value {
    let schema = Schema::parse_str(schema).unwrap();
    let value =
        GenericDatumReader::builder(&schema).build().unwrap().read_value(&mut bytes).unwrap();
    assert!(bytes.is_empty());
    value
}

/// What a job stores beside its datums.
pub fn snapshot_of(schema: &serde_json::Value) -> typeloom::Snapshot {
    dynamic(schema.clone()).serializer().snapshot()
}

fn written_by_apache(schema: &str, value: types::Value) -> Vec<u8> {
    let schema = Schema::parse_str(schema).unwrap();
    GenericDatumWriter::builder(&schema)
        .validate(false)
        .build()
        .unwrap()
        .write_value_to_vec(value)
        .unwrap()
}

#[derive(TypeInfo, Clone, Debug, PartialEq)]
#[type_info(name = "com.example.Order", rename_all = "camelCase")]
pub struct Order {
    order_id: i64,
    note: Option<String>,
    #[type_info(default, alias = "labels")]
    tags: Vec<String>,
}

pub fn order(order_id: i64) -> Order {
    Order { order_id, note: Some("é".into()), tags: vec!["a".into()] }
}

#[test]
fn a_forced_struct_is_standard_avro_under_the_schema_of_its_descriptor() {
    let expected = json!({"type": "record", "name": "Order", "namespace": "com.example", "fields": [
        {"name": "note", "type": ["null", "string"], "default": null},
        {"name": "orderId", "type": "long"},
        {"name": "tags", "type": {"type": "array", "items": "string"}, "default": [], "aliases": ["labels"]},
    ]});
    assert_eq!(schema::<Order>(), expected);
    let forced = config(ExecutionConfig::enable_force_avro).create_serializer().unwrap();
    assert_eq!(forced.to_bytes(&order(-2)).unwrap(), hex("02 04c3a9  03  02 0261 00"));
    assert_eq!(
        avro().serializer().to_bytes(&order(-2)).unwrap(),
        forced.to_bytes(&order(-2)).unwrap()
    );
}

#[test]
fn flinks_encoding_is_an_option() {
    let flink = config(|config| config.enable_flink_avro_encoding().enable_force_avro())
        .create_serializer()
        .unwrap();
    assert_eq!(
        flink.to_bytes(&order(-2)).unwrap(),
        hex("00000001 00000002c3a9  fffffffffffffffe  01 0000000161 00")
    );
}

#[test]
fn times_decimals_and_uuids_use_logical_types_and_lose_nothing() {
    type Times = (Instant, LocalDate, LocalTime, LocalDateTime, BigDecimal, typeloom::java::Date);
    assert_mentions(
        schema::<Times>(),
        &[
            "timestamp-nanos",
            "\"date\"",
            "time-micros",
            "local-timestamp-nanos",
            "big-decimal",
            "timestamp-millis",
        ],
    );
    let times = |texts: [&str; 4]| -> Times {
        let (decimal, date) = (BigDecimal::new(-150, 2), typeloom::java::Date(1));
        (
            texts[0].parse().unwrap(),
            texts[1].parse().unwrap(),
            texts[2].parse().unwrap(),
            texts[3].parse().unwrap(),
            decimal,
            date,
        )
    };
    let usual = times(["1970-01-01T00:00:01Z", "1970-01-03", "00:00:01", "1969-12-31T23:59:59"]);
    let read = format!(
        "{:?}",
        read_by_apache(avro::<Times>().schema(), &avro().serializer().to_bytes(&usual).unwrap())
    );
    assert_mentions(
        read,
        &[
            "TimestampNanos(1000000000)",
            "Date(2)",
            "TimeMicros(1000000)",
            "LocalTimestampNanos(-1000000000)",
        ],
    );
    check(&[
        usual,
        times([
            "9999-12-31T00:00:00Z",
            "+999999999-12-31",
            "00:00:00.000000001",
            "-999999999-01-01T00:00:00",
        ]),
    ]);
    #[cfg(feature = "uuid")]
    assert_eq!(schema::<uuid::Uuid>(), json!({"type": "string", "logicalType": "uuid"}));
}

#[test]
fn namesakes_and_instances_of_one_generic_get_names_of_their_own() {
    mod other {
        #[derive(typeloom::TypeInfo, Clone, Debug, PartialEq)]
        pub struct Holder {
            #[type_info(rename = "é")]
            pub first: i8,
            #[type_info(rename = "$")]
            pub second: Option<Box<super::Order>>,
        }
    }
    #[derive(TypeInfo, Clone, Debug, PartialEq)]
    struct Tree(Vec<Tree>);
    type All = (Holder<i32>, Holder<String>, Holder<i32>, other::Holder, Tree);
    let full_name = |field: &serde_json::Value| {
        format!("{}.{}", field["type"]["namespace"], field["type"]["name"])
    };
    let names = Vec::from_iter(schema::<All>()["fields"].as_array().unwrap().iter().map(full_name));
    let expected = [
        "Tuple5_f0.Holder",
        "Tuple5_f1.Holder",
        "Tuple5_f2.Holder",
        "null.Holder",
        "Tuple5_f4.Nested",
    ];
    assert_eq!(names.join(" ").replace('"', ""), expected.join(" "));
    let other = other::Holder { first: 1, second: Some(order(1).into()) };
    check(&[(
        Holder { value: 1 },
        Holder { value: "a".to_string() },
        Holder { value: 2 },
        other,
        Tree(vec![Tree(vec![])]),
    )]);
    check(&[BTreeMap::from([(u64::MAX, Some(None::<u128>))])]);
}

#[test]
fn a_serde_only_or_custom_field_is_bytes_holding_its_payload() {
    #[derive(TypeInfo)]
    struct Mixed {
        foreign: Foreign,
    }
    let bytes = avro().serializer().to_bytes(&Mixed { foreign: foreign(1) }).unwrap();
    let payload = types::Value::Bytes(rmp_serde::to_vec_named(&foreign(1)).unwrap());
    assert_eq!(
        read_by_apache(avro::<Mixed>().schema(), &bytes),
        types::Value::Record(vec![("foreign".into(), payload)])
    );

    let custom =
        Avro::new(&config(|config| config.register_type_with_serializer(HandleBytes("handle"))))
            .unwrap();
    let read = read_by_apache(custom.schema(), &custom.serializer().to_bytes(&handles(7)).unwrap());
    assert_mentions(format!("{read:?}"), &[r#"("one", Bytes([7]))"#]);
}

#[derive(AvroSchema, Serialize, Deserialize, Clone, Debug, PartialEq)]
pub struct Own {
    id: u64,
    kind: Kind,
    payload: Option<Box<Own>>,
    scores: HashMap<String, f32>,
    change: Change,
    pair: Pair,
}

#[derive(AvroSchema, Serialize, Deserialize, Clone, Debug, PartialEq)]
enum Kind {
    Small,
    Large,
}

#[derive(AvroSchema, Serialize, Deserialize, Clone, Debug, PartialEq)]
enum Change {
    Nothing,
    To(String),
    Both(i8, char),
    Named { by: u32 },
}

#[derive(AvroSchema, Serialize, Deserialize, Clone, Debug, PartialEq)]
struct Wrapper(Vec<i64>);

#[derive(AvroSchema, Serialize, Deserialize, Clone, Debug, PartialEq)]
struct Pair(i32, Wrapper);

pub fn own(depth: usize) -> Own {
    let changes =
        [Change::Nothing, Change::To("a".into()), Change::Both(-1, 'é'), Change::Named { by: 7 }];
    Own {
        id: u64::MAX,
        kind: Kind::Large,
        payload: (depth > 1).then(|| own(depth - 1).into()),
        scores: [("a".into(), 0.5)].into(),
        change: changes[depth % 4].clone(),
        pair: Pair(1, Wrapper(vec![2])),
    }
}

#[derive(TypeInfo, Clone, Debug, PartialEq)]
pub struct HoldsOwn(pub Own);

#[test]
fn a_type_with_its_own_schema_uses_avro_without_being_forced() {
    #[derive(TypeInfo)]
    struct Fields(Vec<Own>, std::ops::RangeFrom<i64>);
    let plan = serializer::<Fields>().explain();
    assert_eq!(
        ["f0[]", "f1"].map(|path| plan.entry(path).unwrap().written_by),
        [WrittenBy::Backend, WrittenBy::Fallback]
    );

    let theirs = GenericDatumWriter::builder(&Own::get_schema())
        .build()
        .unwrap()
        .write_ser_to_vec(&own(4))
        .unwrap();
    assert_eq!(serializer().to_bytes(&HoldsOwn(own(4))).unwrap(), theirs);
    for config in configs() {
        check_serializer(
            &config.create_serializer().unwrap(),
            &[(HoldsOwn(own(4)), Holder { value: HoldsOwn(own(1)) })],
        );
        check_under(&config, &[HoldsOwn(own(4))]);
    }
}

#[test]
fn an_own_schema_obeys_the_configs_depth_and_not_apache_avros() {
    crate::limits::needs_depth(&ExecutionConfig::new(), &HoldsOwn(own(50)), 52);
}

#[test]
fn fields_in_another_order_than_the_schemas_do_not_swap() {
    #[derive(TypeInfo, Serialize, Deserialize, Clone, Debug, PartialEq)]
    #[type_info(avro)]
    struct Generated {
        second: i32,
        first: i32,
    }
    impl AvroSchema for Generated {
        fn get_schema() -> Schema {
            Schema::parse(record(
                "Generated",
                json!([{"name": "first", "type": "int"}, {"name": "second", "type": "int"}]),
            ))
            .unwrap()
        }
    }
    has_bytes(Generated { second: 2, first: 1 }, "02 04");
    let by_name =
        Value::Struct(Struct::new("Generated", [("second", 2.into()), ("first", 1.into())]));
    assert_eq!(dynamic(schema::<Generated>()).serializer().to_bytes(&by_name).unwrap(), [2, 4]);
}

#[test]
fn a_dynamic_record_given_a_schema_uses_avro_and_a_union_is_its_plain_value() {
    let schema = record(
        "a.Reading",
        json!([
            {"name": "value", "type": ["int", "null", "string", {"type": "fixed", "name": "Two", "size": 2}]},
            {"name": "price", "type": {"type": "bytes", "logicalType": "decimal", "precision": 4, "scale": 2}},
        ]),
    );
    let info = typeloom::avro::type_information(&schema.to_string()).unwrap();
    let serializer =
        info.create_serializer(&config(ExecutionConfig::disable_generic_types)).unwrap();
    let reading = |value, price: &str| {
        Value::Struct(Struct::new(
            "a.Reading",
            [("value", value), ("price", price.parse::<BigDecimal>().unwrap().into())],
        ))
    };
    check_serializer(
        &serializer,
        &[1.into(), Value::Null, "a".into(), vec![1u8, 2].into()]
            .map(|value| reading(value, "-1.50")),
    );
    assert_eq!(serializer.to_bytes(&reading("a".into(), "1.5")).unwrap(), hex("04 0261 040096"));
    for (value, price) in
        [(1.5.into(), "1"), (1.into(), "1.505"), (1.into(), "100"), (vec![1u8].into(), "1")]
    {
        assert_eq!(
            serializer.to_bytes(&reading(value, price)).unwrap_err().kind(),
            ErrorKind::InvalidValue
        );
    }
}

#[test]
fn a_schema_of_70_kb_works() {
    let names: Vec<_> = (0..2000).map(|index| format!("a_rather_long_field_{index}")).collect();
    let avro = dynamic(record(
        "Wide",
        names.iter().map(|name| json!({"name": name, "type": "long"})).collect(),
    ));
    assert!(avro.schema().len() > 70_000);
    let value = Value::Struct(Struct::new("Wide", names.into_iter().zip((0..).map(Value::Long))));
    let mut writer = avro.container_writer(Vec::new(), Compression::None).unwrap();
    writer.write(&value).unwrap();
    let file = writer.finish().unwrap();
    assert_eq!(
        ContainerReader::open(&file[..], &ExecutionConfig::new()).unwrap().next().unwrap().unwrap(),
        value
    );
}

#[test]
fn a_writers_schema_is_resolved_by_avros_rules() {
    let color =
        |symbols| json!({"type": "enum", "name": "Color", "symbols": symbols, "default": "RED"});
    let writer = record(
        "Old",
        json!([
            {"name": "dropped", "type": {"type": "map", "values": ["null", "string"]}},
            {"name": "color", "type": color(json!(["BLUE", "RED"]))},
            {"name": "former", "type": "int"},
            {"name": "text", "type": ["string", "long"]},
            {"name": "at", "type": {"type": "long", "logicalType": "timestamp-millis"}},
        ]),
    );
    let mut reader = record(
        "New",
        json!([
            {"name": "text", "type": ["null", "bytes"]},
            {"name": "added", "type": {"type": "array", "items": "double"}, "default": [0.5]},
            {"name": "now", "type": "double", "aliases": ["former"]},
            {"name": "color", "type": color(json!(["RED", "GREEN"]))},
            {"name": "at", "type": {"type": "long", "logicalType": "timestamp-micros"}},
        ]),
    );
    assert_eq!(
        dynamic(reader.clone()).resolve(&writer.to_string()).unwrap_err().kind(),
        ErrorKind::Incompatible
    );
    reader["aliases"] = json!(["Old"]);
    let resolved = dynamic(reader).resolve(&writer.to_string()).unwrap();

    let expected = Struct::new(
        "New",
        [
            ("text", b"a".to_vec().into()),
            ("added", vec![Value::Double(0.5)].into()),
            ("now", 3.0.into()),
            ("color", typeloom::Enum::new("RED", []).into()),
            ("at", Instant::new(0, 1_000_000).unwrap().into()),
        ],
    );
    assert_eq!(
        resolved.deserialize(&hex("01 08 026b 00 00  00  06  00 0261  02")).unwrap(),
        expected.into()
    );
    let error = resolved.deserialize(&hex("00 00 06 02 02 02")).unwrap_err();
    assert_eq!((error.kind(), error.path()), (ErrorKind::Incompatible, "text"));
}

#[test]
fn a_derived_struct_reads_another_writers_records() {
    let old = record(
        "Order",
        json!([{"name": "orderId", "type": "int"}, {"name": "gone", "type": "float"}]),
    );
    let read = avro::<Order>()
        .resolve(&old.to_string())
        .unwrap()
        .deserialize(&hex("0e 00000000"))
        .unwrap();
    assert_eq!(read, Order { order_id: 7, note: None, tags: vec![] });
    let error = avro::<Order>().resolve(&record("Order", json!([])).to_string()).unwrap_err();
    assert_mentions(error, &["`orderId`", "no default"]);
}

#[test]
fn five_bytes_cannot_claim_megabytes_or_the_stack() {
    let huge = hex("feffffff07");
    is_refused_cheaply(avro::<String>().serializer(), &huge);
    is_refused_cheaply(avro::<Vec<Order>>().serializer(), &huge);
    is_refused_cheaply(avro::<HashMap<String, i64>>().serializer(), &huge);
    is_refused_cheaply(avro::<Vec<()>>().serializer(), &huge);
    is_refused_cheaply(&serializer::<HoldsOwn>(), &[&[0; 10][..], &huge].concat());
    let endless = dynamic(record("Endless", json!([{"name": "next", "type": "Endless"}])));
    assert_eq!(endless.serializer().deserialize(&[]).unwrap_err().kind(), ErrorKind::LimitExceeded);
    assert_eq!(
        endless.serializer().skip(&mut &[][..]).unwrap_err().kind(),
        ErrorKind::LimitExceeded
    );
}

#[test]
fn the_schema_of_any_derived_type_serves_dynamic_values_too() {
    let (typed, values) = (avro(), sample(8));
    let dynamic = Avro::with_schema(typed.schema(), &ExecutionConfig::new()).unwrap();
    for bytes in values.iter().map(|value| typed.serializer().to_bytes(value).unwrap()) {
        assert_eq!(
            dynamic
                .serializer()
                .to_bytes(&dynamic.serializer().deserialize(&bytes).unwrap())
                .unwrap(),
            bytes
        );
    }
}

proptest! {
    #![proptest_config(seeded(100))]

    #[test]
    fn apache_avro_reads_what_we_write_and_the_reverse(value in nested()) {
        let avro = avro();
        let theirs = read_by_apache(avro.schema(), &avro.serializer().to_bytes(&value).unwrap());
        prop_assert_eq!(avro.serializer().deserialize(&written_by_apache(avro.schema(), theirs)).unwrap(), value);
    }
}

#[test]
fn a_name_that_avro_does_not_allow_is_spelled_by_itself() {
    #[derive(TypeInfo, Debug, PartialEq)]
    #[type_info(name = "shop.Customer")]
    struct Before {
        #[type_info(rename = "名前")]
        name: Option<String>,
    }
    #[derive(TypeInfo, Debug, PartialEq)]
    #[type_info(name = "shop.Customer")]
    struct After {
        #[type_info(rename = "名前")]
        name: Option<String>,
        #[type_info(rename = "住所")]
        address: Option<String>,
    }
    let read = |writer: &str, bytes: &[u8]| {
        avro::<After>().resolve(writer).unwrap().deserialize(bytes).unwrap()
    };
    let bytes = avro().serializer().to_bytes(&Before { name: Some("Ann".into()) }).unwrap();
    assert_eq!(
        read(avro::<Before>().schema(), &bytes),
        After { name: Some("Ann".into()), address: None }
    );

    // Format version 2 numbered such names in the order of the fields.
    let both = After { name: Some("Ann".into()), address: Some("Kyoto".into()) };
    let numbered =
        avro::<After>().schema().replace("_u4f4f_u6240", "__").replace("_u540d_u524d", "___2");
    assert_ne!(numbered, avro::<After>().schema());
    assert_eq!(read(&numbered, &avro().serializer().to_bytes(&both).unwrap()), both);
}
