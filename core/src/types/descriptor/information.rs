//! The public API of a descriptor.

use std::collections::{HashSet, VecDeque};
use std::hash::{Hash, Hasher};
use std::sync::Arc;

use super::{Field, Graph, GraphBuilder, Id, Kind, Node, Role, Style};
use crate::bytes::leaf::Basic;

/// What a type is: Flink's `TypeInformation`.
///
/// Get one from [`of`](Self::of), from `Types`, or by parsing text. It is cheap to clone.
///
/// Two descriptors are equal if they have the same structure and names. Aliases, defaults,
/// superclasses and generic parameters are carried along but not compared.
///
/// Rust's `Option` stands for Java's null, which is not a separate type in Flink. So apart from
/// [`kind`](Self::kind) and [`is_optional`](Self::is_optional), the methods below look through it.
///
/// ```
/// use typeloom::{TypeInformation, Types};
///
/// let info = TypeInformation::of::<(i32, Vec<String>)>();
/// assert_eq!(info.field_names(), ["f0", "f1"]);
/// assert_eq!(info, Types::tuple([Types::int(), Types::array(Types::string())]));
/// assert_eq!(info, "Tuple2<Integer, String[]>".parse()?);
/// # Ok::<(), typeloom::Error>(())
/// ```
#[derive(Clone)]
pub struct TypeInformation {
    graph: Arc<Graph>,
    root: Id,
}

/// The family that a [`TypeInformation`] belongs to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum TypeKind {
    /// A number, a string, a time or another type without parts.
    Basic,
    /// An array of primitives, such as `int[]`.
    PrimitiveArray,
    /// Any other array.
    ObjectArray,
    /// A tuple or a tuple struct.
    Tuple,
    /// A Scala case class or tuple.
    CaseClass,
    /// A Row.
    Row,
    /// A struct with named fields, with any subclasses.
    Pojo,
    /// Rust's or Scala's `Option`.
    Option,
    /// An Either.
    Either,
    /// Java's `List`.
    List,
    /// A map.
    Map,
    /// A set.
    Set,
    /// An enum, with or without data.
    Enum,
    /// A type that goes to the fallback, or to Kryo in Flink.
    Generic,
    /// A type that a backend writes.
    Backend,
    /// A type with a custom serializer.
    Custom,
    /// A type that could not be worked out, such as a Row without a hint.
    Missing,
}

impl TypeInformation {
    /// The family of the type.
    pub fn kind(&self) -> TypeKind {
        let mut layers = self.graph.null_layers(self.root);
        let id = layers.find(|&id| !matches!(self.graph[id].kind, Kind::Nullable { .. }));
        match &self.graph[id.unwrap_or(self.root)].kind {
            Kind::Basic(_) => TypeKind::Basic,
            Kind::Option(_) | Kind::ScalaOption(_) | Kind::Nullable { .. } => TypeKind::Option,
            Kind::Array { element, packed, .. } => match self.graph.basic(*element) {
                Some(basic) if *packed && basic.is_primitive() => TypeKind::PrimitiveArray,
                _ => TypeKind::ObjectArray,
            },
            Kind::List(_) => TypeKind::List,
            Kind::Set(_) => TypeKind::Set,
            Kind::Map { .. } => TypeKind::Map,
            Kind::Record(record) => match record.style {
                Style::Pojo => TypeKind::Pojo,
                Style::Tuple => TypeKind::Tuple,
                Style::CaseClass => TypeKind::CaseClass,
                Style::Row | Style::LegacyRow => TypeKind::Row,
            },
            Kind::Hierarchy(_) => TypeKind::Pojo,
            Kind::Either { .. } => TypeKind::Either,
            Kind::Enum(_) => TypeKind::Enum,
            Kind::Foreign(foreign) => match foreign.role {
                Role::Generic => TypeKind::Generic,
                Role::Backend => TypeKind::Backend,
                Role::Custom => TypeKind::Custom,
            },
            Kind::Missing(_) => TypeKind::Missing,
        }
    }

    /// Whether the type is wrapped in Rust's `Option`.
    pub fn is_optional(&self) -> bool {
        self.graph.is_optional(self.root)
    }

    /// The class of a struct or an enum, or the name of a generic, backend or custom type.
    pub fn name(&self) -> Option<&str> {
        self.graph.name(self.graph.without_nulls(self.root))
    }

    /// Whether some part has the encoding of this name, such as `kryo` or `rowdata`.
    pub fn has_part_in(&self, encoding: &str) -> bool {
        let mut is_found = false;
        // The walk fails only if its callback does.
        let _ = self.graph.walk(self.root, |visited| {
            is_found |= self.graph[visited.id].kind.is_encoded_as(encoding);
            Ok(!is_found)
        });
        is_found
    }

    /// Whether the type has no parts.
    pub fn is_basic_type(&self) -> bool {
        matches!(self.past_nulls().kind, Kind::Basic(_))
    }

    /// Whether the type has fields: a struct, a tuple, a case class or a Row.
    pub fn is_composite_type(&self) -> bool {
        self.graph.composite(self.root).is_some()
    }

    /// The number of fields of a composite. As in Flink, a list, a set or a map has 0 and any
    /// other type has 1.
    pub fn arity(&self) -> usize {
        match self.past_nulls().kind {
            Kind::List(_) | Kind::Set(_) | Kind::Map { .. } => 0,
            _ => self.graph.composite(self.root).map_or(1, |record| record.fields.len()),
        }
    }

    /// The number of leaves under nested composites. A recursive field is one leaf.
    pub fn total_fields(&self) -> usize {
        self.graph.leaves(self.root).len()
    }

    /// The names of a composite's fields, in written order. A struct's fields are sorted by name.
    pub fn field_names(&self) -> Vec<&str> {
        self.fields().map(|field| &*field.name).collect()
    }

    /// The types of a composite's fields, in the order of [`field_names`](Self::field_names).
    pub fn field_types(&self) -> Vec<Self> {
        self.fields().map(|field| self.at(field.ty)).collect()
    }

    /// The type of the field with this name.
    pub fn field_type(&self, name: &str) -> Option<Self> {
        self.fields().find(|field| field.name == name).map(|field| self.at(field.ty))
    }

    /// The leaves that a field expression such as `"user.*"` selects, each with its position
    /// among all leaves: Flink's `getFlatFields`.
    ///
    /// # Errors
    ///
    /// The expression names no field.
    pub fn flat_fields(&self, expression: &str) -> crate::Result<Vec<(usize, Self)>> {
        let selected: Vec<_> =
            self.graph.select(self.root, expression)?.steps.iter().map(|step| step.0).collect();
        let leaves = self.graph.leaves(self.root).into_iter().enumerate();
        let leaves = leaves.filter(|(_, (steps, _))| steps.starts_with(&selected));
        Ok(leaves.map(|(position, (_, id))| (position, self.at(id))).collect())
    }

    /// The names of an enum's variants, in written order.
    pub fn variant_names(&self) -> Vec<&str> {
        match &self.past_nulls().kind {
            Kind::Enum(all) => all.variants.iter().map(|variant| &*variant.name).collect(),
            _ => vec![],
        }
    }

    /// The type arguments, each with the name of its parameter. A derived type has the names that
    /// it declares. A tuple has `T0`, `T1`..., an Either `L` and `R`, a map `K` and `V`, and an
    /// Option or another collection `T`.
    pub fn generic_parameters(&self) -> Vec<(String, Self)> {
        let mut layers = self.graph.null_layers(self.root);
        let bears = |node: &Node| {
            !node.parameters.is_empty() || !matches!(node.kind, Kind::Nullable { .. })
        };
        let node = &self.graph[layers.find(|&id| bears(&self.graph[id])).unwrap_or(self.root)];
        let named = |name: &str, id: Id| (name.to_owned(), self.at(self.graph.past_nullable(id)));
        match &node.kind {
            _ if !node.parameters.is_empty() => {
                node.parameters.iter().map(|(name, id)| (name.clone(), self.at(*id))).collect()
            }
            Kind::Record(record) if record.style == Style::Tuple => {
                let fields = record.fields.iter().enumerate();
                fields.map(|(index, field)| (format!("T{index}"), self.at(field.ty))).collect()
            }
            Kind::Either { left, right, .. } => vec![named("L", *left), named("R", *right)],
            Kind::Map { key, value } => vec![named("K", *key), named("V", *value)],
            Kind::Option(inner) | Kind::ScalaOption(inner) => vec![named("T", *inner)],
            kind => kind.element().map(|&element| named("T", element)).into_iter().collect(),
        }
    }

    /// Whether the whole type can be a key: it has no map, no set, no recursion and no part
    /// that only its own serializer can look into.
    pub fn is_key_type(&self) -> bool {
        self.graph.check_key(self.root).is_ok()
    }

    /// The size of a native record, if all records have the same size. As in Flink, a struct has no
    /// fixed size, since it or its fields could be null.
    pub fn fixed_length(&self) -> Option<usize> {
        let mut total = Some(0);
        let walked = self.graph.walk(self.root, |visited| {
            let own = match &self.graph[visited.id].kind {
                _ if visited.repeated => None,
                Kind::Basic(basic) => basic.fixed_length(),
                Kind::Option(inner) if !self.graph.null_form(*inner).is_empty() => Some(0),
                Kind::Enum(all) if !all.has_data() => Basic::Int.fixed_length(),
                Kind::Record(record) => match record.style {
                    Style::Tuple => Some(record.fields.is_empty().into()),
                    Style::CaseClass => Some(0),
                    _ => None,
                },
                _ => None,
            };
            total = total.zip(own).map(|(total, own)| total + own);
            Ok(total.is_some())
        });
        walked.ok().and(total)
    }

    fn past_nulls(&self) -> &Node {
        &self.graph[self.graph.without_nulls(self.root)]
    }

    fn fields(&self) -> impl Iterator<Item = &Field<Id>> {
        self.graph.composite(self.root).into_iter().flat_map(|record| &record.fields)
    }
}

/// See the module [`descriptor`](crate::descriptor).
impl TypeInformation {
    /// Builds a descriptor with one node for each distinct key, starting at `root`. `kind` returns
    /// the node of a key, with its parts as further keys. A key that occurs among its own parts, at
    /// any depth, makes the type recursive.
    ///
    /// # Errors
    ///
    /// The type is malformed, as when two fields share a name, or too deep or too large.
    pub fn build<K: Clone + Eq + Hash>(
        root: K,
        mut kind: impl FnMut(&K) -> Kind<K>,
    ) -> crate::Result<Self> {
        let graph = GraphBuilder::build(root, |key, ids| {
            Node::new(kind(key).map(|part| ids.id_of(part.clone())))
        });
        graph.check(0)?;
        Ok(graph.finish(0))
    }

    pub(crate) fn from_graph(graph: Arc<Graph>, root: Id) -> Self {
        Self { graph, root }
    }

    /// A descriptor with `kind` at its root.
    pub fn compose(kind: Kind<Self>) -> Self {
        let mut graph = Graph::default();
        let kind = kind.map(|part| graph.import(part));
        let root = graph.add(Node::new(kind));
        graph.finish(root)
    }

    /// The graph of nodes, and the id of its root.
    #[inline]
    pub fn graph(&self) -> (&Graph, Id) {
        (&self.graph, self.root)
    }

    /// The descriptor of another node of the same graph.
    pub fn at(&self, root: Id) -> Self {
        Self { graph: self.graph.clone(), root }
    }
}

impl PartialEq for TypeInformation {
    fn eq(&self, other: &Self) -> bool {
        // Two recursive types are equal if no path tells them apart, so a pair that was already
        // visited is assumed to be equal.
        let mut met = HashSet::new();
        let mut pending = vec![(self.root, other.root)];
        while let Some((ours, theirs)) = pending.pop() {
            let our_kind = &self.graph[ours].kind;
            let their_kind = &other.graph[theirs].kind;
            if met.insert((ours, theirs)) {
                if our_kind.signature() != their_kind.signature() {
                    return false;
                }
                pending.extend(our_kind.parts().copied().zip(their_kind.parts().copied()));
            }
        }
        true
    }
}

impl Eq for TypeInformation {}

impl Hash for TypeInformation {
    fn hash<H: Hasher>(&self, state: &mut H) {
        // The top of the unrolled tree is the same for equal types, however their cycles close.
        let mut pending = VecDeque::from([self.root]);
        for _ in 0..32 {
            let Some(id) = pending.pop_front() else { break };
            self.graph[id].kind.signature().hash(state);
            pending.extend(self.graph[id].kind.parts());
        }
    }
}
