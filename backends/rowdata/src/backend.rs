//! RowData as a backend of the dispatch policy.

use std::sync::Arc;

use typeloom_core::backend::{Backend, Codec, Part, SchemaChange, SnapshotClass};
use typeloom_core::descriptor::{Encoding, Foreign, Id};
use typeloom_core::{Result, TypeInformation};

use crate::schema::{self, RowSchema};
use crate::{NAME, codec, flink};

/// The backend named `rowdata`.
#[derive(Clone, Copy, Debug, Default)]
pub struct RowDataBackend;

impl Backend for RowDataBackend {
    fn name(&self) -> &str {
        NAME
    }

    fn encoding(&self) -> Encoding {
        schema::encoding()
    }

    fn codec(&self, part: &Part<'_>) -> Result<Box<dyn Codec>> {
        codec::codec(part)
    }

    fn schema(&self, shape: &TypeInformation) -> Result<Option<String>> {
        Ok(Some(schema::of_shape(shape)?.to_text()))
    }

    fn describe(&self, part: &Foreign<Id>) -> Result<Option<TypeInformation>> {
        let schema = RowSchema::of(part.encoding.as_ref())?;
        schema.ty().is_ok().then(|| schema::describe(&schema, None)).transpose()
    }

    fn outline(
        &self,
        part: &Foreign<Id>,
        _: Option<(&str, &str)>,
    ) -> Result<Option<TypeInformation>> {
        let schema = RowSchema::of(part.encoding.as_ref())?;
        schema.ty().is_ok().then(|| schema::outline(&schema)).transpose()
    }

    fn describe_for(
        &self,
        part: &Foreign<Id>,
        _: Option<(&str, &str)>,
        wanted: &TypeInformation,
    ) -> Result<Option<TypeInformation>> {
        schema::describe(&RowSchema::of(part.encoding.as_ref())?, Some(wanted)).map(Some)
    }

    fn compare(&self, old: &Encoding, new: &Encoding) -> Result<Vec<SchemaChange>> {
        Ok(schema::compare(RowSchema::of(Some(old))?.ty()?, RowSchema::of(Some(new))?.ty()?))
    }

    fn snapshot_classes(&self) -> Vec<Arc<dyn SnapshotClass>> {
        flink::classes()
    }
}
