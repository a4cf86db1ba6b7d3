//! Turns orders into messages and back, one JSON value a line. `exchange.py` runs it.
//!
//! ```text
//! kafka-peer URL avro|protobuf read
//! kafka-peer URL avro|protobuf write SUBJECT payload|header|guid-header
//! kafka-peer URL avro|protobuf register SUBJECT
//! ```

use std::io;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use typeloom::avro::Avro;
use typeloom::{BoxError, ExecutionConfig, TypeInfo};
use typeloom_confluent::{
    AvroReader, AvroWriter, Client, Format, ProtobufReader, ProtobufWriter, Reference, Registry,
    Result, Schema, SchemaId,
};

#[derive(TypeInfo, Serialize, Deserialize, Clone, PartialEq, prost::Message)]
#[type_info(name = "shop.Order")]
struct Order {
    #[prost(int64, tag = "1")]
    id: i64,
    #[prost(string, tag = "2")]
    item: String,
    #[prost(message, required, tag = "3")]
    price: Money,
    #[prost(string, optional, tag = "5")]
    note: Option<String>,
}

#[derive(TypeInfo, Serialize, Deserialize, Clone, PartialEq, prost::Message)]
#[type_info(name = "shop.Money")]
struct Money {
    #[prost(sint64, tag = "1")]
    cents: i64,
    #[prost(string, tag = "2")]
    currency: String,
}

#[derive(Serialize, Deserialize)]
struct Message {
    header: Option<Vec<u8>>,
    payload: Vec<u8>,
}

/// Apicurio has no GUIDs. Both sides make one up: these bytes, and then the schema's number.
const GUID_PREFIX: &[u8; 12] = b"made-up guid";

struct WithGuids(Client);

impl Registry for WithGuids {
    fn schema(&self, id: SchemaId) -> Result<Schema> {
        match id {
            SchemaId::Guid([prefix @ .., a, b, c, d]) if prefix == *GUID_PREFIX => {
                self.0.schema(SchemaId::Number(u32::from_be_bytes([a, b, c, d])))
            }
            _ => self.0.schema(id),
        }
    }
}

fn guid_of(number: u32) -> SchemaId {
    let mut guid = [0; 16];
    guid[..12].copy_from_slice(GUID_PREFIX);
    guid[12..].copy_from_slice(&number.to_be_bytes());
    SchemaId::Guid(guid)
}

fn convert_lines<I: DeserializeOwned, O: Serialize>(
    mut convert: impl FnMut(I) -> Result<O>,
) -> Result<(), BoxError> {
    for line in io::stdin().lines() {
        let output = convert(serde_json::from_str(&line?)?)?;
        println!("{}", serde_json::to_string(&output)?);
    }
    Ok(())
}

fn read(format: Format, client: Client) -> Result<(), BoxError> {
    let mut avro = AvroReader::<Order>::new(WithGuids(client.clone()), &ExecutionConfig::new())?;
    let mut protobuf = ProtobufReader::<Order>::new("shop.Order", WithGuids(client));
    convert_lines(|Message { header, payload }| match (format, header) {
        (Format::Avro, None) => avro.read(&payload),
        (Format::Avro, Some(header)) => avro.read_with_header(&header, &payload),
        (_, None) => protobuf.read(&payload),
        (_, Some(header)) => protobuf.read_with_header(&header, &payload),
    })
}

fn write(format: Format, client: Client, subject: &str, framing: &str) -> Result<(), BoxError> {
    let id = match client.latest(subject)?.id {
        SchemaId::Number(number) if framing == "guid-header" => guid_of(number),
        id => id,
    };
    let registry = WithGuids(client);
    let has_header = framing != "payload";
    if format == Format::Avro {
        let writer = AvroWriter::<Order>::new(id, &registry, &ExecutionConfig::new())?;
        return write_lines(|order, payload| {
            if has_header {
                Ok(Some(writer.write_with_header(order, payload)?.to_vec()))
            } else {
                writer.write(order, payload).map(|()| None)
            }
        });
    }
    let writer = ProtobufWriter::<Order>::new("shop.Order", id, &registry)?;
    write_lines(|order, payload| {
        if has_header {
            Ok(Some(writer.write_with_header(order, payload)?.to_vec()))
        } else {
            writer.write(order, payload).map(|()| None)
        }
    })
}

/// `write` fills the payload, and returns the header.
fn write_lines(
    write: impl Fn(&Order, &mut Vec<u8>) -> Result<Option<Vec<u8>>>,
) -> Result<(), BoxError> {
    convert_lines(|order| {
        let mut payload = Vec::new();
        let header = write(&order, &mut payload)?;
        Ok(Message { header, payload })
    })
}

/// Registers the Avro schema that typeloom gives `Order`, or the text of the `.proto` files.
fn register(format: Format, client: &Client, subject: &str) -> Result<(), BoxError> {
    if format == Format::Avro {
        let avro = Avro::<Order>::new(&ExecutionConfig::new())?;
        client.register(subject, format, avro.schema(), &[])?;
        return Ok(());
    }
    let imported = &format!("{subject}-money");
    client.register(imported, format, include_str!("schemas/money.proto"), &[])?;
    let version = client.latest(imported)?.number;
    let money = Reference { name: "money.proto", subject: imported, version };
    client.register(subject, format, include_str!("schemas/v2/order.proto"), &[money])?;
    Ok(())
}

fn main() -> Result<(), BoxError> {
    let args = Vec::from_iter(std::env::args().skip(1));
    let args = Vec::from_iter(args.iter().map(String::as_str));
    let [url, format, command @ ..] = &args[..] else { return Err("too few arguments".into()) };
    let client = Client::new(url)?;
    let format = if *format == "avro" { Format::Avro } else { Format::Protobuf };
    match command {
        ["read"] => read(format, client),
        ["write", subject, framing] => write(format, client, subject, framing),
        ["register", subject] => register(format, &client, subject),
        _ => Err("unknown command".into()),
    }
}
