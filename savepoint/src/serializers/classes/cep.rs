//! The state of Flink's library for complex event processing.

use super::*;

#[rustfmt::skip]
pub(super) const ALL: &[JavaSnapshot] = &[
    class(flink!("cep.nfa.DeweyNumber$DeweyNumberSerializer$DeweyNumberSerializerSnapshot"), SnapshotBody::Empty(dewey_number)),
    class(flink!("cep.nfa.sharedbuffer.EventId$EventIdSerializer$EventIdSerializerSnapshot"), SnapshotBody::Empty(event_id)),
    composite(flink!("cep.nfa.sharedbuffer.LockableTypeSerializerSnapshot"), 1, &[&[1]], lockable),
    composite(flink!("cep.nfa.sharedbuffer.NodeId$NodeIdSerializer$NodeIdSerializerSnapshot"), 1, &[&[0, 0]], node_id),
    composite(flink!("cep.nfa.sharedbuffer.SharedBufferEdge$SharedBufferEdgeSerializer$SharedBufferEdgeSerializerSnapshot"), 1, &[&[0], &[1]], edge),
    composite(flink!("cep.nfa.sharedbuffer.SharedBufferNodeSerializerSnapshotV2"), 1, &[&[0, 0, 1]], node),
    class(flink!("cep.nfa.NFAStateSerializerSnapshot"), SnapshotBody::ReadOnly(nfa_state)),
];

fn dewey_number() -> TypeInformation {
    Types::array(Types::int())
}

fn event_id() -> TypeInformation {
    let class = flink!("cep.nfa.sharedbuffer.EventId");
    record(class, [("id", &Types::int()), ("timestamp", &Types::long())])
}

fn lockable(nested: &[TypeInformation]) -> Option<TypeInformation> {
    let [element] = nested else { return None };
    let class = flink!("cep.nfa.sharedbuffer.Lockable");
    Some(record(class, [("refCounter", &Types::int()), ("element", element)]))
}

fn node_id(nested: &[TypeInformation]) -> Option<TypeInformation> {
    let [event_id] = nested else { return None };
    let class = flink!("cep.nfa.sharedbuffer.NodeId");
    Some(optional(&record(class, [("eventId", event_id), ("pageName", &Types::string())])))
}

fn edge(nested: &[TypeInformation]) -> Option<TypeInformation> {
    let [target, number] = nested else { return None };
    let class = flink!("cep.nfa.sharedbuffer.SharedBufferEdge");
    Some(record(class, [("target", target), ("deweyNumber", number)]))
}

fn node(edge: &[TypeInformation]) -> Option<TypeInformation> {
    let edges = Types::list(lockable(edge)?);
    Some(record(flink!("cep.nfa.sharedbuffer.SharedBufferNode"), [("edges", &edges)]))
}

fn nfa_state(input: &mut SnapshotReader<'_, '_>) -> Result<TypeInformation> {
    let mut has_previous_timestamp = false;
    let nested = input.composite(|version, input| {
        if version != 1 {
            expect_version(version, 2)?;
            has_previous_timestamp = input.r.byte()? != 0;
        }
        Ok(())
    })?;
    let [number, node_id, event_id] = &nested[..] else { return Err(wrong_nesting()) };
    let fields = [
        Some(("currentStateName", Types::string())),
        Some(("previousBufferEntry", node_id.clone())),
        Some(("version", number.clone())),
        Some(("startTimestamp", Types::long())),
        has_previous_timestamp.then(|| ("previousTimestamp", Types::long())),
        Some(("startEventID", optional(event_id))),
    ];
    let state = Types::case_class(flink!("cep.nfa.ComputationState"), fields.into_iter().flatten());
    let states = Types::list(state);
    let matches = [("partialMatches", &states), ("completedMatches", &states)];
    Ok(record(flink!("cep.nfa.NFAState"), matches))
}
