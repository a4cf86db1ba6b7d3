//! Input past the default limits, which must be refused.

use std::io::Write;

use flate2::write::DeflateEncoder;
use typeloom::avro::{Avro, Compression, ContainerReader};
use typeloom::java::{List, NullValue};
use typeloom::{ExecutionConfig, Snapshot, TypeInfo, TypeInformation};
use typeloom_compat_tests::everything::config_named;

use super::{Case, case};

const DEEP: usize = 100_000;

#[derive(TypeInfo)]
struct Link {
    next: Option<Box<Link>>,
}

#[derive(TypeInfo)]
struct Holder<T> {
    value: T,
}

fn varint(value: usize) -> Vec<u8> {
    match value {
        ..0x80 => vec![value as u8],
        _ => [vec![value as u8 | 0x80], varint(value >> 7)].concat(),
    }
}

fn framed(payload: &[u8]) -> Vec<u8> {
    [&varint(payload.len()), payload].concat()
}

/// One record, read typed, dynamically and from a stream.
fn record<T: TypeInfo>(name: &str, backend: &str, bytes: Vec<u8>) -> [Case; 3] {
    let config = config_named(backend);
    let typed = config.create_serializer::<T>().expect("a serializer");
    let dynamic = typed.snapshot().create_serializer(&config).expect("a serializer");
    let ([first, second, third], streamed) = ([(); 3].map(|()| bytes.clone()), typed.clone());
    [
        case(&format!("{name}, {backend}"), move || typed.deserialize(&first)),
        case(&format!("{name}, {backend}, dynamic"), move || dynamic.deserialize(&second)),
        case(&format!("{name}, {backend}, stream"), move || {
            streamed.reader(&third[..]).next().transpose()
        }),
    ]
}

fn records() -> impl Iterator<Item = Case> {
    let (count, million) = (i32::MAX.to_be_bytes(), 1_000_000i32.to_be_bytes());
    let avro_million = [varint(2_000_000), vec![0]].concat();
    [
        record::<Vec<i64>>("a huge count", "native", count.into()),
        record::<Vec<Link>>("a huge count of structs", "native", count.into()),
        record::<Holder<Vec<i64>>>("a huge count", "avro", varint(u32::MAX as usize - 1)),
        record::<Holder<Vec<i64>>>(
            "a huge count",
            "msgpack",
            framed(b"\x81\xa5value\xdd\xff\xff\xff\xff"),
        ),
        record::<List<List<NullValue>>>("empty elements", "native", million.repeat(1_000_001)),
        record::<Holder<List<List<NullValue>>>>(
            "empty elements",
            "avro",
            [varint(2000), avro_million.repeat(1000), vec![0]].concat(),
        ),
        record::<Link>("a deep record", "native", [2, 0].repeat(DEEP)),
        record::<Link>("a deep record", "avro", [2].repeat(DEEP)),
        record::<Link>("a deep record", "flink-avro", [0, 0, 0, 1].repeat(DEEP)),
        record::<Link>("a deep record", "msgpack", framed(&b"\x81\xa4next".repeat(DEEP))),
    ]
    .into_iter()
    .flatten()
}

fn snapshots() -> [Case; 4] {
    let with_types = |types: Vec<String>| {
        format!(r#"{{"typeloom_snapshot": 1, "root": "T0", "types": {{{}}}}}"#, types.join(","))
    };
    let chain = (0..DEEP).map(|n| format!(r#""T{n}": {{"list": "T{}"}}"#, (n + 1) % DEEP));
    let doubling =
        (0..60).map(|n| format!(r#""T{n}": {{"map": {{"key": "T{0}", "value": "T{0}"}}}}"#, n + 1));
    let doubling = with_types(doubling.chain([r#""T60": {"basic": "Long"}"#.into()]).collect());
    let nested = format!(r#"{{"typeloom_snapshot": 1, "root": {}"#, r#"{"list":"#.repeat(DEEP));
    let chain = with_types(chain.collect());

    let [list, leaf] = ["List<Byte>", "Byte"].map(|text| {
        let info: TypeInformation = text.parse()?;
        info.create_serializer(&ExecutionConfig::new())?.snapshot().to_flink()
    });
    let (list, leaf) = (list.expect("a snapshot"), leaf.expect("a snapshot"));
    let of_flink = list[..list.len() - leaf.len()].repeat(DEEP);
    [
        case("a deep snapshot", move || Snapshot::from_json(&nested)),
        case("a deep snapshot, by names", move || Snapshot::from_json(&chain)),
        case("a snapshot that doubles", move || Snapshot::from_json(&doubling)),
        case("a deep snapshot of Flink's", move || Snapshot::from_flink(&of_flink)),
    ]
}

fn type_strings() -> impl Iterator<Item = Case> {
    let openings =
        ["List<", "ARRAY<", "Row(a: ", "ROW<a ", "PojoType<P, fields = [a: ", "@1 = Option<"];
    let deep = openings.map(|open| (format!("a deep type, `{open}`"), open.repeat(DEEP)));
    let double = |text, n| format!("@{n} = Tuple2<{text}, @{}>", n - 1);
    let others = [
        ("a deep type, `[]`", format!("Long{}", "[]".repeat(DEEP))),
        ("a type that doubles", (1..60).fold("@0 = Long".to_owned(), double)),
        ("a type of nothing but wrappers", "@1 = Nullable<Option<@1>>".into()),
    ];
    let all = deep.into_iter().chain(others.map(|(name, text)| (name.into(), text)));
    all.map(|(name, text)| case(&name, move || text.parse::<TypeInformation>()))
}

fn avro_schemas() -> impl Iterator<Item = Case> {
    let record = |name: &str, fields: Vec<String>| {
        let fields =
            fields.iter().zip(0..).map(|(ty, n)| format!(r#"{{"name": "f{n}", "type": {ty}}}"#));
        format!(
            r#"{{"type": "record", "name": "{name}", "fields": [{}]}}"#,
            Vec::from_iter(fields).join(",")
        )
    };
    // Each record holds the one before it, which keeps the JSON flat.
    let flat = |len: usize, copies: usize| {
        let member = |n: usize| match n.checked_sub(1) {
            Some(before) => record(&format!("R{n}"), vec![format!(r#""R{before}""#); copies]),
            None => record("R0", vec![]),
        };
        record("Root", (0..len).map(member).collect())
    };
    // This one names each record before its definition.
    let forward =
        (0..DEEP / 10).map(|n| record(&format!("R{n}"), vec![format!(r#""R{}""#, n + 1)]));
    [
        ("a deep Avro schema", r#"{"type": "array", "items": "#.repeat(DEEP)),
        ("a deep Avro schema, by names", flat(DEEP / 10, 1)),
        ("a deep Avro schema, by later names", record("Root", forward.collect())),
        ("an Avro schema that doubles", flat(60, 2)),
    ]
    .into_iter()
    .map(|(name, schema)| {
        case(name, move || {
            Avro::with_schema(&schema, &ExecutionConfig::new())?.serializer().deserialize(&[])
        })
    })
}

/// Container files with one block that inflates to a gibibyte.
fn avro_blocks() -> [Case; 3] {
    let (zeros, mut deflate) =
        (vec![0; 1 << 20], DeflateEncoder::new(Vec::new(), Default::default()));
    deflate.write_all(&zeros).and_then(|()| deflate.flush()).expect("it writes to memory");
    let blocks = [
        (Compression::Deflate, deflate.get_ref().repeat(1024)),
        (Compression::Zstandard, zstd::encode_all(&zeros[..], 1).expect("a frame").repeat(1024)),
        (Compression::Snappy, [varint(1 << 30), vec![0; 8]].concat()),
    ];
    let avro = Avro::<i64>::new(&ExecutionConfig::new()).expect("a schema");
    blocks.map(|(compression, block)| {
        let header = avro.container_writer(Vec::new(), compression).and_then(|file| file.finish());
        let header = header.expect("a header");
        let sync = &header[header.len() - 16..];
        let file = [&header[..], &[2], &varint(2 * block.len()), &block, sync].concat();
        case(&format!("an Avro block, {compression:?}"), move || {
            ContainerReader::open(&file[..], &ExecutionConfig::new())?.next().transpose()
        })
    })
}

/// A record that exceeds the limit on dynamic values in total, though no single list's length does.
pub fn many_short_lists(backend: &str) -> Case {
    let config = config_named(backend);
    let typed = config.create_serializer().expect("a serializer");
    let lists = Holder { value: vec![vec![true; 100]; 200_000] };
    let record = typed.to_bytes(&lists).expect("a record");
    let dynamic = typed.snapshot().create_serializer(&config).expect("a serializer");
    case(&format!("many short lists, {backend}, dynamic"), move || dynamic.deserialize(&record))
}

/// All cases that must be rejected. `many_short_lists` is left out for MessagePack, which builds
/// values up to the limit and takes 800 MB.
pub fn excessive() -> impl Iterator<Item = Case> {
    let records = records().chain(["native", "avro"].into_iter().map(many_short_lists));
    records.chain(snapshots()).chain(type_strings()).chain(avro_schemas()).chain(avro_blocks())
}
