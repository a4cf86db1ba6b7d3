//! Writing a value through its descriptor.

use typeloom_core::backend::{Contents, Fault, Parts, Scalar, Source, Writer};
use typeloom_core::descriptor::{Graph, Id, Kind};
use typeloom_core::{Error, ErrorKind, Result, RowKind};

use super::{Datum, Walk, are_symbols, holds_branch, to_datum};
use crate::mismatch;
use crate::schema::{Field, Node, Ty, Type, is_wrapped, write_default};

impl Walk<'_> {
    pub fn write(&self, ty: Ty, source: Source<'_>, w: &mut Writer<'_>) -> Result<()> {
        let (graph, id) = source.node();
        // A Row's field and a dynamic value can be null with no Option around them.
        let is_bare_null = || !matches!(graph[id].kind, Kind::Option(_)) && source.is_null();
        match &self.schema[ty].ty {
            Type::Null if is_bare_null() => Ok(()),
            Type::Union(branches) if is_bare_null() => self.write_null(branches, w),
            _ => source.open(w, |contents, w| {
                let ty = self.write_header(ty, (graph, id), contents, w)?;
                self.write_contents(ty, (graph, id), contents, w)
            }),
        }
    }

    /// Writes what precedes the contents, which is a union's branch index or a Row's kind. Returns
    /// the type within `ty` that the contents are written as.
    fn write_header(
        &self,
        ty: Ty,
        (graph, id): (&Graph, Id),
        contents: &Contents<'_>,
        w: &mut Writer<'_>,
    ) -> Result<Ty> {
        let branches = match (&self.schema[ty].ty, contents) {
            (Type::Union(branches), _) => branches,
            (Type::Record(_), Contents::Record(_) | Contents::Variant(..)) => return Ok(ty),
            // A generated record starts with the Row's kind.
            (Type::Record(fields), Contents::Row(kind, parts)) if fields.len() > parts.count() => {
                return Ok(self.dialect.put_index(*kind as usize, w).map(|()| ty)?);
            }
            (Type::Record(_), Contents::Row(RowKind::Insert, _)) => return Ok(ty),
            (Type::Record(_), Contents::Row(..)) => {
                return Err(Error::invalid_value("the Avro schema has no place for a Row's kind"));
            }
            // This is a generated wrapper record, so the value is its only field.
            (Type::Record(fields), _) => {
                return self.write_header(
                    fields.first().ok_or_else(mismatch)?.ty,
                    (graph, id),
                    contents,
                    w,
                );
            }
            _ => return Ok(ty),
        };
        let mut values = self.schema.values(branches);
        let chosen = match contents {
            Contents::Option(None) => return self.write_null(branches, w).map(|()| ty),
            // The value inside an Option is a branch of the same union, and writes the index.
            Contents::Option(Some(inner)) if !is_wrapped(graph, inner.node().1) => return Ok(ty),
            Contents::Variant(variant, _)
                if !values.clone().all(|(_, ty)| are_symbols(graph, id, &self.schema[ty])) =>
            {
                values.nth(*variant)
            }
            Contents::Scalar(scalar) if values.clone().count() > 1 => {
                values.find(|&(_, branch)| to_datum(&self.schema[branch], scalar).is_some())
            }
            _ => values.next(),
        };
        let (index, branch) = chosen.ok_or_else(mismatch)?;
        self.dialect.put_index(index, w)?;
        match contents {
            Contents::Option(_) | Contents::Variant(..) => Ok(branch),
            _ => self.write_header(branch, (graph, id), contents, w),
        }
    }

    /// Writes the contents of a value. Recursion passes through this function, so work that needs a
    /// large stack frame is left to the functions that it calls.
    #[inline]
    fn write_contents(
        &self,
        ty: Ty,
        (graph, id): (&Graph, Id),
        contents: &Contents<'_>,
        w: &mut Writer<'_>,
    ) -> Result<()> {
        let node = &self.schema[ty];
        match (&node.ty, contents) {
            (_, Contents::Option(None)) => Ok(()),
            (Type::Null, Contents::Option(_)) => {
                Err(Error::invalid_value("the Avro schema has only null here"))
            }
            (_, Contents::Option(Some(inner))) => self.write(ty, *inner, w),
            (_, Contents::Variant(symbol, _)) if are_symbols(graph, id, node) => {
                Ok(self.dialect.put_index(*symbol, w)?)
            }
            (_, Contents::Variant(variant, only)) if holds_branch(graph, id, *variant, node) => {
                only.write(w, |_, source, w| self.write(ty, source, w))
            }
            (Type::Record(fields), Contents::Record(parts) | Contents::Variant(_, parts)) => {
                self.write_fields(fields, parts, w)
            }
            (Type::Record(fields), Contents::Row(_, parts)) => {
                self.write_fields(&fields[fields.len().saturating_sub(parts.count())..], parts, w)
            }
            (_, Contents::Items(parts) | Contents::Entries(parts)) => {
                self.write_blocks(node, contents, parts, w)
            }
            (_, Contents::Scalar(scalar)) => self.write_scalar(node, scalar, w),
            (Type::String, Contents::Bytes(bytes)) if str::from_utf8(bytes).is_err() => {
                Err(Error::invalid_value(
                    "the Avro schema has a string here, and these bytes are not UTF-8",
                ))
            }
            (Type::Bytes | Type::String | Type::Fixed(_), Contents::Bytes(bytes)) => {
                Ok(self.dialect.put(node, &Datum::Bytes((**bytes).into()), w)?)
            }
            (Type::Fixed(_), Contents::Record(duration)) => duration.write(w, |_, source, w| {
                source.open(w, |number, w| match number {
                    Contents::Scalar(Scalar::U32(number)) => Ok(w.put(&number.to_le_bytes())?),
                    _ => Err(mismatch()),
                })
            }),
            _ => Err(mismatch()),
        }
    }

    #[inline]
    pub(super) fn write_scalar(
        &self,
        node: &Node,
        scalar: &Scalar<'_>,
        w: &mut Writer<'_>,
    ) -> Result<()> {
        #[cold]
        fn refuse(scalar: &Scalar<'_>) -> Error {
            match scalar {
                Scalar::Utf16(_) => Error::new(
                    ErrorKind::LoneSurrogate,
                    "only the native format can hold a lone surrogate",
                ),
                _ => Error::invalid_value(format_args!(
                    "the Avro schema's type cannot hold {scalar} exactly"
                )),
            }
        }
        Ok(self.dialect.put(node, &to_datum(node, scalar).ok_or_else(|| refuse(scalar))?, w)?)
    }

    fn write_null(&self, branches: &[Ty], w: &mut Writer<'_>) -> Result<()> {
        Ok(self.dialect.put_index(self.schema.null_among(branches).ok_or(Fault::Null)?, w)?)
    }

    fn write_fields(&self, fields: &[Field], parts: &Parts<'_>, w: &mut Writer<'_>) -> Result<()> {
        parts.write(w, |index, source, w| {
            let field = fields.get(index).ok_or_else(mismatch)?;
            match &field.default {
                Some(default) if source.is_absent() => {
                    write_default(self.schema, self.dialect, field.ty, default, w)
                }
                _ => self.write(field.ty, source, w),
            }
        })
    }

    fn write_blocks(
        &self,
        node: &Node,
        contents: &Contents<'_>,
        parts: &Parts<'_>,
        w: &mut Writer<'_>,
    ) -> Result<()> {
        // The parts alternate between these two types, as a map's keys and values do.
        let types = match (&node.ty, contents) {
            (Type::Array(item), Contents::Items(_)) => [*item; 2],
            _ => self.schema.entry_types(node).ok_or_else(mismatch)?,
        };
        let items = |w: &mut Writer<'_>| {
            parts.write(w, |at, source, w| self.write(types[at % 2], source, w))
        };
        self.dialect.put_blocks(parts.count(), w, items)
    }
}
