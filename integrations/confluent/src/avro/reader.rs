//! Reads Avro messages, each under the schema that its id names.

use std::fmt;

use typeloom::avro::Avro;
use typeloom::backend::{Limits, RecordInput, Writer, zigzag};
use typeloom::{Deserializer, ErrorKind, ExecutionConfig, TypeInfo, Value};

use super::{is_raw_bytes, self_contained};
use crate::cache::SchemaCache;
use crate::frame::expect_header_end;
use crate::{Error, Registry, Result, Schema, SchemaId};

/// Reads Avro messages as `T`, and resolves each writer's schema once.
///
/// It takes no lock. Give each thread a clone, which keeps what was resolved so far.
pub struct AvroReader<T> {
    cache: SchemaCache<DatumDecoder<T>>,
}

struct DatumDecoder<T> {
    datums: Deserializer<T>,
    is_raw_bytes: bool,
}

impl AvroReader<Value> {
    /// Creates a reader of dynamic values, each in the shape of the schema that it was written
    /// under.
    pub fn dynamic(
        registry: impl Registry + Send + Sync + 'static,
        config: &ExecutionConfig,
    ) -> Self {
        let config = config.clone();
        Self::resolving(registry, move |schema| Avro::with_schema(schema, &config)?.resolve(schema))
    }
}

impl<T: TypeInfo> AvroReader<T> {
    /// Creates a reader of `T`. Each writer's schema is resolved by the rules of [`Avro::resolve`].
    ///
    /// # Errors
    ///
    /// The config forbids a part of `T`, or has no serializer for it.
    pub fn new(
        registry: impl Registry + Send + Sync + 'static,
        config: &ExecutionConfig,
    ) -> Result<Self> {
        let avro = Avro::<T>::new(config)?;
        Ok(Self::resolving(registry, move |schema| avro.resolve(schema)))
    }

    fn resolving(
        registry: impl Registry + Send + Sync + 'static,
        resolve: impl Fn(&str) -> typeloom::Result<Deserializer<T>> + Send + Sync + 'static,
    ) -> Self {
        let prepare = move |schema| {
            let schema = self_contained(schema)?;
            let datums = resolve(&schema).map_err(|error| error.to_string())?;
            Ok(DatumDecoder { datums, is_raw_bytes: is_raw_bytes(&schema) })
        };
        Self { cache: SchemaCache::new(registry, prepare) }
    }

    /// Reads a whole payload that starts with its schema id.
    ///
    /// # Errors
    ///
    /// The frame or the datum is faulty, bytes are left over, or the schema cannot be fetched or
    /// used.
    #[inline]
    pub fn read(&mut self, payload: &[u8]) -> Result<T> {
        let (id, body) = SchemaId::split(payload)?;
        let read = self.cache.get(id)?.decode(body);
        read.map_err(|error| Error::in_body(error, payload.len() - body.len()))
    }

    /// Reads a whole payload whose schema id is in `header`, the value of
    /// [`VALUE_HEADER`](crate::VALUE_HEADER) or [`KEY_HEADER`](crate::KEY_HEADER).
    ///
    /// # Errors
    ///
    /// As for [`read`](Self::read).
    #[inline]
    pub fn read_with_header(&mut self, header: &[u8], payload: &[u8]) -> Result<T> {
        let (id, rest) = SchemaId::split(header)?;
        let decoder = self.cache.get(id)?;
        expect_header_end(rest)?;
        Ok(decoder.decode(payload)?)
    }

    /// Like [`read`](Self::read), but fetches schemas with `client`. Create the reader with an
    /// empty map as its registry.
    ///
    /// # Errors
    ///
    /// As for `read`.
    #[cfg(feature = "async-client")]
    pub async fn read_async(&mut self, client: &crate::AsyncClient, payload: &[u8]) -> Result<T> {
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
    ) -> Result<T> {
        self.cache.load(client, header).await?;
        self.read_with_header(header, payload)
    }

    /// Reads the first of several concatenated payloads, and advances `input` past it.
    ///
    /// # Errors
    ///
    /// As for [`read`](Self::read), or the schema is plain `bytes`, whose payload does not show
    /// where it ends. `input` is then unchanged.
    pub fn read_next(&mut self, input: &mut &[u8]) -> Result<T> {
        self.next_with(input, Deserializer::deserialize_next)
    }

    fn next_with<V>(
        &mut self,
        input: &mut &[u8],
        decode: impl FnOnce(&Deserializer<T>, &mut &[u8]) -> typeloom::Result<V>,
    ) -> Result<V> {
        let (id, mut rest) = SchemaId::split(input)?;
        let frame_len = input.len() - rest.len();
        let decoder = self.cache.get(id)?;
        if decoder.is_raw_bytes {
            let reason = "a message whose schema is `bytes` has no length, so its end is unknown";
            return Err(typeloom::Error::new(ErrorKind::Unsupported, reason).into());
        }
        let read = decode(&decoder.datums, &mut rest);
        let value = read.map_err(|error| Error::in_body(error, frame_len))?;
        *input = rest;
        Ok(value)
    }

    /// Uses `schema` for the messages with this id, so that the registry is not asked. If the
    /// schema is unusable, the error is reported when such a message is read.
    pub fn insert(&mut self, id: SchemaId, schema: Schema) {
        self.cache.insert(id, schema);
    }
}

impl AvroReader<Value> {
    /// Like [`read`](Self::read), but lets `take` read the datum piece by piece. See
    /// [`Serializer::read_with`](typeloom::Serializer::read_with).
    ///
    /// # Errors
    ///
    /// As for `read`, or `take` fails.
    pub fn read_with(
        &mut self,
        payload: &[u8],
        take: impl FnMut(RecordInput<'_, '_>) -> typeloom::Result<()>,
    ) -> Result<()> {
        let (id, body) = SchemaId::split(payload)?;
        let decoder = self.cache.get(id)?;
        let datum = if decoder.is_raw_bytes { &with_length(body)? } else { body };
        let mut rest = datum;
        let read = decoder.datums.read_with(&mut rest, take);
        read.map_err(|error| Error::in_body(error, payload.len() - body.len()))?;
        if rest.is_empty() {
            return Ok(());
        }
        let reason = format!("{} bytes are left over after the datum", rest.len());
        Err(typeloom::Error::new(ErrorKind::TrailingBytes, reason).into())
    }

    /// Like [`read_next`](Self::read_next), but lets `take` read the datum piece by piece. See
    /// [`Serializer::read_with`](typeloom::Serializer::read_with).
    ///
    /// # Errors
    ///
    /// As for `read_next`, or `take` fails.
    pub fn read_next_with(
        &mut self,
        input: &mut &[u8],
        take: impl FnMut(RecordInput<'_, '_>) -> typeloom::Result<()>,
    ) -> Result<()> {
        self.next_with(input, |datums, input| datums.read_with(input, take))
    }
}

impl<T: TypeInfo> DatumDecoder<T> {
    #[inline]
    fn decode(&self, body: &[u8]) -> typeloom::Result<T> {
        if self.is_raw_bytes {
            self.datums.deserialize(&with_length(body)?)
        } else {
            self.datums.deserialize(body)
        }
    }
}

/// Turns a body of raw bytes into an Avro datum, by putting its length in front.
#[inline(never)]
fn with_length(body: &[u8]) -> typeloom::Result<Vec<u8>> {
    let mut datum = Vec::new();
    let mut writer = Writer::new(&mut datum, &Limits::NONE);
    writer.varint(zigzag::encode(body.len() as i64))?;
    writer.put(body)?;
    writer.finish()?;
    Ok(datum)
}

impl<T> Clone for DatumDecoder<T> {
    fn clone(&self) -> Self {
        Self { datums: self.datums.clone(), is_raw_bytes: self.is_raw_bytes }
    }
}

impl<T> Clone for AvroReader<T> {
    fn clone(&self) -> Self {
        Self { cache: self.cache.clone() }
    }
}

impl<T> fmt::Debug for AvroReader<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("AvroReader").field(&self.cache).finish()
    }
}
