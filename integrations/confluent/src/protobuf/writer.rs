//! Writes Protobuf messages of one type in one schema of a registry.

use std::fmt;
use std::sync::Arc;

use prost::Message;
use prost_reflect::{DynamicMessage, MessageDescriptor, ReflectMessage};
use typeloom::{ExecutionConfig, TypeInfo};

use super::{indexes, schema};
use crate::{Error, Registry, Result, Schema, SchemaId};

/// Appends the fields of a message.
type EncodeMessage<M> = dyn Fn(&M, &mut Vec<u8>) -> Result<()> + Send + Sync;

/// Writes messages of `M` under the schema that a registry has for an id. Threads can share one.
pub struct ProtobufWriter<M> {
    id: SchemaId,
    /// The id and the message indexes.
    frame: Vec<u8>,
    encode: Arc<EncodeMessage<M>>,
    /// The message descriptor, which only a writer of dynamic messages has.
    descriptor: Option<MessageDescriptor>,
}

impl ProtobufWriter<DynamicMessage> {
    /// Creates a writer for dynamic messages of the type with the full name `name`.
    ///
    /// # Errors
    ///
    /// The schema cannot be fetched, is not valid Protobuf, lacks an import, or has no such
    /// message.
    pub fn dynamic(name: &str, id: SchemaId, registry: &impl Registry) -> Result<Self> {
        let schema = registry.schema_for_writing(id)?;
        let frame = frame(name, id, &schema)?;
        let descriptor = schema::descriptor(&schema, name)
            .map_err(|error| Error::UnusableSchema(id, error.to_string()))?;
        let wanted = descriptor.clone();
        let encode = move |message: &DynamicMessage, payload: &mut Vec<u8>| {
            let given = message.descriptor();
            if given.full_name() == wanted.full_name() {
                encode(message, payload)
            } else {
                Err(Error::OtherMessage(given.full_name().into()))
            }
        };
        Ok(Self { id, frame, encode: Arc::new(encode), descriptor: Some(descriptor) })
    }

    /// A message with no field set, to fill in and write.
    pub fn new_message(&self) -> DynamicMessage {
        DynamicMessage::new(self.descriptor.clone().unwrap_or_else(|| ().descriptor()))
    }
}

impl<M: Message + Default + 'static> ProtobufWriter<M> {
    /// Creates a writer for the message type that `M` was generated from. `name` is its full name,
    /// such as `shop.Order`.
    ///
    /// # Errors
    ///
    /// The schema cannot be fetched, is not valid Protobuf, or has no such message.
    pub fn new(name: &str, id: SchemaId, registry: &impl Registry) -> Result<Self> {
        let frame = frame(name, id, &registry.schema_for_writing(id)?)?;
        Ok(Self { id, frame, encode: Arc::new(encode), descriptor: None })
    }
}

impl<T: TypeInfo> ProtobufWriter<T> {
    /// Creates a writer that writes a type that derives `TypeInfo` as the message with the full
    /// name `name`. Fields are matched by name, under the rules of
    /// [`ExecutionConfig::create_serializer_for`], so `T` needs no field numbers.
    ///
    /// # Errors
    ///
    /// The schema cannot be fetched, is not valid Protobuf, has no such message, or cannot hold
    /// `T`.
    pub fn derived(
        name: &str,
        id: SchemaId,
        registry: &impl Registry,
        config: &ExecutionConfig,
    ) -> Result<Self> {
        let schema = registry.schema_for_writing(id)?;
        let frame = frame(name, id, &schema)?;
        let messages = schema::snapshot(&schema, name, config)
            .and_then(|layout| config.create_serializer_for::<T>(&layout));
        let messages = messages.map_err(|error| Error::UnusableSchema(id, error.to_string()))?;
        let encode =
            move |value: &T, payload: &mut Vec<u8>| Ok(messages.serialize(value, payload)?);
        Ok(Self { id, frame, encode: Arc::new(encode), descriptor: None })
    }
}

impl<M> ProtobufWriter<M> {
    /// Appends the schema id, the message indexes and `message` to `payload`.
    ///
    /// # Errors
    ///
    /// A dynamic message has another type, or a value does not fit the schema. `payload` is then
    /// unchanged.
    #[inline]
    pub fn write(&self, message: &M, payload: &mut Vec<u8>) -> Result<()> {
        let start = payload.len();
        payload.extend_from_slice(&self.frame);
        (self.encode)(message, payload).inspect_err(|_| payload.truncate(start))
    }

    /// Appends `message` alone to `payload`, and returns the value for the header
    /// [`VALUE_HEADER`](crate::VALUE_HEADER) or [`KEY_HEADER`](crate::KEY_HEADER).
    ///
    /// # Errors
    ///
    /// As for [`write`](Self::write).
    #[inline]
    pub fn write_with_header(&self, message: &M, payload: &mut Vec<u8>) -> Result<&[u8]> {
        (self.encode)(message, payload)?;
        Ok(&self.frame)
    }
}

fn frame(name: &str, id: SchemaId, schema: &Schema) -> Result<Vec<u8>> {
    let unusable = |reason| Error::UnusableSchema(id, reason);
    let file = schema::parse_root(schema).map_err(unusable)?;
    let mut frame = Vec::new();
    id.write(&mut frame);
    indexes::write(&file, name, &mut frame).map_err(unusable)?;
    Ok(frame)
}

#[inline]
fn encode<M: Message>(message: &M, payload: &mut Vec<u8>) -> Result<()> {
    message.encode(payload).map_err(|error| typeloom::Error::invalid_value(error).into())
}

impl<M> Clone for ProtobufWriter<M> {
    fn clone(&self) -> Self {
        Self {
            id: self.id,
            frame: self.frame.clone(),
            encode: self.encode.clone(),
            descriptor: self.descriptor.clone(),
        }
    }
}

impl<M> fmt::Debug for ProtobufWriter<M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("ProtobufWriter").field(&self.id).finish()
    }
}
