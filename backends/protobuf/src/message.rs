//! Whole records as bare messages, which any Protobuf library reads.

use std::fmt;

use typeloom_core::backend::{self, Backend, Config};
use typeloom_core::descriptor::{Kind, Role};
use typeloom_core::{Error, ErrorKind, Result, Serializer, TypeInfo, TypeInformation, Value};

use crate::schema::{Files, StoredSchema};
use crate::{ProtobufBackend, mismatch};

const BARE: ProtobufBackend = ProtobufBackend { is_bare: true };

/// Returns the descriptor of dynamic messages with a length prefix, as Java's `writeDelimitedTo`
/// writes them. See [`Protobuf::with_schema`] for how Protobuf's types map to values.
///
/// # Errors
///
/// The files are not valid, or lack the message.
pub fn type_information(files: &Files, message: &str) -> Result<TypeInformation> {
    part_of(ProtobufBackend::default(), files, message)
}

fn part_of(backend: ProtobufBackend, files: &Files, message: &str) -> Result<TypeInformation> {
    let message = files.message(message)?;
    let mut encoding = backend.encoding();
    encoding.schema = Some(StoredSchema::new(files.clone(), message.full_name()).to_json()?);
    Ok(TypeInformation::compose(Kind::foreign(Role::Backend, message.full_name(), Some(encoding))))
}

/// Writes and reads a whole `T` as one Protobuf message, and provides its schema.
///
/// ```
/// use typeloom::protobuf::Protobuf;
///
/// #[derive(typeloom::TypeInfo)]
/// struct Reading {
///     #[type_info(number = 1)]
///     celsius: i32,
/// }
///
/// let protobuf = Protobuf::<Reading>::new(&typeloom::ExecutionConfig::new())?;
/// assert_eq!(protobuf.serializer().to_bytes(&Reading { celsius: 21 })?, [8, 21]);
/// assert!(protobuf.schema().contains("int32 celsius = 1;"));
/// # Ok::<(), typeloom::Error>(())
/// ```
pub struct Protobuf<T> {
    serializer: Serializer<T>,
    schema: String,
    message: String,
}

impl Protobuf<Value> {
    /// Creates a `Protobuf` for dynamic values of `message`, such as `shop.Order`, from the text of
    /// a `.proto` file. The serializer's snapshot lets any Rust type read and write such messages.
    ///
    /// A message is a `Value::Struct`, in which an unset field is null and each member of a oneof
    /// is a separate field. An enum is a `Value::Enum`, a `Timestamp` is an `Instant`, and a
    /// wrapper such as `Int32Value` is the value that it holds.
    ///
    /// # Errors
    ///
    /// The text is not valid, imports a file that is not [built in](Files), or lacks the message.
    pub fn with_schema(text: &str, message: &str, config: &impl Config) -> Result<Self> {
        Self::with_files(&Files::new(text), message, config)
    }

    /// Creates a `Protobuf` for dynamic values of `message`, from a schema of several files. See
    /// [`with_schema`](Self::with_schema) for how Protobuf's types map to values.
    ///
    /// # Errors
    ///
    /// The files are not valid, lack an import, or lack the message.
    pub fn with_files(files: &Files, message: &str, config: &impl Config) -> Result<Self> {
        Self::of(backend::create_dynamic_serializer(&part_of(BARE, files, message)?, BARE, config)?)
    }
}

impl<T: TypeInfo> Protobuf<T> {
    /// Creates a `Protobuf` for `T`, with the schema that `force_backend("protobuf")` would
    /// generate.
    ///
    /// # Errors
    ///
    /// A named field or a variant has no `number`, or the config forbids a part of `T` or has no
    /// serializer for it.
    pub fn new(config: &impl Config) -> Result<Self> {
        Self::of(backend::create_serializer(BARE, config)?)
    }

    fn of(serializer: Serializer<T>) -> Result<Self> {
        let snapshot = serializer.snapshot();
        let (graph, root) = snapshot.type_information().graph();
        let Kind::Foreign(whole) = &graph[root].kind else { return Err(mismatch()) };
        let Some(json) =
            whole.encoding.as_ref().filter(|own| own.unframed).and_then(|own| own.schema.as_ref())
        else {
            let reason = "this is a prost message, which writes itself; call its `encode_to_vec`";
            return Err(Error::new(ErrorKind::Unsupported, reason));
        };
        let StoredSchema { message, files, .. } = StoredSchema::from_json(json)?;
        let file = files.message(&message)?.parent_file();
        Ok(Self { serializer, schema: files.text(file.name()).unwrap_or_default().into(), message })
    }

    /// Returns the serializer for bare messages. A bare message has no length prefix, so it takes
    /// all of its input, and a stream can hold only one.
    pub fn serializer(&self) -> &Serializer<T> {
        &self.serializer
    }

    /// The text of the `.proto` file that defines the message.
    pub fn schema(&self) -> &str {
        &self.schema
    }

    /// The full name of the message.
    pub fn message_name(&self) -> &str {
        &self.message
    }
}

impl<T> Clone for Protobuf<T> {
    fn clone(&self) -> Self {
        Self {
            serializer: self.serializer.clone(),
            schema: self.schema.clone(),
            message: self.message.clone(),
        }
    }
}

impl<T> fmt::Debug for Protobuf<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Protobuf").field(&self.message).finish()
    }
}
