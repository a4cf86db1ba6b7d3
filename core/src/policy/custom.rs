//! Serializers that users write.

use std::fmt;
use std::io::Write;
use std::sync::Arc;

use crate::bytes::wire::{Reader, Writer};
use crate::descriptor::{Binding, Encoding};
use crate::error::{BoxError, Error, ErrorKind, Result};
use crate::types::access::{Payload, PayloadOf, RustType};
use crate::types::fallback::SerdeFormat;

/// Writes and reads values of `T`, which needs no trait of its own.
///
/// typeloom puts a length in front of each payload, so the bytes need not mark their end, and
/// they can be skipped without this serializer.
///
/// ```
/// use std::io::Write;
/// use std::ops::Range;
///
/// use typeloom::{BoxError, CustomSerializer, ExecutionConfig, TypeInfo};
///
/// struct Bounds;
///
/// impl CustomSerializer<Range<u8>> for Bounds {
///     fn name(&self) -> &str {
///         "bounds"
///     }
///
///     fn serialize(&self, range: &Range<u8>, out: &mut dyn Write) -> Result<(), BoxError> {
///         Ok(out.write_all(&[range.start, range.end])?)
///     }
///
///     fn deserialize(&self, payload: &[u8], _version: u32) -> Result<Range<u8>, BoxError> {
///         let [start, end] = payload.try_into()?;
///         Ok(start..end)
///     }
/// }
///
/// #[derive(TypeInfo)]
/// struct Hours(Range<u8>);
///
/// let mut config = ExecutionConfig::new();
/// let serializer = config.register_type_with_serializer(Bounds).create_serializer::<Hours>()?;
/// assert_eq!(serializer.to_bytes(&Hours(9..17))?, [2, 9, 17]);
/// # Ok::<(), typeloom::Error>(())
/// ```
pub trait CustomSerializer<T>: Send + Sync + 'static {
    /// The name under which snapshots record this serializer. It must never change.
    fn name(&self) -> &str;

    /// The version of the bytes that [`serialize`](Self::serialize) writes. Raise it whenever
    /// they change.
    fn version(&self) -> u32 {
        1
    }

    /// The other versions that [`deserialize`](Self::deserialize) can read. A snapshot of a version
    /// that is neither current nor listed here is incompatible.
    fn readable_versions(&self) -> Vec<u32> {
        Vec::new()
    }

    /// Writes one value.
    fn serialize(&self, value: &T, out: &mut dyn Write) -> Result<(), BoxError>;

    /// Reads the whole of `payload`, which was written by that `version`.
    fn deserialize(&self, payload: &[u8], version: u32) -> Result<T, BoxError>;
}

/// A type-erased serializer for one type, as a default serializer returns it. See [`Candidate`].
#[derive(Clone)]
pub struct AnySerializer {
    pub(crate) rust: RustType,
    pub(crate) encoding: Encoding,
    pub(crate) payload: Arc<dyn Payload>,
}

impl AnySerializer {
    pub(crate) fn new<T: 'static>(serializer: impl CustomSerializer<T>) -> Self {
        let version = serializer.version();
        let reads = serializer.readable_versions();
        let encoding = Encoding { version, reads, ..Encoding::new(serializer.name()) };
        Self { rust: RustType::of::<T>(), encoding, payload: CustomAdapter(serializer).erased() }
    }

    pub(super) fn conflict_with(&self, other: &Self) -> Error {
        let mut names = [&self.encoding.name, &other.encoding.name];
        names.sort();
        let ty = self.rust.name();
        let [first, second] = names;
        Error::new(
            ErrorKind::InvalidConfig,
            format_args!("`{ty}` has two custom serializers, `{first}` and `{second}`; remove one"),
        )
    }
}

struct CustomAdapter<S>(S);

impl<T: 'static, S: CustomSerializer<T>> PayloadOf<T> for CustomAdapter<S> {
    fn write(&self, value: &T, w: &mut Writer<'_>) -> Result<()> {
        let written = self.0.serialize(value, w);
        written.map_err(|error| Error::caused_by(ErrorKind::InvalidValue, self.0.name(), error))
    }

    fn read(&self, version: u32, r: &mut Reader<'_>) -> Result<T> {
        let value = self.0.deserialize(r.take_rest(), version);
        value.map_err(|error| Error::caused_by(ErrorKind::InvalidData, self.0.name(), error))
    }
}

/// A default serializer for a family of types, as passed to `add_default_serializer`.
#[derive(Clone)]
pub struct DefaultSerializerRule {
    /// What `explain()` calls the family.
    pub name: String,
    /// Returns the serializer for a type, or `None` if the type is not in the family.
    pub choose: Arc<Choose>,
}

type Choose = dyn Fn(&Candidate<'_>) -> Option<AnySerializer> + Send + Sync;

/// A type that the native format does not write, offered to a default serializer.
pub struct Candidate<'a>(pub(super) &'a Binding);

impl Candidate<'_> {
    /// The type's name with its module path, as [`std::any::type_name`] gives it.
    pub fn type_name(&self) -> &'static str {
        self.0.rust.path
    }

    /// Returns `serializer` if the candidate type is exactly `T`.
    pub fn serialize_with<T: 'static>(
        &self,
        serializer: impl CustomSerializer<T>,
    ) -> Option<AnySerializer> {
        (self.0.rust == RustType::of::<T>()).then(|| AnySerializer::new(serializer))
    }

    /// A serializer that writes the type in `format`, if it is a serde-only type.
    pub fn serialize_as(&self, format: impl SerdeFormat) -> Option<AnySerializer> {
        let serde = self.0.capabilities.serde.as_ref().filter(|serde| serde.serialize.is_some())?;
        let encoding = Encoding::new(format.name());

        Some(AnySerializer {
            rust: self.0.rust,
            encoding,
            payload: serde.payload(Arc::new(format)),
        })
    }
}

impl fmt::Debug for AnySerializer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("AnySerializer").field(&self.encoding.name).finish()
    }
}

impl fmt::Debug for Candidate<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Candidate").field(&self.type_name()).finish()
    }
}
