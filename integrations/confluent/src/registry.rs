//! Where schemas come from.

use std::collections::HashMap;
use std::sync::Arc;

use crate::{Error, Result, SchemaId};

/// A source of schemas. A reader caches each schema that it gets, so it asks only once for that id.
///
/// A `HashMap` from ids to schemas is a registry. To fetch schemas in your own way, give a reader
/// an empty map. On [`Error::UnknownId`], fetch that schema and pass it to the reader's `insert`.
pub trait Registry {
    /// The schema with this id.
    ///
    /// # Errors
    ///
    /// [`Error::UnknownId`] if there is no such schema, and [`Error::Unreachable`] or
    /// [`Error::Registry`] if the lookup fails.
    fn schema(&self, id: SchemaId) -> Result<Schema>;

    /// The schema that a writer should use for this id. Unlike the id in a message, this id was
    /// chosen by the program, so a registry may know which of its contexts is meant.
    ///
    /// # Errors
    ///
    /// As for [`schema`](Self::schema).
    fn schema_for_writing(&self, id: SchemaId) -> Result<Schema> {
        self.schema(id)
    }
}

impl Registry for HashMap<SchemaId, Schema> {
    fn schema(&self, id: SchemaId) -> Result<Schema> {
        self.get(&id).cloned().ok_or(Error::UnknownId(id))
    }
}

impl<R: Registry + ?Sized> Registry for Arc<R> {
    fn schema(&self, id: SchemaId) -> Result<Schema> {
        R::schema(self, id)
    }

    fn schema_for_writing(&self, id: SchemaId) -> Result<Schema> {
        R::schema_for_writing(self, id)
    }
}

/// The language of a schema.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Format {
    /// Avro's JSON.
    Avro,
    /// The text of a `.proto` file, or its `FileDescriptorProto` in base64.
    Protobuf,
}

/// A schema, with all that it refers to.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Schema {
    /// The language of this schema and of its references.
    pub format: Format,
    /// The schema itself.
    pub text: String,
    /// The name and the text of each schema that it refers to, directly or not, in any order.
    /// For Protobuf the name is the one in the `import`.
    pub references: Vec<(String, String)>,
}

impl Schema {
    /// A schema with no references yet.
    pub fn new(format: Format, text: impl Into<String>) -> Self {
        Self { format, text: text.into(), references: Vec::new() }
    }

    pub(crate) fn expect_format(&self, format: Format) -> Result<(), String> {
        if self.format == format {
            Ok(())
        } else {
            Err(format!("it is {:?}, and not {format:?}", self.format))
        }
    }
}
