//! Converts a `Source` to a dynamic value. The rarer classes are written this way.

use typeloom_core::backend::{Contents, Fault, Limits, Parts, Scalar, Source, Writer};
use typeloom_core::descriptor::{Field, Kind, Style};
use typeloom_core::{Enum, Error, ErrorKind, Instance, Result, Row, Struct, Value};

use crate::classes::{EITHER, SET};

pub(super) fn to_value(source: Source<'_>, w: &Writer<'_>) -> Result<Value> {
    // No bytes are written here, so under the usual limits every part would count as an empty
    // element.
    let mut nothing = Vec::new();
    let mut unlimited = Writer::new(&mut nothing, &Limits::NONE);
    unlimited.budget.depth = w.budget.depth;
    parts_to_value(source, &mut unlimited)
}

fn parts_to_value(source: Source<'_>, w: &mut Writer<'_>) -> Result<Value> {
    let (graph, id) = source.node();
    let kind = &graph[id].kind;
    if source.is_null() {
        return Ok(Value::Null);
    }
    if let Kind::Foreign(part) = kind {
        return source.get::<Value>().cloned().ok_or_else(|| {
            let message = format!("Kryo writes a type from its descriptor, and `{}` has none; derive `TypeInfo` for it", part.name);
            Error::new(ErrorKind::Unsupported, message)
        });
    }
    let values = |parts: &Parts<'_>, w: &mut Writer<'_>| {
        let mut values = Vec::new();
        parts
            .write(w, |_, part, w| parts_to_value(part, w).map(|value| values.push(value)))
            .map(|()| values)
    };
    let mut value = Value::Null;
    source.open(w, |contents, w| {
        value = match (contents, kind) {
            (Contents::Scalar(Scalar::Utf16(units)), _) => {
                String::from_utf16(units).map_err(|_| Fault::LoneSurrogate)?.into()
            }
            (Contents::Scalar(scalar), _) => Value::from_scalar(scalar.clone()),
            (Contents::Bytes(bytes), _) => bytes.to_vec().into(),
            (Contents::Option(Some(inner)), _) => parts_to_value(*inner, w)?,
            (Contents::Items(items), Kind::Set(_)) => {
                Instance::new(SET, values(items, w)?.into()).into()
            }
            (Contents::Items(items), _) => values(items, w)?.into(),
            (Contents::Entries(entries), _) => {
                let mut parts = values(entries, w)?.into_iter();
                Value::Map(std::iter::from_fn(|| parts.next().zip(parts.next())).collect())
            }
            (Contents::Record(fields), Kind::Record(record))
                if record.style == Style::Pojo || !Field::are_unnamed(&record.fields) =>
            {
                Struct::new(
                    &record.name,
                    record.fields.iter().map(|field| &field.name).zip(values(fields, w)?),
                )
                .into()
            }
            (Contents::Record(fields), Kind::Record(record)) if !record.name.is_empty() => {
                Instance::new(&*record.name, Value::Tuple(values(fields, w)?)).into()
            }
            (Contents::Record(fields), _) => Value::Tuple(values(fields, w)?),
            (Contents::Row(kind, fields), _) => {
                Row::new(values(fields, w)?).with_kind(*kind).into()
            }
            (Contents::Variant(index, _), Kind::Enum(all)) => {
                Enum::constant(&all.name, &all.variants[*index].name).into()
            }
            (Contents::Variant(index, fields), _) => {
                match (kind, index, values(fields, w)?.pop()) {
                    (Kind::ScalaOption(_), _, None) => {
                        Instance::new("scala.None$", Value::Null).into()
                    }
                    (Kind::ScalaOption(_), _, Some(inner)) => {
                        Instance::new("scala.Some", inner).into()
                    }
                    (&Kind::Either { scala, .. }, _, Some(inner)) => {
                        let side = if *index == 0 {
                            Value::Left(inner.into())
                        } else {
                            Value::Right(inner.into())
                        };
                        if scala { Instance::new(EITHER, side).into() } else { side }
                    }
                    (_, _, member) => member.unwrap_or_default(),
                }
            }
            _ => Value::Null,
        };
        Ok(())
    })?;
    Ok(value)
}
