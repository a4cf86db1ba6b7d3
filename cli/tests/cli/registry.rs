//! `--registry`, against a mock on loopback.

#[path = "../../../integrations/confluent/tests/confluent/mock.rs"]
mod mock;

use serde_json::json;

use self::mock::{Mock, Request, routes};
use crate::support::{Outcome, command, file, name, run};

fn shop() -> impl Fn(&Request) -> (u16, String) + Send {
    let user = r#"{"type":"record","name":"User","fields":[{"name":"name","type":"string"}]}"#;
    let proto = r#"syntax = "proto3"; package shop;
        message Order { string item_name = 1; int64 id = 2; }
        message Refund { sint32 cents = 1; }"#;
    routes(&[
        ("GET /schemas/ids/1", json!({"schema": user})),
        ("GET /schemas/ids/1?subject=users-value", json!({"schema": user})),
        ("GET /schemas/ids/1?subject=%3A.staging%3Aids-value", json!({"schema": "\"long\""})),
        ("GET /subjects/%3A.staging%3Aids-value/versions/latest", json!({"id": 1, "version": 1})),
        ("GET /schemas/ids/2", json!({"schema": "\"long\""})),
        ("GET /schemas/ids/3", json!({"schema": proto, "schemaType": "PROTOBUF"})),
        ("GET /subjects/users-value/versions/latest", json!({"id": 1, "version": 4})),
    ])
}

const USER: &[u8] = b"\0\0\0\0\x01\x06Ann";
const LONG: &[u8] = b"\0\0\0\0\x02\x0e";
const ORDER: &[u8] = b"\0\0\0\0\x03\0\x0a\x03pen";
const REFUND: &[u8] = b"\0\0\0\0\x03\x02\x02\x08\x03";

fn decode(url: &str, input: impl AsRef<[u8]>) -> Outcome {
    run(&["decode", "--registry", url, "-"], input)
}

fn encode(url: &str, options: &[&str], json: &str) -> Outcome {
    run(&[&["encode", "--registry", url, "-"], options].concat(), json)
}

#[test]
fn decode_reads_each_message_under_its_own_schema() {
    let mock = Mock::start(shop());
    // Enough of them that the ends of the buffer fall inside messages.
    let stream = [USER, ORDER, REFUND, LONG, ORDER].concat().repeat(20_000);
    let lines = "{\"name\":\"Ann\"}\n{\"item_name\":\"pen\",\"id\":0}\n{\"cents\":-2}\n7\n\
                 {\"item_name\":\"pen\",\"id\":0}\n";
    assert!(decode(&mock.url, stream).text() == lines.repeat(20_000));
    assert_eq!(mock.requests().len(), 3);
    assert_eq!(decode(&mock.url, "").text(), "");
}

#[test]
fn with_lengths_a_cut_message_is_an_error_and_a_tombstone_is_null() {
    let mock = Mock::start(shop());
    let framed = |message: &[u8]| [&(message.len() as u32).to_be_bytes(), message].concat();
    let decode =
        |input: &[u8]| run(&["decode", "--registry", &mock.url, "--length-prefixed", "-"], input);
    let stream = [framed(USER), vec![0xff; 4], framed(ORDER), framed(LONG)].concat();
    assert_eq!(
        decode(&stream).text(),
        "{\"name\":\"Ann\"}\nnull\n{\"item_name\":\"pen\",\"id\":0}\n7\n"
    );

    let refund = framed(REFUND);
    for cut in 1..refund.len() {
        decode(&refund[..cut]).fails(1, &["record 1", "bytes short"]);
    }
    decode(&framed(&[LONG, b"\n"].concat())).fails(1, &["record 1", "left over"]);
    let options = ["--schema-id", "3", "--message", "shop.Refund", "--length-prefixed"];
    assert_eq!(encode(&mock.url, &options, r#"{"cents":-2}"#).bytes(), refund);
}

#[test]
fn a_bearer_token_comes_from_the_environment() {
    let mock = Mock::start(shop());
    let input = file(LONG);
    let mut decode = command(&["decode", "--registry", &mock.url, name(&input)]);
    assert_eq!(decode.env("TYPELOOM_REGISTRY_TOKEN", "sesame").output().unwrap().stdout, b"7\n");
    assert_eq!(mock.requests()[0].authorization.as_deref(), Some("Bearer sesame"));
}

#[test]
fn decode_names_the_branches_of_a_union_that_look_alike() {
    let mock =
        Mock::start(routes(&[("GET /schemas/ids/1", json!({"schema": r#"["int", "long"]"#}))]));
    assert_eq!(decode(&mock.url, b"\0\0\0\0\x01\x02\x0e").text(), "{\"$long\":7}\n");
}

#[test]
fn encode_takes_the_schema_from_a_subject_or_an_id() {
    let mock = Mock::start(shop());
    let encode = |options: &[&str], json| encode(&mock.url, options, json);
    let users = encode(&["--subject", "users-value"], r#"{"name":"Ann"} {"name":"Ann"}"#);
    assert_eq!(users.bytes(), USER.repeat(2));
    assert_eq!(encode(&["--schema-id", "2"], "7").bytes(), LONG);
    let refund = ["--schema-id", "3", "--message", "shop.Refund"];
    assert_eq!(encode(&refund, r#"{"cents":-2}"#).bytes(), REFUND);

    encode(&refund, r#"{"cent":-2}"#).fails(1, &["line 1", "cent"]);
    encode(&["--schema-id", "2"], "7\n\"7\"").fails(1, &["line 2"]);
    encode(&["--schema-id", "9"], "7").fails(1, &["no schema with the id 9"]);
    encode(&["--schema-id", "3"], "{}").fails(2, &["--message"]);
    encode(&["--schema-id", "2", "--message", "a"], "7").fails(2, &["--message"]);
    encode(&[], "7").fails(2, &["--subject", "--schema-id"]);
    encode(&["--type", "Long"], "7").fails(2, &["cannot be used with"]);
    run(&["encode", "--type", "Long", "--subject", "a", "-"], "7").fails(2, &["--subject"]);
}

#[test]
fn a_large_message_passes_unless_it_is_past_the_limit() {
    let mock = Mock::start(shop());
    let long = "a".repeat(1 << 20);
    for (options, value) in [
        (&["--schema-id", "1"][..], json!({"name": long})),
        (&["--schema-id", "3", "--message", "shop.Order"], json!({"item_name": long, "id": 1})),
    ] {
        let message = encode(&mock.url, options, &value.to_string()).bytes();
        assert!(decode(&mock.url, &message).json() == [value]);
        run(&["decode", "--registry", &mock.url, "--max-record-bytes", "1000", "-"], message)
            .fails(1, &["record 1", "--max-record-bytes"]);
    }
}

#[test]
fn faults_are_told_apart_and_the_password_is_not_shown() {
    let mock = Mock::start(shop());
    let url = mock.url.replace("://", "://ann:sesame@");
    let fails = |input: &[&[u8]], words: &[&str]| {
        let outcome = decode(&url, input.concat());
        outcome.fails(1, words);
        assert!(!outcome.stderr.contains("sesame"), "{}", outcome.stderr);
        outcome.stdout
    };
    assert_eq!(fails(&[LONG, b"\0\0\0\0\x09"], &["record 2", "no schema with the id 9"]), b"7\n");
    fails(&[LONG, b"\0\0"], &["record 2", "too short"]);
    fails(&[LONG, &USER[..8]], &["record 2", "`name`", "ends inside"]);
    fails(&[LONG, b"\n", LONG], &["record 2", "the first byte is 0x0a"]);
    // The line break and the next zero would read as an empty `item_name`.
    assert_eq!(fails(&[ORDER, b"\n", ORDER], &["record 2"]), b"");
    drop(mock);
    fails(&[LONG], &["cannot reach the registry"]);

    let outcome = decode("ann:sesame@127.0.0.1", LONG);
    outcome.fails(2, &["http://"]);
    assert!(!outcome.stderr.contains("sesame"), "{}", outcome.stderr);
}

#[test]
fn tls_and_credentials_work_and_the_proxy_of_the_environment_is_ignored() {
    let mock = Mock::start_with_tls(shop());
    let proxy = Mock::start(shop());
    decode(&mock.url, LONG).fails(1, &["certificate"]);

    let certificate = file(&mock.certificate);
    let input = file(LONG);
    let output = command(&["decode", "--registry", &mock.url, name(&input)])
        .args(["--registry-ca", name(&certificate)])
        .env("TYPELOOM_REGISTRY_AUTH", "ann:se:same")
        .env("ALL_PROXY", &proxy.url)
        .output()
        .unwrap();
    assert_eq!(output.stdout, b"7\n", "{output:?}");
    assert_eq!(mock.requests()[0].authorization.as_deref(), Some("Basic YW5uOnNlOnNhbWU="));
    assert!(proxy.requests().is_empty());
}

#[test]
fn an_id_is_looked_up_in_the_context_of_the_subject() {
    let mock = Mock::start(shop());
    let subject = ["--subject", ":.staging:ids-value"];
    let message = b"\0\0\0\0\x01\x0e";
    assert_eq!(encode(&mock.url, &subject, "7").bytes(), message);
    assert_eq!(
        encode(&mock.url, &[&subject[..], &["--schema-id", "1"]].concat(), "7").bytes(),
        message
    );
    let decode = [&["decode", "--registry", &mock.url, "-"], &subject[..]].concat();
    assert_eq!(run(&decode, message).text(), "7\n");
}

#[test]
fn an_any_of_an_unknown_type_is_its_url_and_its_bytes_and_an_error_names_its_field() {
    let proto = "syntax = 'proto3'; import 'google/protobuf/any.proto'; import 'google/protobuf/timestamp.proto';
        message M { repeated google.protobuf.Any extras = 1; map<int32, M> inner = 2; google.protobuf.Timestamp at = 3; }";
    let mock = Mock::start(routes(&[(
        "GET /schemas/ids/1",
        json!({"schema": proto, "schemaType": "PROTOBUF"}),
    )]));
    let encode = |json: &str| encode(&mock.url, &["--schema-id", "1", "--message", "M"], json);
    let extras = r#"[{"@type":"x/other.Thing","value":"CAc="},{"@type":"","value":""},{"@type":"x/M","extras":[],"inner":{}}]"#;
    let line =
        format!("{{\"extras\":[],\"inner\":{{\"-1\":{{\"extras\":{extras},\"inner\":{{}}}}}}}}\n");
    assert_eq!(decode(&mock.url, encode(&line).bytes()).text(), line);

    encode(r#"{"inner": {"1": {"at": "noon"}}}"#).fails(1, &["inner.1.at"]);
    let far_future = b"\0\0\0\0\x01\0\x1a\x08\x08\xff\xff\xff\xff\xff\xff\x7f";
    decode(&mock.url, far_future).fails(1, &["`at`"]);
}
