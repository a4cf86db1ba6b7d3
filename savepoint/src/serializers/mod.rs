//! The serializers that only state uses: timers, windows, TTL, the insides of Flink's operators,
//! and Scala's collections.
//!
//! Most of them write their fields one after the other, as a Scala case class does. They are
//! described as case classes, so the native format reads them and any tool can use their snapshots.

mod classes;
mod embedding;
mod rows;

use typeloom::backend;
use typeloom::descriptor::{Kind, Style};
use typeloom::kryo::JavaSerialization;
use typeloom::{ExecutionConfig, Result, Snapshot, TypeInfo, WrittenBy};

pub(crate) use classes::{FLINK_SCALA_API, with_field_names};
use embedding::Embedding;
pub(crate) use rows::{find_row, name_rows, type_text};

const TIMER: &str = "org.apache.flink.streaming.api.operators.InternalTimer";
const TTL_VALUE: &str = "org.apache.flink.runtime.state.ttl.TtlValue";
const SINK_FUNCTION_STATE_CLASS: &str =
    "org.apache.flink.streaming.api.functions.sink.TwoPhaseCommitSinkFunction$State";
pub(crate) const TIMER_SNAPSHOT: &str =
    "org.apache.flink.streaming.api.operators.TimerSerializerSnapshot";
pub(crate) const TTL_SNAPSHOT: &str =
    "org.apache.flink.runtime.state.ttl.TtlStateFactory$TtlSerializerSnapshot";
pub(crate) const VOID_NAMESPACE_SNAPSHOT: &str =
    "org.apache.flink.runtime.state.VoidNamespaceSerializer$VoidNamespaceSerializerSnapshot";

/// The namespace of a tumbling, sliding or session window, in milliseconds since 1970.
#[derive(TypeInfo, Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[type_info(case_class, name = "org.apache.flink.streaming.api.windowing.windows.TimeWindow")]
pub struct TimeWindow {
    /// The first millisecond in the window.
    pub start: i64,
    /// The first millisecond after the window.
    pub end: i64,
}

/// Registers the serializers that only state uses in `config`, unless they are already there. A
/// savepoint does this for its own config. Call it on any other config before using that config
/// with a snapshot from a savepoint.
pub fn register_serializers(config: &mut ExecutionConfig) {
    if backend::find::<Embedding>(config).is_some() {
        return;
    }
    for backend in Embedding::ALL {
        config.register_backend(backend);
    }
    config.register_backend(JavaSerialization);
    for class in classes::all() {
        config.register_snapshot_class(class);
    }
}

/// Returns the snapshot of a timer's namespace, or `None` if `snapshot` is not a timer's.
pub(crate) fn timer_namespace(snapshot: &Snapshot) -> Option<Snapshot> {
    field(snapshot, TIMER, 2)
}

/// Returns the snapshot of the value inside a TTL wrapper, or `None` if `snapshot` is not one.
pub(crate) fn inside_ttl(snapshot: &Snapshot) -> Option<Snapshot> {
    field(snapshot, TTL_VALUE, 1)
}

/// Whether `snapshot` describes the state of a `TwoPhaseCommitSinkFunction`.
pub(crate) fn is_two_phase_commit(snapshot: &Snapshot) -> bool {
    field(snapshot, SINK_FUNCTION_STATE_CLASS, 0).is_some()
}

pub(crate) fn is_void_namespace(snapshot: &Snapshot) -> bool {
    let (graph, root) = snapshot.type_information().graph();
    graph[root].flink_class.as_deref() == Some(VOID_NAMESPACE_SNAPSHOT)
}

/// Whether some node was read from a snapshot class of this package.
pub(crate) fn has_class_in(package: &str, snapshot: &Snapshot) -> bool {
    let (graph, root) = snapshot.type_information().graph();
    let mut is_found = false;
    // The walk fails only if the closure does, and this one never does.
    let _ = graph.walk(root, |visited| {
        is_found |=
            graph[visited.id].flink_class.as_ref().is_some_and(|class| class.starts_with(package));
        Ok(!is_found)
    });
    is_found
}

pub(crate) fn has_stream_elements(snapshot: &Snapshot) -> bool {
    snapshot.type_information().has_part_in(Embedding::StreamElement.id())
}

/// Returns a copy of `snapshot` in which each stream element is just a record, for readers that
/// cannot represent a watermark.
pub(crate) fn without_watermarks(snapshot: &Snapshot) -> Result<Snapshot> {
    let (graph, _) = snapshot.type_information().graph();
    snapshot.map_nodes(|kind| {
        if kind.is_encoded_as(Embedding::StreamElement.id())
            && let Kind::Foreign(element) = kind
        {
            element.shape =
                element.shape.and_then(|union| graph[union].kind.parts().next().copied());
        }
        Ok(())
    })
}

/// Whether any part is written as Java objects, which can be decoded only if their classes are
/// known. A failure to read such a part does not prove that the file is corrupt.
pub(crate) fn has_java_objects(snapshot: &Snapshot) -> bool {
    let is_java =
        |kind: &Kind<usize>| matches!(kind, Kind::Foreign(part) if part.holds_java_objects());
    nodes(snapshot).into_iter().any(|(_, kind)| is_java(kind))
}

fn field(snapshot: &Snapshot, class: &str, index: usize) -> Option<Snapshot> {
    let (graph, root) = snapshot.type_information().graph();
    match &graph[root].kind {
        Kind::Record(record) if record.style == Style::CaseClass && record.name == class => {
            Some(snapshot.at(record.fields.get(index)?.ty))
        }
        _ => None,
    }
}

/// The paths of the parts that Kryo writes.
pub(crate) fn kryo_paths(snapshot: &Snapshot) -> Vec<String> {
    let explanation = snapshot.explain();
    let kryos = explanation.entries().iter().filter(|entry| entry.written_by == WrittenBy::Kryo);
    kryos.map(|entry| entry.path.clone()).collect()
}

/// Each node of a snapshot with its path, the outer ones first.
pub(crate) fn nodes(snapshot: &Snapshot) -> Vec<(String, &Kind<usize>)> {
    let (graph, root) = snapshot.type_information().graph();
    let mut nodes = Vec::new();
    // A snapshot has been checked, so the walk cannot fail.
    let _ = graph.walk(root, |visited| {
        nodes.push((visited.path(), &graph[visited.id].kind));
        Ok(true)
    });
    nodes
}
