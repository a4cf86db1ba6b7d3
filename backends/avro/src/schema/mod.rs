//! Parsed schemas with every name resolved, and the conversions between schemas and descriptors.

mod canonical;
mod defaults;
mod for_type;
mod from_descriptor;
mod naming;
mod parse;
mod references;
mod to_descriptor;

use std::ops::Index;

pub use defaults::write_default;
pub use for_type::describe_for;
pub use from_descriptor::{generate, is_wrapped};
pub use naming::Naming;
pub use references::inline_references;
pub use to_descriptor::{describe, outline};

/// The index of a type in its [`Schema`].
pub type Ty = usize;

/// The type of map keys. The first node of every schema is a `string` for this purpose.
const MAP_KEY: Ty = 0;

/// An Avro schema. Indexing it with a [`Ty`] returns the node of that type.
pub struct Schema {
    /// The JSON text that the schema was parsed from.
    pub json: String,
    nodes: Vec<Node>,
    /// The type of a whole datum.
    pub root: Ty,
}

/// One type of a schema. A named one has just one node, however often it is used.
#[derive(Default)]
#[non_exhaustive]
pub struct Node {
    /// The underlying Avro type, which decides how values are written.
    pub ty: Type,
    /// The logical type, if the schema names one that is known and valid.
    pub logical: Option<Logical>,
    /// The full name of a record, an enum or a fixed.
    pub name: String,
    /// The former full names of a named type.
    pub aliases: Vec<String>,
    /// The `doc` of a named type. It is empty if there is none.
    pub doc: String,
    /// Whether apache-avro's derive generated this record to hold the value of a newtype variant.
    pub holds_newtype: bool,
}

/// The types of Avro's specification.
#[derive(Default)]
#[allow(missing_docs, reason = "the names are the specification's")]
pub enum Type {
    #[default]
    Null,
    Boolean,
    Int,
    Long,
    Float,
    Double,
    Bytes,
    String,
    /// A `fixed`, with its size in bytes.
    Fixed(usize),
    Enum {
        symbols: Vec<String>,
        /// The symbol that a reader uses in place of one that it does not know.
        default: Option<String>,
    },
    Array(Ty),
    Map(Ty),
    Union(Vec<Ty>),
    Record(Vec<Field>),
}

/// A field of a record.
#[non_exhaustive]
pub struct Field {
    /// The name of the field.
    pub name: String,
    /// The former names of the field.
    pub aliases: Vec<String>,
    /// The field's `doc`, which is empty if there is none.
    pub doc: String,
    /// The type of the field.
    pub ty: Ty,
    /// The default value. One of the wrong JSON kind, such as null for a string, is ignored.
    pub default: Option<serde_json::Value>,
}

/// The logical types of Avro's specification. Each time variant holds its unit, in nanoseconds.
#[derive(Clone, Copy, PartialEq)]
#[allow(missing_docs, reason = "the names are the specification's")]
pub enum Logical {
    Decimal { precision: usize, scale: usize },
    BigDecimal,
    Uuid,
    Date,
    Time(i64),
    Timestamp(i64),
    LocalTimestamp(i64),
    Duration,
}

pub const MILLI: i64 = 1_000_000;
pub const MICRO: i64 = 1000;

impl Schema {
    /// The types of the key and the value in a map, or in an array of entries.
    pub(crate) fn entry_types(&self, node: &Node) -> Option<[Ty; 2]> {
        match node.ty {
            Type::Map(value) => Some([MAP_KEY, value]),
            Type::Array(entry) => match &self[entry].ty {
                Type::Record(fields) => Some([fields.first()?.ty, fields.get(1)?.ty]),
                _ => None,
            },
            _ => None,
        }
    }

    /// The branches of a union other than null, each with its index.
    #[inline]
    pub(crate) fn values<'a>(
        &'a self,
        branches: &'a [Ty],
    ) -> impl Iterator<Item = (usize, Ty)> + Clone + 'a {
        branches
            .iter()
            .copied()
            .enumerate()
            .filter(|&(_, branch)| !matches!(self[branch].ty, Type::Null))
    }

    #[inline]
    pub(crate) fn null_among(&self, branches: &[Ty]) -> Option<usize> {
        branches.iter().position(|&branch| matches!(self[branch].ty, Type::Null))
    }
}

impl Index<Ty> for Schema {
    type Output = Node;

    #[inline]
    fn index(&self, ty: Ty) -> &Node {
        &self.nodes[ty]
    }
}

impl Node {
    /// Whether this is `bytes`, with no logical type.
    pub(crate) fn is_plain_bytes(&self) -> bool {
        matches!((&self.ty, self.logical), (Type::Bytes, None))
    }

    /// The type of the one field of a record, if that field has this name.
    pub(crate) fn only_field(&self, name: &str) -> Option<Ty> {
        match &self.ty {
            Type::Record(fields) if fields.len() == 1 && fields[0].name == name => {
                Some(fields[0].ty)
            }
            _ => None,
        }
    }

    /// The name of a named type, else the word for its kind.
    pub fn label(&self) -> &str {
        match self.ty {
            Type::Null => "null",
            Type::Boolean => "boolean",
            Type::Int => "int",
            Type::Long => "long",
            Type::Float => "float",
            Type::Double => "double",
            Type::Bytes => "bytes",
            Type::String => "string",
            Type::Array(_) => "array",
            Type::Map(_) => "map",
            Type::Union(_) => "union",
            Type::Fixed(_) | Type::Enum { .. } | Type::Record(_) => &self.name,
        }
    }
}

/// Strips the namespace from a name, or the package and the outer classes from a Java class name.
pub fn simple_name(name: &str) -> &str {
    name.rsplit(['.', '$']).next().unwrap_or(name)
}
