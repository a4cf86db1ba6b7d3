//! Checks for the tests of a program that uses typeloom. Each panics with a clear message.

#![warn(missing_docs)]

mod stored;

use std::fmt::Debug;
use std::fs;
use std::path::Path;

use typeloom_core::__private::{Policy, serializer};

use crate::backend::Config;
use crate::{ErrorKind, Result, Serializer, Snapshot, TypeInfo};

#[track_caller]
fn must<T>(result: Result<T>, step: &str) -> T {
    result.unwrap_or_else(|error| panic!("{step} failed: {error}"))
}

/// Checks on `values` that `serializer` meets the contract of every serializer. Run it on a type
/// with a custom serializer or a backend of your own.
///
/// Each value must round-trip alone, back to back, into a reused value, through a stream and from
/// several threads. Its record must have the declared length, be skipped exactly, and be rejected
/// if it has an extra byte or is cut short anywhere.
///
/// Each value must also round-trip through the stored snapshot, and as a dynamic value. Where a
/// backend writes a struct, these must hold as well:
///
/// - A null in each field in turn comes back. Outside an `Option` it may be refused, with
///   [`ErrorKind::UnexpectedNull`]. If Flink has a snapshot for the type, reading through that gives
///   the same values.
/// - Records can be read with a field added and with one removed, and whatever the order in which
///   the fields were declared. The field has a basic type from `values`, so give at least one.
/// - A backend that takes an `Option` or a Row takes a null in it.
///
/// # Panics
///
/// If any of that does not hold, or `values` is empty.
#[track_caller]
pub fn check_serializer<T: TypeInfo + PartialEq + Debug>(serializer: &Serializer<T>, values: &[T]) {
    assert!(!values.is_empty(), "there are no values to check");
    let mut stream = Vec::new();
    let mut lengths = Vec::new();
    for value in values {
        let start = stream.len();
        must(serializer.serialize(value, &mut stream), "writing");
        lengths.push(stream.len() - start);
        check_record(serializer, value, &stream[start..]);
    }

    let mut rest = &stream[..];
    let records = lengths.iter().filter_map(|&len| rest.split_off(..len));
    stored::check(serializer, values, &Vec::from_iter(records));

    let mut next = &stream[..];
    let mut skipped = &stream[..];
    let mut into = &stream[..];
    let last = &stream[stream.len() - lengths[lengths.len() - 1]..];
    let mut reused = must(serializer.deserialize(last), "reading");
    for (value, &len) in values.iter().zip(&lengths) {
        assert_eq!(&must(serializer.deserialize_next(&mut next), "reading back to back"), value);
        assert_eq!(
            must(serializer.skip(&mut skipped), "skipping").len(),
            len,
            "skipping {value:?}"
        );
        must(serializer.deserialize_into(&mut reused, &mut into), "reading into a value");
        assert_eq!(&reused, value, "after reading into a reused value");
    }
    assert!(next.is_empty() && into.is_empty(), "reading back to back left bytes over");

    if !lengths.contains(&0) {
        let streamed: Result<Vec<T>> = serializer.reader(Trickle(&stream)).collect();
        assert_eq!(must(streamed, "reading a stream"), values, "from a stream");
    }

    // Values need not be `Send`, so each thread passes them on as bytes.
    let rewrite = || {
        let mut input = &stream[..];
        let mut output = Vec::new();
        for _ in &lengths {
            serializer.serialize(&serializer.deserialize_next(&mut input)?, &mut output)?;
        }
        Ok(output)
    };
    let rewritten = std::thread::scope(|scope| {
        [(); 3].map(|()| scope.spawn(rewrite)).map(|thread| thread.join())
    });
    for bytes in rewritten {
        let bytes =
            must(bytes.unwrap_or_else(|panic| std::panic::resume_unwind(panic)), "a thread");
        let mut input = &bytes[..];
        for value in values {
            assert_eq!(
                &must(serializer.deserialize_next(&mut input), "reading"),
                value,
                "from a thread"
            );
        }
    }
}

#[track_caller]
fn check_record<T: TypeInfo + PartialEq + Debug>(
    serializer: &Serializer<T>,
    value: &T,
    record: &[u8],
) {
    assert_eq!(&must(serializer.deserialize(record), "reading"), value, "after a round trip");
    if let Some(declared) = serializer.fixed_length() {
        assert_eq!(record.len(), declared, "the length of {value:?} is not the declared one");
    }
    let kind = |result: Result<T>| result.err().map(|error| error.kind());
    let longer = [record, &[0]].concat();
    assert_eq!(
        kind(serializer.deserialize(&longer)),
        Some(ErrorKind::TrailingBytes),
        "a byte after {value:?}"
    );
    for len in 0..record.len() {
        let mut cut = &record[..len];
        let ended = Some(ErrorKind::UnexpectedEnd);
        assert_eq!(
            kind(serializer.deserialize_next(&mut cut)),
            ended,
            "reading {len} bytes of {value:?}"
        );
        assert_eq!(
            serializer.skip(&mut cut).err().map(|e| e.kind()),
            ended,
            "skipping {len} bytes of {value:?}"
        );
        assert_eq!(cut.len(), len, "a failed read moved the input");
    }
}

/// Checks that `T` still reads the records of the JSON snapshot in the file at `path`.
///
/// To create the file, run the test once with the environment variable `TYPELOOM_WRITE_SNAPSHOTS`
/// set, and commit it. A file that exists is never replaced.
///
/// # Panics
///
/// If the verdict is incompatible, or the file is missing or is not a snapshot.
#[track_caller]
pub fn assert_reads_snapshot<T: TypeInfo>(config: &impl Config, path: impl AsRef<Path>) {
    let path = path.as_ref();
    let serializer = must(serializer::<T>(config.policy()), "creating the serializer");
    if !path.exists() && std::env::var_os("TYPELOOM_WRITE_SNAPSHOTS").is_some() {
        let written = path
            .parent()
            .map_or(Ok(()), fs::create_dir_all)
            .and_then(|()| fs::write(path, serializer.snapshot().to_json()));
        must(written.map_err(Into::into), "writing the snapshot");
    }
    let step = format!("reading {} (set TYPELOOM_WRITE_SNAPSHOTS=1 to create it)", path.display());
    let snapshot = must(
        fs::read_to_string(path).map_err(Into::into).and_then(|json| Snapshot::from_json(&json)),
        &step,
    );
    must(serializer.restore(&snapshot), &format!("restoring from {}", path.display()));
}

/// Checks that no part of `T` falls back under `config`.
///
/// # Panics
///
/// If a part falls back. The message has the path and the type of each such part.
#[track_caller]
pub fn assert_no_fallback<T: TypeInfo>(config: &impl Config) {
    let strict = Policy { generic_types_disabled: true, ..config.policy().clone() };
    must(serializer::<T>(&strict), "creating the serializer");
}

/// A stream that hands out a few bytes at a time.
struct Trickle<'a>(&'a [u8]);

impl std::io::Read for Trickle<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
        let len = buffer.len().min(1 + self.0.len() % 7);
        self.0.read(&mut buffer[..len])
    }
}
