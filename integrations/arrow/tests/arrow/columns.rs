//! Each test writes a Parquet file, and reads it back with the `parquet` crate's own row reader.

use std::io;

use bytes::Bytes;
use parquet::file::reader::{FileReader, SerializedFileReader};
use typeloom::avro::Avro;
use typeloom::descriptor::{Basic, Encoding, Field, Kind, Role, Style};
use typeloom::java::{Char, Date, Instant, LocalDate};
use typeloom::kryo::Kryo;
use typeloom::{ErrorKind, ExecutionConfig, Row, RowKind, Struct, TypeInfo};
use typeloom::{TypeInformation, Types, Value, backend::Scalar};
use typeloom_arrow::{BatchBuilder, Cells, Columns, ParquetWriter};

fn columns(info: &TypeInformation) -> Columns {
    let mut config = ExecutionConfig::new();
    config.register_backend(Kryo::v5());
    Columns::new(&config, [("v", info)]).unwrap()
}

/// The column's type, and then each value as it is read back.
fn written(info: &TypeInformation, values: &[Value]) -> Vec<String> {
    let mut columns = columns(info);
    let before = columns.schema();
    values.iter().for_each(|value| columns.survey(&[value]).unwrap());
    let schema = columns.schema();
    assert!(columns.needs_survey() || schema == before, "{before} became {schema}");

    assert_eq!(merged(info, values).schema(), schema);
    pushed_as_records(info, &columns, values);

    let mut writer = ParquetWriter::new(Vec::new(), columns).unwrap();
    values.iter().for_each(|value| writer.write(&[value]).unwrap());
    let reader = SerializedFileReader::new(Bytes::from(writer.finish().unwrap())).unwrap();
    let rows =
        reader.get_row_iter(None).unwrap().map(|row| row.unwrap().into_columns()[0].1.to_string());
    let field = schema.field(0);
    let ty = field.extension_type_name().map_or(field.data_type().to_string(), Into::into);
    [ty].into_iter().chain(rows).collect()
}

/// The columns after a clone of them has surveyed each value.
fn merged(info: &TypeInformation, values: &[Value]) -> Columns {
    let mut merged = columns(info);
    for value in values {
        let mut clone = columns(info);
        clone.survey(&[value]).unwrap();
        merged.merge(&clone);
    }
    merged
}

/// Checks that records give the same batch as their values, and says how many values have a record.
fn pushed_as_records(info: &TypeInformation, columns: &Columns, values: &[Value]) -> usize {
    let serializer = info.create_serializer(&ExecutionConfig::new());
    let [mut of_records, mut of_values] = [(); 2].map(|()| BatchBuilder::new(columns.clone()));
    let mut taken = 0;
    for value in values {
        let record =
            serializer.as_ref().ok().and_then(|own| Some((own, own.to_bytes(value).ok()?)));
        match record {
            Some((serializer, record)) if !record.is_empty() => {
                let mut push = |mut input| {
                    of_records.push_with(|cells| {
                        serializer.read_with(&mut input, |record| cells.set(0, record))
                    })
                };
                assert!(push(&record[..record.len() - 1]).is_err());
                push(&record).unwrap();
                let mut surveyed = self::columns(info);
                let survey = |cells: &mut Cells<'_>| {
                    serializer.read_with(&mut &record[..], |record| cells.set(0, record))
                };
                surveyed.survey_with(survey).unwrap();
                assert_eq!(surveyed.schema(), merged(info, std::slice::from_ref(value)).schema());
                taken += 1;
            }
            _ => of_records.push(&[value]).unwrap(),
        }
        of_values.push(&[value]).unwrap();
    }
    assert_eq!(of_records.finish().unwrap(), of_values.finish().unwrap());
    taken
}

fn basics(basic: Basic, texts: &[&str]) -> Vec<String> {
    let values: Vec<_> = texts.iter().map(|text| scalar(basic, text)).collect();
    written(&TypeInformation::compose(Kind::Basic(basic)), &values)
}

fn typed<T: TypeInfo>(config: &ExecutionConfig, values: &[T]) -> Vec<String> {
    let serializer = config.create_serializer::<T>().unwrap();
    let snapshot = serializer.snapshot();
    let dynamic = snapshot.create_serializer(config).unwrap();
    let convert = |value| dynamic.deserialize(&serializer.to_bytes(value).unwrap()).unwrap();
    written(snapshot.type_information(), &values.iter().map(convert).collect::<Vec<_>>())
}

#[test]
fn every_basic_type_has_a_column_that_takes_nulls() {
    for &basic in Basic::ALL {
        let info = TypeInformation::compose(Kind::Basic(basic));
        assert_eq!(written(&info, &[Value::Null])[1], "null", "{basic:?}");
    }
    assert_eq!(written(&Types::void(), &[Value::Void]), ["Null", "null"]);
}

#[test]
fn numbers_keep_their_width() {
    assert_eq!(basics(Basic::BooleanValue, &["true", "false"]), ["Boolean", "true", "false"]);
    assert_eq!(basics(Basic::Byte, &["-128"]), ["Int8", "-128"]);
    assert_eq!(basics(Basic::U64, &["18446744073709551615"]), ["UInt64", "18446744073709551615"]);
    assert_eq!(basics(Basic::Float, &["0.1"]), ["Float32", "0.1"]);
    assert_eq!(basics(Basic::BigInteger, &["-12"]), ["Decimal128(38, 0)", "-12."]);
    let largest = u128::MAX.to_string();
    assert_eq!(basics(Basic::U128, &["1", &largest]), ["Utf8", "\"1\"", &format!("\"{largest}\"")]);
}

#[test]
fn decimals_take_the_scale_that_holds_them_all_or_become_text() {
    let decimals = |texts| basics(Basic::BigDecimal, texts);
    assert_eq!(decimals(&["1E+3", "-1.50"]), ["Decimal128(38, 2)", "1000.00", "-1.50"]);
    assert_eq!(decimals(&["1E+30", "1E-8"]), ["Utf8", "\"1E+30\"", "\"1E-8\""]);
    assert_eq!(decimals(&["1E-2147483647"]), ["Utf8", "\"1E-2147483647\""]);

    let mut price = Field::new("price", Types::big_dec());
    (price.precision, price.scale) = (Some(4), Some(2));
    let info = TypeInformation::compose(Kind::record(Style::CaseClass, "Item", vec![price]));
    let of = |text: &str| {
        written(&info, &[Value::Tuple(vec![Value::BigDecimal(text.parse().unwrap())])])
    };
    assert_eq!(of("99.9"), [r#"Struct("price": Decimal128(4, 2))"#, "{price: 99.90}"]);
    assert_eq!(of("100"), [r#"Struct("price": Decimal128(38, 2))"#, "{price: 100.00}"]);
}

#[test]
fn times_take_the_unit_that_holds_them_all_or_become_text() {
    let (fine, far) = ("1969-12-31T23:59:59.999999999Z", "9999-12-31T00:00:00Z");
    assert_eq!(
        basics(Basic::Instant, &[far]),
        [r#"Timestamp(µs, "UTC")"#, "9999-12-31 00:00:00.000000 +00:00"]
    );
    for basic in [Basic::Instant, Basic::SqlTimestamp] {
        assert_eq!(basics(basic, &[fine]), [r#"Timestamp(ns, "UTC")"#, "-1"]);
    }
    assert_eq!(
        basics(Basic::Instant, &[fine, far]),
        ["Utf8".into(), format!("{fine:?}"), format!("{far:?}")]
    );
    assert_eq!(
        basics(Basic::LocalDateTime, &["1970-01-02T00:00:00.000000001"]),
        ["Timestamp(ns)", "86400000000001"]
    );
    assert_eq!(basics(Basic::LocalTime, &["00:00:01.000000001"]), ["Time64(ns)", "1000000001"]);
    assert_eq!(basics(Basic::LocalDate, &["1969-12-31"]), ["Date32", "1969-12-31"]);
    assert_eq!(basics(Basic::LocalDate, &["+999999999-12-31"]), ["Utf8", "\"+999999999-12-31\""]);
}

#[derive(TypeInfo)]
enum Shape {
    Point,
    Circle { radius: i32 },
}

#[derive(TypeInfo)]
struct Drawing {
    layers: Vec<Option<(String, Vec<u8>)>>,
    shape: Shape,
}

#[test]
fn records_lists_and_variants_nest() {
    let layers = vec![None, Some(("a".into(), vec![1]))];
    let drawings = [
        Some(Drawing { layers, shape: Shape::Circle { radius: 2 } }),
        None,
        Some(Drawing { layers: vec![], shape: Shape::Point }),
    ];
    assert_eq!(
        typed(&ExecutionConfig::new(), &drawings)[1..],
        [
            r#"{layers: [null, {f0: "a", f1: [1]}], shape: {Point: null, Circle: {radius: 2}}}"#,
            "null",
            "{layers: [], shape: {Point: true, Circle: null}}",
        ]
    );
}

#[test]
fn avro_has_the_columns_of_its_schema() {
    #[derive(TypeInfo)]
    struct Review {
        stars: i32,
        text: Option<String>,
    }
    let mut config = ExecutionConfig::new();
    config.enable_force_avro();
    assert_eq!(
        typed(&config, &[Review { stars: 5, text: None }]),
        [r#"Struct("stars": Int32, "text": Utf8)"#, "{stars: 5, text: null}"]
    );
}

#[test]
fn subclasses_share_a_struct_and_say_their_class() {
    let base = Types::pojo("Payment", [("cents", Types::long())]);
    let card = |cents| Types::pojo("Card", [("cents", cents), ("last4", Types::string())]);
    let hierarchy =
        |card| TypeInformation::compose(Kind::hierarchy(base.clone(), vec![card], vec![]));
    let values = [
        Struct::new("Payment", [("cents", Value::Long(1))]).into(),
        Struct::new("Card", [("cents", Value::Long(2)), ("last4", "0042".into())]).into(),
    ];
    assert_eq!(
        written(&hierarchy(card(Types::long())), &values)[1..],
        [
            r#"{$type: "Payment", cents: 1, last4: null}"#,
            r#"{$type: "Card", cents: 2, last4: "0042"}"#
        ]
    );
    assert_eq!(written(&hierarchy(card(Types::string())), &[])[0], "arrow.json");
}

#[test]
fn a_row_has_a_kind_if_any_is_not_an_insert() {
    let info = Types::row_named([("n", Types::int())]);
    let row = |kind| Row::new([Value::Int(1)]).with_kind(kind).into();
    assert_eq!(written(&info, &[row(RowKind::Insert)])[1], "{n: 1}");
    assert_eq!(
        written(&info, &[row(RowKind::Insert), row(RowKind::Delete)])[1..],
        [r#"{n: 1, $kind: "+I"}"#, r#"{n: 1, $kind: "-D"}"#]
    );
}

fn foreign(name: &str, encoding: &str) -> TypeInformation {
    TypeInformation::compose(Kind::foreign(Role::Generic, name, Some(Encoding::new(encoding))))
}

#[test]
fn a_part_that_describes_itself_is_a_json_document() {
    let inner = Value::Map(vec![(Value::Long(1), Value::Bytes(vec![255]))]);
    let document =
        Value::Map(vec![("a".into(), Value::List(vec![inner])), ("b".into(), Value::Null)]);
    assert_eq!(
        written(&foreign("Settings", "msgpack"), &[document]),
        ["arrow.json", r#""{"a":[{"$map":[[1,{"$bytes":"/w=="}]]}],"b":null}""#]
    );
}

fn scalar(basic: Basic, text: &str) -> Value {
    Value::from_scalar(Scalar::parse(basic, text).unwrap())
}

#[test]
fn a_variant_keeps_numbers_and_times_apart_from_strings() {
    let texts = ["1.50", "2024-02-29", "NaN"];
    let typed = [Basic::BigDecimal, Basic::LocalDate, Basic::Double].into_iter().zip(texts);
    let values = typed.map(|(basic, text)| scalar(basic, text)).chain(texts.map(Value::from));
    let document = Value::List(values.collect());
    let json = r#"[1.50,{"$date":"2024-02-29"},{"$float":"NaN"},"1.50","2024-02-29","NaN"]"#;
    let variant = foreign("VARIANT", "variant");
    assert_eq!(written(&variant, std::slice::from_ref(&document))[1], format!("\"{json}\""));

    let map = Value::Map(vec![(Value::Null, document)]);
    let in_json_column = written(&Types::map(Types::string(), variant), &[map]);
    assert_eq!(in_json_column[1], format!("\"[[null,{json}]]\""));
}

#[test]
fn branches_of_a_union_that_look_alike_are_named() {
    let schema = r#"["bytes", "string", "int", "long", "double"]"#;
    let avro = Avro::with_schema(schema, &ExecutionConfig::new()).unwrap();
    let values =
        [vec![0xb5, 0xeb, 0x2d].into(), "test".into(), 1.into(), 1i64.into(), f64::NAN.into()];
    let rows = written(avro.serializer().snapshot().type_information(), &values);
    let rows = Vec::from_iter(rows[1..].iter().map(|row| &row[1..row.len() - 1]));
    assert_eq!(
        rows,
        [
            r#"{"$bytes":"test"}"#,
            r#"{"$string":"test"}"#,
            "1",
            r#"{"$long":1}"#,
            r#"{"$double":"NaN"}"#
        ]
    );
}

#[test]
fn keys_that_differ_in_java_differ_in_arrow() {
    let map = |keys: &[Value]| Value::Map(keys.iter().map(|key| (key.clone(), 0.into())).collect());
    let of = |key, keys: &[Value]| written(&Types::map(key, Types::int()), &[map(keys)]).remove(1);
    let decimals = |texts: [&str; 2]| texts.map(|text| scalar(Basic::BigDecimal, text));
    let of_decimals = |texts| of(Types::big_dec(), &decimals(texts));
    assert_eq!(of_decimals(["1.5", "1.50"]), r#"{"1.5" -> 0, "1.50" -> 0}"#);
    assert_eq!(of_decimals(["1E+1", "10"]), r#"{"1E+1" -> 0, "10" -> 0}"#);
    assert_eq!(of_decimals(["1.50", "2.00"]), "{1.50 -> 0, 2.00 -> 0}");
    assert_eq!(of_decimals(["10", "2.25"]), "{10.00 -> 0, 2.25 -> 0}");
    assert_eq!(of(Types::double(), &[0.0.into(), (-0.0).into()]), r#""[[0.0,0],[-0.0,0]]""#);
    assert_eq!(of(Types::double(), &[0.05.into(), (-0.05).into()]), "{0.05 -> 0, -5E-2 -> 0}");
    let array = Value::Bytes(vec![]);
    assert_eq!(of(Types::array(Types::byte()), &[array.clone(), array]), r#""[["",0],["",0]]""#);

    let alike = decimals(["1.5", "1.50"]);
    assert_eq!(
        written(&Types::set(Types::big_dec()), &[Value::List(alike.to_vec())])[1],
        r#"["1.5", "1.50"]"#
    );
    let mut keys = columns(&Types::big_dec());
    keys.mark_as_key("v");
    alike.iter().for_each(|key| keys.survey(&[key]).unwrap());
    assert_eq!(keys.schema().field(0).data_type().to_string(), "Utf8");

    let mut unsurveyed = BatchBuilder::new(columns(&Types::map(Types::big_dec(), Types::int())));
    assert!(unsurveyed.push(&[map(&decimals(["1", "1.0"]))]).is_err());
}

#[test]
fn a_time_beyond_microseconds_becomes_text() {
    let column =
        |basic, value| written(&TypeInformation::compose(Kind::Basic(basic)), &[value]).remove(0);
    let last_milli = Instant::new(i64::MAX / 1000, 807_000_000).unwrap();
    assert_eq!(column(Basic::Instant, last_milli.into()), "Utf8");
    assert_eq!(column(Basic::Date, Date(i64::MAX).into()), "Utf8");
    // Readers take the largest number of each unit for infinity.
    let last_nano = Instant::new(i64::MAX / 1_000_000_000, 854_775_807).unwrap();
    assert_eq!(column(Basic::Instant, last_nano.into()), "Utf8");
    let last_day = LocalDate::from_epoch_day(i32::MAX.into()).unwrap();
    assert_eq!(column(Basic::LocalDate, last_day.into()), "Utf8");
}

#[test]
fn a_part_of_kryos_takes_the_type_that_its_values_have() {
    let info = foreign("java.util.List", "kryo");
    let of = |items: &[Value]| written(&info, &[Value::List(items.into())])[1].clone();
    assert_eq!(of(&[Value::Null, Value::Long(1)]), "[null, 1]");
    assert_eq!(of(&[Value::Long(1), "1".into()]), r#"["1", ""1""]"#);
    let object = Struct::new("Tag", [("weight", Value::Float(f32::NAN))]);
    assert_eq!(of(&[object.into()]), r#"["{"$type":"Tag","weight":"NaN"}"]"#);
}

#[test]
fn what_arrow_cannot_tell_apart_becomes_json() {
    let json = |info, value: Value| {
        let written = written(&info, &[value]);
        assert_eq!(written[0], "arrow.json");
        written[1][1..written[1].len() - 1].to_owned()
    };
    let map = Types::map(Types::string(), Types::int());
    assert_eq!(
        written(&map, &[Value::Map(vec![("a".into(), Value::Null)])])[1],
        r#"{"a" -> null}"#
    );
    assert_eq!(json(map, Value::Map(vec![(Value::Null, Value::Int(1))])), "[[null,1]]");
    let either = Types::either(Types::string(), Types::int());
    assert_eq!(json(either, Value::Left(Value::Null.into())), r#"{"left":null}"#);
    assert_eq!(json(Types::char(), Value::Char(Char(0xd800))), r#""\ud800""#);
    assert_eq!(json(Types::tuple([]), Value::Tuple(vec![])), "[]");
    assert_eq!(
        typed(&ExecutionConfig::new(), &[None, Some(None), Some(Some(1))]),
        ["arrow.json", "null", r#""{"$some":null}""#, r#""1""#]
    );
}

#[test]
fn a_type_that_doubles_at_each_level_gets_a_bounded_schema() {
    let info = TypeInformation::build(0, |&level| match level {
        14 => Kind::Basic(Basic::Int),
        _ => Kind::record(Style::Tuple, "", Field::positional([level + 1; 2])),
    });
    assert!(columns(&info.unwrap()).schema().flattened_fields().len() < 10_100);
}

#[test]
fn a_row_that_does_not_fit_is_refused_whole() {
    let info = Types::tuple([Types::list(Types::string()), Types::instant()]);
    let row = |text: &str, nano| {
        let instant = Value::Instant(Instant::new(0, nano).unwrap());
        [Value::Tuple(vec![Value::List(vec![text.into()]), instant])]
    };
    let [mut builder, mut clean] = [(); 2].map(|()| BatchBuilder::new(columns(&info)));
    builder.push(&row("a", 0)).unwrap();
    let error = builder.push(&row("lost", 1)).unwrap_err();
    assert_eq!((error.kind(), error.path()), (ErrorKind::InvalidValue, "v.f1"));
    assert!(builder.push(&[Value::Null, Value::Null]).is_err());
    builder.push(&row("b", 1000)).unwrap();

    clean.push(&row("a", 0)).and_then(|()| clean.push(&row("b", 1000))).unwrap();
    assert_eq!(builder.finish().unwrap(), clean.finish().unwrap());
    assert_eq!(builder.finish().unwrap().num_rows(), 0);
}

#[test]
fn a_large_file_is_written_a_row_group_at_a_time() {
    // Xorshift, so that the rows do not compress.
    let mut state = 1_u64;
    let mut row = || {
        let words = (0..8192).flat_map(|_| {
            state ^= state << 13;
            state ^= state >> 7;
            state ^= state << 17;
            state.to_le_bytes()
        });
        [Value::Bytes(words.collect())]
    };
    let rows: Vec<_> = (0..256).map(|_| row()).collect();
    let bytes = || columns(&Types::array(Types::byte()));

    let mut writer = ParquetWriter::new(Vec::new(), bytes()).unwrap();
    rows.iter().for_each(|row| writer.write(row).unwrap());
    let reader = SerializedFileReader::new(Bytes::from(writer.finish().unwrap())).unwrap();
    assert_eq!((reader.num_row_groups(), reader.metadata().file_metadata().num_rows()), (2, 256));

    let mut writer = ParquetWriter::new(io::Cursor::new([0; 100]), bytes()).unwrap();
    let failure = rows.iter().try_for_each(|row| writer.write(row)).unwrap_err();
    assert_eq!(failure.kind(), ErrorKind::Io);
}

#[test]
fn common_records_need_no_values_and_batches_join_rows_in_order() {
    #[derive(TypeInfo)]
    enum Size {
        Small,
        Large,
    }

    #[derive(TypeInfo)]
    struct Order {
        note: Option<String>,
        sizes: Vec<Size>,
        counts: std::collections::BTreeMap<String, (i8, Option<f64>)>,
        digest: Vec<u8>,
    }

    let config = ExecutionConfig::new();
    let serializer = config.create_serializer().unwrap();
    let order = |note: Option<&str>| Order {
        note: note.map(Into::into),
        sizes: vec![Size::Large, Size::Small],
        counts: [("a".into(), (1, None))].into(),
        digest: vec![1, 2],
    };
    let records =
        [None, Some("é"), Some("plain")].map(|note| serializer.to_bytes(&order(note)).unwrap());
    let snapshot = serializer.snapshot();
    let info = snapshot.type_information();
    let dynamic = snapshot.create_serializer(&config).unwrap();
    let values = records.each_ref().map(|record| dynamic.deserialize(record).unwrap());
    assert_eq!(pushed_as_records(info, &columns(info), &values), 3);

    let mut batch = BatchBuilder::new(columns(info));
    let serializer = info.create_serializer(&ExecutionConfig::new()).unwrap();
    batch
        .push_with(|cells| {
            serializer.read_with(&mut &records[1][..], |record| cells.set(0, record))
        })
        .unwrap();
    let batch = batch.finish().unwrap();
    let mut other = ParquetWriter::new(Vec::new(), columns(&Types::int())).unwrap();
    assert!(other.write_batch(&batch).unwrap_err().to_string().contains("other columns"));
    let mut writer = ParquetWriter::new(Vec::new(), columns(info)).unwrap();
    writer.write(&[&values[0]]).unwrap();
    writer.write_batch(&batch).unwrap();
    writer.write(&[&values[2]]).unwrap();
    let reader = SerializedFileReader::new(Bytes::from(writer.finish().unwrap())).unwrap();
    let rows =
        reader.get_row_iter(None).unwrap().map(|row| row.unwrap().into_columns()[0].1.to_string());
    assert_eq!(Vec::from_iter(rows), written(info, &values)[1..]);
}
