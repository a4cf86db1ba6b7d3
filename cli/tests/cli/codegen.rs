//! Compiles the generated code in a crate of its own, which has only the features that it needs.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;
use std::process::Command;

use typeloom::java::{self, Nullable};
use typeloom::{ExecutionConfig, TypeInfo, Types, Value};
use typeloom_compat_tests::vectors::{Case, kryo_cases, row_data_cases};

use crate::kryo;
use crate::support::*;
use crate::vectors::readable_cases;

const CHECK: &str = r#"#![deny(warnings)]
#![forbid(unsafe_code)]

fn check<T: typeloom::TypeInfo>(name: &str, data: &[u8], expected: &[u8]) {
    let serializer = typeloom::ExecutionConfig::new().create_serializer::<T>().expect(name);
    let mut rewritten = Vec::new();
    for record in serializer.reader(data) {
        serializer.serialize(&record.expect(name), &mut rewritten).expect(name);
    }
    assert!(rewritten == expected, "{name}");
}
"#;

/// Shows that the types read what Flink wrote, and write records with the same values.
const CHECK_KRYO: &str = r#"
fn check_kryo<T: typeloom::TypeInfo + PartialEq>(case: &str, kryo: typeloom::kryo::Kryo) {
    let file = |name: &str| std::fs::read(format!("{case}/{name}")).unwrap();
    let mut config = typeloom::ExecutionConfig::new();
    config.register_backend(kryo.with_classes(format!("{case}/../../classes.jar")).unwrap());
    let snapshot = typeloom::Snapshot::from_flink(&file("snapshot.bin")).unwrap();
    let serializer = config.create_serializer_for::<T>(&snapshot).expect(case);
    for record in config.restore::<T>(&snapshot).expect(case).reader(&file("data.bin")[..]) {
        let record = record.expect(case);
        let bytes = serializer.to_bytes(&record).expect(case);
        assert!(serializer.deserialize(&bytes).expect(case) == record, "{case}");
    }
}
"#;

/// Shows that the types restore what Flink wrote, and write the same bytes.
const CHECK_ROW_DATA: &str = r#"#![deny(warnings)]

fn check_row_data<T: typeloom::TypeInfo>(case: &str) {
    let file = |name: &str| std::fs::read(format!("{case}/{name}")).unwrap();
    let config = typeloom::ExecutionConfig::new();
    let snapshot = typeloom::Snapshot::from_flink(&file("snapshot.bin")).unwrap();
    let serializer = config.create_serializer_for::<T>(&snapshot).expect(case);
    let mut rewritten = Vec::new();
    for record in config.restore::<T>(&snapshot).expect(case).reader(&file("data.bin")[..]) {
        serializer.serialize(&record.expect(case), &mut rewritten).expect(case);
    }
    assert!(rewritten == file("data.bin"), "{case}");
}
"#;

/// A snapshot, its records, and the bytes that writing them gives.
struct Sample {
    name: String,
    snapshot: Vec<u8>,
    data: Vec<u8>,
    rewritten: Vec<u8>,
}

fn recorded(case: Case) -> Sample {
    let rewritten = run(
        &["encode", "--snapshot", &path(&case, "snapshot.bin"), "-"],
        case.bytes("values.jsonl"),
    )
    .bytes();
    Sample {
        snapshot: case.bytes("snapshot.bin"),
        data: case.bytes("data.bin"),
        rewritten,
        name: case.name,
    }
}

fn written<T: TypeInfo>(
    name: &str,
    serializer: typeloom::Result<typeloom::Serializer<T>>,
    value: &T,
) -> Sample {
    let serializer = serializer.unwrap();
    let data = serializer.to_bytes(value).unwrap();
    Sample {
        name: name.into(),
        snapshot: serializer.snapshot().to_json().into(),
        rewritten: data.clone(),
        data,
    }
}

fn awkward_names() -> Sample {
    let names = [
        "type",
        "self",
        "Self",
        "$",
        "_",
        "aB",
        "a_b",
        "A_B",
        "a_b_2",
        "1st",
        "é",
        "中",
        "\u{202e}",
        "Record",
        "Option",
        "a\"]} compile_error!(\"injected\"); //",
        "back\\slash",
        "line\nbreak",
        "*/",
        "{}",
    ];
    let variants = Types::enumeration("java.lang.String", names);
    let classes = names.map(|name| (name, Types::pojo(name, [(name, variants.clone())])));
    let info = Types::tuple([
        Types::pojo("Vec", classes),
        Types::row_named(names.map(|name| (name, Types::int()))),
    ]);
    let instance = |name| {
        (name, typeloom::Struct::new(name, [(name, typeloom::Enum::new(name, []).into())]).into())
    };
    let row = typeloom::Row::new(names.map(|_| Value::Int(1)));
    let value =
        Value::Tuple(vec![typeloom::Struct::new("Vec", names.map(instance)).into(), row.into()]);
    written("names", info.create_serializer(&ExecutionConfig::new()), &value)
}

#[derive(TypeInfo, Default)]
struct Chain {
    next: Option<Box<Chain>>,
    trees: Vec<Tree>,
    nested: Option<Option<u128>>,
    padded: Nullable<Option<i32>, 4>,
    doubly: Nullable<Option<i32>>,
    boxed: java::ObjectArray<u8>,
    #[type_info(bare)]
    set: BTreeSet<char>,
    map: BTreeMap<Option<i8>, Nest>,
}

#[derive(TypeInfo)]
enum Tree {
    Leaf,
    Pair(Box<Tree>, Box<Chain>),
    Named { r#type: Result<u16, ()> },
}

#[derive(TypeInfo)]
struct Nest(Vec<Nest>);

fn rust_only() -> Sample {
    let value = Chain {
        next: Some(Box::default()),
        trees: vec![
            Tree::Pair(Box::new(Tree::Leaf), Box::default()),
            Tree::Named { r#type: Ok(1) },
        ],
        nested: Some(None),
        doubly: Nullable(Some(1)),
        boxed: java::ObjectArray(vec![1]),
        set: ['a'].into(),
        map: [(None, Nest(vec![Nest(vec![])]))].into(),
        ..Chain::default()
    };
    written("rust only", ExecutionConfig::new().create_serializer(), &value)
}

/// A type from text, in which null may stand anywhere and Options nest.
fn nested_options() -> Sample {
    let info: typeloom::TypeInformation = "Tuple2<Option<Option<Integer>>, Long>".parse().unwrap();
    let value = Value::Tuple(vec![Value::Option(Some(Value::Null.into())), 1i64.into()]);
    written("nested options", info.create_serializer(&ExecutionConfig::new()), &value)
}

#[test]
fn a_part_that_needs_kryo_is_refused_by_its_path() {
    let snapshot = path(&Case::new("flink-2.3/pojo-kryo-field"), "snapshot.bin");
    run(&["codegen", "--snapshot", &snapshot], "").fails(1, &["at `id`", "Kryo"]);
}

#[test]
fn generated_code_compiles_and_rewrites_the_same_bytes() {
    let project = Path::new(env!("CARGO_TARGET_TMPDIR")).join("generated");
    fs::create_dir_all(project.join("src")).unwrap();
    let (mut modules, mut calls) = (String::new(), String::new());
    for (index, sample) in readable_cases()
        .map(recorded)
        .chain([awkward_names(), rust_only(), nested_options()])
        .enumerate()
    {
        let code = run(&["codegen", "--snapshot", "-"], &sample.snapshot).text();
        for (extension, content) in
            [("rs", code.as_bytes()), ("in", &sample.data), ("out", &sample.rewritten)]
        {
            fs::write(project.join(format!("src/case{index}.{extension}")), content).unwrap();
        }
        modules += &format!("mod case{index};\n");
        calls += &format!(
            r#"check::<case{index}::Record>({:?}, include_bytes!("case{index}.in"), include_bytes!("case{index}.out"));"#,
            sample.name
        );
    }
    run_project(&project, &format!("{CHECK}{modules}fn main() {{ {calls} }}"), &[]);
}

#[test]
fn generated_code_reads_and_writes_the_parts_of_kryo() {
    let project = Path::new(env!("CARGO_TARGET_TMPDIR")).join("generated-kryo");
    fs::create_dir_all(project.join("src")).unwrap();
    let (mut modules, mut calls) = (String::new(), String::new());
    let names = [
        "list-of-items",
        "list-of-pojos",
        "pojo-nested-collections",
        "pojo-recursive",
        "pojo-sets",
        "pojo-tables",
        "pojo-uuid-optional",
        "class-final-types",
        "class-nested-generics",
        "class-tuple-fields",
    ];
    let cases = kryo_cases().into_iter().filter(|case| names.contains(&case.short_name()));
    for (index, case) in cases.enumerate() {
        let options = [&kryo::options(&case)[..], &kryo::classes()].concat();
        let code =
            kryo::run_with(&["codegen", "--snapshot", "-"], &options, case.bytes("snapshot.bin"));
        fs::write(project.join(format!("src/case{index}.rs")), code.text()).unwrap();
        modules += &format!("mod case{index};\n");
        calls += &format!(
            "check_kryo::<case{index}::Record>({:?}, typeloom::kryo::Kryo::v{}());",
            case.path(""),
            options[1]
        );
    }
    assert_eq!(modules.lines().count(), 2 * names.len());
    run_project(
        &project,
        &format!("{CHECK_KRYO}{modules}fn main() {{ {calls} }}"),
        &["kryo", "uuid"],
    );
}

#[test]
fn generated_code_reads_and_writes_the_rows_of_sql_jobs() {
    let project = Path::new(env!("CARGO_TARGET_TMPDIR")).join("generated-rowdata");
    fs::create_dir_all(project.join("src")).unwrap();
    let (mut modules, mut calls) = (String::new(), String::new());
    let is_writable =
        |case: &Case| ["needs-type", "READ_ONLY", "KRYO"].iter().all(|marker| !case.has(marker));
    for (index, case) in row_data_cases().into_iter().filter(is_writable).enumerate() {
        let code = run(&["codegen", "--snapshot", &path(&case, "snapshot.bin")], "").text();
        fs::write(project.join(format!("src/case{index}.rs")), code).unwrap();
        modules += &format!("mod case{index};\n");
        calls += &format!("check_row_data::<case{index}::Record>({:?});", case.path(""));
    }
    run_project(
        &project,
        &format!("{CHECK_ROW_DATA}{modules}fn main() {{ {calls} }}"),
        &["rowdata"],
    );
}

#[test]
fn generated_code_reads_and_writes_protobuf_messages() {
    let project = Path::new(env!("CARGO_TARGET_TMPDIR")).join("generated-protobuf");
    fs::create_dir_all(project.join("src")).unwrap();
    let schema = project.join("src/order.proto");
    let definitions = "syntax = 'proto3'; import 'google/protobuf/timestamp.proto'; enum Size { SMALL = 0; HUGE = -1; }
        message Order { sint64 type = 1; Order next = 2; repeated Size sizes = 3; map<string, bytes> tags = 4;
            oneof payment { string card = 5; fixed32 points = 6; } google.protobuf.Timestamp placedAt = 7; }";
    fs::write(&schema, definitions).unwrap();
    let options = ["--proto", schema.to_str().unwrap(), "--message", "Order"];
    let json = r#"{"type": -1, "next": {"card": ""}, "sizes": ["HUGE"], "tags": {"a": "AQ=="}, "points": 3}"#;
    let message = run(&[&["encode", "-"], &options[..]].concat(), json).bytes();
    let code = run(&[&["codegen"], &options[..]].concat(), "").text();
    let main = format!(
        r#"{code}fn main() {{
            let config = typeloom::ExecutionConfig::new();
            let schema = typeloom::protobuf::Protobuf::with_schema(include_str!("order.proto"), "Order", &config).unwrap();
            let serializer = config.create_serializer_for::<Record>(&schema.serializer().snapshot()).unwrap();
            assert_eq!(serializer.to_bytes(&serializer.deserialize(&{message:?}).unwrap()).unwrap(), {message:?});
        }}"#
    );
    run_project(&project, &main, &["protobuf"]);
}

pub fn run_project(project: &Path, main: &str, features: &[&str]) {
    write_project(project, main, features);
    cargo(project, &["run"]);
}

fn write_project(project: &Path, main: &str, features: &[&str]) {
    let workspace = Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap();
    fs::write(project.join("src/main.rs"), main).unwrap();
    let uuid = if features.contains(&"uuid") { "uuid = \"1\"\n" } else { "" };
    let manifest = format!(
        "[workspace]\n[package]\nname = {:?}\nedition = \"2024\"\n[profile.dev]\ndebug = false\n\
         [dependencies]\ntypeloom.path = {:?}\ntypeloom.features = {features:?}\n{uuid}",
        project.file_name().unwrap(),
        workspace.join("typeloom")
    );
    fs::write(project.join("Cargo.toml"), manifest).unwrap();
    fs::copy(workspace.join("Cargo.lock"), project.join("Cargo.lock")).unwrap();
}

/// Runs cargo in a generated project. All such projects share their builds.
fn try_cargo(project: &Path, args: &[&str]) -> std::process::Output {
    let mut cargo = Command::new(env!("CARGO"));
    cargo.args(args).args(["--quiet", "--offline"]).env("CARGO_TARGET_DIR", "../generated/target");
    cargo.current_dir(project).output().unwrap()
}

/// The same, for a command that must succeed. It gives what that prints.
pub fn cargo(project: &Path, args: &[&str]) -> String {
    let output = try_cargo(project, args);
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

#[test]
fn a_backend_whose_feature_is_off_gets_one_message() {
    let project = Path::new(env!("CARGO_TARGET_TMPDIR")).join("feature-off");
    fs::create_dir_all(project.join("src")).unwrap();
    let main = "struct Ping;
        #[derive(typeloom::TypeInfo)]
        struct Envelope { #[type_info(protobuf)] ping: Option<Ping> }
        fn main() { let _ = typeloom::ExecutionConfig::new().create_serializer::<Envelope>(); }";
    write_project(&project, main, &[]);
    let stderr = try_cargo(&project, &["build", "--message-format", "short"]).stderr;
    let stderr = String::from_utf8(stderr).unwrap();
    let errors = Vec::from_iter(stderr.lines().filter(|line| line.contains(": error")));
    assert!(matches!(errors[..], [only] if only.contains("`protobuf` feature")), "{stderr}");
}

#[test]
fn the_code_reads_as_if_written_by_hand() {
    let code = run(
        &["codegen", "--snapshot", &path(&Case::new("flink-2.3/pojo-list-field"), "snapshot.bin")],
        "",
    );
    let expected = r#"// Generated by `typeloom codegen`.

use typeloom::TypeInfo;

/// One whole record.
pub type Record = Option<WithList>;

#[derive(Clone, Debug, PartialEq, TypeInfo)]
#[type_info(name = "com.example.Model$WithList")]
pub struct WithList {
    #[type_info(list)]
    pub counts: Option<Vec<Option<i64>>>,
    #[type_info(list)]
    pub names: Option<Vec<Option<String>>>,
}
"#;
    assert_eq!(code.text(), expected);
}
