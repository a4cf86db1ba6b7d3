//! Finds the type arguments that earlier records may have left in Kryo 2's serializers.
//!
//! A record does not reveal them, so this module explores everything that the declared types allow.
//! It starts from the part's declared type, the classes that the job has registered, and the
//! classes that the record names. It cannot find a subclass that occurs only in other records.

use std::collections::{HashSet, VecDeque};

use super::{Bound, Generics, Handover, Hints, ValueContext};
use crate::classes::{
    ClassBody, ClassId, Classes, FieldContent, JavaClass, Registrations, builtin,
};

/// Limits on the search. A generic class can refer to itself with ever more array dimensions, which
/// would give infinitely many places to explore.
const MAX_DIMENSIONS: usize = 8;
const MAX_PLACES: usize = 1 << 14;

/// Type arguments that some place in the declared types passes to a class, or to any of its
/// subclasses.
#[derive(Debug)]
pub(in crate::classes) struct Leftover {
    class: ClassId,
    arguments: Vec<Option<Bound>>,
}

impl Classes {
    /// Returns the values that earlier records may have left in the type variable at `position` of
    /// `class`. An inherited variable has no position, and is assumed to have the value that it has
    /// in this record.
    pub(super) fn leftovers<'c>(
        &'c self,
        class: &'c JavaClass,
        position: Option<usize>,
        named: &[&'c JavaClass],
    ) -> impl Iterator<Item = Option<Bound>> {
        let is_object = matches!(self.body(class), Ok(ClassBody::Object(_)));
        let concerns = move |leftover: &&Leftover| {
            leftover.class == class.id
                || is_object && self.is_subtype(class, self.get(leftover.class)).unwrap_or(true)
        };
        let all = named.iter().flat_map(|named| self.leftovers_under(named));
        let given = (self.leftovers_of_job().iter().chain(all).filter(concerns))
            .filter_map(move |leftover| leftover.arguments.get(position?).copied());
        // The serializer of a registered class is made before the first record, outside any scope.
        given.chain(class.registered_id.map(|_| None))
    }

    fn leftovers_of_job(&self) -> &[Leftover] {
        self.leftovers.get_or_init(|| {
            let mut leftovers = explore(self, self.root_place());
            for id in self.by_registered_id.iter().skip(Registrations::FIRST_OWN_ID).flatten() {
                leftovers.extend(explore_under(self, self.get(*id)));
            }
            leftovers
        })
    }

    fn leftovers_under<'c>(&'c self, class: &'c JavaClass) -> &'c [Leftover] {
        class.leftovers.get_or_init(|| explore_under(self, class))
    }
}

/// Collects the leftovers that are reachable from `class`. The variables in scope around it are
/// unknown, so only leftovers with a possibly final argument are kept.
fn explore_under<'c>(classes: &'c Classes, class: &'c JavaClass) -> Vec<Leftover> {
    let generics = Generics::new(classes);
    let mut leftovers =
        explore(classes, ValueContext { declared: Some(class), ..ValueContext::OPEN });
    leftovers
        .retain(|leftover| leftover.arguments.iter().any(|&bound| generics.may_be_final(bound)));
    leftovers
}

/// Visits the places that are reachable from `start`, breadth first, and collects the type
/// arguments that each passes to its class.
fn explore<'c>(classes: &'c Classes, start: ValueContext<'c>) -> Vec<Leftover> {
    let mut generics = Generics::new(classes);
    let mut leftovers = Vec::new();
    let mut met = HashSet::new();
    let mut pending = VecDeque::from([start]);
    while let Some(place) = pending.pop_front().filter(|_| met.len() < MAX_PLACES) {
        let Some(class) = place.bound.or(place.declared) else { continue };
        let given: Vec<_> = (0..place.hints.types.len())
            .map(|index| generics.argument(place.hints, index))
            .collect();
        if builtin::is_marker(&class.name)
            && given.iter().all(|&bound| !generics.may_be_final(bound))
            || class.name.matches('[').count() > MAX_DIMENSIONS
            || !met.insert((
                class.id,
                given.clone(),
                generics.variables(place.hints),
                place.arguments.as_ptr(),
            ))
        {
            continue;
        }

        let mut inside = Hints::none_in(place.hints.scope);
        let mut arguments = given;
        match classes.body(class) {
            Ok(ClassBody::Object(object)) => {
                inside = generics.enter(object, place.hints);
                let own = &object.parameters.kept[..object.parameters.own];
                if !own.is_empty() {
                    arguments =
                        own.iter().map(|variable| generics.bound(variable, inside.scope)).collect();
                }
                pending.extend(object.fields.iter().filter_map(|field| match &field.content {
                    FieldContent::Slot(ty) => Some(generics.field(ty, inside)),
                    FieldContent::Raw(_) => None,
                }));
            }
            Ok(ClassBody::Array(ty)) => {
                let component = generics.component(class, ty, &place);
                pending.extend(component.map(|own| ValueContext {
                    hints: place.hints,
                    handover: Handover::Set,
                    ..own
                }));
            }
            Ok(&ClassBody::Collection(style)) => pending.extend(generics.element(style, &place)),
            Ok(&ClassBody::Map(style)) => {
                pending.extend(generics.entry(style, &place).into_iter().flatten())
            }
            _ => {}
        }
        // The contents of a tuple or an `Optional` are declared by the type arguments at its place,
        // and not by its fields.
        if !class.name.starts_with('[') {
            let part = |ty| classes.declare(ValueContext::hinted_by(inside), Some(ty));
            pending.extend(place.arguments.iter().map(part));
        }
        if !arguments.is_empty() {
            leftovers.push(Leftover { class: class.id, arguments });
        }
    }
    leftovers
}

impl<'c> Generics<'c> {
    /// Returns the variables that are bound in the scope of `hints`, sorted by name.
    fn variables(&self, hints: Hints<'c>) -> Vec<(&'c str, Bound)> {
        let visible = self.visible(hints.scope);
        let mut variables: Vec<_> =
            visible.map(|binding| (&*binding.variable.name, binding.bound)).collect();
        // The sort is stable, so the innermost binding of each name is kept.
        variables.sort_by_key(|&(name, _)| name);
        variables.dedup_by_key(|&mut (name, _)| name);
        variables
    }
}
