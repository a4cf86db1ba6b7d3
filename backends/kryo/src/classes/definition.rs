//! What is known of one class on its own, from whichever source.

use typeloom_core::descriptor::Basic;

use super::Signature;
use crate::wire::{ClassForm, Raw};

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Definition {
    pub is_final: bool,
    /// No object has just this class.
    pub is_abstract: bool,
    pub parameters: Vec<String>,
    /// Absent for `Object`, and where it would add nothing.
    pub superclass: Option<Signature>,
    pub interfaces: Vec<String>,
    /// Its own fields that are neither static nor transient.
    pub members: Vec<DeclaredField>,
    pub nature: Nature,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct DeclaredField {
    pub name: String,
    /// The class that the JVM sees.
    pub erased: String,
    pub signature: Signature,
    /// The compiler has added it.
    pub is_synthetic: bool,
}

impl DeclaredField {
    pub(super) fn new(name: impl Into<String>, signature: Signature) -> Self {
        Self { name: name.into(), erased: signature.erased(), signature, is_synthetic: false }
    }
}

/// How Kryo writes a class, as far as the class itself says.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) enum Nature {
    /// As a supertype says, or else by its fields.
    #[default]
    Plain,
    Record,
    /// One of Flink's tuples, whose subclasses are plain.
    Tuple,
    /// A Scala `object`, for which chill writes nothing.
    Module,
    Enum(Vec<String>),
    /// By code that typeloom cannot run, for this reason.
    Unreadable(&'static str),
    Leaf(Basic),
    /// As these parts, each of which says where it stands in its [`Form`].
    Parts(ClassForm, Vec<(usize, DefinitionPiece)>),
    Collection(CollectionFlavor),
    Map(CollectionFlavor),
    EnumSet,
    BitSet,
    StreamedLocale,
    Array(Signature),
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum DefinitionPiece {
    Raw(Raw),
    Field(Signature),
}

/// What sets a collection or a map apart from the plain one.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum CollectionFlavor {
    Plain,
    /// It has a comparator.
    Sorted,
    /// Kryo 2's `PriorityQueue`, which has a comparator and takes no hints.
    Heap,
    /// Kryo 2's `Arrays.asList`, which has the class of its array and takes no hints.
    OfArray,
    /// Kryo 5's `List.of` and its like, which hold no nulls.
    Immutable,
    /// It takes no hints.
    Scala,
    /// A Scala collection of pairs.
    ScalaMap,
}

impl CollectionFlavor {
    pub(crate) fn has_comparator(self) -> bool {
        matches!(self, Self::Sorted | Self::Heap)
    }

    pub(super) fn takes_hints(self) -> bool {
        matches!(self, Self::Plain | Self::Sorted | Self::Immutable)
    }
}
