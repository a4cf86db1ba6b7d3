//! Dynamic values that have fields.

use std::fmt;
use std::sync::Arc;

use super::Value;
use super::names::FieldNames;

/// What a Row means in a stream of changes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum RowKind {
    /// `+I`
    #[default]
    Insert,
    /// `-U`
    UpdateBefore,
    /// `+U`
    UpdateAfter,
    /// `-D`
    Delete,
}

impl RowKind {
    /// The kinds in the order of Flink's byte values.
    pub const ALL: [Self; 4] = [Self::Insert, Self::UpdateBefore, Self::UpdateAfter, Self::Delete];
}

/// Prints Flink's short form, such as `+I`.
impl fmt::Display for RowKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(["+I", "-U", "+U", "-D"][*self as usize])
    }
}

/// Flink's `Row`: any number of fields, each of which may be null, and a kind.
///
/// A Row that has names is written by name, and any other by position. A Row that was read has
/// the names of its descriptor, unless those are `f0`, `f1`... Equality ignores the names.
///
/// ```
/// use typeloom::{ExecutionConfig, Row, TypeInformation, Value};
///
/// let info: TypeInformation = "ROW<id BIGINT, note STRING>".parse()?;
/// let serializer = info.create_serializer(&ExecutionConfig::new())?;
/// let bytes = serializer.to_bytes(&Row::new([7i64.into(), Value::Null]).into())?;
///
/// let Value::Row(row) = serializer.deserialize(&bytes)? else { panic!("the type is a Row") };
/// assert_eq!(row.get("id"), Some(&Value::Long(7)));
/// # Ok::<(), typeloom::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Row {
    pub(super) kind: RowKind,
    pub(super) names: Option<FieldNames>,
    pub(super) values: Vec<Value>,
}

impl Row {
    /// A Row of the kind `Insert` with these fields.
    pub fn new(values: impl IntoIterator<Item = Value>) -> Self {
        Self { kind: RowKind::Insert, names: None, values: values.into_iter().collect() }
    }

    /// A Row of the kind `Insert` with these named fields.
    pub fn named<N: Into<String>>(fields: impl IntoIterator<Item = (N, Value)>) -> Self {
        let (names, values) = split(fields);
        Self { kind: RowKind::Insert, names: Some(names), values }
    }

    /// Returns this Row with its kind set to `kind`.
    #[must_use]
    pub fn with_kind(self, kind: RowKind) -> Self {
        Self { kind, ..self }
    }

    /// What the Row means in a stream of changes.
    pub fn kind(&self) -> RowKind {
        self.kind
    }

    /// The names of the fields, if they have any.
    pub fn names(&self) -> Option<&[String]> {
        self.names.as_deref()
    }

    /// The field with this name. Without names, the fields are `f0`, `f1`...
    pub fn get(&self, name: &str) -> Option<&Value> {
        self.values.get(match &self.names {
            Some(names) => names.index_of(name)?,
            None => name.strip_prefix('f')?.parse().ok()?,
        })
    }
}

impl PartialEq for Row {
    fn eq(&self, other: &Self) -> bool {
        self.kind == other.kind && self.values == other.values
    }
}

/// An instance of a POJO. Its fields are found by name, so their order does not matter.
#[derive(Clone)]
pub struct Struct {
    pub(super) class: Arc<StructNames>,
    pub(super) values: Vec<Value>,
}

/// The names that all instances of one class share.
#[derive(PartialEq)]
pub(crate) struct StructNames {
    pub name: String,
    pub fields: FieldNames,
}

impl Struct {
    /// An instance of the class with these fields.
    pub fn new<N: Into<String>>(
        class: impl Into<String>,
        fields: impl IntoIterator<Item = (N, Value)>,
    ) -> Self {
        let (fields, values) = split(fields);
        Self { class: Arc::new(StructNames { name: class.into(), fields }), values }
    }

    /// Another instance of the same class, which shares its names. `None` unless there is one value
    /// for each name.
    pub fn with_values(&self, values: Vec<Value>) -> Option<Self> {
        (values.len() == self.names().len()).then(|| Self { class: self.class.clone(), values })
    }

    /// The name of the class.
    pub fn class(&self) -> &str {
        &self.class.name
    }

    /// The names of the fields.
    pub fn names(&self) -> &[String] {
        &self.class.fields
    }

    /// The field with this name.
    pub fn get(&self, name: &str) -> Option<&Value> {
        self.values.get(self.class.fields.index_of(name)?)
    }
}

impl PartialEq for Struct {
    fn eq(&self, other: &Self) -> bool {
        let theirs =
            |index| other.values.get(other.class.fields.index_for(&self.class.fields, index)?);
        self.class() == other.class()
            && self.values.len() == other.values.len()
            && self.values.iter().enumerate().all(|(index, value)| theirs(index) == Some(value))
    }
}

impl fmt::Debug for Struct {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut text = f.debug_struct(self.class());
        for (name, value) in self.names().iter().zip(&self.values) {
            text.field(name, value);
        }
        text.finish()
    }
}

/// A variant of an enum. Equality ignores its class.
#[derive(Clone)]
pub struct Enum {
    pub(super) symbol: Arc<Symbol>,
    pub(super) values: Vec<Value>,
}

/// The names that all values of one variant share.
pub(crate) struct Symbol {
    pub class: String,
    pub name: String,
}

impl Enum {
    /// The variant with this name, and its fields in declared order. A Java enum has none.
    pub fn new(variant: &str, values: impl IntoIterator<Item = Value>) -> Self {
        Self { values: values.into_iter().collect(), ..Self::constant("", variant) }
    }

    /// A variant with no fields that also names its enum, for a place that could hold several
    /// enums.
    pub fn constant(class: &str, variant: &str) -> Self {
        Self {
            symbol: Arc::new(Symbol { class: class.into(), name: variant.into() }),
            values: vec![],
        }
    }

    /// The name of the variant.
    pub fn variant(&self) -> &str {
        &self.symbol.name
    }

    /// The name of the enum, if the value was read or was given one.
    pub fn class(&self) -> Option<&str> {
        Some(&*self.symbol.class).filter(|class| !class.is_empty())
    }
}

impl PartialEq for Enum {
    fn eq(&self, other: &Self) -> bool {
        self.variant() == other.variant() && self.values == other.values
    }
}

impl fmt::Debug for Enum {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Enum")
            .field("variant", &self.variant())
            .field("values", &self.values)
            .finish()
    }
}

/// A value with its Java class, for when the value alone does not identify the class: the list in a
/// `LinkedList`, or the text of a `Currency`. Only a format that stores classes, as Kryo does, uses
/// it.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Instance {
    /// The binary name of the class.
    pub class: Arc<str>,
    /// What the object holds.
    pub value: Value,
    /// Any further data that is needed to write the object again, such as the comparator of a
    /// `TreeSet`.
    pub detail: Value,
}

impl Instance {
    /// An object with no detail.
    pub fn new(class: impl Into<Arc<str>>, value: Value) -> Self {
        Self { class: class.into(), value, detail: Value::Null }
    }
}

macro_rules! with_values {
    ($($ty:ident),*) => {$(
        impl $ty {
            /// The fields.
            pub fn values(&self) -> &[Value] {
                &self.values
            }

            /// The fields, as a mutable slice.
            pub fn values_mut(&mut self) -> &mut [Value] {
                &mut self.values
            }

            /// Consumes the value and returns its fields.
            pub fn into_values(self) -> Vec<Value> {
                self.values
            }
        }
    )*};
}

with_values!(Row, Struct, Enum);

fn split<N: Into<String>>(
    fields: impl IntoIterator<Item = (N, Value)>,
) -> (FieldNames, Vec<Value>) {
    let (names, values): (Vec<String>, _) =
        fields.into_iter().map(|(name, value)| (name.into(), value)).unzip();
    (FieldNames::new(names), values)
}
