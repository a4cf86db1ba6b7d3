//! How the time and the output of `typeloom state` grow with the number of states and of operators.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Instant;

use typeloom::ExecutionConfig;
use typeloom_benches::binary;
use typeloom_benches::race::Report;
use typeloom_savepoint::{OperatorBuilder, SavepointBuilder};

/// The commands to time, each with its expected exit status. In the savepoint `renamed`, all
/// operators or all states have other names.
const COMMANDS: [(&str, i32); 9] = [
    ("inspect old", 0),
    ("export old", 0),
    ("files old --verify", 0),
    ("diff old old", 0),
    ("check old old", 0),
    ("check old renamed", 1),
    ("check old renamed --json", 1),
    ("rewrite old out", 0),
    ("rewrite old out --like old", 0),
];

#[derive(Clone, Copy)]
struct Job {
    operators: usize,
    /// How many states each operator has. Flink allows 32,767.
    states: usize,
}

impl Job {
    /// Half of the states are keyed, and the others are lists of the operator.
    fn write(self, folder: &Path, operator_name: &str, state_name: &str) {
        let config = ExecutionConfig::new();
        let mut savepoint = SavepointBuilder::for_flink_2();
        for operator in 0..self.operators {
            let uid = format!("{operator_name}-{operator}");
            let mut builder = OperatorBuilder::<i64>::keyed(&uid, 128, &config).unwrap();
            for state in 0..self.states {
                let name = format!("{state_name}-{operator}-{state}");
                if state % 2 == 0 {
                    builder.values(&name, [(state as i64, 1_i64)]).unwrap();
                } else {
                    builder.elements(&name, [1_i64]).unwrap();
                }
            }
            savepoint = savepoint.operator(builder);
        }
        savepoint.write(folder).unwrap();
    }

    /// The seconds that each command takes, and the bytes that it prints.
    fn measure(self, binary: &Path, folder: &Path) -> [(f64, f64); COMMANDS.len()] {
        let _ = fs::remove_dir_all(folder);
        self.write(&folder.join("old"), "operator", "state");
        if self.operators > self.states {
            self.write(&folder.join("renamed"), "renamed", "state");
        } else {
            self.write(&folder.join("renamed"), "operator", "renamed");
        }
        let run = |words: &str, status| {
            let _ = fs::remove_dir_all(folder.join("out"));
            let mut command = Command::new(binary);
            command.arg("state").args(words.split(' ')).current_dir(folder);
            let start = Instant::now();
            let output = command.output().unwrap();
            assert_eq!(
                output.status.code(),
                Some(status),
                "{}",
                String::from_utf8_lossy(&output.stderr)
            );
            (start.elapsed(), output.stdout.len())
        };
        COMMANDS.map(|(words, status)| {
            let (time, bytes) = (0..3).map(|_| run(words, status)).min().unwrap();
            (time.as_secs_f64(), bytes as f64)
        })
    }
}

fn main() {
    let binary = binary::build();
    // A rewrite syncs each of its files, and on a disk that would be all that is measured.
    let folder = PathBuf::from(format!("/dev/shm/typeloom-growth-{}", std::process::id()));
    let mut report = Report::default();
    for (name, usual, tenfold) in [
        (
            "10,000 states",
            Job { operators: 4, states: 2_500 },
            Job { operators: 4, states: 25_000 },
        ),
        (
            "2,000 operators",
            Job { operators: 2_000, states: 2 },
            Job { operators: 20_000, states: 2 },
        ),
    ] {
        let [usual, tenfold] = [usual, tenfold].map(|job| job.measure(&binary, &folder));
        for (((words, _), usual), tenfold) in COMMANDS.into_iter().zip(usual).zip(tenfold) {
            let megabytes = [usual.1 / 1e6, tenfold.1 / 1e6];
            println!(
                "{name} and ten times that, {words}: {:.2?} s, {megabytes:.1?} MB",
                [usual.0, tenfold.0]
            );
            report.add(
                &format!("{words}, at ten times the size"),
                tenfold.0,
                (name, usual.0),
                15.0,
            );
        }
    }
    report.print();
    fs::remove_dir_all(folder).unwrap();
}
