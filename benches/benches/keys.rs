//! Sorting records without decoding them.

use std::hint::black_box;
use std::sync::Arc;
use std::time::{Duration, Instant};

use arrow_array::{Array, ArrayRef, Int64Array, StringArray};
use arrow_row::{RowConverter, SortField};
use typeloom::{Comparator, ExecutionConfig, SortBuffer};
use typeloom_benches::race::{Report, Times};
use typeloom_benches::records::Records;
use typeloom_benches::workloads::*;

const MILLION: usize = 1_000_000;

/// The sort key of a log. For ASCII, Rust's string order is the same as Java's.
fn key(log: &Log) -> (&str, i64) {
    (&log.user, log.time)
}

fn timed<T>(work: impl FnOnce() -> T) -> (Duration, T) {
    // A large allocation makes glibc consolidate the millions of strings that the last contestant
    // freed, before the clock starts.
    black_box(Vec::<u8>::with_capacity(1 << 16));
    let start = Instant::now();
    let result = black_box(work());
    (start.elapsed(), result)
}

fn filled(comparator: &Comparator<Log>, count: usize) -> SortBuffer<Log> {
    let mut buffer = SortBuffer::new(comparator.clone(), usize::MAX);
    seeded(count, |seeded| buffer.push(&seeded.log()).unwrap());
    buffer
}

/// Each contestant starts from unsorted data that is in memory in its own form.
fn sort(comparator: &Comparator<Log>, report: &mut Report) -> f64 {
    let (serializer, logs, mut buffer) =
        (comparator.serializer(), seeded(MILLION, Seeded::log), filled(comparator, MILLION));
    let unsorted = Records::from_iter(buffer.iter());
    let users: ArrayRef = Arc::new(StringArray::from_iter_values(logs.iter().map(|log| &log.user)));
    let columns = [users, Arc::new(Int64Array::from_iter_values(logs.iter().map(|log| log.time)))];

    let names = ["typeloom", "decode, sort, encode", "sort_unstable_by", "arrow-row"];
    let times = Times::of_rounds(names, MILLION, || {
        let (ours, ()) = timed(|| buffer.sort().unwrap());
        let (round_trip, (_, bytes)) = timed(|| {
            let mut logs: Vec<_> =
                unsorted.iter().map(|bytes| serializer.deserialize(bytes).unwrap()).collect();
            logs.sort_unstable_by(|a, b| key(a).cmp(&key(b)));
            let mut bytes = Vec::new();
            logs.iter().for_each(|log| serializer.serialize(log, &mut bytes).unwrap());
            (logs, bytes)
        });
        let mut sorted = logs.clone();
        let (structs, ()) = timed(|| sorted.sort_unstable_by(|a, b| key(a).cmp(&key(b))));
        let (arrow, order) = timed(|| {
            let fields = columns.iter().map(|column| SortField::new(column.data_type().clone()));
            let rows =
                RowConverter::new(fields.collect()).unwrap().convert_columns(&columns).unwrap();
            let mut order: Vec<_> = rows.iter().zip(0..).collect();
            order.sort_unstable();
            order.into_iter().map(|(_, index)| index).collect::<Vec<usize>>()
        });
        assert!(buffer.iter().flatten().eq(&bytes));
        assert!(order.iter().map(|&index| &logs[index]).eq(&sorted));
        [ours, round_trip, structs, arrow]
    });
    times.print("sort 1 million");
    for (peer, target) in names[1..].iter().zip([Some(1.0 / 3.0), Some(1.0), None]) {
        report.add("sort 1 million", times.of("typeloom"), (peer, times.of(peer)), target);
    }
    let allowed = (1.1 * unsorted.mean_size() + 32.0) * MILLION as f64;
    report.add(
        "sort buffer's memory",
        buffer.memory_used() as f64,
        ("1.1 x bytes + 32 a record", allowed),
        1.0,
    );
    times.of("typeloom")
}

fn sort_ten_million(comparator: &Comparator<Log>, one_million: f64, report: &mut Report) {
    let mut buffer = filled(comparator, 10 * MILLION);
    let times =
        Times::of_rounds(["typeloom"], 10 * MILLION, || [timed(|| buffer.sort().unwrap()).0]);
    assert!(buffer.iter().is_sorted_by_key(|record| comparator.serialized_key(record).unwrap()));
    times.print("sort 10 million");
    report.add("sort 10 million, a record", times.of("typeloom"), ("1 million", one_million), 2.0);
}

fn main() {
    let report = &mut Report::default();
    let comparator = ExecutionConfig::new().create_comparator(&["user", "time"]).unwrap();
    let one_million = sort(&comparator, report);
    sort_ten_million(&comparator, one_million, report);
    report.print();
}
