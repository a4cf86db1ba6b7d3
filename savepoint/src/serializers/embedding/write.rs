//! Writing the bytes that an embedding puts around its values.

use typeloom::backend::{Contents, Scalar, Source, Writer};
use typeloom::{Error, Result};

use super::{Embedding, EmbeddingCodec, WATERMARK, null_bit};

impl EmbeddingCodec {
    /// Writes one value with this embedding's framing. `contents` is the opened form of `whole`.
    pub(super) fn write_contents(
        &self,
        whole: Source<'_>,
        contents: &Contents<'_>,
        w: &mut Writer<'_>,
    ) -> Result<()> {
        match (self.embedding, contents) {
            (Embedding::TaggedUnion, Contents::Variant(side, value)) => {
                w.put(&[*side as u8 + 1])?;
                value.write(w, native)
            }
            (Embedding::LinkedList, Contents::Items(elements)) => {
                w.count(elements.count())?;
                let mask = w.offset();
                w.zeros(elements.count().div_ceil(8))?;
                elements.write(w, |index, element, w| {
                    if !element.is_null() {
                        return element.write_native(w);
                    }
                    w.written()[mask + index / 8] |= null_bit(index);
                    Ok(())
                })
            }
            (Embedding::SortedLong, Contents::Scalar(Scalar::Long(value))) => {
                Ok(w.put(&(value ^ i64::MIN).to_be_bytes())?)
            }
            (Embedding::StreamElement, Contents::Variant(0, record)) => record.write(w, native),
            (Embedding::StreamElement, Contents::Variant(_, watermark)) => {
                w.put(&[WATERMARK])?;
                watermark.field(0)?.open(w, |contents, w| match contents {
                    Contents::Record(time) => time.write(w, native),
                    _ => Err(misfit()),
                })
            }
            (Embedding::ModifiedUtf8, Contents::Scalar(Scalar::String(text))) => {
                Ok(w.java_utf(text)?)
            }
            (Embedding::PendingTransaction, _) if !self.is_required => whole.write_native(w),
            (Embedding::PendingTransaction, Contents::Variant(1, transaction)) => {
                transaction.write(w, native)
            }
            (Embedding::ValueRecord, Contents::Bytes(bytes)) => {
                w.varint(bytes.len() as u64)?;
                Ok(w.put(bytes)?)
            }
            (Embedding::ScalaCollection, Contents::Items(elements)) => {
                w.count(elements.count())?;
                elements.write(w, |_, element, w| {
                    w.put(&[(!element.is_null()).into()])?;
                    if element.is_null() { Ok(()) } else { element.write_native(w) }
                })
            }
            (Embedding::ScalaCollection, Contents::Entries(entries)) => {
                w.count(entries.count())?;
                entries.write(w, |position, key_or_value, w| {
                    if position.is_multiple_of(2) {
                        w.put(&[1])?;
                    }
                    key_or_value.write_native(w)
                })
            }
            (Embedding::ScalaEnumeration, Contents::Variant(index, _)) => {
                Ok(w.put(&self.ids.get(*index).ok_or_else(misfit)?.to_be_bytes())?)
            }
            (Embedding::ScalaTry, Contents::Variant(index, outcome)) => {
                w.put(&[(*index == 0).into()])?;
                outcome.write(w, native)
            }
            (Embedding::FlinkxCaseClass, Contents::Record(parts))
            | (Embedding::FlinkxCollection, Contents::Items(parts) | Contents::Entries(parts)) => {
                w.count(parts.count())?;
                parts.write(w, native)
            }
            (Embedding::FlinkxUnit, _) => Ok(()),
            _ => Err(misfit()),
        }
    }
}

fn native(_: usize, source: Source<'_>, w: &mut Writer<'_>) -> Result<()> {
    source.write_native(w)
}

fn misfit() -> Error {
    Error::invalid_value("the value does not fit its serializer")
}
