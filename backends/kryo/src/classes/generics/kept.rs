//! The type arguments that Kryo 2 keeps from one value to the next.
//!
//! Kryo 2 has one serializer for each class. A field sets that serializer's type arguments, and
//! they stay in effect for the next value of the class, even in a later record. Flink's writer and
//! reader clear them at different times, so this module tracks both.
//!
//! An argument is *disputed* if the writer and the reader disagree on it, or if an
//! [earlier](super::earlier) record may have left a different one. A value that depends on a
//! disputed argument is read only if the bytes rule out all layouts but one. It is written only if
//! it is certain how Flink's reader will interpret it.

use std::sync::LazyLock;

use typeloom_core::{Error, ErrorKind};

use super::types::{Base, ResolvedType, Variable};
use super::{Bound, Dispute, Generics, Handover, Hints, ValueContext};
use crate::classes::{ClassBody, ClassId, Classes, JavaClass};
use crate::wire::KryoMajor;

/// Stand-ins for the two arguments of a collection or a map, under names that no variable has.
static ELEMENTS: LazyLock<([Variable; 2], [ResolvedType; 2])> = LazyLock::new(|| {
    let variables = ["<key>", "<value>"].map(Variable::named);
    (variables.clone(), variables.map(|variable| ResolvedType::plain(Base::Variable(variable))))
});

/// The type arguments that the serializer of one class currently has, in Flink's reader and in
/// Flink's writer.
#[derive(Clone, Copy)]
pub(super) struct Kept<'c> {
    class: ClassId,
    reader: KeptArguments<'c>,
    writer: KeptArguments<'c>,
}

#[derive(Clone, Copy)]
enum KeptArguments<'c> {
    /// Arguments that were set in this record. If the hints have no types, the arguments were
    /// cleared, and the variables keep the values that they had in the scope of the hints.
    Set(Hints<'c>),
    /// Whatever earlier records have left for this class.
    Earlier(&'c JavaClass),
}

impl<'c> KeptArguments<'c> {
    fn cleared_in(scope: usize) -> Self {
        Self::Set(Hints::none_in(scope))
    }

    /// Returns the arguments that an array with these arguments sets for its components.
    fn handed_on_in(self, scope: usize) -> Self {
        match self {
            Self::Set(Hints { types: [], .. }) => Self::cleared_in(scope),
            arguments => arguments,
        }
    }
}

impl Classes {
    /// Whether a value of the class can be written with type arguments left over from another
    /// value.
    #[inline]
    fn keeps_arguments(&self, class: &JavaClass) -> bool {
        let work_out = || match self.body(class) {
            Ok(ClassBody::Object(object)) => !object.parameters.kept.is_empty(),
            Ok(ClassBody::Array(ty)) => {
                let component = self.class_of_component(ty);
                self.is_fixed_in_array(component).is_ok_and(|is| !is)
                    || self.keeps_arguments(component)
            }
            // A collection clears its arguments when it uses them. A null leaves them set, but they
            // are overwritten before the next collection unless that one is in a fixed slot, which
            // requires a final class.
            Ok(ClassBody::Collection(style) | ClassBody::Map(style)) => {
                style.takes_hints() && self.is_final(class).is_ok_and(|is| is)
            }
            _ => false,
        };
        self.version() == KryoMajor::Two && *class.keeps_arguments.get_or_init(work_out)
    }

    /// Whether the layout of a value of this class depends on type arguments that Kryo 2 has kept,
    /// as well as on the hints of `place`. If so, `Generics::settle` computes the effective hints.
    #[inline]
    pub(crate) fn must_settle(&self, class: &JavaClass, place: &ValueContext<'_>) -> bool {
        self.keeps_arguments(class)
            || matches!(place.handover, Handover::OfArray(_))
                && matches!(self.body(class), Ok(ClassBody::Collection(_) | ClassBody::Map(_)))
    }
}

impl<'c> Generics<'c> {
    /// Returns the effective hints for the body of a new object that [must
    /// settle](Classes::must_settle), and updates the kept arguments. `named` lists the classes
    /// that the record has written by name.
    pub(crate) fn settle(
        &mut self,
        class: &'c JavaClass,
        body: &'c ClassBody,
        place: &ValueContext<'c>,
        named: &[&'c JavaClass],
    ) -> Hints<'c> {
        let scope = place.hints.scope;
        let index = self.hand_over(class, place);
        let kept = self.kept[index];
        let variables = match body {
            ClassBody::Array(ty) => {
                self.hand_to_components(self.classes.class_of_component(ty), kept, scope);
                return Hints::none_in(scope);
            }
            ClassBody::Object(object) => &object.parameters.kept[..],
            _ => &ELEMENTS.0,
        };
        let cleared = KeptArguments::cleared_in(scope);
        if !matches!(body, ClassBody::Object(_)) {
            self.kept[index] = Kept { reader: cleared, writer: cleared, ..kept };
        }
        if let Handover::Set = place.handover {
            return place.hints;
        }

        self.note_names(named);
        let own = if let ClassBody::Object(object) = body {
            object.parameters.own
        } else {
            variables.len()
        };
        let mut inner_scope = scope;
        let mut is_disputed = false;
        for (position, variable) in variables.iter().enumerate() {
            let position = Some(position).filter(|&position| position < own);
            let [reader, writer] = [kept.reader, kept.writer]
                .map(|arguments| self.meaning(arguments, (position, variable), scope));
            let bound = self.between(reader, writer);
            is_disputed |= matches!(bound, Some(Bound::Disputed(_)));
            // An unbound stand-in must still shadow the stand-in of an enclosing collection.
            let hidden = || {
                self.bound(variable, scope)
                    .map(|_| Bound::Class(self.classes.named(super::OBJECT).id))
            };
            inner_scope = self.bind(variable, bound.or_else(hidden), inner_scope);
        }
        // If nothing is disputed, earlier records make no difference. Remember that for the next
        // value.
        let Kept { reader, writer, .. } = &mut self.kept[index];
        for arguments in [reader, writer] {
            if !is_disputed && matches!(arguments, KeptArguments::Earlier(of) if *of == class) {
                *arguments = cleared;
            }
        }
        let types = if matches!(body, ClassBody::Object(_)) { &[][..] } else { &ELEMENTS.1 };
        Hints { types, scope: inner_scope }
    }

    /// Updates the kept arguments for a null in a fixed slot, or for a back-reference. Only Flink's
    /// writer clears the arguments in these cases.
    #[inline]
    pub(crate) fn pass_over(&mut self, class: &'c JavaClass, place: &ValueContext<'c>) {
        if self.classes.keeps_arguments(class) {
            let index = self.hand_over(class, place);
            self.kept[index].writer = KeptArguments::cleared_in(place.hints.scope);
        }
    }

    fn note_names(&mut self, named: &[&'c JavaClass]) {
        let (distinct, covered) = &mut self.named;
        for class in named.iter().skip(std::mem::replace(covered, named.len())) {
            if !distinct.contains(class) {
                distinct.push(class);
            }
        }
    }

    fn index_of(&mut self, class: &'c JavaClass) -> usize {
        self.kept.iter().position(|kept| kept.class == class.id).unwrap_or_else(|| {
            let earlier = KeptArguments::Earlier(class);
            self.kept.push(Kept { class: class.id, reader: earlier, writer: earlier });
            self.kept.len() - 1
        })
    }

    /// Applies the handover of `place` to the kept arguments of `class`, and returns their index in
    /// `self.kept`.
    fn hand_over(&mut self, class: &'c JavaClass, place: &ValueContext<'c>) -> usize {
        let scope = place.hints.scope;
        let index = self.index_of(class);
        match place.handover {
            Handover::Set => {
                self.kept[index].reader = KeptArguments::Set(place.hints);
                self.kept[index].writer = KeptArguments::Set(place.hints);
            }
            Handover::Cleared => self.kept[index].reader = KeptArguments::cleared_in(scope),
            Handover::Kept => {}
            Handover::OfArray(array) => {
                let array = self.index_of(array);
                self.copy(self.kept[array], index, scope);
            }
        }
        index
    }

    /// Passes an array's arguments to its component class if the components are in fixed slots.
    /// Kryo does this once for each array, even an empty one.
    fn hand_to_components(&mut self, component: &'c JavaClass, array: Kept<'c>, scope: usize) {
        if self.classes.is_fixed_in_array(component).is_ok_and(|is| is) {
            let index = self.index_of(component);
            self.copy(array, index, scope);
        }
    }

    fn copy(&mut self, array: Kept<'c>, to: usize, scope: usize) {
        self.kept[to].reader = array.reader.handed_on_in(scope);
        self.kept[to].writer = array.writer.handed_on_in(scope);
    }

    /// Resolves a variable under these kept arguments. `position` is `None` for an inherited
    /// variable.
    fn meaning(
        &self,
        arguments: KeptArguments<'c>,
        (position, variable): (Option<usize>, &Variable),
        scope: usize,
    ) -> Option<Bound> {
        // A stand-in never takes its value from the stand-in of an enclosing collection.
        let is_stand_in = ELEMENTS.0.contains(variable);
        let bound_in = |scope| self.bound(variable, scope).filter(|_| !is_stand_in);
        match arguments {
            KeptArguments::Set(Hints { types: [], scope: then }) => match bound_in(then) {
                Some(bound) if position.is_some() => Some(bound),
                // The object's fields use the old scope, and the objects inside them use the new
                // one.
                old => self.either(old, bound_in(scope)),
            },
            KeptArguments::Set(hints) => {
                let given = position.and_then(|position| self.argument(hints, position));
                if is_stand_in { given } else { self.or_around(given, variable, scope) }
            }
            // A serializer that is new takes its variables from where it is first used.
            KeptArguments::Earlier(class) => self
                .classes
                .leftovers(class, position, &self.named.0)
                .fold(bound_in(scope), |all, leftover| self.either(all, leftover)),
        }
    }

    /// Whether `bound` may be a final class, whose values are written without a class tag. A class
    /// that cannot be found counts as possibly final.
    pub(super) fn may_be_final(&self, bound: Option<Bound>) -> bool {
        match bound {
            Some(Bound::Class(id)) => self.classes.is_final(self.classes.get(id)).unwrap_or(true),
            bound => bound.is_some(),
        }
    }

    /// Merges two possible values of an argument. The result is disputed if they could lead to
    /// different layouts.
    pub(super) fn either(&self, one: Option<Bound>, other: Option<Bound>) -> Option<Bound> {
        let class = |bound| match bound {
            Bound::Class(id) => Some(id),
            Bound::Disputed(dispute) => dispute.class(),
        };
        let class = match [one, other].map(|bound| bound.filter(|_| self.may_be_final(bound))) {
            _ if one == other => return one,
            [None, None] => return one.or(other),
            [Some(bound), None] | [None, Some(bound)] => class(bound),
            [Some(one), Some(other)] => class(one).filter(|_| class(one) == class(other)),
        };
        Some(Bound::Disputed(class.map_or(Dispute::Open, Dispute::TaggedOr)))
    }

    /// Merges the values that an argument has in Flink's reader and in its writer. A dispute
    /// records what the reader does, if that is certain.
    fn between(&self, reader: Option<Bound>, writer: Option<Bound>) -> Option<Bound> {
        Some(Bound::Disputed(match (self.either(reader, writer)?, reader) {
            (Bound::Disputed(_), _) if !self.may_be_final(reader) => Dispute::ReadAsTagged,
            (Bound::Disputed(Dispute::TaggedOr(_)), Some(Bound::Class(id))) => {
                Dispute::ReadAsFixed(id)
            }
            (bound, _) => return Some(bound),
        }))
    }
}

/// Returns the error for a value in a [disputed](super::ValuePrefix::Disputed) slot.
#[cold]
pub(crate) fn disputed() -> Error {
    Error::new(
        ErrorKind::Unsupported,
        "whether this value has its class in front depends on type arguments that Kryo 2 has kept \
         from another field or record, which Flink itself cannot be relied on to follow; in the \
         Flink job, replace the generic class around it by one without type parameters",
    )
}
