//! The classes that are in no job's jar: the JDK's, Flink's and Scala's.
//!
//! JDK classes that are not listed here are rejected, since their fields differ between Java
//! versions.

mod collections;
mod flink;
mod scala;
mod time;
mod values;

use typeloom_core::descriptor::Basic;

use super::definition::{CollectionFlavor, DeclaredField, Definition, DefinitionPiece, Nature};
use super::{JobSettings, OBJECT, Signature};
use crate::wire::{ClassForm, KryoMajor, ROW_KINDS, Raw, TextClass};

pub(crate) const FLINK_TUPLE: &str = "org.apache.flink.api.java.tuple.Tuple";
pub(crate) const EITHER: &str = "scala.util.Either";
pub(crate) const ROW: &str = "org.apache.flink.types.Row";
pub(crate) const ARRAY_LIST: &str = "java.util.ArrayList";
pub(crate) const HASH_MAP: &str = "java.util.HashMap";
pub(crate) const SET: &str = "java.util.Set";
pub(super) const THROWABLE: &str = "java.lang.Throwable";
pub(crate) const UUID: &str = "java.util.UUID";

const COLLECTION: &str = "java.util.Collection";
pub(super) const LIST: &str = "java.util.List";
pub(super) const MAP: &str = "java.util.Map";
const QUEUE: &str = "java.util.Queue";
const DEQUE: &str = "java.util.Deque";
const NUMBER: &str = "java.lang.Number";
pub(crate) const ZONE_ID: &str = "java.time.ZoneId";
pub(crate) const ZONE_OFFSET: &str = "java.time.ZoneOffset";
const LOCAL_DATE_TIME: &str = "java.time.LocalDateTime";
const LOCAL_TIME: &str = "java.time.LocalTime";

const BYTE: DefinitionPiece = DefinitionPiece::Raw(Raw::Usual(Basic::Byte));
const SHORT: DefinitionPiece = DefinitionPiece::Raw(Raw::Usual(Basic::Short));
const INT: DefinitionPiece = DefinitionPiece::Raw(Raw::Usual(Basic::Int));
const LONG: DefinitionPiece = DefinitionPiece::Raw(Raw::Usual(Basic::Long));
const STRING: DefinitionPiece = DefinitionPiece::Raw(Raw::Usual(Basic::String));
const VAR: DefinitionPiece = DefinitionPiece::Raw(Raw::Var);
const OFFSET: DefinitionPiece = DefinitionPiece::Raw(Raw::Offset);

const NOT_KNOWN: Nature = Nature::Unreadable("is a class whose bytes typeloom does not know");

pub(super) fn definition(name: &str, job: &JobSettings) -> Option<Definition> {
    let within = |package| name.strip_prefix(package);
    let is_exception = name.ends_with("Exception") || name.ends_with("Error");
    if name == THROWABLE {
        Some(Definition::default())
    } else if is_exception && is_platform(name) {
        Some(class(Nature::Plain, &[THROWABLE]))
    } else if let Some(name) = within("java.lang.") {
        values::lang(name)
    } else if let Some(name) = within("java.util.") {
        values::util(name, job.version)
            .or_else(|| values::util_by_fields(name))
            .or_else(|| collections::collections(name, job.version))
            .or_else(|| collections::maps(name, job.version))
    } else if let Some(name) = within("java.time.") {
        time::time(name, job.version)
    } else if let Some(name) = within("scala.") {
        scala::scala(name).filter(|_| job.has_scala)
    } else {
        flink::flink(name).or_else(|| values::other(name))
    }
}

/// Whether the class belongs to the JDK or to Scala's library, so that a job's jar cannot supply
/// it.
pub(super) fn is_platform(name: &str) -> bool {
    ["java.", "jdk.", "sun.", "scala."].iter().any(|package| name.starts_with(package))
}

/// Whether an interface can be ignored if it is not found, because it cannot change how the classes
/// that implement it are written.
pub(super) fn is_harmless_interface(name: &str) -> bool {
    let is_provided =
        is_platform(name) || name.starts_with("javax.") || name.starts_with("org.apache.flink.");
    is_provided && !name.starts_with("scala.collection.")
}

/// Returns the concrete class that Java code most likely uses for the abstract type `declared`.
pub(super) fn usual_class(declared: &str) -> Option<&'static str> {
    Some(match declared.strip_prefix("java.util.").unwrap_or(declared) {
        "Collection" | "List" | "AbstractList" | "SequencedCollection" => ARRAY_LIST,
        "Set" | "AbstractSet" => "java.util.HashSet",
        "SequencedSet" => "java.util.LinkedHashSet",
        "SortedSet" | "NavigableSet" => "java.util.TreeSet",
        "Queue" | "Deque" => "java.util.LinkedList",
        "EnumSet" => "java.util.RegularEnumSet",
        "Map" | "AbstractMap" => HASH_MAP,
        "SequencedMap" => "java.util.LinkedHashMap",
        "SortedMap" | "NavigableMap" => "java.util.TreeMap",
        "concurrent.ConcurrentMap" => "java.util.concurrent.ConcurrentHashMap",
        "TimeZone" => "sun.util.calendar.ZoneInfo",
        "scala.collection.Seq"
        | "scala.collection.immutable.Seq"
        | "scala.collection.immutable.List" => "scala.collection.immutable.$colon$colon",
        "scala.collection.Set" | "scala.collection.immutable.Set" => {
            "scala.collection.immutable.HashSet$HashTrieSet"
        }
        "scala.collection.Map" | "scala.collection.immutable.Map" => {
            "scala.collection.immutable.HashMap$HashTrieMap"
        }
        _ => return None,
    })
}

/// Whether `name` is a supertype so common, such as `Serializable`, that the built-in definitions
/// do not list it. Every class counts as its subtype.
pub(super) fn is_marker(name: &str) -> bool {
    let markers = ["Object", "Comparable", "Cloneable", "CharSequence", "Iterable"];
    name == "java.io.Serializable"
        || name.strip_prefix("java.lang.").is_some_and(|name| markers.contains(&name))
}

/// Whether every built-in subtype of `name` lists it among its supertypes, so that a negative
/// subtype check is reliable.
pub(super) fn is_always_named(name: &str) -> bool {
    [COLLECTION, LIST, SET, MAP, NUMBER, ZONE_ID].contains(&name)
}

fn class(nature: Nature, supertypes: &[&str]) -> Definition {
    Definition {
        nature,
        interfaces: supertypes.iter().map(|&name| name.into()).collect(),
        ..Definition::default()
    }
}

fn final_class(nature: Nature, supertypes: &[&str]) -> Definition {
    Definition { is_final: true, ..class(nature, supertypes) }
}

fn abstract_class(nature: Nature, supertypes: &[&str]) -> Definition {
    Definition { is_abstract: true, ..class(nature, supertypes) }
}

/// Defines an enum from the space-separated names of its constants.
fn constants(names: &str) -> Definition {
    final_class(Nature::Enum(names.split(' ').map(String::from).collect()), &["java.lang.Enum"])
}

/// Describes a class whose parts are written in the order in which `form` expects them.
fn parts(form: ClassForm, pieces: impl IntoIterator<Item = DefinitionPiece>) -> Nature {
    Nature::Parts(form, pieces.into_iter().enumerate().collect())
}

/// Describes a class whose fields are written in name order. Each piece comes with the position at
/// which `form` expects it.
fn fields<const N: usize>(form: ClassForm, pieces: [(usize, DefinitionPiece); N]) -> Nature {
    Nature::Parts(form, pieces.into())
}

/// Defines a class that Kryo writes field by field.
fn with_fields(fields: &[(&str, Signature)], supertypes: &[&str]) -> Definition {
    let members = fields.iter().map(|(name, ty)| DeclaredField::new(*name, ty.clone())).collect();
    Definition { members, ..class(Nature::Plain, supertypes) }
}

fn field(class: &str) -> DefinitionPiece {
    DefinitionPiece::Field(Signature::named(class))
}

/// Describes a class whose body is `count` objects of any class.
fn any_values(form: ClassForm, count: usize) -> Nature {
    parts(form, vec![field(OBJECT); count])
}
