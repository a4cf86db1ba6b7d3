//! The Maven projects in `compat-tests`. They need a JDK 17 and Maven.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

pub struct Project {
    pub classes: PathBuf,
    classpath: String,
}

impl Project {
    /// Builds the Maven project `name` for the Flink release `line`, which is `2.3` or `1.20`.
    pub fn build(name: &str, line: &str) -> Self {
        let project = Path::new(env!("CARGO_MANIFEST_DIR")).join("../compat-tests").join(name);
        let mut maven = Command::new("mvn");
        maven.args(["--batch-mode", "--quiet", "--activate-profiles", line]);
        maven.args(["compile", "dependency:build-classpath"]).current_dir(&project);
        assert!(maven.status().expect("Maven is installed").success());

        let built = project.join("target").join(line);
        let classes = built.join("classes");
        let jars = fs::read_to_string(built.join("classpath")).unwrap();
        Self { classpath: format!("{}:{jars}", classes.display()), classes }
    }

    pub fn java(&self) -> Command {
        let mut java = Command::new("java");
        // Kryo 2 does not start without `--add-opens`.
        java.arg("--add-opens=java.base/java.util=ALL-UNNAMED").args(["-cp", &self.classpath]);
        java
    }
}
