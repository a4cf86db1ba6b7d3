//! Rust values and whole records as batches, and batches as Rust values.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Debug;
use std::sync::Arc;

use arrow_array::types::{Int8Type, Int32Type};
use arrow_array::*;
use bytes::Bytes;
use parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;
use parquet::basic::LogicalType;
use parquet::file::reader::{FileReader, SerializedFileReader};
use serde_json::json;
use typeloom::avro::Avro;
use typeloom::java::{BigDecimal, Instant, LocalDate, LocalDateTime, LocalTime, ScalaOption};
use typeloom::rowdata::RowData;
use typeloom::{Either, ExecutionConfig, Snapshot, TypeInfo, Types, Value};
use typeloom_arrow::{Columns, Decoder, ParquetWriter, from_batch, to_batch};

#[derive(TypeInfo, Clone, Debug, PartialEq)]
struct Order {
    id: u64,
    note: Option<String>,
    total: BigDecimal,
    placed: chrono::DateTime<chrono::Utc>,
    slot: (LocalDate, LocalTime),
    address: Option<Address>,
    quantities: BTreeMap<String, Vec<i16>>,
    tags: BTreeSet<char>,
    payment: Payment,
    level: Level,
    signature: Vec<u8>,
    token: uuid::Uuid,
    big: i128,
}

#[derive(TypeInfo, Clone, Debug, PartialEq)]
struct Address {
    city: String,
    level: Level,
    position: [f32; 2],
}

#[derive(TypeInfo, Clone, Debug, PartialEq)]
enum Payment {
    Cash,
    Card { last4: String, expires: Option<LocalDateTime> },
    Points(u32),
}

#[derive(TypeInfo, Clone, Copy, Debug, PartialEq)]
enum Level {
    Low,
    #[type_info(alias = "Top")]
    High,
}

/// A type that has only serde.
#[derive(typeloom::TypeInfo, serde::Serialize, serde::Deserialize, Clone, Debug, PartialEq)]
#[type_info(generic)]
#[serde(transparent)]
struct Document(serde_json::Value);

fn orders() -> Vec<Order> {
    let order = |id: u64, payment| Order {
        id: u64::MAX - id,
        note: (id == 1).then(|| "é".repeat(40)),
        total: BigDecimal::new(id as i64 - 1999, 2),
        placed: chrono::DateTime::from_timestamp(-1, 1000 * id as u32).unwrap(),
        slot: ("2024-02-29".parse().unwrap(), "12:30:00.001".parse().unwrap()),
        address: (id > 0).then(|| Address {
            city: "Oslo".into(),
            level: Level::High,
            position: [0.5, -1.0],
        }),
        quantities: BTreeMap::from([("tea".into(), vec![1, -2]), ("none".into(), vec![])]),
        tags: ['a', '抹'].into(),
        payment,
        level: Level::Low,
        signature: vec![0, 255],
        token: uuid::Uuid::from_u128(id.into()),
        big: -(1 << 100),
    };
    let card = Payment::Card { last4: "0042".into(), expires: "2030-01-01T00:00:00".parse().ok() };
    vec![order(0, Payment::Cash), order(1, card), order(2, Payment::Points(3))]
}

fn through_parquet(batch: &RecordBatch) -> RecordBatch {
    let mut writer =
        parquet::arrow::ArrowWriter::try_new(Vec::new(), batch.schema(), None).unwrap();
    writer.write(batch).unwrap();
    let file = Bytes::from(writer.into_inner().unwrap());
    ParquetRecordBatchReaderBuilder::try_new(file)
        .unwrap()
        .with_batch_size(batch.num_rows())
        .build()
        .unwrap()
        .next()
        .unwrap()
        .unwrap()
}

#[track_caller]
fn round_trip<T: TypeInfo + Debug + PartialEq>(values: &[T]) -> RecordBatch {
    let config = ExecutionConfig::new();
    let batch = to_batch(&config, values).unwrap();
    assert_eq!(from_batch::<T>(&config, &batch).unwrap(), values);
    assert_eq!(from_batch::<T>(&config, &through_parquet(&batch)).unwrap(), values);
    assert_eq!(from_batch::<T>(&config, &batch.slice(1, values.len() - 1)).unwrap(), values[1..]);
    batch
}

fn type_of(batch: &RecordBatch, name: &str) -> String {
    batch[name].data_type().to_string()
}

#[test]
fn a_struct_has_a_column_for_each_field_and_nulls_only_in_options() {
    let batch = round_trip(&orders());
    let schema = batch.schema();
    let nullable =
        schema.fields().iter().filter(|field| field.is_nullable()).map(|field| field.name());
    assert_eq!(Vec::from_iter(nullable), ["address", "note"]);
    assert_eq!(batch.num_columns(), 13);
    assert_eq!(type_of(&batch, "total"), "Decimal128(38, 2)");
    assert!(type_of(&batch, "address").contains(r#""city": non-null Utf8"#));

    let empty = to_batch::<Order>(&ExecutionConfig::new(), &[]).unwrap();
    assert_eq!(from_batch::<Order>(&ExecutionConfig::new(), &empty).unwrap(), []);
}

#[test]
fn every_backend_gives_the_same_values() {
    for backend in ["avro", "msgpack", "rowdata"] {
        let mut config = ExecutionConfig::new();
        config.force_backend(backend);
        let batch = to_batch(&config, &orders()).unwrap();
        for config in [&config, &ExecutionConfig::new()] {
            assert_eq!(from_batch::<Order>(config, &batch).unwrap(), orders(), "{backend}");
        }
    }
}

#[test]
fn values_that_have_no_one_arrow_type_come_back_too() {
    #[derive(TypeInfo, Debug, PartialEq)]
    struct Node {
        value: i8,
        next: Option<Box<Node>>,
    }
    round_trip(&[1_i64, 2]);
    round_trip(&[Some((1, true)), None]);
    round_trip(&[Some(Some("a".to_owned())), Some(None), None]);
    round_trip(&[
        (Document(json!({"a": [1, null]})), Some(Document(json!(null)))),
        (Document(json!(null)), None),
        (Document(json!("a")), Some(Document(json!(1)))),
    ]);
    round_trip(&[Either::<Option<i8>, String>::Left(None), Either::Right("a".into())]);
    round_trip(&[Ok::<_, String>(1), Err("no".into())]);
    round_trip(&[(ScalaOption(Some(1)), ()), (ScalaOption(None), ())]);
    round_trip(&[
        BTreeMap::from([(None, 1), (Some(2), 2)].map(|(key, value)| ((key,), value))),
        BTreeMap::new(),
    ]);
    let chain = |value, next| Node { value, next: Some(Box::new(next)) };
    round_trip(&[Node { value: 0, next: None }, chain(1, chain(2, Node { value: 3, next: None }))]);
}

#[test]
fn a_late_value_widens_its_column_and_is_never_rounded() {
    let time = |text: &str| text.parse::<Instant>().unwrap();
    let mut values = vec![(time("2024-01-01T00:00:00Z"), BigDecimal::new(15, 1)); 50_000];
    values.push((time("2024-01-01T00:00:00.000000001Z"), BigDecimal::new(20, 1)));
    let batch = round_trip(&values);
    assert_eq!(type_of(&batch, "f0"), r#"Timestamp(ns, "UTC")"#);
    values.push((time("9999-01-01T00:00:00Z"), BigDecimal::new(1, 1)));
    assert_eq!(type_of(&round_trip(&values), "f0"), "Utf8");
}

#[test]
fn a_faulty_record_leaves_the_batch_as_it_is() {
    let config = ExecutionConfig::new();
    let serializer = config.create_serializer::<Order>().unwrap();
    let mut decoder = Decoder::new(&config, &serializer.snapshot()).unwrap();
    for _ in 0..2 {
        for order in orders() {
            let record = serializer.to_bytes(&order).unwrap();
            for len in 0..record.len() {
                let mut cut = &record[..len];
                assert!(decoder.decode(&mut cut).is_err() && cut.len() == len);
            }
            decoder.decode(&mut &record[..]).unwrap();
        }
        assert_eq!(decoder.flush().unwrap(), to_batch(&config, &orders()).unwrap());
    }
}

fn schema_of(snapshot: &Snapshot, for_spark: bool) -> (Vec<String>, bool) {
    let mut columns = Columns::of_records(&ExecutionConfig::new(), snapshot).unwrap();
    if for_spark {
        columns.keep_to_spark();
    }
    let schema = columns.schema();
    let field = |field: &arrow_schema::FieldRef| {
        format!("{}{}", field.data_type(), if field.is_nullable() { "?" } else { "" })
    };
    (schema.fields().iter().map(field).collect(), columns.needs_survey())
}

#[test]
fn digits_and_units_come_from_the_schema() {
    let logical = |ty, logical| json!({"type": ty, "logicalType": logical});
    let schema = json!({"type": "record", "name": "R", "fields": [
        {"name": "a", "type": ["null", {"type": "bytes", "logicalType": "decimal", "precision": 12, "scale": 2}]},
        {"name": "b", "type": logical("long", "timestamp-millis")},
        {"name": "c", "type": logical("long", "local-timestamp-nanos")},
        {"name": "d", "type": logical("int", "time-millis")},
        {"name": "e", "type": logical("int", "date")},
    ]});
    let config = ExecutionConfig::new();
    let avro = Avro::with_schema(&schema.to_string(), &config).unwrap().serializer().snapshot();
    let types =
        ["Decimal128(12, 2)?", r#"Timestamp(ms, "UTC")"#, "Timestamp(ns)", "Time32(ms)", "Date32"];
    assert_eq!(schema_of(&avro, false), (types.map(String::from).into(), false));
    assert_eq!(schema_of(&avro, true).0[2..4], ["Timestamp(µs)", "Utf8"]);

    let sql: RowData =
        "ROW<a DECIMAL(12, 2) NOT NULL, b TIMESTAMP(3), c TIMESTAMP_LTZ(9)>".parse().unwrap();
    let types = ["Decimal128(12, 2)", "Timestamp(ms)?", r#"Timestamp(ns, "UTC")?"#];
    assert_eq!(schema_of(&sql.snapshot(&config).unwrap(), false).0, types);
}

fn batch<const N: usize>(columns: [(&str, ArrayRef); N]) -> RecordBatch {
    let nullable = columns.map(|(name, column)| (name, column, true));
    RecordBatch::try_from_iter_with_nullable(nullable).unwrap()
}

#[test]
fn anothers_batch_is_read_under_the_rules_of_restore() {
    #[derive(TypeInfo, Debug, PartialEq)]
    struct Reading {
        #[type_info(alias = "n")]
        count: i64,
        level: Level,
        name: String,
        samples: Vec<f64>,
        missing: Option<u8>,
        never: Option<i32>,
        #[type_info(default)]
        retries: u32,
    }
    let config = ExecutionConfig::new();
    let samples = [Some(vec![Some(1), Some(2)]), Some(vec![])];
    let read = from_batch::<Reading>(
        &config,
        &batch([
            ("unused", Arc::new(DurationSecondArray::from(vec![1, 2]))),
            ("samples", Arc::new(LargeListArray::from_iter_primitive::<Int32Type, _, _>(samples))),
            ("name", Arc::new(StringViewArray::from(vec!["a", "b"]))),
            ("n", Arc::new(Int32Array::from(vec![7, 8]))),
            ("never", Arc::new(NullArray::new(2))),
            ("level", Arc::new(DictionaryArray::<Int8Type>::from_iter(["Top", "Low"]))),
        ]),
    );
    let reading = |count, level, name: &str, samples| Reading {
        count,
        level,
        name: name.into(),
        samples,
        missing: None,
        never: None,
        retries: 0,
    };
    assert_eq!(
        read.unwrap(),
        [reading(7, Level::High, "a", vec![1.0, 2.0]), reading(8, Level::Low, "b", vec![])]
    );
}

#[test]
fn what_does_not_fit_is_refused_with_its_path() {
    #[derive(TypeInfo, Debug)]
    struct Count {
        count: i32,
        at: Option<Instant>,
        level: Option<Level>,
    }
    let refusal = |columns: RecordBatch| {
        from_batch::<Count>(&ExecutionConfig::new(), &columns).unwrap_err().to_string()
    };
    let counts = || ("count", Arc::new(Int32Array::from(vec![1, 2])) as ArrayRef);
    let cases = [
        (batch([("count", Arc::new(Int32Array::from(vec![Some(1), None])))]), "`[1].count`"),
        (batch([("count", Arc::new(Int64Array::from(vec![1])))]), "count"),
        (batch([("count", Arc::new(StringArray::from(vec!["1"])))]), "count"),
        (batch([("level", Arc::new(StringArray::from(vec!["Low"])))]), "count"),
        (batch([("other", Arc::new(Int32Array::from(vec![1])))]), "no column"),
        (batch([counts(), counts()]), "two columns"),
        (batch([counts(), ("at", Arc::new(TimestampSecondArray::from(vec![1, 2])))]), "at"),
        (
            batch([counts(), ("level", Arc::new(StringArray::from(vec!["Low", "Hihg"])))]),
            "`[1].level`",
        ),
    ];
    for (batch, words) in cases {
        let refusal = refusal(batch);
        assert!(refusal.contains(words), "no {words} in: {refusal}");
    }
}

#[test]
fn json_columns_have_parquets_json_type() {
    let config = ExecutionConfig::new();
    let snapshot = config.create_serializer::<Document>().unwrap().snapshot();
    let writer =
        ParquetWriter::new(Vec::new(), Columns::of_records(&config, &snapshot).unwrap()).unwrap();
    let file = SerializedFileReader::new(Bytes::from(writer.finish().unwrap())).unwrap();
    let column = file.metadata().file_metadata().schema_descr().column(0);
    assert_eq!(column.logical_type_ref(), Some(&LogicalType::Json));
}

#[test]
fn a_wide_table_is_not_cut_into_many_row_groups() {
    let types = (0..500).map(|index| (format!("c{index}"), Types::long()));
    let mut writer =
        ParquetWriter::new(Vec::new(), Columns::new(&ExecutionConfig::new(), types).unwrap())
            .unwrap();
    for row in 0..1000 {
        writer.write(&vec![Value::Long(row); 500]).unwrap();
    }
    let file = SerializedFileReader::new(Bytes::from(writer.finish().unwrap())).unwrap();
    assert_eq!(file.metadata().num_row_groups(), 1);
}

#[test]
fn a_very_large_row_reads_back_among_small_ones() {
    type Numbers = (i64, f64, bool, i8, u8, u16, u32, ());
    #[derive(TypeInfo, Debug, PartialEq)]
    struct Large {
        orders: Vec<Option<Order>>,
        numbers: Vec<Vec<Numbers>>,
        blob: Option<Vec<u8>>,
    }
    let row = |len: usize| Large {
        orders: (0..len.min(50)).map(|index| orders().into_iter().nth(index % 4)).collect(),
        numbers: (0..3)
            .map(|list| {
                (0..len * list)
                    .map(|n| (n as i64 - 9, 0.5, n % 3 == 0, -1, 200, 60_000, u32::MAX, ()))
                    .collect()
            })
            .collect(),
        blob: (len > 5).then(|| vec![7; 3 << 20]),
    };
    let rows = [row(0), row(2), row(140_000), row(3)];
    let config = ExecutionConfig::new();
    let serializer = config.create_serializer::<Large>().unwrap();
    let dynamic = serializer.snapshot().create_serializer(&config).unwrap();
    let records = rows.each_ref().map(|row| serializer.to_bytes(row).unwrap());
    let mut columns = Columns::of_records(&config, &serializer.snapshot()).unwrap();
    for record in &records[..2] {
        columns
            .survey_with(|cells| dynamic.read_with(&mut &record[..], |record| cells.set(0, record)))
            .unwrap();
    }
    let mut writer = ParquetWriter::new(Vec::new(), columns).unwrap();
    for record in &records {
        writer
            .write_with(|cells| dynamic.read_with(&mut &record[..], |record| cells.set(0, record)))
            .unwrap();
    }
    let reader =
        ParquetRecordBatchReaderBuilder::try_new(Bytes::from(writer.finish().unwrap())).unwrap();
    let has_statistics =
        |group: usize| reader.metadata().row_group(group).column(0).statistics().is_some();
    assert_eq!(
        [has_statistics(0), has_statistics(1)],
        [false, true],
        "only the first is written as a large one"
    );
    let batch = reader.build().unwrap().next().unwrap().unwrap();
    assert!(from_batch::<Large>(&config, &batch).unwrap() == rows);
}
