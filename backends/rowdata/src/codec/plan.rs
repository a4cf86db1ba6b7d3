//! Matches a SQL type with a descriptor once, so that this need not be done for each record.

use std::collections::HashMap;
use std::sync::Arc;

use typeloom_core::backend::{Fault, Part};
use typeloom_core::descriptor::{Basic, Field, Graph, Id, Kind};
use typeloom_core::sql::{LogicalType, RowField, TypeRoot};
use typeloom_core::{Error, ErrorKind, Result};

use crate::layout::{BlockType, RowBlock, Storage};
use crate::schema::{RowSchema, find_fields, kind_field};
use crate::values::leaf::basic_of;

/// How the values of one node are stored.
pub(super) struct StoragePlan {
    /// The SQL type that the bytes were written with.
    pub(super) ty: LogicalType,
    pub(super) storage: Storage,
    /// Whether the node is an `Option` that corresponds to the null bit.
    pub(super) is_optional: bool,
    pub(super) step: StorageStep,
}

/// How a non-null value is converted to and from its stored bytes.
pub(super) enum StorageStep {
    Leaf(LeafPlan),
    /// An enum, by the names of its variants.
    Constant(Vec<String>),
    Bytes,
    /// A `RAW` value in the native format, which may in turn delegate to any backend.
    Native,
    Variant,
    Bitmap,
    Array(Arc<StoragePlan>),
    Map(Box<StoragePlan>, Box<StoragePlan>),
    Row(RowPlan),
}

#[derive(Clone, Copy)]
pub(super) struct LeafPlan {
    /// The basic type of the stored SQL type.
    pub(super) stored: Basic,
    /// The basic type of the descriptor's node.
    pub(super) own: Basic,
    /// The scale to convert a decimal to, if its type has changed since the bytes were written.
    pub(super) new_scale: Option<i32>,
}

pub(super) struct RowPlan {
    /// The name of each field of the node, in the node's order, and where its value comes from.
    pub(super) fields: Vec<(String, FieldOrigin)>,
    /// Each column, with its field if the node has one for it.
    pub(super) columns: Vec<(RowField, Option<FieldPlan>)>,
    pub(super) kind_field: Option<usize>,
    /// The indexes of the fields that have [no column](FieldOrigin::Nowhere).
    pub(super) without_column: Vec<usize>,
    /// The columns that the node has no field for.
    pub(super) without_field: Vec<usize>,
    /// No column has a variable part, so every row has the same size.
    pub(super) is_fixed: bool,
}

impl RowPlan {
    #[inline]
    pub(super) fn block<'a>(&self, bytes: &'a [u8]) -> Result<RowBlock<'a>, Fault> {
        let block = RowBlock::row(bytes, self.columns.len())?;
        if self.is_fixed && bytes.len() != block.fixed_size() {
            return Err(Fault::Invalid(&"a row that ends after its last column"));
        }
        Ok(block)
    }
}

/// The index of a field in its node, and its plan.
pub(super) type FieldPlan = (usize, Arc<StoragePlan>);

/// Where a field's value comes from: a column, the row's kind, or nowhere.
pub(super) enum FieldOrigin {
    Column(usize, Arc<StoragePlan>),
    Kind,
    /// The field was added after the bytes were written.
    Nowhere,
}

pub(super) struct StoragePlanner<'a> {
    graph: &'a Graph,
    schema: &'a RowSchema,
    /// The descriptor was made from the schema, and so has its fields in the same order.
    is_described: bool,
}

impl StoragePlanner<'_> {
    /// Plans a whole record. `writer` is the schema that the bytes were written with, if it differs
    /// from `schema`.
    pub(super) fn root(
        schema: &RowSchema,
        writer: Option<&RowSchema>,
        part: &Part<'_>,
    ) -> Result<StoragePlan> {
        let (graph, root) = part.shape()?.graph();
        let planner = StoragePlanner { graph, schema, is_described: part.is_described() };
        planner.plan(&writer.unwrap_or(schema).stored_type()?, schema.ty()?, root, false)
    }

    fn part(
        &self,
        step: &str,
        stored: &LogicalType,
        own: &LogicalType,
        id: Id,
    ) -> Result<StoragePlan> {
        let is_optional = own.is_nullable() && self.graph.is_optional(id);
        self.plan(stored, own, id, is_optional).map_err(|error| error.in_field(step))
    }

    /// Plans the node `id`, whose SQL type is `own`, for bytes of the SQL type `stored`.
    fn plan(
        &self,
        stored: &LogicalType,
        own: &LogicalType,
        id: Id,
        is_optional: bool,
    ) -> Result<StoragePlan> {
        let id = self.graph.without_nulls(id);
        let kind = &self.graph[id].kind;
        let step = match (BlockType::of(stored), BlockType::of(own), kind) {
            (None, None, _) => self.leaf(stored, own, id)?,
            (Some(BlockType::Row(stored)), Some(BlockType::Row(own)), Kind::Record(record)) => {
                StorageStep::Row(self.row(stored, own, &record.fields)?)
            }
            (Some(BlockType::Array(stored)), Some(BlockType::Array(own)), _) => StorageStep::Array(
                self.part("[]", stored, own, *kind.element().ok_or_else(mismatch)?)?.into(),
            ),
            (
                Some(BlockType::Map(stored_key, stored_value)),
                Some(BlockType::Map(own_key, own_value)),
                Kind::Map { key, value },
            ) => StorageStep::Map(
                self.part("[key]", stored_key, own_key, *key)?.into(),
                self.part("[value]", stored_value, own_value, *value)?.into(),
            ),
            _ => return Err(mismatch()),
        };
        Ok(StoragePlan { ty: stored.clone(), storage: Storage::of(stored), is_optional, step })
    }

    fn leaf(&self, stored: &LogicalType, own: &LogicalType, id: Id) -> Result<StorageStep> {
        Ok(match (stored.root(), basic_of(stored), &self.graph[id].kind) {
            (TypeRoot::Raw { .. }, ..)
                if !self.is_described || self.schema.inside_raw(own).is_some() =>
            {
                StorageStep::Native
            }
            (_, None, _) if self.graph.is_bytes(id) => StorageStep::Bytes,
            (TypeRoot::Variant, _, Kind::Foreign(_)) => StorageStep::Variant,
            (TypeRoot::Bitmap, _, Kind::Set(_)) => StorageStep::Bitmap,
            (_, Some(Basic::String), Kind::Enum(all)) if !all.has_data() => StorageStep::Constant(
                all.variants.iter().map(|variant| variant.name.clone()).collect(),
            ),
            (_, Some(stored_basic), Kind::Basic(basic)) => {
                let new_scale = match *own.root() {
                    TypeRoot::Decimal { scale, .. } if own.root() != stored.root() => {
                        Some(scale as i32)
                    }
                    _ => None,
                };
                StorageStep::Leaf(LeafPlan {
                    stored: stored_basic,
                    own: basic.unboxed(),
                    new_scale,
                })
            }
            _ => return Err(mismatch()),
        })
    }

    fn row(&self, stored: &[RowField], own: &[RowField], fields: &[Field<Id>]) -> Result<RowPlan> {
        let kind_field = match fields.len().checked_sub(own.len()) {
            Some(0) => None,
            Some(1) => Some(kind_field(self.graph, fields).ok_or_else(mismatch)?),
            _ => return Err(mismatch()),
        };
        let by_name: HashMap<_, _> = own.iter().map(|column| &column.name).zip(0..).collect();
        let places = find_fields(stored, own);
        let mut columns: Vec<_> = stored.iter().map(|column| (column.clone(), None)).collect();
        let mut origins = Vec::new();
        for (index, field) in fields.iter().enumerate() {
            let own_index = match kind_field {
                Some(kind) if kind == index => None,
                _ if !self.is_described => Some(*by_name.get(&field.name).ok_or_else(mismatch)?),
                kind => Some(index - usize::from(kind.is_some_and(|kind| kind < index))),
            };
            let origin = match own_index.map(|own_index| (&own[own_index], places[own_index])) {
                None => FieldOrigin::Kind,
                Some((_, None)) => FieldOrigin::Nowhere,
                Some((own, Some(column))) => {
                    let plan =
                        Arc::new(self.part(&field.name, &stored[column].ty, &own.ty, field.ty)?);
                    columns[column].1 = Some((index, plan.clone()));
                    FieldOrigin::Column(column, plan)
                }
            };
            origins.push((field.name.clone(), origin));
        }
        let is_fixed =
            stored.iter().all(|column| matches!(Storage::of(&column.ty), Storage::Number(_)));
        let without_column = (0..fields.len())
            .filter(|&index| matches!(origins[index].1, FieldOrigin::Nowhere))
            .collect();
        let without_field =
            (0..columns.len()).filter(|&index| columns[index].1.is_none()).collect();
        Ok(RowPlan {
            fields: origins,
            columns,
            kind_field,
            without_column,
            without_field,
            is_fixed,
        })
    }
}

fn mismatch() -> Error {
    Error::new(ErrorKind::InvalidSnapshot, "the snapshot's SQL type does not fit its descriptor")
}
