//! The type of the test vector `order`, beside Flink's serializer for SQL rows, which JMH times on
//! the same records. It needs a JDK 17 and Maven.

use std::fs;
use std::hint::black_box;
use std::path::Path;

use rand::RngExt;
use typeloom::java::{BigDecimal, LocalDate, LocalDateTime, LocalTime};
use typeloom::rowdata::RowData;
use typeloom::{ExecutionConfig, Snapshot, TypeInfo};
use typeloom_benches::jmh::Jmh;
use typeloom_benches::race::Report;
use typeloom_benches::records::Records;
use typeloom_benches::serializers::Serializers;
use typeloom_benches::workloads::{RECORDS, Seeded, seeded};

const FOLDER: &str = env!("CARGO_TARGET_TMPDIR");
const SNAPSHOT: &[u8] =
    include_bytes!("../../compat-tests/vectors/rowdata/flink-2.3/order/snapshot.bin");

#[derive(Debug, PartialEq, TypeInfo)]
struct Order {
    id: i64,
    customer: Option<String>,
    status: Option<String>,
    amount: Option<BigDecimal>,
    quantity: Option<i32>,
    placed: Option<LocalDateTime>,
    tags: Option<Vec<Option<String>>>,
}

/// A random order that resembles the first record of the test vector.
fn order(seeded: &mut Seeded) -> Order {
    let date = LocalDate::from_epoch_day(seeded.0.random_range(19_000..21_000)).unwrap();
    let time =
        LocalTime::from_nano_of_day(seeded.0.random_range(0..86_400_000) * 1_000_000).unwrap();
    Order {
        id: seeded.0.random_range(0..1 << 40),
        customer: Some(seeded.word(10..=16)),
        status: Some(seeded.word(3..=7)),
        amount: Some(BigDecimal::new(seeded.0.random_range(0..100_000), 2)),
        quantity: Some(seeded.0.random_range(1..10)),
        placed: Some(LocalDateTime { date, time }),
        tags: Some(seeded.many(2..=2, |seeded| Some(seeded.word(4..=7)))),
    }
}

fn main() {
    let config = ExecutionConfig::new();
    let snapshot = Snapshot::from_flink(SNAPSHOT).unwrap();
    let serializers = Serializers::<Order>::of(&snapshot, &config);
    let Serializers { writer, reader, .. } = &serializers;
    let rows = RowData::from_snapshot(&snapshot).unwrap();

    let values = seeded(RECORDS, order);
    let bytes: Vec<_> = values.iter().map(|value| writer.to_bytes(value).unwrap()).collect();
    let records: Records = bytes.iter().map(Vec::as_slice).collect();
    assert!(
        records
            .iter()
            .zip(&values)
            .all(|(record, value)| reader.deserialize(record).unwrap() == *value)
    );
    fs::write(Path::new(FOLDER).join("sql-order.bin"), bytes.concat()).unwrap();
    let theirs = Jmh::build("2.3", FOLDER).time("sql-order", &[""]);

    let view = |column| {
        let (rows, records) = (&rows, &records);
        move || {
            records
                .iter()
                .for_each(|record| _ = black_box(rows.view(record).unwrap().get(column).unwrap()))
        }
    };
    let ours = serializers
        .race(&values, &records)
        .enter("view of the first column", view(0))
        .enter("view of the fifth column", view(4))
        .run();
    ours.print("order, typeloom");
    theirs.print("order, Flink");

    let report = &mut Report::default();
    report.add("order, encode", ours.of("encode"), ("a GenericRowData", theirs.of("encode")), 0.25);
    report.add(
        "order, decode",
        ours.of("decode"),
        ("a Row of Java values", theirs.of("decode")),
        0.25,
    );
    report.print();
}
