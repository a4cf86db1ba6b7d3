//! Derives Java classes from a descriptor, so that Kryo can write a Rust type without a jar.
//!
//! They are the classes for which Flink's native format has the same bytes as for the Rust type. Of
//! the derived classes, only enums are final.

use std::collections::HashMap;

use typeloom_core::descriptor::{Basic, Graph, Id, Kind, Style};
use typeloom_core::{Error, ErrorKind, Result, TypeInformation};

use super::builtin::{LIST, MAP};
use super::definition::{DeclaredField, Definition, Nature};
use super::{FLINK_TUPLE, ROW, SET, Signature, UUID};

/// The Java type that corresponds to a descriptor, with the definitions of its POJOs and enums.
#[derive(Debug, Default)]
pub(crate) struct Twin {
    pub root: Signature,
    definitions: HashMap<String, Definition>,
}

impl Twin {
    /// Creates a twin without definitions, so that `class` is looked up like any other class.
    pub(crate) fn named(class: &str) -> Self {
        Self { root: Signature::named(class), ..Self::default() }
    }

    pub(crate) fn of(shape: &TypeInformation) -> Result<Self> {
        let (graph, root) = shape.graph();
        let mut definitions = HashMap::new();
        let mut subclasses = Vec::new();
        graph.walk(root, |visited| {
            let (name, definition) = match &graph[visited.id].kind {
                Kind::Record(record) if record.style == Style::Pojo => {
                    let members = record.fields.iter().map(|field| {
                        Ok(DeclaredField::new(
                            &field.name,
                            field_type(graph, field.ty)
                                .map_err(|error| error.in_field(&field.name))?,
                        ))
                    });
                    (
                        &record.name,
                        Definition {
                            members: members.collect::<Result<_>>()?,
                            ..Definition::default()
                        },
                    )
                }
                Kind::Enum(all) if !all.has_data() => {
                    let nature = Nature::Enum(
                        all.variants.iter().map(|variant| variant.name.clone()).collect(),
                    );
                    (&all.name, Definition { is_final: true, nature, ..Definition::default() })
                }
                Kind::Hierarchy(classes) => {
                    subclasses.extend(classes.members().map(|&member| (member, classes.base)));
                    return Ok(true);
                }
                _ => {
                    return Ok(!graph.is_bytes(visited.id)
                        && object_type(graph, visited.id, 0).map(|_| true)?);
                }
            };
            match definitions.insert(name.clone(), definition.clone()) {
                Some(other) if other != definition => {
                    Err(no_twin(&format!("two types that are both called `{name}`")))
                }
                _ => Ok(true),
            }
        })?;
        for (member, base) in subclasses {
            if let Some(definition) = graph.name(member).and_then(|name| definitions.get_mut(name))
            {
                definition.interfaces.extend(graph.name(base).map(String::from));
            }
        }
        Ok(Self { root: object_type(graph, root, 0)?, definitions })
    }

    pub(super) fn definition(&self, name: &str) -> Option<Definition> {
        self.definitions.get(name).cloned()
    }
}

/// The class that Java has for a basic type.
pub(crate) fn class_of(basic: Basic) -> Option<&'static str> {
    if basic == Basic::Uuid {
        Some(UUID)
    } else {
        basic.java_class().filter(|class| class.starts_with("java.") && basic != Basic::Void)
    }
}

fn field_type(graph: &Graph, id: Id) -> Result<Signature> {
    match graph.basic(id).filter(|basic| basic.java_primitive().is_some()) {
        Some(primitive) => Ok(Signature::Primitive(primitive)),
        None => object_type(graph, id, 0),
    }
}

fn object_type(graph: &Graph, id: Id, depth: usize) -> Result<Signature> {
    const MAX_DEPTH: usize = 16;
    let id = graph.without_nulls(id);
    let kind = &graph[id].kind;
    let generic = |class: &str| {
        let arguments = kind.parts().map(|&part| object_type(graph, part, depth + 1));
        Ok(Signature::Class(class.into(), arguments.collect::<Result<_>>()?))
    };
    match kind {
        _ if depth > MAX_DEPTH => Err(no_twin("collections that nest so deeply")),
        Kind::Basic(basic) => class_of(*basic)
            .map(Signature::class)
            .ok_or_else(|| no_twin(&format!("`{}`", basic.name()))),
        Kind::Array { .. } if graph.is_bytes(id) => {
            Ok(Signature::Array(Signature::Primitive(Basic::Byte).into()))
        }
        Kind::Array { element, packed: true, .. } => {
            Ok(Signature::Array(field_type(graph, *element)?.into()))
        }
        Kind::Array { element, .. } => {
            Ok(Signature::Array(object_type(graph, *element, depth + 1)?.into()))
        }
        Kind::List(_) => generic(LIST),
        Kind::Set(_) => generic(SET),
        Kind::Map { .. } => generic(MAP),
        Kind::Record(record) if record.style == Style::Pojo => Ok(Signature::class(&record.name)),
        Kind::Record(record) if record.style == Style::Tuple => {
            generic(&format!("{FLINK_TUPLE}{}", record.fields.len()))
        }
        Kind::Record(record) if record.style.is_row() => Ok(Signature::class(ROW)),
        Kind::Enum(all) if !all.has_data() => Ok(Signature::class(&all.name)),
        Kind::Hierarchy(classes) => object_type(graph, classes.base, depth + 1),
        Kind::Enum(_) => Err(no_twin("an enum with data")),
        Kind::Foreign(part) => {
            Err(no_twin(&format!("`{}`, which has a serializer of its own", part.name)))
        }
        _ => Err(no_twin("an Either, a Scala Option or a case class")),
    }
}

fn no_twin(what: &str) -> Error {
    let message = format!(
        "Kryo writes Java classes, and Java has none for {what}; use a type that Java has, or another backend"
    );
    Error::new(ErrorKind::Unsupported, message)
}
