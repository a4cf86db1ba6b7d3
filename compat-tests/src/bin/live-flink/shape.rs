//! A type that both sides can build: typeloom as a descriptor, and Flink from Java source.

use typeloom::descriptor::{self, Basic, Kind, Style};
use typeloom::{TypeInformation, Types};

/// The class that the twins are nested in.
pub const MODEL: &str = "twins.Model";

#[derive(Clone, Debug)]
pub enum Shape {
    Leaf(Basic),
    /// An array of primitives or of strings.
    Packed(Basic),
    Array(Box<Shape>),
    List(Box<Shape>),
    Set(Box<Shape>),
    Map(Box<Shape>, Box<Shape>),
    /// A list, a set or a map that is the declared type of a POJO's field.
    Declared(Box<Shape>),
    Either(Box<Shape>, Box<Shape>),
    Tuple(Vec<Shape>),
    Row(Vec<Shape>),
    Enum(String, Vec<String>),
    Pojo(Class),
}

#[derive(Clone, Debug)]
pub struct Class {
    pub name: String,
    /// The class's own fields, without the inherited ones.
    pub fields: Vec<Field>,
    pub subclasses: Vec<Class>,
    pub is_registered: bool,
}

#[derive(Clone, Debug)]
pub struct Field {
    pub name: String,
    pub shape: Shape,
    pub is_primitive: bool,
}

/// A class and then its ancestors.
pub struct Lineage<'a>(pub Vec<&'a Class>);

pub fn binary_name(name: &str) -> String {
    format!("{MODEL}${name}")
}

impl Shape {
    pub fn descriptor(&self) -> TypeInformation {
        let nullable = |inner| Types::nullable(inner, 0);
        match self {
            Self::Leaf(basic) => TypeInformation::compose(Kind::Basic(*basic)),
            Self::Packed(basic) => Types::array(Self::Leaf(*basic).descriptor()),
            Self::Array(element) => Types::object_array(element.descriptor()),
            Self::List(element) => Types::list(element.descriptor()),
            Self::Set(element) => Types::set(element.descriptor()),
            Self::Map(key, value) => Types::map(key.descriptor(), value.descriptor()),
            Self::Declared(collection) => nullable(match &**collection {
                Self::List(element) => Types::list(nullable(element.descriptor())),
                Self::Map(key, value) => Types::map(nullable(key.descriptor()), value.descriptor()),
                set => set.descriptor(),
            }),
            Self::Either(left, right) => Types::either(left.descriptor(), right.descriptor()),
            Self::Tuple(fields) => Types::tuple(fields.iter().map(Self::descriptor)),
            Self::Row(fields) => Types::row(fields.iter().map(Self::descriptor)),
            Self::Enum(name, variants) => Types::enumeration(&binary_name(name), variants),
            Self::Pojo(class) => class.descriptor(),
        }
    }

    /// The parts that Flink compares when a type changes, except for primitive fields.
    pub fn parts_mut(&mut self) -> Vec<&mut Self> {
        match self {
            Self::Leaf(_) | Self::Packed(_) | Self::Enum(..) => vec![],
            Self::Array(part) | Self::List(part) | Self::Set(part) => vec![part],
            Self::Declared(collection) => collection.parts_mut(),
            Self::Map(first, second) | Self::Either(first, second) => vec![first, second],
            Self::Tuple(fields) | Self::Row(fields) => fields.iter_mut().collect(),
            Self::Pojo(class) => class.parts_mut(),
        }
    }

    /// Whether `test` holds for the shape or for any inside it.
    pub fn has(&self, test: &impl Fn(&Self) -> bool) -> bool {
        test(self)
            || match self {
                Self::Leaf(_) | Self::Packed(_) | Self::Enum(..) => false,
                Self::Array(part) | Self::List(part) | Self::Set(part) | Self::Declared(part) => {
                    part.has(test)
                }
                Self::Map(a, b) | Self::Either(a, b) => a.has(test) || b.has(test),
                Self::Tuple(fields) | Self::Row(fields) => fields.iter().any(|f| f.has(test)),
                Self::Pojo(class) => {
                    class.family().iter().flat_map(|of| &of.0[0].fields).any(|f| f.shape.has(test))
                }
            }
    }

    /// Whether any POJO in the shape has an unregistered subclass. Flink's snapshot lists such a
    /// subclass only after meeting an instance of it.
    pub fn has_unregistered_subclass(&self) -> bool {
        self.has(&|part| match part {
            Self::Pojo(class) => class.family()[1..].iter().any(|of| !of.0[0].is_registered),
            _ => false,
        })
    }
}

impl Class {
    /// This class, then all that extend it.
    pub fn family(&self) -> Vec<Lineage<'_>> {
        let mut family = vec![Lineage(vec![])];
        family.extend(self.subclasses.iter().flat_map(Self::family));
        family.iter_mut().for_each(|lineage| lineage.0.push(self));
        family
    }

    fn parts_mut(&mut self) -> Vec<&mut Shape> {
        let own = self.fields.iter_mut().filter(|field| !field.is_primitive);
        let registered = self.subclasses.iter_mut().filter(|subclass| subclass.is_registered);
        own.map(|field| &mut field.shape).chain(registered.flat_map(Self::parts_mut)).collect()
    }

    fn descriptor(&self) -> TypeInformation {
        let family = self.family();
        let subclasses = |registered| {
            let chosen = family[1..].iter().filter(|of| of.0[0].is_registered == registered);
            chosen.map(Lineage::descriptor).collect()
        };
        match family[0].descriptor() {
            base if self.subclasses.is_empty() => base,
            base => {
                TypeInformation::compose(Kind::hierarchy(base, subclasses(true), subclasses(false)))
            }
        }
    }
}

impl Lineage<'_> {
    pub fn class(&self) -> String {
        binary_name(&self.0[0].name)
    }

    pub fn fields(&self) -> impl Iterator<Item = &Field> {
        self.0.iter().flat_map(|class| &class.fields)
    }

    fn descriptor(&self) -> TypeInformation {
        let mut fields = Vec::new();
        for (generation, class) in self.0.iter().enumerate() {
            for field in &class.fields {
                let mut described = descriptor::Field::new(&field.name, field.shape.descriptor());
                described.declared_by = (generation > 0).then(|| binary_name(&class.name));
                fields.push(described);
            }
        }
        fields.sort_by(descriptor::Field::order);
        let mut kind = Kind::record(Style::Pojo, self.class(), fields);
        if let Kind::Record(record) = &mut kind {
            record.extends = self.0[1..].iter().map(|class| binary_name(&class.name)).collect();
        }
        TypeInformation::compose(kind)
    }
}
