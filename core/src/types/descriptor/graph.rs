//! The nodes of a descriptor, and the facts about layout that follow from them.

use std::collections::HashMap;
use std::hash::Hash;
use std::ops::Index;
use std::sync::{Arc, LazyLock};

use super::{Binding, Foreign, Kind, Style, TypeInformation};
use crate::bytes::leaf::Basic;
use crate::bytes::wire::PojoTag;
use crate::types::access::AbsentAccess;

/// The index of a node in its [`Graph`].
pub type Id = usize;

/// A node of a descriptor.
#[derive(Clone)]
pub struct Node {
    /// What the node is.
    pub kind: Kind<Id>,
    /// The class of the Flink snapshot that the node was read from. It is set only if a
    /// [`SnapshotClass`](crate::backend::SnapshotClass) read the node and nothing else identifies
    /// the class.
    pub flink_class: Option<String>,
    /// The type arguments of a generic Rust type, by the names of its parameters.
    pub(crate) parameters: Vec<(String, Id)>,
    /// Absent in a descriptor that was parsed, loaded or built by hand.
    pub(crate) binding: Option<Arc<Binding>>,
    /// Why the node is as it is, for `explain()`.
    pub(crate) notes: Vec<String>,
}

impl Node {
    pub(crate) fn new(kind: Kind<Id>) -> Self {
        Self { kind, flink_class: None, parameters: vec![], binding: None, notes: vec![] }
    }

    pub(crate) fn bound(kind: Kind<Id>, binding: impl Into<Arc<Binding>>) -> Self {
        Self { binding: Some(binding.into()), ..Self::new(kind) }
    }

    /// Copies this node, mapping the ids of its parts and parameters through `part`.
    pub(crate) fn map(&self, mut part: impl FnMut(Id) -> Id) -> Self {
        Self {
            kind: self.kind.map(|&id| part(id)),
            flink_class: self.flink_class.clone(),
            parameters: self
                .parameters
                .iter()
                .map(|(name, id)| (name.clone(), part(*id)))
                .collect(),
            binding: self.binding.clone(),
            notes: self.notes.clone(),
        }
    }

    /// Copies only what a snapshot keeps of this node, mapping the ids of its parts through `part`.
    pub(crate) fn as_stored(&self, mut part: impl FnMut(Id) -> Id) -> Self {
        Self { flink_class: self.flink_class.clone(), ..Self::new(self.kind.map(|&id| part(id))) }
    }

    /// Whether the node's Rust type has generic arguments, so that other instantiations of the type
    /// share its name. It is `false` for a descriptor that was parsed or loaded.
    pub fn is_generic(&self) -> bool {
        self.binding().innermost().0.rust.path.ends_with('>')
    }

    pub(crate) fn noted(mut self, note: impl Into<String>) -> Self {
        self.notes.push(note.into());
        self
    }

    /// The binding, or for a node that has none, a stand-in that is always null.
    #[inline]
    pub(crate) fn binding(&self) -> &Binding {
        static NONE: LazyLock<Binding> =
            LazyLock::new(|| Binding::passing().with_access(Arc::new(AbsentAccess)));
        self.binding.as_deref().unwrap_or_else(|| &NONE)
    }
}

/// The nodes of a descriptor. Indexing by an [`Id`] of another graph may panic.
#[derive(Clone, Default)]
pub struct Graph {
    pub(crate) nodes: Vec<Node>,
}

impl Index<Id> for Graph {
    type Output = Node;

    #[inline]
    fn index(&self, id: Id) -> &Node {
        &self.nodes[id]
    }
}

impl Graph {
    pub(crate) fn add(&mut self, node: Node) -> Id {
        self.nodes.push(node);
        self.nodes.len() - 1
    }

    /// Copies another descriptor in, and returns its root.
    pub(crate) fn import(&mut self, info: &TypeInformation) -> Id {
        let first = self.nodes.len();
        let (graph, root) = info.graph();
        let copy =
            GraphBuilder::build(root, |&id, ids| graph[id].map(|part| first + ids.id_of(part)));
        self.nodes.extend(copy.nodes);
        first
    }

    /// A copy of the nodes that `root` reaches.
    pub(crate) fn extract(&self, root: Id) -> TypeInformation {
        GraphBuilder::build(root, |&id, ids| self[id].map(|part| ids.id_of(part))).finish(0)
    }

    pub(crate) fn finish(self, root: Id) -> TypeInformation {
        TypeInformation::from_graph(Arc::new(self), root)
    }

    /// The ids of all nodes, whether a root leads to them or not.
    pub fn ids(&self) -> std::ops::Range<Id> {
        0..self.nodes.len()
    }

    /// The node inside any Options and Nullables.
    pub fn without_nulls(&self, id: Id) -> Id {
        self.null_layers(id).last().unwrap_or(id)
    }

    /// `id` and the Options and Nullables inside it, ending with the first node that is neither.
    pub fn null_layers(&self, id: Id) -> impl Iterator<Item = Id> {
        let inside = |&id: &Id| match self[id].kind {
            Kind::Option(inner) | Kind::Nullable { inner, .. } => Some(inner),
            _ => None,
        };
        // The bound ends the loop on a type that is nothing but an Option of itself.
        std::iter::successors(Some(id), inside).take(self.nodes.len() + 1)
    }

    /// Whether the type says that its values may be null.
    pub fn is_optional(&self, id: Id) -> bool {
        let mut layers = self.null_layers(id);
        layers.any(|id| matches!(self[id].kind, Kind::Option(_)))
    }

    /// Whether a dynamic value of this type can itself be null. If so, `Some` of that null must be
    /// wrapped in a `Value::Option` to differ from `None`.
    pub fn has_own_null(&self, id: Id) -> bool {
        self.is_optional(id) || self[self.without_nulls(id)].kind.is_serde_only()
    }

    /// The bytes that stand for null where there is no flag. Empty if there are none.
    #[inline]
    pub(crate) fn null_form(&self, id: Id) -> &'static [u8] {
        match &self[id].kind {
            Kind::Basic(basic) => basic.null_form(),
            Kind::Record(record) if record.style == Style::Pojo => PojoTag::NULL,
            Kind::Hierarchy(_) => PojoTag::NULL,
            _ => &[],
        }
    }

    /// The basic type that the node is, if it is one.
    pub fn basic(&self, id: Id) -> Option<Basic> {
        match self[id].kind {
            Kind::Basic(basic) => Some(basic),
            _ => None,
        }
    }

    /// Whether the native format has bytes that stand for a null of this type, as it has for a
    /// string. A null of any other type needs a flag in front.
    pub fn has_null_form(&self, id: Id) -> bool {
        !self.null_form(id).is_empty()
    }

    /// Whether the node is a `byte[]`, which every format treats as one value.
    pub fn is_bytes(&self, id: Id) -> bool {
        self.byte_element(id).is_some()
    }

    /// Whether an array of `element` can do without flags.
    pub fn can_pack(&self, element: Id) -> bool {
        match self[element].kind {
            Kind::Basic(basic) => basic.is_primitive() || basic == Basic::String,
            Kind::Option(inner) => self.basic(inner) == Some(Basic::String),
            _ => false,
        }
    }

    /// Unpacks each array whose element needs a flag, and turns `u8[]` into `byte[]`. That has to
    /// wait until the graph is complete, since an element may be made after its array.
    pub(crate) fn settle_arrays(&mut self) {
        for id in 0..self.nodes.len() {
            let Kind::Array { mut element, packed: true, .. } = self[id].kind else { continue };
            if self.basic(element) == Some(Basic::U8) {
                element =
                    self.add(Node { kind: Kind::Basic(Basic::Byte), ..self[element].clone() });
            }
            self.nodes[id].kind = Kind::array(element, self.can_pack(element));
        }
    }

    /// The element, if the node is a `byte[]`.
    #[inline]
    pub(crate) fn byte_element(&self, id: Id) -> Option<Id> {
        match self[id].kind {
            Kind::Array { element, packed: true, .. }
                if self.basic(element) == Some(Basic::Byte) =>
            {
                Some(element)
            }
            _ => None,
        }
    }

    /// Whether the node counts towards the depth limit. An Option, a Nullable, a union or a
    /// hierarchy counts only directly around another of its kind, so that each link of a recursive
    /// type such as `Option<Box<Self>>` counts once.
    #[inline]
    pub(crate) fn is_level(&self, id: Id) -> bool {
        match &self[id].kind {
            Kind::Basic(_) | Kind::Foreign(_) | Kind::Missing(_) => false,
            Kind::Option(inner) => matches!(self[*inner].kind, Kind::Option(_)),
            Kind::Nullable { inner, .. } => matches!(self[*inner].kind, Kind::Nullable { .. }),
            Kind::Hierarchy(classes) => {
                classes.members().any(|&member| matches!(self[member].kind, Kind::Hierarchy(_)))
            }
            kind if kind.is_untagged() => {
                kind.parts().any(|&branch| self[branch].kind.is_untagged())
            }
            Kind::Enum(variants) => variants.has_data(),
            _ => self.byte_element(id).is_none(),
        }
    }

    /// Whether the payload of a foreign node has its length in front.
    #[inline]
    pub(crate) fn is_framed(&self, id: Id) -> bool {
        matches!(&self[id].kind, Kind::Foreign(Foreign { encoding: Some(encoding), .. }) if !encoding.unframed)
    }

    /// The class of a POJO, a case class or an enum, or the name of a foreign type.
    pub fn name(&self, id: Id) -> Option<&str> {
        let id = match &self[id].kind {
            Kind::Hierarchy(hierarchy) => hierarchy.base,
            _ => id,
        };
        let name = match &self[id].kind {
            Kind::Record(record) => &record.name,
            Kind::Enum(variants) => &variants.name,
            Kind::Foreign(foreign) => &foreign.name,
            _ => "",
        };
        (!name.is_empty()).then_some(name)
    }
}

/// Builds a graph with one node for each distinct key, breadth first. A key that comes up again
/// gets the node that it has already, which closes a cycle. It does not recurse, so no type can
/// overflow the stack.
pub(crate) struct GraphBuilder<K> {
    ids: HashMap<K, Id>,
    keys: Vec<K>,
}

impl<K: Clone + Eq + Hash> GraphBuilder<K> {
    /// The node of `root` has the id 0.
    pub(crate) fn build(root: K, mut node: impl FnMut(&K, &mut Self) -> Node) -> Graph {
        let mut builder = Self { ids: HashMap::new(), keys: Vec::new() };
        let mut graph = Graph::default();
        builder.id_of(root);
        while let Some(key) = builder.keys.get(graph.nodes.len()).cloned() {
            graph.add(node(&key, &mut builder));
        }
        graph
    }

    /// The id that the node of `key` has or will have.
    pub(crate) fn id_of(&mut self, key: K) -> Id {
        *self.ids.entry(key).or_insert_with_key(|key| {
            self.keys.push(key.clone());
            self.keys.len() - 1
        })
    }
}
