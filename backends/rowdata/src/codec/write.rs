//! Writes values as RowData's blocks.

use typeloom_core::backend::{Contents, Fault, Parts, Scalar, Source, Writer};
use typeloom_core::{Error, ErrorKind, Result, RowKind, Value};

use super::plan::{LeafPlan, RowPlan, StoragePlan, StorageStep};
use crate::layout::{BlockWriter, StoredCell, ValueDestination};
use crate::values::{bitmap, leaf, variant};

const NOT_OF_ITS_TYPE: Fault = Fault::Unwritable(&"a value that is not of the column's type");

impl StoragePlan {
    /// Fills a slot, or sets its null bit.
    pub(super) fn write_slot(
        &self,
        source: Source<'_>,
        block: &BlockWriter,
        index: usize,
        w: &mut Writer<'_>,
    ) -> Result<()> {
        let null = |w: &mut Writer<'_>| {
            block.set_null(index, w);
            if self.ty.is_nullable() { Ok(()) } else { Err(not_null()) }
        };
        if self.is_optional {
            return source.open(w, |contents, w| match contents {
                Contents::Option(Some(present)) => self.write(*present, block.place(index), w),
                _ => null(w),
            });
        }
        // In a `NOT NULL` column, the serializer of a `RAW` value may still be able to encode a
        // null.
        let has_own_null = matches!(self.step, StorageStep::Native) && !self.ty.is_nullable();
        if source.is_null() && !has_own_null {
            null(w)
        } else {
            self.write(source, block.place(index), w)
        }
    }

    /// Writes a value that is not null.
    pub(super) fn write(
        &self,
        source: Source<'_>,
        place: ValueDestination,
        w: &mut Writer<'_>,
    ) -> Result<()> {
        match self.step {
            StorageStep::Native => place.pointed(w, |w| source.write_native(w)),
            StorageStep::Variant => {
                let (metadata, value) =
                    variant::write(source.get::<Value>().ok_or(NOT_OF_ITS_TYPE)?, w.budget)?;
                place.put(
                    self.storage,
                    StoredCell::Variant { metadata: &metadata, value: &value },
                    w,
                )
            }
            _ => source.open(w, |contents, w| self.write_contents(contents, place, w)),
        }
    }

    #[inline]
    fn write_contents(
        &self,
        contents: &Contents<'_>,
        place: ValueDestination,
        w: &mut Writer<'_>,
    ) -> Result<()> {
        match (&self.step, contents) {
            (StorageStep::Leaf(leaf), Contents::Scalar(scalar)) => {
                self.write_leaf(*leaf, scalar, place, w)
            }
            (StorageStep::Row(row), Contents::Row(kind, fields)) => {
                place.pointed(w, |w| row.write(*kind, fields, w))
            }
            (StorageStep::Row(row), Contents::Record(fields)) => {
                let kind = row.kind(fields, w)?;
                place.pointed(w, |w| row.write(kind, fields, w))
            }
            (StorageStep::Array(element), Contents::Items(items)) => {
                place.pointed(w, |w| element.write_array(items, Some, w))
            }
            (StorageStep::Map(key, value), Contents::Entries(entries)) => place.pointed(w, |w| {
                let side =
                    |side| move |position: usize| (position % 2 == side).then_some(position / 2);
                BlockWriter::map(
                    w,
                    |w| key.write_array(entries, side(0), w),
                    |w| value.write_array(entries, side(1), w),
                )
            }),
            (StorageStep::Constant(names), Contents::Variant(index, _)) => {
                let name = names.get(*index).ok_or(NOT_OF_ITS_TYPE)?;
                place.put(self.storage, StoredCell::Bytes(name.as_bytes()), w)
            }
            (StorageStep::Bytes, Contents::Bytes(bytes)) => {
                let stored = StoredCell::of_bytes(bytes, self.storage);
                place.put(self.storage, stored.map_err(|_| NOT_OF_ITS_TYPE)?, w)
            }
            (StorageStep::Bitmap, Contents::Items(numbers)) => {
                place.pointed(w, |w| bitmap::write(numbers, w))
            }
            _ => Err(NOT_OF_ITS_TYPE.into()),
        }
    }

    #[inline]
    fn write_leaf(
        &self,
        leaf: LeafPlan,
        scalar: &Scalar<'_>,
        place: ValueDestination,
        w: &mut Writer<'_>,
    ) -> Result<()> {
        let converted =
            (leaf.own != leaf.stored).then(|| leaf::convert(scalar.clone(), leaf.stored));
        let scratch = &mut [0; 16];
        let stored = (converted.as_ref().map_or(Some(scalar), Option::as_ref)).and_then(|scalar| {
            Some(leaf::with_one_nan(
                scalar,
                leaf::to_stored(&self.ty, self.storage, scalar, scratch)?,
                place,
            ))
        });
        place.put(self.storage, stored.ok_or_else(|| leaf::cannot_hold(&self.ty, scalar))?, w)
    }

    /// Writes an array whose elements have this plan. `index_of` picks them from `parts` by position.
    #[inline]
    fn write_array(
        &self,
        parts: &Parts<'_>,
        index_of: impl Fn(usize) -> Option<usize>,
        w: &mut Writer<'_>,
    ) -> Result<()> {
        let block = BlockWriter::array(parts.count(), self.storage, w)?;
        w.budget.allow_in_place(parts.count());
        parts.write(w, |position, source, w| match index_of(position) {
            Some(index) if index < parts.count() => self.write_slot(source, &block, index, w),
            Some(_) => Err(Fault::Unwritable(&"a collection that is longer than it says").into()),
            None => Ok(()),
        })
    }
}

impl RowPlan {
    /// The kind of the row that a struct stands for.
    #[inline]
    fn kind(&self, fields: &Parts<'_>, w: &mut Writer<'_>) -> Result<RowKind> {
        let mut kind = RowKind::Insert;
        if let Some(index) = self.kind_field {
            fields.field(index)?.open(w, |contents, _| {
                let Contents::Variant(variant, _) = contents else {
                    return Err(NOT_OF_ITS_TYPE.into());
                };
                kind = *RowKind::ALL.get(*variant).ok_or(NOT_OF_ITS_TYPE)?;
                Ok(())
            })?;
        }
        Ok(kind)
    }

    fn write(&self, kind: RowKind, fields: &Parts<'_>, w: &mut Writer<'_>) -> Result<()> {
        let block = BlockWriter::row(kind, self.columns.len(), w)?;
        for (index, (column, field)) in self.columns.iter().enumerate() {
            match field {
                Some((field, plan)) => plan
                    .write_slot(fields.field(*field)?, &block, index, w)
                    .map_err(|error| error.in_field(&self.fields[*field].0))?,
                None if column.ty.is_nullable() => block.set_null(index, w),
                None => return Err(not_null().in_field(&column.name)),
            }
        }
        for &index in &self.without_column {
            if !fields.field(index)?.is_null() {
                let lost =
                    Error::invalid_value("the row has no such column, so its value would be lost");
                return Err(lost.in_field(&self.fields[index].0));
            }
        }
        Ok(())
    }
}

#[cold]
fn not_null() -> Error {
    Error::new(ErrorKind::UnexpectedNull, "the SQL type says NOT NULL here")
}
