//! Protobuf and Thrift messages, which chill's serializers write as a length followed by the
//! encoded message.

use std::borrow::Cow;
use std::fmt;
use std::str::FromStr;
use std::sync::Arc;

use typeloom_core::descriptor::{Encoding, Foreign, Kind};
use typeloom_core::{Error, Instance, Result, Serializer, Setting, Struct, TypeInformation, Value};

use super::definition::{Definition, Nature};

/// The name of the only field of a message whose schema is unknown.
pub(crate) const BYTES: &str = "bytes";

/// The format of the message that a Kryo serializer writes after the length.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum MessageFormat {
    /// A Protobuf message, as chill's `ProtobufSerializer` does.
    Protobuf,
    /// A Thrift struct in the binary protocol, as chill's `TBaseSerializer` does.
    Thrift,
}

impl FromStr for MessageFormat {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        match name {
            "protobuf" => Ok(Self::Protobuf),
            "thrift" => Ok(Self::Thrift),
            _ => Err(Error::invalid_value(format_args!(
                "`{name}` is neither `protobuf` nor `thrift`"
            ))),
        }
    }
}

/// Returns the schema of a message class, if it is known.
type Lookup = dyn Fn(&str) -> Result<Option<MessageSchema>> + Send + Sync;

/// The schema of one class of messages.
#[derive(Debug)]
pub(crate) struct MessageSchema {
    /// The serializer for messages without a length prefix.
    serializer: Serializer<Value>,
    pub encoding: Encoding,
    /// The descriptor of the message's fields.
    pub fields: TypeInformation,
}

impl MessageSchema {
    /// Creates the schema. `described` is the serializer's descriptor: a single foreign node that
    /// has an encoding and a shape.
    pub(crate) fn new(serializer: Serializer<Value>, described: &TypeInformation) -> Result<Self> {
        let (graph, root) = described.graph();
        match &graph[root].kind {
            Kind::Foreign(Foreign { encoding: Some(encoding), shape: Some(shape), .. }) => {
                Ok(Self { serializer, encoding: encoding.clone(), fields: described.at(*shape) })
            }
            _ => Err(Error::invalid_type("the serializer of a message must be one for a schema")),
        }
    }
}

/// The user's settings for the job's Protobuf and Thrift messages.
#[derive(Clone, Default)]
pub(crate) struct MessageSettings {
    /// The class name of each of the job's custom serializers, with the format that it writes.
    pub layouts: Vec<(String, MessageFormat)>,
    pub lookup: Option<Arc<Lookup>>,
}

impl MessageSettings {
    pub(super) fn format_of(&self, serializer: &str) -> Option<MessageFormat> {
        match serializer {
            "com.twitter.chill.protobuf.ProtobufSerializer" => Some(MessageFormat::Protobuf),
            "com.twitter.chill.thrift.TBaseSerializer" => Some(MessageFormat::Thrift),
            _ => self.layouts.iter().find(|(own, _)| own == serializer).map(|&(_, format)| format),
        }
    }

    pub(super) fn schema_of(&self, class: &str) -> Result<Option<MessageSchema>> {
        self.lookup.as_ref().map_or(Ok(None), |lookup| lookup(class))
    }
}

impl fmt::Debug for MessageSettings {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("MessageSettings").field("layouts", &self.layouts).finish_non_exhaustive()
    }
}

const MESSAGE: &str = "com.google.protobuf.Message";
const MESSAGE_LITE: &str = "com.google.protobuf.MessageLite";
const TBASE: &str = "org.apache.thrift.TBase";

/// Whether `class` is the interface that all Protobuf messages, or all Thrift structs, implement.
pub(super) fn is_base(class: &str) -> bool {
    [MESSAGE_LITE, TBASE].contains(&class)
}

/// Defines a supertype from the Protobuf or Thrift library, so that users need not supply those
/// jars.
pub(super) fn library_class(name: &str) -> Option<Definition> {
    let outer = name.split('$').next()?;
    let supertypes: &[&str] = match outer.strip_prefix("com.google.protobuf.").unwrap_or(outer) {
        "GeneratedMessageV3" | "GeneratedMessage"
            if outer != name && name.ends_with("OrBuilder") =>
        {
            &[]
        }
        "GeneratedMessageV3" | "GeneratedMessage" if outer != name => &[outer],
        "GeneratedMessageV3" | "GeneratedMessage" => &["com.google.protobuf.AbstractMessage"],
        "AbstractMessage" => &[MESSAGE, "com.google.protobuf.AbstractMessageLite"],
        "Message" | "AbstractMessageLite" | "GeneratedMessageLite" => &[MESSAGE_LITE],
        "MessageOrBuilder" | "MessageLiteOrBuilder" => &[],
        "org.apache.thrift.TUnion" => &[TBASE],
        _ if is_base(name) => &[],
        _ => return None,
    };
    let nature = if is_base(name) {
        Nature::Unreadable("is a message that Kryo writes by its fields")
    } else {
        Nature::Plain
    };
    let interfaces = supertypes.iter().map(|&name| name.into()).collect();
    Some(Definition { is_abstract: true, interfaces, nature, ..Definition::default() })
}

/// Defines a message class as the code generator of `format` would produce it.
pub(super) fn generated_class(format: MessageFormat) -> Definition {
    let supertypes: &[&str] = match format {
        MessageFormat::Protobuf => {
            &["com.google.protobuf.GeneratedMessageV3", "com.google.protobuf.GeneratedMessage"]
        }
        MessageFormat::Thrift => &[TBASE],
    };
    let interfaces = supertypes.iter().map(|&name| name.into()).collect();
    Definition { is_final: format == MessageFormat::Protobuf, interfaces, ..Definition::default() }
}

/// Converts the messages of one class between their bytes and values.
#[derive(Debug)]
pub(crate) struct MessageClass {
    pub class: Arc<str>,
    pub format: MessageFormat,
    pub schema: Option<MessageSchema>,
}

impl MessageClass {
    /// Decodes a message into a struct of its fields, or, without a schema, into a struct with just
    /// its bytes. The bytes are kept in both cases, since they may contain fields that the schema
    /// lacks.
    pub(crate) fn to_value(&self, bytes: &[u8]) -> Result<Value> {
        let Some(MessageSchema { serializer, .. }) = &self.schema else {
            let object = Struct::new(&*self.class, [(BYTES, Value::Bytes(bytes.into()))]);
            return Ok(Instance::new(self.class.clone(), object.into()).into());
        };
        let fields = serializer.deserialize(bytes).map_err(|error| error.with_offset(None))?;
        let mut instance = Instance::new(self.class.clone(), renamed(&fields, &self.class));
        instance.detail = Value::Bytes(bytes.into());
        Ok(instance.into())
    }

    /// Encodes a message. If `value` was read from a record, `stored` holds the original bytes,
    /// which are reused if the message is unchanged.
    pub(crate) fn to_bytes<'v>(
        &self,
        value: &'v Value,
        stored: &'v Value,
    ) -> Result<Cow<'v, [u8]>> {
        let lone_bytes = match value {
            Value::Struct(object) if object.names() == [BYTES] && *stored == Value::Null => {
                object.values().first()
            }
            _ => None,
        };
        let MessageSchema { serializer, fields, .. } = match (&self.schema, lone_bytes) {
            (Some(known), _) => known,
            (None, Some(Value::Bytes(bytes))) => return Ok(bytes.into()),
            _ => {
                return Err(Error::invalid_value(format_args!(
                    "without its schema, a `{}` has just the field `{BYTES}`; for Protobuf, give `{}`",
                    self.class,
                    Setting::PROTO
                )));
            }
        };
        let written = serializer.to_bytes(&renamed(value, fields.name().unwrap_or_default()))?;
        let Value::Bytes(stored) = stored else { return Ok(written.into()) };
        let known = serializer.to_bytes(&serializer.deserialize(stored)?)?;
        if known == written {
            return Ok(stored.into());
        } else if known.len() < stored.len() {
            return Err(Error::invalid_value(
                "the stored message has more than its schema shows, which a change would lose; give the \
                 schema that it was written under",
            ));
        }
        Ok(written.into())
    }

    /// Converts the stored bytes of a message to the payload that a Rust message type reads.
    /// Thrift's binary protocol becomes the compact one, and Protobuf is unchanged.
    #[cfg_attr(not(feature = "thrift"), expect(unused_variables))]
    pub(crate) fn to_payload<'a>(&self, bytes: &'a [u8], depth: usize) -> Result<Cow<'a, [u8]>> {
        match self.format {
            #[cfg(feature = "thrift")]
            MessageFormat::Thrift => typeloom_thrift::to_compact(bytes, depth).map(Cow::Owned),
            _ => Ok(bytes.into()),
        }
    }

    /// Converts the payload that a Rust message type has written to the bytes that Kryo stores.
    #[cfg_attr(not(feature = "thrift"), expect(unused_variables))]
    pub(crate) fn of_payload<'a>(&self, payload: &'a [u8], depth: usize) -> Result<Cow<'a, [u8]>> {
        match self.format {
            #[cfg(feature = "thrift")]
            MessageFormat::Thrift => typeloom_thrift::to_binary(payload, depth).map(Cow::Owned),
            _ => Ok(payload.into()),
        }
    }
}

fn renamed(message: &Value, class: &str) -> Value {
    match message {
        Value::Struct(object) => {
            Struct::new(class, object.names().iter().zip(object.values().iter().cloned())).into()
        }
        other => other.clone(),
    }
}
