//! Derives a serializer, shows its plan, and reads records that Flink wrote.

use typeloom::{ExecutionConfig, TypeInfo};

#[derive(TypeInfo, Debug, PartialEq)]
#[type_info(name = "com.example.Order", rename_all = "camelCase")]
struct Order {
    order_id: i64,
    customer: Customer,
    note: Option<String>,
    /// Without the feature `url`, `Url` has only serde, so this one field falls back.
    source: url::Url,
}

#[derive(TypeInfo, Debug, PartialEq)]
struct Customer {
    name: String,
    city: String,
}

/// The twin of a Java POJO with the same five fields.
#[derive(TypeInfo, Debug)]
#[type_info(name = "com.example.Model$Flat")]
struct User {
    id: i64,
    name: String,
    age: i32,
    score: f64,
    active: bool,
}

/// Written by the `PojoSerializer` of Flink 2.3.0.
const FROM_FLINK: &[u8] = include_bytes!("data/flink-users.bin");

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let config = ExecutionConfig::new();

    let orders = config.create_serializer::<Order>()?;
    println!("{}\n", orders.explain());

    let order = Order {
        order_id: 7,
        customer: Customer { name: "Ann".into(), city: "Zürich".into() },
        note: None,
        source: "https://example.com/cart".parse()?,
    };
    let bytes = orders.to_bytes(&order)?;
    assert_eq!(orders.deserialize(&bytes)?, order);
    println!("An order takes {} bytes and reads back equal.\n", bytes.len());

    let users = config.create_serializer::<User>()?;
    let mut rewritten = users.writer(Vec::new());
    for user in users.reader(FROM_FLINK) {
        let user = user?;
        println!("Flink wrote {user:?}");
        rewritten.write(&user)?;
    }
    assert_eq!(rewritten.finish()?, FROM_FLINK);
    println!("Writing them again gives Flink's {} bytes exactly.", FROM_FLINK.len());
    Ok(())
}
