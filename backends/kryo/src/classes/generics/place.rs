//! What is known of a value before it is met.

use super::types::{Base, ResolvedType};
use crate::classes::{Classes, JavaClass};

/// What stands in front of a value's body.
#[derive(Clone, Copy, Debug)]
pub(crate) enum ValuePrefix<'c> {
    /// Its class, and a marker if that is tracked.
    Tagged,
    /// A marker.
    Fixed(&'c JavaClass),
    /// A marker if the class is tracked. The value is not null.
    Bare(&'c JavaClass),
    /// Nothing. The value is null.
    Null,
    /// That depends on this class, which cannot be found. A null is the same either way.
    Undecided(&'c JavaClass),
    /// That depends on type arguments that Kryo 2 has kept, and which are [not certain](super::kept).
    Disputed(Dispute<&'c JavaClass>),
}

/// What is known of a slot that may be tagged or fixed. Flink's writer may have had it either way.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Dispute<C> {
    /// Flink's reader takes it for tagged.
    ReadAsTagged,
    /// Flink's reader takes it for fixed to this class, and its writer to no other.
    ReadAsFixed(C),
    /// Flink's reader may have it either way too. If it is fixed, then to this class.
    TaggedOr(C),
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
    /// One more than the index of the innermost binding.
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

/// What Kryo 2 does to the type arguments of a value's serializer, before it uses that.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Handover<'c> {
    /// It sets them to the hints, as for a field.
    Set,
    /// The reader clears them and the writer does not, as for an element with its class.
    Cleared,
    /// Nothing, as for an element whose class is known.
    Kept,
    /// It sets them to what the serializer of this array class has at that moment.
    OfArray(&'c JavaClass),
}

/// All that is known of a value before it is met.
#[derive(Clone, Copy, Debug)]
pub(crate) struct ValueContext<'c> {
    pub slot: ValuePrefix<'c>,
    pub hints: Hints<'c>,
    pub handover: Handover<'c>,
    /// The class that the source code gives, and its arguments.
    pub declared: Option<&'c JavaClass>,
    pub(super) arguments: &'c [ResolvedType],
    /// What a type variable is bound to. Kryo 2 mixes up variables, so this is only likely.
    pub bound: Option<&'c JavaClass>,
}

impl<'c> ValueContext<'c> {
    /// A value with its class, of which nothing is known.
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

    /// This place once it is known which way its dispute goes.
    pub(crate) fn decided(&self, slot: ValuePrefix<'c>) -> Self {
        match (slot, self.handover) {
            (ValuePrefix::Fixed(_), Handover::Cleared) => {
                Self { slot, handover: Handover::Kept, ..*self }
            }
            _ => Self { slot, ..*self },
        }
    }

    /// The place of the comparator of the collection in this one.
    pub(crate) fn of_comparator(&self) -> Self {
        Self::hinted_by(Hints::none_in(self.hints.scope))
    }

    #[inline]
    pub(crate) fn is_fixed(&self) -> bool {
        matches!(self.slot, ValuePrefix::Fixed(_))
    }
}

impl Classes {
    /// A record starts with no hints, whatever the type of the field that holds it.
    #[inline]
    pub(crate) fn root_place(&self) -> ValueContext<'_> {
        self.declare(ValueContext::OPEN, Some(&self.root))
    }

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
