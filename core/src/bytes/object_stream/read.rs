//! Reading an object stream.

use super::*;
use crate::bytes::wire::{Fault, NativeBytes, Reader, utf};
use crate::error::Result;

/// A value in an object stream.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Item {
    /// Java's null.
    Null,
    /// A primitive. A boolean is 0 or 1, and a float is its bits.
    Number(i64),
    /// An object, a string, an enum constant, an array or a class. The [`ObjectReader`] that
    /// returned it has its contents.
    Handle(usize),
}

/// Reads the items of one stream, and keeps them, since later ones may refer to earlier ones.
#[derive(Debug, Default)]
pub struct ObjectReader {
    handles: Vec<StreamEntry>,
    has_header: bool,
}

#[derive(Debug)]
enum StreamEntry {
    /// An entry that has been assigned its handle, but is still being read.
    Open,
    /// `None` for a string that has half of a surrogate pair.
    Text(Option<String>),
    Description(ClassDescription),
    /// A `Class`, by the handle of its description.
    Class(usize),
    Object {
        class: usize,
        values: Vec<Item>,
        more: ObjectAnnotation,
    },
}

/// The data of an object apart from its fields: array elements, the name of an enum constant, or
/// what the class's `writeObject` or `writeExternal` wrote.
#[derive(Debug, Default)]
struct ObjectAnnotation {
    objects: Vec<Item>,
    bytes: Vec<u8>,
}

/// A field of an object in a stream.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct StreamField<'a> {
    /// Its name.
    pub name: &'a str,
    /// The JVM's code for its type, such as `I` for `int` and `L` for a class.
    pub letter: u8,
    /// Its value.
    pub value: Item,
}

#[derive(Debug, Default)]
struct ClassDescription {
    name: String,
    flags: u8,
    /// The type letter and the name of each field.
    fields: Vec<(u8, String)>,
    superclass: Option<usize>,
}

const MALFORMED: Fault = Fault::Invalid(&"a Java object stream");

impl ObjectReader {
    /// Reads the next item. The first call also reads the stream's header.
    pub fn read(&mut self, r: &mut Reader<'_>) -> Result<Item> {
        if !std::mem::replace(&mut self.has_header, true) && r.array()? != HEADER {
            return Err(MALFORMED.into());
        }
        Ok(self.item(r)?)
    }

    /// The name of the class of an object, an enum constant or an array, or of a class itself.
    pub fn class_name(&self, item: Item) -> Option<&str> {
        let (StreamEntry::Object { class, .. } | StreamEntry::Class(class)) = self.entry(item)?
        else {
            return None;
        };
        Some(&self.description(*class)?.name)
    }

    /// The text of a string, or the name of an enum constant.
    pub fn text(&self, item: Item) -> Option<&str> {
        let name = match self.object(item) {
            Some((class, ..)) if self.description(class)?.flags & IS_ENUM == 0 => return None,
            Some((_, _, more)) => *more.objects.first()?,
            None => item,
        };
        if let StreamEntry::Text(text) = self.entry(name)? { text.as_deref() } else { None }
    }

    /// The value of an object's field, in its own class or the nearest superclass.
    pub fn field(&self, item: Item, name: &str) -> Option<Item> {
        self.fields(item).find(|field| field.name == name).map(|field| field.value)
    }

    /// The fields of an object in reverse written order, so that a subclass's fields come before
    /// those of its superclasses.
    pub fn fields(&self, item: Item) -> impl Iterator<Item = StreamField<'_>> {
        self.object(item).into_iter().flat_map(|(class, values, _)| {
            let fields = self.lineage(class).flat_map(|class| class.fields.iter().rev());
            let fields = fields.zip(values.iter().rev());
            fields.map(|(&(letter, ref name), &value)| StreamField { name, letter, value })
        })
    }

    /// The elements of an array of objects, or the objects that a class's custom serialization
    /// wrote.
    pub fn elements(&self, item: Item) -> &[Item] {
        self.object(item).map_or(&[], |(.., more)| &more.objects)
    }

    /// The bytes of an array of primitives, or of the primitives that a class's custom
    /// serialization wrote.
    pub fn bytes(&self, item: Item) -> &[u8] {
        self.object(item).map_or(&[], |(.., more)| &more.bytes)
    }

    /// Whether the item is a `Class` object, rather than an instance of that class.
    pub fn is_class(&self, item: Item) -> bool {
        matches!(self.entry(item), Some(StreamEntry::Class(_)))
    }

    fn entry(&self, item: Item) -> Option<&StreamEntry> {
        if let Item::Handle(handle) = item { self.handles.get(handle) } else { None }
    }

    fn object(&self, item: Item) -> Option<(usize, &[Item], &ObjectAnnotation)> {
        if let StreamEntry::Object { class, values, more } = self.entry(item)? {
            Some((*class, values, more))
        } else {
            None
        }
    }

    fn description(&self, handle: usize) -> Option<&ClassDescription> {
        if let StreamEntry::Description(description) = self.handles.get(handle)? {
            Some(description)
        } else {
            None
        }
    }

    /// A class and its superclasses. A superclass is fully read before its subclass is complete, so
    /// there can be no cycle.
    fn lineage(&self, class: usize) -> impl Iterator<Item = &ClassDescription> {
        std::iter::successors(self.description(class), |class| self.description(class.superclass?))
    }

    fn item(&mut self, r: &mut Reader<'_>) -> Result<Item, Fault> {
        r.budget.enter()?;
        let handle = match r.byte()? {
            NULL => None,
            REFERENCE => {
                let handle = u32::read(r)?.wrapping_sub(FIRST_HANDLE) as usize;
                Some(self.handles.get(handle).map(|_| handle).ok_or(MALFORMED)?)
            }
            STRING => {
                let len = u16::read(r)?;
                Some(self.add(StreamEntry::Text(utf::decode(r.take(len.into())?).ok())))
            }
            LONG_STRING => {
                let len = u64::read(r)?.try_into().unwrap_or(usize::MAX);
                Some(self.add(StreamEntry::Text(utf::decode(r.take(len)?).ok())))
            }
            CLASS => {
                let class = self.class(r)?.ok_or(MALFORMED)?;
                Some(self.add(StreamEntry::Class(class)))
            }
            tag @ (DESCRIPTION | PROXY) => Some(self.read_description(tag == PROXY, r)?),
            tag @ (OBJECT | ARRAY | ENUM) => Some(self.read_object(tag, r)?),
            _ => return Err(MALFORMED),
        };
        r.budget.leave();
        Ok(handle.map_or(Item::Null, Item::Handle))
    }

    fn add(&mut self, entry: StreamEntry) -> usize {
        self.handles.push(entry);
        self.handles.len() - 1
    }

    fn class(&mut self, r: &mut Reader<'_>) -> Result<Option<usize>, Fault> {
        match self.item(r)? {
            Item::Null => Ok(None),
            Item::Handle(handle) if self.description(handle).is_some() => Ok(Some(handle)),
            _ => Err(MALFORMED),
        }
    }

    fn read_description(&mut self, is_proxy: bool, r: &mut Reader<'_>) -> Result<usize, Fault> {
        const MOST_SUPERCLASSES: usize = 64;
        let handle = self.add(StreamEntry::Open);
        let mut class = ClassDescription { flags: SERIALIZABLE, ..ClassDescription::default() };
        if is_proxy {
            (0..r.count(2)?).try_for_each(|_| r.java_utf().map(drop))?;
        } else {
            class.name = r.java_utf()?;
            r.take(8)?;
            class.flags = r.byte()?;
            for _ in 0..u16::read(r)? {
                let letter = r.byte()?;
                class.fields.push((letter, r.java_utf()?));
                if width(letter)?.is_none() {
                    self.item(r)?;
                }
            }
        }
        self.read_to_end(&mut ObjectAnnotation::default(), r)?;
        class.superclass = self.class(r)?;
        if class
            .superclass
            .is_some_and(|superclass| self.lineage(superclass).nth(MOST_SUPERCLASSES).is_some())
        {
            return Err(Fault::TooDeep);
        }
        self.handles[handle] = StreamEntry::Description(class);
        Ok(handle)
    }

    fn read_object(&mut self, tag: u8, r: &mut Reader<'_>) -> Result<usize, Fault> {
        let class = self.class(r)?.ok_or(MALFORMED)?;
        let handle = self.add(StreamEntry::Open);
        let mut values = Vec::new();
        let mut more = ObjectAnnotation::default();
        let own = self.description(class).ok_or(MALFORMED)?;
        match tag {
            ENUM => more.objects.push(self.item(r)?),
            ARRAY => match width(*own.name.as_bytes().get(1).ok_or(MALFORMED)?)? {
                Some(width) => {
                    more.bytes = r.count(width).and_then(|count| r.take(count * width))?.into()
                }
                None => {
                    for _ in 0..r.count(1)? {
                        more.objects.push(self.item(r)?);
                    }
                }
            },
            // Without blocks, only the class's own code knows where its bytes end.
            OBJECT if own.flags & (EXTERNALIZABLE | IN_BLOCKS) == EXTERNALIZABLE => {
                return Err(MALFORMED);
            }
            OBJECT if own.flags & EXTERNALIZABLE != 0 => self.read_to_end(&mut more, r)?,
            _ => {
                let letters = |class: &ClassDescription| {
                    Vec::from_iter(class.fields.iter().map(|field| field.0))
                };
                let lineage: Vec<_> =
                    self.lineage(class).map(|class| (class.flags, letters(class))).collect();
                for (flags, letters) in lineage.into_iter().rev() {
                    letters.into_iter().try_for_each(|letter| {
                        self.value(letter, r).map(|value| values.push(value))
                    })?;
                    if flags & WRITES_MORE != 0 {
                        self.read_to_end(&mut more, r)?;
                    }
                }
            }
        }
        self.handles[handle] = StreamEntry::Object { class, values, more };
        Ok(handle)
    }

    fn value(&mut self, letter: u8, r: &mut Reader<'_>) -> Result<Item, Fault> {
        let Some(width) = width(letter)? else { return self.item(r) };
        let bytes = r.take(width)?;
        let sign = if letter == b'C' { 0 } else { i64::from(bytes[0] as i8 >> 7) };
        Ok(Item::Number(bytes.iter().fold(sign, |number, &byte| number << 8 | i64::from(byte))))
    }

    /// Reads what a class writes beyond its fields.
    fn read_to_end(
        &mut self,
        written: &mut ObjectAnnotation,
        r: &mut Reader<'_>,
    ) -> Result<(), Fault> {
        while !r.eat(&[END]) {
            if r.eat(&[BLOCK]) {
                written.bytes.extend(r.byte().and_then(|len| r.take(len.into()))?);
            } else if r.eat(&[LONG_BLOCK]) {
                written.bytes.extend(r.count(1).and_then(|len| r.take(len))?);
            } else {
                written.objects.push(self.item(r)?);
            }
        }
        Ok(())
    }
}

/// The size of a primitive by its type letter, and `None` for an object.
fn width(letter: u8) -> Result<Option<usize>, Fault> {
    Ok(Some(match letter {
        b'B' | b'Z' => 1,
        b'C' | b'S' => 2,
        b'F' | b'I' => 4,
        b'D' | b'J' => 8,
        b'L' | b'[' => return Ok(None),
        _ => return Err(MALFORMED),
    }))
}
