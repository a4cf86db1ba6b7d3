//! What the declared types say of a part, for people and code generators.
//!
//! A value may be of a subclass, so an outline is no promise. A class that plain values would not
//! tell stands around its contents as a part of Kryo's, and one that is left open has no contents.

use std::sync::Arc;

use typeloom_core::descriptor::{Basic, Encoding, Field, Id, Kind, Role, Style};
use typeloom_core::{Result, TypeInformation};

use crate::NAME;
use crate::classes::{
    ARRAY_LIST, BYTES, Body, Class, Classes, HASH_MAP, Message, OBJECT, Shape, Signature,
    Style as CollectionStyle, ZONE_ID, class_of,
};
use crate::wire::Form;

/// Generic classes can stand for endlessly many types. Past this many, the rest is left open.
const MAX_NODES: usize = 4096;

/// What the values of a declared type are, whatever their class.
pub(crate) enum Family {
    Open,
    Basic(Basic),
    Optional(Signature),
    Items(Signature),
    Entries(Signature, Signature),
    Tuple(Vec<Signature>),
    /// An enum, or a class that goes by its fields.
    Object,
    /// A class of Protobuf's or Thrift's messages.
    Message,
}

impl Family {
    pub(crate) fn of(declared: &Signature, classes: &Classes) -> Self {
        let name = declared.erased();
        // The arguments of another class need not be those of its elements.
        let arguments = if name.starts_with("java.")
            || name.starts_with("scala.")
            || name.starts_with("org.apache.flink.")
        {
            declared.arguments()
        } else {
            &[]
        };
        let argument = |index: usize| arguments.get(index).cloned().unwrap_or_default();
        let body = match (declared, &*name) {
            (Signature::Primitive(basic), _) => return Self::Basic(*basic),
            (Signature::Array(component), _) => return Self::Items((**component).clone()),
            (Signature::Below(bound), _) => return Self::of(bound, classes),
            (_, OBJECT) => return Self::Open,
            (_, ZONE_ID) => return Self::Basic(Basic::String),
            (_, "scala.Option") => return Self::Optional(argument(0)),
            _ => classes
                .find(&name)
                .and_then(|class| Ok((classes.body(class)?, classes.is_abstract(class)?))),
        };
        let int = Signature::Primitive(Basic::Int);
        match body {
            Ok((&Body::Leaf(basic), _)) => Self::Basic(basic),
            Ok((Body::StreamedLocale, _)) => Self::Basic(Basic::String),
            Ok((Body::BitSet, _)) => Self::Items(int),
            Ok((Body::Map(_) | Body::Collection(CollectionStyle::ScalaMap), _)) => {
                Self::Entries(argument(0), argument(1))
            }
            Ok((Body::Collection(_) | Body::EnumSet, _)) => Self::Items(argument(0)),
            Ok((Body::Enum(_), _)) => Self::Object,
            Ok((Body::Message(_), false)) => Self::Message,
            Ok((Body::Object(object), is_abstract)) => {
                let part = |position| {
                    object
                        .fields
                        .iter()
                        .find(|field| field.position == position)
                        .map(|field| field.signature.clone())
                        .unwrap_or_default()
                };
                match object.shape {
                    Shape::Struct(_) if is_abstract => Self::Open,
                    Shape::Struct(_) => Self::Object,
                    Shape::Form(Form::Time(basic)) => Self::Basic(basic),
                    Shape::Form(Form::Text(_) | Form::Pattern) => Self::Basic(Basic::String),
                    Shape::Form(Form::Flag) => Self::Basic(Basic::Boolean),
                    Shape::Form(Form::Holder) => Self::of(&part(0), classes),
                    Shape::Form(Form::Optional) => Self::Optional(argument(0)),
                    Shape::Form(Form::WithOffset) => Self::Tuple(vec![part(0), int]),
                    Shape::Form(Form::Zoned) => {
                        Self::Tuple(vec![part(0), Signature::class("java.lang.String")])
                    }
                    Shape::Form(Form::FlinkTuple | Form::ScalaTuple) => {
                        Self::Tuple((0..object.fields.len()).map(argument).collect())
                    }
                    Shape::Form(_) => Self::Open,
                }
            }
            _ => Self::Open,
        }
    }
}

/// The fields of a class in written order, with the arguments of `declared` if that is the class.
pub(crate) fn fields_of(
    class: &Class,
    declared: &Signature,
    classes: &Classes,
) -> Result<Vec<(String, Signature)>> {
    let Body::Object(object) = classes.body(class)? else { return Ok(vec![]) };
    let arguments = if declared.erased() == *class.name { declared.arguments() } else { &[] };
    let parameters = classes.parameters(class)?;
    Ok(object
        .fields
        .iter()
        .map(|field| {
            (
                field.name.clone(),
                field.signature.substitute(parameters, arguments, &Signature::default()),
            )
        })
        .collect())
}

#[derive(Clone, PartialEq, Eq, Hash)]
enum Key {
    /// A value with its class, if the value alone would not tell that.
    Whole(Signature),
    Contents(Signature),
    /// A place that can hold a null.
    Nullable(Signature),
    /// A node in the fields of the message of this class.
    InMessage(Arc<str>, Id),
}

pub(crate) fn of(classes: &Classes, declared: Signature) -> Result<Option<TypeInformation>> {
    if let Family::Open = Family::of(&declared, classes) {
        return Ok(None);
    }
    let mut nodes = 0..MAX_NODES;
    let outline =
        TypeInformation::build(Key::Contents(declared), |key| match (key, nodes.next()) {
            (Key::InMessage(class, id), _) => in_message(classes.named(class), Some(*id), classes),
            (Key::Nullable(declared @ Signature::Primitive(_)), _)
            | (Key::Contents(declared), Some(_)) => contents(declared, classes),
            (Key::Nullable(declared), Some(_))
                if !matches!(Family::of(declared, classes), Family::Optional(_)) =>
            {
                Kind::Option(Key::Whole(declared.clone()))
            }
            (Key::Nullable(declared) | Key::Whole(declared), Some(_)) => whole(declared, classes),
            (Key::Nullable(declared) | Key::Whole(declared) | Key::Contents(declared), None) => {
                of_kryo(declared, None)
            }
        });
    outline.map(Some)
}

fn of_kryo(declared: &Signature, shape: Option<Key>) -> Kind<Key> {
    let mut encoding = Encoding::new(NAME);
    encoding.unframed = true;
    let mut kind = Kind::foreign(Role::Generic, declared.erased(), Some(encoding));
    if let Kind::Foreign(part) = &mut kind {
        part.shape = shape;
    }
    kind
}

fn whole(declared: &Signature, classes: &Classes) -> Kind<Key> {
    let name = declared.erased();
    match Family::of(declared, classes) {
        Family::Open => of_kryo(declared, None),
        Family::Basic(basic) if class_of(basic) == Some(&name) => Kind::Basic(basic),
        Family::Object | Family::Message => contents(declared, classes),
        _ if matches!(
            &*name,
            "[B" | "java.util.List" | "java.util.Map" | ARRAY_LIST | HASH_MAP
        ) =>
        {
            contents(declared, classes)
        }
        _ => of_kryo(declared, Some(Key::Contents(declared.clone()))),
    }
}

fn contents(declared: &Signature, classes: &Classes) -> Kind<Key> {
    let class = classes.named(&declared.erased());
    match Family::of(declared, classes) {
        Family::Open => of_kryo(declared, None),
        Family::Basic(basic) => Kind::Basic(basic),
        Family::Optional(inner) => Kind::Option(Key::Whole(inner)),
        Family::Items(element @ Signature::Primitive(_)) if class.name.starts_with('[') => {
            Kind::array(Key::Nullable(element), true)
        }
        Family::Items(element) if class.name.starts_with('[') => {
            Kind::array(Key::Nullable(element), false)
        }
        Family::Items(element) if classes.is_set(class) => Kind::Set(Key::Nullable(element)),
        Family::Items(element) => Kind::List(Key::Nullable(element)),
        Family::Entries(key, value) => {
            Kind::Map { key: Key::Whole(key), value: Key::Nullable(value) }
        }
        Family::Tuple(parts) => {
            Kind::record(Style::Tuple, "", Field::positional(parts.into_iter().map(Key::Nullable)))
        }
        Family::Message => in_message(class, None, classes),
        Family::Object => match classes.body(class) {
            Ok(Body::Enum(constants)) => Kind::enumeration(
                &*class.name,
                constants.iter().map(|constant| (constant.variant().into(), vec![])),
            ),
            _ => {
                let fields = fields_of(class, declared, classes).unwrap_or_default();
                Kind::record(
                    Style::Pojo,
                    &*class.name,
                    fields
                        .into_iter()
                        .map(|(name, signature)| Field::new(name, Key::Nullable(signature)))
                        .collect(),
                )
            }
        },
    }
}

/// A node of a message, or else the message itself under the name of its class.
fn in_message(class: &Class, id: Option<Id>, classes: &Classes) -> Kind<Key> {
    let Ok(Body::Message(Message { schema: Some(schema), .. })) = classes.body(class) else {
        let bytes = Field::new(BYTES, Key::Contents(Signature::named("[B")));
        return Kind::record(Style::Pojo, &*class.name, vec![bytes]);
    };
    let (graph, root) = schema.fields.graph();
    match graph[id.unwrap_or(root)].kind.map(|&part| Key::InMessage(class.name.clone(), part)) {
        Kind::Record(whole) if id.is_none() => {
            Kind::record(Style::Pojo, &*class.name, whole.fields)
        }
        kind => kind,
    }
}
