//! What the async client does in its own way. The tests of the blocking one cover what they share.

use std::collections::HashMap;
use std::net::TcpListener;
use std::time::Duration;

use serde_json::json;
use tokio::task::JoinSet;
use typeloom::{ExecutionConfig, Value};
use typeloom_confluent::{
    AsyncClient, AvroReader, AvroWriter, Error, Format, ProtobufReader, SchemaId,
};

use crate::client::{ONE, STAGING, busy, one_schema, two_contexts};
use crate::mock::{Mock, routes};

fn client(mock: &Mock) -> AsyncClient {
    AsyncClient::new(&mock.url).unwrap().with_retries(3, Duration::from_millis(1))
}

/// Has 50 tasks read `payload`, each with a reader and a clone of its own.
async fn read_in_tasks(client: &AsyncClient, payload: [u8; 6]) -> Vec<Result<i64, Error>> {
    let tasks = JoinSet::from_iter((0..50).map(|_| {
        let client = client.clone();
        let mut reader = AvroReader::new(HashMap::new(), &ExecutionConfig::new()).unwrap();
        async move { reader.read_async(&client, &payload).await }
    }));
    tasks.join_all().await
}

#[tokio::test]
async fn an_id_is_fetched_once_however_many_tasks_ask_and_a_failure_is_not_kept() {
    let mock = Mock::start(one_schema());
    let client = client(&mock);
    for round in 1..=2 {
        let read = read_in_tasks(&client, [0, 0, 0, 0, 1, 14]).await;
        assert!(read.iter().all(|read| matches!(read, Ok(7))));
        let read = read_in_tasks(&client, [0, 0, 0, 0, 2, 14]).await;
        assert!(read.iter().all(|read| matches!(read, Err(Error::UnknownId(SchemaId::Number(2))))));
        assert_eq!(mock.requests().len(), 1 + round);
    }
}

#[tokio::test]
async fn a_cancelled_fetch_is_taken_over() {
    let mock = Mock::start(busy(&[503]));
    let client = client(&mock);
    let patient = client.clone().with_retries(1, Duration::from_secs(20));
    let first = tokio::spawn(async move { patient.schema(ONE).await });
    while mock.requests().is_empty() {
        tokio::time::sleep(Duration::from_millis(1)).await;
    }
    let second = tokio::spawn(async move { client.schema(ONE).await });
    tokio::task::yield_now().await;
    first.abort();
    assert_eq!(second.await.unwrap().unwrap().text, "\"long\"");
}

#[tokio::test]
async fn the_cache_keeps_contexts_apart() {
    let mock = Mock::start(two_contexts());
    let client = client(&mock);
    let staged = client.clone().with_subject(STAGING).schema(ONE).await.unwrap();
    assert_ne!(client.schema(ONE).await.unwrap(), staged);

    let id = client.latest(STAGING).await.unwrap().id;
    let registry = client.for_writing(id).await.unwrap();
    assert_eq!(typeloom_confluent::Registry::schema(&registry, id).unwrap(), staged);
}

#[tokio::test]
async fn a_schema_is_registered_and_messages_are_written_and_read() {
    let proto = "syntax = 'proto3'; message Ping { int64 id = 1; }";
    let mock = Mock::start(routes(&[
        ("POST /subjects/a/versions", json!({"id": 1})),
        ("GET /schemas/ids/1", json!({"schema": "\"long\""})),
        ("GET /schemas/ids/2", json!({"schema": proto, "schemaType": "PROTOBUF"})),
    ]));
    let client = client(&mock).with_bearer_token("sesame");
    let config = ExecutionConfig::new();
    let id = client.register("a", Format::Avro, "\"long\"", &[]).await.unwrap();
    assert_eq!(mock.requests()[0].body["schema"], "\"long\"");
    assert_eq!(mock.requests()[0].authorization.as_deref(), Some("Bearer sesame"));

    let writer = AvroWriter::new(id, &client.for_writing(id).await.unwrap(), &config).unwrap();
    let mut payload = Vec::new();
    let header = writer.write_with_header(&7i64, &mut payload).unwrap();
    let mut reader = AvroReader::dynamic(HashMap::new(), &config);
    assert_eq!(
        reader.read_with_header_async(&client, header, &payload).await.unwrap(),
        Value::Long(7)
    );

    #[derive(typeloom::TypeInfo, Debug, PartialEq)]
    struct Ping {
        id: i64,
    }
    let mut reader = ProtobufReader::<Ping>::derived("Ping", HashMap::new(), &config);
    let read =
        tokio::spawn(async move { reader.read_async(&client, &[0, 0, 0, 0, 2, 0, 8, 7]).await });
    assert_eq!(read.await.unwrap().unwrap(), Ping { id: 7 });
}

#[tokio::test]
async fn the_limits_and_the_retries_hold_and_no_redirect_is_followed() {
    let mock = Mock::start(busy(&[307, 429, 502]));
    assert!(matches!(client(&mock).schema(ONE).await, Err(Error::Registry(_))));
    assert_eq!(mock.requests().len(), 1);
    let len = json!({"schema": "\"long\""}).to_string().len();
    assert!(
        client(&mock)
            .with_max_reply_bytes(len)
            .with_timeout(Duration::MAX)
            .schema(ONE)
            .await
            .is_ok()
    );
    let error = client(&mock).with_max_reply_bytes(len - 1).schema(ONE).await.unwrap_err();
    assert!(error.to_string().contains("larger than"), "{error}");

    let silent = TcpListener::bind("127.0.0.1:0").unwrap();
    let client = AsyncClient::new(&format!("http://{}", silent.local_addr().unwrap())).unwrap();
    let error = client.with_timeout(Duration::from_millis(50)).schema(ONE).await.unwrap_err();
    assert!(
        matches!(&error, Error::Unreachable(reason) if reason.ends_with("within 50ms")),
        "{error}"
    );
}

#[tokio::test]
async fn tls_needs_a_trusted_certificate() {
    let mock = Mock::start_with_tls(one_schema());
    let error = client(&mock).schema(ONE).await.unwrap_err();
    assert!(error.to_string().contains("certificate"), "{error}");
    let trusting = client(&mock).with_root_certificates(mock.certificate.as_bytes()).unwrap();
    assert!(trusting.schema(ONE).await.is_ok());
}
