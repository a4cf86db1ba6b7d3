//! Determines which values are written with a class tag, and which omit it because a type argument
//! is a final class.
//!
//! Kryo 2 and Kryo 5 propagate type arguments by different rules, and neither follows Java's. The
//! rules determine the bytes, so they are reproduced here with all their quirks.
//!
//! A *slot* is a position that holds an object. It is *tagged* if the object's class is written
//! there, and *fixed* if the class is implied. *Hints* are the type arguments that Kryo passes to a
//! value's serializer. A *place* is a slot with its hints and its declared type: a `ValueContext`.

mod earlier;
mod kept;
mod owner;
mod parameters;
mod place;
mod types;

use typeloom_core::Result;

pub(super) use earlier::Leftover;
pub(crate) use kept::disputed;
pub(super) use owner::DeclaringClass;
pub(super) use parameters::Parameters;
pub(crate) use place::{Dispute, Handover, Hints, ValueContext, ValuePrefix};
pub(crate) use types::{FieldType, ResolvedType};

use super::definition::CollectionFlavor;
use super::signature::array_of;
use super::{ClassId, Classes, JavaClass, OBJECT, ObjectBody};
use crate::wire::KryoMajor;
use kept::Kept;
use types::{Base, Variable};

/// What a type argument stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Bound {
    Class(ClassId),
    Disputed(Dispute<ClassId>),
}

/// The value of one type variable. Bindings form chains, one for each scope: a scope is one more
/// than the index of its innermost binding, or 0 if it has none.
struct VariableBinding<'c> {
    variable: &'c Variable,
    bound: Bound,
    outer_scope: usize,
}

/// The type-variable bindings of one record. No binding is ever removed, so that the reader can go
/// back and read any earlier object again.
pub(crate) struct Generics<'c> {
    classes: &'c Classes,
    bindings: Vec<VariableBinding<'c>>,
    kept: Vec<Kept<'c>>,
    /// The distinct classes that the record has written by name, and how many of the record's names
    /// have been processed to find them.
    named: (Vec<&'c JavaClass>, usize),
}

impl<'c> Generics<'c> {
    #[inline]
    pub(crate) fn new(classes: &'c Classes) -> Self {
        Self { classes, bindings: Vec::new(), kept: Vec::new(), named: (Vec::new(), 0) }
    }

    #[inline]
    fn resolve(&self, ty: &ResolvedType, scope: usize) -> Option<Bound> {
        match &ty.base {
            Base::Open => None,
            Base::Class(id) => Some(Bound::Class(*id)),
            Base::Variable(variable) => self.bound(variable, scope),
            Base::ArrayOf(variable) => {
                self.bound(variable, scope).map(|bound| self.array_of(bound))
            }
        }
    }

    fn array_of(&self, component: Bound) -> Bound {
        let array = |id| self.classes.named(&array_of(&self.classes.get(id).name)).id;
        match component {
            Bound::Class(id) => Bound::Class(array(id)),
            Bound::Disputed(dispute) => Bound::Disputed(dispute.map(array)),
        }
    }

    /// Returns the bindings that are visible in a scope, innermost first.
    fn visible(&self, scope: usize) -> impl Iterator<Item = &VariableBinding<'c>> {
        let at = |scope: usize| self.bindings.get(scope.checked_sub(1)?);
        std::iter::successors(at(scope), move |binding| at(binding.outer_scope))
    }

    fn bound(&self, variable: &Variable, scope: usize) -> Option<Bound> {
        self.visible(scope)
            .find(|binding| binding.variable == variable)
            .map(|binding| binding.bound)
    }

    /// Binds `variable` and returns the new scope, or returns `outer_scope` if `bound` is `None`.
    fn bind(&mut self, variable: &'c Variable, bound: Option<Bound>, outer_scope: usize) -> usize {
        let Some(bound) = bound else { return outer_scope };
        self.bindings.push(VariableBinding { variable, bound, outer_scope });
        self.bindings.len()
    }

    /// Resolves the hint at `index`.
    #[inline]
    fn argument(&self, hints: Hints<'_>, index: usize) -> Option<Bound> {
        let bound = self.resolve(hints.types.get(index)?, hints.scope)?;
        // Kryo 2 hands on no arguments if it cannot resolve the first.
        let may_be_dropped = !self.kept.is_empty()
            && index > 0
            && matches!(self.resolve(&hints.types[0], hints.scope), Some(Bound::Disputed(_)));
        Some(if may_be_dropped { Bound::Disputed(Dispute::Open) } else { bound })
    }

    /// Binds the type parameters of an object, and returns the hints in whose scope its fields are
    /// resolved.
    #[inline]
    pub(crate) fn enter(&mut self, object: &'c ObjectBody, hints: Hints<'c>) -> Hints<'c> {
        Hints::none_in(match self.classes.version() {
            _ if hints.types.is_empty() => hints.scope,
            KryoMajor::Two => self.bind_in_two(&object.parameters, hints),
            KryoMajor::Five => self.bind_in_five(&object.parameters, hints),
        })
    }

    fn bind_in_two(&mut self, parameters: &'c Parameters, hints: Hints<'c>) -> usize {
        let mut scope = hints.scope;
        for (index, variable) in parameters.kept[..parameters.own].iter().enumerate() {
            let given = self.argument(hints, index);
            let bound = given.and_then(|_| self.or_around(given, variable, hints.scope));
            scope = self.bind(variable, bound, scope);
        }
        scope
    }

    /// Returns `given`, or else the enclosing variable of the same name, which Kryo 2 uses for a
    /// variable that gets no argument.
    fn or_around(&self, given: Option<Bound>, variable: &Variable, scope: usize) -> Option<Bound> {
        let around = || self.bound(variable, scope);
        match given {
            Some(Bound::Disputed(_)) if self.may_be_final(around()) => self.either(given, around()),
            _ => given.or_else(around),
        }
    }

    fn bind_in_five(&mut self, parameters: &'c Parameters, hints: Hints<'c>) -> usize {
        let Parameters { groups, own, .. } = parameters;
        let mut scope = hints.scope;
        if !(*own..=groups.len()).contains(&hints.types.len()) {
            return scope;
        }
        let mut variables = groups.iter().flatten();
        for (hint, group) in hints.types.iter().zip(groups) {
            // A hint already sees the variables that earlier hints have bound. If Kryo cannot
            // resolve a hint, it does not advance past that hint's variables.
            let Some(bound) = self.resolve(hint, scope) else { continue };
            for variable in variables.by_ref().take(group.len()) {
                scope = self.bind(variable, Some(bound), scope);
            }
        }
        scope
    }

    /// The place of a field of the object that was [entered](Self::enter).
    #[inline]
    pub(crate) fn field(&self, ty: &'c FieldType, entered: Hints<'c>) -> ValueContext<'c> {
        let FieldType { erased, declared, seen, is_element } = ty;
        let Hints { scope, .. } = entered;
        let erased = self.classes.get(*erased);
        let slot_of = |class| match self.classes.definition(class) {
            Ok(definition) if definition.is_final => ValuePrefix::Fixed(class),
            Ok(_) => ValuePrefix::Tagged,
            Err(_) => ValuePrefix::Undecided(class),
        };
        let (slot, bound) = match self.resolve(seen, scope) {
            None => (slot_of(erased), None),
            Some(Bound::Class(id)) => (slot_of(self.classes.get(id)), Some(self.classes.get(id))),
            Some(Bound::Disputed(dispute)) => (self.disputed_slot(dispute), None),
        };
        let is_two = self.classes.version() == KryoMajor::Two;
        let types = match seen.arguments.first() {
            Some(first) if is_two && self.resolve(first, scope).is_none() => &[],
            _ => &seen.arguments[..],
        };
        let place = ValueContext {
            slot,
            hints: Hints { types, scope },
            handover: if *is_element { Handover::Cleared } else { Handover::Set },
            declared: Some(if let ValuePrefix::Fixed(class) = slot { class } else { erased }),
            arguments: &[],
            bound,
        };
        self.classes.declare(place, Some(declared))
    }

    fn disputed_slot(&self, dispute: Dispute<ClassId>) -> ValuePrefix<'c> {
        ValuePrefix::Disputed(dispute.map(|id| self.classes.get(id)))
    }

    /// Adds the declared type to the place of the part at `position` of an `Optional` or a tuple.
    pub(crate) fn part(
        &self,
        place: ValueContext<'c>,
        whole: &ValueContext<'c>,
        position: usize,
    ) -> ValueContext<'c> {
        self.classes.declare(place, whole.arguments.get(position))
    }

    /// The place of the components of an array of this class.
    pub(crate) fn component(
        &self,
        class: &'c JavaClass,
        ty: &'c ResolvedType,
        array: &ValueContext<'c>,
    ) -> Result<ValueContext<'c>> {
        let component = self.classes.class_of_component(ty);
        let (slot, handover) = if self.classes.is_fixed_in_array(component)? {
            (ValuePrefix::Fixed(component), Handover::Kept)
        } else if self.classes.version() == KryoMajor::Two {
            (ValuePrefix::Tagged, Handover::OfArray(class))
        } else {
            (ValuePrefix::Tagged, Handover::Set)
        };
        Ok(ValueContext {
            slot,
            hints: Hints::none_in(array.hints.scope),
            handover,
            declared: Some(component),
            arguments: array
                .arguments
                .first()
                .map_or(&ty.arguments, |declared| &declared.arguments),
            bound: None,
        })
    }

    /// Returns the place of a collection's elements. Kryo 5's collection header may still change
    /// its slot.
    #[inline]
    pub(crate) fn element(
        &self,
        style: CollectionFlavor,
        collection: &ValueContext<'c>,
    ) -> Result<ValueContext<'c>> {
        let place = self.hinted(style, collection, 0, collection.hints.types.last())?;
        Ok(if style == CollectionFlavor::ScalaMap {
            place
        } else {
            self.classes.declare(place, collection.arguments.first())
        })
    }

    /// The places of the keys and of the values of a map.
    #[inline]
    pub(crate) fn entry(
        &self,
        style: CollectionFlavor,
        map: &ValueContext<'c>,
    ) -> Result<[ValueContext<'c>; 2]> {
        let place = |index, nested| {
            let mut place = self
                .classes
                .declare(self.hinted(style, map, index, nested)?, map.arguments.get(index));
            if let (CollectionFlavor::Immutable, ValuePrefix::Fixed(class)) = (style, place.slot) {
                place.slot = ValuePrefix::Bare(class);
            }
            Ok::<_, typeloom_core::Error>(place)
        };
        Ok([place(0, map.hints.types.first())?, place(1, map.hints.types.last())?])
    }

    /// Returns the place of an element, a key or a value. The hint at `index` fixes its class if
    /// that class is final, and the type arguments of `nested` become its hints.
    #[inline]
    fn hinted(
        &self,
        style: CollectionFlavor,
        whole: &ValueContext<'c>,
        index: usize,
        nested: Option<&'c ResolvedType>,
    ) -> Result<ValueContext<'c>> {
        let scope = whole.hints.scope;
        if !style.takes_hints() {
            return Ok(ValueContext::hinted_by(Hints::none_in(scope)));
        }
        let hints = Hints { types: nested.map_or(&[], |nested| &nested.arguments), scope };
        let open = ValueContext::hinted_by(hints);
        let class = match self.argument(whole.hints, index) {
            Some(Bound::Class(id)) => self.classes.get(id),
            Some(Bound::Disputed(dispute)) => {
                return Ok(ValueContext { slot: self.disputed_slot(dispute), ..open });
            }
            None => return Ok(open),
        };
        Ok(if self.classes.is_final(class)? {
            ValueContext {
                slot: ValuePrefix::Fixed(class),
                handover: Handover::Kept,
                declared: Some(class),
                ..open
            }
        } else {
            ValueContext { bound: Some(class), ..open }
        })
    }
}

impl Classes {
    fn class_of_component(&self, ty: &ResolvedType) -> &JavaClass {
        if let Base::Class(id) = ty.base { self.get(id) } else { self.named(OBJECT) }
    }

    fn is_fixed_in_array(&self, component: &JavaClass) -> Result<bool> {
        Ok(component.name.starts_with('[') || self.is_final(component)?)
    }
}
