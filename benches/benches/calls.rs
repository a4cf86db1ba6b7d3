//! Benchmarks the calls around `serialize` and `deserialize`: restoring old layouts, reading
//! streams, `to_bytes`, and keys.

use std::cmp::Ordering;
use std::fmt::Debug;
use std::hint::black_box;

use speedy::Writable;
use typeloom::{ExecutionConfig, TypeInfo};
use typeloom_benches::race::{Race, Report, is_selected};
use typeloom_benches::records::Records;
use typeloom_benches::shapes::*;
use typeloom_benches::workloads::*;

/// Races `ours` against a peer over `count` records, and reports the ratio of their times.
fn race(
    what: &str,
    count: usize,
    ours: impl FnMut(),
    (peer, theirs): (&str, impl FnMut()),
    target: f64,
    report: &mut Report,
) {
    let times = Race::new(count).enter("typeloom", ours).enter(peer, theirs).run();
    times.print(what);
    report.add(what, times.of("typeloom"), (peer, times.of(peer)), target);
}

fn records_of<T: TypeInfo>(values: &[T]) -> Records {
    let serializer = ExecutionConfig::new().create_serializer::<T>().unwrap();
    values.iter().map(|value| serializer.to_bytes(value).unwrap()).collect()
}

fn each<V>(records: &Records, read: impl Fn(&[u8]) -> V) {
    records.iter().for_each(|bytes| _ = black_box(&read(bytes)));
}

/// `Event` without its level, and with a new field.
#[derive(TypeInfo)]
#[type_info(name = "com.example.bench.Event")]
struct NextEvent {
    id: i64,
    name: String,
    tags: Vec<String>,
    related: Vec<Named>,
    count: i32,
    time: i64,
    source: Option<String>,
}

/// `Nine` with a wider field and a new one.
#[derive(TypeInfo)]
#[type_info(name = "Nine")]
struct NextNine {
    count0: i64,
    count1: i32,
    count2: i32,
    time0: i64,
    time1: i64,
    time2: i64,
    mean0: f64,
    mean1: f64,
    mean2: f64,
    weight: Option<f64>,
}

fn restore(report: &mut Report) {
    let config = ExecutionConfig::new();
    let events = seeded(RECORDS, Seeded::event);
    let (plain, records) = (config.create_serializer::<Event>().unwrap(), records_of(&events));
    let restoring = config.restore::<NextEvent>(&plain.snapshot()).unwrap();
    for (bytes, event) in records.iter().zip(events) {
        let NextEvent { id, name, tags, related, count, time, source } =
            restoring.deserialize(bytes).unwrap();
        assert_eq!(
            (Event { id, name, tags, related, count, time, level: event.level }, source),
            (event, None)
        );
    }
    let decode = || each(&records, |bytes| plain.deserialize(bytes).unwrap());
    race(
        "restore event",
        RECORDS,
        || each(&records, |bytes| restoring.deserialize(bytes).unwrap()),
        ("a plain decode", decode),
        1.3,
        report,
    );

    let numbers = seeded(RECORDS, Seeded::nine);
    let (plain, records) = (config.create_serializer::<Nine>().unwrap(), records_of(&numbers));
    let restoring = config.restore::<NextNine>(&plain.snapshot()).unwrap();
    for (bytes, old) in records.iter().zip(&numbers) {
        let new = restoring.deserialize(bytes).unwrap();
        assert_eq!((new.count0, new.mean2, new.weight), (old.count0.into(), old.mean2, None));
    }
    let times = Race::new(RECORDS)
        .enter("typeloom", || each(&records, |bytes| restoring.deserialize(bytes).unwrap()))
        .enter("plain", || each(&records, |bytes| plain.deserialize(bytes).unwrap()))
        .run();
    times.print("restore nine");
    report.add(
        "restore nine",
        times.of("typeloom"),
        ("a plain decode and 2 ns a field", times.of("plain") + 20.0),
        1.0,
    );
}

fn stream<T: TypeInfo + PartialEq + Debug>(what: &str, values: &[T], report: &mut Report) {
    let serializer = ExecutionConfig::new().create_serializer::<T>().unwrap();
    let records = records_of(values);
    let stream = Vec::from_iter(records.iter().flatten().copied());
    assert!(
        records.mean_size() > 65_536.0
            && serializer
                .reader(&stream[..])
                .map(Result::unwrap)
                .zip(values)
                .all(|(read, own)| read == *own)
    );
    let read = || serializer.reader(&stream[..]).for_each(|value| _ = black_box(value.unwrap()));
    let decode = || each(&records, |bytes| serializer.deserialize(bytes).unwrap());
    race(
        &format!("reader() on {what}"),
        values.len(),
        read,
        ("a decode from a slice", decode),
        1.5,
        report,
    );
}

fn to_bytes<T: TypeInfo + Writable<speedy::LittleEndian>>(
    what: &str,
    values: &[T],
    report: &mut Report,
) {
    let serializer = ExecutionConfig::new().create_serializer::<T>().unwrap();
    let ours =
        || values.iter().for_each(|value| _ = black_box(serializer.to_bytes(value).unwrap()));
    let speedy = || values.iter().for_each(|value| _ = black_box(value.write_to_vec().unwrap()));
    race(&format!("to_bytes of {what}"), values.len(), ours, ("speedy", speedy), 1.3, report);
}

fn hash_of_long(number: i64) -> i32 {
    (number ^ (number as u64 >> 32) as i64) as i32
}

/// Java's `String.hashCode`, for ASCII only, where each byte is one UTF-16 unit.
fn hash_of_text(text: &str) -> i32 {
    text.bytes().fold(0, |hash, byte| hash.wrapping_mul(31).wrapping_add(byte.into()))
}

fn keys<T: TypeInfo>(
    fields: &[&str],
    values: &[T],
    compare: impl Fn(&T, &T) -> Ordering,
    hash: impl Fn(&T) -> i32,
    report: &mut Report,
) {
    let comparator = ExecutionConfig::new().create_comparator::<T>(fields).unwrap();
    let groups = black_box(128);
    assert!(values.iter().all(
        |value| comparator.key_group(value, groups) == typeloom::key_group(hash(value), groups)
    ));
    let ours =
        || values.iter().for_each(|value| _ = black_box(comparator.key_group(value, groups)));
    let by_hand =
        || values.iter().for_each(|value| _ = black_box(typeloom::key_group(hash(value), groups)));
    race(
        &format!("key_group by {fields:?}"),
        values.len(),
        ours,
        ("by hand", by_hand),
        3.0,
        report,
    );

    assert!(
        values
            .windows(2)
            .all(|pair| comparator.compare(&pair[0], &pair[1]) == compare(&pair[0], &pair[1]))
    );
    let ours =
        || values.windows(2).for_each(|pair| _ = black_box(comparator.compare(&pair[0], &pair[1])));
    let by_hand = || values.windows(2).for_each(|pair| _ = black_box(compare(&pair[0], &pair[1])));
    race(&format!("compare by {fields:?}"), values.len(), ours, ("by hand", by_hand), 3.0, report);
}

fn one_field(report: &mut Report) {
    let config = ExecutionConfig::new();
    let numbers = seeded(RECORDS, Seeded::nine);
    let (comparator, records) =
        (config.create_comparator::<Nine>(&["mean1"]).unwrap(), records_of(&numbers));
    assert!(
        records
            .iter()
            .zip(&numbers)
            .all(|(bytes, value)| comparator.serialized_key(bytes).unwrap()
                == comparator.key(value).unwrap())
    );
    let key = || each(&records, |bytes| comparator.serialized_key(bytes).unwrap().hash_code());
    let decode = || each(&records, |bytes| comparator.serializer().deserialize(bytes).unwrap());
    race("the key of serialized nine", RECORDS, key, ("a whole decode", decode), 2.0, report);

    fn view<T: TypeInfo>(
        what: &str,
        values: &[T],
        (field, own): (&str, fn(&T) -> i64),
        report: &mut Report,
    ) {
        let (serializer, records) =
            (ExecutionConfig::new().create_serializer::<T>().unwrap(), records_of(values));
        let view = serializer.create_view::<i64>(field).unwrap();
        assert!(
            records
                .iter()
                .zip(values)
                .all(|(bytes, value)| view.read(bytes).unwrap() == own(value))
        );
        let decode = || each(&records, |bytes| serializer.deserialize(bytes).unwrap());
        race(
            what,
            RECORDS,
            || each(&records, |bytes| view.read(bytes).unwrap()),
            ("a whole decode", decode),
            0.4,
            report,
        );
    }
    // Fields are written in the order of their names.
    let events = seeded(RECORDS, Seeded::event);
    view("a view of event's second field", &events, ("id", |event| event.id), report);
    view("a view of event's last field", &events, ("time", |event| event.time), report);
    view("a view of log's time", &seeded(RECORDS, Seeded::log), ("time", |log| log.time), report);
}

fn main() {
    let report = &mut Report::default();
    if is_selected("restore") {
        restore(report);
    }
    if is_selected("reader") {
        stream("one list of events", &[seeded(RECORDS, Seeded::event)], report);
        stream(
            "lists of events",
            &seeded(20, |seeded| seeded.many::<_, Vec<_>>(500..=1500, Seeded::event)),
            report,
        );
        stream(
            "lists of numbers",
            &seeded(20, |seeded| seeded.many::<_, Vec<_>>(10_000..=30_000, Seeded::millis)),
            report,
        );
    }
    if is_selected("to_bytes") {
        to_bytes("event", &seeded(RECORDS, Seeded::event), report);
        to_bytes("log", &seeded(RECORDS, Seeded::log), report);
        to_bytes("nine", &seeded(RECORDS, Seeded::nine), report);
    }
    if is_selected("keys") {
        // These fit the processor's caches, so that neither side only waits for memory.
        let logs = seeded(RECORDS / 5, Seeded::log);
        keys(&["time"], &logs, |a, b| a.time.cmp(&b.time), |log| hash_of_long(log.time), report);
        keys(&["user"], &logs, |a, b| a.user.cmp(&b.user), |log| hash_of_text(&log.user), report);
        let hash = |log: &Log| {
            hash_of_text(&log.user).wrapping_mul(31).wrapping_add(hash_of_long(log.time))
        };
        keys(
            &["user", "time"],
            &logs,
            |a, b| (&a.user, a.time).cmp(&(&b.user, b.time)),
            hash,
            report,
        );
    }
    if is_selected("one field") {
        one_field(report);
    }
    report.print();
}
