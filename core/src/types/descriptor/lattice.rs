//! The widening rules of types: which types can hold all values of which others.

use super::{Field, Graph, GraphBuilder, Id, Kind, Node, Role, TypeInformation};

/// The name of the generic type that holds any value.
pub(crate) const ANY: &str = "Object";

impl<T> Kind<T> {
    /// Whether the container `wider` can hold whatever this one does, assuming that its parts are
    /// wide enough. Arrays and lists widen to each other, and a set widens to both.
    pub(crate) fn container_widens_to<U>(&self, wider: &Kind<U>) -> bool {
        match (self, wider) {
            (Self::Map { .. }, Kind::Map { .. })
            | (Self::Either { .. }, Kind::Either { .. })
            | (Self::ScalaOption(_), Kind::ScalaOption(_))
            | (Self::Set(_), Kind::Set(_)) => true,
            (_, Kind::Array { .. } | Kind::List(_)) => self.element().is_some(),
            _ => false,
        }
    }
}

/// One node from each of two descriptors. A part that only one of them has is paired with `None`.
type JoinPair = (Option<Id>, Option<Id>);

impl TypeInformation {
    /// Whether `wider` can hold every value of this type without loss.
    ///
    /// Numbers and times widen to types with more range or precision, `T` to `Option<T>`, a set to
    /// a list, and an enum to one with more variants. Composites widen field by field. Arrays and
    /// lists widen to each other, and everything widens to [`Types::any`](crate::Types::any).
    pub fn widens_to(&self, wider: &Self) -> bool {
        self.join(wider).1
    }

    /// The narrowest type that both types widen to.
    pub fn common_type(&self, other: &Self) -> Self {
        self.join(other).0
    }

    /// The narrowest type that both types widen to, and whether that is `other` itself.
    fn join(&self, other: &Self) -> (Self, bool) {
        let (left, left_root) = self.graph();
        let (right, right_root) = other.graph();
        let mut right_holds_all = true;
        let mut graph =
            GraphBuilder::build((Some(left_root), Some(right_root)), |&pair: &JoinPair, ids| {
                let (kind, right_holds) = match pair {
                    (Some(ours), Some(theirs)) => join_nodes(left, ours, right, theirs),
                    (Some(ours), None) => (left[ours].kind.map(|&part| (Some(part), None)), true),
                    (None, theirs) => (
                        right[theirs.unwrap_or(right_root)].kind.map(|&part| (None, Some(part))),
                        true,
                    ),
                };
                right_holds_all &= right_holds;
                Node::new(kind.map(|&pair| ids.id_of(pair)))
            });
        graph.settle_arrays();
        (graph.finish(0), right_holds_all)
    }
}

fn is_top(graph: &Graph, id: Id) -> bool {
    matches!(&graph[graph.without_nulls(id)].kind, Kind::Foreign(foreign) if foreign.role == Role::Generic && foreign.name == ANY)
}

/// Joins two nodes. Returns the root of their narrowest common type, and whether the right node is
/// already that wide, not counting its parts.
fn join_nodes(left: &Graph, ours: Id, right: &Graph, theirs: Id) -> (Kind<JoinPair>, bool) {
    let top = || Kind::foreign(Role::Generic, ANY, None);
    let our_kind = &left[ours].kind;
    let their_kind = &right[theirs].kind;
    let in_step = |kind: &Kind<Id>| {
        let mut pairs = our_kind
            .parts()
            .zip(their_kind.parts())
            .map(|(&ours, &theirs)| (Some(ours), Some(theirs)));
        kind.map(|_| pairs.next().unwrap_or_default())
    };
    match (our_kind, their_kind) {
        _ if is_top(left, ours) || is_top(right, theirs) => (top(), is_top(right, theirs)),
        // A Nullable affects only the layout, and holds the same values as the type inside it.
        (Kind::Nullable { .. }, Kind::Nullable { .. }) | (Kind::Option(_), Kind::Option(_)) => {
            (in_step(their_kind), true)
        }
        (_, Kind::Nullable { .. }) => (their_kind.map(|&inner| (Some(ours), Some(inner))), true),
        (Kind::Nullable { .. }, _) => (our_kind.map(|&inner| (Some(inner), Some(theirs))), true),
        (_, Kind::Option(inner)) => (Kind::Option((Some(ours), Some(*inner))), true),
        (Kind::Option(inner), _) => (Kind::Option((Some(*inner), Some(theirs))), false),
        (Kind::Basic(ours), Kind::Basic(theirs)) => {
            (ours.common(*theirs).map_or_else(top, Kind::Basic), ours.widens_to(*theirs))
        }
        (Kind::Enum(ours), Kind::Enum(theirs)) if ours.name == theirs.name => {
            join_enums(our_kind, their_kind).unwrap_or_else(|| (top(), false))
        }
        _ if our_kind.container_widens_to(their_kind)
            || our_kind.signature() == their_kind.signature() =>
        {
            (in_step(their_kind), true)
        }
        _ if their_kind.container_widens_to(our_kind) => (in_step(our_kind), false),
        _ => (top(), false),
    }
}

fn join_enums(ours: &Kind<Id>, theirs: &Kind<Id>) -> Option<(Kind<JoinPair>, bool)> {
    let (Kind::Enum(ours), Kind::Enum(mut all)) =
        (ours.map(|&id| (Some(id), None)), theirs.map(|&id| (None, Some(id))))
    else {
        return None;
    };
    let known = all.variants.len();
    for variant in ours.variants {
        let Some(shared) = all.variants.iter_mut().find(|shared| shared.name == variant.name)
        else {
            all.variants.push(variant);
            continue;
        };
        let names = |fields: &[Field<JoinPair>]| {
            fields.iter().map(|field| field.name.clone()).collect::<Vec<_>>()
        };
        if names(&shared.fields) != names(&variant.fields) {
            return None;
        }
        shared
            .fields
            .iter_mut()
            .zip(variant.fields)
            .for_each(|(shared, own)| shared.ty.0 = own.ty.0);
    }
    let holds_all = all.variants.len() == known;
    Some((Kind::Enum(all), holds_all))
}
