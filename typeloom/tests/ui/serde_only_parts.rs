use std::collections::LinkedList;
use std::ops::Range;

use typeloom::{ExecutionConfig, TypeInfo};

#[derive(TypeInfo)]
struct Envelope<T> {
    body: T,
}

#[derive(TypeInfo)]
struct Queue {
    items: LinkedList<Envelope<i32>>,
}

fn main() {
    let config = ExecutionConfig::new();
    let _ = config.create_serializer::<(String, Range<u8>)>();
    let _ = config.create_serializer::<Envelope<serde_json::Value>>();
}
