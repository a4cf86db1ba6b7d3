//! POJOs with a Kryo part beside Flink 2.3 and 1.20, which JMH times on the same records.
//! It needs a JDK 17 and Maven.

use std::collections::HashMap;
use std::fmt::Debug;
use std::fs;
use std::path::Path;

use rand::RngExt;
use typeloom::java::BigDecimal;
use typeloom::kryo::Kryo;
use typeloom::{ExecutionConfig, Snapshot, TypeInfo};
use typeloom_benches::jmh::Jmh;
use typeloom_benches::race::{Report, is_selected};
use typeloom_benches::records::Records;
use typeloom_benches::serializers::Serializers;
use typeloom_benches::workloads::{RECORDS, Seeded, seeded};

const FOLDER: &str = env!("CARGO_TARGET_TMPDIR");
/// For each measure: typeloom's operation, the Flink operation to compare it with, and the target.
const WAYS: [(&str, &str, f64); 3] =
    [("encode", "encode", 0.5), ("decode", "decode", 0.5), ("dynamic decode", "decode", 1.0)];

#[derive(Debug, PartialEq, TypeInfo)]
#[type_info(name = "typeloom.Workloads$Order")]
struct Order {
    id: i64,
    items: Vec<Item>,
    note: String,
}

#[derive(Debug, PartialEq, TypeInfo)]
#[type_info(name = "typeloom.Workloads$Item")]
struct Item {
    sku: String,
    quantity: i32,
    price: BigDecimal,
}

#[derive(Debug, PartialEq, TypeInfo)]
#[type_info(name = "typeloom.Workloads$Counters")]
struct Counters {
    id: String,
    time: i64,
    counts: HashMap<String, i64>,
}

fn order(seeded: &mut Seeded) -> Order {
    let item = |seeded: &mut Seeded| Item {
        sku: seeded.word(6..=12),
        quantity: seeded.0.random_range(1..6),
        price: BigDecimal::new(seeded.0.random_range(0..20_000), 2),
    };
    Order { id: seeded.0.random(), items: seeded.many(1..=5, item), note: seeded.word(3..=12) }
}

fn counters(seeded: &mut Seeded) -> Counters {
    let count = |seeded: &mut Seeded| (seeded.word(4..=10), seeded.0.random_range(0..1_000_000));
    Counters { id: seeded.word(8..=8), time: seeded.millis(), counts: seeded.many(8..=8, count) }
}

fn race<T: TypeInfo + PartialEq + Debug>(
    (line, jmh, config): (&str, &Jmh, &ExecutionConfig),
    name: &str,
    record: fn(&mut Seeded) -> T,
    report: &mut Report,
) {
    let title = format!("{name} on {line}");
    if !is_selected(&title) {
        return;
    }
    let snapshot = Snapshot::from_flink(&jmh.snapshot(name)).unwrap();
    let serializers = Serializers::<T>::of(&snapshot, config);
    let Serializers { writer, reader, dynamic } = &serializers;

    let (values, mut out) = (seeded(RECORDS, record), Vec::new());
    values.iter().for_each(|value| writer.serialize(value, &mut out).unwrap());
    fs::write(Path::new(FOLDER).join(format!("{name}.bin")), &out).unwrap();
    let theirs = jmh.time(name, &[""]);

    // Flink has read our records and written its own, on which both sides are timed.
    let file = fs::read(Path::new(FOLDER).join(format!("{name}.flink.bin"))).unwrap();
    let mut rest = &file[..];
    let split = |value: &T| {
        let start = rest;
        dynamic.deserialize_next(&mut rest).unwrap();
        let bytes = &start[..start.len() - rest.len()];
        assert_eq!(&reader.deserialize(bytes).unwrap(), value);
        bytes
    };
    let records: Records = values.iter().map(split).collect();

    let ours = serializers.race(&values, &records).run();
    ours.print(&format!("{title}, typeloom"));
    theirs.print(&format!("{title}, Flink"));
    for (way, their_way, target) in WAYS {
        let peer = ("PojoSerializer and Kryo", theirs.of(their_way));
        report.add(&format!("{title}, {way}"), ours.of(way), peer, target);
    }
}

fn main() {
    let report = &mut Report::default();
    for (line, kryo) in [("2.3", Kryo::v5()), ("1.20", Kryo::v2().without_scala())] {
        let jmh = Jmh::build(line, FOLDER);
        let mut config = ExecutionConfig::new();
        config.register_backend(kryo.with_classes(&jmh.project.classes).unwrap());
        race((line, &jmh, &config), "order", order, report);
        race((line, &jmh, &config), "counters", counters, report);
    }
    report.print();
}
