//! The command as a library, and as a thin one.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use typeloom::{ExecutionConfig, TypeInfo};

use crate::support::{file, name, run};

#[allow(dead_code, reason = "it is also a program")]
#[path = "../../../typeloom/examples/backend.rs"]
mod backend;

#[test]
fn a_few_lines_give_a_command_that_knows_a_strangers_backend() {
    #[derive(TypeInfo)]
    struct Order {
        id: i32,
        notes: Vec<Option<String>>,
    }
    let mut config = ExecutionConfig::new();
    config.register_backend(backend::Xdr).force_backend("xdr");
    let serializer = config.create_serializer().unwrap();
    let record =
        serializer.to_bytes(&Order { id: 7, notes: vec![Some("hi".into()), None] }).unwrap();
    let snapshot = file(serializer.snapshot().to_json());
    run(&["decode", "--snapshot", name(&snapshot), "-"], &record).fails(1, &["xdr"]);

    // `cargo test` builds the examples too, unless it is given one test to run.
    let binary =
        Path::new(env!("CARGO_BIN_EXE_typeloom")).with_file_name("examples").join("with_backend");
    let with_backend = |command, input: &[u8]| {
        let input = file(input);
        let output = Command::new(&binary)
            .args([command, "--snapshot", name(&snapshot), name(&input)])
            .output();
        output.expect("run `cargo build --examples` first").stdout
    };
    let json = with_backend("decode", &record);
    assert_eq!(json, b"{\"id\":7,\"notes\":[\"hi\",null]}\n");
    assert_eq!(with_backend("encode", &json), record);
}

fn sources(folder: &Path) -> BTreeMap<PathBuf, String> {
    let paths = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let read = |path: PathBuf| {
        if path.is_dir() {
            sources(&path)
        } else {
            [(path.clone(), fs::read_to_string(path).unwrap())].into()
        }
    };
    paths.flat_map(read).collect()
}

#[test]
fn each_module_imports_only_from_those_above_it() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let sources = sources(&root);
    let lines = sources[&root.join("lib.rs")].lines();
    let order =
        Vec::from_iter(lines.filter_map(|line| line.strip_prefix("mod ")?.strip_suffix(';')));
    for (path, text) in &sources {
        let own = path.strip_prefix(&root).unwrap().iter().next().unwrap().to_str().unwrap();
        let Some(rank) = order.iter().position(|&module| module == own.trim_end_matches(".rs"))
        else {
            continue;
        };
        for used in text.split("crate::").skip(1) {
            let modules = match used.strip_prefix('{') {
                Some(list) => list.split('}').next().unwrap().split(',').map(str::trim).collect(),
                None => vec![used.split([':', ';']).next().unwrap()],
            };
            assert!(
                modules.iter().all(|module| order[..=rank].contains(module)),
                "{path:?}: {modules:?}"
            );
        }
    }
}

#[test]
fn no_library_names_a_flag() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap();
    let crates =
        ["backends", "integrations"].map(|folder| fs::read_dir(root.join(folder)).unwrap());
    let crates = crates.into_iter().flatten().map(|entry| entry.unwrap().path());
    for folder in crates.chain(["core", "savepoint", "typeloom"].map(|folder| root.join(folder))) {
        for (path, text) in sources(&folder.join("src")) {
            // One is a flag of Flink's own command.
            let names_flag =
                |line: &&str| line.contains("`--") && !line.contains("`--allowNonRestoredState`");
            let code = text.lines().filter(|line| !line.trim_start().starts_with("//"));
            assert_eq!(code.clone().find(names_flag), None, "{path:?}");
        }
    }
}
