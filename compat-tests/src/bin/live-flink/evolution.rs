//! Verdicts on random changes to random types, and the values that come through them.

use serde::Deserialize;
use serde_json::{Value as Json, json};
use typeloom::descriptor::Basic;
use typeloom::{ExecutionConfig, Rules, Snapshot, Struct, Value, check_compatibility};

use crate::flink::{Bytes, Flink};
use crate::random::Random;
use crate::report::{Outcome, Report, same, same_each};
use crate::shape::{Class, Field, Shape, binary_name};
use crate::text::texts;
use crate::values::Place;

const PAIRS: usize = 500;

struct Case {
    name: String,
    old: Shape,
    new: Shape,
    values: Vec<Value>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Answer {
    old_snapshot: Bytes,
    new_snapshot: Bytes,
    verdict: String,
    values: Option<Vec<String>>,
    because: Option<String>,
}

pub fn run(flink: &mut Flink, random: &mut Random, report: &mut Report) -> Outcome {
    let cases: Vec<_> = (0..PAIRS).map(|index| random_case(random, index)).collect();
    let old = flink.twins(cases.iter().map(|case| &case.old))?;
    let new = flink.next_twins(cases.iter().map(|case| &case.new))?;
    for (case, twins) in cases.iter().zip(old.into_iter().zip(new)) {
        report.case(&case.name, (&case.old, &case.new), case.check(flink, twins));
    }
    for case in chosen(random) {
        let twins = (flink.twins([&case.old])?.remove(0), flink.twins([&case.new])?.remove(0));
        report.case(&case.name, (&case.old, &case.new), case.check(flink, twins));
    }
    Ok(())
}

fn random_case(random: &mut Random, index: usize) -> Case {
    if index.is_multiple_of(10) {
        let old = random.class(2, &mut |random| random.shape(0));
        let mut new = old.clone();
        let subclass = random.below(new.subclasses.len());
        new.subclasses[subclass].is_registered ^= true;
        return Case::new(index, Shape::Pojo(old), Shape::Pojo(new), random);
    }
    let old = random.nested(1 + index % 3);
    let mut new = old.clone();
    (0..=index % 2).for_each(|_| change(random, &mut new));
    Case::new(index, old, new, random)
}

/// Changes that affect only the class path, and show in no snapshot of the new type.
fn chosen(random: &mut Random) -> [Case; 3] {
    let field = |name: &str, shape| Field { name: name.into(), shape, is_primitive: false };
    let class = |name: &str, fields, subclasses, is_registered| Class {
        name: name.into(),
        fields,
        subclasses,
        is_registered,
    };
    let base = |more: Option<Field>, subclass: Option<(Basic, bool)>| {
        let subclass = subclass.map(|(basic, is_registered)| {
            class("Sub", vec![field("own", Shape::Leaf(basic))], vec![], is_registered)
        });
        let fields = [field("id", Shape::Leaf(Basic::Int))].into_iter().chain(more).collect();
        Shape::Pojo(class("Base", fields, subclass.into_iter().collect(), false))
    };
    let color = field("color", Shape::Enum("Color".into(), vec!["RED".into()]));
    let own = [("id", Value::Int(1)), ("own", Value::Int(2))];
    [
        Case::new(
            "subclass-deleted",
            base(None, Some((Basic::Int, true))),
            base(None, None),
            random,
        ),
        Case::new("field-and-its-class-deleted", base(Some(color), None), base(None, None), random),
        Case {
            name: "unregistered-subclass-changed".into(),
            old: base(None, Some((Basic::Int, false))),
            new: base(None, Some((Basic::String, false))),
            values: vec![Struct::new(binary_name("Sub"), own).into()],
        },
    ]
}

/// Changes one part of a shape.
fn change(random: &mut Random, shape: &mut Shape) {
    let stays_here = random.one_in(if matches!(shape, Shape::Pojo(_)) { 2 } else { 8 });
    let mut parts = shape.parts_mut();
    if !parts.is_empty() && !stays_here {
        let index = random.below(parts.len());
        change(random, parts.swap_remove(index));
        return settle(shape);
    }
    match (random.below(8), &mut *shape) {
        (0, Shape::Enum(name, _) | Shape::Pojo(Class { name, .. })) if random.one_in(2) => {
            *name = random.fresh_name("Renamed");
        }
        (1, Shape::Enum(_, variants)) if variants.len() > 1 => drop(variants.pop()),
        (2..5, Shape::Enum(_, variants)) => random.shuffle(variants),
        (_, Shape::Enum(_, variants)) => {
            variants.insert(random.below(variants.len() + 1), random.fresh_name("added"));
        }
        (_, Shape::Pojo(class)) => change_class(random, class),
        (_, Shape::Tuple(fields) | Shape::Row(fields)) if fields.len() < 25 => {
            fields.push(Shape::Leaf(Basic::Int));
        }
        (_, Shape::List(element)) => *shape = Shape::Array(element.clone()),
        (_, Shape::Declared(collection)) => *shape = (**collection).clone(),
        _ => *shape = random.shape(0),
    }
}

/// Unwraps a `Declared` collection whose changed elements can no longer be declared in Java, so
/// that it gets a factory.
fn settle(shape: &mut Shape) {
    if let (None, Shape::Declared(collection)) = (crate::java::declaration(shape), &*shape) {
        *shape = (**collection).clone();
    }
}

fn change_class(random: &mut Random, class: &mut Class) {
    let subclass = random.below(class.subclasses.len().max(1));
    match (random.below(8), class.subclasses.get_mut(subclass)) {
        (0..3, Some(subclass)) if subclass.is_registered => change_class(random, subclass),
        (3, Some(_)) => class.subclasses.reverse(),
        (4, _) => {
            let added = random.class(0, &mut |random| random.shape(0));
            class.subclasses.insert(subclass, Class { is_registered: true, ..added });
        }
        (5 | 6, _) if class.fields.len() > 1 => {
            class.fields.remove(random.below(class.fields.len()));
        }
        _ => {
            let shape = random.shape(1);
            class.fields.push(Field { is_primitive: false, ..random.field(shape) });
        }
    }
}

impl Case {
    fn new(name: impl ToString, old: Shape, new: Shape, random: &mut Random) -> Self {
        let values = random.several(8..=8, |random| random.value(&old, Place::NotNull));
        Self { name: name.to_string(), old, new, values }
    }

    fn check(&self, flink: &mut Flink, (old_twin, new_twin): (Json, Json)) -> Outcome {
        let config = ExecutionConfig::new();
        let old = self.old.descriptor().create_serializer(&config)?;
        let new = self.new.descriptor().create_serializer(&config)?;
        let records = Bytes::write_each(&old, &self.values)?;
        let answer: Answer = flink.ask(
            json!({"ask": "evolution", "old": old_twin, "new": new_twin, "records": records}),
        )?;

        let stored = Snapshot::from_flink(&answer.old_snapshot.0)?;
        for current in [Snapshot::from_flink(&answer.new_snapshot.0)?, new.snapshot()] {
            let ours = check_compatibility(&stored, &current, Rules::Flink);
            same("verdict", ours.verdict().to_string(), answer.verdict.clone()).map_err(
                |error| {
                    format!(
                        "{error} ({})\n{ours}",
                        answer.because.as_deref().unwrap_or("no exception")
                    )
                },
            )?;
        }
        let Some(theirs) = answer.values else { return Ok(()) };
        let restored = new.restore(&stored)?;
        let ours = Bytes::read_each(&records, |record| restored.deserialize(record))?;
        same_each("restored values", &texts(&self.new, &ours), &theirs)
    }
}
