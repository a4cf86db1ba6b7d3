//! The default values of fields, which a schema holds as JSON.

use serde_json::{Value as Json, json};
use typeloom_core::backend::{Contents, Limits, Parts, Scalar, Source, Writer};
use typeloom_core::descriptor::{Field, Id, Kind};
use typeloom_core::{Error, Result, TypeInformation};

use super::from_descriptor::{Leaves, is_map_key};
use super::naming::{Naming, identifiers};
use super::{Schema, Ty, Type};
use crate::datum::{Datum, Dialect, to_datum};
use crate::mismatch;

/// The default of a derived struct's field, if it has one that Avro can state.
pub fn default_json(
    shape: &TypeInformation,
    field: &Field<Id>,
    in_row: bool,
    leaves: Leaves,
) -> Option<Json> {
    if in_row {
        return Some(Json::Null);
    }
    // Opening a value takes a writer for its limits, though nothing is written here.
    let to_json = |source: Source<'_>| {
        to_json(source, leaves.of(field), &mut Writer::new(&mut Vec::new(), &Limits::NONE)).ok()
    };
    let implied = || shape.graph().0.is_optional(field.ty).then_some(Json::Null);
    Source::of_default(shape, field, to_json).unwrap_or_else(implied)
}

/// Converts a value to the JSON of an Avro default. A default must belong to a union's first
/// branch, so this fails for `Some` and for later variants with data.
fn to_json(source: Source<'_>, leaves: Leaves, w: &mut Writer<'_>) -> Result<Json> {
    let (graph, id) = source.node();
    let mut json = Json::Null;
    source.open(w, |contents, w| {
        json = match (&graph[id].kind, contents) {
            (_, Contents::Option(None)) => Json::Null,
            (_, Contents::Scalar(scalar)) => scalar_json(scalar, leaves)?,
            (Kind::Array { .. }, Contents::Bytes(bytes)) => bytes_json(bytes),
            (Kind::Record(record), Contents::Record(parts)) => {
                record_json(&record.fields, parts, leaves, w)?
            }
            (Kind::Enum(all), Contents::Variant(0, parts)) if all.has_data() => {
                record_json(&all.variants[0].fields, parts, leaves, w)?
            }
            (Kind::Enum(all), Contents::Variant(index, _)) if !all.has_data() => {
                json!(
                    identifiers(all.variants.iter().map(|variant| &*variant.name), Naming::ByField)
                        .get(*index)
                )
            }
            (Kind::Map { key, .. }, Contents::Entries(entries)) if entries.count() == 0 => {
                if is_map_key(graph, *key) {
                    json!({})
                } else {
                    json!([])
                }
            }
            (_, Contents::Items(items)) => Json::Array(parts_json(items, |_| leaves, w)?),
            _ => return Err(mismatch()),
        };
        Ok(())
    })?;
    Ok(json)
}

fn parts_json(
    parts: &Parts<'_>,
    leaves: impl Fn(usize) -> Leaves,
    w: &mut Writer<'_>,
) -> Result<Vec<Json>> {
    let mut all = Vec::new();
    parts.write(w, |index, source, w| {
        to_json(source, leaves(index), w).map(|json| all.push(json))
    })?;
    Ok(all)
}

fn record_json(
    fields: &[Field<Id>],
    parts: &Parts<'_>,
    leaves: Leaves,
    w: &mut Writer<'_>,
) -> Result<Json> {
    let names = identifiers(fields.iter().map(|field| &*field.name), Naming::ByField);
    Ok(Json::Object(
        names.into_iter().zip(parts_json(parts, |index| leaves.of(&fields[index]), w)?).collect(),
    ))
}

fn scalar_json(scalar: &Scalar<'_>, leaves: Leaves) -> Result<Json> {
    let own = leaves.schema(scalar.basic()).ok_or_else(mismatch)?;
    let schema = Schema::parse(&own.get(0).unwrap_or(&own).to_string())?;
    Ok(match to_datum(&schema[schema.root], scalar).ok_or_else(mismatch)? {
        Datum::Null => Json::Null,
        Datum::Boolean(value) => json!(value),
        Datum::Long(value) => json!(value),
        Datum::Double(value) => serde_json::Number::from_f64(value).ok_or_else(mismatch)?.into(),
        Datum::Float(value) => {
            serde_json::Number::from_f64(value.into()).ok_or_else(mismatch)?.into()
        }
        Datum::Text(text) => json!(text),
        Datum::Bytes(bytes) => bytes_json(&bytes),
    })
}

/// Encodes bytes as Avro's JSON does: as a string whose code points are the byte values.
fn bytes_json(bytes: &[u8]) -> Json {
    Json::String(bytes.iter().map(|&byte| char::from(byte)).collect())
}

/// Writes a default as a datum.
pub fn write_default(
    schema: &Schema,
    avro: Dialect,
    ty: Ty,
    json: &Json,
    w: &mut Writer<'_>,
) -> Result<()> {
    let start = w.offset();
    w.budget.enter()?;
    let node = &schema[ty];
    let misfit = || {
        Error::invalid_type(format_args!("the default {json} is not of the type {}", node.label()))
    };
    let put = |datum: Option<Datum<'_>>, w: &mut Writer<'_>| {
        Ok(avro.put(node, &datum.ok_or_else(misfit)?, w)?)
    };
    let number = || json.as_f64().or_else(|| json.as_str()?.parse().ok());
    match (&node.ty, json) {
        (Type::Null, Json::Null) => Ok(()),
        (Type::Boolean, _) => put(json.as_bool().map(Datum::Boolean), w),
        (Type::Int | Type::Long, _) => put(json.as_i64().map(Datum::Long), w),
        (Type::Float, _) => put(number().map(|value| Datum::Float(value as f32)), w),
        (Type::Double, _) => put(number().map(Datum::Double), w),
        (Type::String, Json::String(text)) => put(Some(Datum::Text(text.into())), w),
        (Type::Bytes | Type::Fixed(_), Json::String(text)) => {
            let bytes: Option<Vec<u8>> = text.chars().map(|c| c.try_into().ok()).collect();
            put(bytes.map(|bytes| Datum::Bytes(bytes.into())), w)
        }
        (Type::Enum { symbols, .. }, _) => Ok(avro
            .put_index(symbols.iter().position(|symbol| json == symbol).ok_or_else(misfit)?, w)?),
        (Type::Array(item), Json::Array(items)) => avro.put_blocks(items.len(), w, |w| {
            items.iter().try_for_each(|json| write_default(schema, avro, *item, json, w))
        }),
        (Type::Map(value), Json::Object(entries)) => avro.put_blocks(entries.len(), w, |w| {
            entries.iter().try_for_each(|(key, json)| {
                avro.put_bytes(key.as_bytes(), w)?;
                write_default(schema, avro, *value, json, w)
            })
        }),
        (Type::Record(fields), Json::Object(given)) => fields.iter().try_for_each(|field| {
            let json = given.get(&field.name).or(field.default.as_ref()).ok_or_else(misfit)?;
            write_default(schema, avro, field.ty, json, w)
        }),
        (Type::Union(branches), _) => {
            let mut limits = Limits::default();
            limits.depth = w.budget.depth;
            let candidates =
                branches.iter().enumerate().filter(|(_, branch)| schema.is_of_kind(**branch, json));
            // A string such as "NaN" is taken as a float only if no other branch accepts it.
            let mut candidates = Vec::from_iter(candidates);
            let is_float = |ty: Ty| matches!(schema[ty].ty, Type::Float | Type::Double);
            candidates.sort_by_key(|&(_, &branch)| json.is_string() && is_float(branch));
            let mut attempts = candidates.into_iter().filter_map(|(index, &branch)| {
                let mut bytes = Vec::new();
                let mut attempt = Writer::new(&mut bytes, &limits);
                avro.put_index(index, &mut attempt).ok()?;
                write_default(schema, avro, branch, json, &mut attempt).ok()?;
                attempt.finish().ok().map(|()| bytes)
            });
            Ok(w.put(&attempts.next().ok_or_else(misfit)?)?)
        }
        _ => Err(misfit()),
    }?;
    w.budget.leave();
    Ok(w.budget.element(start, w.offset())?)
}
