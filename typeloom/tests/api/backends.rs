//! Backends that typeloom does not ship. `support::configs` also runs the other tests under XDR.

use std::collections::BTreeMap;

use typeloom::backend::{self, Backend, Codec, OwnEncoding, Part, Reader, Source, Target, Writer};
use typeloom::descriptor::{Encoding, Foreign as ForeignPart, Id, Kind, Role};
use typeloom::testing::check_serializer;
use typeloom::{
    ErrorKind, ExecutionConfig, Limit, Result, Row, RowKind, Rules, Snapshot, TypeInfo,
    TypeInformation, Types, Value, Verdict, WrittenBy,
};

use crate::support::*;
use crate::xdr::Xdr;

fn forced() -> ExecutionConfig {
    config(|config| config.register_backend(Xdr).force_backend("xdr"))
}

#[derive(TypeInfo, Clone, Debug, PartialEq)]
struct Order {
    id: i32,
    lines: Vec<Line>,
    meta: Foreign,
    prices: BTreeMap<String, f64>,
}

#[derive(TypeInfo, Clone, Debug, PartialEq)]
struct Line {
    gift: bool,
}

fn order() -> Order {
    Order {
        id: 7,
        lines: vec![Line { gift: false }, Line { gift: true }],
        meta: foreign(1),
        prices: [("tea".into(), 1.5)].into(),
    }
}

#[test]
fn a_forced_backend_shows_in_the_plan_and_its_snapshot_restores_under_any_config_that_has_it() {
    let serializer = forced().create_serializer::<(i8, Order)>().unwrap();
    let plan = serializer.explain();
    let entry = plan.entry("f1").unwrap();
    assert_eq!((entry.written_by, &*entry.serializer), (WrittenBy::Backend, "xdr"));
    assert_mentions(&entry.reason, &["force_backend(\"xdr\")"]);
    assert_eq!(plan.entry("f0").unwrap().written_by, WrittenBy::Native);
    assert_eq!(plan.entry("f1.meta").unwrap().serializer, "msgpack");

    let record = serializer.to_bytes(&(1, order())).unwrap();
    let snapshot = Snapshot::from_json(&serializer.snapshot().to_json()).unwrap();
    assert_mentions(snapshot.to_json(), &["\"typeloom_snapshot\": 1"]);
    let registered = config(|config| config.register_backend(Xdr));
    let restored = registered.restore::<(i64, Order)>(&snapshot).unwrap();
    assert_eq!(restored.deserialize(&record).unwrap(), (1, order()));

    let error = ExecutionConfig::new().restore::<(i8, Order)>(&snapshot).unwrap_err();
    assert_eq!((error.kind(), error.path()), (ErrorKind::InvalidConfig, "f1"));
    assert_mentions(error, &["`xdr`", "register_backend"]);
}

#[test]
fn dropped_fields_are_passed_over_with_no_code_in_the_backend() {
    #[derive(TypeInfo, Debug, PartialEq)]
    #[type_info(name = "Order")]
    struct OnlyId {
        id: i64,
    }
    #[derive(TypeInfo, Debug, PartialEq)]
    #[type_info(name = "Holder")]
    struct Nothing {}

    let old = forced().create_serializer::<(Order, i8)>().unwrap();
    let restored = forced().restore::<(OnlyId, i8)>(&old.snapshot()).unwrap();
    assert_eq!(
        restored.deserialize(&old.to_bytes(&(order(), 3)).unwrap()).unwrap(),
        (OnlyId { id: 7 }, 3)
    );

    #[derive(TypeInfo)]
    #[type_info(name = "Holder")]
    struct Marked {
        #[type_info(generic)]
        value: Vec<Line>,
    }
    let fallback = config(|config| config.register_backend(Xdr).set_fallback_backend("xdr"));
    let old = fallback.create_serializer::<(Marked, i8)>().unwrap();
    let record = old.to_bytes(&(Marked { value: order().lines }, 3)).unwrap();
    let restored = fallback.restore::<(Nothing, i8)>(&old.snapshot()).unwrap();
    assert_eq!(restored.deserialize(&record).unwrap(), (Nothing {}, 3));
}

#[test]
fn a_backend_can_be_the_fallback() {
    let mut config = config(|config| config.set_fallback_backend("xdr").register_backend(Xdr));
    let error = config.create_serializer::<Order>().unwrap_err();
    assert_eq!((error.kind(), error.path()), (ErrorKind::Unsupported, "meta"));
    assert_mentions(error, &["`xdr`", "`Foreign`", "derive `TypeInfo`"]);

    let serializer = config.enable_force_generic().create_serializer::<Line>().unwrap();
    assert_eq!(serializer.to_bytes(&Line { gift: true }).unwrap(), hex("00000001"));
    let plan = serializer.explain();
    assert_eq!(
        (plan.entries()[0].written_by, &*plan.entries()[0].serializer),
        (WrittenBy::Fallback, "xdr")
    );
    check_under(&config, &[vec![Line { gift: true }], vec![]]);
}

#[test]
fn a_serde_format_can_be_forced_by_its_name() {
    let config = config(|config| config.force_backend("msgpack"));
    check_under(&config, &[order()]);
    let plan = config.create_serializer::<Order>().unwrap().explain();
    assert_eq!(
        (plan.entries()[0].written_by, &*plan.entries()[0].serializer),
        (WrittenBy::Backend, "msgpack")
    );
}

/// XDR under another name, version and schema.
#[derive(Clone, Copy, Default)]
struct Variation {
    name: &'static str,
    version: u32,
    reads: &'static [u32],
    schema: Option<&'static str>,
}

const V1: Variation = Variation { name: "own", version: 1, reads: &[], schema: None };

impl Backend for Variation {
    fn name(&self) -> &str {
        self.name
    }

    fn encoding(&self) -> Encoding {
        let mut encoding = Encoding::new(self.name);
        encoding.version = self.version;
        encoding.reads = self.reads.into();
        encoding
    }

    fn schema(&self, _: &TypeInformation) -> Result<Option<String>> {
        Ok(self.schema.map(String::from))
    }

    /// A schema is the text of a type. With none, the part is taken for a pair of numbers.
    fn describe(&self, part: &ForeignPart<Id>) -> Result<Option<TypeInformation>> {
        let schema = part.encoding.as_ref().and_then(|encoding| encoding.schema.as_deref());
        schema.unwrap_or("Tuple2<Integer, Integer>").parse().map(Some)
    }

    fn codec(&self, part: &Part<'_>) -> Result<Box<dyn Codec>> {
        Xdr.codec(part)
    }
}

fn forcing(backend: Variation) -> ExecutionConfig {
    config(|config| config.register_backend(backend).force_backend(backend.name))
}

#[test]
fn two_backends_under_one_name_and_two_forced_ones_are_errors() {
    let refusal = |config: &mut ExecutionConfig| {
        let error = config.create_serializer::<i32>().unwrap_err();
        assert_eq!(error.kind(), ErrorKind::InvalidConfig);
        error
    };
    assert_mentions(refusal(forced().register_backend(Xdr)), &["two backends", "`xdr`"]);
    assert_mentions(refusal(&mut forcing(Variation { name: "msgpack", ..V1 })), &["`msgpack`"]);
    #[cfg(feature = "avro")]
    assert_mentions(
        refusal(&mut forcing(Variation { name: "flink-avro", ..V1 })),
        &["`flink-avro`"],
    );
    assert_mentions(
        refusal(forced().force_backend("msgpack")),
        &["\"xdr\"", "\"msgpack\"", "contradict"],
    );
    assert_mentions(
        refusal(ExecutionConfig::new().force_backend("xdr")),
        &["`xdr`", "register_backend"],
    );

    let snapshot = serializer::<i32>().snapshot();
    assert!(snapshot.create_serializer(forced().register_backend(Xdr) as &_).is_err());
    assert!(forced().force_backend("xdr").create_serializer::<i32>().is_ok());
}

#[test]
fn errors_have_paths_and_limits_hold_with_no_code_in_the_backend() {
    let serializer = forced().create_serializer::<Order>().unwrap();
    let mut record = serializer.to_bytes(&order()).unwrap();
    record[15] = 9;
    let error = serializer.deserialize(&record).unwrap_err();
    assert_eq!(
        (error.kind(), error.path(), error.offset()),
        (ErrorKind::InvalidData, "lines[1].gift", Some(12))
    );

    let shallow = forced().set_max_depth(2).create_serializer::<Order>().unwrap();
    let record = serializer.to_bytes(&order()).unwrap();
    for error in [
        shallow.to_bytes(&order()).unwrap_err(),
        shallow.deserialize(&record).unwrap_err(),
        shallow.skip(&mut &record[..]).unwrap_err(),
    ] {
        assert_eq!((error.limit(), error.path()), (Some(Limit::Depth), "lines[0]"));
    }

    let units = forced().set_max_empty_elements(10).create_serializer::<Holder<Vec<()>>>().unwrap();
    assert_eq!(
        units.to_bytes(&Holder { value: vec![(); 11] }).unwrap_err().limit(),
        Some(Limit::EmptyElements)
    );
    assert_eq!(
        units.deserialize(&hex("7fffffff")).unwrap_err().limit(),
        Some(Limit::EmptyElements)
    );
    assert_eq!(
        units.skip(&mut &hex("7fffffff")[..]).unwrap_err().limit(),
        Some(Limit::EmptyElements)
    );

    let small = forced().set_max_record_bytes(8).create_serializer::<Order>().unwrap();
    assert_eq!(small.to_bytes(&order()).unwrap_err().limit(), Some(Limit::RecordBytes));
}

#[test]
fn a_null_that_the_format_has_no_place_for_is_refused() {
    let info = Types::tuple([Types::row([Types::int()]), Types::string()]);
    let serializer =
        backend::create_dynamic_serializer(&info, Xdr, &ExecutionConfig::new()).unwrap();
    let row = Value::from(Row::new([Value::Null]).with_kind(RowKind::Delete));
    check_serializer(&serializer, &[Value::Tuple(vec![row.clone(), "a".into()])]);

    let error = serializer.to_bytes(&Value::Tuple(vec![row, Value::Null])).unwrap_err();
    assert_eq!((error.kind(), error.path()), (ErrorKind::UnexpectedNull, "f1"));
}

#[test]
fn a_codec_that_reads_another_layout_gets_an_error_and_no_value() {
    struct Confused;
    impl Backend for Confused {
        fn name(&self) -> &str {
            "confused"
        }
        fn codec(&self, _: &Part<'_>) -> Result<Box<dyn Codec>> {
            Ok(Box::new(Self))
        }
    }
    impl Codec for Confused {
        fn write(&self, _: Source<'_>, _: &mut Writer<'_>) -> Result<()> {
            Ok(())
        }
        fn read(&self, target: Target<'_>, _: &mut Reader<'_>) -> Result<()> {
            target.scalar(backend::Scalar::Int(1))
        }
    }
    let dynamic =
        backend::create_dynamic_serializer(&Types::long(), Confused, &ExecutionConfig::new());
    assert_mentions(dynamic.unwrap().deserialize(&[0]).unwrap_err(), &["Int", "Long"]);
}

#[test]
fn a_backends_version_and_schema_count_in_verdicts_and_in_restoring() {
    let old = forcing(V1).create_serializer::<Line>().unwrap();
    let record = old.to_bytes(&Line { gift: true }).unwrap();
    let old = old.snapshot();
    let verdict = |backend| {
        let config = forcing(backend);
        let new = config.create_serializer::<Line>().unwrap();
        let verdict = config.check_compatibility(&old, &new.snapshot(), Rules::Default).verdict();
        let restored = new.restore(&old).and_then(|restored| restored.deserialize(&record));
        assert_eq!(
            restored.ok(),
            (verdict != Verdict::Incompatible).then_some(Line { gift: true })
        );
        verdict
    };
    assert_eq!(verdict(V1), Verdict::AsIs);
    assert_eq!(verdict(Variation { version: 2, ..V1 }), Verdict::Incompatible);
    assert_eq!(verdict(Variation { version: 2, reads: &[1], ..V1 }), Verdict::AfterMigration);
    assert_eq!(verdict(Variation { schema: Some("little-endian"), ..V1 }), Verdict::AfterMigration);

    // The old version can be read, but new bytes must not pass for it.
    let dynamic =
        old.create_serializer(&forcing(Variation { version: 2, reads: &[1], ..V1 })).unwrap();
    let value = dynamic.deserialize(&record).unwrap();
    assert_eq!(dynamic.to_bytes(&value).unwrap_err().kind(), ErrorKind::Unsupported);
    let error = old.create_serializer(&forcing(Variation { version: 2, ..V1 })).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Incompatible);
}

#[test]
fn a_described_schema_opens_a_part_to_dynamic_values_the_plan_and_keys() {
    let config = config(|config| config.register_backend(V1));
    let with_schema = |schema: &str| {
        let mut encoding = V1.encoding();
        encoding.schema = Some(schema.into());
        let info = TypeInformation::compose(Kind::foreign(Role::Backend, "Pair", Some(encoding)));
        info.create_serializer(&config).unwrap()
    };
    let serializer = with_schema("Tuple2<Integer, String>");
    let value = Value::Tuple(vec![7.into(), "a".into()]);
    let record = serializer.to_bytes(&value).unwrap();
    assert_eq!(record, hex("0c 00000007 00000001 61000000"));
    check_serializer(&serializer, &[value]);
    assert_eq!(serializer.explain().entry("f1").unwrap().serializer, "own");
    let comparator = serializer.create_comparator(&["f1"]).unwrap();
    assert_eq!(comparator.serialized_key(&record).unwrap().hash_code(), 97);

    // The backend has no rules for a change of its schema, so there is none that it allows.
    let other = with_schema("Tuple2<Long, String>");
    let compatibility =
        config.check_compatibility(&serializer.snapshot(), &other.snapshot(), Rules::Default);
    assert_eq!(compatibility.verdict(), Verdict::Incompatible);
    assert!(other.restore(&serializer.snapshot()).is_err());
    assert!(serializer.restore(&serializer.snapshot()).unwrap().deserialize(&record).is_ok());
}

#[test]
fn a_backend_named_kryo_is_asked_for_flinks_generic_types() {
    let info: TypeInformation = "Tuple1<GenericType<com.example.Pair>>".parse().unwrap();
    let record = hex("00000001 00000002");
    let without = info.create_serializer(&ExecutionConfig::new()).unwrap();
    assert_eq!(without.deserialize(&record).unwrap_err().kind(), ErrorKind::Unsupported);

    let with = info
        .create_serializer(&config(|config| {
            config.register_backend(Variation { name: "kryo", ..V1 })
        }))
        .unwrap();
    let pair = Value::Tuple(vec![1.into(), 2.into()]);
    assert_eq!(with.deserialize(&record).unwrap(), Value::Tuple(vec![pair]));
    assert_eq!(with.explain().entry("f0").unwrap().reason, "");
}

/// What a schema compiler might generate.
trait Generated: Sized {
    fn encode(&self) -> u8;
    fn decode(byte: u8) -> Self;
}

struct OneByte;

impl<T: Generated> OwnEncoding<T> for OneByte {
    fn for_type() -> Result<Self> {
        Ok(Self)
    }

    fn encoding(&self) -> Encoding {
        let mut encoding = Encoding::new("one-byte");
        encoding.unframed = true;
        encoding
    }

    fn write(&self, value: &T, w: &mut Writer<'_>) -> Result<()> {
        Ok(w.put(&[value.encode()])?)
    }

    fn read(&self, _version: u32, r: &mut Reader<'_>) -> Result<T> {
        Ok(T::decode(r.byte()?))
    }
}

macro_rules! generated {
    ($($(#[$attribute:meta])* $name:ident)*) => {$(
        #[derive(Clone, Debug, PartialEq)]
        $(#[$attribute])*
        struct $name(u8);

        impl Generated for $name {
            fn encode(&self) -> u8 {
                self.0
            }
            fn decode(byte: u8) -> Self {
                Self(byte)
            }
        }
    )*};
}

generated!(ByField ByMacro #[derive(TypeInfo)] #[type_info(backend = OneByte)] ByType);
typeloom::impl_type_info!(backend = OneByte: ByMacro);

#[test]
fn types_with_their_own_encoding_name_a_backend_that_the_derive_does_not_know() {
    #[derive(TypeInfo, Clone, Debug, PartialEq)]
    struct All(#[type_info(backend = OneByte)] Vec<ByField>, ByMacro, ByType);

    let all = All(vec![ByField(1)], ByMacro(2), ByType(3));
    let serializer = serializer::<All>();
    assert_eq!(serializer.to_bytes(&all).unwrap(), hex("00000001 01 01 02 03"));
    check_serializer(&serializer, std::slice::from_ref(&all));
    for path in ["f0[]", "f1", "f2"] {
        let plan = serializer.explain();
        let entry = plan.entry(path).unwrap();
        assert_eq!((entry.written_by, &*entry.serializer), (WrittenBy::Backend, "one-byte"));
    }
    let restored = serializer.restore(&serializer.snapshot()).unwrap();
    assert_eq!(restored.deserialize(&serializer.to_bytes(&all).unwrap()).unwrap(), all);
    for config in configs() {
        check_serializer(&config.create_serializer().unwrap(), &[Holder { value: all.clone() }]);
    }
}

/// A string as its UTF-8, with nothing to mark its end.
struct BareText {
    version: u32,
}

impl Backend for BareText {
    fn name(&self) -> &str {
        "bare-text"
    }

    fn encoding(&self) -> Encoding {
        let mut encoding = Encoding::new(self.name());
        (encoding.version, encoding.reads, encoding.unframed) = (self.version, [1].into(), true);
        encoding
    }

    fn codec(&self, _: &Part<'_>) -> Result<Box<dyn Codec>> {
        Ok(Box::new(Self { version: self.version }))
    }
}

impl Codec for BareText {
    fn write(&self, source: Source<'_>, w: &mut Writer<'_>) -> Result<()> {
        Ok(w.put(source.get::<String>().unwrap().as_bytes())?)
    }

    fn read(&self, target: Target<'_>, r: &mut Reader<'_>) -> Result<()> {
        let text = String::from_utf8_lossy(r.take_rest()).into_owned();
        target.scalar(backend::Scalar::String(text.into()))
    }

    fn takes_all_input(&self) -> bool {
        true
    }
}

#[test]
fn an_old_version_of_a_format_without_an_end_still_takes_the_whole_stream() {
    use std::io::Read;

    let old =
        backend::create_serializer::<String>(BareText { version: 1 }, &ExecutionConfig::new());
    let new = config(|config| config.register_backend(BareText { version: 2 }));
    let serializer = old.unwrap().snapshot().create_serializer(&new).unwrap();
    let values: Result<Vec<_>> = serializer.reader(b"in two ".chain(&b"reads"[..])).collect();
    assert_eq!(values.unwrap(), [Value::from("in two reads")]);
}
