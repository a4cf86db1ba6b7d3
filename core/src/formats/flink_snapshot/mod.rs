//! Flink's `TypeSerializerSnapshot`s.
//!
//! A snapshot is a class name, a version and a body. This module defines the class names, versions
//! and magic numbers that reading and writing share.

mod classes;
mod read;
mod table;
mod write;

pub(crate) use classes::ClassTable;
pub use classes::SnapshotClass;
pub use read::SnapshotReader;
pub(crate) use read::{LIMITS, read};
pub use table::TableEntry;
pub use write::SnapshotWriter;
pub(crate) use write::write;

use crate::bytes::leaf::Basic;
use crate::bytes::wire::Flag;
use crate::descriptor::{Graph, GraphBuilder, Id, Kind, Node, Style, TypeInformation};
use crate::engine::structure::{self, NullMarking};

const BASE: &str = "org.apache.flink.api.common.typeutils.base.";
const RUNTIME: &str = "org.apache.flink.api.java.typeutils.runtime.";
const SCALA: &str = "org.apache.flink.table.api.typeutils.";
const SCALA_IN_FLINK_1: &str = "org.apache.flink.api.scala.typeutils.";

const TUPLE: &str = "org.apache.flink.api.java.tuple.Tuple";

/// The header that Flink's state metadata puts in front of a snapshot.
const PROXY: [u8; 4] = [0, 0, 0, 2];
/// The version of every snapshot that has no body, and of every composite one.
const USUAL_VERSION: i32 = 3;
const COMPOSITE_MAGIC: i32 = 911_108;
const NESTED_MAGIC: i32 = 1_333_245;
const NESTED_VERSION: i32 = 1;

/// The snapshot classes that are built into typeloom, apart from the classes of basic types.
#[derive(Clone, Copy, PartialEq)]
enum BuiltIn {
    Tuple0,
    Enum,
    Pojo,
    Kryo,
    Tuple,
    Row,
    Either,
    Nullable,
    Array,
    List,
    Set,
    Map,
    ScalaCase,
    ScalaPair,
    ScalaOption,
    ScalaEither,
}

/// The package, the name, the version and, for a composite, the outer version of each class.
const CLASSES: [(BuiltIn, &str, &str, i32, Option<i32>); 16] = [
    (BuiltIn::Tuple0, RUNTIME, "Tuple0SerializerSnapshot", 3, None),
    (BuiltIn::Enum, BASE, "EnumSerializer$EnumSerializerSnapshot", 3, None),
    (BuiltIn::Pojo, RUNTIME, "PojoSerializerSnapshot", 2, None),
    (BuiltIn::Kryo, RUNTIME, "kryo.KryoSerializerSnapshot", 2, None),
    (BuiltIn::Tuple, RUNTIME, "TupleSerializerSnapshot", 3, Some(2)),
    (BuiltIn::Row, RUNTIME, "RowSerializer$RowSerializerSnapshot", 3, Some(4)),
    (BuiltIn::Either, RUNTIME, "JavaEitherSerializerSnapshot", 3, Some(1)),
    (BuiltIn::Nullable, RUNTIME, "NullableSerializer$NullableSerializerSnapshot", 3, Some(2)),
    (BuiltIn::Array, BASE, "GenericArraySerializerSnapshot", 3, Some(1)),
    (BuiltIn::List, BASE, "ListSerializerSnapshot", 3, Some(1)),
    (BuiltIn::Set, BASE, "SetSerializerSnapshot", 3, Some(1)),
    (BuiltIn::Map, BASE, "MapSerializerSnapshot", 3, Some(1)),
    (BuiltIn::ScalaCase, SCALA, "ScalaCaseClassSerializerSnapshot", 3, Some(2)),
    (BuiltIn::ScalaPair, SCALA, "Tuple2CaseClassSerializerSnapshot", 3, Some(2)),
    (BuiltIn::ScalaOption, SCALA, "ScalaOptionSerializerSnapshot", 3, Some(2)),
    (BuiltIn::ScalaEither, SCALA, "ScalaEitherSerializerSnapshot", 3, Some(1)),
];

/// The snapshot class of a basic type, or of a packed array of it.
fn leaf_class(basic: Basic, is_array: bool) -> Option<String> {
    let (_, serializer) = basic.in_flink()?;
    let (package, stem) = match (basic, is_array) {
        (_, false) => ("", serializer.to_owned()),
        (Basic::String, true) => ("array.", "StringArray".to_owned()),
        (_, true) => {
            ("array.", basic.java_primitive().map(|_| format!("{serializer}PrimitiveArray"))?)
        }
    };
    Some(format!("{BASE}{package}{stem}Serializer${stem}SerializerSnapshot"))
}

/// The binary name of the Java class whose instances a node describes.
pub(crate) fn java_class(graph: &Graph, id: Id) -> String {
    let id = graph.without_nulls(id);
    match &graph[id].kind {
        Kind::Basic(basic) => basic.java_class().unwrap_or(basic.name()).into(),
        // Java has no class for an array that is its own element type.
        Kind::Array { .. } if is_endless_array(graph, id) => "[Ljava.lang.Object;".into(),
        Kind::Array { element, packed, .. } => {
            match graph.basic(*element).filter(|basic| *packed && basic.is_primitive()) {
                Some(Basic::Boolean) => "[Z".into(),
                Some(Basic::Long) => "[J".into(),
                Some(primitive) => format!("[{}", &primitive.name()[..1]),
                None => match element_class(graph, id) {
                    nested if nested.starts_with('[') => format!("[{nested}"),
                    class => format!("[L{class};"),
                },
            }
        }
        Kind::List(_) => "java.util.List".into(),
        Kind::Set(_) => "java.util.Set".into(),
        Kind::Map { .. } => "java.util.Map".into(),
        Kind::ScalaOption(_) => "scala.Option".into(),
        Kind::Either { scala: true, .. } => "scala.util.Either".into(),
        Kind::Either { .. } => "org.apache.flink.types.Either".into(),
        Kind::Record(record) if record.style.is_row() => "org.apache.flink.types.Row".into(),
        Kind::Record(record) if record.style == Style::Tuple && record.name.is_empty() => {
            format!("{TUPLE}{}", record.fields.len())
        }
        _ => graph.name(id).unwrap_or_default().into(),
    }
}

fn is_endless_array(graph: &Graph, id: Id) -> bool {
    let element = |&id: &Id| match graph[id].kind {
        Kind::Array { element, .. } => Some(graph.without_nulls(element)),
        _ => None,
    };
    std::iter::successors(Some(id), element).nth(graph.nodes.len()).is_some()
}

/// The class of an object array's elements.
pub(crate) fn element_class(graph: &Graph, array: Id) -> String {
    match &graph[array].kind {
        Kind::Array { class: Some(class), .. } => class.clone(),
        kind => kind.element().map(|&element| java_class(graph, element)).unwrap_or_default(),
    }
}

impl TypeInformation {
    /// Returns the same native layout as Flink would describe it: with no Options, and with a
    /// Nullable wherever an Option adds a null flag.
    pub fn without_options(&self) -> Self {
        let (graph, root) = self.graph();
        let plain = GraphBuilder::build((root, Flag::None), |&(mut id, mut flag), ids| {
            while let Kind::Option(inner) = graph[id].kind {
                if NullMarking::of(graph, id, flag).flag() != flag {
                    return Node::new(Kind::Nullable {
                        inner: ids.id_of((inner, Flag::None)),
                        padding: 0,
                    });
                }
                id = inner;
                flag = Flag::None;
            }
            let mut flags = structure::part_flags(&graph[id].kind);
            graph[id].as_stored(|part| ids.id_of((part, flags.next().unwrap_or(Flag::None))))
        });
        plain.finish(0)
    }
}
