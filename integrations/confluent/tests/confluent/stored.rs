//! Messages that a release has written, with each form of the schema id.

use std::collections::HashMap;

use typeloom::{ExecutionConfig, TypeInfo};
use typeloom_compat_tests::stored;
use typeloom_confluent::{
    AvroReader, AvroWriter, Format, ProtobufReader, ProtobufWriter, Schema, SchemaId,
};

const IDS: [(&str, SchemaId); 2] =
    [("number", SchemaId::Number(0x0102_0304)), ("guid", SchemaId::Guid(*b"0123456789abcdef"))];

#[derive(TypeInfo, prost::Message, Clone, PartialEq)]
struct Line {
    #[prost(int64, tag = "1")]
    id: i64,
    #[prost(string, optional, tag = "2")]
    note: Option<String>,
}

fn line() -> Line {
    Line { id: -7, note: Some("é".into()) }
}

#[test]
fn avro_opens_and_is_still_written_the_same() {
    let schema = r#"{"type": "record", "name": "Line", "fields": [
        {"name": "note", "type": ["string", "null"]}, {"name": "id", "type": "long"}]}"#;
    let config = ExecutionConfig::new();
    for (form, id) in IDS {
        let registry = HashMap::from([(id, Schema::new(Format::Avro, schema))]);
        let mut todays = Vec::new();
        AvroWriter::new(id, &registry, &config).unwrap().write(&line(), &mut todays).unwrap();
        let message = stored::bytes(&format!("confluent-avro-{form}.bin"), &todays);
        assert_eq!(todays, message);
        let mut reader = AvroReader::<Line>::new(registry, &config).unwrap();
        assert_eq!(reader.read(&message).unwrap(), line());
    }
}

#[test]
fn so_does_protobuf() {
    let schema = r#"syntax = "proto3";
        message Refund {}
        message Order { message Line { int64 id = 1; optional string note = 2; } }"#;
    for (form, id) in IDS {
        let registry = HashMap::from([(id, Schema::new(Format::Protobuf, schema))]);
        let mut todays = Vec::new();
        let writer = ProtobufWriter::new("Order.Line", id, &registry).unwrap();
        writer.write(&line(), &mut todays).unwrap();
        let message = stored::bytes(&format!("confluent-protobuf-{form}.bin"), &todays);
        assert_eq!(todays, message);
        let mut reader = ProtobufReader::<Line>::new("Order.Line", registry);
        assert_eq!(reader.read(&message).unwrap(), line());
    }
}
