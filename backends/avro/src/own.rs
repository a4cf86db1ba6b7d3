//! Types that bring their own schema, and serde impls that follow it.

use std::any::TypeId;
use std::collections::BTreeMap;
use std::io::Write;
use std::sync::{Mutex, PoisonError};

use apache_avro::schema::ResolvedSchema;
use apache_avro::{AvroSchema, Schema as Parsed};
use serde::Serialize;
use serde::de::{DeserializeOwned, DeserializeSeed};
use typeloom_core::backend::{Limits, OwnEncoding, Reader, SerdePayload, Writer};
use typeloom_core::descriptor::Encoding;
use typeloom_core::{BoxError, Error, ErrorKind, Result, SerdeFormat};

use crate::backend::standard_encoding;
use crate::datum::{Dialect, SerdeReader};
use crate::schema::Schema;

/// The encoding of any type that implements `AvroSchema`.
pub struct OwnSchema<T> {
    schema: &'static Schema,
    payload: SerdePayload<T, Datums>,
}

impl<T: AvroSchema> OwnSchema<T> {
    /// Whether `T` declares a schema itself. apache-avro also provides schemas for standard library
    /// types and for `Uuid`, whose bytes should not change because a Cargo feature is on.
    pub fn is_declared() -> bool {
        match T::get_schema() {
            Parsed::Union(_) => true,
            schema => {
                schema.name().is_some_and(|name| name.namespace() != Some("org.apache.avro.rust"))
                    && !matches!(schema, Parsed::Uuid(_))
            }
        }
    }
}

impl<T: AvroSchema + Serialize + DeserializeOwned + 'static> OwnEncoding<T> for OwnSchema<T> {
    fn for_type() -> Result<Self> {
        let invalid =
            |error| Error::caused_by(ErrorKind::InvalidType, std::any::type_name::<T>(), error);
        let datums = Datums::of::<T>().map_err(invalid)?;
        Ok(Self { schema: datums.schema, payload: SerdePayload::new(datums) })
    }

    fn encoding(&self) -> Encoding {
        standard_encoding(&self.schema.json)
    }

    fn type_name(&self) -> Option<String> {
        let schema = self.schema;
        Some(schema[schema.root].name.clone()).filter(|name| !name.is_empty())
    }

    fn write(&self, value: &T, w: &mut Writer<'_>) -> Result<()> {
        self.payload.write(value, w)
    }

    /// Reads a value from `r`, which the backend has already limited to exactly one datum.
    fn read(&self, _version: u32, r: &mut Reader<'_>) -> Result<T> {
        self.payload.read(r)
    }
}

/// Standard Avro under one schema, as a serde format.
#[derive(Clone, Copy)]
struct Datums {
    schema: &'static Schema,
    parsed: &'static Parsed,
    resolved: &'static ResolvedSchema<'static>,
}

impl Datums {
    /// Returns the format for `T`. apache-avro's table of names borrows from the schema, so both
    /// are created once for each type, leaked and cached.
    fn of<T: AvroSchema + 'static>() -> Result<Self, BoxError> {
        static KNOWN: Mutex<BTreeMap<TypeId, Datums>> = Mutex::new(BTreeMap::new());
        let mut known = KNOWN.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(datums) = known.get(&TypeId::of::<T>()) {
            return Ok(*datums);
        }
        let parsed: &Parsed = Box::leak(T::get_schema().into());
        let schema = Box::leak(Schema::parse(&serde_json::to_string(parsed)?)?.into());
        let resolved = Box::leak(ResolvedSchema::new(parsed)?.into());
        Ok(*known.entry(TypeId::of::<T>()).or_insert(Self { schema, parsed, resolved }))
    }
}

impl SerdeFormat for Datums {
    fn name(&self) -> &str {
        Dialect::Standard.name()
    }

    fn serialize<T: Serialize + ?Sized>(
        &self,
        value: &T,
        out: &mut impl Write,
    ) -> Result<(), BoxError> {
        let names = self.resolved.get_names();
        Ok(apache_avro::write_avro_datum_ref(self.parsed, names, &value, out).map(drop)?)
    }

    fn deserialize<'de, S: DeserializeSeed<'de>>(
        &self,
        payload: &'de [u8],
        seed: S,
    ) -> Result<S::Value, BoxError> {
        let r = &mut Reader::new(payload, &Limits::NONE);
        let value =
            seed.deserialize(SerdeReader { schema: self.schema, ty: self.schema.root, r })?;
        if r.rest().is_empty() {
            Ok(value)
        } else {
            Err("the type does not read all that its schema has".into())
        }
    }
}
