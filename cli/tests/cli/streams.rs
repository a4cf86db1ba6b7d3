use std::fs;
use std::io::{Read, Write};
use std::process::{Command, Stdio};

use crate::support::*;

#[test]
fn an_output_file_appears_only_when_complete() {
    let folder = tempfile::tempdir().unwrap();
    let target = folder.path().join("out.bin");
    let encode =
        |json| run(&["encode", "--type", "Byte", "-o", target.to_str().unwrap(), "-"], json);
    encode("1 2 x").fails(1, &["record 3"]);
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 0);

    assert_eq!(encode("1 2").bytes(), b"");
    encode("3 x").fails(1, &["record 2"]);
    assert_eq!(fs::read(&target).unwrap(), [1, 2]);
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 1);
}

#[cfg(unix)]
#[test]
fn links_and_descriptors_are_written_through_and_not_replaced() {
    let (folder, one) = (tempfile::tempdir().unwrap(), file([1]));
    let (link, target) = (folder.path().join("link"), folder.path().join("target"));
    let decode = |to: &str| command(&["decode", "--type", "Byte", name(&one), "-o", to]);
    std::os::unix::fs::symlink("target", &link).unwrap();
    assert!(decode(link.to_str().unwrap()).status().unwrap().success());
    for descriptor in ["/dev/stdout", "/dev/fd/1"] {
        let log = fs::File::options().append(true).open(&target).unwrap();
        assert!(decode(descriptor).stdout(log).status().unwrap().success());
    }
    assert_eq!((link.is_symlink(), &*fs::read_to_string(target).unwrap()), (true, "1\n1\n1\n"));
    run(&["explain", "--type", "Byte", "-o", "absent/"], "").fails(2, &["no such folder"]);
}

#[cfg(unix)]
#[test]
fn an_interrupted_run_leaves_no_file_behind() {
    const SIGTERM: i32 = 15;
    let folder = tempfile::tempdir().unwrap();
    let mut encode = command(&["encode", "--type", "Byte", "-o", "out", "-"]);
    let mut child = encode.current_dir(&folder).stdin(Stdio::piped()).spawn().unwrap();
    // More than a pipe holds, so the run is under way once this returns.
    let mut input = child.stdin.take().unwrap();
    input.write_all("1\n".repeat(100_000).as_bytes()).unwrap();
    Command::new("sh").arg("-c").arg(format!("kill {}", child.id())).status().unwrap();
    assert_eq!(
        std::os::unix::process::ExitStatusExt::signal(&child.wait().unwrap()),
        Some(SIGTERM)
    );
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 0);
}

#[test]
fn a_closed_pipe_ends_the_run_quietly() {
    let zeros = file(vec![0; 1 << 20]);
    let mut command = command(&["decode", "--type", "Byte", name(&zeros)]);
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    child.stdout.take().unwrap().read_exact(&mut [0; 2]).unwrap();
    let output = child.wait_with_output().unwrap();
    assert_eq!((output.status.code(), output.stderr), (Some(0), vec![]));
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_is_an_error() {
    run(&["encode", "--type", "Byte", "-o", "/dev/full", "-"], "1").fails(1, &["No space"]);
}

#[test]
fn bad_usage_exits_with_2() {
    run(&["encode", "-"], "").fails(2, &["--snapshot", "--type"]);
    run(&["decode", "-"], "abcd").fails(2, &["Avro", "--snapshot"]);
    run(&["explain", "--type", "Integer", "--snapshot", "a"], "").fails(2, &["--snapshot"]);
    run(&["explain", "--type", "Tuple2<Integr, String>"], "").fails(2, &["column 8", "Integer"]);
    run(&["decode", "--type", "Integer", "absent.bin"], "").fails(2, &["absent.bin"]);
    run(
        &["check", "-", "-"],
        typeloom::Types::int()
            .create_serializer(&typeloom::ExecutionConfig::new())
            .unwrap()
            .snapshot()
            .to_json(),
    )
    .fails(2, &["standard input"]);
}

#[test]
fn a_snapshot_is_recognised_in_any_text_encoding_or_refused() {
    let json = fs::read_to_string(snapshot_of::<(i32, String)>(&typeloom::ExecutionConfig::new()))
        .unwrap();
    let explain = |bytes: &[u8]| run(&["explain", "--snapshot", "-"], bytes);
    let utf16: Vec<_> =
        format!("\u{feff}{json}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    assert!(explain(json.as_bytes()).text().contains("└─ f1: String"));
    assert_eq!(explain(&utf16).text(), explain(json.as_bytes()).text());
    explain(b"{}").fails(1, &["not a typeloom snapshot"]);
    explain(b"").fails(1, &["neither"]);
    explain(b"{\"caf\xe9\": 1}").fails(1, &["UTF-8"]);
    explain(b"\0\x40org").fails(1, &["byte 2"]);
}

#[cfg(unix)]
#[test]
fn a_closed_standard_error_loses_no_output() {
    let config = typeloom::ExecutionConfig::new();
    let (old, new) = (snapshot_of::<i8>(&config), snapshot_of::<i16>(&config));
    let (records, out) = (file([7]), file(""));
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let mut migrate =
        command(&["migrate", name(&old), name(&new), name(&records), "-o", name(&out)]);
    assert!(migrate.stderr(writer).status().unwrap().success());
    assert_eq!(fs::read(out.path()).unwrap(), [0, 7]);
}

#[cfg(unix)]
#[test]
fn a_named_pipe_that_closes_early_is_an_error() {
    let folder = tempfile::tempdir().unwrap();
    let pipe = folder.path().join("pipe");
    assert!(Command::new("mkfifo").arg(&pipe).status().unwrap().success());
    let zeros = file(vec![0; 1 << 20]);
    let mut decode =
        command(&["decode", "--type", "Byte", name(&zeros), "-o", pipe.to_str().unwrap()]);
    let mut child = decode.stderr(Stdio::null()).spawn().unwrap();
    fs::File::open(&pipe).unwrap().read_exact(&mut [0; 2]).unwrap();
    assert_eq!(child.wait().unwrap().code(), Some(1));
}

#[cfg(unix)]
#[test]
fn a_hangup_under_nohup_does_not_end_the_run() {
    let out = file("");
    let mut encode = Command::new("nohup");
    encode.args([
        env!("CARGO_BIN_EXE_typeloom"),
        "encode",
        "--type",
        "Byte",
        "-o",
        name(&out),
        "-",
    ]);
    let mut child = encode.stdin(Stdio::piped()).stdout(Stdio::null()).spawn().unwrap();
    let mut input = child.stdin.take().unwrap();
    let lines = "1\n".repeat(100_000);
    input.write_all(lines.as_bytes()).unwrap();
    Command::new("sh").arg("-c").arg(format!("kill -HUP {}", child.id())).status().unwrap();
    input.write_all(lines.as_bytes()).unwrap();
    drop(input);
    assert!(child.wait().unwrap().success());
    assert_eq!(fs::read(out.path()).unwrap().len(), 200_000);
}

#[cfg(unix)]
#[test]
fn an_output_file_keeps_its_owner_and_its_protection() {
    use std::os::unix::fs::{MetadataExt, PermissionsExt, chown};

    let out = file("old");
    let encode = || run(&["encode", "--type", "Byte", "-o", name(&out), "-"], "1");
    let stamp =
        || fs::metadata(out.path()).map(|file| (file.uid(), file.gid(), file.mode())).unwrap();
    fs::set_permissions(out.path(), fs::Permissions::from_mode(0o444)).unwrap();
    encode().fails(2, &["read-only"]);
    assert_eq!(fs::read(out.path()).unwrap(), b"old");

    fs::set_permissions(out.path(), fs::Permissions::from_mode(0o640)).unwrap();
    // Only root can give a file away. For anyone else the file stays their own.
    assert_eq!(chown(out.path(), Some(1234), Some(1234)).is_ok(), stamp().0 == 1234);
    let before = stamp();
    encode().bytes();
    assert_eq!((stamp(), fs::read(out.path()).unwrap()), (before, vec![1]));
}

#[test]
fn text_from_a_file_cannot_steer_the_terminal() {
    let container =
        b"Obj\x01\x04\x16avro.schema\x0a\"int\"\x14avro.codec\x0c\x1b[2J\nx\x000123456789abcdef";
    let outcomes = [
        run(&["decode", "-"], container),
        run(&["encode", "--type", "ROW<id INT>", "-"], r#"{"\u001b[2J\u009b": 1}"#),
    ];
    for outcome in outcomes {
        outcome.fails(1, &["\\u001b[2J"]);
        assert!(!outcome.stderr.trim_end().contains(char::is_control), "{:?}", outcome.stderr);
    }
}

#[test]
fn common_mistakes_in_json_are_named() {
    let encode = |ty, json| run(&["encode", "--type", ty, "-"], json);
    for json in [r#"[{"id": 1}, {"id": 2}]"#, r#"[{"id": 1}]"#, "[[1], [2]]"] {
        encode("ROW<id INT>", json).fails(1, &["one JSON array of records", "jq -c '.[]'"]);
    }
    encode("Integer", "[1, 2]").fails(1, &["one JSON array of records"]);
    encode("ROW<id INT>", "[1.5]").fails(1, &["`id`"]);
    encode("ROW<x DOUBLE>", r#"{"x": NaN}"#).fails(1, &["a bare `NaN`", "\"NaN\""]);
    encode("Double", "1\n-Infinity").fails(1, &["line 2", "a bare `Infinity`"]);
}
