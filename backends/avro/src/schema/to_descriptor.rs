//! The descriptor of dynamic values under a schema.
//!
//! Records and enums keep their names, logical types become Java's times and decimals, and the
//! value of a union is just the value of its branch.

use typeloom_core::descriptor::{Basic, Field, Id, Kind, Style};
use typeloom_core::{Result, TypeInformation};

use super::{Logical, Schema, Ty, Type};
use crate::datum::natural_basic;

/// What a node of a descriptor is built from. An [`Id`] is the node of the Rust type that will read
/// the value.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum NodeSource {
    Type(Ty, Option<Id>),
    /// The branches of a union other than null.
    Values(Ty, Option<Id>),
    Basic(Basic),
    /// A node of the Rust type, copied unchanged.
    Copy(Id),
}

pub fn describe(schema: &Schema, splits_durations: bool) -> Result<TypeInformation> {
    TypeInformation::build(NodeSource::Type(schema.root, None), |&described| {
        kind(schema, described, splits_durations)
    })
}

/// Builds the descriptor that [`describe`] does, and adds to each field the precision and the scale
/// of its decimals and times.
pub fn outline(schema: &Schema, splits_durations: bool) -> Result<TypeInformation> {
    TypeInformation::build(NodeSource::Type(schema.root, None), |&described| {
        let mut kind = kind(schema, described, splits_durations);
        if let Kind::Record(record) = &mut kind {
            for field in &mut record.fields {
                if let NodeSource::Type(ty, _) = field.ty {
                    (field.precision, field.scale) = digits(schema, ty);
                }
            }
        }
        kind
    })
}

fn kind(schema: &Schema, described: NodeSource, splits_durations: bool) -> Kind<NodeSource> {
    match described {
        NodeSource::Type(ty, _) | NodeSource::Values(ty, _)
            if splits_durations && is_duration(schema, described, ty) =>
        {
            duration()
        }
        _ => natural_kind(schema, described),
    }
}

/// The precision and the scale of a type, or of the values in it.
fn digits(schema: &Schema, ty: Ty) -> (Option<u32>, Option<u32>) {
    match (&schema[ty].ty, schema[ty].logical) {
        (_, Some(Logical::Decimal { precision, scale })) => {
            (precision.try_into().ok(), scale.try_into().ok())
        }
        (
            _,
            Some(Logical::Time(nanos) | Logical::Timestamp(nanos) | Logical::LocalTimestamp(nanos)),
        ) => (Some(9 - nanos.ilog10()), None),
        (&Type::Array(inner) | &Type::Map(inner), _) => digits(schema, inner),
        (Type::Union(branches), _) => {
            only_value(schema, branches).map_or((None, None), |only| digits(schema, only))
        }
        _ => (None, None),
    }
}

fn is_duration(schema: &Schema, described: NodeSource, ty: Ty) -> bool {
    let ty = match (described, &schema[ty].ty) {
        (NodeSource::Values(..), Type::Union(branches)) => {
            only_value(schema, branches).unwrap_or(ty)
        }
        _ => ty,
    };
    schema[ty].logical == Some(Logical::Duration)
}

/// A `duration` as a tuple of months, days and milliseconds.
pub(super) fn duration() -> Kind<NodeSource> {
    Kind::record(Style::Tuple, "", Field::positional([NodeSource::Basic(Basic::U32); 3]))
}

pub(super) fn bytes() -> Kind<NodeSource> {
    Kind::array(NodeSource::Basic(Basic::Byte), true)
}

/// Returns the non-null branch of a union, if there is exactly one.
pub(super) fn only_value(schema: &Schema, branches: &[Ty]) -> Option<Ty> {
    let mut values = schema.values(branches);
    values.next().filter(|_| values.next().is_none()).map(|(_, ty)| ty)
}

/// Describes a node from the schema alone. A union passes its [`Id`] on to its branches.
pub(super) fn natural_kind(schema: &Schema, described: NodeSource) -> Kind<NodeSource> {
    let (ty, wanted) = match described {
        NodeSource::Type(ty, wanted) | NodeSource::Values(ty, wanted) => (ty, wanted),
        NodeSource::Basic(basic) => return Kind::Basic(basic),
        NodeSource::Copy(_) => return bytes(),
    };
    let node = &schema[ty];
    let part = |ty: Ty| NodeSource::Type(ty, None);
    match (&node.ty, natural_basic(node)) {
        (_, Some(basic)) => Kind::Basic(basic),
        (Type::Union(branches), _)
            if matches!(described, NodeSource::Type(..))
                && schema.null_among(branches).is_some() =>
        {
            Kind::Option(NodeSource::Values(ty, wanted))
        }
        (Type::Union(branches), _) => match only_value(schema, branches) {
            Some(only) => natural_kind(schema, part(only)),
            None => {
                let variant = |(_, ty): (_, Ty)| {
                    (schema[ty].label().into(), Field::positional([NodeSource::Type(ty, wanted)]))
                };
                Kind::enumeration("", schema.values(branches).map(variant))
            }
        },
        (Type::Array(item), _) => Kind::List(part(*item)),
        (Type::Map(value), _) => {
            Kind::Map { key: NodeSource::Basic(Basic::String), value: part(*value) }
        }
        (Type::Enum { symbols, .. }, _) => {
            Kind::enumeration(&node.name, symbols.iter().map(|symbol| (symbol.clone(), vec![])))
        }
        (Type::Record(fields), _) => {
            let fields = fields.iter().map(|field| Field::new(&field.name, part(field.ty)));
            Kind::record(Style::Pojo, &node.name, fields.collect())
        }
        _ => bytes(),
    }
}
