//! A type that has only the way to one field, and whose values are those of that field.
//!
//! A view reads a record under a backend as such a type, since only the backend can find the field.

use std::any::Any;
use std::sync::Arc;

use super::extract::is_option;
use crate::descriptor::{
    Binding, Field, Graph, Id, Kind, Node, SelectedField, Style, TypeInformation,
};
use crate::error::{Error, ErrorKind, Result};
use crate::types::access::{Access, BuildFrom, OuterLayer, Slot, mismatch};

/// `way` has the nodes of `records` that `selection` passes through, and `field` is the type at its end.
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

/// Hands its slot on to its one part. It has the binding of the field, for a null on the way.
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
