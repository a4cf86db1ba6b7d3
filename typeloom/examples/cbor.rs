//! Replaces MessagePack by another serde format, at run time.

use std::io::Write;

use cbor4ii::core::utils::SliceReader;
use serde::Serialize;
use serde::de::DeserializeSeed;
use typeloom::{BoxError, ExecutionConfig, SerdeFormat, TypeInfo};

struct Cbor;

impl SerdeFormat for Cbor {
    fn name(&self) -> &str {
        "cbor"
    }

    fn serialize<T: Serialize + ?Sized>(
        &self,
        value: &T,
        out: &mut impl Write,
    ) -> Result<(), BoxError> {
        Ok(cbor4ii::serde::to_writer(out, &value)?)
    }

    fn deserialize<'de, S: DeserializeSeed<'de>>(
        &self,
        payload: &'de [u8],
        seed: S,
    ) -> Result<S::Value, BoxError> {
        Ok(seed.deserialize(&mut cbor4ii::serde::Deserializer::new(SliceReader::new(payload)))?)
    }
}

#[derive(TypeInfo, Debug, PartialEq)]
struct Visit {
    id: i64,
    stay: std::ops::Range<i64>,
}

fn main() -> Result<(), BoxError> {
    let serializer =
        ExecutionConfig::new().set_fallback_format(Cbor).create_serializer::<Visit>()?;
    println!("{}", serializer.explain());

    let visit = Visit { id: 7, stay: 10..20 };
    assert_eq!(serializer.deserialize(&serializer.to_bytes(&visit)?)?, visit);
    Ok(())
}
