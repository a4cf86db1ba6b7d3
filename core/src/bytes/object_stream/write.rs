//! Writing an object stream.

use std::collections::HashMap;

use super::*;
use crate::bytes::wire::{NativeBytes, Writer};
use crate::error::Result;

/// The description of a class in an object stream.
#[derive(Clone, Copy, Debug)]
pub struct StreamClass<'a> {
    /// The binary name.
    pub name: &'a str,
    /// Its `serialVersionUID`.
    pub version: i64,
    /// The type and the name of each field, such as `("I", "length")`. Java sorts them by name, with
    /// the primitives first.
    pub fields: &'a [(&'a str, &'a str)],
    /// Whether the class has a `writeObject`. If so, its field values are followed by custom data
    /// and then by an [`end`](ObjectWriter::end).
    pub writes_more: bool,
    /// The nearest superclass that is serializable.
    pub superclass: Option<&'a StreamClass<'a>>,
}

/// Writes the items of one stream. Primitives go straight to the [`Writer`], big-endian.
#[derive(Debug, Default)]
pub struct ObjectWriter {
    handle_count: u32,
    /// The handles of the descriptions and of the field types that were written, by their names.
    classes: HashMap<String, u32>,
    types: HashMap<String, u32>,
    has_header: bool,
}

impl ObjectWriter {
    /// Starts an object. Its field values must follow, beginning with the topmost superclass.
    pub fn object(&mut self, class: &StreamClass<'_>, w: &mut Writer<'_>) -> Result<()> {
        self.start(OBJECT, class, SERIALIZABLE, w)
    }

    /// Starts an array, which `count` elements must follow. `class` has a name such as `[I`.
    pub fn array(
        &mut self,
        class: &StreamClass<'_>,
        count: usize,
        w: &mut Writer<'_>,
    ) -> Result<()> {
        self.start(ARRAY, class, SERIALIZABLE, w)?;
        Ok(w.count(count)?)
    }

    /// Writes the constant `name` of the enum `class`.
    pub fn constant(&mut self, class: &str, name: &str, w: &mut Writer<'_>) -> Result<()> {
        let base = StreamClass {
            name: "java.lang.Enum",
            version: 0,
            fields: &[],
            writes_more: false,
            superclass: None,
        };
        self.start(
            ENUM,
            &StreamClass { name: class, superclass: Some(&base), ..base },
            SERIALIZABLE | IS_ENUM,
            w,
        )?;
        self.string(Some(name), w)
    }

    /// Writes a string or a null.
    pub fn string(&mut self, text: Option<&str>, w: &mut Writer<'_>) -> Result<()> {
        let Some(text) = text else { return self.tag(NULL, w) };
        self.tag(STRING, w)?;
        self.next_handle();
        Ok(w.java_utf(text)?)
    }

    /// Writes up to 255 bytes as a data block, the form in which `writeObject` writes primitives.
    pub fn block<const N: usize>(&mut self, bytes: [u8; N], w: &mut Writer<'_>) -> Result<()> {
        w.put(&[
            BLOCK,
            const {
                assert!(N < 256);
                N as u8
            },
        ])?;
        Ok(w.put(&bytes)?)
    }

    /// Ends the custom data of a class that has a `writeObject`.
    pub fn end(&mut self, w: &mut Writer<'_>) -> Result<()> {
        self.tag(END, w)
    }

    fn tag(&mut self, tag: u8, w: &mut Writer<'_>) -> Result<()> {
        if !std::mem::replace(&mut self.has_header, true) {
            w.put(&HEADER)?;
        }
        Ok(w.put(&[tag])?)
    }

    fn next_handle(&mut self) -> u32 {
        self.handle_count += 1;
        FIRST_HANDLE + self.handle_count - 1
    }

    fn reference(&mut self, handle: u32, w: &mut Writer<'_>) -> Result<()> {
        self.tag(REFERENCE, w)?;
        Ok(handle.write(w)?)
    }

    fn start(
        &mut self,
        tag: u8,
        class: &StreamClass<'_>,
        flags: u8,
        w: &mut Writer<'_>,
    ) -> Result<()> {
        self.tag(tag, w)?;
        self.description(Some(class), flags, w)?;
        self.next_handle();
        Ok(())
    }

    fn description(
        &mut self,
        class: Option<&StreamClass<'_>>,
        flags: u8,
        w: &mut Writer<'_>,
    ) -> Result<()> {
        let Some(class) = class else { return self.tag(NULL, w) };
        if let Some(&handle) = self.classes.get(class.name) {
            return self.reference(handle, w);
        }
        let handle = self.next_handle();
        self.classes.insert(class.name.into(), handle);
        self.tag(DESCRIPTION, w)?;
        w.java_utf(class.name)?;
        class.version.write(w)?;
        (flags | if class.writes_more { WRITES_MORE } else { 0 }).write(w)?;
        (class.fields.len() as u16).write(w)?;
        for &(ty, name) in class.fields {
            w.put(ty.as_bytes().get(..1).unwrap_or_default())?;
            w.java_utf(name)?;
            match self.types.get(ty) {
                _ if ty.len() == 1 => {}
                Some(&handle) => self.reference(handle, w)?,
                None => {
                    self.types.insert(ty.into(), FIRST_HANDLE + self.handle_count);
                    self.string(Some(ty), w)?;
                }
            }
        }
        self.end(w)?;
        self.description(class.superclass, flags, w)
    }
}
