//! Projections: a record type reduced to the path to one field, whose values are that field's.
//!
//! A field view reads a record that a backend wrote as such a type, because only the backend can
//! find the field.

use std::any::Any;
use std::sync::Arc;

use super::extract::is_option;
use crate::descriptor::{
    Binding, Field, Graph, Id, Kind, Node, SelectedField, Style, TypeInformation,
};
use crate::error::{Error, ErrorKind, Result};
use crate::types::access::{Access, BuildFrom, OuterLayer, Slot, mismatch};

/// Builds the projection onto one field. `way` lists the nodes of `records` that `selection` passes
/// through, and `field` is the type at the end of that path.
pub(super) fn of(
    records: &Graph,
    way: &[Id],
    selection: &SelectedField,
    field: &TypeInformation,
) -> Result<TypeInformation> {
    let (graph, mut inner) = field.graph();
    let own = graph.through_passes(inner).1;
    let binding = Binding::new(own.rust, Arc::new(Passing(own)));
    let mut graph = graph.clone();
    for (&id, (_, name)) in way.iter().zip(&selection.steps).rev() {
        let record = records
            .composite(id)
            .filter(|record| record.style == Style::Pojo)
            .ok_or_else(|| {
                let reason =
                    "under a backend, a view needs structs with named fields around its field";
                Error::new(ErrorKind::Unsupported, reason)
            })?;
        let kind = Kind::record(Style::Pojo, &record.name, vec![Field::new(name, inner)]);
        inner = graph.add(Node::bound(kind, binding.clone()));
        if is_option(records, id) {
            inner = graph.add(Node::bound(Kind::Option(inner), binding.clone()));
        }
    }
    Ok(graph.finish(inner))
}

/// The access of a record or an Option on the path, which forwards its slot to its only part. It
/// holds the field's binding, to build the result when an enclosing record is null.
struct Passing(Binding);

impl Access for Passing {
    fn view<'a>(&self, _: &'a dyn Any) -> Result<OuterLayer<'a>> {
        Err(mismatch())
    }

    fn build(&self, source: BuildFrom<'_>, slot: Slot<'_>) -> Result<()> {
        match source {
            BuildFrom::Record(_, fill) => fill(&mut [slot]),
            BuildFrom::Some(fill) => fill(slot),
            other => self.0.build(other, slot),
        }
    }
}
