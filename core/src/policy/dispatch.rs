//! The dispatch policy, which chooses the serializer for each node of a descriptor.

use std::collections::HashSet;

use super::{AnySerializer, Candidate, Policy};
use crate::descriptor::{
    Binding, Directive, Encoding, Foreign, Graph, GraphBuilder, Id, Kind, Node, Role, Style,
    TypeInformation,
};
use crate::error::{Error, ErrorKind, Result};
use crate::rust::factory::resolve;
use crate::types::access::RustType;

/// A descriptor in which every foreign node names its serializer.
#[derive(Clone)]
pub(crate) struct Plan {
    pub info: TypeInformation,
    /// The registrations that the type never reaches.
    pub unused: Vec<String>,
}

enum DispatchChoice {
    Native,
    Custom { layer: usize, serializer: AnySerializer, why: String },
    Forced,
    Fallback,
}

impl Dispatcher<'_> {
    /// Chooses who writes a node. The first rule that applies wins.
    fn choose(&mut self, id: Id) -> Result<DispatchChoice> {
        let policy = self.policy;
        let part = Category::of(&self.graph[id]);
        let forced = !policy.forced.is_empty() || policy.force_generic;
        Ok(if part == Category::Native || (part == Category::Struct && !forced) {
            DispatchChoice::Native
        } else if let Some(custom) = self.registered(id, part)? {
            custom
        } else if part == Category::Struct && !policy.force_generic {
            DispatchChoice::Forced
        } else {
            DispatchChoice::Fallback
        })
    }
}

/// All that the policy needs to know of a node.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Category {
    /// A basic type, a tuple, a collection, or a type that brings its own serializer.
    Native,
    Struct,
    /// A type that has no native form.
    Foreign,
    /// A type that is marked `generic`, or a foreign node that wraps a shape. No registered
    /// serializer applies to it.
    AlwaysGeneric,
}

impl Category {
    pub(super) fn of(node: &Node) -> Self {
        let is_marked = || {
            node.binding()
                .layers()
                .any(|layer| matches!(layer.capabilities.directive, Some(Directive::Generic)))
        };
        match &node.kind {
            Kind::Record(record) if record.style == Style::Pojo => Self::Struct,
            Kind::Hierarchy(_) => Self::Struct,
            Kind::Foreign(Foreign { encoding: None, shape, .. })
                if shape.is_some() || is_marked() =>
            {
                Self::AlwaysGeneric
            }
            Kind::Foreign(Foreign { encoding: None, .. }) => Self::Foreign,
            _ => Self::Native,
        }
    }
}

/// The format that writes the parent of a node.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum SurroundingWriter {
    Native,
    /// The forced backend or the fallback, which also writes every struct nested inside.
    Encoding,
    /// The forced backend or the fallback, with this node as its shape. The node must not be
    /// dispatched a second time.
    EncodingOfThis,
}

struct Dispatcher<'a> {
    graph: &'a Graph,
    policy: &'a Policy,
    used_types: HashSet<RustType>,
    used_families: HashSet<usize>,
}

impl Plan {
    /// The plan for a type as it declares itself, with the config's factories applied.
    pub(crate) fn of_declared(declared: &TypeInformation, policy: &Policy) -> Result<Self> {
        let (info, unused) = resolve(declared, &policy.choices);
        let mut plan = Self::new(&info, policy)?;
        plan.unused.extend(unused);
        Ok(plan)
    }

    pub(crate) fn new(info: &TypeInformation, policy: &Policy) -> Result<Self> {
        let (graph, root) = info.graph();
        policy.check()?;
        graph.check_complete(root)?;

        let (used_types, used_families) = Default::default();
        let mut dispatcher = Dispatcher { graph, policy, used_types, used_families };
        let planned =
            GraphBuilder::build((root, SurroundingWriter::Native), |&(id, within), ids| {
                dispatcher
                    .node(id, within, ids)
                    .unwrap_or_else(|error| Node::new(Kind::missing(&error)))
            });
        if planned.nodes.iter().any(|node| matches!(node.kind, Kind::Foreign(_) | Kind::Missing(_)))
        {
            planned.check_complete(0)?;
        }
        let info = with_schemas(planned, policy)?;
        if policy.generic_types_disabled {
            refuse_fallback(&info)?;
        }
        Ok(Self { info, unused: dispatcher.unused() })
    }
}

impl Dispatcher<'_> {
    fn node(
        &mut self,
        id: Id,
        within: SurroundingWriter,
        ids: &mut GraphBuilder<(Id, SurroundingWriter)>,
    ) -> Result<Node> {
        let node = &self.graph[id];
        let choice = if within == SurroundingWriter::EncodingOfThis {
            DispatchChoice::Native
        } else {
            self.choose(id)?
        };
        let (role, name, binding, shape) = match (choice, &node.kind) {
            (DispatchChoice::Custom { layer, serializer, why }, _) => {
                return Ok(self.custom(id, layer, serializer).noted(why));
            }
            (DispatchChoice::Fallback, Kind::Foreign(foreign)) => {
                (foreign.role, &*foreign.name, node.binding().clone(), foreign.shape)
            }
            (choice @ (DispatchChoice::Forced | DispatchChoice::Fallback), _)
                if within == SurroundingWriter::Native =>
            {
                let role = if matches!(choice, DispatchChoice::Forced) {
                    Role::Backend
                } else {
                    Role::Generic
                };
                (role, self.graph.name(id).unwrap_or_default(), Binding::passing(), Some(id))
            }
            (_, kind) => {
                let inside = |part| match (kind, within) {
                    (Kind::Foreign(_), _) => SurroundingWriter::EncodingOfThis,
                    // The declared class is part of its hierarchy, whoever writes that.
                    (Kind::Hierarchy(classes), _)
                        if part == classes.base && within != SurroundingWriter::Native =>
                    {
                        SurroundingWriter::EncodingOfThis
                    }
                    (_, SurroundingWriter::Native) => SurroundingWriter::Native,
                    _ => SurroundingWriter::Encoding,
                };
                let planned = node.as_stored(|part| ids.id_of((part, inside(part))));
                return Ok(Node {
                    binding: node.binding.clone(),
                    notes: node.notes.clone(),
                    ..planned
                });
            }
        };
        let (encoding, why) = match (role, Category::of(node)) {
            (Role::Custom, _) => return Err(unregistered(name)),
            (Role::Backend, _) => {
                let (backend, forced) =
                    self.policy.forced_backend()?.ok_or_else(|| no_backend(name))?;
                (backend.encoding(), format!("forced by `{}`", forced.call))
            }
            (_, Category::Struct) => {
                (self.fallback()?, "forced by `enable_force_generic()`".into())
            }
            (_, Category::AlwaysGeneric) => (self.fallback()?, "marked `generic`".into()),
            _ => (self.fallback()?, "implements serde but not `TypeInfo`".into()),
        };
        let shape = shape.map(|shape| ids.id_of((shape, SurroundingWriter::EncodingOfThis)));
        let kind =
            Kind::Foreign(Foreign { role, name: name.into(), encoding: Some(encoding), shape });
        let notes = if matches!(node.kind, Kind::Foreign(_)) { node.notes.clone() } else { vec![] };
        Ok(Node { notes, ..Node::bound(kind, binding) }.noted(why))
    }

    fn fallback(&self) -> Result<Encoding> {
        // With the fallback disabled, the error that lists all its paths is the more useful one.
        match self.policy.fallback_backend() {
            Err(_) if self.policy.generic_types_disabled => Ok(Encoding::new("")),
            backend => Ok(backend?.encoding()),
        }
    }

    /// Finds the serializer that is registered for the exact type, or else the default serializer
    /// of its family.
    fn registered(&mut self, id: Id, part: Category) -> Result<Option<DispatchChoice>> {
        let Some(binding) =
            self.graph[id].binding.as_ref().filter(|_| part != Category::AlwaysGeneric)
        else {
            return Ok(None);
        };
        for (layer, Binding { rust, .. }) in binding.layers().enumerate() {
            if let Some(serializer) =
                self.policy.serializers.iter().find(|serializer| serializer.rust == *rust)
            {
                self.used_types.insert(*rust);
                let why = format!("registered for `{}`", rust.name());
                return Ok(Some(DispatchChoice::Custom {
                    layer,
                    serializer: serializer.clone(),
                    why,
                }));
            }
        }
        for (layer, binding) in binding.layers().enumerate() {
            let families = self.policy.families.iter().enumerate();
            let mut claims = families.filter_map(|(index, family)| {
                let serializer = (family.choose)(&Candidate(binding))
                    .filter(|chosen| chosen.rust == binding.rust);
                Some((index, serializer?))
            });
            if let Some((index, serializer)) = claims.next() {
                if let Some((_, rival)) = claims.next() {
                    return Err(serializer.conflict_with(&rival));
                }
                self.used_families.insert(index);
                let why =
                    format!("the default serializer for {}", self.policy.families[index].name);
                return Ok(Some(DispatchChoice::Custom { layer, serializer, why }));
            }
        }
        Ok(None)
    }

    fn custom(&self, id: Id, layer: usize, serializer: AnySerializer) -> Node {
        let node = &self.graph[id];
        let AnySerializer { rust, encoding, payload } = serializer;
        let opaque = node.binding().opaque_at(layer);
        let mut inner = opaque.innermost().0.clone();
        inner.capabilities.payload = Some((encoding.clone(), payload));
        // A struct's fields can still be used as keys, even when a custom serializer writes it.
        if let (Category::Struct, Some(own)) =
            (Category::of(node), node.binding().layers().nth(layer))
        {
            let mut graph = self.graph.clone();
            let root = graph.add(Node::bound(node.kind.clone(), own.clone()));
            inner.capabilities.key = Some(graph.finish(root));
        }
        let kind = Kind::foreign(Role::Custom, rust.name(), Some(encoding));
        Node { notes: node.notes.clone(), ..Node::bound(kind, opaque.with_layer(layer, inner)) }
    }

    fn unused(&self) -> Vec<String> {
        let Policy { serializers, families, .. } = self.policy;
        let serializers =
            serializers.iter().filter(|serializer| !self.used_types.contains(&serializer.rust));
        let families =
            families.iter().enumerate().filter(|(index, _)| !self.used_families.contains(index));
        serializers
            .map(|unused| {
                format!("the serializer `{}` for `{}`", unused.encoding.name, unused.rust.name())
            })
            .chain(
                families.map(|(_, unused)| format!("the default serializer for {}", unused.name)),
            )
            .collect()
    }
}

fn unregistered(name: &str) -> Error {
    Error::new(
        ErrorKind::InvalidConfig,
        format_args!(
            "`{name}` needs a custom serializer; call `register_type_with_serializer::<{name}>` on the config"
        ),
    )
}

fn no_backend(name: &str) -> Error {
    Error::new(
        ErrorKind::InvalidConfig,
        format_args!("`{name}` needs a backend; call `force_backend` on the config"),
    )
}

/// Fills in each backend part's dialect, and the schema of its shape. This is the last step of
/// planning, because a schema is generated from the finished plan.
fn with_schemas(planned: Graph, policy: &Policy) -> Result<TypeInformation> {
    let info = planned.finish(0);
    let (graph, root) = info.graph();
    if !graph.nodes.iter().any(|node| matches!(node.kind, Kind::Foreign(_))) {
        return Ok(info);
    }
    let mut complete = graph.clone();
    graph.walk(root, |visited| {
        if let Kind::Foreign(foreign) = &mut complete.nodes[visited.id].kind
            && let Some(backend) = policy.backend_of(foreign)
            && let Some(encoding) = &mut foreign.encoding
        {
            let written = backend.encoding();
            if encoding.name == backend.name() && encoding.unframed == written.unframed {
                encoding.name = written.name;
            }
            if let (Some(shape), None) = (foreign.shape, &encoding.schema) {
                encoding.schema = backend.schema(&info.at(shape))?;
            }
        }
        Ok(true)
    })?;
    Ok(complete.finish(root))
}

fn refuse_fallback(info: &TypeInformation) -> Result<()> {
    let (graph, root) = info.graph();
    let mut found = Vec::new();
    graph.walk(root, |visited| match &graph[visited.id].kind {
        Kind::Foreign(foreign) if foreign.role == Role::Generic => {
            found.push((visited.path(), &foreign.name));
            Ok(false)
        }
        _ => Ok(true),
    })?;
    let Some((first, _)) = found.first() else { return Ok(()) };
    let lines = found.iter().map(|(path, name)| match &**path {
        "" => format!("\n  the record itself, `{name}`"),
        path => format!("\n  `{path}`, of type `{name}`"),
    });
    let message = format!(
        "generic types are disabled, but these parts need the fallback:{}\nfor each, derive `TypeInfo`, \
         turn on typeloom's feature for its crate, or register a serializer or a factory",
        lines.collect::<String>()
    );
    Err(Error::new(ErrorKind::GenericTypesDisabled, message).in_field(first))
}
