//! The [serde view](super::view) as frames, so that values reach a serde format by steps.

use std::cell::Cell;
use std::fmt::Write;
use std::sync::Arc;
use std::thread::LocalKey;

use super::view::FieldGrouping;
use crate::bytes::leaf::{Basic, Scalar};
use crate::bytes::step::{FieldFrame, Frame, Leaf, Tags, TypedLeaf};
use crate::bytes::wire::{Limits, Reader, Writer};
use crate::descriptor::{Field, Id, Kind};
use crate::engine::Layout;
use crate::engine::steps::Site;
use crate::types::fallback::SerdeFrames;

/// Returns the frame of the serde view at `site`. `part` is the handle to give each of its parts.
pub(super) fn frame(format: &dyn SerdeFrames, site: Site<'_>, part: usize) -> Option<Frame> {
    let Site { graph, id, .. } = site;
    let record = |head: Vec<u8>, fields| record(format, head, fields, part);
    Some(match (site.kind, site.layout) {
        (_, Layout::Scalar(basic)) => Frame::Leaf(leaf(format, basic)?),
        (_, Layout::Bytes) => Frame::Leaf(format.bytes()),
        (&Kind::Option(inner), _) if is_never_null(&graph[graph.past_nullable(inner)].kind) => {
            Frame::Option(Tags::marks([format.null(), Vec::new()]), part)
        }
        (_, Layout::Items) => Frame::Items(format.sequences(), part),
        (_, Layout::Entries) => Frame::Entries(format.maps(), [part; 2]),
        (Kind::Record(own), _) => {
            Frame::variants([record(Vec::new(), FieldGrouping::of_record(own.style, &own.fields))?])
        }
        (Kind::Enum(all), _) => {
            let variants = graph.variants(id).map(|(name, fields)| {
                if all.has_data() {
                    record(
                        [format.map_head(1), format.text(name)].concat(),
                        FieldGrouping::of_variant(fields),
                    )
                } else {
                    Some((format.text(name), Vec::new()))
                }
            });
            Frame::variants(variants.collect::<Option<Vec<_>>>()?)
        }
        _ => return None,
    })
}

fn leaf(format: &dyn SerdeFrames, basic: Basic) -> Option<Leaf> {
    use Basic::*;
    match basic {
        Uuid | BigInteger | BigDecimal => as_native_bytes(basic, format.bytes()),
        Date | Instant | SqlDate | SqlTime | SqlTimestamp | LocalDate | LocalTime
        | LocalDateTime => as_text(basic, format.leaf(String)?),
        _ => format.leaf(basic),
    }
}

/// Calls `use_buffer` with this thread's spare buffer, so that writing a leaf need not allocate.
fn with_buffer<T: Default>(
    spare: &'static LocalKey<Cell<T>>,
    use_buffer: impl FnOnce(&mut T) -> Option<()>,
) -> Option<()> {
    let mut buffer = spare.try_with(Cell::take).unwrap_or_default();
    use_buffer(&mut buffer)?;
    spare.try_with(|spare| spare.set(buffer)).ok()
}

fn as_native_bytes(basic: Basic, bytes: Leaf) -> Option<Leaf> {
    thread_local!(static SPARE: Cell<Vec<u8>> = const { Cell::new(Vec::new()) });
    let TypedLeaf::Bytes(_, reading) = bytes.0 else { return None };
    let writing = Arc::clone(&reading);
    Some(Leaf::converting(
        basic,
        Arc::new(move |scalar, w| {
            with_buffer(&SPARE, |buffer| {
                buffer.clear();
                let mut native = Writer::new(buffer, &Limits::NONE);
                scalar.write(basic, &mut native).ok()?;
                writing.write_bytes(native.written(), w)
            })
        }),
        Arc::new(move |r| {
            let mut native = Reader::new(reading.read_bytes(r)?, &Limits::NONE);
            Scalar::read(basic, &mut native).ok().filter(|_| native.rest().is_empty())
        }),
    ))
}

fn as_text(basic: Basic, text: Leaf) -> Option<Leaf> {
    thread_local!(static SPARE: Cell<String> = const { Cell::new(String::new()) });
    let TypedLeaf::String(_, reading) = text.0 else { return None };
    let writing = Arc::clone(&reading);
    Some(Leaf::converting(
        basic,
        Arc::new(move |scalar, w| {
            with_buffer(&SPARE, |buffer| {
                buffer.clear();
                write!(buffer, "{scalar}").ok()?;
                writing.write_text(buffer, w)
            })
        }),
        Arc::new(move |r| {
            Scalar::parse(basic, &reading.read_text(r)?).ok().map(Scalar::into_owned)
        }),
    ))
}

fn record(
    format: &dyn SerdeFrames,
    mut head: Vec<u8>,
    layout: FieldGrouping<'_>,
    part: usize,
) -> Option<(Vec<u8>, Vec<FieldFrame>)> {
    let named = |field: &Field<Id>| FieldFrame {
        prefix: format.text(&field.name),
        ..FieldFrame::new(part)
    };
    let (own_head, fields) = match layout {
        FieldGrouping::Unit => (format.null(), Vec::new()),
        FieldGrouping::One(_) => (Vec::new(), vec![FieldFrame::new(part)]),
        FieldGrouping::Tuple(fields) => {
            (format.tuple_head(fields.len()), vec![FieldFrame::new(part); fields.len()])
        }
        FieldGrouping::Named(fields) => {
            (format.map_head(fields.len()), fields.iter().map(named).collect())
        }
        FieldGrouping::Row(_) => return None,
    };
    head.extend(own_head);
    Some((head, fields))
}

/// Whether a value of this kind is never written as null, so that `Some` of it can be written as
/// the plain value.
fn is_never_null(kind: &Kind<Id>) -> bool {
    match kind {
        Kind::Basic(basic) => !matches!(basic, Basic::Void | Basic::NullValue),
        kind => {
            matches!(kind, Kind::Record(_) | Kind::Enum(_) | Kind::Map { .. })
                || kind.element().is_some()
        }
    }
}
