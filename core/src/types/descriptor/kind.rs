//! What one node of a descriptor is.
//!
//! The serde form of these types is the stored form of snapshots. Fixtures pin it.

use serde::{Deserialize, Serialize};

use super::{DefaultValue, Encoding, Foreign, Role};
use crate::error::{Error, ErrorKind};

use crate::bytes::leaf::Basic;

pub(super) fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

/// What a node is. `T` is how it refers to its parts: in a [`Graph`](super::Graph), by their ids.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case", deny_unknown_fields)]
#[non_exhaustive]
pub enum Kind<T> {
    /// A type with no parts.
    Basic(Basic),
    /// Rust's `Option`. It adds no bytes where the layout is already nullable.
    Option(T),
    /// Flink's Nullable. It puts a null flag in front of `inner`, whether or not `inner` can be
    /// null.
    Nullable {
        /// The type after the flag.
        inner: T,
        /// How many zero bytes follow a null.
        #[serde(default, skip_serializing_if = "is_default")]
        padding: usize,
    },
    /// Scala's Option, which has two variants: `None` without a field and `Some` with one.
    ScalaOption(T),
    /// A Java array.
    Array {
        /// The type of its elements.
        element: T,
        /// The elements have no flags, as in `int[]` and `String[]`.
        #[serde(default, skip_serializing_if = "is_default")]
        packed: bool,
        /// The element class that Flink recorded, if it differs from the class of the element type.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        class: Option<String>,
    },
    /// Java's `List`.
    List(T),
    /// Java's `Set`.
    Set(T),
    /// Java's `Map`.
    Map {
        /// The type of its keys.
        key: T,
        /// The type of its values.
        value: T,
    },
    /// A POJO, a tuple, a case class or a Row.
    Record(Record<T>),
    /// An Either, which has the variants `left` and `right`.
    Either {
        /// What the left side holds.
        left: T,
        /// What the right side holds.
        right: T,
        /// It is Scala's, not Flink's.
        #[serde(default, skip_serializing_if = "is_default")]
        scala: bool,
    },
    /// An enum, with or without data.
    Enum(EnumType<T>),
    /// A POJO with subclasses, or a trait object.
    Hierarchy(Hierarchy<T>),
    /// A part that the native format does not write.
    Foreign(Foreign<T>),
    /// A part whose type could not be worked out.
    Missing(Missing),
}

/// A type with a fixed list of fields, in the order in which they are written.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Record<T> {
    /// Which kind of record it is.
    pub style: Style,
    /// The class. Empty for tuples and Rows.
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub name: String,
    /// Former names.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub aliases: Vec<String>,
    /// The superclasses, closest first.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub extends: Vec<String>,
    /// Flink wrote this `scala.Tuple2` with the serializer that is specialized for that class.
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) specialized: bool,
    /// The fields, in written order.
    pub fields: Vec<Field<T>>,
}

/// The kinds of [`Record`], each of which Flink lays out in its own way.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Style {
    /// A class with named fields, each of which may be null.
    Pojo,
    /// A Java tuple.
    Tuple,
    /// A Scala case class or tuple.
    CaseClass,
    /// A Row, which has a kind and whose fields may be null.
    Row,
    /// A Row from before Flink 1.11, whose mask holds no kind.
    LegacyRow,
}

/// A field of a record or of a variant.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Field<T> {
    /// The written name. A field that is known by its position is `f0`, `f1` and so on.
    pub name: String,
    /// The type.
    #[serde(rename = "type")]
    pub ty: T,
    /// Former names.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub aliases: Vec<String>,
    /// The field has a default, so records that lack it can still be read.
    #[serde(default, rename = "default", skip_serializing_if = "is_default")]
    pub has_default: bool,
    /// The superclass that declares the field, if it is inherited.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub declared_by: Option<String>,
    #[serde(skip)]
    pub(crate) default: Option<DefaultValue>,
    /// The position of the field in the Rust source. Snapshots do not keep it.
    #[serde(skip)]
    pub declared_at: usize,
    /// The number of digits of a decimal, or of fractional-second digits of a time, for formats
    /// whose types state it. Snapshots keep it only in a backend's schema.
    #[serde(skip)]
    pub precision: Option<u32>,
    /// The number of a decimal's digits after the point.
    #[serde(skip)]
    pub scale: Option<u32>,
    /// The field's number, for a format that identifies fields by number. Snapshots keep it only
    /// in a backend's schema.
    #[serde(skip)]
    pub number: Option<u32>,
    /// In a backend's description of a part: a dynamic null omits the field, so that it takes its
    /// default.
    #[serde(skip)]
    pub is_omissible: bool,
}

/// An enum. It is written as the `i32` index of a variant, then that variant's fields.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct EnumType<T> {
    /// The class. It is empty for an [untagged](Kind::is_untagged) union.
    pub name: String,
    /// Former names.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub aliases: Vec<String>,
    /// The variants, by index.
    pub variants: Vec<Variant<T>>,
}

/// A variant of an enum.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Variant<T> {
    /// The written name.
    pub name: String,
    /// Former names.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub aliases: Vec<String>,
    /// This variant is the catch-all. When records of another type are read, any variant that this
    /// enum lacks is read as this one.
    #[serde(default, rename = "other", skip_serializing_if = "is_default")]
    pub is_other: bool,
    /// In a [description for a type](crate::backend::Backend::describe_for): why that type cannot
    /// read this variant, even if the names match. It is then not read as a variant marked `other`
    /// either.
    #[serde(skip)]
    pub obstacle: Option<String>,
    /// The variant's number, for a format that identifies variants by number. Snapshots keep it
    /// only in a backend's schema.
    #[serde(skip)]
    pub number: Option<i32>,
    /// The fields, in written order.
    #[serde(default = "Vec::new", skip_serializing_if = "Vec::is_empty")]
    pub fields: Vec<Field<T>>,
}

/// A POJO and its subclasses. It has one variant of one field for each of its
/// [`members`](Self::members).
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Hierarchy<T> {
    /// The declared class.
    pub base: T,
    /// The subclasses that are written with a tag, which is their index here.
    #[serde(default = "Vec::new", skip_serializing_if = "Vec::is_empty")]
    pub registered: Vec<T>,
    /// The subclasses that are written with their name.
    #[serde(default = "Vec::new", skip_serializing_if = "Vec::is_empty")]
    pub unregistered: Vec<T>,
    /// For a trait object, the part that writes the subtypes that are in neither list.
    #[serde(default = "Option::default", skip_serializing_if = "Option::is_none")]
    pub fallback: Option<T>,
}

/// A part whose type could not be worked out. It becomes an error when a serializer is created.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(transparent)]
#[non_exhaustive]
pub struct Missing {
    /// The message of the error.
    pub reason: String,
    #[serde(skip)]
    pub(crate) kind: Option<ErrorKind>,
}

impl<T> Kind<T> {
    pub(crate) fn missing(error: &Error) -> Self {
        Self::Missing(Missing { reason: error.to_string(), kind: Some(error.kind()) })
    }

    /// A part that the native format does not write. Without an `encoding`, the config picks one.
    pub fn foreign(role: Role, name: impl Into<String>, encoding: Option<Encoding>) -> Self {
        Self::Foreign(Foreign { role, name: name.into(), encoding, shape: None })
    }

    /// An enum with these variants, each a name and its fields.
    pub fn enumeration(
        name: impl Into<String>,
        variants: impl IntoIterator<Item = (String, Vec<Field<T>>)>,
    ) -> Self {
        let variant = |(name, fields)| Variant::new(name, fields);
        let variants = variants.into_iter().map(variant).collect();
        Self::Enum(EnumType { name: name.into(), aliases: vec![], variants })
    }

    /// Assigns these [numbers](Variant::number) to the first variants of an enum. Any other kind is
    /// returned unchanged.
    #[must_use]
    pub fn with_numbers(mut self, numbers: impl IntoIterator<Item = i32>) -> Self {
        if let Self::Enum(all) = &mut self {
            all.variants
                .iter_mut()
                .zip(numbers)
                .for_each(|(variant, number)| variant.number = Some(number));
        }
        self
    }

    /// A POJO with its subclasses.
    pub fn hierarchy(base: T, registered: Vec<T>, unregistered: Vec<T>) -> Self {
        Self::Hierarchy(Hierarchy { base, registered, unregistered, fallback: None })
    }

    /// An array.
    pub fn array(element: T, packed: bool) -> Self {
        Self::Array { element, packed, class: None }
    }

    /// A record. The `name` of a tuple or a Row is empty.
    pub fn record(style: Style, name: impl Into<String>, fields: Vec<Field<T>>) -> Self {
        Self::Record(Record {
            style,
            name: name.into(),
            aliases: vec![],
            extends: vec![],
            specialized: false,
            fields,
        })
    }

    /// Copies this node, mapping each part through `part` in the order of [`parts`](Self::parts).
    pub fn map<U>(&self, mut part: impl FnMut(&T) -> U) -> Kind<U> {
        let part = &mut part;
        match self {
            Self::Basic(basic) => Kind::Basic(*basic),
            Self::Option(inner) => Kind::Option(part(inner)),
            Self::Nullable { inner, padding } => {
                Kind::Nullable { inner: part(inner), padding: *padding }
            }
            Self::ScalaOption(inner) => Kind::ScalaOption(part(inner)),
            Self::Array { element, packed, class } => {
                Kind::Array { element: part(element), packed: *packed, class: class.clone() }
            }
            Self::List(element) => Kind::List(part(element)),
            Self::Set(element) => Kind::Set(part(element)),
            Self::Map { key, value } => Kind::Map { key: part(key), value: part(value) },
            Self::Record(record) => Kind::Record(Record {
                style: record.style,
                name: record.name.clone(),
                aliases: record.aliases.clone(),
                extends: record.extends.clone(),
                specialized: record.specialized,
                fields: record.fields.iter().map(|field| field.with(part(&field.ty))).collect(),
            }),
            Self::Either { left, right, scala } => {
                Kind::Either { left: part(left), right: part(right), scala: *scala }
            }
            Self::Enum(EnumType { name, aliases, variants }) => {
                let variants = variants.iter().map(|variant| Variant {
                    name: variant.name.clone(),
                    aliases: variant.aliases.clone(),
                    is_other: variant.is_other,
                    obstacle: variant.obstacle.clone(),
                    number: variant.number,
                    fields: variant
                        .fields
                        .iter()
                        .map(|field| field.with(part(&field.ty)))
                        .collect(),
                });
                let variants = variants.collect();
                Kind::Enum(EnumType { name: name.clone(), aliases: aliases.clone(), variants })
            }
            Self::Hierarchy(hierarchy) => Kind::Hierarchy(Hierarchy {
                base: part(&hierarchy.base),
                registered: hierarchy.registered.iter().map(&mut *part).collect(),
                unregistered: hierarchy.unregistered.iter().map(&mut *part).collect(),
                fallback: hierarchy.fallback.as_ref().map(part),
            }),
            Self::Foreign(foreign) => Kind::Foreign(Foreign {
                role: foreign.role,
                name: foreign.name.clone(),
                encoding: foreign.encoding.clone(),
                shape: foreign.shape.as_ref().map(part),
            }),
            Self::Missing(missing) => Kind::Missing(missing.clone()),
        }
    }

    /// The parts, each with the variant it belongs to, if any, and its step in a path.
    pub(crate) fn edges(&self) -> Vec<(&str, &str, &T)> {
        match self {
            Self::Basic(_) | Self::Missing(_) => vec![],
            Self::Option(inner) | Self::Nullable { inner, .. } | Self::ScalaOption(inner) => {
                vec![("", "", inner)]
            }
            Self::Array { element, .. } | Self::List(element) | Self::Set(element) => {
                vec![("", "[]", element)]
            }
            Self::Map { key, value } => vec![("", "[key]", key), ("", "[value]", value)],
            Self::Record(record) => record.fields.iter().map(|f| ("", &*f.name, &f.ty)).collect(),
            Self::Either { left, right, .. } => vec![("", "left", left), ("", "right", right)],
            Self::Enum(EnumType { variants, .. }) => variants
                .iter()
                .flat_map(|variant| {
                    variant.fields.iter().map(|f| (&*variant.name, &*f.name, &f.ty))
                })
                .collect(),
            Self::Hierarchy(hierarchy) => hierarchy.members().map(|ty| ("", "", ty)).collect(),
            Self::Foreign(foreign) => foreign.shape.iter().map(|shape| ("", "", shape)).collect(),
        }
    }

    /// The nodes directly inside this one, in written order.
    pub fn parts(&self) -> impl DoubleEndedIterator<Item = &T> {
        let (first, second) = match self {
            Self::Option(inner) | Self::Nullable { inner, .. } | Self::ScalaOption(inner) => {
                (Some(inner), None)
            }
            Self::Map { key: first, value: second }
            | Self::Either { left: first, right: second, .. } => (Some(first), Some(second)),
            Self::Foreign(foreign) => (foreign.shape.as_ref(), None),
            kind => (kind.element(), None),
        };
        let fields = if let Self::Record(record) = self { &record.fields[..] } else { &[] };
        let variants = if let Self::Enum(all) = self { &all.variants[..] } else { &[] };
        let classes = if let Self::Hierarchy(classes) = self { Some(classes) } else { None };
        let fields = fields.iter().chain(variants.iter().flat_map(|variant| &variant.fields));
        first
            .into_iter()
            .chain(second)
            .chain(fields.map(|field| &field.ty))
            .chain(classes.into_iter().flat_map(Hierarchy::members))
    }

    /// Whether the fallback writes it through its serde impls.
    pub fn is_serde_only(&self) -> bool {
        matches!(self, Self::Foreign(foreign) if foreign.role == Role::Generic && foreign.shape.is_none())
    }

    /// Whether it is a part whose encoding has this name.
    pub fn is_encoded_as(&self, name: &str) -> bool {
        matches!(self, Self::Foreign(part) if part.encoding.as_ref().is_some_and(|own| own.name == name))
    }

    /// Whether this is a union: an enum with no name and one field in each variant. Its dynamic
    /// values are those of its branches, with nothing around them.
    pub fn is_untagged(&self) -> bool {
        matches!(self, Self::Enum(all) if all.name.is_empty() && all.variants.iter().all(|variant| variant.fields.len() == 1))
    }

    /// The element of an array, a list or a set.
    pub fn element(&self) -> Option<&T> {
        match self {
            Self::Array { element, .. } | Self::List(element) | Self::Set(element) => Some(element),
            _ => None,
        }
    }
}

impl Style {
    /// Whether it is a Row, with or without a kind.
    pub fn is_row(self) -> bool {
        matches!(self, Self::Row | Self::LegacyRow)
    }
}

impl<T> Field<T> {
    /// A field with no aliases and no default.
    pub fn new(name: impl Into<String>, ty: T) -> Self {
        Self {
            name: name.into(),
            ty,
            aliases: vec![],
            has_default: false,
            declared_by: None,
            default: None,
            declared_at: 0,
            precision: None,
            scale: None,
            number: None,
            is_omissible: false,
        }
    }

    /// Fields named `f0`, `f1` and so on.
    pub fn positional(types: impl IntoIterator<Item = T>) -> Vec<Self> {
        let field = |(index, ty)| Self { declared_at: index, ..Self::new(format!("f{index}"), ty) };
        types.into_iter().enumerate().map(field).collect()
    }

    /// Whether `fields` are named `f0`, `f1` and so on, as by [`positional`](Self::positional).
    pub fn are_positional(fields: &[Self]) -> bool {
        fields.iter().enumerate().all(|(index, field)| {
            let digits = field.name.strip_prefix('f').unwrap_or_default();
            digits.parse() == Ok(index) && (digits.len() == 1 || !digits.starts_with(['0', '+']))
        })
    }

    /// Whether `fields` are named by position, as in a Java tuple (`f0`) or a Scala tuple (`_1`).
    /// Such fields are matched by position.
    pub fn are_unnamed(fields: &[Self]) -> bool {
        Self::are_positional(fields)
            || fields.iter().zip(1..).all(|(field, nth)| field.name == format!("_{nth}"))
    }

    /// Flink's order of a POJO's fields, which is by UTF-16 unit.
    pub fn order(&self, other: &Self) -> std::cmp::Ordering {
        self.name.encode_utf16().cmp(other.name.encode_utf16())
    }

    pub(crate) fn with<U>(&self, ty: U) -> Field<U> {
        Field {
            name: self.name.clone(),
            ty,
            aliases: self.aliases.clone(),
            has_default: self.has_default,
            declared_by: self.declared_by.clone(),
            default: self.default,
            declared_at: self.declared_at,
            precision: self.precision,
            scale: self.scale,
            number: self.number,
            is_omissible: self.is_omissible,
        }
    }
}

impl<T> Variant<T> {
    pub(crate) fn new(name: String, fields: Vec<Field<T>>) -> Self {
        Self { name, aliases: vec![], is_other: false, obstacle: None, number: None, fields }
    }
}

impl<T> EnumType<T> {
    /// The index of the variant that is marked `other`.
    pub fn other(&self) -> Option<usize> {
        self.variants.iter().position(|variant| variant.is_other && variant.fields.is_empty())
    }

    /// Whether any variant has a field.
    pub fn has_data(&self) -> bool {
        self.variants.iter().any(|variant| !variant.fields.is_empty())
    }
}

impl<T> Hierarchy<T> {
    /// The base class, the registered subclasses, the unregistered subclasses and the fallback, in
    /// this order.
    pub fn members(&self) -> impl DoubleEndedIterator<Item = &T> {
        let subclasses = self.registered.iter().chain(&self.unregistered);
        [&self.base].into_iter().chain(subclasses).chain(&self.fallback)
    }
}
