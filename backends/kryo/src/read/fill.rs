//! Fills a target from a dynamic value. The rarer classes reach Rust types this way.

use typeloom_core::backend::{Layout, Limits, Reader, Scalar, Target};
use typeloom_core::descriptor::{Field, Kind};
use typeloom_core::{Error, ErrorKind, Result, Value};

use crate::wire::{are_convertible, convert};

#[inline]
pub(super) fn fill_scalar(
    target: Target<'_>,
    scalar: Scalar<'_>,
    r: &mut Reader<'_>,
) -> Result<()> {
    match target.layout() {
        Layout::Scalar(basic) if basic == scalar.basic() => target.scalar(scalar),
        _ if target.is_discarded() => Ok(()),
        Layout::Scalar(basic) if are_convertible(scalar.basic(), basic) => {
            target.scalar(convert(&scalar, basic)?)
        }
        Layout::Option => target.some(r, |inner, r| fill_scalar(inner, scalar.clone(), r)),
        _ => fill_other(target, &Value::from_scalar(scalar)),
    }
}

pub(super) fn fill(target: Target<'_>, value: &Value, r: &mut Reader<'_>) -> Result<()> {
    // The value was counted against the limits when it was read. No input is consumed here, so its
    // parts would otherwise all count as empty elements.
    let mut empty = Reader::new(&[], &Limits::NONE);
    empty.budget.depth = r.budget.depth;
    fill_parts(target, value, &mut empty)
}

fn fill_parts(target: Target<'_>, value: &Value, r: &mut Reader<'_>) -> Result<()> {
    let (graph, id) = target.node();
    let kind = &graph[id].kind;
    let field_count = graph.composite(id).map(|record| record.fields.len());
    match (value, target.layout(), kind) {
        _ if target.is_discarded() => Ok(()),
        (Value::Null, ..) => target.null(),
        (_, _, Kind::Foreign(_)) => fill_other(target, value),
        (Value::Instance(option), _, Kind::ScalaOption(_))
            if matches!(&*option.class, "scala.None$" | "scala.Some") =>
        {
            target.variant((&*option.class == "scala.Some").into(), r, |_, inner, r| {
                fill_parts(inner, &option.value, r)
            })
        }
        (Value::Instance(instance), Layout::Option, _) if instance.value == Value::Null => {
            target.null()
        }
        (_, Layout::Option, _) => target.some(r, |inner, r| fill_parts(inner, value, r)),
        (Value::Instance(instance), ..) => fill_parts(target, &instance.value, r),
        (Value::Bytes(bytes), Layout::Bytes, _) => {
            target.bytes(bytes.len(), &mut Reader::new(bytes, &Limits::NONE))
        }
        (Value::Bytes(bytes), Layout::Items, _) => {
            target.items(bytes.len(), r, |index, item, r| {
                fill_scalar(item, Scalar::Byte(bytes[index] as i8), r)
            })
        }
        (Value::List(items), Layout::Items, _) => {
            target.items(items.len(), r, |index, item, r| fill_parts(item, &items[index], r))
        }
        (Value::Map(entries), Layout::Entries, _) => {
            target.entries(entries.len(), r, |position, part, r| {
                let (key, value) = &entries[position / 2];
                fill_parts(part, [key, value][position % 2], r)
            })
        }
        (Value::Tuple(parts), Layout::Record, Kind::Record(record))
            if field_count == Some(parts.len()) && Field::are_unnamed(&record.fields) =>
        {
            target.record(r, |index, field, r| fill_parts(field, &parts[index], r))
        }
        (Value::Row(row), Layout::Row, Kind::Record(record))
            if field_count == Some(row.values().len()) =>
        {
            let is_by_name = row.names().is_some() && !Field::are_positional(&record.fields);
            target.row(row.kind(), r, |index, field, r| {
                if is_by_name {
                    fill_parts(
                        field,
                        row.get(&record.fields[index].name).ok_or_else(|| lacks_field("Row"))?,
                        r,
                    )
                } else {
                    fill_parts(field, &row.values()[index], r)
                }
            })
        }
        (Value::Struct(object), _, Kind::Record(record))
            if record.name == object.class() && field_count == Some(object.values().len()) =>
        {
            target.record(r, |index, field, r| {
                fill_parts(
                    field,
                    object
                        .get(&record.fields[index].name)
                        .ok_or_else(|| lacks_field(object.class()))?,
                    r,
                )
            })
        }
        (Value::Struct(object), _, Kind::Hierarchy(classes)) => match classes
            .members()
            .position(|&member| graph.name(member) == Some(object.class()))
        {
            Some(index) => target.variant(index, r, |_, member, r| fill_parts(member, value, r)),
            None => fill_other(target, value),
        },
        (Value::Enum(constant), _, Kind::Enum(all)) if constant.class() == Some(&all.name) => {
            match all.variants.iter().position(|own| own.name == constant.variant()) {
                Some(index) => target.variant(index, r, |_, _, _| Ok(())),
                None => fill_other(target, value),
            }
        }
        (Value::Left(inner) | Value::Right(inner), _, Kind::Either { .. }) => {
            target.variant(matches!(value, Value::Right(_)).into(), r, |_, side, r| {
                fill_parts(side, inner, r)
            })
        }
        _ => match value.as_scalar() {
            Some(scalar) => fill_scalar(target, scalar, r),
            None => fill_other(target, value),
        },
    }
}

/// Stores `value` if the target is a dynamic value, as it is for a part that stays in Kryo's
/// format. Any other target is a type mismatch.
#[cold]
fn fill_other(mut target: Target<'_>, value: &Value) -> Result<()> {
    if let Some(place) = target.get_mut::<Value>() {
        place.clone_from(value);
        return Ok(());
    }
    let (graph, id) = target.node();
    let wanted = match (graph.name(id), target.layout()) {
        (Some(name), _) if !name.is_empty() => format!("`{name}`"),
        (_, Layout::Scalar(basic)) => format!("`{}`", basic.name()),
        (_, Layout::Bytes) => "`byte[]`".into(),
        (_, Layout::Items) => "a collection".into(),
        (_, Layout::Entries) => "a map".into(),
        _ => "a tuple, a Row or an Either".into(),
    };
    let found = match value {
        Value::Struct(object) => format!("a `{}`", object.class()),
        Value::Enum(constant) => format!("a `{}`", constant.class().unwrap_or_default()),
        Value::List(_) | Value::Bytes(_) => "a collection or an array".into(),
        Value::Map(_) => "a map".into(),
        Value::Tuple(parts) => format!("a tuple of {}", parts.len()),
        _ => value.as_scalar().map_or("another kind of value".into(), |scalar| {
            format!("a `{}`", scalar.basic().name())
        }),
    };
    let message = format!(
        "found {found} where the type has {wanted}; give the place a type that holds it, or read the record as a dynamic value"
    );
    Err(Error::new(ErrorKind::InvalidData, message))
}

fn lacks_field(class: &str) -> Error {
    Error::invalid_data(format_args!("this `{class}` has no such field"))
}
