//! Writes Avro messages under one schema of a registry.

use std::fmt;

use typeloom::avro::Avro;
use typeloom::backend::{Limits, Output, Reader};
use typeloom::{ExecutionConfig, Serializer, Snapshot, TypeInfo, Value};

use super::{is_raw_bytes, self_contained};
use crate::{Error, Registry, Result, SchemaId};

/// Writes values of `T` under the schema that a registry has for an id. Threads can share one.
pub struct AvroWriter<T> {
    id: SchemaId,
    header: Vec<u8>,
    datums: Serializer<T>,
    is_raw_bytes: bool,
}

impl AvroWriter<Value> {
    /// Creates a writer of dynamic values. See [`typeloom::avro::type_information`] for their
    /// forms.
    ///
    /// # Errors
    ///
    /// The schema cannot be fetched, or is not valid Avro.
    pub fn dynamic(
        id: SchemaId,
        registry: &impl Registry,
        config: &ExecutionConfig,
    ) -> Result<Self> {
        Self::with_serializer(id, registry, |schema| {
            Ok(Avro::with_schema(schema, config)?.serializer().clone())
        })
    }
}

impl AvroWriter<Value> {
    /// Like [`write`](Self::write), but lets `give` write the value piece by piece. See
    /// [`Serializer::write_with`](typeloom::Serializer::write_with).
    ///
    /// # Errors
    ///
    /// As for `write`, or `give` fails.
    pub fn write_with(
        &self,
        payload: &mut Vec<u8>,
        give: impl FnMut(Output<'_, '_>) -> typeloom::Result<()>,
    ) -> Result<()> {
        if self.is_raw_bytes {
            return self.write(&Output::collect(give)?, payload);
        }
        let start = payload.len();
        self.id.write(payload);
        Ok(self.datums.write_with(payload, give).inspect_err(|_| payload.truncate(start))?)
    }
}

impl<T: TypeInfo> AvroWriter<T> {
    /// Creates a writer of `T`, by the rules of [`ExecutionConfig::create_serializer_for`]. The
    /// schema may differ from the one that would be derived from `T`.
    ///
    /// # Errors
    ///
    /// The schema cannot be fetched, is not valid Avro, or cannot hold `T`.
    pub fn new(id: SchemaId, registry: &impl Registry, config: &ExecutionConfig) -> Result<Self> {
        Self::with_serializer(id, registry, |schema| {
            let layout = Avro::with_schema(schema, config)?.serializer().snapshot();
            config.create_serializer_for(&layout)
        })
    }

    fn with_serializer(
        id: SchemaId,
        registry: &impl Registry,
        create: impl FnOnce(&str) -> typeloom::Result<Serializer<T>>,
    ) -> Result<Self> {
        let unusable = |reason| Error::UnusableSchema(id, reason);
        let schema = self_contained(registry.schema_for_writing(id)?).map_err(unusable)?;
        let datums = create(&schema).map_err(|error| unusable(error.to_string()))?;
        let mut header = Vec::new();
        id.write(&mut header);
        Ok(Self { id, header, datums, is_raw_bytes: is_raw_bytes(&schema) })
    }

    /// Appends the schema id and `value` to `payload`.
    ///
    /// # Errors
    ///
    /// The value does not fit the schema, or exceeds a limit. `payload` is then unchanged.
    #[inline]
    pub fn write(&self, value: &T, payload: &mut Vec<u8>) -> Result<()> {
        let start = payload.len();
        self.id.write(payload);
        Ok(self.encode(value, payload).inspect_err(|_| payload.truncate(start))?)
    }

    /// Appends `value` alone to `payload`, and returns the value for the header
    /// [`VALUE_HEADER`](crate::VALUE_HEADER) or [`KEY_HEADER`](crate::KEY_HEADER).
    ///
    /// # Errors
    ///
    /// As for [`write`](Self::write).
    #[inline]
    pub fn write_with_header(&self, value: &T, payload: &mut Vec<u8>) -> Result<&[u8]> {
        self.encode(value, payload)?;
        Ok(&self.header)
    }

    /// The layout of the datums, which describes the values that fit.
    pub fn snapshot(&self) -> Snapshot {
        self.datums.snapshot()
    }

    #[inline]
    fn encode(&self, value: &T, payload: &mut Vec<u8>) -> typeloom::Result<()> {
        if self.is_raw_bytes {
            self.encode_raw_bytes(value, payload)
        } else {
            self.datums.serialize(value, payload)
        }
    }

    #[inline(never)]
    fn encode_raw_bytes(&self, value: &T, payload: &mut Vec<u8>) -> typeloom::Result<()> {
        let datum = self.datums.to_bytes(value)?;
        let mut reader = Reader::new(&datum, &Limits::NONE);
        let _length = reader.varint()?;
        payload.extend_from_slice(reader.rest());
        Ok(())
    }
}

impl<T> Clone for AvroWriter<T> {
    fn clone(&self) -> Self {
        Self { header: self.header.clone(), datums: self.datums.clone(), ..*self }
    }
}

impl<T> fmt::Debug for AvroWriter<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("AvroWriter").field(&self.id).finish()
    }
}
