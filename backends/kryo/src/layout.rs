//! The properties of a class that determine its Kryo bytes, so that two builds can be compared.

use typeloom_core::Result;
use typeloom_core::descriptor::Basic;

use crate::classes::{ClassBody, Classes, DynamicShape, ObjectBody, Signature, class_of};

/// How Kryo writes the objects of one class. If two builds of a class have the same layout, each
/// reads what the other wrote.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ClassLayout {
    /// Whether the class is final. A field declared with a final class is written without a class
    /// tag.
    pub is_final: bool,
    /// What Kryo writes for each object of the class.
    pub members: Members,
}

/// What Kryo writes for an object.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Members {
    /// These fields, in this order and without their names.
    Fields(Vec<FieldLayout>),
    /// The ordinal of one of these enum constants.
    Constants(Vec<String>),
    /// The output of one of Kryo's built-in serializers, such as a collection's. The text
    /// identifies the kind of layout.
    Other(String),
}

/// A field that Kryo writes.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct FieldLayout {
    /// The name of the field.
    pub name: String,
    /// The declared type with its arguments, such as `java.util.List<shop.Item>`.
    pub java_type: String,
    /// The type, if it is a primitive or the box of one.
    pub basic: Option<Basic>,
    /// Whether the field is a primitive, and so is never null.
    pub is_primitive: bool,
}

pub(crate) fn of(classes: &Classes, name: &str) -> Result<ClassLayout> {
    let class = classes.find(name)?;
    let members = match classes.body(class)? {
        ClassBody::Object(ObjectBody { shape: DynamicShape::Struct(_), fields, .. }) => {
            Members::Fields(
                fields
                    .iter()
                    .map(|field| FieldLayout::new(&field.name, &field.signature))
                    .collect(),
            )
        }
        ClassBody::Enum(constants) => {
            Members::Constants(constants.iter().map(|own| own.variant().into()).collect())
        }
        ClassBody::Collection(style) => Members::Other(format!("a collection ({style:?})")),
        ClassBody::Map(style) => Members::Other(format!("a map ({style:?})")),
        _ => Members::Other("a built-in type".into()),
    };
    Ok(ClassLayout { is_final: classes.is_final(class)?, members })
}

impl FieldLayout {
    fn new(name: &str, signature: &Signature) -> Self {
        let java_type = signature.to_string();
        let (basic, is_primitive) = match *signature {
            Signature::Primitive(basic) => (Some(basic), true),
            _ => (Signature::primitives().find(|&own| class_of(own) == Some(&java_type)), false),
        };
        Self { name: name.into(), java_type, basic, is_primitive }
    }
}
