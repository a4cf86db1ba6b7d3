//! Java's `hashCode` of a key, and the hashes and key groups that Flink derives from it.

use super::part::{Composite, KeyPart};
use crate::descriptor::{Graph, Id, Style};

use crate::bytes::leaf::{Basic, Scalar, combine_hashes};

/// What Flink's comparators multiply by before each key field.
const SALT: [i32; 32] = [
    73, 79, 97, 113, 131, 197, 199, 311, 337, 373, 719, 733, 919, 971, 991, 1193, 1931, 3119, 3779,
    7793, 7937, 9311, 9377, 11939, 19391, 19937, 37199, 39119, 71993, 91193, 93719, 93911,
];

/// Computes Java's `hashCode` of a key part. Where Java has no stable hash, a struct hashes as the
/// tuple of its fields, an array as a list, and an enum as the tuple of its index and its fields.
#[inline]
pub(crate) fn hash_code(part: &KeyPart<'_>) -> i32 {
    match part {
        KeyPart::Null => 0,
        KeyPart::Scalar(basic, scalar) => boxed(*basic, scalar),
        KeyPart::Composite(Composite::Record(Style::Row | Style::LegacyRow, kind), fields) => {
            combine_hashes(*kind as i32, [combine_hashes(1, fields.iter().map(inside_row))])
        }
        KeyPart::Composite(group, parts) => {
            let start = match group {
                Composite::Variant(index) => *index as i32,
                Composite::Elements { .. } => 1,
                Composite::Record(..) | Composite::Side(_) => 0,
            };
            combine_hashes(start, parts.iter().map(hash_code))
        }
    }
}

/// The hash of a value inside a Row. Flink's Row hashes an array of objects element by element, and
/// anything else, even another Row, as an array of that one value.
fn inside_row(part: &KeyPart<'_>) -> i32 {
    match part {
        KeyPart::Null | KeyPart::Scalar(Basic::Void, _) => 0,
        KeyPart::Composite(Composite::Elements { is_primitive_array: false }, items) => {
            combine_hashes(1, items.iter().map(inside_row))
        }
        _ => hash_code(part).wrapping_add(31),
    }
}

/// Hashes a scalar. Some of Flink's `Value` classes hash differently from the value they wrap.
#[inline]
fn boxed(basic: Basic, scalar: &Scalar<'_>) -> i32 {
    match (basic, scalar) {
        (Basic::BooleanValue, Scalar::Boolean(value)) => i32::from(*value),
        (Basic::LongValue, _) => scalar.hash_code().wrapping_add(43),
        (Basic::DoubleValue, _) => scalar.hash_code().wrapping_add(31),
        (Basic::NullValue, _) => 53,
        _ => scalar.hash_code(),
    }
}

/// Computes the hash of Flink's `TypeComparator`, which flattens composites into their leaves.
/// `parts` pairs each key part with its type.
pub(crate) fn comparator_hash<'a>(
    graph: &Graph,
    parts: impl Iterator<Item = (Id, &'a KeyPart<'a>)>,
) -> i32 {
    fn add(
        graph: &Graph,
        id: Id,
        part: &KeyPart<'_>,
        (hash, leaves): (i32, usize),
    ) -> (i32, usize) {
        let fields = graph.composite(id).map_or(&[][..], |record| &record.fields).iter();
        match part {
            KeyPart::Composite(Composite::Record(..), parts) => fields
                .zip(parts)
                .fold((hash, leaves), |sum, (own, part)| add(graph, own.ty, part, sum)),
            // A null composite counts as a null for each of its leaves.
            KeyPart::Null if fields.len() > 0 => {
                fields.fold((hash, leaves), |sum, own| add(graph, own.ty, part, sum))
            }
            leaf => {
                let salted = hash.wrapping_mul(SALT[leaves % SALT.len()]);
                (salted.wrapping_add(hash_code(leaf)), leaves + 1)
            }
        }
    }
    parts.fold((0, 0), |sum, (id, part)| add(graph, id, part, sum)).0
}

/// The key group, below `max_parallelism`, that Flink assigns to a key with this `hashCode`.
#[inline]
pub fn key_group(hash_code: i32, max_parallelism: u32) -> u32 {
    let spread = murmur3(&[hash_code.to_le_bytes()], 0).checked_abs().unwrap_or(0);
    spread as u32 % max_parallelism.max(1)
}

/// Computes the 32-bit MurmurHash3 of whole 4-byte words. Flink uses it on no other input.
#[inline]
pub fn murmur3(words: &[[u8; 4]], seed: u32) -> i32 {
    let mut hash = seed;
    for &word in words {
        let block = u32::from_le_bytes(word).wrapping_mul(0xcc9e_2d51);
        hash ^= block.rotate_left(15).wrapping_mul(0x1b87_3593);
        hash = hash.rotate_left(13).wrapping_mul(5).wrapping_add(0xe654_6b64);
    }
    hash ^= size_of_val(words) as u32;
    hash = (hash ^ hash >> 16).wrapping_mul(0x85eb_ca6b);
    hash = (hash ^ hash >> 13).wrapping_mul(0xc2b2_ae35);
    (hash ^ hash >> 16) as i32
}
