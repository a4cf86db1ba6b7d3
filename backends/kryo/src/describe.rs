//! Describes a part for the type that is to read or write it.
//!
//! Wherever Java leaves the class open, the description follows the wanted type, and the codec
//! checks each value. Wherever the class is known, the description has its fields, enum constants
//! and number types, so that typeloom can match them by name and reject a mismatch before any
//! record is read.

use typeloom_core::descriptor::{Basic, Field, Foreign, Id, Kind, Role, Style};
use typeloom_core::{Error, ErrorKind, Result, Setting, TypeInformation};

use crate::classes::{
    ClassBody, Classes, DynamicShape, JavaClass, MessageFormat, OBJECT, Signature,
};
use crate::outline::{DeclaredKind, fields_of};
use crate::wire::are_convertible;

/// Identifies a node of the descriptor that is being built.
#[derive(Clone, PartialEq, Eq, Hash)]
enum DescriptionKey {
    /// A node of the wanted type, the type that Java declares there, and the name of the declaring
    /// field for error messages.
    Wanted(Id, Signature, String),
    /// A field that the wanted type lacks. It is skipped when reading, and written as null.
    Dropped,
    Basic(Basic),
}

pub(crate) fn for_type(
    classes: &Classes,
    declared: Signature,
    wanted: &TypeInformation,
) -> Result<TypeInformation> {
    let mut failure = None;
    let describer = KryoDescriber { classes, wanted };
    let root = DescriptionKey::Wanted(wanted.graph().1, declared, String::new());
    let described = TypeInformation::build(root, |key| match key {
        DescriptionKey::Wanted(id, declared, field) => {
            describer.kind(*id, declared, field).unwrap_or_else(|error| {
                failure.get_or_insert(error.in_field(field));
                Kind::Basic(Basic::Void)
            })
        }
        DescriptionKey::Dropped => Kind::Option(DescriptionKey::Basic(Basic::Void)),
        DescriptionKey::Basic(basic) => Kind::Basic(*basic),
    });
    failure.map_or(described, Err)
}

struct KryoDescriber<'a> {
    classes: &'a Classes,
    wanted: &'a TypeInformation,
}

impl KryoDescriber<'_> {
    fn kind(&self, id: Id, declared: &Signature, field: &str) -> Result<Kind<DescriptionKey>> {
        let (graph, _) = self.wanted.graph();
        let kind = &graph[id].kind;
        let key = |id: Id, declared: &Signature| {
            DescriptionKey::Wanted(id, declared.clone(), field.into())
        };
        let open = Signature::default();
        let family = DeclaredKind::of(declared, self.classes);
        Ok(match (kind, &family) {
            (Kind::Nullable { inner, .. }, _) => return self.kind(*inner, declared, field),
            (Kind::Foreign(part), DeclaredKind::Message)
                if part.shape.is_none() && !part.is_kryo() =>
            {
                self.message(declared, Some(part))?
            }
            (Kind::Record(_), DeclaredKind::Message) => self.message(declared, None)?,
            (Kind::Foreign(part), _) => match part.shape {
                Some(shape) => return self.kind(shape, declared, field),
                None if part.is_kryo() => kind.map(|&id| key(id, &open)),
                None if kind.is_encoded_as("protobuf") || kind.is_encoded_as("thrift") => {
                    let class = self.classes.find(&declared.erased())?;
                    self.classes.body(class)?;
                    return Err(refusal(format!(
                        "Java has a `{}` here, which does not say that its values are messages of one class; for \
                         the elements of a collection, give `{}`",
                        class.name,
                        Setting::CLASSES
                    )));
                }
                None => {
                    return Err(refusal(format!(
                        "`{}` has no descriptor by which to read Kryo's bytes; derive `TypeInfo` for it",
                        part.name
                    )));
                }
            },
            (Kind::Option(_) | Kind::ScalaOption(_), DeclaredKind::Optional(inner)) => {
                kind.map(|&id| key(id, inner))
            }
            (Kind::Option(inner), _) => Kind::Option(key(*inner, declared)),
            (_, DeclaredKind::Optional(inner)) => return self.kind(id, inner, field),
            // Between two number types that Java has, typeloom's widening rules decide.
            (Kind::Basic(wanted), &DeclaredKind::Basic(own))
                if wanted.is_primitive() && wanted.java_class().is_some()
                    || !are_convertible(*wanted, own) =>
            {
                Kind::Basic(own)
            }
            (Kind::Basic(wanted), DeclaredKind::Basic(_) | DeclaredKind::Open) => {
                Kind::Basic(wanted.unboxed())
            }
            (&Kind::Array { element: wanted, .. }, DeclaredKind::Items(element))
                if !graph.is_bytes(id) =>
            {
                Kind::array(key(wanted, element), false)
            }
            (Kind::List(_) | Kind::Set(_), DeclaredKind::Items(element)) => {
                kind.map(|&id| key(id, element))
            }
            (
                Kind::Array { element, .. },
                DeclaredKind::Items(Signature::Primitive(Basic::Byte)) | DeclaredKind::Open,
            ) if graph.is_bytes(id) => kind.map(|_| key(*element, &open)),
            (
                &Kind::Map { key: keys, value: values },
                DeclaredKind::Entries(declared_key, declared_value),
            ) => Kind::Map { key: key(keys, declared_key), value: key(values, declared_value) },
            (Kind::Record(record), DeclaredKind::Tuple(parts))
                if record.fields.len() == parts.len() && Field::are_unnamed(&record.fields) =>
            {
                let mut parts = parts.iter();
                kind.map(|&id| key(id, parts.next().unwrap_or(&open)))
            }
            (Kind::Record(record), DeclaredKind::Object | DeclaredKind::Open)
                if record.style == Style::Pojo =>
            {
                self.record(
                    self.class(&record.name, &record.aliases, declared)?,
                    declared,
                    &record.fields,
                )?
            }
            (Kind::Enum(all), DeclaredKind::Object | DeclaredKind::Open) if !all.has_data() => {
                let class = self.class(&all.name, &all.aliases, declared)?;
                let ClassBody::Enum(constants) = self.classes.body(class)? else {
                    return Err(refusal(format!("`{}` is no enum", class.name)));
                };
                Kind::enumeration(
                    &*class.name,
                    constants.iter().map(|constant| (constant.variant().into(), vec![])),
                )
            }
            (Kind::Enum(all), _) if all.has_data() => {
                return Err(refusal(format!(
                    "Java has no enum with data, as `{}` is; read subclasses into a trait object",
                    all.name
                )));
            }
            (Kind::Hierarchy(_), DeclaredKind::Object | DeclaredKind::Open)
            | (_, DeclaredKind::Open) => kind.map(|&id| key(id, &open)),
            (Kind::Record(record), DeclaredKind::Object) if record.style == Style::CaseClass => {
                kind.map(|&id| key(id, &open))
            }
            _ => {
                return Err(refusal(format!(
                    "Java has a `{}` here, which is no {}",
                    declared.erased(),
                    self.wanted.at(id)
                )));
            }
        })
    }

    /// Describes a message as a foreign node that is named after its class. `own` is the node of
    /// the wanted type, if that type encodes messages itself.
    fn message(
        &self,
        declared: &Signature,
        own: Option<&Foreign<Id>>,
    ) -> Result<Kind<DescriptionKey>> {
        let class = self.classes.find(&declared.erased())?;
        let ClassBody::Message(message) = self.classes.body(class)? else {
            return Err(refusal(format!("`{}` is no message", class.name)));
        };
        let format = if message.format == MessageFormat::Thrift { "thrift" } else { "protobuf" };
        let encoding = match own {
            Some(own) => own.encoding.clone().filter(|encoding| encoding.name == format),
            None => message.schema.as_ref().map(|schema| schema.encoding.clone()),
        };
        let encoding = encoding.ok_or_else(|| {
            let by_fields = format!(", or give its schema with `{}`", Setting::PROTO);
            let by_fields = if message.format == MessageFormat::Thrift { "" } else { &by_fields };
            refusal(format!(
                "`{}` is a message; read it into a type that is marked `{format}`{by_fields}",
                class.name
            ))
        })?;
        Ok(Kind::foreign(Role::Backend, &*class.name, Some(encoding)))
    }

    /// Finds the class that a Rust type names, by its name or an alias. If it names none, this
    /// falls back to the declared class, so that typeloom can report that the names differ.
    fn class(&self, name: &str, aliases: &[String], declared: &Signature) -> Result<&JavaClass> {
        let declared = declared.erased();
        let names = || aliases.iter().map(String::as_str).chain([name]);
        let is_concrete = |name: &&str| {
            *name != OBJECT
                && self
                    .classes
                    .find(name)
                    .is_ok_and(|class| self.classes.is_abstract(class).is_ok_and(|is| !is))
        };
        let found = names()
            .find(|name| *name == declared)
            .or_else(|| names().rev().chain([&*declared]).find(is_concrete));
        self.classes.find(found.unwrap_or(name)).map_err(|error| {
            if name.contains('.') {
                error
            } else {
                error.with_remedy(
                    "give the Rust type the name of its class with `#[type_info(name = \"...\")]`",
                )
            }
        })
    }

    fn record(
        &self,
        class: &JavaClass,
        declared: &Signature,
        wanted: &[Field<Id>],
    ) -> Result<Kind<DescriptionKey>> {
        if !matches!(self.classes.body(class)?, ClassBody::Object(object) if matches!(object.shape, DynamicShape::Struct(_)))
        {
            return Err(refusal(format!("`{}` is not written by its fields", class.name)));
        }
        let field = |(name, signature): (String, Signature)| {
            let named = wanted
                .iter()
                .find(|field| field.name == name)
                .or_else(|| wanted.iter().find(|field| field.aliases.contains(&name)));
            let key = match (named, signature) {
                (Some(field), signature) => {
                    DescriptionKey::Wanted(field.ty, signature, format!("{}.{name}", class.name))
                }
                (None, Signature::Primitive(basic)) => DescriptionKey::Basic(basic),
                (None, _) => DescriptionKey::Dropped,
            };
            Field::new(name, key)
        };
        Ok(Kind::record(
            Style::Pojo,
            &*class.name,
            fields_of(class, declared, self.classes)?.into_iter().map(field).collect(),
        ))
    }
}

fn refusal(message: String) -> Error {
    Error::new(ErrorKind::Incompatible, message)
}
