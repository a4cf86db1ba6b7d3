//! The memory and the stack that extreme input takes.

use std::env;
use std::process::Command;

use typeloom::ErrorKind;
use typeloom_fuzz::sizes::{Case, excessive, large, on_small_stack};

/// The outcome, and the most bytes that were held at once.
fn run(case: &Case) -> (Result<(), typeloom::Error>, u64) {
    on_small_stack(|| {
        let mut outcome = Ok(());
        let used = allocation_counter::measure(|| outcome = (case.run)());
        (outcome, used.bytes_max)
    })
}

/// Set in a process that cannot have more than 256 MiB.
const IS_CAPPED: &str = "TYPELOOM_IS_CAPPED";

/// Runs a test again in such a process.
fn run_again_with_a_cap(test: &str) {
    let mut shell = Command::new("sh");
    shell.args(["-c", r#"ulimit -d 262144 && exec "$0" --exact "$1""#]).env(IS_CAPPED, "1");
    shell.arg(env::current_exe().unwrap()).arg(test);
    let output = shell.output().unwrap();
    let [printed, errors] =
        [&output.stdout, &output.stderr].map(|text| String::from_utf8_lossy(text));
    assert!(output.status.success() && printed.contains(" 1 passed"), "{printed}{errors}");
}

#[test]
fn input_past_a_limit_is_refused_within_256_mib_and_a_small_stack() {
    if env::var_os(IS_CAPPED).is_none() {
        return run_again_with_a_cap(
            "input_past_a_limit_is_refused_within_256_mib_and_a_small_stack",
        );
    }
    // A count can also fail by its input, and nested JSON fails in the JSON parser.
    let other_kinds = [
        ("a huge count, avro", ErrorKind::UnexpectedEnd),
        ("a huge count, msgpack", ErrorKind::InvalidData),
        ("a deep snapshot", ErrorKind::InvalidSnapshot),
        ("a deep Avro schema", ErrorKind::InvalidType),
    ];
    for case in excessive() {
        let (outcome, bytes) = run(&case);
        let (error, name) = (outcome.expect_err(&case.name), case.name);
        let is_other = |&(start, kind): &(&str, _)| name.starts_with(start) && error.kind() == kind;
        assert!(
            error.kind() == ErrorKind::LimitExceeded || other_kinds.iter().any(is_other),
            "{name}: {error:?}"
        );
        assert!(bytes < 200 << 20, "{name} took {bytes} bytes");
    }
}

#[test]
fn ten_times_the_input_takes_about_ten_times_the_memory() {
    for (usual, tenfold) in large(100).zip(large(1000)) {
        let [usual, bytes] = [&usual, &tenfold].map(|case| match run(case) {
            (Ok(()), bytes) => bytes,
            (Err(error), _) => panic!("{}: {error}", case.name),
        });
        // A `Vec` that doubles can be nearly twice as large as what it holds.
        assert!(bytes < 17 * usual, "{} took {usual}, then {bytes} bytes", tenfold.name);
    }
}
