//! One named state of an operator.

use std::fmt;
use std::sync::Arc;

use crate::catalog::Catalog;
use crate::schema::{Schema, StateKind};

/// A state that an operator has declared, over all its subtasks. It is cheap to clone.
#[derive(Clone)]
pub struct State {
    pub(crate) catalog: Arc<Catalog>,
    pub(crate) index: usize,
    pub(crate) max_parallelism: u32,
}

impl State {
    /// The name in the job's state descriptor. Timers are in `_timer_state/event_SERVICE` and
    /// `_timer_state/processing_SERVICE`.
    pub fn name(&self) -> &str {
        &self.catalog.states[self.index].name
    }

    /// What kind of state it is.
    pub fn kind(&self) -> StateKind {
        self.schema().kind()
    }

    /// The state's types. If subtasks differ, this is the schema that knows the most subclasses.
    pub fn schema(&self) -> &Schema {
        &self.catalog.states[self.index].schema
    }

    /// The schemas of all its subtasks. A schema object that subtasks share is listed once.
    pub fn schemas(&self) -> Vec<&Schema> {
        let mut schemas: Vec<&Schema> = Vec::new();
        for declared in self.catalog.declarations(self.index) {
            if !schemas.iter().any(|&known| std::ptr::eq(known, &*declared.schema)) {
                schemas.push(&declared.schema);
            }
        }
        schemas
    }
}

impl fmt::Debug for State {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("State").field("name", &self.name()).field("schema", self.schema()).finish()
    }
}
