//! The native format as frames, for the cases that a Rust type's compiled code does not cover:
//! dynamic values, old layouts, and types with a part that a backend writes.

use std::sync::Arc;

use super::{Format, Site};
use crate::bytes::leaf::{Basic, Uuid, with_leaf_types};
use crate::bytes::step::{Blocks, FieldFrame, Frame, Leaf, Tags, bytes_of};
use crate::bytes::wire::text;
use crate::bytes::wire::{self, Flag, NativeBytes, PojoTag, Reader, Writer};
use crate::descriptor::{Kind, Style};
use crate::engine::structure::{self, ENTRY_FLAGS, NullMarking};
use crate::engine::{Layout, Source, Target};
use crate::error::Result;

/// The native format as a [`Format`]. A handle identifies the null flag in front of a value.
pub(super) struct NativeFormat;

const FLAGS: [Flag; 4] = [Flag::None, Flag::IsNull, Flag::IsPresent, Flag::InMask];

pub(super) fn handle(flag: Flag) -> usize {
    FLAGS.iter().position(|&own| own == flag).unwrap_or_default()
}

pub(super) fn flag(handle: usize) -> Flag {
    FLAGS[handle % FLAGS.len()]
}

/// Returns the bytes that mark the value at `site` as present, or as null if `is_present` is false.
pub(super) fn presence(site: Site<'_>, is_present: bool) -> Option<Vec<u8>> {
    bytes_of(|w| NullMarking::of(site.graph, site.id, flag(site.handle)).write(is_present, w))
}

impl Format for NativeFormat {
    fn frame(&self, site: Site<'_>) -> Option<Frame> {
        let Site { graph, id, kind, .. } = site;
        let present = presence(site, true)?;
        let fields = |count, flag| vec![FieldFrame::new(handle(flag)); count];
        Some(match (kind, site.layout) {
            (Kind::Option(_), _) => {
                Frame::Option(Tags::marks([presence(site, false)?, present]), handle(Flag::None))
            }
            (&Kind::Basic(basic), _) => Frame::Leaf(leaf(basic, present.first().copied())?),
            _ if !present.is_empty() => Frame::Behind(present, handle(Flag::None)),
            (_, Layout::Bytes) => Frame::Leaf(Leaf::bytes(
                |bytes, w| w.count(bytes.len()).and_then(|()| w.put(bytes)).ok(),
                |r| r.count(1).and_then(|len| r.take(len)).ok(),
            )),
            (Kind::Record(own), Layout::Record) if !own.fields.is_empty() => {
                let tag = (own.style == Style::Pojo).then_some(PojoTag::Declared as u8);
                let flag = structure::field_flag(own.style);
                Frame::record(Vec::from_iter(tag), fields(own.fields.len(), flag))
            }
            (Kind::Enum(all), _) => {
                let tags = Tags::new(
                    |index, w| wire::variant::write(index, w).ok(),
                    |r| wire::variant::read(r).ok(),
                );
                Frame::Variants(
                    tags,
                    all.variants.iter().map(|own| fields(own.fields.len(), Flag::None)).collect(),
                )
            }
            (Kind::Either { .. } | Kind::ScalaOption(_), _) => {
                let variants = graph.variants(id).enumerate().map(|(index, (_, own))| {
                    let tag = bytes_of(|w| structure::write_variant(graph, id, index, w))?;
                    Some((tag, fields(own.iter().count(), Flag::None)))
                });
                Frame::variants(variants.collect::<Option<Vec<_>>>()?)
            }
            (_, Layout::Items) => {
                Frame::Items(Arc::new(Counted), handle(structure::element_flag(kind)))
            }
            (_, Layout::Entries) => {
                Frame::Entries(Arc::new(Counted), [ENTRY_FLAGS.0, ENTRY_FLAGS.1].map(handle))
            }
            _ => return None,
        })
    }

    fn nulls(&self, site: Site<'_>) -> Option<(Tags, usize)> {
        // The null marker is empty for a Row's field, whose null is recorded in the Row's mask.
        let null = presence(site, false).filter(|null| !null.is_empty())?;
        Some((Tags::marks([null, presence(site, true)?]), handle(Flag::None)))
    }

    fn write_at(&self, handle: usize, source: Source<'_>, w: &mut Writer<'_>) -> Result<()> {
        source.program.write_part(source.id, flag(handle), source.value, w)
    }

    fn read_at(&self, handle: usize, target: Target<'_>, r: &mut Reader<'_>) -> Result<()> {
        match target.slot {
            Some(slot) => target.program.read(target.id, flag(handle), r, slot),
            None => target.program.skip(target.id, flag(handle), r),
        }
    }
}

#[inline(always)]
fn write_flag(flag: Option<u8>, w: &mut Writer<'_>) -> Option<()> {
    flag.map_or(Some(()), |flag| w.put(&[flag]).ok())
}

#[inline(always)]
fn read_flag(flag: Option<u8>, r: &mut Reader<'_>) -> Option<()> {
    flag.is_none_or(|flag| r.byte() == Ok(flag)).then_some(())
}

macro_rules! leaves {
    ([$($(#[$doc:meta])* $variant:ident($ty:ty),)*]) => {
        /// Returns the leaf for a basic type. If `flag` is given, that byte precedes each value.
        fn leaf(basic: Basic, flag: Option<u8>) -> Option<Leaf> {
            let prefix = basic.prefix();
            Some(match basic.unboxed() {
                $(Basic::$variant => number::<$ty>(flag),)*
                Basic::Uuid => number::<Uuid>(flag),
                Basic::String => Leaf::of_text(
                    #[inline(always)] move |value, w| write_flag(flag, w).and_then(|()| text::write(value, prefix, w).ok()),
                    move |r| read_flag(flag, r).and_then(|()| text::read_borrowed(prefix, r).ok()),
                    #[inline(always)] move |value, r| read_flag(flag, r).and_then(|()| text::read_into(value, prefix, r).ok()),
                ),
                _ => return None,
            })
        }
    };
}
with_leaf_types!(leaves {});

fn number<T: NativeBytes + crate::bytes::step::Carrier>(flag: Option<u8>) -> Leaf {
    Leaf::new(
        #[inline(always)]
        move |value: &T, w| write_flag(flag, w).and_then(|()| value.write(w).ok()),
        #[inline(always)]
        move |r| read_flag(flag, r).and_then(|()| T::read(r).ok()),
    )
}

/// The framing of a native collection: a count in front of the elements.
struct Counted;

impl Blocks for Counted {
    fn write_start(&self, len: usize, w: &mut Writer<'_>) -> Option<()> {
        w.count(len).ok()
    }

    fn read_start(&self, r: &mut Reader<'_>) -> Option<usize> {
        r.count(0).ok()
    }
}
