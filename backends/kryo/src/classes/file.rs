//! Parses the few parts of a class file that Kryo's bytes depend on.
//!
//! The file's version is not checked. Methods and unknown attributes are skipped by their lengths,
//! so the files of a newer Java can be read unless it adds a kind of constant.

use typeloom_core::backend::{Fault, Limits, Reader};

use super::definition::{DeclaredField, Definition, Nature};
use super::signature::Signature;

const MAGIC: [u8; 4] = [0xca, 0xfe, 0xba, 0xbe];

const STATIC: u16 = 0x0008;
const FINAL: u16 = 0x0010;
const TRANSIENT: u16 = 0x0080;
const ABSTRACT: u16 = 0x0400;
const SYNTHETIC: u16 = 0x1000;
const ENUM: u16 = 0x4000;

const KRYO_PACKAGE: &str = "Lcom/esotericsoftware/kryo/";
const DEFAULT_SERIALIZER: &str = "Lcom/esotericsoftware/kryo/DefaultSerializer;";

/// The maximum nesting depth of annotations.
const MAX_ANNOTATION_DEPTH: usize = 32;

type ClassFileResult<T> = Result<T, Fault>;

/// Parses the file of the class `name`.
pub(super) fn parse(name: &str, bytes: &[u8]) -> ClassFileResult<Definition> {
    let r = &mut Reader::new(bytes, &Limits::NONE);
    if !r.eat(&MAGIC) {
        return Err(Fault::Invalid(&"the mark of a class file"));
    }
    let _version: [u8; 4] = r.array()?;
    let pool = Pool::read(r)?;
    let flags = number(r)?;
    if pool.class(r)? != name {
        return Err(Fault::Invalid(&"the class that the file is named after"));
    }
    let superclass = pool.class(r)?;
    let interfaces = (0..number(r)?).map(|_| pool.class(r)).collect::<ClassFileResult<_>>()?;
    let fields = (0..number(r)?).map(|_| pool.field(r)).collect::<ClassFileResult<Vec<_>>>()?;
    for _method in 0..number(r)? {
        let _flags_name_and_type: [u8; 6] = r.array()?;
        (0..number(r)?).try_for_each(|_| attribute(r).map(drop))?;
    }
    let attributes = pool.attributes(r)?;

    let is_written = |field: &&ClassFileField| field.flags & (STATIC | TRANSIENT) == 0;
    let nature = if attributes.annotations.iter().any(|annotation| annotation == DEFAULT_SERIALIZER)
    {
        Nature::Unreadable("has a Kryo serializer of its own, through `@DefaultSerializer`")
    } else if fields
        .iter()
        .filter(is_written)
        .flat_map(|field| &field.attributes.annotations)
        .any(|annotation| annotation.starts_with(KRYO_PACKAGE))
    {
        Nature::Unreadable("has a field with one of Kryo's annotations, which change the bytes")
    } else if superclass == "java.lang.Enum" {
        Nature::Enum(
            fields
                .iter()
                .filter(|field| field.flags & ENUM != 0)
                .map(|field| field.name.clone())
                .collect(),
        )
    } else if superclass == "java.lang.Record" {
        Nature::Record
    } else if name.ends_with('$') && fields.iter().any(|field| field.name == "MODULE$") {
        Nature::Module
    } else {
        Nature::Plain
    };
    let (parameters, superclass) = match &attributes.signature {
        Some(text) => {
            Signature::parse_class(text).ok_or(Fault::Invalid(&"the signature of a class"))?
        }
        None => (vec![], Signature::class(&superclass)),
    };
    Ok(Definition {
        is_final: flags & FINAL != 0,
        is_abstract: flags & ABSTRACT != 0 && flags & ENUM == 0,
        parameters,
        superclass: Some(superclass),
        interfaces,
        members: fields
            .iter()
            .filter(is_written)
            .map(ClassFileField::member)
            .collect::<ClassFileResult<_>>()?,
        nature,
    })
}

fn number(r: &mut Reader<'_>) -> ClassFileResult<u16> {
    r.array().map(u16::from_be_bytes)
}

/// Reads an attribute, and returns the pool index of its name and its bytes.
fn attribute<'a>(r: &mut Reader<'a>) -> ClassFileResult<(u16, &'a [u8])> {
    let name = number(r)?;
    let len = u32::from_be_bytes(r.array()?);
    Ok((name, r.take(len as usize)?))
}

struct ClassFileField {
    flags: u16,
    name: String,
    descriptor: String,
    attributes: ClassFileAttributes,
}

impl ClassFileField {
    fn member(&self) -> ClassFileResult<DeclaredField> {
        let parse = |text| Signature::parse(text).ok_or(Fault::Invalid(&"the type of a field"));
        Ok(DeclaredField {
            name: self.name.clone(),
            erased: parse(&self.descriptor)?.erased(),
            signature: parse(self.attributes.signature.as_ref().unwrap_or(&self.descriptor))?,
            is_synthetic: self.flags & SYNTHETIC != 0 || self.attributes.is_synthetic,
        })
    }
}

#[derive(Default)]
struct ClassFileAttributes {
    signature: Option<String>,
    annotations: Vec<String>,
    is_synthetic: bool,
}

#[derive(Clone, Copy)]
enum Constant<'a> {
    /// A reader positioned at the text. Most texts are never decoded.
    Text(Reader<'a>),
    Class(u16),
    Other,
}

/// The constant pool, to which the rest of the file refers by index.
struct Pool<'a> {
    constants: Vec<Constant<'a>>,
    /// How many more bytes of text may be copied out. This is limited because a file can refer to
    /// one long constant many times.
    text_left: std::cell::Cell<usize>,
}

impl<'a> Pool<'a> {
    const MAX_TEXT: usize = 4 << 20;

    fn read(r: &mut Reader<'a>) -> ClassFileResult<Self> {
        let count = usize::from(number(r)?);
        let mut constants = vec![Constant::Other];
        while constants.len() < count {
            let tag = r.byte()?;
            let start = *r;
            let (constant, len) = match tag {
                1 => (Constant::Text(start), number(r)?.into()),
                7 => (Constant::Class(number(r)?), 0),
                8 | 16 | 19 | 20 => (Constant::Other, 2),
                15 => (Constant::Other, 3),
                3 | 4 | 9..=12 | 17 | 18 => (Constant::Other, 4),
                5 | 6 => (Constant::Other, 8),
                _ => return Err(Fault::Invalid(&"a kind of constant that Java 25 has")),
            };
            r.take(len)?;
            constants.push(constant);
            // A `long` or a `double` takes two indexes.
            constants.extend(matches!(tag, 5 | 6).then_some(Constant::Other));
        }
        Ok(Self { constants, text_left: Self::MAX_TEXT.into() })
    }

    fn text(&self, index: u16) -> ClassFileResult<String> {
        let Some(&Constant::Text(mut r)) = self.constants.get(usize::from(index)) else {
            return Err(Fault::Invalid(&"the index of a text"));
        };
        let text = r.java_utf()?;
        self.text_left
            .set(self.text_left.get().checked_sub(text.len()).ok_or(Fault::Invalid(&"less text"))?);
        Ok(text)
    }

    fn class(&self, r: &mut Reader<'_>) -> ClassFileResult<String> {
        match self.constants.get(usize::from(number(r)?)) {
            Some(&Constant::Class(name)) => Ok(self.text(name)?.replace('/', ".")),
            _ => Err(Fault::Invalid(&"the index of a class")),
        }
    }

    fn field(&self, r: &mut Reader<'_>) -> ClassFileResult<ClassFileField> {
        Ok(ClassFileField {
            flags: number(r)?,
            name: self.text(number(r)?)?,
            descriptor: self.text(number(r)?)?,
            attributes: self.attributes(r)?,
        })
    }

    fn attributes(&self, r: &mut Reader<'_>) -> ClassFileResult<ClassFileAttributes> {
        let mut found = ClassFileAttributes::default();
        for _ in 0..number(r)? {
            let (name, bytes) = attribute(r)?;
            let r = &mut Reader::new(bytes, &Limits::NONE);
            match &*self.text(name)? {
                "Signature" => found.signature = Some(self.text(number(r)?)?),
                "Synthetic" => found.is_synthetic = true,
                "RuntimeVisibleAnnotations" => {
                    found.annotations = (0..number(r)?)
                        .map(|_| self.text(annotation(r, 0)?))
                        .collect::<ClassFileResult<_>>()?;
                }
                _ => {}
            }
        }
        Ok(found)
    }
}

/// Skips an annotation, and returns the pool index of its type.
fn annotation(r: &mut Reader<'_>, depth: usize) -> ClassFileResult<u16> {
    let ty = number(r)?;
    for _ in 0..number(r)? {
        let _name = number(r)?;
        skip_annotation_value(r, depth)?;
    }
    Ok(ty)
}

fn skip_annotation_value(r: &mut Reader<'_>, depth: usize) -> ClassFileResult<()> {
    match r.byte()? {
        _ if depth > MAX_ANNOTATION_DEPTH => {
            Err(Fault::Invalid(&"fewer annotations inside each other"))
        }
        b'@' => annotation(r, depth + 1).map(drop),
        b'[' => (0..number(r)?).try_for_each(|_| skip_annotation_value(r, depth + 1)),
        b'e' => r.take(4).map(drop),
        _ => r.take(2).map(drop),
    }
}
