//! Seeded schemas and messages, with prost-reflect as the judge.

use std::fmt::Write;

use prost::Message;
use prost_reflect::{DynamicMessage, Kind, MapKey, MessageDescriptor, Value as Theirs};
use rand::rngs::StdRng;
use rand::seq::{IndexedRandom, SliceRandom};
use rand::{RngExt, SeedableRng};
use typeloom::backend::{Discard, Input};
use typeloom::protobuf::Files;

use super::*;

const KEYS: [&str; 12] = [
    "int32", "int64", "uint32", "uint64", "sint32", "sint64", "fixed32", "fixed64", "sfixed32",
    "sfixed64", "bool", "string",
];
const OTHERS: [&str; 7] = ["float", "double", "bytes", "E", "M", "N", "O"];

fn schema(rng: &mut StdRng) -> String {
    let is_proto2 = rng.random();
    let mut text = format!(
        "syntax = 'proto{}'; enum E {{ A = 0; B = -1; C = 500; }}\n",
        if is_proto2 { 2 } else { 3 }
    );
    for name in ["M", "N", "O"] {
        let mut numbers = [1, 2, 3, 4, 5, 15, 16, 17, 2047, 2048, 300_000, 536_870_911];
        numbers.shuffle(rng);
        let (mut fields, mut members) = (String::new(), String::new());
        for number in &numbers[..rng.random_range(0..numbers.len())] {
            let ty = if rng.random() { KEYS.choose(rng) } else { OTHERS.choose(rng) }.unwrap();
            let can_pack = !["string", "bytes", "M", "N", "O"].contains(ty);
            _ = match rng.random_range(0..7) {
                0 => writeln!(members, "{ty} f{number} = {number};"),
                1 => writeln!(
                    fields,
                    "map<{}, {ty}> f{number} = {number};",
                    KEYS.choose(rng).unwrap()
                ),
                2 if can_pack => {
                    writeln!(fields, "repeated {ty} f{number} = {number} [packed = {is_proto2}];")
                }
                2 | 3 => writeln!(fields, "repeated {ty} f{number} = {number};"),
                4 if is_proto2 => writeln!(
                    fields,
                    "repeated group G{number} = {number} {{ optional {ty} x = 1; }}"
                ),
                5 | 6 if !is_proto2 => writeln!(fields, "{ty} f{number} = {number};"),
                _ => writeln!(fields, "optional {ty} f{number} = {number};"),
            };
        }
        let oneof =
            if members.is_empty() { members } else { format!("oneof choice {{\n{members}}}") };
        _ = writeln!(text, "message {name} {{\n{fields}{oneof}}}");
    }
    text
}

fn value(kind: &Kind, depth: usize, rng: &mut StdRng) -> Theirs {
    let bits = rng.random::<i64>() >> rng.random_range(0..64);
    let bits = if rng.random_bool(0.2) { 0 } else { bits };
    match Theirs::default_value(kind) {
        Theirs::Bool(_) => Theirs::Bool(bits & 1 == 1),
        Theirs::I32(_) => Theirs::I32(bits as i32),
        Theirs::I64(_) => Theirs::I64(bits),
        Theirs::U32(_) => Theirs::U32(bits as u32),
        Theirs::U64(_) => Theirs::U64(bits as u64),
        Theirs::F32(_) => Theirs::F32(bits as f32 / 8.0),
        Theirs::F64(_) => Theirs::F64(bits as f64 / 8.0),
        Theirs::String(_) => Theirs::String("aé".repeat(bits as usize % 50)),
        Theirs::Bytes(_) => Theirs::Bytes(vec![bits as u8; bits as usize % 4].into()),
        Theirs::EnumNumber(_) => Theirs::EnumNumber([0, -1, 500][bits as usize % 3]),
        _ => Theirs::Message(message(kind.as_message().unwrap(), depth - 1, rng)),
    }
}

fn message(descriptor: &MessageDescriptor, depth: usize, rng: &mut StdRng) -> DynamicMessage {
    let mut message = DynamicMessage::new(descriptor.clone());
    for field in descriptor.fields().filter(|_| depth > 0) {
        let (kind, count) = (field.kind(), rng.random_range(0..4));
        let value = match kind.as_message() {
            _ if count == 0 => continue,
            Some(entry) if field.is_map() => {
                let sides =
                    [entry.map_entry_key_field().kind(), entry.map_entry_value_field().kind()];
                let entry = |_| -> (MapKey, _) {
                    (
                        value(&sides[0], depth, rng).into_map_key().unwrap(),
                        value(&sides[1], depth, rng),
                    )
                };
                Theirs::Map((0..count).map(entry).collect())
            }
            _ if field.is_list() => {
                Theirs::List((0..count).map(|_| value(&kind, depth, rng)).collect())
            }
            _ => value(&kind, depth, rng),
        };
        message.set_field(&field, value);
    }
    message
}

/// Messages that stand back to back merge, which brings up every other order and every repeat.
#[test]
fn what_prost_reflect_reads_from_a_message_it_reads_from_our_copy_of_it() {
    for seed in 0..300 {
        let rng = &mut StdRng::seed_from_u64(seed);
        let schema = schema(rng);
        let descriptor = Files::new(&schema).message("M").unwrap();
        // A default that is written reads as one that is not, once it has been written again.
        let read = |bytes: &[u8]| {
            let first = DynamicMessage::decode(descriptor.clone(), bytes).unwrap();
            DynamicMessage::decode(descriptor.clone(), &first.encode_to_vec()[..]).unwrap()
        };
        let ours = dynamic(&schema);
        for merged in [1, 1, 2, 3] {
            let bytes = Vec::from_iter(
                (0..merged).flat_map(|_| message(&descriptor, 3, rng).encode_to_vec()),
            );
            let value =
                ours.deserialize(&bytes).unwrap_or_else(|error| panic!("seed {seed}: {error}"));
            assert_eq!(
                read(&ours.to_bytes(&value).unwrap()),
                read(&bytes),
                "seed {seed}:\n{schema}"
            );
            ours.read_with(&mut &bytes[..], |input| input.read(Discard)).unwrap();
        }
    }
}
