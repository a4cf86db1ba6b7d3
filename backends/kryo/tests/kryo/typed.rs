use std::collections::{BTreeMap, BTreeSet, HashMap};

use typeloom::java::{self, BigDecimal, LocalDate, LocalDateTime, LocalTime};
use typeloom::kryo::Kryo;
use typeloom::{ExecutionConfig, Instance, Snapshot, Struct, TypeInfo, Value};
use typeloom_compat_tests::vectors::Case;
use uuid::Uuid;

use crate::support::*;

#[derive(Clone, Debug, PartialEq, TypeInfo)]
#[type_info(name = "com.example.kryo.Item")]
struct Item {
    sku: Option<String>,
    quantity: i32,
    price: Option<BigDecimal>,
}

#[derive(Clone, Debug, PartialEq, TypeInfo)]
#[type_info(name = "com.example.kryo.Status")]
enum Status {
    #[type_info(rename = "SHIPPED")]
    Shipped,
    #[type_info(rename = "PAID")]
    Paid,
    #[type_info(rename = "NEW")]
    New,
}

#[derive(Debug, PartialEq, TypeInfo)]
#[type_info(name = "com.example.kryo.Model$Order")]
struct Order<I: TypeInfo> {
    id: i64,
    items: Option<Vec<Option<I>>>,
    status: Option<Status>,
    #[type_info(rename = "zLast")]
    last: Option<String>,
}

/// Reads the case, and shows that writing the Rust values gives what Java had.
fn round_trip<T: TypeInfo + std::fmt::Debug>(case: &Case) -> Vec<T> {
    let records = restored::<T>(case).expect(&case.name);
    let serializer = config(case).create_serializer_for::<T>(&snapshot(case)).expect(&case.name);
    for (record, expected) in records.iter().zip(values(case)) {
        let bytes = serializer.to_bytes(record).expect(&case.name);
        assert_eq!(dynamic(case).deserialize(&bytes).expect(&case.name), expected, "{}", case.name);
    }
    records
}

#[test]
fn a_list_of_objects_is_read_and_written_as_the_job_does() {
    let case = case("1.20/list-of-items");
    let orders = round_trip::<Order<Item>>(&case);
    let item = orders[0].items.as_ref().unwrap()[0].clone().unwrap();
    let expected = &case.json_lines("values.jsonl")[0]["items"][0];
    assert_eq!(item.sku.as_deref(), expected["sku"].as_str());
    assert_eq!(Some(item.quantity.into()), expected["quantity"].as_i64());

    let serializer = config(&case).create_serializer_for(&snapshot(&case)).unwrap();
    assert!(case.bytes("data.bin").starts_with(&serializer.to_bytes(&orders[0]).unwrap()));
    assert_eq!(round_trip::<Order<Item>>(&crate::support::case("2.3/list-of-items"))[0], orders[0]);
}

#[test]
fn the_classes_of_the_jdk_need_no_jar() {
    #[derive(Debug, TypeInfo)]
    #[type_info(name = "com.example.kryo.Model$Maps")]
    struct Maps {
        counts: Option<HashMap<Option<String>, Option<i64>>>,
        tags: Option<BTreeSet<Option<String>>>,
        #[type_info(rename = "zLast")]
        last: Option<String>,
    }
    let case = case("1.20/pojo-map-set-fields");
    let mut config = ExecutionConfig::new();
    assert_fails(config.restore::<Maps>(&snapshot(&case)).map(drop), &["counts", "Kryo"]);
    config.register_backend(Kryo::v2());
    let maps = config
        .restore::<Maps>(&snapshot(&case))
        .unwrap()
        .reader(&case.bytes("data.bin")[..])
        .next()
        .unwrap()
        .unwrap();
    let expected = &case.json_lines("values.jsonl")[0]["counts"][0];
    assert_eq!(maps.counts.unwrap()[&expected[0].as_str().map(String::from)], expected[1].as_i64());
}

#[test]
fn uuids_optionals_and_times_are_their_rust_types() {
    #[derive(Debug, TypeInfo)]
    #[type_info(name = "com.example.kryo.Model$Ids")]
    struct Ids {
        id: Option<Uuid>,
        note: Option<String>,
        #[type_info(rename = "zLast")]
        last: Option<String>,
    }
    #[derive(Debug, TypeInfo)]
    #[type_info(name = "com.example.kryo.Model$Times")]
    struct Times {
        day: Option<LocalDate>,
        local: Option<LocalDateTime>,
        time: Option<LocalTime>,
        #[type_info(rename = "zLast")]
        last: i32,
    }
    for case in in_both("pojo-uuid-optional") {
        let serializer = config(&case).create_serializer_for::<Ids>(&snapshot(&case)).unwrap();
        for (ids, expected) in
            restored::<Ids>(&case).unwrap().iter().zip(case.json_lines("values.jsonl"))
        {
            assert_eq!(ids.id.map(|id| id.to_string()).as_deref(), expected["id"].as_str());
            assert_eq!(ids.note.as_deref(), expected["note"].as_str());
            assert_eq!(
                serializer.deserialize(&serializer.to_bytes(ids).unwrap()).unwrap().note,
                ids.note
            );
        }
    }
    for case in in_both("pojo-java-time") {
        assert_eq!(
            round_trip::<Times>(&case)[0].day.unwrap().to_string(),
            case.json_lines("values.jsonl")[0]["day"]
        );
    }
}

#[test]
fn each_collection_is_written_as_the_class_that_java_declares() {
    #[derive(Debug, TypeInfo)]
    #[type_info(name = "com.example.kryo.Model$Sequences")]
    struct Sequences {
        array: Option<Vec<Option<String>>>,
        deque: Option<Vec<i32>>,
        linked: Option<java::List<Option<f64>>>,
        queue: Option<Vec<i64>>,
        #[type_info(rename = "zLast")]
        last: i32,
    }
    for case in in_both("pojo-sequences") {
        assert!(!round_trip::<Sequences>(&case).is_empty());
    }
}

#[test]
fn the_jar_gives_the_type_arguments_of_a_pojos_field() {
    #[derive(Debug, TypeInfo)]
    #[type_info(name = "com.example.kryo.Model$Nested")]
    struct Nested<T: TypeInfo> {
        rows: Vec<BTreeMap<String, Vec<T>>>,
    }

    // Java has `List<Map<String, Set<Long>>>`.
    let case = case("1.20/pojo-nested-collections");
    let serializer = config(&case).create_serializer_for::<Nested<u32>>(&snapshot(&case)).unwrap();
    let bytes =
        serializer.to_bytes(&Nested { rows: vec![[("k".into(), vec![7])].into()] }).unwrap();
    let Value::Struct(nested) = dynamic(&case).deserialize(&bytes).unwrap() else {
        panic!("a POJO")
    };
    let set = Instance::new("java.util.HashSet", vec![Value::Long(7)].into());
    assert_eq!(nested.get("rows"), Some(&vec![Value::Map(vec![("k".into(), set.into())])].into()));
    assert_fails(restored::<Nested<String>>(&case), &["rows", "Long -> String"]);
}

#[test]
fn fields_are_matched_by_name() {
    #[derive(Debug, PartialEq, TypeInfo)]
    #[type_info(name = "Article", alias = "com.example.kryo.Item")]
    struct Article {
        #[type_info(alias = "quantity")]
        count: i64,
        note: Option<String>,
    }
    for case in in_both("list-of-items") {
        let counts = |items: Vec<Option<Item>>| {
            items
                .into_iter()
                .map(|item| item.map(|item| Article { count: item.quantity.into(), note: None }))
                .collect()
        };
        let expected: Vec<Option<Vec<_>>> = restored::<Order<Item>>(&case)
            .unwrap()
            .into_iter()
            .map(|order| order.items.map(counts))
            .collect();
        assert_eq!(
            Vec::from_iter(
                restored::<Order<Article>>(&case).unwrap().into_iter().map(|order| order.items)
            ),
            expected
        );
    }
}

#[test]
fn a_type_that_does_not_match_is_refused() {
    #[derive(Debug, TypeInfo)]
    struct Unnamed {
        quantity: i32,
    }
    #[derive(Debug, TypeInfo)]
    #[type_info(name = "com.example.kryo.Item")]
    struct Narrow {
        quantity: i16,
    }
    #[derive(Debug, TypeInfo)]
    #[type_info(name = "com.example.kryo.Tag")]
    struct Tag {
        weight: i32,
    }
    #[derive(Debug, TypeInfo)]
    #[type_info(name = "com.example.kryo.Model$Event")]
    struct Event {
        attributes: Option<HashMap<String, Option<i64>>>,
    }
    let orders = case("1.20/list-of-items");
    assert_fails(restored::<Order<Unnamed>>(&orders), &["items", "Unnamed", "type_info(alias"]);
    let mut without_jar = ExecutionConfig::new();
    without_jar.register_backend(Kryo::v2());
    assert_fails(
        without_jar.restore::<Order<Item>>(&snapshot(&orders)).map(drop),
        &["items", "com.example.kryo.Item", "Kryo::with_classes"],
    );
    assert_fails(restored::<Order<Narrow>>(&orders), &["quantity", "Short"]);
    assert_fails(restored::<Order<Tag>>(&orders), &["items[0]", "Item", "Tag"]);
    assert_fails(restored::<Order<String>>(&orders), &["items", "Item", "String"]);
    for case in in_both("map-boxes") {
        assert_fails(restored::<Event>(&case), &["attributes[", "Long"]);
    }
}

#[test]
fn an_object_of_a_subclass_is_never_cut_down() {
    #[derive(Debug, TypeInfo)]
    #[type_info(name = "com.example.kryo.Circle")]
    struct Circle {
        radius: f64,
    }
    #[derive(Debug, TypeInfo)]
    #[type_info(name = "com.example.kryo.Drawing")]
    struct Drawing {
        circles: Option<Vec<Option<Circle>>>,
    }
    for case in in_both("class-subclass-fields") {
        assert_eq!(restored::<Drawing>(&case).unwrap()[0].circles.as_ref().unwrap().len(), 3);

        let Value::Struct(mut drawing) = values(&case).remove(0) else { panic!("a Drawing") };
        let fields = [
            ("id", 1.into()),
            ("inner", 1.0.into()),
            ("name", Value::Null),
            ("super.name", Value::Null),
            ("radius", 2.0.into()),
        ];
        let circles = drawing.names().iter().position(|name| name == "circles").unwrap();
        drawing.values_mut()[circles] =
            Value::List(vec![Struct::new("com.example.kryo.Ring", fields).into()]);
        let bytes = dynamic(&case).to_bytes(&drawing.into()).unwrap();
        let reader = config(&case).restore::<Drawing>(&snapshot(&case)).unwrap();
        assert_fails(reader.deserialize(&bytes), &["circles[0]", "Ring", "Circle"]);
    }
}

#[derive(Debug, PartialEq, TypeInfo)]
#[type_info(name = "com.example.kryo.Primitives")]
struct Primitives {
    z: bool,
    b: i8,
    c: java::Char,
    s: i16,
    i: i32,
    l: i64,
    f: f32,
    d: f64,
}

fn forcing(kryo: Kryo) -> ExecutionConfig {
    let mut config = ExecutionConfig::new();
    config.register_backend(kryo).force_backend("kryo");
    config
}

#[test]
fn a_forced_struct_is_written_as_its_java_twin() {
    for (case, kryo) in in_both("class-primitives").iter().zip([Kryo::v2(), Kryo::v5()]) {
        let serializer = forcing(kryo).create_serializer::<Primitives>().unwrap();
        let records = restored::<Option<Primitives>>(case).unwrap();
        let write = |record: &Option<_>| {
            record.as_ref().map_or(vec![0], |record| serializer.to_bytes(record).unwrap())
        };
        assert_eq!(records.iter().flat_map(write).collect::<Vec<_>>(), case.bytes("data.bin"));
        assert_eq!(serializer.snapshot().to_flink().unwrap(), case.bytes("snapshot.bin"));
    }
}

#[test]
fn a_forced_struct_needs_no_jar_to_be_read_again() {
    #[derive(Debug, PartialEq, TypeInfo)]
    struct Everything {
        items: Vec<Item>,
        by_name: BTreeMap<String, java::List<Status>>,
        tags: BTreeSet<i16>,
        pair: (String, Option<i64>),
        bytes: Vec<u8>,
        numbers: Vec<f32>,
        id: Uuid,
        day: LocalDate,
        next: Option<Box<Everything>>,
    }
    let everything = |next| Everything {
        items: vec![Item {
            sku: Some("é😀".into()),
            quantity: -1,
            price: Some(BigDecimal::new(-129, 2)),
        }],
        by_name: [("a".into(), java::List(vec![Status::Paid, Status::New]))].into(),
        tags: [1, -2].into(),
        pair: (String::new(), None),
        bytes: vec![0, 255],
        numbers: vec![0.5],
        id: Uuid::from_u128(u128::MAX - 7),
        day: LocalDate::new(-1, 2, 3).unwrap(),
        next,
    };
    let record = everything(Some(everything(None).into()));
    for config in [Kryo::v2(), Kryo::v5()].map(forcing) {
        let serializer = config.create_serializer::<Everything>().unwrap();
        let bytes = serializer.to_bytes(&record).unwrap();
        assert_eq!(serializer.deserialize(&bytes).unwrap(), record);

        let snapshot = Snapshot::from_json(&serializer.snapshot().to_json()).unwrap();
        assert_eq!(
            config.restore::<Everything>(&snapshot).unwrap().deserialize(&bytes).unwrap(),
            record
        );
        let dynamic = snapshot.create_serializer(&config).unwrap();
        assert_eq!(dynamic.to_bytes(&dynamic.deserialize(&bytes).unwrap()).unwrap(), bytes);
    }
}

#[test]
fn a_type_with_no_java_twin_cannot_be_forced() {
    #[derive(Debug, TypeInfo)]
    struct Counted {
        count: u64,
    }
    assert_fails(forcing(Kryo::v5()).create_serializer::<Counted>().map(drop), &["count", "u64"]);
}
