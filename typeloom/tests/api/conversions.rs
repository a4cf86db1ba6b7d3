//! `via`, `text`, `other`, and how far a field's attribute reaches.

use std::collections::{BTreeMap, BTreeSet};
use std::net::{IpAddr, Ipv4Addr};
use std::num::Wrapping;

use typeloom::java::ObjectArray;
use typeloom::{
    ErrorKind, ExecutionConfig, FactoryContext, Migration, Result, Rules, Snapshot, TypeInfo,
    TypeInfoFactory, TypeInformation, Types, Verdict,
};

use crate::support::*;

const LOCALHOST: Ipv4Addr = Ipv4Addr::LOCALHOST;

/// It has no `Clone`, so it is converted from a reference.
#[derive(TypeInfo, Debug, PartialEq)]
#[type_info(via = i16)]
struct Percent(u32);

impl TryFrom<&Percent> for i16 {
    type Error = std::num::TryFromIntError;

    fn try_from(percent: &Percent) -> Result<Self, Self::Error> {
        percent.0.try_into()
    }
}

impl TryFrom<i16> for Percent {
    type Error = std::num::TryFromIntError;

    fn try_from(number: i16) -> Result<Self, Self::Error> {
        number.try_into().map(Self)
    }
}

#[derive(TypeInfo, Clone, Debug, PartialEq)]
#[type_info(text)]
enum Host {
    Ip(IpAddr),
}

impl std::fmt::Display for Host {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let Self::Ip(ip) = self;
        ip.fmt(f)
    }
}

impl std::str::FromStr for Host {
    type Err = std::net::AddrParseError;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        text.parse().map(Self::Ip)
    }
}

/// Checks that `A` and `B` have one descriptor, and the two values the same bytes under each config.
#[track_caller]
fn assert_written_as<A, B>(value: A, twin: B)
where
    A: TypeInfo + Clone + PartialEq + std::fmt::Debug,
    B: TypeInfo,
{
    assert_eq!(text::<A>(), text::<B>());
    for config in configs() {
        let bytes = config.create_serializer().unwrap().to_bytes(&value).unwrap();
        assert_eq!(bytes, config.create_serializer().unwrap().to_bytes(&twin).unwrap());
    }
    check(&[value]);
}

#[test]
fn a_converted_type_has_the_bytes_of_the_other_and_either_direction_can_fail() {
    let host = Host::Ip(LOCALHOST.into());
    let address = || LOCALHOST.to_string();
    assert_written_as((Some(host.clone()), vec![host.clone()]), (Some(address()), vec![address()]));
    assert_written_as(Holder { value: None::<Host> }, Holder { value: None::<String> });

    for config in configs() {
        check_under(&config, &[Holder { value: vec![Percent(7)] }]);
        let percents = config.create_serializer::<Holder<Vec<Percent>>>().unwrap();
        let error = percents.to_bytes(&Holder { value: vec![Percent(1 << 20)] }).unwrap_err();
        assert_eq!((error.kind(), error.path()), (ErrorKind::InvalidValue, "value[0]"));
        let negative = config.create_serializer().unwrap().to_bytes(&Holder { value: vec![-1i16] });
        let error = percents.deserialize(&negative.unwrap()).unwrap_err();
        assert_eq!((error.kind(), error.path()), (ErrorKind::InvalidData, "value[0]"));
        assert_mentions(error, &["`Percent`", "out of range"]);
    }

    let config = ExecutionConfig::new();
    let by_host = config.create_comparator::<Holder<Host>>(&["value"]).unwrap();
    let by_text = config.create_comparator::<Holder<String>>(&["value"]).unwrap();
    assert_eq!(
        by_host.key(&Holder { value: host }).unwrap().hash_code(),
        by_text.key(&Holder { value: address() }).unwrap().hash_code()
    );
}

#[test]
fn via_and_text_on_a_field_reach_through_options_pointers_and_collections() {
    #[derive(TypeInfo, Clone, Debug, PartialEq)]
    #[type_info(name = "Peers")]
    struct Converted {
        #[type_info(text)]
        port: u16,
        #[type_info(text, list)]
        #[allow(clippy::vec_box, reason = "the conversion must reach through a `Box`")]
        all: Option<Vec<Box<Ipv4Addr>>>,
        #[type_info(text)]
        hits: BTreeMap<Ipv4Addr, Vec<u32>>,
        #[type_info(text)]
        totals: BTreeMap<String, u64>,
        #[type_info(text)]
        holders: BTreeMap<Ipv4Addr, Holder<i8>>,
        #[type_info(via = u32)]
        routes: BTreeMap<Ipv4Addr, (i8, BTreeSet<Ipv4Addr>)>,
        #[type_info(via = String)]
        whole: Option<Vec<u8>>,
        #[type_info(via = u32)]
        bits: Ipv4Addr,
    }
    #[derive(TypeInfo)]
    struct Peers {
        port: String,
        #[type_info(list)]
        all: Option<Vec<String>>,
        hits: BTreeMap<String, Vec<u32>>,
        totals: BTreeMap<String, String>,
        holders: BTreeMap<String, Holder<i8>>,
        routes: BTreeMap<u32, (i8, BTreeSet<u32>)>,
        whole: Option<String>,
        bits: u32,
    }
    let address = || LOCALHOST.to_string();
    let bits = LOCALHOST.to_bits();
    assert_written_as(
        Converted {
            port: 80,
            all: Some(vec![LOCALHOST.into()]),
            hits: [(LOCALHOST, vec![7])].into(),
            totals: [("a".into(), u64::MAX)].into(),
            holders: [(LOCALHOST, Holder { value: 1 })].into(),
            routes: [(LOCALHOST, (1, [LOCALHOST].into()))].into(),
            whole: Some(b"ab".into()),
            bits: LOCALHOST,
        },
        Peers {
            port: "80".into(),
            all: Some(vec![address()]),
            hits: [(address(), vec![7])].into(),
            totals: [("a".into(), u64::MAX.to_string())].into(),
            holders: [(address(), Holder { value: 1 })].into(),
            routes: [(bits, (1, [bits].into()))].into(),
            whole: Some("ab".into()),
            bits,
        },
    );
}

#[test]
fn conversions_work_in_generic_types() {
    #[derive(TypeInfo, Clone, Debug, PartialEq)]
    struct Generic<T, N>(#[type_info(text)] Vec<T>, #[type_info(via = u32)] Option<N>);
    #[derive(TypeInfo, Clone, Debug, PartialEq)]
    #[type_info(via = Vec<T>)]
    struct Stack<T: Clone>(Vec<T>);
    impl<T: Clone> From<Vec<T>> for Stack<T> {
        fn from(items: Vec<T>) -> Self {
            Self(items)
        }
    }
    impl<T: Clone> From<Stack<T>> for Vec<T> {
        fn from(stack: Stack<T>) -> Self {
            stack.0
        }
    }
    let twin = (vec![LOCALHOST.to_string()], Some(LOCALHOST.to_bits()));
    assert_written_as(Generic(vec![LOCALHOST], Some(LOCALHOST)), twin);
    assert_written_as(Stack(vec![1i8, 2]), vec![1i8, 2]);
}

#[test]
fn a_field_that_fell_back_restores_into_its_text() {
    #[derive(TypeInfo)]
    struct Old(Vec<serde_json::Number>);
    #[derive(TypeInfo, Debug, PartialEq)]
    struct New(#[type_info(text)] Vec<serde_json::Number>);
    let old = serializer::<Old>();
    let bytes = old.to_bytes(&Old(vec![7.into()])).unwrap();
    let restored = serializer::<New>().restore(&old.snapshot()).unwrap();
    assert_eq!(restored.deserialize(&bytes).unwrap(), New(vec![7.into()]));
}

struct Offset(i32);

impl TypeInfoFactory<Wrapping<i32>> for Offset {
    fn create_type_info(&self, _: &FactoryContext<'_>) -> Result<TypeInformation> {
        let offset = self.0;
        Ok(Types::converted(
            move |count: &Wrapping<i32>| count.0 + offset,
            move |written| Ok(Wrapping(written - offset)),
        ))
    }
}

#[test]
fn the_factory_of_a_field_reaches_as_far_and_keeps_its_own_settings() {
    #[derive(TypeInfo, Clone, Debug, PartialEq)]
    struct Peers(
        #[type_info(factory = Offset(1))] Box<Wrapping<i32>>,
        #[type_info(factory = Offset(2))] Box<Wrapping<i32>>,
        #[type_info(factory = Offset(3))] Option<BTreeMap<String, Vec<Wrapping<i32>>>>,
    );
    let zero = Wrapping(0);
    let peers = Peers(zero.into(), zero.into(), Some([("a".into(), vec![zero])].into()));
    assert_written_as(
        peers,
        (1, 2, Some(BTreeMap::from([("a".to_string(), ObjectArray(vec![3]))]))),
    );
}

#[test]
fn a_conversion_on_a_field_comes_before_a_registered_factory() {
    #[derive(TypeInfo)]
    struct Peers(#[type_info(text)] Ipv4Addr, Ipv4Addr);
    struct AsInteger;
    impl TypeInfoFactory<Ipv4Addr> for AsInteger {
        fn create_type_info(&self, _: &FactoryContext<'_>) -> Result<TypeInformation> {
            Ok(Types::converted(
                |ip: &Ipv4Addr| ip.to_bits() as i32,
                |bits| Ok((bits as u32).into()),
            ))
        }
    }
    let config = config(|config| config.register_factory::<Ipv4Addr>(AsInteger));
    let info = config.create_serializer::<Peers>().unwrap().snapshot().type_information().clone();
    assert_eq!(info, TypeInformation::of::<(String, i32)>());
}

#[derive(TypeInfo, Clone, Debug, PartialEq)]
#[type_info(name = "Color")]
enum Wide {
    Red,
    Teal,
    Green,
}

#[derive(TypeInfo, Clone, Debug, PartialEq)]
enum Color {
    Green,
    #[type_info(other)]
    Unknown,
    Red,
}

#[derive(TypeInfo, Clone, Debug, PartialEq)]
#[type_info(name = "Event")]
enum WideEvent {
    Moved { x: i64, name: String },
    Clicked(i8),
}

#[derive(TypeInfo, serde::Deserialize, Clone, Debug, PartialEq)]
#[type_info(serde)]
enum Event {
    Clicked(i8),
    #[serde(other)]
    Unknown,
}

type Old = Holder<(Vec<Wide>, Vec<WideEvent>)>;
type New = Holder<(Vec<Color>, Vec<Event>)>;

fn old_and_new() -> (Old, New) {
    let events = vec![WideEvent::Moved { x: 1, name: "a".into() }, WideEvent::Clicked(7)];
    let old = (vec![Wide::Red, Wide::Teal, Wide::Green], events);
    let new =
        (vec![Color::Red, Color::Unknown, Color::Green], vec![Event::Unknown, Event::Clicked(7)]);
    (Holder { value: old }, Holder { value: new })
}

#[test]
fn other_takes_the_variants_that_the_type_lacks_and_the_verdict_says_so() {
    let (old, new) = old_and_new();
    for config in configs() {
        let writer = config.create_serializer().unwrap();
        let reader = config.create_serializer::<New>().unwrap();
        let bytes = writer.to_bytes(&old).unwrap();
        assert_eq!(reader.restore(&writer.snapshot()).unwrap().deserialize(&bytes).unwrap(), new);

        let json = reader.snapshot().to_json();
        assert_mentions(&json, &[r#""typeloom_snapshot": 3"#, r#""other": true"#]);
        let stored = Snapshot::from_json(&json).unwrap();
        let verdict = config.check_compatibility(&writer.snapshot(), &stored, Rules::Default);
        assert_eq!(verdict.verdict(), Verdict::AfterMigration);
        assert_eq!(verdict.changes().iter().filter(|change| change.loses_data).count(), 2);
        assert_mentions(verdict, &["`Teal` is gone, and reads as `Unknown`"]);
        let as_key = config.check_compatibility(&writer.snapshot(), &stored, Rules::Key);
        assert_eq!(as_key.verdict(), Verdict::Incompatible);

        let converter =
            Migration::new(&writer.snapshot(), &stored).build(&config, &config).unwrap();
        let mut converted = Vec::new();
        converter.convert(&mut &bytes[..], &mut converted).unwrap();
        assert_eq!(reader.deserialize(&converted).unwrap(), new);
    }
    check(&[new]);
}

#[test]
fn other_takes_an_unknown_name_but_no_unknown_index_and_is_never_written_as_another() {
    let (old, new) = old_and_new();
    let by_name = config(ExecutionConfig::enable_force_generic);
    let bytes = by_name.create_serializer().unwrap().to_bytes(&old).unwrap();
    assert_eq!(by_name.create_serializer::<New>().unwrap().deserialize(&bytes).unwrap(), new);
    assert!(serializer::<Color>().deserialize(&hex("00000003")).is_err());

    let layout = serializer::<Wide>().snapshot();
    let writer = ExecutionConfig::new().create_serializer_for::<Color>(&layout).unwrap();
    assert_eq!(writer.to_bytes(&Color::Green).unwrap(), hex("00000002"));
    assert_mentions(writer.to_bytes(&Color::Unknown).unwrap_err(), &["no place"]);
}

#[cfg(feature = "avro")]
#[test]
fn other_is_the_default_of_an_avro_enum_and_takes_unknown_symbols_and_branches() {
    use typeloom::avro::Avro;

    let config = ExecutionConfig::new();
    assert_mentions(Avro::<Color>::new(&config).unwrap().schema(), &[r#""default":"Unknown""#]);
    let (old, new) = old_and_new();
    let writer = Avro::<Old>::new(&config).unwrap();
    let reader = Avro::<New>::new(&config).unwrap().resolve(writer.schema()).unwrap();
    assert_eq!(reader.deserialize(&writer.serializer().to_bytes(&old).unwrap()).unwrap(), new);

    // A branch that a variant is named for, and that does not fit it, is a fault and nothing new.
    let misfit = r#"[{"type": "fixed", "name": "Clicked", "size": 1}, "boolean"]"#;
    let reader = Avro::<Event>::new(&config).unwrap().resolve(misfit).unwrap();
    assert_eq!(reader.deserialize(&[2, 1]).unwrap(), Event::Unknown);
    assert!(reader.deserialize(&[0, 7]).is_err());
}
