//! The serde form of a descriptor, which is also the body of a JSON snapshot.
//!
//! Each named record or enum appears once in a table, and other types appear inline where they are
//! used. So changing a field changes only a line or a few, and cycles need no special handling.

use std::collections::{BTreeMap, HashMap};

use serde::de::{self, Deserializer};
use serde::ser::{self, Serializer};
use serde::{Deserialize, Serialize};

use super::{Field, Graph, Id, Kind, Node, Style, TypeInformation};
use crate::bytes::leaf::Basic;
use crate::error::{Error, Result};

/// Types nested deeper than this go into the table too, to stay far below the recursion limit of
/// any parser.
const MAX_INLINE_DEPTH: usize = 6;

#[derive(Serialize, Deserialize)]
pub struct StoredDescriptor {
    root: TypeRef,
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty", deserialize_with = "each_once")]
    types: BTreeMap<String, Kind<TypeRef>>,
    /// The generic parameters of entries in `types`.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    parameters: BTreeMap<String, Vec<(String, TypeRef)>>,
    /// The classes of Flink's snapshots that entries in `types` were read from. Since version 2.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    flink_classes: BTreeMap<String, String>,
}

impl StoredDescriptor {
    /// The lowest version of the JSON snapshot that can express this.
    pub fn version(&self) -> u64 {
        let has_other =
            |kind: &Kind<TypeRef>| matches!(kind, Kind::Enum(all) if all.other().is_some());
        // An enum that has a name is always in the table.
        if self.types.values().any(has_other) {
            3
        } else if self.flink_classes.is_empty() {
            1
        } else {
            2
        }
    }
}

#[derive(Serialize)]
#[serde(untagged)]
enum TypeRef {
    /// An entry of the table, or else a basic type.
    Named(String),
    Inline(Box<Kind<TypeRef>>),
}

// Written out, because a derived untagged enum would hide what is wrong inside it.
impl<'de> Deserialize<'de> for TypeRef {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct TypeRefVisitor;

        impl<'de> de::Visitor<'de> for TypeRefVisitor {
            type Value = TypeRef;

            fn expecting(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.write_str("a type, or the name of one")
            }

            fn visit_str<E>(self, name: &str) -> Result<TypeRef, E> {
                Ok(TypeRef::Named(name.into()))
            }

            fn visit_map<A: de::MapAccess<'de>>(self, map: A) -> Result<TypeRef, A::Error> {
                Box::deserialize(de::value::MapAccessDeserializer::new(map)).map(TypeRef::Inline)
            }
        }

        deserializer.deserialize_any(TypeRefVisitor)
    }
}

/// Reads the table of types. A bad merge can leave two entries with one name, and a plain map
/// would silently keep the last.
fn each_once<'de, D: Deserializer<'de>>(
    deserializer: D,
) -> Result<BTreeMap<String, Kind<TypeRef>>, D::Error> {
    struct TableVisitor;

    impl<'de> de::Visitor<'de> for TableVisitor {
        type Value = BTreeMap<String, Kind<TypeRef>>;

        fn expecting(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
            f.write_str("types by their names")
        }

        fn visit_map<A: de::MapAccess<'de>>(self, mut map: A) -> Result<Self::Value, A::Error> {
            let mut types = BTreeMap::new();
            while let Some((name, kind)) = map.next_entry::<String, _>()? {
                if types.contains_key(&name) {
                    return Err(de::Error::custom(format_args!("`{name}` is defined twice")));
                }
                types.insert(name, kind);
            }
            Ok(types)
        }
    }

    deserializer.deserialize_map(TableVisitor)
}

/// The state of converting a descriptor to its stored form.
struct Storing<'a> {
    info: &'a TypeInformation,
    cycle_targets: Vec<bool>,
    keys: HashMap<Id, String>,
    /// The entries under each name so far.
    by_name: HashMap<&'a str, Vec<Id>>,
    pending: Vec<Id>,
}

impl<'a> Storing<'a> {
    fn part(&mut self, id: Id, depth: usize) -> TypeRef {
        let (graph, _) = self.info.graph();
        let node = &graph[id];
        let named =
            matches!(node.kind, Kind::Record(_) | Kind::Enum(_)) && graph.name(id).is_some();
        match node.kind {
            _ if !node.parameters.is_empty() || node.flink_class.is_some() => {
                TypeRef::Named(self.key(id))
            }
            Kind::Basic(basic) => TypeRef::Named(basic.name().into()),
            _ if named || self.cycle_targets[id] || depth > MAX_INLINE_DEPTH => {
                TypeRef::Named(self.key(id))
            }
            _ => TypeRef::Inline(node.kind.map(|&part| self.part(part, depth + 1)).into()),
        }
    }

    /// Returns the table key of a node, and on first use queues the node for the table. A name that
    /// is empty, taken or ambiguous gets a suffix such as `#2`.
    fn key(&mut self, id: Id) -> String {
        if let Some(key) = self.keys.get(&id) {
            return key.clone();
        }
        let name = self.info.graph().0.name(id).unwrap_or("");
        let namesakes = self.by_name.entry(name).or_default();
        namesakes.push(id);
        let is_free = !name.is_empty() && !name.contains('#') && basic_named(name).is_none();
        let key = match namesakes.len() {
            1 if is_free => name.to_owned(),
            nth => format!("{name}#{nth}"),
        };
        self.pending.push(id);
        self.keys.insert(id, key.clone());
        key
    }
}

fn basic_named(name: &str) -> Option<Basic> {
    Basic::ALL.iter().copied().find(|basic| basic.name() == name)
}

impl From<&TypeInformation> for StoredDescriptor {
    fn from(info: &TypeInformation) -> Self {
        let (graph, root) = info.graph();
        let (keys, by_name) = Default::default();
        let mut storing = Storing {
            info,
            cycle_targets: graph.cycle_targets(root),
            keys,
            by_name,
            pending: vec![],
        };
        let (types, parameters, flink_classes) = Default::default();
        let mut stored = Self { root: storing.part(root, 0), types, parameters, flink_classes };
        while let Some(id) = storing.pending.pop() {
            let key = storing.key(id);
            let node = &graph[id];
            if !node.parameters.is_empty() {
                let parameters = node.parameters.iter();
                let parameters = parameters.map(|(name, id)| (name.clone(), storing.part(*id, 0)));
                stored.parameters.insert(key.clone(), parameters.collect());
            }
            stored.flink_classes.extend(node.flink_class.clone().map(|class| (key.clone(), class)));
            stored.types.insert(key, node.kind.map(|&part| storing.part(part, 0)));
        }
        stored
    }
}

/// The state of converting a stored form back to a descriptor.
struct Loading<'a> {
    ids: HashMap<&'a str, Id>,
    graph: Graph,
    unknown: Option<String>,
}

impl Loading<'_> {
    fn part(&mut self, part: &TypeRef) -> Id {
        let kind = match part {
            TypeRef::Named(name) => match (self.ids.get(&**name), basic_named(name)) {
                (Some(&id), _) => return id,
                (None, basic) => Kind::Basic(basic.unwrap_or_else(|| {
                    self.unknown.get_or_insert_with(|| name.clone());
                    Basic::Void
                })),
            },
            TypeRef::Inline(kind) => kind.map(|part| self.part(part)),
        };
        self.graph.add(Node::new(kind))
    }
}

impl TryFrom<StoredDescriptor> for TypeInformation {
    type Error = Error;

    fn try_from(stored: StoredDescriptor) -> Result<Self> {
        let ids = stored.types.keys().map(String::as_str).zip(0..).collect();
        let nodes = vec![Node::new(Kind::Basic(Basic::Void)); stored.types.len()];
        let mut loading = Loading { ids, graph: Graph { nodes }, unknown: None };
        for (id, (key, kind)) in stored.types.iter().enumerate() {
            let mut node = Node::new(kind.map(|part| loading.part(part)));
            for (name, part) in stored.parameters.get(key).into_iter().flatten() {
                node.parameters.push((name.clone(), loading.part(part)));
            }
            node.flink_class = stored.flink_classes.get(key).cloned();
            loading.graph.nodes[id] = node;
        }
        let root = loading.part(&stored.root);
        if let Some(name) = loading.unknown {
            return Err(Error::invalid_type(format_args!(
                "the type `{name}` is not defined, and is no basic type such as `Integer` or `String`"
            )));
        }
        let parameters = loading.graph.nodes.iter().flat_map(|node| &node.parameters);
        let everything = Field::positional(parameters.map(|&(_, id)| id).chain([root]));
        loading.graph.check(root)?;
        if everything.len() > 1 {
            let everything =
                loading.graph.add(Node::new(Kind::record(Style::Tuple, "", everything)));
            loading.graph.check(everything)?;
        }
        Ok(loading.graph.finish(root))
    }
}

/// A format that is not human-readable gets the JSON as one string.
impl Serialize for TypeInformation {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let stored = StoredDescriptor::from(self);
        if serializer.is_human_readable() {
            return stored.serialize(serializer);
        }
        serde_json::to_string(&stored).map_err(ser::Error::custom)?.serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for TypeInformation {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let stored: StoredDescriptor = if deserializer.is_human_readable() {
            StoredDescriptor::deserialize(deserializer)?
        } else {
            serde_json::from_str(&String::deserialize(deserializer)?).map_err(de::Error::custom)?
        };
        stored.try_into().map_err(de::Error::custom)
    }
}
