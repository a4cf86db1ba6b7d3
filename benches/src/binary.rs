//! The `typeloom` binary. Its memory is read from Linux's `/proc`.

use std::path::PathBuf;
use std::process::{Child, Command};
use std::{env, fs};

/// Builds the `typeloom` binary for release and returns its path. If `TYPELOOM_BINARY` is set,
/// returns that path instead.
pub fn build() -> PathBuf {
    if let Some(binary) = env::var_os("TYPELOOM_BINARY") {
        return binary.into();
    }
    let binary = env::current_exe().unwrap().ancestors().nth(2).unwrap().join("typeloom");
    let target = binary.ancestors().nth(2).unwrap();
    let mut build = Command::new(env!("CARGO"));
    build.args(["build", "--release", "--workspace", "--bin", "typeloom", "--target-dir"]);
    assert!(build.arg(target).status().unwrap().success());
    binary
}

/// The peak resident memory of `child` so far, or `None` if it has ended.
pub fn peak_bytes(child: &Child) -> Option<f64> {
    let status = fs::read_to_string(format!("/proc/{}/status", child.id())).ok()?;
    let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:"))?;
    Some(line.trim_end_matches("kB").trim().parse::<f64>().ok()? * 1024.0)
}
