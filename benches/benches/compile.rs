//! The time of a release build of 100 structs, beside serde's derive and rmp-serde.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::{Duration, Instant};

use typeloom_benches::race::{Report, Times};

const STRUCTS: usize = 100;
const TYPES: [&str; 8] =
    ["i64", "String", "Option<i32>", "f64", "Vec<String>", "bool", "Option<String>", "Vec<i64>"];

struct Contestant {
    name: &'static str,
    dependencies: String,
    derive: &'static str,
    /// The body of a function that reads a `T` from `bytes` and writes it again.
    round_trip: &'static str,
}

impl Contestant {
    fn folder(&self) -> PathBuf {
        Path::new(env!("CARGO_TARGET_TMPDIR")).join("compile").join(self.name)
    }

    /// No two structs have the same fields in the same order, so their code cannot be merged.
    fn source(&self) -> String {
        let Self { derive, round_trip, .. } = self;
        let module = |nth: usize| {
            let field = |index: usize| {
                // The first three fields spell the struct's number.
                let ty = TYPES[if index < 3 { nth >> (3 * index) } else { nth + index } % 8];
                format!("field_{index}_{nth}: {ty},")
            };
            let fields: String = (0..8).map(field).collect();
            format!(
                "#[derive({derive})] struct S{nth} {{ {fields} }}
                fn f{nth}(bytes: &[u8]) -> Option<Vec<u8>> {{ type T = S{nth}; {round_trip} }}\n"
            )
        };
        let calls: String =
            (0..STRUCTS).map(|nth| format!("black_box(f{nth}(black_box(&[])));")).collect();
        let modules: String = (0..STRUCTS).map(module).collect();
        format!("use std::hint::black_box;\n{modules}fn main() {{ {calls} }}\n")
    }

    fn create(&self) {
        let manifest = format!(
            "[package]\nname = 'structs'\nedition = '2024'\n[workspace]\n[dependencies]\n{}",
            self.dependencies
        );
        fs::create_dir_all(self.folder().join("src")).unwrap();
        fs::write(self.folder().join("Cargo.toml"), manifest).unwrap();
        fs::copy("../Cargo.lock", self.folder().join("Cargo.lock")).unwrap();
    }

    /// Times one build. After the first, only the crate with the structs is rebuilt.
    fn build(&self) -> Duration {
        fs::write(self.folder().join("src/main.rs"), self.source()).unwrap();
        let mut cargo = Command::new(env!("CARGO"));
        cargo.args(["build", "--release", "--quiet", "--target-dir", "target"]);
        let start = Instant::now();
        assert!(cargo.current_dir(self.folder()).status().unwrap().success());
        start.elapsed()
    }
}

fn main() {
    let contestants = [
        Contestant {
            name: "typeloom",
            dependencies: format!("typeloom.path = '{}/../typeloom'", env!("CARGO_MANIFEST_DIR")),
            derive: "typeloom::TypeInfo",
            round_trip:
                "let serializer = typeloom::ExecutionConfig::new().create_serializer::<T>().ok()?;
                serializer.to_bytes(&serializer.deserialize(bytes).ok()?).ok()",
        },
        Contestant {
            name: "serde",
            dependencies: "rmp-serde = '1'\nserde = { version = '1', features = ['derive'] }"
                .into(),
            derive: "serde::Serialize, serde::Deserialize",
            round_trip: "rmp_serde::to_vec_named(&rmp_serde::from_slice::<T>(bytes).ok()?).ok()",
        },
    ];
    for contestant in &contestants {
        contestant.create();
        contestant.build();
    }
    let names = ["typeloom", "serde and rmp-serde"];
    let times = Times::of_rounds(names, STRUCTS, || contestants.each_ref().map(Contestant::build));
    times.print("a struct's release build");
    let mut report = Report::default();
    report.add("release build of 100 structs", times.of("typeloom"), times.best_peer(), 1.5);
    report.print();
}
