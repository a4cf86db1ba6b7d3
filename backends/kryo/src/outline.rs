//! Builds a descriptor of a part from its declared Java types, for people and code generators.
//!
//! A value may be of a subclass, so an outline is not a guarantee. If a plain value would not
//! identify its class, the outline wraps its contents in a Kryo node that names the class. A type
//! that Java leaves open becomes a Kryo node without contents.

use std::sync::Arc;

use typeloom_core::descriptor::{Basic, Encoding, Field, Id, Kind, Role, Style};
use typeloom_core::{Result, TypeInformation};

use crate::NAME;
use crate::classes::{
    ARRAY_LIST, BYTES, ClassBody, Classes, CollectionFlavor, DynamicShape, HASH_MAP, JavaClass,
    MessageClass, OBJECT, Signature, ZONE_ID, class_of,
};
use crate::wire::ClassForm;

/// The limit on the nodes of an outline, since generic classes can expand to infinitely many types.
/// Any further types are left open.
const MAX_NODES: usize = 4096;

/// The kind of value that a declared type holds, whatever the concrete class.
pub(crate) enum DeclaredKind {
    /// The declared type does not determine the kind, as with `Object` or an abstract class.
    Open,
    Basic(Basic),
    Optional(Signature),
    Items(Signature),
    Entries(Signature, Signature),
    Tuple(Vec<Signature>),
    /// An enum, or a class that is written field by field.
    Object,
    /// A class of Protobuf's or Thrift's messages.
    Message,
}

impl DeclaredKind {
    pub(crate) fn of(declared: &Signature, classes: &Classes) -> Self {
        let name = declared.erased();
        // The type arguments of any other class need not be the types of its elements.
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
            (Signature::Extends(bound), _) => return Self::of(bound, classes),
            (_, OBJECT) => return Self::Open,
            (_, ZONE_ID) => return Self::Basic(Basic::String),
            (_, "scala.Option") => return Self::Optional(argument(0)),
            _ => classes
                .find(&name)
                .and_then(|class| Ok((classes.body(class)?, classes.is_abstract(class)?))),
        };
        let int = Signature::Primitive(Basic::Int);
        match body {
            Ok((&ClassBody::Leaf(basic), _)) => Self::Basic(basic),
            Ok((ClassBody::StreamedLocale, _)) => Self::Basic(Basic::String),
            Ok((ClassBody::BitSet, _)) => Self::Items(int),
            Ok((ClassBody::Map(_) | ClassBody::Collection(CollectionFlavor::ScalaMap), _)) => {
                Self::Entries(argument(0), argument(1))
            }
            Ok((ClassBody::Collection(_) | ClassBody::EnumSet, _)) => Self::Items(argument(0)),
            Ok((ClassBody::Enum(_), _)) => Self::Object,
            Ok((ClassBody::Message(_), false)) => Self::Message,
            Ok((ClassBody::Object(object), is_abstract)) => {
                let part = |position| {
                    object
                        .fields
                        .iter()
                        .find(|field| field.position == position)
                        .map(|field| field.signature.clone())
                        .unwrap_or_default()
                };
                match object.shape {
                    DynamicShape::Struct(_) if is_abstract => Self::Open,
                    DynamicShape::Struct(_) => Self::Object,
                    DynamicShape::Form(ClassForm::Time(basic)) => Self::Basic(basic),
                    DynamicShape::Form(ClassForm::Text(_) | ClassForm::Pattern) => {
                        Self::Basic(Basic::String)
                    }
                    DynamicShape::Form(ClassForm::Flag) => Self::Basic(Basic::Boolean),
                    DynamicShape::Form(ClassForm::Holder) => Self::of(&part(0), classes),
                    DynamicShape::Form(ClassForm::Optional) => Self::Optional(argument(0)),
                    DynamicShape::Form(ClassForm::WithOffset) => Self::Tuple(vec![part(0), int]),
                    DynamicShape::Form(ClassForm::Zoned) => {
                        Self::Tuple(vec![part(0), Signature::class("java.lang.String")])
                    }
                    DynamicShape::Form(ClassForm::FlinkTuple | ClassForm::ScalaTuple) => {
                        Self::Tuple((0..object.fields.len()).map(argument).collect())
                    }
                    DynamicShape::Form(_) => Self::Open,
                }
            }
            _ => Self::Open,
        }
    }
}

/// Returns the names and types of a class's fields, in written order. If `declared` is this class,
/// its type arguments are substituted.
pub(crate) fn fields_of(
    class: &JavaClass,
    declared: &Signature,
    classes: &Classes,
) -> Result<Vec<(String, Signature)>> {
    let ClassBody::Object(object) = classes.body(class)? else { return Ok(vec![]) };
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

/// Identifies a node of the outline that is being built.
#[derive(Clone, PartialEq, Eq, Hash)]
enum OutlineKey {
    /// A value, wrapped in a node that names its class unless the value alone identifies the class.
    Whole(Signature),
    /// A value without the node that names its class.
    Contents(Signature),
    /// A value that may be null, unless its type is a primitive.
    Nullable(Signature),
    /// A node in the fields of the message of this class.
    InMessage(Arc<str>, Id),
}

pub(crate) fn of(classes: &Classes, declared: Signature) -> Result<Option<TypeInformation>> {
    if let DeclaredKind::Open = DeclaredKind::of(&declared, classes) {
        return Ok(None);
    }
    let mut nodes = 0..MAX_NODES;
    let outline =
        TypeInformation::build(OutlineKey::Contents(declared), |key| match (key, nodes.next()) {
            (OutlineKey::InMessage(class, id), _) => {
                in_message(classes.named(class), Some(*id), classes)
            }
            (OutlineKey::Nullable(declared @ Signature::Primitive(_)), _)
            | (OutlineKey::Contents(declared), Some(_)) => contents(declared, classes),
            (OutlineKey::Nullable(declared), Some(_))
                if !matches!(DeclaredKind::of(declared, classes), DeclaredKind::Optional(_)) =>
            {
                Kind::Option(OutlineKey::Whole(declared.clone()))
            }
            (OutlineKey::Nullable(declared) | OutlineKey::Whole(declared), Some(_)) => {
                whole(declared, classes)
            }
            (
                OutlineKey::Nullable(declared)
                | OutlineKey::Whole(declared)
                | OutlineKey::Contents(declared),
                None,
            ) => of_kryo(declared, None),
        });
    outline.map(Some)
}

fn of_kryo(declared: &Signature, shape: Option<OutlineKey>) -> Kind<OutlineKey> {
    let mut encoding = Encoding::new(NAME);
    encoding.unframed = true;
    let mut kind = Kind::foreign(Role::Generic, declared.erased(), Some(encoding));
    if let Kind::Foreign(part) = &mut kind {
        part.shape = shape;
    }
    kind
}

fn whole(declared: &Signature, classes: &Classes) -> Kind<OutlineKey> {
    let name = declared.erased();
    match DeclaredKind::of(declared, classes) {
        DeclaredKind::Open => of_kryo(declared, None),
        DeclaredKind::Basic(basic) if class_of(basic) == Some(&name) => Kind::Basic(basic),
        DeclaredKind::Object | DeclaredKind::Message => contents(declared, classes),
        _ if matches!(
            &*name,
            "[B" | "java.util.List" | "java.util.Map" | ARRAY_LIST | HASH_MAP
        ) =>
        {
            contents(declared, classes)
        }
        _ => of_kryo(declared, Some(OutlineKey::Contents(declared.clone()))),
    }
}

fn contents(declared: &Signature, classes: &Classes) -> Kind<OutlineKey> {
    let class = classes.named(&declared.erased());
    match DeclaredKind::of(declared, classes) {
        DeclaredKind::Open => of_kryo(declared, None),
        DeclaredKind::Basic(basic) => Kind::Basic(basic),
        DeclaredKind::Optional(inner) => Kind::Option(OutlineKey::Whole(inner)),
        DeclaredKind::Items(element @ Signature::Primitive(_)) if class.name.starts_with('[') => {
            Kind::array(OutlineKey::Nullable(element), true)
        }
        DeclaredKind::Items(element) if class.name.starts_with('[') => {
            Kind::array(OutlineKey::Nullable(element), false)
        }
        DeclaredKind::Items(element) if classes.is_set(class) => {
            Kind::Set(OutlineKey::Nullable(element))
        }
        DeclaredKind::Items(element) => Kind::List(OutlineKey::Nullable(element)),
        DeclaredKind::Entries(key, value) => {
            Kind::Map { key: OutlineKey::Whole(key), value: OutlineKey::Nullable(value) }
        }
        DeclaredKind::Tuple(parts) => Kind::record(
            Style::Tuple,
            "",
            Field::positional(parts.into_iter().map(OutlineKey::Nullable)),
        ),
        DeclaredKind::Message => in_message(class, None, classes),
        DeclaredKind::Object => match classes.body(class) {
            Ok(ClassBody::Enum(constants)) => Kind::enumeration(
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
                        .map(|(name, signature)| Field::new(name, OutlineKey::Nullable(signature)))
                        .collect(),
                )
            }
        },
    }
}

/// Returns the node `id` in the schema of a message class. Without an `id`, it returns the message
/// itself, named after its class.
fn in_message(class: &JavaClass, id: Option<Id>, classes: &Classes) -> Kind<OutlineKey> {
    let Ok(ClassBody::Message(MessageClass { schema: Some(schema), .. })) = classes.body(class)
    else {
        let bytes = Field::new(BYTES, OutlineKey::Contents(Signature::named("[B")));
        return Kind::record(Style::Pojo, &*class.name, vec![bytes]);
    };
    let (graph, root) = schema.fields.graph();
    match graph[id.unwrap_or(root)]
        .kind
        .map(|&part| OutlineKey::InMessage(class.name.clone(), part))
    {
        Kind::Record(whole) if id.is_none() => {
            Kind::record(Style::Pojo, &*class.name, whole.fields)
        }
        kind => kind,
    }
}
