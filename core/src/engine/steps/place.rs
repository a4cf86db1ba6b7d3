//! The linker's position: one layer of a node's binding, at one place in a format.

use std::any::Any;
use std::cell::Cell;
use std::sync::Arc;

use super::native::{self, NativeFormat};
use super::{Format, Site};
use crate::bytes::step::{Cycles, Delimited, Frame, Scope, SlotStep};
use crate::bytes::wire::{Flag, Reader, Writer};
use crate::descriptor::{Accessor, Binding, Id, Kind};
use crate::engine::program::Prepared;
use crate::engine::{Program, Source, Target};
use crate::error::Result;
use crate::types::access::{Access, Slot};

/// Identifies a place by its node, its handle, and the foreign node whose format issued the handle.
/// The last is `None` in the native format.
pub(super) type NodeAddress = (Id, usize, Option<Id>);

/// The state that all places share while one serializer is linked.
pub(super) struct Linking<'a> {
    pub program: &'a Arc<Program>,
    pub cycles: Cycles<NodeAddress>,
    /// How many more places may get a step. Types that all contain each other have very many paths,
    /// so the places beyond this budget are interpreted.
    pub places_left: Cell<usize>,
}

impl<'a> Linking<'a> {
    pub(super) fn new(program: &'a Arc<Program>) -> Self {
        let places: usize = program.prepared.iter().map(|node| node.parts.len()).sum();
        Self { program, cycles: Cycles::new(), places_left: Cell::new(4096 + 8 * places) }
    }
}

/// The position that is being linked: one layer of a node's binding, at one handle of a format.
#[derive(Clone)]
pub(super) struct Place<'a> {
    pub linking: &'a Linking<'a>,
    format: Arc<dyn Format>,
    /// The foreign node whose codec supplied `format`, or `None` in the native format.
    foreign: Option<Id>,
    pub id: Id,
    pub handle: usize,
    pub layer: &'a Binding,
}

/// How the values at a place are encoded.
pub(super) enum PlaceContent<'a> {
    /// The value is written at the place `inside`, after the constant bytes `head` and within
    /// `scope`.
    Through {
        head: Vec<u8>,
        scope: Option<Arc<dyn Scope>>,
        inside: Place<'a>,
    },
    Frame(Frame),
}

impl<'a> Place<'a> {
    pub(super) fn root(linking: &'a Linking<'a>, flag: Flag) -> Self {
        let (graph, id) = linking.program.info().graph();
        let handle = native::handle(flag);
        Self {
            linking,
            format: Arc::new(NativeFormat),
            foreign: None,
            id,
            handle,
            layer: graph[id].binding(),
        }
        .past_directives()
    }

    pub(super) fn at(&self, id: Id, handle: usize) -> Self {
        Self { id, handle, layer: self.program().graph()[id].binding(), ..self.clone() }
            .past_directives()
    }

    /// Returns the place of the node's part at `index`.
    pub(super) fn part(&self, index: usize, handle: usize) -> Option<Self> {
        Some(self.at(*self.prepared().parts.get(index)?, handle))
    }

    pub(super) fn with_handle(&self, handle: usize) -> Self {
        Self { handle, ..self.clone() }
    }

    pub(super) fn with_layer(&self, layer: &'a Binding) -> Self {
        Self { layer, ..self.clone() }.past_directives()
    }

    fn past_directives(self) -> Self {
        match &self.layer.accessor {
            Accessor::Wrapped(_, inner) if self.layer.is_directive() => self.with_layer(inner),
            _ => self,
        }
    }

    pub(super) fn program(&self) -> &'a Program {
        self.linking.program
    }

    pub(super) fn prepared(&self) -> &'a Prepared {
        &self.program().prepared[self.id]
    }

    pub(super) fn address(&self) -> NodeAddress {
        (self.id, self.handle, self.foreign)
    }

    pub(super) fn site(&self) -> Site<'a> {
        let (graph, id) = (self.program().graph(), self.id);
        Site {
            graph,
            id,
            kind: &graph[id].kind,
            layout: self.prepared().layout,
            is_dynamic: self.prepared().is_dynamic,
            handle: self.handle,
        }
    }

    /// Returns the null flag in front of the value, or `None` if the format is not the native one.
    pub(super) fn native_flag(&self) -> Option<Flag> {
        self.foreign.is_none().then(|| native::flag(self.handle))
    }

    pub(super) fn format(&self) -> &dyn Format {
        &*self.format
    }

    pub(super) fn access(&self) -> Option<&'a Arc<dyn Access>> {
        if let Accessor::Direct(access) = &self.layer.accessor { Some(access) } else { None }
    }

    /// Whether the node has no frame, and only forwards its values to another node or to a codec.
    pub(super) fn forwards(&self) -> bool {
        matches!(self.site().kind, Kind::Nullable { .. } | Kind::Foreign(_) | Kind::Missing(_))
    }

    pub(super) fn is_nullable_in_backend(&self) -> bool {
        self.foreign.is_some() && matches!(self.site().kind, Kind::Nullable { .. })
    }

    /// Returns the constant bytes in front of a value that the node forwards. Returns `None` if the
    /// value may be null and has a null flag, because the flag then depends on the value.
    pub(super) fn head(&self) -> Option<Vec<u8>> {
        match self.native_flag() {
            None | Some(Flag::None) => Some(Vec::new()),
            Some(_) if self.prepared().may_be_null => None,
            Some(_) => native::presence(self.site(), true),
        }
    }

    /// Returns how the values at this place are encoded, or `None` if they need the interpreter.
    pub(super) fn open(&self) -> Option<PlaceContent<'a>> {
        let is_native = self.foreign.is_none();
        let (head, scope, inside) = match *self.site().kind {
            Kind::Nullable { inner, padding: 0 } if !self.prepared().is_level => {
                let handle = if is_native { native::handle(Flag::IsNull) } else { self.handle };
                (self.head()?, None, self.at(inner, handle))
            }
            Kind::Foreign(_) if is_native => {
                let (format, values) = self.program().format_of(self.id)?;
                let length = self.prepared().is_framed.then(|| Arc::new(Delimited::default()) as _);
                let inside = Self { foreign: Some(self.id), ..self.at(values, format.root()) };
                (self.head()?, length, Self { format, ..inside })
            }
            _ if self.forwards() => return None,
            _ => match self.format.frame(self.site())? {
                Frame::Behind(head, handle) => (head, None, self.with_handle(handle)),
                Frame::Within(scope, handle) => (Vec::new(), Some(scope), self.with_handle(handle)),
                frame => return Some(PlaceContent::Frame(frame)),
            },
        };
        Some(PlaceContent::Through { head, scope, inside })
    }

    pub(super) fn interpreted(&self) -> Interpreted {
        let Self { format, id, handle, .. } = self.clone();
        Interpreted { program: self.linking.program.clone(), format, id, handle }
    }
}

/// A place whose values are written and read by the format's interpreter.
pub(super) struct Interpreted {
    pub program: Arc<Program>,
    format: Arc<dyn Format>,
    pub id: Id,
    handle: usize,
}

impl Interpreted {
    /// Reads a value, or skips one if there is no slot.
    pub(super) fn read_or_skip(&self, slot: Option<Slot<'_>>, r: &mut Reader<'_>) -> Option<()> {
        let start = r.offset();
        self.read_with_reason(slot, r).ok()?;
        r.budget.element(start, r.offset()).ok()
    }

    pub(super) fn read_with_reason(
        &self,
        slot: Option<Slot<'_>>,
        r: &mut Reader<'_>,
    ) -> Result<()> {
        self.format.read_at(self.handle, Target::new(&self.program, self.id, slot), r)
    }

    pub(super) fn is_serde_only(&self) -> bool {
        let kind = &self.program.graph()[self.id].kind;
        kind.is_serde_only() && !matches!(kind, Kind::Foreign(part) if part.is_kryo())
    }
}

impl SlotStep for Interpreted {
    fn write(&self, value: &dyn Any, w: &mut Writer<'_>) -> Option<()> {
        let start = w.offset();
        let source = Source { program: &self.program, id: self.id, value };
        self.format.write_at(self.handle, source, w).ok()?;
        w.budget.element(start, w.offset()).ok()
    }

    fn read(&self, slot: Slot<'_>, r: &mut Reader<'_>) -> Option<()> {
        self.read_or_skip(Some(slot), r)
    }
}
