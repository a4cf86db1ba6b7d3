//! A Thrift struct inside a collection, with one attribute on the field.

use thrift::protocol::{TFieldIdentifier, TInputProtocol, TOutputProtocol};
use thrift::protocol::{TSerializable, TStructIdentifier, TType};
use typeloom::{BoxError, ExecutionConfig, TypeInfo};

/// A struct with the methods that Thrift's compiler generates for `struct Tag { 1: string name }`.
#[derive(Debug, Default, PartialEq)]
struct Tag {
    name: String,
}

impl TSerializable for Tag {
    fn read_from_in_protocol(input: &mut dyn TInputProtocol) -> thrift::Result<Self> {
        let mut tag = Self::default();
        input.read_struct_begin()?;
        loop {
            match input.read_field_begin()? {
                TFieldIdentifier { field_type: TType::Stop, .. } => break,
                TFieldIdentifier { id: Some(1), .. } => tag.name = input.read_string()?,
                unknown => input.skip(unknown.field_type)?,
            }
        }
        input.read_struct_end().map(|()| tag)
    }

    fn write_to_out_protocol(&self, output: &mut dyn TOutputProtocol) -> thrift::Result<()> {
        output.write_struct_begin(&TStructIdentifier::new("Tag"))?;
        output.write_field_begin(&TFieldIdentifier::new("name", TType::String, 1))?;
        output.write_string(&self.name)?;
        output.write_field_stop()?;
        output.write_struct_end()
    }
}

#[derive(TypeInfo, Debug, PartialEq)]
struct Photo {
    id: i64,
    #[type_info(thrift)]
    tags: Vec<Tag>,
}

fn main() -> Result<(), BoxError> {
    let serializer = ExecutionConfig::new().create_serializer::<Photo>()?;
    let photo = Photo { id: 7, tags: vec![Tag { name: "sea".into() }] };
    assert_eq!(serializer.deserialize(&serializer.to_bytes(&photo)?)?, photo);
    println!("{}", serializer.explain());
    Ok(())
}
