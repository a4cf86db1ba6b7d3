//! Schemas that refer to the named types of other schemas.

use std::collections::{HashMap, HashSet};

use serde_json::Value as Json;
use typeloom_core::Result;

use super::Schema;
use super::parse::{
    JsonObject, defined_name, full_name, invalid, namespace_of, parse_json, primitive,
};

/// Returns the last of `schemas` as a self-contained JSON text. Each named type that it uses from
/// the other schemas, which may come in any order, is defined at its first use.
///
/// ```
/// let id = r#"{"type": "fixed", "name": "shop.Id", "size": 16}"#;
/// let ids = typeloom::avro::inline_references(&[id, r#"{"type": "array", "items": "shop.Id"}"#])?;
/// assert!(ids.contains("fixed"));
/// # Ok::<(), typeloom::Error>(())
/// ```
///
/// # Errors
///
/// `schemas` is empty, a schema is invalid, or a name has no definition or two different ones.
pub fn inline_references(schemas: &[&str]) -> Result<String> {
    if let [only] = schemas {
        return Schema::parse(only).map(|schema| schema.json);
    }
    let mut all: Vec<Json> = schemas.iter().map(|text| parse_json(text)).collect::<Result<_>>()?;
    let mut definitions = HashMap::new();
    all.iter_mut().try_for_each(|json| gather(json, "", &mut definitions))?;
    let mut root = all.pop().ok_or_else(|| invalid("is missing"))?;
    Inliner { definitions, written: HashSet::new() }.inline(&mut root, "", 0)?;
    Schema::parse(&root.to_string()).map(|schema| schema.json)
}

/// The types directly inside a schema.
fn parts(json: &mut Json) -> Vec<&mut Json> {
    let entries = match json {
        Json::Array(branches) => return branches.iter_mut().collect(),
        Json::Object(object) => object,
        _ => return vec![],
    };
    let kind = entries.get("type").and_then(Json::as_str);
    let key = match kind {
        Some("record" | "error") => "fields",
        Some("array") => "items",
        Some("map") => "values",
        Some("enum" | "fixed") => return vec![],
        _ => "type",
    };
    match (key, entries.get_mut(key)) {
        ("fields", Some(Json::Array(fields))) => {
            fields.iter_mut().filter_map(|field| field.get_mut("type")).collect()
        }
        (_, part) => Vec::from_iter(part),
    }
}

/// Moves each definition to `definitions`, and leaves its full name in its place.
fn gather(
    json: &mut Json,
    enclosing: &str,
    definitions: &mut HashMap<String, JsonObject>,
) -> Result<()> {
    let name = json.as_object().and_then(|object| defined_name(object, enclosing));
    let namespace = name.as_deref().map_or(enclosing, namespace_of);
    parts(json).into_iter().try_for_each(|part| gather(part, namespace, definitions))?;
    let (Some(name), Json::Object(object)) = (&name, &mut *json) else { return Ok(()) };
    object.insert("name".into(), name.rsplit('.').next().into());
    object.insert("namespace".into(), namespace.into());
    if definitions.insert(name.clone(), object.clone()).is_some_and(|earlier| earlier != *object) {
        return Err(invalid(format_args!("has two different definitions of `{name}`")));
    }
    // The leading dot keeps a name without a namespace from inheriting the enclosing one.
    *json = if namespace.is_empty() { format!(".{name}") } else { name.clone() }.into();
    Ok(())
}

/// Replaces the first reference to each named type with its definition.
struct Inliner {
    definitions: HashMap<String, JsonObject>,
    written: HashSet<String>,
}

impl Inliner {
    fn inline(&mut self, json: &mut Json, enclosing: &str, depth: usize) -> Result<()> {
        const MAX_DEPTH: usize = 200;
        if depth > MAX_DEPTH {
            return Err(invalid(format_args!("nests more than {MAX_DEPTH} types")));
        }
        let mut namespace = enclosing.to_owned();
        if let Some(name) = json.as_str().filter(|name| primitive(name).is_none()) {
            let candidates = [full_name(name, enclosing), name.into()];
            let Some(name) =
                candidates.into_iter().find(|name| self.definitions.contains_key(name))
            else {
                return Ok(());
            };
            namespace = namespace_of(&name).into();
            *json = if self.written.insert(name.clone()) {
                self.definitions[&name].clone().into()
            } else {
                name.into()
            };
        }
        let is_wrapper = json.get("type").and_then(Json::as_str).is_some_and(|kind| {
            primitive(kind).is_none()
                && !["record", "error", "enum", "fixed", "array", "map"].contains(&kind)
        });
        if is_wrapper {
            // Java accepts a name as the value of "type", but not the definition that would replace
            // it, so the wrapping object is removed.
            *json = json["type"].take();
            return self.inline(json, &namespace, depth + 1);
        }
        parts(json).into_iter().try_for_each(|part| self.inline(part, &namespace, depth + 1))
    }
}
