//! The types of the usual crates and of std, each against the type that it stands for.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::fmt::Debug;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr, SocketAddrV6};
use std::num::NonZero;
use std::path::PathBuf;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use ordered_float::{NotNan, OrderedFloat};
use smallvec::{SmallVec, smallvec};
use smol_str::SmolStr;
use typeloom::avro::Avro;
use typeloom::protobuf::Protobuf;
use typeloom::{ExecutionConfig, TypeInfo, TypeInformation, java};

use crate::support::*;

trait Sample: TypeInfo + Clone + PartialEq + Debug {}

impl<T: TypeInfo + Clone + PartialEq + Debug> Sample for T {}

#[derive(TypeInfo, Clone, Debug, PartialEq)]
#[type_info(name = "Places")]
struct Places<T> {
    #[type_info(number = 1)]
    alone: T,
    #[type_info(number = 2)]
    optional: Option<T>,
    #[type_info(number = 3)]
    several: Vec<T>,
}

fn in_places<T: Clone>(value: &T) -> Places<T> {
    Places { alone: value.clone(), optional: Some(value.clone()), several: vec![value.clone(); 2] }
}

/// Checks that the two have the same descriptor, and the same bytes under each backend.
#[track_caller]
fn stands_for<T: Sample, Twin: Sample>(value: T, twin: Twin) {
    assert_eq!(TypeInformation::of::<T>(), TypeInformation::of::<Twin>());
    let (ours, theirs) = (in_places(&value), in_places(&twin));
    for config in configs().into_iter().chain([config(|config| config.force_backend("protobuf"))]) {
        let bytes = config.create_serializer().unwrap().to_bytes(&theirs).unwrap();
        let serializer = config.create_serializer().unwrap();
        assert_eq!(serializer.to_bytes(&ours).unwrap(), bytes, "{value:?} under {config:?}");
        typeloom::testing::check_serializer(&serializer, std::slice::from_ref(&ours));
    }
}

/// The same, and that both are in the same key group.
#[track_caller]
fn is_key_like<T: Sample, Twin: Sample>(value: T, twin: Twin) {
    fn key_group<T: Sample>(value: &T) -> u32 {
        let keys = ExecutionConfig::new().create_comparator(&["value"]).unwrap();
        let holder = Holder { value: value.clone() };
        assert!(keys.compare(&holder, &holder).is_eq());
        keys.key_group(&holder, 32_768)
    }
    assert_eq!(key_group(&value), key_group(&twin));
    stands_for(value, twin);
}

fn parsed<T: std::str::FromStr<Err: Debug>>(text: &str) -> T {
    text.parse().unwrap()
}

#[test]
fn texts_are_strings() {
    for text in ["", "short", "é中😀", &"long ".repeat(20)] {
        is_key_like(SmolStr::new(text), text.to_owned());
        is_key_like(compact_str::CompactString::new(text), text.to_owned());
        is_key_like(PathBuf::from(text), text.to_owned());
    }
    fn printed<T: Sample + std::str::FromStr<Err: Debug>>(text: &str) {
        is_key_like(parsed::<T>(text), text.to_owned());
    }
    printed::<url::Url>("https://example.com/a?b#c");
    printed::<IpAddr>("::ffff:10.0.0.1");
    for text in ["255.0.10.1", "100.99.9.105", "255.255.255.255", "0.0.0.0"] {
        printed::<Ipv4Addr>(text);
    }
    printed::<Ipv6Addr>("1:2::8");
    printed::<SocketAddr>("[ffff:ffff:ffff:ffff:ffff:ffff:ffff:ffff%4294967295]:65535");
}

#[test]
fn times_are_javas() {
    let at = time::UtcDateTime::from_unix_timestamp_nanos(-1_500_000_000).unwrap();
    let instant: java::Instant = parsed("1969-12-31T23:59:58.500Z");
    is_key_like(at, instant);
    is_key_like(time::OffsetDateTime::from(at), instant);
    is_key_like(UNIX_EPOCH - Duration::from_millis(1500), instant);
    is_key_like(
        UNIX_EPOCH - Duration::from_secs(1),
        parsed::<java::Instant>("1969-12-31T23:59:59Z"),
    );
    is_key_like(UNIX_EPOCH + Duration::from_nanos(100), java::Instant::new(0, 100).unwrap());
    is_key_like(at.date(), parsed::<java::LocalDate>("1969-12-31"));
    is_key_like(at.time(), parsed::<java::LocalTime>("23:59:58.500"));
    is_key_like(
        at.date().with_time(at.time()),
        parsed::<java::LocalDateTime>("1969-12-31T23:59:58.500"),
    );
    is_key_like(Duration::MAX, (u64::MAX, 999_999_999u32));
    is_key_like(time::Duration::milliseconds(-1500), (-1i64, -500_000_000i32));
}

#[test]
fn a_time_with_an_offset_is_ordered_and_routed_by_its_instant() {
    let keys = ExecutionConfig::new().create_comparator(&["value"]).unwrap();
    let at = |seconds, hours| {
        let time = time::OffsetDateTime::from_unix_timestamp(seconds).unwrap();
        Holder { value: time.to_offset(time::UtcOffset::from_hms(hours, 0, 0).unwrap()) }
    };
    assert!(keys.compare(&at(2, -5), &at(1, 5)).is_gt());
    assert_eq!(keys.key_group(&at(1, 5), 32_768), keys.key_group(&at(1, 0), 32_768));
    let [east, utc] = [at(1, 5), at(1, 0)];
    assert_eq!(keys.key(&east).unwrap(), keys.key(&utc).unwrap());
}

#[test]
fn wrapped_numbers_are_the_numbers() {
    is_key_like(OrderedFloat(-1.5f64), -1.5f64);
    is_key_like(NotNan::new(2.5f32).unwrap(), 2.5f32);
    is_key_like(NonZero::<i32>::MIN, i32::MIN);
    is_key_like(NonZero::<u8>::MAX, u8::MAX);
    is_key_like(NonZero::<usize>::MAX, usize::MAX);
    is_key_like(java::Uuid(7), uuid::Uuid::from_u128(7));
}

#[test]
fn collections_are_arrays_maps_and_sets() {
    for len in [0, 2, 3, 40] {
        stands_for(SmallVec::<[i64; 2]>::from_elem(7, len), vec![7i64; len]);
        stands_for(SmallVec::<[SmolStr; 2]>::from_elem("a".into(), len), vec!["a".to_owned(); len]);
        stands_for(SmallVec::<[u8; 2]>::from_elem(200, len), vec![200u8; len]);
        stands_for(bytes::BytesMut::from(&vec![200; len][..]), vec![200u8; len]);
        stands_for(VecDeque::from(vec![200u8; len]), vec![200u8; len]);
    }
    let entries = [("a".to_owned(), 1i64)];
    stands_for(hashbrown::HashMap::from(entries.clone()), BTreeMap::from(entries.clone()));
    stands_for(ahash::AHashMap::from(entries.clone()), BTreeMap::from(entries));
    stands_for(hashbrown::HashSet::from([1i32]), BTreeSet::from([1i32]));
    stands_for(ahash::AHashSet::from([1i32]), BTreeSet::from([1i32]));
}

#[test]
fn only_a_serde_only_element_of_those_collections_falls_back() {
    #[derive(TypeInfo, Debug, PartialEq)]
    struct Ours(
        SmallVec<[Foreign; 2]>,
        ahash::AHashMap<i8, Foreign>,
        hashbrown::HashMap<i8, Foreign>,
    );
    #[derive(TypeInfo)]
    struct Twin(Vec<Foreign>, BTreeMap<i8, Foreign>, BTreeMap<i8, Foreign>);

    assert_eq!(TypeInformation::of::<Ours>(), TypeInformation::of::<Twin>());
    let value = Ours(smallvec![foreign(1)], [(2, foreign(2))].into(), [(3, foreign(3))].into());
    typeloom::testing::check_serializer(&serializer(), &[value]);
}

#[test]
fn an_alias_with_the_name_of_one_of_them_still_falls_back_as_a_whole() {
    type AHashMap<K, V> = std::collections::HashMap<K, V, ahash::RandomState>;
    #[derive(TypeInfo)]
    struct Aliased(AHashMap<i8, Foreign>, i8);

    let plan = serializer::<Aliased>().explain();
    assert_eq!(plan.entry("f0").unwrap().written_by, typeloom::WrittenBy::Fallback);
}

#[test]
fn a_deep_tree_in_short_blocks_is_read_once() {
    #[derive(TypeInfo, Debug)]
    struct Node {
        kids: SmallVec<[Box<Node>; 2]>,
    }
    let datum = [vec![2; 40], vec![0], [2, 0, 0].repeat(40)].concat();
    let avro = Avro::<Node>::new(&ExecutionConfig::new()).unwrap();
    assert_eq!(avro.serializer().deserialize(&datum).unwrap().kids.len(), 2);
}

#[test]
fn somebody_elses_schemas_read_into_them() {
    #[derive(TypeInfo, Debug, PartialEq)]
    struct Visit {
        name: SmolStr,
        day: time::Date,
        hops: SmallVec<[i32; 2]>,
    }
    let schema = r#"{"type": "record", "name": "Visit", "fields": [
        {"name": "name", "type": "string"},
        {"name": "day", "type": {"type": "int", "logicalType": "date"}},
        {"name": "hops", "type": {"type": "array", "items": "int"}}]}"#;
    let config = ExecutionConfig::new();
    let day = time::Date::from_calendar_date(1970, time::Month::January, 2).unwrap();
    // The array comes in two blocks, of which the first alone would fit in place.
    let read = Avro::<Visit>::new(&config)
        .unwrap()
        .resolve(schema)
        .unwrap()
        .deserialize(b"\x02a\x02\x04\x02\x04\x02\x06\0");
    assert_eq!(read.unwrap(), Visit { name: "a".into(), day, hops: smallvec![1, 2, 3] });

    let schema = Protobuf::<Places<SystemTime>>::new(&config).unwrap().schema().to_owned();
    assert_mentions(schema, &["google.protobuf.Timestamp alone = 1"]);
}

#[test]
fn a_value_that_would_not_read_back_is_not_written() {
    #[track_caller]
    fn refused<T: Sample>(value: T, words: &[&str]) {
        for config in configs() {
            let error =
                config.create_serializer().unwrap().to_bytes(&Holder { value: value.clone() });
            assert_mentions(error.unwrap_err(), &[words, &["`value`"]].concat());
        }
    }
    let offset = time::UtcOffset::from_hms(2, 0, 0).unwrap();
    refused(time::OffsetDateTime::UNIX_EPOCH.to_offset(offset), &["to_offset(UtcOffset::UTC)"]);
    refused(SocketAddrV6::new(Ipv6Addr::LOCALHOST, 80, 1, 0), &["flow label"]);
    #[cfg(unix)]
    refused(
        PathBuf::from(<std::ffi::OsStr as std::os::unix::ffi::OsStrExt>::from_bytes(b"\xff")),
        &["not Unicode"],
    );
}

#[test]
fn bytes_that_stand_for_no_value_are_not_read() {
    #[track_caller]
    fn refused<T: Sample, Twin: Sample>(value: Twin) {
        for config in configs() {
            let bytes = config.create_serializer().unwrap().to_bytes(&in_places(&value)).unwrap();
            let read = config.create_serializer::<Places<T>>().unwrap().deserialize(&bytes);
            assert_mentions(read.unwrap_err(), &["`alone"]);
        }
    }
    refused::<NonZero<i64>, _>(0i64);
    refused::<Vec<NonZero<u8>>, _>(vec![1u8, 0]);
    refused::<NotNan<f64>, _>(f64::NAN);
    refused::<Duration, _>((u64::MAX, 1_000_000_000u32));
    refused::<time::Duration, _>((1i64, -1i32));
    refused::<time::Date, _>(parsed::<java::LocalDate>("+1000000-01-01"));
    refused::<url::Url, _>("no url".to_owned());
    refused::<IpAddr, _>("10.0.0".to_owned());
}
