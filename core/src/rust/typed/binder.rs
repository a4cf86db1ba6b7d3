//! Turns Rust types into the nodes of a descriptor.

use std::any::{Any, TypeId};
use std::collections::HashMap;
use std::sync::Arc;

use super::NativeCode;
use super::TypeInfo;
use crate::bytes::step::{AnyStep, read_slot, write_any};
use crate::bytes::wire::NativePosition;
use crate::descriptor::{
    Accessor, Binding, Capabilities, CodeSupport, CompiledCode, Directive, Graph, Id, Kind, Node,
    Role, TypeInformation,
};
use crate::error::{Error, Result};
use crate::types::access::{Access, Fill, Opaque, RustType, Slot, VisitValue, Wrapper};
use crate::types::fallback::SerdeFns;

/// A function that adds the nodes of one Rust type, and returns the outermost node.
pub(crate) type BindFn = fn(&mut Binder, NativePosition) -> Id;

/// Collects the nodes of a type as it declares itself, before any factory is applied.
#[derive(Default)]
pub struct Binder {
    drafts: Vec<DraftNode>,
    /// The derived types whose nodes are finished or under construction, so that a recursive type
    /// finds its node again.
    started: HashMap<(TypeId, Option<NativePosition>), Id>,
    serde: HashMap<TypeId, SerdeFns>,
    /// The factory on the field that is being bound, which `UnderFactory` looks up.
    pub(crate) field_factory: Option<Arc<dyn Any + Send + Sync>>,
}

/// A node with only the outermost layer of its binding. A wrapper remains a separate draft until
/// binding ends, since in a recursive type the node inside it may not be finished yet.
#[derive(Clone)]
pub(super) struct DraftNode {
    pub rust: RustType,
    pub body: DraftBody,
    pub parameters: Vec<(String, Id)>,
    pub code: CodeSupport,
    pub capabilities: Capabilities,
}

/// Either a node's kind and access, or a wrapper around another draft.
#[derive(Clone)]
pub(super) enum DraftBody {
    Node(Kind<Id>, Arc<dyn Access>),
    Layer(Arc<dyn Wrapper>, Id),
}

impl DraftNode {
    pub(crate) fn new(rust: RustType, body: DraftBody) -> Self {
        Self {
            rust,
            body,
            parameters: vec![],
            code: CodeSupport::Interpreted,
            capabilities: Capabilities::default(),
        }
    }
}

impl Binder {
    /// Builds the descriptor whose nodes `bind` adds, with no factory applied.
    pub(crate) fn run(bind: impl FnOnce(&mut Self, NativePosition) -> Id) -> TypeInformation {
        let mut binder = Self::default();
        let root = bind(&mut binder, NativePosition::PLAIN);
        let mut nodes = vec![None; binder.drafts.len()];
        let nodes = (0..nodes.len()).map(|id| binder.settle(id, &mut nodes)).collect();
        let mut graph = Graph { nodes };
        graph.settle_arrays();
        graph.finish(root)
    }

    /// Adds the nodes of `T`, with its compiled code, and returns the outermost.
    pub fn bind<T: TypeInfo>(&mut self, at: NativePosition) -> Id {
        let id = T::describe_type(self, at);
        if T::NATIVE_FORM.compiled {
            self.drafts[id].code = CodeSupport::Compiled(CompiledCode {
                position: at,
                write: |value, at, w| write_any::<T>(NativeCode(at), value, w),
                read: |slot, at, r| read_slot::<T>(NativeCode(at), slot, r),
                step: |at| AnyStep::new::<T>(NativeCode(at)),
            });
        }
        id
    }

    /// Adds a foreign node, whose values are opaque to typeloom.
    pub(super) fn foreign(&mut self, rust: RustType, role: Role) -> Id {
        self.node(rust, Kind::foreign(role, rust.name(), None), Arc::new(Opaque))
    }

    /// Adds the node of a type that implements only serde's traits.
    pub fn serde_only(&mut self, rust: RustType, serde: SerdeFns) -> Id {
        let id = self.foreign(rust, Role::Generic);
        self.drafts[id].capabilities.serde = Some(serde);
        id
    }

    /// Adds a node that fails with `error` when a serializer is created.
    pub(crate) fn missing(&mut self, rust: RustType, error: &Error) -> Id {
        self.node(rust, Kind::missing(error), Arc::new(Opaque))
    }

    /// Wraps `inner` in a layer with a directive, which applies only to this use of the type.
    pub fn with_directive(&mut self, directive: Directive, inner: Id) -> Id {
        let id = self.layer(RustType::of::<Directive>(), Arc::new(Unchanged), inner);
        self.drafts[id].capabilities.directive = Some(directive);
        id
    }

    /// Records a type's serde impl, to read what the fallback wrote before the type became native.
    pub(super) fn remember_serde(&mut self, id: TypeId, serde: SerdeFns) {
        self.serde.insert(id, serde);
    }

    pub(super) fn capabilities_mut(&mut self, id: Id) -> &mut Capabilities {
        &mut self.drafts[id].capabilities
    }

    pub(super) fn body(&self, id: Id) -> DraftBody {
        self.drafts[id].body.clone()
    }

    pub(super) fn add(&mut self, draft: DraftNode) -> Id {
        self.drafts.push(draft);
        self.drafts.len() - 1
    }

    pub(super) fn node(&mut self, rust: RustType, kind: Kind<Id>, access: Arc<dyn Access>) -> Id {
        self.add(DraftNode::new(rust, DraftBody::Node(kind, access)))
    }

    pub(super) fn layer(&mut self, rust: RustType, wrapper: Arc<dyn Wrapper>, inner: Id) -> Id {
        self.add(DraftNode::new(rust, DraftBody::Layer(wrapper, inner)))
    }

    /// Adds the Nullable that a collection in a POJO puts around an element or a key.
    pub(super) fn nullable_part(&mut self, inner: Id) -> Id {
        let kind = Kind::Nullable { inner, padding: 0 };
        let draft =
            DraftNode::new(RustType::of::<Opaque>(), DraftBody::Node(kind, Arc::new(Opaque)));
        self.add(DraftNode { code: CodeSupport::Inlined, ..draft })
    }

    /// Adds the Nullable around a collection in a POJO. The new node takes over the collection's
    /// Rust type, and is the one to refer to.
    pub(super) fn nullable_collection(&mut self, inner: Id) -> Id {
        self.drafts[inner].code = CodeSupport::Inlined;
        self.node(self.drafts[inner].rust, Kind::Nullable { inner, padding: 0 }, Arc::new(Opaque))
    }

    /// Returns the node of a derived type. The first call builds it with `draft`, and later calls
    /// reuse it, which closes the cycle of a recursive type. `at` is given only for a newtype or a
    /// converted type, whose node depends on its position.
    pub(super) fn once(
        &mut self,
        rust: RustType,
        at: Option<NativePosition>,
        draft: impl FnOnce(&mut Self) -> DraftNode,
    ) -> Id {
        if let Some(&id) = self.started.get(&(rust.id, at)) {
            return id;
        }
        let id = self.foreign(rust, Role::Custom);
        self.started.insert((rust.id, at), id);
        self.drafts[id] = draft(self);
        id
    }

    /// Finishes the draft `id` as a node with all the layers of its binding. `nodes` caches the
    /// results.
    fn settle(&self, id: Id, nodes: &mut [Option<Node>]) -> Node {
        if let Some(node) = &nodes[id] {
            return node.clone();
        }
        let DraftNode { rust, body, mut parameters, code, mut capabilities } =
            self.drafts[id].clone();
        let (kind, accessor) = match body {
            DraftBody::Node(kind, access) => (kind, Accessor::Direct(access)),
            DraftBody::Layer(wrapper, inner) => {
                // If the wrapper contains nothing but itself, the recursion returns to this id and
                // finds this error node.
                let endless = Error::invalid_type(format_args!(
                    "`{}` contains itself and nothing else",
                    rust.name()
                ));
                nodes[id] = Some(Node::new(Kind::missing(&endless)));
                let inner = self.settle(inner, nodes);
                if parameters.is_empty() {
                    parameters.clone_from(&inner.parameters);
                }
                let binding = inner.binding.unwrap_or_else(|| Binding::passing().into());
                (inner.kind, Accessor::Wrapped(wrapper, binding))
            }
        };
        // A wrapper's compiled code calls the inner type's, so it exists only if the inner code
        // does.
        let code = match &accessor {
            Accessor::Wrapped(_, inner) if matches!(inner.code, CodeSupport::Interpreted) => {
                CodeSupport::Interpreted
            }
            _ => code,
        };
        capabilities.serde = capabilities.serde.or_else(|| self.serde.get(&rust.id).cloned());
        let node = Node {
            parameters,
            ..Node::bound(kind, Binding { rust, accessor, code, capabilities })
        };
        nodes[id].insert(node).clone()
    }
}

/// The wrapper of a layer that only carries a directive, and passes values through.
struct Unchanged;

impl Wrapper for Unchanged {
    fn unwrap(&self, value: &dyn Any, visit: VisitValue<'_>) -> Result<()> {
        visit(value)
    }

    fn wrap(&self, slot: Slot<'_>, fill: Fill<'_>) -> Result<()> {
        fill(slot)
    }
}
