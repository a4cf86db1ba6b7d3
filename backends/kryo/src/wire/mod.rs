//! The bytes of single values, and what they mean. Nothing here knows of references or class files.

mod blocks;
mod convert;
mod forms;
mod leaves;
mod locale;
mod plain;
mod text;

pub(crate) use blocks::{
    KryoMajor, Scratch, read_ascii, read_boolean, read_flagged, read_var, write_flagged, write_var,
};
pub(crate) use convert::{are_convertible, convert, integer};
pub(crate) use forms::{ClassForm, ROW_KINDS};
pub(crate) use leaves::Raw;
pub(crate) use locale::{read_locale, write_locale};
pub(crate) use plain::{Number, Plain, with_number};
pub(crate) use text::TextClass;

/// The byte for a null, both as a class tag and as a marker.
pub(crate) const NULL: u8 = 0;
/// The marker of an object whose body follows.
pub(crate) const NEW: u8 = 1;
/// The tag of a class that is given by its name.
pub(crate) const BY_NAME: u8 = 1;
/// The offset that is added to a class id in a tag, and to an object's number in a back-reference.
pub(crate) const FIRST_NUMBER: usize = 2;
