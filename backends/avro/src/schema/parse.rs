//! Parses a schema as leniently as Java's file reader does: names and defaults are not validated,
//! and unknown or malformed logical types are ignored.

use std::collections::{HashMap, HashSet};
use std::fmt::Display;

use serde::Deserialize;
use serde_json::{Map, Value as Json};
use typeloom_core::{Error, Result};

use super::{Field, Logical, MICRO, MILLI, Node, Schema, Ty, Type, simple_name};

/// How deep the JSON may nest. A record inside a record takes three levels.
const MAX_DEPTH: usize = 400;

pub(super) type JsonObject = Map<String, Json>;

pub(super) fn invalid(problem: impl Display) -> Error {
    Error::invalid_type(format_args!("the Avro schema {problem}"))
}

impl Schema {
    /// Reads a schema as Java's file reader does.
    ///
    /// # Errors
    ///
    /// `text` is not the JSON of a valid Avro schema.
    pub fn parse(text: &str) -> Result<Self> {
        let json = parse_json(text)?;
        let map_key = Node { ty: Type::String, ..Node::default() };
        let mut parser = SchemaParser {
            nodes: vec![map_key],
            named: HashMap::new(),
            definitions: HashMap::new(),
        };
        let root = parser.schema(&json, "")?;
        let undefined = parser.named.iter().filter(|(_, ty)| !parser.definitions.contains_key(ty));
        if let Some(name) = undefined.map(|(name, _)| name).min() {
            return Err(invalid(format_args!(
                "does not define `{name}`; give the schema that does along with it"
            )));
        }
        let mut schema = Self { json: text.into(), nodes: parser.nodes, root };
        schema.check_unions()?;
        schema.drop_misfit_defaults();
        Ok(schema)
    }

    fn check_unions(&self) -> Result<()> {
        for node in &self.nodes {
            let Type::Union(branches) = &node.ty else { continue };
            if branches.iter().any(|&branch| matches!(self[branch].ty, Type::Union(_))) {
                return Err(invalid("has a union directly inside a union"));
            }
            check_distinct("branch", branches.iter().map(|&branch| self[branch].label()))?;
        }
        Ok(())
    }

    fn drop_misfit_defaults(&mut self) {
        for ty in 0..self.nodes.len() {
            let Type::Record(fields) = &self[ty].ty else { continue };
            let fits = |field: &Field| {
                field.default.as_ref().is_some_and(|json| self.is_of_kind(field.ty, json))
            };
            let fitting: Vec<_> = fields.iter().map(fits).collect();
            if let Type::Record(fields) = &mut self.nodes[ty].ty {
                fields
                    .iter_mut()
                    .zip(fitting)
                    .filter(|(_, fits)| !fits)
                    .for_each(|(field, _)| field.default = None);
            }
        }
    }

    /// Whether `json` is the right kind of JSON value for `ty`. Its contents are not checked.
    pub(super) fn is_of_kind(&self, ty: Ty, json: &Json) -> bool {
        match &self[ty].ty {
            Type::Null => json.is_null(),
            Type::Boolean => json.is_boolean(),
            Type::Int | Type::Long => json.is_i64(),
            Type::Float | Type::Double => json.is_number() || json.is_string(),
            Type::Bytes | Type::String | Type::Fixed(_) | Type::Enum { .. } => json.is_string(),
            Type::Array(_) => json.is_array(),
            Type::Map(_) | Type::Record(_) => json.is_object(),
            Type::Union(branches) => branches.iter().any(|&branch| self.is_of_kind(branch, json)),
        }
    }
}

/// Parses JSON that may contain comments, which Java's schema parser accepts.
pub(super) fn parse_json(text: &str) -> Result<Json> {
    let mut bytes = text.as_bytes().to_vec();
    let mut at = 0;
    let mut depth = 0usize;
    let mut in_string = false;
    while let Some(rest) = text.as_bytes().get(at..).filter(|rest| !rest.is_empty()) {
        let mut len = 1;
        match (rest, in_string) {
            ([b'"', ..], _) => in_string = !in_string,
            ([b'\\', ..], true) => len = 2,
            ([b'[' | b'{', ..], false) if depth == MAX_DEPTH => {
                return Err(invalid(format_args!("nests more than {MAX_DEPTH} deep")));
            }
            ([b'[' | b'{', ..], false) => depth += 1,
            ([b']' | b'}', ..], false) => depth = depth.saturating_sub(1),
            ([b'/', kind @ (b'/' | b'*'), ..], false) => {
                let end = if *kind == b'/' { "\n" } else { "*/" };
                len = text[at + 2..].find(end).map_or(rest.len(), |found| 2 + found + end.len());
                // Replacing the comment with spaces keeps the line and column of an error correct.
                bytes[at..at + len]
                    .iter_mut()
                    .filter(|byte| **byte != b'\n')
                    .for_each(|byte| *byte = b' ');
            }
            _ => {}
        }
        at += len;
    }
    let mut deserializer = serde_json::Deserializer::from_slice(&bytes);
    deserializer.disable_recursion_limit();
    let json =
        Json::deserialize(&mut deserializer).and_then(|json| deserializer.end().map(|()| json));
    json.map_err(|error| invalid(format_args!("is not JSON: {error}")))
}

pub(super) fn primitive(name: &str) -> Option<Type> {
    Some(match name {
        "null" => Type::Null,
        "boolean" => Type::Boolean,
        "int" => Type::Int,
        "long" => Type::Long,
        "float" => Type::Float,
        "double" => Type::Double,
        "bytes" => Type::Bytes,
        "string" => Type::String,
        _ => return None,
    })
}

pub(super) fn full_name(name: &str, namespace: &str) -> String {
    match name.rsplit_once('.') {
        Some(("", simple)) => simple.into(),
        None if !namespace.is_empty() => format!("{namespace}.{name}"),
        _ => name.into(),
    }
}

pub(super) fn namespace_of(full_name: &str) -> &str {
    full_name.rsplit_once('.').map_or("", |(namespace, _)| namespace)
}

/// The full name of the type that `object` defines, if it defines a named one. An empty `namespace`
/// means no namespace, and only a missing one inherits `enclosing`.
pub(super) fn defined_name(object: &JsonObject, enclosing: &str) -> Option<String> {
    let text = |key| object.get(key).and_then(Json::as_str);
    let name = text("name")
        .filter(|_| matches!(text("type"), Some("record" | "error" | "enum" | "fixed")))?;
    Some(full_name(name, text("namespace").unwrap_or(enclosing)))
}

struct SchemaParser<'a> {
    nodes: Vec<Node>,
    /// The node of each full name seen so far. A name may be used before it is defined.
    named: HashMap<String, Ty>,
    definitions: HashMap<Ty, &'a JsonObject>,
}

impl<'a> SchemaParser<'a> {
    fn schema(&mut self, json: &'a Json, namespace: &str) -> Result<Ty> {
        let object = match json {
            Json::String(name) => return Ok(self.by_name(name, None, namespace)),
            Json::Array(branches) => {
                let branches = branches.iter().map(|branch| self.schema(branch, namespace));
                let union = Type::Union(branches.collect::<Result<_>>()?);
                return Ok(self.add(union, None));
            }
            Json::Object(object) => object,
            _ => return Err(invalid(format_args!("has {json} in place of a type"))),
        };
        let kind = required(object, "type")?;
        let collection = match kind.as_str() {
            Some("record" | "error" | "enum" | "fixed") => {
                return self.definition(object, namespace);
            }
            Some("array") => Type::Array(self.schema(required(object, "items")?, namespace)?),
            Some("map") => Type::Map(self.schema(required(object, "values")?, namespace)?),
            Some(name) => return Ok(self.by_name(name, Some(object), namespace)),
            // Java rejects a nested schema as the value of "type", but other libraries write it.
            None => return self.schema(kind, namespace),
        };
        Ok(self.add(collection, None))
    }

    fn add(&mut self, ty: Type, attributes: Option<&JsonObject>) -> Ty {
        let logical = attributes.and_then(|attributes| logical(&ty, attributes));
        self.nodes.push(Node { ty, logical, ..Node::default() });
        self.nodes.len() - 1
    }

    fn by_name(&mut self, name: &str, attributes: Option<&JsonObject>, namespace: &str) -> Ty {
        if let Some(ty) = primitive(name) {
            return self.add(ty, attributes);
        }
        let full = full_name(name, namespace);
        let is_defined = |ty: &&Ty| self.definitions.contains_key(ty);
        let known =
            [&*full, name].into_iter().find_map(|name| self.named.get(name).filter(is_defined));
        known.copied().unwrap_or_else(|| self.place_of(full))
    }

    /// Returns the node of a named type, and adds a placeholder if the name is new.
    fn place_of(&mut self, full_name: String) -> Ty {
        *self.named.entry(full_name).or_insert_with_key(|name| {
            self.nodes.push(Node { name: name.clone(), ..Node::default() });
            self.nodes.len() - 1
        })
    }

    fn definition(&mut self, object: &'a JsonObject, enclosing: &str) -> Result<Ty> {
        let name = defined_name(object, enclosing)
            .ok_or_else(|| invalid("has a record, an enum or a fixed with no name"))?;
        let id = self.place_of(name.clone());
        match self.definitions.insert(id, object) {
            Some(earlier) if earlier == object => return Ok(id),
            Some(_) => return Err(invalid(format_args!("defines `{name}` twice"))),
            None => {}
        }
        let ty = match required(object, "type")?.as_str() {
            Some("enum") => enumeration(object),
            Some("fixed") => fixed(object),
            _ => self.record(object, namespace_of(&name)),
        };
        let ty = ty.map_err(|error| error.in_field(simple_name(&name)))?;
        let qualified = |alias| full_name(alias, namespace_of(&name));
        let aliases = texts(object, "aliases").map(qualified).collect();
        let holds_newtype = object.contains_key("org.apache.avro.rust.union_of_records");
        self.nodes[id] = Node {
            logical: logical(&ty, object),
            ty,
            name,
            aliases,
            doc: doc(object),
            holds_newtype,
        };
        Ok(id)
    }

    fn record(&mut self, object: &'a JsonObject, namespace: &str) -> Result<Type> {
        let list = required(object, "fields")?
            .as_array()
            .ok_or_else(|| invalid("has `fields` that are no array"))?;
        let mut fields = Vec::new();
        for field in list {
            let named =
                field.as_object().and_then(|field| Some((field, field.get("name")?.as_str()?)));
            let (field, name) = named.ok_or_else(|| invalid("has a field with no name"))?;
            let ty = required(field, "type").and_then(|ty| self.schema(ty, namespace));
            fields.push(Field {
                name: name.into(),
                aliases: texts(field, "aliases").map(String::from).collect(),
                doc: doc(field),
                ty: ty.map_err(|error| error.in_field(name))?,
                default: field.get("default").cloned(),
            });
        }
        check_distinct("field", fields.iter().map(|field| &*field.name))?;
        Ok(Type::Record(fields))
    }
}

fn enumeration(object: &JsonObject) -> Result<Type> {
    let symbols = Vec::<String>::deserialize(required(object, "symbols")?);
    let symbols = symbols.map_err(|_| invalid("has `symbols` that are no array of strings"))?;
    check_distinct("symbol", symbols.iter().map(String::as_str))?;
    Ok(Type::Enum {
        symbols,
        default: object.get("default").and_then(Json::as_str).map(String::from),
    })
}

fn fixed(object: &JsonObject) -> Result<Type> {
    let size = size(required(object, "size")?)
        .ok_or_else(|| invalid("has a `size` that is no number of bytes"))?;
    Ok(Type::Fixed(size))
}

/// Parses a non-negative number that fits in a Java `int`.
fn size(json: &Json) -> Option<usize> {
    i32::try_from(json.as_u64()?).ok()?.try_into().ok()
}

fn logical(ty: &Type, attributes: &JsonObject) -> Option<Logical> {
    Some(match (attributes.get("logicalType")?.as_str()?, ty) {
        ("decimal", Type::Bytes | Type::Fixed(_)) => {
            let precision = size(attributes.get("precision")?)?;
            let scale = attributes.get("scale").map_or(Some(0), size)?;
            (precision > 0 && scale <= precision)
                .then_some(Logical::Decimal { precision, scale })?
        }
        ("big-decimal", Type::Bytes) => Logical::BigDecimal,
        // apache-avro also writes a UUID as `bytes`.
        ("uuid", Type::String | Type::Fixed(16) | Type::Bytes) => Logical::Uuid,
        ("date", Type::Int) => Logical::Date,
        ("time-millis", Type::Int) => Logical::Time(MILLI),
        ("time-micros", Type::Long) => Logical::Time(MICRO),
        ("timestamp-millis", Type::Long) => Logical::Timestamp(MILLI),
        ("timestamp-micros", Type::Long) => Logical::Timestamp(MICRO),
        ("timestamp-nanos", Type::Long) => Logical::Timestamp(1),
        ("local-timestamp-millis", Type::Long) => Logical::LocalTimestamp(MILLI),
        ("local-timestamp-micros", Type::Long) => Logical::LocalTimestamp(MICRO),
        ("local-timestamp-nanos", Type::Long) => Logical::LocalTimestamp(1),
        ("duration", Type::Fixed(12)) => Logical::Duration,
        _ => return None,
    })
}

fn required<'a>(object: &'a JsonObject, key: &str) -> Result<&'a Json> {
    object.get(key).ok_or_else(|| invalid(format_args!("lacks `{key}` here")))
}

fn doc(object: &JsonObject) -> String {
    object.get("doc").and_then(Json::as_str).unwrap_or_default().into()
}

fn texts<'a>(object: &'a JsonObject, key: &str) -> impl Iterator<Item = &'a str> {
    object.get(key).and_then(Json::as_array).into_iter().flatten().filter_map(Json::as_str)
}

fn check_distinct<'a>(what: &str, mut names: impl Iterator<Item = &'a str>) -> Result<()> {
    let mut seen = HashSet::new();
    match names.find(|&name| !seen.insert(name)) {
        Some(name) => Err(invalid(format_args!("has the {what} `{name}` twice"))),
        None => Ok(()),
    }
}
