//! Each parser on seeded mutations of valid input, and on the inputs in `regressions/`.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::{env, fs};

use rand::rngs::StdRng;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use typeloom_fuzz::{PARSERS, Parser};

fn mutate(input: &mut Vec<u8>, donor: &[u8], random: &mut StdRng) {
    const EDGES: &[u8] = b"\x00\x01\x02\x7f\x80\xff09<>,.\"";
    let mut span = |len: usize| {
        let start = random.random_range(0..=len);
        start..len.min(start + random.random_range(1..12))
    };
    let (at, from) = (span(input.len()), span(donor.len()));
    let one = at.start..at.end.min(at.start + 1);
    let (at, bytes) = match random.random_range(0..6) {
        0 => (at.start..input.len(), vec![]),
        1 => (at, vec![]),
        2 => (at.start..at.start, input[at].to_vec()),
        3 => (at, donor[from].to_vec()),
        4 => (one, vec![random.random()]),
        _ => (one, vec![*EDGES.choose(random).unwrap()]),
    };
    input.splice(at, bytes);
}

fn survives(name: &str, rounds: usize) {
    let Parser { feed, seeds } = PARSERS.iter().find(|(own, _)| *own == name).unwrap().1();
    let feed = |input: &[u8]| {
        catch_unwind(AssertUnwindSafe(|| feed(input))).unwrap_or_else(|_| {
            let path = format!("{}/{name}", env!("CARGO_TARGET_TMPDIR"));
            fs::write(&path, input).unwrap();
            panic!("the input is in {path}")
        })
    };
    for file in fs::read_dir("regressions").unwrap().map(Result::unwrap) {
        if file.file_name().to_string_lossy().split('.').next() == Some(name) {
            feed(&fs::read(file.path()).unwrap());
        }
    }

    let (mut random, mut accepted) = (StdRng::seed_from_u64(9), 0);
    for seed in seeds.iter().cycle().take(rounds) {
        let mut input = seed.clone();
        for _ in 0..random.random_range(1..3) {
            mutate(&mut input, seeds.choose(&mut random).unwrap(), &mut random);
        }
        accepted += usize::from(feed(&input));
    }
    assert!((1..rounds).contains(&accepted), "{accepted} of {rounds} mutations were accepted");
}

macro_rules! parsers {
    ($($test:ident: $rounds:literal,)*) => {
        $(#[test]
        fn $test() {
            survives(&stringify!($test).replace('_', "-").replace("r#", ""), $rounds);
        })*

        const _: () = assert!([$($rounds),*].len() == PARSERS.len(), "a parser has no test");
    };
}

parsers! {
    typed: 4000,
    dynamic: 8000,
    json_snapshot: 3000,
    flink_snapshot: 3000,
    avro: 1000,
    flink_avro: 1000,
    r#type: 3000,
    field: 4000,
    key: 8000,
    avro_schema: 300,
    protobuf: 6000,
    protobuf_schema: 600,
    thrift: 4000,
    confluent: 3000,
    kryo: 5000,
    class_file: 600,
    object_stream: 2000,
    row_data: 3000,
    metadata: 200,
    state_header: 400,
    canonical: 500,
    heap: 500,
    connector: 500,
    state_record: 4000,
    sst: 400,
    plan: 1000,
}
