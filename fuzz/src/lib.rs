//! For each parser, valid input to start from and a function that feeds it any bytes.
//!
//! A feed panics if the parser does, or if two ways of reading the same input disagree.

mod avro;
mod confluent;
mod keys;
mod kryo;
mod plans;
mod protobuf;
mod records;
mod row_data;
mod savepoints;
pub mod sizes;
mod snapshots;
mod text;

use typeloom::ExecutionConfig;

/// Gives bytes to a parser, and says whether it accepted them.
pub type Feed = Box<dyn Fn(&[u8]) -> bool + Send + Sync>;

pub struct Parser {
    pub feed: Feed,
    pub seeds: Vec<Vec<u8>>,
}

pub type NewParser = fn() -> Parser;

pub const PARSERS: [(&str, NewParser); 26] = [
    ("typed", records::typed),
    ("dynamic", records::dynamic),
    ("json-snapshot", snapshots::json),
    ("flink-snapshot", snapshots::flink),
    ("avro", avro::standard),
    ("flink-avro", avro::flink),
    ("type", text::types),
    ("field", text::fields),
    ("key", keys::keys),
    ("avro-schema", avro::any_schema),
    ("protobuf", protobuf::messages),
    ("protobuf-schema", protobuf::schemas),
    ("thrift", protobuf::thrift),
    ("confluent", confluent::frames),
    ("kryo", kryo::records),
    ("class-file", kryo::class_files),
    ("object-stream", row_data::object_streams),
    ("row-data", row_data::rows),
    ("metadata", savepoints::metadata),
    ("state-header", savepoints::headers),
    ("canonical", savepoints::canonical),
    ("heap", savepoints::heap),
    ("connector", savepoints::connectors),
    ("state-record", savepoints::state_records),
    ("sst", savepoints::tables),
    ("plan", plans::plans),
];

impl Parser {
    fn new(
        seeds: impl IntoIterator<Item = Vec<u8>>,
        feed: impl Fn(&[u8]) -> bool + Send + Sync + 'static,
    ) -> Self {
        Self { feed: Box::new(feed), seeds: seeds.into_iter().collect() }
    }

    /// Combines several parsers into one. The first two bytes of the input choose which one runs.
    fn any_of(parsers: impl IntoIterator<Item = Self>) -> Self {
        let (mut feeds, mut all_seeds) = (Vec::new(), Vec::new());
        for (Self { feed, seeds }, index) in parsers.into_iter().zip(0u16..) {
            all_seeds.extend(seeds.iter().map(|seed| [&index.to_be_bytes(), &seed[..]].concat()));
            feeds.push(feed);
        }
        Self::new(all_seeds, move |input| {
            input.split_first_chunk().is_some_and(|(&index, rest)| {
                feeds[usize::from(u16::from_be_bytes(index)) % feeds.len()](rest)
            })
        })
    }
}

/// Lowers the limits, so that the fuzzer reaches them and no valid input is slow.
fn limited(mut config: ExecutionConfig) -> ExecutionConfig {
    config.set_max_record_bytes(1 << 20).set_max_empty_elements(1000);
    config
}

fn config() -> ExecutionConfig {
    limited(ExecutionConfig::new())
}

/// Returns up to `len` bytes from each position at which `start` occurs in `bytes`.
fn suffixes_from(start: &[u8], bytes: &[u8], len: usize) -> Vec<Vec<u8>> {
    let suffixes = (0..bytes.len()).map(|at| &bytes[at..]).filter(|rest| rest.starts_with(start));
    suffixes.map(|rest| rest[..rest.len().min(len)].into()).collect()
}

/// The separator between the parts of an input that has several.
const BREAK: &[u8] = b"\xff|\xff";

fn join(parts: &[&[u8]]) -> Vec<u8> {
    parts.join(BREAK)
}

/// The first part of an input, and the rest.
fn split(input: &[u8]) -> (&[u8], &[u8]) {
    match input.windows(BREAK.len()).position(|window| window == BREAK) {
        Some(at) => (&input[..at], &input[at + BREAK.len()..]),
        None => (input, &[]),
    }
}
