//! A join and a grouped sum by field name, and the error for a misspelt field.

use std::collections::HashMap;

use typeloom::{BoxError, ExecutionConfig, SortBuffer, TypeInfo, operator_index};

#[derive(TypeInfo)]
struct User {
    id: i64,
    address: Address,
}

#[derive(TypeInfo, Clone)]
struct Address {
    city: String,
}

#[derive(TypeInfo)]
struct Order {
    user_id: i64,
    cents: i64,
}

#[derive(TypeInfo)]
struct Sale {
    address: Address,
    cents: i64,
}

fn main() -> Result<(), BoxError> {
    let config = ExecutionConfig::new();
    let users = [(1, "Oslo"), (2, "Lima"), (3, "Oslo")]
        .map(|(id, city)| User { id, address: Address { city: city.into() } });
    let orders =
        [(1, 250), (2, 900), (3, 100), (1, 50)].map(|(user_id, cents)| Order { user_id, cents });

    // Check once that the keys of the two types are compatible. They can then be compared freely.
    let (user_key, order_key) =
        (config.create_comparator(&["id"])?, config.create_comparator(&["user_id"])?);
    user_key.check_joinable(&order_key)?;
    let mut by_id = HashMap::new();
    for user in &users {
        by_id.insert(user_key.key(user)?, user);
    }

    // The joined records are sorted and grouped while they stay serialized.
    let city_key = config.create_comparator::<Sale>(&["address.city"])?;
    let mut sales = SortBuffer::new(city_key.clone(), 1 << 20);
    for order in &orders {
        let address = by_id[&order_key.key(order)?].address.clone();
        sales.push(&Sale { address, cents: order.cents })?;
    }
    let (city, cents) =
        (city_key.extractor::<String>()?, city_key.serializer().create_view::<i64>("cents")?);
    let mut sums = Vec::new();
    for mut group in sales.groups()? {
        let sum = group.clone().map(|record| cents.read(record)).sum::<Result<i64, _>>()?;
        let key = city_key.serialized_key(group.next().ok_or("a group is never empty")?)?;
        let subtask = operator_index(key.key_group(128), 128, 4);
        println!(
            "{}: {sum} cents, which Flink sums in subtask {subtask} of 4",
            city.extract(&key)?
        );
        sums.push(sum);
    }
    assert_eq!(sums, [900, 400]);

    let typo = config.create_comparator::<User>(&["address.ctiy"]);
    println!("\n{}", typo.expect_err("there is no such field"));
    Ok(())
}
