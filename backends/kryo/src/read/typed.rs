//! Reading straight into a Rust type, for the classes that records are mostly made of.

use typeloom_core::backend::{Layout, Limits, Reader, Target};
use typeloom_core::descriptor::{Basic, Id, Kind, Style as RecordStyle};
use typeloom_core::{Result, Value};

use super::fill::{fill, fill_scalar};
use super::{CollectionHeader, KryoReader, Visit, count_from_one, read_ordinal};
use crate::NAME;
use crate::classes::{ClassBody, CollectionFlavor, DynamicShape, Hints, ObjectBody, ValueContext};
use crate::plan::{Expected, ObjectFieldPlan, Opening, PlacePlan, ValuePlan};
use crate::wire::{ClassForm, Number, Raw, read_ascii, read_var, with_number};

impl<'c, 'r> KryoReader<'c, 'r> {
    /// Reads one value. `opening` is what precedes it if it has the class that `step` expects.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn part(
        &mut self,
        step: &PlacePlan<'c>,
        opening: &Opening<'c>,
        target: Target<'_>,
        r: &mut Reader<'r>,
    ) -> Result<()> {
        match (opening.leaf, &step.expected, opening.start) {
            (Some(basic), Some(expected), Some(start))
                if !target.is_discarded() && start.eat(r) =>
            {
                if expected.is_tracked {
                    self.track(expected, Hints::default(), false, r);
                }
                self.leaf(target, Raw::Usual(basic), r)
            }
            _ => self.instance(step, opening, target, r),
        }
    }

    #[inline(never)]
    fn instance(
        &mut self,
        step: &PlacePlan<'c>,
        opening: &Opening<'c>,
        target: Target<'_>,
        r: &mut Reader<'r>,
    ) -> Result<()> {
        let place = || step.place.with_slot(opening.slot);
        let (visit, planned) = match &step.expected {
            _ if target.is_discarded() => return self.skip(&place(), r),
            Some(expected) if self.eat_start(expected, opening, r) => {
                let hints = step.place.hints;
                let number = expected.is_tracked.then_some(self.objects.len());
                if expected.is_tracked {
                    self.track(expected, hints, true, r);
                }
                (
                    Visit {
                        class: expected.class,
                        body: expected.body,
                        hints,
                        number,
                        resume_at: None,
                    },
                    Some(expected),
                )
            }
            expected => {
                let Some(visit) = self.begin(&place(), r)? else { return target.null() };
                let planned = expected
                    .as_ref()
                    .filter(|expected| self.has_parts_of(expected, &visit, &place()));
                (visit, planned)
            }
        };
        self.fill_body(target, &visit, planned.map(|expected| &expected.inside), r)?;
        self.end(&visit, r)
    }

    /// Whether the plan still applies to the contents of an object that missed the fast path, such
    /// as a collection that differs only in its class.
    fn has_parts_of(
        &self,
        expected: &Expected<'c>,
        visit: &Visit<'c>,
        place: &ValueContext<'c>,
    ) -> bool {
        match (visit.body, expected.body) {
            _ if visit.resume_at.is_some() => false,
            (ClassBody::Array(_), _) => visit.class == expected.class,
            (ClassBody::Collection(own), ClassBody::Collection(planned))
            | (ClassBody::Map(own), ClassBody::Map(planned)) => {
                let is_usual = |style: &CollectionFlavor| {
                    matches!(style, CollectionFlavor::Plain | CollectionFlavor::Sorted)
                };
                is_usual(own) && is_usual(planned) && !self.classes.must_settle(visit.class, place)
            }
            _ => false,
        }
    }

    /// Reads a body that is one number, text or time.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn leaf(&mut self, target: Target<'_>, raw: Raw, r: &mut Reader<'r>) -> Result<()> {
        if let Raw::Usual(basic) = raw {
            with_number!(basic, T => return self.number::<T>(target, r));
            if basic == Basic::String {
                return self.string(target, r);
            }
        }
        self.scalar(target, raw, r)
    }

    #[inline(never)]
    fn number<T: Number>(&mut self, mut target: Target<'_>, r: &mut Reader<'r>) -> Result<()> {
        let number = T::read(self.version, r)?;
        match target.put(number).or_else(|number| target.put(Some(number))) {
            Err(Some(number)) => fill_scalar(target, number.into_scalar(), r),
            _ => Ok(()),
        }
    }

    #[inline(never)]
    fn string(&mut self, mut target: Target<'_>, r: &mut Reader<'r>) -> Result<()> {
        let text = match target.layout() {
            Layout::Option => target.get_mut::<Option<String>>().map(Option::get_or_insert_default),
            _ => target.get_mut::<String>(),
        };
        if let Some(text) = text
            && read_ascii(text, r)?
        {
            return Ok(());
        }
        self.scalar(target, Raw::Usual(Basic::String), r)
    }

    #[inline(never)]
    fn scalar(&mut self, target: Target<'_>, raw: Raw, r: &mut Reader<'r>) -> Result<()> {
        let scalar = raw.read(self.version, r, &mut self.scratch)?;
        fill_scalar(target, scalar, r)
    }

    /// Reads an object's body into `target`. `inside` is the plan for its contents, or `None` if
    /// they depend on the record.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn fill_body(
        &mut self,
        target: Target<'_>,
        visit: &Visit<'c>,
        inside: Option<&ValuePlan<'c>>,
        r: &mut Reader<'r>,
    ) -> Result<()> {
        let (graph, id) = target.node();
        let kind = &graph[id].kind;
        let is_named_alike = || inside.is_some() || graph.name(id) == Some(&visit.class.name);
        match (visit.body, target.layout()) {
            (ClassBody::Message(message), Layout::Bytes)
                if is_named_alike() && !kind.is_encoded_as(NAME) =>
            {
                let len = read_var(r)? as usize;
                let payload = message.to_payload(r.take(len)?, r.budget.depth)?;
                let mut inner = Reader::new(&payload, &Limits::NONE);
                inner.budget = r.budget;
                target.bytes(payload.len(), &mut inner).map_err(|error| error.with_offset(None))
            }
            (_, Layout::Bytes) if matches!(kind, Kind::Foreign(_)) => {
                self.by_value(target, visit, r)
            }
            (
                ClassBody::Object(ObjectBody {
                    shape: DynamicShape::Form(ClassForm::Optional),
                    ..
                }),
                _,
            ) => self.by_value(target, visit, r),
            (_, Layout::Option) => {
                target.some(r, |inner, r| self.fill_body(inner, visit, inside, r))
            }
            (&ClassBody::Leaf(basic), _) => self.leaf(target, Raw::Usual(basic), r),
            // The descriptor of a class lists its constants and its fields in written order.
            (ClassBody::Enum(constants), Layout::Variant) if is_named_alike() => {
                target.variant(read_ordinal(constants.len(), r)?, r, |_, _, _| Ok(()))
            }
            (
                ClassBody::Object(object @ ObjectBody { shape: DynamicShape::Struct(_), .. }),
                Layout::Record,
            ) if inside.is_some() || is_pojo_of(kind, object) && is_named_alike() => {
                self.struct_fields(object, visit, inside, target, r)
            }
            (ClassBody::Primitives(Basic::Byte), Layout::Bytes) => {
                target.bytes(count_from_one(read_var(r)? as usize)?, r)
            }
            (&ClassBody::Primitives(basic), Layout::Items) => {
                let count = count_from_one(read_var(r)? as usize)?;
                target.items(count, r, |_, target, r| self.leaf(target, Raw::Usual(basic), r))
            }
            (ClassBody::Collection(CollectionFlavor::ScalaMap), _) => {
                self.by_value(target, visit, r)
            }
            (ClassBody::Array(_) | ClassBody::Collection(_), Layout::Items) => {
                self.elements(visit, inside, target, r)
            }
            (&ClassBody::Map(style), Layout::Entries) => {
                self.map_entries(style, visit, inside, target, r)
            }
            _ => self.by_value(target, visit, r),
        }
    }

    /// Reads a body as a dynamic value, and then fills `target` from it. The rarer classes take
    /// this path.
    #[inline(never)]
    fn by_value(
        &mut self,
        mut target: Target<'_>,
        visit: &Visit<'c>,
        r: &mut Reader<'r>,
    ) -> Result<()> {
        let value = self.body(visit, r)?;
        match target.get_mut::<Value>() {
            Some(place) => *place = value,
            None => fill(target, &value, r)?,
        }
        Ok(())
    }

    #[inline(never)]
    fn struct_fields(
        &mut self,
        object: &'c ObjectBody,
        visit: &Visit<'c>,
        inside: Option<&ValuePlan<'c>>,
        target: Target<'_>,
        r: &mut Reader<'r>,
    ) -> Result<()> {
        let Some(&ValuePlan::Object(index)) = inside else {
            let entered = self.generics.enter(object, visit.hints);
            return target.record(r, |index, target, r| {
                let step =
                    ObjectFieldPlan::unplanned(&object.fields[index], entered, &mut self.generics);
                self.field(&step, target, r)
            });
        };
        let steps = &self.plan.objects[index];
        target.record(
            r,
            #[cfg_attr(not(debug_assertions), inline(always))]
            |index, target, r| self.field(&steps[index], target, r),
        )
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn field(
        &mut self,
        step: &ObjectFieldPlan<'c>,
        target: Target<'_>,
        r: &mut Reader<'r>,
    ) -> Result<()> {
        match step {
            ObjectFieldPlan::Raw(raw) => self.leaf(target, *raw, r),
            ObjectFieldPlan::Slot(step) => self.part(step, &step.opening, target, r),
        }
    }

    #[inline(never)]
    fn elements(
        &mut self,
        visit: &Visit<'c>,
        inside: Option<&ValuePlan<'c>>,
        target: Target<'_>,
        r: &mut Reader<'r>,
    ) -> Result<()> {
        let CollectionHeader { count, places, .. } = self.items(visit, r)?;
        let unplanned;
        let step = match inside.and_then(ValuePlan::element) {
            Some(planned) => planned,
            None => {
                unplanned = PlacePlan::unplanned(places, None);
                &unplanned
            }
        };
        let opening = step.opening_in(places.slot);
        target.items(
            count,
            r,
            #[cfg_attr(not(debug_assertions), inline(always))]
            |_, target, r| self.part(step, &opening, target, r),
        )
    }

    #[inline(never)]
    fn map_entries(
        &mut self,
        style: CollectionFlavor,
        visit: &Visit<'c>,
        inside: Option<&ValuePlan<'c>>,
        target: Target<'_>,
        r: &mut Reader<'r>,
    ) -> Result<()> {
        let unplanned;
        let (count, steps) = match inside {
            Some(ValuePlan::Entries(steps)) => (self.count_entries(style, visit, r)?.0, &**steps),
            _ => {
                let CollectionHeader { count, places, .. } = self.entries(style, visit, r)?;
                unplanned = places.map(|place| PlacePlan::unplanned(place, None));
                (count, &unplanned)
            }
        };
        target.entries(
            count,
            r,
            #[cfg_attr(not(debug_assertions), inline(always))]
            |position, target, r| {
                let step = &steps[position % 2];
                self.part(step, &step.opening, target, r)
            },
        )
    }
}

fn is_pojo_of(kind: &Kind<Id>, object: &ObjectBody) -> bool {
    let Kind::Record(record) = kind else { return false };
    record.style == RecordStyle::Pojo && record.fields.len() == object.fields.len()
}
