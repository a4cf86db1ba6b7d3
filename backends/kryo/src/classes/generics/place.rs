//! The context of a value: what is known about it before it is read or written.

use super::types::{Base, ResolvedType};
use crate::classes::{Classes, JavaClass};

/// What is written before a value's body. A *marker* is a number that means a null, a new object,
/// or a reference to an earlier object.
#[derive(Clone, Copy, Debug)]
pub(crate) enum ValuePrefix<'c> {
    /// A class tag, followed by a marker if objects of that class are tracked.
    Tagged,
    /// Only a marker, because the class is known.
    Fixed(&'c JavaClass),
    /// A marker if the class is tracked. The value is not null.
    Bare(&'c JavaClass),
    /// Nothing. The value is null.
    Null,
    /// Tagged or fixed, depending on whether this class is final, but the class cannot be found. A
    /// null has the same bytes either way.
    Undecided(&'c JavaClass),
    /// Tagged or fixed, depending on type arguments that Kryo 2 has kept and that are [not
    /// certain](super::kept).
    Disputed(Dispute<&'c JavaClass>),
}

/// What is known about a slot that may be tagged or fixed. Flink's writer may have used either
/// layout.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Dispute<C> {
    /// Flink's reader treats the slot as tagged.
    ReadAsTagged,
    /// Flink's reader treats the slot as fixed to this class. The writer cannot have fixed it to
    /// another class.
    ReadAsFixed(C),
    /// Flink's reader may also use either layout. If the slot is fixed, it is fixed to this class.
    TaggedOr(C),
    /// The slot may be tagged or fixed, and no single class is known for it.
    Open,
}

impl<C> Dispute<C> {
    /// The one class that the slot may be fixed to in a record that Flink can read.
    pub(crate) fn class(self) -> Option<C> {
        match self {
            Self::ReadAsFixed(class) | Self::TaggedOr(class) => Some(class),
            Self::ReadAsTagged | Self::Open => None,
        }
    }

    pub(super) fn map<D>(self, convert: impl FnOnce(C) -> D) -> Dispute<D> {
        match self {
            Self::ReadAsTagged => Dispute::ReadAsTagged,
            Self::ReadAsFixed(class) => Dispute::ReadAsFixed(convert(class)),
            Self::TaggedOr(class) => Dispute::TaggedOr(convert(class)),
            Self::Open => Dispute::Open,
        }
    }
}

/// The type arguments that Kryo hands to a value, and the variables that are bound around it.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Hints<'c> {
    pub(super) types: &'c [ResolvedType],
    /// The scope of bound variables: one more than the index of the innermost binding, or 0 if
    /// there is none.
    pub(super) scope: usize,
}

impl Hints<'_> {
    #[inline]
    pub(super) fn none_in(scope: usize) -> Self {
        Self { types: &[], scope }
    }

    /// Whether no variable is bound here.
    pub(crate) fn binds_nothing(&self) -> bool {
        self.scope == 0
    }
}

/// What Kryo 2 does to the type arguments of a value's serializer before it calls the serializer.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Handover<'c> {
    /// The arguments are set to the hints, as for a field.
    Set,
    /// The reader clears the arguments and the writer does not, as for a tagged element.
    Cleared,
    /// The arguments stay unchanged, as for an element whose class is known.
    Kept,
    /// The arguments are copied from the serializer of this array class, as they are at that
    /// moment.
    OfArray(&'c JavaClass),
}

/// Everything that is known about a value before it is read or written. The code calls this a
/// *place*.
#[derive(Clone, Copy, Debug)]
pub(crate) struct ValueContext<'c> {
    pub slot: ValuePrefix<'c>,
    pub hints: Hints<'c>,
    pub handover: Handover<'c>,
    /// The class that the Java source declares here. `arguments` holds its declared type arguments.
    pub declared: Option<&'c JavaClass>,
    pub(super) arguments: &'c [ResolvedType],
    /// The class that a type variable is bound to here. Kryo 2 confuses variables of the same name,
    /// so the value probably has this class, but need not.
    pub bound: Option<&'c JavaClass>,
}

impl<'c> ValueContext<'c> {
    /// The place of a tagged value about which nothing is known.
    pub(crate) const OPEN: Self = Self {
        slot: ValuePrefix::Tagged,
        hints: Hints { types: &[], scope: 0 },
        handover: Handover::Cleared,
        declared: None,
        arguments: &[],
        bound: None,
    };

    #[inline]
    pub(crate) fn hinted_by(hints: Hints<'c>) -> Self {
        Self { hints, ..Self::OPEN }
    }

    #[inline]
    pub(crate) fn with_hints(&self, hints: Hints<'c>) -> Self {
        Self { hints, ..*self }
    }

    #[inline]
    pub(crate) fn with_slot(&self, slot: ValuePrefix<'c>) -> Self {
        Self { slot, ..*self }
    }

    /// Returns this place with its disputed slot resolved to `slot`.
    pub(crate) fn decided(&self, slot: ValuePrefix<'c>) -> Self {
        match (slot, self.handover) {
            (ValuePrefix::Fixed(_), Handover::Cleared) => {
                Self { slot, handover: Handover::Kept, ..*self }
            }
            _ => Self { slot, ..*self },
        }
    }

    /// Returns the place of the comparator of the sorted collection in this place.
    pub(crate) fn of_comparator(&self) -> Self {
        Self::hinted_by(Hints::none_in(self.hints.scope))
    }

    #[inline]
    pub(crate) fn is_fixed(&self) -> bool {
        matches!(self.slot, ValuePrefix::Fixed(_))
    }
}

impl Classes {
    /// Returns the place of a record's outermost value. It has no hints, whatever the type of the
    /// field that holds the record.
    #[inline]
    pub(crate) fn root_place(&self) -> ValueContext<'_> {
        self.declare(ValueContext::OPEN, Some(&self.root))
    }

    /// Adds the type that the Java source declares to `place`. This does not change its slot.
    #[inline]
    pub(super) fn declare<'c>(
        &'c self,
        place: ValueContext<'c>,
        declared: Option<&'c ResolvedType>,
    ) -> ValueContext<'c> {
        match (declared, place.slot) {
            (
                Some(ResolvedType { base: Base::Class(id), arguments }),
                ValuePrefix::Tagged | ValuePrefix::Disputed(_),
            ) => ValueContext { declared: Some(self.get(*id)), arguments, ..place },
            (Some(ResolvedType { arguments, .. }), _) => ValueContext { arguments, ..place },
            (None, _) => place,
        }
    }
}
