//! Checks the manual against the product. Its `console` blocks must print the output that they show.
//!
//! The blocks of a page share an empty folder, in which `compat-tests` is the repository's. A line of
//! `...` stands for any lines. Commands that need a server or a job of the reader's are `sh` blocks.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

fn pages() -> impl Iterator<Item = PathBuf> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("..");
    let pages = fs::read_dir(root.join("docs")).unwrap().map(|entry| entry.unwrap().path());
    let pages = pages.filter(|page| page.extension().is_some_and(|end| end == "md"));
    let others = ["README.md", "CONTRIBUTING.md", "CHANGELOG.md", "compat-tests/README.md"];
    pages.chain(others.map(|name| root.join(name)))
}

/// Each command, with the lines that follow it.
fn commands(page: &str) -> Vec<(String, Vec<&str>)> {
    let mut commands: Vec<(String, Vec<&str>)> = Vec::new();
    let blocks = page.split("```console\n").skip(1).map(|rest| rest.split("```").next().unwrap());
    for line in blocks.flat_map(str::lines) {
        match (line.strip_prefix("$ "), commands.last_mut()) {
            (Some(command), _) => commands.push((command.into(), vec![])),
            (None, Some((command, _))) if command.ends_with('\\') => {
                *command += &format!("\n{line}")
            }
            (None, last) => last.expect("a command comes first").1.push(line),
        }
    }
    commands
}

fn matches(shown: &[&str], printed: &[&str]) -> bool {
    match shown.split_first() {
        None => printed.is_empty(),
        Some((&"...", rest)) => {
            (0..=printed.len()).any(|skipped| matches(rest, &printed[skipped..]))
        }
        Some((line, rest)) => printed.first() == Some(line) && matches(rest, &printed[1..]),
    }
}

#[test]
fn each_command_prints_what_its_page_shows() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("..");
    let binaries = Path::new(env!("CARGO_BIN_EXE_typeloom")).parent().unwrap();
    let path = format!("{}:{}", binaries.display(), env::var("PATH").unwrap());
    let mut count = 0;
    for page in pages() {
        let folder = tempfile::tempdir().unwrap();
        std::os::unix::fs::symlink(root.join("compat-tests"), folder.path().join("compat-tests"))
            .unwrap();
        for (command, shown) in commands(&fs::read_to_string(&page).unwrap()) {
            let mut shell = Command::new("sh");
            shell.args(["-c", &format!("exec 2>&1; {command}")]).env("PATH", &path);
            let output = shell.current_dir(&folder).output().unwrap();
            let printed = String::from_utf8(output.stdout).unwrap();
            let lines: Vec<_> = printed.lines().collect();
            assert!(matches(&shown, &lines), "{}: `{command}` prints\n{printed}", page.display());
            count += 1;
        }
    }
    assert!(count > 20, "only {count} commands were found");
}

/// The anchor that GitHub gives a heading.
fn anchor(heading: &str) -> String {
    let kept = heading.chars().filter(|&c| c.is_alphanumeric() || " -_".contains(c));
    String::from_iter(kept).trim().to_lowercase().replace(' ', "-")
}

#[test]
fn each_link_leads_to_a_file_and_a_heading() {
    let mut count = 0;
    for page in pages() {
        let text = fs::read_to_string(&page).unwrap();
        let links = text.split("](").skip(1).map(|rest| rest.split(')').next().unwrap());
        for link in links.filter(|link| !link.starts_with("https://")) {
            let (file, heading) = link.split_once('#').unwrap_or((link, ""));
            let file = if file.is_empty() { page.clone() } else { page.with_file_name(file) };
            let target = fs::read_to_string(file).unwrap_or_default();
            let mut anchors = target.lines().filter(|line| line.starts_with('#')).map(anchor);
            let is_found = heading.is_empty() || anchors.any(|anchor| anchor == heading);
            assert!(!target.is_empty() && is_found, "{}: {link}", page.display());
            count += 1;
        }
    }
    assert!(count > 50, "only {count} links were found");
}

#[test]
fn the_specification_of_snapshots_has_the_types_that_the_derive_gives() {
    use serde_json::Value as Json;
    use typeloom::java::{Instant, List, Map, Set};

    let page = include_str!("../../../docs/formats.md");
    macro_rules! check {
        ($($ty:ty),*) => {$({
            #[derive(typeloom::TypeInfo)]
            struct Holder {
                field: $ty,
            }
            let serializer = typeloom::ExecutionConfig::new().create_serializer::<Holder>().unwrap();
            let snapshot: Json = serde_json::from_str(&serializer.snapshot().to_json()).unwrap();
            let start = concat!("| `", stringify!($ty), "` | `");
            let shown = page.lines().find_map(|line| line.strip_prefix(start)).expect(start);
            let shown: Json = serde_json::from_str(shown.trim_end_matches("` |")).unwrap();
            assert_eq!(snapshot["types"]["Holder"]["record"]["fields"][0]["type"], shown, "{start}");
        })*};
    }
    check!(i32, Option<i32>, Vec<u8>, Vec<i32>, Vec<String>, Vec<Instant>);
    check!(List<String>, Set<String>, Map<String, i64>);
}
