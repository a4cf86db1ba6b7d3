//! JSON values to framed messages.

use std::fmt;
use std::io::{Read, Write};

use prost_reflect::{DynamicMessage, ReflectMessage};
use typeloom::backend::Fault;
use typeloom::{ExecutionConfig, Value};
use typeloom_json::{Json, Parser, Texts};

use super::{Framing, StreamError, mapping};
use crate::{AvroWriter, ProtobufWriter, Registry, Result, SchemaId};

/// Writes JSON values as messages under one schema.
pub struct Encoder {
    config: ExecutionConfig,
    writer: FormatWriter,
}

enum FormatWriter {
    Avro(Box<Parser>, AvroWriter<Value>),
    Protobuf(ProtobufWriter<DynamicMessage>),
}

impl Encoder {
    /// Creates an encoder for the Avro schema with this id.
    ///
    /// # Errors
    ///
    /// The schema cannot be fetched or used.
    pub fn avro(id: SchemaId, registry: &impl Registry, config: &ExecutionConfig) -> Result<Self> {
        let writer = AvroWriter::dynamic(id, registry, config)?;
        let parser = Parser::new(&writer.snapshot(), config)?;
        Ok(Self { config: config.clone(), writer: FormatWriter::Avro(Box::new(parser), writer) })
    }

    /// Creates an encoder for the message type with this full name, in the Protobuf schema with
    /// this id.
    ///
    /// # Errors
    ///
    /// The schema cannot be fetched or used, or lacks the type.
    pub fn protobuf(
        message: &str,
        id: SchemaId,
        registry: &impl Registry,
        config: &ExecutionConfig,
    ) -> Result<Self> {
        let writer = FormatWriter::Protobuf(ProtobufWriter::dynamic(message, id, registry)?);
        Ok(Self { config: config.clone(), writer })
    }

    /// Appends the message for one value.
    ///
    /// # Errors
    ///
    /// The value does not fit the schema.
    pub fn encode(&self, json: Json<'_>, payload: &mut Vec<u8>) -> Result<()> {
        match &self.writer {
            FormatWriter::Avro(parser, writer) => {
                writer.write_with(payload, |out| parser.give(json, out))
            }
            FormatWriter::Protobuf(writer) => {
                writer.write(&mapping::parse(&writer.new_message().descriptor(), json)?, payload)
            }
        }
    }

    /// Writes a message for each JSON value in `input`. It does not buffer `output`.
    ///
    /// # Errors
    ///
    /// A value does not fit the schema, or a stream fails.
    pub fn encode_all(
        &self,
        framing: Framing,
        input: impl Read,
        mut output: impl Write,
    ) -> Result<(), StreamError> {
        let mut texts = Texts::new(input, &self.config);
        let mut message = Vec::new();
        while let Some((position, json)) =
            texts.next_value().map_err(|error| StreamError::at(error.position, error.cause))?
        {
            message.clear();
            self.encode(json, &mut message).map_err(|cause| StreamError::at(position, cause))?;
            write(framing, &message, &mut output)
                .map_err(|cause| StreamError::at(position, cause))?;
        }
        Ok(())
    }
}

fn write(framing: Framing, message: &[u8], output: &mut impl Write) -> typeloom::Result<()> {
    if framing == Framing::LengthPrefixed {
        let len = i32::try_from(message.len()).map_err(|_| Fault::TooLarge)?;
        output.write_all(&len.to_be_bytes())?;
    }
    Ok(output.write_all(message)?)
}

impl fmt::Debug for Encoder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Encoder").finish_non_exhaustive()
    }
}
