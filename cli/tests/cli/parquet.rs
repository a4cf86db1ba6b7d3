//! Parquet from `decode` and from `state export`.

use std::fs::File;

use parquet::file::reader::{FileReader, SerializedFileReader};
use typeloom::avro::{Avro, Compression};
use typeloom::{ExecutionConfig, TypeInfo};
use typeloom_compat_tests::savepoints::root;

use crate::support::run;

/// The rows that a command writes to a Parquet file, as the `parquet` crate prints them.
fn rows(args: &[&str], stdin: &[u8]) -> Vec<String> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("out.parquet");
    run(&[args, &["-o", path.to_str().unwrap()]].concat(), stdin).bytes();
    let file = SerializedFileReader::new(File::open(path).unwrap()).unwrap();
    file.get_row_iter(None).unwrap().map(|row| row.unwrap().to_string()).collect()
}

#[test]
fn records_have_a_column_for_each_field() {
    let ty = "ROW<id BIGINT NOT NULL, price DECIMAL(12, 2), tags ARRAY<STRING>>";
    for layout in [&[][..], &["--row-data"]] {
        let args = |command| [&[command, "--type", ty, "-"], layout].concat();
        let records = run(&args("encode"), r#"[1, "2.50", ["a"]] [2, null, null]"#).bytes();
        let expected = [r#"{id: 1, price: 2.50, tags: ["a"]}"#, "{id: 2, price: null, tags: null}"];
        assert_eq!(rows(&args("decode"), &records), expected);
    }

    #[derive(TypeInfo)]
    struct Visit {
        page: String,
    }
    let avro = Avro::new(&ExecutionConfig::new()).unwrap();
    let mut container = avro.container_writer(Vec::new(), Compression::None).unwrap();
    container.write(&Visit { page: "home".into() }).unwrap();
    assert_eq!(rows(&["decode", "-"], &container.finish().unwrap()), [r#"{page: "home"}"#]);
}

#[test]
fn a_faulty_record_leaves_no_file() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("out.parquet");
    run(&["decode", "--type", "Integer", "-", "-o", path.to_str().unwrap()], [0; 6])
        .fails(1, &["record 2"]);
    assert!(!path.exists());
}

#[test]
fn what_spark_cannot_open_becomes_text() {
    let ty = "Tuple3<Instant, Instant, LocalTime>";
    let json = r#"["2024-02-29T12:00:00.123456789Z", "1970-01-01T00:00:01Z", "12:30:00"]"#;
    let records = run(&["encode", "--type", ty, "-"], json).bytes();
    let [row] = &rows(&["decode", "--type", ty, "--for", "spark", "-"], &records)[..] else {
        panic!()
    };
    assert!(row.starts_with(r#"{f0: "2024-02-29T12:00:00.123456789Z", f1: 1970"#), "{row}");
    assert!(row.ends_with(r#"f2: "12:30:00"}"#), "{row}");
    assert!(!rows(&["decode", "--type", ty, "-"], &records)[0].contains('"'));
    run(&["decode", "--type", ty, "--for", "spark", "-"], &records).fails(2, &["FILE.parquet"]);
}

#[test]
fn a_queued_watermark_exports() {
    let savepoint = root().join("oddities/async-watermark/savepoint");
    let export = ["state", "export", savepoint.to_str().unwrap()];
    let printed = run(&export, "").stdout;
    let lines = serde_json::Deserializer::from_slice(&printed).into_iter::<serde_json::Value>();
    let lines = Vec::from_iter(lines.map(Result::unwrap));
    let line = lines.iter().find(|line| line["value"].get("watermark").is_some()).unwrap();
    let [operator, state] = ["operator", "state"].map(|key| line[key].as_str().unwrap());
    let rows = rows(&[&export[..], &["--operator", operator, "--state", state]].concat(), b"");
    assert_eq!(rows.len(), lines.iter().filter(|own| own["state"] == state).count());
    assert!(rows.iter().any(|row| row.contains(&line["value"].to_string())), "{rows:?}");
}
