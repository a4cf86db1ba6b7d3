use std::collections::HashMap;

use base64::prelude::{BASE64_STANDARD, Engine};
use prost::Message;
use prost_reflect::{ReflectMessage, Value};
use typeloom_confluent::{Error, Format, ProtobufReader, ProtobufWriter, Result, Schema, SchemaId};

const ID: SchemaId = SchemaId::Number(1);
const FRAME: &[u8] = b"\0\0\0\0\x01";

/// Every message has the same field, so that the bytes alone cannot tell them apart.
const SHOP: &str = r#"
    syntax = "proto3";
    package shop;
    // An enum takes no index. {{{
    enum Size { SMALL = 0; }
    message Order { int64 id = 1; }
    message Refund {
        int64 id = 1;
        message Line { int64 id = 1; }
        message Reason { int64 id = 1; }
    }
"#;

#[derive(Clone, PartialEq, Message)]
struct WithId {
    #[prost(int64, tag = "1")]
    id: i64,
}

const SEVEN: WithId = WithId { id: 7 };
const BODY: &[u8] = &[8, 7];

fn registry(text: &str) -> HashMap<SchemaId, Schema> {
    HashMap::from([(ID, Schema::new(Format::Protobuf, text))])
}

fn read(text: &str, name: &str, indexes: &[u8]) -> Result<WithId> {
    ProtobufReader::new(name, registry(text)).read(&[FRAME, indexes, BODY].concat())
}

#[test]
fn indexes_are_zigzag_with_a_shortcut_in_the_payload_and_in_a_header() {
    let compiled =
        BASE64_STANDARD.encode(typeloom::protobuf::parse_file("a", SHOP).unwrap().encode_to_vec());
    let cases: [(&str, &[u8]); 4] = [
        ("shop.Order", &[0]),
        ("shop.Refund", &[2, 2]),
        ("shop.Refund.Line", &[4, 2, 0]),
        ("shop.Refund.Reason", &[4, 2, 2]),
    ];
    for text in [SHOP, &compiled] {
        for (name, indexes) in cases {
            let writer = ProtobufWriter::new(name, ID, &registry(text)).unwrap();
            let mut payload = Vec::new();
            writer.write(&SEVEN, &mut payload).unwrap();
            assert_eq!(payload, [FRAME, indexes, BODY].concat());
            assert_eq!(read(text, name, indexes).unwrap(), SEVEN);

            let mut bare = Vec::new();
            let header = writer.write_with_header(&SEVEN, &mut bare).unwrap();
            assert_eq!((header, &bare[..]), (&[FRAME, indexes].concat()[..], BODY));
            let mut reader = ProtobufReader::<WithId>::new(name, registry(text));
            assert_eq!(reader.read_with_header(header, &bare).unwrap(), SEVEN);
        }
    }
    assert_eq!(read(SHOP, "shop.Order", &[2, 0]).unwrap(), SEVEN);
}

#[test]
fn an_index_takes_several_bytes_from_64_on() {
    let text = String::from_iter((0..=64).map(|index| format!("message M{index} {{}}")));
    let mut payload = Vec::new();
    ProtobufWriter::new("M64", ID, &registry(&text)).unwrap().write(&SEVEN, &mut payload).unwrap();
    assert_eq!(payload, [FRAME, &[2, 0x80, 1], BODY].concat());
    assert_eq!(read(&text, "M64", &[2, 0x80, 1]).unwrap(), SEVEN);
}

#[test]
fn a_message_of_another_type_is_refused_by_name() {
    // The same indexes mean another type once the file is reordered.
    let mut schemas = registry(SHOP);
    let reordered = "package shop; message Refund {} message Order {}";
    schemas.insert(SchemaId::Number(2), Schema::new(Format::Protobuf, reordered));
    let mut reader = ProtobufReader::<WithId>::new("shop.Order", schemas);
    for _ in 0..2 {
        assert_eq!(reader.read(b"\0\0\0\0\x01\0\x08\x07").unwrap(), SEVEN);
        assert_eq!(reader.read(b"\0\0\0\0\x02\x02\x02\x08\x07").unwrap(), SEVEN);
        for refund in [&b"\0\0\0\0\x01\x02\x02\x08\x07"[..], b"\0\0\0\0\x02\0\x08\x07"] {
            let error = reader.read(refund).unwrap_err();
            assert!(matches!(error, Error::OtherMessage(name) if name == "shop.Refund"));
        }
    }
    let error = ProtobufWriter::<WithId>::new("Order", ID, &registry(SHOP)).unwrap_err();
    assert!(error.to_string().ends_with("it has [shop.Order, shop.Refund]"), "{error}");
}

#[test]
fn indexes_that_clients_count_differently_are_never_guessed() {
    let text = r#"syntax = "proto3";
        message A { map<string, string> tags = 1; message B {} message C {} }"#;
    assert_eq!(read(text, "A.B", &[4, 0, 0]).unwrap(), SEVEN);
    assert_eq!(read(text, "A.C", &[4, 0, 4]).unwrap(), SEVEN);
    for name in ["A.B", "A.C"] {
        assert!(matches!(read(text, name, &[4, 0, 2]), Err(Error::InvalidFrame(_))));
        assert!(ProtobufWriter::<WithId>::new(name, ID, &registry(text)).is_err());
    }
}

#[test]
fn faulty_frames_are_errors() {
    let mut reader = ProtobufReader::<WithId>::new("shop.Order", registry(SHOP));
    let mut error = |after_id: &[u8]| reader.read(&[FRAME, after_id].concat()).unwrap_err();
    for short in [&[][..], &[2], &[4, 2], &[2, 0x80], &[0xfe, 0xff, 0xff, 0xff, 0x0f, 0]] {
        assert!(matches!(error(short), Error::ShortFrame), "{short:?}");
    }
    let too_long = [&[0xff; 11][..], &[0]].concat();
    for invalid in [&[1, 0][..], &[2, 1], &[2, 4], &[4, 0, 0], &[0x80, 0], &too_long] {
        assert!(matches!(error(invalid), Error::InvalidFrame(_)), "{invalid:?}");
    }
    assert!(matches!(error(&[0, 8]), Error::Serialization(_)));
    let long_header = [FRAME, &[0, 0]].concat();
    assert!(matches!(reader.read_with_header(&long_header, BODY), Err(Error::InvalidFrame(_))));
}

#[test]
fn faulty_schemas_are_errors() {
    let deep = |level: &str| level.repeat(100_000);
    for text in [
        "message {".into(),
        "AAAA".into(),
        deep("message A {"),
        deep("message A { // }\n"),
        deep("message A { /* } */"),
        deep("message A { option a = '\\'}';"),
        deep("message A { option a = { # }\n };"),
    ] {
        assert!(matches!(read(&text, "A", &[0]), Err(Error::UnusableSchema(ID, _))));
    }
}

#[test]
fn a_faulty_map_entry_is_an_error() {
    for fields in ["", "string key = 1;", "float key = 1; int32 value = 2;"] {
        let text = format!(
            "syntax = 'proto3'; message A {{
                repeated Entry map = 1;
                message Entry {{ option map_entry = true; {fields} }}
            }}"
        );
        let read = ProtobufReader::dynamic(registry(&text)).read(&[FRAME, b"\0\x0a\0"].concat());
        assert!(read.unwrap_err().to_string().contains("`A.Entry` is not a valid entry"));
    }
}

#[test]
fn an_edition_and_a_cycle_of_imports_are_errors_for_a_dynamic_message() {
    let error = |schema| {
        let mut reader = ProtobufReader::dynamic(HashMap::from([(ID, schema)]));
        reader.read(&[FRAME, &[0]].concat()).unwrap_err().to_string()
    };
    let mut file = typeloom::protobuf::parse_file("a", SHOP).unwrap();
    file.syntax = Some("editions".into());
    let edition = BASE64_STANDARD.encode(file.encode_to_vec());
    assert!(error(Schema::new(Format::Protobuf, edition)).contains("proto2 or proto3"));

    let mut cycle = Schema::new(Format::Protobuf, "import 'a'; message A {}");
    cycle.references.push(("a".into(), "import public 'a';".into()));
    assert!(error(cycle).contains("cycle"));
}

#[test]
fn messages_are_read_back_to_back() {
    let empty = [FRAME, &[0]].concat();
    // The zeros are inside fields that the type does not know, one of each size.
    let unknown_fields = b"\x10\0\x19\0\0\0\0\0\0\0\0\x22\x02\0\x01\x2d\0\0\0\0";
    let stream = [&empty, &unknown_fields[..], BODY, &empty, &empty, BODY].concat();
    let mut input = &stream[..];
    let mut reader = ProtobufReader::<WithId>::new("shop.Order", registry(SHOP));
    let ids = [(); 3].map(|()| reader.read_next(&mut input).unwrap().id);
    assert_eq!((ids, input.len()), ([7, 0, 7], 0));
}

#[test]
fn a_dynamic_message_has_the_type_that_its_indexes_name() {
    let mut reader = ProtobufReader::dynamic(registry(SHOP));
    let line = reader.read(&[FRAME, &[4, 2, 0], BODY].concat()).unwrap();
    assert_eq!(line.descriptor().full_name(), "shop.Refund.Line");
    assert_eq!(*line.get_field_by_name("id").unwrap(), Value::I64(7));

    let writer = ProtobufWriter::dynamic("shop.Order", ID, &registry(SHOP)).unwrap();
    let mut order = writer.new_message();
    order.set_field_by_name("id", Value::I64(7));
    let mut payload = Vec::new();
    writer.write(&order, &mut payload).unwrap();
    assert!(matches!(writer.write(&line, &mut payload), Err(Error::OtherMessage(_))));
    assert_eq!(payload, [FRAME, &[0], BODY].concat());
}

#[test]
fn a_dynamic_message_needs_its_imports() {
    let mut schema = Schema::new(
        Format::Protobuf,
        r#"syntax = "proto3";
        import "money.proto";
        import "confluent/meta.proto";
        import "google/protobuf/timestamp.proto";
        message Payment {
            Money price = 1 [(confluent.field_meta) = { doc: "gross" }];
            google.protobuf.Timestamp at = 2;
        }"#,
    );
    let read = |schema: &Schema| {
        let mut reader = ProtobufReader::dynamic(HashMap::new());
        reader.insert(ID, schema.clone());
        reader.read(&[FRAME, b"\0\x0a\x02\x08\x05\x12\x02\x08\x01"].concat())
    };
    let money = |ty: &str| {
        ("money.proto".into(), format!("syntax = 'proto3'; message Money {{ {ty} cents = 1; }}"))
    };
    assert!(read(&schema).unwrap_err().to_string().contains("money.proto"));

    schema.references.push(money("int64"));
    let payment = read(&schema).unwrap();
    let price = payment.get_field_by_name("price").unwrap();
    assert_eq!(*price.as_message().unwrap().get_field_by_name("cents").unwrap(), Value::I64(5));

    schema.references.push(money("sint64"));
    assert!(read(&schema).unwrap_err().to_string().contains("two different versions"));
}

#[test]
fn a_derived_type_goes_by_the_names_of_each_writers_schema() {
    #[derive(typeloom::TypeInfo, Debug, PartialEq)]
    struct Price {
        cents: i64,
        day: Option<typeloom::java::LocalDate>,
    }
    let config = typeloom::ExecutionConfig::new();
    let first = "syntax = 'proto3'; message Price { sint32 cents = 1; } message Other {}";
    let second = "syntax = 'proto3'; import 'google/type/date.proto'; import 'confluent/meta.proto';
        message Price { google.type.Date day = 1; int64 cents = 2 [(confluent.field_meta).doc = 'net']; }";
    let mut schemas = registry(first);
    schemas.insert(SchemaId::Number(2), Schema::new(Format::Protobuf, second));
    let mut reader = ProtobufReader::<Price>::derived("Price", schemas.clone(), &config);

    let dated = Price { cents: 7, day: typeloom::java::LocalDate::new(3, 2, 1) };
    let cases = [
        (1, Price { cents: -2, day: None }, &[8, 3][..]),
        (2, dated, &[10, 6, 8, 3, 16, 2, 24, 1, 16, 7]),
    ];
    for (id, price, body) in cases {
        let writer =
            ProtobufWriter::derived("Price", SchemaId::Number(id.into()), &schemas, &config)
                .unwrap();
        let mut payload = Vec::new();
        writer.write(&price, &mut payload).unwrap();
        assert_eq!(payload, [&[0, 0, 0, 0, id, 0], body].concat());
        assert_eq!(reader.read(&payload).unwrap(), price);
    }

    let mut payload = vec![9];
    let writer = ProtobufWriter::derived("Price", ID, &schemas, &config).unwrap();
    let error = writer.write(&Price { cents: i64::MAX, day: None }, &mut payload).unwrap_err();
    assert!(error.to_string().contains("cents") && payload == [9], "{error}");
    let error = reader.read(&[FRAME, &[0, 10, 0]].concat()).unwrap_err();
    assert!(error.to_string().contains("cents"), "{error}");
    assert!(matches!(reader.read(&[FRAME, &[2, 2]].concat()), Err(Error::OtherMessage(_))));
}
