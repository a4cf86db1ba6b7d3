//! The order, the hash and the normalized keys of Flink's `TypeComparator`s.

use serde::Deserialize;
use serde_json::{Value as Json, json};
use typeloom::descriptor::Basic;
use typeloom::java::BigDecimal;
use typeloom::{Comparator, Key, Order, Row, TypeInformation, Value};

use crate::flink::{Bytes, Flink};
use crate::keys::{Case, leaves};
use crate::random::Random;
use crate::report::{Outcome, Report, same, same_each};
use crate::shape::Shape;
use crate::values::{Place, has_null_form};

const TYPES: usize = 400;

/// Types left out of the random keys, since they are known to differ from Flink. A decimal differs
/// only in front of another field.
const APART: [Basic; 5] =
    [Basic::Void, Basic::FloatValue, Basic::DoubleValue, Basic::NullValue, Basic::BigDecimal];

/// The key fields, each with whether it is ascending, and the length of the normalized key.
#[derive(Debug)]
struct Sorting {
    fields: Vec<String>,
    ascending: Vec<bool>,
    length: usize,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Compared {
    hashes: Vec<i32>,
    order: Vec<i8>,
    #[serde(flatten)]
    normalized: Option<Normalized>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Normalized {
    normalized: Vec<Bytes>,
    full_length: usize,
    prefix_only: bool,
    inverted: bool,
}

pub fn run(flink: &mut Flink, random: &mut Random, report: &mut Report) -> Outcome {
    let mut cases = leaves(random);
    cases.retain(|case| !matches!(case.shape, Shape::Leaf(b) if b != Basic::BigDecimal && APART.contains(&b)));
    for index in 0..TYPES {
        let shape = sortable(random, 1 + index % 3);
        let mut case = Case::new(index, shape, random, Place::InKey);
        share_first_fields(&mut case.values);
        cases.push(case);
    }
    let twins = flink.twins(cases.iter().map(|case| &case.shape))?;
    for (case, twin) in cases.iter_mut().zip(twins) {
        let sorting = sorting(random, &case.shape.descriptor());
        case.values.retain(|value| sorting.fields.iter().all(|path| reaches(value, path)));
        let outcome = check(flink, twin, case, &sorting, may_hide_null(&case.shape, &sorting));
        report.case(&case.name, (&case.shape, &sorting), outcome);
    }
    let cases = chosen();
    for ((case, field), twin) in cases.iter().zip(flink.twins(cases.iter().map(|c| &c.0.shape))?) {
        let descending =
            Sorting { fields: vec![(*field).into()], ascending: vec![false], length: 64 };
        report.case(&case.name, &case.shape, check(flink, twin, case, &descending, false));
    }
    Ok(())
}

/// Keys that the random ones leave out, each with its field.
fn chosen() -> Vec<(Case, &'static str)> {
    let case = |name: &str, shape, values| (Case { name: name.into(), shape, values }, "*");
    let pair = |name, first, value| {
        let shape = Shape::Tuple(vec![Shape::Leaf(first), Shape::Leaf(Basic::Int)]);
        case(name, shape, vec![Value::Tuple(vec![value, Value::Int(1)])])
    };
    let [float, double] = [Basic::FloatValue, Basic::DoubleValue].map(Shape::Leaf);
    let row = |value| Value::from(Row::new([value]));
    let nested = Shape::Row(vec![Shape::Row(vec![Shape::Leaf(Basic::Int)])]);
    let nulls = vec![row(Value::Null), row(row(Value::Null))];
    vec![
        (case("null-on-the-way", nested, nulls).0, "f0.f0"),
        case("FloatValue", float.clone(), [-1.0_f32, 0.0, 2.5].map(Value::from).into()),
        case("DoubleValue", double.clone(), [-1.0, 0.0, 2.5].map(Value::Double).into()),
        case("FloatValue-nan", float, [f32::NAN, 1.0].map(Value::from).into()),
        case("DoubleValue-zeros", double, [-0.0, 0.0].map(Value::Double).into()),
        case("NullValue-descending", Shape::Leaf(Basic::NullValue), vec![Value::Void]),
        pair("field-after-decimal", Basic::BigDecimal, BigDecimal::new(15, 1).into()),
        pair("field-that-may-be-null", Basic::Date, typeloom::java::Date(1).into()),
    ]
}

/// Picks a random sorting: up to three fields at any depth, none inside another, or else `*`.
fn sorting(random: &mut Random, info: &TypeInformation) -> Sorting {
    let mut fields: Vec<_> = info.field_names().into_iter().map(String::from).collect();
    for (path, mut ty) in fields.iter_mut().zip(info.field_types()) {
        while ty.is_composite_type() && random.one_in(2) {
            let index = random.below(ty.arity());
            *path += &format!(".{}", ty.field_names()[index]);
            ty = ty.field_types().remove(index);
        }
    }
    random.shuffle(&mut fields);
    fields.truncate(1 + random.below(3));
    if fields.is_empty() || random.one_in(3) {
        fields = vec!["*".into()];
    }
    let ascending = fields.iter().map(|_| !random.one_in(4)).collect();
    Sorting { fields, ascending, length: random.pick(&[1, 3, 8, 16, 64]) }
}

/// Whether there is no null on the way to a field.
fn reaches(value: &Value, path: &str) -> bool {
    let Some((step, rest)) = path.split_once('.') else { return !matches!(value, Value::Null) };
    let field = match value {
        Value::Row(row) => row.get(step),
        Value::Struct(instance) => instance.get(step),
        Value::Tuple(fields) => step[1..].parse().ok().and_then(|index: usize| fields.get(index)),
        _ => None,
    };
    field.is_some_and(|field| reaches(field, rest))
}

/// Whether typeloom allows for a null in a dynamic value where Flink's normalized key has none.
fn may_hide_null(shape: &Shape, sorting: &Sorting) -> bool {
    sorting.fields.iter().any(|path| path.contains('.'))
        || shape.has(&|part| match part {
            Shape::Tuple(fields) => sorting.fields != ["*"] || fields.iter().any(has_null_form),
            _ => matches!(part, Shape::Pojo(_)),
        })
}

fn sortable(random: &mut Random, depth: usize) -> Shape {
    let mut part = |random: &mut Random| match random.below(depth) {
        0 if random.one_in(10) => random.enumeration(),
        0 => Shape::Leaf(random.basic(|basic| !APART.contains(&basic))),
        _ => sortable(random, depth - 1),
    };
    match random.below(3) {
        0 => Shape::Tuple(random.several(1..=4, part)),
        1 => Shape::Row(random.several(1..=4, part)),
        _ => Shape::Pojo(random.class(0, &mut part)),
    }
}

/// Makes neighbours agree in one field, so that the others get to decide their order.
fn share_first_fields(values: &mut [Value]) {
    fn fields(value: &mut Value) -> &mut [Value] {
        match value {
            Value::Tuple(fields) => fields,
            Value::Row(row) => row.values_mut(),
            Value::Struct(instance) => instance.values_mut(),
            _ => &mut [],
        }
    }
    for (nth, pair) in values.chunks_exact_mut(2).enumerate() {
        let shared = fields(&mut pair[0]).to_vec();
        fields(&mut pair[1]).iter_mut().zip(shared).take(nth).for_each(|(own, to)| *own = to);
    }
}

fn check(
    flink: &mut Flink,
    twin: Json,
    case: &Case,
    &Sorting { ref fields, ref ascending, length }: &Sorting,
    may_hide_null: bool,
) -> Outcome {
    let (comparator, records) =
        case.comparator(&fields.iter().map(|f| &**f).collect::<Vec<_>>())?;
    let order = |&ascending| if ascending { Order::Ascending } else { Order::Descending };
    let comparator = comparator.with_orders(&ascending.iter().map(order).collect::<Vec<_>>())?;
    let theirs: Compared = flink.ask(json!({
        "ask": "comparator", "twin": twin, "records": records,
        "fields": fields, "ascending": ascending, "length": length,
    }))?;
    for keys in case.keys(&comparator, &records)? {
        let order = keys.iter().flat_map(|a| keys.iter().map(move |b| a.cmp(b) as i8));
        same_each("order", &order.collect::<Vec<_>>(), &theirs.order)?;
        // Flink's comparator takes the hash of an enum from the JVM, where it differs in each run.
        if !case.shape.has(&|part| matches!(part, Shape::Enum(..))) {
            let hashes: Vec<_> = keys.iter().map(Key::comparator_hash).collect();
            same_each("comparator's hash", &hashes, &theirs.hashes)?;
        }
        match &theirs.normalized {
            Some(theirs) => check_normalized(&comparator, &keys, length, theirs, may_hide_null)?,
            None => same("length of the normalized key", comparator.normalized_key_len(), Some(0))?,
        }
    }
    Ok(())
}

fn check_normalized(
    comparator: &Comparator<Value>,
    keys: &[Key<'_>],
    length: usize,
    theirs: &Normalized,
    may_hide_null: bool,
) -> Outcome {
    let full = comparator.normalized_key_len().unwrap_or(i32::MAX as usize);
    same("length of the normalized key", full, theirs.full_length)?;
    let length = length.min(full);
    let normalize = |key: &Key<'_>| {
        let mut bytes = vec![0; length];
        key.write_normalized(&mut bytes);
        Bytes(bytes)
    };
    let ours: Vec<_> = keys.iter().map(normalize).collect();
    same_each("normalized key", &ours, &theirs.normalized)?;
    same("inverted", comparator.inverts_normalized_key(), theirs.inverted)?;
    match comparator.is_normalized_key_prefix_only(length) {
        true if may_hide_null => Ok(()),
        ours => same("prefix only", ours, theirs.prefix_only),
    }
}
