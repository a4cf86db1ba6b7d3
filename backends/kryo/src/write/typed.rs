//! Writing straight from a Rust type, for the classes that records are mostly made of.

use typeloom_core::backend::{Contents, Parts, Source, Writer};
use typeloom_core::descriptor::{Basic, Kind};
use typeloom_core::{Error, Instance, Result, Value};

use super::to_value::to_value;
use super::{Common, KryoWriter, write_message};
use crate::classes::{
    ClassBody, CollectionFlavor, DynamicShape, JavaClass, ObjectBody, SET, ValueContext,
    is_optional,
};
use crate::plan::{Expected, ObjectFieldPlan, Opening, PlacePlan, ValuePlan};
use crate::wire::{NEW, Plain, Raw, with_number, write_var};

impl<'c> KryoWriter<'c> {
    /// Writes one value. `opening` is what precedes it if `step` expects a class.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn part(
        &mut self,
        step: &PlacePlan<'c>,
        opening: &Opening<'c>,
        source: Source<'_>,
        w: &mut Writer<'_>,
    ) -> Result<()> {
        if let Some(basic) = opening.leaf {
            with_number!(basic, T => return self.plain::<T>(step, opening, source, w));
            if basic == Basic::String {
                return self.plain::<String>(step, opening, source, w);
            }
        }
        self.object(step, opening, source, w)
    }

    #[inline(never)]
    fn plain<T: Plain>(
        &mut self,
        step: &PlacePlan<'c>,
        opening: &Opening<'c>,
        source: Source<'_>,
        w: &mut Writer<'_>,
    ) -> Result<()> {
        let value = source.get::<T>().or_else(|| source.get::<Option<T>>()?.as_ref());
        let (Some(value), Some(expected)) = (value, &step.expected) else {
            return self.object(step, opening, source, w);
        };
        self.begin_expected(expected, opening, w)?;
        Ok(value.write(self.version, w)?)
    }

    #[inline(never)]
    fn object(
        &mut self,
        step: &PlacePlan<'c>,
        opening: &Opening<'c>,
        source: Source<'_>,
        w: &mut Writer<'_>,
    ) -> Result<()> {
        let place = || step.place.with_slot(opening.slot);
        let (graph, id) = source.node();
        let class = match step.class {
            Some(class) => class,
            None => match self.classes.class_of_node(graph, id, &place())? {
                Some(class) => class,
                None => return self.by_value(source, &place(), w),
            },
        };
        if source.is_null() {
            return self.null(&place(), w);
        } else if step.expected.is_none() && is_written_from_value(self.classes.body(class)?) {
            let value = without_set(to_value(source, w)?);
            return self.value(&Instance::new(class.name.clone(), value).into(), &place(), w);
        }
        source.open(
            w,
            #[cfg_attr(not(debug_assertions), inline(always))]
            |contents, w| {
                let settled;
                let (body, place) = match (contents, &step.expected) {
                    (Contents::Option(Some(inner)), _) => {
                        return self.object(step, opening, *inner, w);
                    }
                    (_, Some(expected)) if !expected.must_settle => {
                        self.begin_expected(expected, opening, w)?;
                        (expected.body, &step.place)
                    }
                    _ => {
                        settled = self.begin_unexpected(class, &place(), w)?;
                        (settled.0, &settled.1)
                    }
                };
                self.contents(
                    contents,
                    source,
                    (class, body, place),
                    step.expected.as_ref().map(|own| &own.inside),
                    w,
                )
            },
        )
    }

    #[inline(never)]
    fn begin_unexpected(
        &mut self,
        class: &'c JavaClass,
        place: &ValueContext<'c>,
        w: &mut Writer<'_>,
    ) -> Result<(&'c ClassBody, ValueContext<'c>)> {
        self.begin(class, place, w)
    }

    /// Does the work of [`begin`](Self::begin) for a class that is known to fit the slot, and for
    /// which Kryo 2 keeps no type arguments.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn begin_expected(
        &mut self,
        expected: &Expected<'c>,
        opening: &Opening<'c>,
        w: &mut Writer<'_>,
    ) -> Result<()> {
        match opening.start {
            Some(start) => Ok(start.write(w)?),
            None => self.begin_with_long_tag(expected, w),
        }
    }

    fn begin_with_long_tag(&mut self, expected: &Expected<'c>, w: &mut Writer<'_>) -> Result<()> {
        if self.tag(expected.class, w)? {
            w.put(&expected.spelling)?;
        }
        if expected.is_tracked {
            w.put(&[NEW])?;
        }
        Ok(())
    }

    /// Writes the body of an object. `inside` is the plan for its contents, or `None` if they
    /// depend on the record.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn contents(
        &mut self,
        contents: &Contents<'_>,
        source: Source<'_>,
        (class, body, place): (&'c JavaClass, &'c ClassBody, &ValueContext<'c>),
        inside: Option<&ValuePlan<'c>>,
        w: &mut Writer<'_>,
    ) -> Result<()> {
        match (body, contents) {
            (&ClassBody::Leaf(basic), Contents::Scalar(scalar)) => {
                self.raw(Raw::Usual(basic), scalar, w)
            }
            // The descriptor of a class lists its constants and its fields in written order.
            (ClassBody::Enum(_), Contents::Variant(ordinal, _)) => Ok(write_var(ordinal + 1, w)?),
            (ClassBody::Object(object), Contents::Record(fields))
                if fields.count() == object.fields.len() =>
            {
                self.struct_fields(object, fields, place, inside, w)
            }
            (ClassBody::Message(message), Contents::Bytes(payload)) => {
                Ok(write_message(&message.of_payload(payload, w.budget.depth)?, w)?)
            }
            (ClassBody::Primitives(Basic::Byte), Contents::Bytes(bytes)) => {
                write_var(bytes.len() + 1, w)?;
                Ok(w.put(bytes)?)
            }
            (&ClassBody::Primitives(basic), Contents::Items(items)) => {
                write_var(items.count() + 1, w)?;
                items.write(w, |_, item, w| self.primitive(Raw::Usual(basic), item, w))
            }
            (ClassBody::Array(_) | ClassBody::Collection(_), Contents::Items(items)) => {
                let unplanned;
                let element = match inside.and_then(ValuePlan::element) {
                    Some(planned) => planned,
                    None => {
                        unplanned =
                            self.element_step((class, body, place), source, items.count())?;
                        &unplanned
                    }
                };
                self.elements(body, element, items, place, w)
            }
            (&ClassBody::Map(style), Contents::Entries(entries)) => {
                let unplanned;
                let steps = match inside {
                    Some(ValuePlan::Entries(planned)) => {
                        self.count_entries(style, place, entries.count(), &Value::Null, w)?;
                        &**planned
                    }
                    _ => {
                        let places =
                            self.entries(style, place, entries.count(), &Value::Null, w)?;
                        unplanned = [0, 1].map(|nth| self.step_of_part(source, nth, places[nth]));
                        &unplanned
                    }
                };
                entries.write(
                    w,
                    #[cfg_attr(not(debug_assertions), inline(always))]
                    |position, part, w| {
                        let step = &steps[position % 2];
                        self.part(step, &step.opening, part, w)
                    },
                )
            }
            _ => Err(Error::invalid_value(format_args!(
                "the value is no `{}`; give the place a type that matches Java's",
                class.name
            ))),
        }
    }

    #[inline(never)]
    fn struct_fields(
        &mut self,
        object: &'c ObjectBody,
        fields: &Parts<'_>,
        place: &ValueContext<'c>,
        inside: Option<&ValuePlan<'c>>,
        w: &mut Writer<'_>,
    ) -> Result<()> {
        let Some(&ValuePlan::Object(index)) = inside else {
            let entered = self.generics.enter(object, place.hints);
            return fields.write(w, |index, source, w| {
                let step =
                    ObjectFieldPlan::unplanned(&object.fields[index], entered, &mut self.generics);
                self.field(&step, source, w)
            });
        };
        let steps = &self.plan.objects[index];
        fields.write(
            w,
            #[cfg_attr(not(debug_assertions), inline(always))]
            |index, source, w| self.field(&steps[index], source, w),
        )
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn field(
        &mut self,
        step: &ObjectFieldPlan<'c>,
        source: Source<'_>,
        w: &mut Writer<'_>,
    ) -> Result<()> {
        match step {
            ObjectFieldPlan::Raw(raw) => self.primitive(*raw, source, w),
            ObjectFieldPlan::Slot(step) => self.part(step, &step.opening, source, w),
        }
    }

    /// Plans the `count` elements of an array or a collection that has no precomputed plan.
    fn element_step(
        &mut self,
        (class, body, place): (&'c JavaClass, &'c ClassBody, &ValueContext<'c>),
        whole: Source<'_>,
        count: usize,
    ) -> Result<PlacePlan<'c>> {
        let place = match body {
            ClassBody::Array(component) => self.generics.component(class, component, place)?,
            &ClassBody::Collection(style) => self.element_place(style, place, count)?,
            _ => ValueContext::OPEN,
        };
        Ok(self.step_of_part(whole, 0, place))
    }

    /// Plans the `nth` part of `whole`. An error is ignored here: the first value in this place
    /// raises it again, with a path.
    fn step_of_part(
        &self,
        whole: Source<'_>,
        nth: usize,
        place: ValueContext<'c>,
    ) -> PlacePlan<'c> {
        let (graph, id) = whole.node();
        let part = graph[id].kind.parts().nth(nth);
        PlacePlan::unplanned(
            place,
            part.and_then(|&id| self.classes.class_of_node(graph, id, &place).ok()?),
        )
    }

    #[inline(never)]
    fn elements(
        &mut self,
        body: &ClassBody,
        element: &PlacePlan<'c>,
        items: &Parts<'_>,
        place: &ValueContext<'c>,
        w: &mut Writer<'_>,
    ) -> Result<()> {
        let slot = if let &ClassBody::Collection(style) = body {
            let common = |_: &Self| Common::of(element.class, items);
            self.count_items(
                style,
                (place, element.place.slot),
                items.count(),
                &Value::Null,
                w,
                common,
            )?
        } else {
            write_var(items.count() + 1, w)?;
            element.place.slot
        };
        let opening = element.opening_in(slot);
        items.write(
            w,
            #[cfg_attr(not(debug_assertions), inline(always))]
            |_, item, w| self.part(element, &opening, item, w),
        )
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn primitive(&mut self, raw: Raw, source: Source<'_>, w: &mut Writer<'_>) -> Result<()> {
        if let Raw::Usual(basic) = raw {
            with_number!(basic, T => return self.plain_primitive::<T>(raw, source, w));
        }
        self.opened_primitive(raw, source, w)
    }

    #[inline(never)]
    fn plain_primitive<T: Plain>(
        &mut self,
        raw: Raw,
        source: Source<'_>,
        w: &mut Writer<'_>,
    ) -> Result<()> {
        match source.get::<T>() {
            Some(value) => Ok(value.write(self.version, w)?),
            None => self.opened_primitive(raw, source, w),
        }
    }

    fn opened_primitive(&mut self, raw: Raw, source: Source<'_>, w: &mut Writer<'_>) -> Result<()> {
        source.open(w, |contents, w| match contents {
            Contents::Scalar(scalar) => self.raw(raw, scalar, w),
            Contents::Option(Some(inner)) => self.opened_primitive(raw, *inner, w),
            _ => Err(Error::invalid_value(format_args!(
                "Java has a primitive {} here, which cannot be null",
                raw.basic().name()
            ))),
        })
    }

    fn by_value(
        &mut self,
        source: Source<'_>,
        place: &ValueContext<'c>,
        w: &mut Writer<'_>,
    ) -> Result<()> {
        if let Some(value) = source.get::<Value>() {
            return self.value(value, place, w);
        }
        let (graph, id) = source.node();
        let says_its_class =
            matches!(graph[graph.without_nulls(id)].kind, Kind::Foreign(_) | Kind::ScalaOption(_));
        let value = to_value(source, w)?;
        match place.declared.filter(|class| is_optional(class)) {
            Some(class) if !says_its_class && !source.is_absent() => {
                self.value(&Instance::new(class.name.clone(), value).into(), place, w)
            }
            _ => self.value(&value, place, w),
        }
    }
}

/// Whether `body` is one of the rarer kinds, which are written by way of a dynamic value.
fn is_written_from_value(body: &ClassBody) -> bool {
    matches!(
        body,
        ClassBody::Object(ObjectBody { shape: DynamicShape::Form(_), .. })
            | ClassBody::Collection(CollectionFlavor::ScalaMap)
            | ClassBody::EnumSet
            | ClassBody::BitSet
            | ClassBody::StreamedLocale
            | ClassBody::Serialized(_)
    )
}

/// Removes the `java.util.Set` wrapper that `to_value` puts around a set.
fn without_set(value: Value) -> Value {
    match value {
        Value::Instance(set) if &*set.class == SET => set.value,
        _ => value,
    }
}
