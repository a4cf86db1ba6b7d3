//! Protobuf's messages, its schemas, and Thrift's binary protocol.

use typeloom::protobuf::{Files, Protobuf, type_information};
use typeloom::{ExecutionConfig, Snapshot};
use typeloom_compat_tests::invoice::{Invoice, invoice};

use crate::records::{self, of_type};
use crate::{Parser, config, join, split};

const PROTO2: &str = "syntax = 'proto2'; import 'confluent/type/decimal.proto'; enum E { A = 1; B = -1; }
    message Invoice { required sint32 id = 1; repeated group G = 2 { optional Invoice inner = 3; }
    repeated fixed32 counts = 4; optional E e = 5 [default = B]; map<bool, confluent.type.Decimal> totals = 6; }";
const PROTO2_MESSAGE: &[u8] =
    &[8, 1, 0x13, 0x1a, 2, 8, 2, 0x14, 0x25, 1, 0, 0, 0, 0x32, 5, 0x12, 3, 0x0a, 1, 7];

pub fn messages() -> Parser {
    let mut forced = ExecutionConfig::new();
    forced.force_backend("protobuf");
    let own = Protobuf::<Invoice>::new(&config()).expect("a schema");
    let under = |schema: &str, message: &[u8]| {
        let info = type_information(&Files::new(schema), "Invoice").expect("a schema");
        let dynamic = info.create_serializer(&config()).expect("a serializer");
        Parser::new([delimited(message)], move |input| records::read(&dynamic, input))
    };
    let message = own.serializer().to_bytes(&invoice()).expect("a message");
    Parser::any_of([
        of_type(forced, &invoice()),
        under(own.schema(), &message),
        under(PROTO2, PROTO2_MESSAGE),
    ])
}

/// Fuzzes a Protobuf schema together with a message of it.
pub fn schemas() -> Parser {
    let own = Protobuf::<Invoice>::new(&config()).expect("a schema");
    let message = own.serializer().to_bytes(&invoice()).expect("a message");
    let seeds = [(own.schema(), &message[..]), (PROTO2, PROTO2_MESSAGE)];
    let seeds = seeds.map(|(schema, message)| join(&[schema.as_bytes(), &delimited(message)]));
    Parser::new(seeds, move |input| {
        let (schema, record) = split(input);
        let info = str::from_utf8(schema)
            .ok()
            .and_then(|text| type_information(&Files::new(text), "Invoice").ok());
        let Some(snapshot) = info.as_ref().map(Snapshot::of_type) else { return false };
        let _ = config()
            .create_serializer_for::<Invoice>(&snapshot)
            .map(|typed| typed.deserialize(record));
        snapshot.create_serializer(&config()).map(|dynamic| records::read(&dynamic, record)).is_ok()
    })
}

fn delimited(message: &[u8]) -> Vec<u8> {
    let length = typeloom::backend::bytes_of(|w| w.varint(message.len() as u64)).expect("a length");
    [&length, message].concat()
}

pub fn thrift() -> Parser {
    let seed = b"\x0b\0\x01\0\0\0\x01a\x0f\0\x02\x02\0\0\0\x01\x01\x0d\x7f\xff\x08\x0c\0\0\0\x01\0\0\0\x07\0\x02\xff\0\x01\0";
    Parser::new([seed.to_vec()], |input| {
        let Ok(compact) = typeloom_thrift::to_compact(input, 16) else { return false };
        let binary =
            typeloom_thrift::to_binary(&compact, 16).expect("what was written can be read");
        assert_eq!(typeloom_thrift::to_compact(&binary, 16).expect("a struct"), compact);
        true
    })
}
