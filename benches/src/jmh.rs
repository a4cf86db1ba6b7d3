//! Runs the Java project that times Flink's serializers. It needs a JDK 17 and Maven.

use std::fs;
use std::path::PathBuf;
use std::process::Stdio;

use crate::java::Project;
use crate::race::Times;

pub struct Jmh {
    pub project: Project,
    folder: PathBuf,
}

impl Jmh {
    /// Builds the project for Flink `2.3` or `1.20`. Records are exchanged as files in `folder`.
    pub fn build(line: &str, folder: &str) -> Self {
        Self { project: Project::build("jmh", line), folder: folder.into() }
    }

    /// Times Flink on the records in `NAME.bin`, with one workload for each suffix. Each result is
    /// named `encode` or `decode`, followed by the suffix.
    pub fn time(&self, name: &str, suffixes: &[&str]) -> Times {
        let workloads: Vec<_> = suffixes.iter().map(|suffix| format!("{name}{suffix}")).collect();
        let parameter = format!("workload={}", workloads.join(","));
        self.java(&["org.openjdk.jmh.Main", "-foe", "true", "-p", &parameter, "-rff", "jmh.csv"]);
        let time = |line: &str| {
            let cells: Vec<_> = line.split(',').map(|cell| cell.trim_matches('"')).collect();
            let way = cells[0].rsplit('.').next().unwrap();
            (cells[7].replace(name, way), cells[4].parse().unwrap())
        };
        let results = fs::read_to_string(self.folder.join("jmh.csv")).unwrap();
        Times(results.lines().skip(1).map(time).collect())
    }

    /// The snapshot of Flink's serializer for a workload.
    pub fn snapshot(&self, name: &str) -> Vec<u8> {
        self.java(&["typeloom.Workloads", name])
    }

    fn java(&self, arguments: &[&str]) -> Vec<u8> {
        let mut java = self.project.java();
        java.args(arguments);
        let output = java.current_dir(&self.folder).stderr(Stdio::inherit()).output().unwrap();
        assert!(output.status.success(), "java failed on {arguments:?}");
        output.stdout
    }
}
