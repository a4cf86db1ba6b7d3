//! Reads Protobuf messages, once their indexes have shown which type they have.

use std::fmt;
use std::sync::Arc;

use prost::Message;
use prost_reflect::DynamicMessage;
use prost_reflect::prost_types::FileDescriptorProto;
use typeloom::backend::{Limits, Reader, create_deserializer};
use typeloom::{ErrorKind, ExecutionConfig, TypeInfo};

use super::{indexes, schema};
use crate::cache::SchemaCache;
use crate::frame::expect_header_end;
use crate::{Error, Registry, Result, Schema, SchemaId};

/// Reads the fields of a message of one type.
type Decode<M> = Arc<dyn Fn(&[u8]) -> Result<M> + Send + Sync>;

/// Creates the decoder for the message type with the given name in the given schema.
type CreateDecoder<M> = dyn Fn(SchemaId, &Schema, String) -> Result<Decode<M>> + Send + Sync;

/// Reads Protobuf messages as `M`, and parses each writer's schema once.
///
/// It takes no lock. Give each thread a clone, which keeps what was parsed so far.
pub struct ProtobufReader<M> {
    cache: SchemaCache<MessageTypes<M>>,
    create: Arc<CreateDecoder<M>>,
}

/// The message types of one schema.
struct MessageTypes<M> {
    schema: Schema,
    file: FileDescriptorProto,
    /// The encoded message indexes that have been accepted so far, each with the decoder for its
    /// type.
    accepted: Vec<(Vec<u8>, Decode<M>)>,
}

impl ProtobufReader<DynamicMessage> {
    /// Creates a reader for messages of any type, each with the descriptor that it was written
    /// under.
    pub fn dynamic(registry: impl Registry + Send + Sync + 'static) -> Self {
        Self::creating(registry, |id, schema, name| {
            let descriptor = schema::descriptor(schema, &name)
                .map_err(|error| Error::UnusableSchema(id, error.to_string()))?;
            Ok(Arc::new(move |body| {
                DynamicMessage::decode(descriptor.clone(), body).map_err(invalid)
            }))
        })
    }
}

impl<M: Message + Default + 'static> ProtobufReader<M> {
    /// Creates a reader for the message type that `M` was generated from. `name` is its full name,
    /// such as `shop.Order`. A message of any other type is an [`Error::OtherMessage`].
    pub fn new(name: &str, registry: impl Registry + Send + Sync + 'static) -> Self {
        Self::of_type(name, registry, |_, _| Ok(Arc::new(|body| M::decode(body).map_err(invalid))))
    }
}

impl<T: TypeInfo> ProtobufReader<T> {
    /// Creates a reader that reads messages with the full name `name` as a type that derives
    /// `TypeInfo`. The fields of `T` are matched by name with each writer's schema, so they need no
    /// field numbers. A value that `T` cannot hold is an error when it is read.
    pub fn derived(
        name: &str,
        registry: impl Registry + Send + Sync + 'static,
        config: &ExecutionConfig,
    ) -> Self {
        let config = config.clone();
        Self::of_type(name, registry, move |schema, name| {
            let messages =
                create_deserializer::<T>(&schema::snapshot(schema, name, &config)?, &config)?;
            Ok(Arc::new(move |body| Ok(messages.deserialize(body)?)))
        })
    }
}

impl<M: 'static> ProtobufReader<M> {
    fn of_type(
        name: &str,
        registry: impl Registry + Send + Sync + 'static,
        create: impl Fn(&Schema, &str) -> typeloom::Result<Decode<M>> + Send + Sync + 'static,
    ) -> Self {
        let wanted = name.to_owned();
        Self::creating(registry, move |id, schema, found| {
            if found == wanted {
                create(schema, &found).map_err(|error| Error::UnusableSchema(id, error.to_string()))
            } else {
                Err(Error::OtherMessage(found))
            }
        })
    }

    fn creating(
        registry: impl Registry + Send + Sync + 'static,
        create: impl Fn(SchemaId, &Schema, String) -> Result<Decode<M>> + Send + Sync + 'static,
    ) -> Self {
        let prepare = |schema| {
            let file = schema::parse_root(&schema)?;
            Ok(MessageTypes { schema, file, accepted: Vec::new() })
        };
        Self { cache: SchemaCache::new(registry, prepare), create: Arc::new(create) }
    }

    /// Reads a whole payload that starts with its schema id and its message indexes.
    ///
    /// # Errors
    ///
    /// The frame or the message is faulty, the message has another type, or the schema cannot be
    /// fetched or used.
    #[inline]
    pub fn read(&mut self, payload: &[u8]) -> Result<M> {
        let (decode, body) = self.split_frame(payload)?;
        decode(body)
    }

    /// Reads a whole payload whose schema id and message indexes are in `header`, the value of
    /// [`VALUE_HEADER`](crate::VALUE_HEADER) or [`KEY_HEADER`](crate::KEY_HEADER).
    ///
    /// # Errors
    ///
    /// As for [`read`](Self::read).
    #[inline]
    pub fn read_with_header(&mut self, header: &[u8], payload: &[u8]) -> Result<M> {
        let (decode, rest) = self.split_frame(header)?;
        expect_header_end(rest)?;
        decode(payload)
    }

    /// Like [`read`](Self::read), but fetches schemas with `client`. Create the reader with an
    /// empty map as its registry.
    ///
    /// # Errors
    ///
    /// As for `read`.
    #[cfg(feature = "async-client")]
    pub async fn read_async(&mut self, client: &crate::AsyncClient, payload: &[u8]) -> Result<M> {
        self.cache.load(client, payload).await?;
        self.read(payload)
    }

    /// Like [`read_with_header`](Self::read_with_header), but fetches schemas with `client`.
    ///
    /// # Errors
    ///
    /// As for `read`.
    #[cfg(feature = "async-client")]
    pub async fn read_with_header_async(
        &mut self,
        client: &crate::AsyncClient,
        header: &[u8],
        payload: &[u8],
    ) -> Result<M> {
        self.cache.load(client, header).await?;
        self.read_with_header(header, payload)
    }

    /// Reads the first of several concatenated payloads, and advances `input` past it.
    ///
    /// A message has no length. It ends with `input`, or at the first byte of the next frame,
    /// which no field can start with. So one that is cut off between two fields goes unnoticed.
    ///
    /// # Errors
    ///
    /// As for [`read`](Self::read). `input` is then unchanged.
    pub fn read_next(&mut self, input: &mut &[u8]) -> Result<M> {
        let (decode, after_frame) = self.split_frame(input)?;
        let (body, rest) = after_frame.split_at(body_len(after_frame)?);
        let message = decode(body)?;
        *input = rest;
        Ok(message)
    }

    /// Uses `schema` for the messages with this id, so that the registry is not asked. If the
    /// schema is unusable, the error is reported when such a message is read.
    pub fn insert(&mut self, id: SchemaId, schema: Schema) {
        self.cache.insert(id, schema);
    }

    /// Returns the decoder for the type that the frame names, and the bytes after the frame.
    #[inline]
    fn split_frame<'a>(&mut self, framed: &'a [u8]) -> Result<(&Decode<M>, &'a [u8])> {
        let (id, rest) = SchemaId::split(framed)?;
        let types = self.cache.get(id)?;
        let (indexes, rest) = indexes::split(rest)?;
        let found = types.accepted.iter().position(|(own, _)| own.iter().eq(indexes));
        if found.is_none() {
            let name = indexes::to_name(&types.file, indexes)?;
            types.accepted.push((indexes.to_vec(), (self.create)(id, &types.schema, name)?));
        }
        Ok((&types.accepted[found.unwrap_or(types.accepted.len() - 1)].1, rest))
    }
}

/// How many bytes the fields at the start of `input` take.
fn body_len(input: &[u8]) -> typeloom::Result<usize> {
    let mut reader = Reader::new(input, &Limits::NONE);
    while !matches!(reader.rest(), [] | [0 | 1, ..]) {
        let wire_type = reader.varint()? & 7;
        let len = match wire_type {
            0 => reader.varint().map(|_| 0)?,
            1 => 8,
            2 => reader.length()?,
            5 => 4,
            // The start and end tags of a group have no content, and prost rejects any other wire
            // type.
            _ => 0,
        };
        reader.take(len)?;
    }
    Ok(reader.offset())
}

#[cold]
fn invalid(error: prost::DecodeError) -> Error {
    typeloom::Error::caused_by(ErrorKind::InvalidData, "protobuf", error).into()
}

impl<M> Clone for MessageTypes<M> {
    fn clone(&self) -> Self {
        Self {
            schema: self.schema.clone(),
            file: self.file.clone(),
            accepted: self.accepted.clone(),
        }
    }
}

impl<M> Clone for ProtobufReader<M> {
    fn clone(&self) -> Self {
        Self { cache: self.cache.clone(), create: self.create.clone() }
    }
}

impl<M> fmt::Debug for ProtobufReader<M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("ProtobufReader").field(&self.cache).finish()
    }
}
