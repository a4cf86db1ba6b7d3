//! Ordered keys: a lossless encoding of a key whose bytes sort in the comparator's order.
//!
//! No key is a prefix of another, so fields can follow each other, and a descending one is just
//! inverted. `docs/formats.md` has the layout, which stores depend on.

use super::extract;
use super::part::{Composite, KeyPart};
use crate::bytes::leaf::{BasicValue, END, OrderedReader, Scalar};
use crate::bytes::wire::Fault;
use crate::descriptor::{Graph, Id, Kind};
use crate::error::Result;

const NULL: u8 = 0;
const PRESENT: u8 = 1;
/// Precedes each element of a list. [`END`] takes its place after the last element.
const MORE: u8 = 1;

#[inline]
pub(crate) fn write(part: &KeyPart<'_>, key: &mut Vec<u8>) {
    key.push(if matches!(part, KeyPart::Null) { NULL } else { PRESENT });
    write_present(part, key);
}

/// Writes a part without its null marker.
#[inline]
pub(crate) fn write_present(part: &KeyPart<'_>, key: &mut Vec<u8>) {
    match part {
        KeyPart::Null => {}
        KeyPart::Scalar(_, scalar) => scalar.write_ordered(key),
        KeyPart::Composite(Composite::Elements { .. }, items) => {
            for item in items {
                key.push(MORE);
                write(item, key);
            }
            key.push(END);
        }
        KeyPart::Composite(composite, fields) => {
            if let Some(index) = composite.variant() {
                (index as u32).write_ordered(key);
            }
            fields.iter().for_each(|field| write(field, key));
        }
    }
}

/// Reads what [`write`] wrote. The recursion ends, because a key has no recursive type.
pub(crate) fn read(graph: &Graph, id: Id, key: &mut OrderedReader<'_>) -> Result<KeyPart<'static>> {
    if read_marker(key)? { read_present(graph, id, key) } else { Ok(KeyPart::Null) }
}

/// Reads a marker byte, and returns whether a value or another list element follows.
fn read_marker(key: &mut OrderedReader<'_>) -> Result<bool, Fault> {
    match key.byte()? {
        NULL => Ok(false),
        PRESENT => Ok(true),
        _ => Err(OrderedReader::MALFORMED),
    }
}

fn read_present(graph: &Graph, id: Id, key: &mut OrderedReader<'_>) -> Result<KeyPart<'static>> {
    if let Some(inner) = graph.passes_to(id) {
        return read_present(graph, inner, key);
    }
    let (composite, types): (_, Vec<Id>) = match &graph[id].kind {
        Kind::Basic(basic) => {
            return Ok(KeyPart::Scalar(*basic, Scalar::read_ordered(*basic, key)?));
        }
        Kind::Option(inner) if !extract::is_option(graph, *inner) => {
            return read_present(graph, *inner, key);
        }
        Kind::Option(inner) => (Composite::Variant(u32::read_ordered(key)? as usize), vec![*inner]),
        kind @ Kind::Record(record) => {
            (Composite::Record(record.style, 0), kind.parts().copied().collect())
        }
        Kind::Array { element, .. } | Kind::List(element) => {
            let mut items = Vec::new();
            while read_marker(key)? {
                items.push(read(graph, *element, key)?);
            }
            return Ok(KeyPart::Composite(extract::elements(graph, id), items));
        }
        _ => {
            let index = u32::read_ordered(key)? as usize;
            let (_, fields) = graph.variant(id, index).ok_or(OrderedReader::MALFORMED)?;
            (extract::variant(graph, id, index), fields.iter().map(|(_, ty)| ty).collect())
        }
    };
    let fields = types.into_iter().map(|ty| read(graph, ty, key));
    Ok(KeyPart::Composite(composite, fields.collect::<Result<_>>()?))
}
