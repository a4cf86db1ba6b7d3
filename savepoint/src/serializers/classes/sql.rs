//! The collections in which SQL's operators keep their rows.

use typeloom::backend::ObjectReader;

use super::*;

#[rustfmt::skip]
pub(super) const ALL: &[JavaSnapshot] = &[
    composite(flink!("table.dataview.NullAwareMapSerializerSnapshot"), 1, &[&[0, 0], &[1]], null_aware_map),
    class(flink!("table.dataview.MapViewSerializerSnapshot"), SnapshotBody::ReadOnly(view)),
    class(flink!("table.dataview.ListViewSerializerSnapshot"), SnapshotBody::ReadOnly(view)),
    class(flink!("table.runtime.typeutils.SortedMapSerializerSnapshot"), SnapshotBody::ReadOnly(sorted_map)),
    composite(flink!("table.runtime.typeutils.WindowKeySerializer$WindowKeySerializerSnapshot"), 1, &[&[1]], window_key),
    class(flink!("table.runtime.sequencedmultisetstate.linked.NodeSerializer$NodeSerializerSnapshot"), SnapshotBody::ReadOnly(fields)),
    class(flink!("table.runtime.sequencedmultisetstate.linked.RowSqnInfoSerializer$RowSqnInfoSerializerSnapshot"), SnapshotBody::ReadOnly(fields)),
    class(flink!("table.runtime.sequencedmultisetstate.linked.MetaSqnInfoSerializer$MetaSqnInfoSerializerSnapshot"), SnapshotBody::ReadOnly(fields)),
    class(flink!("table.runtime.sequencedmultisetstate.linked.RowDataKeySerializerSnapshot"), SnapshotBody::ReadOnly(row_data_key)).with_version(0),
    class(flink!("table.runtime.typeutils.LinkedListSerializer$LinkedListSerializerSnapshot"), SnapshotBody::Custom(linked_list, write_linked_list)).standing_for(Embedding::LinkedList.id()),
    class(flink!("table.runtime.operators.sink.SortedLongSerializer$SortedLongSerializerSnapshot"), SnapshotBody::Empty(sorted_long)).standing_for(Embedding::SortedLong.id()),
];

fn null_aware_map(nested: &[TypeInformation]) -> Option<TypeInformation> {
    let [key, value] = nested else { return None };
    Some(Types::map(Types::nullable(key.clone(), 0), value.clone()))
}

fn view(input: &mut SnapshotReader<'_, '_>) -> Result<TypeInformation> {
    let [collection] = &nested(input, 1)?[..] else { return Err(wrong_nesting()) };
    Ok(passed_on(collection))
}

fn sorted_map(input: &mut SnapshotReader<'_, '_>) -> Result<TypeInformation> {
    let _comparator = ObjectReader::default().read(input.r)?;
    let [key, value] = &input.all_nested()?[..] else { return Err(wrong_nesting()) };
    Ok(Types::map(key.clone(), value.clone()))
}

fn window_key(nested: &[TypeInformation]) -> Option<TypeInformation> {
    let [key] = nested else { return None };
    let class = flink!("table.runtime.util.WindowKey");
    Some(record(class, [("window", &Types::long()), ("key", key)]))
}

/// Describes a serializer that writes one value with each of its nested serializers in turn.
fn fields(input: &mut SnapshotReader<'_, '_>) -> Result<TypeInformation> {
    let fields = nested(input, 0)?;
    if fields.is_empty() { Err(wrong_nesting()) } else { Ok(Types::tuple(fields)) }
}

fn row_data_key(input: &mut SnapshotReader<'_, '_>) -> Result<TypeInformation> {
    for _equaliser_then_hash_function in 0..2 {
        let len = input.r.count(1)?;
        input.r.take(len)?;
    }
    Ok(passed_on(&input.nested()?))
}

fn linked_list(input: &mut SnapshotReader<'_, '_>) -> Result<TypeInformation> {
    let mut has_mask = false;
    let nested = input.composite(|version, input| {
        has_mask = match version {
            1 | 2 => version == 2,
            _ => expect_version(version, 3).and_then(|()| Ok(input.r.byte()? != 0))?,
        };
        Ok(())
    })?;
    let [element] = &nested[..] else { return Err(wrong_nesting()) };
    let list = Types::list(element.clone());
    Ok(if has_mask { Embedding::LinkedList.around(list) } else { list })
}

fn write_linked_list(info: &TypeInformation, output: &mut SnapshotWriter<'_, '_>) -> Result<()> {
    let has_mask = matches!(root(info), Kind::Foreign(_));
    let element = part(info, if has_mask { &[0, 0] } else { &[0] })?;
    output.composite(3, |output| Ok(output.w.put(&[has_mask.into()])?), &[element])
}

fn sorted_long() -> TypeInformation {
    Embedding::SortedLong.around(Types::long())
}
