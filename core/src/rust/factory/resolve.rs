//! Which factory describes each part of a type.

use std::collections::{HashMap, HashSet};

use super::{Collected, SubtypeEntry};
use crate::descriptor::{
    Binding, Directive, Factory, Foreign, Graph, GraphBuilder, Id, Kind, Node, Role,
    TypeInformation,
};
use crate::error::{Error, ErrorKind, Result};
use crate::types::access::RustType;

/// The settings of a config that decide a type's descriptor.
#[derive(Clone, Default)]
pub struct DescriptorChoices {
    pub factories: Vec<(RustType, Factory)>,
    pub subtypes: Vec<SubtypeEntry>,
}

/// Applies factories and subtypes to `declared`. Also returns a description of each factory or
/// subtype in `choices` that the type never uses.
pub(crate) fn resolve(
    declared: &TypeInformation,
    choices: &DescriptorChoices,
) -> (TypeInformation, Vec<String>) {
    let (graph, root) = declared.graph();
    let collected = inventory::iter::<Collected>().map(|entry| entry.0()).collect();
    let (supplied, reached) = Default::default();
    let mut resolver =
        FactoryResolver { graph: graph.clone(), choices, collected, supplied, reached };
    let mut resolved = GraphBuilder::build(NodeOrigin::Declared(root), |&key, ids| {
        let node = match key {
            NodeOrigin::Declared(id) => resolver.declared(id, ids),
            NodeOrigin::Supplied { given, declared } => resolver.supplied(given, declared, ids),
        };
        node.unwrap_or_else(|error| Node::new(Kind::missing(&error)))
    });
    resolved.settle_arrays();

    let unreached = |ty: &RustType| !resolver.reached.contains(ty);
    let factories = choices.factories.iter().filter(|(ty, _)| unreached(ty));
    let subtypes = choices.subtypes.iter().filter(|subtype| unreached(&subtype.boxed));
    let unused = factories
        .map(|(ty, factory)| format!("the factory `{}` for `{}`", factory.name.name(), ty.name()))
        .chain(
            subtypes
                .map(|sub| format!("the subtype `{}` of `{}`", sub.rust.name(), sub.boxed.name())),
        );
    (resolved.finish(0), unused.collect())
}

/// The source of a node in the resolved descriptor.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum NodeOrigin {
    /// A node as its type declares it.
    Declared(Id),
    /// The node `given`, which a factory returned in place of the node `declared`.
    Supplied { given: Id, declared: Id },
}

pub(super) type Ids = GraphBuilder<NodeOrigin>;

pub(super) struct FactoryResolver<'a> {
    /// The declared nodes, followed by the nodes that factories have supplied.
    pub graph: Graph,
    pub choices: &'a DescriptorChoices,
    collected: Vec<(RustType, Factory)>,
    /// The descriptors that factories have supplied, by factory, type and signature. Each factory
    /// is asked only once for a type, so that a recursive type closes its cycle.
    pub supplied: HashMap<(RustType, RustType, String), Id>,
    /// The types whose registered factory or subtypes have been found.
    pub reached: HashSet<RustType>,
}

/// A factory that applies to one layer of a binding.
struct FactoryCandidate {
    /// The factory, or `None` for typeloom's built-in one.
    factory: Option<Factory>,
    layer: usize,
    origin: String,
}

impl FactoryCandidate {
    fn label(&self) -> String {
        match &self.factory {
            Some(factory) => format!("the factory `{}` {}", factory.name.name(), self.origin),
            None => "the built-in factory".into(),
        }
    }
}

impl FactoryResolver<'_> {
    pub(super) fn declared(&mut self, id: Id, ids: &mut Ids) -> Result<Node> {
        let node = self.graph[id].clone();
        let binding = node.binding();
        let candidates = self.candidates(binding)?;
        let mut resolved = match candidates.first() {
            Some(FactoryCandidate { factory: Some(factory), layer, .. }) => {
                self.apply(factory, &node, *layer, ids)?
            }
            _ => match binding
                .layers()
                .position(|layer| matches!(layer.capabilities.directive, Some(Directive::Generic)))
            {
                Some(layer) if !matches!(&node.kind, Kind::Foreign(f) if f.role == Role::Generic) => {
                    self.in_fallback(&node, layer, ids)
                }
                _ => self
                    .with_subtypes(&node, ids)
                    .unwrap_or_else(|| node.map(|part| ids.id_of(NodeOrigin::Declared(part)))),
            },
        };
        if let [winner, hidden @ ..] = &candidates[..]
            && (winner.factory.is_some() || !hidden.is_empty())
        {
            let hides = hidden.iter().map(|hidden| format!(", which hides {}", hidden.label()));
            resolved.notes.push(format!(
                "described by {}{}",
                winner.label(),
                hides.collect::<String>()
            ));
        }
        Ok(resolved)
    }

    /// Returns the factories that could describe a type, highest rank first.
    fn candidates(&mut self, binding: &Binding) -> Result<Vec<FactoryCandidate>> {
        let mut candidates = Vec::new();
        for (layer, Binding { rust, capabilities, .. }) in binding.layers().enumerate() {
            let mut add = |factory: &Factory, layer, origin: String| {
                candidates.push(FactoryCandidate { factory: Some(factory.clone()), layer, origin });
            };
            match &capabilities.directive {
                Some(Directive::Settled | Directive::Generic) => break,
                Some(Directive::Factory(factory)) => add(factory, layer + 1, "on the field".into()),
                Some(Directive::BuiltIn) | None => {}
            }
            let ancestors = capabilities.ancestors.iter().map(|(rust, own)| (rust, own));
            for (class, own) in [(rust, &capabilities.factory)].into_iter().chain(ancestors) {
                if let Some(factory) = only(&self.choices.factories, class)? {
                    self.reached.insert(*class);
                    add(factory, layer, format!("registered for `{}`", class.name()));
                }
                if let Some(factory) = only(&self.collected, class)? {
                    add(factory, layer, format!("collected for `{}`", class.name()));
                }
                own.iter()
                    .for_each(|factory| add(factory, layer, format!("on `{}`", class.name())));
            }
            if matches!(capabilities.directive, Some(Directive::BuiltIn)) {
                // A newtype around the type is a separate type, so its factory still ranks first.
                let outer =
                    candidates.iter().take_while(|candidate| candidate.layer < layer).count();
                candidates.insert(
                    outer,
                    FactoryCandidate { factory: None, layer, origin: String::new() },
                );
            }
        }
        Ok(candidates)
    }

    /// Returns the node that `factory` supplies for the Rust type at `layer` of `node`'s binding.
    fn apply(
        &mut self,
        factory: &Factory,
        node: &Node,
        layer: usize,
        ids: &mut Ids,
    ) -> Result<Node> {
        // The directives of a field's other attributes are layers too, and may lie between the
        // factory and the type.
        let layers = node.binding().layers().enumerate().skip(layer);
        let mut layers =
            layers.skip_while(|(_, binding)| binding.rust == RustType::of::<Directive>());
        let Some((layer, binding)) = layers.next() else { return Ok(node.clone()) };
        let declared =
            self.graph.add(Node { binding: Some(binding.clone().into()), ..node.clone() });
        let failed = |error: Error| {
            let message = format!("the factory `{}`: {}", factory.name.name(), error.message());
            let kind = error.kind();
            error.restated(kind, message)
        };

        let key = (factory.name, binding.rust, node.kind.signature());
        // Two fields may have factories of one type with different settings.
        let is_on_field =
            |layer: &Binding| matches!(layer.capabilities.directive, Some(Directive::Factory(_)));
        let is_shared = !node.binding().layers().any(is_on_field);
        let given = match self.supplied.get(&key).filter(|_| is_shared) {
            Some(&given) => given,
            None => {
                let default = self.graph.extract(declared);
                let given = (factory.create)(&default, binding.rust).map_err(failed)?;
                let given = self.graph.import(&given);
                self.supplied.extend(is_shared.then_some((key, given)));
                given
            }
        };
        // A recursive type leads back to this node, and must not get the factory a second time.
        self.graph.nodes[declared].binding = Some(binding.clone().settled().into());
        let mut resolved = self.reshape(given, declared, ids).map_err(failed)?;
        let settled = resolved.binding().clone().settled();
        resolved.binding = Some(node.binding().with_layer(layer, settled).into());
        resolved.parameters = node
            .parameters
            .iter()
            .map(|(name, id)| (name.clone(), ids.id_of(NodeOrigin::Declared(*id))))
            .collect();
        Ok(resolved)
    }

    /// Returns the fallback node for a field that is marked `generic` at `layer`.
    fn in_fallback(&mut self, node: &Node, layer: usize, ids: &mut Ids) -> Node {
        let inner = node.binding().layers().nth(layer + 1).unwrap_or(node.binding());
        let shape = self.graph.add(Node { binding: Some(inner.clone().into()), ..node.clone() });
        let shape = Some(ids.id_of(NodeOrigin::Declared(shape)));
        let foreign =
            Foreign { role: Role::Generic, name: inner.rust.name(), encoding: None, shape };
        Node::bound(Kind::Foreign(foreign), node.binding().opaque_at(layer))
    }
}

/// Finds the factory for `class` in `factories`. More than one is an error, since the choice would
/// otherwise depend on the order of the list.
fn only<'a>(factories: &'a [(RustType, Factory)], class: &RustType) -> Result<Option<&'a Factory>> {
    let found: Vec<_> =
        factories.iter().filter(|(ty, _)| ty == class).map(|(_, factory)| factory).collect();
    if found.len() < 2 {
        return Ok(found.first().copied());
    }
    let mut names: Vec<_> = found.iter().map(|factory| factory.name.path).collect();
    names.sort_unstable();
    let class = class.name();
    let names = names.join("` and `");
    Err(Error::new(
        ErrorKind::InvalidConfig,
        format_args!("`{class}` has the factories `{names}`; remove one"),
    ))
}
