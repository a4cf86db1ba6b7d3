//! The class and the slot of each part of a type, worked out once for all records.
//!
//! A plan only predicts each value, and never changes the result. If a record contains something
//! else, or if a place depends on the record, `read` and `write` plan that place when they reach
//! it.

use std::collections::HashMap;

use typeloom_core::backend::{Fault, Limits, Reader, Writer};
use typeloom_core::descriptor::{Basic, Graph, Id, Kind, Style as RecordStyle};

use crate::classes::{
    ClassBody, Classes, CollectionFlavor, DynamicShape, FieldContent, Generics, Hints, JavaClass,
    ObjectBody, ObjectField, ValueContext, ValuePrefix,
};
use crate::wire::{FIRST_NUMBER, NEW, Raw};

/// Collections that are nested deeper than this are not planned.
const MAX_DEPTH: usize = 16;

pub(crate) struct KryoPlan<'c> {
    pub root: PlacePlan<'c>,
    /// The field plans of each object type. Plans refer to them by index, since a class can contain
    /// itself.
    pub objects: Vec<Vec<ObjectFieldPlan<'c>>>,
}

/// The plan for one place in the type: the root, a field, an element, a key or a value.
pub(crate) struct PlacePlan<'c> {
    pub place: ValueContext<'c>,
    pub opening: Opening<'c>,
    /// The class of all values in this place, if they have just one.
    pub class: Option<&'c JavaClass>,
    pub expected: Option<Expected<'c>>,
}

/// What is written before each value in a place. For elements, the collection's header can change
/// it.
#[derive(Clone, Copy)]
pub(crate) struct Opening<'c> {
    pub slot: ValuePrefix<'c>,
    /// The bytes in front of a new object of the expected class, if they are always the same.
    pub start: Option<OpeningBytes>,
    /// The type of that object, if it is a leaf.
    pub leaf: Option<Basic>,
}

/// The bytes before a new object: a one-byte class tag, a marker, both or neither.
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

    /// Consumes these bytes if they come next, and returns whether they did.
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

    /// Creates a plan with no expected class, for a place that is reached while a record is read or
    /// written.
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
    /// Plans a field while a record is read or written. `hints` comes from `Generics::enter` for
    /// the object.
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

/// The class that a plan predicts for a place, with what is precomputed about it.
pub(crate) struct Expected<'c> {
    pub class: &'c JavaClass,
    pub body: &'c ClassBody,
    pub is_tracked: bool,
    /// Whether Kryo 2 keeps type arguments for the class. If so, the general code handles the start
    /// of each object.
    pub must_settle: bool,
    /// The name of the class as Kryo writes it.
    pub spelling: Vec<u8>,
    pub inside: ValuePlan<'c>,
}

/// The plan for the body of a value.
pub(crate) enum ValuePlan<'c> {
    Leaf(Basic),
    Enum,
    /// An object, by the index of its field plans in `KryoPlan::objects`.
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
    /// Creates the plan for values of the node `shape`. A dynamic part has no shape, and its plan
    /// predicts nothing.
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
    /// The index in `objects` of each record node. The node is enough as a key, since its name
    /// determines the class.
    indexes: HashMap<Id, usize>,
    objects: Vec<(Id, &'c ObjectBody)>,
}

impl<'c> KryoPlanner<'c, '_> {
    fn step(&mut self, id: Id, place: ValueContext<'c>, depth: usize) -> PlacePlan<'c> {
        // An error is ignored here. The first value in this place raises it again, with a path.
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
        // An array only passes its kept arguments on. They do not affect the place of its
        // components, so it can still be planned.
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
        // The descriptor of a class lists its constants and its fields in written order.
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
