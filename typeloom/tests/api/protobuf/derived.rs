//! Derived types under their own schemas.

use std::collections::{BTreeMap, BTreeSet};

use chrono::{DateTime, NaiveDate, Utc};
use prost::Message;
use prost_reflect::{DynamicMessage, MessageDescriptor, ReflectMessage};
use typeloom::java::BigDecimal;
use typeloom::protobuf::Files;
use typeloom::{ErrorKind, Value};

use super::*;
use crate::support::{Foreign, check_under, config, foreign};

#[derive(TypeInfo, Clone, Debug, PartialEq)]
#[type_info(name = "shop.Order")]
struct Order {
    #[type_info(number = 1)]
    id: u64,
    #[type_info(number = 2)]
    note: Option<String>,
    #[type_info(number = 3)]
    placed: DateTime<Utc>,
    #[type_info(number = 4)]
    counts: Vec<i16>,
    #[type_info(number = 5)]
    status: Status,
    #[type_info(number = 6)]
    payments: Vec<Payment>,
    #[type_info(number = 7)]
    grid: Vec<Vec<f64>>,
    #[type_info(number = 300)]
    prices: BTreeMap<String, Option<i32>>,
    delivery: Option<Delivery>,
}

#[derive(TypeInfo, Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Status {
    #[type_info(number = 1)]
    Open,
    #[type_info(number = -2)]
    PaidInFull,
}

#[derive(TypeInfo, Clone, Debug, PartialEq)]
enum Payment {
    #[type_info(number = 1)]
    Cash,
    #[type_info(number = 2)]
    Card {
        #[type_info(number = 1)]
        last4: String,
    },
    #[type_info(number = 3)]
    Points(u32, bool),
}

#[derive(TypeInfo, Clone, Debug, PartialEq)]
enum Delivery {
    #[type_info(number = 10)]
    Store(i32),
    #[type_info(number = 11)]
    Parcels(Vec<String>),
}

fn orders() -> Vec<Order> {
    let empty = Order {
        id: 0,
        note: None,
        placed: DateTime::UNIX_EPOCH,
        counts: vec![],
        status: Status::Open,
        payments: vec![],
        grid: vec![],
        prices: BTreeMap::new(),
        delivery: None,
    };
    let full = Order {
        id: u64::MAX,
        note: Some(String::new()),
        placed: DateTime::from_timestamp(-1, 5).unwrap(),
        counts: (-100..100).collect(),
        status: Status::PaidInFull,
        payments: vec![
            Payment::Cash,
            Payment::Card { last4: "é".repeat(200) },
            Payment::Points(0, true),
        ],
        grid: vec![vec![], vec![-0.0, 1.5]],
        prices: [(String::new(), None), ("tea".into(), Some(0))].into(),
        delivery: Some(Delivery::Parcels(vec![String::new()])),
    };
    vec![Order { delivery: Some(Delivery::Store(0)), ..empty.clone() }, empty, full]
}

#[test]
fn the_schema_is_plain_proto3() {
    let protobuf = own::<Order>();
    assert_eq!(protobuf.message_name(), "shop.Order");
    assert_eq!(protobuf.schema(), include_str!("order.proto"));
}

#[test]
fn another_library_reads_each_message_and_what_it_writes_reads_back() {
    let protobuf = own::<Order>();
    let descriptor = Files::new(protobuf.schema()).message("shop.Order").unwrap();
    let by_name = under::<Order>(&protobuf.schema().replace("message Order", "message M")).unwrap();
    for order in orders() {
        let bytes = protobuf.serializer().to_bytes(&order).unwrap();
        let theirs = DynamicMessage::decode(descriptor.clone(), &bytes[..]).unwrap();
        assert_eq!(theirs.unknown_fields().count(), 0);
        assert_eq!(theirs.get_field_by_name("id").unwrap().as_u64(), Some(order.id));
        assert_eq!(protobuf.serializer().deserialize(&theirs.encode_to_vec()).unwrap(), order);
        assert_eq!(by_name.to_bytes(&order).unwrap(), bytes);
        assert_eq!(by_name.deserialize(&bytes).unwrap(), order);
    }
}

#[derive(TypeInfo, Clone, Debug, PartialEq)]
struct Holder<T> {
    #[type_info(number = 1)]
    value: T,
}

#[track_caller]
fn check<T: TypeInfo + Clone + PartialEq + std::fmt::Debug>(values: &[T]) {
    let held = Vec::from_iter(values.iter().cloned().map(|value| Holder { value }));
    check_under(&config(|config| config.force_backend("protobuf")), &held);
    let whole = own::<T>();
    let described =
        Protobuf::with_schema(whole.schema(), whole.message_name(), &ExecutionConfig::new())
            .unwrap();
    for value in values {
        let bytes = whole.serializer().to_bytes(value).unwrap();
        assert_eq!(&whole.serializer().deserialize(&bytes).unwrap(), value);
        let dynamic = described.serializer();
        assert_eq!(dynamic.to_bytes(&dynamic.deserialize(&bytes).unwrap()).unwrap(), bytes);
    }
}

#[derive(TypeInfo, Clone, Debug, PartialEq)]
struct Tree {
    #[type_info(number = 1, rename = "ноша")]
    load: Result<(), char>,
    #[type_info(number = 2)]
    left: Option<Box<Tree>>,
    #[type_info(number = 3, list)]
    others: Vec<Option<Tree>>,
    #[type_info(number = 4)]
    opaque: Foreign,
}

#[test]
fn every_kind_of_type_has_a_form() {
    check(&orders());
    check(&[(i8::MIN, u8::MAX, i16::MIN, u16::MAX), (0, 0, 0, 0)]);
    check(&[(i32::MIN, u32::MAX, i64::MIN, u64::MAX, i128::MIN, u128::MAX), (0, 0, 0, 0, 0, 0)]);
    check(&[(f32::MAX, f64::MIN_POSITIVE, true, '抹', ()), (0.0, 0.0, false, '\0', ())]);
    check(&[vec![0u8, 255], vec![]]);
    check(&[None, Some(None), Some(Some(0))]);
    check(&[None, Some(vec![]), Some(vec![None, Some(Status::Open)])]);
    check(&[BTreeSet::from([(1, "a".to_owned())]), BTreeSet::new()]);
    check(&[BTreeMap::from([(Status::Open, vec![1u64]), (Status::PaidInFull, vec![])])]);
    check(&[BTreeMap::from([(false, BTreeMap::from([(0, DateTime::<Utc>::UNIX_EPOCH)]))])]);
    check(&[[[1i32, 2], [3, 4]]]);
    check(&[(uuid::Uuid::from_u128(7), NaiveDate::MAX, "-1.50".parse::<BigDecimal>().unwrap())]);
    check(&[DateTime::<Utc>::UNIX_EPOCH, DateTime::<Utc>::MAX_UTC]);
    let leaf = Tree { load: Ok(()), left: None, others: vec![], opaque: foreign(0) };
    check(&[Tree {
        load: Err('x'),
        left: Some(leaf.clone().into()),
        others: vec![None, Some(leaf)],
        opaque: foreign(1),
    }]);
}

#[test]
fn a_missing_or_faulty_number_is_refused_with_its_path() {
    #[derive(TypeInfo)]
    struct Unnumbered {
        city: String,
    }
    #[derive(TypeInfo)]
    enum Level {
        Low,
    }
    #[derive(TypeInfo)]
    struct Reserved {
        #[type_info(number = 19000)]
        id: i32,
    }
    #[derive(TypeInfo)]
    struct Clash {
        #[type_info(number = 10)]
        a: i32,
        delivery: Delivery,
    }
    let config = ExecutionConfig::new();
    assert_refused(
        Protobuf::<Holder<Option<Unnumbered>>>::new(&config),
        "value.city",
        "number = N",
    );
    assert_refused(Protobuf::<Holder<Level>>::new(&config), "value.Low", "number = N");
    assert_refused(Protobuf::<Reserved>::new(&config), "id", "outside 19000");
    assert_refused(Protobuf::<Clash>::new(&config), "delivery.Store", "has the number 10");
    let forced = config.clone().force_backend("protobuf").create_serializer::<(i32, Unnumbered)>();
    assert_refused(forced, "f1.city", "number = N");
}

#[test]
fn a_value_that_is_left_out_is_its_default_only_where_that_is_certain() {
    assert_eq!(own::<Holder<Holder<i32>>>().serializer().deserialize(&[]).unwrap().value.value, 0);
    assert_refused(
        own::<Holder<DateTime<Utc>>>().serializer().deserialize(&[]),
        "value",
        "`Option`",
    );
    assert_refused(own::<Holder<Payment>>().serializer().deserialize(&[]), "value", "`Option`");
    assert_refused(
        own::<Holder<Status>>().serializer().deserialize(&[]),
        "value",
        "has the number 0",
    );
    assert_refused(
        own::<Holder<u8>>().serializer().deserialize(&[8, 0x80, 2]),
        "value",
        "256 is no",
    );
}

#[test]
fn a_stream_of_bare_messages_needs_lengths() {
    let serializer = own::<Holder<i32>>().serializer().clone();
    let values = [Holder { value: 0 }, Holder { value: 7 }];
    let mut bare = serializer.writer(Vec::new());
    bare.write(&values[1]).unwrap();
    assert_refused(bare.write(&values[1]), "", "length_prefixed");
    let bare = bare.finish().unwrap();
    assert_eq!(Vec::from_iter(serializer.reader(&bare[..]).map(Result::unwrap)), values[1..]);

    let mut framed = serializer.writer(Vec::new()).length_prefixed();
    values.iter().for_each(|value| framed.write(value).unwrap());
    let framed = framed.finish().unwrap();
    assert_eq!(framed, [0, 0, 0, 0, 0, 0, 0, 2, 8, 7]);
    let read = |bytes| serializer.reader(bytes).length_prefixed().collect::<Result<Vec<_>>>();
    assert_eq!(read(&framed[..]).unwrap(), values);
    for cut in [2, 6, 8, 9] {
        assert_eq!(read(&framed[..cut]).unwrap_err().kind(), ErrorKind::UnexpectedEnd);
    }
}

#[test]
fn a_bare_message_is_not_cut_at_a_buffer_or_at_the_limit() {
    let value = Holder { value: vec![String::new(); 100_000] };
    let serializer = own::<Holder<Vec<String>>>().serializer().clone();
    let bytes = serializer.to_bytes(&value).unwrap();
    assert_eq!(Vec::from_iter(serializer.reader(&bytes[..]).map(Result::unwrap)), [value]);

    let limited =
        Protobuf::<Holder<Vec<String>>>::new(&config(|config| config.set_max_record_bytes(100)))
            .unwrap();
    assert_eq!(
        limited.serializer().deserialize_next(&mut &bytes[..]).unwrap_err().kind(),
        ErrorKind::LimitExceeded
    );
}

#[derive(Clone, PartialEq, Message)]
struct Reflected {
    #[prost(sint32, tag = "1")]
    x: i32,
}

impl ReflectMessage for Reflected {
    fn descriptor(&self) -> MessageDescriptor {
        Files::new("syntax = 'proto3'; message Point { sint32 x = 1; }").message("Point").unwrap()
    }
}

typeloom::impl_type_info!(protobuf: Reflected);

#[test]
fn a_prost_message_that_brings_its_descriptor_is_seen_into() {
    let config = ExecutionConfig::new();
    let serializer = config.create_serializer::<(i8, Reflected)>().unwrap();
    let bytes = serializer.to_bytes(&(7, Reflected { x: -2 })).unwrap();
    assert_eq!(bytes, [7, 2, 8, 3]);
    let stored = Snapshot::from_json(&serializer.snapshot().to_json()).unwrap();
    let Value::Tuple(parts) =
        stored.create_serializer(&config).unwrap().deserialize(&bytes).unwrap()
    else {
        panic!()
    };
    assert!(matches!(&parts[1], Value::Struct(point) if point.get("x") == Some(&Value::Int(-2))));
    assert!(config.explain(&stored).to_string().contains("x"));

    #[derive(TypeInfo, Debug, PartialEq)]
    struct Point {
        x: i64,
    }
    assert_eq!(
        config.restore::<(i8, Point)>(&stored).unwrap().deserialize(&bytes).unwrap(),
        (7, Point { x: -2 })
    );
    assert_eq!(
        config.restore::<(i8, Reflected)>(&stored).unwrap().deserialize(&bytes).unwrap().1.x,
        -2
    );
}

#[test]
fn keys_and_views_see_inside() {
    let config = ExecutionConfig::new();
    let serializer = dynamic("message M { string name = 1; sint64 id = 2; }");
    let bytes = [0x10, 13, 0x0a, 1, b'a'];
    let native = config.create_comparator::<(i64,)>(&["f0"]).unwrap();
    let comparator = serializer.create_comparator(&["id"]).unwrap();
    let key_group = native.key_group(&(-7,), 32768);
    assert_eq!(comparator.key_group(&serializer.deserialize(&bytes).unwrap(), 32768), key_group);
    assert_eq!(comparator.serialized_key(&bytes).unwrap().key_group(32768), key_group);
    assert_eq!(serializer.create_view::<i64>("id").unwrap().read(&bytes).unwrap(), -7);

    let derived = own::<Order>().serializer().clone();
    let bytes = derived.to_bytes(&orders()[2]).unwrap();
    assert_eq!(
        derived.create_view::<Status>("status").unwrap().read(&bytes).unwrap(),
        Status::PaidInFull
    );
}
