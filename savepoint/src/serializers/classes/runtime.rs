//! Windows, timers, TTL, and the state of the DataStream API's own operators.

use typeloom::descriptor::Field;

use super::*;
use crate::serializers::{
    TIMER, TIMER_SNAPSHOT, TTL_SNAPSHOT, TTL_VALUE, TimeWindow, VOID_NAMESPACE_SNAPSHOT,
};

#[rustfmt::skip]
pub(super) const ALL: &[JavaSnapshot] = &[
    class(VOID_NAMESPACE_SNAPSHOT, SnapshotBody::Empty(Types::void)),
    class(flink!("streaming.api.windowing.windows.GlobalWindow$Serializer$GlobalWindowSerializerSnapshot"), SnapshotBody::Empty(Types::void)),
    class(flink!("streaming.api.windowing.windows.TimeWindow$Serializer$TimeWindowSerializerSnapshot"), SnapshotBody::Empty(time_window)),
    class(flink!("table.runtime.operators.window.GlobalWindow$Serializer$GlobalWindowSerializerSnapshot"), SnapshotBody::Empty(Types::void)),
    class(flink!("table.runtime.operators.window.TimeWindow$Serializer$TimeWindowSerializerSnapshot"), SnapshotBody::Empty(time_window)),
    class(flink!("table.runtime.operators.window.CountWindow$Serializer$CountWindowSerializerSnapshot"), SnapshotBody::Empty(count_window)),

    composite(TIMER_SNAPSHOT, 2, &[&[1], &[2]], timer),
    composite(TTL_SNAPSHOT, 2, &[&[0], &[1]], ttl_value),
    composite(flink!("runtime.state.v2.ttl.TtlStateFactory$TtlSerializerSnapshot"), 2, &[&[0], &[1]], ttl_value),
    class(flink!("runtime.state.ttl.TtlAwareSerializerSnapshot"), SnapshotBody::ReadOnly(ttl_aware)).with_version(1),
    composite(flink!("runtime.state.ArrayListSerializerSnapshot"), 1, &[&[0]], list),
    class(flink!("streaming.runtime.streamrecord.StreamElementSerializer$StreamElementSerializerSnapshot"), SnapshotBody::Custom(stream_element, write_stream_element)),
    composite(flink!("streaming.api.datastream.CoGroupedStreams$UnionSerializerSnapshot"), 2, &[&[0, 0], &[0, 1]], tagged_union).standing_for(Embedding::TaggedUnion.id()),
    composite(flink!("streaming.api.operators.co.IntervalJoinOperator$BufferEntrySerializerSnapshot"), 2, &[&[1]], buffer_entry),
];

fn time_window() -> TypeInformation {
    let window = TypeInformation::of::<TimeWindow>();
    let class = window.name().unwrap_or_default();
    record(class, [("start", &Types::long()), ("end", &Types::long())])
}

fn count_window() -> TypeInformation {
    record(flink!("table.runtime.operators.window.CountWindow"), [("id", &Types::long())])
}

fn timer(nested: &[TypeInformation]) -> Option<TypeInformation> {
    let [key, namespace] = nested else { return None };
    let time = ("timestampWithTopBitFlipped", &Types::long());
    Some(record(TIMER, [time, ("key", key), ("namespace", namespace)]))
}

fn ttl_value(nested: &[TypeInformation]) -> Option<TypeInformation> {
    let [time, value] = nested else { return None };
    (*time == Types::long()).then(|| record(TTL_VALUE, [("lastAccess", time), ("value", value)]))
}

fn ttl_aware(input: &mut SnapshotReader<'_, '_>) -> Result<TypeInformation> {
    // The flag is redundant, since the nested snapshot also shows whether there is a TTL.
    let _has_ttl = input.r.byte()?;
    Ok(passed_on(&input.nested()?))
}

fn list(nested: &[TypeInformation]) -> Option<TypeInformation> {
    let [element] = nested else { return None };
    Some(Types::list(element.clone()))
}

/// Reads the snapshot of a stream element, which is either a record or a watermark. The queue of an
/// asynchronous operator holds both.
fn stream_element(input: &mut SnapshotReader<'_, '_>) -> Result<TypeInformation> {
    let [value] = &nested(input, 2)?[..] else { return Err(wrong_nesting()) };
    let timestamp = Types::nullable(Types::long(), 0);
    let stream_record = record(
        flink!("streaming.runtime.streamrecord.StreamRecord"),
        [("timestamp", &timestamp), ("value", value)],
    );
    let watermark =
        Types::pojo(flink!("streaming.api.watermark.Watermark"), [("watermark", Types::long())]);
    let branches = [("record", stream_record), ("watermark", watermark)];
    let branches = branches.map(|(name, ty)| (name.to_owned(), Field::positional([ty])));
    let union = TypeInformation::compose(Kind::enumeration("", branches));
    Ok(Embedding::StreamElement
        .named(flink!("streaming.runtime.streamrecord.StreamElement"), union))
}

fn write_stream_element(info: &TypeInformation, output: &mut SnapshotWriter<'_, '_>) -> Result<()> {
    // Version 2 of the JSON snapshot has the record alone, with no union around it.
    let is_record = matches!(root(info), Kind::Record(_));
    let value = part(info, if is_record { &[1] } else { &[0, 0, 1] })?;
    output.composite(2, |_| Ok(()), &[value])
}

fn tagged_union(nested: &[TypeInformation]) -> Option<TypeInformation> {
    let [one, two] = nested else { return None };
    Some(Embedding::TaggedUnion.around(Types::either(one.clone(), two.clone())))
}

fn buffer_entry(nested: &[TypeInformation]) -> Option<TypeInformation> {
    let [element] = nested else { return None };
    let class = flink!("streaming.api.operators.co.IntervalJoinOperator$BufferEntry");
    Some(record(class, [("hasBeenJoined", &Types::boolean()), ("element", element)]))
}
