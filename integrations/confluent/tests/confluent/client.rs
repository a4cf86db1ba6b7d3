use std::net::TcpListener;
use std::sync::Mutex;
use std::time::Duration;

use serde_json::json;
use typeloom::ExecutionConfig;
use typeloom_confluent::{
    AvroReader, AvroWriter, Client, Error, Format, Reference, Registry, Schema, SchemaId,
};

use crate::mock::{Mock, Request, routes};

pub const ONE: SchemaId = SchemaId::Number(1);

/// `ann:open/sesame@1` in base64.
const TOKEN: &str = "YW5uOm9wZW4vc2VzYW1lQDE=";

pub fn one_schema() -> impl Fn(&Request) -> (u16, String) + Send {
    routes(&[("GET /schemas/ids/1", json!({"schema": "\"long\""}))])
}

fn client(mock: &Mock) -> Client {
    Client::new(&mock.url).unwrap()
}

fn with_password(url: &str) -> String {
    url.replace("://", "://ann:open%2Fsesame@1@")
}

#[test]
fn an_unknown_id_a_dead_registry_and_a_short_frame_are_three_errors() {
    let mock = Mock::start(one_schema());
    let mut reader = AvroReader::<i64>::new(client(&mock), &ExecutionConfig::new()).unwrap();
    assert_eq!(reader.read(&[0, 0, 0, 0, 1, 2]).unwrap(), 1);

    let unknown = reader.read(&[0, 0, 0, 0, 2, 2]).unwrap_err();
    assert!(matches!(unknown, Error::UnknownId(SchemaId::Number(2))), "{unknown}");
    assert!(matches!(reader.read(&[0, 0, 0, 0]), Err(Error::ShortFrame)));

    let url = mock.url.clone();
    drop(mock);
    let dead = reader.read(&[0, 0, 0, 0, 2, 2]).unwrap_err();
    assert!(matches!(&dead, Error::Unreachable(reason) if reason.contains(&url)), "{dead}");
    assert_eq!(reader.read(&[0, 0, 0, 0, 1, 4]).unwrap(), 2);
}

#[test]
fn a_failure_of_the_registry_does_not_pass_for_an_unknown_id() {
    let error = |status, body: &'static str| {
        let mock = Mock::start(move |_| (status, body.into()));
        let error = client(&mock).with_retries(0, Duration::ZERO).schema(ONE).unwrap_err();
        assert_eq!(mock.requests().len(), 1, "a redirect is not followed");
        error
    };
    assert!(matches!(error(404, "<html>"), Error::Registry(_)));
    assert!(matches!(error(404, r#"{"error_code":404}"#), Error::Registry(_)));
    assert!(matches!(error(401, ""), Error::Registry(_)));
    assert!(matches!(error(307, ""), Error::Registry(_)));
    assert!(matches!(error(200, "<html>"), Error::Registry(_)));
    assert!(matches!(error(200, "{}"), Error::Registry(_)));
    assert!(matches!(error(429, ""), Error::Unreachable(_)));
    assert!(matches!(error(503, ""), Error::Unreachable(_)));
}

#[test]
fn a_silent_registry_times_out() {
    let silent = TcpListener::bind("127.0.0.1:0").unwrap();
    let client = Client::new(&format!("http://{}", silent.local_addr().unwrap())).unwrap();
    let error = client.with_timeout(Duration::from_millis(50)).schema(ONE).unwrap_err();
    assert!(matches!(&error, Error::Unreachable(reason) if reason.ends_with("within 50ms")));
}

#[test]
fn a_reply_may_reach_the_limit_and_not_pass_it() {
    let mock = Mock::start(one_schema());
    let len = json!({"schema": "\"long\""}).to_string().len();
    assert!(client(&mock).with_max_reply_bytes(len).schema(ONE).is_ok());
    assert!(client(&mock).with_max_reply_bytes(usize::MAX).schema(ONE).is_ok());
    assert!(client(&mock).with_timeout(Duration::MAX).schema(ONE).is_ok());
    let error = client(&mock).with_max_reply_bytes(len - 1).schema(ONE).unwrap_err();
    assert!(matches!(&error, Error::Registry(reason) if reason.contains("larger than")), "{error}");
}

#[test]
fn credentials_come_from_the_url_or_from_a_call() {
    let mock = Mock::start(one_schema());
    client(&mock).schema(ONE).unwrap();
    Client::new(&with_password(&mock.url)).unwrap().schema(ONE).unwrap();
    client(&mock).with_basic_auth("ann", "open/sesame@1").schema(ONE).unwrap();

    let sent = Vec::from_iter(mock.requests().into_iter().map(|request| request.authorization));
    let basic = Some(format!("Basic {TOKEN}"));
    assert_eq!(sent, [None, basic.clone(), basic]);
}

#[test]
fn the_password_is_never_shown() {
    let mock = Mock::start(|request| {
        let message = format!("open/sesame@1 is wrong in {:?}", request.authorization);
        (401, json!({"error_code": 401, "message": message}).to_string())
    });
    let client = Client::new(&with_password(&mock.url)).unwrap();
    let reader = AvroReader::dynamic(client.clone(), &ExecutionConfig::new());
    let mut errors = vec![client.schema(ONE).unwrap_err(), client.latest("a").unwrap_err()];
    assert!(errors[0].to_string().contains("401 Unauthorized: *** is wrong"), "{}", errors[0]);
    drop(mock);
    errors.push(client.schema(ONE).unwrap_err());

    for malformed in [
        "ann:sesame@127.0.0.1",
        "ftp://ann:sesame@127.0.0.1",
        "http://ann:sesame",
        "http://ann:sesame@",
        "http://ann:1/sesame@127.0.0.1",
        "http://ann:sesame%ff@127.0.0.1",
        "http://ann:sesame@127.0.0.1:99999",
        "http://ann:sesame@127.0.0.1/a b",
        "http://127.0.0.1/?password=sesame",
    ] {
        let error = Client::new(malformed).unwrap_err();
        assert!(matches!(error, Error::InvalidConfig(_)), "{malformed}");
        errors.push(error);
    }
    for error in errors {
        let shown = format!("{error} {error:?} {client:?} {reader:?}");
        assert!(!shown.contains("sesame") && !shown.contains(TOKEN), "{shown}");
    }
}

#[test]
fn tls_needs_a_trusted_certificate() {
    let mock = Mock::start_with_tls(one_schema());
    let other = Mock::start_with_tls(one_schema());
    let trusting = |pem: &str| client(&mock).with_root_certificates(pem.as_bytes());

    for untrusting in [client(&mock), trusting(&other.certificate).unwrap()] {
        let error = untrusting.schema(ONE).unwrap_err();
        assert!(error.to_string().contains("certificate"), "{error}");
    }
    assert!(mock.requests().is_empty());
    assert!(matches!(trusting("no certificate"), Err(Error::InvalidConfig(_))));

    let schema = trusting(&mock.certificate).unwrap().schema(ONE).unwrap();
    assert_eq!(schema, Schema::new(Format::Avro, "\"long\""));
}

#[test]
fn references_are_followed_once_each_even_in_a_cycle() {
    let to = |name: &str| json!({"name": name, "subject": format!("dir/{name}"), "version": 2});
    let mock = Mock::start(routes(&[
        (
            "GET /base/schemas/ids/1",
            json!({"schema": "root", "schemaType": "PROTOBUF", "references": [to("a"), to("b")]}),
        ),
        (
            "GET /base/subjects/dir%2Fa/versions/2?deleted=true",
            json!({"schema": "A", "references": [to("b")]}),
        ),
        (
            "GET /base/subjects/dir%2Fb/versions/2?deleted=true",
            json!({"schema": "B", "references": [to("a")]}),
        ),
    ]));
    let mut schema = Client::new(&format!("{}/base/", mock.url)).unwrap().schema(ONE).unwrap();
    schema.references.sort();
    assert_eq!((schema.format, &*schema.text), (Format::Protobuf, "root"));
    assert_eq!(schema.references, [("a".into(), "A".into()), ("b".into(), "B".into())]);
    assert_eq!(mock.requests().len(), 3);
}

#[test]
fn of_two_versions_of_a_reference_the_first_one_depth_first_counts() {
    let to = |name: &str, version| json!({"name": name, "subject": name, "version": version});
    let version = |name, number, references: serde_json::Value| {
        let line = format!("GET /subjects/{name}/versions/{number}?deleted=true");
        (line, json!({"schema": format!("{name}{number}"), "references": references}))
    };
    let all = [
        (
            "GET /schemas/ids/1".into(),
            json!({"schema": "", "references": [to("line", 1), to("money", 2)]}),
        ),
        (
            "GET /schemas/ids/2".into(),
            json!({"schema": "", "references": [to("money", 2), to("line", 1)]}),
        ),
        version("line", 1, json!([to("money", 1)])),
        version("money", 1, json!([])),
        version("money", 2, json!([])),
    ];
    let mock = Mock::start(routes(&all.each_ref().map(|(line, json)| (&**line, json.clone()))));
    let texts = |id| {
        let references = client(&mock).schema(SchemaId::Number(id)).unwrap().references;
        Vec::from_iter(references.into_iter().map(|(_, text)| text))
    };
    assert_eq!(texts(1), ["line1", "money1"]);
    assert_eq!(texts(2), ["money2", "line1"]);
}

/// Gives these statuses in turn, and then the schema.
pub fn busy(statuses: &[u16]) -> impl Fn(&Request) -> (u16, String) + Send + use<> {
    let statuses = Mutex::new(Vec::from(statuses).into_iter());
    let schema = one_schema();
    move |request| {
        statuses
            .lock()
            .unwrap()
            .next()
            .map_or_else(|| schema(request), |status| (status, String::new()))
    }
}

#[test]
fn a_busy_registry_is_asked_again_and_a_refusal_is_final() {
    let outcome = |statuses: &[u16]| {
        let mock = Mock::start(busy(statuses));
        let fetched = client(&mock).with_retries(3, Duration::from_millis(1)).schema(ONE);
        (fetched.is_ok(), mock.requests().len())
    };
    assert_eq!(outcome(&[429, 500, 503]), (true, 4));
    assert_eq!(outcome(&[503; 4]), (false, 4));
    assert_eq!(outcome(&[503, 401]), (false, 2));
    assert!(client(&Mock::start(busy(&[429]))).schema(ONE).is_ok());
}

#[test]
fn a_request_goes_on_to_the_next_server_and_stays_there() {
    let dead = Mock::start(one_schema()).url.clone();
    let failing = Mock::start(busy(&[503]));
    let working = Mock::start(one_schema());
    let with_comma = working.url.replace("://", "://ann:a,b@");
    let client = Client::new(&format!("{dead},{}, {with_comma}", failing.url)).unwrap();
    client.schema(ONE).unwrap();
    client.clone().schema(ONE).unwrap();
    let sent = |mock: &Mock| {
        Vec::from_iter(mock.requests().into_iter().map(|request| request.authorization))
    };
    assert_eq!(sent(&failing), [None]);
    assert_eq!(sent(&working), vec![Some("Basic YW5uOmEsYg==".into()); 2]);
}

#[test]
fn a_bearer_token_is_sent_and_never_shown() {
    let mock = Mock::start(|request| (401, json!({"message": request.authorization}).to_string()));
    let error = client(&mock).with_bearer_token("sesame\n").schema(ONE).unwrap_err();
    assert_eq!(mock.requests()[0].authorization.as_deref(), Some("Bearer sesame"));
    assert!(error.to_string().ends_with("Bearer ***"), "{error}");
    let error = client(&mock).with_bearer_token("open\nsesame").schema(ONE).unwrap_err();
    assert!(
        matches!(&error, Error::InvalidConfig(reason) if !reason.contains("sesame")),
        "{error}"
    );
}

#[test]
fn references_without_end_are_refused() {
    let mock = Mock::start(|request| {
        let version = request.line.rsplit('/').next().unwrap().trim_end_matches("?deleted=true");
        let next = version.parse::<u32>().unwrap() + 1;
        let next = json!({"name": next.to_string(), "subject": "a", "version": next});
        (200, json!({"schema": "", "references": [next]}).to_string())
    });
    let error = client(&mock).schema(ONE).unwrap_err();
    assert!(error.to_string().contains("more than 1000 references"), "{error}");
    let error = client(&mock).with_max_reply_bytes(1000).schema(ONE).unwrap_err();
    assert!(error.to_string().contains("the references of schema 1"), "{error}");
}

#[test]
fn schemas_that_would_be_misread_are_refused() {
    let with_rule = |rule| json!({"schema": "\"string\"", "ruleSet": {"domainRules": [rule]}});
    let mock = Mock::start(routes(&[
        ("GET /schemas/ids/1", json!({"schema": "{\"type\":\"string\"}", "schemaType": "JSON"})),
        ("GET /schemas/ids/2", with_rule(json!({"kind": "TRANSFORM", "type": "ENCRYPT"}))),
        ("GET /schemas/ids/3", with_rule(json!({"kind": "TRANSFORM", "disabled": true}))),
        ("GET /schemas/ids/4", with_rule(json!({"kind": "CONDITION", "type": "CEL"}))),
    ]));
    let schema = |number| client(&mock).schema(SchemaId::Number(number));
    assert!(schema(1).unwrap_err().to_string().contains("it is JSON"));
    assert!(schema(2).unwrap_err().to_string().contains("encrypt"));
    assert!(schema(3).is_ok());
    assert!(schema(4).is_ok());
}

#[test]
fn a_schema_is_registered_and_found_by_subject_and_by_guid() {
    let guid = "00112233-4455-6677-8899-aabbccddeeff";
    let mock = Mock::start(routes(&[
        ("POST /subjects/a%20b-value/versions", json!({"id": 9})),
        ("GET /subjects/a%20b-value/versions/latest", json!({"id": 9, "guid": guid, "version": 3})),
        (&format!("GET /schemas/guids/{guid}"), json!({"schema": "\"long\""})),
    ]));
    let client = client(&mock);
    let reference = Reference { name: "shop.Money", subject: "money", version: 2 };
    let id = client.register("a b-value", Format::Avro, "\"long\"", &[reference]).unwrap();
    assert_eq!(id, SchemaId::Number(9));
    assert_eq!(
        mock.requests()[0].body,
        json!({
            "schema": "\"long\"",
            "schemaType": "AVRO",
            "references": [{"name": "shop.Money", "subject": "money", "version": 2}],
        })
    );

    let latest = client.latest("a b-value").unwrap();
    assert_eq!((latest.number, latest.id), (3, id));
    assert_eq!(client.schema(latest.guid.unwrap()).unwrap().text, "\"long\"");
}

pub const STAGING: &str = ":.staging:readings-value";

/// The id 1 has its two fields in one order in the default context, and in the other in `.staging`.
/// There the second field's type is a reference, which names no context.
pub fn two_contexts() -> impl Fn(&Request) -> (u16, String) + Send {
    let record = |fields: [(&str, &str); 2]| {
        let fields = fields.map(|(name, ty)| json!({"name": name, "type": ty}));
        json!({"type": "record", "name": "Reading", "fields": fields}).to_string()
    };
    let unit = |symbols| json!({"type": "enum", "name": "Unit", "symbols": symbols}).to_string();
    let reference = json!([{"name": "Unit", "subject": "unit", "version": 1}]);
    let schema = |fields| json!({"schema": record(fields), "references": reference});
    routes(&[
        ("GET /schemas/ids/1", schema([("unit", "Unit"), ("degrees", "int")])),
        ("GET /subjects/unit/versions/1?deleted=true", json!({"schema": unit(["C", "F"])})),
        ("GET /subjects/readings-value/versions/latest", json!({"id": 1, "version": 1})),
        (
            "GET /schemas/ids/1?subject=%3A.staging%3Areadings-value",
            schema([("degrees", "int"), ("unit", "Unit")]),
        ),
        (
            "GET /subjects/%3A.staging%3Aunit/versions/1?deleted=true",
            json!({"schema": unit(["F", "C"])}),
        ),
        (
            "GET /subjects/%3A.staging%3Areadings-value/versions/latest",
            json!({"id": 1, "version": 1}),
        ),
    ])
}

#[test]
fn an_id_and_its_references_are_looked_up_in_the_context_of_the_subject() {
    #[derive(typeloom::TypeInfo, Debug, PartialEq)]
    struct Reading {
        degrees: i32,
        unit: Unit,
    }
    #[derive(typeloom::TypeInfo, Debug, PartialEq)]
    enum Unit {
        C,
        F,
    }
    let mock = Mock::start(two_contexts());
    let config = ExecutionConfig::new();
    let reading = Reading { degrees: 0, unit: Unit::C };
    let write = |client: &Client, id| {
        let mut payload = Vec::new();
        AvroWriter::new(id, client, &config)?.write(&reading, &mut payload).map(|()| payload)
    };
    let read = |client: Client, payload| AvroReader::<Reading>::new(client, &config)?.read(payload);

    let staging = client(&mock);
    let payload = write(&staging, staging.latest(STAGING).unwrap().id).unwrap();
    assert_eq!(payload, [0, 0, 0, 0, 1, 0, 2]);
    assert_eq!(read(client(&mock).with_subject(STAGING), &payload).unwrap(), reading);

    // A client that has met both contexts cannot know which one an id is of.
    let is_ambiguous = |error: Error| error.to_string().contains("with_subject");
    assert!(is_ambiguous(read(staging.clone(), &payload).unwrap_err()));
    let id = staging.latest("readings-value").unwrap().id;
    assert!(is_ambiguous(write(&staging, id).unwrap_err()));
    assert_eq!(write(&staging.with_subject(STAGING), id).unwrap(), payload);
}
