//! Joins the shape of a Rust type with a format's frame.

use std::any::Any;

use super::native;
use super::place::{Place, PlaceContent};
use super::tree::Tree;
use crate::bytes::step::{AnyStep, Frame, Shape, Tags, ValueType};
use crate::bytes::wire::Flag;
use crate::descriptor::{Accessor, Binding};
use crate::types::access::{Access, Opaque, Wrapper};

impl<'a> Place<'a> {
    /// Returns the step for this place, whose values have the Rust type `ty`.
    pub(super) fn step(&self, ty: ValueType) -> AnyStep {
        match self.linking.places_left.get().checked_sub(1) {
            Some(left) => self.linking.places_left.set(left),
            None => return AnyStep::of_slots(ty, self.interpreted()),
        }
        self.linking.cycles.link(self.address(), ty, || self.any_step(ty).0)
    }

    /// Links the step for values of the type `ty`, and also returns whether that step does nothing
    /// but call the interpreter. Unlike `step`, this does not check whether this place closes a
    /// cycle.
    pub(super) fn any_step(&self, ty: ValueType) -> (AnyStep, bool) {
        if let Some(step) = self.typed_step().filter(|step| step.is_for(ty)) {
            return (step, false);
        }
        match Tree::link(self) {
            Some(tree) => (tree.into_step(ty), false),
            None => (AnyStep::of_slots(ty, self.interpreted()), true),
        }
    }

    /// Returns a step that is specialized for this layer's Rust type, if there is one.
    pub(super) fn typed_step(&self) -> Option<AnyStep> {
        if let Some(step) = self.compiled_step() {
            return Some(step);
        }
        let access = match &self.layer.accessor {
            Accessor::Direct(access) => access,
            Accessor::Wrapped(wrapper, inner) => {
                return match wrapper.added_option() {
                    Some(option) => self.added_option(option, inner),
                    None => Wrapper::around(wrapper.clone(), self.with_layer(inner).typed_step()?),
                };
            }
        };
        if self.prepared().is_dynamic || !self.prepared().is_bound {
            return None;
        }
        let has_payload = self.native_flag().is_some() && (&**access as &dyn Any).is::<Opaque>();
        if let Some(payload) = has_payload.then(|| self.program().payload_step(self.id)).flatten() {
            return Some(payload.behind(&native::presence(self.site(), true)?));
        }
        match self.open()? {
            PlaceContent::Through { head, scope, inside } => {
                let step = inside.typed_step()?;
                Some(scope.into_iter().fold(step, AnyStep::within).behind(&head))
            }
            PlaceContent::Frame(frame) => self.join(&**access, frame),
        }
    }

    /// Returns a step that runs the Rust type's compiled native code, if that code covers this
    /// place.
    fn compiled_step(&self) -> Option<AnyStep> {
        let is_whole = std::ptr::eq(self.layer, self.program().graph()[self.id].binding());
        let code = self.prepared().compiled_code.filter(|_| is_whole)?;
        Some((code.step)(code.position.behind(self.native_flag()?)))
    }

    fn join(&self, access: &dyn Access, frame: Frame) -> Option<AnyStep> {
        let part = |index, handle, ty| Some(self.part(index, handle)?.step(ty));
        match (access.shape(), frame) {
            (_, Frame::Variants(tags, variants)) => self.record_step(tags, variants),
            (None, Frame::Option(tags, inner))
                if access.lacks_option() && !self.prepared().is_level =>
            {
                Some(self.part(0, inner)?.typed_step()?.behind_tag(tags, 1))
            }
            (Some(Shape::Leaf(step)), Frame::Leaf(leaf)) => step(leaf),
            (Some(Shape::Items(..)), Frame::Leaf(bytes)) => access.bytes_step(bytes),
            (Some(Shape::Option(ty, step)), Frame::Option(tags, inner))
                if !self.prepared().is_level =>
            {
                step(Some(tags), part(0, inner, ty)?)
            }
            (Some(Shape::Items(ty, step)), Frame::Items(blocks, element)) => {
                step(blocks, part(0, element, ty)?)
            }
            (Some(Shape::Entries(types, step)), Frame::Entries(blocks, [key, value])) => {
                step(blocks, [part(0, key, types[0])?, part(1, value, types[1])?])
            }
            _ => None,
        }
    }

    /// Returns the step for an `Option` around the layer `inner` that the Rust type has and the
    /// layout lacks.
    fn added_option(&self, option: Shape, inner: &'a Binding) -> Option<AnyStep> {
        let Shape::Option(_, step) = option else { return None };
        let inside = self.with_layer(inner);
        if !self.layer.capabilities.shows_null {
            return step(None, inside.typed_step()?);
        }
        self.native_flag().filter(|_| !self.forwards())?;
        let marks = [native::presence(self.site(), false)?, native::presence(self.site(), true)?];
        step(Some(Tags::marks(marks)), inside.with_handle(native::handle(Flag::None)).typed_step()?)
    }
}
