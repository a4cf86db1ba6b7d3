//! An async service that produces orders to Kafka and consumes them, with schemas from a registry.
//!
//! Run it with `--features async-client --example kafka -- BROKER REGISTRY_URL TOPIC`.

use std::collections::{BTreeMap, HashMap};
use std::time::SystemTime;

use rskafka::client::ClientBuilder;
use rskafka::client::partition::{Compression, OffsetAt, PartitionClient, UnknownTopicHandling};
use rskafka::record::Record;
use typeloom::avro::Avro;
use typeloom::{BoxError, ExecutionConfig, TypeInfo};
use typeloom_confluent::{AsyncClient, AvroReader, AvroWriter, Format, VALUE_HEADER};

#[derive(TypeInfo, Debug, PartialEq)]
#[type_info(name = "example.Order")]
struct Order {
    id: i64,
    customer: String,
    note: Option<String>,
}

async fn produce(
    partition: &PartitionClient,
    registry: &AsyncClient,
    orders: &[Order],
) -> Result<(), BoxError> {
    let config = ExecutionConfig::new();
    let subject = format!("{}-value", partition.topic());
    let id = registry
        .register(&subject, Format::Avro, Avro::<Order>::new(&config)?.schema(), &[])
        .await?;
    let writer = AvroWriter::new(id, &registry.for_writing(id).await?, &config)?;

    let mut records = Vec::new();
    for order in orders {
        let mut payload = Vec::new();
        writer.write(order, &mut payload)?;
        let timestamp = SystemTime::now().into();
        records.push(Record {
            key: None,
            value: Some(payload),
            headers: BTreeMap::new(),
            timestamp,
        });
    }
    partition.produce(records, Compression::NoCompression).await?;
    Ok(())
}

/// Reads the partition up to its present end.
async fn consume(
    partition: &PartitionClient,
    registry: &AsyncClient,
) -> Result<Vec<Order>, BoxError> {
    let mut reader = AvroReader::<Order>::new(HashMap::new(), &ExecutionConfig::new())?;
    let mut orders = Vec::new();
    let mut offset = partition.get_offset(OffsetAt::Earliest).await?;
    let end = partition.get_offset(OffsetAt::Latest).await?;
    while offset < end {
        let (fetched, _) = partition.fetch_records(offset, 1..1 << 20, 1000).await?;
        for each in fetched {
            offset = each.offset + 1;
            // A tombstone has no payload.
            let Some(payload) = &each.record.value else { continue };
            orders.push(match each.record.headers.get(VALUE_HEADER) {
                Some(header) => reader.read_with_header_async(registry, header, payload).await?,
                None => reader.read_async(registry, payload).await?,
            });
        }
    }
    Ok(orders)
}

#[tokio::main]
async fn main() -> Result<(), BoxError> {
    let [_, broker, url, topic] = &Vec::from_iter(std::env::args())[..] else {
        return Err("give a broker, the URL of a registry and a topic".into());
    };
    let registry = AsyncClient::new(url)?;
    let kafka = ClientBuilder::new(vec![broker.clone()]).build().await?;
    if kafka.list_topics().await?.iter().all(|known| known.name != *topic) {
        kafka.controller_client()?.create_topic(topic, 1, 1, 10_000).await?;
    }
    let partition = kafka.partition_client(topic, 0, UnknownTopicHandling::Retry).await?;

    let orders = [
        Order { id: 1, customer: "first".into(), note: None },
        Order { id: 2, customer: "second".into(), note: Some("by noon".into()) },
    ];
    produce(&partition, &registry, &orders).await?;
    for order in consume(&partition, &registry).await? {
        println!("{order:?}");
    }
    Ok(())
}
