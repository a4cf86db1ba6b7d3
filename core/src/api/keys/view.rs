//! One field of a record that stays serialized.

use std::any::TypeId;
use std::fmt;
use std::sync::Arc;

use super::extract::{is_option, locate};
use super::projection;
use crate::api::serializer::{Serializer, advance};
use crate::bytes::step::Linked;
use crate::bytes::wire::{Flag, Limits, Reader};
use crate::descriptor::{Graph, Id, Kind, SelectedField};
use crate::engine::structure::field_flag;
use crate::engine::{Program, steps};
use crate::error::{Error, ErrorKind, Result};
use crate::evolution::snapshot::Snapshot;
use crate::evolution::{self, Purpose};
use crate::policy::{Plan, link};
use crate::rust::typed::{Binder, TypeInfo};
use crate::types::access::{Slot, built};
use crate::types::value::{Value, bind_values};

/// Reads one field of serialized records as an `F`. Earlier fields are skipped without allocating,
/// and later fields are not read. In a record that a backend wrote, all other fields are skipped.
///
/// ```
/// let serializer = typeloom::ExecutionConfig::new().create_serializer::<(String, i64)>()?;
/// let record = serializer.to_bytes(&("skipped".into(), 7))?;
/// assert_eq!(serializer.create_view::<i64>("f1")?.read(&record)?, 7);
/// # Ok::<(), typeloom::Error>(())
/// ```
pub struct FieldView<F> {
    records: Arc<Program>,
    selection: SelectedField,
    field: Arc<Program>,
    limits: Limits,
    step: Option<Arc<Linked<F>>>,
}

impl<T: TypeInfo> Serializer<T> {
    /// A view of the field that an expression such as `"user.address.city"` names.
    ///
    /// `F` is the field's type, any type that could be restored from it, or [`Value`]. If an
    /// enclosing struct is optional, `F` must be optional too.
    ///
    /// # Errors
    ///
    /// There is no such field, `F` cannot hold it, or a backend writes a tuple or a Row around it.
    pub fn create_view<F: TypeInfo>(&self, field: &str) -> Result<FieldView<F>> {
        let policy = self.policy();
        let snapshot = self.snapshot();
        let described = policy.describe_all(snapshot.type_information())?;
        let is_encoded = |graph: &Graph, way: &[Id]| {
            way.iter()
                .flat_map(|&id| graph.layers(id))
                .any(|id| matches!(graph[id].kind, Kind::Foreign(_)))
        };
        let (graph, root) = described.graph();
        let in_backend = graph
            .select(root, field)
            .is_ok_and(|own| is_encoded(graph, &graph.nodes_on_path(root, &own)));
        let info = if in_backend { &described } else { &self.plan().info };
        let (graph, root) = info.graph();
        let selection = graph.select(root, field)?;
        let way = graph.nodes_on_path(root, &selection);
        let at_the_field = |error: Error| error.in_field(&selection.path());
        if !in_backend && is_encoded(graph, &way) {
            let reason = "under a backend, a view takes the names of the snapshot's own fields";
            return Err(at_the_field(Error::new(ErrorKind::Unsupported, reason)));
        }

        let old = Plan { info: info.at(selection.id), unused: vec![] };
        let is_value = TypeId::of::<F>() == TypeId::of::<Value>();
        let new = if is_value {
            Plan { info: bind_values(&old.info), unused: vec![] }
        } else {
            Plan::of_declared(&Binder::run(Binder::bind::<F>), policy)?
        };
        if !is_value && way.iter().any(|&id| is_option(graph, id)) && !new.info.is_optional() {
            return Err(at_the_field(Error::new(
                ErrorKind::Incompatible,
                "a struct on the way may be null, so read an `Option`",
            )));
        }
        let last = way.last().and_then(|&id| graph.composite(id));
        let (adapted, flag, selection) = if in_backend {
            let projected =
                projection::of(graph, &way, &selection, &new.info).map_err(at_the_field)?;
            let new = Plan { info: projected, unused: vec![] };
            let adapted = evolution::adapt(&snapshot, Flag::None, &new, Purpose::Restore, policy)?;
            (adapted, Flag::None, SelectedField { steps: vec![], id: root })
        } else {
            let flag = last.map_or(Flag::None, |record| field_flag(record.style));
            let adapted =
                evolution::adapt(&Snapshot::of_plan(&old), flag, &new, Purpose::Restore, policy);
            (adapted.map_err(at_the_field)?, flag, selection)
        };
        let records = self.program().clone();
        let field = Arc::new(link(adapted, policy)?);
        let step = steps::link(&field, flag).map(Arc::new);
        Ok(FieldView { records, selection, field, step, limits: policy.limits })
    }
}

impl<F: TypeInfo> FieldView<F> {
    /// The field of the record at the start of `record`.
    ///
    /// # Errors
    ///
    /// The record is corrupt or cut short before the end of the field.
    #[inline]
    pub fn read(&self, record: &[u8]) -> Result<F> {
        self.by_step(record, |step, r| step.read(r))
            .map_or_else(|| built(|slot| self.fill(slot, record)), Ok)
    }

    /// Reads the field of the record at the start of `record` into `value`, reusing its
    /// allocations.
    ///
    /// # Errors
    ///
    /// As for `read`.
    #[inline]
    pub fn read_into(&self, value: &mut F, record: &[u8]) -> Result<()> {
        self.by_step(record, |step, r| step.read_into(value, r))
            .map_or_else(|| self.fill(value, record), Ok)
    }

    /// The fast path: finds the field and reads it with its step. Returns `None` if the interpreter
    /// must take over.
    #[inline]
    fn by_step<V>(
        &self,
        record: &[u8],
        read: impl FnOnce(&Linked<F>, &mut Reader<'_>) -> Option<V>,
    ) -> Option<V> {
        let r = &mut Reader::new(record, &self.limits);
        find(&self.records, &self.selection, r)?;
        read(self.step.as_deref()?, r)
    }

    /// Reads the field with the interpreter, which handles a null enclosing record and reports why
    /// a record is invalid.
    #[inline(never)]
    fn fill(&self, slot: Slot<'_>, mut record: &[u8]) -> Result<()> {
        let read = advance(&mut record, &self.limits, |r| {
            match locate(&self.records, &self.selection.steps, r)
                .map_err(|error| error.at(r.offset()))?
            {
                Some((_, flag)) => self.field.read(self.field.root(), flag, r, slot),
                None => self.field.graph().build_null(self.field.root(), slot),
            }
            .map_err(|error| error.in_field(&self.selection.path()))
        });
        read.map(drop)
    }
}

/// Moves `r` to the field. Returns `None` if it meets a null or invalid bytes first.
fn find(records: &Program, field: &SelectedField, r: &mut Reader<'_>) -> Option<()> {
    locate(records, &field.steps, r).ok()?.map(drop)
}

impl<F> Clone for FieldView<F> {
    fn clone(&self) -> Self {
        Self {
            records: self.records.clone(),
            selection: self.selection.clone(),
            field: self.field.clone(),
            step: self.step.clone(),
            ..*self
        }
    }
}

impl<F> fmt::Debug for FieldView<F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("FieldView").field(&self.selection.path()).finish()
    }
}
