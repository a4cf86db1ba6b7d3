//! The class and the slot of each part of a type, worked out once for all records.
//!
//! A plan says what a value is expected to be, and decides nothing. Where a record has something
//! else, or where a place depends on the record, `read` and `write` make its steps when they meet it.

use std::collections::HashMap;

use typeloom_core::backend::{Fault, Limits, Reader, Writer};
use typeloom_core::descriptor::{Basic, Graph, Id, Kind, Style as RecordStyle};

use crate::classes::{
    ClassBody, Classes, CollectionFlavor, DynamicShape, FieldContent, Generics, Hints, JavaClass,
    ObjectBody, ObjectField, ValueContext, ValuePrefix,
};
use crate::wire::{FIRST_NUMBER, NEW, Raw};

/// Collections that lie deeper inside each other than this go without a plan.
const MAX_DEPTH: usize = 16;

pub(crate) struct KryoPlan<'c> {
    pub root: PlacePlan<'c>,
    /// The fields of each object. They are kept apart, since a class can contain itself.
    pub objects: Vec<Vec<ObjectFieldPlan<'c>>>,
}

/// One place in the type.
pub(crate) struct PlacePlan<'c> {
    pub place: ValueContext<'c>,
    pub opening: Opening<'c>,
    /// The class of all its values, if they have just one.
    pub class: Option<&'c JavaClass>,
    pub expected: Option<Expected<'c>>,
}

/// What stands in front of a step's values. The header of a collection can change that.
#[derive(Clone, Copy)]
pub(crate) struct Opening<'c> {
    pub slot: ValuePrefix<'c>,
    /// The bytes in front of a new object of the expected class, if they are always the same.
    pub start: Option<OpeningBytes>,
    /// The type of that object, if it is a leaf.
    pub leaf: Option<Basic>,
}

/// A short tag, a marker, or both.
#[derive(Clone, Copy)]
pub(crate) enum OpeningBytes {
    Nothing,
    One(u8),
    Two([u8; 2]),
}

impl OpeningBytes {
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn write(self, w: &mut Writer<'_>) -> Result<(), Fault> {
        match self {
            Self::Nothing => Ok(()),
            Self::One(byte) => w.put(&[byte]),
            Self::Two(bytes) => w.put(&bytes),
        }
    }

    /// Passes over these bytes if they come next, and says whether they did.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn eat(self, r: &mut Reader<'_>) -> bool {
        match self {
            Self::Nothing => true,
            Self::One(byte) => r.eat(&[byte]),
            Self::Two(bytes) => r.eat(&bytes),
        }
    }
}

impl<'c> Opening<'c> {
    #[inline]
    pub(crate) fn new(slot: ValuePrefix<'c>, expected: Option<&Expected<'c>>) -> Self {
        let expected = expected.filter(|expected| !expected.must_settle);
        let start = expected.and_then(|expected| match (slot, expected.is_tracked) {
            (ValuePrefix::Fixed(class) | ValuePrefix::Bare(class), _)
                if class != expected.class =>
            {
                None
            }
            (ValuePrefix::Fixed(_), _) | (ValuePrefix::Bare(_), true) => {
                Some(OpeningBytes::One(NEW))
            }
            (ValuePrefix::Bare(_), false) => Some(OpeningBytes::Nothing),
            (ValuePrefix::Tagged, is_tracked) => {
                let tag = i8::try_from(expected.class.registered_id? + FIRST_NUMBER).ok()? as u8;
                Some(if is_tracked {
                    OpeningBytes::Two([tag, NEW])
                } else {
                    OpeningBytes::One(tag)
                })
            }
            _ => None,
        });
        let leaf = match expected {
            Some(&Expected { inside: ValuePlan::Leaf(basic), .. }) => Some(basic),
            _ => None,
        };
        Self { slot, start, leaf }
    }
}

impl<'c> PlacePlan<'c> {
    fn new(
        place: ValueContext<'c>,
        class: Option<&'c JavaClass>,
        expected: Option<Expected<'c>>,
    ) -> Self {
        Self { place, opening: Opening::new(place.slot, expected.as_ref()), class, expected }
    }

    /// A place that was found while a record was read or written.
    #[inline]
    pub(crate) fn unplanned(place: ValueContext<'c>, class: Option<&'c JavaClass>) -> Self {
        Self::new(place, class, None)
    }

    #[inline]
    pub(crate) fn opening_in(&self, slot: ValuePrefix<'c>) -> Opening<'c> {
        Opening::new(slot, self.expected.as_ref())
    }
}

pub(crate) enum ObjectFieldPlan<'c> {
    Raw(Raw),
    Slot(PlacePlan<'c>),
}

impl<'c> ObjectFieldPlan<'c> {
    /// A field of an object that has these hints.
    #[inline(never)]
    pub(crate) fn unplanned(
        field: &'c ObjectField,
        hints: Hints<'c>,
        generics: &mut Generics<'c>,
    ) -> Self {
        match &field.content {
            FieldContent::Raw(raw) => Self::Raw(*raw),
            FieldContent::Slot(ty) => {
                Self::Slot(PlacePlan::unplanned(generics.field(ty, hints), None))
            }
        }
    }
}

pub(crate) struct Expected<'c> {
    pub class: &'c JavaClass,
    pub body: &'c ClassBody,
    pub is_tracked: bool,
    /// Kryo 2 keeps arguments for the class, which the plan leaves to the general code.
    pub must_settle: bool,
    /// The name of the class as Kryo writes it.
    pub spelling: Vec<u8>,
    pub inside: ValuePlan<'c>,
}

pub(crate) enum ValuePlan<'c> {
    Leaf(Basic),
    Enum,
    /// The index among the plan's objects.
    Object(usize),
    Elements(Box<PlacePlan<'c>>),
    Entries(Box<[PlacePlan<'c>; 2]>),
}

impl<'c> ValuePlan<'c> {
    #[inline]
    pub(crate) fn element(&self) -> Option<&PlacePlan<'c>> {
        if let Self::Elements(step) = self { Some(step) } else { None }
    }
}

impl<'c> KryoPlan<'c> {
    /// The plan for values of the node `shape`. A dynamic part has none.
    pub(crate) fn new(classes: &'c Classes, shape: Option<(&Graph, Id)>) -> Self {
        let place = classes.root_place();
        let Some((graph, root)) = shape else {
            return Self { root: PlacePlan::new(place, None, None), objects: vec![] };
        };
        let mut planner = KryoPlanner {
            classes,
            graph,
            generics: Generics::new(classes),
            indexes: HashMap::new(),
            objects: vec![],
        };
        let root = planner.step(root, place, 0);
        let mut objects = Vec::new();
        while let Some(&(id, object)) = planner.objects.get(objects.len()) {
            objects.push(planner.fields(id, object));
        }
        Self { root, objects }
    }
}

struct KryoPlanner<'c, 'g> {
    classes: &'c Classes,
    graph: &'g Graph,
    generics: Generics<'c>,
    /// The node of a record has one class, since it gives the name.
    indexes: HashMap<Id, usize>,
    objects: Vec<(Id, &'c ObjectBody)>,
}

impl<'c> KryoPlanner<'c, '_> {
    fn step(&mut self, id: Id, place: ValueContext<'c>, depth: usize) -> PlacePlan<'c> {
        // An error is left for the first value that meets it, which gives it a path.
        let class = self.classes.class_of_node(self.graph, id, &place).ok().flatten();
        PlacePlan::new(
            place,
            class,
            class.and_then(|class| self.expected(id, class, &place, depth)),
        )
    }

    fn expected(
        &mut self,
        id: Id,
        class: &'c JavaClass,
        place: &ValueContext<'c>,
        depth: usize,
    ) -> Option<Expected<'c>> {
        let fits = match place.slot {
            ValuePrefix::Tagged => true,
            ValuePrefix::Fixed(own) | ValuePrefix::Bare(own) => own == class,
            ValuePrefix::Null | ValuePrefix::Undecided(_) | ValuePrefix::Disputed(_) => false,
        };
        let body = self.classes.body(class).ok()?;
        let must_settle = self.classes.must_settle(class, place);
        // An array only hands its arguments on, so they change nothing in the place of its components.
        if !fits || depth == MAX_DEPTH || must_settle && !matches!(body, ClassBody::Array(_)) {
            return None;
        }
        let mut spelling = Vec::new();
        let mut w = Writer::new(&mut spelling, &Limits::NONE);
        self.classes.version().write_class_name(&class.name, &mut w).ok()?;
        w.finish().ok()?;
        Some(Expected {
            class,
            body,
            is_tracked: body.is_tracked(self.classes.version()),
            must_settle,
            spelling,
            inside: self.inside(self.graph.without_nulls(id), class, body, place, depth + 1)?,
        })
    }

    fn inside(
        &mut self,
        id: Id,
        class: &'c JavaClass,
        body: &'c ClassBody,
        place: &ValueContext<'c>,
        depth: usize,
    ) -> Option<ValuePlan<'c>> {
        let kind = &self.graph[id].kind;
        let element = kind.element().copied().filter(|_| !self.graph.is_bytes(id));
        // The description of a class has its constants and its fields in written order.
        Some(match (body, kind) {
            (&ClassBody::Leaf(basic), Kind::Basic(_)) => ValuePlan::Leaf(basic),
            (ClassBody::Enum(_), Kind::Enum(all)) if all.name == *class.name => ValuePlan::Enum,
            (
                ClassBody::Object(object @ ObjectBody { shape: DynamicShape::Struct(_), .. }),
                Kind::Record(record),
            ) if record.style == RecordStyle::Pojo
                && record.name == *class.name
                && record.fields.len() == object.fields.len()
                && self.generics.enter(object, place.hints).binds_nothing() =>
            {
                ValuePlan::Object(*self.indexes.entry(id).or_insert_with(|| {
                    self.objects.push((id, object));
                    self.objects.len() - 1
                }))
            }
            (ClassBody::Array(ty), _) => {
                let place = self.generics.component(class, ty, place).ok()?;
                ValuePlan::Elements(self.step(element?, place, depth).into())
            }
            (&ClassBody::Collection(style), _) if style != CollectionFlavor::ScalaMap => {
                let place = self.generics.element(style, place).ok()?;
                ValuePlan::Elements(self.step(element?, place, depth).into())
            }
            (&ClassBody::Map(style), &Kind::Map { key, value }) => {
                let [keys, values] = self.generics.entry(style, place).ok()?;
                ValuePlan::Entries(
                    [self.step(key, keys, depth), self.step(value, values, depth)].into(),
                )
            }
            _ => return None,
        })
    }

    fn fields(&mut self, id: Id, object: &'c ObjectBody) -> Vec<ObjectFieldPlan<'c>> {
        let graph = self.graph;
        let step = |(field, &id): (&'c ObjectField, &Id)| match &field.content {
            FieldContent::Raw(raw) => ObjectFieldPlan::Raw(*raw),
            FieldContent::Slot(ty) => {
                ObjectFieldPlan::Slot(self.step(id, self.generics.field(ty, Hints::default()), 0))
            }
        };
        object.fields.iter().zip(graph[id].kind.parts()).map(step).collect()
    }
}
