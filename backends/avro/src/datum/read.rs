//! Reading a value through its descriptor.

use typeloom_core::backend::{Layout, Reader, Scalar, Target};
use typeloom_core::descriptor::{Basic, Kind};
use typeloom_core::{Error, Result, RowKind};

use super::leaf::to_scalar;
use super::{Datum, Walk, are_symbols, far_time, holds_branch, skip};
use crate::mismatch;
use crate::schema::{Field, Node, Ty, Type, is_wrapped};

/// The branch of a union that the index in the input selects.
#[derive(Clone, Copy)]
struct ChosenBranch {
    ty: Ty,
    /// The position of the branch among the non-null branches.
    variant: usize,
}

impl Walk<'_> {
    pub fn read(&self, ty: Ty, target: Target<'_>, r: &mut Reader<'_>) -> Result<()> {
        let node = &self.schema[ty];
        match (&node.ty, target.layout()) {
            _ if target.is_discarded() => skip(self.schema, self.dialect, ty, r),
            (Type::Union(branches), _) => self.read_union(branches, target, r),
            (Type::Null, Layout::Option) => target.null(),
            (_, Layout::Variant) => self.read_variant(ChosenBranch { ty, variant: 0 }, target, r),
            (Type::Record(fields), Layout::Record) => target.record(r, self.field_reader(fields)),
            (Type::Record(fields), Layout::Row) => self.read_row(fields, target, r),
            // This is a generated wrapper record, so the value is its only field.
            (Type::Record(fields), _) => {
                self.read(fields.first().ok_or_else(mismatch)?.ty, target, r)
            }
            (_, Layout::Scalar(basic)) => target.scalar(self.take_scalar(node, basic, r)?),
            // A duration.
            (Type::Fixed(_), Layout::Record) => target.record(r, |_, target, r| {
                target.scalar(Scalar::U32(u32::from_le_bytes(r.array()?)))
            }),
            (Type::Fixed(size), _) => target.bytes(*size, r),
            (Type::Bytes | Type::String, _) => target.bytes(self.dialect.length(r)?, r),

            (Type::Array(item), Layout::Items) => {
                target.items(self.dialect.blocks(r)?, r, |_, target, r| self.read(*item, target, r))
            }
            _ => {
                let types = self.schema.entry_types(node).ok_or_else(mismatch)?;
                target.entries(self.dialect.blocks(r)?, r, |at, target, r| {
                    self.read(types[at % 2], target, r)
                })
            }
        }
    }

    #[inline]
    fn field_reader(
        &self,
        fields: &[Field],
    ) -> impl Fn(usize, Target<'_>, &mut Reader<'_>) -> Result<()> {
        |index, target, r| self.read(fields.get(index).ok_or_else(mismatch)?.ty, target, r)
    }

    #[inline]
    pub(super) fn take_scalar<'r>(
        &self,
        node: &Node,
        basic: Basic,
        r: &mut Reader<'r>,
    ) -> Result<Scalar<'r>> {
        let misfit = || {
            Error::invalid_data(format_args!(
                "`{}` cannot hold this {} exactly",
                basic.rust_name(),
                node.label()
            ))
        };
        let scalar = match (self.dialect.take(node, r)?, basic) {
            (Datum::Bytes(bytes), Basic::Instant | Basic::SqlTimestamp)
                if node.logical.is_none() =>
            {
                far_time::read(&bytes, basic, self.writer_type)?
            }
            (datum, _) => to_scalar(node, basic, datum),
        };
        scalar.ok_or_else(misfit)
    }

    fn read_union(&self, branches: &[Ty], target: Target<'_>, r: &mut Reader<'_>) -> Result<()> {
        let (index, &ty) = self.dialect.choose(branches, r)?;
        match self.schema.values(branches).position(|(own, _)| own == index) {
            Some(variant) => self.read_branch(ChosenBranch { ty, variant }, target, r),
            None => target.null(),
        }
    }

    fn read_branch(
        &self,
        branch: ChosenBranch,
        target: Target<'_>,
        r: &mut Reader<'_>,
    ) -> Result<()> {
        let (graph, id) = target.node();
        match &graph[id].kind {
            Kind::Option(inner) if is_wrapped(graph, *inner) => {
                target.some(r, |target, r| self.read(branch.ty, target, r))
            }
            // The value inside an Option is a branch of the same union as its null.
            Kind::Option(_) => target.some(r, |target, r| self.read_branch(branch, target, r)),
            _ if target.layout() == Layout::Variant => self.read_variant(branch, target, r),
            _ => self.read(branch.ty, target, r),
        }
    }

    fn read_variant(
        &self,
        branch: ChosenBranch,
        target: Target<'_>,
        r: &mut Reader<'_>,
    ) -> Result<()> {
        let (graph, id) = target.node();
        let node = &self.schema[branch.ty];
        match &node.ty {
            Type::Enum { symbols, .. } if are_symbols(graph, id, node) => {
                target.variant(self.dialect.choose(symbols, r)?.0, r, self.field_reader(&[]))
            }
            Type::Record(fields) if !holds_branch(graph, id, branch.variant, node) => {
                target.variant(branch.variant, r, self.field_reader(fields))
            }
            _ => target.variant(branch.variant, r, |_, target, r| self.read(branch.ty, target, r)),
        }
    }

    /// Reads a Row. A generated record starts with the Row's kind; any other is read as an insert.
    fn read_row(&self, fields: &[Field], target: Target<'_>, r: &mut Reader<'_>) -> Result<()> {
        let (graph, id) = target.node();
        if fields.len() <= graph.composite(id).map_or(0, |row| row.fields.len()) {
            return target.row(RowKind::Insert, r, self.field_reader(fields));
        }
        let (_, &kind) = self.dialect.choose(&RowKind::ALL, r)?;
        target.row(kind, r, self.field_reader(&fields[1..]))
    }
}
