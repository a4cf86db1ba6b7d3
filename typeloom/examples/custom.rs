//! A serializer of your own, for a type from another crate.

use std::io::Write;
use std::ops::Range;

use typeloom::{BoxError, CustomSerializer, ExecutionConfig, TypeInfo};

struct Bounds;

impl CustomSerializer<Range<u8>> for Bounds {
    fn name(&self) -> &str {
        "bounds"
    }

    fn serialize(&self, hours: &Range<u8>, out: &mut dyn Write) -> Result<(), BoxError> {
        Ok(out.write_all(&[hours.start, hours.end])?)
    }

    fn deserialize(&self, payload: &[u8], _version: u32) -> Result<Range<u8>, BoxError> {
        let [start, end] = payload.try_into()?;
        Ok(start..end)
    }
}

#[derive(TypeInfo, Debug, PartialEq)]
struct Shop {
    lunch: Option<Range<u8>>,
    open: Vec<Range<u8>>,
}

fn main() -> Result<(), BoxError> {
    let mut config = ExecutionConfig::new();
    let serializer = config.register_type_with_serializer(Bounds).create_serializer::<Shop>()?;
    let shop = Shop { lunch: None, open: vec![9..12, 14..18] };
    assert_eq!(serializer.deserialize(&serializer.to_bytes(&shop)?)?, shop);
    println!("{}", serializer.explain());
    Ok(())
}
