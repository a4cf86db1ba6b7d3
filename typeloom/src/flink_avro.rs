//! Flink's snapshot of its `AvroSerializer`.
//!
//! It is here and not in the Avro backend, so that a snapshot with an Avro part can be read, and
//! judged by Flink's rules, even without the `avro` feature.

use serde_json::{Map, Value as Json};

use crate::backend::{Scalar, SnapshotClass, SnapshotReader, SnapshotWriter};
use crate::descriptor::{Basic, Encoding, Kind, Role};
use crate::{Error, ErrorKind, Result, TypeInformation};

const ENCODING: &str = "flink-avro";
const VERSION: i32 = 3;

pub struct AvroSnapshot;

impl SnapshotClass for AvroSnapshot {
    fn name(&self) -> &str {
        "org.apache.flink.formats.avro.typeutils.AvroSerializerSnapshot"
    }

    fn encoding(&self) -> Option<&str> {
        Some(ENCODING)
    }

    fn read(&self, version: i32, input: &mut SnapshotReader<'_, '_>) -> Result<TypeInformation> {
        let (class, schema) = match version {
            1 => ("org.apache.avro.generic.GenericRecord".into(), input.utf()?),
            2 => (input.utf()?, input.utf()?),
            VERSION => (read_string(input)?, read_string(input)?),
            _ => {
                let message = format!(
                    "`{}` has version {version}, and typeloom reads {VERSION}",
                    self.name()
                );
                return Err(Error::new(ErrorKind::Unsupported, message));
            }
        };
        let mut encoding = Encoding::new(ENCODING);
        encoding.schema = Some(schema);
        encoding.unframed = true;
        Ok(TypeInformation::compose(Kind::foreign(Role::Backend, class, Some(encoding))))
    }

    fn write(&self, info: &TypeInformation, output: &mut SnapshotWriter<'_, '_>) -> Result<()> {
        let (graph, root) = info.graph();
        let Kind::Foreign(part) = &graph[root].kind else {
            return Err(Error::new(ErrorKind::InvalidSnapshot, "an Avro part has no schema"));
        };
        let schema = part.encoding.as_ref().and_then(|encoding| encoding.schema.as_deref());
        output.w.put(&VERSION.to_be_bytes())?;
        for text in [&part.name, schema.unwrap_or_default()] {
            Scalar::String(text.into()).write(Basic::String, output.w)?;
        }
        Ok(())
    }

    /// Java's `Schema.equals`. Docs, aliases and the spelling of the JSON do not count, but
    /// defaults and properties do.
    fn is_same_schema(&self, old: &str, new: &str) -> bool {
        let [old, new] =
            [old, new].map(|json| serde_json::from_str(json).map(|s| essence(s, "")).ok());
        old.is_some() && old == new
    }
}

fn read_string(input: &mut SnapshotReader<'_, '_>) -> Result<String> {
    match Scalar::read(Basic::String, input.r)? {
        Scalar::String(text) => Ok(text.into_owned()),
        _ => Err(crate::backend::Fault::LoneSurrogate.into()),
    }
}

const PRIMITIVES: [&str; 8] =
    ["null", "boolean", "int", "long", "float", "double", "bytes", "string"];

fn full_name(name: &str, namespace: &str) -> String {
    if name.contains('.') { name.into() } else { format!("{namespace}.{name}") }
}

/// Reduces a schema to the parts that Java's `Schema.equals` compares. serde_json limits how deeply
/// a schema nests, which bounds this recursion.
fn essence(schema: Json, namespace: &str) -> Json {
    match schema {
        Json::String(name) if !PRIMITIVES.contains(&&*name) => full_name(&name, namespace).into(),
        Json::Array(union) => union.into_iter().map(|own| essence(own, namespace)).collect(),
        Json::Object(mut object) => {
            object.retain(|key, _| key != "doc" && key != "aliases");
            if let Some(ty) = object.get("type").filter(|_| object.len() == 1) {
                return essence(ty.clone(), namespace);
            }
            if object.get("type").is_some_and(|ty| ty == "enum") {
                object.remove("default");
            }
            let namespace = qualify(&mut object, namespace);
            for (key, part) in &mut object {
                match (&**key, part) {
                    ("items" | "values", part) => *part = essence(part.take(), &namespace),
                    ("fields", Json::Array(fields)) => {
                        let fields = fields.iter_mut().filter_map(Json::as_object_mut);
                        fields.for_each(|field| reduce_field(field, &namespace));
                    }
                    _ => {}
                }
            }
            object.into()
        }
        primitive => primitive,
    }
}

/// Moves the namespace into a type's name, and returns the namespace of the types inside it.
fn qualify(object: &mut Map<String, Json>, enclosing: &str) -> String {
    let own = object.remove("namespace");
    let Some(Json::String(name)) = object.get_mut("name") else { return enclosing.into() };
    *name = full_name(name, own.as_ref().and_then(Json::as_str).unwrap_or(enclosing));
    name.rsplit_once('.').map_or("", |(namespace, _)| namespace).into()
}

fn reduce_field(field: &mut Map<String, Json>, namespace: &str) {
    field.retain(|key, value| match &**key {
        "order" => value != "ascending",
        key => key != "doc" && key != "aliases",
    });
    if let Some(ty) = field.get_mut("type") {
        *ty = essence(ty.take(), namespace);
    }
}
