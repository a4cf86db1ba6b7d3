//! Makes each Rust example in the manual a test.

macro_rules! pages {
    ($($name:ident $path:literal,)*) => {$(
        #[cfg(doctest)]
        #[doc = include_str!($path)]
        mod $name {}
    )*};
}

pages! {
    readme "../README.md",
    arrow "arrow.md",
    avro "avro.md",
    backends "backends.md",
    confluent "confluent.md",
    deploys "deploys.md",
    evolution "evolution.md",
    factories "factories.md",
    flink "flink.md",
    formats "formats.md",
    json "json.md",
    keys "keys.md",
    kryo "kryo.md",
    protobuf "protobuf.md",
    rewrite "rewrite.md",
    rowdata "rowdata.md",
    state "state.md",
    types "types.md",
    writing_a_backend "writing-a-backend.md",
}
