//! Matches the fields of a struct, a tuple or an enum with those of the layout.

use std::any::Any;

use super::place::{Interpreted, Place};
use crate::bytes::step::{
    AnyStep, EnumSteps, FieldFrame, FieldStep, Shape, SlotStep, Step, Tags, ValueType,
};
use crate::bytes::wire::{Reader, Writer};
use crate::types::access::{FieldCheck, FreshField, Remap, Slot, VariantMap};

impl Place<'_> {
    pub(super) fn record_step(&self, tags: Tags, frames: Vec<Vec<FieldFrame>>) -> Option<AnyStep> {
        let access = self.access()?;
        let in_order =
            |(index, fields): (usize, &Vec<_>)| Ok(VariantMap::new(index, 0..fields.len()));
        let remap = access.remap().unwrap_or_else(|| Remap {
            inner: access.clone(),
            variants: frames.iter().enumerate().map(in_order).collect(),
        });
        let steps_of = |stored: usize, types: &[ValueType]| {
            let map = remap.variants.get(stored)?.as_ref().ok()?;
            self.field_steps(stored, frames.get(stored)?, map, types)
        };
        let written_as = |variant| remap.find(variant).map(|(stored, _)| stored);
        let is_level = self.prepared().is_level;
        match remap.inner.shape()? {
            Shape::Struct(own) => {
                let stored = written_as(0)?;
                Some(
                    own.step(steps_of(stored, &own.written())?, is_level)?.behind_tag(tags, stored),
                )
            }
            Shape::Enum(types, step) => {
                let variant = |stored: usize| {
                    let index = remap.variants.get(stored)?.as_ref().ok()?.variant;
                    Some((index, steps_of(stored, types.get(index)?)?))
                };
                let variants = (0..frames.len()).map(variant).collect();
                let written_as = (0..types.len()).map(written_as).collect();
                Some(step(EnumSteps::new(types, (tags, is_level), variants, written_as)))
            }
            _ => None,
        }
    }

    /// Returns the steps for the fields of the layout's variant `stored` in written order, followed
    /// by steps for the Rust fields that the layout lacks.
    fn field_steps(
        &self,
        stored: usize,
        frames: &[FieldFrame],
        map: &VariantMap,
        types: &[ValueType],
    ) -> Option<Vec<FieldStep>> {
        let mut steps = Vec::new();
        let mut is_stored = vec![false; types.len()];
        for (position, frame, place) in self.fields(stored, frames)? {
            let prefix = frame.prefix.clone();
            steps.push(match *map.fields.get(position)? {
                Some(index) => {
                    *is_stored.get_mut(index)? = true;
                    FieldStep::new(prefix, index, place.step(types[index]))
                }
                None => FieldStep::absent(
                    prefix,
                    LayoutOnlyField { place: place.interpreted(), default: frame.default.clone() },
                ),
            });
        }
        for index in (0..types.len()).filter(|&index| !is_stored[index]) {
            let added = Added {
                fresh: of_field(&map.fresh, index),
                check: of_field(&map.unwritten, index),
            };
            let null = of_field(&map.nulls, index).and_then(|access| always_none(access.shape()?));
            let step = null
                .filter(|step| step.is_for(types[index]))
                .unwrap_or_else(|| AnyStep::of_slots(types[index], added));
            steps.push(FieldStep::new(Vec::new(), index, step));
        }
        Some(steps)
    }

    /// Returns a variant's fields in written order, each with its position in the descriptor, its
    /// frame and its place.
    pub(super) fn fields<'f>(
        &self,
        variant: usize,
        frames: &'f [FieldFrame],
    ) -> Option<Vec<(usize, &'f FieldFrame, Self)>> {
        let ids = self.prepared().fields(variant).filter(|ids| ids.len() == frames.len())?;
        let field = |(position, frame): (usize, &'f FieldFrame)| {
            (position, frame, self.at(ids[position], frame.handle))
        };
        let mut fields = Vec::from_iter(frames.iter().enumerate().map(field));
        fields.sort_by_key(|(_, frame, _)| frame.rank);
        Some(fields)
    }
}

/// Returns the step for an `Option` field that the layout lacks, which always reads as `None`.
fn always_none(option: Shape) -> Option<AnyStep> {
    let Shape::Option(inner, step) = option else { return None };
    step(Some(Tags::always_null()), AnyStep::of_slots(inner, Added { fresh: None, check: None }))
}

fn of_field<T: Clone>(all: &[(usize, T)], index: usize) -> Option<T> {
    all.iter().find(|(own, _)| *own == index).map(|(_, found)| found.clone())
}

/// A field that only the layout has.
struct LayoutOnlyField {
    place: Interpreted,
    default: Option<Vec<u8>>,
}

impl Step<()> for LayoutOnlyField {
    fn write(&self, (): &(), w: &mut Writer<'_>) -> Option<()> {
        match &self.default {
            Some(bytes) => w.put(bytes).ok(),
            // The field's node has no binding, and so does not look at the value.
            None => self.place.write(&(), w),
        }
    }

    fn read(&self, r: &mut Reader<'_>) -> Option<()> {
        self.place.read_or_skip(None, r)
    }
}

/// A field that only the Rust type has.
struct Added {
    fresh: Option<FreshField>,
    check: Option<FieldCheck>,
}

impl SlotStep for Added {
    fn write(&self, value: &dyn Any, _: &mut Writer<'_>) -> Option<()> {
        self.check.as_ref().map_or(Some(()), |check| check(value).ok())
    }

    fn read(&self, slot: Slot<'_>, _: &mut Reader<'_>) -> Option<()> {
        self.fresh.as_ref()?(slot).ok()
    }
}
