//! Messages in Confluent's framing, under Avro and Protobuf schemas.

use std::collections::HashMap;
use std::sync::Mutex;

use typeloom_confluent::{AvroReader, Format, ProtobufReader, Schema, SchemaId};

use crate::{Parser, config, split};

const AVRO: &str = r#"{"type":"record","name":"R","fields":[
    {"name":"id","type":"long"},{"name":"next","type":["null","R"]},{"name":"tags","type":{"type":"array","items":"string"}}]}"#;
const PROTOBUF: &str = r#"syntax = "proto3";
    message A { int64 id = 1; A next = 2; message B { map<string, bytes> pairs = 1; } }
    message C { repeated sint32 numbers = 1; }"#;

/// Fuzzes framed messages. The input is a payload, optionally followed by a header.
pub fn frames() -> Parser {
    let registry = |format, text| {
        let ids = [SchemaId::Number(7), SchemaId::Guid([7; 16])];
        HashMap::from(ids.map(|id| (id, Schema::new(format, text))))
    };
    let avro = AvroReader::dynamic(registry(Format::Avro, AVRO), &config());
    let readers = Mutex::new((avro, ProtobufReader::dynamic(registry(Format::Protobuf, PROTOBUF))));
    let frames = [vec![0, 0, 0, 0, 7], [&[1][..], &[7; 16]].concat()];
    let bodies: [&[u8]; 4] = [
        b"\x02\x02\x04\x00\x00\x02\x02a\x00",
        b"\x00\x08\x07\x12\x02\x08\x01",
        b"\x04\x00\x00\x0a\x06\x0a\x01k\x12\x01v",
        b"\x02\x02\x0a\x02\x01\x02",
    ];
    let seeds = frames.iter().flat_map(|frame| bodies.map(|body| [frame, body].concat()));
    Parser::new(seeds, move |input| {
        let (payload, header) = split(input);
        let (avro, protobuf) = &mut *readers.lock().expect("no feed has panicked");
        let _ =
            (avro.read_with_header(header, payload), protobuf.read_with_header(header, payload));
        let _ = (avro.read_next(&mut &*payload), protobuf.read_next(&mut &*payload));
        avro.read(payload).is_ok() | protobuf.read(payload).is_ok()
    })
}
