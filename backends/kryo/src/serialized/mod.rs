//! Java's own serialization, which Flink uses for some state, and Kryo for exceptions and for classes
//! that a job registers with a `JavaSerializer`.
//!
//! A stream names each class and its fields, so no class files are needed. It omits the types of
//! the data that a class writes with custom code, so each value keeps its original bytes and is
//! written back from them.

mod values;

use std::borrow::Cow;

use typeloom_core::backend::{
    Backend, Codec, Contents, Item, Limits, ObjectReader, ObjectWriter, Part, Reader, Source,
    Target, Writer,
};
use typeloom_core::descriptor::{Encoding, Kind, Role};
use typeloom_core::{Error, ErrorKind, Instance, Result, TypeInformation, Value};

/// The backend for the parts that Flink's `JavaSerializer` writes, each as one object stream.
///
/// An object is read as an [`Instance`] of its fields, with its bytes as the detail. An unchanged
/// object can be written back. Beyond that, only strings can be written, and boxed numbers and
/// booleans that were read and then changed.
#[derive(Clone, Copy, Debug)]
pub struct JavaSerialization;

impl JavaSerialization {
    /// The name of the backend in configs and snapshots.
    pub const NAME: &str = "java-serialization";

    /// Returns the descriptor of a part that this backend writes.
    pub fn type_information() -> TypeInformation {
        let encoding = Some(Self.encoding());
        TypeInformation::compose(Kind::foreign(Role::Backend, "java.io.Serializable", encoding))
    }
}

impl Backend for JavaSerialization {
    fn name(&self) -> &str {
        Self::NAME
    }

    fn encoding(&self) -> Encoding {
        let mut encoding = Encoding::new(Self::NAME);
        encoding.unframed = true;
        encoding
    }

    fn codec(&self, _: &Part<'_>) -> Result<Box<dyn Codec>> {
        Ok(Box::new(Self))
    }
}

impl Codec for JavaSerialization {
    fn write(&self, source: Source<'_>, w: &mut Writer<'_>) -> Result<()> {
        match source.get::<Value>() {
            Some(Value::Instance(object)) => {
                ObjectStream::default().write(&object.value, &object.detail, w)
            }
            Some(Value::String(text)) => ObjectWriter::default().string(Some(text), w),
            _ if source.is_null() => ObjectWriter::default().string(None, w),
            Some(_) => Err(unwritable()),
            // Another format hands over the bytes that it has kept for this part.
            None => source.open(w, |contents, w| match contents {
                Contents::Bytes(bytes) => Ok(w.put(bytes)?),
                _ => Err(unwritable()),
            }),
        }
    }

    fn read(&self, mut target: Target<'_>, r: &mut Reader<'_>) -> Result<()> {
        let mut stream = ObjectStream::default();
        if target.is_discarded() {
            return stream.item(r).map(drop);
        }
        target.put(stream.read(r)?).map_err(|_| {
            let message =
                "Java's serialization wrote it, so it can only be read as a dynamic value";
            Error::new(ErrorKind::Unsupported, message)
        })
    }
}

/// One object stream. Its later objects may refer to the classes and the objects of earlier ones.
#[derive(Default)]
pub(crate) struct ObjectStream(ObjectReader);

impl ObjectStream {
    /// Parses the next object without converting it to a value.
    pub(crate) fn item(&mut self, r: &mut Reader<'_>) -> Result<Item> {
        self.0.read(r).map_err(|error| match error.kind() {
            ErrorKind::InvalidData => Error::new(
                ErrorKind::Unsupported,
                "the object stream does not follow Java's grammar, as when a `writeObject` leaves out the fields",
            ),
            _ => error,
        })
    }

    pub(crate) fn read(&mut self, r: &mut Reader<'_>) -> Result<Value> {
        let start = r.rest();
        let item = self.item(r)?;
        let value = values::of(&self.0, item, &mut r.budget)?;
        let Some(class) = self.0.class_name(item) else { return Ok(value) };
        let mut instance = Instance::new(class, value);
        instance.detail = start[..start.len() - r.rest().len()].to_vec().into();
        Ok(instance.into())
    }

    /// Writes the `stored` bytes from which `value` was read, after checking that they still decode
    /// to `value` at this point of the stream.
    pub(crate) fn write(
        &mut self,
        value: &Value,
        stored: &Value,
        w: &mut Writer<'_>,
    ) -> Result<()> {
        let Value::Bytes(stored) = stored else { return Err(unwritable()) };
        let bytes = with_primitive(stored, value);
        let mut r = Reader::new(&bytes, &Limits::default());
        match self.read(&mut r) {
            Ok(Value::Instance(read)) if r.rest().is_empty() && is_same(&read.value, value) => {
                Ok(w.put(&bytes)?)
            }
            _ => Err(unwritable()),
        }
    }
}

/// If `value` is a primitive, patches it into the last bytes of the stream, where its box
/// stores it. For any other value, the stream is returned unchanged.
fn with_primitive<'a>(stream: &'a [u8], value: &Value) -> Cow<'a, [u8]> {
    let primitive: &[u8] = match *value {
        Value::Boolean(flag) => &[flag.into()],
        Value::Char(unit) => &unit.0.to_be_bytes(),
        Value::Byte(number) => &number.to_be_bytes(),
        Value::Short(number) => &number.to_be_bytes(),
        Value::Int(number) => &number.to_be_bytes(),
        Value::Long(number) => &number.to_be_bytes(),
        Value::Float(number) => &number.to_be_bytes(),
        Value::Double(number) => &number.to_be_bytes(),
        _ => return stream.into(),
    };
    [&stream[..stream.len().saturating_sub(primitive.len())], primitive].concat().into()
}

/// Compares two values. It falls back to their debug text, because a value that contains NaN does
/// not equal itself.
fn is_same(one: &Value, other: &Value) -> bool {
    one == other || format!("{one:?}") == format!("{other:?}")
}

fn unwritable() -> Error {
    Error::invalid_value(
        "Java's serialization wrote this object, so it can only be written as it was read, behind the \
         same objects; change it in a Flink job",
    )
}
