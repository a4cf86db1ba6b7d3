use typeloom::{ExecutionConfig, TypeInfo};

#[derive(TypeInfo)]
struct Labelled {
    label: Option<&'static str>,
}

#[derive(Clone, PartialEq, prost::Message)]
struct Ping {
    #[prost(int64, tag = "1")]
    id: i64,
}

#[derive(TypeInfo)]
struct Envelope {
    ping: Ping,
}

fn main() {
    let _ = ExecutionConfig::new().create_serializer::<Labelled>();
    let _ = ExecutionConfig::new().create_serializer::<Envelope>();
}
