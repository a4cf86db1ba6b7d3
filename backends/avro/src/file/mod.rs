//! Whole records as standard Avro: datums, single objects and container files.

#[cfg(feature = "container")]
mod compression;
#[cfg(feature = "container")]
mod container;

use std::fmt;
use std::sync::{Arc, OnceLock};

#[cfg(feature = "container")]
pub use compression::Compression;
#[cfg(feature = "container")]
pub use container::{ContainerReader, ContainerWriter};
use typeloom_core::backend::{self, Config, Fault};
use typeloom_core::descriptor::{Kind, Role};
use typeloom_core::{
    Deserializer, Error, ErrorKind, Result, Serializer, TypeInfo, TypeInformation, Value,
};

use crate::backend::{schema_of, standard_encoding};
use crate::schema::{Naming, Schema, generate};
use crate::{AvroBackend, mismatch};

const SINGLE_OBJECT: [u8; 2] = [0xc3, 0x01];

const VERSION_1_HINT: &str = if cfg!(feature = "apache-avro") {
    ""
} else {
    "; if typeloom's format version 1 wrote it, turn on the feature `avro`"
};

/// Returns the descriptor of dynamic values that are written as Avro under `schema`, with no need
/// for a force flag.
///
/// A record is a `Value::Struct` with the record's full name, an enum is a `Value::Enum`, a logical
/// type is the matching Java time or decimal, and a union is just the value of its branch.
///
/// # Errors
///
/// `schema` is not the JSON of a valid Avro schema.
pub fn type_information(schema: &str) -> Result<TypeInformation> {
    Schema::parse(schema)?;
    // Flink must be able to load the class, and this one serves for any record.
    let class = "org.apache.avro.generic.GenericRecord";
    Ok(TypeInformation::compose(Kind::foreign(
        Role::Backend,
        class,
        Some(standard_encoding(schema)),
    )))
}

/// Writes and reads a whole `T` as standard Avro: as bare datums, as single objects, or in
/// container files. It also provides the schema.
///
/// ```
/// use typeloom::avro::{Avro, Compression};
///
/// #[derive(typeloom::TypeInfo, Debug, PartialEq)]
/// struct Reading {
///     celsius: i32,
/// }
///
/// let avro = Avro::<Reading>::new(&typeloom::ExecutionConfig::new())?;
/// assert_eq!(avro.serializer().to_bytes(&Reading { celsius: -1 })?, [1]);
///
/// let mut writer = avro.container_writer(Vec::new(), Compression::Deflate)?;
/// writer.write(&Reading { celsius: 21 })?;
/// let file = writer.finish()?;
/// assert_eq!(avro.container_reader(&file[..])?.next().transpose()?, Some(Reading { celsius: 21 }));
/// # Ok::<(), typeloom::Error>(())
/// ```
pub struct Avro<T> {
    serializer: Serializer<T>,
    schema: Arc<Schema>,
    fingerprint: u64,
    /// The fingerprints that earlier format versions wrote for this type. They are computed only
    /// when an object does not have the current fingerprint.
    earlier_fingerprints: OnceLock<Vec<u64>>,
    conventional: Option<u32>,
    #[cfg(feature = "container")]
    limits: backend::Limits,
}

impl Avro<Value> {
    /// Creates an `Avro` for dynamic values under `schema`. See [`type_information`] for how Avro's
    /// types map to values.
    ///
    /// # Errors
    ///
    /// `schema` is not the JSON of a valid Avro schema.
    pub fn with_schema(schema: &str, config: &impl Config) -> Result<Self> {
        let info = type_information(schema)?;
        Self::of(
            backend::create_dynamic_serializer(&info, AvroBackend::standard(config), config)?,
            config,
        )
    }
}

impl<T: TypeInfo> Avro<T> {
    /// Creates an `Avro` for `T`. It uses the schema that `T` declares, or else the one that
    /// `enable_force_avro` would generate.
    ///
    /// # Errors
    ///
    /// The config forbids a part of `T`, or has no serializer for it.
    pub fn new(config: &impl Config) -> Result<Self> {
        Self::of(backend::create_serializer(AvroBackend::standard(config), config)?, config)
    }

    fn of(serializer: Serializer<T>, config: &impl Config) -> Result<Self> {
        let snapshot = serializer.snapshot();
        let (graph, root) = snapshot.type_information().graph();
        let Kind::Foreign(whole) = &graph[root].kind else { return Err(mismatch()) };
        let schema = schema_of(whole.encoding.as_ref())?;
        Ok(Self {
            fingerprint: schema.fingerprint(),
            earlier_fingerprints: OnceLock::new(),
            conventional: AvroBackend::of(config).conventional,
            serializer,
            schema,
            #[cfg(feature = "container")]
            limits: backend::Limits::of(config),
        })
    }

    /// The schema as JSON.
    pub fn schema(&self) -> &str {
        &self.schema.json
    }

    /// The schema in Avro's Parsing Canonical Form.
    pub fn canonical_form(&self) -> String {
        self.schema.canonical_form()
    }

    /// The schema's 64-bit Rabin fingerprint.
    pub fn fingerprint(&self) -> u64 {
        self.fingerprint
    }

    /// Returns the serializer that writes and reads bare datums.
    pub fn serializer(&self) -> &Serializer<T> {
        &self.serializer
    }

    /// Returns a deserializer for datums that were written under `writer_schema`. It applies Avro's
    /// promotions, and any other conversion that keeps the meaning. A value that `T` cannot hold
    /// exactly is an error.
    ///
    /// # Errors
    ///
    /// The schema is invalid, or none of its datums could be read. A branch or a symbol that only
    /// the writer has is an error only when a datum uses it.
    pub fn resolve(&self, writer_schema: &str) -> Result<Deserializer<T>> {
        backend::resolve_schema(&self.serializer, writer_schema)
    }

    /// Appends `value` in the single-object encoding: a marker, the fingerprint and the datum.
    ///
    /// # Errors
    ///
    /// [`Serializer::serialize`] fails for the value.
    pub fn write_single_object(&self, value: &T, buffer: &mut Vec<u8>) -> Result<()> {
        let start = buffer.len();
        buffer.extend(SINGLE_OBJECT.iter().chain(&self.fingerprint.to_le_bytes()));
        self.serializer.serialize(value, buffer).inspect_err(|_| buffer.truncate(start))
    }

    /// Reads the single object at the start of `input`, and advances `input` past it.
    ///
    /// # Errors
    ///
    /// The object is invalid, or has another schema's fingerprint. In the second case, look the
    /// schema up by the fingerprint in bytes `2..10`, and read the bytes after it with the
    /// deserializer that [`resolve`](Self::resolve) returns.
    pub fn read_single_object(&self, input: &mut &[u8]) -> Result<T> {
        let (header, mut rest) =
            input.split_first_chunk::<10>().ok_or_else(|| Fault::End(10 - input.len()))?;
        let [first, second, found @ ..] = *header;
        let found = u64::from_le_bytes(found);
        let earlier = || self.earlier_fingerprints.get_or_init(|| self.find_earlier_fingerprints());
        if [first, second] != SINGLE_OBJECT {
            return Err(Error::invalid_data(
                "this is not Avro's single-object encoding, which starts with c3 01",
            ));
        } else if found != self.fingerprint && !earlier().contains(&found) {
            let own = self.fingerprint();
            let message = format!(
                "the object's schema has the fingerprint {found:016x}, and this one has {own:016x}{VERSION_1_HINT}"
            );
            return Err(Error::new(ErrorKind::Incompatible, message));
        }
        let value = self.serializer.deserialize_next(&mut rest).map_err(|error| error.after(10))?;
        *input = rest;
        Ok(value)
    }

    /// Computes the fingerprints of format versions 1 and 2. Both named the records of a generated
    /// schema differently, and version 1 also had a different canonical form. The datums were the
    /// same.
    fn find_earlier_fingerprints(&self) -> Vec<u64> {
        let snapshot = self.serializer.snapshot();
        let info = snapshot.type_information();
        let (graph, root) = info.graph();
        let numbered = graph[root].kind.parts().next().and_then(|&shape| {
            Schema::parse(&generate(&info.at(shape), self.conventional, Naming::Numbered).ok()?)
                .ok()
        });
        let schema = numbered.as_ref().unwrap_or(&self.schema);
        let fingerprints = [
            Some(schema.fingerprint()),
            #[cfg(feature = "apache-avro")]
            schema.fingerprint_of_version_1(),
        ];
        fingerprints.into_iter().flatten().collect()
    }
}

impl<T> fmt::Debug for Avro<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Avro").field(&self.schema.json).finish()
    }
}
