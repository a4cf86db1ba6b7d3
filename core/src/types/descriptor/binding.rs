//! The Rust side of a node: its type, and the ways to reach into its values.

use std::any::{Any, TypeId};
use std::sync::Arc;

use super::{Encoding, TypeInformation};
use crate::bytes::step::AnyStep;
use crate::bytes::wire::{NativePosition, Reader, Writer};
use crate::error::Result;
use crate::types::access::{
    Access, BuildFrom, Opaque, OuterLayer, Payload, Remap, RustType, Slot, VariantMap, Wrapper,
};
use crate::types::fallback::SerdeFns;

/// The Rust type behind a node. A `Box` or a newtype has no node of its own, and is instead one
/// more layer of binding around that of its contents. The layers are kept apart because a
/// registration or a factory can name any of them.
#[derive(Clone)]
pub(crate) struct Binding {
    pub rust: RustType,
    pub accessor: Accessor,
    pub code: CodeSupport,
    pub capabilities: Capabilities,
}

/// How a layer of a binding accesses its values: directly, or by unwrapping them for the next
/// layer.
#[derive(Clone)]
pub(crate) enum Accessor {
    Direct(Arc<dyn Access>),
    Wrapped(Arc<dyn Wrapper>, Arc<Binding>),
}

/// Whether compiled code lays a node out as its descriptor says. A subtree can run compiled if
/// no node in it is `Interpreted`.
#[derive(Clone, Copy)]
pub(crate) enum CodeSupport {
    Compiled(CompiledCode),
    /// The node has no Rust type of its own. The compiled code of the enclosing type handles it.
    Inlined,
    Interpreted,
}

/// The compiled native code of a type. It fails by returning `None`, without a reason. The
/// interpreter then goes over the same value to find the path and the reason.
#[derive(Clone, Copy)]
pub(crate) struct CompiledCode {
    pub position: NativePosition,
    pub write: fn(&dyn Any, NativePosition, &mut Writer<'_>) -> Option<()>,
    pub read: fn(Slot<'_>, NativePosition, &mut Reader<'_>) -> Option<()>,
    pub step: fn(NativePosition) -> AnyStep,
}

/// What a Rust type offers besides access to its values.
#[derive(Clone, Default)]
pub(crate) struct Capabilities {
    pub serde: Option<SerdeFns>,
    /// The serializer of a type that belongs to a backend, or that a factory supplied.
    pub payload: Option<(Encoding, Arc<dyn Payload>)>,
    /// The type's own `factory` attribute.
    pub factory: Option<Factory>,
    /// The superclasses, closest first, each with its own `factory` attribute.
    pub ancestors: Vec<(RustType, Option<Factory>)>,
    /// The binding that builds a null, if not this one. Evolution sets it where it wraps old values
    /// in a new Option.
    pub on_null: Option<Arc<Binding>>,
    /// The old layout is nullable here, so a value that `on_null` views as null is written as null
    /// instead of being rejected.
    pub shows_null: bool,
    /// The node's shape is a description that its backend made of the part, in terms of the type
    /// that reads it.
    pub is_described: bool,
    /// The schema that the bytes were written under, to resolve against the type's schema.
    pub writer_schema: Option<String>,
    /// The descriptor by which to compare a value as a key, if its serializer hides its parts.
    pub key: Option<TypeInformation>,
    pub directive: Option<Directive>,
}

/// A choice for one place in a type, which overrides what the same type would get elsewhere.
#[derive(Clone)]
pub enum Directive {
    /// `#[type_info(generic)]`.
    Generic,
    /// `#[type_info(factory = ...)]` on a field.
    Factory(Factory),
    /// The type has a factory built into typeloom, which takes precedence over all others.
    BuiltIn,
    /// A factory or a hint has already described this layer, so no other factory is asked.
    Settled,
}

type CreateDescriptor = dyn Fn(&TypeInformation, RustType) -> Result<TypeInformation> + Send + Sync;

/// The default value that `#[type_info(default)]` gives a field.
#[derive(Clone, Copy, Debug)]
pub struct DefaultValue {
    /// Puts the default into a slot.
    pub fill: fn(Slot<'_>) -> Result<()>,
    /// Creates the default as a boxed value, so that it can be inspected.
    pub make: fn() -> Box<dyn Any>,
}

/// A type-erased `TypeInfoFactory`. It receives the default descriptor and the Rust type to
/// describe.
#[derive(Clone)]
pub struct Factory {
    pub(crate) name: RustType,
    pub(crate) create: Arc<CreateDescriptor>,
}

impl Binding {
    pub(crate) fn new(rust: RustType, access: Arc<dyn Access>) -> Self {
        Self {
            rust,
            accessor: Accessor::Direct(access),
            code: CodeSupport::Interpreted,
            capabilities: Capabilities::default(),
        }
    }

    /// The binding of a node that passes its values on unchanged, such as a Nullable.
    pub(crate) fn passing() -> Self {
        Self::new(RustType::of::<Opaque>(), Arc::new(Opaque))
    }

    /// Marks this layer as already described, so that no other factory is asked about it.
    pub(crate) fn settled(mut self) -> Self {
        self.capabilities.directive = Some(Directive::Settled);
        self
    }

    pub(crate) fn wrapped(rust: RustType, wrapper: Arc<dyn Wrapper>, inner: Arc<Self>) -> Self {
        Self {
            rust,
            accessor: Accessor::Wrapped(wrapper, inner),
            code: CodeSupport::Interpreted,
            capabilities: Capabilities::default(),
        }
    }

    /// This layer and the layers inside it, outermost first.
    pub(crate) fn layers(&self) -> impl Iterator<Item = &Self> {
        std::iter::successors(Some(self), |layer| match &layer.accessor {
            Accessor::Direct(_) => None,
            Accessor::Wrapped(_, inner) => Some(inner),
        })
    }

    #[inline]
    pub(crate) fn innermost(&self) -> (&Self, &Arc<dyn Access>) {
        let mut layer = self;
        loop {
            match &layer.accessor {
                Accessor::Direct(access) => return (layer, access),
                Accessor::Wrapped(_, inner) => layer = inner,
            }
        }
    }

    /// Whether the layer only carries a [`Directive`], and hands its values on as they are.
    pub(crate) fn is_directive(&self) -> bool {
        self.rust.id == TypeId::of::<Directive>()
    }

    /// This binding with the layer at `depth`, and all inside it, replaced by `inner`. A depth past
    /// the end replaces the innermost layer.
    pub(crate) fn with_layer(&self, depth: usize, inner: Self) -> Self {
        match (&self.accessor, depth.checked_sub(1)) {
            (Accessor::Wrapped(wrapper, next), Some(depth)) => {
                let accessor =
                    Accessor::Wrapped(wrapper.clone(), next.with_layer(depth, inner).into());
                Self { accessor, code: CodeSupport::Interpreted, ..self.clone() }
            }
            _ => inner,
        }
    }

    /// Returns a copy of this binding whose innermost layer uses `access`.
    pub(crate) fn with_access(&self, access: Arc<dyn Access>) -> Self {
        let inner = Self {
            accessor: Accessor::Direct(access),
            code: CodeSupport::Interpreted,
            ..self.innermost().0.clone()
        };
        self.with_layer(usize::MAX, inner)
    }

    /// Returns a copy of this binding whose innermost layer is remapped to other variants and
    /// fields.
    pub(crate) fn remapped(&self, variants: Vec<Result<VariantMap, String>>) -> Self {
        self.with_access(Arc::new(Remap { inner: self.innermost().1.clone(), variants }))
    }

    /// Returns this binding cut off at the layer at `depth`. The values of that layer become
    /// opaque, and are passed whole to their serializer.
    pub(crate) fn opaque_at(&self, depth: usize) -> Self {
        let layer = self.layers().nth(depth).unwrap_or(self.innermost().0).clone();
        self.with_layer(
            depth,
            Self {
                accessor: Accessor::Direct(Arc::new(Opaque)),
                code: CodeSupport::Interpreted,
                ..layer
            },
        )
    }

    /// Unwraps all layers, and calls `visit` with the innermost access and value.
    #[inline]
    pub(crate) fn unwrap(
        &self,
        value: &dyn Any,
        mut visit: impl FnMut(&dyn Access, &dyn Any) -> Result<()>,
    ) -> Result<()> {
        match &self.accessor {
            Accessor::Direct(access) => visit(&**access, value),
            Accessor::Wrapped(..) => self.unwrap_layers(value, &mut visit),
        }
    }

    fn unwrap_layers(
        &self,
        value: &dyn Any,
        visit: &mut dyn FnMut(&dyn Access, &dyn Any) -> Result<()>,
    ) -> Result<()> {
        match &self.accessor {
            Accessor::Direct(access) => visit(&**access, value),
            Accessor::Wrapped(wrapper, inner) => match &self.capabilities.on_null {
                Some(outer) if self.capabilities.shows_null && outer.is_null(value) => {
                    outer.unwrap_layers(value, visit)
                }
                _ => wrapper.unwrap(value, &mut |value| inner.unwrap_layers(value, visit)),
            },
        }
    }

    /// Whether the innermost value is null. A value that cannot be viewed counts as not null.
    pub(crate) fn is_null(&self, value: &dyn Any) -> bool {
        let mut is_null = false;
        let _ = self.unwrap_layers(value, &mut |access, value| {
            is_null = matches!(access.view(value)?, OuterLayer::Null);
            Ok(())
        });
        is_null
    }

    /// Calls `fill` with the innermost access and slot, and wraps the result in all layers.
    #[inline]
    pub(crate) fn wrap(
        &self,
        slot: Slot<'_>,
        mut fill: impl FnMut(&dyn Access, Slot<'_>) -> Result<()>,
    ) -> Result<()> {
        match &self.accessor {
            Accessor::Direct(access) => fill(&**access, slot),
            Accessor::Wrapped(..) => self.wrap_layers(slot, &mut fill),
        }
    }

    fn wrap_layers(
        &self,
        slot: Slot<'_>,
        fill: &mut dyn FnMut(&dyn Access, Slot<'_>) -> Result<()>,
    ) -> Result<()> {
        match &self.accessor {
            Accessor::Direct(access) => fill(&**access, slot),
            Accessor::Wrapped(wrapper, inner) => {
                wrapper.wrap(slot, &mut |slot| inner.wrap_layers(slot, fill))
            }
        }
    }

    #[inline]
    pub(crate) fn build(&self, source: BuildFrom<'_>, slot: Slot<'_>) -> Result<()> {
        if let Accessor::Direct(access) = &self.accessor {
            return access.build(source, slot);
        }
        let mut source = Some(source);
        self.wrap_layers(slot, &mut |access, slot| {
            access.build(source.take().unwrap_or(BuildFrom::Null), slot)
        })
    }
}
