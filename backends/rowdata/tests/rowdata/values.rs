//! Dynamic values.

use typeloom::java::{BigDecimal, Instant, LocalDate, LocalDateTime, LocalTime, Utf16String};
use typeloom::rowdata::RowData;
use typeloom::{ErrorKind, ExecutionConfig, Value};
use typeloom_compat_tests::vectors::row_data_cases;

use crate::support::*;

#[test]
fn every_vector_is_written_again_as_flink_wrote_it() {
    for case in row_data_cases().iter().filter(|case| !case.has("needs-type")) {
        let serializer = flinks(case).create_serializer(&config(case)).unwrap();
        let mut rewritten = Vec::new();
        for value in serializer.reader(&case.bytes("data.bin")[..]) {
            serializer.serialize(&value.expect(&case.name), &mut rewritten).expect(&case.name);
        }
        assert_eq!(rewritten == case.bytes("data.bin"), !case.has("READ_ONLY"), "{}", case.name);
    }
}

#[test]
fn a_row_without_types_is_passed_over_but_not_read() {
    let case = case("binary-row");
    let records = records(&case);
    assert_eq!(records.len(), 2);
    let untyped = flinks(&case).create_serializer(&ExecutionConfig::new()).unwrap();
    fails(untyped.deserialize(&records[0]), &["BinaryRowDataSerializer", "rowdata::RowData"]);
    fails(
        ExecutionConfig::new().restore::<(i64, String, f64)>(&flinks(&case)),
        &["give the row's SQL type"],
    );
    let value = dynamic(&case.text("type.sql")).deserialize(&records[0]).unwrap();
    assert_eq!(value, row([1i64.into(), "Ann".into(), 0.5.into()]));
}

#[test]
fn nothing_is_rounded_or_cut() {
    let write = |sql: &str, value: Value| dynamic(&format!("ROW<x {sql}>")).to_bytes(&row([value]));
    let decimal = |text| Value::from(parsed::<BigDecimal>(text));
    fails(write("DECIMAL(5, 2)", decimal("1.005")), &["`x`", "DECIMAL(5, 2) cannot hold 1.005"]);
    fails(write("DECIMAL(5, 2)", decimal("1000")), &["cannot hold 1000"]);
    fails(write("DECIMAL(38, 0)", decimal("1E+38")), &["cannot hold"]);
    assert_eq!(
        write("DECIMAL(5, 2)", decimal("1.500")).unwrap(),
        write("DECIMAL(5, 2)", decimal("1.5")).unwrap()
    );
    fails(write("TIME(9)", parsed::<LocalTime>("01:02:03.000004").into()), &["whole milliseconds"]);
    fails(
        write("TIMESTAMP(3)", parsed::<LocalDateTime>("2024-01-01T00:00:00.0001").into()),
        &["more digits"],
    );
    fails(write("TIMESTAMP_LTZ(9)", Instant::new(1 << 54, 0).unwrap().into()), &["cannot hold"]);
    fails(write("DATE", LocalDate::new(999_999_999, 1, 1).unwrap().into()), &["cannot hold"]);
    fails(write("INT NOT NULL", Value::Null), &["`x`", "NOT NULL"]);
    fails(
        write("ARRAY<INT NOT NULL>", vec![Value::Int(1), Value::Null].into()),
        &["`x[1]`", "NOT NULL"],
    );
    let text = typed::<(Utf16String,)>("ROW<x STRING>").unwrap();
    fails(text.to_bytes(&(Utf16String(vec![0xd800]),)), &["lone surrogates"]);
}

#[test]
fn a_nan_keeps_its_bits_in_a_row_but_not_in_an_array() {
    let odd = Value::Float(f32::from_bits(0xffc0_0001));
    let bytes = dynamic("ROW<f FLOAT>").to_bytes(&row([odd.clone()])).unwrap();
    assert_eq!(bytes[12..16], 0xffc0_0001_u32.to_le_bytes());
    let bytes = dynamic("ARRAY<FLOAT>").to_bytes(&vec![odd].into()).unwrap();
    assert_eq!(bytes[12..16], 0x7fc0_0000_u32.to_le_bytes());
}

#[test]
fn text_that_is_no_utf8_is_refused_or_repaired() {
    let bytes = dynamic("ROW<b BYTES>").to_bytes(&row([vec![b'a', 0xff].into()])).unwrap();
    fails(dynamic("ROW<s STRING>").deserialize(&bytes), &["`s`", "byte 12", "UTF-8"]);
    let mut lossy = ExecutionConfig::new();
    let lossy = snapshot("ROW<s STRING>").create_serializer(lossy.enable_lossy_strings()).unwrap();
    assert_eq!(lossy.deserialize(&bytes).unwrap(), row(["a\u{fffd}".into()]));
}

#[test]
fn a_row_of_numbers_with_more_columns_than_its_type_is_refused() {
    let bytes = dynamic("ROW<a INT, b INT>").to_bytes(&row([1.into(), 2.into()])).unwrap();
    fails(dynamic("ROW<a INT>").deserialize(&bytes), &["ends after its last column"]);
    fails(dynamic("ROW<a INT, b INT, c INT>").deserialize(&bytes), &["room for its slots"]);
}

#[test]
fn a_type_without_a_serializer_is_refused_by_its_path() {
    let error = "ROW<a ARRAY<TIMESTAMP WITH TIME ZONE>>".parse::<RowData>().unwrap_err();
    assert_eq!((error.kind(), error.path()), (ErrorKind::Unsupported, "a[]"));
}

#[test]
fn a_variant_keeps_each_type_and_its_own_null() {
    let wide = Value::Map(
        (0..300)
            .map(|key| (format!("key {key:03}").into(), Value::Long(1 << (key % 63))))
            .collect(),
    );
    let values = [
        Value::Null,
        Value::Void,
        wide,
        Value::List(vec![
            true.into(),
            Value::Long(-129),
            1.5f32.into(),
            (-2.5).into(),
            "long ".repeat(20).into(),
            vec![1u8, 2].into(),
            parsed::<BigDecimal>("-1.50").into(),
            parsed::<BigDecimal>("1234567890.123456789012345678").into(),
            parsed::<LocalDate>("1969-12-31").into(),
            parsed::<Instant>("1969-12-31T23:59:59.999999Z").into(),
            parsed::<LocalDateTime>("2024-02-29T01:02:03.000004").into(),
            Value::Void,
        ]),
    ];
    let (column, alone) = (dynamic("ROW<v VARIANT>"), dynamic("VARIANT"));
    for value in values {
        let record = row([value.clone()]);
        assert_eq!(column.deserialize(&column.to_bytes(&record).unwrap()).unwrap(), record);
        if value != Value::Null {
            assert_eq!(alone.deserialize(&alone.to_bytes(&value).unwrap()).unwrap(), value);
        }
    }
    fails(alone.to_bytes(&Value::Map(vec![(1.into(), 1.into())])), &["keys are strings"]);
    fails(alone.to_bytes(&Value::Map(vec![("a".into(), 1.into()); 2])), &["`a`", "twice"]);
    fails(
        alone.to_bytes(&parsed::<Instant>("2024-01-01T00:00:00.000000001Z").into()),
        &["exactly"],
    );
}

#[test]
fn a_decimal_with_more_digits_than_its_column_is_not_read() {
    for (wide, narrow) in [(6, 5), (20, 19)] {
        let decimal = parsed::<BigDecimal>(&format!("1{}", "0".repeat(narrow)));
        let [wide, narrow] = [wide, narrow].map(|digits| format!("ROW<x DECIMAL({digits}, 0)>"));
        let record = dynamic(&wide).to_bytes(&row([decimal.into()])).unwrap();
        fails(dynamic(&narrow).deserialize(&record), &["precision"]);
        fails(typed::<(BigDecimal,)>(&narrow).unwrap().deserialize(&record), &["precision"]);
    }
}
