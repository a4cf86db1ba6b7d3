//! The types that a Cargo feature makes native, and a record that was stored while they fell back.
//!
//! `.ci/run` runs this both with the default features and with all.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};
use std::num::{NonZeroU8, NonZeroU64};
use std::path::PathBuf;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use ahash::{AHashMap, AHashSet};
use bytes::BytesMut;
use compact_str::CompactString;
use hashbrown::{HashMap, HashSet};
use ordered_float::{NotNan, OrderedFloat};
use smallvec::{SmallVec, smallvec};
use smol_str::SmolStr;
use typeloom::{ExecutionConfig, Snapshot, TypeInfo};

const SNAPSHOT: &str = include_str!("fixtures/fallen-back.json");
const RECORD: &[u8] = include_bytes!("fixtures/fallen-back.bin");

#[derive(TypeInfo, Debug, PartialEq)]
struct Service {
    times: (time::Date, time::Time, time::PrimitiveDateTime, time::UtcDateTime),
    at: time::OffsetDateTime,
    lag: time::Duration,
    name: SmolStr,
    names: Vec<Option<CompactString>>,
    few: SmallVec<[SmolStr; 2]>,
    digest: SmallVec<[u8; 4]>,
    counts: HashMap<String, i64>,
    ids: Option<HashSet<i32>>,
    weights: AHashMap<SmolStr, OrderedFloat<f64>>,
    tags: AHashSet<String>,
    scores: Vec<NotNan<f32>>,
    page: url::Url,
    body: BytesMut,
    timeout: Option<Duration>,
    seen: SystemTime,
    addresses: (IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr),
    peers: std::collections::BTreeMap<IpAddr, NonZeroU64>,
    levels: Vec<NonZeroU8>,
    file: PathBuf,
}

fn service() -> Service {
    let at = time::OffsetDateTime::from_unix_timestamp(1_700_000_000).unwrap();
    let ip = Ipv4Addr::new(10, 0, 0, 1);
    Service {
        times: (at.date(), at.time(), at.date().with_time(at.time()), at.to_utc()),
        at,
        lag: time::Duration::milliseconds(-1500),
        name: "é".into(),
        names: vec![None, Some("b".into())],
        few: smallvec!["c".into()],
        digest: smallvec![1, 200],
        counts: [("d".into(), 4)].into(),
        ids: Some([5].into()),
        weights: [("e".into(), OrderedFloat(0.5))].into(),
        tags: ["f".into()].into(),
        scores: vec![NotNan::new(1.5).unwrap()],
        page: "https://example.com/a?b".parse().unwrap(),
        body: BytesMut::from("body"),
        timeout: Some(Duration::MAX),
        seen: UNIX_EPOCH + Duration::from_millis(1500),
        addresses: (ip.into(), ip, Ipv6Addr::LOCALHOST, (ip, 80).into()),
        peers: [(ip.into(), NonZeroU64::MAX)].into(),
        levels: vec![NonZeroU8::MAX],
        file: "logs/today".into(),
    }
}

#[test]
fn the_stored_record_is_restored() {
    let old = Snapshot::from_json(SNAPSHOT).unwrap();
    let restored = ExecutionConfig::new().restore::<Service>(&old).unwrap();
    assert_eq!(restored.deserialize(RECORD).unwrap(), service());
}

#[cfg(not(feature = "std-types"))]
#[test]
fn without_the_features_no_byte_has_changed() {
    let serializer = ExecutionConfig::new().create_serializer().unwrap();
    assert_eq!(serializer.to_bytes(&service()).unwrap(), RECORD);
    assert_eq!(serializer.snapshot().to_json(), SNAPSHOT);
}

#[cfg(feature = "std-types")]
#[test]
fn with_the_features_nothing_falls_back() {
    let serializer = ExecutionConfig::new().disable_generic_types().create_serializer().unwrap();
    typeloom::testing::check_serializer(&serializer, &[service()]);
}

#[test]
fn a_field_that_is_marked_generic_has_the_same_bytes_with_and_without_the_features() {
    #[derive(TypeInfo, Debug, PartialEq)]
    struct Kept(#[type_info(generic)] Ipv4Addr, #[type_info(generic)] Vec<Option<Duration>>);
    #[derive(TypeInfo, Debug, PartialEq)]
    struct Local(#[type_info(generic)] time::OffsetDateTime);

    let config = ExecutionConfig::new();
    let serializer = config.create_serializer().unwrap();
    let kept = Kept(Ipv4Addr::LOCALHOST, vec![Some(Duration::from_secs(1))]);
    let bytes = serializer.to_bytes(&kept).unwrap();
    assert_eq!(bytes, b"\x05\x94\x7f\0\0\x01\x0f\x91\x82\xa4secs\x01\xa5nanos\x00");
    assert_eq!(serializer.deserialize(&bytes).unwrap(), kept);

    let offset = time::UtcOffset::from_hms(2, 0, 0).unwrap();
    let serializer = config.create_serializer().unwrap();
    let bytes = serializer.to_bytes(&Local(service().at.to_offset(offset))).unwrap();
    assert_eq!(serializer.deserialize(&bytes).unwrap().0.offset(), offset);
}
