//! Reading the bytes that an embedding puts around its values.

use typeloom::backend::{Fault, Layout, Reader, Scalar, Target};
use typeloom::descriptor::{Basic, Kind};
use typeloom::{Error, ErrorKind, Result};

use super::{Embedding, EmbeddingCodec, WATERMARK, null_bit};

impl EmbeddingCodec {
    pub(super) fn read_value(&self, target: Target<'_>, r: &mut Reader<'_>) -> Result<()> {
        match self.embedding {
            Embedding::TaggedUnion => match r.byte()? {
                tag @ (1 | 2) => target.variant(usize::from(tag) - 1, r, native),
                _ => Err(Fault::Invalid(&"the tag of a union").into()),
            },
            Embedding::LinkedList => {
                let count = r.count(0)?;
                let mask = r.take(count.div_ceil(8))?;
                target.items(count, r, |index, element, r| {
                    let is_null = mask[index / 8] & null_bit(index) != 0;
                    if is_null { element.null() } else { element.read_native(r) }
                })
            }
            Embedding::SortedLong => {
                target.scalar(Scalar::Long(i64::from_be_bytes(r.array()?) ^ i64::MIN))
            }
            Embedding::StreamElement => stream_element(target, r),
            Embedding::ModifiedUtf8 => target.scalar(Scalar::String(r.java_utf()?.into())),
            Embedding::PendingTransaction if self.is_required => target.variant(1, r, native),
            Embedding::PendingTransaction => target.read_native(r),
            Embedding::ValueRecord => target.bytes(r.length()?, r),
            Embedding::ScalaCollection => scala_collection(target, r),
            Embedding::ScalaEnumeration => {
                let id = i32::from_be_bytes(r.array()?);
                let index = self.ids.iter().position(|&known| known == id);
                target.variant(index.ok_or(Fault::Invalid(&"the id of a constant"))?, r, native)
            }
            Embedding::ScalaTry => target.variant(usize::from(!flag(r)?), r, native),
            Embedding::FlinkxCaseClass => flinkx_case_class(target, r),
            Embedding::FlinkxCollection => {
                let Ok(count) = usize::try_from(i32::from_be_bytes(r.array()?)) else {
                    return target.null();
                };
                match target.layout() {
                    Layout::Entries => target.entries(count, r, native),
                    _ => target.items(count, r, native),
                }
            }
            Embedding::FlinkxUnit => target.scalar(Scalar::Void),
        }
    }
}

fn native(_: usize, target: Target<'_>, r: &mut Reader<'_>) -> Result<()> {
    target.read_native(r)
}

fn flag(r: &mut Reader<'_>) -> Result<bool, Fault> {
    match r.byte()? {
        byte @ (0 | 1) => Ok(byte == 1),
        _ => Err(Fault::Invalid(&"a flag")),
    }
}

fn unsupported(message: impl std::fmt::Display) -> Error {
    Error::new(ErrorKind::Unsupported, message)
}

fn stream_element(target: Target<'_>, r: &mut Reader<'_>) -> Result<()> {
    let tag = r.clone().byte()?;
    match (tag, target.layout()) {
        (..WATERMARK, Layout::Variant) => target.variant(0, r, native),
        (..WATERMARK, _) => target.read_native(r),
        (WATERMARK, Layout::Variant) => {
            r.byte()?;
            target.variant(1, r, |_, watermark, r| watermark.record(r, native))
        }
        (WATERMARK, _) => {
            Err(unsupported("this element is a watermark, which only a dynamic entry can hold"))
        }
        _ => Err(unsupported(format_args!(
            "a stream element with the tag {tag} is neither a record nor a watermark"
        ))),
    }
}

fn scala_collection(target: Target<'_>, r: &mut Reader<'_>) -> Result<()> {
    let count = r.count(1)?;
    if target.layout() != Layout::Entries {
        return target.items(count, r, |_, element, r| {
            if flag(r)? { element.read_native(r) } else { element.null() }
        });
    }
    target.entries(count, r, |position, key_or_value, r| {
        if position.is_multiple_of(2) && !flag(r)? {
            return Err(Fault::Invalid(&"a pair that is not null").into());
        }
        key_or_value.read_native(r)
    })
}

fn flinkx_case_class(target: Target<'_>, r: &mut Reader<'_>) -> Result<()> {
    let (graph, id) = target.node();
    let mut fields = graph[id].kind.parts().map(|&field| &graph[field].kind);
    let count = i32::from_be_bytes(r.array()?);
    if count < 0 {
        // Some versions of the library pad a null if all fields have a fixed length. A string field
        // rules that out.
        let is_unpadded = fields.any(|field| matches!(field, Kind::Basic(Basic::String)));
        let refusal =
            || unsupported("a null stands in place of a case class, and its length is not certain");
        return if is_unpadded { target.null() } else { Err(refusal()) };
    }
    let expected = fields.count();
    if count as usize != expected {
        let message = format_args!("the value has {count} fields, and its case class {expected}");
        return Err(unsupported(message));
    }
    target.record(r, native)
}
