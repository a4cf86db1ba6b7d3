//! The value of one key field, and Java's order of such values.

use std::cmp::Ordering;

use crate::descriptor::Style;

use crate::bytes::leaf::{Basic, Scalar};

/// The value of one key field. It borrows its text from the record where it can, and a basic value
/// allocates nothing.
#[derive(Clone, Debug)]
pub(crate) enum KeyPart<'a> {
    Null,
    Scalar(Basic, Scalar<'a>),
    Composite(Composite, Vec<KeyPart<'a>>),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Composite {
    /// A record. The number is the kind of a Row, which changes its hash but not its order.
    Record(Style, usize),
    /// A variant of an enum or a Scala Option. A `Some` around another Option is variant 1.
    Variant(usize),
    /// A side of an Either, which Java hashes as what it holds.
    Side(usize),
    Elements {
        is_primitive_array: bool,
    },
}

impl KeyPart<'_> {
    pub(crate) fn into_owned(self) -> KeyPart<'static> {
        match self {
            Self::Null => KeyPart::Null,
            Self::Scalar(basic, scalar) => KeyPart::Scalar(basic, scalar.into_owned()),
            Self::Composite(group, parts) => {
                KeyPart::Composite(group, parts.into_iter().map(Self::into_owned).collect())
            }
        }
    }

    #[inline]
    pub(crate) fn compare(&self, other: &KeyPart<'_>) -> Ordering {
        match (self, other) {
            (Self::Scalar(_, ours), KeyPart::Scalar(_, theirs)) => ours.compare(theirs),
            (Self::Composite(our_group, ours), KeyPart::Composite(their_group, theirs)) => {
                let first_difference = || {
                    ours.iter().zip(theirs).map(|(a, b)| a.compare(b)).find(|order| order.is_ne())
                };
                let parts = || first_difference().unwrap_or(ours.len().cmp(&theirs.len()));
                our_group.variant().cmp(&their_group.variant()).then_with(parts)
            }
            // Null comes first. A scalar and a composite are never parts of joinable keys.
            (Self::Null | Self::Scalar(..) | Self::Composite(..), _) => {
                matches!(other, KeyPart::Null).cmp(&matches!(self, Self::Null))
            }
        }
    }
}

impl Composite {
    pub(crate) fn variant(self) -> Option<usize> {
        match self {
            Self::Variant(index) | Self::Side(index) => Some(index),
            Self::Record(..) | Self::Elements { .. } => None,
        }
    }
}
