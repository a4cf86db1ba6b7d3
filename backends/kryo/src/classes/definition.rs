//! The definition of a single class, whether it comes from a class file, the built-in tables or a
//! descriptor.

use typeloom_core::descriptor::Basic;

use super::Signature;
use crate::wire::{ClassForm, Raw};

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Definition {
    pub is_final: bool,
    /// The class is abstract or an interface, so it has no direct instances.
    pub is_abstract: bool,
    pub parameters: Vec<String>,
    /// The superclass. It is `None` for `Object`, and wherever it would contribute nothing.
    pub superclass: Option<Signature>,
    pub interfaces: Vec<String>,
    /// The fields that the class itself declares, without the static and transient ones.
    pub members: Vec<DeclaredField>,
    pub nature: Nature,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct DeclaredField {
    pub name: String,
    /// The name of the field's class after type erasure.
    pub erased: String,
    pub signature: Signature,
    /// Whether the compiler generated the field.
    pub is_synthetic: bool,
}

impl DeclaredField {
    pub(super) fn new(name: impl Into<String>, signature: Signature) -> Self {
        Self { name: name.into(), erased: signature.erased(), signature, is_synthetic: false }
    }
}

/// How Kryo writes a class, before its supertypes and the job's serializers are considered.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) enum Nature {
    /// Written as a supertype determines, or else field by field.
    #[default]
    Plain,
    Record,
    /// One of Flink's tuples, whose subclasses are plain.
    Tuple,
    /// A Scala `object`, for which chill writes nothing.
    Module,
    Enum(Vec<String>),
    /// Written by code that typeloom cannot run. The text is the reason for the error message.
    Unreadable(&'static str),
    Leaf(Basic),
    /// Written as these pieces, in order. Each comes with its position among the parts of the
    /// [`ClassForm`].
    Parts(ClassForm, Vec<(usize, DefinitionPiece)>),
    Collection(CollectionFlavor),
    Map(CollectionFlavor),
    EnumSet,
    BitSet,
    StreamedLocale,
    Array(Signature),
}

/// One piece of the body of a built-in class: a raw value, or a field of the given type.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum DefinitionPiece {
    Raw(Raw),
    Field(Signature),
}

/// How the layout of a collection or a map differs from Kryo's plain one.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum CollectionFlavor {
    Plain,
    /// A sorted collection or map, which is written with its comparator.
    Sorted,
    /// Kryo 2's `PriorityQueue`, which has a comparator and takes no hints.
    Heap,
    /// Kryo 2's `Arrays.asList`, which is written with its array's component class and takes no
    /// hints.
    OfArray,
    /// Kryo 5's `List.of` and its like, which hold no nulls.
    Immutable,
    /// A Scala collection, which takes no hints.
    Scala,
    /// A Scala map, which is written as a collection of pairs.
    ScalaMap,
}

impl CollectionFlavor {
    pub(crate) fn has_comparator(self) -> bool {
        matches!(self, Self::Sorted | Self::Heap)
    }

    /// Whether the declared type arguments (the hints) can fix the class of the elements.
    pub(super) fn takes_hints(self) -> bool {
        matches!(self, Self::Plain | Self::Sorted | Self::Immutable)
    }
}
