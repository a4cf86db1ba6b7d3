//! The key fields as a flat list of steps, which hash and compare values without building a
//! [`Key`](super::Key).

use std::any::Any;
use std::cmp::Ordering;

use super::comparator::KeyFields;
use super::extract::{self, Steps};
use super::hash;
use super::part::KeyPart;
use crate::bytes::step::{KeyStep, Lens, Shape, ValueType};
use crate::descriptor::{Accessor, Binding, Graph, Id, Kind};

pub(super) struct KeySteps<T>(Vec<KeyFieldStep<T>>);

struct KeyFieldStep<T> {
    /// The index of the key field that the step belongs to.
    field: usize,
    /// The multiplier of this step's hash. Java's hash of a tuple is the sum of its fields' hashes,
    /// each times a power of 31.
    factor: i32,
    /// The step for one leaf of the key field. If `None`, the whole field is extracted through its
    /// descriptor.
    leaf: Option<KeyStep<T>>,
}

/// Returns the hash multiplier of each of a record's `count` fields, given the record's own
/// multiplier `outer`.
fn factors(count: usize, outer: i32) -> impl Iterator<Item = i32> {
    (0..count as u32).rev().map(move |power| outer.wrapping_mul(31i32.wrapping_pow(power)))
}

impl<T: 'static> KeySteps<T> {
    pub(super) fn new(fields: &KeyFields) -> Self {
        let (graph, root) = fields.info.graph();
        let mut steps = Vec::new();
        for (field, factor) in factors(fields.all.len(), 1).enumerate() {
            let mut linker = KeyLinker { graph, leaves: Vec::new() };
            let start = KeyPath {
                lens: Lens::identity(ValueType::of::<T>()),
                factor,
                may_be_null: false,
                is_in_option: false,
            };
            match linker.link(
                root,
                graph[root].binding(),
                &fields.all[field].selection.steps,
                start,
            ) {
                Some(()) => {
                    steps.extend(linker.leaves.into_iter().map(|(factor, leaf)| KeyFieldStep {
                        field,
                        factor,
                        leaf: Some(leaf),
                    }))
                }
                None => steps.push(KeyFieldStep { field, factor, leaf: None }),
            }
        }
        Self(steps)
    }

    #[inline]
    pub(super) fn hash_code(&self, fields: &KeyFields, value: &T) -> Option<i32> {
        self.0.iter().try_fold(0i32, |sum, step| {
            let hash = match &step.leaf {
                Some(leaf) => leaf.hash_code(value),
                None => hash_field(fields, step.field, value),
            };
            Some(sum.wrapping_add(hash?.wrapping_mul(step.factor)))
        })
    }

    #[inline(always)]
    pub(super) fn compare(&self, fields: &KeyFields, ours: &T, theirs: &T) -> Ordering {
        for step in &self.0 {
            let order = match &step.leaf {
                Some(leaf) => leaf.compare(ours, theirs),
                None => compare_field(fields, step.field, ours, theirs),
            };
            if order.is_ne() {
                return fields.all[step.field].order.apply(order);
            }
        }
        Ordering::Equal
    }
}

fn part<'a>(fields: &KeyFields, field: usize, value: &'a dyn Any) -> Option<KeyPart<'a>> {
    let (graph, root) = fields.info.graph();
    extract::from_value(graph, root, &fields.all[field].selection.steps, value).ok()
}

#[inline(never)]
fn hash_field(fields: &KeyFields, field: usize, value: &dyn Any) -> Option<i32> {
    part(fields, field, value).as_ref().map(hash::hash_code)
}

#[inline(never)]
fn compare_field(fields: &KeyFields, field: usize, ours: &dyn Any, theirs: &dyn Any) -> Ordering {
    match (part(fields, field, ours), part(fields, field, theirs)) {
        (Some(ours), Some(theirs)) => ours.compare(&theirs),
        (ours, theirs) => ours.is_some().cmp(&theirs.is_some()),
    }
}

/// The state of the linker on its path from the record to a leaf of a key field.
#[derive(Clone)]
struct KeyPath {
    lens: Lens,
    factor: i32,
    /// Whether the path so far passes through an Option.
    may_be_null: bool,
    /// Whether the path has passed through an Option since the last field.
    is_in_option: bool,
}

struct KeyLinker<'a, T> {
    graph: &'a Graph,
    leaves: Vec<(i32, KeyStep<T>)>,
}

impl<T: 'static> KeyLinker<'_, T> {
    /// Adds a step for each leaf of the field that `steps` lead to, or returns `None` if the field
    /// needs its descriptor. The recursion ends, because a key has no recursive type.
    fn link(&mut self, id: Id, layer: &Binding, steps: Steps<'_>, way: KeyPath) -> Option<()> {
        let graph = self.graph;
        let through = |next: Lens| Some(KeyPath { lens: way.lens.clone().then(next)?, ..way });
        let access = match &layer.accessor {
            Accessor::Wrapped(_, inner) if layer.is_directive() => {
                return self.link(id, inner, steps, way);
            }
            Accessor::Wrapped(wrapper, inner) => {
                return self.link(id, inner, steps, through(wrapper.lens()?)?);
            }
            Accessor::Direct(access) => access,
        };
        let mut go_on = |id: Id, steps, way| self.link(id, graph[id].binding(), steps, way);
        if let Some(inner) = graph.passes_to(id) {
            return go_on(inner, steps, way);
        }
        match (&graph[id].kind, access.shape()?, steps) {
            (&Kind::Basic(basic), Shape::Leaf(_), []) => {
                let leaf = way.lens.with_key(access.key(basic)?)?;
                self.leaves.push((way.factor, leaf));
                Some(())
            }
            (&Kind::Option(inner), Shape::Option(..), _) if !way.is_in_option => go_on(
                inner,
                steps,
                KeyPath { may_be_null: true, is_in_option: true, ..through(access.lens()?)? },
            ),
            (Kind::Record(record), Shape::Struct(own), [(index, _), rest @ ..]) => go_on(
                record.fields.get(*index)?.ty,
                rest,
                KeyPath { is_in_option: false, ..through(own.lens(*index)?)? },
            ),
            // A nullable record is not flattened: a null record sorts before one whose first field
            // is null, and the leaves alone cannot tell them apart.
            (Kind::Record(record), Shape::Struct(own), [])
                if !way.may_be_null && !record.style.is_row() =>
            {
                let mut fields =
                    record.fields.iter().zip(factors(record.fields.len(), way.factor)).enumerate();
                fields.try_for_each(|(index, (field, factor))| {
                    go_on(field.ty, &[], KeyPath { factor, ..through(own.lens(index)?)? })
                })
            }
            _ => None,
        }
    }
}
