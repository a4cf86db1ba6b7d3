//! Input past a limit is refused by a process that cannot have more than 256 MiB.

use std::process::Command;

use crate::support::{Outcome, file, name};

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
