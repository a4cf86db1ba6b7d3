//! Large input streams, and input past a limit is refused, in a process that cannot have more than 256 MiB.

use std::process::Command;

use crate::support::{Outcome, file, name, snapshot_of};

/// A type that has only serde.
#[derive(typeloom::TypeInfo, serde::Serialize, serde::Deserialize, Clone, Debug, PartialEq)]
#[type_info(generic)]
#[serde(transparent)]
struct Document(serde_json::Value);

fn capped(args: &[&str], input: &[u8]) -> Outcome {
    let input = file(input);
    let mut shell = Command::new("sh");
    shell.args(["-c", r#"ulimit -d 262144 && exec "$@""#, "sh", env!("CARGO_BIN_EXE_typeloom")]);
    let output = shell.args(args).arg(name(&input)).output().unwrap();
    let stderr = String::from_utf8(output.stderr).unwrap();
    Outcome { status: output.status.code().expect(&stderr), stdout: output.stdout, stderr }
}

#[test]
fn a_record_that_would_take_a_gigabyte_as_values() {
    const COUNT: usize = 20_000_000;
    let native = [&(COUNT as i32).to_be_bytes()[..], &vec![1; COUNT]].concat();
    capped(&["decode", "--type", "boolean[]"], &native).fails(1, &["record 1", "--max-values"]);

    let schema = file(r#"{"type": "array", "items": "boolean"}"#);
    let avro = [&[0x80, 0xb4, 0x89, 0x13][..], &vec![1; COUNT], &[0]].concat();
    capped(&["decode", "--schema", name(&schema)], &avro).fails(1, &["record 1", "--max-values"]);
}

#[test]
fn a_false_count_and_deep_nesting() {
    let count = i32::MAX.to_be_bytes();
    capped(&["decode", "--type", "List<String>"], &count).fails(1, &["record 1"]);
    let nested = ["[".repeat(1 << 20), "]".repeat(1 << 20)].concat();
    capped(&["encode", "--type", "List<String>"], nested.as_bytes()).fails(1, &["--max-depth"]);
}

/// Each list is within the limit on values, and only their sum is past it.
#[test]
fn many_short_lists() {
    const LISTS: usize = 200_000;
    let list = [&100i32.to_be_bytes()[..], &[1; 100]].concat();
    let native = [(LISTS as i32).to_be_bytes().into(), list.repeat(LISTS)].concat();
    capped(&["decode", "--type", "List<boolean[]>"], &native)
        .fails(1, &["record 1", "--max-values"]);

    let schema = file(r#"{"type": "array", "items": {"type": "array", "items": "boolean"}}"#);
    let list = [&[0xc8, 0x01][..], &[1; 100], &[0]].concat();
    let avro = [vec![0x80, 0xb5, 0x18], list.repeat(LISTS), vec![0]].concat();
    capped(&["decode", "--schema", name(&schema)], &avro).fails(1, &["record 1", "--max-values"]);
}

#[test]
fn json_that_would_take_a_gigabyte_as_values() {
    let schema = file(r#"{"type": "array", "items": "int"}"#);
    let json = format!("[{}0]", "0,".repeat(17_000_000));
    capped(&["encode", "--schema", name(&schema)], json.as_bytes()).fails(1, &["--max-values"]);
}

#[test]
fn a_valid_record_of_16_mb_streams_both_ways() {
    const COUNT: usize = 16_000_000;
    let record = [&(COUNT as i32).to_be_bytes()[..], &vec![7; COUNT]].concat();
    let json = capped(&["decode", "--type", "List<Byte>"], &record).bytes();
    assert!(json == format!("[{}7]\n", "7,".repeat(COUNT - 1)).as_bytes());
    assert!(capped(&["encode", "--type", "List<Byte>"], &json).bytes() == record);
}

#[test]
fn a_messagepack_payload_of_many_short_lists_streams_or_is_refused() {
    const LISTS: usize = 700_000;
    let config = typeloom::ExecutionConfig::new();
    let snapshot = snapshot_of::<Document>(&config);
    let list = [&[0x97][..], &[1; 7]].concat();
    let payload = [&[0xdd][..], &(LISTS as u32).to_be_bytes(), &list.repeat(LISTS)].concat();
    let length = typeloom::backend::bytes_of(|w| w.varint(payload.len() as u64)).unwrap();
    let record = [length, payload].concat();

    let decode = ["decode", "--snapshot", name(&snapshot)];
    assert_eq!(capped(&decode, &record).bytes().len(), LISTS * "[1,1,1,1,1,1,1],".len() + 2);
    capped(&[&decode[..], &["--max-values", "5000000"]].concat(), &record)
        .fails(1, &["--max-values"]);
}
