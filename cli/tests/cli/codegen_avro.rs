//! Compiles the code for Avro schemas, with the feature for datums alone.

use std::fs;
use std::path::{Path, PathBuf};

use typeloom::ExecutionConfig;
use typeloom::avro::{Avro, ContainerReader};

use crate::codegen::{cargo, run_project};
use crate::support::*;

const CHECK: &str = r#"#![deny(warnings)]

fn check<T: typeloom::TypeInfo>(serializer: typeloom::Result<typeloom::Serializer<T>>, name: &str, datums: &[u8]) {
    let serializer = serializer.expect(name);
    let mut rewritten = Vec::new();
    for record in serializer.reader(datums) {
        serializer.serialize(&record.expect(name), &mut rewritten).expect(name);
    }
    assert!(rewritten == datums, "{name}");
}
"#;

/// Shows that the defaults and `other` read older and newer datums as Java does.
const CHECK_EVOLUTION: &str = r##"
    let avro = typeloom::avro::Avro::<case0::Record>::new(&config).unwrap();
    let read = |fields: &str, datum: &[u8]| {
        let schema = format!(r#"{{"type": "record", "name": "Earlier", "fields": [{fields}]}}"#);
        avro.resolve(&schema).unwrap().deserialize(datum).unwrap()
    };
    let defaults = case0::serializer(&config).unwrap().to_bytes(&read("", &[])).unwrap();
    assert_eq!(defaults, include_bytes!("defaults.datums"));
    assert_eq!(read(r#"{"name": "kind", "type": "string"}"#, b"\x02k").type_field, "k");
    for record in case0::serializer(&config).unwrap().reader(&include_bytes!("case0.datums")[..]) {
        let record = record.unwrap();
        let under_own_schema = avro.serializer().to_bytes(&record).unwrap();
        assert_eq!(avro.resolve(avro.schema()).unwrap().deserialize(&under_own_schema).unwrap(), record);
    }
    let newer = r#"{"name": "state", "type": {"type": "enum", "name": "State", "symbols": ["NEW"]}}"#;
    assert_eq!(read(newer, &[0]).state, case0::State::Unknown);
"##;

struct Sample {
    name: String,
    schema: String,
    datums: Vec<u8>,
}

fn in_package(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

fn own_samples() -> Vec<Sample> {
    let schemas = [
        ("awkward", "tests/cli/schemas/awkward.avsc"),
        ("envelope", "../integrations/codegen/example/envelope.avsc"),
    ];
    let sample = |(name, schema): (&str, _)| Sample {
        name: name.into(),
        schema: fs::read_to_string(in_package(schema)).unwrap(),
        datums: fs::read(in_package(&format!("tests/cli/schemas/{name}.datums"))).unwrap(),
    };
    let odd = fs::read_to_string(in_package("../compat-tests/src/bin/live-flink/odd_schemas.txt"))
        .unwrap();
    let odd = odd
        .lines()
        .filter_map(|line| line.split_once(' '))
        .map(|(name, schema)| without_datums(name, &schema.replace('\'', "\"")));
    let is_valid =
        |sample: &Sample| Avro::with_schema(&sample.schema, &ExecutionConfig::new()).is_ok();
    schemas.map(sample).into_iter().chain(odd.filter(is_valid)).collect()
}

fn without_datums(name: &str, schema: &str) -> Sample {
    Sample { name: name.into(), schema: schema.into(), datums: Vec::new() }
}

/// Each schema and each container file in or below `folder`.
fn gather(folder: &Path, samples: &mut Vec<Sample>) {
    for path in fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
        let name = path.file_name().unwrap().to_str().unwrap();
        if path.is_dir() {
            gather(&path, samples);
        } else if name.ends_with(".avsc") || name == "schema.json" {
            samples.push(without_datums(name, &fs::read_to_string(&path).unwrap()));
        } else if name == "schema-tests.txt" {
            let cases = fs::read_to_string(&path).unwrap();
            let inputs = cases
                .split("\n<<INPUT")
                .skip(1)
                .map(|case| case.split("\n<<canonical").next().unwrap());
            samples
                .extend(inputs.map(|input| without_datums(input, input.trim_end_matches("INPUT"))));
        } else if name.ends_with(".avro") {
            let config = ExecutionConfig::new();
            let file = ContainerReader::open(fs::File::open(&path).unwrap(), &config).unwrap();
            let mut sample = without_datums(name, file.schema());
            let avro = Avro::with_schema(&sample.schema, &config).unwrap();
            file.for_each(|value| {
                avro.serializer().serialize(&value.unwrap(), &mut sample.datums).unwrap()
            });
            samples.push(sample);
        }
    }
}

/// Generates, builds and runs a program that writes each sample's datums again.
fn rewrite_all(name: &str, samples: &[Sample]) -> PathBuf {
    let project = Path::new(env!("CARGO_TARGET_TMPDIR")).join(name);
    let source = project.join("src");
    fs::create_dir_all(&source).unwrap();
    fs::copy(in_package("tests/cli/schemas/defaults.datums"), source.join("defaults.datums"))
        .unwrap();
    let mut modules = String::new();
    let mut calls = format!("let config = typeloom::ExecutionConfig::new();{CHECK_EVOLUTION}");
    for (index, sample) in samples.iter().enumerate() {
        let code = run(&["codegen", "--schema", "-"], &sample.schema).text();
        fs::write(source.join(format!("case{index}.rs")), code).unwrap();
        fs::write(source.join(format!("case{index}.datums")), &sample.datums).unwrap();
        modules += &format!("mod case{index};\n");
        calls += &format!(
            "check(case{index}::serializer(&config), {:?}, include_bytes!(\"case{index}.datums\"));\n",
            sample.name
        );
    }
    run_project(&project, &format!("{CHECK}{modules}fn main() {{ {calls} }}"), &["avro-datum"]);
    project
}

#[test]
fn generated_code_has_the_bytes_of_javas_avro_and_needs_no_c() {
    let project = rewrite_all("generated-avro", &own_samples());
    let crates = cargo(&project, &["tree", "--prefix", "none"]);
    let is_heavy = |line: &str| line.starts_with("cc ") || line.starts_with("apache-avro ");
    assert!(crates.contains("typeloom-avro") && !crates.lines().any(is_heavy), "{crates}");
}

#[test]
#[ignore = "needs clippy, and the folder that TYPELOOM_PUBLIC_DATA names"]
fn code_for_every_public_schema_rewrites_its_datums_and_passes_clippy() {
    let mut samples = own_samples();
    let own = samples.len();
    gather(&Path::new(&std::env::var("TYPELOOM_PUBLIC_DATA").unwrap()).join("avro"), &mut samples);
    assert!(samples.len() > own + 40);
    cargo(&rewrite_all("generated-public", &samples), &["clippy"]);
}

#[test]
fn the_code_reads_as_if_written_by_hand() {
    let schema = r#"{"type": "record", "name": "shop.Order", "doc": "What was bought.", "fields": [
        {"name": "orderId", "type": "long", "doc": "From [1]."},
        {"name": "at", "type": ["null", {"type": "long", "logicalType": "timestamp-millis"}], "default": null},
        {"name": "state", "type": {"type": "enum", "name": "State", "symbols": ["NEW", "LOST"], "default": "LOST"}}
    ]}"#;
    let expected = r#"/// What was bought.
#[derive(Clone, Debug, PartialEq, TypeInfo)]
#[type_info(name = "shop.Order")]
pub struct Order {
    /// From \[1\].
    #[type_info(rename = "orderId")]
    pub order_id: i64,
    #[type_info(precision = 3)]
    pub at: Option<typeloom::java::Instant>,
    pub state: State,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, TypeInfo)]
#[type_info(name = "shop.State")]
pub enum State {
    #[type_info(rename = "NEW")]
    New,
    #[type_info(rename = "LOST", other)]
    Lost,
}
"#;
    let code = run(&["codegen", "--schema", "-"], schema).text();
    assert!(code.contains(expected), "{code}");
}

#[test]
fn a_default_keeps_its_branch_or_is_refused() {
    let generate = |ty: &str, default: &str| {
        let field = format!(r#"{{"name": "a", "type": {ty}, "default": {default}}}"#);
        run(
            &["codegen", "--schema", "-"],
            format!(r#"{{"type": "record", "name": "R", "fields": [{field}]}}"#),
        )
    };
    assert!(
        generate(r#"["double", "string"]"#, r#""12""#)
            .text()
            .contains(r#"RA::String("12".into())"#)
    );
    let uuid = r#"{"type": "string", "logicalType": "uuid"}"#;
    assert!(!generate(&format!(r#"[{uuid}, "bytes"]"#), r#""""#).text().contains("default_a"));
    generate(&format!(r#"[{uuid}, "null"]"#), r#""""#).fails(1, &["R.a", "correct the default"]);
}
