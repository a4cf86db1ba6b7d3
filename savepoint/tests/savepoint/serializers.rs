//! The serializers of Flink's operators that no fixture has, with bytes as their source writes them.

use typeloom::{ExecutionConfig, Snapshot, Struct, Value};
use typeloom_compat_tests::savepoints::write::{self, Data, composite, data, leaf, snapshot};
use typeloom_compat_tests::savepoints::{all_in, root};
use typeloom_savepoint::{Part, Savepoint, register_serializers};

use crate::support::read_all;

fn config() -> ExecutionConfig {
    let mut config = ExecutionConfig::new();
    register_serializers(&mut config);
    config
}

/// The record reads as `value` and is written again, as is the snapshot if it `is_written`.
#[track_caller]
fn check(stored: Data, record: Data, value: Value, is_written: bool) {
    let mut rest = &stored.0[..];
    let snapshot = Snapshot::read_flink(&mut rest, &config()).unwrap();
    assert!(rest.is_empty());
    let serializer =
        Snapshot::from_json(&snapshot.to_json()).unwrap().create_serializer(&config()).unwrap();
    assert_eq!(serializer.deserialize(&record.0).unwrap(), value);
    assert_eq!(serializer.skip(&mut &record.0[..]).unwrap(), record.0);
    assert_eq!(serializer.to_bytes(&value).unwrap(), record.0);
    let mut written = Vec::new();
    assert_eq!(snapshot.write_flink(&mut written, &config()).is_ok(), is_written);
    assert!(!is_written || written == stored.0);
}

#[test]
fn the_two_sides_of_a_window_join() {
    let class = "streaming.api.datastream.CoGroupedStreams$UnionSerializerSnapshot";
    let union = || composite(class, 2, &[], &[snapshot::<i32>(), snapshot::<String>()]);
    check(union(), data().byte(1).i32(7), Value::Left(Box::new(7.into())), true);
    check(union(), data().byte(2).raw("\x02a"), Value::Right(Box::new("a".into())), true);
}

#[test]
fn sql_lists_maps_and_keys() {
    let ints =
        |values: &[Option<i32>]| Value::List(values.iter().map(|&value| value.into()).collect());
    let class = "table.runtime.typeutils.LinkedListSerializer$LinkedListSerializerSnapshot";
    let list = |has_mask| composite(class, 3, &[has_mask], &[snapshot::<i32>()]);
    check(
        list(1),
        data().i32(3).byte(0b0100_0000).i32(5).i32(6),
        ints(&[Some(5), None, Some(6)]),
        true,
    );
    check(list(0), data().i32(1).i32(5), ints(&[Some(5)]), true);

    let two_ints = [snapshot::<i32>(), snapshot::<i32>()];
    let map = composite("table.dataview.NullAwareMapSerializerSnapshot", 1, &[], &two_ints);
    let pairs = || Value::Map(vec![(Value::Null, 1.into()), (2.into(), Value::Null)]);
    let record = || data().i32(2).byte(1).byte(0).i32(1).byte(0).i32(2).byte(1);
    check(map.clone(), record(), pairs(), true);
    check(
        composite("table.dataview.MapViewSerializerSnapshot", 1, &[], &[map]),
        record(),
        pairs(),
        false,
    );

    let null_comparator = [0xac, 0xed, 0, 5, 0x70];
    let sorted = leaf("table.runtime.typeutils.SortedMapSerializerSnapshot").raw(null_comparator);
    let sorted = two_ints.iter().fold(sorted.i32(1_333_245).i32(1).i32(2), Data::raw);
    check(
        sorted,
        data().i32(1).i32(2).byte(0).i32(3),
        Value::Map(vec![(2.into(), 3.into())]),
        false,
    );

    let sorted_long =
        leaf("table.runtime.operators.sink.SortedLongSerializer$SortedLongSerializerSnapshot");
    check(sorted_long, data().byte(0x7f).raw([0xff; 7]), Value::Long(-1), true);
}

#[test]
fn the_queue_of_an_asynchronous_operator_has_records_and_watermarks() {
    let class =
        "streaming.runtime.streamrecord.StreamElementSerializer$StreamElementSerializerSnapshot";
    let folder = tempfile::tempdir().unwrap();
    let queue = [data().byte(0).i64(10).i64(1), data().byte(1).i64(2), data().byte(2).i64(30)];
    write::operator_list(
        folder.path(),
        "items",
        composite(class, 2, &[], &[snapshot::<i64>()]),
        queue.into_iter(),
    )
    .unwrap();

    let seen = read_all(folder.path()).unwrap().into_values().next().unwrap();
    let values: Vec<_> = seen.decoded.iter().map(|entry| entry.get(Part::Value).clone()).collect();
    let watermark = Struct::new(
        "org.apache.flink.streaming.api.watermark.Watermark",
        [("watermark", Value::Long(30))],
    );
    let record = |time: Option<i64>, value| Value::Tuple(vec![time.into(), Value::Long(value)]);
    assert_eq!(values, [record(Some(10), 1), record(None, 2), watermark.into()]);
}

#[test]
fn the_snapshots_in_the_fixtures_are_written_as_flink_wrote_them() {
    let mut checked = 0;
    for fixture in all_in(&root()).iter().filter(|fixture| fixture.about()["kind"] != "checkpoint")
    {
        let savepoint = Savepoint::open(fixture.path()).unwrap();
        let files: Vec<_> =
            savepoint.files().iter().flat_map(|file| std::fs::read(file).unwrap()).collect();
        for state in savepoint.operators().iter().flat_map(|operator| operator.states().unwrap()) {
            let schema = state.schema();
            let with_ttl = schema.whole_value_snapshot().ok().filter(|_| schema.has_ttl());
            for snapshot in with_ttl.into_iter().chain(schema.snapshot(Part::Namespace)) {
                let mut written = Vec::new();
                snapshot.write_flink(&mut written, &config()).unwrap();
                assert!(files.windows(written.len()).any(|bytes| bytes == written), "{state:?}");
                checked += 1;
            }
        }
    }
    assert!(checked > 50);
}

#[test]
fn a_character_that_java_serialized_can_be_changed() {
    let stream = |unit: u8| {
        let class = data().raw([0xac, 0xed, 0, 5, 0x73, 0x72]).utf("java.lang.Character");
        let fields = class.i64(0x348b_47d9_6b1a_2678).byte(2).i16(1).byte(b'C').utf("value");
        fields.raw([0x78, 0x70, 0, unit]).0
    };
    let stored = leaf("runtime.state.JavaSerializer$JavaSerializerSnapshot");
    let snapshot = Snapshot::from_flink_with(&stored.0, &config()).unwrap();
    let serializer = snapshot.create_serializer(&config()).unwrap();
    let Value::Instance(mut object) = serializer.deserialize(&stream(b'A')).unwrap() else {
        panic!("a boxed primitive keeps its class");
    };
    object.value = typeloom::java::Char(b'B'.into()).into();
    assert_eq!(serializer.to_bytes(&Value::Instance(object)).unwrap(), stream(b'B'));
}
