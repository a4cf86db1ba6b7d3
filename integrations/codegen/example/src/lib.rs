//! Reads the changes to a table, with types that `build.rs` has generated from their schema.

/// The generated types.
#[allow(missing_docs, reason = "the schema has few docs")]
pub mod envelope {
    include!(concat!(env!("OUT_DIR"), "/envelope.rs"));
}

/// The ids of the orders that a stream of datums deletes.
///
/// # Errors
///
/// A datum is faulty.
pub fn deleted_orders(datums: &[u8]) -> typeloom::Result<Vec<i32>> {
    let mut ids = Vec::new();
    for change in envelope::serializer(&typeloom::ExecutionConfig::new())?.reader(datums) {
        let change = change?;
        if change.op == "d" {
            ids.extend(change.before.map(|order| order.id));
        }
    }
    Ok(ids)
}

#[test]
fn a_deletion_names_its_order() {
    // An order with the id 7, no `after`, an empty source, no transaction, and the operation `d`.
    let datum = b"\x02\x0e\0\x02\0\0\x02\0\0\0\0\0\0\0\0\x02\0\0\0\0\0\0\0\0\x02d\0";
    assert_eq!(deleted_orders(datum).unwrap(), [7]);
}
