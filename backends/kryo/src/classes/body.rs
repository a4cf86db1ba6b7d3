//! Determines which of Kryo's serializers writes a class, and lists the fields of a class that is
//! written field by field.

use typeloom_core::descriptor::Basic;
use typeloom_core::{Enum, Result, Setting, Struct, Value};

use super::builtin::THROWABLE;
use super::definition::{CollectionFlavor, DeclaredField, Definition, DefinitionPiece, Nature};
use super::generics::{DeclaringClass, FieldType, Parameters, ResolvedType};
use super::{
    ClassId, Classes, JavaClass, MessageClass, MessageFormat, OBJECT, Signature, unreadable,
};
use crate::wire::{ClassForm, KryoMajor, Raw};

/// How Kryo writes an object's body: the bytes after its class tag and its reference marker.
#[derive(Debug)]
pub(crate) enum ClassBody {
    Leaf(Basic),
    /// The constants, by ordinal.
    Enum(Vec<Enum>),
    EnumSet,
    BitSet,
    StreamedLocale,
    Primitives(Basic),
    /// An array of objects.
    Array(ResolvedType),
    Collection(CollectionFlavor),
    Map(CollectionFlavor),
    Object(ObjectBody),
    Message(MessageClass),
    /// Written with Java serialization. Within one record, objects with the same id here share one
    /// object stream.
    Serialized(ClassId),
}

/// Flink's and Kryo's serializers that hand an object to Java's serialization.
const JAVA_SERIALIZERS: [&str; 2] = [
    "org.apache.flink.api.java.typeutils.runtime.kryo.JavaSerializer",
    "com.esotericsoftware.kryo.serializers.JavaSerializer",
];

/// A body that is a fixed sequence of fields.
#[derive(Debug)]
pub(crate) struct ObjectBody {
    /// In written order.
    pub fields: Vec<ObjectField>,
    pub shape: DynamicShape,
    pub(super) parameters: Parameters,
}

/// Which kind of dynamic value represents an object.
#[derive(Debug)]
pub(crate) enum DynamicShape {
    /// A struct. This template has null fields, and the values share its field names.
    Struct(Struct),
    /// The special representation of a built-in class, such as a time or a tuple.
    Form(ClassForm),
}

#[derive(Debug)]
pub(crate) struct ObjectField {
    /// The field's name. It is empty for a part of a built-in `ClassForm`, which users never see.
    pub name: String,
    /// The field's index in the dynamic value, which can differ from the written order.
    pub position: usize,
    /// The field's type, in terms of the type parameters of the object's class.
    pub signature: Signature,
    pub content: FieldContent,
}

/// Whether a field is a raw value, or an object that may have a class tag and a marker in front.
#[derive(Debug)]
pub(crate) enum FieldContent {
    Raw(Raw),
    Slot(FieldType),
}

impl ClassBody {
    pub(super) fn of(class: &JavaClass, classes: &Classes) -> Result<Self> {
        let refuse = |why| Err(unreadable(&class.name, why));
        if let Some(serializer) = &class.serializer {
            return Self::of_serializers(
                class,
                classes,
                &[serializer],
                "a Kryo serializer that the job has registered",
            );
        }
        let supertypes =
            Vec::from_iter(classes.supertypes(class)?.iter().map(|&id| classes.get(id)));
        let is_built_in =
            class.registered_id.is_some_and(|id| id < super::Registrations::FIRST_OWN_ID);
        let applies = |name: &str| !is_built_in && supertypes.iter().any(|own| *own.name == *name);
        let defaults = classes.default_serializers.iter().filter(|(name, _)| applies(name));
        let defaults = Vec::from_iter(defaults.map(|(_, serializer)| serializer));
        if !defaults.is_empty() {
            return Self::of_serializers(
                class,
                classes,
                &defaults,
                "a default Kryo serializer that the job has added",
            );
        }
        // Flink serializes all exceptions with one `JavaSerializer`.
        if let Some(throwable) = supertypes.iter().find(|own| &*own.name == THROWABLE) {
            return Ok(Self::Serialized(throwable.id));
        }
        let mut natures = Vec::new();
        for supertype in supertypes {
            match &classes.definition(supertype)?.nature {
                Nature::Unreadable(why) => return refuse(why),
                Nature::Plain => {}
                nature => natures.push((supertype, nature)),
            }
        }
        let Some(&(origin, nature)) = natures.first() else {
            return ObjectBody::by_fields(class, classes).map(Self::Object);
        };
        let is_own = origin == class;
        Ok(match nature {
            Nature::Enum(names) => {
                Self::Enum(names.iter().map(|name| Enum::constant(&origin.name, name)).collect())
            }
            Nature::Record if classes.version() == KryoMajor::Two => {
                return refuse("is a record, which Kryo 2 cannot write");
            }
            Nature::Module if classes.job.has_scala => {
                Self::Object(ObjectBody::of_struct(class, vec![], Parameters::default()))
            }
            Nature::Tuple if is_own => {
                Self::Object(ObjectBody::by_fields(class, classes)?.into_tuple())
            }
            Nature::Record | Nature::Module | Nature::Tuple => {
                Self::Object(ObjectBody::by_fields(class, classes)?)
            }
            // The serializer for a subclass of `PriorityQueue` depends on the order of Kryo's
            // table.
            _ if !is_own && &*origin.name == "java.util.PriorityQueue" => {
                return refuse("extends `PriorityQueue`");
            }
            &Nature::Collection(style) => Self::Collection(style),
            &Nature::Map(style) => Self::Map(style),
            _ if !is_own => {
                return refuse(&format!(
                    "extends `{}`, for which Kryo has a serializer",
                    origin.name
                ));
            }
            &Nature::Leaf(basic) => Self::Leaf(basic),
            Nature::EnumSet => Self::EnumSet,
            Nature::BitSet => Self::BitSet,
            Nature::StreamedLocale => Self::StreamedLocale,
            &Nature::Array(Signature::Primitive(basic)) => Self::Primitives(basic),
            Nature::Array(component) => Self::Array(ResolvedType::declared(component, classes)),
            Nature::Parts(form, pieces) => {
                Self::Object(ObjectBody::of_parts(class, *form, pieces, classes)?)
            }
            Nature::Plain | Nature::Unreadable(_) => return refuse("cannot be read"),
        })
    }

    /// Returns the body that the job's custom serializers write. Kryo may pick any of
    /// `serializers`, so they must all write the same format.
    fn of_serializers(
        class: &JavaClass,
        classes: &Classes,
        serializers: &[&String],
        what: &str,
    ) -> Result<Self> {
        if serializers.iter().all(|own| JAVA_SERIALIZERS.contains(&own.as_str())) {
            return Ok(Self::Serialized(class.id));
        }
        let messages = &classes.job.messages;
        let formats = Vec::from_iter(serializers.iter().map(|own| messages.format_of(own)));
        let Some(format) = formats[0].filter(|_| formats.iter().all(|own| *own == formats[0]))
        else {
            let unknown = serializers[formats.iter().position(Option::is_none).unwrap_or(0)];
            let remedy = format!(
                "if `{unknown}` writes what chill's serializer for Protobuf or Thrift does, say so with `{}`",
                Setting::KRYO_LAYOUT
            );
            return Err(unreadable(&class.name, &format!("has {what}")).with_remedy(remedy));
        };
        let schema = match format {
            MessageFormat::Protobuf => messages.schema_of(&class.name)?,
            _ => None,
        };
        Ok(Self::Message(MessageClass { class: class.name.clone(), format, schema }))
    }

    /// Whether Kryo numbers the objects with this body, so that later values can refer back to
    /// them.
    #[inline]
    pub(crate) fn is_tracked(&self, version: KryoMajor) -> bool {
        match self {
            Self::Leaf(basic) => basic.java_primitive().is_none(),
            Self::Enum(_) => version == KryoMajor::Two,
            _ => true,
        }
    }
}

impl ObjectBody {
    fn by_fields(class: &JavaClass, classes: &Classes) -> Result<Self> {
        let own = classes.definition(class)?;
        let mut fields = Vec::new();
        let mut next = Some(DeclaringClass::root(class, own, classes));
        // A faulty jar can make a class its own superclass.
        for _ in classes.supertypes(class)? {
            let Some(owner) = next else { break };
            let is_written =
                |member: &&DeclaredField| classes.job.has_scala || !member.is_synthetic;
            fields.extend(
                owner
                    .definition
                    .members
                    .iter()
                    .filter(is_written)
                    .map(|member| ObjectField::of_member(member, &owner, classes)),
            );
            next = owner.superclass(classes)?;
        }
        // The sort is stable, so a subclass's field stays in front of the one that it hides.
        fields.sort_by(|one, other| one.name.encode_utf16().cmp(other.name.encode_utf16()));
        for position in 0..fields.len() {
            let hiding = position.checked_sub(1).map(|before| fields[before].name.clone());
            fields[position].position = position;
            if let Some(hiding) =
                hiding.filter(|hiding| hiding.rsplit('.').next() == Some(&fields[position].name))
            {
                fields[position].name = format!("super.{hiding}");
            }
        }
        Ok(Self::of_struct(class, fields, Parameters::of(class, classes)?))
    }

    fn of_struct(class: &JavaClass, fields: Vec<ObjectField>, parameters: Parameters) -> Self {
        let blank =
            Struct::new(&*class.name, fields.iter().map(|field| (&field.name, Value::Null)));
        Self { fields, shape: DynamicShape::Struct(blank), parameters }
    }

    /// Maps each field `fN` to tuple position N. Kryo sorts fields by name, so it writes `f10`
    /// before `f2`.
    fn into_tuple(mut self) -> Self {
        for field in &mut self.fields {
            field.position = field.name.trim_start_matches('f').parse().unwrap_or_default();
        }
        Self { shape: DynamicShape::Form(ClassForm::FlinkTuple), ..self }
    }

    fn of_parts(
        class: &JavaClass,
        form: ClassForm,
        pieces: &[(usize, DefinitionPiece)],
        classes: &Classes,
    ) -> Result<Self> {
        let definition: &Definition = classes.definition(class)?;
        let field = |&(position, ref piece): &(usize, DefinitionPiece)| match piece {
            DefinitionPiece::Raw(raw) => ObjectField {
                name: String::new(),
                position,
                signature: Signature::Primitive(raw.basic()),
                content: FieldContent::Raw(*raw),
            },
            DefinitionPiece::Field(signature) => ObjectField {
                position,
                ..ObjectField::of_member(
                    &DeclaredField::new("", signature.clone()),
                    &DeclaringClass::root(class, definition, classes),
                    classes,
                )
            },
        };
        Ok(Self {
            fields: pieces.iter().map(field).collect(),
            shape: DynamicShape::Form(form),
            parameters: Parameters::of(class, classes)?,
        })
    }
}

impl ObjectField {
    fn of_member(member: &DeclaredField, owner: &DeclaringClass<'_>, classes: &Classes) -> Self {
        let signature = owner.inherited(&member.signature);
        let content = match member.signature {
            Signature::Primitive(basic) => FieldContent::Raw(Raw::Usual(basic)),
            _ => FieldContent::Slot(FieldType {
                erased: classes.named(&member.erased).id,
                declared: ResolvedType::declared(&signature, classes),
                seen: owner.seen(&member.signature, classes),
                // Only the parts of a `ClassForm` have no names.
                is_element: member.name.is_empty() && member.signature == Signature::class(OBJECT),
            }),
        };
        Self { name: member.name.clone(), position: 0, signature, content }
    }
}
